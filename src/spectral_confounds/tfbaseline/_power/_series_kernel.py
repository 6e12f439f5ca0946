"""Compiled wavelet power of single series: gain, inverse FFT and square, all within the cache."""

import cmath
import math
from typing import Any

import numpy as np

from ..._core import AnyArray, FloatArray
from ..._core._compiled import kernel
from ._lanes_kernel import load, scale, store, store_power, transpose
from ._plan import N_LANES, Plan

_THIRD, _FIFTH, _TWO_FIFTHS = (cmath.exp(2j * math.pi * turn) for turn in (1 / 3, 1 / 5, 2 / 5))
_COS_3, _COS_5, _COS_25 = (complex(root.real) for root in (_THIRD, _FIFTH, _TWO_FIFTHS))
_SIN_3, _SIN_5, _SIN_25 = (1j * root.imag for root in (_THIRD, _FIFTH, _TWO_FIFTHS))
_EIGHTH = cmath.exp(2j * math.pi / 8)

# Nothing is allocated here, so reference counts would only cost time.
_kernel = kernel(fastmath={"contract"}, _nrt=False)


@_kernel
def write_power(
    spectra: FloatArray,
    gains: FloatArray,
    plan: Plan,
    table: FloatArray,
    power: FloatArray,
    skip: int,
    out: FloatArray,
    start: int,
    stop: int,
    add: bool,
) -> None:
    """Write each series' power at each wavelet, from sample `skip` on, in ``out[:, start:stop]``.

    `out` has a row for each pair of a series and a wavelet; with `add`, it has one for each
    wavelet, and sums the series. `spectra` holds a table for each series. `table` and `power` are
    room to work in.
    """
    for pair in range(len(spectra) * len(gains)):
        _spread(spectra[pair // len(gains)], gains[pair % len(gains)], plan.delays, table)
        size = len(table)
        for radix in plan.radices:
            _butterflies(table, plan.roots, size, radix)
            size //= radix

        # The last pass needs no roots, and leaves the squares in the order of time.
        quarter = len(plan.order)
        for k in range(quarter):
            a, b, c, d = _four_point(table, plan.order[k], 1)
            store_power(power, k, a)
            store_power(power, k + quarter, b)
            store_power(power, k + 2 * quarter, c)
            store_power(power, k + 3 * quarter, d)
        row = out[pair % len(out)]
        for i in range(np.uintp(stop - start)):
            value, place = power[np.uintp(skip) + i], np.uintp(start) + i
            row[place] = row[place] + value if add else value


@_kernel
def _spread(spectrum: FloatArray, gain: FloatArray, delays: FloatArray, table: FloatArray) -> None:
    """Apply the gain, and put in lane r the spectrum of samples r, r + 8, r + 16 and so on.

    That is a transform of length 8 across the eighths of the spectrum.
    """
    gap = len(table) // N_LANES
    for k in range(gap):
        first = k * N_LANES
        for eighth in range(N_LANES):
            row = k + eighth * gap
            store(table, first + eighth, scale(gain, row, load(spectrum, row)))
        # Keeping every n-th sample folds a spectrum onto itself n times.
        for fold in range(len(table), len(spectrum), len(table)):
            for eighth in range(N_LANES):
                row = fold + k + eighth * gap
                folded = scale(gain, row, load(spectrum, row))
                store(table, first + eighth, load(table, first + eighth) + folded)

        a, b, c, d = _four_point(table, first, 2)
        e, f, g, h = _four_point(table, first + 1, 2)
        f, g, h = _EIGHTH * f, 1j * g, 1j * (_EIGHTH * h)
        store(table, first, a + e)
        store(table, first + 1, b + f)
        store(table, first + 2, c + g)
        store(table, first + 3, d + h)
        store(table, first + 4, a - e)
        store(table, first + 5, b - f)
        store(table, first + 6, c - g)
        store(table, first + 7, d - h)
        transpose(table, first)
        for row in range(first, first + N_LANES):
            store(table, row, load(table, row) * load(delays, row))


@kernel(forceinline=True, _nrt=False)
def _four_point(table: FloatArray, first: int, gap: int) -> tuple[Any, Any, Any, Any]:
    """Return the transform of four rows."""
    a, b = load(table, first), load(table, first + gap)
    c, d = load(table, first + 2 * gap), load(table, first + 3 * gap)
    even, odd, cosine, sine = a + c, b + d, a - c, 1j * (b - d)
    return even + odd, cosine + sine, even - odd, cosine - sine


@_kernel
def _butterflies(table: FloatArray, roots: AnyArray, size: int, radix: int) -> None:
    """Split each transform of `size` rows into `radix` shorter ones (Cooley and Tukey)."""
    gap, stride = size // radix, np.uintp(len(table) // size)
    for offset in range(gap):
        turn = np.uintp(offset) * stride
        w1 = roots[turn]
        w2 = w1 * w1
        w3, w4 = w2 * w1, w2 * w2
        for i in range(offset, len(table), size):
            a, b = load(table, i), load(table, i + gap)
            if radix == 4:
                a, b, c, d = _four_point(table, i, gap)
                store(table, i, a)
                store(table, i + gap, w1 * b)
                store(table, i + 2 * gap, w2 * c)
                store(table, i + 3 * gap, w3 * d)
            elif radix == 2:
                store(table, i, a + b)
                store(table, i + gap, w1 * (a - b))
            elif radix == 3:
                c = load(table, i + 2 * gap)
                cosine, sine = a + _COS_3 * (b + c), _SIN_3 * (b - c)
                store(table, i, a + (b + c))
                store(table, i + gap, w1 * (cosine + sine))
                store(table, i + 2 * gap, w2 * (cosine - sine))
            else:
                c, d = load(table, i + 2 * gap), load(table, i + 3 * gap)
                e = load(table, i + 4 * gap)
                store(table, i, a + (b + e) + (c + d))
                cosine = a + _COS_5 * (b + e) + _COS_25 * (c + d)
                sine = _SIN_5 * (b - e) + _SIN_25 * (c - d)
                store(table, i + gap, w1 * (cosine + sine))
                store(table, i + 4 * gap, w4 * (cosine - sine))
                cosine = a + _COS_25 * (b + e) + _COS_5 * (c + d)
                sine = _SIN_25 * (b - e) - _SIN_5 * (c - d)
                store(table, i + 2 * gap, w2 * (cosine + sine))
                store(table, i + 3 * gap, w3 * (cosine - sine))
