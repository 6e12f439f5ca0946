"""The answer of `compare_spectra`, as text, a table, a figure and a page."""

from __future__ import annotations

import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import DTypeLike

from ...._core import AnyArray, FloatArray, Result, long_table
from ....plot._results import (
    Bar,
    MapLayout,
    Role,
    SpectraPanels,
    draw_bars,
    draw_points,
    draw_statistic,
    story_figure,
)
from ....stats import ClusterTest, Contrast, Design, Sensitivity
from ....stats._verdict import (
    Repeat,
    Table,
    as_html,
    as_text,
    capitalized,
    effect_unit,
    name_interval,
    pvalue_text,
    result_cells,
    save_page,
    subject_points,
    with_unit,
)
from ._rows import Row

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["EffectSpectrum", "SpectralChange"]

_LIMIT = (
    "Limit: A filter that differs, eye movements, or a rhythm at either end of the range would "
    "look like a change of the background. Two rhythms in one peak count as one."
)


@dataclass(frozen=True, repr=False, eq=False)
class EffectSpectrum(Result):
    """A design's effect on power at each frequency. As an array, it is the estimate.

    Attributes
    ----------
    freqs : ndarray, shape (n_freqs,)
        Frequencies in Hz.
    estimate : ndarray, shape (n_freqs,) or (n_channels, n_freqs)
        The effect in dB; NaN at excluded frequencies.
    low, high : ndarray, shaped like `estimate`
        The ends of its interval at each frequency, with no correction for their number.
    """

    freqs: FloatArray
    estimate: FloatArray
    low: FloatArray
    high: FloatArray

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a frequency and channel, for ``pandas.DataFrame``."""
        return long_table(
            {"estimate": self.estimate, "low": self.low, "high": self.high}, freq=self.freqs
        )

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> AnyArray:
        return np.array(self.estimate, dtype=dtype, copy=copy)


@dataclass(frozen=True, repr=False, eq=False)
class SpectralChange(Result):
    """What differs between spectra. Print it, plot it or save it.

    Terms have names such as "exponent" and "alpha power". A rhythm's power under the second
    assumption is named like "alpha power if it scales".

    Attributes
    ----------
    changed : tuple of str
        The terms that differ, after correction over the table.
    sentences : tuple of str
        The answer in words; the first sentence sums it up.
    effect : EffectSpectrum
        The effect in dB at each frequency, with its interval.
    clusters : ClusterTest
        The cluster test of that effect, over frequencies and any channels.
    contrasts : dict of str to Contrast
        Each term's effect; with channels, that on their mean. Their p-values are not corrected.
    values : dict of str to ndarray, shape (n_recordings,) or (n_recordings, n_channels)
        Each recording's value of each term, for your own statistics. A rhythm's power has an
        arbitrary zero. Its frequency and width are NaN where a recording lacks it. Muscle or a
        floor leaves the exponent only as far as it changes with the design.
    maps : dict of str to ClusterTest
        Each term's cluster test over the channels; empty without `adjacency`.
    bands : dict of str to (float, float)
        The band in Hz in which each rhythm's power was measured.
    notes : tuple of str
        What else a reader must know: who was left out, and every warning.
    design : Design
        The design that was tested.
    alpha : float
        The level of the tests.
    settings : dict
        The choices that were made, by name.
    """

    changed: tuple[str, ...]
    sentences: tuple[str, ...]
    effect: EffectSpectrum
    clusters: ClusterTest
    contrasts: dict[str, Contrast]
    values: dict[str, FloatArray]
    maps: dict[str, ClusterTest]
    bands: dict[str, tuple[float, float]]
    notes: tuple[str, ...]
    design: Design
    alpha: float
    settings: dict[str, object]
    _rows: list[Row]
    _panels: SpectraPanels
    _layout: MapLayout | None
    _methods: str
    _repeat: Repeat = field(default=list)

    @property
    def freqs(self) -> FloatArray:
        """The fitted frequencies in Hz."""
        return self.effect.freqs

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a term, for ``pandas.DataFrame``.

        Returns
        -------
        dict of str to ndarray, shape (n_terms,)
            "term" is "offset" (log10 power at 1 Hz), "exponent", "bend" and "muscle" (dB; only
            if they change), and for each rhythm "power" (dB), "frequency" and "width" (Hz, at half
            height). "rhythm" is its typical frequency in Hz, and NaN for the background.
            "estimate", "low" and "high" give the effect and its plain interval; they are NaN if
            fewer than half the subjects show the rhythm throughout. "pvalue" is corrected over
            the table; for power it is that of the weaker assumption, and with channels that of
            the strongest cluster. "name", "unit" and "n_subjects" follow.
        """
        terms = [row.term for row in self._rows]
        tests = [self.contrasts[term.name] for term in terms]
        low, high = np.array([test.confidence_interval for test in tests]).T
        return {
            "term": np.array([term.kind for term in terms]),
            "rhythm": np.array(
                [term.rhythm.frequency if term.rhythm else np.nan for term in terms]
            ),
            "estimate": np.array([test.estimate for test in tests]),
            "low": low,
            "high": high,
            "pvalue": np.array([row.pvalue for row in self._rows]),
            "name": np.array([term.name for term in terms]),
            "unit": np.array([term.unit for term in terms]),
            "n_subjects": np.array([self._count(test) for test in tests]),
        }

    def sensitivity(self) -> Sensitivity:
        """Repeat the comparison over a few fit ranges and backgrounds, to see if it holds.

        Returns
        -------
        Sensitivity
            The terms that differ, and the effect on the exponent, under each choice. Print it.
        """
        return Sensitivity._of(self._repeat())

    def methods(self) -> str:
        """Write a paragraph for a paper's methods section, with the settings and citations."""
        return self._methods

    def plot(self) -> Figure:
        """Draw the spectra, the effect over frequency, the terms, and each subject's values.

        With channels, those panels show their mean, and a scalp map follows for each term that
        differs. ``maps[name].plot()`` draws any other.
        """
        tested = [row for row in self._rows if np.isfinite(row.test.estimate)]
        panels: list[Callable[[Axes], object]] = [
            self._panels.draw_spectra,
            self._panels.draw_effect,
        ]
        if tested:
            clearest = max(tested, key=lambda row: (-row.pvalue, abs(float(row.test.statistic))))
            contrast = self.contrasts[clearest.term.name]
            axis = f"Effect over its standard error, with {name_interval(self.alpha)}"
            each = f"{contrast.label} in each of the {self._count(contrast)} {self.design.unit}"
            panels += [
                partial(
                    draw_bars,
                    [self._bar(row) for row in tested],
                    "The terms (green: changed)",
                    axis,
                ),
                partial(draw_points, [subject_points(contrast, "")], each),
            ]
        if self._layout is not None:
            panels += [
                partial(self._draw_map, self._layout, row)
                for row in self._rows
                if row.pvalue < self.alpha
            ]
        return story_figure(self.sentences[0], panels)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page, to send or to keep.

        Parameters
        ----------
        path : str or path
            The file, which must end in ``.html``, and is replaced if it exists.
        """
        save_page(
            path,
            title=self.sentences[0],
            summary=" ".join(self.sentences[1:]),
            draw=self.plot,
            tables={"The terms": self._table()},
            notes=self._notes(),
            methods=self.methods(),
            settings={"design": self.design.describe(), **self.settings, "alpha": self.alpha},
        )

    def __repr__(self) -> str:
        return as_text(
            self.sentences[0], " ".join(self.sentences[1:]), self._table(), *self._notes()
        )

    def _repr_html_(self) -> str:
        return as_html(
            self.sentences[0], " ".join(self.sentences[1:]), self._table(), *self._notes()
        )

    def _table(self) -> Table:
        effect = with_unit("Mean effect" if self.maps else "Effect", effect_unit(self.design, ""))
        table = [
            (
                "Term",
                effect,
                name_interval(self.alpha),
                "Corrected p",
                capitalized(self.design.unit),
            )
        ]
        for row in self._rows:
            found = {contrast.pvalue < self.alpha for contrast in row.contrasts.values()}
            for assumption, contrast in list(row.contrasts.items())[: len(found)]:
                test, unit = row.printed(assumption)
                size, interval, _ = result_cells(test, self.alpha)
                label = contrast.label + (f", if it {assumption}" if len(found) > 1 else "")
                pvalue = row.pvalue if len(found) == 1 else row.pvalues[assumption]
                cells = (
                    with_unit(size, unit),
                    interval,
                    pvalue_text(pvalue),
                    str(self._count(contrast)),
                )
                table.append(
                    (label, *cells) if np.isfinite(pvalue) else (label, "too few peaks", "", "", "")
                )
        return table

    def _notes(self) -> list[str]:
        bands = ", ".join(
            f"{name} {low:.1f} to {high:.1f} Hz" for name, (low, high) in self.bands.items()
        )
        measured = [f"A rhythm's power is its own part of the change in its band: {bands}."]
        return [*self.notes, *(measured if bands else []), _LIMIT]

    def _bar(self, row: Row) -> Bar:
        test, unit = row.printed()
        text = with_unit(result_cells(test, self.alpha)[0], unit)
        margin = float(test.margin(self.alpha) / test.stderr)
        role: Role = "target" if row.pvalue < self.alpha else "whole"
        return Bar(capitalized(row.term.name), float(test.statistic), margin, text, role)

    def _draw_map(self, layout: MapLayout, row: Row, ax: Axes) -> None:
        inside = row.channels(1, self.alpha) | row.channels(-1, self.alpha)
        title = f"{capitalized(row.term.name)} (marked: in a significant cluster)"
        effect = self.design.estimate(self.values[row.term.name])
        draw_statistic(
            replace(layout, title=title),
            effect,
            inside,
            effect_unit(self.design, row.term.unit),
            ax,
        )
        ax.set_title(title)

    def _count(self, contrast: Contrast) -> int:
        return int(self.design.rows(np.isfinite(contrast.values)).subjects.size)
