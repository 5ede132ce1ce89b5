"""The one decorator that compiles kernels."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, overload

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


def compile_kernel(function: Any, **options: Any) -> Any:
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
    so it is only for kernels that call no other. A kernel with a private name can be called only
    by other kernels, which makes it quicker to compile.
    """
    fastmath = {"reassoc", "contract"} if reassociate else False

    def decorate(function: Any) -> Any:
        is_inner = function.__name__.startswith("_")
        return compile_kernel(function, fastmath=fastmath, no_cpython_wrapper=is_inner)

    return decorate if function is None else decorate(function)
