"""The frequencies and times of a map."""

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    FloatArray,
    Pair,
    check_axis,
    check_periods,
    check_seconds,
    check_window,
    epoch_times,
    within,
)
from .._cycles import usual_cycles
from .._power import check_wavelets, edge_zone
from ._meter import Meter

_USUAL_FREQS = 40 * 2 ** (np.arange(-39, 1) / 9)  # nine an octave, from 2 Hz
_ALWAYS_FROM = 4.2  # Hz: a default map reaches down to here, so that theta and alpha have a flank
_FEWEST_FREQS, _NARROWEST = 10, 4.0  # a ratio: a band, and the background on either side


def plan_grid(
    n_times: int,
    sfreq: float,
    tmin: float,
    baseline: Pair,
    window: Pair | None,
    step: float,
    freqs: ArrayLike | None,
    n_cycles: ArrayLike | None,
) -> tuple[Meter, FloatArray]:
    """Choose what the user left open, so that no wavelet reaches beyond the epochs."""
    every = epoch_times(n_times, sfreq, tmin)
    decim = max(1, round(check_seconds(step, "step", n_times / sfreq, above=0) * sfreq))
    times = every[::decim]
    if baseline is not None:
        check_window(baseline, every, "baseline")  # so that an error gives the epoch's own ends
    if window is None and baseline is not None:
        before, after = check_window(baseline, times, "baseline"), None
    else:
        before, after = check_periods(baseline, window, times)
    start, stop = times[before][[0, -1]]
    room = min(start - every[0], (every[-1] - stop) / 2)
    if after is not None:
        room = min(
            min(start, times[after.start]) - every[0], every[-1] - max(stop, times[after][-1])
        )

    if freqs is None:
        if n_cycles is not None and np.ndim(n_cycles):
            raise ValueError("n_cycles has a value for each frequency, so it needs freqs.")
        axis = _USUAL_FREQS[0.4 * sfreq >= _USUAL_FREQS]
        axis = axis[(edge_zone(axis, _cycles(axis, n_cycles)) <= room) | (axis >= _ALWAYS_FROM)]
    else:
        axis = check_axis(freqs, "freqs")
    widths = check_wavelets(n_times, sfreq, axis, _cycles(axis, n_cycles), "amplitude").widths
    cycles = 2 * np.pi * axis * widths
    require_room(axis, "Pass more freqs, or use check_effect for one band.")
    zone = float(edge_zone(axis, cycles).max())
    if after is None:
        after = slice(before.stop, within(times, -np.inf, every[-1] - zone).stop)
    if after.stop - after.start < 2:
        raise ValueError(
            f"The map would have fewer than two times: it runs from the baseline's end, or the "
            f"window's start, in steps of {step:g} s to {every[-1] - zone:.3g} s at the latest. "
            "Pass a longer window or a smaller step."
        )
    first, second = ((float(times[p.start]), float(times[p.stop - 1])) for p in (before, after))
    return Meter(sfreq, float(tmin), first, second, axis, cycles, axis[0], decim), times[after]


def _cycles(freqs: FloatArray, n_cycles: ArrayLike | None) -> ArrayLike:
    return usual_cycles(freqs) if n_cycles is None else n_cycles


def require_room(freqs: FloatArray, remedy: str) -> None:
    if freqs.size < _FEWEST_FREQS or freqs[-1] < _NARROWEST * freqs[0]:
        span = f" from {freqs[0]:.3g} to {freqs[-1]:.3g} Hz" if freqs.size else ""
        raise ValueError(
            f"The map has {freqs.size} usable frequencies{span}, but following the background "
            f"takes at least {_FEWEST_FREQS}, over two octaves. {remedy}"
        )
