"""What the search for a copula asks of the data. ``untied.py`` and ``censored.py`` answer it.

Errors come from a jackknife. Each replicate leaves out one group of rows and ranks the others
afresh, so it allows for the ranks being estimates themselves.
"""

import abc
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..base import Copula
from .newton import peak
from .ranked_rows import RankedRows

GROUPS = 40  # so a standard error is itself good to about a ninth
MARGIN = 1e-8  # kept from the ends of the latent values, where the formulas break down


class Model(NamedTuple):
    copula: Copula
    latent: float | Floats  # one number for all pairs, or a matrix
    loglik: float
    converged: bool = True  # a search in one variable always does


class PseudoLikelihood(abc.ABC):
    """The ranks of some data, and their likelihood."""

    is_pairwise = False  # whether that is only the sum of the pairs' own

    def __init__(self, rows: RankedRows) -> None:
        self.rows = rows
        self._d = rows.d
        self._floor = -1 / (self._d - 1)  # of one correlation for all the pairs

    def z_of(self, latent: float) -> float:
        """Return Fisher's z for d columns, in which the log-likelihood is nearly a parabola."""
        inside = min(max(latent, self._floor + MARGIN), 1 - MARGIN)
        return math.log((inside - self._floor) / (1 - inside)) / 2

    def latent_of(self, z: float) -> float:
        return 1 - (1 - self._floor) / (1 + math.exp(2 * z))

    def z_range(self, copula: Copula) -> tuple[float, float]:
        return self.z_of(copula._least_latent(self._d) + MARGIN), self.z_of(1)

    def best(self, copula: Copula, start: float | Floats) -> Model:
        """Return the likeliest matrix, or one number for all pairs, whichever ``start`` is."""
        if not isinstance(start, float | int):
            return self.best_matrix(copula, start)
        loglik_at = self.likelihood(copula)

        def height(z: float) -> float:
            latent = self.latent_of(z)
            return loglik_at(latent) + self.log_prior(latent)

        z, top = peak(height, self.z_of(start), *self.z_range(copula))
        latent = self.latent_of(z)
        return Model(copula, latent, top - self.log_prior(latent))

    @abc.abstractmethod
    def likelihood(self, copula: Copula) -> Callable[[float], float]:
        """Return the log-likelihood as a function of one latent value for all the pairs."""

    @abc.abstractmethod
    def best_matrix(self, copula: Copula, start: Floats) -> Model: ...

    def log_prior(self, latent: float) -> float:
        """Return what a search for one latent value adds to the log-likelihood."""
        return 0.0

    def made_valid(self, model: Model) -> Model:
        """Return a result of ``best_matrix`` with a matrix that risks can have."""
        return model

    @abc.abstractmethod
    def replicates(self, model: Model) -> Floats:
        """Return figures whose ``variance_of`` is the variance of the log-likelihood."""

    @abc.abstractmethod
    def matrix_errors(self, model: Model) -> Floats:
        """Return the standard error of each entry of a fitted matrix."""


def variance_of(replicates: Floats) -> Floats:
    """The replicates run along the first axis."""
    return replicates.var(axis=0) * (len(replicates) - 1)


def shuffled_rows(n: int) -> Integers:
    """Return the order in which rows are dealt to groups. It is fixed, so that a fit repeats."""
    return np.random.default_rng(0).permutation(n)
