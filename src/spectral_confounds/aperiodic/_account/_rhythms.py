"""Match the people's peaks, so that one person's alpha is compared with another's."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._core import FloatArray, IntArray
from ._people import People
from ._types import OwnModels

_SCATTER = 0.08  # of its frequency: the SD of one rhythm's peak over people, 0.8 Hz for alpha
_FARTHEST_MOVE = 1.5  # as a ratio of frequencies; theta and alpha lie further apart
_LEAST_SHARED = 0.2  # two rhythms that come and go independently share more of their people


@dataclass(frozen=True)
class Rhythms:
    """The rhythms that a study's people have in common."""

    frequency: FloatArray  # (n_rhythms,): the typical one of each, in Hz and ascending
    borders: FloatArray  # (n_rhythms + 1,): the valleys between them, and the range's ends
    member: IntArray  # (n_people, n_channels, n_peaks): the rhythm of each peak; -1 for no peak
    main: IntArray  # (n_people, n_channels, n_rhythms): each rhythm's highest peak; -1 for none
    prominence: FloatArray  # like member: each peak's height over the background, in log power


def match_rhythms(account: OwnModels, people: People) -> Rhythms:
    """Find the hills on which the peaks of all people and channels pile up."""
    freqs = account.freqs
    first_rows = people.first_rows
    tops = account.peak_curves.argmax(axis=-1)
    height = account.peak_curves.max(axis=-1) / np.take_along_axis(account.own_background, tops, -1)
    there = (
        np.isfinite(account.peak_frequency) & people.included[first_rows, np.newaxis, np.newaxis]
    )
    prominence = np.where(there, np.log1p(height), 0.0)

    grid = np.geomspace(freqs[0], freqs[-1], 200)
    centres = np.log(account.peak_frequency[there])
    edges = np.log(np.r_[grid[0] / 2, np.sqrt(grid[1:] * grid[:-1]), 2 * grid[-1]])
    piled = np.histogram(centres, edges, weights=prominence[there])[0]
    steps = _SCATTER / np.log(grid[1] / grid[0])
    density = ndimage.gaussian_filter1d(piled, steps, mode="constant", truncate=grid.size / steps)
    rising = np.r_[True, np.diff(density) > 0, False]
    summits = grid[rising[:-1] & ~rising[1:]]
    valleys = grid[~rising[:-1] & rising[1:]]

    def assign(valleys: FloatArray) -> tuple[IntArray, FloatArray]:
        """Return each peak's hill, and its prominence on each hill; -1 on the others."""
        member = np.where(there, valleys.searchsorted(account.peak_frequency), -1)
        belongs = member[:, :, np.newaxis] == np.arange(valleys.size + 1)[:, np.newaxis]
        return member, np.where(belongs, prominence[:, :, np.newaxis], -1.0)

    strength = np.maximum(assign(valleys)[1].max(axis=-1), 0).reshape(-1, summits.size)
    summits, valleys = _join_exclusive(summits, valleys, strength)
    member, on_hill = assign(valleys)
    main = np.where(on_hill.max(axis=-1) >= 0, on_hill.argmax(axis=-1), -1)
    return Rhythms(summits, np.r_[freqs[0], valleys, freqs[-1]], member, main, prominence)


def _join_exclusive(
    summits: FloatArray, valleys: FloatArray, strength: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Join close hills on which people have one peak or the other, as a slowed alpha makes them.

    `strength` is each person's prominence on each hill, (n, n_hills).
    """
    totals = strength.sum(axis=0)
    shared = np.minimum(strength[:, :-1], strength[:, 1:]).sum(axis=0)
    exclusive = shared < _LEAST_SHARED * np.minimum(totals[:-1], totals[1:])
    joined = exclusive & (summits[1:] < _FARTHEST_MOVE * summits[:-1])
    rhythm = np.r_[0, np.cumsum(~joined)]
    weights = np.where(totals > 0, totals, 1.0)
    return np.bincount(rhythm, weights * summits) / np.bincount(rhythm, weights), valleys[~joined]
