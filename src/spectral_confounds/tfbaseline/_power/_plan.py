"""Plan an inverse FFT whose vector lanes each hold every eighth sample of the result.

It serves the wavelets of single series, where SciPy's transform would take most of the time.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._core import AnyArray, FloatArray, IntArray

N_LANES = 8
_CACHE_LINE = 64  # bytes


class Plan(NamedTuple):
    """The constants for ``N_LANES * n_rows`` bins. Tables are as `lane_table` makes them."""

    delays: FloatArray  # (n_rows, 2, N_LANES): shift each lane by its own number of samples
    radices: IntArray  # of all passes but the last, whose radix is 4
    roots: AnyArray  # (n_rows,): the complex roots of 1
    order: IntArray  # (n_rows / 4,): where the last pass finds its rows, in the order of time


def fast_length(least: int) -> int:
    """Return the next number of bins that can be planned: 64, 192 or 320 times a power of two."""
    sizes = (N_LANES**2 * odd for odd in (1, 3, 5))
    return min(size << (math.ceil(least / size) - 1).bit_length() for size in sizes)


def make_plan(n_bins: int) -> Plan:
    """Plan the transform for a `fast_length`."""
    n_rows, lanes = n_bins // N_LANES, np.arange(N_LANES)
    radices: list[int] = []
    for radix in (5, 3, 4, 2):
        while n_rows // 4 // math.prod(radices) % radix == 0:
            radices.append(radix)
    rows = np.arange(n_rows)
    return Plan(
        delays=as_table(np.exp(2j * np.pi * np.outer(rows, lanes) / n_bins)),
        radices=np.array(radices, dtype=np.intp),
        roots=np.exp(2j * np.pi * rows / n_rows),
        order=rows[::4].reshape(radices).T.flatten(),
    )


def lane_table(n_rows: int) -> FloatArray:
    """Return an empty table that starts on a cache line, so that no vector straddles two."""
    size = 2 * N_LANES * n_rows
    spare = np.empty(size + _CACHE_LINE // 8)
    start = -spare.ctypes.data % _CACHE_LINE // 8
    return spare[start : start + size].reshape(n_rows, 2, N_LANES)


def as_table(values: AnyArray) -> FloatArray:
    """Return complex values, in their order, as a table."""
    rows = values.reshape(-1, N_LANES)
    table = lane_table(len(rows))
    table[:, 0], table[:, 1] = rows.real, rows.imag
    return table
