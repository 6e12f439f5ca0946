"""Spectra of the stretches that lie between a recording's NaNs."""

import math

import numpy as np

from ..._core import (
    AnyArray,
    FloatArray,
    IntArray,
    check_memory,
    clean_series,
    map_tasks,
    name_first,
    take_rows,
    warn,
    warn_unusable,
)
from ._result import Spectrum, one_if_alike
from ._welch import MEMORY_REMEDY, Welch


def intact_spectrum(
    welch: Welch, series: AnyArray, *, n_jobs: int, progress: bool | None
) -> Spectrum:
    """Average the segments that fit between the gaps; none reaches across one."""
    leading = series.shape[:-1]
    check_memory((*leading, welch.freqs.size), MEMORY_REMEDY)
    power = np.full((math.prod(leading), welch.freqs.size), np.nan)
    n_segments = np.zeros(len(power), dtype=np.intp)
    n_averages = np.full(len(power), welch.effective_averages(np.array([1])))

    def fill(row: int) -> None:
        stretches = _stretches(take_rows(series, row, row + 1)[0], welch)
        if stretches:
            counts: IntArray = welch.count(np.array([each.size for each in stretches]))
            densities = [welch.density(each[np.newaxis])[0] for each in stretches]
            power[row] = np.average(densities, axis=0, weights=counts)
            n_segments[row], n_averages[row] = counts.sum(), welch.effective_averages(counts)

    list(map_tasks(fill, range(len(power)), n_jobs=n_jobs, progress=progress, local=True))
    empty = (n_segments == 0).reshape(leading)
    if empty.any():
        first = series[tuple(np.argwhere(empty)[0])]
        has_rest = np.unique(first[np.isfinite(first)]).size > 1
        warn(
            f"{name_first(empty, 'data')} is flat or has no {welch.length / welch.sfreq:g} s "
            f"without NaN ({empty.sum()} of {empty.size} series), so its spectrum is NaN, and a "
            f"mean over trials leaves it out.{' A shorter segment may fit.' * has_rest}"
        )
    else:
        warn_unusable(empty, "data", series)  # a dropout that was not marked
    return welch.describe(
        power.reshape(*leading, -1),
        one_if_alike(n_averages.reshape(leading)),
        one_if_alike(n_segments.reshape(leading)),
    )


def _stretches(row: AnyArray, welch: Welch) -> list[FloatArray]:
    """Return the detrended finite stretches that hold a segment and are not flat."""
    edges = np.flatnonzero(np.diff(np.isfinite(row), prepend=False, append=False)).reshape(-1, 2)
    long_enough = edges[edges[:, 1] - edges[:, 0] >= welch.length]
    cleaned = (clean_series(row[start:stop], welch.detrend) for start, stop in long_enough)
    return [stretch for stretch, flat in cleaned if not flat]
