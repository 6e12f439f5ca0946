"""Fit the model once to each person: to the mean of their spectra, at each channel."""

import numpy as np
from scipy import sparse

from ..._core import BoolArray, IntArray, map_tasks
from .._model import SHARED, THOROUGH, Terms, decompose
from ._types import OwnModels, Spectra

FEWEST_BINS = 10  # a background that bends and one peak have 8 parameters
MOST_PEAKS = 6
_TERMS = Terms(knee=True, floor=True, heavy_flanks=True)
_PEAK_DOUBT = 0.2  # a real rhythm departs from its fitted shape by this share
_NARROWEST, _WIDEST = 0.5, 12.0  # Hz: the width of a peak
_FITS_A_TASK = 128


def fit_own_models(
    spectra: Spectra,
    person: IntArray,
    *,
    lines: bool = True,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> OwnModels:
    """Fit spectra of shape (n_recordings, ..., n_freqs); the middle axes become channels.

    Without `lines`, a peak as narrow as the blur counts as a rhythm, not as interference.
    """
    freqs, fitted = spectra.freqs, _fitted_bins(spectra)
    power = spectra.power.reshape(len(person), -1, freqs.size)
    person = np.unique(person, return_inverse=True)[1]
    n_people, n_channels = person.max() + 1, power.shape[1]
    usable = np.isfinite(power[..., spectra.included]).all(axis=-1)

    # The recordings' gains must not weigh in their mean.
    gain = np.where(usable, np.exp(np.log(power[..., fitted]).mean(axis=-1)), np.nan)
    scaled = np.where(fitted, power / gain[..., np.newaxis], 1.0)[usable]
    fit_numbers = person[:, np.newaxis] * n_channels + np.arange(n_channels)
    numbers, owner = np.unique(fit_numbers[usable], return_inverse=True)
    shares = 1 / np.bincount(owner)[owner]
    mean = sparse.csr_array(
        (shares, (owner, np.arange(owner.size))), shape=(numbers.size, owner.size)
    )
    typical = mean @ scaled
    n_averages = 1 / (mean @ (shares / spectra.n_averages.reshape(usable.shape)[usable]))

    each_bin, each_peak = (n_people, n_channels, freqs.size), (n_people, n_channels, MOST_PEAKS)
    models = OwnModels(
        freqs=freqs,
        included=spectra.included,
        person=person,
        gain=gain,
        own_background=np.ones(each_bin),
        own_model=np.ones(each_bin),
        weights=np.ones(each_bin),
        peak_curves=np.zeros((*each_peak, freqs.size)),
        peak_frequency=np.full(each_peak, np.nan),
        peak_sd=np.full(each_peak, np.nan),
        doubts=np.full((n_people, n_channels), "", dtype=object),
    )

    def fill(some: slice) -> None:
        own = decompose(
            freqs,
            typical[some],
            n_averages=n_averages[some],
            terms=_TERMS,
            blur=spectra.blur,
            included=fitted,
            max_n_peaks=MOST_PEAKS,
            width_limits=(_NARROWEST if lines else 0.0, _WIDEST),
            least_height=0.0,
            lines=lines,
            policy=SHARED if n_people < person.size else THOROUGH,
        )
        fits = np.divmod(numbers[some], n_channels)
        peaks = (*fits, slice(own.peak_sd.shape[1]))
        rhythms_share = 1 - own.background / own.model
        variance = 1 / n_averages[some, np.newaxis] + (_PEAK_DOUBT * rhythms_share) ** 2
        models.own_background[fits] = own.background
        models.own_model[fits] = own.model
        models.weights[fits] = fitted / variance
        models.peak_curves[peaks] = np.nan_to_num(own.peaks)
        models.peak_frequency[peaks] = own.peak_frequency
        models.peak_sd[peaks] = own.peak_sd
        models.doubts[fits] = own.doubt

    tasks = [slice(start, start + _FITS_A_TASK) for start in range(0, numbers.size, _FITS_A_TASK)]
    list(map_tasks(fill, tasks, n_jobs=n_jobs, progress=progress, local=True))
    return models


def _fitted_bins(spectra: Spectra) -> BoolArray:
    """Leave out the bins whose blur reaches 0 Hz, as they hold drift and the removed mean."""
    if spectra.blur is None:
        return spectra.included
    fitted = spectra.included & (spectra.freqs > spectra.blur.half_width(spectra.freqs, 0.9))
    if fitted.sum() < FEWEST_BINS:
        raise ValueError(
            f"blur reaches 0 Hz from all but {fitted.sum()} of the bins. It is a full width in "
            "Hz: check it, or take the spectra with less smoothing."
        )
    return fitted
