"""The one ``prange`` loop, which spreads any kernel ``task(item, worker, *arguments)``.

A ``prange`` loop takes about a second to compile, and compiles all that it calls three times more.
So this one is compiled once, and reaches each task through an address. A small relay for each task
reads the arguments from a parcel of bytes and passes them on.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from .compiler import Integers, compile_kernel, int64

Spread = Callable[[int, int, int], int]
WORD = ir.IntType(64)
RELAY = ir.FunctionType(WORD, [WORD] * 3)  # item, worker and parcel, to 1 if the task failed


def _lower_pack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    argument_types, layout = signature.args[2], ir.LiteralStructType([WORD, values[2].type])
    packed = cgutils.make_anonymous_struct(builder, values[1:], layout)
    builder.store(packed, builder.inttoptr(values[0], layout.as_pointer()))

    relay = ir.Function(builder.module, RELAY, builder.module.get_unique_name("relay"))
    relay.linkage = "internal"
    body, (item, worker, parcel) = ir.IRBuilder(relay.append_basic_block()), relay.args
    address, arguments = cgutils.unpack_tuple(
        body, body.load(body.inttoptr(parcel, layout.as_pointer())), 2
    )
    shape = types.none, (types.int64, types.int64, *argument_types)
    task = body.inttoptr(address, context.call_conv.get_function_type(*shape).as_pointer())
    unpacked = cgutils.unpack_tuple(body, arguments, len(argument_types))
    status, _ = context.call_conv.call_function(body, task, *shape, [item, worker, *unpacked])
    body.ret(body.zext(status.is_error, WORD))
    return builder.ptrtoint(relay, WORD)


def _lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.call(builder.inttoptr(values[0], RELAY.as_pointer()), values[1:])


_pack = intrinsic(
    lambda _, parcel, task, arguments: (types.int64(parcel, task, arguments), _lower_pack)
)
_call = intrinsic(
    lambda _, relay, item, worker, parcel: (types.int64(*[types.int64] * 4), _lower_call)
)


def _wrap(parcel: int, task: int, arguments: tuple[Any, ...]) -> int:
    """Fill the parcel, and return the address of the relay that reads it."""
    return _pack(parcel, task, arguments)


def _share_out(relay: int, parcel: Integers, first: int, last: int, workers: int) -> int:
    """Run the items ``first:last``, and return the parcel's last word: 1 if one of them raised."""
    address = int64(parcel.ctypes.data)
    for worker in numba.prange(workers):
        for item in range(first + int64(worker), last, workers):
            if _call(relay, item, int64(worker), address):
                parcel[-1] = 1
    return parcel[-1]


_compiled_share_out = compile_kernel(_share_out, parallel=True)


@functools.cache
def _entry(task: Any, argument_types: tuple[Any, ...]) -> tuple[int, Callable[..., int]]:
    """Return the address of a task's machine code, and the kernel that wraps its arguments."""
    signature = types.int64, types.int64, *argument_types
    task.compile(signature)
    compiled = task.overloads[signature]
    wrap = FunctionType(_wrap.__code__, globals())
    wrap.__qualname__ = f"wrap_{task.__name__}"  # its own cache file, which no other can overwrite
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name), compile_kernel(
        wrap
    )


def in_parallel(task: Callable[..., None], arguments: tuple[Any, ...]) -> Spread:
    """Return ``spread(first, last, workers)``. The caller keeps ``arguments`` alive meanwhile."""
    address, wrap = _entry(task, tuple(map(numba.typeof, arguments)))
    parcel = np.zeros(2 + sum(5 + 2 * np.ndim(each) for each in arguments), dtype=np.int64)
    return functools.partial(
        _compiled_share_out, wrap(parcel.ctypes.data, address, arguments), parcel
    )
