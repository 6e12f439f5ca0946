"""Work over many time series, a cache-sized chunk at a time."""

import math
from collections.abc import Callable
from typing import Any, Literal, TypeAlias

import numpy as np

from ._memory import check_memory
from ._mixups import is_noise_free
from ._types import AnyArray, BoolArray, FloatArray
from ._warning import warn
from ._workers import map_tasks

__all__ = [
    "Detrend",
    "clean_series",
    "map_series",
    "name_first",
    "take_rows",
    "warn_unusable",
]

Detrend: TypeAlias = Literal["linear", "constant"] | None

_CHUNK_SAMPLES = 2**16
# No working amplifier gives the same value this many times running.
_STALL_SAMPLES = 64
# A signal takes its extreme value no more often than the next few values together, even if it is
# coarsely digitised. Clipping piles samples up there.
_NEXT_VALUES, _PILE_UP = 4, 2
_SAME_LEVEL = 1e-6  # of a series' range: the cycles of a simulated wave differ by rounding
_HARMLESS_CLIPPING = 0.01  # of a series' samples


def take_rows(data: AnyArray, start: int, stop: int) -> AnyArray:
    """Return ``data.reshape(-1, n_times)[start:stop]``, copying those rows at most."""
    if data.ndim <= 2 or data.flags.c_contiguous:
        return data.reshape(-1, data.shape[-1])[start:stop]
    rows = np.arange(start, min(stop, math.prod(data.shape[:-1])))
    taken: AnyArray = data[np.unravel_index(rows, data.shape[:-1])]
    return taken


def clean_series(data: AnyArray, detrend: Detrend = "linear") -> tuple[FloatArray, BoolArray]:
    """Return a detrended float64 copy, and which series are flat or not finite (set to zero)."""
    from ._clean_kernel import clean_rows

    check_memory(data.shape, "Pass fewer trials, or shorter ones.", what="A copy in float64")
    series = np.array(data, dtype=np.float64, order="C")
    unusable = np.empty(series.shape[:-1], dtype=bool)
    rows = series.reshape(unusable.size, series.shape[-1])
    clean_rows(rows, detrend == "linear", detrend is not None, unusable.reshape(-1))
    return series, unusable


def name_first(flags: BoolArray, name: str) -> str:
    """Write the first flagged position as an index expression, like ``data[3, 1]``."""
    if flags.ndim == 0:
        return name
    return f"{name}[{', '.join(map(str, np.argwhere(flags)[0]))}]"


def warn_unusable(unusable: BoolArray, name: str, data: AnyArray | None = None) -> None:
    """Give the one warning for flat or non-finite series, or else for faults in `data`."""
    if unusable.any():
        warn(
            f"{name_first(unusable, name)} is flat or holds NaN or infinity "
            f"({unusable.sum()} of {unusable.size} series), so results that depend on it are NaN. "
            "Drop or repair such trials and channels first."
        )
    elif data is not None and (stall := _first_stall(data)):
        index, length = stall
        where = f"{name}[{', '.join(map(str, index))}]" if index else name
        warn(
            f"{where} holds one value for {length} samples running, as padding, a dropout or "
            "clipping leaves. Results that reach into that stretch are wrong: crop it, or drop "
            "the trial."
        )
    elif data is not None and (clipped := _clipped_shares(data)).any():
        warn(
            f"{name_first(clipped > 0, name)} seems clipped: {clipped[clipped > 0][0]:.0%} of its "
            f"samples lie at its largest or smallest value ({np.count_nonzero(clipped)} of "
            f"{clipped.size} series). Clipping lowers rhythms and adds power at high frequencies. "
            "Drop such trials or channels."
        )


def _clipped_shares(data: AnyArray) -> FloatArray:
    """Return the share of each series' samples that are piled up at its limits, or 0."""
    shares = np.zeros(math.prod(data.shape[:-1]))
    fewest = max(_PILE_UP * _NEXT_VALUES, _HARMLESS_CLIPPING * data.shape[-1])
    step = max(1, _CHUNK_SAMPLES // data.shape[-1])
    for start in range(0, shares.size, step):
        rows = take_rows(data, start, start + step)
        for limit in (np.max, np.min):
            at_limit = rows == limit(rows, axis=1, keepdims=True)
            if np.count_nonzero(at_limit) - len(rows) < fewest - 1:  # the usual case, found quickly
                continue
            for row in np.flatnonzero(at_limit.sum(axis=1) > fewest):
                shares[start + row] += _piled_up(rows[row], limit is np.max)
    return shares.reshape(data.shape[:-1])


def _piled_up(series: AnyArray, at_top: bool) -> float:
    """Return the share of samples at one limit, if they are more than a signal would leave."""
    values = series.astype(np.float64)
    if not 0 < (span := np.ptp(values)) < np.inf:
        return 0.0
    levels = np.round((values - values.min()) / (_SAME_LEVEL * span))
    counts = np.unique(levels, return_counts=True)[1]
    at_limit, *inside = (counts[::-1] if at_top else counts)[: 1 + _NEXT_VALUES]
    if len(inside) < _NEXT_VALUES or at_limit <= _PILE_UP * sum(inside):
        return 0.0
    if is_noise_free(values):  # a simulated pulse rests at its limit
        return 0.0
    return float(at_limit / series.size)


def _first_stall(data: AnyArray) -> tuple[tuple[int, ...], int] | None:
    """Return the first series with a long run of one value, and the run's length."""
    sparse = data[..., :: _STALL_SAMPLES // 4]  # any such run covers four of these
    same = sparse[..., 1:] == sparse[..., :-1]
    suspects = (same[..., 2:] & same[..., 1:-1] & same[..., :-2]).any(axis=-1)
    for index in map(tuple, np.argwhere(suspects)):
        series = data[index]
        changes = np.flatnonzero(series[1:] != series[:-1])
        longest = int(np.diff(changes, prepend=-1, append=series.size - 1).max())
        if longest >= _STALL_SAMPLES:
            return index, longest
    return None


def map_series(
    function: Callable[[FloatArray], AnyArray],
    data: AnyArray,
    *,
    out_shape: tuple[int, ...] | None = None,
    dtype: Any = np.float64,
    detrend: Detrend = "linear",
    chunk_rows: int | None = None,
    name: str = "data",
    remedy: str = "Pass fewer series at a time.",
    n_jobs: int = 1,
    progress: bool | None = None,
) -> AnyArray:
    """Apply `function`, ``(n_rows, n_times) -> (n_rows, *out_shape)``, to checked series.

    `function` owns the detrended float64 rows that it gets. Flat and non-finite series never
    reach it: they give NaN and one warning. The result is ``(..., *out_shape)``, by default
    shaped like `data`.
    """
    leading, n_times = data.shape[:-1], data.shape[-1]
    out_shape = (n_times,) if out_shape is None else out_shape
    check_memory((*leading, *out_shape), remedy, itemsize=np.dtype(dtype).itemsize)
    n_rows = math.prod(leading)
    step = chunk_rows or max(1, _CHUNK_SAMPLES // n_times)
    result = np.empty((n_rows, *out_shape), dtype=dtype)
    unusable = np.empty(n_rows, dtype=bool)

    def fill(start: int) -> None:
        rows = slice(start, start + step)
        series, bad = clean_series(take_rows(data, rows.start, rows.stop), detrend)
        unusable[rows] = bad
        if not bad.any():
            result[rows] = function(series)
            return
        result[rows] = np.nan
        if not bad.all():
            result[rows][~bad] = function(series[~bad])

    list(map_tasks(fill, range(0, n_rows, step), n_jobs=n_jobs, progress=progress, local=True))
    warn_unusable(unusable.reshape(leading), name, data)
    return result.reshape((*leading, *out_shape))
