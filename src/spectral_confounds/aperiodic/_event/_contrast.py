"""Event-related change in the background, compared between conditions."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from ..._core import (
    AnyArray,
    BoolArray,
    Detrend,
    Group,
    Pair,
    Result,
    Seed,
    check_choice,
    check_count,
    check_group,
    check_memory,
    map_tasks,
    naming,
    one_warning,
    reach_subject,
    refuse_mne,
)
from ...plot._results import power_curves
from ...stats import ConfoundReport, GroupEffect, tabulate_effects
from .._fits import Bands, FitFunction
from ._change import EventRelatedChange, choose_fit, mean_curve
from ._faults import screen
from ._group import GroupTests, check_alike, check_all_alike, fit_subjects
from ._guard import check_change, warn_of_peaks
from ._spectra import EventDesign, EventSpectra

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["EventRelatedContrast", "event_related_contrast"]


@dataclass(frozen=True, repr=False, eq=False)
class EventRelatedContrast(Result):
    """How the event-related change differs between conditions.

    Attributes
    ----------
    reference : str
        The condition that the others are compared with.
    exponent, offset : dict of str to GroupEffect
        For each other condition, its change (less the ERP) minus the reference's. P-values and
        intervals are Bonferroni-corrected for the number of these conditions.
    conditions : dict of str to EventRelatedChange
        Each condition's fits at equal trial counts, with subjects on the first axis.
    channels : ndarray of bool, shape (...)
        The channels that count in the tests.
    """

    reference: str
    exponent: dict[str, GroupEffect]
    offset: dict[str, GroupEffect]
    conditions: dict[str, EventRelatedChange] = field(repr=False)
    channels: BoolArray = field(repr=False)
    _exclude: tuple[tuple[float, float], ...] = field(default=(), repr=False)

    def check(self, condition: str) -> ConfoundReport:
        """Test whether a difference in the exponent's change is a tilt, as `check_exponent` does.

        Parameters
        ----------
        condition : str
            The one to compare with the reference.

        Returns
        -------
        ConfoundReport
            Its usual analysis is this contrast's fit, under a single, uncorrected t-test.
        """
        condition = check_choice(condition, "condition", list(self.exponent))
        pair = {name: self.conditions[name] for name in (self.reference, condition)}
        return check_change(pair, self.channels, list(self._exclude))

    def to_table(self) -> dict[str, AnyArray]:
        """Return the tests as columns, one row a condition and parameter."""
        return {
            "condition": np.array(2 * list(self.exponent)),
            "measure": np.repeat(["exponent", "offset"], len(self.exponent)),
            **tabulate_effects([*self.exponent.values(), *self.offset.values()]),
        }

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each condition's mean shift of the background, and return the axes."""
        curves = {k: mean_curve(c.shift[:, self.channels]) for k, c in self.conditions.items()}
        freqs = self.conditions[self.reference].freqs
        return power_curves(freqs, curves, "Shift of the background", None, ax)


def event_related_contrast(
    conditions: Mapping[str, Group],
    sfreq: float,
    *,
    tmin: float,
    reference: str | None = None,
    baseline: Pair | None = None,
    window: Pair | None = None,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    fit: FitFunction | None = None,
    unbiased: bool = True,
    detrend: Detrend = "constant",
    remove_erp: Literal["after", "both"] = "after",
    n_draws: int = 100,
    min_r_squared: float | None = None,
    n_resamples: int = 10000,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> EventRelatedContrast:
    """Compare the event-related change between conditions of the same subjects.

    As in Gyurkovics et al. (2022), each condition's trials are drawn with replacement down to the
    subject's smallest count, and the spectra are averaged over the draws. That does not make the
    ERP's share of the background equal, so here `unbiased` is on by default; the paper has it off.
    It changes only the offsets. A rhythm that changes more in one condition can tilt the fit: that
    draws a warning, and the result's `check` gives the full report.

    Parameters
    ----------
    conditions : mapping of str to group
        For each condition, one (n_trials, ..., n_times) array a subject, in the same order.
    sfreq : float
        Sampling rate in Hz.
    tmin : float
        Time of the first sample in seconds.
    reference : str or None
        The condition that each other is compared with; None for the first.
    baseline, window, freq_range, exclude, fit, unbiased, detrend, remove_erp
        As for `event_related_change`.
    n_draws : int
        Number of draws of trials.
    min_r_squared : float or None
        Keep only channels whose median R² over subjects exceeds this in every fit. The paper
        checks its results with 0.9.
    n_resamples : int
        Most sign flips in a test.
    rng : int, numpy.random.Generator or None
        Seed or generator.
    n_jobs : int
        Number of workers; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    EventRelatedContrast
        Paired sign-flip tests of the exponent and the offset, and every fit.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> common = [sc.simulate.erp_epochs(150, exponent_change=0, rng=k).data for k in range(8)]
    >>> rare = [sc.simulate.erp_epochs(50, exponent_change=0.4, rng=8 + k).data for k in range(8)]
    >>> conditions = {"common": common, "rare": rare}
    >>> result = sc.aperiodic.event_related_contrast(conditions, 250, tmin=-1.2, rng=0)
    >>> print(f"{result.exponent['rare'].estimate:.1f} {result.exponent['rare'].pvalue:.3f}")
    0.4 0.008
    """
    n_subjects = _check_conditions(conditions)
    names = list(conditions)
    reference = names[0] if reference is None else check_choice(reference, "reference", names)
    design = EventDesign(
        sfreq, tmin, baseline, window, freq_range, detrend, unbiased, remove_erp, exclude
    )
    fitter = choose_fit(fit, exclude, progress=False)
    generator = np.random.default_rng(rng)
    group_tests = GroupTests(min_r_squared, n_resamples, generator)
    equalise = partial(_equalise, design, check_count(n_draws, "n_draws"))

    with one_warning():
        subjects = [
            ({name: reach_subject(group, k) for name, group in conditions.items()}, k, seed)
            for k, seed in enumerate(generator.spawn(n_subjects))
        ]
        spectra = list(map_tasks(equalise, subjects, n_jobs=n_jobs, progress=progress))
        check_all_alike([s[names[0]] for s in spectra], _label(names[0]))
        screened = screen(design, [s[name] for s in spectra for name in names])
        changes = {
            name: fit_subjects(fitter, screened[k :: len(names)], _label(name), n_jobs, progress)
            for k, name in enumerate(names)
        }
        channels = group_tests.good_channels(list(changes.values()))
        others = [name for name in names if name != reference]

        def tests(parameter: str) -> dict[str, GroupEffect]:
            values = {name: getattr(change, parameter) for name, change in changes.items()}
            return {
                k: group_tests.test(values[k] - values[reference], channels, len(others))
                for k in others
            }

        exponent, offset = tests("exponent_change"), tests("offset_change")
        for name, effect in exponent.items():
            pair = {k: changes[k] for k in (reference, name)}
            warn_of_peaks(pair, channels, design.exclude, effect)
    return EventRelatedContrast(
        reference, exponent, offset, changes, channels, tuple(design.exclude)
    )


def _check_conditions(conditions: Any) -> int:
    """Return the number of subjects, which all conditions share."""
    refuse_mne(conditions, "conditions", " for each subject, in a list for each condition")
    if not isinstance(conditions, Mapping):
        raise TypeError(
            "conditions must map names to groups, like {'common': group_a, 'rare': group_b}, not "
            f"be a {type(conditions).__name__}."
        )
    if len(conditions) < 2:
        raise ValueError(f"conditions has {len(conditions)} entries, but at least 2 are needed.")
    sizes = {name: check_group(group, _label(name)) for name, group in conditions.items()}
    if len(set(sizes.values())) > 1:
        raise ValueError(
            f"conditions have different numbers of subjects, {sizes}. The contrast is paired: "
            "pass the same subjects in the same order."
        )
    return max(sizes.values())


def _label(name: str) -> str:
    return f"conditions[{name!r}]"


def _equalise(
    design: EventDesign, n_draws: int, subject: tuple[dict[str, Any], int, np.random.Generator]
) -> dict[str, EventSpectra]:
    """Return one subject's spectra in each condition, from equally many trials."""
    groups, index, rng = subject
    labels = {name: f"{_label(name)}[{index}]" for name in groups}
    transforms = {}
    for name, group in groups.items():
        with naming(labels[name]):
            transforms[name] = design.transform(group[index])
    fewest = min(len(each.post) for each in transforms.values())

    spectra = {}
    for name, each in transforms.items():
        check_memory((n_draws, len(each.post) + 2 * each.post[0].size), "Lower n_draws.")
        chances = np.full(len(each.post), 1 / len(each.post))
        with naming(labels[name]):
            spectra[name] = design.average(each, rng.multinomial(fewest, chances, n_draws))
        first = next(iter(spectra))
        check_alike(spectra[name], spectra[first], labels[name], labels[first])
    return spectra
