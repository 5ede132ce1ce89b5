"""The sweep's baselines: each job in a few lines of NumPy and SciPy, with no checks."""

import itertools

import numpy as np
from scipy import linalg, optimize, special, stats

import numbadep as nd

from .. import baselines

NODES, NODE_WEIGHTS = special.roots_hermitenorm(48)
NODE_WEIGHTS /= NODE_WEIGHTS.sum()


def generator() -> np.random.Generator:
    return np.random.default_rng(1)


def reorder(values: np.ndarray, reference: np.ndarray) -> np.ndarray:
    ascending = np.sort(np.ascontiguousarray(values.T), axis=1)
    result = np.empty_like(ascending)
    for column, own, keys in zip(result, ascending, reference.T, strict=True):
        column[np.argsort(keys)] = own
    return result.T


def normals(corr: np.ndarray, n: int, sampler: str = "random") -> np.ndarray:
    if sampler == "random":
        independent = generator().standard_normal((len(corr), n))
    else:
        engine = stats.qmc.Sobol if sampler == "sobol" else stats.qmc.LatinHypercube
        independent = special.ndtri(engine(len(corr), rng=1).random(n)).T
    return (np.linalg.cholesky(corr) @ independent).T


def scores(copula: nd.Copula | None, corr: np.ndarray, n: int) -> np.ndarray:
    """Draw rows with the copula's ranks. One-parameter families cost as Clayton's frailty does."""
    rng = generator()
    if isinstance(copula, nd.Gumbel | nd.Clayton | nd.Frank):
        return (rng.gamma(2, size=n) / rng.standard_exponential((len(corr), n))).T
    if isinstance(copula, nd.Gaussian | None):
        return normals(corr, n)
    return normals(corr, n) / np.sqrt(rng.chisquare(5, (n, 1)) / 5)


def uniforms(copula: nd.Copula | None, corr: np.ndarray, n: int) -> np.ndarray:
    drawn = scores(copula, corr, n)
    if isinstance(copula, nd.Gumbel | nd.Clayton | nd.Frank):
        return (1 + 1 / drawn) ** -2
    return special.ndtr(drawn) if copula is None else special.stdtr(5, drawn)


def quantiles(laws: list, below: np.ndarray) -> np.ndarray:
    return np.array([law.ppf(column) for law, column in zip(laws, below.T, strict=True)]).T


def probabilities(laws: list, points: np.ndarray) -> np.ndarray:
    return np.array([law.cdf(column) for law, column in zip(laws, points.T, strict=True)]).T


def resample(values: np.ndarray, below: np.ndarray) -> np.ndarray:
    places = (below * len(values)).astype(np.intp)
    return np.take_along_axis(np.sort(values, axis=0), places, axis=0)


def correlation(values: np.ndarray, kind: str) -> np.ndarray:
    if kind == "kendall":
        taus = np.eye(values.shape[1])
        for i, j in zip(*np.triu_indices_from(taus, 1), strict=True):
            taus[i, j] = taus[j, i] = stats.kendalltau(values[:, i], values[:, j]).statistic
        return taus
    return np.corrcoef((stats.rankdata(values, axis=0) if kind == "spearman" else values).T)


def correlations_of_splits(values: np.ndarray, kind: str, count: int) -> np.ndarray:
    inside = generator().permuted([np.arange(values.shape[1]) % 2.0] * count, axis=1)
    sums = np.array([inside @ values.T, (1 - inside) @ values.T])
    first, second = sums.argsort().argsort() if kind == "spearman" else sums
    first, second = (each - each.mean(axis=1, keepdims=True) for each in (first, second))
    return np.vecdot(first, second) / np.sqrt(np.vecdot(first, first) * np.vecdot(second, second))


def adjust(draw, corr: np.ndarray, kind: str, rounds: int) -> np.ndarray:
    """Draw, measure and move the latent matrix by the miss, so many times."""
    latent = corr
    for _ in range(rounds):
        sample = draw(latent)
        latent = latent + corr - correlation(sample, kind)
        if np.linalg.eigvalsh(latent)[0] <= 0:
            latent = corr
    return sample


def latent_matrix(quantile_functions: list, corr: np.ndarray) -> np.ndarray:
    """Solve each pair's Hermite series by Brent's method."""
    values = np.array(
        [ppf(special.ndtr(NODES).clip(1e-15, 1 - 1e-15)) for ppf in quantile_functions]
    )
    degrees = np.arange(1, 24)
    basis = special.eval_hermitenorm(degrees[:, np.newaxis], NODES)
    terms = values @ (basis * NODE_WEIGHTS).T / np.sqrt(special.factorial(degrees))
    terms /= np.linalg.norm(terms, axis=1, keepdims=True)
    latent = np.eye(len(corr))
    for i, j in zip(*np.triu_indices_from(corr, 1), strict=True):
        series = np.polynomial.Polynomial([-corr[i, j], *(terms[i] * terms[j])])
        latent[i, j] = latent[j, i] = optimize.brentq(series, -1, 1)
    return latent


def extreme_correlations(values: np.ndarray, kind: str) -> np.ndarray:
    ascending = np.sort(values, axis=0)
    return correlation(np.hstack([ascending, ascending[::-1]]), kind)


def tail_rows(totals: np.ndarray, level: float, weights: np.ndarray | None = None) -> np.ndarray:
    """Return the rows from the VaR up, with that of the VaR first."""
    if weights is None:
        rank = int(np.ceil(level * len(totals))) - 1
        return np.argpartition(totals, rank)[rank:]
    order = np.argsort(totals)
    below = np.cumsum(weights[order])
    return order[np.searchsorted(below, level * below[-1]) :]


def tail(totals: np.ndarray, level: float) -> np.ndarray:
    rank = int(np.ceil(level * len(totals))) - 1
    return np.partition(totals, rank)[rank:]


def row_sums(values: np.ndarray) -> np.ndarray:
    return values @ np.ones(values.shape[-1])


def distorted(totals: np.ndarray) -> np.ndarray:
    """Return the weights that Wang's transform gives the rows."""
    above = np.arange(len(totals), -1, -1) / len(totals)
    weights = np.empty(len(totals))
    weights[np.argsort(totals)] = -np.diff(special.ndtr(special.ndtri(above) + 0.5))
    return weights


def allocation(values: np.ndarray, level: float, weights: np.ndarray | None = None) -> list:
    """The stand-alone figures, and the tail's means with errors from ten sections of the rows."""
    means = np.average(values, axis=0, weights=weights)
    alone = [column[tail_rows(column, level, weights)[0]] for column in values.T]
    totals = row_sums(values)
    sections = [slice(None), *(slice(k, None, 10) for k in range(10))]
    shares = []
    for rows in sections:
        chosen = tail_rows(totals[rows], level, None if weights is None else weights[rows])
        shares.append(values[rows][chosen].mean(axis=0) - means)
    return [alone, shares[0], np.std(shares[1:], axis=0)]


def tilt(column: np.ndarray, mean: float) -> np.ndarray:
    def miss(slope: float) -> float:
        return np.average(column, weights=np.exp(slope * column)) - mean

    weights = np.exp(optimize.brentq(miss, -1, 1) * column)
    return weights / weights.sum()


def adaptive_ra(quantile_functions: list, low: float, high: float, side: int) -> float:
    """Rearrange the cells' two ends, and double the grid until they agree to 0.1%."""
    for n in 2 ** np.arange(8, 16):
        edges = np.linspace(low, high, n + 1).clip(0.1 / n, 1 - 0.1 * (1 - low) / n)
        grid = side * np.array([ppf(edges) for ppf in quantile_functions]).T
        left, right = (
            baselines.rearrange(ends, 100, generator(), tol=1e-5).sum(axis=1).min()
            for ends in (grid[:-1], grid[1:])
        )
        if abs(right - left) <= 1e-3 * abs(right):
            break
    return side * left


def nearest_matrix(matrix: np.ndarray, fixed: np.ndarray, floor: float = 0.0) -> np.ndarray:
    """Higham's alternating projections, with Dykstra's correction."""
    current, correction = matrix, np.zeros_like(matrix)
    while True:
        shifted = current - correction
        values, vectors = np.linalg.eigh(shifted)
        valid = (vectors * values.clip(floor)) @ vectors.T
        correction = valid - shifted
        current = np.where(fixed, matrix, valid)
        if np.abs(current - valid).max() < 1e-9:
            return current


def nearest_under_weights(matrix: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The alternating direction method of multipliers."""
    valid, multipliers, squares = matrix, np.zeros_like(matrix), weights**2
    while True:
        near = (squares * matrix + valid - multipliers) / (squares + 1)
        np.fill_diagonal(near, 1)
        values, vectors = np.linalg.eigh(near + multipliers)
        before, valid = valid, (vectors * values.clip(0)) @ vectors.T
        multipliers = multipliers + near - valid
        if max(np.abs(near - valid).max(), np.abs(valid - before).max()) < 1e-9:
            return valid


def completion(known: np.ndarray) -> np.ndarray:
    """Regress each risk on those whose correlation with it is known, until nothing changes."""
    is_given = ~np.isnan(known) & ~np.eye(len(known), dtype=bool)
    matrix, change = np.nan_to_num(known), np.inf
    while change > 1e-10:
        before = matrix.copy()
        for j, given in enumerate(is_given):
            slopes = linalg.solve(matrix[np.ix_(given, given)], known[given, j])
            matrix[j] = matrix[:, j] = matrix[:, given] @ slopes
            matrix[j, j] = 1
        change = np.abs(matrix - before).max()
    return matrix


def flattest_of_three(matrix: np.ndarray) -> float:
    first, second, third = matrix.T
    sums = np.sort(first + np.array(list(itertools.permutations(second))), axis=1)
    return (sums + np.sort(third)[::-1]).var(axis=1).min()
