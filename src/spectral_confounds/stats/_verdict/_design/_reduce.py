"""Reduce each subject's recordings to one number: a mean, a difference or a slope."""

import numpy as np
from scipy import sparse

from ...._core import BoolArray, FloatArray, IntArray
from ._rows import ROUNDING, Rows
from ._terms import Term


def subject_rows(
    subject: IntArray, terms: tuple[Term, ...], held: tuple[Term, ...], mask: BoolArray
) -> Rows:
    """Model the product of `terms` in the recordings of `mask`, with the covariates `held`."""
    used = np.flatnonzero(mask)
    within = [term.values[used] for term in terms if term.within]
    whole, weights = _own_weights(subject[used], within)
    used, weights = used[whole], weights[whole]
    subjects, row, counts = np.unique(subject[used], return_inverse=True, return_counts=True)
    order = np.argsort(row, kind="stable")
    entries = weights[order], used[order], np.r_[0, np.cumsum(counts)]
    reduction = sparse.csr_array(entries, (subjects.size, subject.size))
    if not subjects.size:
        return Rows(subjects, reduction, np.empty((0, 1)), 0, subjects)

    def mean(term: Term) -> FloatArray:
        return np.asarray(np.bincount(row, term.values[used]) / counts)

    between = [mean(term) for term in terms if not term.within]
    columns = _with_products([_centered(values) for values in between], subjects.size)
    # A covariate that varies within subjects is held equal; any other is held at its mean.
    covariates = [
        _exact_zeros(reduction @ np.nan_to_num(term.values), term.values[used], weights)
        if term.within and within
        else _centered(mean(term))
        for term in held
    ]
    cells = np.zeros(subjects.size, dtype=np.intp)
    for k, values in enumerate(between):
        cells += 2**k * (values > values.mean()) * (np.unique(values).size == 2)
    cells = np.unique(cells, return_inverse=True)[1]
    matrix = np.column_stack(columns + covariates)
    return Rows(subjects, reduction, matrix, len(columns) - 1, cells)


def _own_weights(subject: IntArray, terms: list[FloatArray]) -> tuple[BoolArray, FloatArray]:
    """Return whose recordings can show the terms' product, and their weights in its estimate."""
    _, row, counts = np.unique(subject, return_inverse=True, return_counts=True)
    basis: list[FloatArray] = []
    whole = np.ones(counts.size, dtype=bool)
    centered = [values - (np.bincount(row, values) / counts)[row] for values in terms]
    sizes = _with_products(terms, subject.size)
    # Gram-Schmidt within each subject: what is left of the last column is what only it explains.
    for column, size in zip(_with_products(centered, subject.size), sizes, strict=True):
        rest = column - sum(unit * np.bincount(row, unit * column)[row] for unit in basis)
        length = np.sqrt(np.bincount(row, rest**2))
        whole &= length > ROUNDING * np.abs(size).max(initial=0.0)
        length = np.where(whole, length, 1.0)[row]
        basis.append(rest / length)
    return whole[row], basis[-1] / length


def _with_products(terms: list[FloatArray], n: int) -> list[FloatArray]:
    """Return an intercept, the terms and, for two, their product."""
    return [np.ones(n), *terms] + ([terms[0] * terms[1]] if len(terms) == 2 else [])


def _centered(values: FloatArray) -> FloatArray:
    return _exact_zeros(values - values.mean(), values, np.ones(1))


def _exact_zeros(result: FloatArray, values: FloatArray, weights: FloatArray) -> FloatArray:
    """Keep the rounding left by a sum that cancels from passing for a column of its own."""
    rounding = ROUNDING * np.abs(values).max() * np.abs(weights).max()
    return result * bool(np.abs(result).max() > rounding)
