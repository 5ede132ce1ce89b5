"""The Student t copula, whose rows are scaled by the root of an inverse chi-squared."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._input.labels import Labels
from .._input.options import as_number
from .._input.types import ForEachRisk
from .._input.vector import Vector, is_vector
from .._runtime.linalg import cholesky, correlations_of, divide_lower, mix
from .._storage import public
from ..marginals.equally_likely import cell_middles
from ..marginals.interpolant import USUAL_SCORES, Map, interpolated
from ..marginals.shifts import ScoreShift
from .base import Coefficients, Task, gammas_at
from .laws.base import ScoreLaw
from .laws.normal import NormalLaw
from .laws.student import (
    LEAST_GAMMA,
    StudentLaw,
    log_density,
    maps_of,
    squeezed_quantiles,
    student_shift,
)
from .likelihood import Corners, Density, Ranks
from .mixture import Mixture
from .radial import RadialDensity, radial_cdf
from .reference import NEARLY_SINGULAR

LEAST_DF = 0.1  # below this, the chi-squared draws underflow to zero
REWEIGHTINGS = 6  # which settle a matrix to about 1e-4
TAIL_CELLS = 2000  # which give a coefficient of tail dependence to about 1e-4


@public
@dataclass(frozen=True, init=False)
class StudentT(Mixture):
    """The Student t copula, under which extremes come together.

    Parameters
    ----------
    df : float, sequence, dict or Series
        Degrees of freedom, at least 0.1. Fewer give stronger tail dependence. One number for all
        columns or one for each; labelled ones are matched by name.

    See Also
    --------
    Gaussian, Laplace, fit_copula

    Examples
    --------
    >>> import numbadep as nd
    >>> round(nd.convert_correlation(0.5, "latent", "spearman", copula=nd.StudentT(4)), 3)
    0.469
    """

    df: Any  # a float, or a tuple with one for each column
    _df: Vector | None = field(default=None, init=False, repr=False)  # if there is one for each

    def __init__(self, df: ForEachRisk) -> None:
        if is_vector(df):
            vector = Vector.of(df, "df")
            each = tuple(as_number(own, "df", LEAST_DF) for own in np.ravel(vector.values))
            object.__setattr__(self, "_df", vector)
            object.__setattr__(self, "df", each)
        else:
            object.__setattr__(self, "df", as_number(df, "df", LEAST_DF))

    def __getstate__(self) -> dict[str, Any]:
        return {"df": self.df, "_df": self._df and self._df.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        each = state["_df"]
        vars(self).update(state, _df=each and Vector.from_stored(each))

    @property
    def _refusals(self) -> Mapping[Task, str]:
        if self._df is None:
            return {}
        return {
            Task.FORMULA: "No formula converts correlations when each column has its own df. Give "
            "the sampler your rank correlations, with their kind."
        }

    def _for_columns(self, d: int, labels: Labels) -> StudentT:
        if self._df is None:
            return self
        each = self._df.matched(d, labels)
        return StudentT(each if np.ptp(each) else each[0])

    def _variants(self, d: int) -> list[int]:
        return np.unique_inverse(np.broadcast_to(self.df, d)).inverse_indices.tolist()

    def _tail_coefficients(self, latent: Floats, first: Integers, second: Integers) -> Coefficients:
        if self._df is None:
            with np.errstate(divide="ignore"):
                distance = np.sqrt((self.df + 1) * (1 - latent) / (1 + latent))
            either = 2 * special.stdtr(self.df + 1, -distance)
        else:
            dfs = np.array(self.df)
            chance = np.vectorize(_chance_to_be_outdone, otypes=[float])
            either = chance(latent, dfs[first], dfs[second]) + chance(
                latent, dfs[second], dfs[first]
            )
        return Coefficients(either, either)

    def _of_column(self, j: int) -> StudentT:
        return self if self._df is None else StudentT(self.df[j])

    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        if self._df is not None:  # one score drives them all, so that bad years are shared
            scales = {df: StudentT(df)._scale(scores, independent) for df in set(self.df)}
            return np.array([scales[df] for df in self.df])
        shape = self.df / 2
        gammas = np.maximum(gammas_at(scores, shape), LEAST_GAMMA)
        return np.sqrt(shape / gammas)

    def _row_factors(self) -> Callable[[Floats], Floats] | None:
        has_one_df = self._df is None
        return functools.partial(self._scale, independent=np.empty((1, 0))) if has_one_df else None

    def _latent_of(self, scores: Floats) -> Floats:
        """Weigh each row by the inverse of its likely squared scale, until the matrix settles."""
        matrix = super()._latent_of(scores)
        if self._df is not None:
            return matrix
        points = self._quantiles(special.ndtr(scores).ravel()).reshape(scores.shape)
        for _ in range(REWEIGHTINGS):
            inverse = np.linalg.pinv(matrix, NEARLY_SINGULAR, hermitian=True)
            squares = np.einsum("jn,jn->n", inverse @ points, points)
            matrix = correlations_of(points / np.sqrt(self.df + squares))
        return matrix

    def _condition_on(
        self, scores: Floats, own: Floats, independent: Floats, rng: np.random.Generator
    ) -> None:
        """The others are a t with a higher df, and wider where the given ones are far out."""
        if self._df is not None:
            return super()._condition_on(scores, own, independent, rng)
        k, n = scores.shape
        given = self._quantiles(special.ndtr(scores).ravel()).reshape(k, n)
        mix(divide_lower(np.eye(k), cholesky(own, 0).lower), given, out=independent[:k])
        squares = np.einsum("jn,jn->n", independent[:k], independent[:k])
        independent[k:] *= np.sqrt((self.df + squares) / rng.chisquare(self.df + k, n))

    def _to_scores(self, d: int, calls: int) -> Map:
        return maps_of(self.df).to_scores

    def _planar_radii(self, d: int, count: int) -> Floats:
        return np.sqrt(self.df * np.expm1(-2 / self.df * np.log(cell_middles(count))))

    def _quantiles(self, levels: Floats) -> Floats:
        if self._df is not None:
            raise self._has_no_likelihood()
        exact = functools.partial(squeezed_quantiles, self.df)
        quick = interpolated(exact, USUAL_SCORES, levels.size, spread=1)
        return np.sinh(quick(special.ndtri(levels)))

    def _score_law(
        self, latent: Floats, lower: Floats, condition: tuple[Any, ...] = ()
    ) -> ScoreLaw:
        if self._df is not None:
            return super()._score_law(latent, lower)
        return StudentLaw(repr(self), NormalLaw(latent, lower), self.df)

    def _after(self, known: int) -> StudentT:
        return StudentT(self.df + known)

    def _shift(self, *numbers: Any) -> ScoreShift:
        return student_shift(self.df, *numbers)

    def _density(self, ranks: Ranks) -> Density:
        return _StudentDensity(ranks, self._quantiles, self.df)

    def _pair_cdf(self, corners: Corners) -> Callable[[Floats], Floats]:
        def beyond(squares: Floats) -> Floats:
            return np.exp(-self.df / 2 * np.log(1 + squares / self.df))

        return radial_cdf(corners, self._quantiles(corners.levels), beyond)


class _StudentDensity(RadialDensity):
    def __init__(self, ranks: Ranks, to_quantiles: Map, df: float) -> None:
        super().__init__(ranks, to_quantiles)
        self._df = df

    def _log_shape(self, squares: Any, d: int) -> Any:
        return log_density(squares, self._df, d)

    def _decay(self, squares: Floats) -> Floats:
        return (self._df + self._d) / (self._df + squares)


def _chance_to_be_outdone(latent: float, df: float, other_df: float) -> float:
    """Return the chance that another column is further out, given that this one is far out.

    A column's tail is reached in proportion to its normal score to the power df. Given that it is,
    that score has the chi law with df + 1 degrees of freedom.
    """
    if latent == 1 and df == other_df:
        return 0.5

    def log_moment(power: float) -> float:
        return power / 2 * np.log(2) + special.gammaln((power + 1) / 2)

    scores = np.sqrt(2 * special.gammaincinv((df + 1) / 2, cell_middles(TAIL_CELLS)))
    with np.errstate(divide="ignore", over="ignore"):
        needed = np.exp((df * np.log(scores) + log_moment(other_df) - log_moment(df)) / other_df)
        return float(special.ndtr((latent * scores - needed) / np.sqrt(1 - latent**2)).mean())
