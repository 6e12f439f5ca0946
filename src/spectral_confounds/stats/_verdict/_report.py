"""The answer of a confound check, as text, HTML, a table and a figure."""

from __future__ import annotations

import html
import math
import os
import textwrap
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from ..._core import AnyArray, FloatArray, IntArray, Result, __version__
from ...plot._results import confound_page
from ._case import ACCOUNTED, NEARLY_ALL, Explanation
from ._decide import Verdict
from ._design import (
    Contrast,
    Design,
    cell_names,
    describe_test,
    kind_of_effect,
    name_effect,
    subject_points,
)
from ._page import save_page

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
        "robust": the corrected effect is there, in the observed direction, and no rival explains
        it. "confounded": the corrected analysis does not support the usual one's effect, or
        reverses it, and the measured confounds account for it. "masked": only the corrected
        analysis finds an effect, and no rival explains it. "no effect": neither does.
        "inconclusive": the data cannot tell.
    reason : str
        Why; for "inconclusive" also what would settle it.
    observed, corrected : Contrast
        The usual analysis, and the one that accounts for the background.
    predicted : Contrast
        What the usual analysis would find from the confounds alone, with no true effect.
    confound_share : float
        The predicted effect over the observed one.
    confound_share_interval : (float, float)
        Its interval, by Fieller's method; NaN unless the observed effect is significant.
    rivals : dict of str to Explanation
        The other explanations of a corrected effect, by name; empty if there is none to explain.
    contrasts : dict of str to Contrast
        The measured confounds and other measures, by name. If "tested" is among them, the verdict
        tests the corrected effect on that scale.
    parts : dict of str to Contrast
        The observed effect split by its sources, if the check can split it.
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
    settings: dict[str, Any] = field(default_factory=dict)
    _periods: tuple[str, ...] = ()
    _panels: tuple[Callable[[Any], object], ...] = ()
    _over_baseline: float | None = None  # the corrected effect as a share of the mean baseline

    @property
    def design(self) -> Design:
        """The design that was tested."""
        return self.observed._design

    @property
    def n_subjects(self) -> int:
        """How many subjects are in the contrasts."""
        return int(self.design.rows(np.isfinite(self.observed.values)).subjects.size)

    def methods(self) -> str:
        """Write a paragraph for a paper's methods section, with the settings and citations."""
        test = describe_test(self.design, np.isfinite(self.observed.values), self.alpha)
        bound = f"{self.smallest_effect:.2g} {self.corrected.unit}".strip()
        rules = (
            " An effect was called confounded if the corrected measure did not support it, a "
            "measured confound differed, and the confounds alone produced at least "
            f"{ACCOUNTED:.0%} of it. It was called absent only if the corrected interval ruled out "
            f"a {kind_of_effect(self.design).replace('interaction', 'value')} of {bound}."
        )
        if self.rivals:
            rules += (
                f" The corrected effect was set against rivals ({'; '.join(self.rivals)}"
                f"), and not accepted if one that fitted the data produced {NEARLY_ALL:.0%} of it, "
                f"or {ACCOUNTED:.0%} and left no significant rest, or if the data bore its mark."
            )
        rules = rules if np.isfinite(self.corrected.estimate) else ""
        text = (
            f"{self._procedure} {test}{rules} The analysis used spectral_confounds {__version__}."
        )
        return text.translate(_PLAIN)

    def plot(self) -> Figure:
        """Draw one page: spectra, both effects by subject, null and rivals. Returns the figure."""
        tested = self.contrasts.get("tested", self.corrected)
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
                for kind, contrast in (("Usual", self.observed), ("Corrected", tested))
            ],
            unit=_with_unit(kind_of_effect(self.design).capitalize(), self.observed.unit),
            null={name: (c.estimate, c.confidence_interval) for name, c in null.items()},
            parts={name: (c.estimate, c.confidence_interval) for name, c in parts.items()},
            rivals={r.name: (r.share, r.fits, r.explains) for r in self.rivals.values()},
            panels=self._panels,
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page, to send or to keep.

        Parameters
        ----------
        path : str or path
            The file, which must end in ``.html``, and is replaced if it exists.
        """
        rivals = [(name, _outcome(rival)) for name, rival in self.rivals.items()]
        save_page(
            path,
            title=f"Verdict: {self.verdict}",
            verdict=self.verdict,
            summary=self._summary(),
            draw=self.plot,
            tables={
                "Effects": self._rows(),
                "Rivals": [("Rival", "Share of the corrected effect that it would make"), *rivals],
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
        texts = (self._summary(), *self._closing())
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
            f"<tbody>{body}</tbody></table>{tag('p', *self._closing())}</div>"
        )

    def _every_contrast(self) -> dict[str, Contrast]:
        main = {"observed": self.observed, "corrected": self.corrected, "predicted": self.predicted}
        return main | self.contrasts | {f"part: {name}": c for name, c in self.parts.items()}

    def _summary(self) -> str:
        seen, kept = self.observed, self.corrected
        if not np.isfinite(seen.estimate):
            return self.reason
        trials = f" with {self.n_trials.sum():,} trials" * bool(self.n_trials.any())
        each = " for each unit" * (kind_of_effect(self.design) == "slope")
        text = (
            f"In {self.n_subjects} subjects{trials}, the {name_effect(self.design)} "
            f"is {_size(seen)}{each} by the usual analysis"
        )
        if np.isfinite(kept.estimate):
            text += f" and {_size(kept)} by the corrected one"
            if self._over_baseline is not None:
                text += f" ({self._over_baseline:+.1%} of the mean baseline)"
        return f"{text}.{self._share_of_confounds()} {self.reason}"

    def _share_of_confounds(self) -> str:
        share, (low, high) = self.confound_share, self.confound_share_interval
        if not math.isfinite(low):
            return ""
        if share < 0:
            lead = "The measured confounds, which do not include the rivals, work against"
            size = f"{share:z.0%} ({low:.0%} to {high:z.0%})"
            return f" {lead} the usual effect: their share is {size}."
        return f" The confounds make {share:.0%} of the usual effect ({low:z.0%} to {high:.0%})."

    def _closing(self) -> list[str]:
        """Return the paragraphs under the table."""
        outcomes = "; ".join(f"{name}, {_outcome(rival)}" for name, rival in self.rivals.items())
        rivals = f"Rivals, with the share of the corrected effect that each would make: {outcomes}."
        return [rivals] * bool(self.rivals) + list(self.notes)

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


def _outcome(rival: Explanation) -> str:
    if not rival.fits:
        return "does not fit"
    share = f"{max(rival.share, 0):.0%}" if math.isfinite(rival.share) else "unknown"
    by_share = rival.share >= ACCOUNTED  # else the rival's own test has decided
    return share + (" (explains it)" if by_share else " (not ruled out)") * rival.explains
