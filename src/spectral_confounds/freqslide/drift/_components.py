"""The independent alpha components of a session, their dipoles and their trends."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    Pair,
    Result,
    Seed,
    check_band,
    check_count,
    check_epochs,
    check_flag,
    check_n_jobs,
    check_number,
    check_positions,
    check_sfreq,
    check_window,
    clean_series,
    epoch_times,
    one_warning,
    within,
)
from ...aperiodic import power_spectrum
from ...aperiodic._fits import FEWEST_BINS, Bands, select_bins
from ...aperiodic._model import Filters
from ...plot._results import draw_plane
from ._background import recording_filters
from ._dipoles import FEWEST_CHANNELS, check_head_model, fit_dipoles
from ._ica import band_passed, find_usable, unmix
from ._peak_rule import reliable_peak
from ._time_on_task import TimeOnTask, time_on_task
from ._trials import FEWEST_TRIALS, crop, trial_order
from ._verdict import LEVEL

if TYPE_CHECKING:
    from matplotlib.axes import Axes

__all__ = ["AlphaComponents", "alpha_components"]

KINDS = ("power", "frequency", "mixed", "neither")
_SPECTRUM_SECONDS = 4.0  # the peak rule's 11 points are meant to lie 0.25 Hz apart


@dataclass(frozen=True, repr=False, eq=False)
class AlphaComponents(Result):
    """The independent components of one session, the strongest first.

    Attributes
    ----------
    kept : ndarray of bool, shape (n_components,)
        The alpha components: those with a peak, and a dipole that fits and lies in the brain.
    kind : ndarray of str, shape (n_components,)
        Which trends a kept component has at p < 0.05, rising or falling: "power", "frequency",
        "mixed" (both) or "neither". The others are "rejected". The frequency is sliding's, so a
        source that only grows can pass for "mixed": see `trends.verdict`, and the other classes
        of `compare_components`.
    peak_frequency : ndarray, shape (n_components,)
        The peak in Hz by the Savitzky-Golay rule; NaN for none.
    dipoles : ndarray, shape (n_components, 3)
        The dipole's place in metres, in the electrodes' coordinates; NaN without a peak.
    residual_variance : ndarray, shape (n_components,)
        Share of the pattern that the dipole leaves unexplained; NaN without a peak.
    in_brain : ndarray of bool, shape (n_components,)
        Whether the dipole lies over 1 mm inside the brain.
    trends : TimeOnTask
        The trends of every component. Its `verdict` says whether a frequency trend is real.
    filters, patterns : ndarray, shape (n_components, n_channels)
        ``filters @ epochs`` gives the activity, in the data's units at the channel where the
        pattern is 1. A channel that was left out has filter 0 and pattern NaN.
    freqs : ndarray, shape (n_freqs,)
        Frequencies in Hz of `power`.
    power : ndarray, shape (n_components, n_freqs)
        Mean power density of each component in the window.
    """

    kept: BoolArray
    kind: AnyArray
    peak_frequency: FloatArray
    dipoles: FloatArray
    residual_variance: FloatArray
    in_brain: BoolArray
    trends: TimeOnTask
    filters: FloatArray = field(repr=False)
    patterns: FloatArray = field(repr=False)
    freqs: FloatArray = field(repr=False)
    power: FloatArray = field(repr=False)

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a component, with its dipole and trends, for ``pandas.DataFrame``."""
        trends = self.trends.to_table()
        names = ("kept", "kind", "peak_frequency", "residual_variance", "in_brain")
        own = {name: getattr(self, name).copy() for name in names}
        place = dict(zip("xyz", self.dipoles.T.copy(), strict=True))
        return {"component": trends.pop("axis_0"), **own, **place, **trends}

    def plot(self, ax: Axes | None = None) -> Axes:
        """Draw the kept components by their two trends, and return the axes."""
        classes = {kind: self.kind == kind for kind in KINDS}
        return draw_plane(self.trends.power.z, self.trends.frequency.z, classes, ax)


def alpha_components(
    epochs: ArrayLike,
    sfreq: float,
    band: Pair,
    *,
    positions: ArrayLike,
    tmin: float = 0.0,
    window: Pair | None = None,
    onsets: ArrayLike | None = None,
    trial_numbers: ArrayLike | None = None,
    n_components: int = 20,
    ica_band: Pair = (5.0, 15.0),
    extended: bool | None = None,
    head_model: Any = None,
    trans: Any = None,
    max_residual_variance: float = 0.15,
    freq_range: Pair | None = None,
    exclude: Bands = (),
    n_resamples: int = 10_000,
    rng: Seed = None,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> AlphaComponents:
    """Separate a session's EEG into alpha sources and test each for drift. It needs MNE-Python.

    As in Benwell et al. (2019), Infomax is fitted to the band-passed windows and applied to the
    unfiltered epochs. A component is kept if its spectrum has one clear peak in the band, and
    one dipole inside the brain explains its scalp map.

    Parameters
    ----------
    epochs : array_like, shape (n_trials, n_channels, n_times)
        EEG in any reference, in the order recorded. Flat or NaN channels and trials are left
        out, with a warning.
    sfreq, band
        As in `time_on_task`.
    positions : array_like, shape (n_channels, 3)
        The electrodes in metres, in head coordinates:
        ``[ch["loc"][:3] for ch in epochs.info["chs"]]``.
    tmin, window, onsets, trial_numbers
        As in `time_on_task`.
    n_components : int
        Number of principal components that Infomax unmixes; at most the data's rank.
    ica_band : (float, float)
        Band in Hz to which the data are filtered for Infomax. It must contain `band`.
    extended : bool, optional
        Whether to use extended Infomax. The plain kind separates waxing and waning rhythms
        better, but cannot separate steady ones. By default it runs first, and the extended kind
        replaces it if a component comes out steady (an excess kurtosis below -0.3).
    head_model : mne.bem.ConductorModel or path, optional
        A sphere or a BEM solution; by default four shells fitted to the electrodes.
    trans : mne.transforms.Transform, path or "fsaverage", optional
        The transform between head and MRI coordinates, which a BEM needs.
    max_residual_variance : float
        A dipole must leave less than this share of its map unexplained.
    freq_range, exclude
        As in `time_on_task`, for the components' exponents. They also limit the peak rule's
        line, which otherwise runs over what filters leave of 1 to 40 Hz.
    n_resamples : int
        Number of shuffles for the trends.
    rng : int, numpy.random.Generator or None
        Seed or generator, for Infomax and the shuffles.
    n_jobs : int
        Number of threads; -1 for every core.
    progress : bool or None
        Whether to show a bar for the trends; by default only on long work.

    Returns
    -------
    AlphaComponents
        Every component, with `kept` marking the alpha sources and `kind` their class.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> growing = [sc.simulate.Source(10, amplitude=20, power_drift=10)]
    >>> session = sc.simulate.session(60, growing, n_channels=16, duration=2, rng=0)
    >>> components = sc.freqslide.drift.alpha_components(
    ...     session.data, 250, (8, 13), positions=session.positions, n_components=4, rng=0
    ... )
    >>> print(components.kind[components.kept], components.peak_frequency[components.kept])
    ['power'] [10.]
    """
    sfreq = check_sfreq(sfreq)
    epochs = check_epochs(epochs, sfreq, min_trials=FEWEST_TRIALS)
    band, ica_band = check_band(band, sfreq), check_band(ica_band, sfreq, "ica_band")
    if ica_band[0] > band[0] or ica_band[1] < band[1]:
        raise ValueError(f"ica_band={ica_band} must contain band={band}. Widen it.")
    times = epoch_times(epochs.shape[-1], sfreq, tmin)
    crop(epochs, sfreq, band, times, window)
    order = trial_order(len(epochs), trial_numbers, onsets)
    n_components = check_count(n_components, "n_components", at_least=2)
    _check_channels(epochs.shape, n_components)
    electrodes = check_positions(positions, epochs.shape[1])
    limit = check_number(max_residual_variance, "max_residual_variance", above=0, below=1.001)
    extended = None if extended is None else check_flag(extended, "extended")
    n_jobs = check_n_jobs(n_jobs)
    n_resamples, generator = check_count(n_resamples, "n_resamples"), np.random.default_rng(rng)
    head_model = check_head_model(head_model, trans, electrodes)

    with one_warning():
        filtered = band_passed(epochs, sfreq, ica_band, check_window(window, times), n_jobs)
        trials, channels = find_usable(filtered)
        _check_channels((int(trials.sum()), int(channels.sum()), times.size), n_components)
        filters = np.zeros((n_components, channels.size))
        patterns = np.full(filters.shape, np.nan)
        filters[:, channels], patterns[:, channels] = unmix(
            filtered[trials][:, channels], n_components, extended, generator
        )
        activity = np.empty((trials.sum(), n_components, times.size))
        for row, trial in enumerate(np.flatnonzero(trials)):
            activity[row] = filters[:, channels] @ clean_series(epochs[trial, channels])[0]
        trends = time_on_task(
            activity,
            sfreq,
            band,
            tmin=tmin,
            window=window,
            onsets=None if onsets is None else 3600 * order[trials],
            trial_numbers=order[trials] if onsets is None else None,
            power_method="hilbert",
            freq_range=freq_range,
            exclude=exclude,
            n_resamples=n_resamples,
            rng=generator,
            n_jobs=n_jobs,
            progress=progress,
        )
        baselines = crop(activity, sfreq, band, times, window)
        freqs, power = _mean_spectra(baselines, sfreq, band)

    fitted = _line_bins(freqs, freq_range, exclude, recording_filters(baselines, sfreq))
    peaks = np.array([reliable_peak(freqs, row, band, len(activity), fitted) for row in power])
    dipoles, residual = np.full((n_components, 3), np.nan), np.full(n_components, np.nan)
    in_brain = np.zeros(n_components, dtype=bool)
    if (peaked := np.isfinite(peaks)).any():
        dipoles[peaked], residual[peaked], in_brain[peaked] = fit_dipoles(
            patterns[peaked][:, channels], electrodes[channels], head_model, trans
        )
    kept = in_brain & (residual < limit)
    grows, slides = trends.power.pvalue < LEVEL, trends.frequency.pvalue < LEVEL
    cases = [~kept, grows & slides, grows, slides]
    kind = np.select(cases, ["rejected", "mixed", "power", "frequency"], "neither")
    return AlphaComponents(
        kept, kind, peaks, dipoles, residual, in_brain, trends, filters, patterns, freqs, power
    )


def _check_channels(shape: tuple[int, ...], n_components: int) -> None:
    if len(shape) != 3:
        raise ValueError(f"epochs must be (n_trials, n_channels, n_times), not {shape}.")
    if shape[0] < FEWEST_TRIALS:
        raise ValueError(
            f"epochs has {shape[0]} trial(s) free of flat and NaN series, but at least "
            f"{FEWEST_TRIALS} are needed. Drop or repair the bad channels."
        )
    if shape[1] < FEWEST_CHANNELS:
        raise ValueError(
            f"epochs has {shape[1]} usable channel(s), but a dipole needs {FEWEST_CHANNELS}. "
            "With fewer, use time_on_task on the channels."
        )
    if shape[1] < n_components:
        raise ValueError(
            f"n_components={n_components}, but epochs has {shape[1]} usable channels. Pass "
            f"n_components={shape[1]} or fewer (one less after an average reference)."
        )


def _line_bins(
    freqs: FloatArray, freq_range: Pair | None, exclude: Bands, filters: Filters
) -> BoolArray:
    """Flag the bins of the peak rule's line; by default, those that the filters left alone."""
    low, high = freqs[[0, -1]] if freq_range is None else np.clip(freq_range, *freqs[[0, -1]])
    span, bins = select_bins(freqs, (low, high), exclude)
    fitted = np.zeros(freqs.size, dtype=bool)
    fitted[span] = bins.included
    clear = fitted & filters.clear(freqs)
    return clear if freq_range is None and clear.sum() >= FEWEST_BINS else fitted


def _mean_spectra(
    baselines: FloatArray, sfreq: float, band: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """Return the components' mean Hamming spectra from 1 to 40 Hz, in steps of 0.25 Hz."""
    segment = (
        _SPECTRUM_SECONDS if baselines.shape[-1] > math.ceil(_SPECTRUM_SECONDS * sfreq) else None
    )
    pad_to = max(_SPECTRUM_SECONDS, 0.0 if segment else baselines.shape[-1] / sfreq)
    spectra = [
        power_spectrum(
            baselines[:, k], sfreq, taper="hamming", segment=segment, pad_to=pad_to
        ).mean()
        for k in range(baselines.shape[1])
    ]
    freqs = spectra[0].freqs
    shown = within(freqs, 1.0, min(max(40.0, 1.5 * band[1]), 0.45 * sfreq))
    return freqs[shown], np.array([spectrum.power[shown] for spectrum in spectra])
