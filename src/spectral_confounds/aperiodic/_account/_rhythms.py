"""Match the people's peaks, so that one person's alpha is compared with another's."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..._core import FloatArray, IntArray
from ._people import People
from ._types import OwnModels

_SCATTER = 0.08  # of its frequency: the SD of one rhythm's peak over people, 0.8 Hz for alpha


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

    member = np.where(there, valleys.searchsorted(account.peak_frequency), -1)
    belongs = member[:, :, np.newaxis] == np.arange(summits.size)[:, np.newaxis]
    highest = np.where(belongs, prominence[:, :, np.newaxis], -1.0).argmax(axis=-1)
    main = np.where(belongs.any(axis=-1), highest, -1)
    return Rhythms(summits, np.r_[freqs[0], valleys, freqs[-1]], member, main, prominence)
