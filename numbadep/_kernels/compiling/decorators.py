"""The decorators that compile kernels."""

from collections.abc import Callable
from typing import Any, TypeVar, overload

import numba
import numpy as np
from numba.extending import register_jitable

from .cache import KERNELS, TAG
from .notice import tell_of_compiling
from .numba_internals import attach_cache, supported_options

# Wraps a constant passed to a kernel, since a literal would compile that kernel once more.
int64: Any = np.int64

Function = TypeVar("Function", bound=Callable[..., Any])

tell_of_compiling(package=KERNELS)


def compile_kernel(
    function: Any, *, is_inner: bool = False, allocates: bool = False, **options: Any
) -> Any:
    """Compile on first use, without the GIL, and cached on disk where that is possible."""
    if numba.config.DISABLE_JIT:
        return np.errstate(all="ignore")(function)  # compiled code wraps and overflows silently
    # Numba names cache files by qualified name, and watches only the function's own file. With
    # the tag in the name, a change to any kernel retires the machine code of its callers too.
    function.__qualname__ += f"_{TAG}"
    # These only save time. Kernels never allocate, so they need no reference counts (_nrt).
    # Numba calls a first-class function through its C wrapper, so those that users see keep that.
    is_ours_alone = is_inner or not allocates
    savings = supported_options(
        _nrt=allocates, no_cfunc_wrapper=is_ours_alone, no_cpython_wrapper=is_inner
    )
    dispatcher = numba.njit(nogil=True, error_model="numpy", **savings, **options)(function)
    if TAG is not None:
        attach_cache(dispatcher)
    return dispatcher


def _decorator(function: Any, reassociate: bool, **options: bool) -> Any:
    fastmath = {"reassoc", "contract"} if reassociate else False

    def decorate(function: Any) -> Any:
        return compile_kernel(function, fastmath=fastmath, **options)

    return decorate if function is None else decorate(function)


@overload
def kernel(function: Function, /) -> Function: ...
@overload
def kernel(*, reassociate: bool) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, /, *, reassociate: bool = False) -> Any:
    """Compile a function that Python calls.

    ``reassociate`` lets a sum be vectorised. It spreads to callees and undoes compensated sums,
    so it is only for kernels that call no other.
    """
    return _decorator(function, reassociate)


@overload
def inner_kernel(function: Function, /) -> Function: ...
@overload
def inner_kernel(
    *, reassociate: bool = ..., inline: bool = ...
) -> Callable[[Function], Function]: ...
def inner_kernel(
    function: Any = None, /, *, reassociate: bool = False, inline: bool = False
) -> Any:
    """Compile a function that only kernels call. Without an entry for Python, that is quicker.

    ``inline`` spares a short call the copying of many arrays, but takes longer to compile.
    """
    return _decorator(function, reassociate, is_inner=True, forceinline=inline)


def kernel_for_users(function: Function) -> Function:
    """Compile a function that users' own kernels reach. It may allocate."""
    is_private = function.__name__.startswith("_")  # so that Python never calls it
    return compile_kernel(function, is_inner=is_private, allocates=True, fastmath=False)


def for_both(function: Function) -> Function:
    """Leave a function as it is for Python, and let kernels call it too."""
    return register_jitable(function)
