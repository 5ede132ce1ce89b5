"""Arithmetic on positive numbers that are held as their logarithms."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from .._arrays import Floats

Factors = Callable[[int, Any], tuple[Any, Any]]  # of one power, or of an array of them


def softplus(logs: Floats) -> Floats:
    """Return log(1 + x). ``np.logaddexp`` takes ten times as long."""
    return np.maximum(logs, 0) + np.log1p(np.exp(-np.abs(logs)))


def log_add(first: Floats, second: Floats | float) -> Floats:
    """Return log(x + y)."""
    return np.maximum(first, second) + np.log1p(np.exp(-np.abs(first - second)))


def log_expm1(x: Floats) -> Floats:
    """Undo ``softplus``."""
    return x + np.log(-np.expm1(-x))


def log_sum_exp(terms: Floats) -> Floats:
    """Add up the rows of ``terms``, which are overwritten. SciPy takes five times as long."""
    largest = terms.max(axis=0)
    terms -= largest
    np.exp(terms, out=terms)
    return largest + np.log(terms.sum(axis=0))


def log_coefficients(steps: int, factors: Factors) -> Floats:
    """Return those of the polynomial that so many derivatives make of x itself, from x up.

    Step m turns x**k into ``same * x**k + higher * x**(k + 1)``, where ``factors(m, k)`` gives
    those two. None is negative, so nothing cancels.
    """
    logs = np.append(0, np.full(steps, -np.inf))
    for step in range(1, steps + 1):
        same, higher = factors(step, np.arange(1, step + 1))
        raised = logs[:step] + np.log(higher)
        logs[:step] += np.log(same)
        logs[1 : step + 1] = np.logaddexp(logs[1 : step + 1], raised)
    return logs


def log_polynomial(log_x: Floats, steps: int, factors: Factors) -> Floats:
    """Evaluate that polynomial. A pair needs at most one step, which is far quicker by itself."""
    if steps == 0:
        return log_x
    if steps == 1:
        same, higher = factors(1, 1)
        return log_x + log_add(log_x + math.log(higher), math.log(same))
    log_terms = np.outer(np.arange(1, steps + 2), log_x)
    log_terms += log_coefficients(steps, factors)[:, np.newaxis]
    return log_sum_exp(log_terms)
