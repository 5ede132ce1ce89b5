"""Projection onto semidefinite matrices with pinned entries, by a semismooth Newton method.

This is the method of Qi and Sun (2006) on the dual, with conjugate gradients that are
preconditioned as Borsdorf and Higham (2010) advise. NAG's manual describes both, under G02AA.

The multipliers Y live on the pinned entries, and solve ``positive_part(centre + Y) + give * Y =
goal`` there. The positive part of a matrix has its negative eigenvalues set to zero. An entry with
``give > 0`` is only pulled toward its goal, as by a spring.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._arrays import Flags, Floats
from .._runtime.progress import progress_bar

MAX_STEPS = 100
EIGENVALUE_ROUNDING = 1e-15  # as a share of the largest

# The linear system of one step:
LARGEST_RIDGE = 1e-6  # added to it, as it can be singular
RIDGE_FOR_A_RESIDUAL = 1e-3  # or this share of the residual's norm, if that is less
ROUGHEST = 0.03  # the share of the residual that its solution may leave; less near the end
LEAST_DIAGONAL = 1e-8  # of the preconditioner
ITERATIONS_FOR_EACH_ENTRY = 4
MAX_ITERATIONS = 500

# Halving a step until the dual falls:
MAX_HALVINGS = 40
ENOUGH_FALL = 1e-4  # as a share of what the slope promises, which is Armijo's rule
DUAL_ROUNDING = 1e-14  # as a share of the size of its terms


@dataclass(frozen=True)
class Pins:
    """A symmetric set of entries that includes the diagonal, read as one vector."""

    mask: Flags | None  # None is the diagonal alone, for which products are far cheaper

    def of(self, matrix: Floats) -> Floats:
        return matrix.diagonal() if self.mask is None else matrix[self.mask]

    def of_product(self, left: Floats, right: Floats) -> Floats:
        """Return the entries of the symmetric part of ``left @ right.T``."""
        if self.mask is None:
            return np.einsum("ik,ik->i", left, right)
        product = left @ right.T
        return (product + product.T)[self.mask] / 2

    def matrix(self, entries: Floats) -> Floats:
        """Return the matrix that has these entries, and is zero elsewhere."""
        if self.mask is None:
            return np.diag(entries)
        matrix = np.zeros(self.mask.shape)
        matrix[self.mask] = entries
        return matrix

    def times(self, entries: Floats, right: Floats) -> Floats:
        """Return ``matrix(entries) @ right``."""
        if self.mask is None:
            return entries[:, np.newaxis] * right
        return self.matrix(entries) @ right


class _Point(NamedTuple):
    """Multipliers, and the spectrum of the centre plus those."""

    multipliers: Floats
    values: Floats  # the eigenvalues, ascending
    vectors: Floats  # as columns

    def root(self) -> Floats:
        """Return R such that ``R @ R.T`` is the positive part."""
        positive = self.values > 0
        return self.vectors[:, positive] * np.sqrt(self.values[positive])


class _Jacobian:
    """The derivative of the positive part, built on the smaller of the two eigenspaces.

    If that is the negative one, it is *flipped*: the identity less that of the negative part.
    """

    def __init__(self, point: _Point, pins: Pins) -> None:
        _, values, self._vectors = point
        self._pins = pins
        self._is_flipped = 2 * np.count_nonzero(values > 0) > values.size
        is_few = values <= 0 if self._is_flipped else values > 0
        self._few = np.ascontiguousarray(self._vectors[:, is_few])
        # Divided differences of the part that is kept. Those across zero stand for both triangles.
        self._weights = np.ones((values.size, self._few.shape[1]))
        gaps = values[is_few] - values[~is_few, np.newaxis]
        self._weights[~is_few] = 2 * values[is_few] / gaps

    def __call__(self, entries: Floats) -> Floats:
        rotated = self._vectors.T @ self._pins.times(entries, self._few)
        result = self._pins.of_product(self._vectors @ (self._weights * rotated), self._few)
        return entries - result if self._is_flipped else result

    def diagonal(self) -> Floats:
        """Return an approximation of its diagonal, as a preconditioner."""
        result = self._pins.of_product(self._vectors**2 @ self._weights, self._few**2)
        return np.maximum(1 - result if self._is_flipped else result, LEAST_DIAGONAL)


def _newton_step(jacobian: _Jacobian, ridge: Floats, residual: Floats, accuracy: float) -> Floats:
    """Solve ``(jacobian + ridge) step = residual`` by preconditioned conjugate gradients."""
    # SciPy's solver makes a small or a weighted repair about a sixth slower.
    scale = jacobian.diagonal() + ridge
    step = np.zeros(residual.size)
    direction = np.zeros(residual.size)
    last_square = 1.0
    for _ in range(min(ITERATIONS_FOR_EACH_ENTRY * residual.size, MAX_ITERATIONS)):
        scaled = residual / scale
        square = float(residual @ scaled)
        direction = scaled + square / last_square * direction
        image = jacobian(direction) + ridge * direction
        curvature = direction @ image
        if curvature <= 0:
            break
        length = square / curvature
        step += length * direction
        residual = residual - length * image
        last_square = square
        if np.linalg.norm(residual) <= accuracy:
            break
    return step


class Projection(NamedTuple):
    root: Floats  # the projection is ``root @ root.T``
    multipliers: Floats
    miss: float  # the largest, at a pinned entry


@dataclass(frozen=True)
class _Dual:
    """The convex function of the multipliers whose minimum gives the projection."""

    centre: Floats
    pins: Pins
    goal: Floats  # for each pinned entry
    give: Floats  # likewise

    def point(self, multipliers: Floats) -> _Point:
        return _Point(multipliers, *np.linalg.eigh(self.centre + self.pins.matrix(multipliers)))

    def value(self, point: _Point) -> float:
        of_positive_part = np.square(point.values.clip(0)).sum() / 2
        of_pins = point.multipliers @ (self.give * point.multipliers / 2 - self.goal)
        return float(of_positive_part + of_pins)

    def with_right_trace(self, point: _Point) -> _Point:
        """Shift the whole diagonal. That keeps the eigenvectors, so it costs next to nothing."""
        multipliers, values, vectors = point
        counts = np.arange(1, values.size + 1)  # of the eigenvalues that may end up positive
        shifts = (self.goal.sum() - values[::-1].cumsum()) / counts
        shift = shifts.min()
        return _Point(multipliers + shift, values + shift, vectors)

    def descended(self, start: _Point, step: Floats, residual: Floats) -> _Point:
        """Take the step, halved until the value falls enough. The residual is minus the slope."""
        before = self.value(start)
        noise = DUAL_ROUNDING * (np.square(start.values).sum() + abs(before))
        for _ in range(MAX_HALVINGS):
            point = self.point(start.multipliers + step)
            if self.value(point) <= before - ENOUGH_FALL * (residual @ step) + noise:
                break
            step = step / 2
        return point


def project(
    centre: Floats,
    pins: Pins,
    goal: Floats,
    tol: float,
    give: Floats | None = None,
    multipliers: Floats | None = None,
) -> Projection:
    """Project ``centre``, until its pinned entries are within ``tol`` of their ``goal``.

    By default no entry gives, and the multipliers start from zero.
    """
    zeros = np.zeros(goal.size)
    dual = _Dual(centre, pins, goal, zeros if give is None else give)
    point = dual.point(zeros if multipliers is None else multipliers)
    if pins.mask is None:
        point = dual.with_right_trace(point)
    with progress_bar("projecting") as bar:
        for steps_taken in range(MAX_STEPS + 1):
            root = point.root()
            residual = goal - pins.of_product(root, root) - dual.give * point.multipliers
            miss = float(np.abs(residual).max())
            rounding = EIGENVALUE_ROUNDING * np.abs(point.values).max()
            if miss <= max(tol, rounding) or steps_taken == MAX_STEPS:
                break
            size = float(np.linalg.norm(residual))
            ridge = dual.give + min(LARGEST_RIDGE, RIDGE_FOR_A_RESIDUAL * size)
            accuracy = max(min(ROUGHEST, miss) * size, tol / 2)
            step = _newton_step(_Jacobian(point, pins), ridge, residual, accuracy)
            point = dual.descended(point, step, residual)
            bar.advance()
    return Projection(root, point.multipliers, miss)
