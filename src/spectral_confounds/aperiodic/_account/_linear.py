"""Least squares for many people at once."""

import numpy as np

from ..._core import FloatArray, IntArray

_VALUES_AT_ONCE = 2**18


def least_squares(shapes: FloatArray, weights: FloatArray, n_free: int) -> FloatArray:
    """Return the matrices that take a spectrum to the size of each shape in it.

    `shapes` is (..., n_shapes, n_freqs), and so is the result. All but the first `n_free` shapes
    are expected to change by about their own size or less. That also settles coinciding peaks.
    """
    flat = shapes.reshape(-1, *shapes.shape[-2:])
    weights, matrices = weights.reshape(len(flat), 1, -1), np.zeros(flat.shape)
    prior = np.arange(flat.shape[1]) >= n_free
    # Most people have fewer peaks than there is room for, and smaller systems are far quicker.
    patterns, kind = np.unique(flat.any(axis=-1), axis=0, return_inverse=True)
    for number, there in enumerate(patterns):
        some = np.ix_(kind.ravel() == number, there)
        own = flat[some]
        weighted = own * weights[some[0].ravel()]
        matrices[some] = np.linalg.inv(weighted @ own.mT + np.diag(prior[there])) @ weighted
    return matrices.reshape(shapes.shape)


def row_by_row(matrices: FloatArray, owner: IntArray, rows: FloatArray) -> FloatArray:
    """Multiply each row by its owner's matrix, without a copy of the matrix for each row."""
    products = np.empty((len(rows), *matrices.shape[1:-1]))
    step = max(_VALUES_AT_ONCE // matrices[0].size, 1)
    for start in range(0, len(rows), step):
        some = slice(start, start + step)
        products[some] = (matrices[owner[some]] @ rows[some, ..., np.newaxis])[..., 0]
    return products
