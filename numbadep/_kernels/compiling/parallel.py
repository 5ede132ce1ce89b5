"""The one ``prange`` loop, which spreads any kernel ``task(item, worker, *arguments)``.

A ``prange`` loop compiles all that it calls three times more. So this one is compiled once, and
reaches each task through a parcel and a relay, which ``numba_internals.py`` explains.

The plain design is a ``prange`` loop round each task. It runs as fast, within 2%. But the first
``iman_conover`` then takes 1.4 times as long to compile, and ``rearrange`` after it 1.8 times.
"""

import functools
from collections.abc import Callable
from types import FunctionType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import intrinsic

from ..._arrays import Integers
from .decorators import compile_kernel, int64
from .numba_internals import call_relay, pack, task_address

PARCEL_WORDS = 512  # enough for about fifty arrays, and for the two words below
NEXT_ITEM = PARCEL_WORDS - 2  # the word that counts off the items
HAS_FAILED = PARCEL_WORDS - 1  # the word that becomes 1 if an item raises
BATCHES = 8  # for each worker, where there are many items


def _lower_count_off(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, amount = values
    counter = builder.inttoptr(address, address.type.as_pointer())
    return builder.atomic_rmw("add", counter, amount, "monotonic")


@intrinsic  # type: ignore[untyped-decorator]
def _count_off(_: Any, address: Any, amount: Any) -> Any:
    """Return the integer at an address and add to it, in a step that no thread can split."""
    return numba.int64(numba.int64, numba.int64), _lower_count_off


def _share_out(relay: int, parcel: Integers, first: int, last: int, workers: int) -> int:
    """Run the items ``first:last``, and return 1 if one of them raised.

    Each worker takes the next batch when it is free, so a core that is busy elsewhere does fewer.
    Small items go in batches because neighbours share memory, over which two cores would fight.
    """
    address = int64(parcel.ctypes.data)
    counter = address + NEXT_ITEM * parcel.itemsize
    parcel[NEXT_ITEM] = first
    batch = max((last - first) // (BATCHES * workers), 1)
    for worker in numba.prange(workers):
        start = _count_off(counter, batch)
        while start < last:
            for item in range(start, min(start + batch, last)):
                if call_relay(relay, item, int64(worker), address):
                    parcel[HAS_FAILED] = 1
            start = _count_off(counter, batch)
    return parcel[HAS_FAILED]


_compiled_share_out = compile_kernel(_share_out, parallel=True)


def _wrap(parcel: int, capacity: int, address: int, arguments: tuple[Any, ...]) -> int:
    return pack(parcel, capacity, address, arguments)


class _Entry(NamedTuple):
    address: int  # of the task's machine code
    wrap: Callable[..., int]  # the kernel that packs its arguments


_ENTRIES: dict[tuple[Any, ...], _Entry] = {}


def _traits(value: Any) -> Any:
    """Return all that decides a value's type in Numba. That takes a tenth as long as ``typeof``."""
    if isinstance(value, np.ndarray):
        return value.dtype, value.ndim, value.flags.num
    if isinstance(value, tuple):
        return type(value), *map(_traits, value)
    return type(value)


@functools.cache
def _wrap_of(task: Any) -> Any:
    wrap = FunctionType(_wrap.__code__, globals())
    wrap.__qualname__ = f"wrap_{task.__name__}"  # its own cache file, which no other can overwrite
    return compile_kernel(wrap)


def _entry(task: Any, arguments: tuple[Any, ...]) -> _Entry:
    signature = (numba.int64, numba.int64, *map(numba.typeof, arguments))
    task.compile(signature)
    return _Entry(task_address(task, signature), _wrap_of(task))


def in_parallel(task: Any, arguments: tuple[Any, ...]) -> Callable[[int, int, int], int]:
    """Return ``spread(first, last, workers)``. The caller keeps ``arguments`` alive meanwhile.

    Whatever can go wrong with Numba's internals raises here, before any item has been run.
    """
    key = task, _traits(arguments)
    if key not in _ENTRIES:
        _ENTRIES[key] = _entry(task, arguments)
    entry = _ENTRIES[key]
    parcel = np.zeros(PARCEL_WORDS, dtype=np.int64)
    relay = entry.wrap(parcel.ctypes.data, parcel[:NEXT_ITEM].nbytes, entry.address, arguments)
    if not relay:
        raise LookupError("a kernel's arguments do not fit their parcel")
    spread = functools.partial(_compiled_share_out, relay, parcel)
    if not _compiled_share_out.signatures:
        spread(0, 0, 1)  # compiles the loop
    return spread
