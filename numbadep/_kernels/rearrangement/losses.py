"""Objectives inside kernels: the built-in ones, and users' functions through their address."""

import ctypes
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from ..._arrays import Floats
from ..compiling.decorators import inner_kernel
from ..compiling.hints import keep_loops_plain

VARIANCE, MAXIMIN, MINIMAX = range(3)  # any other goal is an address
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.POINTER(ctypes.c_double), ctypes.c_ssize_t)


def as_callback(function: Callable[[Floats], float]) -> Any:
    """Compile a function of the row sums to a ctypes callback, which gives NaN where it raises."""
    if numba.config.DISABLE_JIT:
        inner = function
        as_array = np.ctypeslib.as_array
    else:
        inner = function if numba.extending.is_jitted(function) else numba.njit(function)
        as_array = numba.carray

    def callback(data: Any, n: int) -> float:
        try:
            return float(inner(as_array(data, (n,))))
        except Exception:
            return np.nan

    if numba.config.DISABLE_JIT:
        return _CALLBACK(callback)
    compiled = numba.cfunc(types.float64(types.CPointer(types.float64), types.intp))(callback)
    pointer: Any = _CALLBACK(compiled.address)
    pointer.owner = compiled  # keeps the machine code alive
    return pointer


def call_back(address: int, sums: Floats) -> float:
    """Call what ``as_callback`` made. By address, so that kernels need not be compiled again."""
    function = _CALLBACK(int(address))
    return function(sums.ctypes.data_as(ctypes.POINTER(ctypes.c_double)), sums.size)


def _type_call_back(context: Any) -> Any:
    return lambda address, sums: types.float64


def _lower_call_back(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    sums = context.make_array(signature.args[1])(context, builder, arguments[1])
    shape = ir.FunctionType(ir.DoubleType(), [sums.data.type, sums.nitems.type])
    function = builder.inttoptr(arguments[0], shape.as_pointer())
    return builder.call(function, [sums.data, sums.nitems])


type_callable(call_back)(_type_call_back)
lower_builtin(call_back, types.Integer, types.Array)(_lower_call_back)


@inner_kernel
def scaled_variance(sums: Floats, unit: float) -> float:
    """Return the variance of ``sums / unit``. Counting from the first sum keeps small gaps."""
    keep_loops_plain()
    mean = squares = 0.0
    for value in sums:
        mean += value - sums[0]
    mean /= sums.size
    for value in sums:
        squares += ((value - sums[0] - mean) * (1 / unit)) ** 2
    return squares / sums.size


@inner_kernel
def loss_of(sums: Floats, goal: int, unit: float) -> float:
    """Return what ``Objective.loss`` would. A user's function may overwrite ``sums``.

    This one is for searches on few rows. That one adds pairwise, which many rows need.
    """
    keep_loops_plain()
    if goal == VARIANCE:
        return scaled_variance(sums, unit)
    if goal in (MAXIMIN, MINIMAX):
        sign = 1.0 if goal == MINIMAX else -1.0
        worst = -np.inf
        for value in sums:
            worst = max(worst, sign * value)
        return worst
    return call_back(goal, sums)
