"""Take the 1/f background out of a time series, as Samaha & Cohen do."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from .._core import (
    AnyArray,
    Detrend,
    FloatArray,
    Pair,
    Result,
    check_choice,
    check_series,
    check_sfreq,
    hold_warnings,
    map_series,
    one_warning,
    warn,
)
from ._fits import FitFunction, Polynomials, check_fit, fit_polynomial, offer_options, select_bins

__all__ = ["DemodulationSteps", "demodulate", "demodulation_steps"]

# Power below this share of a spectrum's highest is a zero, give or take rounding.
_EMPTY = 1e-28
# The background comes out at 10, so the rest of a series is lost in rounding beside this.
_LARGEST_AMPLITUDE = 1e16
_FEW_BINS = 0.05  # a polynomial may dip by chance in this share, at the low end


@dataclass(frozen=True, repr=False, eq=False)
class DemodulationSteps(Result):
    """Each stage of `demodulate`.

    Attributes
    ----------
    freqs : ndarray, shape (n_freqs,)
        Frequencies above 0 Hz.
    amplitude, fitted_amplitude : ndarray, shape (..., n_freqs)
        The square root of the power density, and that of its fitted background.
    flattened : ndarray, shape (..., n_freqs)
        The square root of the result's power density. With ``divide="amplitude"``, this is
        `amplitude` over `fitted_amplitude`.
    phase : ndarray, shape (..., n_freqs)
        Fourier phases in radians, the same before and after.
    demodulated : ndarray, shape (..., n_times)
        What `demodulate` returns.
    """

    freqs: FloatArray
    amplitude: FloatArray
    fitted_amplitude: FloatArray
    flattened: FloatArray
    phase: FloatArray
    demodulated: FloatArray

    _columns = ("amplitude", "fitted_amplitude", "flattened", "phase")
    _axes = ("freqs",)


def demodulate(
    data: ArrayLike,
    sfreq: float,
    *,
    fit: FitFunction = fit_polynomial,
    freq_range: Pair | None = None,
    detrend: Detrend = "constant",
    divide: Literal["amplitude", "log"] = "amplitude",
    n_jobs: int = 1,
    progress: bool | None = None,
) -> FloatArray:
    """Flatten the 1/f background of each series, keeping its phases.

    By default, each Fourier amplitude is divided by the amplitude of the series' own fitted
    background, and 0 Hz becomes zero. This takes the slope's pull out of frequency sliding, but
    not the pull of the noise toward the centre of the band. `freqslide.debiased_frequency`
    removes both.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        Time series, each treated alone.
    sfreq : float
        Sampling rate in Hz.
    fit : callable
        Any of the fits, called as ``fit(freqs, power, freq_range)`` on single periodograms. Give
        it options with `functools.partial`.
    freq_range : (float, float) or None
        Frequencies in Hz to fit; None for all above 0 Hz, as published. Beyond them the gain
        stays at that of the nearer end.
    detrend : {"constant", "linear", None}
        What to remove first. The paper keeps a linear trend.
    divide : {"amplitude", "log"}
        With "log", the logarithms are divided: the new amplitude is
        ``10 ** (log10(A) / log10(fitted A))``, where A comes from the unnormalised FFT. This
        literal reading of the paper's text gives the paper's errors. It flattens the rhythm too,
        and so pulls every estimate toward the band's centre. **Its result depends on the unit of
        the data** and on their length; the paper uses microvolts. Use it only to compare with
        the paper.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    ndarray, shape (..., n_times)
        The series, without a unit. Their fitted background has a density of 1 per Hz or, with
        "log", a Fourier amplitude of 10.

    Raises
    ------
    ValueError
        With "log", if a fitted amplitude is 1 or less, as it is for EEG in volts.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> noise = sc.simulate.colored_noise((200, 768), 256, 1.5, rng=0)
    >>> flat = sc.aperiodic.power_spectrum(sc.aperiodic.demodulate(noise, 256), 256).mean()
    >>> print(abs(sc.aperiodic.fit_robust(flat.freqs, flat.power, (2, 40)).exponent) < 0.1)
    True
    """
    sfreq = check_sfreq(sfreq)
    series = check_series(data, sfreq)
    check_choice(detrend, "detrend", ("linear", "constant", None))
    flattener = _Flattener(series.shape[-1], sfreq, fit, freq_range, divide)
    with one_warning():
        return map_series(
            flattener.demodulate, series, detrend=detrend, n_jobs=n_jobs, progress=progress
        )


def demodulation_steps(
    data: ArrayLike,
    sfreq: float,
    *,
    fit: FitFunction = fit_polynomial,
    freq_range: Pair | None = None,
    detrend: Detrend = "constant",
    divide: Literal["amplitude", "log"] = "amplitude",
) -> DemodulationSteps:
    """Run `demodulate` and keep each stage, to inspect or to draw.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        Time series, each treated alone.
    sfreq : float
        Sampling rate in Hz.
    fit, freq_range, detrend, divide
        As for `demodulate`.

    Returns
    -------
    DemodulationSteps
        The spectrum, its fit, their ratio, the phases and the result.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> trial = sc.simulate.alpha_trials(1, exponent=2, amplitude=30, frequency_sd=0, rng=0).data[0]
    >>> steps = sc.aperiodic.demodulation_steps(trial, 256)
    >>> print(steps.freqs[steps.flattened.argmax()])
    10.0
    """
    sfreq = check_sfreq(sfreq)
    series = check_series(data, sfreq)
    check_choice(detrend, "detrend", ("linear", "constant", None))
    flattener = _Flattener(series.shape[-1], sfreq, fit, freq_range, divide)
    n_freqs = flattener.freqs.size
    with one_warning():
        size = 4 * n_freqs + series.shape[-1]
        stages = map_series(flattener.stages, series, out_shape=(size,), detrend=detrend)
    return DemodulationSteps(flattener.freqs, *np.split(stages, n_freqs * np.arange(1, 5), axis=-1))


class _Flattener:
    """Demodulation of series of one length."""

    def __init__(
        self, n_times: int, sfreq: float, fit: FitFunction, freq_range: Pair | None, divide: str
    ) -> None:
        self.divide = check_choice(divide, "divide", ("amplitude", "log"))
        self.n_times = n_times
        self.to_density = 2 / (sfreq * n_times)
        self.freqs = np.arange(1, n_times // 2 + 1) * sfreq / n_times
        self.fit = check_fit(fit)
        freq_range = (0, sfreq / 2) if freq_range is None else freq_range
        self.span, self.bins = select_bins(self.freqs, freq_range, ())
        self.polynomials = Polynomials(self.bins)

    def demodulate(self, rows: FloatArray) -> FloatArray:
        transform = fft.rfft(rows)
        self._flatten(transform, self._gain(transform))
        result: FloatArray = fft.irfft(transform, self.n_times, overwrite_x=True)
        return result

    def stages(self, rows: FloatArray) -> FloatArray:
        """Return the arrays of `DemodulationSteps`, side by side."""
        transform = fft.rfft(rows)
        gain, phase = self._gain(transform), np.angle(transform[:, 1:])
        amplitude = np.abs(transform[:, 1:]) * math.sqrt(self.to_density)
        self._flatten(transform, gain)
        flattened = np.abs(transform[:, 1:]) * math.sqrt(self.to_density)
        result = fft.irfft(transform, self.n_times)
        return np.hstack([amplitude, 1 / gain, flattened, phase, result])

    def _flatten(self, transform: AnyArray, gain: FloatArray) -> None:
        """Take the fitted background out of `transform`, in place."""
        transform[:, 0] = 0.0
        if self.divide == "amplitude":
            transform[:, 1:] *= gain
        else:
            fitted = 1 / (gain * math.sqrt(self.to_density))
            amplitude = _divide_logarithms(np.abs(transform[:, 1:]), fitted, self.freqs)
            transform[:, 1:] = amplitude * np.exp(1j * np.angle(transform[:, 1:]))

    def _gain(self, transform: AnyArray) -> FloatArray:
        """Return one over the fitted amplitude at each frequency above 0 Hz."""
        inside = transform[:, 1:][:, self.span]
        power = _fill_empty_bins(self.to_density * (inside.real**2 + inside.imag**2))
        if self.fit is fit_polynomial:  # it follows filters' marks, and needs none of the checks
            gain = self._polynomial_gain(power)
        else:
            gain = self._fitted_gain(power)
        outside = (self.span.start, self.freqs.size - self.span.stop)
        return np.pad(gain, ((0, 0), outside), mode="edge") if any(outside) else gain

    def _polynomial_gain(self, power: FloatArray) -> FloatArray:
        weights = self.polynomials.choose(np.log10(power))[0]
        gain: FloatArray = np.exp(-0.5 * math.log(10) * weights @ self.polynomials.curves)
        return gain

    def _fitted_gain(self, power: FloatArray) -> FloatArray:
        freqs = self.bins.freqs
        with hold_warnings() as held:
            fit = offer_options(self.fit, progress=False)
            background = fit(freqs, power, (freqs[0], freqs[-1])).background
        if np.isnan(background).any():
            warn("The fit failed for some series of data, which are NaN. Try a simpler model.")
        elif held:
            warn(held[0])
        negative = (background <= 0).any(axis=-1)
        if negative.any():
            warn(
                "The fitted background of some series is not positive, so the polynomial fit "
                "stands in wherever it is the higher. Narrow freq_range or use another fit."
            )
            floor = self._polynomial_gain(power[negative]) ** -2
            background[negative] = np.maximum(background[negative], floor)
        gain: FloatArray = background**-0.5
        return gain


def _divide_logarithms(amplitude: FloatArray, fitted: FloatArray, freqs: FloatArray) -> FloatArray:
    """Return ``10 ** (log10(amplitude) / log10(fitted))``, where that has a meaning.

    A fitted logarithm of zero cannot divide, and a negative one turns peaks into troughs.
    """
    remedy = (
        "Pass the data in a smaller unit, such as microvolts, end freq_range below any low-pass "
        'filter, or use divide="amplitude", which does not depend on the unit.'
    )
    with np.errstate(divide="ignore", over="ignore"):
        divided: FloatArray = amplitude ** (1 / np.log10(fitted))
    undefined = (fitted <= 1) | (divided > _LARGEST_AMPLITUDE)
    if undefined.any():
        row, column = np.argwhere(undefined)[0]
        raise ValueError(
            'divide="log" divides by the logarithm of the fitted Fourier amplitude, so that '
            f"amplitude must be well above 1. But it is {fitted[row, column]:.3g} at "
            f"{freqs[column]:.3g} Hz in a series of data. {remedy}"
        )
    if (np.mean(fitted < 10, axis=-1) > _FEW_BINS).any():
        warn(
            'divide="log" magnifies the noise where the fitted Fourier amplitude is below 10, as '
            f"it is in some series of data. {remedy}"
        )
    return divided


def _fill_empty_bins(power: FloatArray) -> FloatArray:
    """Bridge zeros, which integer data give now and then, and whose logs would bend the fit."""
    floor = _EMPTY * power.max(axis=-1)
    for row in np.flatnonzero(power.min(axis=-1) <= floor):
        full = np.flatnonzero(power[row] > floor[row])
        bins = np.arange(power.shape[-1])
        power[row] = np.interp(bins, full, power[row, full]) if full.size else np.nan
    return power
