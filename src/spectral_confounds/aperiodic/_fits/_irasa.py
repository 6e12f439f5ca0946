"""IRASA (Wen & Liu, 2016): the background as the part of a spectrum that survives rescaling."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from ..._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    Pair,
    check_array,
    check_band,
    check_epochs,
    check_flag,
    check_series,
    check_sfreq,
    hold_warnings,
    map_tasks,
    one_warning,
    warn,
)
from .._model import find_filters
from .._spectrum import Welch, estimate
from ._censored import describe_line, least_squares_line
from ._irasa_doubts import IRASA_DOUBTS, find_artefacts, misleading_lines
from ._result import SpectrumFit
from ._run import Bands, Bins, check_exclude, run_fit, select_bins, warn_of_doubts

__all__ = ["irasa"]

FACTORS = tuple(round(1.1 + 0.05 * k, 2) for k in range(17))
_USUAL_SEGMENT = 4.0  # seconds
_FINER = 16  # points a bin, between which a straight line is within 1% of a Hann spectrum
_CHUNK_POINTS = 2**17


def irasa(
    data: ArrayLike,
    sfreq: float,
    freq_range: Pair,
    *,
    exclude: Bands = (),
    factors: Sequence[float] | AnyArray = FACTORS,
    segment: float | None = None,
    average: bool = False,
    skip_nan: bool = False,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> SpectrumFit:
    """Separate the background from rhythms by irregular resampling, and fit a line to it.

    Resampling by h and by 1/h moves a peak but leaves the geometric mean of a power law as it
    was. The background is the median of those means over h. Resampling a segment only rescales
    its frequencies, so its spectrum is read at ``f * h`` and ``f / h`` instead.

    It therefore reads from ``low / max(factors)`` to ``high * max(factors)``. That wider range
    must end below Nyquist, and draws a warning if it meets a filter.

    The result's `doubt`, and a warning, flag a line that misleads: for "peaks" that stay in the
    background, a "floor", a "knee", or "artefacts" in a few segments. A spectrum of only a few
    seconds is too noisy to be judged.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        Time series, each treated alone.
    sfreq : float
        Sampling rate in Hz.
    freq_range : (float, float)
        Lowest and highest frequency of the result, in Hz.
    exclude : sequence of (float, float)
        Bands in Hz that are neither read nor fitted, such as a notch.
    factors : sequence of float
        The factors h, each above 1. Broad peaks need large ones.
    segment : float or None
        Seconds in each of the half-overlapping Hann segments. None takes 4 s, or more for a range
        that starts under 1 Hz, or the whole series if that is shorter.
    average : bool
        Average the spectra over the first axis (trials) first. The background of one segment alone
        comes out about 2 dB too low, as the median of noisy values; of ten, 0.2 dB.
    skip_nan : bool
        Use the segments between stretches of NaN, as in `power_spectrum`. An average then leaves
        out the trials that have none.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    SpectrumFit
        `background` is IRASA's curve, and ``power - background`` the rhythms; no peaks are fitted.
        `exponent`, `offset` and `r_squared` are those of a log-log line through that curve.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> data = sc.simulate.colored_noise(60_000, 250, 1.5, rng=0)
    >>> data += sc.simulate.sines(60_000, 250, 10, rng=0)
    >>> print(f"{sc.aperiodic.irasa(data, 250, (2, 40)).exponent:.1f}")
    1.5
    """
    sfreq = check_sfreq(sfreq)
    check = check_epochs if check_flag(average, "average") else check_series
    series = check(data, sfreq)
    stretch = _check_factors(factors)
    low, high = _check_range(freq_range, stretch.max(), sfreq)
    if segment is None:
        segment = min(max(_USUAL_SEGMENT, 2 * stretch.max() / low), series.shape[-1] / sfreq)
    welch = Welch.plan(series.shape[-1], sfreq, segment=segment)
    span, bins = select_bins(welch.freqs, (low, high), exclude)
    padded = replace(welch, n_fft=2 * welch.length)  # holds all that lies between the bins
    read = bins.freqs[:, np.newaxis, np.newaxis] * np.stack([stretch, 1 / stretch], axis=-1)
    allowed = _outside(read, exclude, bins)

    with one_warning():
        skip_nan = check_flag(skip_nan, "skip_nan")
        spectrum = estimate(padded, series, skip_nan, n_jobs=n_jobs, progress=progress)
        if average and not skip_nan and np.isnan(spectrum.power[..., 0]).any():
            warn("With skip_nan=True the average leaves such trials out.")
        spectrum = spectrum.mean() if average else spectrum
        power, leading = spectrum.power, spectrum.power.shape[:-1]
        reached = read[bins.included[:, np.newaxis] & allowed]
        limits = _describe_limits(welch.freqs, power[..., ::2], reached, stretch.max())
        if limits:
            warn(limits)
        background_of = partial(_median_of_means, places=read / welch.freqs[1], allowed=allowed)
        rows = power.reshape(-1, power.shape[-1])
        step = max(1, _CHUNK_POINTS // (_FINER * welch.freqs.size))
        chunks = [rows[start : start + step] for start in range(0, len(rows), step)]
        parts = map_tasks(background_of, chunks, n_jobs=n_jobs, progress=progress, local=True)
        curves = np.concatenate(list(parts)).reshape(*leading, -1)
        with hold_warnings():  # what is wrong with the spectra has been said
            ends = bins.freqs[[0, -1]]
            fit = run_fit("irasa", _line, bins.freqs, curves, ends, exclude, seek_filters=False)

        spoilt = find_artefacts(
            series if average else series[np.newaxis],
            average,
            padded,
            bins.fitted,
            lambda spectra: background_of(spectra)[:, bins.included],
            np.isfinite(fit.exponent),
        )
        doubt = np.where(spoilt, "artefacts", fit.doubt)
        if not limits:  # a filter bends a spectrum too, and is the thing to mend
            wider = select_bins(welch.freqs, (reached.min(), reached.max()), exclude, 0)[1]
            found = misleading_lines(
                welch.freqs,
                rows[:, ::2],
                2 * np.broadcast_to(spectrum.n_averages, leading).ravel(),  # without the padding
                bins.fitted,
                np.ravel(fit.exponent),
                np.isin(welch.freqs, wider.fitted),
            ).reshape(leading)
            doubt = np.where(spoilt | (found == ""), doubt, found)
            warn_of_doubts(doubt, IRASA_DOUBTS, "power")
    measured = power[..., ::2][..., span].copy()
    return replace(fit, power=measured, background=curves, model=curves.copy(), doubt=doubt[()])


def _median_of_means(power: FloatArray, places: FloatArray, allowed: BoolArray) -> FloatArray:
    """Read spectra with two points a bin at `places`, (n_freqs, n_factors, 2), given in bins."""
    two_sided = power * np.r_[2, np.ones(power.shape[-1] - 2), 2]
    lags = fft.dct(two_sided, type=1)  # the autocovariance, which ends with the segment
    n_steps = power.shape[-1] - 1
    fine = fft.dct(lags, type=1, n=n_steps * _FINER // 2 + 1) / (2 * n_steps)
    below, share = np.divmod(places * _FINER, 1)
    index = np.minimum(below.astype(np.intp), fine.shape[-1] - 2)
    values = np.abs(fine.take(index, axis=1) * (1 - share) + fine.take(index + 1, axis=1) * share)
    roots = np.sqrt(values)
    ranked = np.sort(np.where(allowed, roots[..., 0] * roots[..., 1], np.inf), axis=-1)
    count, freq = allowed.sum(axis=-1), np.arange(len(places))
    median: FloatArray = (ranked[:, freq, (count - 1) // 2] + ranked[:, freq, count // 2]) / 2
    median[:, count == 0] = np.nan
    return median


def _line(bins: Bins, curves: FloatArray) -> dict[str, AnyArray]:
    return describe_line(bins, *least_squares_line(np.log10(bins.fitted), np.log10(curves)))


def _check_factors(factors: Any) -> FloatArray:
    values = np.ravel(check_array(factors, "factors")).astype(np.float64)
    if values.size < 3 or not np.all((values > 1) & np.isfinite(values)):
        raise ValueError(
            f"factors={factors!r:.60} must list at least 3 finite numbers above 1, such as "
            "np.arange(1.1, 1.95, 0.05). It is not (start, stop, step)."
        )
    return values


def _check_range(freq_range: Any, largest: float, sfreq: float) -> tuple[float, float]:
    low, high = check_band(freq_range, sfreq, "freq_range")
    if high * largest > sfreq / 2:
        raise ValueError(
            f"freq_range=({low:g}, {high:g}) makes IRASA read up to {high * largest:.4g} Hz, "
            f"beyond the Nyquist frequency, {sfreq / 2:g} Hz. End it at "
            f"{math.floor(5 * sfreq / largest) / 10:g} Hz or below, or use smaller factors."
        )
    return low, high


def _outside(read: FloatArray, exclude: Any, bins: Bins) -> BoolArray:
    """Return which pairs of frequencies, (n_freqs, n_factors), avoid the excluded bands."""
    allowed = np.ones(read.shape[:-1], dtype=bool)
    for low, high in check_exclude(exclude):
        allowed &= ~((read >= low) & (read <= high)).any(axis=-1)
    blind = bins.included & ~allowed.any(axis=-1)
    if blind.any():
        raise ValueError(
            f"exclude={exclude} leaves IRASA nothing to read for {bins.freqs[blind][0]:g} Hz. "
            "Narrow it, or keep freq_range further from it."
        )
    return allowed


def _describe_limits(freqs: FloatArray, power: FloatArray, read: FloatArray, largest: float) -> str:
    """Say if the frequencies that are read meet a filter, or lie below the first bin."""
    filters = find_filters(freqs[:-1], power[..., :-1])
    highpass, lowpass = filters.highpass, filters.lowpass
    reads = f"IRASA reads from {read.min():.3g} to {read.max():.3g} Hz"
    found = []
    if read.max() > lowpass:
        found.append(
            f"{reads}, into a roll-off that starts near {lowpass:.3g} Hz, as a low-pass filter "
            f"leaves. It makes the exponent too large: end freq_range at {lowpass / largest:.3g} "
            "Hz, or use smaller factors."
        )
    for (first, last), (deepest, _) in zip(filters.notches, filters.dips, strict=True):
        if (np.abs(read - deepest) < (last - first) / 4).any():
            found.append(
                f"{reads}, across a dip at {deepest:.3g} Hz, as a notch filter leaves. It lowers "
                f"the background: pass exclude=[({math.floor(first)}, {math.ceil(last)})]."
            )
    if read.min() < max(highpass, freqs[1]):
        lowest = max(highpass, freqs[1])
        cause = "a high-pass filter leaves" if highpass > freqs[1] else "these segments resolve"
        found.append(
            f"{reads}, but {cause} little below {lowest:.3g} Hz. It makes the exponent too small: "
            f"start freq_range at {lowest * largest:.3g} Hz, or use smaller factors."
        )
    return " ".join(found)
