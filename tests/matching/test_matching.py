import warnings
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from numbadep.matching import swaps
from tests import naive

SEGMENTS = nd.solvency2.nonlife_premium_reserve
HEAVY_PAIR = [stats.lognorm(2)] * 2


def assert_honest(result, target, tol):
    achieved = np.corrcoef(np.asarray(result.samples).T)
    np.testing.assert_allclose(result.achieved, achieved, atol=1e-12)
    misses = (achieved - np.asarray(target))[~np.eye(len(achieved), dtype=bool)]
    assert result.error == pytest.approx(np.sqrt(np.nansum(misses**2)), abs=1e-12)
    assert result.error <= tol
    assert result.converged


@pytest.mark.slow
@pytest.mark.parametrize("sigmas", [(0.1, 0.6), (0.3, 1)])
def test_twelve_lines(sigmas, rng):
    samples = rng.lognormal(0, np.linspace(*sigmas, 12), (200_000, 12))
    result = nd.match_correlation(samples, SEGMENTS, tol=1e-9, rng=rng)
    assert_honest(result, SEGMENTS, 1e-9)
    np.testing.assert_array_equal(np.sort(result.samples, axis=0), np.sort(samples, axis=0))
    assert result.history[-2] < 1e-4  # the swaps had little to do


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_danish_claims(danish, seed):
    shuffled = danish.apply(np.random.default_rng(seed).permutation)
    result = nd.match_correlation(shuffled, danish.corr(), tol=1e-8, rng=seed)
    assert_honest(result, danish.corr(), 1e-8)
    assert naive.same_values(result.samples, danish)
    spearman = danish.corr("spearman")
    result = nd.match_correlation(shuffled, spearman, kind="spearman", tol=1e-5, rng=seed)
    assert np.linalg.norm(result.samples.corr("spearman") - spearman) <= 1e-5
    pd.testing.assert_frame_equal(result.achieved, result.samples.corr("spearman"))


@pytest.mark.parametrize("seed", range(10))
def test_a_hundred_rows(seed):
    samples = np.column_stack([np.random.default_rng(seed).normal(size=100), np.arange(1, 101)])
    assert_honest(nd.match_correlation(samples, 0.5, tol=1e-5, rng=seed), 0.5, 1e-5)


@pytest.mark.slow
def test_heavy_tails_defeat_only_the_plain_step():
    with pytest.warns(nd.ConvergenceWarning, match="not positive definite"):
        assert not nd.sample_matched(HEAVY_PAIR, 0.8, 200_000, update="plain", rng=1).converged
    assert_honest(nd.sample_matched(HEAVY_PAIR, 0.8, 200_000, rng=1), 0.8, 1e-6)
    assert_honest(nd.match_correlation(nd.discretize(HEAVY_PAIR, 200_000), 0.8, rng=1), 0.8, 1e-6)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("copula", "sampler"),
    [(None, "random"), (nd.StudentT(5), "random"), (None, "sobol"), (nd.Laplace(), "lhs")],
)
def test_twelve_lines_from_marginals(copula, sampler):
    lines = [stats.lognorm(sigma) for sigma in np.linspace(0.1, 0.6, 12)]
    result = nd.sample_matched(lines, SEGMENTS, 200_000, copula=copula, sampler=sampler, rng=1)
    assert_honest(result, SEGMENTS, 1e-6)


def test_plain_is_the_papers_step():
    laws, latent = [stats.expon(), stats.gamma(3), stats.lognorm(0.5)], 0.4 + 0.6 * np.eye(3)
    target = latent.copy()
    for _ in range(2):
        latent -= np.corrcoef(nd.sample_copula(laws, latent, 5000, rng=1).T) - target
    with pytest.warns(nd.ConvergenceWarning, match="max_iter=2"):
        result = nd.sample_matched(laws, target, 5000, update="plain", max_iter=2, tol=0, rng=1)
    np.testing.assert_allclose(result.latent, latent, atol=1e-12)
    np.testing.assert_allclose(result.samples, nd.sample_copula(laws, latent, 5000, rng=1))


@pytest.mark.compiled
def test_without_swaps_it_is_iman_conover(rng):
    samples = rng.gamma(2, size=(5000, 3))
    result = nd.match_correlation(samples, 0.5, swaps=False, tol=1e-3, norm="max", rng=1)
    np.testing.assert_array_equal(result.samples, nd.iman_conover(samples, result.latent, rng=1))
    assert result.error == pytest.approx(np.abs(result.achieved - 0.5 - 0.5 * np.eye(3)).max())


def test_the_range_and_its_boundary(rng):
    frame = pd.DataFrame({"a": rng.lognormal(0, 1, 3000), "b": rng.random(3000)})
    lower, upper = (end.loc["a", "b"] for end in nd.attainable_correlation(frame))
    for target in (lower, upper):
        assert_honest(nd.match_correlation(frame, target, rng=1), target, 1e-12)
    with pytest.raises(nd.CorrelationError, match=rf"'a', 'b'.*{lower:.6f}, {upper:.6f}"):
        nd.match_correlation(frame, upper + 1e-6)
    with pytest.raises(nd.CorrelationError, match=r"-0.090100, 0.665755"):
        nd.sample_matched([stats.lognorm(1), stats.lognorm(2)], 0.7, 1000)


@pytest.mark.slow
def test_jointly_unattainable_and_weights():
    samples = nd.discretize([stats.lognorm(1)] * 4, 2000)
    weights = np.ones((4, 4))
    weights[0, 1] = weights[1, 0] = 30
    with pytest.warns(nd.ConvergenceWarning, match="all the correlations at once"):
        even, ranked = (
            nd.match_correlation(samples, -0.33, weights=w, rng=1) for w in (None, weights)
        )
    assert not even.converged
    assert even.error == even.history.min()
    assert abs(ranked.achieved[0, 1] + 0.33) < abs(even.achieved[0, 1] + 0.33) / 10


@pytest.mark.compiled
def test_free_entries(rng):
    corr = [[1, 0.9, np.nan], [0.9, 1, 0.9], [np.nan, 0.9, 1]]
    assert_honest(nd.match_correlation(rng.gamma(3, size=(5000, 3)), corr, rng=1), corr, 1e-6)
    assert_honest(nd.sample_matched([stats.gamma(3)] * 3, corr, 5000, rng=1), corr, 1e-6)


def test_extreme_scales_and_exact_integers(rng):
    samples = rng.gamma(2, size=(2000, 2))
    result = nd.match_correlation(samples * [1e300, 1e-300], 0.5, rng=1)
    assert np.corrcoef((result.samples / [1e300, 1e-300]).T)[0, 1] == pytest.approx(0.5, abs=1e-6)
    huge = 2**62 + rng.integers(2000, size=(2000, 2))
    result = nd.match_correlation(huge, 0.5, rng=1)
    assert np.corrcoef((result.samples - 2**62).T)[0, 1] == pytest.approx(0.5, abs=1e-6)
    assert naive.same_values(result.samples, huge)


def test_clear_errors(rng):
    frame = pd.DataFrame({"a": rng.random(9), "b": 1.0})
    with pytest.raises(ValueError, match="Column 'b' of samples is constant"):
        nd.match_correlation(frame, 0.5)
    with pytest.raises(ValueError, match="iman_conover"):
        nd.match_correlation(frame, 0.5, kind="kendall")
    with pytest.raises(nd.CorrelationError, match="nearest_correlation"):
        nd.match_correlation(rng.random((50, 5)), -0.5)
    with pytest.raises(ValueError, match="All draws"):
        nd.sample_matched([stats.bernoulli(1e-9), stats.norm()], 0, 50, rng=1)


def heavy_sample(seed):
    return stats.lognorm(1.5).rvs((1000, 5), random_state=seed)


@pytest.mark.compiled
def test_swaps_leave_the_bulk_and_the_capital_alone():
    samples = heavy_sample(3)
    result = nd.match_correlation(samples, 0.5, rng=3)
    assert_honest(result, 0.5, 1e-6)
    unswapped = nd.iman_conover(samples, result.latent, rng=3)
    moved = stats.spearmanr(result.samples).statistic - stats.spearmanr(unswapped).statistic
    assert result.drift == pytest.approx(np.abs(moved).max())
    assert result.drift < 0.05
    assert f"drift={result.drift}" in repr(result)
    assert nd.value_at_risk(result.samples, 0.995) > 0.7 * nd.value_at_risk(unswapped, 0.995)


@pytest.mark.slow
def test_no_drift_goes_unsaid():
    drifts = []
    for seed in range(101):
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                result = nd.match_correlation(heavy_sample(seed), 0.5, rng=seed)
            except nd.CorrelationError:
                continue
        drifts.append(result.drift if result.converged else np.inf)
        assert (result.drift > 0.05) == any("drift" in str(each.message) for each in caught)
    assert len(drifts) == 100
    assert np.count_nonzero(np.array(drifts) < 0.05) >= 80


@pytest.mark.parametrize("sampler", ["random", "sobol"])
def test_a_drawn_sample_with_an_exact_spearman_matrix(sampler):
    laws = [stats.pareto(1), stats.poisson(2), stats.norm()]
    result = nd.sample_matched(laws, 0.5, 1024, kind="spearman", sampler=sampler, tol=1e-5, rng=1)
    assert np.abs(stats.spearmanr(result.samples).statistic - 0.5 - 0.5 * np.eye(3)).max() < 1e-5
    assert stats.kstest(result.samples[:, 0], laws[0].cdf).pvalue > 0.01


@pytest.mark.slow
def test_what_exact_matching_costs_under_heavy_tails():
    laws, changes = [stats.pareto(2.5)] * 5, []
    model = nd.Norta(laws, 0.5)
    for seed in range(40):
        with pytest.warns(UserWarning, match="99.5% ES by -.*use JointDistribution") as caught:
            matched = nd.sample_matched(laws, 0.5, 10_000, rng=seed).samples
        after, before = (
            nd.expected_shortfall(x, 0.995) for x in (matched, model.rvs(10_000, rng=seed))
        )
        changes.append(after / before - 1)
        assert f"{changes[-1]:+.1%}" in str(caught[0].message)
    assert np.mean(changes) == pytest.approx(-0.07, abs=0.005)
    with pytest.warns(UserWarning, match="thin the joint tail"):
        nd.sample_matched(laws, 0.5, 10_000, copula=nd.StudentT(9), rng=1)


COUNTS = [stats.poisson(3), stats.poisson(1), stats.binom(10, 0.3)]
GAMMAS = [stats.gamma(shape) for shape in range(1, 7)]


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pearson", "spearman"])
@pytest.mark.parametrize(
    ("laws", "n", "sampler"),
    [(COUNTS, 1000, "random"), (COUNTS, 5000, "lhs"), (GAMMAS, 100, "lhs")],
)
def test_the_default_tol_accepts_what_the_sample_allows(laws, n, sampler, kind):
    result = nd.sample_matched(laws, 0.3, n, kind=kind, sampler=sampler, rng=1)
    assert result.converged
    achieved = pd.DataFrame(result.samples).corr(kind).to_numpy()
    assert np.abs(achieved - 0.3)[np.triu_indices(len(laws), 1)].max() <= min(1e-3, 4 / n)


@pytest.mark.compiled
def test_a_coarse_sample_is_not_started_afresh_once_it_is_accepted(monkeypatch, rng):
    counts = rng.poisson(np.linspace(0.5, 5, 7), (700, 7))
    starts = mock.Mock(wraps=swaps.Swapper)
    monkeypatch.setattr(swaps, "Swapper", starts)
    result = nd.match_correlation(counts, 0.07, rng=1)
    assert result.converged
    assert np.abs(np.corrcoef(result.samples.T) - 0.07 - 0.93 * np.eye(7)).max() <= 1e-3
    assert starts.call_count <= 3


@pytest.mark.compiled
def test_many_slight_misses_are_closed_without_bending_the_copula(rng):
    samples = rng.lognormal(0, 0.5, (3000, 30))
    result = nd.match_correlation(samples, 0.07, copula=nd.StudentT(4), rng=1)
    assert_honest(result, 0.07, 1e-6)
    assert result.drift < 0.015


@pytest.mark.slow
def test_a_given_tol_is_strict_and_a_large_miss_is_never_silent():
    with pytest.warns(nd.ConvergenceWarning, match="above tol=1e-06"):
        assert not nd.sample_matched(COUNTS, 0.3, 1000, tol=1e-6, rng=1).converged
    rare = nd.discretize([stats.bernoulli(0.01)] * 2, 1000)
    with pytest.warns(nd.ConvergenceWarning, match=r"with 0\.0429 in one entry"):
        assert not nd.match_correlation(rare, 0.25, rng=1).converged  # 3 joint rows give 0.293


@pytest.mark.parametrize(
    "match",
    [
        lambda laws, **options: nd.sample_matched(laws, 0.2, 20, copula=nd.StudentT(1), **options),
        lambda laws, **options: nd.match_correlation(
            nd.discretize(laws, 1000), 0, copula=nd.Laplace(0.7), **options
        ),
    ],
)
@pytest.mark.compiled
def test_a_match_that_bends_the_copula_has_not_converged(match):
    with pytest.warns(nd.ConvergenceWarning, match="Swaps moved a rank correlation"):
        result = match([stats.norm()] * 2, max_iter=0, tol=0.01, kind="spearman", rng=1)
    assert result.error <= 0.01
    assert result.drift > 0.05
    assert not result.converged


def test_only_plain_steps_need_a_limit():
    laws = [stats.expon()] * 2
    with pytest.raises(ValueError, match=r"at most 100,000.*update='safeguarded'"):
        nd.sample_matched(laws, 0.5, 100, update="plain", max_iter=10**11)
    assert nd.sample_matched(laws, 0.5, 100, max_iter=10**11, rng=1).error < 1e-6
