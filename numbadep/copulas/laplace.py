"""The Laplace copula, whose rows are scaled by the root of an exponential."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._input.labels import Labels
from .._input.types import ForEachRisk
from .._input.vector import Vector
from .._storage import public
from ..marginals.equally_likely import cell_middles
from ..marginals.interpolant import Map, interpolated
from .base import Coefficients, Task
from .elliptical import product_midpoints
from .mixture import Mixture

LAPLACE_RANGE = 8  # of a coordinate, within which its map to a normal score is interpolated
SCORE_TOLERANCE = 1e-12  # of a map to normal scores: tight, as a heavy tail magnifies its error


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

    See Also
    --------
    StudentT, Elliptical

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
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
        each = state["_skew"]
        vars(self).update(state, _skew=each and Vector.from_stored(each))

    @property
    def _refusals(self) -> Mapping[Task, str]:
        if self._skew is None or not np.any(self._skew.values):
            return super()._refusals
        return {
            **super()._refusals,
            Task.RANK_TARGET: "A rank correlation needs an elliptical copula, and a skewed Laplace "
            "is none. Use 'latent', or match_correlation for a Spearman target.",
        }

    def _for_columns(self, d: int, labels: Labels) -> Laplace:
        return self if self._skew is None else Laplace(self._skew.matched(d, labels))

    def _tail_coefficients(self, latent: Floats, first: Integers, second: Integers) -> Coefficients:
        """Its scale has too light a tail to join any two risks that differ."""
        skews = self._drift()
        is_alike = True if skews is None else skews[first] == skews[second]
        is_one_risk = 1.0 * ((latent == 1) & is_alike)
        return Coefficients(is_one_risk, is_one_risk)

    def _scale(self, scores: Floats, independent: Floats) -> Floats:
        return np.sqrt(-special.log_ndtr(scores))

    def _of_column(self, j: int) -> Laplace:
        skews = self._drift()
        return self if skews is None else Laplace(float(skews[j]))

    def _to_scores(self, d: int, calls: int) -> Map:
        """A column is exponential on each side of 0."""
        skew = float(np.sum(self.skew or 0))  # type: ignore[arg-type]
        root = np.sqrt(skew**2 + 2)

        def exact(values: Floats) -> Floats:
            sides = np.where(values < 0, -1, 1)
            log_shares = np.log(0.5 + sides * skew / (2 * root))
            return -sides * special.ndtri_exp(log_shares - (root - sides * skew) * np.abs(values))

        return interpolated(exact, LAPLACE_RANGE, calls, spread=1, tolerance=SCORE_TOLERANCE)

    def _planar_radii(self, d: int, count: int) -> Floats:
        root = np.sqrt(-np.log(cell_middles(count)))  # of W, and of half a chi-squared(2)
        return product_midpoints(root, root)

    def _drift(self) -> Floats | None:
        return None if self._skew is None else np.array(self._skew.values)
