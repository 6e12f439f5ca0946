"""The answer of a map, as text, tables, a figure and a page."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...._core import AnyArray, FloatArray, IntArray, Result, long_table
from ....plot._results import MapLayout, verdict_maps
from ..._cluster import ClusterTest, channels_of
from .._design import Design, effect_unit
from .._page import as_html, save_page
from .._text import Table, as_text, rounded, state_pvalue, with_unit
from . import _words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ConfoundMap"]

_PRINTED, _ON_A_PAGE = 3, 40  # regions


@dataclass(frozen=True, repr=False, eq=False)
class ConfoundMap(Result):
    """Where the background could have made an effect. Print it, plot it or save it.

    A cluster says that there is an effect, not where it ends, so read verdicts by region and not
    point by point.

    Attributes
    ----------
    verdicts : ndarray of str, shape (...)
        The words of `ConfoundReport`, shaped like the map: channels, then any frequencies and
        times. Outside the clusters, "no effect" where the corrected interval rules out the
        smallest effect, and "inconclusive" elsewhere.
    observed, corrected : ClusterTest
        The usual and the corrected analysis, each against its own null. The corrected statistic
        is NaN where too few subjects could be measured.
    observed_estimate, corrected_estimate : ndarray, shape (...)
        The design's effect on both, in the units that `region_table` gives.
    n_subjects : ndarray of int, shape (...)
        How many have a corrected value there.
    regions : ndarray of int, shape (...)
        0 outside the significant clusters, and k in region k: connected points of one verdict and
        sign. The strongest comes first.
    reasons : tuple of str
        Why each region has its verdict, as found at its peak.
    notes : tuple of str
        What else a reader must know: who was left out where, and every warning.
    design : Design
        The design that was tested.
    alpha : float
        The family-wise level of each cluster test.
    settings : dict
        The map's arguments, by name.
    """

    verdicts: AnyArray
    observed: ClusterTest
    corrected: ClusterTest
    observed_estimate: FloatArray
    corrected_estimate: FloatArray
    n_subjects: IntArray
    regions: IntArray
    reasons: tuple[str, ...]
    notes: tuple[str, ...]
    design: Design
    alpha: float
    settings: dict[str, object]
    _layout: MapLayout
    _labels: tuple[str, str]  # of the usual and the corrected measure
    _unit: str
    _margins: tuple[FloatArray, FloatArray]  # of both estimates, which are rounded to them
    _peaks: IntArray  # of the regions, in the flattened map
    _answers: tuple[str, ...]  # at each region's peak; without regions, one for the whole map
    _methods: str

    @property
    def ch_names(self) -> tuple[str, ...] | None:
        """The channels' names, or their positions as text; None for a map without channels."""
        return self._layout.ch_names

    @property
    def freqs(self) -> FloatArray | None:
        """The map's frequencies in Hz, if it has that axis."""
        return self._layout.freqs

    @property
    def times(self) -> FloatArray | None:
        """The map's times in seconds, if it has that axis."""
        return self._layout.times

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a point, for ``pandas.DataFrame``; p-values are those of clusters."""
        axes = {"channel": self.ch_names, "freq": self.freqs, "time": self.times}
        columns = {
            "verdict": self.verdicts,
            "region": self.regions,
            "observed": self.observed_estimate,
            "observed_pvalue": self.observed.pvalue_map,
            "corrected": self.corrected_estimate,
            "corrected_pvalue": self.corrected.pvalue_map,
            "n_subjects": self.n_subjects,
        }
        return long_table(columns, **{k: axis for k, axis in axes.items() if axis is not None})

    def region_table(self) -> dict[str, AnyArray]:
        """Return one row a region, for ``pandas.DataFrame``.

        Returns
        -------
        dict of str to ndarray, shape (n_regions,)
            Its verdict, extent and reason; both mean effects with their units; and the p-values
            of the clusters in which its peak lies. Effects in a region that the data chose are
            too large, so they come with no interval.
        """
        numbers, labels = np.arange(1, self._peaks.size + 1), self.regions.ravel()
        counts = np.bincount(labels)[1:]
        table = {
            "region": numbers,
            "verdict": self.verdicts.ravel()[self._peaks],
            "n_points": counts,
        }
        if self.ch_names is not None:
            table["channels"] = channels_of(self.regions, self.ch_names)
        if self.freqs is not None and self.times is not None:
            for name, axis in (("f", self.freqs[:, np.newaxis]), ("t", self.times)):
                for end, pick, start in (("min", np.minimum, np.inf), ("max", np.maximum, -np.inf)):
                    ends = np.full(numbers.size + 1, start)
                    pick.at(ends, labels, np.broadcast_to(axis, self.regions.shape).ravel())
                    table[name + end] = ends[1:]
        for name in ("observed", "corrected"):
            table[name] = (
                np.bincount(labels, getattr(self, f"{name}_estimate").ravel())[1:] / counts
            )
            table[f"{name}_unit"] = np.full(numbers.size, self._unit)
            table[f"{name}_pvalue"] = getattr(self, name).pvalue_map.ravel()[self._peaks]
        return table | {"reason": np.array(self.reasons, dtype=str)}

    def methods(self) -> str:
        """Write a paragraph for a paper's methods section, with the settings and citations."""
        return self._methods

    def plot(self, *, channel: int | str | None = None) -> Figure:
        """Draw the usual effect, the corrected one and the verdicts side by side.

        Parameters
        ----------
        channel : int or str, optional
            For a map of channels, frequencies and times, the channel to draw; by default that of
            the strongest region's peak. The scalp is drawn below it, at that channel's peak.

        Returns
        -------
        matplotlib.figure.Figure
            The figure. Significant clusters are marked.
        """
        strength = np.nan_to_num(np.abs(self.observed.statistic))
        if channel is None:
            strength.flat[self._peaks] = strength.max() + np.arange(self._peaks.size, 0, -1)
        tests = (self.observed, self.corrected)
        estimates = (self.observed_estimate, self.corrected_estimate)
        return verdict_maps(
            self._layout.panels(channel, strength),
            title=self._headline(),
            labels=self._labels,
            unit=effect_unit(self.design, self._unit),
            effects=estimates,
            masks=[test.significant(self.alpha) for test in tests],
            marks=self._marks(),
        )

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write one self-contained page, to send or to keep.

        Parameters
        ----------
        path : str or path
            The file, which must end in ``.html``, and is replaced if it exists.
        """
        reasons = [(str(k), why) for k, why in enumerate(self.reasons[:_ON_A_PAGE], start=1)]
        tables = {
            "Regions": self._region_rows(_ON_A_PAGE),
            "Why each region has its verdict": [("Region", "At its peak"), *reasons],
            "Channels": self._channel_rows(),
        }
        save_page(
            path,
            title=self._headline(),
            verdict=str(self.verdicts.ravel()[self._peaks[0]]) if self._peaks.size else "no effect",
            summary=self._summary(),
            draw=self.plot,
            tables=tables,
            notes=[*self._weaker(_ON_A_PAGE), *self.notes],
            methods=self.methods(),
            settings={"design": self.design.describe(), **self.settings, "alpha": self.alpha},
        )

    def __repr__(self) -> str:
        regions = [
            f"{number}. {verdict.capitalize()} at {where}: usual {usual}, corrected {corrected}."
            for number, verdict, where, usual, corrected in self._region_rows(_PRINTED)[1:]
        ]
        for row in range(1, len(regions)):  # the headline has the first answer
            regions[row] += f" {self._answers[row]}"
        weaker = self._weaker(_PRINTED)
        return as_text(self._headline(), self._summary(), *regions, *weaker, *self.notes)

    def _repr_html_(self) -> str:
        regions, weaker = self._region_rows(_PRINTED), self._weaker(_PRINTED)
        return as_html(self._headline(), self._summary(), regions, *weaker, *self.notes)

    def _marks(self) -> AnyArray:
        """Return the verdicts, with each kind of "inconclusive" under a name of its own."""
        kind = np.where(self.regions > 0, "source unclear", "nothing found")
        kind = np.where(np.isnan(self.corrected.statistic), "not tested", kind)
        return np.where(self.verdicts == "inconclusive", "inconclusive: " + kind, self.verdicts)

    def _headline(self) -> str:
        unit = "channels" if self.freqs is None else "points"
        return f"Verdicts: {_words.count_verdicts(self.verdicts, unit)}. {self._answers[0]}"

    def _summary(self) -> str:
        unit = "channels" if self.freqs is None else "points"
        tests = (self.observed, self.corrected)
        return _words.summary(self.design, tests, self._marks(), unit, self.alpha)

    def _weaker(self, most: int) -> list[str]:
        more = len(self.reasons) - most
        return [f"Weaker regions ({more}) are in .region_table()."] if more > 0 else []

    def _sizes(self, table: dict[str, AnyArray], row: int, point: int) -> list[str]:
        """Write both effects in a row of a table, rounded to their errors at a point."""
        sizes = []
        for name, margins in zip(("observed", "corrected"), self._margins, strict=True):
            estimate, pvalue = table[name][row], table[f"{name}_pvalue"][row]
            unit = effect_unit(self.design, self._unit)
            size = with_unit(rounded(estimate, margins.flat[point]), unit)
            cluster = f" ({state_pvalue(pvalue)})" if pvalue < 1 else ""
            sizes.append("not tested" if np.isnan(estimate) else size + cluster)
        return sizes

    def _region_rows(self, most: int) -> Table:
        table = self.region_table()
        rows = [["Region", "Verdict", "Where", "Usual", "Corrected"]]
        for row, peak in enumerate(self._peaks[:most].tolist()):
            verdict, where = str(table["verdict"][row]), _words.where(table, row)
            rows.append([str(row + 1), verdict, where, *self._sizes(table, row, peak)])
        return rows

    def _channel_rows(self) -> Table:
        """Return one row a channel; for a map of more axes, the counts of its verdicts."""
        names, marks = list(enumerate(self.ch_names or ())), self._marks()
        if marks.ndim > 1:
            counts = [
                [name, _words.count_verdicts(self.verdicts[k], "points")] for k, name in names
            ]
            return [["Channel", "Verdicts"], *counts]
        table = self.to_table()
        rows = [
            [name, str(marks[k]), *self._sizes(table, k, k), str(self.n_subjects[k])]
            for k, name in names
        ]
        return [["Channel", "Verdict", "Usual", "Corrected", self.design.unit.capitalize()], *rows]
