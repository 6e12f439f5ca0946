"""Take a change in power apart, with room for a new rhythm at each frequency in turn."""

import numpy as np

from ..._core import BoolArray, FloatArray
from ._fit import smooth_curves
from ._linear import least_squares
from ._types import Account


def source_filters(
    account: Account, rhythms: FloatArray, own: BoolArray, bends: int
) -> dict[str, FloatArray]:
    """Return matrices, (n_people, n_freqs, n_freqs), that give each source's part of a change.

    The account has one channel. At each frequency, a rhythm that the fit has not found may change
    too: `rhythms` has its curve of height 1, (n_people, n_freqs, n_freqs). `own` flags the peaks
    that belong to each frequency, (n_people, n_freqs, n_peaks). The background's change
    is a polynomial of degree `bends`. The target is what the sources leave.
    """
    freqs = account.freqs
    background, curves = account.own_background[:, 0], account.peak_curves[:, 0]
    smooth = background[:, np.newaxis] * smooth_curves(freqs, bends)
    shapes = np.concatenate([smooth, account.peak_shapes[:, 0]], axis=1)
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

    first_peak, first_move = bends + 1, bends + 1 + curves.shape[1]
    return {
        "background": filter_of(slice(first_peak)),
        "flank": filter_of(slice(first_peak, first_move), ~own),
        "crossing": filter_of(slice(first_move, None)),
    }
