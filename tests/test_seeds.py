"""Seeded samplers give the samples that they first gave. Never rewrite the stored digests."""

import hashlib
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import numbadep as nd

LAWS = [stats.gamma(2), stats.lognorm(1), stats.poisson(3), [0.0, 0.0, 1.5, 7.0]]
COPULAS = {
    "gaussian": None,
    "t": nd.StudentT(4),
    "laplace": nd.Laplace(),
    "elliptical": nd.Elliptical(stats.uniform(1, 1)),
}


def ranks(n, d):
    return np.tile(np.arange(n), (d, 1)).T * 1.0


def tied(n, d):
    return ranks(n, d) * 7919 % 97


def digest(sample):
    """Six digits of each value, as the last ones may differ between processors."""
    fractions, exponents = np.frexp(np.ascontiguousarray(sample, dtype=float))
    whole = np.asarray(sample) % 1 == 0
    rounded = np.where(whole, sample, np.ldexp(fractions.round(6), exponents))
    return hashlib.sha256(np.ascontiguousarray(rounded, dtype="<f8").tobytes()).hexdigest()[:16]


def iman_conover(n, d, data=ranks, **options):
    return lambda: nd.iman_conover(data(n, d), 0.3, rng=1, **options)


def sample_copula(laws, n, **options):
    return lambda: nd.sample_copula(laws, 0.3, n, rng=1, **options)


CALLS = {
    "tiny": iman_conover(9, 2),
    "small": iman_conover(1000, 5),
    "ties": iman_conover(3001, 3, tied),
    "scores": iman_conover(500, 3, scores="exponential"),
    "skew": iman_conover(500, 3, copula=nd.Laplace(0.5)),
    "large": iman_conover(200_000, 12),
    "large, and long": iman_conover(1_600_000, 2),
    "large, and wide": iman_conover(2000, 200),
    "large, and wider": iman_conover(700, 330),
    "reorder_like": lambda: nd.reorder_like(
        ranks(3000, 2), np.sin(ranks(3000, 2) * [1, 2]).round(2), ties="first"
    ),
    "reorder_blocks": lambda: np.hstack(
        nd.reorder_blocks([tied(900, 2), ranks(900, 3)], 0.3, rng=1)
    ),
    "pearson": sample_copula(LAWS, 200, kind="pearson"),
    "spearman with atoms": sample_copula(LAWS, 200, kind="spearman"),
    "large draw": sample_copula(LAWS[:2], 3000),
    "lhs": sample_copula(LAWS, 200, sampler="lhs"),
    "another generator": lambda: nd.iman_conover(
        ranks(99, 2), 0.3, rng=np.random.Generator(np.random.MT19937(1))
    ),
    **{
        f"kendall, {name}": iman_conover(800, 3, kind="kendall", copula=copula)
        for name, copula in COPULAS.items()
    },
    **{
        f"spearman, {name}": iman_conover(800, 3, kind="spearman", copula=copula)
        for name, copula in COPULAS.items()
    },
    **{
        f"draw, {name}": sample_copula(LAWS, 200, copula=copula) for name, copula in COPULAS.items()
    },
}
LATER_COPULAS = {
    "gumbel": nd.Gumbel(),
    "flipped clayton": nd.Clayton(flip=True),
    "frank": nd.Frank(),
    "t with a df for each": nd.StudentT([3, 5, 9, 30]),
}
LATER_CALLS = {
    **{name: iman_conover(800, 4, copula=copula) for name, copula in LATER_COPULAS.items()},
    **{
        f"draw, {name}": sample_copula(LAWS, 200, copula=copula)
        for name, copula in LATER_COPULAS.items()
    },
    "hierarchy": lambda: nd.reorder_hierarchy(
        np.arange(900.0).reshape(300, 3) ** 2,
        nd.Hierarchy({"pair": nd.Hierarchy([0, 1], 0.5), "third": 2}, 0.3),
        rng=1,
    ),
    "kept and along": lambda: nd.reorder_hierarchy(
        np.arange(1200.0).reshape(300, 4) ** 2,
        nd.Hierarchy({"pair": nd.Hierarchy([0, 1], None), "third": 2}, 0.3),
        along={3: 2},
        rng=1,
    ),
}


def stored(file):
    return json.loads((Path(__file__).parent / "stored" / file).read_text())


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("large" in name)) for name in CALLS]
)
@pytest.mark.compiled
def test_the_sample_of_0_1_0(name):
    assert digest(CALLS[name]()) == stored("0.1.0-seeds.json")[name]


@pytest.mark.parametrize("name", LATER_CALLS)
@pytest.mark.compiled
def test_the_samples_of_later_copulas(name):
    assert digest(LATER_CALLS[name]()) == stored("later-seeds.json")[name]
