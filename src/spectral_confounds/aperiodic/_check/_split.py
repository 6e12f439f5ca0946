"""Each recording's background, found alike in all the recordings of one person.

A fit's errors depend on how far the rhythms stand above the background, so two separate fits turn
a change of the background into a false change of the rhythm. Here the model is fitted to each
person's mean spectrum, and gives one linear rule that takes any of their spectra to its background.
A smooth addition then lands in the background, and a gain scales both, whatever the rhythms' size.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from ..._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    IntArray,
    describe_other_units,
    map_tasks,
    name_first,
    warn,
)
from ...stats import Design
from .._model import DOUBTS, SHARED, THOROUGH, Decomposition, Policy, Terms, decompose
from ._spectra import FEWEST_BINS, Band, Spectra

_TERMS = Terms(knee=True, floor=True, heavy_flanks=True)
_BENDS = 4  # degree of the polynomial by which a background may depart from the person's mean
_WARP = 0.3  # in f**0.3, between log and linear frequency, it follows both a knee and muscle
_PEAK_DOUBT = 0.3  # a real rhythm departs from its fitted shape by this share
_BROADEST = 0.15  # SD over frequency, as of beta; anything broader is a bend
_FAINTEST = 0.05  # a linear fit may overshoot, so it stops at this share of the power
_FOLLOWED = ("floor", "knee")  # doubts of a single exponent, not of a background that bends
_MANY = 0.25
_CROWDED = (
    "has more peaks than the model holds, or so many that few bins show its background. Widen "
    "freq_range, or exclude the peaks of artefacts or a wide trough"
)
_CHUNK_BINS = 2**14


@dataclass(frozen=True)
class Split:
    """Spectra and their backgrounds, (n_recordings, ..., n_freqs); NaN where there is none."""

    freqs: FloatArray
    included: BoolArray
    power: FloatArray
    background: FloatArray
    unexplained: FloatArray  # what the fit leaves of the log background, where that shows
    precision: FloatArray  # how much each bin tells of the log background

    def channel(self, index: int | tuple[int, ...]) -> Split:
        """Keep one position on the axes between the recordings and the frequencies."""
        where = (slice(None), *np.atleast_1d(index))
        curves = ("power", "background", "unexplained", "precision")
        return replace(self, **{name: getattr(self, name)[where] for name in curves})


def split_spectra(
    spectra: Spectra,
    design: Design | None,
    *,
    tested: Sequence[Band] = (),
    n_jobs: int = 1,
    progress: bool | None = None,
) -> Split:
    """Find the backgrounds. A design ties together each person's rows of the first axis.

    A `tested` band may hold a rhythm that the fit has not found: were it too weak or too broad for
    that, the background would bend and take much of its change.
    """
    shape = spectra.power.shape
    usable = np.asarray(np.isfinite(spectra.power[..., spectra.included]).all(axis=-1))
    owners = np.arange(usable.size).reshape(usable.shape)
    if design is not None:  # a recording that is left out must not shape the others' backgrounds
        _warn_of_units(spectra, usable)
        person = np.where(design.included, design.subject, -1 - np.arange(len(owners)))
        owners = owners[np.unique(person, return_inverse=True)[1]]
    rows = np.flatnonzero(usable)
    owner = np.unique(owners.ravel()[rows], return_inverse=True)[1]
    power, counts = spectra.power.reshape(-1, shape[-1]), spectra.n_averages.ravel()

    step = max(1, _CHUNK_BINS // shape[-1])
    chunks = [np.flatnonzero(owner // step == k) for k in np.unique(owner // step)]
    curves = np.full((3, usable.size, shape[-1]), np.nan)
    doubts = np.full(usable.size, "", dtype=object)

    policy = SHARED if design is not None and design.paired else THOROUGH

    def fill(chunk: IntArray) -> None:
        own, whose = rows[chunk], owner[chunk] % step
        curves[:, own], doubts[own] = _follow(
            spectra, power[own], counts[own], whose, policy, tested
        )

    list(map_tasks(fill, chunks, n_jobs=n_jobs, progress=progress, local=True))
    _warn_of_doubts(doubts.reshape(usable.shape))
    return Split(spectra.freqs, spectra.included, spectra.power, *curves.reshape(3, *shape))


def _warn_of_units(spectra: Spectra, usable: BoolArray) -> None:
    levels = np.median(spectra.power[..., spectra.included], axis=-1)
    amplitudes = {
        f"power[{k}]": float(np.median(level[good]) ** 0.5)
        for k, (level, good) in enumerate(zip(levels[:, None], usable[:, None], strict=True))
        if good.any()
    }
    if message := describe_other_units(amplitudes):
        warn(message)


def _warn_of_doubts(doubts: AnyArray) -> None:
    """Name the first background that is in doubt, with a remedy that these functions have."""
    # All the spectra were smoothed alike, so in a few of them it is chance.
    chance = ("smoothed",) * bool(np.mean(doubts == "smoothed") < _MANY)
    doubted = ~np.isin(doubts, ("", *_FOLLOWED, *chance))
    if doubted.any():
        why = (DOUBTS | {"peaks": _CROWDED})[doubts.flat[doubted.argmax()]]
        warn(
            f"The background is in doubt for {doubted.sum()} of {doubted.size} spectra: "
            f"{name_first(doubted, 'power')} {why}."
        )


def describe_model(spectra: Spectra) -> str:
    """Say, for a methods section, how the backgrounds were found."""
    span, *left_out = (
        f"{low:.3g} to {high:.3g} Hz" for low, high in (spectra.span, *spectra.exclude)
    )
    span += f" (without {' and '.join(left_out)})" * bool(left_out)
    return (
        f"From {span}, each subject's mean spectrum was modelled as a smooth background plus "
        "peaks, added in linear power. That fit's shapes were then fitted to each recording by "
        "weighted least squares."
    )


def _follow(
    spectra: Spectra,
    power: FloatArray,
    counts: FloatArray,
    owner: IntArray,
    policy: Policy,
    tested: Sequence[Band],
) -> tuple[FloatArray, AnyArray]:
    """Fit each owner's mean, and that fit's shapes to each of their (n_rows, n_freqs) spectra."""
    included = spectra.included
    if spectra.blur is not None:  # a bin whose blur reaches 0 Hz holds drift and the removed mean
        included = included & (spectra.freqs > spectra.blur.half_width(spectra.freqs, 0.9))
    if included.sum() < FEWEST_BINS:
        raise ValueError(
            f"blur reaches 0 Hz from all but {included.sum()} of the bins. It is a full width in "
            "Hz: check it, or take the spectra with less smoothing."
        )
    level = np.exp(np.log(power[:, included]).mean(axis=1, keepdims=True))  # gain must not weigh
    scaled = np.where(included, power / level, 1.0)
    shares = 1 / np.bincount(owner)[owner]
    mean = sparse.csr_array((shares, (owner, np.arange(owner.size))))
    typical, n_averages = mean @ scaled, 1 / (mean @ (shares / counts))
    parts = decompose(
        spectra.freqs,
        typical,
        n_averages=n_averages,
        terms=_TERMS,
        blur=spectra.blur,
        included=included,
        least_height=0.0,
        policy=policy,
    )
    rhythms = parts.model - parts.background
    weights = included / (parts.model**2 / n_averages[:, np.newaxis] + (_PEAK_DOUBT * rhythms) ** 2)
    shapes = _shapes(spectra.freqs, parts, tested)
    sizes = np.vecdot(_least_squares(shapes, weights)[owner], scaled[:, np.newaxis])
    fitted = shapes[owner] * sizes[..., np.newaxis]

    background = fitted[:, : _BENDS + 1].sum(axis=1)
    background = np.maximum(background, _FAINTEST * np.minimum(scaled, parts.background[owner]))
    precision = (weights * parts.background**2)[owner]
    # Under a peak or a line, what is left over is theirs, and may be many times the background.
    left = (scaled - parts.lines[owner] - fitted.sum(axis=1)) / parts.background[owner]
    unexplained = left * precision / n_averages[owner, np.newaxis]
    return np.stack([background * level, unexplained, precision]), parts.doubt[owner]


def _shapes(freqs: FloatArray, parts: Decomposition, tested: Sequence[Band]) -> FloatArray:
    """Return what a spectrum is made of, (n, n_shapes, n_freqs): bends, then peaks and shifts."""
    warped = freqs**_WARP
    bends = np.polynomial.legendre.legvander(np.interp(warped, warped[[0, -1]], [-1, 1]), _BENDS)
    peaks = np.nan_to_num(parts.peaks)
    smooth = parts.background[:, np.newaxis] * bends.T
    unfound = [_rhythm_in(band, freqs, parts.background) for band in tested]
    return np.concatenate([smooth, peaks, np.gradient(peaks, freqs, axis=-1), *unfound], axis=1)


def _rhythm_in(band: Band, freqs: FloatArray, background: FloatArray) -> FloatArray:
    """Return a peak that fills a band and is as high as each background, (n, 1, n_freqs)."""
    centre = (band[0] + band[1]) / 2
    sd = min((band[1] - band[0]) / 4, _BROADEST * centre)
    height = background[:, np.abs(freqs - centre).argmin(), np.newaxis, np.newaxis]
    return np.asarray(height * np.exp(-0.5 * ((freqs - centre) / sd) ** 2))


def _least_squares(shapes: FloatArray, weights: FloatArray) -> FloatArray:
    """Return the matrices that take a spectrum to the size of each shape in it."""
    weighted = shapes * weights[:, np.newaxis]
    normal = weighted @ shapes.mT
    diagonal = np.arange(normal.shape[-1])
    # A rhythm is of about its fitted size or less. That also settles absent and coinciding peaks.
    normal[:, diagonal, diagonal] += np.where(diagonal > _BENDS, 1.0, 1e-6)
    return np.asarray(np.linalg.solve(normal, weighted), dtype=np.float64)
