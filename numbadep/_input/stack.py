"""Plain arrays for the kernels that solve whole problems. A ``(k, n, d)`` *stack* is k of those."""

from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._runtime.memory import check_size
from .libraries import is_plain_array
from .table import fits_float64

STACK_COPIES = 2.5


def is_stack(values: Any) -> TypeGuard[NDArray[Any]]:
    return is_plain_array(values) and values.ndim == 3


def is_plain_matrix(values: Any) -> TypeGuard[NDArray[Any]]:
    return is_plain_array(values) and values.ndim == 2


def stacked_if_listed(values: Any) -> Any:
    """Return a list of plain matrices of one shape as a stack, and anything else as it is."""
    is_listed = isinstance(values, list | tuple) and all(map(is_plain_matrix, values))
    return np.array(values) if is_listed and len({each.shape for each in values}) == 1 else values


def check_stack(stack: NDArray[Any], name: str) -> None:
    if stack.size == 0:
        raise ValueError(f"{name} is empty: its shape is {stack.shape}.")
    check_size(stack.shape[1], stack.shape[0] * stack.shape[2], STACK_COPIES)


def as_kernels_take(values: Any, axes: int) -> Floats | None:
    """Return a plain array with so many axes as C-ordered float64, if that loses nothing."""
    if not (is_plain_array(values) and values.ndim == axes and values.size):
        return None
    if values.dtype == float and values.flags.carray:
        return values
    return np.array(values, dtype=float, order="C") if fits_float64(values) else None


def like_array(matrix: NDArray[Any], columns: Floats) -> NDArray[Any]:
    """Return ``(d, n)`` results in the matrix's own shape and type."""
    return columns.astype(matrix.dtype, copy=False).T


def like_stack(columns: Floats, stack: NDArray[Any]) -> NDArray[Any]:
    """Return ``(k, d, n)`` results in the stack's own shape and type."""
    return columns.astype(stack.dtype, copy=False).transpose(0, 2, 1)
