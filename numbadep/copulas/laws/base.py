"""What a joint distribution asks of its copula. All of it is about ``(d, n)`` normal scores."""

import abc
from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats

SINGULAR_PIVOT = 1e-6  # dividing by a smaller one would only magnify rounding
STEP = 2e-3  # of a normal, in a difference


class Remainder(NamedTuple):
    """The law of the other columns, once some are known. It is plain data, for pickles."""

    latent: Floats
    shifts: list[tuple[float, ...]]  # for each column, the arguments of ``Copula._shift``
    condition: tuple[float, ...] = ()  # what the copula's law must remember of the known columns


class ScoreLaw(abc.ABC):
    """Every family draws. One that has no more leaves the other methods to refuse."""

    unseen = 0.0  # the probability of what lies too far out for this law to tell
    is_mixture = False  # its rows are normal ones that are rescaled, and it is a MixtureLaw

    def __init__(self, name: str, d: int, shared: int = 0) -> None:
        self.name = name  # of the copula
        self.d = d
        self.normals = d + shared

    @abc.abstractmethod
    def scores(self, normals: Floats) -> Floats:
        """Map independent normals, which may be overwritten: the columns', then the shared."""

    def are_independent(self) -> Flags:
        """Mark the columns that are known to be independent of all the others."""
        return np.zeros(self.d, dtype=bool)

    def from_normal(self, normals: Floats) -> Floats:
        """Map ``d`` independent normals, each to its column given those before it."""
        raise self._lacks("Rosenblatt transform")

    def jacobians(self, normals: Floats) -> Floats:
        """Return the slopes of ``from_normal`` as ``(n, d, d)``, by differences of fourth order."""
        slopes = np.zeros((self.d, *normals.shape))
        for k in range(self.d):
            for steps, weight in ((-2, 1), (-1, -8), (1, 8), (2, -1)):
                moved = normals.copy()
                moved[k] += steps * STEP
                slopes[k] += weight * self.from_normal(moved)
        return slopes.T / (12 * STEP)

    def to_normal(self, scores: Floats) -> Floats:
        """Undo ``from_normal``."""
        raise self._lacks("Rosenblatt transform")

    def log_densities(self, scores: Floats) -> Floats:
        """Return those of the copula, which are 0 under independence."""
        raise self._lacks("density")

    def given(self, known: dict[int, float]) -> Remainder:
        raise self._lacks("conditional laws")

    def _lacks(self, what: str) -> ValueError:
        return ValueError(
            f"{self.name} has no {what} here. It has draws and probabilities. The Gaussian, a "
            "StudentT with one df, Gumbel, Clayton and Frank have everything."
        )
