"""All that Numba would freeze into a user's function, which tells when to compile it again."""

from collections.abc import Hashable, Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

PLAIN = (type(None), bool, int, float, complex, str, bytes, np.generic)


def _names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _state_of(value: Any, names: list[str], seen: set[int]) -> Hashable:
    """Of a module, only the attributes with one of the ``names`` can be read."""
    if isinstance(value, PLAIN):
        return type(value).__name__, repr(value)
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return type(value), *(_state_of(each, names, seen) for each in value)
    if isinstance(value, ModuleType) and id(value) not in seen:
        seen.add(id(value))
        return value, *(_state_of(vars(value).get(name), names, seen) for name in names)
    is_fixed = isinstance(value, ModuleType) or (callable(value) and isinstance(value, Hashable))
    return value if is_fixed else object()  # which equals nothing else


def frozen_state(function: Any) -> Hashable:
    """Return a key that two functions share only if they would compile to the same code."""
    if not isinstance(function, FunctionType):
        return _state_of(function, [], set())
    names = sorted(set(_names_in(function.__code__)))
    try:
        enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a variable that is not yet set
        return object()
    read = (function.__defaults__, *enclosed, *map(function.__globals__.get, names))
    return function.__code__, _state_of(read, names, set())
