import numpy as np
import pytest
from scipy import stats

from numbadep.marginals.guide_table import GuideTable
from numbadep.marginals.interpolant import score_map
from numbadep.marginals.reading import as_marginal

SCORES = np.sort(np.append(np.random.default_rng(0).normal(size=30_000), np.linspace(-8, 8, 999)))


def exact(law):
    return np.where(SCORES < 0, law.ppf(stats.norm.cdf(SCORES)), law.isf(stats.norm.sf(SCORES)))


def quick(marginal):
    return score_map(as_marginal(marginal, "x"), 10**6)(SCORES)


@pytest.mark.parametrize(
    "law",
    [
        stats.gamma(0.05),
        stats.gamma(3, loc=1e6),
        stats.beta(0.5, 0.5),
        stats.lognorm(3, scale=1e-200),
        stats.pareto(0.2),
        stats.t(1),
        stats.triang(0.3),
        stats.laplace_asymmetric(2),
        stats.rv_histogram(([3, 0, 1, 5], [0, 1, 2, 3, 9]), density=False),
    ],
)
def test_error_support_and_order(law):
    values, expected = quick(law), exact(law)
    allowed = 1e-9 * np.maximum(np.abs(expected), law.ppf(0.75) - law.ppf(0.25))
    assert (np.abs(values - expected) <= allowed).all()
    assert law.support()[0] <= values.min() <= values.max() <= law.support()[1]
    assert (np.diff(values[np.abs(SCORES) < 4]) >= 0).all()


@pytest.mark.parametrize(
    "law",
    [
        stats.bernoulli(0.3),
        stats.poisson(1000, loc=0.5),
        stats.nbinom(2, 0.01),
        stats.randint(0, 10**12),
        stats.rv_discrete(values=([-1.5, 0, 7], [0.2, 0.5, 0.3]))(loc=1),
    ],
)
def test_discrete_laws_stay_exact(law):
    inner = np.abs(SCORES) < 3.5  # beyond, SciPy's own inverses are at the mercy of rounding
    expected = law.ppf(stats.norm.cdf(SCORES[inner]))
    np.testing.assert_array_equal(quick(law.ppf)[inner], expected)
    np.testing.assert_allclose(quick(law)[inner], expected, rtol=1e-7, atol=0)
    assert (law.pmf(quick(law)) > 0).all()


def test_a_slow_function_is_called_seldom():
    calls = []

    def quantile(p):
        calls.append(p.size)
        return stats.gamma(2).ppf(p)

    assert np.isfinite(quick(quantile)).all()
    assert sum(calls) < SCORES.size / 10


@pytest.mark.parametrize("count", [0, 1, 7, 3000])
def test_a_staircase_finds_what_a_search_does(rng, count):
    edges = np.sort(np.round(3 * rng.standard_normal(count), 2))
    scores = np.concatenate([edges, np.nextafter(edges, np.inf), 3 * rng.standard_normal(5000)])
    found = GuideTable(edges).look_up(np.arange(count + 1.0), scores)
    np.testing.assert_array_equal(found, edges.searchsorted(scores))
