"""The pseudo-likelihood of data without ties: the density at their mid-ranks over n + 1."""

import functools
from collections.abc import Callable

import numpy as np

from ..._arrays import Floats
from ..._runtime.columns import ranks_of
from ..copulas.base import Copula
from ..copulas.likelihood import Ranks
from ..matrix import factor
from .pseudo_likelihood import GROUPS, Model, PseudoLikelihood, shuffled_rows

RIDGE = 1e-10  # the least eigenvalue of a matrix that is tried
SETTLED = {"ftol": 1e-12, "gtol": 1e-7, "maxiter": 500}  # for the mean log-likelihood
JACKKNIFED_VALUES = 25_000  # more would hardly sharpen an error, which rests on GROUPS replicates
JACKKNIFED_ROWS = (200, 4000)  # the fewest and the most


def as_ranks(mid_ranks: Floats, n: int) -> Ranks:
    halves = (2 * mid_ranks).astype(np.int64)
    is_taken = np.bincount(halves.ravel()) > 0
    places = np.cumsum(is_taken) - 1
    return Ranks(np.flatnonzero(is_taken) / (2 * (n + 1)), places[halves])


class Untied(PseudoLikelihood):
    def __init__(self, mid_ranks: Floats) -> None:
        self._mid_ranks = mid_ranks
        self._d, self._n = mid_ranks.shape
        self._ranks = as_ranks(mid_ranks, self._n)
        self._groups = min(GROUPS, self._n)

    def likelihood(self, copula: Copula) -> Callable[[float], float]:
        density = copula.density(self._ranks)
        return lambda latent: float(density.logs(latent).sum())

    def best_matrix(self, copula: Copula, start: Floats) -> Model:
        """Search among the roots ``base @ change``, which makes all directions about as steep."""
        from scipy.optimize import minimize

        density = copula.density(self._ranks)
        base = factor(start)

        def matrix_of(units: Floats) -> Floats:
            matrix = (1 - RIDGE) * units @ units.T
            np.fill_diagonal(matrix, 1)
            return matrix

        def unit_rows(change: Floats) -> tuple[Floats, Floats]:
            rows = base @ change.reshape(base.shape)
            lengths = np.linalg.norm(rows, axis=1, keepdims=True)
            return rows / lengths, lengths

        def loss_and_slopes(change: Floats) -> tuple[float, Floats]:
            units, lengths = unit_rows(change)
            mean, in_entries = density.mean_and_slopes(factor(matrix_of(units)))
            in_units = 2 * in_entries @ units
            in_units -= units * (in_units * units).sum(axis=1, keepdims=True)  # no length counts
            return -mean, -(base.T @ (in_units / lengths)).ravel()

        no_change = np.eye(self._d).ravel()
        found = minimize(loss_and_slopes, no_change, jac=True, method="L-BFGS-B", options=SETTLED)
        units, _ = unit_rows(found.x)
        converged = found.nit < SETTLED["maxiter"]
        return Model(copula, matrix_of(units), -self._n * float(found.fun), converged)

    @functools.cached_property
    def _jackknifed(self) -> Ranks:
        """The ranks of all the replicates, one after another. Of many rows, only some are used."""
        wanted = int(np.clip(JACKKNIFED_VALUES // self._d, *JACKKNIFED_ROWS))
        size = min(wanted, self._n) // self._groups
        dealt = shuffled_rows(self._n)[: self._groups * size].reshape(self._groups, size)
        kept = np.array([np.delete(dealt, group, axis=0).ravel() for group in range(self._groups)])
        _, rows = kept.shape
        mid_ranks = ranks_of(self._mid_ranks[:, kept].reshape(-1, rows))
        return as_ranks(mid_ranks.reshape(self._d, -1), rows)

    def replicates(self, model: Model) -> Floats:
        logs = model.copula.density(self._jackknifed).logs(model.latent)
        rows_used = logs.size / (self._groups - 1)
        return logs.reshape(self._groups, -1).mean(axis=1) * np.sqrt(self._n * rows_used)
