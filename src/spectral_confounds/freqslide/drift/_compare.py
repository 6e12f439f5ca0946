"""The alpha components of a group: their common direction of drift, and their classes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from scipy import stats

from ..._core import (
    AnyArray,
    FloatArray,
    Result,
    Seed,
    by_position,
    check_choice,
    check_count,
    check_group,
)
from ...plot._results import draw_plane
from ...stats import GroupEffect, RayleighTest, T2CircTest, group_effect, rayleigh_test, t2circ_test
from ._components import KINDS, AlphaComponents
from ._verdict import LEVEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["ComponentComparison", "compare_components"]

# The columns that hold the trend of power, its p, the trend of frequency, and its p.
_PUBLISHED = ("power_z", "power_pvalue", "frequency_z", "frequency_pvalue")
_DEBIASED = ("debiased_power_slope", "debiased_power_pvalue", "debiased_slope", "debiased_pvalue")
_TRENDS = {"direction": _PUBLISHED, "sign": _PUBLISHED, "debiased": _DEBIASED}


@dataclass(frozen=True, repr=False, eq=False)
class ComponentComparison(Result):
    """Tests over the kept components of all subjects.

    Attributes
    ----------
    power, frequency : GroupEffect
        The z of each component's trend, and the t-test of their mean.
    power_interval, frequency_interval : (float, float)
        The 95% BCa bootstrap intervals of those means.
    rayleigh : stats.RayleighTest
        The direction of the points (power z, frequency z): 0 is a rise in power alone, and
        -π/2 a fall in frequency alone.
    t2circ : stats.T2CircTest
        Whether the centroid of those points lies off the origin.
    peak_tests : dict of str to ndarray, shape (3,)
        Two-sample t-tests of peak frequency, as a table: classes "a" and "b", their sizes
        "n_a" and "n_b", "estimate" (b less a, in Hz), "statistic" and "pvalue". A class of
        under two components gives NaN.
    components : dict of str to ndarray, shape (n_kept,)
        The kept rows of each subject's `AlphaComponents.to_table`, with their "subject" and
        the "kind" used here.
    """

    power: GroupEffect
    frequency: GroupEffect
    power_interval: tuple[float, float]
    frequency_interval: tuple[float, float]
    rayleigh: RayleighTest
    t2circ: T2CircTest
    peak_tests: dict[str, AnyArray] = field(repr=False)
    components: dict[str, AnyArray] = field(repr=False)

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a kept component, for ``pandas.DataFrame``."""
        return {name: column.copy() for name, column in self.components.items()}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the components by their two trends, and return the axes."""
        classes = {kind: self.components["kind"] == kind for kind in KINDS}
        return draw_plane(self.power.values, self.frequency.values, classes, ax)


def compare_components(
    components: Sequence[AlphaComponents],
    *,
    classify: Literal["significance", "direction", "sign", "debiased"] = "significance",
    n_resamples: int = 1000,
    rng: Seed = None,
) -> ComponentComparison:
    """Test a group's alpha components for a common drift, and compare their classes' peaks.

    As in Benwell et al. (2019), each component counts as one observation. Components of one
    subject may drift together, which makes these p-values too small; `group_time_on_task` has
    subjects as its unit.

    Parameters
    ----------
    components : sequence of AlphaComponents
        The result of `alpha_components` for each subject; at least 3 kept components in all.
    classify : {"significance", "direction", "sign", "debiased"}
        "significance" uses each component's `kind`: trends of either direction, as in the paper's
        Figure 5. The others give the classes of its Figure 6: "mixed" grows and slows, "power"
        only grows, and "frequency" only slows. With "direction" such a trend needs p < 0.05, and
        with "sign" only its sign. "debiased" is "direction" by the rhythm's own frequency and
        power (`trends.debiased`), which do not leak into each other; a component without those
        trends is "neither".
    n_resamples : int
        Number of bootstrap samples.
    rng : int, numpy.random.Generator or None
        Seed or generator.

    Returns
    -------
    ComponentComparison
        The tests, and a table of the components.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> sources = [sc.simulate.Source(f, amplitude=20, power_drift=10) for f in (9, 10, 11)]
    >>> session = sc.simulate.session(60, sources, n_channels=16, duration=2, rng=1)
    >>> one = sc.freqslide.drift.alpha_components(
    ...     session.data, 250, (8, 13), positions=session.positions, n_components=5, rng=0
    ... )
    >>> sc.freqslide.drift.compare_components([one], rng=0).power_interval[0] > 0
    True
    """
    n_subjects = check_group(components, "components", min_subjects=1)
    check_choice(classify, "classify", ("significance", *_TRENDS))
    n_resamples = check_count(n_resamples, "n_resamples", at_least=100)
    components = by_position(components)
    rows = [_kept_rows(components[index], index) for index in range(n_subjects)]
    table = {name: np.concatenate([part[name] for part in rows]) for name in rows[0]}
    power, frequency = table["power_z"], table["frequency_z"]
    if power.size < 3:
        raise ValueError(
            f"components holds {power.size} kept component(s), but at least 3 are needed. "
            "Pass more subjects."
        )
    if classify in _TRENDS:
        table["kind"] = _directed_kinds(table, classify)
    generator = np.random.default_rng(rng)
    return ComponentComparison(
        power=group_effect(power),
        frequency=group_effect(frequency),
        power_interval=_bca_interval(power, n_resamples, generator),
        frequency_interval=_bca_interval(frequency, n_resamples, generator),
        rayleigh=rayleigh_test(np.arctan2(frequency, power)),
        t2circ=t2circ_test(power, frequency),
        peak_tests=_compare_peaks(table["peak_frequency"], table["kind"]),
        components=table,
    )


def _kept_rows(subject: AlphaComponents, index: int) -> dict[str, AnyArray]:
    if not isinstance(subject, AlphaComponents):
        raise TypeError(
            f"components[{index}] is a {type(subject).__name__}. Pass the result of "
            "alpha_components for each subject."
        )
    rows = {name: column[subject.kept] for name, column in subject.to_table().items()}
    return {"subject": np.full(subject.kept.sum(), index), **rows}


def _directed_kinds(table: dict[str, AnyArray], classify: str) -> AnyArray:
    """Class each component by whether it grows, and whether it slows."""
    gain, gain_pvalue, shift, shift_pvalue = (table[name] for name in _TRENDS[classify])
    level = np.inf if classify == "sign" else LEVEL
    grows, slows = (gain > 0) & (gain_pvalue < level), (shift < 0) & (shift_pvalue < level)
    return np.select([grows & slows, grows, slows], ["mixed", "power", "frequency"], "neither")


def _bca_interval(
    values: FloatArray, n_resamples: int, generator: np.random.Generator
) -> tuple[float, float]:
    if np.ptp(values) == 0:
        return np.nan, np.nan
    result = stats.bootstrap((values,), np.mean, n_resamples=n_resamples, batch=200, rng=generator)
    return float(result.confidence_interval.low), float(result.confidence_interval.high)


def _compare_peaks(peaks: FloatArray, kinds: AnyArray) -> dict[str, AnyArray]:
    rows = []
    for first, second in itertools.combinations(KINDS[:3], 2):
        a, b = peaks[kinds == first], peaks[kinds == second]
        outcome = [np.nan] * 3
        if min(a.size, b.size) > 1:
            with np.errstate(divide="ignore", invalid="ignore"):  # peaks all on one bin
                summaries = [item for x in (b, a) for item in (x.mean(), x.std(ddof=1), x.size)]
                outcome = [b.mean() - a.mean(), *stats.ttest_ind_from_stats(*summaries)]
        rows.append((first, second, a.size, b.size, *outcome))
    names = ("a", "b", "n_a", "n_b", "estimate", "statistic", "pvalue")
    return dict(zip(names, map(np.array, zip(*rows, strict=True)), strict=True))
