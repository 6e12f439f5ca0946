"""Frequency sliding (Cohen, 2014): instantaneous frequency and power of a band."""

import math
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    BoolArray,
    FloatArray,
    IntArray,
    Pair,
    check_band,
    check_count,
    check_sfreq,
    map_series,
    one_warning,
)
from ._filter import TRANSITION, check_filter_fits, series_and_taps, two_passes
from ._hum import warn_of_hum
from ._medians import MEDIAN_WIDTHS, filter_rows, half_widths
from ._phase import hilbert_transform, phase_steps
from ._plan import LANE_BYTES

__all__ = ["edge_mask", "frequency_sliding", "instantaneous_power"]

_CHUNK_SAMPLES = 2**18


def frequency_sliding(
    data: ArrayLike,
    sfreq: float,
    band: Pair,
    *,
    transition: float = TRANSITION,
    median_widths: ArrayLike = MEDIAN_WIDTHS,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> FloatArray:
    """Estimate the instantaneous frequency of a rhythm, as Cohen (2014) does.

    Each series is detrended, filtered twice with the plateau filter and Hilbert-transformed.
    The derivative of its phase then passes through ten median filters.

    The 1/f background biases this estimate, the more so the weaker the rhythm. To compare
    conditions or groups, use `check_confounds`.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        The series, each at least three cycles of the band's lower edge long.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        Pass band in Hz.
    transition : float
        Width of the filter's transitions, as a share of each edge's frequency.
    median_widths : array_like, shape (n_widths,)
        Full widths in seconds of the median filters; by default ten, evenly from 0.01 to 0.4.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    ndarray, shape (..., n_times)
        Frequency in Hz. `edge_mask` tells which samples the ends of the series affect. A flat
        series, or one that holds NaN, gives NaN and a warning. Mains hum that is strong enough to
        bias the result also gives a warning.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> sine = sc.simulate.sines(768, 256, 9.5, rng=0)
    >>> print(f"{sc.freqslide.frequency_sliding(sine, 256, (8, 12))[256:512].mean():.2f}")
    9.50
    """
    series, taps = series_and_taps(data, sfreq, band, transition)
    halves = half_widths(median_widths, sfreq)
    # A lone series is one chunk, so the workers share its medians instead.
    inner_jobs = n_jobs if series.size == series.shape[-1] else 1

    slide = partial(slide_rows, sfreq=sfreq, taps=taps, halves=halves, n_jobs=inner_jobs)
    step = chunk_rows(series.shape[-1])
    with one_warning():
        warn_of_hum(series, sfreq, check_band(band), taps)
        return map_series(slide, series, chunk_rows=step, n_jobs=n_jobs, progress=progress)


def instantaneous_power(
    data: ArrayLike,
    sfreq: float,
    band: Pair,
    *,
    transition: float = TRANSITION,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> FloatArray:
    """Compute the squared envelope of the analytic signal that `frequency_sliding` uses.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        The series, each at least three cycles of the band's lower edge long.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        Pass band in Hz.
    transition : float
        Width of the filter's transitions, as a share of each edge's frequency.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; by default only on long work.

    Returns
    -------
    ndarray, shape (..., n_times)
        Power in the data's units, squared. A sine of amplitude A gives ``(A * gain)**2``, with
        the gain of `filter_response` at its frequency.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> sine = sc.simulate.sines(768, 256, 10, rng=0)
    >>> print(f"{sc.freqslide.instantaneous_power(sine, 256, (8, 12))[384] ** 0.5:.2f}")
    1.27
    """
    series, taps = series_and_taps(data, sfreq, band, transition)

    def envelope(rows: FloatArray) -> FloatArray:
        real, imag = narrowband_analytic(rows, taps)
        return real**2 + imag**2

    with one_warning():
        warn_of_hum(series, sfreq, check_band(band), taps)
        return map_series(envelope, series, n_jobs=n_jobs, progress=progress)


def edge_mask(
    n_times: int, sfreq: float, band: Pair, *, median_widths: ArrayLike = MEDIAN_WIDTHS
) -> BoolArray:
    """Mark the samples whose frequency estimate the ends of the series affect.

    The zone is as long as the filter plus half the widest median. Outside it only the tail of
    the Hilbert transform is left, which moves a sine's estimate by a few thousandths of a hertz.

    Parameters
    ----------
    n_times : int
        Number of samples in a series.
    sfreq : float
        Sampling rate in Hz.
    band : (float, float)
        Pass band in Hz.
    median_widths : array_like, shape (n_widths,)
        As in `frequency_sliding`; pass 0 for the zone of `instantaneous_power`.

    Returns
    -------
    ndarray of bool, shape (n_times,)
        True inside the zone.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> print(sc.freqslide.edge_mask(768, 256, (8, 12)).argmin() / 256)  # the first safe time
    0.57421875
    """
    n_times, sfreq = check_count(n_times, "n_times"), check_sfreq(sfreq)
    reach = check_filter_fits(n_times, sfreq, band) + half_widths(median_widths, sfreq).max()
    samples = np.arange(n_times)
    zone: BoolArray = (samples < reach) | (samples >= n_times - 1 - reach)
    return zone


def narrowband_analytic(rows: FloatArray, taps: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Return the real and imaginary parts of the filtered rows' analytic signal."""
    real = two_passes(rows, taps)
    return real, hilbert_transform(real)


def slide_rows(
    rows: FloatArray, sfreq: float, taps: FloatArray, halves: IntArray, n_jobs: int = 1
) -> FloatArray:
    """Return the sliding frequency of clean rows."""
    return filter_rows(phase_steps(*narrowband_analytic(rows, taps), sfreq), halves, n_jobs)


def frequency_and_power(
    rows: FloatArray, sfreq: float, taps: FloatArray, halves: IntArray
) -> tuple[FloatArray, FloatArray]:
    """Return sliding frequency and power of clean rows, from one analytic signal."""
    real, imag = narrowband_analytic(rows, taps)
    return filter_rows(phase_steps(real, imag, sfreq), halves), real**2 + imag**2


def chunk_rows(n_times: int) -> int:
    """Return how many series to slide at once: if they are short, enough to fill the lanes."""
    n_rows = math.ceil(_CHUNK_SAMPLES / n_times)
    return n_rows if n_rows < LANE_BYTES else n_rows - n_rows % LANE_BYTES
