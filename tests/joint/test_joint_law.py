"""Norta's density, Jacobian and conditional laws, against the multivariate normal's."""

import pickle
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, special, stats

import numbadep as nd

SIGMAS = np.array([0.3, 1.0, 0.6])
LATENT = np.array([[1, 0.6, -0.2], [0.6, 1, 0.3], [-0.2, 0.3, 1]])
COVARIANCE = LATENT * np.outer(SIGMAS, SIGMAS)
FAR_POINTS = np.array([[0.3, -1, 2], [7, 0, 0], [0, 7, 0], [-7, 0, 0], [0, 0, -7], [4, 4, 4.0]])


def lognormals(wrap=lambda law: law):
    laws = {name: wrap(stats.lognorm(sigma)) for name, sigma in zip("abc", SIGMAS, strict=True)}
    return nd.Norta(laws, LATENT, kind="latent")


def true_logpdf(x, mean=0, covariance=COVARIANCE):
    logs = np.log(x)
    return stats.multivariate_normal(cov=covariance).logpdf(logs - mean) - logs.sum(axis=-1)


def test_the_density():
    model = lognormals()
    x = model.from_normal(np.vstack([FAR_POINTS, [20, -15, 0]]))
    np.testing.assert_allclose(
        model.logpdf(x[["c", "a", "b"]]), true_logpdf(x.to_numpy()), rtol=1e-10
    )
    assert model.pdf({"c": 3, "a": 1, "b": 2}) == pytest.approx(
        np.exp(true_logpdf(np.array([1, 2, 3])))
    )
    assert model.logpdf([[1, -1, 1], [0, 1, 1]]).tolist() == [-np.inf] * 2


def test_the_jacobian_out_to_seven():
    model = lognormals()
    jacobians = model.jacobian(FAR_POINTS)
    for z, jacobian in zip(FAR_POINTS, jacobians, strict=True):
        ahead, behind = (model.from_normal(z + side * 1e-4 * np.eye(3)) for side in (1, -1))
        np.testing.assert_allclose(jacobian, (ahead - behind).T / 2e-4, rtol=1e-6, atol=1e-12)
        np.testing.assert_array_equal(model.jacobian(z), jacobian)


def test_bare_quantile_functions_are_differentiated():
    exact, bare = lognormals(), lognormals(lambda law: law.ppf)
    np.testing.assert_allclose(
        bare.jacobian(FAR_POINTS[0]), exact.jacobian(FAR_POINTS[0]), rtol=1e-9
    )
    np.testing.assert_allclose(bare.jacobian(FAR_POINTS), exact.jacobian(FAR_POINTS), rtol=2e-3)
    x = exact.from_normal(FAR_POINTS)
    np.testing.assert_allclose(bare.logpdf(x), exact.logpdf(x), atol=2e-3)
    with pytest.raises(ValueError, match="farther out than that law gives probabilities"):
        bare.logpdf([100, 1, 1])


def test_a_density_that_is_not_the_quantiles_is_not_used():
    wide = stats.norm(0, 2)
    law = SimpleNamespace(
        ppf=lambda p: wide.ppf(p),
        cdf=lambda x: wide.cdf(x),
        sf=lambda x: wide.sf(x),
        pdf=lambda x: stats.norm.pdf(x),
    )
    assert nd.Norta([law], 0).pdf([1.0]) == pytest.approx(stats.norm(0, 2).pdf(1))


@pytest.mark.parametrize("value", [0.5, np.exp(7)])
def test_given_one_risk(value):
    others = pickle.loads(pickle.dumps(lognormals().given({"b": value})))
    slopes = COVARIANCE[[0, 2], 1] / COVARIANCE[1, 1]
    mean = slopes * np.log(value)
    covariance = COVARIANCE[np.ix_([0, 2], [0, 2])] - np.outer(slopes, COVARIANCE[1, [0, 2]])
    z = FAR_POINTS[:, :2]
    x = others.from_normal(z)
    assert list(x) == list(others.marginals) == ["a", "c"]
    np.testing.assert_allclose(np.log(x), mean + z @ np.linalg.cholesky(covariance).T, atol=1e-9)
    np.testing.assert_allclose(others.logpdf(x), true_logpdf(x.to_numpy(), mean, covariance))
    np.testing.assert_allclose(others.to_normal(x), z, atol=1e-8)
    np.testing.assert_allclose(
        np.log(others.rvs(4096, sampler="sobol", rng=1)).mean(), mean, atol=1e-3
    )
    true = stats.lognorm(np.sqrt(covariance[0, 0]), scale=np.exp(mean[0]))
    for method in ("ppf", "isf", "cdf", "sf", "pdf"):
        points = [0, 0.3, 0.9, 1]
        np.testing.assert_allclose(
            getattr(others.marginals["a"], method)(points), getattr(true, method)(points)
        )
    assert nd.worst_es([others.marginals["a"]], 0.9) == pytest.approx(
        true.expect(lb=true.ppf(0.9)) / 0.1, rel=1e-6
    )


def test_giving_in_turn_is_giving_at_once():
    model = lognormals()
    at_once = model.given(pd.Series({"c": 2, "a": 1.2}))
    in_turn = model.given({"a": 1.2}).given({"c": 2})
    assert in_turn.logpdf([3.0]) == pytest.approx(at_once.logpdf([3.0]))
    of_given, _ = integrate.quad(lambda b: np.exp(true_logpdf(np.array([1.2, b, 2]))), 0, np.inf)
    assert at_once.pdf([3.0]) == pytest.approx(model.pdf([1.2, 3, 2]) / of_given)


def test_the_others_may_have_atoms_or_be_determined():
    corr = [[1, 0.6, 1], [0.6, 1, 0.6], [1, 0.6, 1]]
    others = nd.Norta(
        [stats.norm(), stats.bernoulli(0.01), stats.expon()], corr, kind="latent"
    ).given({0: 3})
    default, twin = others.rvs(4096, sampler="sobol", rng=1).T
    assert default.mean() == pytest.approx(
        special.ndtr((1.8 + special.ndtri(0.01)) / 0.8), abs=1e-3
    )
    np.testing.assert_allclose(twin, stats.expon.isf(special.ndtr(-3)))


@pytest.mark.parametrize("kind", ["pearson", "spearman", "kendall"])
def test_a_constant_among_the_marginals(kind):
    laws = {"a": stats.lognorm(1), "k": 5, "b": stats.gamma(2)}
    model = pickle.loads(pickle.dumps(nd.Norta(laws, 0.4, kind=kind)))
    plain = nd.Norta({name: laws[name] for name in "ab"}, 0.4, kind=kind)
    assert nd.Norta(laws, 0.4).marginals == laws
    assert model.latent.loc["a"].tolist() == [1, 0, plain.latent.loc["a", "b"]]
    assert model.rvs(5, rng=1)["k"].tolist() == [5] * 5
    np.testing.assert_allclose(model.to_normal(model.from_normal([1, 9, 2])), [1, 0, 2], atol=1e-9)
    np.testing.assert_allclose(model.jacobian([1, 9, 2])[::2, ::2], plain.jacobian([1, 2]))
    assert not model.jacobian([1, 9, 2])[1].any()
    with pytest.raises(ValueError, match=r"marginals\['k'\] is constant.*given"):
        model.pdf([1, 5, 2])
    assert model.given({"k": 5}).pdf([1, 2]) == pytest.approx(plain.pdf([1, 2]))
    with pytest.warns(
        UserWarning, match=r"corr\['a', 'k'\] is 0.6, but one of the two is constant"
    ):
        nd.Norta(laws, LATENT, kind=kind)


class Stranger:
    """A lognormal with the methods of a distribution of OpenTURNS, which take and give columns."""

    def getDimension(self):
        return 1

    def isDiscrete(self):
        return False

    def getRange(self):
        return self

    def getFiniteLowerBound(self):
        return [True]

    def getFiniteUpperBound(self):
        return [False]

    def computeQuantile(self, p, tail=False):
        law = stats.lognorm(1)
        return np.nan_to_num(law.isf(p) if tail else law.ppf(p), posinf=2100.0).reshape(-1, 1)

    def computeCDF(self, column):
        return stats.lognorm(1).cdf(column[:, :1])

    def computeComplementaryCDF(self, column):
        return stats.lognorm(1).sf(column[:, :1])

    def computePDF(self, column):
        return stats.lognorm(1).pdf(column[:, :1])


def test_laws_and_functions_that_give_a_column():
    model = nd.Norta([Stranger(), Stranger().computeQuantile], 0.5)
    assert model.latent[0, 1] == pytest.approx(np.log1p(0.5 * (np.e - 1)))
    alone = nd.Norta([Stranger()], 0)
    assert alone.from_normal([12.0]) == pytest.approx(np.exp(12))
    assert alone.logpdf([np.exp(12)]) == pytest.approx(stats.lognorm(1).logpdf(np.exp(12)))


WITH_COUNT = {"size": stats.norm(), "count": stats.poisson(2)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: nd.Norta(WITH_COUNT, 0.3).logpdf([1, 1]), r"marginals\['count'\] has atoms"),
        (lambda: nd.Norta(WITH_COUNT, 0.3).jacobian([1, 1]), r"marginals\['count'\] has atoms"),
        (lambda: nd.Norta(WITH_COUNT, 0.3).given({"count": 1}), r"\['count'\] has an atom at 1"),
        (lambda: lognormals().given({"d": 1}), r"names 'd', but the risks are \['a', 'b', 'c'\]"),
        (lambda: lognormals().given({"a": -1}), "outside its support"),
        (lambda: lognormals().given(dict.fromkeys("abc", 1)), "fixes every risk"),
        (lambda: nd.Norta([stats.norm()] * 3, 1).given({0: 1, 1: 2}), "determined by the others"),
        (lambda: nd.Norta([stats.norm()] * 2, 1).pdf([1, 1]), "singular"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_points_follow_the_quantiles_whatever_was_asked_before(rng):
    laws = [stats.gamma(0.5), stats.norm(), stats.triang(0.3), stats.poisson(4), stats.t(3)]
    z = 2 * rng.standard_normal((300, 5)).clip(-2.9, 2.9)
    true = [
        np.where(c > 0, law.isf(special.ndtr(-c)), law.ppf(special.ndtr(c)))
        for law, c in zip(laws, z.T, strict=True)
    ]
    model = nd.Norta(laws, 0, kind="latent")
    one_by_one = [model.from_normal(point) for point in z[:20]]
    np.testing.assert_allclose(model.from_normal(z).T, true, rtol=1e-10, atol=1e-12)
    np.testing.assert_allclose(
        nd.Norta(laws, 0, kind="latent").from_normal(z)[:20], one_by_one, rtol=1e-14
    )


@pytest.mark.compiled
def test_a_constant_serves_other_functions_too():
    laws = [stats.uniform(), 2.0, stats.uniform()]
    assert nd.worst_var(laws, 0.9, rng=1).value == pytest.approx(3.9, rel=1e-3)
    assert nd.sample_copula(laws, 0.2, 3, rng=1)[:, 1].tolist() == [2] * 3
