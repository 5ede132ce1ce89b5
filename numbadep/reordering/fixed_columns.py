"""A reference that leaves some columns in their rows, and arranges the others round them.

The fixed columns' own normal scores take the place of shuffled ones, and their own correlations
that block of the latent matrix. Iman and Conover's step then gives those scores back, and makes
each other column a regression on them, plus noise. The fixed columns may have any copula, so no
formula tells the rank correlations that result. They are measured, and the miss is corrected.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._arrays import Flags, Floats, Integers, Rows
from .._errors import CorrelationError, warn
from .._input.arrays import first_place
from .._input.labels import NO_LABELS, Labels
from .._input.matrices import LabelledMatrix, is_one_number
from .._runtime.columns import (
    mid_ranks,
    orders_at_random,
    orders_of,
    ranks_of,
    scatter_columns,
    sorted_copy,
)
from .._runtime.linalg import cholesky, correlations_of, divide_lower, mean_products, mix
from ..copulas.base import Copula
from ..copulas.gaussian import GAUSSIAN
from ..copulas.reference import NEARLY_SINGULAR, copy_to_partners
from ..correlation.matrix import factor, factor_or_none, read_correlation
from ..correlation.repair import FLOOR, repair_matrix
from ..latent.misses import NEAR_ENOUGH, SLIGHT, describe_miss, out_of_reach, refuse_or_warn
from ..latent.solve import TiedRisks, curves_of_sample
from ..marginals.profile import normals_between
from ..marginals.ties import ties_of_columns
from .reference import normal_scores, shuffled_scores, swap_steps

CORRECTIONS = 8  # of the latent matrix, at most; one is usually enough
LONGEST_STEP = 0.15  # of a latent value, in one correction
SAMPLING_ERRORS = 3  # of one over root n, by which chance may move a rank correlation
DATA_ERRORS = 4  # likewise, for the most of all the fixed columns' pairs
COMPARED_ROWS = 1_000_000  # pairs of rows, which give Kendall's tau to about 0.001

# Drawing the scores behind tied values:
LEAST_EIGENVALUE = 1e-3  # of the matrix that the sweeps assume, or they would hardly move
LEFT_OF_THE_START = 0.01  # the sweeps go on until they remember no more of it than this share
MOST_SWEEPS = 20


def with_one_in_place(
    reference: Floats, j: int, column: Floats, rng: np.random.Generator
) -> Floats:
    """Move whole rows of a reference, until its column ``j`` has the ranks of the given one."""
    (own_rows,) = orders_at_random(column[np.newaxis].copy(), rng)
    (reference_rows,) = orders_of(reference[j : j + 1])
    rows = np.empty_like(own_rows)
    rows[own_rows] = reference_rows
    return reference.take(rows, axis=1)


def _hidden_scores(columns: Floats, rng: np.random.Generator) -> Floats:
    """Return ``(d, n)`` standardised normal scores that have the columns' ranks.

    A value that ties stands for a range of scores. Ranking it at random would weaken its dependence
    on the other columns. So it is drawn given their scores under a Gaussian copula, by Gibbs'
    method.
    """
    d, n = columns.shape
    scores = _scores_in(orders_at_random(columns.copy(), rng))
    ties = [each.if_they_matter("spearman") for each in ties_of_columns(columns)]
    tied = [j for j in range(d) if not ties[j].are_absent]
    if not tied:
        return scores
    curves = curves_of_sample(TiedRisks(ties, list(range(d)), NO_LABELS, n), "spearman", GAUSSIAN)
    # Two rare events that never met would get -1, so a sampling error is taken off.
    spearman = correlations_of(ranks_of(columns))
    shrunk = spearman - spearman.clip(-(n**-0.5), n**-0.5)
    np.fill_diagonal(shrunk, 1)
    latent = curves.latent(shrunk)
    valid = repair_matrix(latent, np.ones((d, d)), floor=LEAST_EIGENVALUE).matrix
    precision = np.linalg.inv(valid).astype(float)
    ranges = {j: _ranges_of_scores(columns[j]) for j in tied}
    for _ in range(_count_sweeps(precision[np.ix_(tied, tied)])):
        for j in tied:
            spread = precision[j, j] ** -0.5
            means = scores[j] - np.einsum("j,jn->n", precision[j], scores) * spread**2
            low, high = (ranges[j] - means) / spread
            _, draws = normals_between(low, high, rng.random(n))
            scores[j] = means + spread * draws
    return _scores_in(orders_of(scores))


def _scores_in(orders: Rows) -> Floats:
    d, n = orders.shape
    return scatter_columns(np.tile(normal_scores(n), (d, 1)), orders)


def _count_sweeps(precision: Floats) -> int:
    """A sweep remembers about the share of a score's variance that the other tied ones explain."""
    explained = 1 - 1 / (precision.diagonal() * np.linalg.inv(precision).diagonal()).max()
    if explained <= LEFT_OF_THE_START:
        return 1
    return min(math.ceil(math.log(LEFT_OF_THE_START) / math.log(explained)), MOST_SWEEPS)


def _ranges_of_scores(column: Floats) -> Floats:
    """Return the lowest and the highest score that each value stands for, as two rows."""
    _, places, counts = np.unique(column, return_inverse=True, return_counts=True)
    edges = special.ndtri(np.append(0, np.cumsum(counts)) / column.size)
    return np.array([edges[places], edges[places + 1]])


def _kendall(ranks: Floats, shuffle: Integers) -> Floats:
    """Tau-b is the correlation of the signs of the differences between rows. Take some of those."""
    d, n = ranks.shape
    shuffled = ranks.take(shuffle, axis=1)
    products = np.zeros((d, d))
    for shift in range(1, min(math.ceil(COMPARED_ROWS / n), n - 1) + 1):
        products += mean_products(np.sign(shuffled - np.roll(shuffled, shift, axis=1)))
    lengths = np.sqrt(products.diagonal().clip(min=1 / n))
    return np.where(np.eye(d), 1, products / np.outer(lengths, lengths)).clip(-1, 1)


def _not_redundant(own: Floats) -> list[int]:
    """Return the columns that, under this matrix, are no combination of those before them."""
    kept: list[int] = []
    for j in range(len(own)):
        _, rank = cholesky(own[np.ix_([*kept, j], [*kept, j])], NEARLY_SINGULAR)
        if rank > len(kept):
            kept.append(j)
    return kept


class _Arranged(NamedTuple):
    reference: Floats
    achieved: Floats  # its correlations, of the kind that was asked for
    is_repaired: bool


class _Arranger:
    """Holds the random numbers still, while the latent matrix is corrected."""

    def __init__(
        self, columns: Floats, is_fixed: Flags, kind: str, copula: Copula, rng: np.random.Generator
    ) -> None:
        d, n = columns.shape
        self._kind = kind
        self._ascending_ranks = mid_ranks(sorted_copy(columns))
        self.varies = self._ascending_ranks[:, 0] < self._ascending_ranks[:, -1]
        self.swap_steps = swap_steps(self._ascending_ranks)
        self._scores = np.zeros((d, n))
        self._scores[is_fixed] = _hidden_scores(columns[is_fixed], rng)
        own = copula._latent_of(self._scores[is_fixed])
        kept = _not_redundant(own)
        regressors = np.flatnonzero(is_fixed)[kept]
        self._free = np.flatnonzero(~is_fixed)
        self._order = np.append(regressors, self._free)
        given = self._scores[regressors]
        self._own = own[np.ix_(kept, kept)]
        # Each column, as a combination of those in the order.
        self._loadings = np.eye(d)[:, self._order]
        self._loadings[is_fixed, : len(kept)] = np.linalg.solve(self._own, own[kept]).T
        scores, own_factor = shuffled_scores("normal", (self._free.size, n), rng, beside=given)
        whitening = divide_lower(np.eye(len(scores)), own_factor)
        self._independent = mix(whitening, scores, out=scores)
        copula._condition_on(given, self._own, self._independent, rng)
        self._shuffle = rng.permutation(n) if kind == "kendall" else None

    def attempt(self, latent: Floats) -> _Arranged:
        k = len(self._own)
        matrix = latent[np.ix_(self._order, self._order)]
        matrix[:k, :k] = self._own
        is_repaired = factor_or_none(matrix) is None
        if is_repaired:
            is_own = np.zeros(matrix.shape, dtype=bool)
            is_own[:k, :k] = True
            matrix = repair_matrix(matrix, np.ones(matrix.shape), is_own, FLOOR).matrix
        mixed = mix(factor(matrix), self._independent, np.empty_like(self._independent))
        copy_to_partners(mixed, matrix)
        reference = self._scores.copy()
        reference[self._free] = mixed[k:]
        if self._kind == "latent":
            achieved = self._loadings @ matrix @ self._loadings.T
        else:
            ranks = scatter_columns(self._ascending_ranks, orders_of(reference))
            shuffle = self._shuffle
            achieved = correlations_of(ranks) if shuffle is None else _kendall(ranks, shuffle)
        return _Arranged(reference, achieved, is_repaired)


def _read_target(corr: Any, labels: Labels, are_both_fixed: Flags) -> LabelledMatrix:
    """One number is for the pairs that can move."""
    target, labels = read_correlation(corr, len(are_both_fixed), labels, free=True)
    if is_one_number(corr):
        target[are_both_fixed] = np.nan
    is_missing = np.isnan(target) & ~are_both_fixed
    if is_missing.any():
        raise CorrelationError(
            f"corr[{labels.of_pair(*first_place(is_missing))}] is missing (NaN), and only pairs of "
            "fixed columns may be. Write the fixed columns' own correlations into corr, and "
            "complete_correlation then fills in the rest."
        )
    return LabelledMatrix(target, labels)


def _corrected(
    arranger: _Arranger, target: Floats, is_aimed_at: Flags, to_latent: Callable[[Floats], Floats]
) -> _Arranged:
    """Add each miss to the latent value, and return the best attempt.

    A pair of rare events moves in jumps. So a step is at most half the last, once it turns back.
    """

    def miss_of(attempt: _Arranged) -> float:
        return float(np.abs(attempt.achieved - target)[is_aimed_at].max(initial=0))

    wanted = to_latent(np.where(is_aimed_at, target, np.eye(len(target))))
    latent = wanted
    best = attempt = arranger.attempt(latent)
    steps = np.zeros_like(latent)
    longest = np.where(is_aimed_at, LONGEST_STEP, 0)
    for _ in range(CORRECTIONS):
        if miss_of(best) <= NEAR_ENOUGH:
            break
        gaps = wanted - to_latent(attempt.achieved)
        longest = np.where(gaps * steps < 0, np.abs(steps) / 2, longest)
        steps = gaps.clip(-longest, longest)
        latent = (latent + steps).clip(-1, 1)
        attempt = arranger.attempt(latent)
        best = min(best, attempt, key=miss_of)
    return best


def reference_round_fixed(
    columns: Floats,
    fixed: list[int],
    risks: TiedRisks,
    corr: Any,
    kind: str,
    copula: Copula,
    repair: bool,
    rng: np.random.Generator,
) -> Floats:
    """Return a reference for the other columns, beside the ``fixed`` ones as they stand."""
    d, n = columns.shape
    is_fixed = np.isin(range(d), fixed)
    are_both_fixed = np.outer(is_fixed, is_fixed)
    copula._check_not_parameter(corr)
    target, labels = _read_target(corr, risks.labels, are_both_fixed)
    arranger = _Arranger(columns, is_fixed, kind, copula, rng)
    both_vary = np.outer(arranger.varies, arranger.varies)
    is_aimed_at = both_vary & ~are_both_fixed
    curves = curves_of_sample(risks, kind, copula)
    best = _corrected(arranger, target, is_aimed_at, curves.latent)

    sampling_error = 1 / math.sqrt(n)
    of_one_swap = np.outer(arranger.swap_steps, arranger.swap_steps)
    is_ruled_out = best.is_repaired and all(each.are_absent for each in risks.ties)
    by_chance = sampling_error * (1 if is_ruled_out else SAMPLING_ERRORS)
    allowed = NEAR_ENOUGH if kind == "latent" else of_one_swap.clip(max(SLIGHT, by_chance))
    is_missed = is_aimed_at & (np.abs(best.achieved - target) > allowed)
    if is_missed.any():
        missed = np.where(is_missed, target, np.nan)
        faults = out_of_reach(missed, curves, labels) or [
            "Beside the fixed columns as they are, the others do not reach all of corr."
        ]
        refuse_or_warn(faults, best.achieved, missed, labels, repair)
    # The data tell little of the latent value of rare events.
    data_errors = of_one_swap / sampling_error if kind == "latent" else sampling_error
    differs = np.abs(best.achieved - target) > np.maximum(DATA_ERRORS * data_errors, SLIGHT)
    differs &= both_vary & are_both_fixed
    if differs.any():
        gap = describe_miss(best.achieved, np.where(differs, target, np.nan), labels)
        warn(
            f"The fixed columns keep their own correlations, which {gap} Give the data's own "
            "value there.",
            UserWarning,
        )
    return best.reference
