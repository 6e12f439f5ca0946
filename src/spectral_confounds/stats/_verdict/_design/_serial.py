"""A linear model of one person's windows, whose errors allow for their dependence in time.

The estimate is that of least squares, so the effects on parts add up to that on their sum. Its
error depends on how much noise there is at the pace of the effect. That is read from probes:
cosines over the record, less what the model explains. A short record says little about its
slowest changes, so every candidate for the noise counts by its likelihood, and their
disagreement lowers the degrees of freedom.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from ...._core import FloatArray
from ._rows import Rows, TTest
from ._slow_noise import candidate_variances

FEWEST_WINDOWS = 20  # with fewer, their dependence cannot be measured
_FEWEST_INDEPENDENT = 10  # below this, the errors were too small for simulated random walks
_SLOW_PROBES = 64  # all cosines up to this one are used, and as many of the faster ones
_NEAREST_PROBES = 24  # those that stand for the effect's own pace
_COLUMNS_AT_ONCE = 512


@dataclass(frozen=True, eq=False)
class SerialRows(Rows):
    """One row a window. `subjects` numbers the windows."""

    time: FloatArray  # (n_windows,), in any order

    @cached_property
    def flaw(self) -> str:
        """Say why there can be no test; empty if there can."""
        n, k = self.matrix.shape
        return "too few" if n < max(FEWEST_WINDOWS, 2 * k) else super().flaw

    def test(self, reduced: ArrayLike, size: ArrayLike | None = None) -> TTest:
        """Test (n_windows, ...), with each column's own dependence in time."""
        plain = super().test(reduced, size)
        if self.flaw:
            return plain
        values = _scaled(np.asarray(reduced, dtype=np.float64).reshape(self.time.size, -1))
        blocks = np.array_split(values, 1 + values.shape[1] // _COLUMNS_AT_ONCE, axis=1)
        factor, df = np.hstack([self._dependence(block) for block in blocks])
        shape = plain.df.shape
        stderr = plain.stderr * np.sqrt(factor).reshape(shape)
        return TTest(plain.estimate, stderr, np.minimum(df.reshape(shape), plain.df))

    def doubts(self, reduced: FloatArray) -> tuple[str, ...]:
        """Say if the record is too short for the slow changes of (n_windows,) values."""
        independent, dependent = super().test(reduced).stderr, self.test(reduced).stderr
        worth = self.time.size * (independent / dependent) ** 2
        if not worth < _FEWEST_INDEPENDENT:
            return ()
        return (
            f"The record is too short for its own slow changes: for this effect, its "
            f"{self.time.size} windows are worth about {max(worth, 1):.0f} independent ones. The "
            "interval is wider for that, but a drift could still pass for an effect. Use a longer "
            "record, or an effect that changes back and forth more often.",
        )

    def noise_maps(self, reduced: FloatArray) -> FloatArray:
        """Return (n_maps, n_points) of noise at the effect's pace; each point has unit length."""
        pace = fft.dct(self.weights[np.argsort(self.time)])[1:] ** 2 / np.arange(1, self.time.size)
        center = np.average(np.log(np.arange(1, self.time.size)), weights=pace)
        nearest = np.argsort(np.abs(np.log(self._paces) - center))[:_NEAREST_PROBES]
        maps = self._probes[:, nearest].T @ _scaled(reduced)
        maps /= np.linalg.norm(maps, axis=0)
        return np.asarray(maps)

    def _dependence(self, values: FloatArray) -> FloatArray:
        """Return the factor on the variance of independent windows, and the degrees of freedom."""
        probed, own = self._variances[:, :-1], self._variances[:, -1:]
        n = probed.shape[1]
        log_scale = np.log((1 / probed) @ (np.square(self._probes.T @ values) + 1e-30) / n)
        evidence = -(np.log(probed).sum(axis=1, keepdims=True) + n * log_scale) / 2
        belief, log_variance = special.softmax(evidence, axis=0), np.log(own) + log_scale
        mean = np.sum(belief * log_variance, axis=0)
        doubt = np.sum(belief * (log_variance - mean) ** 2, axis=0) + special.polygamma(1, n / 2)
        # The chi-squared law whose logarithm has this mean and variance. A record is worth at
        # least one value: with fewer degrees of freedom, intervals would grow without bound.
        df = np.maximum((1 + np.sqrt(1 + 2 * doubt)) / doubt, 1.0)
        variance = np.exp(mean + _log_bias(df) - _log_bias(np.array(n)))
        # Unequal spread may widen the error, but not narrow it: with skewed power and few
        # windows at one level, a small spread there is too often luck.
        squares = np.square(values - self.basis @ (self.basis.T @ values)) + 1e-30
        pooled = squares.sum(axis=0) / np.subtract(*self.basis.shape)
        separate = self.basis[:, -1] ** 2 * self._inflation @ squares
        return np.array([variance / np.minimum(pooled, separate), df])

    @cached_property
    def _paces(self) -> FloatArray:
        """The probes' numbers of half cycles in the record."""
        most = self.time.size - self.basis.shape[1]
        if most <= 2 * _SLOW_PROBES:
            return np.arange(1.0, most + 1)
        fast = np.geomspace(_SLOW_PROBES, most, _SLOW_PROBES).round()
        return np.union1d(np.arange(1.0, _SLOW_PROBES), fast)

    @cached_property
    def _probes(self) -> FloatArray:
        """Orthonormal columns, (n_windows, n_probes), on which the model has no effect."""
        place = (np.argsort(np.argsort(self.time)) + 0.5) / self.time.size
        cosines = np.cos(np.pi * np.outer(place, self._paces))
        both = np.linalg.qr(np.hstack([self.basis, cosines]))[0]
        return np.asarray(both[:, self.basis.shape[1] :], dtype=np.float64)

    @cached_property
    def _variances(self) -> FloatArray:
        """Each candidate's variance of the probes and, last, of the estimate."""
        order = np.argsort(self.time)
        sums = np.column_stack([self._probes, self.basis[:, -1]])
        return candidate_variances(sums[order], self.time[order])


def _scaled(values: FloatArray) -> FloatArray:
    size = np.abs(values).max(axis=0)
    return values / np.where(size > 0, size, 1.0)


def _log_bias(df: FloatArray) -> FloatArray:
    """Return the mean logarithm of a chi-squared value over its degrees of freedom."""
    return np.asarray(special.digamma(df / 2) - np.log(df / 2))
