"""The answer of a confound check, as text, HTML, a table and a figure."""

from __future__ import annotations

import html
import math
import os
import textwrap
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from ..._core import AnyArray, FloatArray, IntArray, Result, __version__
from ...plot._results import confound_page
from ._design import (
    Contrast,
    Design,
    cell_names,
    describe_test,
    kind_of_effect,
    name_effect,
    subject_points,
)
from ._evidence import describe_model_error
from ._explanation import Explanation
from ._page import save_page
from ._rule import Verdict, describe_rule
from ._sensitivity import Repeat, Sensitivity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ConfoundReport"]

# Many Windows code pages lack these.
_PLAIN = str.maketrans({"\u00b2": "^2", "\u00b5": "u", "\u00d7": "x", "\u2212": "-", "\u2013": "-"})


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
        Why, in a sentence or two.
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
    _procedure: str  # the measures and their settings, with which `methods` begins
    rivals: dict[str, Explanation] = field(default_factory=dict)
    parts: dict[str, Contrast] = field(default_factory=dict)
    confound_share: float = math.nan
    confound_share_interval: tuple[float, float] = (math.nan, math.nan)
    n_trials: IntArray = field(default_factory=lambda: np.zeros(0, dtype=np.intp))
    settings: dict[str, object] = field(default_factory=dict)
    by_assumption: dict[str, Contrast] = field(default_factory=dict)
    crossover: float = math.nan
    crossover_interval: tuple[float, float] = (math.nan, math.nan)
    _periods: tuple[str, ...] = ()
    _repeat: Repeat | None = None

    @property
    def design(self) -> Design:
        """The design that was tested."""
        return self.observed._design

    @property
    def n_subjects(self) -> int:
        """How many subjects are in the contrasts."""
        return int(self.design.rows(np.isfinite(self.observed.values)).subjects.size)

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
        test = describe_test(self.design, np.isfinite(self.observed.values), self.alpha)
        bound = f"{self.smallest_effect:.2g} {self.corrected.unit}".strip()
        rules = f" {describe_model_error()} {describe_rule(bound, len(self.by_assumption) > 1)}"
        rules = rules if np.isfinite(self.corrected.estimate) else ""
        text = (
            f"{self._procedure} {test}{rules} The analysis used spectral_confounds {__version__}."
        )
        return text.translate(_PLAIN)

    def plot(self) -> Figure:
        """Draw one page: spectra, both effects by subject, null and rivals. Returns the figure."""
        null = {"Observed": self.observed, "From the\nconfounds alone": self.predicted}
        if self.corrected.unit == self.observed.unit:
            null["Corrected"] = self.corrected
        parts = {part.label: part for part in self.parts.values()}
        several = self.spectra.shape[1] > 1
        return confound_page(
            title=f"{self.verdict.capitalize()}. {self.reason}",
            band=self.band,
            over=self.settings.get("over"),
            freqs=self.freqs,
            spectra=list(zip(cell_names(self.design), self.spectra, strict=True)),
            periods=self._periods or (("baseline", "window") if several else ("",)),
            subjects=[
                subject_points(contrast, f"{kind}: {_result(contrast)}")
                for kind, contrast in (("Usual", self.observed), ("Corrected", self.corrected))
            ],
            unit=_with_unit(kind_of_effect(self.design).capitalize(), self.observed.unit),
            null={name: (c.estimate, c.confidence_interval) for name, c in null.items()},
            parts={name: (c.estimate, c.confidence_interval) for name, c in parts.items()},
            rivals={},
            panels=(),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page, to send or to keep.

        Parameters
        ----------
        path : str or path
            The file, which must end in ``.html``, and is replaced if it exists.
        """
        save_page(
            path,
            title=f"Verdict: {self.verdict}",
            verdict=self.verdict,
            summary=self._summary(),
            draw=self.plot,
            tables={
                "Effects": self._rows(),
            },
            notes=self.notes,
            methods=self.methods(),
            settings={"design": self.design.describe(), **self.settings, "alpha": self.alpha},
        )

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a contrast, for ``pandas.DataFrame``."""
        every = self._every_contrast()
        table = {"contrast": np.array(list(every))}
        for name in ("label", "unit", "estimate", "statistic", "df", "pvalue"):
            table[name] = np.array([getattr(contrast, name) for contrast in every.values()])
        table["low"], table["high"] = np.array([c.confidence_interval for c in every.values()]).T
        return table

    def __repr__(self) -> str:
        rows = [[cell.translate(_PLAIN) for cell in row] for row in self._rows()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        table = [
            "  ".join([label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
            for label, *cells in rows
        ]
        texts = (self._summary(), *self.notes)
        lead, *rest = (textwrap.fill(text.translate(_PLAIN), 88) for text in texts)
        return "\n\n".join([f"Verdict: {self.verdict}", lead, "\n".join(table), *rest])

    def _repr_html_(self) -> str:
        def tag(name: str, *texts: str) -> str:
            return "".join(f"<{name}>{html.escape(text)}</{name}>" for text in texts)

        header, *rows = self._rows()
        body = "".join(f"<tr>{tag('td', *row)}</tr>" for row in rows)
        # The classes keep Jupyter from typesetting dollar signs in a name.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{tag("h4", f"Verdict: {self.verdict}")}'
            f"{tag('p', self._summary())}<table><thead><tr>{tag('th', *header)}</tr></thead>"
            f"<tbody>{body}</tbody></table>{tag('p', *self.notes)}</div>"
        )

    def _every_contrast(self) -> dict[str, Contrast]:
        main = {"observed": self.observed, "corrected": self.corrected, "predicted": self.predicted}
        return main | self.contrasts | {f"part: {name}": c for name, c in self.parts.items()}

    def _summary(self) -> str:
        seen = self.observed
        if not np.isfinite(seen.estimate):
            return self.reason
        trials = f" with {self.n_trials.sum():,} trials" * bool(self.n_trials.any())
        each = " for each unit" * (kind_of_effect(self.design) == "slope")
        text = (
            f"In {self.n_subjects} subjects{trials}, the {name_effect(self.design)} "
            f"is {_size(seen)}{each} by the usual analysis"
        )
        return f"{text}. {self.reason}"

    def _rows(self) -> list[tuple[str, ...]]:
        kind = kind_of_effect(self.design).capitalize()
        rows: list[tuple[str, ...]] = [("", kind, f"{100 * (1 - self.alpha):g}% interval", "p")]
        for name, contrast in self._every_contrast().items():
            if np.nan_to_num(contrast.values).any() and np.isfinite(contrast.estimate):
                low, high = contrast.confidence_interval
                label = "Part: " * name.startswith("part: ") + _with_unit(
                    contrast.label, contrast.unit
                )
                pvalue = "<0.001" if contrast.pvalue < 0.001 else f"{contrast.pvalue:.3f}"
                rows.append(
                    (label, f"{contrast.estimate:+.3g}", f"{low:+.3g} to {high:+.3g}", pvalue)
                )
        return rows


def _with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def _size(contrast: Contrast) -> str:
    return f"{contrast.estimate:+.3g} {contrast.unit}".strip()


def _result(contrast: Contrast) -> str:
    known = np.isfinite(contrast.estimate)
    return f"{_size(contrast)}, p = {contrast.pvalue:.2g}" if known else "no answer"
