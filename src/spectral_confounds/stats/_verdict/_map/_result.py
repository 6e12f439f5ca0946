"""The answer of a map, as text, tables, a figure and a page."""

from __future__ import annotations

import os
import textwrap
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...._core import AnyArray, FloatArray, IntArray, Result, long_table
from ....plot._results import MapLayout, verdict_maps
from ..._cluster import ClusterTest, channels_of
from .._design import Design
from .._page import html_table, save_page, tag
from . import _words

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["ConfoundMap"]

_PRINTED = 8  # regions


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
    settings: dict[str, Any]
    _layout: MapLayout
    _measures: tuple[tuple[str, str], ...]  # the usual and the corrected one's label and unit
    _peaks: IntArray  # of the regions, in the flattened map
    _assumptions: tuple[str, ...]
    _procedure: str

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
        for name, (_, unit) in zip(("observed", "corrected"), self._measures, strict=True):
            table[name] = (
                np.bincount(labels, getattr(self, f"{name}_estimate").ravel())[1:] / counts
            )
            table[f"{name}_unit"] = np.full(numbers.size, unit)
            table[f"{name}_pvalue"] = getattr(self, name).pvalue_map.ravel()[self._peaks]
        return table | {"reason": np.array(self.reasons, dtype=str)}

    def methods(self) -> str:
        """Write a paragraph for a paper's methods section, with the settings and citations."""
        return _words.methods(self)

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
        strength.flat[self._peaks] = strength.max() + np.arange(self._peaks.size, 0, -1)
        tests = (self.observed, self.corrected)
        estimates = (self.observed_estimate, self.corrected_estimate)
        return verdict_maps(
            self._layout.panels(channel, strength),
            title=_words.headline(self),
            measures=self._measures,
            effects=estimates,
            masks=[test.significant(self.alpha) for test in tests],
            verdicts=np.where(np.isnan(self.corrected.statistic), "not tested", self.verdicts),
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
            title=_words.headline(self),
            verdict=str(self.verdicts.ravel()[self._peaks[0]]) if self._peaks.size else "no effect",
            summary=_words.summary(self),
            draw=self.plot,
            tables={
                "Regions": _words.region_rows(self),
                "Channels": _words.channel_rows(self),
            },
            notes=self.notes,
            methods=self.methods(),
            settings={"design": self.design.describe(), **self.settings, "alpha": self.alpha},
        )

    def __repr__(self) -> str:
        texts = [_words.summary(self), *_words.region_lines(self, _PRINTED), *self.notes]
        return "\n\n".join(
            textwrap.fill(_words.plain(t), 88) for t in [_words.headline(self), *texts]
        )

    def _repr_html_(self) -> str:
        rows = _words.region_rows(self, most=_PRINTED)
        # The classes keep Jupyter from typesetting dollar signs in a name.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore">{tag("h4", _words.headline(self))}'
            f"{tag('p', _words.summary(self))}{html_table(rows) * (len(rows) > 1)}"
            f"{tag('p', *self.notes)}</div>"
        )
