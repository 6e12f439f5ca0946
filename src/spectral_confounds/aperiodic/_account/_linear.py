"""Least squares for many people at once."""

import numpy as np

from ..._core import FloatArray, IntArray

_VALUES_AT_ONCE = 2**18


def least_squares(shapes: FloatArray, weights: FloatArray, n_free: int) -> FloatArray:
    """Return the matrices that take a spectrum to the size of each shape in it."""
    weighted = shapes * weights[..., np.newaxis, :]
    normal = weighted @ shapes.mT
    diagonal = np.arange(normal.shape[-1])
    # A peak changes by about its own size or less. That also settles absent and coinciding peaks.
    normal[..., diagonal, diagonal] += diagonal >= n_free
    return np.asarray(np.linalg.solve(normal, weighted), dtype=np.float64)


def row_by_row(matrices: FloatArray, owner: IntArray, rows: FloatArray) -> FloatArray:
    """Multiply each row by its owner's matrix, without a copy of the matrix for each row."""
    products = np.empty((len(rows), *matrices.shape[1:-1]))
    step = max(_VALUES_AT_ONCE // matrices[0].size, 1)
    for start in range(0, len(rows), step):
        some = slice(start, start + step)
        products[some] = (matrices[owner[some]] @ rows[some, ..., np.newaxis])[..., 0]
    return products
