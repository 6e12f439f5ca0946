"""Split an effect on a band's power in dB among its sources.

Each source gets one value a recording, on which the design's effect is that source's part of the
usual effect. The parts add up to it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ..._core import BoolArray, FloatArray, IntArray
from ...stats import Design, finite_mean
from ._spectra import Band, band_weights
from ._split import Split

DB = 10 / math.log(10)
_SMOOTHING = 0.06  # SD over frequency: about half a rhythm's own, so it merges no two
# A rhythm that lies one SD inside the band has come down to 0.6 at the edge. One that is still at
# this share cannot be placed inside, as people's peaks scatter by more than it is from the edge.
_COMES_DOWN = 0.8
# A moving peak's loss and gain lie within this ratio of frequencies, or for slow ones these Hz.
# Theta and alpha lie further apart.
_FARTHEST_MOVE, _SLOW_MOVE = 1.5, 3.0


@dataclass(frozen=True)
class BandParts:
    """One band in one channel's recordings."""

    split: Split
    design: Design
    band: Band

    @cached_property
    def total(self) -> FloatArray:
        """Power in the band."""
        return self._sum(self.split.power)

    @cached_property
    def under(self) -> FloatArray:
        """The background's power in the band."""
        return self._sum(self.split.background)

    @cached_property
    def background(self) -> FloatArray:
        """The background's part."""
        return self.in_decibels(self.under[:, np.newaxis])[:, 0]

    @cached_property
    def level(self) -> FloatArray:
        """What the background's part would be if it had changed alike at every frequency."""
        logs = np.log(self.split.background[:, self.split.included]).mean(axis=1)
        return np.asarray(DB * (logs - self.typical(logs)) * self.typical(self.under / self.total))

    @cached_property
    def rhythms(self) -> FloatArray:
        """The part of all that stands above the background."""
        return self._sum(self._curves)

    @cached_property
    def crossing(self) -> FloatArray:
        """The part that peaks carry across the edges as they move or widen."""
        return self._sum(self._moves)

    @cached_property
    def flank(self) -> FloatArray:
        """The part that lies on the side of a change whose summit is not inside the band."""
        return self._sum((self._curves - self._moves) * self._foreign)

    @cached_property
    def own(self) -> FloatArray:
        """What is left of the rhythms' part after `crossing` and `flank`."""
        return self._sum((self._curves - self._moves) * ~self._foreign)

    @cached_property
    def shoulder(self) -> FloatArray:
        """The rhythms' part where the whole spectrum's change climbs out of the band."""
        summits = _summits(self._rise(self._whole))
        return self._sum(self._curves * self._outside(self.split.freqs[summits]))

    @cached_property
    def opposite(self) -> tuple[FloatArray, FloatArray]:
        """The lobes below and above the band that change the other way, each (2, n_recordings).

        The rows are the part beyond the edge, and the lobe weighted by its shape: a sharper test.

        Below, the whole spectrum is read: the background has few bins there, and follows a peak
        that moves into them. A true change of it grows toward the lowest bin, and does not count.
        """
        below, above = (0.0, self.band[0]), (self.band[1], math.inf)
        return self._opposite(self._whole, below), self._opposite(self._curves, above)

    def shared_with(self, band: Band) -> FloatArray:
        """Return the part of the rhythms that another band holds too."""
        low, high = max(band[0], self.band[0]), min(band[1], self.band[1])
        shared = band_weights(self.split.freqs, self.split.included, (low, max(low, high)))
        return np.asarray(self._curves @ shared)

    def in_decibels(self, parts: FloatArray) -> FloatArray:
        """Turn (n_recordings, k) parts of the total into values whose effect is their part in dB.

        Within a person, each is divided by the logarithmic mean of their totals. Between people,
        whose gains differ, ``d part / total = d share + share * d log total`` is used instead.
        """
        total, logs = self.total[:, np.newaxis], np.log(self.total)[:, np.newaxis]
        centred = logs - self.typical(logs)
        if not self.design.paired:
            return np.asarray(DB * (parts / total + self.typical(parts / total) * centred))
        spread, middle = self.typical(centred**2), np.exp(logs - centred)
        rise = self.typical(np.expm1(centred) * centred)
        factor = np.divide(rise, spread, out=np.ones_like(rise), where=spread > 0)
        return np.asarray(DB * parts / (middle * factor))

    def typical(self, values: FloatArray) -> FloatArray:
        """Return for each recording the mean, across the effect, of the recordings like it."""
        peers = self.design.subject if self.design.paired else self.design.cells // 2
        sums = np.zeros((peers.max() + 1, *values.shape[1:]))
        np.add.at(sums, peers[self.used], values[self.used])
        counts = np.bincount(peers[self.used], minlength=len(sums))
        return np.asarray((sums.T / np.where(counts, counts, np.nan)).T[peers])

    @cached_property
    def used(self) -> BoolArray:
        """The recordings that count."""
        return self.design.usable(np.isfinite(self.total))

    @cached_property
    def _curves(self) -> FloatArray:
        """The rhythms' part at each frequency, per hertz."""
        above = np.where(self.split.included, self.split.power - self.split.background, 0.0)
        return self.in_decibels(above)

    @cached_property
    def _whole(self) -> FloatArray:
        """The same with the background's part."""
        return self.in_decibels(np.where(self.split.included, self.split.power, 0.0))

    @cached_property
    def _mean(self) -> FloatArray:
        """The mean rhythms, weighted as their change is."""
        return np.maximum(finite_mean(self._curves[self.used]), 0)

    @cached_property
    def _peaks(self) -> FloatArray:
        """The summit in Hz of the mean rhythm to which each bin belongs."""
        return self.split.freqs[_summits(self._smooth(self._mean))]

    @cached_property
    def _moves(self) -> FloatArray:
        """What the peaks at the edges account for by shifting, and by widening at equal power."""
        freqs, mean = self.split.freqs, self._mean
        slope, moves = np.gradient(mean, freqs), np.zeros_like(self._curves)
        for peak in np.unique(self._peaks[self._edges]):
            hill = self._peaks == peak
            shapes = np.array([mean, slope, mean + (freqs - peak) * slope]) * hill
            sizes = self._smooth(self._curves * hill) @ np.linalg.pinv(self._smooth(shapes))
            moves += sizes[:, 1:] @ shapes[1:]
        return moves

    @cached_property
    def _foreign(self) -> BoolArray:
        """The bins from which the change climbs out of the band, or runs on into a neighbour."""
        freqs, change = self.split.freqs, np.abs(self._rise(self._curves))
        summits = _summits(change)
        at_edges = summits[self._edges]
        runs_on = np.interp(self.band, freqs, change) > _COMES_DOWN * change[at_edges]
        runs_on &= self._outside(self._peaks[self._edges])
        return self._outside(freqs[summits]) | np.isin(summits, at_edges[runs_on])

    @cached_property
    def _edges(self) -> IntArray:
        return np.array([np.abs(self.split.freqs - edge).argmin() for edge in self.band])

    def _rise(self, curves: FloatArray) -> FloatArray:
        """Return the smoothed effect on curves, positive in the direction of the band's own."""
        sign = math.copysign(1.0, self.design.estimate(self.rhythms))
        return sign * self._smooth(self.design.estimate(curves))

    def _opposite(self, curves: FloatArray, beyond: Band) -> FloatArray:
        freqs, change = self.split.freqs, self._rise(curves)
        summit = freqs[np.where(self._outside(freqs), -np.inf, change).argmax()]
        reach = np.maximum((_FARTHEST_MOVE - 1) * np.minimum(freqs, summit), _SLOW_MOVE)
        near = (np.abs(freqs - summit) <= reach) & (freqs > freqs[0])
        bins = near[_summits(-change)] & (change < 0) & self.split.included
        side = (freqs > summit) == (beyond[0] > 0)
        core = -change * bins * side * np.gradient(freqs)
        return np.asarray(np.array([band_weights(freqs, bins, beyond), core]) @ curves.T)

    def _outside(self, freqs: FloatArray) -> BoolArray:
        return np.asarray((freqs < self.band[0]) | (freqs > self.band[1]))

    def _sum(self, curves: FloatArray) -> FloatArray:
        weights = band_weights(self.split.freqs, self.split.included, self.band)
        return np.asarray(curves[:, weights > 0] @ weights[weights > 0])

    def _smooth(self, curves: FloatArray) -> FloatArray:
        return np.asarray(curves @ _smoother(self.split.freqs.tobytes(), self.band))


@lru_cache(maxsize=2)  # a ratio's two bands, which all of a map's channels share
def _smoother(freq_bytes: bytes, band: Band) -> FloatArray:
    freqs = np.frombuffer(freq_bytes)
    sd = np.minimum(_SMOOTHING * freqs, (band[1] - band[0]) / 4)
    kernel = np.exp(-0.5 * ((freqs[:, np.newaxis] - freqs) / sd) ** 2)
    return np.asarray(kernel / kernel.sum(axis=0))


def _summits(curve: FloatArray) -> IntArray:
    """Return for each bin the local maximum that is reached by climbing from it."""
    padded = np.r_[-np.inf, np.nan_to_num(curve), -np.inf]
    higher = np.argmax([padded[1:-1], padded[:-2], padded[2:]], axis=0)
    summits: IntArray = np.arange(curve.size) + np.array([0, -1, 1])[higher]
    for _ in range(curve.size.bit_length()):
        summits = summits[summits]
    return summits
