"""The law of a risk once others are known, under a Gaussian copula.

Its normal score is then still normal, but has another mean and a smaller deviation.
"""

from __future__ import annotations

import functools
from dataclasses import dataclass
from typing import Any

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
from .jacobian import log_densities, log_normal_density
from .profile import probabilities
from .reading import restored_marginal
from .scores import Limits, scores_of, scores_up_to
from .tails.far_quantiles import Conditional
from .ties import has_atoms


@public
@dataclass(frozen=True, eq=False)
class ConditionalMarginal(OwnLaw):
    """The law of a risk of ``Norta.given``. It serves as a marginal anywhere.

    Attributes
    ----------
    marginal : marginal
        The risk's law before anything was known.
    score_mean, score_std : float
        Of its normal score under that law, now that others are known.

    See Also
    --------
    Norta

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

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_before"}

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

    def _quantiles(self, scores: Floats) -> Numbers:
        before = self.score_mean + self.score_std * scores.ravel()
        values = np.full(before.size, np.nan)
        is_known = ~np.isnan(before)
        below, above = (special.ndtr(side * before[is_known]) for side in (1, -1))
        values[is_known] = self._before.extended(below, above)
        return values.reshape(scores.shape)[()]

    def _standardized(self, scores_before: Floats) -> Floats:
        return (scores_before - self.score_mean) / self.score_std

    def _scores_up_to(self, values: Floats) -> Floats:
        return self._limits(values.ravel()).scores.reshape(values.shape)

    def _limits(self, values: Floats) -> Limits:
        return Limits(*map(self._standardized, limits_of(self._before, values)))

    def _logpdf(self, values: Floats) -> Floats:
        before = scores_of(self._before, values)
        inside = np.isfinite(before)
        scores = before[inside]
        of_scores = log_normal_density(self._standardized(scores)) - np.log(self.score_std)
        ratios = of_scores - log_normal_density(scores)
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
        return Conditional(name, functions, self._before, self.score_mean, self.score_std)


def limits_of(marginal: Marginal, values: Floats) -> Limits:
    """Do as ``scores_up_to``, but ask a conditional law's parent, which knows its tails best."""
    if isinstance(marginal.source, ConditionalMarginal):
        return marginal.source._limits(values)
    return scores_up_to(marginal, values)


def _floats(values: ArrayLike, name: str) -> Floats:
    return as_numbers(values, name).astype(float)
