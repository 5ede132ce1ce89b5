"""Options that are one word or one number. A word that several functions take is typed here."""

import math
import numbers
import sys
from collections.abc import Collection
from typing import Any, Literal, TypeAlias

# The kinds of correlation: all, those of a copula alone, of any sample, and that can be matched.
Kind: TypeAlias = Literal["pearson", "spearman", "kendall", "latent"]
CopulaKind: TypeAlias = Literal["latent", "spearman", "kendall"]
SampleKind: TypeAlias = Literal["pearson", "spearman", "kendall"]
LinearKind: TypeAlias = Literal["pearson", "spearman"]
# Or else the theta of a family with one parameter:
KindOrTheta: TypeAlias = Literal[Kind, "parameter"]
CopulaKindOrTheta: TypeAlias = Literal[CopulaKind, "parameter"]

Sampler: TypeAlias = Literal["random", "lhs", "sobol"]
Norm: TypeAlias = Literal["frobenius", "max"]
Update: TypeAlias = Literal["safeguarded", "plain"]


def check_choice(value: object, name: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.")


def as_count(value: Any, name: str, minimum: int = 1) -> int:
    """Return a whole number. A float such as ``1e6`` counts as one."""
    if type(value) is int and minimum <= value <= sys.maxsize:  # the test for Real is slow
        return value
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a whole number; got {value!r}.")
    if not minimum <= float(value) < math.inf or value != math.floor(value):
        raise ValueError(f"{name} must be a whole number of at least {minimum}; got {value!r}.")
    return int(math.floor(value))  # noqa: RUF046 (NumPy integers stay as they are)


def as_number(value: Any, name: str, minimum: float = 0.0, *, strict: bool = False) -> float:
    """Return a finite float that is at least ``minimum``, or above it if ``strict``."""
    is_real = type(value) is float or isinstance(value, numbers.Real)
    if isinstance(value, bool) or not is_real:
        raise TypeError(f"{name} must be a number; got {value!r}.")
    number = float(value)
    is_large_enough = number > minimum if strict else number >= minimum
    if is_large_enough and number < math.inf:
        return number
    if minimum == -math.inf:
        raise ValueError(f"{name} must be finite; got {number:g}.")
    relation = "above" if strict else "at least"
    raise ValueError(f"{name} must be finite and {relation} {minimum:g}; got {number:g}.")
