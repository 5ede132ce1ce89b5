"""What is known of the dependence: some correlations, or a limit on the sum's deviation."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..._arrays import Floats, Integers
from ..._input.arrays import as_numbers
from ..._input.labels import Labels
from ..._input.matrices import is_one_number
from ..._input.options import as_number
from ..._runtime.columns import ranks_of
from ..._runtime.linalg import mean_products, standardize
from ...correlation.completion import valid_completion
from ...correlation.matrix import (
    ZERO_EIGENVALUE,
    check_range,
    factor,
    read_correlation,
    smallest_eigenvalue,
)
from ...latent.attainable import Range, marginal_range, refuse_unattainable
from ...marginals.base import Marginal
from ...marginals.moments import TooHeavy
from ...marginals.risks import Marginals
from ...marginals.tails.means import QUADRATURE_ERROR
from .cells import Cells
from .coupling import Coupling
from .features import Feature, MidRanks, Values

# Near the edge of what is attainable, a small miss buys much. So an entry may miss by this share of
# the matrix's distance from that edge, which is at most 1, and by rounding.
MISS_FOR_CLEARANCE = 1e-6
MOMENT_ROUNDING = 1e-11


@dataclass(frozen=True)
class Constraints:
    """Risks that they treat alike, and that have one law, share a *class*."""

    risks: Marginals
    class_of: Integers  # (d,)
    corr: Floats  # between two members of any two classes, or of one; NaN where that is free
    ends: Range  # of each of those
    kind: str
    clearance: float  # the distance of corr from the edge of what is attainable
    max_std: float  # infinite for none

    @property
    def has_corr(self) -> bool:
        return bool(np.isfinite(self.corr).any())

    @functools.cached_property
    def classes(self) -> list[Integers]:
        return [np.flatnonzero(self.class_of == k) for k in range(len(self.corr))]

    @functools.cached_property
    def values(self) -> dict[Marginal, Values]:
        """Each law's values, as a feature. It raises ``TooHeavy`` for an infinite variance."""
        return {marginal: Values(marginal) for marginal in self.risks.distinct}

    @functools.cached_property
    def features(self) -> dict[Marginal, Feature]:
        """What ``corr`` is the correlation of."""
        if self.kind == "pearson":
            return dict(self.values)
        return {marginal: MidRanks(marginal) for marginal in self.risks.distinct}

    @functools.cached_property
    def stds(self) -> Floats:
        """Of each risk."""
        return self.risks.columns(lambda marginal: np.array(self.values[marginal].std))

    def feature_means(self, cells: Cells) -> Floats:
        return self.features[cells.tail.marginal].means(cells)

    def matrix(self) -> Floats:
        """Return ``corr`` for all the risks."""
        matrix = self.corr[np.ix_(self.class_of, self.class_of)]
        np.fill_diagonal(matrix, 1)
        return matrix

    def are_met_by(self, coupling: Coupling) -> bool:
        if coupling.pools[0].cells.mass < 1:
            return False
        # Probability in the wrong cell counts as a miss, by how far out that cell lies.
        moved = 0.0
        for pool in coupling.pools:
            means = self.feature_means(pool.cells)
            moved = max(moved, (coupling.misfits(pool) * (1 + np.square(means))).sum())
        allowed = MISS_FOR_CLEARANCE * self.clearance + MOMENT_ROUNDING
        if not self.miss_of(coupling) + moved <= allowed:  # which NaN is not
            return False
        if self.max_std == math.inf:
            return True
        rounding = MOMENT_ROUNDING * math.hypot(*self.stds, self.max_std)
        return self.std_of(coupling) <= self.max_std + rounding

    def miss_of(self, coupling: Coupling, as_a_sample: bool = False) -> float:
        """Return the most by which a constrained correlation is missed.

        A sample of the cells' means has less variance than the laws, and so higher correlations.
        """
        if not self.has_corr:
            return 0.0
        classes = [self.class_of[pool.risks] for pool in coupling.pools]
        if any(np.ptp(each) for each in classes):  # shuffling would mix up their correlations
            return math.inf
        cells = np.ix_(*[[each[0] for each in classes]] * 2)
        if coupling.signs is None:
            achieved = self._correlations(coupling, as_a_sample)
        else:
            are_together = np.equal.outer(coupling.signs, coupling.signs)
            achieved = np.where(are_together, self.ends.upper[cells], self.ends.lower[cells])
        is_constrained = np.isfinite(self.corr[cells])
        is_constrained[np.diag_indices(len(classes))] &= [each.size > 1 for each in classes]
        return float(np.abs(achieved - self.corr[cells]).max(where=is_constrained, initial=0))

    def miss_in(self, columns: Floats) -> float:
        """Likewise for ``(d, n)`` equally likely values."""
        features = standardize(columns.copy() if self.kind == "pearson" else ranks_of(columns))
        return float(np.nanmax(np.abs(np.triu(mean_products(features) - self.matrix(), 1))))

    def _correlations(self, coupling: Coupling, as_a_sample: bool) -> Floats:
        """Return that of two risks in any two pools. Within their cells they are independent."""
        m = coupling.probabilities.size
        sizes = np.array([pool.risks.size for pool in coupling.pools])
        totals = np.empty((sizes.size, m))
        squares = np.empty(sizes.size)
        for k, pool in enumerate(coupling.pools):
            means = self.feature_means(pool.cells)
            totals[k] = coupling.sums(lambda _: means, [pool]).totals  # noqa: B023
            squares[k] = (pool.cells.masses * np.square(means)).sum()
        products = mean_products(totals * np.sqrt(m * coupling.probabilities))
        pairs = np.outer(sizes, sizes) - np.diag(sizes)
        covariances = (products - np.diag(sizes * squares)) / pairs.clip(min=1)
        return covariances / np.sqrt(np.outer(squares, squares)) if as_a_sample else covariances

    def std_of(self, coupling: Coupling) -> float:
        """Return that of the sum, with what the risks vary within their cells."""
        if coupling.signs is not None:
            lower, upper = marginal_range(self.risks, "pearson")
            matrix = np.where(np.equal.outer(coupling.signs, coupling.signs), upper, lower)
            return math.sqrt(max(float(self.stds @ matrix @ self.stds), 0))
        unit = self.stds.max()  # so that squares cannot overflow
        deviations = {}
        within_cells = 0.0
        for pool in coupling.pools:
            values = self.values[pool.cells.tail.marginal]
            means = values.means(pool.cells)
            deviations[pool.cells] = means * values.std / unit
            unseen = max(1 - (pool.cells.masses * np.square(means)).sum(), 0)
            within_cells += pool.risks.size * unseen * (values.std / unit) ** 2
        totals = coupling.sums(deviations.__getitem__).totals
        return unit * math.sqrt((coupling.probabilities * np.square(totals)).sum() + within_cells)


def read_constraints(risks: Marginals, corr: Any, kind: str, max_std: Any) -> Constraints:
    limit = math.inf if max_std is None else as_number(max_std, "max_std")
    laws = np.array(risks.index)
    free = np.full((len(risks.distinct),) * 2, np.nan)
    constraints = Constraints(risks, laws, free, Range(free, free), "pearson", 1.0, limit)
    try:
        if max_std is not None or kind == "pearson":
            constraints.stds  # noqa: B018 (it refuses a law without a variance)
    except TooHeavy as error:
        way_out = "Leave out corr and max_std, or give only corr, with kind='spearman'."
        raise ValueError(f"{error.fault} {way_out}") from None
    if corr is None:
        return constraints
    constraints = _with_corr(constraints, corr, kind)
    if max_std is None or kind == "spearman" or np.isnan(constraints.matrix()).any():
        return constraints
    std = math.sqrt(max(float(constraints.stds @ constraints.matrix() @ constraints.stds), 0))
    if std > limit * (1 + QUADRATURE_ERROR):
        raise ValueError(
            f"corr gives the sum a standard deviation of {std:.6g}, above max_std={limit:g}."
        )
    return replace(constraints, max_std=math.inf)  # which corr implies


def _with_corr(constraints: Constraints, corr: Any, kind: str) -> Constraints:
    risks = constraints.risks
    if is_one_number(corr):  # a large book then needs no matrix
        number = float(check_range(as_numbers(corr, "corr").astype(float)))
        class_of = np.array(risks.index)
        labels = risks.labels
    else:
        matrix, labels = read_correlation(corr, risks.d, risks.labels, free=True)
        class_of = _classes_of(risks.index, matrix)
    # The first and last member of each class stand for all of it.
    _, firsts = np.unique(class_of, return_index=True)
    _, from_the_end = np.unique(class_of[::-1], return_index=True)
    lasts = risks.d - 1 - from_the_end
    few = np.union1d(firsts, lasts)
    if is_one_number(corr):
        among_few = np.where(np.eye(few.size, dtype=bool), 1, number)
    else:
        among_few = matrix[np.ix_(few, few)]
    names = Labels(tuple(labels.names[j] for j in few) if labels.names else tuple(few.tolist()))
    lower, upper = marginal_range(replace(risks, index=[risks.index[j] for j in few]), kind)
    refuse_unattainable(among_few, Range(lower, upper), names)
    clearance = (
        _clearance_in_one_number(number, risks.d)
        if is_one_number(corr)
        else _clearance_in(matrix, labels)
    )

    cells = np.ix_(few.searchsorted(firsts), few.searchsorted(lasts))
    ends = Range(lower[cells], upper[cells])
    between = among_few[cells].clip(ends.lower, ends.upper)
    alone = np.flatnonzero(firsts == lasts)
    between[alone, alone] = np.nan
    from_ends = np.minimum(between - ends.lower, ends.upper - between)
    clearance = max(from_ends.min(where=np.isfinite(between), initial=clearance), 0)
    return Constraints(risks, class_of, between, ends, kind, clearance, constraints.max_std)


def _clearance_in(matrix: Floats, labels: Labels) -> float:
    """Return the smallest eigenvalue, of a completion if need be, or refuse the matrix."""
    valid = valid_completion(matrix, labels) if np.isnan(matrix).any() else matrix
    factor(valid)
    return min(smallest_eigenvalue(valid), 1)


def _clearance_in_one_number(number: float, d: int) -> float:
    clearance = min(1 - number, 1 + (d - 1) * number)
    if clearance < -ZERO_EIGENVALUE:
        factor(np.where(np.eye(d, dtype=bool), 1, number))  # which refuses it
    return clearance


def _classes_of(laws: list[int], matrix: Floats) -> Integers:
    """Number the classes. Two risks are in one if exchanging them changes nothing."""
    entries = np.nan_to_num(matrix, nan=2)
    firsts: list[int] = []
    class_of = np.empty(len(laws), dtype=np.int64)
    for j, law in enumerate(laws):
        class_of[j] = len(firsts)
        for k, first in enumerate(firsts):
            differences = entries[j] != entries[first]
            differences[[j, first]] = False
            if laws[first] == law and not differences.any():
                class_of[j] = k
        if class_of[j] == len(firsts):
            firsts.append(j)
    return class_of
