"""The one table of cases, which feeds both the report and pytest-benchmark."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from scipy import stats

import numbadep as nd
from tests import books

from . import baselines, peers
from .case import Case, Race
from .events import EVENTS
from .fits import FITS
from .joint import JOINT
from .measures import MEASURES
from .small import SMALL
from .waits import WAITS, lognormals

SEGMENTS = np.array(nd.solvency2.nonlife_premium_reserve)
AWKWARD = {
    "ties": lambda x: np.floor(4 * x),
    "heavy tails": lambda x: x**10,
    "clusters": lambda x: np.floor(x) * 1e6 + x % 1,
    "one 1e300": lambda x: np.where(x == x.max(), 1e300, x),
}


def pareto_tails(n: int, d: int) -> np.ndarray:
    tails = nd.discretize([lambda p: (0.01 * (1 - p)) ** -0.5 - 1] * d, n)
    return np.ascontiguousarray(np.random.default_rng(0).permuted(tails, axis=0))


def iman_conover(samples: np.ndarray) -> Race:
    corr = 0.25 + 0.75 * np.eye(samples.shape[1])
    return Race(
        lambda: nd.iman_conover(samples, corr, rng=1),
        lambda: baselines.iman_conover(samples, corr, np.random.default_rng(1)),
        peers.iman_conover(samples, corr),
        samples.nbytes,
    )


def rearrange(matrix: np.ndarray) -> Race:
    ours = partial(nd.rearrange, matrix, objective="maximin", tol=0, max_sweeps=10, rng=1)
    sweeps = len(ours().history)  # where we converge early, the others stop early too
    return Race(
        ours,
        lambda: baselines.rearrange(matrix, sweeps, np.random.default_rng(1)),
        peers.rearrange(matrix, sweeps) if matrix.shape[1] <= 56 else {},
        matrix.nbytes,
    )


def gammas(d: int) -> list:
    return [stats.gamma(shape) for shape in np.linspace(0.5, 6, d)]


def match_correlation() -> Race:
    samples = lognormals(200_000, 12) ** np.linspace(0.1, 0.6, 12)
    return Race(
        lambda: nd.match_correlation(samples, SEGMENTS, tol=1e-9, rng=1),
        lambda: nd.iman_conover(samples, SEGMENTS, rng=1),
        input_bytes=samples.nbytes,
    )


def nearest_correlation(d: int) -> Race:
    upper = np.triu(np.random.default_rng(0).uniform(-1, 1, (d, d)), 1)
    matrix = upper + upper.T + np.eye(d)
    return Race(
        lambda: nd.nearest_correlation(matrix),
        lambda: np.linalg.eigh(matrix),
    )


def sample_copula() -> Race:
    problem = gammas(12), SEGMENTS, 200_000
    return Race(
        lambda: nd.sample_copula(*problem, rng=1),
        lambda: baselines.sample_copula(*problem, np.random.default_rng(1)),
        peers.sample_copula(*problem),
    )


def one_parameter(name: str, copula) -> Case:
    """Race a sampler against itself under the Gaussian copula, at a Kendall's tau of a third."""

    def prepare() -> Race:
        samples = lognormals(200_000, 12)
        arguments = (samples, 0.5) if name == "iman_conover" else (gammas(12), 0.5, len(samples))
        gaussian = partial(getattr(nd, name), *arguments, rng=1)
        theta = nd.convert_correlation(0.5, "latent", "parameter", copula=copula)
        rivals = peers.pal_copula(samples, type(copula).__name__, theta)
        return Race(partial(gaussian, copula=copula), gaussian, rivals)

    return Case(f"{name}, {type(copula).__name__}", prepare, 0.5, against="Gaussian")


def allocate_capital() -> Race:
    samples = lognormals(1_000_000, 10)
    return Race(partial(nd.allocate_capital, samples), iman_conover(samples).ours)


def stress() -> Race:
    samples = lognormals(1_000_000, 10)
    means = dict(enumerate(1.05 * samples.mean(axis=0)))
    return Race(partial(nd.stress, samples, means=means), partial(nd.allocate_capital, samples))


def norta(d: int, evaluations: int) -> Race:
    laws, below = gammas(d), np.random.default_rng(0).random(evaluations)
    corr = SEGMENTS if d == 12 else 0.3
    return Race(lambda: nd.Norta(laws, corr), lambda: stats.gamma(2).ppf(below))


def block_rearrange(n: int, starts: int) -> Race:
    matrix, sweeps = np.random.default_rng(0).random((n, 10)), 2
    return Race(
        lambda: nd.block_rearrange(matrix, tol=0, max_sweeps=sweeps, starts=starts, rng=1),
        lambda: [
            baselines.block_rearrange(matrix, 511 * sweeps, np.random.default_rng(start))
            for start in range(starts)
        ],
    )


def mcmc_rearrange(chains: int) -> Race:
    matrix, steps = np.random.default_rng(0).random((10, 4)), 20_000
    return Race(
        lambda: nd.mcmc_rearrange(matrix, chains=chains, steps=steps, rng=1),
        lambda: baselines.mcmc_rearrange(matrix, chains * steps, np.random.default_rng(1)),
    )


def worst_var() -> Race:
    """The baseline gets the smallest grid, 2**15 midpoints, on which RA comes within 0.1%."""
    laws, cells = [stats.lomax(2)] * 648, 0.01 * (np.arange(2**15) + 0.5) / 2**15

    def baseline() -> float:
        grid = np.broadcast_to(laws[0].isf(cells)[:, np.newaxis], (cells.size, len(laws)))
        value = baselines.rearrange(grid, 100, np.random.default_rng(1), tol=1e-4).sum(axis=1).min()
        assert abs(value / 12301.996 - 1) < 1e-3
        return value

    return Race(lambda: nd.worst_var(laws, 0.99, rng=1), baseline)


def twelve_lines() -> list:
    return [stats.lognorm(s, scale=100 * np.exp(-s * s / 2)) for s in np.linspace(0.1, 0.6, 12)]


def mixed_laws() -> list:
    families = (
        lambda j: stats.lognorm(0.2 + 0.02 * j, scale=100),
        lambda j: stats.gamma(1 + j / 5, scale=30),
        lambda j: stats.poisson(1 + j / 3),
    )
    return [families[j % 3](j) for j in range(30)]


def with_catastrophes() -> pd.DataFrame:
    return books.table_of(books.catastrophe(40), 20_000)


def unlike_loans() -> list:
    chances = [(0.005, 0.01, 0.02, 0.03)[j % 4] for j in range(30)]
    return [stats.rv_discrete(values=([0, 1 + j % 7], [1 - p, p])) for j, p in enumerate(chances)]


def lines_and_rare_losses() -> list:
    losses = zip(np.linspace(100, 500, 25), np.linspace(0.05, 0.01, 25), strict=True)
    rare = [stats.rv_discrete(values=([0, size], [1 - p, p])) for size, p in losses]
    return [stats.lognorm(s, scale=100) for s in np.linspace(0.1, 0.5, 75)] + rare


def equal_loans(count: int, chance: float) -> list:
    return [stats.bernoulli(chance)] * count


def constrained(name: str, laws, level: float, cost: float = 5, **constraint: float) -> Case:
    """Race a constrained worst VaR against that of twelve lognormals under the segment matrix."""

    def prepare() -> Race:
        risks = laws()
        lines = twelve_lines()
        given = constraint or {"corr": risks.corr()}  # a table's own

        def ours() -> nd.Bound:
            with warnings.catch_warnings(action="ignore", category=nd.ConvergenceWarning):
                return nd.worst_var(risks, level, rng=1, **given)

        return Race(ours, lambda: nd.worst_var(lines, 0.995, corr=SEGMENTS, rng=1))

    return Case(f"worst_var, {name}", prepare, 1 / cost, against="twelve lines")


def small_search(rng: np.random.Generator) -> float:
    return nd.block_rearrange(rng.random((100, 10)), rng=rng).value


def run_experiment() -> Race:
    def study(workers: int) -> list:
        with ProcessPoolExecutor(workers) as pool:
            return list(nd.run_experiment(small_search, [{}], repeats=300, executor=pool, rng=1))

    small_search(np.random.default_rng(0))  # so that no worker compiles
    return Race(partial(study, 2), partial(study, 1))


def sized(race, data, n: int, d: int, at_least: float) -> Case:
    return Case(f"{race.__name__} {n:,} x {d}", lambda: race(data(n, d)), at_least)


def awkward(race, data, n: int, d: int, kind: str) -> Case:
    def prepare() -> Race:
        ordinary = data(n, d)
        return Race(race(AWKWARD[kind](ordinary)).ours, race(ordinary).ours)

    return Case(f"{race.__name__}, {kind}", prepare, 0.5, against="ordinary data")


CASES = [
    sized(iman_conover, lognormals, 200_000, 12, 5.5),
    sized(iman_conover, lognormals, 1_000_000, 10, 6.5),
    sized(iman_conover, lognormals, 20_000, 200, 4.5),
    sized(iman_conover, lognormals, 1_000, 5, 3),
    *SMALL,
    sized(rearrange, pareto_tails, 100_000, 8, 5.5),
    sized(rearrange, pareto_tails, 100_000, 56, 7),
    sized(rearrange, pareto_tails, 16_384, 648, 6),
    *(awkward(iman_conover, lognormals, 200_000, 12, kind) for kind in AWKWARD),
    *(awkward(rearrange, pareto_tails, 100_000, 8, kind) for kind in AWKWARD),
    Case("match_correlation to 1e-9", match_correlation, 1 / 6, against="iman_conover"),
    Case("nearest_correlation 300", partial(nearest_correlation, 300), 1 / 15, against="eigh"),
    Case("nearest_correlation 1,000", partial(nearest_correlation, 1000), 1 / 15, against="eigh"),
    Case("sample_copula, 12 gammas", sample_copula, 15),
    *(
        one_parameter(name, copula)
        for name in ("iman_conover", "sample_copula")
        for copula in (nd.Gumbel(), nd.Clayton())
    ),
    Case("allocate_capital 1,000,000 x 10", allocate_capital, 1, against="iman_conover"),
    Case("stress of ten means, 1,000,000 x 10", stress, 1 / 3, against="allocate_capital"),
    *EVENTS,
    *WAITS,
    *JOINT,
    *FITS,
    *MEASURES,
    Case("Norta, 12 gammas", partial(norta, 12, 200_000), 1, against="200,000 ppf"),
    Case("Norta, 200 gammas", partial(norta, 200, 1_000_000), 1, against="1,000,000 ppf"),
    *(
        Case(f"block_rearrange {n:,} x 10, starts={k}", partial(block_rearrange, n, k), at_least)
        for n in (1_000, 10_000)
        for k, at_least in ((1, 4), (4, 7))
    ),
    Case("mcmc_rearrange 10 x 4, 4 chains", partial(mcmc_rearrange, 4), 50),
    Case("worst_var, 648 Pareto risks", worst_var, 5),
    constrained("30 mixed laws", mixed_laws, 0.995, corr=0.25),
    constrained("40 columns with catastrophes", with_catastrophes, 0.995, cost=10),
    constrained("75 lines and 25 rare losses", lines_and_rare_losses, 0.995, cost=9, corr=0.1),
    constrained("30 unlike loans", unlike_loans, 0.999, corr=0.05),
    constrained("20 equal loans", partial(equal_loans, 20, 0.02), 0.99, corr=0.05),
    constrained("50 equal loans", partial(equal_loans, 50, 0.01), 0.99, corr=0.05),
    constrained("1,000 equal loans", partial(equal_loans, 1000, 0.049), 0.995, max_std=27.8832),
    constrained("10,000 equal loans", partial(equal_loans, 10_000, 0.049), 0.95, max_std=271.33),
    Case("run_experiment, 2 processes", run_experiment, 1.7, against="1 process"),
]
