"""The likeliest member of one family, and its errors.

Each search follows a *path*: the best model for each value of one variable. A t's degrees of
freedom are such a variable, with the correlation fitted afresh at each.

Errors cost more than the search, so they come as functions, which work them out when first called.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..archimedean import tau_of
from ..base import Copula
from ..families import Family
from .newton import STEP, peak
from .pseudo_likelihood import Model, PseudoLikelihood, variance_of

MOST_DF = 1000.0  # with more, a t cannot be told from the Gaussian
FEWEST_DF = 0.5
FIRST_DF = 8.0
MARGIN = 1e-8  # kept from the ends of the latent values, where the formulas break down


class Estimate(NamedTuple):
    model: Model
    parameters: float  # their number, as Akaike's criterion counts it
    replicates: Callable[[], Floats]  # of the log-likelihood
    latent_error: Callable[[], float | Floats]
    parameter: float | None = None
    parameter_error: Callable[[], float] | None = None

    @property
    def aic(self) -> float:
        return 2 * self.parameters - 2 * self.model.loglik


class _Path(NamedTuple):
    model_at: Callable[[float], Model]
    low: float
    high: float


class _Spread(NamedTuple):
    """What the jackknife says of the peak of a path."""

    error: float  # in the path's variable
    parameters: float  # what that variable counts for
    replicates: Floats


def _spread_at(path: _Path, x: float, pseudo: PseudoLikelihood) -> _Spread:
    """Divide the deviation of the log-likelihood's slope by its bend.

    A pairwise likelihood counts each row many times over, and so fits noise better than one
    parameter should. The slope's variance over the bend is by how much.
    """
    centre = min(max(x, path.low + STEP), path.high - STEP)
    before, middle, after = (path.model_at(centre + side * STEP) for side in (-1, 0, 1))
    bend = (2 * middle.loglik - before.loglik - after.loglik) / STEP**2
    of_before = pseudo.replicates(before)
    of_after = pseudo.replicates(after)
    variance = variance_of((of_after - of_before) / (2 * STEP))
    replicates = (of_before + of_after) / 2
    if bend <= 0:  # at an end of the path
        return _Spread(math.inf, 1, replicates)
    parameters = max(float(variance) / bend, 1) if pseudo.is_pairwise and x == centre else 1
    return _Spread(math.sqrt(variance) / bend, parameters, replicates)


def _best_inverse_df(path: _Path) -> float:
    return peak(lambda x: path.model_at(x).loglik, 1 / FIRST_DF, path.low, path.high)


class Estimator:
    """Fits families to the same data. ``start`` is a rough matrix for them."""

    def __init__(self, pseudo: PseudoLikelihood, start: Floats) -> None:
        self._pseudo = pseudo
        self._start = start
        self._d = len(start)
        self._floor = -1 / (self._d - 1)  # of one correlation for all the pairs
        self._mean_start = (float(start.sum()) - self._d) / (self._d * (self._d - 1))

    def model(self, family: Family) -> Model:
        """Return the likeliest member alone, without the work that its error takes."""
        if family.is_independence:
            return Model(family.copula, 0.0, 0.0)
        start = self._mean_start if family.is_one_number else self._start
        if family.with_df is None:
            model = self._best_under(family.copula, start)
        else:
            path = self._path_in_df(family.copula, family.with_df, start)
            model = path.model_at(_best_inverse_df(path))
        return model if family.is_one_number else self._pseudo.made_valid(model)

    def estimate(self, family: Family) -> Estimate:
        if family.is_independence:
            return Estimate(self.model(family), 0, lambda: np.zeros(1), lambda: 0.0)
        if family.with_df is not None:
            return self._with_df(family.copula, family.with_df, family.is_one_number)
        if family.is_one_number:
            return self._one_number(family.copula, self._mean_start)
        model = self.model(family)
        replicates = functools.cache(lambda: self._pseudo.replicates(model))
        return Estimate(
            model, math.comb(self._d, 2), replicates, lambda: self._pseudo.matrix_errors(model)
        )

    def _counted(self, spread: Callable[[], _Spread]) -> float:
        """Return what the variable of a path counts for."""
        return spread().parameters if self._pseudo.is_pairwise else 1

    def _z_of(self, latent: float) -> float:
        """Return Fisher's z for d columns, in which the log-likelihood is nearly a parabola."""
        inside = min(max(latent, self._floor + MARGIN), 1 - MARGIN)
        return math.log((inside - self._floor) / (1 - inside)) / 2

    def _latent_of(self, z: float) -> float:
        return 1 - (1 - self._floor) / (1 + math.exp(2 * z))

    def _path_in_z(self, copula: Copula) -> _Path:
        loglik_at = self._pseudo.likelihood(copula)

        @functools.cache
        def model_at(z: float) -> Model:
            latent = self._latent_of(z)
            return Model(copula, latent, loglik_at(latent))

        return _Path(model_at, self._z_of(copula._least_latent(self._d) + MARGIN), self._z_of(1))

    def _best_z(self, path: _Path, start: float) -> float:
        def height(z: float) -> float:
            return path.model_at(z).loglik + self._pseudo.log_prior(self._latent_of(z))

        return peak(height, self._z_of(start), path.low, path.high)

    def _one_number(self, copula: Copula, start: float) -> Estimate:
        path = self._path_in_z(copula)
        z = self._best_z(path, start)
        model = path.model_at(z)
        # A path holds arrays as large as the data, so a fit keeps only the way to make one.
        spread = functools.cache(lambda: _spread_at(self._path_in_z(copula), z, self._pseudo))

        def error_of(figure_at: Callable[[float], float]) -> Callable[[], float]:
            return lambda: spread().error * (figure_at(z + STEP) - figure_at(z)) / STEP

        def theta_at(z: float) -> float:
            return float(copula._parameters_of(np.array(tau_of(self._latent_of(z)))))

        theta = (theta_at(z), error_of(theta_at)) if copula._has_one_parameter else (None, None)
        parameters = self._counted(spread)
        latent_error = error_of(self._latent_of)
        return Estimate(model, parameters, lambda: spread().replicates, latent_error, *theta)

    def _best_under(self, copula: Copula, start: float | Floats) -> Model:
        if not isinstance(start, float | int):
            return self._pseudo.best_matrix(copula, start)
        path = self._path_in_z(copula)
        return path.model_at(self._best_z(path, start))

    def _path_in_df(
        self, limit: Copula, with_df: Callable[[float], Copula], start: float | Floats
    ) -> _Path:
        """Its variable is 1 / df, which is 0 for the family's ``limit``."""
        last = self._best_under(limit, start)

        def model_at(inverse_df: float) -> Model:
            nonlocal last
            last = self._best_under(with_df(1 / inverse_df), last.latent)
            return last

        return _Path(model_at, 1 / MOST_DF, 1 / FEWEST_DF)

    def _with_df(
        self, limit: Copula, with_df: Callable[[float], Copula], is_one_number: bool
    ) -> Estimate:
        path = self._path_in_df(limit, with_df, self._mean_start if is_one_number else self._start)
        inverse_df = _best_inverse_df(path)
        model = path.model_at(inverse_df)
        spread = functools.cache(lambda: _spread_at(path, inverse_df, self._pseudo))
        parameters = self._counted(spread)
        if is_one_number:
            at_df = functools.cache(lambda: self._one_number(model.copula, float(model.latent)))
            parameters += at_df().parameters if self._pseudo.is_pairwise else 1
        else:
            model = self._pseudo.made_valid(model)
            parameters += math.comb(self._d, 2)
        df = 1 / inverse_df
        return Estimate(
            model,
            parameters,
            lambda: spread().replicates,
            lambda: at_df().latent_error() if is_one_number else self._pseudo.matrix_errors(model),
            df,
            lambda: spread().error * df**2,
        )
