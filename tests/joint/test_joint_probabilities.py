"""Joint cdf and sf, against orthant formulas and one-factor integrals."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import numbadep as nd
from numbadep.joint import probabilities as joint_probabilities

from .. import books

NORMAL = stats.norm()
INF = np.inf


def normals(corr, d=None):
    return nd.Norta([NORMAL] * (d or len(corr)), corr, kind="latent")


def near(value, rel):
    return pytest.approx(value, rel=rel, abs=0)


def one_factor(loadings, limits):
    """The chance that all scores are below their limits. Given the factor they are independent."""
    factor, step = np.linspace(-38, 38, 7601, retstep=True)
    room = (limits - np.outer(factor, loadings)) / np.sqrt(1 - np.square(loadings))
    return step * np.exp(NORMAL.logpdf(factor) + special.log_ndtr(room).sum(axis=1)).sum()


def matrix_of(loadings):
    return np.where(np.eye(len(loadings)), 1, np.outer(loadings, loadings))


@pytest.mark.parametrize("rho", [-1, -0.999, -0.5, 0, 0.3, 0.99999, 1])
def test_the_orthant_of_two(rho):
    model = nd.Norta([stats.expon(), stats.lognorm(1)], rho, kind="latent")
    true = np.arccos(-rho) / (2 * np.pi)
    assert model.cdf([np.log(2), 1]) == pytest.approx(true, rel=5e-4, abs=1e-15)
    assert model.sf([np.log(2), 1]) == pytest.approx(true, rel=5e-4, abs=1e-15)


@pytest.mark.parametrize("pairs", [(0.6, -0.2, 0.3), (0.5, 0.5, -0.5), (-0.5,) * 3, (1, 0.4, 0.4)])
def test_the_orthant_of_three_even_if_singular(pairs):
    a, b, c = pairs
    true = 1 / 8 + np.arcsin(pairs).sum() / (4 * np.pi)
    model = normals([[1, a, b], [a, 1, c], [b, c, 1]])
    assert model.cdf([0, 0, 0]) == pytest.approx(true, rel=5e-4, abs=1e-15)


def test_the_orthant_of_sixty():
    assert normals(0.5, 60).sf(np.zeros(60)) == near(1 / 61, 5e-3)


@pytest.mark.parametrize(("d", "level"), [(2, 4.3), (5, 3.3), (20, 2.3), (60, 1.7)])
def test_one_factor_at_a_hundred_millionth(d, level):
    loadings = np.linspace(0.4, 0.8, d)
    scores = level + np.linspace(-0.3, 0.3, d)
    true = one_factor(loadings, -scores)
    assert 3e-9 < true < 3e-8
    model = nd.Norta([stats.lognorm(1)] * d, matrix_of(loadings), kind="latent")
    assert model.sf(np.exp(scores)) == near(true, 5e-3)


def test_the_farthest_tails_and_both_signs():
    loadings = np.array([0.9, -0.6, 0.5, 0.7])
    limits = np.array([-15.0, -8, 2, -12])
    true = one_factor(loadings, limits)
    assert 0 < true < 1e-100
    assert normals(matrix_of(loadings)).cdf(limits) == near(true, 5e-4)


def test_a_determined_risk_that_decides_the_tail():
    """The third is the others' difference, and forces the first far above its own limit."""
    root = np.sqrt(0.5)
    model = normals([[1, 0, root], [0, 1, -root], [root, -root, 1]])
    second = 3.9 + (np.arange(20_000) + 0.5) * 1e-4
    true = 1e-4 * NORMAL.pdf(second) @ NORMAL.sf(second + 3 / root)
    assert model.sf([4, 3.9, 3]) == near(true, 2e-3)
    assert normals(-1, 2).sf([7, -7.5]) == near(NORMAL.sf(7) - NORMAL.sf(7.5), 1e-9)


def test_a_nearly_singular_matrix_is_nearly_the_singular_one():
    loadings = np.random.default_rng(3).normal(1, 1, (10, 3))
    singular, nearly = (
        np.corrcoef(np.hstack([columns, -columns]))
        for columns in (loadings, np.hstack([loadings, 1e-5 * np.eye(10)]))
    )
    true = normals(singular).sf(np.full(10, 3))
    assert 0 < true < 1e-8
    assert normals(nearly).sf(np.full(10, 3)) == near(true, 5e-3)


@pytest.mark.parametrize("name", books.LAWS)
def test_the_ordinary_books(name):
    laws = books.LAWS[name]()
    model = nd.Norta(laws, books.CORR, kind="latent")
    x = {key: float(law.ppf(0.9)) for key, law in laws.items()}
    above = [law.chance if type(law) is books.Rare else law.sf(x[k]) for k, law in laws.items()]
    loadings = np.full(len(laws), np.sqrt(books.CORR))
    assert model.sf(x) == near(one_factor(loadings, special.ndtri(above)), 1e-3)
    assert model.cdf(x) == near(one_factor(loadings, -special.ndtri(above)), 1e-3)


def test_weighted_data():
    data = nd.Weighted(np.array([[1.0, 5], [2, 6], [3, 7]]), [0.2, 0.3, 0.5])
    assert nd.Norta(data, 0.5, kind="latent").cdf([2, 6.5]) == near(1 / 3, 5e-4)


def test_labels_batches_and_risks_left_out():
    laws = {"count": stats.poisson(3), "size": stats.gamma(2), "fee": 5}
    model = nd.Norta(laws, 0.4)
    x = pd.DataFrame({"size": [1, -INF, 80, 1, INF], "fee": [4, 4, -INF, 5, 4], "count": 2})
    x.loc[1:2, "count"] = 60, -1
    chances = model.sf(x)
    assert chances[0] == model.sf({"fee": 4, "size": 1, "count": 2})
    assert chances[1:] == near([laws["count"].sf(60), laws["size"].sf(80), 0, 0], 1e-9)
    assert model.cdf([[2.5, INF, 5], [INF] * 3]) == near([laws["count"].cdf(2), 1], 1e-12)
    with pytest.raises(ValueError, match="x has NaN"):
        model.cdf([1, np.nan, INF])


def test_given_a_risk():
    loadings = np.array([1, 0.8, 0.6])
    laws = [NORMAL, stats.poisson(3), stats.lognorm(1)]
    others = nd.Norta(laws, matrix_of(loadings), kind="latent").given({0: 7})
    scores = np.array([NORMAL.isf(laws[1].sf(40)), 9])
    true = NORMAL.sf((scores - 7 * loadings[1:]) / [0.6, 0.8]).prod()
    assert others.sf([40, np.exp(9)]) == near(true, 1e-6)


def test_a_miss_gives_its_size(monkeypatch):
    monkeypatch.setattr(joint_probabilities, "MOST_WORK", 1)
    with pytest.warns(nd.ConvergenceWarning, match=r"of 1e-09 .* is 0\.166\d, .* off by \d.\de-0"):
        normals(0.5, 5).cdf(np.zeros(5), tol=1e-9)


def test_a_bare_quantile_function_tells_where_it_is_blind():
    model = nd.Norta([stats.expon().ppf, stats.uniform().ppf], 0, kind="latent")
    assert model.sf([[20, 0.5], [1, 1]]) == near([np.exp(-20) / 2, 0], 1e-6)
    assert model.cdf([[50, 0.5], [0, 1]]) == near([0.5, 0], 1e-9)
    with pytest.raises(ValueError, match=r"tail of marginals\[0\].* 8.9e-16.* law with cdf and sf"):
        model.sf([50, 0.5])
    model = nd.Norta([stats.expon(), stats.uniform().ppf], 0, kind="latent")
    assert model.sf([50, 0.5]) == near(np.exp(-50) / 2, 1e-6)


@pytest.mark.parametrize(
    ("d", "corr", "limit"), [(10, 0.8, 6), (3, 0.5, 5), (60, 0.3, 4), (4, 1, 3.00005)]
)
def test_a_series_system_fails_with_the_complement_of_the_cdf(d, corr, limit):
    common = np.linspace(-10, 10, 200_001)
    with np.errstate(divide="ignore"):
        own = (limit - np.sqrt(corr) * common) / np.sqrt(1 - corr)
    true = np.trapezoid(-np.expm1(d * stats.norm.logcdf(own)) * stats.norm.pdf(common), common)
    model = nd.Norta([stats.norm()] * d, corr, kind="latent")
    assert 1 - model.cdf([limit] * d) == pytest.approx(true, rel=0.005)
