"""Hints to the processor and the compiler. None of them changes a result."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

AHEAD = 48  # iterations between a hint and its use
FLOATS_IN_A_LINE = 8  # of the cache


def prefetch(array: Any, index: Any) -> None:
    """Start loading an entry of a contiguous array into cache. Any index is safe."""


def _type_prefetch(context: Any) -> Any:
    return lambda array, index: types.void


def _lower_prefetch(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    index = context.cast(builder, arguments[1], signature.args[1], types.intp)
    address = builder.bitcast(builder.gep(array.data, [index]), cgutils.voidptr_t)
    word = ir.IntType(32)
    hint_type = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, word, word, word])
    hint = cgutils.get_or_insert_function(builder.module, hint_type, "llvm.prefetch.p0")
    for_reading = word(0)
    keep_closest = word(3)
    is_data = word(1)
    builder.call(hint, [address, for_reading, keep_closest, is_data])
    return context.get_dummy_value()


type_callable(prefetch)(_type_prefetch)
lower_builtin(prefetch, types.Array, types.Integer)(_lower_prefetch)


def keep_loops_plain() -> None:
    """Stop the calling kernel's loops from being unrolled or vectorised.

    For short or scattered loops that only adds overhead, and it takes long to compile.
    """


def _lower_plain_loops(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.function.attributes.add("optsize")
    return context.get_dummy_value()


type_callable(keep_loops_plain)(lambda context: lambda: types.void)
lower_builtin(keep_loops_plain)(_lower_plain_loops)
