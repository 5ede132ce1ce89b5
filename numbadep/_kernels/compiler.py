"""The one decorator that compiles kernels, and the one ``prange`` loop that spreads them."""

import functools
import hashlib
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast, overload

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Rows = NDArray[np.uint32]  # unsigned, so that indexing skips the test for negative indices
Seeds = NDArray[np.uint64]
Flags = NDArray[np.bool_]

# Wraps a constant passed to a kernel, since a literal would compile that kernel once more.
int64: Any = np.int64

Function = TypeVar("Function", bound=Callable[..., Any])


def _sources_digest() -> str:
    digest = hashlib.sha256(repr(numba.config.BOUNDSCHECK).encode())
    for source in sorted(Path(__file__).parent.glob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


_DIGEST = _sources_digest()


def _compile(function: Any, **options: Any) -> Any:
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # compiled code wraps and overflows silently
    # Numba names cache files by qualified name and watches only the function's own file. With
    # the digest in the name, a change to any kernel retires the machine code of its callers too.
    function.__qualname__ += f"_{_DIGEST}"
    # Kernels never allocate, so they need no reference counts (_nrt).
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**options)(function)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, reassociate: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, reassociate: bool = False) -> Any:
    """Compile on first use, without the GIL, cached on disk where that is possible.

    ``reassociate`` lets a sum be vectorised. It spreads to callees and undoes compensated sums,
    so it is only for kernels that call no other.
    """
    fastmath = {"reassoc", "contract"} if reassociate else False
    decorate = functools.partial(_compile, fastmath=fastmath)
    return decorate if function is None else decorate(function)


def _task(*arguments: Any) -> None:
    """Hold the place of the kernel that each copy of ``_share_out`` calls."""


def _share_out(first: int, last: int, workers: int, arguments: tuple[Any, ...]) -> None:
    for worker in numba.prange(workers):
        for item in range(first + int64(worker), last, workers):
            _task(item, int64(worker), *arguments)


@functools.cache
def in_parallel(task: Callable[..., None]) -> Callable[[int, int, int, tuple[Any, ...]], None]:
    """Return a ``prange`` loop over ``task(item, worker, *arguments)``."""
    # A copy with its own globals, since Numba cannot cache a closure over a kernel.
    loop = FunctionType(_share_out.__code__, globals() | {"_task": task})
    loop.__qualname__ = f"parallel_{task.__name__}"
    return cast("Callable[..., None]", _compile(loop, parallel=True))
