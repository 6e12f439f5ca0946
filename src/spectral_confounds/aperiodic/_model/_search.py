"""Choose which of the named terms each spectrum needs, and then its peaks."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ..._core import BoolArray, FloatArray
from ._batch import POLISHED, Batch, Models, Solution
from ._choose_peaks import choose_peaks
from ._settings import Settings, Terms, exponent_policy
from ._setup import lay_out
from ._solver_kernel import DEVIANCE, NOISE, PRIOR, STATED

# In chi-square. A term pays what AIC asks for each parameter, and more for being the best of
# several, so that noise seldom brings one in.
_PARAMETER_CHARGE, _CHOICE_CHARGE = 2.0, 3.5
_WORTH_A_STEP = 0.5


@dataclass(frozen=True)
class Choice:
    """The model chosen for each spectrum."""

    models: Models
    solution: Solution
    variances: FloatArray  # (n_rows, 2): of the log offset and the exponent, over all models tried

    @property
    def noise(self) -> FloatArray:
        """The relative variance of a bin, with any misfit counted in."""
        return self.models.notes[:, NOISE]

    @property
    def stated(self) -> FloatArray:
        """The variance that the number of averages implies; about 0 where it is not believed."""
        return self.models.notes[:, STATED]


def search(batch: Batch, included: BoolArray, n_averages: FloatArray, settings: Settings) -> Choice:
    """Fit every spectrum of a batch."""
    frugal = settings.policy.least_bend > 0
    # A knee alone shrinks to nothing by itself, and to drop a weak one would bias the exponent.
    if frugal and len(_named_terms(batch)) > settings.terms.knee:
        models, variances = _choose_terms(batch, included, n_averages, settings)
    else:
        models, variances = choose_peaks(batch, batch.start(n_averages), settings)
    models.frozen[:, batch.departure] = frugal & (models.theta[:, batch.departure] == 0)
    noise, first = models.notes[:, NOISE].copy(), batch.problem.n_background
    solution = batch.refine(
        models, n_fixed=first, tolerance=POLISHED, n_covariances=models.theta.shape[1]
    )
    models.notes[:, NOISE] = noise
    return Choice(models, solution, variances)


def _named_terms(batch: Batch) -> list[slice]:
    """Return where each allowed term lies among the parameters."""
    p = batch.problem
    sizes = ((p.knee, 1), (p.slopes, 2), (p.floor, 1), (p.muscle, 2))
    return [slice(place, place + size) for place, size in sizes if place]


def _choose_terms(
    batch: Batch, included: BoolArray, n_averages: FloatArray, settings: Settings
) -> tuple[Models, FloatArray]:
    """Fit without the named terms, and again with them where they are needed.

    Starting from all of them would not do: together they imitate any law, and none can then go.
    """
    models, variances = _fit_without_terms(batch, included, n_averages, settings)
    frozen, doubt = _take_up_terms(batch, models.take(models.rows))
    again = np.flatnonzero((frozen != models.frozen).any(axis=1))
    if again.size:
        some = batch.take(again)
        start = replace(some.start(n_averages[again]), frozen=frozen[again])
        bent, variances[again] = choose_peaks(some, start, settings)
        noise, bent.frozen[:, batch.departure] = bent.notes[:, NOISE].copy(), True
        some.refine(bent, tolerance=POLISHED)
        bent.notes[:, NOISE] = noise
        models.put(again, bent)
    return models, variances + doubt * models.notes[:, NOISE, np.newaxis]


def _fit_without_terms(
    batch: Batch, included: BoolArray, n_averages: FloatArray, settings: Settings
) -> tuple[Models, FloatArray]:
    """Return models in which the named terms are frozen at nothing."""
    models, first = batch.start(n_averages), batch.problem.n_background
    terms, most = Terms(heavy_flanks=settings.terms.heavy_flanks), batch.layout.too_smooth.size - 1
    settings = replace(settings, terms=terms, policy=exponent_policy(terms), max_n_peaks=most)
    plain = batch.take(models.rows, lay_out(batch.layout.freqs, included, settings))
    found, variances = choose_peaks(plain, plain.start(n_averages), settings)
    shared = plain.problem.n_background
    models.theta[:, :shared], models.theta[:, first:] = np.split(found.theta, [shared], axis=1)
    models.sizes[:], models.notes[:] = found.sizes + first - shared, found.notes
    models.frozen[:, shared:first] = True
    return models, variances


def _take_up_terms(batch: Batch, models: Models) -> tuple[BoolArray, FloatArray]:
    """Free the term that helps most, while one helps enough; return what is still frozen.

    Also return, for unit noise, the most that one of the others would add to the line's variances.
    """
    terms, first = _named_terms(batch), batch.problem.n_background
    noise, frozen = models.notes[:, NOISE].copy(), models.frozen.copy()
    doubt = np.zeros((noise.size, 2))
    models.theta[:, batch.departure], models.frozen[:, batch.departure] = 0.0, True
    while models.rows.size:
        before = batch.line_variances(batch.refine(models, n_covariances=first))
        best, most = models.take(np.arange(models.rows.size)), np.zeros(models.rows.size)
        added = np.zeros(before.shape)
        for term in terms:
            trial = models.take(np.arange(models.rows.size))
            trial.frozen[:, term] = False
            solution = batch.refine(trial, tolerance=_WORTH_A_STEP, n_covariances=first)
            added = np.maximum(added, batch.line_variances(solution) - before)
            saved = models.notes - trial.notes
            gain = saved[:, DEVIANCE] / noise[models.rows] + saved[:, PRIOR]
            gain -= _PARAMETER_CHARGE * (term.stop - term.start)
            gain -= _CHOICE_CHARGE * math.log(len(terms))
            better = (gain > most) & models.frozen[:, term.start]
            best.put(better, trial.take(better))
            most[better] = gain[better]
        doubt[models.rows], frozen[models.rows] = added, best.frozen
        models = best.take(most > 0)
    frozen[:, batch.departure] = False
    return frozen, doubt
