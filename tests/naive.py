"""Slow, obvious versions of what the package computes."""

import bisect
import itertools
from fractions import Fraction

import numpy as np
from scipy import optimize, sparse


def reorder_like(samples, reference):
    ranks = np.argsort(np.argsort(reference, axis=0, kind="stable"), axis=0)
    return np.take_along_axis(np.sort(samples, axis=0), ranks, axis=0)


def iman_conover(samples, corr, scores):
    own = np.linalg.cholesky(np.atleast_2d(np.cov(scores.T))).T
    return reorder_like(samples, scores @ np.linalg.inv(own) @ np.linalg.cholesky(corr).T)


def rearrange_sweep(matrix):
    """One sweep, for data without ties."""
    matrix = matrix.copy()
    for j in range(matrix.shape[1]):
        matrix[:, j] = reorder_like(matrix[:, j], -np.delete(matrix, j, axis=1).sum(axis=1))
    return matrix


def is_opposite(matrix, block):
    """Whether no two rows agree in the order of a block's sum and the rest's, summed exactly."""
    pairs = []
    for row in np.asarray(matrix).tolist():
        inside = sum(Fraction(row[j]) for j in block)
        pairs.append((float(inside), -float(sum(map(Fraction, row)) - inside)))
    rest = [negated for _, negated in sorted(pairs)]
    return rest == sorted(rest)


def same_values(result, given):
    """Whether each column is a permutation of its input, down to dtype and the sign of zero."""
    result, given = np.asarray(result), np.asarray(given)
    return (result.dtype, result.shape) == (given.dtype, given.shape) and all(
        sorted(map(repr, a.tolist())) == sorted(map(repr, b.tolist()))
        for a, b in zip(result.T, given.T, strict=True)
    )


def partitions(d):
    return [
        list(block) for size in range(1, d) for block in itertools.combinations(range(d - 1), size)
    ]


def all_row_sums(matrix):
    """The row sums of every arrangement, one to a row."""
    first, *others = np.asarray(matrix, dtype=float).T
    sums = first[np.newaxis]
    for column in others:
        sums = (sums[:, np.newaxis] + list(itertools.permutations(column))).reshape(-1, first.size)
    return sums


class JointLaws:
    """All joint laws of discrete risks, as a linear programme with a variable for each scenario."""

    def __init__(self, values, masses):
        cells = np.array(list(itertools.product(*(range(len(each)) for each in values))))
        self.sums = sum(np.asarray(each)[cells[:, j]] for j, each in enumerate(values)).round(9)
        self._margins = sparse.csr_array(
            np.vstack([cells[:, j] == np.arange(len(p))[:, None] for j, p in enumerate(masses)])
            * 1.0
        )
        self._masses = np.concatenate(masses)

    def least_mean(self, outcomes):
        return optimize.linprog(1.0 * outcomes, A_eq=self._margins, b_eq=self._masses).fun

    def _first_sum(self, holds):
        sums = np.unique(self.sums)
        return sums[bisect.bisect_left(sums, True, key=holds)]

    def worst_var(self, level):
        return self._first_sum(lambda t: self.least_mean(self.sums <= t) >= level - 1e-9)

    def best_var(self, level):
        return self._first_sum(lambda t: 1 - self.least_mean(self.sums > t) >= level - 1e-9)

    def best_es(self, level):
        best = np.inf
        for t in np.unique(self.sums[self.sums >= self.best_var(level)]):
            if t < best:
                best = min(best, t + self.least_mean((self.sums - t).clip(0)) / (1 - level))
        return best


def archimedean_cdf(family, theta):
    """The textbook formulas, which overflow when theta is large."""

    def cdf(*u):
        u = np.array(u)
        if family == "Gumbel":
            return np.exp(-(((-np.log(u)) ** theta).sum(axis=0) ** (1 / theta)))
        if family == "Clayton":
            return ((u**-theta).sum(axis=0) - len(u) + 1) ** (-1 / theta)
        product = np.expm1(-theta * u).prod(axis=0)
        return -np.log1p(product / np.expm1(-theta) ** (len(u) - 1)) / theta

    return cdf
