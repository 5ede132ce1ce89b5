"""The valid correlation matrix that is nearest a target, under weights and with fixed entries.

With equal weights this is one projection, by ``semismooth_newton.py``. Unequal weights are met by
a series of projections. Each starts from the last matrix, and pulls every entry toward its goal by
a spring whose stiffness follows its weight. The springs stiffen until the matrix stops moving.

A result is built as ``root @ root.T``, so it is valid however early the search ends.
"""

from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats
from .._errors import CorrelationError
from .._runtime.progress import progress_bar
from .matrix import factor_or_none
from .semismooth_newton import Pins, project

REPAIR_COPIES = 20  # the memory that a repair takes, in matrices
FLOOR = 1e-8  # for the eigenvalues of a repaired latent matrix, which keeps its factor steady

# How nearly a projection is asked to meet its pinned entries:
DIAGONAL_TOL = 1e-9  # the diagonal alone, which is scaled to 1 afterwards
FULL_TOL = 1e-14  # entries that the user fixed
# What the miss of a pinned entry means:
EXACT = 1e-11  # up to this, writing the fixed value back cannot cost definiteness
CONVERGED = 1e-8
IMPOSSIBLE = 1e-4  # beyond this, no valid matrix has the fixed entries
SHORTEST_ROW = 1e-150  # of a root, so that none is divided by zero

# Unequal weights:
LEAST_WEIGHT = 1e-8  # as a share of the largest; an entry with less is free
MAX_ROUNDS = 60
LOOSEST_TOL = 1e-6  # of one round's projection
TOL_FOR_A_MOVE = 1e-3  # or this share of the last round's move, if that is less
STIFFENING = 5  # from one round to the next
STIFF_ENOUGH = 10  # times the softest spring's softness
SETTLED = 1e-9  # the largest move of an entry in a round
MULTIPLIER_ROUNDING = 1e-13  # what each unit of the largest multiplier adds to that


class Repaired(NamedTuple):
    matrix: Floats
    converged: bool


def repair_matrix(
    target: Floats, weights: Floats, fixed: Flags | None = None, floor: float = 0.0
) -> Repaired:
    """Return the valid matrix nearest a finite one with unit diagonal.

    ``fixed`` marks entries that must stay, and ``floor`` is the least eigenvalue.
    """
    identity = np.eye(len(target))
    goal = (target - floor * identity) / (1 - floor)  # the floor becomes zero
    if np.abs(target).max() <= 1 and factor_or_none(goal) is not None:
        return Repaired(target, converged=True)
    pinned = identity > 0
    if fixed is not None:
        pinned |= fixed
    loose_weights = weights[~pinned]
    has_fixed_entries = pinned.sum() > len(goal)
    pins = Pins(pinned if has_fixed_entries else None)
    if loose_weights.size == 0 or loose_weights.min() == loose_weights.max():
        tol = FULL_TOL if has_fixed_entries else DIAGONAL_TOL
        root, _, miss = project(goal, pins, pins.of(goal), tol)
        converged = miss < CONVERGED
    else:
        pulled, converged = _pulled_by_springs(goal, pinned, weights / loose_weights.max())
        # Settle the fixed entries to full precision, which large multipliers do not allow.
        root = project(pulled, pins, pins.of(goal), FULL_TOL).root
    lengths = np.sqrt(np.square(root).sum(axis=1, keepdims=True))
    root /= lengths.clip(SHORTEST_ROW)
    matrix = ((1 - floor) * (root @ root.T)).clip(-1, 1)
    np.fill_diagonal(matrix, 1)
    miss = np.abs(matrix - target)[pinned].max()
    if miss > IMPOSSIBLE:
        raise CorrelationError(
            f"No valid correlation matrix with min_eigenvalue={floor:g} keeps all the fixed "
            "entries."
        )
    if miss > EXACT:
        return Repaired(matrix, converged=False)
    return Repaired(np.where(pinned, target, matrix), converged)


def _pulled_by_springs(goal: Floats, pinned: Flags, weights: Floats) -> Repaired:
    """Take proximal steps: project the last matrix, with ever stiffer springs toward the goal."""
    pins = Pins(pinned | (weights > LEAST_WEIGHT))
    softness = pins.of(np.where(pinned, 0, np.maximum(weights, LEAST_WEIGHT) ** -2.0))
    matrix = goal
    multipliers = np.zeros(softness.size)
    stiffness = 1.0
    moved = 1.0
    with progress_bar("repairing") as bar:
        for _ in range(MAX_ROUNDS):
            tol = max(min(LOOSEST_TOL, TOL_FOR_A_MOVE * moved), FULL_TOL)
            give = softness / stiffness
            root, multipliers, miss = project(matrix, pins, pins.of(goal), tol, give, multipliers)
            before = matrix
            matrix = root @ root.T
            moved = np.abs(matrix - before).max()
            size = np.abs(multipliers).max()
            if miss > IMPOSSIBLE:
                break
            has_settled = max(moved, miss) < SETTLED + MULTIPLIER_ROUNDING * size
            if has_settled and stiffness >= softness.max():
                return Repaired(matrix, converged=True)
            if stiffness < STIFF_ENOUGH * softness.max():
                stiffness *= STIFFENING
                multipliers = STIFFENING * multipliers
            bar.advance()
    return Repaired(matrix, converged=False)
