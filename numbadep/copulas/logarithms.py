"""Arithmetic on positive numbers that are held as their logarithms."""

import math
from collections.abc import Callable

import numpy as np

from .._arrays import Floats, Integers

Factors = Callable[[int, Integers], tuple[Floats, Floats]]
WithSlope = Callable[[Floats], tuple[Floats, Floats]]

NEWTON_STEPS = 100  # far more than it takes
SETTLED = 1e-7  # a relative step, after which the error is its square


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


def log_monomials(log_x: Floats, steps: int, factors: Factors) -> Floats:
    """Return the terms of the polynomial that so many derivatives make of x itself, lowest first.

    Step m turns x**k into ``same * x**k + higher * x**(k + 1)``, where ``factors(m, k)`` gives
    those two. None is negative, so nothing cancels.
    """
    log_coefficients = np.zeros(1)
    for step in range(1, steps + 1):
        same, higher = factors(step, np.arange(1, step + 1))
        log_coefficients = np.logaddexp(
            np.append(log_coefficients + np.log(same), -np.inf),
            np.append(-np.inf, log_coefficients + np.log(higher)),
        )
    log_powers = np.outer(np.arange(1, steps + 2), log_x)
    log_powers += log_coefficients[:, np.newaxis]
    return log_powers


def log_polynomial(log_x: Floats, steps: int, factors: Factors) -> Floats:
    """Add up ``log_monomials``. A pair needs at most one step, which is far quicker by itself."""
    if steps == 0:
        return log_x
    if steps == 1:
        same, higher = factors(1, np.array([1]))
        return log_x + log_add(log_x + math.log(higher[0]), math.log(same[0]))
    return log_sum_exp(log_monomials(log_x, steps, factors))


def decay_of(log_terms: Floats) -> WithSlope:
    """Return how far the logarithm of a sum falls, if its term j is divided by exp(j r)."""
    log_shares = log_terms - log_sum_exp(log_terms.copy())
    shares = np.exp(log_shares)
    powers = np.arange(len(log_terms))

    def decay(r: Floats) -> tuple[Floats, Floats]:
        falls = np.outer(powers, r)
        moved = log_shares - falls
        far = -log_sum_exp(moved)
        lost = np.einsum("kn,kn->n", shares, np.expm1(-falls))
        near = -np.log1p(lost.clip(min=-0.5))  # which keeps the digits of a small fall
        return np.where(lost > -0.5, near, far), np.einsum("k,kn->n", powers, moved) / moved.sum(0)

    return decay


def solved(function: WithSlope, goals: Floats, start: Floats) -> Floats:
    """Find where an increasing function, which is 0 at 0, has these values, by Newton's method."""
    points = start
    for _ in range(NEWTON_STEPS):
        values, slopes = function(points)
        steps = np.minimum((values - goals) / slopes, 0.9 * points)
        points = points - steps
        if not (np.abs(steps) > SETTLED * points).any():
            break
    return points
