"""The terms of the model, each with its formula and its derivatives.

A spectrum is ``blur(law * knee * slopes + floor + muscle + peaks)``. With x the logarithm of
frequency over the lowest fitted one, the parameters are, in this order:

- the law ``exp(level - exponent * x + departure(x))``, whose departure is a few smooth curves with
  no mean slope. It takes up what no named term does, so that peaks need not;
- those of the named terms that are in use;
- for each peak its log power, its centre, its log standard deviation and, if in use, its flanks.

Each term leaves its derivatives in rows of ``work.parts``.
"""

import math
from typing import NamedTuple

from ..._core import FloatArray, IntArray
from ._math_kernel import exp, inlined, log, vectorised

LEVEL, EXPONENT, DEPARTURE = 0, 1, 2
BREAK_SHARPNESS = 4.0  # two slopes merge within about an octave
_MUSCLE_ORDER = 3.0
_LORENTZ = 1 / (2 * math.log(2))  # gives a Lorentzian the Gaussian's width at half height


class Problem(NamedTuple):
    """What the spectra of a batch share. Axes are padded to a length that vectorises."""

    freqs: FloatArray  # where the terms are evaluated: the bins, or a finer grid under a blur
    x: FloatArray
    departures: FloatArray  # (n_departures, n_freqs)
    blur: FloatArray  # (n_bins, width): each bin's weights; no rows if there is no blur
    blur_starts: IntArray
    lowest: float
    highest: float
    # Where each named term's parameters start; 0 if it is not in use.
    knee: int
    slopes: int
    floor: int
    muscle: int
    n_background: int
    stride: int  # parameters a peak
    # Rows: lower bound, upper bound, longest step, and the mean and precision of a normal prior.
    limits: FloatArray
    valley_pull: float
    caution: float
    octaves: FloatArray  # each bin's weight in a mean over log frequency


LOWER, UPPER, REACH, MEAN, PRECISION = range(5)


class Workspace(NamedTuple):
    """The spectrum being fitted, the state of its latest evaluation, and scratch arrays."""

    power: FloatArray
    weight: FloatArray  # square root of each bin's relative precision; 0 leaves it out
    parts: FloatArray  # derivatives of the model; the last two rows are background and model
    seen: FloatArray  # the same after the blur; the same array if there is none
    scratch: FloatArray
    scale: FloatArray  # weight / model
    residual: FloatArray  # weight * (power / model - 1)
    slopes: FloatArray  # weighted derivatives of the log model
    information: FloatArray
    factored: FloatArray
    score: FloatArray
    step: FloatArray
    trial: FloatArray


BACKGROUND, MODEL = -2, -1


@inlined
def evaluate(problem: Problem, work: Workspace, theta: FloatArray, size: int) -> None:
    """Fill ``work.seen`` for the first `size` parameters."""
    freqs, x, parts = problem.freqs, problem.x, work.parts
    _law(x, problem.departures, theta, parts)
    if problem.knee:
        _knee(x, theta, problem.knee, len(problem.departures), parts, work.scratch)
    if problem.slopes:
        _two_slopes(x, theta, problem.slopes, parts, work.scratch)
    if problem.floor:
        _floor(theta, problem.floor, parts)
    if problem.muscle:
        _muscle(x, theta, problem.muscle, parts)
    for i in range(x.size):
        parts[MODEL, i] = parts[BACKGROUND, i]
    for k in range(problem.n_background, size, problem.stride):
        if problem.stride == 3:
            _gaussian_peak(freqs, theta, k, parts, work.scratch)
        else:
            _flanked_peak(freqs, theta, k, parts, work.scratch)
    if len(problem.blur):
        _blur(problem.blur, problem.blur_starts, parts, work.seen, size)


@vectorised
def _law(x: FloatArray, departures: FloatArray, theta: FloatArray, parts: FloatArray) -> None:
    level, exponent, law = theta[LEVEL], theta[EXPONENT], parts[LEVEL]
    for i in range(x.size):
        law[i] = level - exponent * x[i]
    for j in range(len(departures)):
        size = theta[DEPARTURE + j]
        for i in range(x.size):
            law[i] += size * departures[j, i]
    for i in range(x.size):
        law[i] = exp(law[i])
    for i in range(x.size):
        parts[BACKGROUND, i] = law[i]
    for i in range(x.size):
        parts[EXPONENT, i] = -x[i] * law[i]
    for j in range(len(departures)):
        for i in range(x.size):
            parts[DEPARTURE + j, i] = departures[j, i] * law[i]


@vectorised
def _multiply(parts: FloatArray, n_rows: int, factor: FloatArray) -> None:
    """Multiply the background so far, and its derivatives."""
    for j in range(n_rows):
        for i in range(factor.size):
            parts[j, i] *= factor[i]
    for i in range(factor.size):
        parts[BACKGROUND, i] = parts[LEVEL, i]


@vectorised
def _knee(
    x: FloatArray,
    theta: FloatArray,
    k: int,
    n_departures: int,
    parts: FloatArray,
    ratio: FloatArray,
) -> None:
    """Turn ``exp(-exponent * x)`` into ``1 / (1 + exp(-bend) * (exp(exponent * x) - 1))``.

    A bend of 0 is the plain law, and the level stays put as it grows.
    """
    exponent, straightness = theta[EXPONENT], exp(-theta[k])
    for i in range(x.size):
        ratio[i] = 1 / (straightness + (1 - straightness) * exp(-exponent * x[i]))
    _multiply(parts, DEPARTURE + n_departures, ratio)
    for i in range(x.size):
        parts[EXPONENT, i] *= straightness * ratio[i]
    for i in range(x.size):
        ratio[i] *= straightness * (1 - exp(-exponent * x[i]))
    for i in range(x.size):
        parts[k, i] = parts[LEVEL, i] * ratio[i]


@vectorised
def _two_slopes(
    x: FloatArray, theta: FloatArray, k: int, parts: FloatArray, factor: FloatArray
) -> None:
    """Lower the exponent by `change` below a break."""
    change, place = theta[k], theta[k + 1]
    for i in range(x.size):
        factor[i] = 1 + exp(BREAK_SHARPNESS * (place - x[i]))
    for i in range(x.size):
        parts[k, i] = -log(factor[i]) / BREAK_SHARPNESS * parts[LEVEL, i]
    for i in range(x.size):
        parts[k + 1, i] = change * (1 / factor[i] - 1) * parts[LEVEL, i]
    for i in range(x.size):
        factor[i] = exp(change * parts[k, i] / parts[LEVEL, i])
    _multiply(parts, k + 2, factor)


@vectorised
def _floor(theta: FloatArray, k: int, parts: FloatArray) -> None:
    """Add white noise."""
    size = theta[k]
    for i in range(parts.shape[1]):
        parts[BACKGROUND, i] += size
    for i in range(parts.shape[1]):
        parts[k, i] = 1.0


@vectorised
def _muscle(x: FloatArray, theta: FloatArray, k: int, parts: FloatArray) -> None:
    """Add activity that rises to a plateau: ``size / (1 + (corner / f)**3)``."""
    size, corner = theta[k], theta[k + 1]
    for i in range(x.size):
        parts[k, i] = 1 / (1 + exp(_MUSCLE_ORDER * (corner - x[i])))
    for i in range(x.size):
        parts[k + 1, i] = -_MUSCLE_ORDER * size * parts[k, i] * (1 - parts[k, i])
    for i in range(x.size):
        parts[BACKGROUND, i] += size * parts[k, i]


@vectorised
def _gaussian_peak(
    freqs: FloatArray, theta: FloatArray, k: int, parts: FloatArray, bell: FloatArray
) -> None:
    height, centre, sharpness = theta[k], theta[k + 1], exp(-theta[k + 2])
    for i in range(freqs.size):
        z = (freqs[i] - centre) * sharpness
        bell[i] = exp(height - 0.5 * z * z)
    for i in range(freqs.size):
        z, peak = (freqs[i] - centre) * sharpness, bell[i]
        parts[MODEL, i] += peak
        parts[k, i] = peak
        parts[k + 1, i] = peak * z * sharpness
        parts[k + 2, i] = peak * z * z


@vectorised
def _flanked_peak(
    freqs: FloatArray, theta: FloatArray, k: int, parts: FloatArray, bell: FloatArray
) -> None:
    """Mix a Gaussian with a share of a Lorentzian of the same height and width."""
    height, centre, sharpness = exp(theta[k]), theta[k + 1], exp(-theta[k + 2])
    share = theta[k + 3]
    for i in range(freqs.size):
        z = (freqs[i] - centre) * sharpness
        bell[i] = exp(-0.5 * z * z)
    for i in range(freqs.size):
        z = (freqs[i] - centre) * sharpness
        heavy = 1 / (1 + _LORENTZ * z * z)
        steepness = height * z * ((1 - share) * bell[i] + 2 * _LORENTZ * share * heavy * heavy)
        parts[k + 1, i] = steepness * sharpness
        parts[k + 2, i] = steepness * z
        parts[k + 3, i] = height * (heavy - bell[i])
    for i in range(freqs.size):
        bell[i] = height * bell[i] + share * parts[k + 3, i]
    for i in range(freqs.size):
        parts[MODEL, i] += bell[i]
        parts[k, i] = bell[i]


@vectorised
def _blur(
    weights: FloatArray, starts: IntArray, parts: FloatArray, seen: FloatArray, size: int
) -> None:
    for i in range(len(weights)):
        for j in range(BACKGROUND, size):
            under, total = parts[j, starts[i] :], 0.0
            for m in range(weights.shape[1]):
                total += weights[i, m] * under[m]
            seen[j, i] = total
