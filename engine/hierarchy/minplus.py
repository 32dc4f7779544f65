"""The two inner loops of the hierarchy, four numbers at a time.

Rows have a few dozen entries. LLVM's own vector loops would leave most of those to a scalar
remainder, and do not vectorize a minimum of floats at all. These read and rewrite up to `PADDING`
entries past the end, which every array that they are given must have.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

PADDING = _LANES = 4

_INDEX, _LANE, _NUMBER = ir.IntType(64), ir.IntType(32), ir.DoubleType()
_NUMBERS = ir.VectorType(_NUMBER, _LANES)
_INFINITIES = _NUMBERS([math.inf] * _LANES)


@intrinsic
def relax(_: Any, values: Any, base: Any, weights: Any, start: Any, count: Any) -> Any:
    """`values[i] = min(values[i], base + weights[start + i])` for each i below `count`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        own, added = _data(context, builder, values, arguments[0]), _spread(builder, arguments[1])
        row = builder.gep(_data(context, builder, weights, arguments[2]), [arguments[3]])

        def keep(index: Any, sums: Any) -> None:
            place = _vector_at(builder, own, index)
            builder.store(_least(builder, sums, builder.load(place, align=8)), place, align=8)

        _for_sums(builder, row, arguments[4], lambda _: added, keep)

    return types.void(values, types.float64, weights, types.int64, types.int64), generate


@intrinsic
def least_sum(_: Any, values: Any, weights: Any, start: Any, count: Any) -> Any:
    """The least `values[i] + weights[start + i]` for any i below `count`, or infinity."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own = _data(context, builder, values, arguments[0])
        row = builder.gep(_data(context, builder, weights, arguments[1]), [arguments[2]])
        best = cgutils.alloca_once_value(builder, _INFINITIES)
        _for_sums(
            builder,
            row,
            arguments[3],
            lambda index: builder.load(_vector_at(builder, own, index), align=8),
            lambda _, sums: builder.store(_least(builder, sums, builder.load(best)), best),
        )
        a, b, c, d = (builder.extract_element(builder.load(best), _LANE(lane)) for lane in range(_LANES))
        return _least(builder, _least(builder, a, b), _least(builder, c, d))

    return types.float64(values, weights, types.int64, types.int64), generate


def _for_sums(
    builder: Any, row: Any, count: Any, addend: Callable[[Any], Any], use: Callable[[Any, Any], object]
) -> None:
    """Emit a loop that uses each vector of sums. The lanes from `count` on are infinite."""
    # A lane's distance past the end, times infinity, is a floor for its sum. LLVM would turn a choice
    # into a masked store, which is slow on some processors, and would unroll a loop counted in integers.
    centres = _NUMBERS([lane + 0.5 for lane in range(_LANES)])
    first_past = builder.fsub(centres, _spread(builder, builder.sitofp(count, _NUMBER)))
    before, loop, after = builder.block, builder.append_basic_block(), builder.append_basic_block()
    builder.branch(loop)
    builder.position_at_end(loop)
    index, past = builder.phi(_INDEX), builder.phi(_NUMBERS)
    sums = builder.fadd(addend(index), builder.load(_vector_at(builder, row, index), align=8))
    use(index, _extreme("maxnum", builder, sums, builder.fmul(past, _INFINITIES)))
    next_past = builder.fadd(past, _NUMBERS([float(_LANES)] * _LANES))
    index.add_incoming(_INDEX(0), before)
    index.add_incoming(builder.add(index, _INDEX(_LANES)), loop)
    past.add_incoming(first_past, before)
    past.add_incoming(next_past, loop)
    more = builder.fcmp_ordered("<", builder.extract_element(next_past, _LANE(0)), _NUMBER(0))
    builder.cbranch(more, loop, after)
    builder.position_at_end(after)


def _data(context: Any, builder: Any, kind: Any, array: Any) -> Any:
    return context.make_array(kind)(context, builder, array).data


def _vector_at(builder: Any, data: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(data, [index]), _NUMBERS.as_pointer())


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, _LANES)(ir.Undefined), value, _LANE(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_LANE, _LANES)(None))


def _extreme(which: str, builder: Any, one: Any, other: Any) -> Any:
    name = f"llvm.{which}.f64" if one.type == _NUMBER else f"llvm.{which}.v{_LANES}f64"
    function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(one.type, [one.type] * 2), name)
    return builder.call(function, [one, other], fastmath=("nnan", "nsz"))


_least = partial(_extreme, "minnum")
