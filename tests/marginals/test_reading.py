"""What is taken for a marginal, and for which."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import special, stats

import numbadep as nd
from numbadep.marginals.reading import as_marginals

DATA = np.random.default_rng(0).lognormal(size=200)


class ECDF:
    """Like statsmodels' class of that name."""

    def __call__(self, x):
        return np.sort(DATA).searchsorted(x, "right") / DATA.size


class Scaled:
    """A tenth of a law. All but the quantile function is passed on, unscaled."""

    def __init__(self, law):
        self.law = law

    def ppf(self, q):
        return 0.1 * self.law.ppf(q)

    def __getattr__(self, name):
        return getattr(self.law, name)


@pytest.mark.parametrize(
    ("marginal", "advice"),
    [
        (ECDF(), "distribution function.*Pass the data"),
        (stats.ecdf(DATA), "distribution function.*Pass the data"),
        (stats.gaussian_kde(DATA), "density estimate.*Pass the data"),
        (stats.gaussian_kde(DATA).evaluate, "density estimate.*Pass the data"),
        (stats.gamma(2).cdf, "cdf.*Pass the distribution itself"),
        (stats.Normal().pdf, "pdf.*Pass the distribution itself"),
    ],
)
def test_what_gives_no_quantiles_is_refused(marginal, advice):
    with pytest.raises(TypeError, match=advice):
        nd.worst_var([marginal] * 2, 0.99)


@pytest.mark.parametrize(
    ("function", "likeness"),
    [
        (lambda x: stats.gamma(2).cdf(x), "distribution"),
        (lambda x: 1 - np.exp(-x), "distribution"),
        (lambda x: (1 + math.erf(x / 2**0.5)) / 2, "distribution"),
        (lambda x: np.interp(x, [0, 10, 50], [0, 0.9, 1]), "distribution"),
        (lambda x: stats.gamma(3).pdf(x), "density"),
    ],
)
def test_a_function_that_behaves_like_another_is_refused(function, likeness):
    with pytest.raises(TypeError, match=f"behaves like a {likeness}.*distribution itself"):
        nd.discretize([function], 5)


def test_the_ways_out_of_that_refusal():
    def loss_share(p):
        return np.minimum(p / 2, 1)

    with pytest.raises(TypeError, match=r"its ppf.*f\(np.clip\(p, 0, 1\)\)"):
        nd.value_at_risk(loss_share, 0.9)
    assert nd.value_at_risk(lambda p: loss_share(np.clip(p, 0, 1)), 0.9) == 0.45
    for law in (stats.expon(), stats.expon().ppf):
        assert nd.value_at_risk(law, 0.9) == pytest.approx(np.log(10))


def test_quantile_functions_with_small_values_are_accepted():
    functions = [lambda p: p, lambda p: p > 0.7, lambda p: np.interp(p, [0, 1], [0, 1]), np.sqrt]
    assert nd.discretize([*functions, stats.beta(2, 3).ppf], 5).max() == 1


@pytest.mark.parametrize("law", [stats.gamma(2), stats.poisson(3), stats.Normal(mu=1, sigma=2)])
def test_a_wrapper_is_the_law_of_its_own_quantiles(law):
    if not hasattr(law, "ppf"):
        law = SimpleNamespace(ppf=law.icdf, isf=law.iccdf, cdf=law.cdf, sf=law.ccdf, pdf=law.pdf)
    lookalike = SimpleNamespace(**{**vars(Scaled(law)), "ppf": lambda q: 0.1 * law.ppf(q)})
    lookalike.isf = lambda q: law.isf(q)
    plain, *scaled = nd.discretize([law, Scaled(law), lookalike], 101).T
    np.testing.assert_allclose(scaled, [0.1 * plain] * 2)
    assert nd.worst_es([Scaled(law)], 0.9) == pytest.approx(0.1 * nd.worst_es([law], 0.9))
    model = nd.Norta([law, Scaled(law)], 0, kind="latent")
    scores = model.to_normal([plain[80], 0.1 * plain[80]])
    assert scores[0] == pytest.approx(scores[1])


def test_the_median_of_a_scaled_gamma():
    law = stats.gamma(2)
    np.testing.assert_allclose(nd.discretize([law, Scaled(law)], 1), [[1.678, 0.168]], atol=5e-4)


def test_a_patched_law_is_not_merged_with_its_like():
    patched = stats.norm()
    patched.ppf = lambda q: 5 + special.ndtri(q)
    plain, shifted = nd.discretize([stats.norm(), patched], 9).T
    np.testing.assert_allclose(shifted, plain + 5)


@pytest.mark.parametrize("support", [(0, 1), np.arange(9), None, lambda x: True])
def test_a_support_that_is_no_method_of_scipys(support):
    law = SimpleNamespace(ppf=lambda q: q, support=support)
    assert nd.discretize([law], 2).ravel().tolist() == [0.25, 0.75]


def test_listed_atoms_are_the_same_as_data():
    data = np.arange(300)
    law = stats.rv_discrete(values=(data, np.full(300, 1 / 300)))
    for n in (7, 150, 300, 900):
        np.testing.assert_array_equal(nd.discretize([law], n), nd.discretize([data], n))
    assert nd.worst_var([law] * 3, 0.995, rng=1).value == 895
    assert nd.worst_var([data] * 3, 0.995, rng=1).value == 895


def test_a_level_on_an_atoms_edge_takes_the_lower_atom():
    expected = np.repeat(np.arange(5), [1, 2, 3, 2, 0])  # the midpoints are 1/16, 3/16 and so on
    assert nd.discretize([stats.binom(4, 0.5)], 8).ravel().tolist() == expected.tolist()


def far_value(law, score):
    return nd.Norta([law], 0, kind="latent").from_normal([score])[0]


@pytest.mark.parametrize("score", [6.5, 7.9, 9, 20])
def test_far_scores_are_found_from_the_tail_probabilities(score):
    expected = stats.gamma(4).isf(special.ndtr(-score)) / 2 - 2
    assert far_value(stats.pearson3(1), score) == pytest.approx(expected, rel=1e-6)
    assert far_value(stats.pearson3(-1), -score) == pytest.approx(-expected, rel=1e-6)
    assert score != 9 or expected == pytest.approx(24.93, abs=0.01)


def test_far_scores_of_other_marginals():
    assert far_value(stats.uniform(), 30) == far_value(lambda p: p, 30) == pytest.approx(1)
    assert far_value(DATA, 50) == DATA.max()
    assert far_value(special.ndtri, -30) == pytest.approx(-30)
    assert far_value(special.ndtri, 7.9) == pytest.approx(7.9, rel=1e-6)
    count = far_value(stats.poisson(2), 9)
    assert stats.poisson(2).sf(count) <= special.ndtr(-9) < stats.poisson(2).sf(count - 1)


def test_a_tail_that_is_out_of_sight():
    with pytest.raises(ValueError, match=r"out of sight at the normal score 9.*7\.9.*isf or sf"):
        far_value(lambda p: (1 - p) ** -0.25, 9)
    within = far_value(lambda p: (1 - p) ** -0.25, 7.9)
    assert within == pytest.approx(special.ndtr(-7.9) ** -0.25, rel=1e-3)
    assert far_value(stats.pareto(4), 9) == pytest.approx(special.ndtr(-9) ** -0.25)
    with pytest.raises(ValueError, match="out of sight at the normal score 50"):
        far_value(stats.norm(), 50)


def test_laws_share_work_only_if_all_their_state_is_equal():
    first, twin, shifted, patched = (stats.levy_stable(1.5, 0.8) for _ in range(4))
    shifted.parameterization = "S0"
    patched.isf = lambda q: first.isf(q)
    medians = nd.discretize([first, shifted], 1)[0]
    assert medians[1] - medians[0] == pytest.approx(0.8)  # beta * tan(pi * alpha / 2)
    laws = [first, twin, shifted, patched, stats.poisson(2), stats.poisson(2)]
    assert as_marginals(laws).index == [0, 0, 1, 2, 3, 3]
