"""The copulas that are a Gaussian sample with its rows rescaled.

A row that is scaled up is large in all its columns at once, which makes extremes come together.
Mildenhall (2006, "Multivariate Reference Distributions") uses such samples as references.
"""

import abc
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ..._input.labels import Labels
from ..._input.options import as_number
from ..._input.types import ForEachRisk, Law
from ..._input.vector import Vector, is_vector
from ..._kernels.compiler import Floats
from ..._storage import public
from ...marginals.base import Marginal
from ...marginals.equally_likely import cell_middles
from ...marginals.interpolant import Map, interpolated, score_map
from ...marginals.reading import as_marginal, restored_marginal
from .base import Copula, gammas_at
from .spherical import coordinate_scores, product_midpoints

LEAST_DF = 0.1  # below this, the chi-squared draws underflow to zero
LEAST_GAMMA = 1e-300  # stands for a draw that underflows all the same
# The maps from a coordinate to its normal score are interpolated:
SCORE_TOLERANCE = 1e-12  # tight, since a heavy tail magnifies the error of a score
LAPLACE_RANGE = 8
T_BODY = 3  # a t is interpolated in its arcsinh, this far and then T_TAIL / df further
T_TAIL = 12
LONGEST_T_TAIL = 40
# A radius is checked to be positive at one far probability, and in the middle of some cells:
FAR_PROBABILITY = 1e-12
CHECKED_CELLS = 16


class Mixture(Copula):
    """A copula whose rows are correlated normal scores times a random factor."""

    @abc.abstractmethod
    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        """Return a factor for each row of ``(d, n)`` uncorrelated scores, from one more score."""

    @abc.abstractmethod
    def _to_scores(self, d: int, calls: int) -> Map:
        """Return the map from one of ``d`` coordinates to its normal score."""

    @abc.abstractmethod
    def _planar_radii(self, d: int, count: int) -> Floats:
        """Return ``count`` equally likely lengths of two of the ``d`` uncorrelated coordinates."""

    def _drift(self, d: int, labels: Labels) -> Floats | None:
        """Return what each column gains for each unit of the squared scale."""
        return None

    def _of_column(self, j: int) -> "Mixture":
        """Return the copula that has the law of column ``j`` in every column."""
        return self


@public
@dataclass(frozen=True, init=False)
class StudentT(Mixture):
    """The Student t copula, under which extremes come together.

    Parameters
    ----------
    df : float, sequence, dict or Series
        Degrees of freedom, at least 0.1. Fewer give stronger tail dependence. One number for all
        columns or one for each; labelled ones are matched by name.

    Examples
    --------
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
        each = state.get("_df")
        vars(self).update(state, _df=each and Vector.from_stored(each))

    @property
    def _columns_differ(self) -> bool:
        return self._df is not None

    def _for_columns(self, d: int, labels: Labels) -> "StudentT":
        if self._df is None:
            return self
        each = self._df.matched(d, labels)
        return StudentT(each if np.ptp(each) else each[0])

    def _of_column(self, j: int) -> "StudentT":
        return StudentT(self.df[j]) if self._columns_differ else self

    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        if self._columns_differ:  # one score drives them all, so that bad years are shared
            scales = {df: StudentT(df)._scale(scores, independent) for df in set(self.df)}
            return np.array([scales[df] for df in self.df])
        shape = self.df / 2
        gammas = np.maximum(gammas_at(scores, shape), LEAST_GAMMA)
        return np.sqrt(shape / gammas)

    def _to_scores(self, d: int, calls: int) -> Map:
        def exact(squeezed: Floats) -> Floats:
            tails = special.stdtr(self.df, -np.sinh(np.abs(squeezed)))
            return np.copysign(special.ndtri(tails), squeezed)

        limit = T_BODY + min(T_TAIL / self.df, LONGEST_T_TAIL)
        quick = interpolated(exact, limit, calls, spread=1, tolerance=SCORE_TOLERANCE)
        return lambda values: quick(np.arcsinh(values))

    def _planar_radii(self, d: int, count: int) -> Floats:
        return np.sqrt(self.df * np.expm1(-2 / self.df * np.log(cell_middles(count))))


@public
@dataclass(frozen=True)
class Laplace(Mixture):
    """The copula of ``skew * W + sqrt(W) * Z``, with Z normal and W exponential.

    A skew adds dependence of its own: ``Laplace(0.7)`` with ``corr=0`` gives a Spearman correlation
    of 0.24. ``match_correlation(samples, corr, kind="spearman", copula=Laplace(0.7))`` holds the
    rank correlation fixed, but a target below what the skew adds costs much of the joint tail.

    Parameters
    ----------
    skew : float, sequence, dict or Series, optional
        One number for all columns or one for each; labelled ones are matched by name. A positive
        skew makes large values come together more than small ones. The default is symmetric.

    Examples
    --------
    >>> x = nd.discretize([stats.norm()] * 2, 10_000)
    >>> y = nd.iman_conover(x, 0.0, copula=nd.Laplace(skew=1.0), rng=1)
    >>> bool((y > 2).all(axis=1).sum() > 2 * (y < -2).all(axis=1).sum())
    True
    """

    skew: ForEachRisk | None = None
    _skew: Vector | None = field(default=None, init=False, repr=False)

    def __post_init__(self) -> None:
        if self.skew is not None:
            vector = Vector.of(self.skew, "skew")
            object.__setattr__(self, "_skew", vector)
            object.__setattr__(self, "skew", vector.values)

    def __getstate__(self) -> dict[str, Any]:
        return {"skew": self.skew, "_skew": self._skew and self._skew.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        each = state.get("_skew")
        vars(self).update(state, _skew=each and Vector.from_stored(each))

    @property
    def _is_skewed(self) -> bool:
        return self._skew is not None and bool(np.any(self._skew.values))

    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        return np.sqrt(-special.log_ndtr(scores))

    def _to_scores(self, d: int, calls: int) -> Map:
        def exact(values: Floats) -> Floats:
            log_tails = np.log(0.5) - np.sqrt(2) * np.abs(values)
            return np.copysign(special.ndtri_exp(log_tails), values)

        return interpolated(exact, LAPLACE_RANGE, calls, spread=1, tolerance=SCORE_TOLERANCE)

    def _planar_radii(self, d: int, count: int) -> Floats:
        root = np.sqrt(-np.log(cell_middles(count)))  # of W, and of half a chi-squared(2)
        return product_midpoints(root, root)

    def _drift(self, d: int, labels: Labels) -> Floats | None:
        return None if self._skew is None else self._skew.matched(d, labels)


@public
@dataclass(frozen=True, eq=False)
class Elliptical(Mixture):
    """The copula of a uniform direction times an independent radius.

    Parameters
    ----------
    radius : marginal
        The law of a row's length in uncorrelated space: a SciPy distribution, a quantile function
        or data, all positive. With d columns, ``scipy.stats.chi(d)`` gives the Gaussian copula.

    Examples
    --------
    >>> x = nd.discretize([stats.expon()] * 3, 1000)
    >>> nd.iman_conover(x, 0.3, copula=nd.Elliptical(stats.uniform(1, 1)), rng=1).shape
    (1000, 3)
    """

    radius: Law
    _law: Marginal = field(init=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "_law", as_marginal(self.radius, "radius"))
        below = np.append(FAR_PROBABILITY, cell_middles(CHECKED_CELLS))
        least, first_middle, *_ = self._law.ascending(below, 1 - below)
        if least < 0 or first_middle == 0:
            raise ValueError(f"radius must be positive, but takes the value {least:g}.")

    def __getstate__(self) -> dict[str, Any]:
        return {"radius": self.radius}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _law=restored_marginal(state["radius"], "radius"))

    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        to_radii = score_map(self._law, scores.size)
        radii = to_radii(scores)
        lengths = np.sqrt(np.einsum("ij,ij->j", independent, independent))
        return radii / np.where(lengths > 0, lengths, 1)

    def _to_scores(self, d: int, calls: int) -> Map:
        return coordinate_scores(self._law, d)

    def _planar_radii(self, d: int, count: int) -> Floats:
        radii = self._law.midpoints(count)
        if d <= 2:
            return radii
        # The squared share of two coordinates in a direction is Beta(1, d/2 - 1).
        shares = np.sqrt(special.betaincinv(1, d / 2 - 1, cell_middles(count)))
        return product_midpoints(radii, shares)
