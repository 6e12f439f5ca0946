"""The power spectrum of each series."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import AnyArray, Detrend, check_flag, check_series, check_sfreq, one_warning, warn
from ._intact import intact_spectrum
from ._result import Spectrum
from ._welch import Welch

__all__ = ["power_spectrum"]


def power_spectrum(
    data: ArrayLike,
    sfreq: float,
    *,
    taper: str | tuple[Any, ...] | None = "hann",
    bandwidth: float | None = None,
    segment: float | None = None,
    overlap: float = 0.5,
    pad_to: float | None = None,
    detrend: Detrend = "linear",
    skip_nan: bool = False,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Spectrum:
    """Estimate the power spectral density of each series.

    Parameters
    ----------
    data : array_like, shape (..., n_times)
        Time series, each treated alone.
    sfreq : float
        Sampling rate in Hz.
    taper : str, tuple or None
        A window of `scipy.signal.get_window`, such as ``("tukey", 0.25)``; "multitaper" for
        Slepian tapers; None for no taper. The papers' plain transforms are
        ``taper=None, detrend="constant"``.
    bandwidth : float or None
        Full width in Hz over which multitapers smooth, as in MNE-Python. None is its default, 8
        over a segment's length, which is wider than an alpha peak for segments under 4 s.
    segment : float or None
        Length in seconds of the segments whose spectra are averaged (Welch's method). None
        takes the whole series as one.
    overlap : float
        Share of a segment that the next one repeats, from 0 to below 1.
    pad_to : float or None
        Pad each segment with zeros to this many seconds, for bins ``1 / pad_to`` Hz apart.
    detrend : {"linear", "constant", None}
        What to remove from each segment first.
    skip_nan : bool
        Average only the segments that fit between stretches of NaN; `n_segments` of the result
        counts them, and its `mean` leaves out series that have none. Otherwise one NaN makes a
        series' spectrum NaN.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Show a progress bar; None shows one on long work.

    Returns
    -------
    Spectrum
        One spectrum a series. Its `mean` averages trials, plainly or in logs.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> trials = sc.simulate.alpha_trials(100, exponent=1.0, amplitude=15, frequency_sd=0, rng=0)
    >>> spectrum = sc.aperiodic.power_spectrum(trials.data, trials.sfreq).mean()
    >>> print(spectrum.freqs[spectrum.power.argmax()], round(spectrum.n_averages))
    10.0 51
    """
    sfreq = check_sfreq(sfreq)
    series = check_series(data, sfreq)
    welch = Welch.plan(
        series.shape[-1],
        sfreq,
        taper=taper,
        bandwidth=bandwidth,
        segment=segment,
        overlap=overlap,
        pad_to=pad_to,
        detrend=detrend,
    )
    if check_flag(skip_nan, "skip_nan") and segment is None:
        raise ValueError(
            "skip_nan=True needs a segment, since the whole series does not fit between its gaps. "
            "Pass one, such as segment=2; for epochs, their length leaves the broken ones out."
        )
    return estimate(welch, series, skip_nan, n_jobs=n_jobs, progress=progress)


def estimate(
    welch: Welch, series: AnyArray, skip_nan: bool, *, n_jobs: int, progress: bool | None
) -> Spectrum:
    """Return the spectra of checked series, or of their intact segments."""
    if skip_nan:
        return intact_spectrum(welch, series, n_jobs=n_jobs, progress=progress)
    with one_warning():
        spectrum = welch.spectrum(series, n_jobs=n_jobs, progress=progress)
        lost = np.argwhere(np.isnan(spectrum.power[..., 0]))
        if welch.count(welch.n_times) > 1 and len(lost) and np.isnan(series[tuple(lost[0])]).any():
            warn("If NaN marks the bad stretches, skip_nan=True uses the segments between them.")
    return spectrum
