"""Small problems: one at a time, as a stack, and from a user's own compiled loop.

Here too are the calls that should cost little more than a plainer one of ours.
NumPy runs each until it rests, by the rule that we use. On a stack it drops those that have.
"""

import itertools
from functools import partial

import numba
import numpy as np
from scipy import special, stats

import numbadep as nd
from numbadep import jit

from . import baselines
from .case import Case, Race

TOL = 1e-9
PROBLEMS = 4000
IN_TURN = 20  # matrices for a plain call, since each rests after its own number of sweeps


def rearrange_one(matrix: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    descending = np.sort(matrix.T, axis=1)[:, ::-1]
    columns = rng.permuted(np.array(matrix.T, order="C"), axis=1)
    sums = columns.sum(axis=0)
    mean = sums.mean()
    loss = np.inf
    while True:
        for column, values in zip(columns, descending, strict=True):
            sums -= column
            column[sums.argsort()] = values
            sums += column
        gaps = sums - mean
        before, loss = loss, gaps @ gaps
        if loss >= before * (1 - TOL):
            return columns.T


def smaller_blocks(d: int) -> list[np.ndarray]:
    sides = (np.arange(1, 2 ** (d - 1))[:, np.newaxis] >> np.arange(d)) & 1 == 1
    return [np.flatnonzero(side if 2 * side.sum() <= d else ~side) for side in sides]


def block_rearrange_one(matrix: np.ndarray, blocks: list, rng: np.random.Generator) -> np.ndarray:
    columns = rng.permuted(np.array(matrix.T, order="C"), axis=1)
    sums = columns.sum(axis=0)
    mean = sums.mean()
    source = np.empty(len(matrix), dtype=np.intp)
    loss = np.inf
    while True:
        for block in blocks:
            part = columns[block]
            inside = part.sum(axis=0)
            sums -= inside
            source[sums.argsort()] = inside.argsort()[::-1]
            columns[block] = part.take(source, axis=1)
            sums += inside[source]
        gaps = sums - mean
        before, loss = loss, gaps @ gaps
        if loss >= before * (1 - TOL):
            return columns.T


def until_all_rest(stack: np.ndarray, sweep, rng: np.random.Generator) -> np.ndarray:
    """``sweep`` moves ``(d, k, n)`` columns in place, given their sums and their own values."""
    ascending = np.sort(np.ascontiguousarray(stack.transpose(2, 0, 1)), axis=2)
    columns = rng.permuted(ascending, axis=2)
    rested = np.empty_like(columns)
    places = np.arange(len(stack))
    sums = columns.sum(axis=0)
    losses = np.full(len(stack), np.inf)
    while places.size:
        sweep(columns, sums, ascending)
        before, losses = losses, sums.var(axis=1)
        goes_on = losses < before * (1 - TOL)
        if not goes_on.all():
            rested[:, places[~goes_on]] = columns[:, ~goes_on]
            columns, ascending = (x.compress(goes_on, axis=1) for x in (columns, ascending))
            places, sums, losses = places[goes_on], sums[goes_on], losses[goes_on]
    return rested.transpose(1, 2, 0)


def flat_order(keys: np.ndarray) -> np.ndarray:
    """Return each last axis's order, as places in the flattened array."""
    starts = np.arange(0, keys.size, keys.shape[-1]).reshape(*keys.shape[:-1], 1)
    return keys.argsort() + starts


def sweep_columns(columns: np.ndarray, sums: np.ndarray, ascending: np.ndarray) -> None:
    for column, values in zip(columns, ascending, strict=True):
        sums -= column
        column.ravel()[flat_order(sums)] = values[:, ::-1]
        sums += column


def sweep_blocks(columns: np.ndarray, sums: np.ndarray, ascending: np.ndarray) -> None:
    source = np.empty(sums.size, dtype=np.intp)
    for block in smaller_blocks(len(columns)):
        inside = sum(columns[j] for j in block)
        sums -= inside
        source[flat_order(sums)] = flat_order(inside)[:, ::-1]
        for j in block:
            columns[j].ravel()[:] = columns[j].take(source)
            sums += columns[j]


def iman_conover_stack(stack: np.ndarray, corr: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    k, n, d = stack.shape
    ascending = np.sort(np.ascontiguousarray(stack.swapaxes(1, 2)), axis=2)
    values = special.ndtri(np.arange(1, n + 1) / (n + 1))
    scores = rng.permuted(np.tile(values / values.std(), (k, d, 1)), axis=2)
    own = np.linalg.cholesky(scores @ scores.swapaxes(1, 2) / n)
    reference = np.linalg.cholesky(corr) @ np.linalg.inv(own) @ scores
    reference.ravel()[flat_order(reference)] = ascending
    return reference.swapaxes(1, 2)


@numba.njit(parallel=True)
def in_a_loop(stack: np.ndarray) -> np.ndarray:
    rested = np.empty(stack.shape)
    for k in numba.prange(len(stack)):
        matrix = jit.rearrange(stack[k], k)
        for i in range(matrix.shape[0]):
            for j in range(matrix.shape[1]):
                rested[k, i, j] = matrix[i, j]
    return rested


def uniforms(*shape: int) -> np.ndarray:
    return np.random.default_rng(0).random(shape)


def corr_of(d: int) -> np.ndarray:
    return 0.25 + 0.75 * np.eye(d)


def plain(name: str, n: int, d: int) -> Race:
    """Both sides make a generator for each call, as a seed asks."""
    matrices = uniforms(IN_TURN, n, d)
    ours, theirs = {
        "rearrange": (nd.rearrange, rearrange_one),
        "block_rearrange": (
            nd.block_rearrange,
            partial(block_rearrange_one, blocks=smaller_blocks(d)),
        ),
        "iman_conover": (
            partial(nd.iman_conover, corr=corr_of(d)),
            partial(baselines.iman_conover, corr=corr_of(d)),
        ),
    }[name]
    return Race(
        lambda: [ours(matrix, rng=1) for matrix in matrices],
        lambda: [theirs(matrix, rng=np.random.default_rng(1)) for matrix in matrices],
    )


def stacked(name: str, n: int, d: int) -> Race:
    stack = uniforms(PROBLEMS, n, d)
    by_columns = partial(until_all_rest, stack, sweep_columns)
    ours, theirs = {
        "rearrange": (partial(nd.rearrange, stack, rng=1), by_columns),
        "jit.rearrange": (partial(in_a_loop, stack), by_columns),
        "block_rearrange": (
            partial(nd.block_rearrange, stack, rng=1),
            partial(until_all_rest, stack, sweep_blocks),
        ),
        "iman_conover": (
            partial(nd.iman_conover, stack, corr_of(d), rng=1),
            partial(iman_conover_stack, stack, corr_of(d)),
        ),
    }[name]
    return Race(ours, lambda: theirs(np.random.default_rng(1)), input_bytes=stack.nbytes)


def five_lognormals(n: int) -> Race:
    problem = [stats.lognorm(s) for s in np.linspace(0.2, 1, 5)], corr_of(5), n
    return Race(
        partial(nd.sample_copula, *problem, rng=1),
        lambda: baselines.sample_copula(*problem, np.random.default_rng(1)),
    )


def on_a_grid(n: int) -> Race:
    laws = [stats.lognorm(s) for s in np.linspace(0.2, 1, 5)]

    def by_scipy() -> np.ndarray:
        below = (np.arange(n) + 0.5) / n
        return np.array([law.ppf(below) for law in laws]).T

    return Race(partial(nd.discretize, laws, n), by_scipy)


def check_by_numpy(corr: np.ndarray) -> np.ndarray:
    """Make the same checks, but by a factor, which refuses a singular matrix."""
    is_even = np.abs(corr - corr.T).max() <= 1e-6 and np.abs(corr.diagonal() - 1).max() <= 1e-6
    if not is_even:
        raise ValueError("corr is no correlation matrix.")
    clean = (corr + corr.T) / 2
    np.fill_diagonal(clean, 1)
    np.linalg.cholesky(clean)
    return clean


def checked(d: int) -> Race:
    corr = corr_of(d)
    return Race(partial(nd.check_correlation, corr), partial(check_by_numpy, corr))


def stack_with(**options) -> Race:
    stack = uniforms(PROBLEMS, 50, 4)
    plain = partial(nd.iman_conover, samples=stack, corr=corr_of(4), rng=1)
    return Race(partial(plain, **options), plain, input_bytes=stack.nbytes)


def labelled_stack() -> Race:
    return stack_with(corr=dict.fromkeys(itertools.combinations("abcd", 2), 0.25))


def stack_of_counts() -> Race:
    counts = np.random.default_rng(0).poisson([0.7, 2, 5, 30], (PROBLEMS, 50, 4))
    return stack_with(samples=counts.astype(float), kind="spearman")


def three_groups(n: int) -> Race:
    sample = np.random.default_rng(0).lognormal(size=(n, 12))
    t = nd.StudentT(4)
    groups = {f"from {j}": nd.Hierarchy([*range(j, j + 4)], 0.5, copula=t) for j in (0, 4, 8)}
    return Race(
        partial(nd.reorder_hierarchy, sample, nd.Hierarchy(groups, 0.3, copula=t), rng=1),
        partial(nd.iman_conover, sample, corr_of(12), copula=t, rng=1),
        input_bytes=sample.nbytes,
    )


SMALL = [
    *(
        Case(f"small {name} {n:,} x {d}", partial(plain, name, n, d), at_least)
        for name, n, d, at_least in [
            ("rearrange", 10, 4, 2),
            ("rearrange", 100, 4, 2.5),
            ("rearrange", 100, 7, 2.5),
            ("block_rearrange", 10, 4, 3),
            ("block_rearrange", 100, 4, 3),
            ("iman_conover", 100, 5, 2),
            ("iman_conover", 1000, 5, 2.5),
        ]
    ),
    *(
        Case(f"small {name}, {PROBLEMS:,} of {n} x {d}", partial(stacked, name, n, d), at_least)
        for name, n, d, at_least in [
            ("rearrange", 10, 4, 5),
            ("rearrange", 100, 4, 3),
            ("block_rearrange", 20, 4, 3),
            ("iman_conover", 20, 4, 3),
            ("jit.rearrange", 10, 4, 3),
        ]
    ),
    *(
        Case(f"small sample_copula {n:,} x 5", partial(five_lognormals, n), 1)
        for n in (1000, 10_000)
    ),
    Case("small discretize 1,000 x 5", partial(on_a_grid, 1000), 1, "SciPy"),
    *(Case(f"small check_correlation {d} x {d}", partial(checked, d), 1) for d in (5, 60)),
    *(
        Case(f"small iman_conover, {PROBLEMS:,} of 50 x 4, {name}", race, 1 / 2.5, "a plain stack")
        for name, race in [
            ("spearman", partial(stack_with, kind="spearman")),
            ("t", partial(stack_with, copula=nd.StudentT(4))),
            ("labelled", labelled_stack),
        ]
    ),
    Case(
        f"small iman_conover, {PROBLEMS:,} of 50 x 4, counts",
        stack_of_counts,
        1 / 10,
        "a plain stack",
    ),
    Case("tree of 3 x 4 under a t", partial(three_groups, 1_500_000), 1 / 2.5, "iman_conover"),
]
