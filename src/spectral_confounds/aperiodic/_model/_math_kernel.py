"""Small numerical routines for the compiled fit: ones that vectorise, and ones that never raise."""

import math

import numpy as np

from ..._core import FloatArray
from ..._core._compiled import kernel

# These kernels allocate nothing, so they can do without reference counts, and those that Python
# never calls without wrappers; both would double the time to compile.
entry = kernel(fastmath={"contract"}, _nrt=False, no_cfunc_wrapper=True)
_INNER = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
scalar = kernel(fastmath={"contract"}, **_INNER)
# Sums may be reordered, which lets them vectorise; NaN and infinity keep their meaning.
_REORDER = {"reassoc", "contract", "arcp", "nsz"}
vectorised = kernel(fastmath=_REORDER, **_INNER)
vectorised_entry = kernel(fastmath=_REORDER, _nrt=False, no_cfunc_wrapper=True)
# Each level of calls compiles all below it once more, which this spares.
inlined = kernel(inline="always", **_INNER)

_LN2 = math.log(2)
_MANTISSA_BITS = 52
_BITS_OF_HALF_ROOT_2 = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel(fastmath={"contract"}, forceinline=True, no_cfunc_wrapper=True)
def exp(x: float) -> float:
    """Return e**x to 13 digits, with x held to ±200. A call to libm would not vectorise."""
    x = min(max(x, -200.0), 200.0)
    twos = np.floor(x * (1 / _LN2) + 0.5)
    r = x - twos * _LN2
    r2 = r * r
    even = 1 + r2 * (1 / 2 + r2 * (1 / 24 + r2 * (1 / 720 + r2 * (1 / 40320 + r2 * (1 / 3628800)))))
    odd = 1 + r2 * (1 / 6 + r2 * (1 / 120 + r2 * (1 / 5040 + r2 * (1 / 362880))))
    scale = np.int64((np.int64(np.int32(twos)) + 1023) << _MANTISSA_BITS).view(np.float64)
    result: float = (even + r * odd) * scale
    return result


@kernel(fastmath={"contract"}, forceinline=True, no_cfunc_wrapper=True)
def log(x: float) -> float:
    """Return the natural logarithm of a positive, normal number to 13 digits."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - _BITS_OF_HALF_ROOT_2) >> _MANTISSA_BITS
    mantissa = np.int64(bits - (twos << _MANTISSA_BITS)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    t = s * s
    tail = 1 / 9 + t * (1 / 11 + t * (1 / 13 + t * (1 / 15)))
    series = 1 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * tail)))
    result: float = 2 * s * series + np.int32(twos) * _LN2
    return result


@scalar
def factor(matrix: FloatArray, size: int) -> None:
    """Replace a lower triangle A by the L of A = LDLᵀ, with 1/D on the diagonal and DLᵀ above.

    The entries of a column do not wait for each other, nor for a square root.
    """
    for j in range(np.uint64(size)):  # unsigned indices need no check for wrapping
        pivot = matrix[j, j]
        for k in range(j):
            pivot -= matrix[j, k] * matrix[k, j]
        inverse = matrix[j, j] = 1 / max(pivot, 1e-13 * matrix[j, j] + 1e-100)
        for i in range(j + np.uint64(1), np.uint64(size)):
            rest = matrix[i, j]
            for k in range(j):
                rest -= matrix[i, k] * matrix[k, j]
            matrix[j, i], matrix[i, j] = rest, rest * inverse


@scalar
def solve(factored: FloatArray, first: int, size: int, vector: FloatArray) -> float:
    """Replace `vector` v by A⁻¹v, for a matrix A that went through `factor`; return vᵀA⁻¹v.

    Entries before `first` are taken as 0, and left as they are.
    """
    length = 0.0
    for j in range(np.uint64(first), np.uint64(size)):
        known = vector[j]
        for i in range(j + np.uint64(1), np.uint64(size)):
            vector[i] -= factored[i, j] * known
        vector[j] = known * factored[j, j]
        length += known * vector[j]
    for back in range(size - 1, first, -1):
        row = np.uint64(back)
        known = vector[row]
        for i in range(np.uint64(first), row):
            vector[i] -= factored[row, i] * known
    return length
