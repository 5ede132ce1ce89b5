"""The latent correlation that gives marginals a prescribed one, under a Gaussian copula."""

from typing import Any

import numpy as np

from .._errors import CorrelationError, warn
from .._input.arrays import as_floats
from .._input.labels import Labels
from .._input.options import check_choice
from .._kernels.compiler import Floats, Integers
from ..marginals.base import Marginal
from ..marginals.profile import probabilities
from ..marginals.reading import as_marginal
from ..marginals.risks import Marginals
from ..marginals.scores import atoms_of, rank_profile
from .attainable import BOUNDARY, unattainable
from .convert import convert
from .expansion import Expansion, Link
from .matrix import check_range, factor, factor_or_none, read_correlation
from .nearest import FLOOR, repair

KINDS = ("pearson", "spearman", "kendall", "latent")
RARE_TIES = 1e-3  # the chance of a tie up to which formulas for continuous marginals are used


def refuse_ties(marginals: list[Marginal], what: str, way_out: str) -> None:
    for marginal in marginals:
        chance = np.square(probabilities(*atoms_of(marginal))).sum()
        if chance > RARE_TIES * (1 + 1e-9):
            raise ValueError(
                f"{what} cannot be delivered, because two draws of {marginal.name} tie with "
                f"probability {chance:.2g}. {way_out}"
            )


def _rank_expansions(marginals: list[Marginal]) -> list[Expansion] | None:
    """Return the expansions of the mid-ranks, or None if no marginal has atoms."""
    atoms = [atoms_of(marginal) for marginal in marginals]
    if not any(left.size for left, _ in atoms):
        return None
    for marginal, (left, right) in zip(marginals, atoms, strict=True):
        if probabilities(left, right).max(initial=0) > 1 - 1e-14:
            marginal.refuse_constant(np.zeros(1))
    return [Expansion.of_profile(rank_profile(*each)) for each in atoms]


class Relation:
    """Between the latent values of some pairs of risks and their correlations of one kind."""

    def __init__(self, risks: Marginals, pairs: Integers, kind: str) -> None:
        check_choice(kind, "kind", KINDS)
        self._risks, self._pairs, self._kind, expansions = risks, pairs, kind, None
        if kind == "pearson":
            expansions = [Expansion.of_marginal(marginal) for marginal in risks.distinct]
        elif kind == "spearman":
            expansions = _rank_expansions(risks.distinct)
        elif kind == "kendall":
            refuse_ties(risks.distinct, "kind='kendall'", "Use 'spearman', which allows for ties.")
        self.link = None if expansions is None else Link(expansions, np.array(risks.index)[pairs])

    def latent(self, targets: Floats) -> Floats:
        if self.link is None:
            return convert(targets, self._kind, "latent", None, 2)
        latent = self.link.latent(targets, BOUNDARY)
        for p in np.flatnonzero(np.isnan(latent))[:1]:
            cell = f"[{self._risks.labels.of_pair(*self._pairs[:, p])}]"
            raise unattainable(f"corr{cell}", targets[p], *self.link.ends(p))
        return latent

    def correlation(self, latent: Floats) -> Floats:
        if self.link is None:
            return convert(latent, "latent", self._kind, None, 2)
        return self.link.correlation(latent)


def upper_pairs(d: int) -> Integers:
    return np.array(np.triu_indices(d, 1))


def from_upper(entries: Floats, d: int) -> Floats:
    """Return the symmetric matrix with a unit diagonal and these entries above it."""
    matrix, (rows, columns) = np.eye(d), upper_pairs(d)
    matrix[rows, columns] = matrix[columns, rows] = entries
    return matrix


def solve_latent(
    risks: Marginals, corr: Any, kind: str, may_repair: bool
) -> tuple[Floats, Floats, Floats]:
    """Return the latent matrix, its lower factor, and the correlation that it gives."""
    d, (target, _) = risks.d, read_correlation(corr, risks.d, risks.labels)
    pairs = upper_pairs(d)
    factor(target)
    relation = Relation(risks, pairs, kind)
    latent = from_upper(relation.latent(target[*pairs]), d)
    lower = factor_or_none(latent)
    if lower is not None:
        return latent, lower, target
    if not may_repair:
        raise CorrelationError(
            f"corr is valid as given, but after conversion from {kind!r} the latent matrix is not "
            f"positive semidefinite: its smallest eigenvalue is "
            f"{np.linalg.eigvalsh(latent)[0]:.6g}. "
            "No Gaussian copula gives these marginals this correlation. Norta(..., repair=True) "
            "comes close, through nearest_correlation, and match_correlation may reach it."
        )
    latent = repair(latent, np.ones((d, d)), floor=FLOOR).matrix
    achieved = from_upper(relation.correlation(latent[*pairs]), d)
    warn(
        "The latent matrix was indefinite and has been repaired. The correlations now miss corr by "
        f"up to {np.abs(achieved - target).max():.3g}; see .achieved.",
        UserWarning,
    )
    return latent, factor(latent), achieved


def latent_correlation(x: Any, y: Any, corr: Any, *, kind: str = "pearson") -> Any:
    """Return the Gaussian copula's correlation that gives two marginals the correlation ``corr``.

    Parameters
    ----------
    x, y : marginal
        Continuous, discrete, mixed, data or ``PolynomialNormal``.
    corr : float or array_like
        One target, or several.
    kind : {"pearson", "spearman", "kendall"}
        Pearson needs finite variances. Spearman gives ties their mean rank. Kendall is refused
        for a marginal whose draws tie with a probability above 0.001.

    Returns
    -------
    float or ndarray
        Shaped like ``corr``.

    Raises
    ------
    CorrelationError
        If a target is outside the attainable range, which the message gives.

    Examples
    --------
    >>> round(nd.latent_correlation(stats.bernoulli(0.3), stats.bernoulli(0.3), 0.5), 7)
    0.7232263
    """
    targets = check_range(as_floats(corr, "corr"))
    risks = Marginals([as_marginal(x, "x"), as_marginal(y, "y")], [0, 1], Labels(("x", "y")))
    pairs = np.repeat([[0], [1]], targets.size, axis=1)
    latent = Relation(risks, pairs, kind).latent(targets.ravel()).reshape(targets.shape)
    return latent if latent.ndim else float(latent)
