"""Null maps for the cluster test of one person's windows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from ...._core import AnyArray, BoolArray, FloatArray, Seed, check_count, check_memory
from ..._relabel import Relabelings
from ._rows import TTest
from ._serial import SerialRows


@dataclass(frozen=True, eq=False)
class NoiseMixtures:
    """Normal maps whose points go together as the noise does; each t as a correlation at `df`."""

    noise: FloatArray  # (n_maps, n_points); each point has unit length
    df: int

    @property
    def size(self) -> int:
        """The number of points."""
        return int(self.noise.shape[1])

    def tiles(self, relabelings: AnyArray) -> Iterator[tuple[int, FloatArray]]:
        """Yield the maps whole."""
        z = relabelings @ self.noise
        # Wallace's (1959) approximation of the t that has the p-value of z.
        yield 0, np.sign(z) * np.sqrt(-np.expm1(-(z**2) / (self.df - 0.5)))


def equivalent_t(test: TTest, df: int) -> FloatArray:
    """Return the t that has the test's p-value at `df`, so that all points share one threshold."""
    tail = np.maximum(test.pvalue / 2, 1e-100)
    return np.asarray(np.sign(test.estimate) * -special.stdtrit(df, tail))


def noise_null(
    rows: SerialRows, values: FloatArray, tested: BoolArray, n_resamples: int, rng: Seed
) -> tuple[NoiseMixtures, Relabelings]:
    """Return the noise of (n_recordings, n_points) at the `tested` points, and its mixtures."""
    reduced = rows.reduce(values)[:, tested]
    found = rows.noise_maps(np.where(np.isnan(reduced), np.nanmean(reduced, axis=0), reduced))
    noise = np.zeros((len(found), tested.size))
    noise[:, tested] = found
    shape = (check_count(n_resamples, "n_resamples"), len(noise))
    check_memory(shape, "Lower n_resamples.")
    mixtures = np.random.default_rng(rng).normal(size=shape)
    df = rows.subjects.size - rows.basis.shape[1]
    return NoiseMixtures(noise, df), Relabelings(np.zeros(len(noise)), mixtures, exact=False)
