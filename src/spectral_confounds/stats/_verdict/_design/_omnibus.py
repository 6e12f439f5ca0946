"""Whether three or more levels differ at all, and which pairs do."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ...._core import (
    AnyArray,
    BoolArray,
    FloatArray,
    IntArray,
    Result,
    long_table,
    name_first,
    warn,
)
from ..._observations import check_observations
from ._columns import crossed, read_factors, read_subjects
from ._design import Design
from ._doubts import index_notes, slip_notes
from ._labels import one_line, quoted
from ._planned import level_groups
from ._rows import FEWEST_SUBJECTS, ROUNDING
from ._table import missing_notes
from ._terms import Term
from ._words import name_rows

__all__ = ["OmnibusTest", "omnibus"]


@dataclass(frozen=True, repr=False, eq=False)
class OmnibusTest(Result):
    """A test of whether the means of several levels differ, and of each pair.

    Attributes
    ----------
    statistic, pvalue : ndarray, shape (...)
        F and its p-value.
    df : ndarray, shape (2, ...)
        The degrees of freedom of the numerator and the denominator, after any correction.
    epsilon : ndarray, shape (...)
        Greenhouse and Geisser's factor, by which `df` was multiplied; 1 between subjects.
    paired : bool
        Whether the levels vary within subjects.
    levels : tuple of str
        The levels, sorted, or in the order of a categorical column.
    means : ndarray, shape (n_levels, ...)
        The mean over subjects at each level, in the unit of the values.
    pairs : tuple of (str, str)
        Every pair of levels.
    differences, pair_pvalues : ndarray, shape (n_pairs, ...)
        The second level's mean less the first's, and its p-value after Holm's correction.
    """

    statistic: FloatArray
    pvalue: FloatArray
    df: FloatArray
    epsilon: FloatArray
    paired: bool
    levels: tuple[str, ...]
    means: FloatArray
    pairs: tuple[tuple[str, str], ...]
    differences: FloatArray
    pair_pvalues: FloatArray

    def to_table(self) -> dict[str, AnyArray]:
        """Return one row a pair, for ``pandas.DataFrame``; the difference is b minus a."""
        a, b = np.transpose(self.pairs)
        tests = {"difference": self.differences, "pvalue": self.pair_pvalues}
        columns = {name: np.moveaxis(values, 0, -1) for name, values in tests.items()}
        return long_table({"b": b, **columns}, a=a)


def omnibus(values: ArrayLike, effect: object, *, subject: object = None) -> OmnibusTest:
    """Test whether the means of any number of levels differ, and which pairs do.

    Between subjects this is Welch's analysis of variance, which allows for unequal spread, with
    Welch's t-tests of the pairs. Within subjects it is the repeated-measures analysis of variance
    with Greenhouse and Geisser's correction, and paired t-tests. The pairs' p-values are
    corrected by Holm's method. For a question that you can state as weights, use `design`.

    Parameters
    ----------
    values : array_like, shape (n_recordings, ...)
        Any measure, such as a report's ``.corrected.values``. Each column is tested alone. NaN
        leaves a recording out and, within subjects, a subject who then lacks a level.
    effect : array_like, shape (n_recordings,)
        Each recording's level; numbers are labels here. A table of several columns gives their
        cells. Columns are read as in `design`.
    subject : array_like, shape (n_recordings,), optional
        Labels that tie one person's recordings together; those at one level are averaged. By
        default each is another person's.

    Returns
    -------
    OmnibusTest
        NaN, with a warning, where too few subjects remain or the values do not vary.

    Examples
    --------
    >>> import spectral_confounds as sc
    >>> dose = ["placebo"] * 4 + ["low"] * 4 + ["high"] * 4
    >>> result = sc.stats.omnibus([1, 2, 3, 2, 2, 3, 1, 3, 6, 8, 7, 9], dose)
    >>> print(f"{result.pvalue:.3f}", result.pairs[0], result.differences[0].round(2))
    0.001 ('high', 'low') -5.25
    """
    data = check_observations(values, "values", at_least=FEWEST_SUBJECTS)
    factors = read_factors(effect)
    column, n = crossed(factors).as_labels(), len(factors[0].items)
    if len(data) != n:
        raise ValueError(
            f"values has shape {data.shape}, but effect has {n} rows. Give one value, or one row "
            "of values, for each recording."
        )
    people = read_subjects(subject, n)
    present = column.distinct()
    levels = [label for label in column.categories if label in present] or present
    level, ids = column.codes(levels), people.codes(people.present)
    used = (level >= 0) & (ids >= 0)
    paired = _is_paired(levels, level[used], ids[used])
    notes = [*column.notes, *people.notes, *slip_notes(column)]
    notes += index_notes([*factors, people], people)
    notes += missing_notes([column, people], np.ones(n, dtype=bool))

    flat = data.reshape(n, -1)
    means = _subject_means(flat[used], ids[used], level[used], (len(people.present), len(levels)))
    if paired:
        means = np.where(np.isnan(means).any(axis=1, keepdims=True), np.nan, means)
        lost = used & (np.isfinite(flat) & np.isnan(means[ids, 0])).any(axis=1)
        notes += [f"Left out because their subject lacks a level: {name_rows(lost)}."] * any(lost)
    with np.errstate(divide="ignore", invalid="ignore"):
        statistic, df, epsilon = (_repeated_measures if paired else _welch)(means)
        level_means = _mean(means)
    pairs = list(combinations(range(len(levels)), 2))
    tests = [
        _pair(len(means), paired).test(np.vstack([means[:, a], means[:, b]])) for a, b in pairs
    ]
    pvalues = np.array([test.pvalue for test in tests])
    statistic[np.isnan(pvalues).any(axis=0)] = np.nan

    def shaped(array: AnyArray) -> FloatArray:
        return np.asarray(array).reshape(array.shape[:-1] + data.shape[1:])[()]

    notes += _untested_note(np.isnan(statistic).reshape(data.shape[1:]))
    if notes:
        warn(" ".join(notes))
    names = tuple(map(one_line, levels))
    return OmnibusTest(
        statistic=shaped(statistic),
        pvalue=shaped(special.fdtrc(df[0], df[1], statistic)),
        df=shaped(df),
        epsilon=shaped(epsilon),
        paired=paired,
        levels=names,
        means=shaped(level_means),
        pairs=tuple((names[a], names[b]) for a, b in pairs),
        differences=shaped(np.array([test.estimate for test in tests])),
        pair_pvalues=shaped(holm(pvalues)),
    )


def _is_paired(levels: list[object], level: IntArray, subject: IntArray) -> bool:
    """Tell whether the levels vary within subjects, and refuse those that cannot be tested."""
    sizes = [np.unique(subject[level == k]).size for k in range(len(levels))]
    if len(levels) < 2 or min(sizes) < FEWEST_SUBJECTS:
        raise ValueError(
            f"effect needs two or more levels with at least {FEWEST_SUBJECTS} subjects each, but "
            f"its levels ({quoted(levels)}) have {quoted(sizes)}. For a slope on numbers, use "
            "stats.design."
        )
    n_groups = level_groups(level, subject, len(levels)).max() + 1
    if 1 < n_groups < len(levels):
        raise ValueError(
            f"Some levels of effect ({quoted(levels)}) vary within subjects and others between "
            "them. Test one factor at a time, or a contrast with stats.design(..., weights=...)."
        )
    return bool(n_groups == 1)


def _subject_means(
    values: FloatArray, subject: IntArray, level: IntArray, shape: tuple[int, int]
) -> FloatArray:
    """Return (n_subjects, n_levels, n_columns), with NaN where a subject has no value."""
    sums, counts = np.zeros((2, *shape, values.shape[1]))
    np.add.at(sums, (subject, level), np.where(np.isfinite(values), values, 0.0))
    np.add.at(counts, (subject, level), np.isfinite(values))
    return np.asarray(sums / np.where(counts > 0, counts, np.nan))


def _mean(values: FloatArray) -> FloatArray:
    return np.asarray(np.nansum(values, axis=0) / np.isfinite(values).sum(axis=0))


def _above_rounding(variance: FloatArray, values: FloatArray) -> FloatArray:
    size = np.abs(np.nan_to_num(values)).max(axis=(0, 1))
    return np.where(variance > (ROUNDING * size) ** 2, variance, np.nan)


def _welch(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return F, its degrees of freedom and an epsilon of 1 (Welch, 1951)."""
    k, n, means = values.shape[1], np.isfinite(values).sum(axis=0), _mean(values)
    precision = (n - 1) / _above_rounding(_mean((values - means) ** 2), values)
    share = precision / precision.sum(axis=0)
    between = np.sum(precision * (means - np.sum(share * means, axis=0)) ** 2, axis=0) / (k - 1)
    doubt = np.sum((1 - share) ** 2 / (n - 1), axis=0) / (k**2 - 1)
    ones = np.ones(doubt.size)
    return between / (1 + 2 * (k - 2) * doubt), np.array([(k - 1) * ones, 1 / (3 * doubt)]), ones


def _repeated_measures(values: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Return F, its corrected degrees of freedom and epsilon (Greenhouse & Geisser, 1959)."""
    k, n = values.shape[1], np.isfinite(values[:, 0]).sum(axis=0)
    own = values - values.mean(axis=1, keepdims=True)
    effects = _mean(own)
    residuals = np.nan_to_num(own - effects)
    covariance = np.einsum("sac,sbc->abc", residuals, residuals) / (n - 1)
    error = _above_rounding(np.trace(covariance), values)
    epsilon = 1 / np.sum((covariance / error) ** 2, axis=(0, 1)) / (k - 1)
    df = (k - 1) * epsilon
    return n * np.sum(effects**2, axis=0) / error, np.array([df, df * (n - 1)]), epsilon


def _pair(n_subjects: int, paired: bool) -> Design:
    """Return the design of everyone's value at one level, and then at another."""
    effect = Term("", np.repeat([0.0, 1.0], n_subjects), ("a", "b"), paired)
    return Design(np.tile(np.arange(n_subjects), 2), np.ones(2 * n_subjects, dtype=bool), (effect,))


def holm(pvalues: FloatArray) -> FloatArray:
    """Correct p-values along the first axis by Holm's step-down method."""
    order = np.argsort(pvalues, axis=0)
    steps = np.take_along_axis(pvalues, order, 0) * np.arange(len(pvalues), 0, -1)[:, np.newaxis]
    corrected = np.minimum(np.maximum.accumulate(steps), 1.0)
    return np.take_along_axis(corrected, np.argsort(order, axis=0), 0)


def _untested_note(untested: BoolArray) -> list[str]:
    if not untested.any():
        return []
    where = name_first(untested, "values").replace("[", "[:, ", 1)
    return [
        f"{where} does not vary, or leaves fewer than {FEWEST_SUBJECTS} subjects at a level "
        f"({untested.sum()} of {untested.size} series), so its test is NaN. A report has values "
        "only for the levels in its design: name them all in weights, with 0 if need be."
    ]
