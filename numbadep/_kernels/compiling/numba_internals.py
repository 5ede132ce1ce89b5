"""All that we use of Numba beyond its documentation, each part with a way to do without it.

| Part | What for | If a later Numba changes it |
|---|---|---|
| the options ``_nrt`` and ``no_*_wrapper`` | quicker compiling and calls | they are left out |
| ``dispatcher._cache`` | forgiving a damaged cache | nothing is cached |
| the classes of ``core.caching`` | reading a read-only cache | such a cache is ignored |
| ``get_pointer_to_function`` | the address of a task's machine code | kernels run serially |
| ``call_conv`` | calling that address as Numba would | kernels run serially |

A *parcel* is a block of memory that holds a task's address and then its arguments, laid out by LLVM
as one structure. A *relay* is a small function that reads a parcel and calls the task. Both are
made from the same types, and the parcel's size is checked, so no layout is assumed here.
"""

import contextlib
import functools
from typing import Any

from llvmlite import ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic

from .cache import ForgivingCache

WORD = ir.IntType(64)
RELAY = ir.FunctionType(WORD, [WORD] * 3)  # from item, worker and parcel, to 1 if the task failed


def supported_options(**options: bool) -> dict[str, bool]:
    """Keep the options of ``njit`` that this Numba knows."""
    try:
        from numba.core.cpu import CPUTargetOptions
    except ImportError:
        return {}
    return {name: value for name, value in options.items() if hasattr(CPUTargetOptions, name)}


def attach_cache(dispatcher: Any) -> None:
    with contextlib.suppress(Exception):  # chiefly where no folder is writable
        dispatcher.enable_caching()
    with contextlib.suppress(AttributeError):
        others = functools.partial(_caches_to_read, dispatcher.py_func)
        dispatcher._cache = ForgivingCache(dispatcher._cache, others)


def _caches_to_read(function: Any) -> list[Any]:
    """Return the cache under ``NUMBA_CACHE_DIR`` or else in the package, if only to read."""
    place = "UserProvidedCacheLocator" if config.CACHE_DIR else "InTreeCacheLocator"
    with contextlib.suppress(Exception):  # as for a package in a zip file
        return [_cache_class(place)(function)]
    return []


@functools.cache
def _cache_class(place: str) -> Any:
    """Return Numba's cache for one place, without its test that the folder can be written to."""
    from numba.core import caching

    usual: Any = getattr(caching, place, None) or getattr(caching, f"_{place}")  # up to Numba 0.61

    class Locator(usual):  # type: ignore[misc]
        def ensure_cache_path(self) -> None:
            pass

    class Files(caching.CompileResultCacheImpl):  # type: ignore[misc]
        _locator_classes = (Locator,)

    class Cache(caching.FunctionCache):  # type: ignore[misc]
        _impl_class = Files

    return Cache


def task_address(task: Any, argument_types: tuple[Any, ...]) -> int:
    """Return where the machine code of a compiled task begins, or raise if there is any doubt."""
    compiled = task.overloads[argument_types]
    name = compiled.fndesc.llvm_func_name
    address = compiled.library.get_pointer_to_function(name)
    known_to_llvm = compiled.library.codegen._engine.get_function_address(name)
    if not address or address != known_to_llvm:
        raise LookupError("the address of a kernel cannot be confirmed")
    if compiled.fndesc.argtypes != argument_types or compiled.fndesc.restype != types.none:
        raise LookupError("a kernel was compiled for other types")
    return int(address)


def _build_relay(context: Any, module: Any, layout: Any, argument_types: Any) -> Any:
    relay = ir.Function(module, RELAY, module.get_unique_name("relay"))
    relay.linkage = "internal"
    builder = ir.IRBuilder(relay.append_basic_block())
    item, worker, parcel = relay.args
    contents = builder.load(builder.inttoptr(parcel, layout.as_pointer()))
    address, packed_arguments = cgutils.unpack_tuple(builder, contents, 2)
    arguments = cgutils.unpack_tuple(builder, packed_arguments, len(argument_types))
    task_types = (types.int64, types.int64, *argument_types)
    function_type = context.call_conv.get_function_type(types.none, task_types)
    task = builder.inttoptr(address, function_type.as_pointer())
    status, _ = context.call_conv.call_function(
        builder, task, types.none, task_types, [item, worker, *arguments]
    )
    builder.ret(builder.zext(status.is_error, WORD))
    return relay


def _lower_pack(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    parcel, capacity, address, arguments = values
    layout = ir.LiteralStructType([WORD, arguments.type])
    fits = builder.icmp_signed(">=", capacity, WORD(context.get_abi_sizeof(layout)))
    with builder.if_then(fits):
        contents = cgutils.make_anonymous_struct(builder, [address, arguments], layout)
        builder.store(contents, builder.inttoptr(parcel, layout.as_pointer()))
    relay = _build_relay(context, builder.module, layout, signature.args[-1])
    return builder.select(fits, builder.ptrtoint(relay, WORD), WORD(0))


@intrinsic  # type: ignore[untyped-decorator]
def pack(_: Any, parcel: Any, capacity: Any, address: Any, arguments: Any) -> Any:
    """Fill a parcel of ``capacity`` bytes, and return its relay's address, or 0 if too small."""
    return types.int64(parcel, capacity, address, arguments), _lower_pack


def _lower_call(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    relay, *arguments = values
    return builder.call(builder.inttoptr(relay, RELAY.as_pointer()), arguments)


@intrinsic  # type: ignore[untyped-decorator]
def call_relay(_: Any, relay: Any, item: Any, worker: Any, parcel: Any) -> Any:
    """Run one item of the task in a parcel, and return 1 if it raised."""
    return types.int64(types.int64, types.int64, types.int64, types.int64), _lower_call
