"""`Lanes`: several doubles that compiled code treats as one number, with +, −, * and /.

The twins give each lane a segment of its own, which no compiler would work out by itself. These are LLVM's generic
vectors: eight lanes are one AVX-512 register, two of AVX2, or four of NEON. Nothing here checks bounds.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from fts_engine.kernels.fused.compiler import inlined

WIDTH = 8
ROUNDER = 1.5 * 2.0**52  # added to a small number, it leaves the nearest integer in the lowest bits
_ROUNDER_BITS = 0x4338000000000000
_MANTISSA_BITS = 52

Lanes = Any  # for annotations: the type exists only inside compiled code


class LanesType(types.Type):
    def __init__(self, width: int = WIDTH) -> None:
        super().__init__(f"Lanes{width}")
        self.width = width

    @property
    def llvm(self) -> ir.VectorType:
        return ir.VectorType(ir.DoubleType(), self.width)


@register_model(LanesType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, kind.llvm)


def shuffle(builder: ir.IRBuilder, first: ir.Value, second: ir.Value, picks: list[int]) -> ir.Value:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(ir.IntType(32), len(picks)), picks))


def address(context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value, index: ir.Value, width: int) -> ir.Value:
    element = builder.gep(context.make_array(kind)(context, builder, array).data, [index])
    return builder.bitcast(element, LanesType(width).llvm.as_pointer())


def _filled(builder: ir.IRBuilder, number: ir.Value, kind: LanesType) -> ir.Value:
    first = builder.insert_element(ir.Constant(kind.llvm, None), number, ir.IntType(32)(0))
    return shuffle(builder, first, first, [0] * kind.width)


def _generator(build: Callable[..., ir.Value]) -> Callable[..., ir.Value]:
    """Emits `build(builder, *vectors)`. A plain number among the arguments fills every lane."""

    def generate(context: Any, builder: ir.IRBuilder, signature: Any, values: Any) -> ir.Value:
        lanes = _lanes_among(signature.args) or LanesType()
        vectors = [
            value if kind == lanes else _filled(builder, context.cast(builder, value, kind, types.float64), lanes)
            for value, kind in zip(values, signature.args, strict=True)
        ]
        return build(builder, *vectors)

    return generate


def _lanes_among(kinds: Any) -> LanesType | None:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), None)


def _lanewise(build: Callable[..., ir.Value], result: Any = None) -> Any:
    def typed(*kinds: Any) -> Any:
        return (result or _lanes_among(kinds) or LanesType())(*kinds), _generator(build)

    by_arity = {1: lambda _, a: typed(a), 2: lambda _, a, b: typed(a, b), 4: lambda _, a, b, c, d: typed(a, b, c, d)}
    return intrinsic(by_arity[build.__code__.co_argcount - 1])


def _define(operators: list[Any], instruction: str) -> None:
    generate = _generator(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))
    for each in operators:
        type_callable(each)(lambda _: lambda a, b: _lanes_among((a, b)))
        for kinds in [(LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)]:
            lower_builtin(each, *kinds)(generate)


_define([operator.add, operator.iadd], "fadd")
_define([operator.sub, operator.isub], "fsub")
_define([operator.mul, operator.imul], "fmul")
_define([operator.truediv], "fdiv")


def _where_less(builder: ir.IRBuilder, a: ir.Value, b: ir.Value, then: ir.Value, otherwise: ir.Value) -> ir.Value:
    return builder.select(builder.fcmp_ordered("<", a, b), then, otherwise)


def _smaller(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return _where_less(builder, b, a, b, a)


def _larger(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return _where_less(builder, a, b, b, a)


def _any(builder: ir.IRBuilder, truths: ir.Value) -> ir.Value:
    bits = builder.bitcast(truths, ir.IntType(truths.type.count))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _any_less(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
    return _any(builder, builder.fcmp_ordered("<", a, b))


def _any_nan(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    return _any(builder, builder.fcmp_unordered("uno", a, a))


def _sqrt(builder: ir.IRBuilder, a: ir.Value) -> ir.Value:
    kind = ir.FunctionType(a.type, [a.type])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{a.type.count}f64"), [a])


def _halved(builder: ir.IRBuilder, vector: ir.Value, combine: Callable[..., ir.Value], width: int) -> ir.Value:
    while (half := vector.type.count // 2) >= width:
        vector = combine(builder, *(shuffle(builder, vector, vector, list(range(at, at + half))) for at in (0, half)))
    return vector


def _across(combine: Callable[..., ir.Value]) -> Any:
    return _lanewise(
        lambda builder, vector: builder.extract_element(_halved(builder, vector, combine, 1), ir.IntType(32)(0)),
        types.float64,
    )


def _on_bits(build: Callable[..., ir.Value]) -> Any:
    def on_vectors(builder: ir.IRBuilder, a: ir.Value, b: ir.Value) -> ir.Value:
        integers = ir.VectorType(ir.IntType(64), a.type.count)
        bits = build(builder, builder.bitcast(a, integers), builder.bitcast(b, integers), integers)
        return builder.bitcast(bits, a.type)

    return _lanewise(on_vectors)


splat = _lanewise(lambda builder, number: number)
where_less = _lanewise(_where_less)  # where_less(a, b, then, otherwise)
any_less = _lanewise(_any_less, types.boolean)
any_nan = _lanewise(_any_nan, types.boolean)
smaller = _lanewise(_smaller)  # a NaN in the second argument is ignored, here and in `larger`
larger = _lanewise(_larger)
sqrt = _lanewise(_sqrt)
total = _across(ir.IRBuilder.fadd)
smallest = _across(_smaller)
largest = _across(_larger)
folded = _lanewise(lambda builder, wide: _halved(builder, wide, ir.IRBuilder.fadd, WIDTH), LanesType())  # summed to 8
numbered = _lanewise(lambda builder, like: like.type([float(lane) for lane in range(like.type.count)]))  # 0, 1, 2, ...

# With k a whole number plus ROUNDER: a·2^k, a/2^k, and the k for which a/2^k lies in [b, 2b).
add_to_exponent = _on_bits(lambda builder, a, k, integers: builder.add(a, builder.shl(k, integers(_MANTISSA_BITS))))
take_from_exponent = _on_bits(lambda builder, a, k, integers: builder.sub(a, builder.shl(k, integers(_MANTISSA_BITS))))
octaves_above = _on_bits(
    lambda builder, a, b, integers: builder.add(
        builder.ashr(builder.sub(a, b), integers(_MANTISSA_BITS)), integers(_ROUNDER_BITS)
    )
)
_add_bits = _on_bits(lambda builder, a, b, _: builder.add(a, b))
_subtract_bits = _on_bits(lambda builder, a, b, _: builder.sub(a, b))


@inlined
def from_integers(bits: Lanes) -> Lanes:
    """The numbers, from Lanes loaded from an array of int64."""
    return _add_bits(bits, ROUNDER) - ROUNDER


@inlined
def to_integers(whole: Lanes) -> Lanes:
    """Lanes to store in an array of int64."""
    return _subtract_bits(whole + ROUNDER, ROUNDER)


def _loader(width: int) -> Any:
    def read(_: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
            return builder.load(address(context, builder, array, values[0], values[1], width), align=8)

        return LanesType(width)(array, types.intp), generate

    return intrinsic(read)


# array[index : index + lanes] of a contiguous array, counted flat. Long chains of dependent steps run faster on wide
# Lanes, whose registers take turns.
WIDE = 2 * WIDTH
load, load_wide, load_4 = _loader(WIDTH), _loader(WIDE), _loader(4)


@intrinsic
def store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> None:
        builder.store(values[2], address(context, builder, array, values[0], values[1], lanes.width), align=8)

    return types.void(array, types.intp, lanes), generate


@intrinsic
def lane(_: Any, lanes: Any, number: Any) -> Any:
    """One lane's value."""
    return types.float64(lanes, types.intp), lambda _, builder, __, values: builder.extract_element(*values)


@intrinsic
def polynomial(_: Any, x: Any, coefficients: Any) -> Any:
    """Horner's scheme, unrolled, from the highest coefficient down."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        result, *rest = (_filled(builder, number, x) for number in cgutils.unpack_tuple(builder, values[1]))
        for coefficient in rest:
            result = builder.fadd(builder.fmul(result, values[0], flags=["contract"]), coefficient, flags=["contract"])
        return result

    return x(x, coefficients), generate
