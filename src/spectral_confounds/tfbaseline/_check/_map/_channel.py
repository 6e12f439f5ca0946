"""One channel's usual and corrected maps, and the check's measures in any part of them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...._core import BoolArray, FloatArray, IntArray
from ....aperiodic._model import split_change
from ....stats._verdict import Design, Measures
from .._correct import is_interaction
from .._pool import measure_power
from .._power import Power, Wavelets, mean_within
from ._grid import Grid, Maps

_ONE_DECIBEL = 100 * (10**0.1 - 1)  # percent


@dataclass(frozen=True, eq=False)
class Channel:
    """One channel of all recordings."""

    measured: Sequence[Maps]
    index: int
    grid: Grid
    design: Design
    alpha: float

    def power(self, trimmed: bool = False) -> FloatArray:
        """Return total power and the ERP's, (2, n_recordings, n_freqs, 1 + n_times)."""
        k = self.index
        own = [m.trimmed[k] if trimmed and k in m.trimmed else m.power[k] for m in self.measured]
        return np.stack(own, axis=1)

    @property
    def n_trials(self) -> IntArray:
        """Of each recording."""
        return np.array([maps.n_trials for maps in self.measured])

    @cached_property
    def finite(self) -> BoolArray:
        """The recordings that have power here."""
        return np.asarray((self.power()[0] > 0).all(axis=(1, 2)))

    def maps(self) -> FloatArray:
        """Return decibels and the narrowband change, (2, n_recordings, n_freqs, n_times)."""
        (total, erp), grid, used = self.power(), self.grid, self.design.usable(self.finite)
        maps = np.full((2, *total[..., 1:].shape), np.nan)
        if self.design.rows(used).flaw:
            return maps
        wavelets = self._wavelets((grid.freqs[0], grid.freqs[-1]), 1)
        empty = np.empty(0)
        power = Power(total[used].mT, erp[used].mT, empty, empty, self.n_trials[used])
        density = power.unlocked / wavelets.bandwidth
        change = split_change(
            grid.freqs,
            grid.cycles,
            density[:, 0],
            density[:, 1:],
            n_trials=power.n_trials,
            durations=wavelets.durations,
            cells=self.design.cells[used],
            included=grid.included,
        )
        level = np.where(used[:, None, None], total[..., :1], np.nan)
        maps[0] = 10 * np.log10(total[..., 1:] / level)
        maps[1, used] = (total[..., 1:] - level)[used] - (change.power * wavelets.bandwidth).mT
        maps[1] = tested_shares(maps[1], level, self.design, self.alpha)
        return maps

    def measures(self, rows: slice, columns: slice) -> Measures:
        """Measure the band of those frequencies in the window of those times, as the check does."""
        outlying = [maps.outlying[self.index] for maps in self.measured]
        fewer = self.n_trials - np.array([trials.size for trials in outlying], dtype=np.intp)
        power = _in_patch(self.power(), self.n_trials, rows, columns)
        trimmed = _in_patch(self.power(trimmed=True), fewer, rows, columns)
        low, high = self.grid.freqs[rows][[0, -1]]
        wavelets = self._wavelets((low, high), power.patch.shape[-1])
        found = measure_power(wavelets, power, trimmed, outlying, self.design, self.alpha)
        in_percent = found.tested or found.corrected  # the map's unit, for the reasons too
        return replace(found, corrected=in_percent, smallest_effect=smallest_effect(self.design))

    def _wavelets(self, band: tuple[float, float], n_times: int) -> Wavelets:
        grid = self.grid
        durations = (float(np.ptp(grid.baseline)), (n_times - 1) * grid.decim / grid.sfreq)
        return Wavelets(grid.freqs, grid.cycles, grid.included, band, durations)


def smallest_effect(design: Design) -> float:
    """Return what "no effect" rules out, in percent."""
    return _ONE_DECIBEL / design.span


def _in_patch(both: FloatArray, n_trials: IntArray, rows: slice, columns: slice) -> Power:
    before, after = both[..., 0], both[..., 1:][..., columns]
    total, erp = np.stack([before, after.mean(axis=-1)], axis=2)
    patch = after[0, :, rows]
    decibels = 10 * np.log10(patch / before[0, :, rows, np.newaxis]).mean(axis=(1, 2))
    return Power(total, erp, patch, decibels, n_trials)


def tested_shares(
    change: FloatArray, level: FloatArray, design: Design, alpha: float
) -> FloatArray:
    """Return a change in percent of a baseline, shared at the points where the own ones differ.

    The scales are those of `split_power`, which chooses anew, and knowing more, for each patch.
    """

    def shares(scale: FloatArray) -> FloatArray:
        return np.asarray(
            100 * (change / scale if is_interaction(design) else np.arcsinh(change / scale))
        )

    def differs(scale: FloatArray) -> BoolArray:
        logs = np.log(scale) - np.nanmean(np.log(scale), axis=0)
        pull = mean_within(design.remove(shares(scale)), design.cells) * logs
        return np.asarray(design.test(pull).pvalue < alpha)

    of_subject = np.exp(mean_within(np.log(level), design.subject))
    widened = differs(level)
    scale = np.where(widened, of_subject, level)
    if design.rows().column > 0:
        scale = np.where(widened & differs(of_subject), np.nanmean(level, axis=0), scale)
    return shares(scale)
