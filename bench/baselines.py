"""What a good NumPy programmer would write: contiguous columns, running sums, BLAS."""

import numpy as np
from scipy import linalg, special


def iman_conover(samples: np.ndarray, corr: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    n, d = samples.shape
    columns = np.array(samples.T, order="C")
    columns.sort(axis=1)
    values = special.ndtri(np.arange(1, n + 1) / (n + 1))
    scores = np.tile(values / values.std(), (d, 1))
    for column in scores:
        rng.shuffle(column)
    own = np.linalg.cholesky(scores @ scores.T / n)
    mixing = linalg.solve_triangular(own.T, np.linalg.cholesky(corr).T, check_finite=False).T
    reference = mixing @ scores
    for column, ascending in zip(reference, columns, strict=True):
        column[np.argsort(column)] = ascending
    return reference.T


def rearrange(
    matrix: np.ndarray, sweeps: int, rng: np.random.Generator, tol: float = -np.inf
) -> np.ndarray:
    """Maximise the smallest row sum, until a sweep gains no more than the share ``tol``."""
    columns = np.array(matrix.T, order="C")
    descending = np.ascontiguousarray(np.sort(columns, axis=1)[:, ::-1])
    for column in columns:
        rng.shuffle(column)
    sums = columns.sum(axis=0)
    smallest = sums.min()
    for _ in range(sweeps):
        for column, values in zip(columns, descending, strict=True):
            sums -= column
            column[np.argsort(sums)] = values
            sums += column
        before, smallest = smallest, sums.min()
        if smallest - before <= tol * abs(before):
            break
    return columns.T


def sample_copula(
    marginals: list, corr: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    columns = special.ndtr(np.linalg.cholesky(corr) @ rng.standard_normal((len(corr), n)))
    for column, marginal in zip(columns, marginals, strict=True):
        column[:] = marginal.ppf(column)
    return columns.T
