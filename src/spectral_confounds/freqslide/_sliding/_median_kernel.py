"""Compiled sliding medians of many pieces of series.

The kernels work on ranks, and for all but very wide windows on one piece a vector lane. `places`
gives each piece's row of `values` and its first sample.

Indices are unsigned where speed matters, as Numba then need not check them for wrapping round.
Slices are avoided, as they are slow to compile.
"""

import numpy as np

from ..._core import AnyArray, FloatArray, IntArray
from ..._core._compiled import kernel
from ._bitset_kernel import track_medians
from ._plan import Plan
from ._step_kernel import step

_BLOCK_BYTES = 2048  # of each width at a time, so that all fit the first cache
_LARGEST_KEY = float(np.finfo(np.float32).max)
_ONE = np.uintp(1)


@kernel()
def make_keys(
    values: FloatArray, places: AnyArray, mask: int, keys: AnyArray, bits: AnyArray
) -> None:
    """Put each value's position in its last bits, so that a plain sort acts as a faster argsort.

    `bits` views `keys` as integers. Taking a value off each piece leaves more bits to its detail.
    """
    length = keys.shape[1]
    for i in range(len(keys)):
        row, start = places[i, 0], places[i, 1]
        middle = values[row, start + np.uintp(length >> 1)]
        for position in range(length):
            key = values[row, start + np.uintp(position)] - middle
            key = key if key < _LARGEST_KEY else _LARGEST_KEY
            keys[i, position] = key if key > -_LARGEST_KEY else -_LARGEST_KEY
        for position in range(length):
            bits[i, position] = (bits[i, position] & ~mask) | position


@kernel()
def filter_pieces(
    values: FloatArray,
    places: AnyArray,
    mask: int,
    bits: AnyArray,
    plan: Plan,
    route: AnyArray | None,
    halves: IntArray | None,
    ranks: AnyArray,
    medians: AnyArray,
    ordered: FloatArray,
    flat_medians: AnyArray,
    edges: FloatArray,
    out: FloatArray,
) -> None:
    """Write the pieces' median of medians into `out`, (n_rows, n + 1), from their sorted keys.

    The arrays from `ranks` to `edges` are room to work in. Numba compiles only the branch whose
    argument, `route` or `halves`, is not None.
    """
    n_lanes, n_centres = len(ordered), plan.n_centres
    edge_pairs, inner_pairs, edge_centres = plan.edge_pairs, plan.inner_pairs, plan.edges
    n_widths, n_edges = len(edge_pairs), len(edge_centres)
    for group in range(0, len(bits), n_lanes):
        n_used = n_lanes if group + n_lanes < len(bits) else len(bits) - group
        for lane in range(n_used):
            _rank(values, places, bits, np.uintp(group + lane), mask, ranks, ordered, lane)
        if route is not None:
            for i in range(len(route)):
                step(ranks, medians, route, i)
        if halves is not None:
            track_medians(ranks, halves, plan.first, n_centres, flat_medians)

        # Near the ends a median may be the mean of two values, which has no rank.
        for lane in range(n_used):
            for width in range(n_widths):
                column = np.uintp((width * n_lanes + lane) * n_edges)
                for i in range(n_edges):
                    lower = ordered[lane, medians[edge_pairs[width, i, 0], lane]]
                    upper = ordered[lane, medians[edge_pairs[width, i, 1], lane]]
                    edges[column + np.uintp(i)] = 0.5 * (lower + upper)
        _sort_columns(edges, n_lanes * n_edges, n_used * n_edges, plan.network)
        _sort_columns(flat_medians, n_lanes * n_centres, n_lanes * n_centres, plan.network)

        for lane in range(n_used):
            row, first = places[group + lane, 0], places[group + lane, 1] + np.uintp(plan.first)
            inner = first + np.uintp(plan.first_inner)
            for i in range(len(inner_pairs)):
                lower = ordered[lane, medians[inner_pairs[i, 0], lane]]
                upper = ordered[lane, medians[inner_pairs[i, 1], lane]]
                out[row, inner + np.uintp(i)] = 0.5 * (lower + upper)
            below = np.uintp((((n_widths - 1) >> 1) * n_lanes + lane) * n_edges)
            above = np.uintp(((n_widths >> 1) * n_lanes + lane) * n_edges)
            for i in range(n_edges):
                lower, upper = edges[below + np.uintp(i)], edges[above + np.uintp(i)]
                out[row, first + edge_centres[i]] = 0.5 * (lower + upper)


@kernel()
def _rank(
    values: FloatArray,
    places: AnyArray,
    bits: AnyArray,
    piece: np.uintp,
    mask: int,
    ranks: AnyArray,
    ordered: FloatArray,
    lane: int,
) -> None:
    """From a piece's sorted keys, fill its lane of `ranks`, and of `ordered` with its values."""
    row, start, column = places[piece, 0], places[piece, 1], np.uintp(lane)
    highest = -np.inf
    for rank in range(bits.shape[1]):
        position, place = np.uintp(bits[piece, rank] & mask), np.uintp(rank)
        value = values[row, start + position]
        if value >= highest:
            highest = value
        else:  # the keys could not tell these few apart
            while place and ordered[column, place - _ONE] > value:
                bits[piece, place] = bits[piece, place - _ONE]
                ordered[column, place] = ordered[column, place - _ONE]
                ranks[np.uintp(bits[piece, place] & mask), column] = place
                place -= _ONE
            bits[piece, place] = position
        ranks[position, column] = place
        ordered[column, place] = value


@kernel()
def _sort_columns(table: AnyArray, row_length: int, n_columns: int, network: IntArray) -> None:
    """Sort the first columns of a flattened table, by compare-and-swap steps between its rows."""
    block = _BLOCK_BYTES // table.itemsize
    for start in range(0, n_columns, block):
        size = block if start + block < n_columns else n_columns - start
        for pair in range(len(network)):
            first = np.uintp(network[pair, 0] * row_length + start)
            second = np.uintp(network[pair, 1] * row_length + start)
            for column in range(np.uintp(size)):
                a, b = table[first + column], table[second + column]
                table[first + column] = a if a < b else b
                table[second + column] = b if a < b else a
