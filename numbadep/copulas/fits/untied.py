"""The pseudo-likelihood of data without ties: the density at their mid-ranks over n + 1."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers
from ..._runtime.columns import ranks_of
from ...correlation.matrix import factor
from ...marginals.equally_likely import cell_middles
from ..base import Copula
from ..likelihood import Ranks
from .pseudo_likelihood import GROUPS, Model, PseudoLikelihood, shuffled_rows, variance_of
from .ranked_rows import RankedRows, effective_weights

RIDGE = 1e-10  # the least eigenvalue of a matrix that is tried
SETTLED = {"ftol": 1e-12, "gtol": 1e-7, "maxiter": 500}  # for the mean log-likelihood
JACKKNIFED_VALUES = 25_000  # more would hardly sharpen an error, which rests on GROUPS replicates
JACKKNIFED_ROWS = (200, 4000)  # the fewest and the most
REFITTED_ROWS = 10  # for each column, at least, since a matrix needs more rows than columns


class _Replicates(NamedTuple):
    """The rows of all the replicates, one after another."""

    ranks: Ranks
    shares: Floats  # (groups, rows): each row's part in its replicate
    size: float  # the effective number of the rows that they are made of


class Untied(PseudoLikelihood):
    def likelihood(self, copula: Copula) -> Callable[[float], float]:
        density = copula._density(self.rows.ranks)
        size = self.rows.size
        return lambda latent: size * density.mean(latent)

    def best_matrix(self, copula: Copula, start: Floats) -> Model:
        """Search among the roots ``base @ change``, which makes all directions about as steep."""
        if self._d == 2:  # the matrix is one number, which is found far sooner alone
            _, entry, loglik, _ = self.best(copula, float(start[0, 1]))
            return Model(copula, np.array([[1, entry], [entry, 1]]), loglik)
        from scipy.optimize import minimize

        density = copula._density(self.rows.ranks)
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
        return Model(copula, matrix_of(units), -self.rows.size * float(found.fun), converged)

    @property
    def _enough_rows(self) -> int:
        return int(np.clip(JACKKNIFED_VALUES // self._d, *JACKKNIFED_ROWS))

    def _some_rows(self, count: int) -> tuple[Integers, Floats | None]:
        """Choose rows at random, with weights that make up for the choice. Heavy ones are sure."""
        shuffled = shuffled_rows(self.rows.n)
        if self.rows.weights is None:
            return shuffled[:count], None
        weights = self.rows.weights[shuffled]
        priorities = weights / cell_middles(weights.size)
        by_priority = np.argsort(-priorities, kind="stable")
        chosen = np.sort(by_priority[:count])
        least_weight = priorities[by_priority[count:]].max(initial=0)
        return shuffled[chosen], weights[chosen].clip(min=least_weight)

    @functools.cached_property
    def _jackknifed(self) -> _Replicates:
        """Of many rows, only some are used."""
        groups = min(GROUPS, self.rows.n)
        rows, weights = self._some_rows(min(self._enough_rows, self.rows.n) // groups * groups)
        dealt = np.arange(rows.size).reshape(groups, -1)
        kept = np.array([np.delete(dealt, group, axis=0).ravel() for group in range(groups)])
        _, length = kept.shape
        mid_ranks = ranks_of(self.rows.mid_ranks[:, rows[kept]].reshape(-1, length))
        if weights is None:
            apart = RankedRows(mid_ranks).ranks
            ranks = Ranks(apart.levels, apart.places.reshape(self._d, -1))
            return _Replicates(ranks, np.full(kept.shape, 1 / length), rows.size)
        own_weights = effective_weights(weights[kept])
        by_replicate = mid_ranks.reshape(self._d, groups, length).swapaxes(0, 1)
        each = map(RankedRows, by_replicate, own_weights)
        levels = np.hstack([own.ranks.levels.reshape(self._d, -1) for own in each])
        ranks = Ranks(levels.ravel(), np.arange(levels.size).reshape(levels.shape))
        shares = own_weights / own_weights.sum(axis=1, keepdims=True)
        return _Replicates(ranks, shares, effective_weights(weights).sum())

    def replicates(self, model: Model) -> Floats:
        ranks, shares, size = self._jackknifed
        logs = model.copula._density(ranks).logs(model.latent).reshape(shares.shape)
        return (logs * shares).sum(axis=1) * np.sqrt(self.rows.size * size)

    def matrix_errors(self, model: Model) -> Floats:
        """Refit the matrix without each group."""
        rows, weights = self._some_rows(max(self._enough_rows, REFITTED_ROWS * self._d))
        groups = min(GROUPS, rows.size)
        matrices = []
        for group in range(groups):
            is_kept = np.arange(rows.size) % groups != group
            kept = RankedRows.ranked(
                self.rows.mid_ranks[:, rows[is_kept]],
                None if weights is None else effective_weights(weights[is_kept]),
            )
            matrices.append(Untied(kept).best_matrix(model.copula, np.asarray(model.latent)).latent)
        size = rows.size if weights is None else effective_weights(weights).sum()
        return np.sqrt(variance_of(np.array(matrices)) * size / self.rows.size)
