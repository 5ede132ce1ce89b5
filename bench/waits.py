"""Calls beside the core, each against the nearest plain job."""

import warnings
from functools import partial

import numpy as np
from scipy import stats

import numbadep as nd
from numbadep.copulas.fits.choice import Choice
from numbadep.copulas.fits.ranked_rows import RankedRows

from . import peers
from .case import Case, Race

T = nd.StudentT(5)
STRUCTURE = [stats.lognorm(0.15, scale=30), stats.gumbel_r(8, 1.5), stats.gamma(4, scale=1.2)]


def lognormals(n: int, d: int, seed: int = 0) -> np.ndarray:
    return np.random.default_rng(seed).lognormal(size=(n, d))


def rare_column(d: int) -> Race:
    samples = lognormals(200_000, d)
    samples[:, 0] *= np.random.default_rng(1).random(len(samples)) < 0.002
    latent = partial(nd.iman_conover, samples, 0.05, copula=T, rng=1)
    return Race(partial(latent, kind="spearman", repair=True), latent)


def all_families(n: int, d: int) -> Race:
    data = nd.sample_copula([stats.norm()] * d, 0.5, n, copula=T, rng=1)
    rivals = peers.pair_fit(data) if d == 2 else {}
    return Race(partial(nd.fit_copula, data), partial(nd.iman_conover, data, 0.5, rng=1), rivals)


def goodness() -> Race:
    """The claims have 1,500 rows, a few ties, and nearly a Gumbel copula. These are like them."""
    claims = nd.sample_copula([stats.lognorm(1.6)] * 2, 0.46, 1500, copula=nd.Gumbel(), rng=1)
    claims[:, 0] = claims[:, 0].round(2)
    choice = Choice(claims, "gumbel")
    _, model = choice.best()
    rng = np.random.default_rng(1)
    samples = [choice.rows.redrawn(model.copula, model.latent, rng).mid_ranks for _ in range(199)]
    return Race(
        partial(nd.goodness_of_fit, claims, "gumbel", n_mc_samples=199, rng=1),
        lambda: [choice.refitted("gumbel", RankedRows(each)) for each in samples],
    )


def measure(function) -> Race:
    losses = lognormals(1_000_000, 10)
    ones = np.ones(10)
    return Race(partial(function, losses, 0.995), lambda: np.quantile(losses @ ones, 0.995))


def one_point(z: list[float]) -> Race:
    model = nd.Norta(STRUCTURE, 0.3)
    ours = partial(model.from_normal, np.array(z))
    return Race(ours, partial(STRUCTURE[2].ppf, 0.3), peers.transform(model.latent, z))


def awkward_reference(change) -> Race:
    samples = lognormals(200_000, 12)
    ordinary = lognormals(200_000, 12, seed=1)
    awkward = change(ordinary)

    def ours() -> np.ndarray:
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return nd.reorder_like(samples, awkward)

    return Race(ours, partial(nd.reorder_like, samples, ordinary))


def sensitivity() -> Race:
    samples = lognormals(200_000, 60)
    calls = (
        partial(f, samples, 0.25, rng=1) for f in (nd.correlation_sensitivity, nd.iman_conover)
    )
    return Race(*calls, input_bytes=samples.nbytes)


def tree_slopes() -> Race:
    """Forty risks, of which every fifth is mostly zero, in two modules of four groups."""
    samples = lognormals(200_000, 40)
    samples[:, ::5] *= 20 * (np.random.default_rng(1).random((200_000, 8)) < 0.01)
    groups = [nd.Hierarchy(list(range(first, first + 5)), 0.3) for first in range(0, 40, 5)]
    modules = [nd.Hierarchy(dict(enumerate(groups[k::2])), 0.4) for k in range(2)]
    tree = nd.Hierarchy(dict(enumerate(modules)), 0.25)
    functions = nd.correlation_sensitivity, nd.reorder_hierarchy
    return Race(*(partial(function, samples, tree, rng=1) for function in functions))


WAITS = [
    Case("goodness_of_fit, 1,500 claims", goodness, 1 / 3, against="its refits"),
    *(
        Case(
            f"Spearman under a t, {d} columns, one rare", partial(rare_column, d), 1 / 10, "latent"
        )
        for d in (30, 60)
    ),
    Case("fit_copula 100,000 x 20", partial(all_families, 100_000, 20), 1 / 100, "iman_conover"),
    Case("fit_copula 10,000 x 2", partial(all_families, 10_000, 2), 1 / 500, "iman_conover"),
    *(
        Case(f"{function.__name__} 1,000,000 x 10", partial(measure, function), 1.2)
        for function in (nd.value_at_risk, nd.expected_shortfall, nd.scr)
    ),
    Case("from_normal, one point", partial(one_point, [0.3, -1.0, 2.0]), 1, "one ppf"),
    Case("from_normal, one far point", partial(one_point, [7.0, -1.0, 5.0]), 1, "one ppf"),
    *(
        Case(f"reorder_like, {name}", partial(awkward_reference, change), 1 / 2, "ordinary data")
        for name, change in {
            "ties": lambda x: np.floor(4 * x),
            "clusters": lambda x: np.floor(x) * 1e6 + x % 1,
        }.items()
    ),
    Case("correlation_sensitivity 200,000 x 60", sensitivity, 1 / 4, "iman_conover"),
    Case("correlation_sensitivity, a tree of 40", tree_slopes, 1 / 5, "reorder_hierarchy"),
]
