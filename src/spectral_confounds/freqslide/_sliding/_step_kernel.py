"""One step of many sliding medians, in NumPy and again in vector instructions.

When a window moves by one sample, its median moves by at most one place, so the new one is the
nearest rank above or below the old. Finding it takes one branch-free pass over the window, and
no window is ever sorted.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from ..._core import AnyArray
from ._plan import LANE_BYTES

_CHAINS = 4  # running minima, so that each need not wait for the one before


def plain_step(ranks: AnyArray, medians: AnyArray, route: AnyArray, index: int) -> None:
    """Move one row of `medians` to those of a changed window, and write them in another row.

    Both arrays are unsigned, (n, n_lanes). ``route[index]`` holds the window's start and stop in
    `ranks`, the row that entered it and the row that left (-1 for none), the fall in the middle
    position, and the old and the new row of `medians`.
    """
    start, stop, entered, left, fall, source, target = route[index]
    median = medians[source]
    # How many more ranks lie under the old median than must lie under the new one.
    surplus = np.full(len(median), fall)
    surplus += (entered >= 0) & (ranks[entered] < median)
    surplus -= (left >= 0) & (ranks[left] < median)
    pivot = median + (surplus < 0)
    # Unsigned gaps wrap round, so the least belongs to the next rank from the pivot up. With
    # their bits flipped, it belongs to the next one down.
    flip = -(surplus > 0).astype(ranks.dtype)
    medians[target] = pivot + (((ranks[start:stop] - pivot) ^ flip).min(axis=0) ^ flip)


def _vector_step(_: Any, ranks: Any, medians: Any, route: Any, index: Any) -> Any:
    """Write `plain_step` as LLVM vectors, which compile on any processor.

    Numba's own loops would keep the lanes in memory, not in registers.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lane, n_lanes = ir.IntType(ranks.dtype.bitwidth), 8 * LANE_BYTES // ranks.dtype.bitwidth
        vector = ir.VectorType(lane, n_lanes)
        zero = vector(None)

        def address(position: int, row: Any) -> Any:
            array = context.make_array(signature.args[position])(context, builder, args[position])
            return builder.gep(builder.bitcast(array.data, vector.as_pointer()), [row])

        steps = context.make_array(route)(context, builder, args[2]).data
        first = builder.mul(args[3], args[3].type(7))
        start, stop, entered, left, fall, source, target = (
            builder.load(builder.gep(steps, [builder.add(first, first.type(column))]))
            for column in range(7)
        )
        median = builder.load(address(1, source), align=1)
        first_lane = builder.insert_element(zero, builder.trunc(fall, lane), ir.IntType(32)(0))
        everywhere = ir.VectorType(ir.IntType(32), n_lanes)(None)
        surplus = builder.shuffle_vector(first_lane, zero, everywhere)
        for row, count in ((entered, builder.add), (left, builder.sub)):
            exists = builder.icmp_signed(">=", row, row.type(0))
            rank = builder.load(address(0, builder.select(exists, row, start)), align=1)
            under = builder.zext(builder.icmp_unsigned("<", rank, median), vector)
            surplus = count(surplus, builder.select(exists, under, zero))
        pivot = builder.add(median, builder.zext(builder.icmp_signed("<", surplus, zero), vector))
        flip = builder.sext(builder.icmp_signed(">", surplus, zero), vector)

        # The same gaps, with the flip first: the load then joins it in one instruction.
        shift = builder.sub(flip, builder.xor(pivot, flip))
        chains = [
            cgutils.alloca_once_value(builder, vector([-1] * n_lanes)) for _ in range(_CHAINS)
        ]

        def keep_least(chain: ir.Value, gap: ir.Value) -> None:
            kept = builder.load(chain)
            builder.store(builder.select(builder.icmp_unsigned("<", gap, kept), gap, kept), chain)

        def visit(chain: ir.Value, row: ir.Value) -> None:
            rank = builder.load(address(0, row), align=1)
            keep_least(chain, builder.add(builder.xor(rank, flip), shift))

        start, stop = builder.sext(start, first.type), builder.sext(stop, first.type)
        rest = builder.add(start, builder.and_(builder.sub(stop, start), first.type(_CHAINS - 1)))
        with cgutils.for_range(builder, rest, start=start) as loop:
            visit(chains[0], loop.index)
        with cgutils.for_range_slice(builder, rest, stop, first.type(_CHAINS)) as (row, _):
            for offset, chain in enumerate(chains):
                visit(chain, builder.add(row, row.type(offset)))
        for chain in chains[1:]:
            keep_least(chains[0], builder.load(chain))
        moved = builder.add(pivot, builder.xor(builder.load(chains[0]), flip))
        builder.store(moved, address(1, target), align=1)
        return context.get_dummy_value()

    return types.void(ranks, medians, route, types.intp), generate


step: Any = plain_step if config.DISABLE_JIT else intrinsic(_vector_step)
