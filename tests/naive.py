"""Slow, obvious versions of what the package computes."""

import bisect
import itertools
from fractions import Fraction

import numpy as np
from scipy import optimize, stats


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

    SCALE = 1e4  # of the probabilities, as the solver's tolerances are absolute

    def __init__(self, values, masses, corr=None, kind="pearson", max_std=None):
        cells = np.array(list(itertools.product(*(range(len(each)) for each in values))))
        self.cells = cells
        self.sums = sum(np.asarray(each)[cells[:, j]] for j, each in enumerate(values)).round(9)
        rows = [np.ones(len(cells))]
        wanted = [1.0]
        for j, p in enumerate(masses):  # each law's commonest atom then follows
            rows += [cells[:, j] == k for k in range(len(p)) if k != np.argmax(p)]
            wanted += list(np.delete(p, np.argmax(p)))
        self.scores = []
        for j, (x, p) in enumerate(zip(values, masses, strict=True)):
            feature = np.asarray(x) if kind == "pearson" else np.cumsum(p) - np.asarray(p) / 2
            centred = feature - p @ feature
            self.scores.append(centred[cells[:, j]] / np.sqrt(p @ centred**2))
        for i, j in itertools.combinations(range(len(values)), 2):
            if corr is not None and not np.isnan(corr[i][j]):
                rows.append(self.scores[i] * self.scores[j])
                wanted.append(corr[i][j])
        self._equal = np.array(rows, dtype=float), np.array(wanted)
        self.mean = sum(np.dot(x, p) for x, p in zip(values, masses, strict=True))
        self._at_most = np.empty((0, len(cells))), np.empty(0)
        if max_std is not None:
            self._at_most = ((self.sums - self.mean) ** 2)[np.newaxis], np.array([max_std**2])

    def _solve(self, costs, equal, at_most):
        """Take the tightest tolerance at which the solver does not stumble over the rare atoms."""
        arguments = costs, at_most[0], self.SCALE * at_most[1], equal[0], self.SCALE * equal[1]
        for tolerance, presolve in itertools.product([1e-9, 1e-8, 1e-7], [True, False]):
            options = {"primal_feasibility_tolerance": tolerance, "presolve": presolve}
            found = optimize.linprog(
                *arguments, options=options | {"dual_feasibility_tolerance": 1e-10}
            )
            if found.success:
                return found.x / self.SCALE
        raise AssertionError(found.message)

    def least(self, outcomes):
        """Return the probabilities of a joint law with the least mean outcome."""
        return self._solve(1.0 * outcomes, self._equal, self._at_most)

    def least_mean(self, outcomes):
        return self.least(outcomes) @ outcomes

    def _first_sum(self, holds):
        sums = np.unique(self.sums)
        return sums[bisect.bisect_left(sums, True, key=holds)]

    def worst_var(self, level):
        return self._first_sum(lambda t: self.worst_exceedance(t) <= 1 - level + 1e-10)

    def best_var(self, level):
        return self._first_sum(lambda t: self.least_mean(self.sums > t) <= 1 - level + 1e-10)

    def worst_exceedance(self, threshold):
        return -self.least_mean(-1.0 * (self.sums > threshold))

    def best_exceedance(self, threshold):
        return self.least_mean(self.sums > threshold)

    def best_es(self, level):
        best = np.inf
        for t in np.unique(self.sums[self.sums >= self.best_var(level)]):
            if t < best:
                best = min(best, t + self.least_mean((self.sums - t).clip(0)) / (1 - level))
        return best

    def worst_es(self, level):
        """Each scenario has a part in the tail, and a part outside it."""
        in_tail = np.repeat([1.0, 0.0], len(self.sums))
        rows = np.vstack([np.tile(self._equal[0], 2), in_tail])
        equal = rows, np.append(self._equal[1], 1 - level)
        gains = in_tail * np.tile(self.sums, 2)
        at_most = np.tile(self._at_most[0], 2), self._at_most[1]
        return self._solve(-gains, equal, at_most) @ gains / (1 - level)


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


def pearson_latent(first, second, corr):
    """Solve for the latent value by sums over a grid of two normal scores, to about 0.005."""
    z = np.linspace(-20, 20, 801)
    weights = stats.norm.pdf(z) * (z[1] - z[0])

    def standardized(law):
        if callable(law) or hasattr(law, "pmf"):  # light tails, which need no isf
            values = getattr(law, "ppf", law)(stats.norm.cdf(z.clip(-7, 7)))
        else:
            values = np.where(z < 0, law.ppf(stats.norm.cdf(z)), law.isf(stats.norm.sf(z)))
        centred = values - weights @ values
        return centred / np.sqrt(weights @ centred**2)

    x, y = standardized(first), standardized(second)

    def miss(rho):
        given_first = stats.norm.pdf(z, rho * z[:, np.newaxis], np.sqrt(1 - rho**2)) * (z[1] - z[0])
        return (weights * x) @ given_first @ y - corr

    return optimize.brentq(miss, -0.98, 0.98, xtol=1e-4)
