"""The likeliest member of one family, and its errors.

A t's degrees of freedom are searched for as 1 / df, with the correlation fitted afresh at each.
Errors cost more than the search, so they are worked out only when they are first asked for.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..archimedean import tau_of
from ..families import Family
from .newton import STEP, peak
from .pseudo_likelihood import Model, PseudoLikelihood, variance_of

MOST_DF = 1000.0  # with more, a t cannot be told from the Gaussian
FEWEST_DF = 0.5
FIRST_DF = 8.0


class _Spread(NamedTuple):
    """What the jackknife says of the peak in one variable."""

    error: float  # in that variable
    parameters: float  # what it counts for
    replicates: Floats


class Estimate:
    def __init__(self, pseudo: PseudoLikelihood, family: Family) -> None:
        self.pseudo = pseudo
        self._family = family
        if family.is_independence:
            self.model = Model(family.copula, 0.0, 0.0)
            return
        rows = pseudo.rows
        start = rows.mean_correlation if family.is_one_number else rows.rough_matrix
        self._last = pseudo.best(family.copula, start)
        if family.with_df is not None:
            ends = 1 / MOST_DF, 1 / FEWEST_DF
            self._inverse_df, _ = peak(lambda x: self._refitted(x).loglik, 1 / FIRST_DF, *ends)
            self._refitted(self._inverse_df)
        self.model = self._last if family.is_one_number else pseudo.made_valid(self._last)

    def _refitted(self, inverse_df: float) -> Model:
        """Each search starts where the last one ended."""
        assert self._family.with_df is not None
        self._last = self.pseudo.best(self._family.with_df(1 / inverse_df), self._last.latent)
        return self._last

    def _spread(
        self, model_at: Callable[[float], Model], x: float, low: float, high: float
    ) -> _Spread:
        """Divide the deviation of the log-likelihood's slope by its bend, at the peak ``x``.

        A pairwise likelihood counts each row many times over, and so fits noise better than one
        parameter should. The slope's variance over the bend is by how much.
        """
        centre = min(max(x, low + STEP), high - STEP)
        before, middle, after = (model_at(centre + side * STEP) for side in (-1, 0, 1))
        bend = (2 * middle.loglik - before.loglik - after.loglik) / STEP**2
        of_before = self.pseudo.replicates(before)
        of_after = self.pseudo.replicates(after)
        variance = variance_of((of_after - of_before) / (2 * STEP))
        replicates = (of_before + of_after) / 2
        if bend <= 0:  # at an end
            return _Spread(math.inf, 1, replicates)
        counts_for_more = self.pseudo.is_pairwise and x == centre
        parameters = max(float(variance) / bend, 1) if counts_for_more else 1
        return _Spread(math.sqrt(variance) / bend, parameters, replicates)

    @functools.cached_property
    def _in_df(self) -> _Spread:
        return self._spread(self._refitted, self._inverse_df, 1 / MOST_DF, 1 / FEWEST_DF)

    @functools.cached_property
    def _in_z(self) -> _Spread:
        """Of the one latent value of all the pairs."""
        pseudo, copula = self.pseudo, self.model.copula
        loglik_at = pseudo.likelihood(copula)

        def model_at(z: float) -> Model:
            latent = pseudo.latent_of(z)
            return Model(copula, latent, loglik_at(latent))

        z = pseudo.z_of(float(self.model.latent))
        return self._spread(model_at, z, *pseudo.z_range(copula))

    def _error_of(self, figure_at: Callable[[float], float]) -> float:
        """Return that of a function of the one latent value."""
        latent = float(self.model.latent)
        moved = self.pseudo.latent_of(self.pseudo.z_of(latent) + STEP)
        return self._in_z.error * (figure_at(moved) - figure_at(latent)) / STEP

    def _theta_at(self, latent: float) -> float:
        return self.model.copula._parameter_of(tau_of(latent))

    def aic(self) -> float:
        """Under a pairwise likelihood, it takes the jackknife."""
        family, is_pairwise = self._family, self.pseudo.is_pairwise
        if family.is_independence:
            return 0.0
        parameters: float = math.comb(self.pseudo.rows.d, 2)
        if family.is_one_number:
            parameters = self._in_z.parameters if is_pairwise else 1
        if family.with_df is not None:
            parameters += self._in_df.parameters if is_pairwise else 1
        return 2 * parameters - 2 * self.model.loglik

    @functools.cached_property
    def replicates(self) -> Floats:
        """Of the log-likelihood."""
        if self._family.is_independence:
            return np.zeros(1)
        if self._family.with_df is not None:
            return self._in_df.replicates
        if self._family.is_one_number:
            return self._in_z.replicates
        return self.pseudo.replicates(self.model)

    @functools.cached_property
    def latent_error(self) -> float | Floats:
        if self._family.is_independence:
            return 0.0
        if self._family.is_one_number:
            return self._error_of(lambda latent: latent)
        return self.pseudo.matrix_errors(self.model)

    def parameter(self) -> float | None:
        """Return the df, or theta."""
        if self._family.with_df is not None:
            return 1 / self._inverse_df
        has_theta = self.model.copula._has_one_parameter
        return self._theta_at(float(self.model.latent)) if has_theta else None

    def parameter_error(self) -> float:
        if self._family.with_df is not None:
            return self._in_df.error / self._inverse_df**2
        return self._error_of(self._theta_at)
