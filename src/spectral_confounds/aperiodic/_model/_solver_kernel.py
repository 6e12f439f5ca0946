"""Damped Fisher scoring of the Whittle likelihood, with the priors, for a batch of spectra."""

import math

import numpy as np

from ..._core import BoolArray, FloatArray, IntArray
from ._math_kernel import entry, exp, factor, inlined, log, scalar, solve, vectorised
from ._prior_kernel import normal_priors, peak_height_prior, peak_shape_prior, valley_prior
from ._terms_kernel import BACKGROUND, LOWER, MODEL, REACH, UPPER, Problem, Workspace, evaluate

# What is noted of a fit. Noises are relative variances of a bin: the one stated, the scatter of
# single bins about the fit, and their long-run variance, which counts runs of them. Caution is
# as much of the policy's as this noise allows.
STATED, SCATTER, NOISE, DEVIANCE, PRIOR, CAUTION = range(6)
N_NOTES = 6

_MOST_STEPS = 60
_MOST_RETREATS = 4
_HELD = 1e30  # on the diagonal, this keeps a parameter where it is
_DEVIANCE_PER_NOISE = 1.2  # a bin's mean deviance is 1.15 times its noise in a periodogram, or less
# The pull to the valleys and caution guard against misfit. In a noisy spectrum they would only hide
# weak peaks, so they are halved at these noises.
_HALF_PULL, _HALF_CAUTION = 0.25, 0.14
_LEAST_NOISE = 1e-8  # even in a noiseless spectrum


@entry
def refine_rows(
    problem: Problem,
    work: Workspace,
    power: FloatArray,
    weight: FloatArray,
    rows: IntArray,
    theta: FloatArray,
    sizes: IntArray,
    frozen: BoolArray,
    n_fixed: int,
    too_smooth: float,
    tolerance: float,
    notes: FloatArray,
    curves: FloatArray,
    covariance: FloatArray,
    derivatives: FloatArray,
) -> None:
    """Move ``theta[r, :sizes[r]]`` to the best fit of ``power[rows[r]]``.

    What is `frozen` is no parameter; the first `n_fixed` stay as well, but count in the errors. One
    stated average is disbelieved if the deviance a bin is below `too_smooth`. `curves` gets
    background and model. `covariance` (for unit noise) and `derivatives` get as many rows as fit.
    """
    for r in range(rows.size):
        size, note = sizes[r], notes[r]
        n_used = np.intp(0)  # a plain 0 would compile `_observed_noise` twice
        for i in range(power.shape[1]):
            work.power[i], work.weight[i] = power[rows[r], i], weight[rows[r], i]
            n_used += work.weight[i] > 0
        for _ in range(8):  # the priors fade as the unexplained scatter shrinks
            before = note[SCATTER]
            stated = min(note[STATED], 1.0)
            noisiness = stated / _HALF_CAUTION
            note[CAUTION] = problem.caution / (1 + noisiness * noisiness)
            # Over a fixed background the pull would only shrink the peaks.
            pull = (n_fixed == 0) * problem.valley_pull / (1 + stated / _HALF_PULL), note[CAUTION]
            deviance, note[PRIOR] = _minimise(
                problem, work, theta[r], size, frozen[r], n_fixed, before, pull, tolerance
            )
            if note[STATED] == 1 and deviance < too_smooth * n_used:
                note[STATED] = _LEAST_NOISE
            note[DEVIANCE] = deviance
            note[SCATTER] = max(note[STATED], deviance / (_DEVIANCE_PER_NOISE * n_used))
            if note[SCATTER] > 0.5 * before:
                break
        note[NOISE] = _observed_noise(
            work.residual, work.weight, n_used, size, note[STATED], work.scratch
        )
        for i in range(power.shape[1]):
            curves[0, r, i], curves[1, r, i] = work.seen[BACKGROUND, i], work.seen[MODEL, i]
        for j in range(min(size, derivatives.shape[1])):
            for i in range(power.shape[1]):
                derivatives[r, j, i] = work.seen[j, i]
        _invert(work.information, size, frozen[r], covariance[r])


@inlined
def _minimise(
    problem: Problem,
    work: Workspace,
    theta: FloatArray,
    size: int,
    frozen: BoolArray,
    n_fixed: int,
    noise: float,
    pull: tuple[float, float],
    tolerance: float,
) -> tuple[float, float]:
    """Return the deviance for unit noise and the priors' cost, leaving `work` at the best fit."""
    limits, octaves, step, trial = problem.limits, problem.octaves, work.step, work.trial
    information, score, first = work.information, work.score, problem.n_background
    best, length, damping, n_retreats, n_steps = math.inf, 0.0, 0.01, 0, 0
    while True:
        for j in range(size):
            moved = theta[j] + length * step[j] if length else theta[j]
            trial[j] = min(max(moved, limits[LOWER, j]), limits[UPPER, j])
        evaluate(problem, work, trial, size)
        deviance = _deviance(work.power, work.weight, work.seen[MODEL], work.scale, work.residual)
        _gather(work.seen, work.scale, work.residual, size, work.slopes, information, score)
        cost = normal_priors(limits, trial, size, noise, information, score)
        cost += valley_prior(
            work.seen,
            work.slopes,
            work.weight,
            octaves,
            first,
            size,
            noise,
            score,
            work.scratch,
            pull,
        )
        for k in range(first, size, problem.stride):
            cost += peak_shape_prior(
                problem.lowest, problem.highest, trial, k, noise, information, score
            )
            cost += peak_height_prior(
                problem.freqs, work.parts, first, trial, k, noise, information, score, work.scratch
            )
        if length and not deviance / noise + cost < best:
            n_retreats, damping = n_retreats + 1, max(3 * damping, 0.01)
            length = 0.35 * length if n_retreats < _MOST_RETREATS else 0.0
            continue
        for j in range(size):
            theta[j] = trial[j]
        if n_retreats == _MOST_RETREATS or n_steps == _MOST_STEPS:
            return deviance, cost
        damping *= 1.0 if n_retreats else 0.3
        best, n_retreats, n_steps = deviance / noise + cost, 0, n_steps + 1
        promise, length = _find_step(
            information, score, limits, theta, size, frozen, n_fixed, damping, work.factored, step
        )
        if not promise > tolerance * noise:
            return deviance, cost


@vectorised
def _deviance(
    power: FloatArray,
    weight: FloatArray,
    model: FloatArray,
    scale: FloatArray,
    residual: FloatArray,
) -> float:
    total = 0.0
    for i in range(power.size):
        inverse = 1 / model[i]
        ratio = power[i] * inverse
        scale[i], residual[i] = weight[i] * inverse, weight[i] * (ratio - 1)
        total += weight[i] * weight[i] * (ratio - 1 - log(ratio))
    return 2 * total


@vectorised
def _gather(
    seen: FloatArray,
    scale: FloatArray,
    residual: FloatArray,
    size: int,
    slopes: FloatArray,
    information: FloatArray,
    score: FloatArray,
) -> None:
    """Sum the score and the Fisher information at the latest evaluation, for unit noise."""
    for j in range(size):
        for i in range(residual.size):
            slopes[j, i] = seen[j, i] * scale[i]
    # Two rows by two at a time, which halves the loads. A spare row takes an odd size's overrun.
    for j in range(0, size, 2):
        a = b = c = d = e = 0.0
        for i in range(residual.size):
            a += slopes[j, i] * slopes[j, i]
            b += slopes[j + 1, i] * slopes[j, i]
            c += slopes[j + 1, i] * slopes[j + 1, i]
            d += slopes[j, i] * residual[i]
            e += slopes[j + 1, i] * residual[i]
        information[j, j], information[j + 1, j], information[j + 1, j + 1] = a, b, c
        score[j], score[j + 1] = d, e
        for k in range(0, j, 2):
            a = b = c = d = 0.0
            for i in range(residual.size):
                a += slopes[j, i] * slopes[k, i]
                b += slopes[j, i] * slopes[k + 1, i]
                c += slopes[j + 1, i] * slopes[k, i]
                d += slopes[j + 1, i] * slopes[k + 1, i]
            information[j, k], information[j, k + 1] = a, b
            information[j + 1, k], information[j + 1, k + 1] = c, d


@scalar
def _find_step(
    information: FloatArray,
    score: FloatArray,
    limits: FloatArray,
    theta: FloatArray,
    size: int,
    frozen: BoolArray,
    n_fixed: int,
    damping: float,
    factored: FloatArray,
    step: FloatArray,
) -> tuple[float, float]:
    """Write the next step; return the gain that it promises and how much of it may be taken."""
    for j in range(size):
        step[j] = score[j]
        for k in range(j + 1):
            factored[j, k] = information[j, k]
        stuck = theta[j] >= limits[UPPER, j] if step[j] > 0 else theta[j] <= limits[LOWER, j]
        factored[j, j] += _HELD if stuck | frozen[j] | (j < n_fixed) else damping * factored[j, j]
    factor(factored, size)
    promise, length = solve(factored, min(n_fixed, size), size, step), 1.0
    for j in range(size):
        step[j] *= not (frozen[j] | (j < n_fixed))
        length = min(length, limits[REACH, j] / abs(step[j]))
    return promise, length


@scalar
def _invert(information: FloatArray, size: int, frozen: BoolArray, covariance: FloatArray) -> None:
    for j in range(size):
        information[j, j] += _HELD * frozen[j]
    factor(information, size)
    for j in range(min(size, len(covariance))):
        covariance[j, j] = 1.0
        solve(information, j, size, covariance[j])
        for k in range(j):
            covariance[j, k] = covariance[k, j]


@vectorised
def _observed_noise(
    residual: FloatArray,
    weight: FloatArray,
    n_used: np.intp,
    size: int,
    stated: float,
    roots: FloatArray,
) -> float:
    """Return the residuals' long-run variance or `stated`, whichever is larger.

    A misfit that runs over neighbouring bins counts as often as it repeats, and only what chance
    cannot explain is believed. Cube roots of Gamma variates are close to normal, which keeps single
    outliers from deciding.
    """
    n_bins, mean, count = weight.size, 0.0, 0.0
    for i in range(n_bins):
        roots[i] = 3 * exp(log(max(1 + residual[i] / (weight[i] + 1e-300), 1e-12)) / 3)
        mean += weight[i] * roots[i]
        count += weight[i]
    variance, mean = 0.0, mean / count
    for i in range(n_bins):
        roots[i] = weight[i] * (roots[i] - mean)
        variance += roots[i] * roots[i]
    total, lag = variance, 1
    while 4 * lag < n_used:
        product = 0.0
        for i in range(np.uint64(n_bins - lag)):
            product += roots[i] * roots[i + np.uint64(lag)]
        if product <= 0:
            break
        stride = 1 + lag // 8
        total += 2 * stride * product
        lag += stride
    span = total / variance if variance > 0 else 1.0
    spare = max(max(n_used - size * span, 0.5 * (n_used - size)), 1.0)
    by_chance = 2 * stated * math.sqrt(2 * span / spare)
    return max(stated, total / spare - by_chance)
