"""Projection onto semidefinite matrices with pinned entries, by a semismooth Newton method.

This is Qi and Sun's method on the dual. The multipliers Y live on the pinned entries, and solve
``positive_part(centre + Y) + give * Y = goal`` there. An entry with ``give > 0`` is only pulled
toward its goal, as by a spring.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from .._kernels.compiler import Flags, Floats

MAX_STEPS = 100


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
        if self.mask is None:
            return np.diag(entries)
        matrix = np.zeros(self.mask.shape)
        matrix[self.mask] = entries
        return matrix

    def times(self, entries: Floats, right: Floats) -> Floats:
        return entries[:, np.newaxis] * right if self.mask is None else self.matrix(entries) @ right


@dataclass(frozen=True)
class Spectrum:
    values: Floats
    vectors: Floats

    @classmethod
    def of(cls, matrix: Floats) -> Self:
        return cls(*np.linalg.eigh(matrix))

    def root(self) -> Floats:
        """Return R such that ``R @ R.T`` is the positive part."""
        positive = self.values > 0
        return self.vectors[:, positive] * np.sqrt(self.values[positive])


class _Jacobian:
    """The derivative of the positive part, built on the smaller of the two eigenspaces."""

    def __init__(self, spectrum: Spectrum, pins: Pins) -> None:
        values, self._vectors, self._pins = spectrum.values, spectrum.vectors, pins
        self._flipped = 2 * np.count_nonzero(values > 0) > values.size
        side = (values > 0) != self._flipped
        self._few = np.ascontiguousarray(self._vectors[:, side])
        self._weights = np.ones((values.size, self._few.shape[1]))
        self._weights[~side] = 2 * values[side] / (values[side] - values[~side, np.newaxis])

    def __call__(self, entries: Floats) -> Floats:
        rotated = self._weights * (self._vectors.T @ self._pins.times(entries, self._few))
        result = self._pins.of_product(self._vectors @ rotated, self._few)
        return entries - result if self._flipped else result

    def diagonal(self) -> Floats:
        """Return an approximation of its diagonal, as a preconditioner."""
        result = self._pins.of_product(self._vectors**2 @ self._weights, self._few**2)
        return np.maximum(1 - result if self._flipped else result, 1e-8)


def _newton_step(jacobian: _Jacobian, ridge: Floats, residual: Floats, accuracy: float) -> Floats:
    """Solve ``(jacobian + ridge) step = residual`` by preconditioned conjugate gradients."""
    # SciPy's solver would wake a second BLAS library's threads between NumPy's products.
    scale = jacobian.diagonal() + ridge
    step, direction, before = np.zeros(residual.size), np.zeros(residual.size), 1.0
    for _ in range(min(4 * residual.size, 500)):
        now = float(residual @ (residual / scale))
        direction = residual / scale + now / before * direction
        image = jacobian(direction) + ridge * direction
        curvature = direction @ image
        if curvature <= 0:
            break
        step += now / curvature * direction
        residual, before = residual - now / curvature * image, now
        if np.linalg.norm(residual) <= accuracy:
            break
    return step


def project(
    centre: Floats, pins: Pins, goal: Floats, give: Floats, multipliers: Floats, tol: float
) -> tuple[Floats, Floats, float]:
    """Return a root of the projection, its multipliers, and the largest miss of a pinned entry."""

    def dual(spectrum: Spectrum, y: Floats) -> float:
        return float(np.square(spectrum.values.clip(0)).sum() / 2 + y @ (give * y / 2 - goal))

    spectrum = Spectrum.of(centre + pins.matrix(multipliers))
    if pins.mask is None:  # a common shift of the diagonal keeps the eigenvectors, so it is free
        falling = spectrum.values[::-1]
        shift = ((goal.sum() - falling.cumsum()) / np.arange(1, goal.size + 1)).min()
        spectrum, multipliers = (
            Spectrum(spectrum.values + shift, spectrum.vectors),
            multipliers + shift,
        )
    for step_number in range(MAX_STEPS + 1):
        root = spectrum.root()
        residual = goal - pins.of_product(root, root) - give * multipliers
        miss, size = float(np.abs(residual).max()), float(np.linalg.norm(residual))
        rounding = 1e-15 * np.abs(spectrum.values).max()
        if miss <= max(tol, rounding) or step_number == MAX_STEPS or rounding > 1e-6:
            break
        ridge = give + min(1e-6, 1e-3 * size)
        accuracy = max(min(0.03, miss) * size, tol / 2)
        step = _newton_step(_Jacobian(spectrum, pins), ridge, residual, accuracy)
        value = dual(spectrum, multipliers)
        noise = 1e-14 * (np.square(spectrum.values).sum() + abs(value))
        for _ in range(40):
            spectrum = Spectrum.of(centre + pins.matrix(multipliers + step))
            if dual(spectrum, multipliers + step) <= value - 1e-4 * (residual @ step) + noise:
                break
            step /= 2
        multipliers = multipliers + step
    return root, multipliers, miss
