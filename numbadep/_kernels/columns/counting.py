"""The ranks of few keys, by counting the keys below each. That has no branch to guess wrongly.

The compiler would not vectorise loops so short, so the inner one is written out for it.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

COUNTED = 128  # keys; for more, sorting is quicker
LANES = 8  # keys in a vector
WIDTHS = (32, 16, LANES)  # so many are ranked at once, for as long as they last


def count_ranks(keys: Any, n: int, ranks: Any) -> None:
    """Fill the int64 ``ranks`` with how many of ``keys[:n]`` are below each. Those are 64 bits.

    Both arrays must have room up to the next multiple of ``LANES``.
    """
    assert min(keys.size, ranks.size) >= -(-n // LANES) * LANES
    ranks[:n] = np.sort(keys[:n]).searchsorted(keys[:n])


def _in_every_lane(builder: Any, value: Any, width: int) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, width), None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), width), None)
    return builder.shuffle_vector(first, first, zeros)


def _lanes_at(builder: Any, array: Any, first: Any, width: int) -> Any:
    pointer = builder.gep(array.data, [first])
    return builder.bitcast(pointer, ir.VectorType(pointer.type.pointee, width).as_pointer())


def _lower_count_ranks(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    keys = context.make_array(signature.args[0])(context, builder, arguments[0])
    n = context.cast(builder, arguments[1], signature.args[1], types.int64)
    ranks = context.make_array(signature.args[2])(context, builder, arguments[2])
    is_whole = signature.args[0].dtype == types.int64
    compare = builder.icmp_signed if is_whole else builder.fcmp_ordered
    padded = builder.add(n, n.type(LANES - 1))
    start = n.type(0)
    for width in WIDTHS:
        stop = builder.and_(padded, n.type(-width))
        kind = ir.VectorType(n.type, width)
        counts = cgutils.alloca_once(builder, kind)
        with cgutils.for_range_slice(builder, start, stop, n.type(width)) as (first, _):
            own = builder.load(_lanes_at(builder, keys, first, width), align=8)
            builder.store(ir.Constant(kind, None), counts)
            with cgutils.for_range(builder, n) as loop:
                other = builder.load(builder.gep(keys.data, [loop.index]))
                is_below = compare("<", _in_every_lane(builder, other, width), own)
                so_far = builder.load(counts)
                one_more = builder.add(so_far, ir.Constant(kind, [1] * width))
                builder.store(builder.select(is_below, one_more, so_far), counts)
            builder.store(builder.load(counts), _lanes_at(builder, ranks, first, width), align=8)
        start = stop
    return context.get_dummy_value()


type_callable(count_ranks)(lambda context: lambda keys, n, ranks: types.void)
lower_builtin(count_ranks, types.Array, types.Integer, types.Array)(_lower_count_ranks)
