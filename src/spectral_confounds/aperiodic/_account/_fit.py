"""Fit the shapes of a person's own model, linearly, to each of that person's spectra.

A fit's errors depend on how far the rhythms stand above the background, so separate fits turn a
change of the background into a false change of the rhythm. Here the person's mean spectrum gives
one linear rule that takes any of their spectra apart. Whatever is added then lands in its own
shapes, and the rule's errors are the same in every condition.
"""

from collections.abc import Sequence
from dataclasses import fields

import numpy as np

from ..._core import FloatArray, IntArray
from ._linear import least_squares, row_by_row
from ._own_models import MOST_PEAKS, fit_own_models
from ._types import CHANGES, SIZE, USUAL, Account, Band, Flexibility, OwnModels, Spectra

_USUAL_BANDS = {"theta": (4.0, 8.0), "alpha": (8.0, 13.0), "beta": (15.0, 25.0)}
_WARP = 0.3  # in f**0.3, between log and linear frequency, a polynomial follows knees and muscle
_BROADEST = 0.15  # SD over frequency, as of beta; anything broader is a bend
_FAINTEST = 0.05  # a linear fit may overshoot, so it stops at this share of the person's own curve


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
    """Take apart spectra of shape (n_recordings, ..., n_freqs); the middle axes become channels."""
    models = fit_own_models(spectra, person, lines=lines, n_jobs=n_jobs, progress=progress)
    return fit_shapes(spectra, models, bands, flexibility)


def fit_shapes(
    spectra: Spectra, models: OwnModels, bands: Sequence[FloatArray], flexibility: Flexibility
) -> Account:
    """Fit each person's shapes to each of their spectra.

    Each of `bands` is (2,) or (n_recordings, 2). It may hold a rhythm that the model has not found:
    were that too weak or too broad, the background would bend and take much of its change.
    """
    person, gain = models.person, models.gain[..., np.newaxis]
    own_background, own_model = models.own_background, models.own_model
    smooth = own_background[:, :, np.newaxis] * smooth_curves(models.freqs, flexibility.bends)
    unfound = _rhythms_in(bands, models)
    shapes = np.concatenate([smooth, models.peak_shapes, unfound], axis=2)
    n_smooth = smooth.shape[2]
    solve = least_squares(shapes, models.weights / own_model**2, n_free=n_smooth)

    power = spectra.power.reshape(len(person), -1, models.freqs.size)
    departure = np.where(spectra.included, power / gain - own_model[person], 0 * gain)
    sizes = row_by_row(solve, person, departure)
    background = own_background[person] + row_by_row(smooth.mT, person, sizes[..., :n_smooth])
    background = gain * np.maximum(background, _FAINTEST * own_background[person])
    changes = sizes[..., n_smooth : n_smooth + len(CHANGES) * MOST_PEAKS]
    changes = changes.reshape(*power.shape[:2], len(CHANGES), MOST_PEAKS)
    changes[:, :, SIZE] += 1
    return Account(
        **{field.name: getattr(models, field.name) for field in fields(OwnModels)},
        flexibility=flexibility,
        power=np.where(spectra.included, power, background),
        background=background,
        peak_changes=changes * gain[..., np.newaxis],
        unfound=unfound,
    )


def usual_bands(freqs: FloatArray) -> dict[str, Band]:
    """Return the bands in which rhythms usually lie, as far as they are inside the range."""
    return {
        name: band
        for name, band in _USUAL_BANDS.items()
        if freqs[0] < band[0] < band[1] < freqs[-1]
    }


def smooth_curves(freqs: FloatArray, degree: int) -> FloatArray:
    """Return polynomials up to a degree over a range of frequencies, (degree + 1, n_freqs)."""
    warped = freqs**_WARP
    place = np.interp(warped, warped[[0, -1]], [-1, 1])
    return np.asarray(np.polynomial.legendre.legvander(place, degree).T, dtype=np.float64)


def describe_account(spectra: Spectra) -> str:
    """Say, for a methods section, how the spectra were taken apart."""
    span, *left_out = (
        f"{low:.3g} to {high:.3g} Hz" for low, high in (spectra.span, *spectra.exclude)
    )
    if left_out:
        span += f" (without {' and '.join(left_out)})"
    return (
        f"From {span}, each person's mean spectrum was modelled as a smooth background plus up to "
        f"{MOST_PEAKS} peaks, added in linear power. These shapes were then fitted to each of the "
        "person's spectra by weighted least squares: the background could change by a polynomial "
        f"of degree {USUAL.bends}, and each peak in size, frequency and width."
    )


def _rhythms_in(bands: Sequence[FloatArray], models: OwnModels) -> FloatArray:
    """Return for each person, channel and band a peak that fills it, as high as the background."""
    freqs, first_rows = models.freqs, np.unique(models.person, return_index=True)[1]
    edges = np.empty((first_rows.size, 1, len(bands), 2))
    for place, band in enumerate(bands):
        edges[:, 0, place] = np.broadcast_to(band, (models.person.size, 2))[first_rows]
    centre = edges.mean(axis=-1, keepdims=True)
    sd = np.minimum(np.diff(edges) / 4, _BROADEST * centre)
    height = np.take_along_axis(models.own_background, np.abs(freqs - centre).argmin(axis=-1), -1)
    bells: FloatArray = np.exp(-0.5 * ((freqs - centre) / sd) ** 2)
    return np.nan_to_num(height[..., np.newaxis] * bells)  # a person without a band gets none
