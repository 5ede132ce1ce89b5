"""A law's Pearson or Spearman target, under copulas other than the Gaussian."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests import books
from tests.strategies import slow

T = nd.StudentT(4)
UNLIKE = [stats.lognorm(1), stats.norm(), stats.poisson(0.5)]


def law(marginals, corr, copula, kind="pearson", **options):
    return nd.JointDistribution(marginals, corr, kind=kind, copula=copula, **options)


@pytest.mark.parametrize(
    ("marginal", "copula"), [(stats.t(4), T), (stats.laplace(), nd.Laplace())], ids=["t", "Laplace"]
)
def test_an_elliptical_law_has_its_latent_matrix(marginal, copula):
    corr = np.array([[1, 0.9, -0.3], [0.9, 1, 0], [-0.3, 0, 1]])
    assert law([marginal] * 3, corr, copula).latent == pytest.approx(corr, abs=1e-4)


def test_a_skewed_laplace_adds_its_drift_to_the_covariance():
    skew = 0.5
    marginal = stats.laplace_asymmetric((np.sqrt(skew**2 + 2) - skew) / np.sqrt(2))
    model = law([marginal] * 2, (0.3 + skew**2) / (1 + skew**2), nd.Laplace(skew))
    assert model.latent[0, 1] == pytest.approx(0.3, abs=1e-4)


@pytest.mark.parametrize("constants", [0, 3])
def test_a_chi_radius_gives_lognormals_their_gaussian_value(constants):
    marginals = [stats.lognorm(1.5)] * 2 + [7.0] * constants
    model = law(marginals, 0.4, nd.Elliptical(stats.chi(len(marginals))))
    assert np.expm1(2.25 * model.latent[0, 1]) / np.expm1(2.25) == pytest.approx(0.4, abs=1e-4)


def test_data_under_a_chi_radius_are_as_under_norta():
    data = np.random.default_rng(1).lognormal(size=(500, 2))
    found = law(data, 0.5, nd.Elliptical(stats.chi(2))).latent
    assert found == pytest.approx(nd.Norta(data, 0.5).latent, abs=1e-4)


def gumbel_cdf(u, v, theta):
    return np.exp(-(((-np.log(u)) ** theta + (-np.log(v)) ** theta) ** (1 / theta)))


def flipped_clayton_cdf(u, v, theta):
    return u + v - 1 + ((1 - u) ** -theta + (1 - v) ** -theta - 1) ** (-1 / theta)


def frank_cdf(u, v, theta):
    return -np.log1p(np.expm1(-theta * u) * np.expm1(-theta * v) / np.expm1(-theta)) / theta


@pytest.mark.parametrize(
    ("copula", "cdf", "kind", "corr"),
    [
        (nd.Gumbel(), gumbel_cdf, "pearson", 0.2),
        (nd.Clayton(flip=True), flipped_clayton_cdf, "spearman", 0.2),
        slow(nd.Frank(), frank_cdf, "pearson", -0.05),
    ],
)
def test_two_events_have_the_correlation_of_their_copula(copula, cdf, kind, corr):
    p, q = 0.3, 0.04
    model = law([stats.bernoulli(p), stats.bernoulli(q)], corr, copula, kind)
    theta = nd.convert_correlation(model.latent[0, 1], "latent", "parameter", copula=copula)
    covariance = cdf(1 - p, 1 - q, theta) - (1 - p) * (1 - q)
    assert covariance / np.sqrt(p * (1 - p) * q * (1 - q)) == pytest.approx(corr, abs=5e-5)


@pytest.mark.parametrize("kind", ["spearman", "kendall"])
@pytest.mark.parametrize("copula", [T, nd.Gumbel()])
def test_ranks_without_ties_follow_the_copula_alone(copula, kind):
    expected = nd.convert_correlation(0.5, kind, "latent", copula=copula)
    assert law(UNLIKE[:2], 0.5, copula, kind).latent[0, 1] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("book", "copula", "kind"),
    [
        ("counts", T, "pearson"),
        slow("counts", nd.StudentT([3, 5, 8, 20, 4]), "spearman"),
        slow("counts", nd.Elliptical(stats.uniform(1, 1)), "pearson"),
        slow("smooth", nd.Laplace(), "pearson"),
        slow("cliff below", T, "pearson"),
        slow("catastrophe", T, "spearman"),
        slow("loans", T, "pearson"),
    ],
)
def test_a_large_sample_has_the_target(book, copula, kind):
    corr = {"counts": 0.3, "catastrophe": 0.02}.get(book, 0.05)  # rare events allow little
    sample = law(books.LAWS[book](), corr, copula, kind).rvs(2**18, sampler="sobol", rng=1)
    found = np.corrcoef((sample.rank() if kind == "spearman" else sample).T)
    assert np.abs(found - corr)[np.triu_indices(len(found), 1)].mean() < 0.004


def test_sample_copula_takes_a_pearson_target():
    sample = nd.sample_copula(UNLIKE, 0.0, 2**16, kind="pearson", copula=T, sampler="sobol", rng=1)
    assert np.corrcoef(sample.T) == pytest.approx(np.eye(3), abs=0.015)


def test_a_target_out_of_reach_is_refused_with_the_range():
    with pytest.raises(nd.CorrelationError, match=r"\[-0.090100, 0.665755\]"):
        law([stats.lognorm(1), stats.lognorm(2)], 0.7, T, repair=True)


def test_one_parameter_cannot_suit_unlike_marginals():
    with pytest.raises(nd.CorrelationError, match=r"one parameter.*repair=True"):
        law(UNLIKE, 0.4, nd.Gumbel())


@pytest.mark.slow
def test_the_nearest_law_has_what_it_says():
    with pytest.warns(UserWarning, match="one parameter"):
        model = law(UNLIKE, 0.4, nd.Gumbel(), repair=True)
    sample = model.rvs(2**18, sampler="sobol", rng=1)
    assert np.corrcoef(sample.T) == pytest.approx(model.achieved, abs=0.005)
    assert law(UNLIKE, model.achieved, nd.Gumbel()).latent == pytest.approx(model.latent)


@pytest.mark.parametrize("corr", [0.0, 1.0])
def test_the_ends_are_exact(corr):
    assert law([stats.uniform()] * 3, corr, nd.Clayton()).latent[0, 1] == corr


@pytest.mark.parametrize(
    ("copula", "kind"),
    [
        (T, "pearson"),
        (nd.Gumbel(), "kendall"),
        (nd.Clayton(), "spearman"),
        slow(nd.StudentT([30, 3, 9]), "pearson"),
        slow(nd.Laplace([2, 0.5, 0]), "spearman"),
    ],
)
def test_a_constant_leaves_the_others_their_target(copula, kind):
    model = law([5.0, stats.expon(), stats.norm()], 0.5, copula, kind)
    sample = pd.DataFrame(model.rvs(2**15, sampler="sobol", rng=1))
    assert (sample[0] == 5).all()
    assert sample[[1, 2]].corr(kind).iloc[0, 1] == pytest.approx(0.5, abs=0.005)


@pytest.mark.parametrize(
    ("marginal", "copula", "kind", "message"),
    [
        (stats.poisson(3), T, "kendall", "tie with probability"),
        (stats.norm(), nd.StudentT([3, 9]), "kendall", "StudentT.*Use 'spearman'"),
        (stats.pareto(2.1), T, "pearson", "too heavy"),
        (stats.lognorm(1), nd.Elliptical([1, 2, 5]), "pearson", "without atoms"),
    ],
)
def test_what_cannot_be_done_is_refused(marginal, copula, kind, message):
    with pytest.raises(ValueError, match=message):
        law([marginal] * 2, 0.5, copula, kind)
