"""What is measured in each trial: sliding frequency and band power."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from ..._core import (
    AnyArray,
    FloatArray,
    Pair,
    by_position,
    check_axis,
    check_band,
    check_choice,
    check_group,
    check_window,
    map_series,
    within,
)
from ...aperiodic import HannWindows, hann_windows
from .._range import FEWEST_CYCLES
from .._sliding import (
    MEDIAN_WIDTHS,
    check_filter_fits,
    chunk_rows,
    filter_rows,
    half_widths,
    narrowband_analytic,
    phase_steps,
    plateau_filter,
)

FEWEST_TRIALS = 10
STEP = 0.02
_HANN_SECONDS = 0.5
_LONGEST_TRIAL = 300.0
_SHORTEST_WINDOW = 0.5


@dataclass(frozen=True)
class Trials:
    """Means over a window, ``(n_trials, ...)``, and courses with a last axis of `times`."""

    frequency: FloatArray
    power: FloatArray
    times: FloatArray
    frequency_course: FloatArray
    power_course: FloatArray


def trial_order(n_trials: int, trial_numbers: Any, onsets: Any) -> FloatArray:
    """Return each trial's place in the session: in hours given onsets, otherwise in trials."""
    if onsets is None:
        numbers = np.arange(1, n_trials + 1) if trial_numbers is None else trial_numbers
        return check_axis(numbers, "trial_numbers", n_trials)
    if trial_numbers is not None:
        raise ValueError("Pass onsets or trial_numbers, not both. Onsets give slopes an hour.")
    seconds = check_axis(onsets, "onsets", n_trials)
    if (gap := np.median(np.diff(seconds))) > _LONGEST_TRIAL and np.ptp(seconds) > 2 * 3600:
        raise ValueError(
            f"onsets are {gap:g} apart, but trials over {_LONGEST_TRIAL:g} s apart are unlikely. "
            "Onsets are in seconds: divide milliseconds by 1000, and samples by the recording's "
            "rate. For any other unit, pass them as trial_numbers."
        )
    return seconds / 3600


def for_each_subject(values: Any, name: str, n_subjects: int) -> Any:
    """Return a sequence with one item a subject; None stands for None throughout."""
    if values is None:
        return [None] * n_subjects
    values = by_position(values)
    if check_group(values, name, min_subjects=0) != n_subjects or np.isscalar(values[0]):
        raise ValueError(
            f"{name} has {len(values)} items, but it must hold one array for each of the "
            f"{n_subjects} subject(s)."
        )
    return values


def check_same_shape(arrays: list[AnyArray], what: str) -> None:
    """Refuse subjects whose summaries cannot be stacked."""
    for index, array in enumerate(arrays):
        if array.shape != arrays[0].shape:
            raise ValueError(
                f"group[{index}] gives {what} of shape {array.shape}, but group[0] gives "
                f"{arrays[0].shape}. All subjects need the same channels and epoch length."
            )


def channel_mean(values: FloatArray) -> FloatArray:
    """Average ``(n_trials, ...)`` over the channels that are complete; NaN if none is."""
    columns = values.reshape(len(values), -1)
    columns = columns[:, np.isfinite(columns).all(axis=0)]
    return columns.mean(axis=1) if columns.size else np.full(len(values), np.nan)


def crop(epochs: AnyArray, sfreq: float, band: Pair, times: FloatArray, window: Any) -> AnyArray:
    """Return a view of the window, which must be long enough for a spectrum of the band."""
    check_filter_fits(times.size, sfreq, band)
    cropped = epochs[..., check_window(window, times)]
    needed = max(_SHORTEST_WINDOW, FEWEST_CYCLES / check_band(band)[0], 16 / sfreq)
    if cropped.shape[-1] < needed * sfreq:
        raise ValueError(
            f"window={window} spans {cropped.shape[-1] / sfreq:.2g} s, but a spectrum of this band "
            f"needs at least {needed:.2g} s. Widen it, or use longer epochs."
        )
    return cropped


def measure_trials(
    epochs: AnyArray,
    sfreq: float,
    band: Pair,
    times: FloatArray,
    window: Any,
    *,
    resolve: Any = None,
    power_method: str = "hann",
    n_jobs: int = 1,
    progress: bool | None = False,
) -> Trials:
    """Average frequency and power over `window`, and follow them in steps over `resolve`."""
    by_hann = check_choice(power_method, "power_method", ("hann", "hilbert")) == "hann"
    check_filter_fits(times.size, sfreq, band)
    taps, halves = plateau_filter(sfreq, band), half_widths(MEDIAN_WIDTHS, sfreq)
    samples = check_window(window, times)
    hann = band_windows(times, sfreq, band)
    averaged = windows_inside(hann, times, window, "window") if by_hann else slice(0, 0)
    followed = slice(0, 0) if resolve is None else windows_inside(hann, times, resolve, "resolve")
    steps = hann.times[followed]
    # Only what the medians of the wanted samples reach is carried past the filter.
    wanted = [
        samples.start,
        samples.stop,
        *np.searchsorted(times, steps[[0, -1] if steps.size else []]),
    ]
    reach = int(halves.max()) + math.ceil(STEP * sfreq) + 1
    part = slice(max(0, min(wanted) - reach), max(wanted) + reach)
    samples = slice(samples.start - part.start, samples.stop - part.start)
    bins = _bin_means(times[part], steps)
    used = [span for span in (averaged, followed) if span.stop > span.start] or [slice(0, 0)]
    needed = slice(min(span.start for span in used), max(span.stop for span in used))

    def measure(rows: FloatArray) -> FloatArray:
        real, imag = (values[:, part] for values in narrowband_analytic(rows, taps))
        frequency = filter_rows(phase_steps(real, imag, sfreq), halves)
        if by_hann:
            power = np.empty((len(rows), hann.times.size))
            power[:, needed] = hann.select(needed).power(rows).mean(axis=1)
            mean_power, course = power[:, averaged].mean(axis=1), power[:, followed]
        else:
            envelope = real**2 + imag**2
            mean_power, course = envelope[:, samples].mean(axis=1), envelope @ bins
        mean_frequency = frequency[:, samples].mean(axis=1)
        return np.column_stack([mean_frequency, mean_power, frequency @ bins, course])

    found = map_series(
        measure,
        epochs,
        out_shape=(2 + 2 * steps.size,),
        chunk_rows=chunk_rows(times.size),
        name="epochs",
        remedy="Pass fewer channels at a time, or resolve a shorter span.",
        n_jobs=n_jobs,
        progress=progress,
    )
    frequency_course, power_course = np.split(found[..., 2:], 2, axis=-1)
    return Trials(found[..., 0], found[..., 1], steps, frequency_course, power_course)


def band_windows(times: FloatArray, sfreq: float, band: Pair) -> HannWindows:
    """Return the paper's Hann windows, at frequencies at most 1 Hz apart across the band."""
    low, high = check_band(band, sfreq)
    freqs = np.linspace(low, high, math.ceil(high - low) + 1)
    return hann_windows(times, sfreq, freqs, max(_HANN_SECONDS, 2 / low), STEP)


def windows_inside(hann: HannWindows, times: FloatArray, window: Any, name: str) -> slice:
    """Select the Hann windows whose centres lie in `window`."""
    span = times[check_window(window, times, name)]
    slack = 0.5 * (times[1] - times[0])
    inside = within(hann.times, span[0] - slack, span[-1] + slack)
    if inside.stop <= inside.start:
        raise ValueError(
            f"{name}={window} holds none of the times at which power is known, every {STEP:g} s "
            f"from {hann.times[0]:g} to {hann.times[-1]:g} s. Widen it, or use longer epochs."
        )
    return inside


def _bin_means(times: FloatArray, steps: FloatArray) -> Any:
    """Return the sparse ``(n_times, n_steps)`` matrix that averages the samples of each step."""
    first, stop = np.searchsorted(times, [steps - STEP / 2 - 1e-9, steps + STEP / 2 - 1e-9])
    counts = np.maximum(stop - first, 1)
    starts = np.r_[0, counts.cumsum()]
    samples = np.repeat(first - starts[:-1], counts) + np.arange(starts[-1])
    weights = np.repeat(1 / counts, counts)
    return sparse.csc_array((weights, samples, starts), shape=(times.size, steps.size))
