"""cdf and sf under the other copulas, against quadrature, exact sums and simulation."""

import decimal
import math

import numpy as np
import pytest
from scipy import special, stats

import numbadep as nd

from .. import books
from .test_joint_probabilities import INF, NORMAL, matrix_of, near, normals


def joint(copula, corr, d):
    return nd.JointDistribution([NORMAL] * d, corr, copula=copula)


def with_theta(copula, theta, d):
    return joint(copula, nd.convert_correlation(theta, "parameter", "latent", copula=copula), d)


def rescaled_factor(loadings, limits_at):
    """The chance that all are below limits that depend on a second normal, as the scale does."""
    shared, factor = np.arange(-9, 9, 0.04), np.arange(-12, 12, 0.1)
    limits = limits_at(shared[:, np.newaxis])[:, np.newaxis]
    room = (limits - np.outer(factor, loadings)) / np.sqrt(1 - np.square(loadings))
    return 0.004 * NORMAL.pdf(shared) @ special.ndtr(room).prod(axis=2) @ NORMAL.pdf(factor)


def t_below(loadings, df, scores):
    values = stats.t.ppf(NORMAL.cdf(scores), df)
    df = np.asarray(df)
    return rescaled_factor(
        loadings, lambda w: values * np.sqrt(stats.chi2.ppf(NORMAL.cdf(w.clip(max=8)), df) / df)
    )


def exact_above(family, theta, d, score, digits=80):
    """Include and exclude, with digits to spare."""
    with decimal.localcontext(prec=digits):
        theta, tail = decimal.Decimal(theta), decimal.Decimal(NORMAL.sf(abs(score)))
        u = 1 - tail if score > 0 else tail
        if family is nd.Gumbel:
            corners = [u ** (k ** (1 / theta)) for k in range(d + 1)]
        elif family is nd.Clayton:
            corners = [(1 + k * (u**-theta - 1)) ** (-1 / theta) for k in range(d + 1)]
        else:
            whole, part = (-theta).exp() - 1, (-theta * u).exp() - 1
            corners = [-(1 + whole * (part / whole) ** k).ln() / theta for k in range(d + 1)]
        return sum((-1) ** k * math.comb(d, k) * each for k, each in enumerate(corners))


def test_three_known_chances():
    assert with_theta(nd.Gumbel(), 1.483, 2).sf([NORMAL.isf(0.01)] * 2) == near(0.00408929, 1e-5)
    both = np.outer(NORMAL.isf([0.01, 1e-6]), [1, 1])
    assert joint(nd.StudentT(4), 0.5, 2).sf(both) == near([0.00287678, 2.53489e-7], 2e-4)


@pytest.mark.parametrize(("df", "level"), [(4, 4.5), (np.linspace(3, 8, 20), 4.1)])
def test_twenty_columns_of_a_t_at_a_hundred_millionth(df, level):
    loadings = np.linspace(0.4, 0.8, 20)
    scores = level + np.linspace(-0.3, 0.3, 20)
    true = t_below(loadings, df, -scores)
    assert 1e-9 < true < 3e-8
    assert joint(nd.StudentT(df), matrix_of(loadings), 20).sf(scores) == near(true, 5e-3)


def test_twenty_columns_of_a_gumbel_at_a_hundred_millionth():
    """With theta 2 the frailty has Levy's law, and given it the columns are independent."""
    scores = 5.2 + np.linspace(-0.3, 0.3, 20)
    frailties = np.exp(np.arange(0, 100, 0.05))
    above = -np.expm1(-np.outer(frailties, special.log_ndtr(scores) ** 2))
    true = 0.05 * (frailties * stats.levy(scale=0.5).pdf(frailties)) @ above.prod(axis=1)
    assert 3e-9 < true < 3e-8
    assert with_theta(nd.Gumbel(), 2, 20).sf(scores) == near(true, 5e-3)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_skewed_laplace_in_either_tail(side):
    loadings, skews = np.array([0.8, 0.5, -0.3]), np.array([0.7, 0.2, -0.4])
    kappas = (np.sqrt(skews**2 + 2) - skews) / np.sqrt(2)
    values = side * np.array([9.0, 7, 2])
    scores = NORMAL.ppf(stats.laplace_asymmetric(kappas, scale=np.sqrt(0.5)).cdf(values))

    def limits_at(shared):
        scales = np.sqrt(-special.log_ndtr(shared))
        return side * (skews * scales - values / scales)

    model = joint(nd.Laplace(skews), matrix_of(loadings), 3)
    found = model.sf(scores) if side > 0 else model.cdf(scores)
    assert found == near(rescaled_factor(loadings, limits_at), 1e-3)


def test_an_elliptical_with_the_radius_of_a_gaussian_or_a_t():
    loadings, scores = np.array([0.8, 0.5, 0.6, 0.3]), np.array([4, 4.5, -INF, 3])
    matrix = matrix_of(loadings)
    gaussian = joint(nd.Elliptical(stats.chi(4)), matrix, 4)
    assert gaussian.sf(scores) == near(normals(matrix).sf(scores), 2e-3)
    t = joint(nd.Elliptical(lambda p: np.sqrt(stats.f.ppf(p, 4, 3))), matrix, 4)
    assert t.sf(scores) == near(t_below(loadings, 3, -scores), 2e-3)
    with pytest.raises(ValueError, match=r"Elliptical.* within a probability of 6e-16.* StudentT"):
        t.sf([9, 0, 0, 0])


@pytest.mark.parametrize(
    ("family", "theta", "d", "score"),
    [
        (nd.Gumbel, 1.001, 13, 3),
        (nd.Gumbel, 30, 3, 12),
        (nd.Clayton, 0.1, 3, 6),
        (nd.Clayton, 1, 60, 2),
        (nd.Frank, 5, 2, 9),
        (nd.Frank, 40, 14, 0.5),
    ],
)
def test_the_side_that_has_no_formula(family, theta, d, score):
    true = float(exact_above(family, theta, d, score))
    assert with_theta(family(), theta, d).sf([score] * d) == near(true, 2e-3)
    assert with_theta(family(flip=True), theta, d).cdf([-score] * d) == near(true, 2e-3)


@pytest.mark.parametrize("d", [3, 14])
def test_a_series_system_under_a_flipped_clayton(d):
    true = float(1 - exact_above(nd.Clayton, 2, d, -6))
    assert 1 - with_theta(nd.Clayton(flip=True), 2, d).cdf([6] * d) == near(true, 5e-3)


def test_a_series_system_under_a_t():
    pair = t_below(np.sqrt([0.5, 0.5]), 4, [-6, -6])
    assert 1 - joint(nd.StudentT(4), 0.5, 2).cdf([6, 6]) == near(2 * NORMAL.sf(6) - pair, 5e-3)


@pytest.mark.parametrize("u", [0.3, 1e-20])
def test_a_negative_pair_of_frank(u):
    true = np.log1p(np.expm1(4 * u) * np.expm1(2 * u) / np.expm1(4)) / 4
    model, scores = with_theta(nd.Frank(), -4, 2), NORMAL.ppf([u, u / 2])
    assert [model.cdf(scores), model.sf(-scores)] == near([true, true], 1e-4)


def test_a_clayton_given_a_risk():
    """Given the first, the distribution function is a ratio of the generator's slopes."""
    others = with_theta(nd.Clayton(), 2, 3).given({0: -1})
    known = NORMAL.cdf(-1) ** -2
    terms = np.expm1(-2 * special.log_ndtr([0.5, -2]))
    assert others.cdf([0.5, -2]) == near((1 + terms.sum() / known) ** -1.5, 1e-9)
    terms = np.expm1(-2 * special.log_ndtr([7, 8]))
    assert others.sf([7, 8]) == near(1.5 * 2.5 * terms.prod() / known**2, 2e-4)


@pytest.mark.parametrize("copula", [nd.StudentT(3), nd.Laplace(0.5), nd.Gumbel(), nd.Frank(True)])
def test_a_point_alone_or_among_many_and_risks_left_out(copula):
    model = joint(copula, 0.5, 3)
    x = [[1, -INF, 2], [-INF, 9, -INF], [-INF] * 3, [0, INF, 0]]
    chances = model.sf(x)
    assert chances[0] == model.sf(x[0])
    assert chances == near([joint(copula, 0.5, 2).sf([1, 2]), NORMAL.sf(9), 1, 0], 3e-4)


@pytest.mark.parametrize(
    ("name", "copula"),
    list(zip(books.LAWS, [nd.StudentT(4), nd.Gumbel(), nd.Clayton(True)] * 2, strict=False)),
)
def test_the_ordinary_books(name, copula):
    laws = books.LAWS[name]()
    model = nd.JointDistribution(laws, books.CORR, copula=copula)
    x = {key: float(law.ppf(0.97)) for key, law in laws.items()}
    seen = (np.asarray(model.rvs(20_000, rng=1)) <= list(x.values())).all(axis=1).mean()
    assert model.cdf(x) == pytest.approx(seen, abs=0.013)


def test_a_t_with_a_df_for_each_column_refuses_beyond_its_scale():
    with pytest.raises(ValueError, match=r"row 1 of x is below 1e-13"):
        joint(nd.StudentT([3, 5]), 0.5, 2).sf([[1, 1], [9, 9]])


def test_a_copula_of_openturns():
    ot = pytest.importorskip("openturns")
    theirs, ours = joint(ot.ClaytonCopula(2.0), None, 2), with_theta(nd.Clayton(), 2, 2)
    x = [[1, 4.5], [-INF, 9]]
    assert theirs.sf(x) == near(ours.sf(x), 2e-3)
    with pytest.raises(ValueError, match=r"ClaytonCopula .* within a probability of 2e-10"):
        theirs.sf([7, 7])


def test_a_vine_whose_rare_column_comes_anywhere_in_its_order():
    """A vine of Clayton pairs, with these parameters, is the Clayton of three."""
    pv = pytest.importorskip("pyvinecopulib")
    first, second = (pv.Bicop(pv.BicopFamily.clayton, 0, np.array([[t]])) for t in (2.0, 2 / 3))
    vine = pv.Vinecop.from_structure(
        pv.DVineStructure([1, 3, 2]), pair_copulas=[[first, first], [second]]
    )
    theirs, ours = joint(vine, None, 3), with_theta(nd.Clayton(), 2, 3)
    x = [[-4.5, INF, -1], [0, -4.5, 0]]
    assert theirs.cdf(x) == near(ours.cdf(x), 5e-3)
    assert 1 - theirs.cdf([4] * 3) == near(1 - ours.cdf([4] * 3), 5e-3)
