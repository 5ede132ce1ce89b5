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


def annual_losses(
    losses: np.ndarray, rates: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    """A count for each event and a year for each occurrence: faster than drawing the events."""
    occurrences = np.repeat(losses, rng.poisson(n * rates))
    return np.bincount(rng.integers(n, size=occurrences.size), occurrences, minlength=n)


def sample_copula(
    marginals: list, corr: np.ndarray, n: int, rng: np.random.Generator
) -> np.ndarray:
    columns = special.ndtr(np.linalg.cholesky(corr) @ rng.standard_normal((len(corr), n)))
    for column, marginal in zip(columns, marginals, strict=True):
        column[:] = marginal.ppf(column)
    return columns.T


def _random_block(d: int, rng: np.random.Generator) -> np.ndarray:
    """Return the columns of the smaller block of a uniform partition."""
    inside = (rng.integers(1, 2 ** (d - 1)) >> np.arange(d)) & 1 == 1
    return np.flatnonzero(inside if 2 * inside.sum() <= d else ~inside)


def block_rearrange(matrix: np.ndarray, moves: int, rng: np.random.Generator) -> np.ndarray:
    columns = rng.permuted(np.array(matrix.T, order="C"), axis=1)
    sums, source = columns.sum(axis=0), np.empty(len(matrix), dtype=np.intp)
    for _ in range(moves):
        block = _random_block(len(columns), rng)
        part = columns[block]
        inside = part.sum(axis=0)
        sums -= inside
        source[np.argsort(sums)] = np.argsort(inside)[::-1]
        columns[block] = part.take(source, axis=1)
        sums += inside[source]
    return columns.T


def mcmc_rearrange(matrix: np.ndarray, steps: int, rng: np.random.Generator) -> np.ndarray:
    columns = np.array(matrix.T, order="C")
    (d, n), sums = columns.shape, columns.sum(axis=0)
    blocks = [_random_block(d, rng) for _ in range(256)]
    draws = zip(
        rng.integers(256, size=steps), rng.gumbel(size=(steps, n)), rng.random(steps), strict=True
    )
    mean, source = sums.mean(), np.empty(n, dtype=np.intp)
    best, lowest = columns.copy(), (loss := sums.var())
    for pick, noise, chance in draws:
        part = columns[blocks[pick]]
        inside = part.sum(axis=0)
        rest = sums - inside
        source[(noise * (0.7 * loss**0.5) - rest).argsort()] = inside.argsort()
        proposed = rest + inside[source]
        offer = (deviations := proposed - mean) @ deviations / n
        if chance * offer < loss:
            columns[blocks[pick]], sums, loss = part.take(source, axis=1), proposed, offer
            if loss < lowest:
                best, lowest = columns.copy(), loss
    return best.T
