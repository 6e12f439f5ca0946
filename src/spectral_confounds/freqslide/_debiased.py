"""A rhythm's frequency with the background taken out, overall and over time."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .. import plot
from .._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    Pair,
    Result,
    check_band,
    check_duration,
    check_epochs,
    check_memory,
    check_number,
    check_seconds,
    check_series,
    check_sfreq,
    clean_series,
    epoch_times,
    map_tasks,
    one_warning,
    round_half_up,
    warn_unusable,
)
from ..aperiodic._fits import Bands
from ._range import FEWEST_CYCLES, FEWEST_TRIALS
from ._rhythm import RhythmMeter

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["DebiasedFrequency", "DebiasedSliding", "debiased_frequency", "debiased_sliding"]

_MEASURES = ("frequency", "stderr", "power", "exponent")
_BATCH = 64  # windows that are fitted together, and searched together for filters


@dataclass(frozen=True, repr=False, eq=False)
class DebiasedFrequency(Result):
    """A rhythm's frequency and size, each shaped ``epochs.shape[1:-1]``.

    Attributes
    ----------
    frequency : ndarray
        Frequency in Hz; NaN where there is no rhythm.
    stderr : ndarray
        Its standard error in Hz, from the scatter of the trials.
    has_rhythm : ndarray of bool
        Whether a peak stands above the background inside the band.
    power : ndarray
        The rhythm's variance in the data's units, squared (A²/2 for a sine); NaN without one.
    exponent : ndarray
        Mean exponent of the background over the fitted range.
    """

    frequency: FloatArray
    stderr: FloatArray
    has_rhythm: BoolArray
    power: FloatArray
    exponent: FloatArray


@dataclass(frozen=True, repr=False, eq=False)
class DebiasedSliding(DebiasedFrequency):
    """The fields of `DebiasedFrequency` with a last axis of time.

    Attributes
    ----------
    times : ndarray, shape (n_windows,)
        Centre of each window in seconds.
    resolution : float
        Length of a window in seconds. A step in frequency is spread over this long, and only
        estimates this far apart are independent.
    """

    times: FloatArray
    resolution: float

    _axes = ("times",)
    _columns = ("frequency", "stderr", "has_rhythm", "power", "exponent")

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw each time course with its 95% interval."""
        rows = (values.reshape(-1, self.times.size) for values in (self.frequency, self.stderr))
        for course, error in zip(*rows, strict=True):
            interval = [course - 1.96 * error, course + 1.96 * error]
            ax = plot.time_course(self.times, course, interval=interval, ax=ax)
        assert ax is not None
        ax.set_ylabel(f"Frequency (Hz), in windows of {self.resolution:.3g} s")
        return ax


def debiased_frequency(
    epochs: ArrayLike,
    sfreq: float,
    band: Pair,
    *,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_jobs: int = 1,
    progress: bool | None = None,
) -> DebiasedFrequency:
    """Estimate a rhythm's frequency so that the background cannot move it.

    The background and any neighbouring rhythms are fitted to the trial-averaged spectrum and
    subtracted in linear power. The frequency is the maximum of what is left, smoothed by a
    Gaussian whose SD is 11% of the band's centre. Two rhythms inside the band that are closer
    than about twice that give one estimate between them.

    Parameters
    ----------
    epochs : array_like, shape (n_trials, ..., n_times) or (n_times,)
        At least 5 trials, each four cycles of the band's lower edge or longer; or one long
        recording. Pass a long recording of several channels as ``data[np.newaxis]``.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        Where to look for the rhythm, in Hz. An estimate may lie just outside it, by at most two
        standard errors.
    freq_range : (float, float), optional
        Frequencies in Hz over which the background is fitted. By default from a third of the
        band's lower edge to about three times its upper edge (2.7 to 36 Hz for 8 to 12 Hz),
        stopping short of a low-pass filter's roll-off.
    exclude : sequence of (float, float)
        Bands in Hz to leave out of that fit, such as a notch.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    DebiasedFrequency
        ``.frequency``, ``.stderr`` and ``.has_rhythm``. No rhythm is an answer: NaN and False.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> design = {"exponent": 1.5, "amplitude": 6, "frequency": 9, "frequency_sd": 0.5}
    >>> trials = sc.simulate.alpha_trials(500, **design, rng=0).data
    >>> print(f"{sc.freqslide.frequency_sliding(trials, 256, (8, 12)).mean():.1f}")
    9.6
    >>> print(f"{sc.freqslide.debiased_frequency(trials, 256, (8, 12)).frequency:.1f}")
    9.0
    """
    found = measure_whole(epochs, sfreq, band, _MEASURES, freq_range, exclude, n_jobs, progress)
    return DebiasedFrequency(**found, has_rhythm=np.isfinite(found["frequency"]))


def debiased_sliding(
    epochs: ArrayLike,
    sfreq: float,
    band: Pair,
    *,
    tmin: float = 0.0,
    segment: float | None = None,
    step: float | None = None,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_jobs: int = 1,
    progress: bool | None = None,
) -> DebiasedSliding:
    """Follow `debiased_frequency` over time, in sliding windows.

    Parameters
    ----------
    epochs : array_like, shape (n_trials, ..., n_times) or (n_times,)
        At least 5 trials, or one long recording.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        Where to look for the rhythm, in Hz.
    tmin : float
        Time of the first sample in seconds.
    segment : float, optional
        Length of a window in seconds; by default 10 cycles of the band's centre (1 s for 8 to
        12 Hz), or 200 where there are fewer than 5 trials.
    step : float, optional
        Seconds between windows; by default a tenth of their length.
    freq_range, exclude
        As in `debiased_frequency`.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    DebiasedSliding
        ``.frequency``, ``.stderr`` and ``.has_rhythm``, shaped ``(..., n_windows)``, with
        ``.times``, ``.resolution`` and ``.plot()``. Every window lies inside the epoch.

    Examples
    --------
    >>> import numpy as np
    >>> import spectral_confounds as sc
    >>> halves = [sc.simulate.sines((100, 500), 250, hz, rng=0) for hz in (9, 11)]
    >>> epochs = np.hstack(halves) + sc.simulate.colored_noise((100, 1000), 250, 1.0, rng=0)
    >>> course = sc.freqslide.debiased_sliding(epochs, 250, (8, 12), tmin=-2, step=1)
    >>> print(course.times.round(1), course.frequency.round())
    [-1.5 -0.5  0.5  1.5] [ 9.  9. 11. 11.]
    """
    sfreq = check_sfreq(sfreq)
    trials = _as_trials(epochs, sfreq)
    low, high = check_band(band, sfreq)
    times = epoch_times(trials.shape[-1], sfreq, tmin)
    shortest = math.ceil(FEWEST_CYCLES * sfreq / low) / sfreq
    if segment is None:
        cycles = 10 if len(trials) >= FEWEST_TRIALS else 200
        segment = cycles / 10 * max(20 / (low + high), shortest)
    elif check_number(segment, "segment", at_least=shortest) >= 100:
        check_seconds(segment, "segment", times.size / sfreq)
    length = round_half_up(segment * sfreq)
    remedy = f"Use longer epochs or a shorter segment, in seconds and {shortest:.3g} at least."
    check_duration(times.size, length, sfreq, f"segment={segment:.3g}", remedy)
    step = segment / 10 if step is None else step
    step = check_seconds(step, "step", times.size / sfreq, above=0)
    starts = np.arange(0, times.size - length + 1, max(1, round_half_up(step * sfreq)))

    meter = RhythmMeter(len(trials), length, sfreq, band, freq_range, exclude)
    windows = [slice(start, start + length) for start in starts]
    found = _measure(trials, meter, windows, _MEASURES, n_jobs, progress)
    return DebiasedSliding(
        **found,
        has_rhythm=np.isfinite(found["frequency"]),
        times=(times[starts] + times[starts + length - 1]) / 2,
        resolution=length / sfreq,
    )


def _as_trials(epochs: ArrayLike, sfreq: float) -> AnyArray:
    trials = np.atleast_2d(check_series(epochs, sfreq, "epochs"))
    return check_epochs(trials, sfreq, independent=True)


def measure_whole(
    epochs: ArrayLike,
    sfreq: float,
    band: Pair,
    names: tuple[str, ...],
    freq_range: Pair | None,
    exclude: Bands,
    n_jobs: int,
    progress: bool | None,
) -> dict[str, Any]:
    """Check the user's epochs, and return those fields of each channel's `Rhythm`."""
    sfreq = check_sfreq(sfreq)
    trials = _as_trials(epochs, sfreq)
    meter = RhythmMeter(len(trials), trials.shape[-1], sfreq, band, freq_range, exclude)
    found = _measure(trials, meter, [slice(None)], names, n_jobs, progress)
    return {name: values[..., 0][()] for name, values in found.items()}


def _measure(
    trials: AnyArray,
    meter: RhythmMeter,
    windows: list[slice],
    names: tuple[str, ...],
    n_jobs: int,
    progress: bool | None,
) -> dict[str, Any]:
    """Return fields of `Rhythm`, shaped (..., n_windows)."""
    channels = trials.shape[1:-1]
    by_channel = np.moveaxis(trials, 0, -2)
    shape = (len(names), *channels, len(windows))
    check_memory(shape, "Pass fewer channels at a time.")
    values = np.full(shape, np.nan)
    unusable = np.zeros((*channels, len(windows), len(trials)), dtype=bool)

    def fill(task: tuple[tuple[int, ...], int]) -> None:
        channel, spectra = task[0], {}
        for index in range(task[1], min(task[1] + _BATCH, len(windows))):
            place = (*channel, index)
            series, unusable[place] = clean_series(by_channel[channel][:, windows[index]])
            if not unusable[place].any():
                spectra[place] = meter.spectra(series)
        if spectra:
            rhythms = meter.fit_all(list(spectra.values()))
            for place, rhythm in zip(spectra, rhythms, strict=True):
                np.moveaxis(values, 0, -1)[place] = [getattr(rhythm, name) for name in names]

    tasks = list(itertools.product(np.ndindex(channels), range(0, len(windows), _BATCH)))
    with one_warning():
        list(map_tasks(fill, tasks, n_jobs=n_jobs, progress=progress, local=True))
        warn_unusable(np.moveaxis(np.asarray(unusable.any(axis=-2)), -1, 0), "epochs", trials)
    return dict(zip(names, values, strict=True))
