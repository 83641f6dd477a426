"""Tuples of `Lanes`: making and changing them, and reading one from eight places of an array."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from fts_engine.kernels.fused.lanes import WIDTH, LanesType, address, shuffle


@intrinsic
def repeated(_: Any, value: Any, like: Any) -> Any:
    """A tuple as long as the tuple `like`, filled with `value`."""
    result = types.UniTuple(value, len(like))

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        return context.make_tuple(builder, result, [values[0]] * len(like))

    return result(value, like), generate


def _spilled(builder: ir.IRBuilder, items: ir.Value, index: ir.Value) -> tuple[ir.Value, ir.Value]:
    """LLVM unrolls a loop that indexes the stack, and then keeps the items in registers. Numba's `[]` defeats that."""
    slot = cgutils.alloca_once(builder, items.type)
    builder.store(items, slot)
    return slot, builder.gep(slot, [index.type(0), index], inbounds=True)


@intrinsic
def item(_: Any, items: Any, index: Any) -> Any:
    """items[index]."""
    return items.dtype(items, types.intp), lambda _, builder, __, values: builder.load(_spilled(builder, *values)[1])


@intrinsic
def with_item(_: Any, items: Any, index: Any, value: Any) -> Any:
    """The tuple with `value` in place of items[index]."""

    def generate(_: Any, builder: ir.IRBuilder, __: Any, values: Any) -> ir.Value:
        slot, place = _spilled(builder, values[0], values[1])
        builder.store(values[2], place)
        return builder.load(slot)

    return items(items, types.intp, items.dtype), generate


def _column_reader(width: int) -> Any:
    """Reads `width` neighbouring values from each of eight places, and transposes them in registers."""
    result = types.UniTuple(LanesType(), width)

    def read(_: Any, array: Any, places: Any, offset: Any) -> Any:
        def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
            rows = _rows(context, builder, array, values[0], values[1], values[2], width)
            return context.make_tuple(builder, result, _transposed(builder, rows, width))

        return result(array, types.UniTuple(types.intp, WIDTH), types.intp), generate

    return intrinsic(read)


@intrinsic
def differences_4(_: Any, array: Any, places: Any, offset: Any, other_offset: Any) -> Any:
    """`columns_4` at one offset less that at another, with one transposition."""
    result = types.UniTuple(LanesType(), 4)

    def generate(context: Any, builder: ir.IRBuilder, _: Any, values: Any) -> ir.Value:
        both = (_rows(context, builder, array, values[0], values[1], at, 4) for at in values[2:])
        return context.make_tuple(builder, result, _transposed(builder, list(map(builder.fsub, *both)), 4))

    return result(array, types.UniTuple(types.intp, WIDTH), types.intp, types.intp), generate


def _rows(
    context: Any, builder: ir.IRBuilder, kind: Any, array: ir.Value, places: ir.Value, offset: ir.Value, width: int
) -> list[ir.Value]:
    starts = [builder.add(place, offset) for place in cgutils.unpack_tuple(builder, places)]
    return [builder.load(address(context, builder, kind, array, at, width), align=8) for at in starts]


def _transposed(builder: ir.IRBuilder, rows: list[ir.Value], width: int) -> list[ir.Value]:
    def joined(parts: list[ir.Value]) -> ir.Value:
        if len(parts) == 1:
            return parts[0]
        half = len(parts) // 2
        return shuffle(builder, joined(parts[:half]), joined(parts[half:]), list(range(len(parts) * width)))

    def interleaved(even: ir.Value, odd: ir.Value) -> list[ir.Value]:
        picks = [0, 8, 2, 10, 4, 12, 6, 14]
        return [shuffle(builder, even, odd, [pick + side for pick in picks]) for side in (0, 1)]

    if width == 1:
        return [joined(rows)]
    if width == 2:
        return interleaved(joined(rows[0::2]), joined(rows[1::2]))
    low = interleaved(joined([rows[0], rows[2]]), joined([rows[1], rows[3]]))
    high = interleaved(joined([rows[4], rows[6]]), joined([rows[5], rows[7]]))
    picks = [0, 1, 4, 5, 8, 9, 12, 13]
    return [shuffle(builder, low[k % 2], high[k % 2], [pick + k // 2 * 2 for pick in picks]) for k in range(4)]


# columns_n(array, places, offset)[k] holds array[places[lane] + offset + k] in each lane.
columns_1, columns_2, columns_4 = map(_column_reader, (1, 2, 4))
