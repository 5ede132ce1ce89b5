"""The mathematics of a ``JointDistribution``, on ``(d, n)`` columns that have been checked.

Independent normals become the copula's normal scores, and each score becomes its risk's quantile.
That is the Rosenblatt transform, which for the Gaussian copula bears the name of Nataf.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._arrays import Floats
from .._input.arrays import first_place
from .._runtime.progress import tracked
from ..copulas.base import Copula
from ..copulas.gaussian import GAUSSIAN
from ..copulas.laws.base import Remainder
from ..copulas.laws.normal import NormalLaw
from ..marginals.base import Marginal
from ..marginals.conditional import ConditionalMarginal
from ..marginals.interpolant import Map, ScoreTable, score_map, score_maps
from ..marginals.jacobian import are_in_gaps, log_slopes
from ..marginals.reading import constant, restored_marginal
from ..marginals.risks import Marginals
from ..marginals.scores import scores_of
from ..marginals.tabulated import MANY_CALLS
from ..marginals.tails.far_quantiles import values_at
from ..marginals.tails.precision import SCORE_LIMIT
from ..marginals.ties import has_atoms, is_constant, ties_of
from ..marginals.value_table import ValueTable

IN_CACHE = 2**14  # points, whose temporaries stay in the cache


class Others(NamedTuple):
    """The risks that are left when some are known."""

    risks: Marginals
    copula: Copula
    latent: Floats
    condition: tuple[float, ...]


class Transform:
    def __init__(
        self,
        risks: Marginals,
        copula: Copula,
        latent: Floats,
        lower: Floats,
        condition: tuple[float, ...],
    ) -> None:
        self.risks = risks
        family = copula if risks.d > 1 else GAUSSIAN
        self.law = family._score_law(latent, lower, condition)
        self._copula = GAUSSIAN if isinstance(self.law, NormalLaw) else family
        self._latent = latent
        self._condition = condition
        self._table = ScoreTable(risks)
        self._quick_maps: dict[int, Map] = {}
        self._are_discrete = {k for k, law in enumerate(risks.distinct) if law.steps is not None}
        self._value_tables = [ValueTable(marginal) for marginal in risks.distinct]

    def _quick_map(self, k: int) -> Map:
        if k not in self._quick_maps:
            # A draw of the tail has rows out to the very limit in every pilot.
            self._quick_maps[k] = score_map(self.risks.distinct[k], MANY_CALLS, SCORE_LIMIT)
        return self._quick_maps[k]

    def drawn_values(self, scores: Floats) -> Floats:
        """Return the risks at random scores, which are overwritten."""
        n = scores.shape[1]
        if n > IN_CACHE:  # a long draw pays for cells as fine as a rough quantile function needs
            return self._mapped(scores, score_maps(self.risks, n).__getitem__)
        if not self._are_discrete:
            return self._table.values(scores)
        return self._mapped(scores, self._map_for_few)

    def _map_for_few(self, k: int) -> Map:
        """No polynomial follows the many jumps of a discrete law."""
        if k in self._are_discrete:
            return self._quick_map(k)
        return functools.partial(self._table.of_law, k)

    def values_of_normals(self, normals: Floats) -> Floats:
        """Return the risks at the law's own normals, for a caller that comes back many times."""
        return self._mapped(self.law.scores(normals), self._quick_map)

    def _mapped(self, scores: Floats, map_of: Callable[[int], Map]) -> Floats:
        for column, k in zip(scores, self.risks.index, strict=True):
            column[:] = map_of(k)(column)
        return scores

    def values(self, normals: Floats) -> Floats:
        """``normals`` may be overwritten."""
        return _in_parts(lambda part: self._table.values(self.law.from_normal(part)), normals)

    def normals(self, values: Floats) -> Floats:
        scores = np.empty_like(values)
        for j in tracked(range(self.risks.d), "marginals"):
            scores[j] = self._value_tables[self.risks.index[j]].scores(values[j])
        if not np.isfinite(scores).all():
            j, row = first_place(~np.isfinite(scores))
            raise ValueError(
                f"x has {values[j, row]:g} in column {self.risks.labels.of(j)}, row {row}, "
                "which is outside that marginal's support, in a gap of it, or on its very edge."
            )
        return _in_parts(self.law.to_normal, scores)

    def jacobians(self, normals: Floats) -> Floats:
        """Return them as ``(n, d, d)``. ``normals`` is overwritten."""
        varying = [j for j in range(self.risks.d) if not is_constant(self.risks[j])]
        for j in varying:
            _refuse_atoms(self.risks[j], "from_normal has no Jacobian")
        of_scores = self.law.jacobians(normals)
        scores = self.law.from_normal(normals)
        values = self._table.values(scores)
        slopes = np.zeros(values.shape)
        for j in varying:
            slopes[j] = np.exp(log_slopes(self.risks[j], scores[j], values[j]))
        return slopes.T[:, :, np.newaxis] * of_scores

    def log_densities(self, values: Floats) -> Floats:
        for marginal in self.risks.distinct:
            _refuse_atoms(marginal, "the law has no density")
        return _in_parts(self._log_densities, values)

    def _log_densities(self, values: Floats) -> Floats:
        scores, own = np.empty((2, *values.shape))
        for j, k in enumerate(self.risks.index):
            scores[j], own[j] = self._value_tables[k].scores_and_log_densities(values[j])
        scores[self.law.are_independent()] = 0  # the copula's density does not depend on those
        if np.isfinite(scores).all() and np.isfinite(own).all():
            return self.law.log_densities(scores) + own.sum(axis=0)
        is_possible = ~(own == -np.inf).any(axis=0)
        is_unseen = is_possible & (np.isnan(own) | ~np.isfinite(scores))
        for j in np.flatnonzero(is_unseen.any(axis=1)).tolist():
            _refuse_unless_on_an_end(self.risks[j], values[j, is_unseen[j]])
        # On the end of any other risk's support, it is taken to be zero.
        is_inside = is_possible & ~is_unseen.any(axis=0)
        logs = np.full(is_inside.size, -np.inf)
        logs[is_inside] = self.law.log_densities(scores.compress(is_inside, axis=1))
        logs[is_inside] += own[:, is_inside].sum(axis=0)
        return logs

    def given(self, known: dict[int, float]) -> Others:
        """A constant tells nothing of its own score, so it is only left out."""
        scores = {j: _score_of_known(self.risks[j], value) for j, value in known.items()}
        telling = {j: score for j, score in scores.items() if not is_constant(self.risks[j])}
        left = [j for j in range(self.risks.d) if j not in telling]
        kept = [k for k, j in enumerate(left) if j not in known]
        unchanged = Remainder(self._latent, [()] * self.risks.d, self._condition)
        latent, shifts, condition = self.law.given(telling) if telling else unchanged
        marginals = [_conditional(self.risks[left[k]], self._copula, shifts[k]) for k in kept]
        labels = self.risks.among([left[k] for k in kept]).labels
        risks = Marginals(marginals, list(range(len(kept))), labels)
        return Others(
            risks, self._copula._after(len(telling)), latent[np.ix_(kept, kept)], condition
        )


def _in_parts(function: Map, columns: Floats) -> Floats:
    """Apply a function of points to so many at a time that memory stays in proportion."""
    n = columns.shape[1]
    if n <= IN_CACHE:
        return function(columns)
    parts = np.array_split(columns, -(-n // IN_CACHE), axis=1)
    return np.concatenate([function(part.copy()) for part in tracked(parts, "points")], axis=-1)


def _refuse_atoms(marginal: Marginal, consequence: str) -> None:
    if is_constant(marginal):
        raise ValueError(
            f"{marginal.name} is constant, so {consequence}. Fix it at its value with given(), "
            "which returns the law of the others."
        )
    if has_atoms(marginal):
        raise ValueError(
            f"{marginal.name} has atoms (values with a probability of their own, as counts and "
            f"data have), so {consequence}. Give it a continuous law; PolynomialNormal.from_pwm "
            "fits one to data."
        )


def _refuse_unless_on_an_end(marginal: Marginal, values: Floats) -> None:
    inside = values[~np.isin(values, [marginal.end(-1), marginal.end(1)])]
    if inside.size:
        raise ValueError(
            f"x has {inside[0]:g} for {marginal.name}, which is farther out than that law gives "
            "probabilities, so the density there is unknown. Give it a law with cdf, sf and logpdf."
        )


def _score_of_known(marginal: Marginal, value: float) -> float:
    values = np.array([value])
    (score,) = scores = scores_of(marginal, values)
    if not np.isfinite(score) or are_in_gaps(marginal, scores, values).any():
        raise ValueError(
            f"{marginal.name} cannot be given as {value:g}, which is outside its support or on its "
            "very edge."
        )
    ties = ties_of(marginal)
    is_an_atom = ((ties.left < score) & (score < ties.right)).any()
    if is_an_atom and not is_constant(marginal):
        raise ValueError(
            f"{marginal.name} has an atom at {value:g}, and the others' law given that is of no "
            "family here. Draw with rvs, and keep the rows that have this value."
        )
    return float(score)


def _conditional(marginal: Marginal, copula: Copula, shift: tuple[float, ...]) -> Marginal:
    if is_constant(marginal) or shift in ((), (0, 1)):
        return marginal
    low, high = copula._shift(*shift).before(np.array([-1.0, 1.0]))
    if low == high:
        (value,) = values_at(marginal, np.array([low]))
        return constant(value, marginal.name)
    if copula._has_normal_scores:
        law = ConditionalMarginal(marginal.source, score_mean=shift[0], score_std=shift[1])
    else:
        law = ConditionalMarginal._shifted(marginal.source, copula, shift)
    return restored_marginal(law, marginal.name)
