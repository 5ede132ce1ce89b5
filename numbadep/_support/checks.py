"""Checks of scalar options and of sizes."""

import functools
import math
import numbers
import os
from collections.abc import Collection
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._kernels.compiler import Seeds

Seed: TypeAlias = Any  # whatever numpy.random.default_rng takes
MAX_ROWS = 2**31 - 1  # row numbers are kept in 32 bits


def check_choice(value: object, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def as_count(value: Any, name: str, minimum: int = 1) -> int:
    """Return a whole number. A float such as ``1e6`` counts as one."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if not minimum <= float(value) < math.inf or value != math.floor(value):
        raise ValueError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")
    return int(math.floor(value))  # noqa: RUF046 (NumPy integers stay as they are)


def as_number(value: Any, name: str, minimum: float = 0.0, *, strict: bool = False) -> float:
    """Return a finite float that is at least ``minimum``, or above it if ``strict``."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    if not minimum <= number < math.inf or (strict and number == minimum):
        limit = f" and {'above' if strict else 'at least'} {minimum:g}" * (minimum > -math.inf)
        raise ValueError(f"{name} must be finite{limit}; got {number:g}.")
    return number


@functools.cache
def _memory_limit() -> float:
    limit = math.inf
    if hasattr(os, "sysconf"):
        limit = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    try:
        return min(limit, int(Path("/sys/fs/cgroup/memory.max").read_text()))
    except (OSError, ValueError):  # not in a container, or one without a limit
        return limit


def check_size(n: int, d: int, copies: float) -> None:
    """Refuse work on ``copies`` float64 arrays of ``n`` by ``d`` that cannot fit in memory."""
    needed = 8.0 * n * d * copies
    if needed > _memory_limit():
        raise ValueError(
            f"{n:,} by {d:,} values would need about {needed / 1e9:,.1f} GB of memory here, "
            f"and there are {_memory_limit() / 1e9:,.1f} GB. Use a smaller size."
        )
    if n > MAX_ROWS:
        raise ValueError(f"At most {MAX_ROWS:,} rows are supported; got {n:,}.")


def draw_seeds(rng: np.random.Generator, count: int) -> Seeds:
    """Return one seed for each of ``count`` streams in a kernel."""
    return rng.integers(2**64, size=count, dtype=np.uint64)
