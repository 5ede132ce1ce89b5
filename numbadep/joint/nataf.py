"""The mathematics of ``Norta``, on ``(d, n)`` columns that have been read and checked.

Independent normals z become correlated scores ``lower @ z``, and each score becomes its risk's
quantile. That map is known as the Nataf transform.
"""

import numpy as np

from .._arrays import Floats
from .._input.arrays import first_place
from .._runtime.linalg import divide_lower, mix
from .._runtime.progress import tracked
from ..marginals.base import Marginal
from ..marginals.conditional import ConditionalMarginal
from ..marginals.interpolant import ScoreTable
from ..marginals.jacobian import are_in_gaps, log_densities, log_normal_density, log_slopes
from ..marginals.reading import constant, restored_marginal
from ..marginals.risks import Marginals
from ..marginals.scores import scores_of
from ..marginals.tails.far_quantiles import values_at
from ..marginals.ties import has_atoms, is_constant, ties_of
from .orthants import SINGULAR_PIVOT

UNCORRELATED = 1e-12  # a latent value this small is a rounded zero


class Nataf:
    def __init__(self, risks: Marginals, lower: Floats) -> None:
        self.risks = risks
        self.lower = lower  # the latent matrix's Cholesky factor
        self._table = ScoreTable(risks)

    def values(self, normals: Floats) -> Floats:
        """``normals`` is overwritten with the correlated scores."""
        return self._table.values(mix(self.lower, normals, normals))

    def normals(self, values: Floats) -> Floats:
        scores = self._scores(values)
        if not np.isfinite(scores).all():
            j, row = first_place(~np.isfinite(scores))
            raise ValueError(
                f"x has {values[j, row]:g} in column {self.risks.labels.of(j)}, row {row}, "
                "which is outside that marginal's support or on its very edge."
            )
        return self._uncorrelated(scores)

    def _scores(self, values: Floats) -> Floats:
        risks = tracked(range(self.risks.d), "marginals")
        return np.array([scores_of(self.risks[j], values[j]) for j in risks])

    def _uncorrelated(self, scores: Floats) -> Floats:
        if self.lower.diagonal().min() < SINGULAR_PIVOT:
            raise ValueError(
                "The latent matrix is singular, so no unique normals belong to x. Leave out the "
                "risks that the others determine."
            )
        inverse = divide_lower(np.eye(len(scores)), self.lower)
        return mix(inverse, scores, np.empty_like(scores))

    def jacobians(self, normals: Floats) -> Floats:
        """Return them as ``(n, d, d)``. ``normals`` is overwritten."""
        varying = [j for j in range(self.risks.d) if not is_constant(self.risks[j])]
        for j in varying:
            _refuse_atoms(self.risks[j], "from_normal has no Jacobian")
        values = self.values(normals)
        slopes = np.zeros(values.shape)
        for j in varying:
            slopes[j] = np.exp(log_slopes(self.risks[j], normals[j], values[j]))
        return slopes.T[:, :, np.newaxis] * self.lower

    def log_densities(self, values: Floats) -> Floats:
        for marginal in self.risks.distinct:
            _refuse_atoms(marginal, "the law has no density")
        scores = self._scores(values)
        own = np.array(
            [log_densities(self.risks[j], scores[j], values[j]) for j in range(len(values))]
        )
        is_possible = ~(own == -np.inf).any(axis=0)
        # The copula's density does not depend on the score of an independent risk.
        latent = self.lower @ self.lower.T
        scores[(np.abs(latent) > UNCORRELATED).sum(axis=1) == 1] = 0
        is_unseen = is_possible & (np.isnan(own) | ~np.isfinite(scores))
        for j in np.flatnonzero(is_unseen.any(axis=1)).tolist():
            _refuse_unless_on_an_end(self.risks[j], values[j, is_unseen[j]])
        # Toward the end of any other risk's support, it falls to zero.
        is_inside = is_possible & ~is_unseen.any(axis=0)
        scores = scores.compress(is_inside, axis=1)
        of_copula = log_normal_density(self._uncorrelated(scores)) - log_normal_density(scores)
        logs = np.full(is_inside.size, -np.inf)
        logs[is_inside] = (of_copula + own[:, is_inside]).sum(axis=0)
        return logs - np.log(self.lower.diagonal()).sum()

    def given(self, known: dict[int, float]) -> tuple[Marginals, Floats]:
        """Return the other risks' marginals and latent matrix, by a regression on the scores."""
        scores = {j: _score_of_known(self.risks[j], value) for j, value in known.items()}
        telling = [j for j in known if not is_constant(self.risks[j])]
        others = [j for j in range(self.risks.d) if j not in known]
        # The rows of the factor are the scores' coordinates, so a regression is a projection.
        basis, upper = np.linalg.qr(self.lower[telling].T)
        if np.abs(upper.diagonal()).min(initial=1) < SINGULAR_PIVOT:
            raise ValueError(
                "One of the given risks is determined by the others that are given. Leave it out."
            )
        along = self.lower[others] @ basis
        means = along @ np.linalg.solve(upper.T, [scores[j] for j in telling])
        residuals = self.lower[others] - along @ basis.T
        deviations = np.linalg.norm(residuals, axis=1)
        deviations[deviations < SINGULAR_PIVOT] = 0
        units = residuals / np.where(deviations > 0, deviations, np.inf)[:, np.newaxis]
        latent = (units @ units.T).clip(-1, 1)
        np.fill_diagonal(latent, 1)
        moved = zip(others, means.tolist(), deviations.tolist(), strict=True)
        marginals = [_conditional(self.risks[j], mean, deviation) for j, mean, deviation in moved]
        labels = self.risks.among(others).labels
        return Marginals(marginals, list(range(len(others))), labels), latent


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
            f"{marginal.name} has an atom at {value:g}, and the others' law given that has no "
            "Gaussian copula. Draw with rvs, and keep the rows that have this value."
        )
    return float(score)


def _conditional(marginal: Marginal, mean: float, deviation: float) -> Marginal:
    if is_constant(marginal) or (mean, deviation) == (0, 1):
        return marginal
    if deviation == 0:
        (value,) = values_at(marginal, np.array([mean]))
        return constant(value, marginal.name)
    return restored_marginal(ConditionalMarginal(marginal.source, mean, deviation), marginal.name)
