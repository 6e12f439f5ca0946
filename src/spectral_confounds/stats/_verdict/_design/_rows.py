"""A linear model with one row a subject, whose errors allow for unequal spread."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse, special

from ...._core import FloatArray, IntArray

FEWEST_SUBJECTS = 3
# Values that agree to this share of their size, as rescaled copies do, differ only by rounding.
ROUNDING = 1e-10


@dataclass(frozen=True)
class TTest:
    """Estimates with their errors, all of one shape; NaN where there is no test."""

    estimate: FloatArray
    stderr: FloatArray
    df: FloatArray

    @property
    def statistic(self) -> FloatArray:
        """Student's t."""
        return self.estimate / self.stderr

    @property
    def pvalue(self) -> FloatArray:
        """Two-sided."""
        return np.asarray(2 * special.stdtr(self.df, -np.abs(self.statistic)))

    def margin(self, alpha: float) -> FloatArray:
        """Return half the width of the interval."""
        return np.asarray(special.stdtrit(self.df, 1 - alpha / 2) * self.stderr)

    def direction(self, alpha: float) -> FloatArray:
        """Return the sign of each significant estimate, and 0 for the others."""
        return np.where(self.pvalue < alpha, np.sign(self.estimate), 0.0)

    def widened(self, error: ArrayLike) -> "TTest":
        """Count in another standard error, which is independent of the sampling error."""
        return TTest(self.estimate, np.hypot(self.stderr, error), self.df)

    def at(self, point: tuple[int, ...]) -> "TTest":
        """Return the test at one point of a map."""
        return TTest(*(np.asarray(x[point]) for x in (self.estimate, self.stderr, self.df)))


@dataclass(frozen=True, eq=False)
class Rows:
    """Each subject's recordings reduced to one number, and the regression of those numbers."""

    subjects: IntArray  # (n_subjects,): their numbers in the design
    reduction: sparse.csr_array  # (n_subjects, n_recordings): a mean, a difference or a slope
    matrix: FloatArray  # (n_subjects, k); column 0 is the intercept
    column: int  # the tested one
    cells: IntArray  # (n_subjects,): groups, counted from 0, each with a spread of its own

    def reduce(self, values: ArrayLike) -> FloatArray:
        """Turn (n_recordings, ...) into (n_subjects, ...); unused recordings may hold NaN."""
        values = np.asarray(values, dtype=np.float64)
        reduced: FloatArray = self.reduction @ values.reshape(len(values), -1)
        return reduced.reshape(-1, *values.shape[1:])

    @cached_property
    def basis(self) -> FloatArray:
        """Orthonormal columns that span the matrix; all but the last span the untested ones."""
        return self._factors[0]

    @cached_property
    def weights(self) -> FloatArray:
        """The estimate is the sum of these times the reduced values."""
        return np.asarray(self.basis[:, -1] / self._factors[1][-1, -1])

    @cached_property
    def leverage(self) -> FloatArray:
        """How far each subject's fitted value follows their own."""
        return np.asarray(np.square(self.basis).sum(axis=1))

    @cached_property
    def flaw(self) -> str:
        """Say why there can be no test; empty if there can."""
        n, k = self.matrix.shape
        if n < k + FEWEST_SUBJECTS - 1 or np.bincount(self.cells).min() < FEWEST_SUBJECTS:
            return "too few"
        if abs(self._factors[1][-1, -1]) <= 1e-7 * np.linalg.norm(self.matrix[:, self.column]):
            return "collinear"
        alone = self.leverage > 1 - 1e-9
        return "rests on one" if (np.abs(self.basis[alone, -1]) > 1e-7).any() else ""

    def test(self, reduced: ArrayLike, size: ArrayLike | None = None) -> TTest:
        """Test (n_subjects, ...) by HC2 errors, with Satterthwaite's degrees of freedom.

        One group gives the one-sample t-test and two give Welch's. `size` is that of the values
        before they were reduced, against which rounding is judged.
        """
        reduced = np.asarray(reduced, dtype=np.float64)
        shape = reduced.shape[1:]
        if self.flaw:
            return TTest(*np.full((3, *shape), np.nan))
        values = reduced.reshape(len(reduced), -1)
        size = np.abs(values).max(axis=0) if size is None else np.ravel(size)
        size = np.where(size > 0, size, 1.0)
        values = values / size
        estimate = self.weights @ values
        estimate[np.abs(estimate) < ROUNDING * np.abs(self.weights).sum() / 2] = 0.0
        squares = np.square(values - self.basis @ (self.basis.T @ values)) + 1e-30
        squares *= self._inflation[:, np.newaxis]
        member, first, second = self._moments
        spread = member @ squares / member.sum(axis=1, keepdims=True)
        df = (first @ spread) ** 2 / np.sum(spread * (second @ spread), axis=0)
        stderr = np.sqrt(self.weights**2 @ squares)
        return TTest(*(x.reshape(shape) for x in (estimate * size, stderr * size, df)))

    def doubts(self, reduced: FloatArray) -> tuple[str, ...]:
        """Say why the test of (n_subjects,) values may mislead; subjects give no such reason."""
        return ()

    def influence(self, reduced: FloatArray) -> FloatArray:
        """Return by how much the estimate would fall without each subject."""
        residuals = reduced - self.basis @ (self.basis.T @ reduced)
        return np.asarray(self.weights * residuals * self._inflation)

    @cached_property
    def _factors(self) -> tuple[FloatArray, FloatArray]:
        """Factor the matrix with the tested column last, less covariates that add nothing."""
        others = np.delete(self.matrix, self.column, axis=1)
        if others.size:
            lengths = np.linalg.norm(others, axis=0)
            directions, sizes, _ = np.linalg.svd(
                others / np.where(lengths > 0, lengths, 1.0), full_matrices=False
            )
            others = directions[:, sizes > 1e-9]
        basis, triangle = np.linalg.qr(np.column_stack([others, self.matrix[:, self.column]]))
        return np.asarray(basis, dtype=np.float64), np.asarray(triangle, dtype=np.float64)

    @cached_property
    def _inflation(self) -> FloatArray:
        """Undo the shrinking of squared residuals; one who is fitted exactly tells nothing."""
        free = 1 - self.leverage
        return np.asarray(np.divide(1, free, out=np.zeros_like(free), where=free > 1e-9))

    @cached_property
    def _moments(self) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Return the cells' members, and how their spreads give the variance's mean and variance.

        The squared error is a quadratic form G = M A M of the data, with M the maker of residuals
        and A diagonal. G is A plus a matrix of low rank, so it is never formed.
        """
        basis, diagonal = self.basis, self.weights**2 * self._inflation
        diagonal = diagonal / diagonal.sum()
        weighted, eye = diagonal[:, np.newaxis] * basis, np.eye(basis.shape[1])
        tall = np.hstack([basis, weighted])
        core = np.block([[basis.T @ weighted, -eye], [-eye, 0 * eye]])
        low_rank = np.vecdot(tall @ core, tall)
        member = (self.cells == np.arange(self.cells.max() + 1)[:, np.newaxis]).astype(np.float64)
        blocks = np.array([core @ (tall.T * inside) @ tall for inside in member])
        second = np.einsum("cij,dji->cd", blocks, blocks)
        second += np.diag(member @ (diagonal * (diagonal + 2 * low_rank)))
        return member, member @ (diagonal + low_rank), second
