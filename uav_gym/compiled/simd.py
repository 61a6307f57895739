"""Sixteen float32 values that kernels compute with as one.

`+ - * /` work lane by lane, and take a plain number on either side. `<=` gives a mask: an integer
whose bit i is the answer for lane i. LLVM maps all this to whatever vector instructions the
processor has, and nothing is reordered or fused, so the results do not depend on which those are.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from uav_gym.compiled.jit import inline, unsigned

WIDTH = 16
ALL = (1 << WIDTH) - 1

Lanes: TypeAlias = Any  # Exists in compiled code only.

_INT = ir.IntType(32)
_FLOATS = ir.VectorType(ir.FloatType(), WIDTH)
_INTS = ir.VectorType(_INT, WIDTH)
_MASK = ir.IntType(WIDTH)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _FLOATS)


_LANES = _LanesType()


def _shuffle(builder: Any, vector: Any, picks: Any) -> Any:
    picks = list(picks)
    return builder.shuffle_vector(vector, vector, ir.VectorType(_INT, len(picks))(picks))


def _widen(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    if kind == _LANES:
        return value
    number = context.cast(builder, value, kind, types.float32)
    return _shuffle(builder, builder.insert_element(_FLOATS(None), number, _INT(0)), [0] * WIDTH)


def _greater(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _less(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


def _lanewise(function: Any, result: Any, emit: Callable[[Any, Any, Any], Any]) -> None:
    """Teach Numba `function` of two arguments, at least one of which is lanes."""

    @type_callable(function)
    def typing(context: Any) -> Any:
        return lambda a, b: result if _LANES in (a, b) else None

    @lower_builtin(function, _LanesType, _LanesType)
    @lower_builtin(function, _LanesType, types.Number)
    @lower_builtin(function, types.Number, _LanesType)
    def lowering(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(values, signature.args, strict=True)
        return emit(builder, *(_widen(context, builder, *pair) for pair in pairs))


for _plain, _in_place, _instruction in [
    (operator.add, operator.iadd, ir.IRBuilder.fadd),
    (operator.sub, operator.isub, ir.IRBuilder.fsub),
    (operator.mul, operator.imul, ir.IRBuilder.fmul),
    (operator.truediv, operator.itruediv, ir.IRBuilder.fdiv),
]:
    _lanewise(_plain, _LANES, _instruction)
    _lanewise(_in_place, _LANES, _instruction)
_lanewise(min, _LANES, _less)
_lanewise(max, _LANES, _greater)
_lanewise(
    operator.le,
    types.int64,
    lambda b, x, y: b.zext(b.bitcast(b.fcmp_ordered("<=", x, y), _MASK), ir.IntType(64)),
)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind, index_kind = signature.args[:2]
    array = context.make_array(kind)(context, builder, values[0])
    index = zip(cgutils.unpack_tuple(builder, values[1]), index_kind, strict=True)
    indices = [context.cast(builder, value, of, types.intp) for value, of in index]
    return cgutils.get_item_pointer(context, builder, kind, array, indices)


def _holds_lanes(array: Any) -> bool:
    return bool(array.dtype == types.float32 and array.layout == "C")


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The 16 values of a float32 array that start at the index tuple."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, signature, values)
        return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4, typ=_FLOATS)

    return (_LANES(array, index), emit) if _holds_lanes(array) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
    """Write lanes to a float32 array, from the index tuple on."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature, values)
        builder.store(values[2], builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return (types.void(array, index, _LANES), emit) if _holds_lanes(array) else None


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    """A number in every lane. Lanes pass through."""
    return _LANES(value), lambda context, builder, _, args: _widen(context, builder, args[0], value)


@intrinsic
def select(typing: Any, mask: Any, where_set: Any, elsewhere: Any) -> Any:
    """`np.where` for lanes."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        flags = builder.trunc(values[0], _MASK)
        return builder.select(
            builder.bitcast(flags, ir.VectorType(ir.IntType(1), WIDTH)),
            _widen(context, builder, values[1], where_set),
            _widen(context, builder, values[2], elsewhere),
        )

    return _LANES(types.int64, where_set, elsewhere), emit


def _fold(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = values[0]
        for half in (8, 4, 2, 1):
            low, high = range(half), range(half, 2 * half)
            vector = combine(builder, *(_shuffle(builder, vector, part) for part in (low, high)))
        return builder.extract_element(vector, _INT(0))

    return types.float32(_LANES), emit


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum of the lanes."""
    return _fold(ir.IRBuilder.fadd)


@intrinsic
def largest(typing: Any, lanes: Any) -> Any:
    """The greatest of the lanes."""
    return _fold(_greater)


@intrinsic
def first_lane(typing: Any, mask: Any) -> Any:
    """The lowest lane set in a mask that is not 0. `mask &= mask - 1` clears it."""
    return types.int64(types.int64), lambda _, b, __, args: b.cttz(args[0], cgutils.true_bit)


@intrinsic
def look_up(typing: Any, grids: Any, grid: Any, x: Any, y: Any) -> Any:
    """`grids[grid, int(y), int(x)]` of a uint8 array, lane by lane, held at the edges."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def every(number: Any) -> Any:
            lanes = builder.insert_element(_INTS(None), builder.trunc(number, _INT), _INT(0))
            return _shuffle(builder, lanes, [0] * WIDTH)

        def held(place: Any, count: Any) -> Any:
            last = builder.sitofp(every(builder.sub(count, count.type(1))), _FLOATS)
            place = _greater(builder, place, _FLOATS([0.0] * WIDTH))
            return builder.fptosi(_less(builder, place, last), _INTS)

        array = context.make_array(grids)(context, builder, values[0])
        _, rows, columns = cgutils.unpack_tuple(builder, array.shape)
        start = builder.gep(array.data, [builder.mul(values[1], builder.mul(rows, columns))])
        index = builder.mul(held(values[3], rows), every(columns))
        index = builder.add(index, held(values[2], columns))
        found = ir.VectorType(ir.IntType(8), WIDTH)(None)
        for lane in map(_INT, range(WIDTH)):
            offset = builder.zext(builder.extract_element(index, lane), rows.type)
            found = builder.insert_element(found, builder.load(builder.gep(start, [offset])), lane)
        return builder.uitofp(found, _FLOATS)

    fits = grids.dtype == types.uint8 and grids.ndim == 3 and grids.layout == "C"
    return (_LANES(grids, types.int64, _LANES, _LANES), emit) if fits else None


# A table for `interpolate` holds a function at 2^6 even steps in each octave from 2^-28 to 2^60,
# so that the leading bits of a float32 are an index into it.
STEP_BITS, FIRST_OCTAVE, LAST_OCTAVE = 6, -28, 60


def table_points() -> Any:
    """The x at which a table holds its function."""
    steps = np.arange(((LAST_OCTAVE - FIRST_OCTAVE) << STEP_BITS) + 1)
    octave, step = np.divmod(steps, 1 << STEP_BITS)
    return 2.0 ** (FIRST_OCTAVE + octave) * (1 + step / (1 << STEP_BITS))


@intrinsic
def interpolate(typing: Any, tables: Any, start: Any, x: Any) -> Any:
    """The table that begins at index tuple `start`, read linearly at x, held at both ends."""

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def every(number: int) -> Any:
            return _INTS([number] * WIDTH)

        fraction_bits = 23 - STEP_BITS
        last = every(((LAST_OCTAVE - FIRST_OCTAVE) << 23) - 1)
        bits = builder.sub(builder.bitcast(values[2], _INTS), every((127 + FIRST_OCTAVE) << 23))
        bits = builder.select(builder.icmp_signed("<", bits, every(0)), every(0), bits)
        bits = builder.select(builder.icmp_signed(">", bits, last), last, bits)
        index = builder.lshr(bits, every(fraction_bits))
        fraction = builder.fmul(
            builder.sitofp(builder.and_(bits, every((1 << fraction_bits) - 1)), _FLOATS),
            _FLOATS([2.0**-fraction_bits] * WIDTH),
        )
        # One 64-bit load for each lane fetches both neighbours, to a place from which one
        # instruction parts left from right.
        places = [half + place for half in (0, 8) for place in (0, 1, 4, 5, 2, 3, 6, 7)]
        table, pair = _address(context, builder, signature, values), ir.IntType(64)
        pairs = ir.VectorType(pair, WIDTH)(None)
        for lane, place in enumerate(places):
            entry = builder.gep(table, [builder.extract_element(index, _INT(lane))])
            both = builder.load(builder.bitcast(entry, pair.as_pointer()), align=4, typ=pair)
            pairs = builder.insert_element(pairs, both, _INT(place))
        pairs = builder.bitcast(pairs, ir.VectorType(ir.FloatType(), 2 * WIDTH))
        left, right = (_shuffle(builder, pairs, [2 * p + side for p in places]) for side in (0, 1))
        return builder.fadd(left, builder.fmul(fraction, builder.fsub(right, left)))

    return (_LANES(tables, start, _LANES), emit) if _holds_lanes(tables) else None


@inline
def interpolate_one(table: Any, x: float) -> float:
    """`interpolate` for one number, and a table of one axis."""
    fraction_bits = 52 - STEP_BITS
    bits = int(np.float64(max(x, 2.0**FIRST_OCTAVE)).view(np.int64)) - ((1023 + FIRST_OCTAVE) << 52)
    bits = min(bits, ((LAST_OCTAVE - FIRST_OCTAVE) << 52) - 1)
    index, fraction = bits >> fraction_bits, bits & ((1 << fraction_bits) - 1)
    left, right = table[unsigned(index)], table[unsigned(index + 1)]
    return left + fraction * 2.0**-fraction_bits * (right - left)
