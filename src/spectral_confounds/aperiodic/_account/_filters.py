"""Take a change in power apart, with room for a new rhythm at each frequency in turn."""

import numpy as np

from ..._core import BoolArray, FloatArray
from ._fit import smooth_curves
from ._linear import least_squares
from ._types import Account


def source_filters(
    account: Account, bends: int, neighbours: FloatArray, rhythms: FloatArray, own: BoolArray
) -> dict[str, FloatArray]:
    """Return matrices, (n_people, n_freqs, n_freqs), that give each source's part of a change.

    The account has one channel, and its background changes by a polynomial of degree `bends`.
    Rhythms that the model has not found may change too; their curves have a height of 1. Those in
    `neighbours`, (n_neighbours, n_freqs), always do, and each frequency adds one from `rhythms`,
    (n_people, n_freqs, n_freqs). `own` flags the neighbours and then the peaks that belong to each
    frequency, (n_people, n_freqs, n_neighbours + n_peaks). The target is what the sources leave.
    """
    background = account.own_background[:, 0]
    smooth = background[:, np.newaxis] * smooth_curves(account.freqs, bends)
    neighbours = neighbours * background[:, neighbours.argmax(axis=-1), np.newaxis]
    shapes = np.concatenate([smooth, neighbours, account.peak_shapes[:, 0]], axis=1)
    weights = (account.weights / account.own_model**2)[:, 0]
    solve = least_squares(shapes, weights, n_free=bends + 1)

    # This equals a fit with one more shape for each frequency (the Frisch-Waugh theorem).
    unfound = rhythms * np.take_along_axis(background, rhythms.argmax(axis=-1), 1)[..., np.newaxis]
    mimicked = unfound @ solve.mT
    telling = (unfound - mimicked @ shapes) * weights[:, np.newaxis]
    amount = telling / (np.vecdot(telling, unfound) + 1)[..., np.newaxis]

    def filter_of(rows: slice, counted: BoolArray | bool = True) -> FloatArray:
        heights = shapes[:, rows].mT * counted
        taken_back = np.vecdot(heights, mimicked[..., rows])[..., np.newaxis] * amount
        return np.asarray(heights @ solve[:, rows] - taken_back)

    first_peak, first_move = bends + 1, bends + 1 + own.shape[-1]
    return {
        "background": filter_of(slice(first_peak)),
        "flank": filter_of(slice(first_peak, first_move), ~own),
        "crossing": filter_of(slice(first_move, None)),
    }
