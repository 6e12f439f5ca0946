"""Reduce each subject's recordings to one number: a mean, a difference or a slope."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ...._core import BoolArray, FloatArray, IntArray
from ._planned import Planned
from ._rows import ROUNDING, Rows
from ._terms import Term


@dataclass(frozen=True, eq=False)
class _OwnFit:
    """Regressions within sets of recordings, such as each subject's; one entry a recording."""

    sets: IntArray
    basis: list[FloatArray]  # orthonormal within each set
    weights: FloatArray  # of the recordings in their subject's own estimate
    whole: BoolArray  # whether that estimate exists


def subject_rows(
    subject: IntArray,
    terms: Sequence[Term],
    held: Sequence[Term],
    mask: BoolArray,
    by_trial: bool = False,
) -> Rows:
    """Model the product of `terms` in the recordings of `mask`, with the covariates `held`.

    With `by_trial`, covariates that vary within subjects enter each subject's own regression.
    """
    used = np.flatnonzero(mask)
    planned = terms[0].planned if terms else None
    plain = [term for term in terms if term.planned is None]
    within = [term.values[used] for term in plain if term.within]
    repeated = any(term.within for term in terms)
    if planned is None:
        fit = _own_fit(subject[used], within)
    else:
        fit = _own_contrast(subject[used], within, planned.level[used], planned)
    if by_trial and repeated:
        fit = _adjusted(fit, subject[used], [term.values[used] for term in held if term.within])
        held = [term for term in held if not term.within]
    used, weights = used[fit.whole], fit.weights[fit.whole]
    subjects, row, counts = np.unique(subject[used], return_inverse=True, return_counts=True)
    order = np.argsort(row, kind="stable")
    entries = weights[order], used[order], np.r_[0, np.cumsum(counts)]
    reduction = sparse.csr_array(entries, (subjects.size, subject.size))
    if not subjects.size:
        return Rows(subjects, reduction, np.empty((0, 1)), 0, subjects)

    def mean(term: Term) -> FloatArray:
        return np.asarray(np.bincount(row, term.values[used]) / counts)

    group, coding, tested = np.zeros(subjects.size, dtype=np.intp), np.ones((1, 1)), 0
    if planned is not None:
        np.maximum.at(group, row, planned.group[planned.level[used]])
        coding, tested = planned.coding()
    between = [mean(term) for term in plain if not term.within]
    products = _with_products([_centered(values) for values in between], subjects.size)
    columns = [product * code for product in products for code in coding[group].T]
    # A covariate that varies within subjects is held equal; any other is held at its mean.
    covariates = [
        _exact_zeros(reduction @ np.nan_to_num(term.values), term.values[used], weights)
        if term.within and repeated
        else _centered(mean(term))
        for term in held
    ]
    cells = 4 * group
    for k, values in enumerate(between):
        cells += 2**k * (values > values.mean()) * (np.unique(values).size == 2)
    cells = np.unique(cells, return_inverse=True)[1]
    matrix = np.column_stack(columns + covariates)
    return Rows(subjects, reduction, matrix, len(columns) - len(coding) + tested, cells)


def _own_fit(sets: IntArray, terms: list[FloatArray]) -> _OwnFit:
    """Estimate the terms' product within each set of recordings; without terms, its mean."""
    _, row, counts = np.unique(sets, return_inverse=True, return_counts=True)
    basis: list[FloatArray] = []
    whole = np.ones(counts.size, dtype=bool)
    centered = [values - (np.bincount(row, values) / counts)[row] for values in terms]
    sizes = _with_products(terms, sets.size)
    # Gram-Schmidt within each set: what is left of the last column is what only it explains.
    for column, size in zip(_with_products(centered, sets.size), sizes, strict=True):
        rest = column - sum(unit * np.bincount(row, unit * column)[row] for unit in basis)
        length = np.sqrt(np.bincount(row, rest**2))
        whole &= length > ROUNDING * np.abs(size).max(initial=0.0)
        length = np.where(whole, length, 1.0)[row]
        basis.append(rest / length)
    return _OwnFit(row, basis, basis[-1] / length, whole[row])


def _own_contrast(
    subject: IntArray, terms: list[FloatArray], level: IntArray, planned: Planned
) -> _OwnFit:
    """Estimate at each of a subject's levels, and weigh the levels."""
    fit = _own_fit(subject * planned.own.size + level, terms)
    row, group = np.unique(subject, return_inverse=True)[1], planned.group[level]
    # Each level's recordings add up to 1 here, or to the share of its group that the level is.
    share = 1 / np.bincount(fit.sets)[fit.sets] / np.bincount(planned.group + 1)[group + 1]
    whole = np.isclose(np.bincount(row, share * (fit.whole & (group >= 0))), 1.0)
    return _OwnFit(fit.sets, fit.basis, fit.weights * planned.own[level], whole[row] & fit.whole)


def _adjusted(fit: _OwnFit, subject: IntArray, covariates: list[FloatArray]) -> _OwnFit:
    """Add covariates to each subject's own regression."""
    row = np.unique(subject, return_inverse=True)[1]
    weights, whole = fit.weights, fit.whole
    done: list[FloatArray] = []

    def dot(a: FloatArray, b: FloatArray) -> FloatArray:
        return np.asarray(np.bincount(row, a * b * fit.whole)[row])

    for values in covariates:
        rest = values - sum(u * np.bincount(fit.sets, u * values)[fit.sets] for u in fit.basis)
        rest = rest - sum(unit * dot(unit, rest) for unit in done)
        length, leak = np.sqrt(dot(rest, rest)), dot(weights, values)
        rounding = ROUNDING * np.sqrt(dot(values, values))
        varies = length > rounding
        # A covariate that only follows the effect in someone leaves them without an estimate.
        whole = whole & (varies | (np.abs(leak) <= rounding * np.sqrt(dot(weights, weights))))
        length = np.where(varies, length, np.inf)
        done.append(rest / length)
        weights = weights - done[-1] * leak / length
    return _OwnFit(fit.sets, fit.basis, weights, whole)


def _with_products(terms: list[FloatArray], n: int) -> list[FloatArray]:
    """Return an intercept, the terms and, for two, their product."""
    return [np.ones(n), *terms] + ([terms[0] * terms[1]] if len(terms) == 2 else [])


def _centered(values: FloatArray) -> FloatArray:
    return _exact_zeros(values - values.mean(), values, np.ones(1))


def _exact_zeros(result: FloatArray, values: FloatArray, weights: FloatArray) -> FloatArray:
    """Keep the rounding left by a sum that cancels from passing for a column of its own."""
    rounding = ROUNDING * np.abs(values).max() * np.abs(weights).max()
    return result * bool(np.abs(result).max() > rounding)
