"""The one-parameter copulas, and the t with its own degrees of freedom for each column."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import numbadep as nd
from tests import naive

FAMILIES = [nd.Gumbel(), nd.Clayton(), nd.Frank(), nd.Gumbel(flip=True), nd.Clayton(flip=True)]
UNIFORM = stats.uniform()


def draws(how, corr, n, copula, d=3, **options):
    if how == "iman_conover":
        return nd.iman_conover(
            nd.discretize([UNIFORM] * d, n), corr, copula=copula, rng=1, **options
        )
    return nd.sample_copula([UNIFORM] * d, corr, n, copula=copula, sampler=how, rng=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("copula", FAMILIES, ids=repr)
@pytest.mark.parametrize("how", ["iman_conover", "random"])
def test_kendalls_tau_from_weak_to_strong(copula, how):
    for tau in (0.01, 0.3, 0.8, 0.98):
        sample = draws(how, tau, 40_000, copula, kind="kendall")
        error = 0.006 * (1 - tau)  # about the largest standard error, which is Clayton's
        assert stats.kendalltau(*sample.T[1:]).statistic == pytest.approx(tau, abs=3 * error)
        assert stats.kstest(sample[:, 0], UNIFORM.cdf).statistic < 0.01
        assert np.unique(sample[:, 0]).size == len(sample)


@pytest.mark.slow
@pytest.mark.parametrize("copula", FAMILIES, ids=repr)
@pytest.mark.parametrize("how", ["iman_conover", "random", "lhs", "sobol"])
def test_corners_match_the_distribution_function(copula, how):
    n = 2**16
    corr = nd.convert_correlation(2.5, "parameter", "latent", copula=copula)
    sample = draws(how, corr, n, copula)
    sample = 1 - sample if copula.flip else sample
    cdf = naive.archimedean_cdf(type(copula).__name__, 2.5)
    corners = [
        ((sample < 0.05).all(axis=1), cdf(0.05, 0.05, 0.05)),
        ((sample[:, :2] > 0.95).all(axis=1), cdf(0.95, 0.95) - 0.9),
        ((sample[:, 0] < 0.3) & (sample[:, 1] > 0.6), 0.3 - cdf(0.3, 0.6)),
    ]
    for is_inside, chance in corners:
        assert is_inside.mean() == pytest.approx(chance, abs=4 * np.sqrt(chance / n))


@pytest.mark.slow
@pytest.mark.parametrize("copula", [nd.Gumbel(), nd.StudentT([2, 5, 30])], ids=repr)
def test_threads_change_nothing(copula, on_one_thread):
    def samples():
        return [draws(how, 0.5, 100_000, copula) for how in ("iman_conover", "random")]

    np.testing.assert_array_equal(on_one_thread(samples), samples())


@pytest.mark.parametrize("copula", FAMILIES[:3], ids=repr)
def test_conversions(copula):
    cdf = naive.archimedean_cdf(type(copula).__name__, 3)
    rho = 12 * integrate.dblquad(cdf, 0, 1, 0, 1, epsabs=1e-7)[0] - 3
    assert nd.convert_correlation(3, "parameter", "spearman", copula=copula) == pytest.approx(
        rho, abs=1e-5
    )
    taus = [0, 0.005, 0.5, 0.98]
    thetas = nd.convert_correlation(taus, "kendall", "parameter", copula=copula)
    back = nd.convert_correlation(thetas, "parameter", "kendall", copula=copula)
    np.testing.assert_allclose(back, taus, atol=1e-12)
    sample = draws("random", 0.6, 4000, copula, kind="spearman")
    assert stats.spearmanr(*sample.T[:2]).statistic == pytest.approx(0.6, abs=0.04)


@pytest.mark.parametrize("how", ["iman_conover", "random", "lhs"])
def test_the_ends_of_the_range(how):
    assert stats.spearmanr(draws(how, 1, 50, nd.Gumbel(), 2)).statistic == pytest.approx(1)
    assert stats.spearmanr(draws(how, -1, 50, nd.Frank(), 2)).statistic == pytest.approx(-1)
    assert abs(stats.spearmanr(draws(how, 0, 2000, nd.Clayton(), 2)).statistic) < 0.07
    negative = draws(how, -0.5, 2000, nd.Frank(), 2, kind="kendall")
    assert stats.kendalltau(*negative.T).statistic == pytest.approx(-0.5, abs=0.04)
    assert draws(how, 0.5, 9, nd.Gumbel(), 1).shape == (9, 1)


@pytest.mark.slow
@pytest.mark.parametrize("copula", [nd.Gumbel(), nd.Frank()], ids=repr)
def test_zeros(copula, rng):
    zeros = rng.lognormal(size=(50_000, 3)) * (rng.random((50_000, 3)) < 0.15)
    for columns in (zeros, zeros[:, :2]):
        sample = nd.iman_conover(columns, 0.3, kind="spearman", copula=copula, rng=1)
        assert stats.spearmanr(*sample.T[:2]).statistic == pytest.approx(0.3, abs=0.015)
    zeros[:, 1:] = rng.random((50_000, 2))
    with pytest.raises(nd.CorrelationError, match=r"ties weaken some pairs.*StudentT.*repair=True"):
        nd.iman_conover(zeros, 0.3, kind="spearman", copula=copula, rng=1)
    with pytest.warns(nd.ConvergenceWarning, match="ties weaken some pairs.*miss corr by up to"):
        nd.iman_conover(zeros, 0.3, kind="spearman", copula=copula, repair=True, rng=1)
    sample = nd.iman_conover(zeros, 0.3, kind="spearman", copula=nd.StudentT(4), rng=1)
    np.testing.assert_allclose(stats.spearmanr(sample).statistic, 0.3 + 0.7 * np.eye(3), atol=0.015)


@pytest.mark.parametrize(
    ("copula", "theta", "tau"),
    [(nd.Gumbel(), 2, 0.5), (nd.Clayton(flip=True), 3.0, 0.6), (nd.Frank(), -5.736, -0.5)],
)
@pytest.mark.compiled
def test_a_theta_as_corr_is_told_how_to_convert(copula, theta, tau):
    pair = nd.discretize([UNIFORM] * 2, 5000)
    for call in [
        lambda: nd.iman_conover(pair, theta, copula=copula),
        lambda: nd.iman_conover(pair, theta, copula=copula, fixed=[0, 1]),
        lambda: nd.reorder_blocks(list(pair.T), theta, copula=copula),
        lambda: nd.sample_copula(pair, theta, 9, copula=copula),
        lambda: nd.Hierarchy([0, 1], theta, copula=copula),
        lambda: nd.tail_dependence(theta, copula=copula),
        lambda: nd.convert_correlation(theta, "latent", "kendall", copula=copula),
    ]:
        with pytest.raises(nd.CorrelationError, match="the copula's theta") as caught:
            call()
    assert "kind='parameter'" in str(caught.value)
    sample = nd.iman_conover(pair, theta, kind="parameter", copula=copula, rng=1)
    assert stats.kendalltau(*sample.T).statistic == pytest.approx(tau, abs=0.02)


UNEVEN = [[1, 0.2, 0.5], [0.2, 1, 0.2], [0.5, 0.2, 1]]
SAMPLE = np.arange(30.0).reshape(10, 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (
            lambda: nd.iman_conover(SAMPLE, UNEVEN, copula=nd.Gumbel()),
            "0.2 and .*0.5.*reorder_blocks",
        ),
        (lambda: draws("random", -0.1, 9, nd.Clayton(), 2), "no negative dependence"),
        (lambda: draws("random", -0.1, 9, nd.Frank()), "no negative dependence between 3"),
        (lambda: nd.match_correlation(SAMPLE, 0.2, copula=nd.Gumbel()), "to iman_conover"),
        (lambda: nd.sample_matched([UNIFORM] * 2, 0.2, 9, copula=nd.Frank()), "to iman_conover"),
        (
            lambda: nd.iman_conover(SAMPLE, 0.2, scores="uniform", copula=nd.Frank()),
            "leave out scores",
        ),
        (lambda: nd.Gumbel(2.0), "flip must be True or False.*kind='parameter'"),
        (
            lambda: nd.convert_correlation(0.5, "parameter", "latent", copula=nd.Gumbel()),
            "at least 1",
        ),
        (lambda: nd.convert_correlation(0.5, "latent", "parameter"), "needs one of those"),
        (
            lambda: nd.convert_correlation(0.5, "latent", "kendall", copula=nd.StudentT([2, 3])),
            "own df",
        ),
        (lambda: nd.iman_conover(SAMPLE, 0.2, copula=nd.StudentT([2, 3])), "2 entries"),
        (lambda: nd.StudentT([2, 0]), "df must be"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises((ValueError, TypeError), match=message):
        call()


def test_equal_degrees_of_freedom_are_the_plain_t():
    for how in ("iman_conover", "random"):
        np.testing.assert_array_equal(
            draws(how, 0.4, 99, nd.StudentT([4, 4, 4])), draws(how, 0.4, 99, nd.StudentT(4))
        )


@pytest.mark.parametrize("sampler", ["random", "lhs"])
@pytest.mark.compiled
def test_each_column_has_its_own_degrees_of_freedom(sampler):
    copula = pickle.loads(pickle.dumps(nd.StudentT({"d": 100, "c": 100, "b": 1, "a": 1})))
    laws = dict.fromkeys("abcd", UNIFORM)
    drawn = nd.sample_copula(laws, 0, 4000, copula=copula, sampler=sampler, rng=1)
    assert all(stats.kstest(drawn[name], UNIFORM.cdf).pvalue > 1e-3 for name in laws)
    blocks = pd.DataFrame(nd.reorder_blocks(dict(drawn.items()), 0, copula=copula, rng=1))
    for sample in (drawn, nd.iman_conover(drawn, 0, copula=copula, rng=1), blocks):
        extremes = (sample - 0.5).abs().corr()
        assert extremes.loc["a", "b"] > 0.45
        assert abs(extremes.loc["c", "d"]) < 0.06


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["spearman", "kendall"])
def test_rank_targets_are_met_with_different_degrees_of_freedom(kind):
    copula = nd.StudentT([1, 3, 50])
    sample = pd.DataFrame(draws("random", 0.6, 50_000, copula, kind=kind))
    np.testing.assert_allclose(sample.corr(kind), 0.6 + 0.4 * np.eye(3), atol=0.011)
    with pytest.raises(nd.CorrelationError, match="can only reach"):
        draws("random", 0.995, 5000, nd.StudentT([1, 50]), 2, kind=kind)
    assert nd.match_correlation(sample, 0.5, copula=copula, rng=1).converged
    assert nd.sample_matched([UNIFORM] * 3, 0.5, 5000, copula=copula, rng=1).converged
