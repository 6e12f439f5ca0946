"""A sliding median whose cost does not grow with its window, which is a set of bits by rank.

Very wide windows are faster this way than in vector lanes.
"""

from typing import Any

import numpy as np
from numba import config
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from ..._core import AnyArray, IntArray
from ..._core._compiled import kernel

_ONE, _SHIFT, _LAST = np.uint64(1), np.uint64(6), np.uint64(63)


def _zeros_above(word: Any) -> Any:
    return np.uint64(64 - int(word).bit_length())


def _zeros_below(word: Any) -> Any:
    return _LAST - _zeros_above(word ^ (word - _ONE))


_count_above: Any = _zeros_above if config.DISABLE_JIT else leading_zeros
_count_below: Any = _zeros_below if config.DISABLE_JIT else trailing_zeros


@kernel()
def track_medians(
    ranks: AnyArray, halves: IntArray, first: int, n_centres: int, table: AnyArray
) -> None:
    """Fill the table of medians that `Plan` describes, for a single piece."""
    for width in range(len(halves)):
        lower = table[width * n_centres : (width + 1) * n_centres]
        upper = table[(len(halves) + width) * n_centres :]
        _track(ranks.ravel(), halves[width], first, lower, upper)


@kernel()
def _track(ranks: AnyArray, half: int, first: int, lower: AnyArray, upper: AnyArray) -> None:
    """Write the middle rank of the windows centred on `first` and on; if even, the upper too."""
    n = len(ranks)
    words = np.zeros(n // 64 + 1, np.uint64)
    start = stop = first - half if first > half else 0
    median, under = np.uint64(0), 0  # a rank, and how many in the window are less
    i = 0
    while i < len(lower):
        while stop <= first + i + half and stop < n:
            stop, under = stop + 1, under + int(_toggle(words, ranks[stop]) < median)
        if start < first + i - half and start < n - 1:
            start, under = start + 1, under - int(_toggle(words, ranks[start]) < median)
        middle = (stop - start - 1) // 2
        if under > middle:
            median, under = _member_below(words, median), under - 1
        median = _member_from(words, median)
        while under < middle:
            median, under = _member_from(words, median + _ONE), under + 1
        lower[i] = median
        if (stop - start) % 2 == 0:
            upper[i] = _member_from(words, median + _ONE)
        i += 1
        if stop - start == 2 * half + 1:
            whole = lower[i : i + n - stop]
            median = _slide(words, median, ranks[start:], ranks[stop:], whole)
            i, start, stop = i + len(whole), start + len(whole), stop + len(whole)


@kernel()
def _slide(
    words: AnyArray, median: Any, leaving: AnyArray, entering: AnyArray, out: AnyArray
) -> Any:
    """Move a window that no end clips, which takes half the work, and return its last median."""
    for i in range(len(out)):
        old, new = _toggle(words, leaving[i]), _toggle(words, entering[i])
        if new < median <= old:
            median = _member_below(words, median)
        elif old <= median < new:
            median = _member_from(words, median + _ONE)
        out[i] = median
    return median


@kernel()
def _toggle(words: AnyArray, stored: Any) -> Any:
    rank = np.uint64(stored)
    words[rank >> _SHIFT] ^= _ONE << (rank & _LAST)
    return rank


@kernel()
def _member_from(words: AnyArray, rank: Any) -> Any:
    word = words[rank >> _SHIFT] >> (rank & _LAST)
    while not word:
        rank = (rank | _LAST) + _ONE
        word = words[rank >> _SHIFT]
    return rank + _count_below(word)


@kernel()
def _member_below(words: AnyArray, limit: Any) -> Any:
    rank = limit - _ONE
    word = words[rank >> _SHIFT] << (~rank & _LAST)
    while not word:
        rank = (rank & ~_LAST) - _ONE
        word = words[rank >> _SHIFT]
    return rank - _count_above(word)
