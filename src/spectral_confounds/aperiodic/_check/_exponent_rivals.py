"""Explanations of an effect on the exponent, other than a tilt of the whole background.

Each is a family of curves by which log power would change. The one that follows the effect best
is fitted together with a tilt, and makes as much of the effect as its own slope comes to.

That is done on the backgrounds and on the whole spectra. Where the model's peaks are broad they
take up the very bend that tells a knee from a tilt; where rhythms vary, they hide it in the
spectra. The scatter over subjects says how far to trust each reading.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._core import FloatArray
from ...stats import finite_mean
from ...stats._verdict import ACCOUNTED, Case, Explanation, Rows

_MUSCLE_CORNERS = (15.0, 25.0, 40.0)  # Hz
_PEAK_WIDTHS = (0.08, 0.16)  # SD over frequency
_ROLL_OFFS = (2.0, 3.0, 6.0, 12.0)  # powers of frequency at which a filter's loss sets in
_LOW_PASSES = (28.0, 40.0, 56.0)  # Hz, of first order; much lower ones are too like a tilt
_PASSES = 5  # of reweighting
_RIDGE = 0.1  # a way in which subjects differ is half discounted at this share of their scatter
_RHYTHMS_TILT = 0.3  # by which rhythms may lag behind the background: a large effect's size
_BAND = 0.35  # SD in log frequency over which rhythms change alike: half an octave
_CHANCE = 2.0  # times its variance that is taken off a squared change, so chance mostly leaves none

_Family = Callable[[FloatArray], FloatArray]  # from the logs that it is fitted to, its curves


@dataclass(frozen=True)
class Shapes:
    """The recordings' natural logs of power over the fitted bins, (n_recordings, n_freqs)."""

    freqs: FloatArray
    fitted: FloatArray  # the background
    seen: FloatArray  # that, with all that the model left unexplained
    whole: FloatArray  # the rhythms too
    precision: FloatArray


def exponent_of(freqs: FloatArray, logs: FloatArray) -> FloatArray:
    """Return the exponent of the least-squares line through natural logs of power."""
    x = np.log(freqs) - np.log(freqs).mean()
    return np.asarray(-logs @ x / (x @ x))


def changing_peaks(case: Case) -> Explanation:
    """Ask whether a peak changed that the model took for background."""
    freqs = case.data.freqs
    centres = np.geomspace(freqs[0], freqs[-1], 40)[:, np.newaxis]
    bumps = np.vstack([np.exp(-0.5 * ((freqs / centres - 1) / sd) ** 2) for sd in _PEAK_WIDTHS])
    return _weigh(
        case,
        "peaks that change",
        lambda logs: bumps / _typical(case, logs),
        story="is confined to a band, as a rhythm's is",
        remedy="Test that band with check_band_power, or fit a range that reaches well beyond it.",
    )


def floor_or_muscle(case: Case) -> Explanation:
    """Ask whether flat or rising activity was added."""
    freqs = case.data.freqs
    added = [np.ones(freqs.size), *(1 / (1 + (corner / freqs) ** 3) for corner in _MUSCLE_CORNERS)]
    return _weigh(
        case,
        "a floor or muscle activity",
        lambda logs: _saturating(case, np.array(added) / _typical(case, logs)),
        story="grows toward high frequencies, as added noise or muscle makes it",
        remedy="End the range lower, or remove the muscle activity.",
    )


def knee(case: Case) -> Explanation:
    """Ask whether a knee moved, which changes the background where it is highest."""
    freqs = case.data.freqs
    corners = freqs[0] * (freqs[-1] / freqs[0]) ** np.array([[0.0], [0.2], [0.4]])
    bends = np.vstack([_typical(case, case.data.fitted), 1 / (1 + (freqs / corners) ** 2)])
    faded = 2 * corners.max()  # where a fifth of the latest bend is left
    return _weigh(
        case,
        "a knee",
        lambda _: bends,
        story="fades toward high frequencies, as a moving knee, blinks or saccades make it",
        remedy=f"Remove eye activity, or see whether the effect holds above {faded:.2g} Hz.",
    )


def a_filter(case: Case) -> Explanation:
    """Ask whether a filter at either end of the range differs.

    As a cutoff moves, log power changes by the share that the filter takes away. That levels off
    beyond the cutoff, so a first-order filter that all recordings have is the most like a tilt.
    """
    freqs = case.data.freqs
    powers = np.array(_ROLL_OFFS)[:, np.newaxis]
    gentle = [1 / (1 + (cutoff / freqs) ** 2) for cutoff in _LOW_PASSES]
    losses = np.vstack([(freqs[0] / freqs) ** powers, (freqs / freqs[-1]) ** powers, gentle])
    return _weigh(
        case,
        "a filter",
        lambda _: _saturating(case, losses),
        story="grows toward one end of the range, as a filter makes it",
        remedy="Check that all were recorded and filtered alike, or narrow the range.",
    )


EXPONENT_RIVALS = (floor_or_muscle, knee, a_filter, changing_peaks)


def _typical(case: Case, logs: FloatArray) -> FloatArray:
    """Return the recordings' geometric mean, with a highest value of 1."""
    logs = finite_mean(logs[case.used])
    return np.asarray(np.exp(logs - logs.max()))


def _saturating(case: Case, shares: FloatArray) -> FloatArray:
    """Turn added power over the mean background into changes of log power of the effect's size."""
    change = case.design.estimate(np.where(case.used[:, np.newaxis], case.data.fitted, np.nan))
    size = np.sinh(np.ptp(change) * case.design.span / 2)
    return np.asarray(np.arcsinh(size * shares / shares.max(axis=1, keepdims=True)))


def _weigh(case: Case, name: str, family: _Family, *, story: str, remedy: str) -> Explanation:
    rows = case.design.rows(case.used)
    readings = (_read(case, rows, logs, family) for logs in (case.data.seen, case.data.whole))
    # Contrasts take one value a recording: these reduce to the subjects' values.
    tilts, made = _blend(rows, *readings).T / rows.reduction.power(2).sum(axis=1) @ rows.reduction
    left, alone = case.contrast(tilts), case.contrast(made)
    # A curve that is too like a tilt to be told from it stands, whatever share chance gave it.
    needed = left.estimate * case.effect.estimate > 0 and left.pvalue < 2 * case.alpha
    # Each rival brings its best curve, so by chance one of them would often seem to be at work.
    clear = alone.pvalue < case.alpha / len(EXPONENT_RIVALS)
    shown = clear and alone.estimate * case.effect.estimate > 0
    both = alone.estimate + left.estimate
    share = alone.estimate / both if both else np.nan
    # The families hold a few curves only, so a smaller rest may be their misfit, however clear.
    explains = share >= ACCOUNTED or not needed
    told = f"The change {story}." if shown else f"A change that {story}, fits as well as a tilt."
    remedy = remedy if shown else "More subjects or a wider range would tell the two apart."
    return case.explain(
        name, rest=tilts, share=share, shown=shown, explains=explains, story=told, remedy=remedy
    )


def _read(case: Case, rows: Rows, logs: FloatArray, family: _Family) -> FloatArray:
    """Return the exponents that a tilt and the family's best curve make, (n_subjects, 2)."""
    freqs, curves, whitened = case.data.freqs, family(logs), _whitener(case, rows, logs)
    seen, shapes = _reined_in(rows, whitened(rows.reduce(logs))), whitened(curves)
    lengths = np.linalg.norm(shapes, axis=1)
    likeness = np.abs(shapes @ (rows.weights @ seen)) / np.where(lengths > 0, lengths, np.inf)
    best = likeness.argmax()
    amounts = _fit(rows, seen, np.stack([whitened(-np.log(freqs)), shapes[best]]))
    return np.asarray(amounts * np.array([1.0, exponent_of(freqs, curves[best])]))


def _blend(rows: Rows, first: FloatArray, second: FloatArray) -> FloatArray:
    """Average two readings with the weights that leave the tilt its least error."""
    own, other = (rows.influence(each[:, 0]) for each in (first, second))
    gap = own - other
    weight = np.clip(own @ gap / (gap @ gap), 0, 1) if gap.any() else 0.0
    return np.asarray(first + weight * (second - first))


def _whitener(case: Case, rows: Rows, logs: FloatArray) -> Callable[[FloatArray], FloatArray]:
    """Return a function that weighs the bins, and takes out what gain and the rhythms may change.

    Rhythms that are left in `logs` may follow the background or not, so they get a factor and a
    tilt of their own. The further they lag behind it, the more it matters that the model has their
    shares only roughly right, so each band may also stray by that much.
    """
    shapes: Shapes = case.data
    root = np.sqrt(finite_mean(shapes.precision[case.used]))

    def levelled(curves: FloatArray) -> FloatArray:
        return np.asarray(root * (curves - (curves @ root**2)[..., np.newaxis] / (root @ root)))

    share = 1 - np.exp(finite_mean((shapes.fitted - logs)[case.used]))
    tilt = np.log(shapes.freqs) - np.log(shapes.freqs).mean()
    bands = _bands(shapes.freqs)
    rhythms = levelled(
        share * np.vstack([np.ones_like(tilt), _RHYTHMS_TILT * tilt, _lag(case, rows) * bands])
    )
    # Rhythms change by about their own size, so the faintest cannot pass for anything, and stay in.
    noise = np.linalg.norm(rows.weights @ rows.reduction) * case.design.span
    _, sizes, ways = np.linalg.svd(rhythms, full_matrices=False)
    taken = 1 - noise / np.hypot(noise, sizes)

    def whitened(curves: FloatArray) -> FloatArray:
        curves = levelled(curves)
        return np.asarray(curves - (curves @ ways.T * taken) @ ways)

    return whitened


def _bands(freqs: FloatArray) -> FloatArray:
    """Return overlapping bells, (n_bands, n_freqs), whose squares add up to 1 in each bin."""
    x = np.log(freqs)
    bells = np.exp(-0.5 * ((x - np.arange(x[0], x[-1] + _BAND / 2, _BAND)[:, None]) / _BAND) ** 2)
    return np.asarray(bells / np.linalg.norm(bells, axis=0))


def _lag(case: Case, rows: Rows) -> float:
    """Return by how much the rhythms' log power changes against the background's, beyond chance."""
    shapes: Shapes = case.data
    above = shapes.whole - shapes.fitted
    share = 1 - np.exp(-finite_mean(above[case.used]))
    bands = _bands(shapes.freqs) * share * np.gradient(np.log(shapes.freqs))
    change, size = rows.test(rows.reduce(above) @ bands.T), np.linalg.norm(bands @ share)
    excess = np.sum(change.estimate**2 - _CHANCE * change.stderr**2)
    return float(np.sqrt(excess) / size * case.design.span) if excess > 0 and size > 0 else 0.0


def _reined_in(rows: Rows, curves: FloatArray) -> FloatArray:
    """Pull in the subjects whose curves stray further than the median one, by Huber's method.

    Blinks or muscle in two or three of them would otherwise hide the shape that the rest share.
    """
    weights = np.ones((rows.subjects.size, 1))
    for _ in range(_PASSES):
        root = np.sqrt(weights)
        fitted = rows.matrix @ np.linalg.lstsq(root * rows.matrix, root * curves, rcond=None)[0]
        distance = np.linalg.norm(curves - fitted, axis=1, keepdims=True)
        usual = np.median(distance)
        weights = np.divide(usual, distance, out=np.ones_like(distance), where=distance > usual)
    # Over their mean, the weights leave a scatter that gives the estimate's own error.
    return np.asarray(fitted + weights / weights.mean() * (curves - fitted))


def _fit(rows: Rows, curves: FloatArray, terms: FloatArray) -> FloatArray:
    """Return how much of each term is in each subject's curve, by generalised least squares.

    Subjects differ in smooth ways that the bins' precisions do not foresee. What the terms leave of
    a curve shows those, and a ridge regression on it takes them out of the amounts.
    """

    def scatter(values: FloatArray) -> FloatArray:
        return np.asarray(values - rows.basis @ (rows.basis.T @ values))

    amounts = curves @ np.linalg.pinv(terms)
    rest = curves - amounts @ terms
    who, sizes, ways = np.linalg.svd(scatter(rest), full_matrices=False)
    damped = sizes / (sizes**2 + _RIDGE * sizes @ sizes + np.finfo(float).tiny)
    amounts -= (rest @ ways.T * damped) @ (who.T @ scatter(amounts))
    # That regression flatters those whom it was fitted to, so each strays as if left out of it.
    own = who**2 @ (sizes * damped)
    free = 1 - rows.leverage - own
    more = np.divide(own, free, out=np.zeros_like(own), where=free > 1e-9)
    return np.asarray(amounts + scatter(more[:, np.newaxis] * scatter(amounts)))
