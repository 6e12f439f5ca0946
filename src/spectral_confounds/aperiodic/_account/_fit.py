"""Fit the model once to each person, and its shapes to each of that person's spectra.

A fit's errors depend on how far the rhythms stand above the background, so separate fits turn a
change of the background into a false change of the rhythm. Here the person's mean spectrum gives
one linear rule that takes any of their spectra apart. Whatever is added then lands in its own
shapes, and the rule's errors are the same in every condition.
"""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from ..._core import BoolArray, FloatArray, IntArray, map_tasks
from .._model import SHARED, THOROUGH, Decomposition, Terms, decompose
from ._types import SHIFT, SIZE, USUAL, WIDENING, Account, Flexibility, Spectra, peak_shapes

FEWEST_BINS = 10  # a background that bends and one peak have 8 parameters
_TERMS = Terms(knee=True, floor=True, heavy_flanks=True)
_MOST_PEAKS = 6
_NARROWEST, _WIDEST = 0.5, 12.0  # Hz: the width of a peak
_WARP = 0.3  # in f**0.3, between log and linear frequency, a polynomial follows knees and muscle
_PEAK_DOUBT = 0.3  # a real rhythm departs from its fitted shape by this share
_BROADEST = 0.15  # SD over frequency, as of beta; anything broader is a bend
_FAINTEST = 0.05  # a linear fit may overshoot, so it stops at this share of the person's own curve
_FITS_A_TASK = 128
RIDGE = 1.0
POL = None


def fit_account(
    spectra: Spectra,
    person: IntArray,
    *,
    bands: Sequence[FloatArray] = (),
    flexibility: Flexibility = USUAL,
    lines: bool = True,
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Account:
    """Take apart spectra of shape (n_recordings, ..., n_freqs); the middle axes become channels.

    Each of `bands` is (2,) or (n_recordings, 2). It may hold a rhythm that the fit has not found:
    were that too weak or too broad, the background would bend and take much of its change.
    Without `lines`, a peak as narrow as the blur counts as a rhythm, not as interference.
    """
    freqs, included, bends = spectra.freqs, _fitted_bins(spectra), flexibility.bends
    power = spectra.power.reshape(len(person), -1, freqs.size)
    person = np.unique(person, return_inverse=True)[1]
    n_people, n_channels = person.max() + 1, power.shape[1]
    usable = np.isfinite(power[..., spectra.included]).all(axis=-1)
    n_averages = spectra.n_averages.reshape(usable.shape)
    edges = np.empty((len(person), len(bands), 2))
    for place, band in enumerate(bands):
        edges[:, place] = band
    policy = POL or (SHARED if n_people < len(person) else THOROUGH)
    each_bin = (n_people, n_channels, freqs.size)
    each_peak = (n_people, n_channels, _MOST_PEAKS)
    account = Account(
        freqs=freqs,
        included=spectra.included,
        flexibility=flexibility,
        person=person,
        power=np.full(power.shape, np.nan),
        background=np.full(power.shape, np.nan),
        peak_changes=np.full((*usable.shape, 3, _MOST_PEAKS), np.nan),
        own_background=np.ones(each_bin),
        own_model=np.ones(each_bin),
        weights=np.ones(each_bin),
        peak_curves=np.zeros((*each_peak, freqs.size)),
        peak_frequency=np.full(each_peak, np.nan),
        peak_sd=np.full(each_peak, np.nan),
        unfound=np.zeros((n_people, n_channels, len(bands), freqs.size)),
        doubts=np.full((n_people, n_channels), "", dtype=object),
    )

    # One fit serves one person at one channel.
    recording, channel = np.nonzero(usable)
    fit_number = person[recording] * n_channels + channel

    def fill(task: IntArray) -> None:
        rows = recording[task], channel[task]
        numbers, first, owner = np.unique(fit_number[task], return_index=True, return_inverse=True)
        fits = np.divmod(numbers, n_channels)
        # The recordings' gains must not weigh in their mean.
        level = np.exp(np.log(power[rows][:, included]).mean(axis=1, keepdims=True))
        scaled = np.where(included, power[rows] / level, 1.0)
        shares = 1 / np.bincount(owner)[owner]
        mean = sparse.csr_array((shares, (owner, np.arange(owner.size))))
        n_in_mean = 1 / (mean @ (shares / n_averages[rows]))
        own = decompose(
            freqs,
            mean @ scaled,
            n_averages=n_in_mean,
            terms=_TERMS,
            blur=spectra.blur,
            included=included,
            max_n_peaks=_MOST_PEAKS,
            width_limits=(_NARROWEST if lines else 0.0, _WIDEST),
            least_height=0.0,
            lines=lines,
            policy=policy,
        )
        n_peaks = own.peak_sd.shape[1]
        curves = np.nan_to_num(own.peaks)
        unfound = _rhythms_in(edges[rows[0][first]], own)
        shapes = np.concatenate(
            [
                own.background[:, np.newaxis] * smooth_curves(freqs, bends),
                *(peak_shapes(freqs, curves, own.peak_sd, k) for k in (SIZE, SHIFT, WIDENING)),
                unfound,
            ],
            axis=1,
        )
        noise = own.model**2 / n_in_mean[:, np.newaxis]
        weights = included / (noise + (_PEAK_DOUBT * (own.model - own.background)) ** 2)
        solve = least_squares(shapes, weights, n_free=bends + 1)
        sizes = row_by_row(solve, owner, scaled - own.model[owner])
        smooth = slice(bends + 1)
        background = own.background[owner] + row_by_row(
            shapes[:, smooth].mT, owner, sizes[:, smooth]
        )
        background = np.maximum(background, _FAINTEST * own.background[owner])
        changes = np.zeros((owner.size, 3, _MOST_PEAKS))
        changes[..., :n_peaks] = sizes[:, bends + 1 :][:, : 3 * n_peaks].reshape(
            owner.size, 3, n_peaks
        )
        changes[:, SIZE] += 1

        account.power[rows] = np.where(spectra.included, power[rows], background * level)
        account.background[rows] = background * level
        account.peak_changes[rows] = changes * level[..., np.newaxis]
        account.peak_curves[(*fits, slice(n_peaks))] = curves
        account.peak_frequency[(*fits, slice(n_peaks))] = own.peak_frequency
        account.peak_sd[(*fits, slice(n_peaks))] = own.peak_sd
        account.own_background[fits] = own.background
        account.own_model[fits] = own.model
        account.weights[fits] = weights * own.model**2
        account.unfound[fits] = unfound
        account.doubts[fits] = own.doubt

    task_number = fit_number // _FITS_A_TASK
    tasks = [np.flatnonzero(task_number == k) for k in np.unique(task_number)]
    list(map_tasks(fill, tasks, n_jobs=n_jobs, progress=progress, local=True))
    return account


def smooth_curves(freqs: FloatArray, degree: int) -> FloatArray:
    """Return polynomials up to a degree over a range of frequencies, (degree + 1, n_freqs)."""
    warped = freqs**_WARP
    return np.polynomial.legendre.legvander(np.interp(warped, warped[[0, -1]], [-1, 1]), degree).T


def describe_account(spectra: Spectra) -> str:
    """Say, for a methods section, how the spectra were taken apart."""
    span, *left_out = (
        f"{low:.3g} to {high:.3g} Hz" for low, high in (spectra.span, *spectra.exclude)
    )
    if left_out:
        span += f" (without {' and '.join(left_out)})"
    return (
        f"From {span}, each person's mean spectrum was modelled as a smooth background plus up to "
        f"{_MOST_PEAKS} peaks, added in linear power. These shapes were then fitted to each of the "
        "person's spectra by weighted least squares: the background could change by a polynomial "
        f"of degree {USUAL.bends}, and each peak in size, frequency and width."
    )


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


def _rhythms_in(bands: FloatArray, own: Decomposition) -> FloatArray:
    """Return peaks that fill bands, (n_fits, n_bands, 2), and are as high as the background."""
    centre = bands.mean(axis=-1, keepdims=True)
    sd = np.minimum(np.diff(bands) / 4, _BROADEST * centre)
    height = np.take_along_axis(own.background, np.abs(own.freqs - centre).argmin(axis=-1), axis=1)
    return np.asarray(height[..., np.newaxis] * np.exp(-0.5 * ((own.freqs - centre) / sd) ** 2))


def least_squares(shapes: FloatArray, weights: FloatArray, n_free: int) -> FloatArray:
    """Return the matrices that take a spectrum to the size of each shape in it."""
    weighted = shapes * weights[..., np.newaxis, :]
    normal = weighted @ shapes.mT
    diagonal = np.arange(normal.shape[-1])
    # A peak changes by about its own size or less. That also settles absent and coinciding peaks.
    normal[..., diagonal, diagonal] += RIDGE * (diagonal >= n_free)
    return np.asarray(np.linalg.solve(normal, weighted), dtype=np.float64)


def row_by_row(matrices: FloatArray, owner: IntArray, rows: FloatArray) -> FloatArray:
    """Multiply each row by its owner's matrix, without a copy of the matrix for each row."""
    products = np.empty((len(rows), *matrices.shape[1:-1]))
    for start in range(0, len(rows), _FITS_A_TASK):
        some = slice(start, start + _FITS_A_TASK)
        products[some] = np.vecdot(matrices[owner[some]], rows[some, ..., np.newaxis, :])
    return products
