"""The library's model as a public fit: background, peaks and lines, added in linear power."""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    AnyArray,
    FloatArray,
    Pair,
    check_array,
    check_band,
    check_count,
    check_flag,
    check_number,
)
from .._model import Blur, Decomposition, Terms, decompose, exponent_policy
from ._result import SpectrumFit
from ._run import FEWEST_BINS, Bands, Bins, run_fit

__all__ = ["fit_additive"]


def fit_additive(
    freqs: ArrayLike,
    power: ArrayLike,
    freq_range: Pair,
    *,
    exclude: Bands = (),
    n_averages: ArrayLike = 1,
    knee: bool = False,
    floor: bool = False,
    muscle: bool = False,
    two_slopes: bool = False,
    heavy_flanks: bool = False,
    blur: Blur | float | None = None,
    max_n_peaks: int = 6,
    peak_width_limits: Pair = (0.5, 12.0),
    min_peak_height: float = 0.1,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> SpectrumFit:
    """Fit a background, peaks and narrow lines, added in linear power, with standard errors.

    The power of independent sources adds, and a spectrum scatters about its mean like a Gamma
    variate. This fit maximises that (Whittle) likelihood and reports the peaks that improve BIC.
    Where a spectrum is clearly no power law, the background bends to follow its valleys, and the
    exponent is its mean slope over the range. `SpectrumFit.doubt` flags those for which one slope
    misleads; the keywords name what bends them, and are taken up where the data support them.

    Parameters
    ----------
    freqs : array_like, shape (n_freqs,)
        Ascending frequencies in Hz, evenly spaced or not.
    power : array_like, shape (..., n_freqs)
        Linear power, each spectrum fitted alone.
    freq_range : (float, float)
        Lowest and highest frequency to fit, in Hz. 0 Hz is always left out.
    exclude : sequence of (float, float)
        Bands in Hz to leave out, such as a notch.
    n_averages : float or array_like, shape (...)
        Effective number of averages of all spectra or of each: `Spectrum.n_averages`, or the
        number of plain periodograms in a mean. If it is left at 1 and a spectrum is clearly
        smoother than a periodogram, the noise is estimated from the residuals, which is less exact.
        Zero-padding is then recognised and allowed for.
    knee : bool
        Allow a knee, below which the background is flat. With no other term it is always fitted.
    floor : bool
        Allow added white noise, as from an amplifier.
    muscle : bool
        Allow added activity that rises to a plateau from around 25 Hz.
    two_slopes : bool
        Allow another exponent below a break. `exponent` is then the one above it.
    heavy_flanks : bool
        Let each peak be partly Lorentzian, as real rhythms are.
    blur : float, Spectrum.blur or None
        The smoothing of the spectrum, which the model then imitates: `Spectrum.blur`, or a full
        width in Hz, such as a multitaper's bandwidth. Bins within its reach of 0 Hz are not fitted.
    max_n_peaks : int
        Most peaks in a spectrum, up to 30. Narrow lines are listed in places that are left over.
    peak_width_limits : (float, float)
        Limits in Hz on a peak's bandwidth, twice its standard deviation. The lower one is raised
        to the spacing of the bins.
    min_peak_height : float
        Add no peak, however certain, that raises log10 power by less than this beyond what the
        background and the other peaks could take over.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    SpectrumFit
        With standard errors for the exponent, the offset and each peak.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> data = sc.simulate.colored_noise((60, 500), 250, 1.5, rng=0)
    >>> data += sc.simulate.sines((60, 500), 250, 10, amplitude=0.8, frequency_sd=0.5, rng=1)
    >>> mean = sc.aperiodic.power_spectrum(data, 250).mean()
    >>> fit = sc.aperiodic.fit_additive(mean.freqs, mean.power, (2, 40), n_averages=mean.n_averages)
    >>> print(f"{fit.exponent:.1f} ± {fit.exponent_stderr:.2f}", fit.peak_frequency.round())
    1.5 ± 0.03 [10.]
    """
    if check_count(max_n_peaks, "max_n_peaks", at_least=0) > 30:
        raise ValueError(f"max_n_peaks={max_n_peaks} must be at most 30.")
    flags = {"knee": knee, "floor": floor, "muscle": muscle, "two_slopes": two_slopes}
    flags = {name: check_flag(value, name) for name, value in flags.items()}
    terms = Terms(**flags, heavy_flanks=check_flag(heavy_flanks, "heavy_flanks"))
    options = {
        "terms": terms,
        "policy": exponent_policy(terms),
        "blur": check_blur(blur),
        "max_n_peaks": int(max_n_peaks),
        "width_limits": check_band(peak_width_limits, name="peak_width_limits"),
        "least_height": check_number(min_peak_height, "min_peak_height", at_least=0, below=20),
    }
    return run_fit(
        "additive",
        partial(_solve, options),
        freqs,
        power,
        freq_range,
        exclude,
        fewest_bins=FEWEST_BINS + knee + floor + 2 * muscle + 2 * two_slopes,
        n_averages=check_n_averages(n_averages)[1],
        n_jobs=n_jobs,
        progress=progress,
    )


def check_blur(blur: Any) -> Blur | None:
    """Return a spectrum's blur, from itself or from a full width in Hz."""
    if blur is None or isinstance(blur, Blur):
        return blur
    return Blur.of_bandwidth(check_number(blur, "blur", above=0))


def check_n_averages(n_averages: Any) -> tuple[str, AnyArray]:
    """Return the name and the values of `n_averages`, for `each_usable`."""
    if np.ndim(n_averages) == 0:
        return "n_averages", np.array(check_number(n_averages, "n_averages", above=0))
    return "n_averages", check_array(n_averages, "n_averages")


def _solve(
    options: dict[str, Any], bins: Bins, power: FloatArray, n_averages: FloatArray
) -> dict[str, AnyArray]:
    included, blur = bins.included, options["blur"]
    if blur is not None:  # a bin whose blur reaches 0 Hz holds drift and the removed mean
        included = included & (bins.freqs > blur.half_width(bins.freqs, 0.9))
        if included.sum() < min(2 * FEWEST_BINS, bins.fitted.size):
            raise ValueError(
                f"blur reaches 0 Hz from all but {included.sum()} bins of freq_range. It is a full "
                "width in Hz: check it, or take the spectrum with less smoothing."
            )
    whole = np.ones((len(power), bins.freqs.size))
    whole[:, bins.included] = power
    parts = decompose(bins.freqs, whole, n_averages=n_averages, included=included, **options)
    return {
        **parts.law,
        **_peaks_and_lines(parts, options["max_n_peaks"]),
        **{name: getattr(parts, name) for name in ("background", "model", "misfit", "doubt")},
    }


def _peaks_and_lines(parts: Decomposition, max_n_peaks: int) -> dict[str, AnyArray]:
    """List the peaks in ascending order; the tallest lines fill the places that they leave."""
    centre, sd, power = lines = parts.line_shapes
    errors = np.moveaxis(parts.peak_errors, -1, 0)
    peaks = np.array(
        [parts.peak_frequency, parts.peak_sd, parts.peak_power, parts.peak_flanks, *errors]
    )
    if lines.size:
        height = power / _background_at(parts, centre)
        # The noise of a line's few bins: that of its power, and the background's under it.
        error = np.sqrt(parts.noise)[:, np.newaxis] * (1 + 1 / height)
        lines = np.array([centre, sd, power, 0 * sd, error, error * sd, error])
        rank = np.argsort(np.argsort(-height, axis=1), axis=1)
        lines[:, rank >= max_n_peaks - parts.n_peaks[:, np.newaxis]] = np.nan
        peaks = np.concatenate([peaks, lines], axis=-1)
    peaks = np.take_along_axis(peaks, peaks[:1].argsort(axis=-1), axis=-1)
    frequency, sd, power, flanks, log_power_error, frequency_error, log_sd_error = peaks
    return {
        "n_peaks": np.isfinite(frequency).sum(axis=1),
        "peak_frequency": frequency,
        "peak_frequency_stderr": frequency_error,
        "peak_power": power,
        "peak_power_stderr": power * log_power_error,
        "peak_bandwidth": 2 * sd,
        "peak_bandwidth_stderr": 2 * sd * log_sd_error,
        "peak_height": np.log10(1 + power / _background_at(parts, frequency)),
        "peak_flanks": flanks,
        "line_frequency": np.sort(centre, axis=1),
    }


def _background_at(parts: Decomposition, frequency: FloatArray) -> FloatArray:
    """Interpolate each background in log-log at its own frequencies, (n_spectra, count)."""
    place = np.interp(np.log(frequency), np.log(parts.freqs), np.arange(parts.freqs.size))
    left = np.minimum(np.nan_to_num(place).astype(np.intp), parts.freqs.size - 2)
    below, above = (np.take_along_axis(parts.background, left + k, axis=1) for k in (0, 1))
    return np.asarray(below * (above / below) ** (place - left))
