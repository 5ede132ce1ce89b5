import pickle

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep.marginals.reading import as_marginal
from numbadep.rearrangement.distance import KS_MEDIAN, median_wasserstein

N = 50_000
NORMAL, UNIFORM = stats.norm(), stats.uniform(-1, 2)


def assert_fits(fit, target, wasserstein):
    sums = np.sort(fit.samples.sum(axis=1))
    assert fit.ks == pytest.approx(stats.kstest(sums, target.cdf).statistic)
    assert fit.wasserstein == pytest.approx(np.mean((sums - nd.discretize([target], N)[:, 0]) ** 2))
    assert fit.indistinguishable
    assert fit.ks < 8.27e-4
    assert fit.wasserstein < wasserstein


@pytest.mark.slow
@pytest.mark.parametrize(("d", "a", "sigma"), [(2, 2.08, 0.3363), (3, 1.38, 0.4), (4, 1.31, 0.45)])
def test_the_papers_six_cases(d, a, sigma):
    uniforms = [stats.uniform(-a, 2 * a)] * d
    fit = nd.fit_sum(uniforms, NORMAL, N, rng=1)
    assert_fits(fit, NORMAL, 3.4e-6)
    np.testing.assert_array_equal(np.sort(fit.samples, axis=0), nd.discretize(uniforms, N))
    assert_fits(nd.fit_sum([stats.norm(0, sigma)] * d, UNIFORM, N, rng=1), UNIFORM, 4.9e-7)


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, 3, 4])
def test_the_scale_is_found(d):
    fit = nd.fit_sum([UNIFORM] * d, NORMAL, N, fit_scale=True, rng=1)
    assert_fits(fit, NORMAL, 3.4e-6)
    np.testing.assert_allclose(
        np.sort(fit.samples, axis=0), fit.scale * nd.discretize([UNIFORM] * d, N)
    )


@pytest.mark.slow
def test_means_fix_the_scale():
    fit = nd.fit_sum([stats.uniform()] * 2, stats.uniform(2, 3), 20_000, fit_scale=True, rng=1)
    assert fit.scale == pytest.approx(3.5)


@pytest.mark.slow
@pytest.mark.parametrize(("law", "median"), [(NORMAL, 3.4e-6), (UNIFORM, 4.9e-7)])
def test_the_thresholds(law, median):
    marginal = as_marginal(law, "target")
    assert median_wasserstein(marginal, marginal.midpoints(N)) == pytest.approx(median, rel=0.07)
    assert pytest.approx(8.27e-4, rel=1e-3) == KS_MEDIAN


@pytest.mark.slow
def test_labelled_weights_and_a_discrete_target():
    coins = {"a": stats.bernoulli(0.5), "b": stats.bernoulli(0.5)}
    fit = nd.fit_sum(coins, [-0.1, 0.2, 0.2, 0, 0.3, 0], 6000, weights={"b": -0.1, "a": 0.3}, rng=1)
    assert fit.indistinguishable
    assert (fit.samples.a * fit.samples.b).mean() == pytest.approx(1 / 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("target", "reason"),
    [
        (stats.norm(1, 0.5), "means differ"),
        (stats.norm(0, 2), "spread is out of reach"),
        (stats.norm(0, 0.9).ppf, "tails are out of reach"),
    ],
)
def test_a_miss_says_why(target, reason):
    with pytest.warns(nd.ConvergenceWarning, match=reason):
        fit = nd.fit_sum([UNIFORM] * 2, target, 5000, rng=1)
    assert not fit.indistinguishable
    assert reason in fit.reason


@pytest.mark.compiled
def test_a_coarse_grid_is_no_fault():
    assert "too coarse" in nd.fit_sum([UNIFORM] * 3, UNIFORM, 200, rng=1).reason


def test_clear_errors():
    with pytest.raises(ValueError, match="must not be zero"):
        nd.fit_sum([UNIFORM] * 2, NORMAL, 100, weights=[1, 0])
    with pytest.raises(ValueError, match="weights has 3 entries"):
        nd.fit_sum([UNIFORM] * 2, NORMAL, 100, weights=[1, 1, 1])
    with pytest.raises(ValueError, match="not constant"):
        nd.fit_sum([UNIFORM] * 2, [0.0], 100, fit_scale=True)


@pytest.mark.slow
def test_counts_that_add_up():
    for seed in range(3):
        fit = nd.fit_sum([stats.poisson(2), stats.poisson(3)], stats.poisson(5), 10_000, rng=seed)
        assert fit.indistinguishable


def test_a_small_scale_search():
    fit = nd.fit_sum([stats.uniform()] * 2, stats.norm(3), 40, fit_scale=True, rng=1)
    assert fit.scale == pytest.approx(3, rel=0.1)
    np.testing.assert_allclose(fit.sums, fit.samples.sum(axis=1))


@pytest.mark.compiled
def test_a_fit_has_converged_unless_it_warns():
    coarse = nd.fit_sum([stats.norm()] * 2, stats.norm(), 100, rng=1)
    assert (coarse.converged, coarse.indistinguishable) == (True, False)
    with pytest.warns(nd.ConvergenceWarning, match="the means differ"):
        assert not nd.fit_sum([stats.norm()] * 2, stats.norm(1), 100, rng=1).converged


@pytest.mark.compiled
@pytest.mark.parametrize("step", [0, 1e-3], ids=["equal", "nearly equal"])
def test_like_risks_come_out_alike(step):
    scales = 1 + step * np.arange(30)
    laws = [stats.expon(scale=scale) for scale in scales]
    fit = nd.fit_sum(laws, stats.gamma(2.5, scale=scales.sum() / 2.5), 2000, rng=1)
    assert fit.indistinguishable
    # The target's variance of 360 leaves 330 for the 870 ordered pairs.
    pairs = np.corrcoef(fit.samples.T)[np.triu_indices(30, 1)]
    np.testing.assert_allclose(pairs, 330 / 870, atol=0.1)


@pytest.mark.compiled
def test_two_equal_risks_share_the_tail():
    fit = nd.fit_sum([stats.uniform(-2.08, 4.16)] * 2, NORMAL, 20_000, rng=1)
    assert fit.indistinguishable
    tail_means = fit.samples[fit.sums > NORMAL.isf(0.05)].mean(axis=0)
    np.testing.assert_allclose(tail_means, NORMAL.pdf(NORMAL.isf(0.05)) / 0.05 / 2, atol=0.06)


@pytest.mark.compiled
def test_a_risks_place_does_not_matter():
    laws = {"a": stats.expon(), "b": stats.gamma(5), "c": stats.norm(1)}
    forward, backward = (
        nd.fit_sum(each, stats.gamma(7), 300, rng=1).samples
        for each in (laws, dict(reversed(laws.items())))
    )
    assert forward.equals(backward[list(laws)])


@pytest.mark.filterwarnings("ignore:The sum misses the target")
@pytest.mark.parametrize(("mean", "converged"), [(0, True), (5, False)])
@pytest.mark.compiled
def test_a_fit_that_was_stored_without_converged_gets_it(mean, converged):
    fit = nd.fit_sum([stats.norm()] * 2, stats.norm(mean), 300, rng=1)
    assert not fit.indistinguishable
    assert vars(fit).pop("converged") == converged
    assert pickle.loads(pickle.dumps(fit)).converged == converged
