"""The answer of a confound check, as text, HTML, a table and a figure."""

from __future__ import annotations

import os
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..._core import AnyArray, FloatArray, IntArray, Result
from ...plot._results import Bar, Role, draw_bars, draw_points, story_figure
from ._about import About
from ._design import Contrast, Design, TTest, effect_unit, subject_points
from ._explanation import Explanation
from ._page import as_html, save_page
from ._rule import Verdict
from ._sensitivity import Repeat, Sensitivity
from ._sentences import IF_ASSUMED, Wording
from ._spectra_panels import spectra_panels
from ._text import Table, as_text, capitalized, name_interval, result_cells, with_interval

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ConfoundReport"]

# For a page's reader, who may not know the library. The second is for two assumptions.
_HOW_TO_READ = (
    "The usual analysis tests the measure as it is. Its effect is split into parts by their "
    "source, such as the 1/f background. The first part is the corrected effect.",
    "Spectra cannot tell whether a rhythm adds to the background, or scales with it as under a "
    "change of gain. The corrected effect is therefore computed under both assumptions. The other "
    "parts are those of the first.",
)


class Row(NamedTuple):
    """One line of a report's table, and one bar of its figure."""

    label: str
    test: TTest
    role: Role


@dataclass(frozen=True, repr=False, eq=False)
class ConfoundReport(Result):
    """Whether the background could have made an effect. Print it, or use ``.plot()``.

    Attributes
    ----------
    verdict : str
        "robust": the usual analysis finds an effect, and so does the target's part, in that
        direction. "masked": only the target's part shows its effect; the usual analysis finds none,
        or the opposite. "confounded": the other parts are shown to make more of the usual effect
        than the target does. "no effect": neither finds one, and the interval rules out
        `smallest_effect`. "inconclusive": anything else.
    reason : str
        The answer and its grounds, in a few sentences.
    observed : Contrast
        The usual analysis.
    parts : dict of str to Contrast
        The usual effect split by its sources. They add up to it.
    corrected : Contrast
        The target's part: that of the rhythm or the background of which the claim speaks. Its error
        also allows for the model's, so it is a little wider than a t-test of its values gives.
    predicted : Contrast
        All the other parts together.
    by_assumption : dict of str to Contrast
        The target's part under each admitted assumption: the rhythm "adds" to the background, or
        "scales" with it. `parts` and `corrected` are those of the first.
    crossover : float
        The coupling at which the target's part vanishes: 0 is "adds", and 1 is "scales". NaN
        unless both are admitted.
    crossover_interval : (float, float)
        Its interval, by Fieller's method; NaN unless the two assumptions give different effects.
    confound_share : float
        The predicted effect over the observed one.
    confound_share_interval : (float, float)
        Its interval, by Fieller's method; NaN unless the observed effect is significant.
    rivals : dict of str to Explanation
        The other parts, as shares of the usual effect.
    contrasts : dict of str to Contrast
        The effect on other measures, which do not enter the verdict.
    notes : tuple of str
        What else a reader must know: who was left out, and every warning.
    left_out : (ndarray, ndarray)
        Positions, in a contrast's `a` and `b`, of those left out.
    n_trials : ndarray, shape (n_recordings,)
        Each recording's trials; 0 if it was left out, or given as a spectrum.
    names : (str, str)
        Names of the two conditions or groups.
    paired : bool
        Whether the effect varies within subjects.
    alpha : float
        The level of the tests.
    smallest_effect : float
        The effect, in the corrected unit, that "no effect" rules out.
    band : (float, float)
        The band in Hz.
    freqs : ndarray, shape (n_freqs,)
        Frequencies of `spectra` in Hz.
    spectra : ndarray, shape (2 or 4, n_periods, n_freqs)
        Geometric mean spectra, in the window, or in the baseline and the window: of each level of
        the effect (of a number, its lower and upper values), and then again for `by`'s second.
    settings : dict
        The check's arguments, by name.
    """

    verdict: Verdict
    reason: str
    observed: Contrast
    corrected: Contrast
    predicted: Contrast
    contrasts: dict[str, Contrast]
    notes: tuple[str, ...]
    left_out: tuple[IntArray, IntArray]
    names: tuple[str, str]
    paired: bool
    alpha: float
    smallest_effect: float
    band: tuple[float, float]
    freqs: FloatArray
    spectra: FloatArray
    rivals: dict[str, Explanation]
    parts: dict[str, Contrast]
    confound_share: float
    confound_share_interval: tuple[float, float]
    n_trials: IntArray
    settings: dict[str, object]
    by_assumption: dict[str, Contrast]
    crossover: float
    crossover_interval: tuple[float, float]
    _about: About
    _wording: Wording
    _rows: tuple[Row, ...]
    _methods: str
    _repeat: Repeat | None = None

    @property
    def design(self) -> Design:
        """The design that was tested."""
        return self.observed._design

    @property
    def n_subjects(self) -> int:
        """How many subjects are in the contrasts."""
        return int(self.design.rows(np.isfinite(self.observed.values)).subjects.size)

    def named(self, measure: str) -> ConfoundReport:
        """Return this report with your own name for what was measured.

        Parameters
        ----------
        measure : str
            The words with which the answer begins, such as "Alpha power at Oz".

        Returns
        -------
        ConfoundReport
            A copy whose text, figure and page use that name.
        """
        if not isinstance(measure, str) or not measure.strip():
            raise ValueError(f"measure={measure!r} must be a name, such as 'Alpha power at Oz'.")
        reason = self._wording.reason(measure, self.design)
        return replace(self, reason=reason, _about=replace(self._about, measure=measure))

    def sensitivity(self) -> Sensitivity:
        """Repeat the check over a few fit ranges and backgrounds, to see if the verdict holds.

        Returns
        -------
        Sensitivity
            The verdict and the corrected effect under each choice. Print it.
        """
        if self._repeat is None:
            raise ValueError(
                "Only the reports of check_band_power and check_exponent keep their spectra. "
                "Call this check again with another freq_range."
            )
        return Sensitivity._of(self._repeat())

    def methods(self) -> str:
        """Write a paragraph for a paper's methods section, with the settings and citations."""
        return self._methods

    def plot(self) -> Figure:
        """Draw the spectra, the effect over frequency, its parts, and each subject's values."""
        about, design, alpha = self._about, self.design, self.alpha
        bands = [self.band]
        if isinstance(over := self.settings.get("over"), tuple):
            bands.append(over)
        used = np.isfinite(self.observed.values)
        spectra = spectra_panels(
            design, about.freqs, about.spectra, about.backgrounds, used, alpha, bands, about.periods
        )
        bars = [
            Bar(label, float(t.estimate), float(t.margin(alpha)), result_cells(t, alpha)[0], role)
            for label, t, role in self._rows
        ]
        layers = [subject_points(self.observed, "Usual analysis")]
        if np.isfinite(self.corrected.estimate):
            points = subject_points(self.corrected, self._rows[1].label)
            layers.append(
                replace(points, label=capitalized(layers[0].label.removeprefix("Usual ")))
            )
        each = f"Each of the {self.n_subjects} {design.unit}"
        each += ", not adjusted" if design.covariate_names else ""
        axis = f"{self._effect_label()}, with {name_interval(alpha)}"
        panels = (
            spectra.draw_spectra,
            spectra.draw_effect,
            partial(draw_bars, bars, "The usual effect and its parts", axis),
            partial(draw_points, layers, each),
        )
        return story_figure(self._headline(), panels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page, to send or to keep.

        Parameters
        ----------
        path : str or path
            The file, which must end in ``.html``, and is replaced if it exists.
        """
        save_page(
            path,
            title=self._headline(),
            verdict=self.verdict,
            summary=self._summary(),
            draw=self.plot,
            tables={"The usual effect and its parts": self._table()},
            notes=[*self._notes(), *_HOW_TO_READ[: len(self.by_assumption)]],
            methods=self.methods(),
            settings={"design": self.design.describe(), **self.settings, "alpha": self.alpha},
        )

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a contrast, for ``pandas.DataFrame``."""
        every = {
            "observed": self.observed,
            "corrected": self.corrected,
            "predicted": self.predicted,
        }
        every |= self.contrasts | {f"part: {name}": c for name, c in self.parts.items()}
        table = {"contrast": np.array(list(every))}
        for name in ("label", "unit", "estimate", "statistic", "df", "pvalue"):
            table[name] = np.array([getattr(contrast, name) for contrast in every.values()])
        table["low"], table["high"] = np.array([c.confidence_interval for c in every.values()]).T
        return table

    def __repr__(self) -> str:
        return as_text(self._headline(), self._summary(), self._table(), *self._notes())

    def _repr_html_(self) -> str:
        return as_html(self._headline(), self._summary(), self._table(), *self._notes())

    def _headline(self) -> str:
        return f"Verdict: {self.verdict}. {self._wording.answer(self._about.measure, self.design)}"

    def _summary(self) -> str:
        if not self._rows:
            return self._wording.grounds
        counted = f"{self.n_subjects} {self.design.unit}"
        counted += f" with {self.n_trials.sum():,} trials" if self.n_trials.any() else ""
        unit = effect_unit(self.design, self.observed.unit)
        usual = with_interval(self._rows[0].test, unit, self.alpha)
        return f"In {counted}, the usual analysis gives {usual}. {self._wording.grounds}".strip()

    def _table(self) -> Table:
        rows = [(row.label, *result_cells(row.test, self.alpha)) for row in self._rows]
        return [(self._effect_label(), "Estimate", name_interval(self.alpha), "p"), *rows]

    def _effect_label(self) -> str:
        unit = effect_unit(self.design, self.observed.unit)
        return f"Effect ({unit})" if unit else "Effect"

    def _notes(self) -> list[str]:
        limits = [f"Limit: {self._about.limit}"] if self._about.limit else []
        if len(self.by_assumption) == 1 and self.settings.get("assume") in IF_ASSUMED:
            limits.append(f"The result holds {IF_ASSUMED[next(iter(self.by_assumption))]}.")
        return [*self.notes, *limits]
