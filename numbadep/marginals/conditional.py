"""The law of a risk once others are known. Its normal score has then been shifted."""

from __future__ import annotations

import functools
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._arrays import Floats
from .._input.arrays import as_numbers
from .._input.types import Numbers
from .._storage import public
from .base import Marginal, OwnLaw
from .continuous import Functions
from .discrete import Atoms, Discrete
from .interpolant import Map
from .jacobian import log_densities
from .moments import TooHeavy, scaled_profile
from .profile import probabilities
from .reading import restored_marginal
from .scores import Limits, scores_of, scores_up_to
from .shifts import HasShifts, ScoreShift, normal_shift
from .tails.far_quantiles import Conditional
from .tails.means import mean_of
from .ties import has_atoms

MOMENT_NODES = 24


@public
@dataclass(frozen=True, eq=False)
class ConditionalMarginal(OwnLaw):
    """The law of a risk of ``JointDistribution.given``. It serves as a marginal anywhere.

    Attributes
    ----------
    marginal : marginal
        The risk's law before anything was known.
    score_mean, score_std : float
        Of its normal score under that law, now that others are known.

    See Also
    --------
    JointDistribution

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> model = nd.Norta({"wind": stats.norm(), "wave": stats.norm()}, 0.6)
    >>> round(float(model.given({"wind": 2}).marginals["wave"].ppf(0.5)), 6)
    1.2
    """

    marginal: Any
    score_mean: float
    score_std: float
    # The copula, and the numbers of its shift. Without them, the score is still normal.
    _cause: tuple[HasShifts, tuple[float, ...]] | None = field(default=None, repr=False)

    @classmethod
    def _shifted(cls, marginal: Any, copula: HasShifts, numbers: tuple[float, ...]) -> Self:
        nodes, weights = special.roots_hermitenorm(MOMENT_NODES)
        scores = copula._shift(*numbers).before(nodes)
        mean = np.average(scores, weights=weights)
        std = np.average(np.square(scores - mean), weights=weights) ** 0.5
        return cls(marginal, float(mean), float(std), (copula, numbers))

    def __getstate__(self) -> dict[str, Any]:
        return {each.name: vars(self)[each.name] for each in fields(self)}

    @functools.cached_property
    def _shift(self) -> ScoreShift:
        if self._cause is None:
            return normal_shift(self.score_mean, self.score_std)
        copula, numbers = self._cause
        return copula._shift(*numbers)

    @functools.cached_property
    def _before(self) -> Marginal:
        return restored_marginal(self.marginal, "the marginal")

    def ppf(self, q: ArrayLike) -> Numbers:
        """Return the quantiles with the probabilities ``q`` below them.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.
        """
        return self._quantiles(special.ndtri(_floats(q, "q")))

    def isf(self, q: ArrayLike) -> Numbers:
        """Return the quantiles with the probabilities ``q`` above them.

        Parameters
        ----------
        q : float or array_like
            Probabilities, from 0 to 1.
        """
        return self._quantiles(-special.ndtri(_floats(q, "q")))

    def cdf(self, x: ArrayLike) -> Numbers:
        """Return the probabilities of at most ``x``.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        return special.ndtr(self._scores_up_to(_floats(x, "x")))

    def sf(self, x: ArrayLike) -> Numbers:
        """Return the probabilities of more than ``x``.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        return special.ndtr(-self._scores_up_to(_floats(x, "x")))

    def pdf(self, x: ArrayLike) -> Numbers:
        """Return the density at ``x``, if the law has no atoms.

        Parameters
        ----------
        x : float or array_like
            Values of the risk.
        """
        if has_atoms(self._before):
            raise ValueError("This law has atoms, and so no density. Use its cdf.")
        values = _floats(x, "x")
        return np.exp(self._logpdf(values.ravel())).reshape(values.shape)[()]

    def mean(self) -> float:
        """Return the mean, which may be infinite."""
        return mean_of(self._as_marginal("the marginal"))

    def std(self) -> float:
        """Return the standard deviation, which may be infinite."""
        try:
            scaled = scaled_profile(self._as_marginal("the marginal"), power=2)
        except TooHeavy:
            return np.inf
        return scaled.unit * scaled.profile.moments().std

    def _quantiles(self, scores: Floats) -> Numbers:
        before = _keeping_ends(self._shift.before, scores.ravel())
        values = np.full(before.size, np.nan)
        is_known = ~np.isnan(before)
        below, above = (special.ndtr(side * before[is_known]) for side in (1, -1))
        values[is_known] = self._before.extended(below, above)
        return values.reshape(scores.shape)[()]

    def _standardized(self, scores_before: Floats) -> Floats:
        return _keeping_ends(self._shift.after, scores_before)

    def _scores_up_to(self, values: Floats) -> Floats:
        return self._limits(values.ravel()).scores.reshape(values.shape)

    def _limits(self, values: Floats) -> Limits:
        return Limits(*map(self._standardized, limits_of(self._before, values)))

    def _logpdf(self, values: Floats) -> Floats:
        before = scores_of(self._before, values)
        inside = np.isfinite(before)
        scores = before[inside]
        ratios = self._shift.log_ratio(scores)
        logs = np.full(values.size, -np.inf)
        logs[inside] = ratios + log_densities(self._before, scores, values[inside])
        return logs

    def _as_marginal(self, name: str) -> Marginal:
        steps = self._before.steps
        if steps is not None:
            edges = self._standardized(steps.edges)
            return Discrete(name, Atoms(steps.values, probabilities(edges[:-1], edges[1:])))
        functions = Functions(self.ppf, self.isf)
        if not has_atoms(self._before):
            functions = Functions(self.ppf, self.isf, self.cdf, self.sf, self._logpdf)
        return Conditional(name, functions, self._before, self._shift.before)


def limits_of(marginal: Marginal, values: Floats) -> Limits:
    """Do as ``scores_up_to``, but ask a conditional law's parent, which knows its tails best."""
    if isinstance(marginal.source, ConditionalMarginal):
        return marginal.source._limits(values)
    return scores_up_to(marginal, values)


def _keeping_ends(shift: Map, scores: Floats) -> Floats:
    shifted = scores.copy()
    is_finite = np.isfinite(scores)
    shifted[is_finite] = shift(scores[is_finite])
    return shifted


def _floats(values: ArrayLike, name: str) -> Floats:
    return as_numbers(values, name).astype(float)
