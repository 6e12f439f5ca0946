"""Eight complex numbers that kernels add and multiply as one, in the processor's vector lanes.

A table of them is a float array, (n, 2, N_LANES), of real and imaginary parts; real numbers
lie flat. Each operation is written twice: in NumPy, to run without the compiler, and as vectors.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..._core import FloatArray
from ._plan import N_LANES

_VECTOR = ir.VectorType(ir.DoubleType(), N_LANES)
_PARTS = ir.ArrayType(_VECTOR, 2)
_FINITE = ("contract", "nnan", "nsz")  # lets a product with 1j or 0.5 drop its terms in zero

_LanesType: Any = type("_LanesType", (types.Type,), {"__module__": __name__})
_lanes = _LanesType("ComplexLanes")
register_model(_LanesType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _PARTS))


def _plain_load(table: FloatArray, row: int) -> Any:
    return table[row, 0] + 1j * table[row, 1]


def _plain_store(table: FloatArray, row: int, value: Any) -> None:
    table[row] = value.real, value.imag


def _plain_scale(gains: FloatArray, row: int, value: Any) -> Any:
    return gains[row * N_LANES : (row + 1) * N_LANES] * value


def _plain_store_power(power: FloatArray, row: int, value: Any) -> None:
    power[row * N_LANES : (row + 1) * N_LANES] = value.real**2 + value.imag**2


def _plain_transpose(table: FloatArray, first: int) -> None:
    table[first : first + N_LANES] = table[first : first + N_LANES].T.copy()


def _vector_load(_: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _addresses(context, builder, signature, args, 2)
        return _join(builder, *(builder.load(place, align=8) for place in places))

    return _lanes(table, types.intp), generate


def _vector_store(_: Any, table: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _addresses(context, builder, signature, args, 2)
        for part, place in zip(_split(builder, args[2]), places, strict=True):
            builder.store(part, place, align=8)
        return context.get_dummy_value()

    return types.void(table, types.intp, _lanes), generate


def _vector_scale(_: Any, gains: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        gain = builder.load(*_addresses(context, builder, signature, args, 1), align=8)
        parts = _split(builder, args[2])
        return _join(builder, *(builder.fmul(gain, part, flags=_FINITE) for part in parts))

    return _lanes(gains, types.intp, _lanes), generate


def _vector_store_power(_: Any, power: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        squares = [builder.fmul(part, part) for part in _split(builder, args[2])]
        (place,) = _addresses(context, builder, signature, args, 1)
        builder.store(builder.fadd(*squares), place, align=8)
        return context.get_dummy_value()

    return types.void(power, types.intp, _lanes), generate


def _vector_transpose(_: Any, table: Any, first: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        places = _addresses(context, builder, signature, args, 2, N_LANES)
        half, mask = N_LANES // 2, ir.VectorType(ir.IntType(32), N_LANES)
        zipped = [lane + side for lane in range(N_LANES) for side in (0, N_LANES)]
        masks = mask(zipped[:N_LANES]), mask(zipped[N_LANES:])
        for part in (places[::2], places[1::2]):
            rows = [builder.load(place, align=8) for place in part]
            for _ in range(half.bit_length()):  # three perfect shuffles transpose 8 by 8
                pairs = zip(rows[:half], rows[half:], strict=True)
                rows = [builder.shuffle_vector(*pair, each) for pair in pairs for each in masks]
            for row, place in zip(rows, part, strict=True):
                builder.store(row, place, align=8)
        return context.get_dummy_value()

    return types.void(table, types.intp), generate


def _addresses(
    context: Any, builder: Any, signature: Any, args: Any, n_parts: int, n_rows: int = 1
) -> list[Any]:
    """Point at the vectors of the array ``args[0]``, from its row ``args[1]`` on."""
    data, index = (
        context.make_array(signature.args[0])(context, builder, args[0]).data,
        args[1].type,
    )
    vectors = builder.bitcast(data, _VECTOR.as_pointer())
    first = builder.gep(vectors, [builder.mul(args[1], index(n_parts))])
    return [builder.gep(first, [index(step)]) for step in range(n_parts * n_rows)]


def _split(builder: Any, value: Any) -> list[Any]:
    """Return real and imaginary parts as vectors; a single number fills all lanes."""
    parts = [builder.extract_value(value, index) for index in range(2)]
    if value.type == _PARTS:
        return parts
    first, everywhere = ir.IntType(32)(0), ir.VectorType(ir.IntType(32), N_LANES)(None)
    vectors = (builder.insert_element(_VECTOR(None), part, first) for part in parts)
    return [builder.shuffle_vector(vector, vector, everywhere) for vector in vectors]


def _join(builder: Any, real: Any, imag: Any) -> Any:
    return builder.insert_value(builder.insert_value(_PARTS(None), real, 0), imag, 1)


def _define(operation: Callable[..., Any], formula: Callable[..., Any]) -> None:
    """Teach Numba an operator on lanes, with lanes or one complex number on its left."""

    def result_type(left: Any, right: Any) -> Any:
        return _lanes if left in (_lanes, types.complex128) and right == _lanes else None

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        def apply(name: str, left: Any, right: Any) -> Any:
            return getattr(builder, name)(left, right, flags=_FINITE)

        return _join(builder, *formula(apply, *_split(builder, args[0]), *_split(builder, args[1])))

    type_callable(operation)(lambda context: result_type)
    for left in (_lanes, types.complex128):
        lower_builtin(operation, left, _lanes)(generate)


# The operands are a + bi and c + di.
_define(operator.add, lambda do, a, b, c, d: (do("fadd", a, c), do("fadd", b, d)))
_define(operator.sub, lambda do, a, b, c, d: (do("fsub", a, c), do("fsub", b, d)))
_define(
    operator.mul,
    lambda do, a, b, c, d: (
        do("fsub", do("fmul", a, c), do("fmul", b, d)),
        do("fadd", do("fmul", a, d), do("fmul", b, c)),
    ),
)

load: Any = _plain_load if config.DISABLE_JIT else intrinsic(_vector_load)
store: Any = _plain_store if config.DISABLE_JIT else intrinsic(_vector_store)
scale: Any = _plain_scale if config.DISABLE_JIT else intrinsic(_vector_scale)
store_power: Any = _plain_store_power if config.DISABLE_JIT else intrinsic(_vector_store_power)
transpose: Any = _plain_transpose if config.DISABLE_JIT else intrinsic(_vector_transpose)
