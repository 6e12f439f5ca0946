"""Which windows the median kernels visit. That depends on no data, so it is planned once."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ..._core import AnyArray, IntArray

LANE_BYTES = 64  # the ranks of pieces that go side by side fill one cache line
# Ranks in a piece this short fit a byte, which pays unless the pieces mostly overlap.
_BYTE_PIECE = 256
_BYTE_REACH = 96
# The work in lanes grows with the window. Beyond this half-width, one piece at a time is faster.
_LANE_REACH = 256
_LANE_PIECE = 1024  # longer ones overlap less, but their medians overflow the processor's cache
_REACHES_A_PIECE = 8


class Plan(NamedTuple):
    """The work on pieces of one kind, in terms of the rows of a table of medians.

    The table holds each window's lower middle rank, width by width, then the upper ones of
    windows with an even count, and then the medians of a first window as it grows.
    """

    length: int  # samples in a piece
    first: int  # the first sample of a piece that gets a result
    n_centres: int  # how many do
    network: IntArray  # the steps that sort the widths
    edges: AnyArray  # which of the centres have a clipped window
    edge_pairs: AnyArray  # (n_widths, n_edges, 2): rows of their windows' two middle ranks
    first_inner: int  # the first of the other centres
    inner_pairs: AnyArray  # (n_inner, 2): rows of their two middle widths, once sorted


class Pieces(NamedTuple):
    """The pieces of one kind in each row."""

    starts: IntArray
    plan: Plan
    rank_type: np.dtype[np.unsignedinteger]
    n_lanes: int
    # One of these two is None.
    route: AnyArray | None  # the steps that fill the table in lanes
    halves: IntArray | None  # the half-widths, to fill it for one piece at a time


@lru_cache(maxsize=8)
def cut_rows(n: int, halves: tuple[int, ...], wanted: range) -> list[Pieces]:
    """Cut rows of n values into overlapping pieces that cover the `wanted` samples at least."""
    reach = min(max(1, *halves), n)
    if reach <= _BYTE_REACH:
        step = _BYTE_PIECE - 2 * reach
    elif reach <= _LANE_REACH:
        step = _LANE_PIECE - 2 * reach
    else:
        step = _REACHES_A_PIECE * reach
    end = min(math.ceil(n / 2), reach + step)
    if reach <= wanted.start and wanted.stop <= n - reach:
        kinds, inner = [], wanted
    elif n <= step + 2 * reach:
        kinds, inner = [(np.array([0]), n, range(n + 1))], range(0)
    else:
        head = np.array([0]), end + reach, range(end)
        tail = np.array([n - end - reach]), end + reach, range(reach, end + reach + 1)
        kinds, inner = [head, tail], range(end, n - end)
    if inner:
        count = math.ceil(len(inner) / step)
        step = math.ceil(len(inner) / count)
        starts = inner.start - reach + np.minimum(step * np.arange(count), len(inner) - step)
        kinds.append((starts, step + 2 * reach, range(reach, reach + step)))
    clipped = np.minimum(halves, n)
    return [_plan(starts, length, centres, clipped) for starts, length, centres in kinds]


def _plan(piece_starts: IntArray, n: int, centres: range, halves: IntArray) -> Pieces:
    centre, half, reach = np.array(centres), halves[:, np.newaxis], int(halves.max())
    starts, stops = (centre - half).clip(0, n - 1), (centre + half + 1).clip(1, n)
    is_edge = (centre < reach) | (centre >= n - reach)
    # Clipping makes windows of different widths alike, and those share the first one's row.
    _, first, kind = np.unique((starts * n + stops).ravel(), return_index=True, return_inverse=True)
    own = np.arange(starts.size).reshape(starts.shape)
    lower = np.where(is_edge, first[kind][own], own)
    upper = np.where((stops - starts) % 2, lower, lower + lower.size)
    plan = Plan(
        length=n,
        first=centres.start,
        n_centres=len(centres),
        network=_sorting_network(len(halves)),
        edges=np.flatnonzero(is_edge).astype(np.uintp),
        edge_pairs=_pairs(lower[:, is_edge], upper[:, is_edge]),
        first_inner=int(is_edge.argmin()),
        inner_pairs=_pairs(own[(len(own) - 1) // 2, ~is_edge], own[len(own) // 2, ~is_edge]),
    )
    rank_type = np.min_scalar_type(n - 1 if reach <= _BYTE_REACH else max(n - 1, _BYTE_PIECE))
    if reach > _LANE_REACH:
        return Pieces(piece_starts, plan, rank_type, 1, None, halves)
    route = _route(plan, halves, starts.ravel(), stops.ravel(), lower.ravel())
    return Pieces(piece_starts, plan, rank_type, LANE_BYTES // rank_type.itemsize, route, None)


def _route(
    plan: Plan, halves: IntArray, starts: IntArray, stops: IntArray, lower: IntArray
) -> AnyArray:
    """List, in order, the seven numbers with which `step` reaches each row from an earlier one."""
    needed, size = np.unique(lower), np.arange(2 * halves.max() + 1)
    upper = len(lower) + needed[(stops - starts)[needed] % 2 == 0]
    growing = 2 * len(lower) + size
    starts = np.r_[starts, starts, (plan.first - size // 2).clip(0)]
    stops = np.r_[stops, stops, (plan.first + (size + 1) // 2 + 1).clip(1, plan.length)]
    middles = (stops - starts - 1) // 2
    middles[upper] += 1
    sources = np.r_[np.roll(lower, 1), lower, growing[0], growing[:-1]]
    sources[: len(lower) : plan.n_centres] = growing[2 * halves]

    old_starts, old_stops = starts[sources], stops[sources]
    entered = np.select([stops > old_stops, starts < old_starts], [old_stops, starts], -1)
    left = np.where(starts > old_starts, old_starts, -1)
    fall, rows = middles[sources] - middles, np.arange(len(starts))
    steps = np.column_stack([starts, stops, entered, left, fall, sources, rows])
    return steps[np.r_[growing, needed, upper]].astype(np.int32)


def _pairs(first: IntArray, second: IntArray) -> AnyArray:
    """Return unsigned indices, which a kernel need not check for wrapping round."""
    return np.stack([first, second], axis=-1).astype(np.uint32, order="C")


def _sorting_network(n: int) -> IntArray:
    """List the compare-and-swap steps of Batcher's odd-even merge sort for n items."""
    pairs = []
    for level in range((n - 1).bit_length()):
        run = 1 << level
        for gap in (run >> shift for shift in range(level + 1)):
            for block in range(gap % run, n - gap, 2 * gap):
                for i in range(block, min(block + gap, n - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        pairs.append((i, i + gap))
    return np.array(pairs, dtype=np.intp).reshape(-1, 2)
