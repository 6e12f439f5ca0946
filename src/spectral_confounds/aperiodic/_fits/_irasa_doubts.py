"""When IRASA's line misleads: peaks that stay in its curve, a bend, or a few artefacts."""

import math
from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._core import AnyArray, BoolArray, FloatArray, IntArray, clean_series, take_rows, warn
from ...stats import finite_mean
from ...stats._verdict import listed, outlying_trials
from .._model import DOUBTS, MISLEADING, Terms, decompose, exponent_policy, flattened_ends
from .._spectrum import Welch
from ._censored import least_squares_line

IRASA_DOUBTS = {
    "peaks": (
        "has peaks that stay in IRASA's background and tilt it, which moves the exponent. Widen "
        "freq_range far beyond strong rhythms (2 to 30 Hz for alpha), or use fit_additive"
    ),
    "floor": (
        "flattens or rises at the top of the range, as a noise floor or muscle activity makes it, "
        "so IRASA's line understates its fall. End freq_range lower, or use fit_additive with "
        "floor=True or muscle=True"
    ),
    "knee": (
        "flattens at the bottom of the range, so IRASA's line understates its fall. Start "
        "freq_range higher, or use fit_additive with knee=True"
    ),
    "unexplained": DOUBTS["unexplained"],
}

_TERMS = Terms(heavy_flanks=True)  # or a rhythm's flanks pass for a knee
_STEP = 0.08  # in log frequency: about a rhythm's SD
_NOISIEST = 0.2  # standard error of an exponent beyond which no fault would show
_FEWEST_BINS = 10  # a background that bends and one peak have 8 parameters
_FEWEST_SEGMENTS = 5  # among fewer, none stands out
_MOVED = 1.0  # dB at an end of the line: 0.1 in the exponent over 2 to 40 Hz
_CHUNK_SAMPLES = 2**16


def misleading_lines(
    freqs: FloatArray,
    power: FloatArray,
    n_averages: FloatArray,
    fitted: FloatArray,
    exponent: FloatArray,
    read: BoolArray,
) -> AnyArray:
    """Return the doubt of each line over `fitted`, given the spectra's bins that were `read`.

    The library's model follows a background under peaks and through bends, so it shows both.
    """
    doubt = np.full(len(power), "", dtype=np.array(list(IRASA_DOUBTS)).dtype)
    x = np.log(fitted)
    error = 1 / np.sqrt(n_averages * x.size * x.var())
    within = np.searchsorted(freqs, fitted)
    needed = np.r_[np.flatnonzero(read), within]
    clear = np.isfinite(exponent) & (error < _NOISIEST) & (power[:, needed] > 0).all(axis=1)
    # Bins are pooled for speed, but not across an excluded band.
    pools = np.floor(np.log(np.flatnonzero(read)) / _STEP) + np.cumsum(~read)[read]
    _, first, sizes = np.unique(pools, return_index=True, return_counts=True)
    if sizes.size < _FEWEST_BINS or not clear.any():
        return doubt
    centres = np.add.reduceat(freqs[read], first) / sizes
    pooled = np.add.reduceat(power[clear][:, read], first, axis=1) / sizes
    parts = decompose(
        centres,
        pooled,
        n_averages=n_averages[clear],
        precision=np.ones_like(pooled) * sizes,
        terms=_TERMS,
        lines=False,
        policy=exponent_policy(_TERMS),
    )
    logs = np.array([np.interp(x, np.log(centres), row) for row in np.log(parts.background)])
    middle = np.clip(np.searchsorted(x, (x[0] + x[-1]) / 2), 2, x.size - 2)
    whole, low, high = (
        -least_squares_line(x[part], logs[:, part])[1]
        for part in (slice(None), slice(middle), slice(middle, None))
    )
    error = 2 * error[clear]  # half the range tells its slope half as well
    floor, knee = flattened_ends(whole, low, high, error)
    gap = exponent[clear] - whole
    peaks = (parts.n_peaks > 0) & (np.abs(gap) > MISLEADING + error / 2)
    if peaks.any():  # a bend beyond the range can tilt that model, so one within it must agree
        rows = np.flatnonzero(clear)[peaks]
        inside = power[rows][:, within]
        plain = decompose(
            fitted, inside, n_averages=n_averages[rows], policy=exponent_policy(Terms())
        )
        peaks[peaks] = (exponent[rows] - plain.exponent) * np.sign(gap[peaks]) > MISLEADING / 2
    doubt[clear] = np.select([peaks, floor, knee], ["peaks", "floor", "knee"], "")
    return doubt


def find_artefacts(
    trials: AnyArray,
    averaged: bool,
    welch: Welch,
    fitted: FloatArray,
    background_of: Callable[[FloatArray], FloatArray],
    known: BoolArray,
) -> BoolArray:
    """Flag the `known` results whose line a few segments move, and warn of the first.

    `trials` is (n_trials, ..., n_times), and `background_of` takes spectra to curves at `fitted`.
    """
    flagged = np.zeros(known.shape, dtype=bool)
    count = welch.count(welch.n_times)
    if len(trials) * count < _FEWEST_SEGMENTS:
        return flagged
    x, said = np.log10(fitted), ""
    n_octaves = max(round(math.log2(fitted[-1] / fitted[0])), 1)
    edges = np.searchsorted(welch.freqs, np.geomspace(fitted[0], fitted[-1], n_octaves + 1))
    for index in map(tuple, np.argwhere(known & _unsteady(trials, welch, fitted))):
        windows = sliding_window_view(trials[:, *index], welch.length, axis=-1)[:, :: welch.hop]
        segments, unusable = clean_series(windows)
        if (~unusable).sum() < _FEWEST_SEGMENTS:
            continue
        power = welch.density(segments[~unusable])
        odd = outlying_trials(np.add.reduceat(power[:, : edges[-1]], edges[:-1], axis=1))
        if not 0 < odd.size < len(power):
            continue
        means = np.array([power.mean(axis=0), np.delete(power, odd, axis=0).mean(axis=0)])
        offset, slope = least_squares_line(x, np.log10(background_of(means)))
        moved = 10 * np.abs(offset[0] - offset[1] + (slope[0] - slope[1]) * x[[0, -1]]).max()
        flagged[index] = moved > _MOVED
        if flagged[index] and not said:
            where = _name_segments(np.argwhere(~unusable)[odd], index, averaged, welch)
            said = (
                f"Some segments have far more power than the rest, as artefacts do: {where}. They "
                f"move IRASA's line by up to {moved:.1f} dB, and its exponent by "
                f"{slope[1] - slope[0]:+.2f}"
            )
    if said:
        others = f" ({flagged.sum()} of {flagged.size} spectra have such)" * (flagged.ndim > 0)
        warn(
            f"{said}{others}. Drop them, or set them to NaN and pass skip_nan=True. The fit's "
            "doubt is 'artefacts'."
        )
    return flagged


def _unsteady(trials: AnyArray, welch: Welch, fitted: FloatArray) -> BoolArray:
    """Flag the series whose power varies enough at an end of the range to be worth a search.

    Differences over half a cycle tell that power at a small part of the cost of spectra.
    """
    lags = np.clip(welch.sfreq / (2 * fitted[[0, -1]]), 1, welch.length // 4).astype(np.intp)
    stride = max(min(lags[0], welch.hop // 16) // 4, 1)
    size = welch.hop // stride
    n_blocks = (welch.n_times - lags[0]) // (size * stride)
    stop, n_rows = n_blocks * size * stride, math.prod(trials.shape[:-1])
    power, step = np.empty((n_rows, 2, n_blocks)), max(1, _CHUNK_SAMPLES * stride // welch.n_times)
    with np.errstate(all="ignore"):  # gaps and flat stretches are left out of both means
        for start in range(0, n_rows, step):
            rows = take_rows(trials, start, start + step)
            early = rows[:, :stop:stride].astype(np.float64)
            for end, lag in enumerate(lags):
                steps = (rows[:, lag : lag + stop : stride] - early).reshape(len(rows), -1, size)
                power[start : start + step, end] = np.vecdot(steps, steps)
        power = np.moveaxis(power.reshape(*trials.shape[:-1], 2, n_blocks), 0, -1)
        power = power.reshape(*power.shape[:-2], -1)
        excess = np.log10(finite_mean(power, -1)) - finite_mean(np.log10(power), -1)
    return np.asarray((10 * excess > _MOVED).any(axis=-1))


def _name_segments(places: IntArray, index: tuple[int, ...], averaged: bool, welch: Welch) -> str:
    """Name segments, given as (trial, number): by their trials, or by their times in a series."""
    inner = [str(k) for k in index]
    if averaged:
        return listed([f"data[{', '.join([str(k), *inner])}]" for k in np.unique(places[:, 0])], 4)
    times = (places[:, 1] * welch.hop + welch.length / 2) / welch.sfreq
    name = f"data[{', '.join(inner)}]" if inner else "data"
    return f"{name} around {listed([f'{time:.5g} s' for time in times], 4)}"
