import itertools
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import numbadep as nd
from tests import naive

COPULAS = {
    "gaussian": None,
    "t": nd.StudentT(4),
    "gumbel": nd.Gumbel(),
    "clayton": nd.Clayton(),
    "frank": nd.Frank(),
    "flipped_gumbel": nd.Gumbel(flip=True),
    "flipped_clayton": nd.Clayton(flip=True),
}


def simulated(family, corr, n, d):
    return nd.sample_copula([stats.lognorm(2)] * d, corr, n, copula=COPULAS[family], rng=3)


def pseudo_observations(data):
    return stats.rankdata(data, axis=0) / (len(data) + 1)


@pytest.mark.slow
def test_the_insurance_claims(shared):
    fit = nd.fit_copula(pd.read_csv(shared / "data/loss_alae.csv")[["loss", "alae"]])
    assert (fit.family, fit.copula) == ("gumbel", nd.Gumbel())
    published = {
        "gumbel": (1.4417, 206.57),
        "flipped_clayton": (0.7785, 201.72),
        "frank": (3.0748, 172.05),
        "clayton": (0.5062, 93.11),
    }
    for family, (theta, loglik) in published.items():
        assert fit.candidates[family].parameter == pytest.approx(theta, abs=6e-5)
        assert fit.candidates[family].loglik == pytest.approx(loglik, abs=0.006)


@pytest.mark.slow
def test_the_stock_indices(shared):
    """With its matrix from Kendall's tau, a t has 7.167 degrees of freedom and 2019.23."""
    prices = pd.read_csv(shared / "data/eustockmarkets.csv")[["DAX", "SMI", "CAC", "FTSE"]]
    fit = nd.fit_copula(np.log(prices).diff().dropna(), "t")
    assert fit.parameter == pytest.approx(7.167, abs=fit.standard_error / 2)
    assert 2019.23 < fit.loglik < 2021
    assert fit.corr.loc["DAX", "SMI"] == pytest.approx(0.6619, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("family", COPULAS)
def test_known_copulas_are_found_again(family):
    fit = nd.fit_copula(simulated(family, 0.6, 4000, 4))
    assert fit.family.removeprefix("equal_") == family or fit.parameter > 50
    assert np.min(fit.corr) == pytest.approx(0.6, abs=0.04)
    assert family != "t" or fit.parameter == pytest.approx(4, abs=0.6)
    assert [each.aic for each in fit.candidates.values()] == sorted(
        each.aic for each in fit.candidates.values()
    )


@pytest.mark.slow
@pytest.mark.parametrize("family", ["gumbel", "clayton", "frank"])
@pytest.mark.parametrize(("tau", "d"), [(0.97, 3), (0.3, 60)])
def test_strong_dependence_and_many_columns(family, tau, d):
    fit = nd.fit_copula(simulated(family, np.sin(np.pi / 2 * tau), 2000, d), family)
    assert 1 - 2 / np.pi * np.arcsin(fit.corr) == pytest.approx(1 - tau, rel=0.1)


@pytest.mark.parametrize("family", ["gumbel", "clayton", "frank"])
def test_the_likelihood_is_that_of_the_distribution_function(family):
    data = simulated(family, 0.5, 40, 3)
    fit = nd.fit_copula(data, family)
    cdf, step = naive.archimedean_cdf(family.capitalize(), fit.parameter), 2e-4
    points = pseudo_observations(data)
    corners = np.array(list(itertools.product([-1, 1], repeat=3)))
    masses = sum(signs.prod() * cdf(*(points + step * signs).T) for signs in corners)
    assert fit.loglik == pytest.approx(np.log(masses / (2 * step) ** 3).sum(), abs=2e-3)
    assert fit.aic == 2 - 2 * fit.loglik


def test_elliptical_likelihoods():
    data = pd.DataFrame(simulated("t", -0.5, 200, 2), columns=["a", "b"])
    fits = pickle.loads(pickle.dumps(nd.fit_copula(data))).candidates
    scores = stats.norm.ppf(pseudo_observations(data))

    def loss(rho):
        joint = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).logpdf(scores).sum()
        return stats.norm.logpdf(scores).sum() - joint

    best = optimize.minimize_scalar(loss, bounds=(-0.9, 0.9))
    assert fits["gaussian"].corr.loc["a", "b"] == pytest.approx(best.x, abs=1e-5)
    assert fits["gaussian"].loglik == pytest.approx(-best.fun)
    df = fits["t"].parameter
    points = stats.t(df).ppf(pseudo_observations(data))
    joint = stats.multivariate_t(shape=fits["t"].corr, df=df).logpdf(points).sum()
    assert fits["t"].loglik == pytest.approx(joint - stats.t(df).logpdf(points).sum())
    assert fits["frank"].parameter < -2
    for fit in fits.values():
        assert list(nd.sample_copula(data, fit.corr, 9, copula=fit.copula)) == ["a", "b"]


def test_doubts_are_said(rng):
    data = simulated("gaussian", -0.5, 200, 2)
    with pytest.warns(UserWarning, match="no better than independence"):
        nd.fit_copula(data, "gumbel")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (np.arange(9.0)[:, np.newaxis], "two columns"),
        (np.eye(3), r"more rows.*family=\['equal_gaussian'"),
        ([[1, 5], [2, 5], [3, 5]], "column 1, is constant"),
        ([[1, 2], [2, 4], [3, 9]], "repeats or mirrors"),
    ],
)
def test_clear_errors(data, message):
    with pytest.raises(ValueError, match=message):
        nd.fit_copula(data)
