"""Choose each spectrum's peaks, and average its background over the choices."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..._core import FloatArray, IntArray
from ._batch import CLOSE_ENOUGH, POLISHED, Batch, Models, Solution
from ._settings import Settings
from ._solver_kernel import CAUTION, DEVIANCE, N_NOTES, NOISE, PRIOR, SCATTER
from ._terms_kernel import LEVEL, LOWER, UPPER

# Shares of what a peak is charged: one is tried if it promises the first, and followed by another
# if it brings the second.
_WORTH_TRYING, _WORTH_MORE = 0.2, 0.4
_BEND_CHARGE = 4.0  # in chi-square; were it as dear as a peak, peaks would stand in for it
_TEMPER = 1.5  # evidence is trusted this much less than it claims: no peak has its exact shape
# The median evidence for a departure under noise alone, and the most by which its excess may widen
# a variance: what wobbles a spectrum's smooth shape wobbles its slope.
_CHANCE_BENDING, _MOST_WIDENING = 2.4, 12.0


class _Stage(NamedTuple):
    """The models with one number of peaks, for the spectra that got that far."""

    rows: IntArray
    theta: FloatArray
    notes: FloatArray
    variances: FloatArray  # of the log offset and the exponent, for unit noise
    bending: FloatArray  # the evidence for a departure, in chi-square
    least_gain: FloatArray | float = 0.0  # in deviance: what its last peak must bring to be kept


def choose_peaks(batch: Batch, start: Models, settings: Settings) -> tuple[Models, FloatArray]:
    """Return each spectrum's model, and the variances of its log offset and its exponent."""
    penalty = 3 * np.log(np.count_nonzero(batch.weight, axis=1))
    return _average(batch, _grow(batch, start, penalty, settings), start, penalty, settings)


def _grow(batch: Batch, start: Models, penalty: FloatArray, settings: Settings) -> list[_Stage]:
    """Add peaks while they help at all."""
    problem, n_models = batch.problem, batch.layout.too_smooth.size
    models, charge = start.take(start.rows), settings.policy.peak_charge * penalty
    # Peaks drag up the fit that lacks them. It starts at their mean, as steps from below overshoot.
    curves, precision = batch.line_curves(), batch.weight**2
    lift = np.vecdot(precision, batch.power / curves) / precision.sum(axis=1)
    models.theta[:, LEVEL] += np.log(lift)
    path = [_fit_stage(batch, models, settings)[0]]
    models.theta[:] = start.theta
    was_low = np.zeros(start.rows.size, dtype=bool)
    for k in range(1, n_models):
        slot = problem.n_background + (k - 1) * problem.stride
        peaks = batch.propose(models, curves, slot)
        models.theta[:, slot : slot + 3] = peaks[:, :3]
        models.sizes[:] += problem.stride
        go_on = (peaks[:, 3] > _WORTH_TRYING * charge[models.rows]) | (k <= settings.n_forced)
        if not go_on.any():
            break
        models, was_low = models.take(go_on), was_low[go_on]
        before = models.notes.copy()
        stage, curves = _fit_stage(batch, models, settings)
        height = settings.least_height * math.log(10)
        least = height**2 * _bins_under(batch, models.theta[:, slot:])
        path.append(stage._replace(least_gain=least))

        gain = before - models.notes
        is_low = gain[:, DEVIANCE] <= least
        helps = gain[:, DEVIANCE] / models.notes[:, SCATTER] + gain[:, PRIOR]
        go_on = (helps > _WORTH_MORE * charge[models.rows]) & ~(is_low & was_low)
        # A bent background can cover two rhythms better than one peak does.
        go_on |= k <= max(settings.n_forced, 1)
        if not go_on.any():
            break
        models, curves, was_low = models.take(go_on), curves[go_on], is_low[go_on]
    return path


def _bins_under(batch: Batch, peak: FloatArray) -> FloatArray:
    """Return about the sum of squares of peaks, at a height of 1."""
    freqs = batch.layout.freqs
    reach = math.sqrt(math.pi) / 2 * np.exp(peak[:, 2])
    below, above = np.interp([peak[:, 1] - reach, peak[:, 1] + reach], freqs, np.arange(freqs.size))
    return np.asarray(np.maximum(above - below, 1.0))


def _fit_stage(batch: Batch, models: Models, settings: Settings) -> tuple[_Stage, FloatArray]:
    """Fit models in place; return what to keep of them, and their curves.

    A frugal fit keeps the share ``1 - least / evidence`` of its departure, which is 0 for a plain
    law and grows without a jump, and moves the other parameters along.
    """
    problem, departure = batch.problem, batch.departure
    shrinks = settings.policy.least_bend > 0 and len(problem.departures) > 0
    # A named term and the departure can trade places, which no linear step would follow.
    refits = shrinks and problem.n_background > departure.stop
    if refits:
        models.theta[:, departure], models.frozen[:, departure] = 0.0, True
        plain, _ = _solve_stage(batch, models, POLISHED)
        models.frozen[:, departure] = False
    bent, solution = _solve_stage(batch, models)
    if not shrinks:
        return bent, solution.model
    if refits:
        loss = plain.notes - bent.notes
        evidence = np.maximum(loss[:, DEVIANCE] / bent.notes[:, SCATTER], 0.0)
        bent.notes[:, NOISE] = np.minimum(bent.notes[:, NOISE], plain.notes[:, NOISE])
    else:
        plain, evidence = _without_departure(batch, bent, solution.covariance)
    least = settings.policy.least_bend
    dropped = least / np.maximum(evidence, least)[:, np.newaxis]
    theta = dropped * plain.theta + (1 - dropped) * bent.theta
    variances = dropped * plain.variances + (1 - dropped) * bent.variances
    return _Stage(bent.rows, theta, bent.notes, variances, evidence), solution.model


def _solve_stage(
    batch: Batch, models: Models, tolerance: float = CLOSE_ENOUGH
) -> tuple[_Stage, Solution]:
    solution = batch.refine(models, tolerance=tolerance, n_covariances=batch.problem.n_background)
    theta, notes = models.theta[:, : solution.covariance.shape[2]].copy(), models.notes.copy()
    variances = batch.line_variances(solution)
    return _Stage(models.rows, theta, notes, variances, np.zeros(len(theta))), solution


def _without_departure(
    batch: Batch, bent: _Stage, covariance: FloatArray
) -> tuple[_Stage, FloatArray]:
    """Return the models one linear step away with no departure, and its evidence in chi-square."""
    problem, departure = batch.problem, batch.departure
    shared = covariance[:, departure, : problem.n_background] @ batch.line_rates.T
    targets = np.concatenate([bent.theta[:, departure, np.newaxis], shared], axis=2)
    pulls = np.linalg.solve(covariance[:, departure, departure], targets)
    squares = np.einsum("nda,nda->na", targets, pulls)
    theta = bent.theta - np.einsum("nd,ndj->nj", pulls[..., 0], covariance[:, departure])
    theta = theta.clip(*problem.limits[[LOWER, UPPER], : theta.shape[1]])
    theta[:, departure] = 0.0
    plain = bent._replace(theta=theta, variances=bent.variances - squares[:, 1:])
    return plain, squares[:, 0] / bent.notes[:, SCATTER]


def _average(
    batch: Batch, path: list[_Stage], start: Models, penalty: FloatArray, settings: Settings
) -> tuple[Models, FloatArray]:
    """Return the best peaks over the mean background, and variances with the models' spread."""
    problem, everyone = batch.problem, start.rows
    first, shape = problem.n_background, (len(path), everyone.size)
    notes, backgrounds = np.full((*shape, N_NOTES), np.inf), np.zeros((*shape, first))
    variances, (bending, least_gain) = np.zeros((*shape, 2)), np.zeros((2, *shape))
    for k in range(min(settings.n_forced, len(path) - 1), len(path)):
        stage, place = path[k], (k, path[k].rows)
        notes[place], backgrounds[place] = stage.notes, stage.theta[:, :first]
        variances[place], bending[place] = stage.variances, stage.bending
        least_gain[place] = stage.least_gain

    least_noise = _least_noise(path, penalty, len(path) == batch.layout.too_smooth.size)
    cost = (
        notes[..., DEVIANCE] / least_noise + notes[..., PRIOR] + np.minimum(bending, _BEND_CHARGE)
    )
    too_low = least_gain / least_noise
    chosen = np.argmin(cost + np.maximum(penalty, too_low).cumsum(axis=0), axis=0)
    charge = settings.policy.peak_charge * penalty
    temper = _TEMPER * (1 + notes[chosen, everyone, CAUTION])
    weights = _by_evidence(cost + np.maximum(charge, too_low).cumsum(axis=0), temper)
    # The background may allow for one peak that is not reported, but not for a heap of them.
    chosen = np.maximum(chosen, weights.argmax(axis=0) - 1)
    # Peaks too low to keep still count as doubt: the background would be another with them.
    doubts = _by_evidence(cost + charge * np.arange(len(path))[:, np.newaxis], temper)

    theta = start.theta
    for k, stage in enumerate(path):
        won = chosen[stage.rows] == k
        theta[stage.rows[won], : stage.theta.shape[1]] = stage.theta[won]
    mean = np.einsum("kn,knj->nj", weights, backgrounds)
    mean[:, batch.departure] *= theta[:, batch.departure] != 0
    theta[:, :first], best = mean, notes[chosen, everyone]
    spread = ((backgrounds - mean).reshape(-1, first) @ batch.line_rates.T).reshape(*shape, 2)
    widening = np.clip(bending[chosen, everyone] / _CHANCE_BENDING - 0.5, 1, _MOST_WIDENING)
    variances = (widening * best[:, NOISE])[:, np.newaxis] * variances + spread**2
    models = Models(everyone, theta, first + problem.stride * chosen, start.frozen, best)
    return models, np.einsum("kn,kna->na", doubts, variances)


def _least_noise(path: list[_Stage], penalty: FloatArray, reaches_cap: bool) -> FloatArray:
    """Return the noise by which peaks are judged; in smaller models, missing ones pass for it."""
    noise = np.full(penalty.size, np.inf)
    for stage in path:
        noise[stage.rows] = np.minimum(noise[stage.rows], stage.notes[:, NOISE])
    if reaches_cap and len(path) > 1:
        # Where the last peak was clear, runs of residuals are more peaks, and must hide none.
        before, (rows, _, notes, *_) = path[-2:]
        saved = before.notes[np.searchsorted(before.rows, rows), DEVIANCE] - notes[:, DEVIANCE]
        scatter = np.where(saved > penalty[rows] * notes[:, SCATTER], notes[:, SCATTER], np.inf)
        noise[rows] = np.minimum(noise[rows], scatter)
    return noise


def _by_evidence(costs: FloatArray, temper: FloatArray) -> FloatArray:
    weights: FloatArray = np.exp(0.5 * (costs.min(axis=0) - costs) / temper)
    weights /= weights.sum(axis=0)
    return weights
