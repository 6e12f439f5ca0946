"""The median of several sliding medians."""

import math
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    AnyArray,
    FloatArray,
    IntArray,
    check_array,
    check_memory,
    check_series,
    check_sfreq,
    map_tasks,
    round_half_up,
    warn_unusable,
)
from ._plan import LANE_BYTES, Pieces, cut_rows

__all__ = ["median_of_medians"]

MEDIAN_WIDTHS = tuple(np.linspace(0.01, 0.4, 10).tolist())
_TASK_SAMPLES = 2**17
_ALL = slice(None)


def median_of_medians(
    data: ArrayLike, sfreq: float, *, median_widths: ArrayLike = MEDIAN_WIDTHS
) -> FloatArray:
    """Remove phase slips from a raw frequency estimate with several median filters.

    Each filter runs on the raw values; their outputs are then joined by a median. Windows are
    clipped to the values that exist, and an even count gives the mean of the middle two.

    Parameters
    ----------
    data : array_like, shape (..., n_times - 1)
        The output of `phase_derivative`; value ``i`` belongs to sample ``i``.
    sfreq : float
        Sampling rate in Hz.
    median_widths : array_like, shape (n_widths,)
        Full widths in seconds; by default ten, evenly from 0.01 to 0.4.

    Returns
    -------
    ndarray, shape (..., n_times)
        One value longer than `data`, as the last sample gets an estimate too.

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> raw = np.full(255, 10.0)
    >>> raw[100] = 90.0  # a phase slip
    >>> smooth = sc.freqslide.median_of_medians(raw, 256)
    >>> print(smooth.shape, smooth.max())
    (256,) 10.0
    """
    sfreq = check_sfreq(sfreq)
    series = check_series(data, sfreq)
    check_memory(series.shape, "Pass fewer series at a time.")
    values = series.astype(np.float64, order="C")
    halves = half_widths(median_widths, sfreq)
    unusable = np.asarray(~np.isfinite(values).all(axis=-1))
    values[unusable] = 0.0
    smooth = filter_rows(values.reshape(-1, values.shape[-1]), halves)
    smooth = smooth.reshape(*values.shape[:-1], -1)
    smooth[unusable] = np.nan
    warn_unusable(unusable, "data")
    return smooth


def half_widths(median_widths: Any, sfreq: float) -> IntArray:
    """Return the half-widths in samples of median filters given in seconds."""
    widths = np.atleast_1d(check_array(median_widths, "median_widths"))
    if widths.ndim != 1 or not ((widths >= 0) & (widths < 10)).all():
        raise ValueError(
            f"median_widths={median_widths!r} must list widths from 0 to under 10, in seconds. "
            "If these are milliseconds, divide them by 1000."
        )
    return np.array([round_half_up(float(width) / 2 * sfreq) for width in widths], dtype=np.intp)


def filter_rows(
    values: FloatArray, halves: IntArray, n_jobs: int = 1, *, samples: slice = _ALL
) -> FloatArray:
    """Return the median of medians, (n_rows, n + 1), of finite rows of n values.

    A run of `samples` costs less than all of them, if no end clips its windows.
    """
    n_rows, n = values.shape
    tasks = []
    for pieces in cut_rows(n, tuple(halves.tolist()), range(n + 1)[samples]):
        total, n_lanes = n_rows * len(pieces.starts), pieces.n_lanes
        size = n_lanes * math.ceil(_TASK_SAMPLES / (n_lanes * pieces.plan.length))
        tasks += [(pieces, first, min(size, total - first)) for first in range(0, total, size)]
    smooth = np.empty((n_rows, n + 1))
    fill = partial(_fill, np.require(values, requirements=["C", "W"]), smooth)
    list(map_tasks(fill, tasks, n_jobs=n_jobs, progress=False, local=True))
    return smooth[:, samples]


def _fill(values: FloatArray, out: FloatArray, task: tuple[Pieces, int, int]) -> None:
    """Filter some pieces of one kind, given the first one's number and their count."""
    from ._median_kernel import filter_pieces, make_keys

    (starts, plan, rank_type, n_lanes, route, halves), first, count = task
    rows, numbers = np.divmod(np.arange(first, first + count), len(starts))
    places = np.column_stack([rows, starts[numbers]]).astype(np.uintp)
    # Short keys sort twice as fast, and have room for a byte of position.
    keys = np.empty((count, plan.length), np.float32 if rank_type == np.uint8 else np.float64)
    bits, mask = keys.view(f"i{keys.itemsize}"), (1 << (plan.length - 1).bit_length()) - 1
    make_keys(values, places, mask, keys, bits)
    keys.sort(axis=-1)

    n_widths, n_edges, _ = plan.edge_pairs.shape
    ranks = _aligned_lanes(plan.length, n_lanes, rank_type)
    medians = _aligned_lanes(2 * (n_widths * plan.n_centres + plan.length) + 1, n_lanes, rank_type)
    ordered, edges = np.empty((n_lanes, plan.length)), np.empty((n_widths, n_lanes * n_edges))
    flat = medians.ravel(), edges.ravel()
    filter_pieces(
        values, places, mask, bits, plan, route, halves, ranks, medians, ordered, *flat, out
    )


def _aligned_lanes(n_rows: int, n_lanes: int, dtype: np.dtype[np.unsignedinteger]) -> AnyArray:
    """Start on a cache line, or each vector load would straddle two."""
    spare = np.empty(n_rows * n_lanes + LANE_BYTES, dtype)
    skip = -spare.ctypes.data % LANE_BYTES // spare.itemsize
    return spare[skip : skip + n_rows * n_lanes].reshape(n_rows, n_lanes)
