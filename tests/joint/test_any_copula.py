"""Densities, transforms and conditionals under each family, against closed forms and peers."""

import pickle

import numpy as np
import pytest
from scipy import integrate, special, stats

import numbadep as nd
from tests import books

WHOLE = [
    nd.Gaussian(),
    nd.StudentT(4),
    nd.Gumbel(),
    nd.Gumbel(flip=True),
    nd.Clayton(),
    nd.Clayton(flip=True),
    nd.Frank(),
    nd.Frank(flip=True),
]
OTHERS = [nd.Laplace(), nd.Laplace([0.5, -1]), nd.StudentT([3, 9]), nd.Elliptical(stats.gamma(3))]
each_whole = pytest.mark.parametrize("copula", WHOLE, ids=repr)
LAWS = [stats.lognorm(0.5), stats.gamma(2), stats.beta(2, 3), stats.t(5), stats.weibull_max(2)]


def theta_of(copula, latent):
    return nd.convert_correlation(latent, "latent", "parameter", copula=copula)


def pair_of_peer(copula, latent):
    peer = pytest.importorskip("pyvinecopulib")
    name = {"StudentT": "student"}.get(type(copula).__name__, type(copula).__name__.lower())
    if name in ("gaussian", "student"):
        parameters = [latent, 4.0][: 1 + (name == "student")]
    else:
        parameters = [theta_of(copula, latent)]
    rotation = 180 * (getattr(copula, "flip", False) and name != "frank")
    family = getattr(peer.BicopFamily, name)
    return peer.Bicop(family=family, rotation=rotation, parameters=np.array([parameters]).T)


@pytest.mark.parametrize("n", [40, 1500])  # which are read without tables, and with them
@pytest.mark.parametrize(
    ("copula", "latent"), [*((each, 0.6) for each in WHOLE), (nd.Frank(), -0.5)], ids=repr
)
def test_pairs_agree_with_pyvinecopulib(copula, latent, n, rng):
    peer = pair_of_peer(copula, latent)
    model = nd.JointDistribution(LAWS[:2], latent, copula=copula)
    z = rng.standard_normal((n, 2))
    x = model.from_normal(z)
    u = np.column_stack([law.cdf(column) for law, column in zip(LAWS, x.T, strict=False)])
    own = LAWS[0].logpdf(x[:, 0]) + LAWS[1].logpdf(x[:, 1])
    assert model.logpdf(x) == pytest.approx(own + np.log(peer.pdf(u)), abs=1e-8)
    assert special.ndtr(z) == pytest.approx(np.column_stack([u[:, 0], peer.hfunc1(u)]), abs=1e-8)
    assert model.to_normal(x) == pytest.approx(z, abs=1e-8)


def test_ten_columns_agree_with_scipys_t(rng):
    matrix = np.corrcoef(rng.normal(size=(10, 30)))
    model = nd.JointDistribution([stats.t(3.5)] * 10, matrix, copula=nd.StudentT(3.5))
    x = model.rvs(800, rng=1)
    whole, head = (stats.multivariate_t(shape=matrix[:k, :k], df=3.5) for k in (10, 9))
    assert model.logpdf(x) == pytest.approx(whole.logpdf(x), abs=1e-8)
    for point, z in zip(x[:3], model.to_normal(x), strict=False):
        below, _ = integrate.quad(
            lambda last, first=point[:9]: whole.pdf([*first, last]) / head.pdf(first),
            -np.inf,
            point[9],
            epsabs=1e-11,
        )
        assert special.ndtr(z[9]) == pytest.approx(below, abs=1e-8)


@each_whole
def test_the_density_is_that_of_the_transform(copula, rng):
    model = nd.JointDistribution(LAWS, 0.5, copula=copula)
    z = rng.standard_normal((600, 5))
    _, log_volumes = np.linalg.slogdet(model.jacobian(z))
    expected = stats.norm.logpdf(z).sum(axis=1) - log_volumes
    assert model.logpdf(model.from_normal(z)) == pytest.approx(expected, abs=1e-6)


@each_whole
@pytest.mark.parametrize("latent", [0, 0.01, 0.95])
def test_far_points_come_back_among_many_columns(copula, latent, rng):
    model = nd.JointDistribution([stats.norm()] * 20, latent, copula=copula)
    z = rng.standard_normal((40, 20))
    z[np.arange(40), np.arange(40) // 2] = np.tile([-7, 7], 20)
    assert model.to_normal(model.from_normal(z)) == pytest.approx(z, abs=1e-6)


@each_whole
def test_draws_become_independent_normals(copula):
    model = nd.JointDistribution(LAWS[:4], 0.7, copula=copula)
    z = model.to_normal(model.rvs(4000, rng=1))
    assert min(stats.kstest(column, "norm").pvalue for column in z.T) > 1e-3
    assert np.abs(np.corrcoef(np.abs(z).T) - np.eye(4)).max() < 0.06


@each_whole
def test_given_is_the_density_over_that_of_the_known(copula):
    named = dict(zip("abcde", LAWS, strict=True))
    model = nd.JointDistribution(named, 0.6, copula=copula)
    known = {"b": 5.0, "d": -0.5}
    of_known = nd.JointDistribution({name: named[name] for name in known}, 0.6, copula=copula)
    at_once, in_turn = model.given(known), model.given({"d": -0.5}).given({"b": 5})
    x = at_once.rvs(1500, rng=1)
    expected = model.logpdf(x.assign(**known)) - of_known.logpdf(known)
    for others in (at_once, in_turn, pickle.loads(pickle.dumps(at_once))):
        assert others.logpdf(x[:50]) == pytest.approx(expected[:50], abs=1e-7)
    z = at_once.to_normal(x)
    assert min(stats.kstest(z[name], "norm").pvalue for name in z) > 1e-3


def test_draws_given_one_risk_have_the_closed_forms():
    theta = theta_of(nd.Clayton(), 0.7)
    clayton = nd.JointDistribution([stats.uniform()] * 3, 0.7, copula=nd.Clayton()).given({1: 0.1})
    u = clayton.rvs(20_000, rng=1)

    def below(*levels):
        return (1 + 0.1**theta * sum(v**-theta - 1 for v in levels)) ** (-1 / theta - 1)

    assert stats.kstest(u[:, 0], below).pvalue > 1e-3
    assert (u < [0.15, 0.2]).all(axis=1).mean() == pytest.approx(below(0.15, 0.2), abs=0.012)
    student = nd.JointDistribution([stats.t(4)] * 2, 0.5, copula=nd.StudentT(4)).given({0: 6})
    law = stats.t(5, 3, np.sqrt(0.75 * (4 + 36) / 5))
    assert stats.kstest(student.rvs(20_000, rng=1)[:, 0], law.cdf).pvalue > 1e-3
    (marginal,) = student.marginals
    assert [marginal.mean(), marginal.std()] == pytest.approx([law.mean(), law.std()], rel=1e-6)


def test_the_moments_of_a_conditional_marginal():
    laws = [stats.norm(), stats.lognorm(1), stats.bernoulli(0.1), stats.pareto(0.5)]
    lognormal, loan, heavy = nd.JointDistribution(laws, 0.6).given({0: 2}).marginals
    law = stats.lognorm(0.8, scale=np.exp(1.2))
    assert [lognormal.mean(), lognormal.std()] == pytest.approx([law.mean(), law.std()], rel=1e-7)
    p = special.ndtr((1.2 - special.ndtri(0.9)) / 0.8)
    assert [loan.mean(), loan.std()] == pytest.approx([p, np.sqrt(p * (1 - p))])
    assert heavy.mean() == heavy.std() == np.inf


@pytest.mark.parametrize("n", [1, 600])
def test_a_value_in_a_gap_has_no_normal(n):
    histogram = stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3]))()
    for law in (histogram, lambda p: 2 * p + (p > 0.5), stats.poisson(2)):
        model = nd.JointDistribution([law], 1)
        with pytest.raises(ValueError, match=r"1\.5 in column 0.*gap"):
            model.to_normal(np.full((n, 1), 1.5))
    assert nd.JointDistribution([histogram], 1).to_normal(np.full((n, 1), 2.5)) == pytest.approx(
        special.ndtri(0.75)
    )


@pytest.mark.parametrize("copula", OTHERS)
def test_the_other_families_draw_and_refuse_the_rest_by_name(copula):
    model = nd.JointDistribution([stats.norm()] * 2, 0.5, copula=copula)
    x = model.rvs(5000, rng=1)
    assert min(stats.kstest(column, "norm").pvalue for column in x.T) > 1e-3
    reordered = nd.iman_conover(x, 0.5, copula=copula, rng=1)
    assert stats.kendalltau(*x.T)[0] == pytest.approx(stats.kendalltau(*reordered.T)[0], abs=0.03)
    for call in (model.logpdf, model.to_normal, model.from_normal, lambda _: model.given({0: 1})):
        with pytest.raises(ValueError, match=f"{type(copula).__name__}.* has no"):
            call([0.0, 0.0])


@pytest.mark.parametrize("book", books.LAWS)
@pytest.mark.parametrize("copula", WHOLE[:3], ids=repr)
def test_each_book_keeps_its_laws(book, copula):
    laws = books.LAWS[book]()
    x = nd.JointDistribution(laws, books.CORR, copula=copula).rvs(4000, sampler="lhs", rng=1)
    for name, law in laws.items():
        assert law.ppf(0.9985) <= np.sort(x[name])[3996] <= law.ppf(0.9995)


@pytest.mark.parametrize(
    "copula", [nd.StudentT(3), nd.Gumbel(), nd.Clayton(flip=True), nd.Frank()], ids=repr
)
@pytest.mark.parametrize("known", [{}, {1: 0.7}])
def test_the_jacobian_is_the_slope_of_from_normal(copula, known):
    model = nd.JointDistribution([stats.norm()] * 5, 0.6, copula=copula)
    model = model.given(known) if known else model
    z = np.array([0.3, -2.5, 4, -0.8, 1.5])[len(known) :]
    ahead, behind = (model.from_normal(z + step * np.eye(z.size)) for step in (1e-4, -1e-4))
    slopes = np.asarray(ahead - behind).T / 2e-4
    np.testing.assert_allclose(model.jacobian(z), slopes, rtol=1e-5, atol=1e-7)
