"""Each test here fails without one special case or threshold, which its docstring names."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd

pytestmark = pytest.mark.compiled
NORMAL = stats.norm()


def test_a_few_rows_may_count_up_by_chance():
    """ENOUGH_ROWS"""
    assert nd.value_at_risk(pd.DataFrame({"a": [1, 2, 3, 4], "b": [5, 1, 1, 9]}), 0.5) == 4


def test_a_name_outweighs_the_rounding_in_a_file(rng):
    """TOTAL_BY_NAME, ONE_BY_NAME"""
    table = pd.DataFrame(rng.gamma(5, size=(200, 2)), columns=["a", "b"])
    with pytest.raises(ValueError, match="'total' of losses is the sum"):
        nd.scr(table.assign(total=np.floor(5 * (table.a + table.b)) / 5))
    with pytest.raises(ValueError, match="'p' of losses looks like the rows' weights"):
        nd.scr(table.assign(p=0.00505))


def test_a_flat_quantile_function_may_wobble():
    """ORDER_NOISE"""
    grid = nd.discretize([lambda p: np.minimum(p, 0.5) + 1e-13 * np.sin(99 * p)], 100)
    assert (np.diff(grid[:, 0]) >= 0).all()


@pytest.mark.parametrize("n", [100, 10_000, 1_000_000])
def test_a_level_on_the_edge_of_a_weighted_row(n):
    """EDGE_ROUNDING, COMPLEMENT_ROUNDING, EXACT_GRAIN"""
    ranks = np.unique(np.concatenate([np.arange(1, n, n // 100), n - np.arange(1, 30)]))
    rows = nd.Weighted(np.arange(1.0, n + 1), np.full(n, 0.1))
    np.testing.assert_array_equal(nd.value_at_risk(rows, ranks / n), ranks)


def test_a_count_with_too_many_atoms_is_as_good_as_continuous():
    """MOST_UNLISTED"""
    found = nd.latent_correlation(stats.geom(1e-7), NORMAL, 0.5)
    assert found == pytest.approx(nd.latent_correlation(stats.expon(), NORMAL, 0.5), abs=1e-6)


def latent_with_a_normal(law):
    return nd.latent_correlation(law, NORMAL, 0.05)


def test_a_function_that_loses_its_digits():
    """ROUGH"""
    found = latent_with_a_normal(lambda p: stats.fisk(3.09).ppf(p))
    expected = latent_with_a_normal(stats.make_distribution(stats.fisk)(c=3.09))
    assert found == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("far_power", [0, 0.1])
def test_a_tail_that_bends_far_out(far_power):
    """STILL_NEAR. The power before the bend has no variance."""

    class Law:
        def isf(self, above):
            return np.minimum(above**-0.6, 1e6 * (1e10 * above) ** -far_power)

        def ppf(self, below):
            return self.isf(1 - below)

    assert latent_with_a_normal(Law().ppf) == pytest.approx(latent_with_a_normal(Law()), rel=0.01)


def test_a_tail_that_turns_heavy_far_out():
    """The fit through all the rungs."""
    with pytest.raises(ValueError, match="infinite variance"):
        latent_with_a_normal(lambda p: np.maximum((1 - p) ** -0.3, 1e3 * (1e10 * (1 - p)) ** -0.7))


@pytest.mark.parametrize("law", [stats.t(1.5), stats.levy()], ids=["collapses", "leaps"])
def test_scipys_far_quantiles_do_not_hide_an_infinite_variance(law):
    """MAX_STEP_RATIO"""
    with pytest.raises(ValueError, match="infinite variance"):
        latent_with_a_normal(law)


def test_a_quantile_function_with_noise_is_not_asked_without_end():
    """NOISE"""

    asked = []

    def noisy(p):
        asked.append(p.size)
        return stats.expon.ppf(p) * (1 + 1e-9 * np.sin(1e12 * p))

    assert latent_with_a_normal(noisy) == pytest.approx(latent_with_a_normal(stats.expon()))
    assert sum(asked) < 20_000


def test_a_bounded_law_has_no_far_tail_to_lose():
    """AT_THE_END"""
    assert nd.Norta([stats.uniform()], 0).from_normal([9.0]) == pytest.approx(1)


def test_tiny_values_keep_their_digits():
    """SHARE_OF_RISE"""
    law = stats.gamma(0.05)
    values, scores = nd.sample_copula([law, NORMAL], 1, 50_000, rng=1).T
    np.testing.assert_allclose(values, law.ppf(NORMAL.cdf(scores)), rtol=2e-4)


@pytest.mark.parametrize("coefficients", [[0.343, 1.47, 2.1, 1], [0, 1, 0, 1e-310]])
def test_polynomials_that_only_just_increase(coefficients):
    """ZERO_SLOPE, NEGLIGIBLE_TERM"""
    assert nd.PolynomialNormal(coefficients).monotone_range == (-np.inf, np.inf)


def test_a_true_model_is_not_contradicted_by_few_data():
    """BAND_RANKS"""
    samples = (np.random.default_rng(seed).normal(size=30) for seed in range(150))
    assert max(nd.PolynomialNormal.from_pwm(x, 1).error for x in samples) < 0.01


def test_a_repair_takes_most_from_the_pairs_that_feel_it_least():
    """The weights of a sample's repair."""
    laws = [stats.bernoulli(0.02), NORMAL, NORMAL]
    corr = np.array([[1, 0.22, 0.22], [0.22, 1, -0.2], [0.22, -0.2, 1]])
    with pytest.warns(nd.ConvergenceWarning, match="has been repaired"):
        sample = nd.sample_copula(laws, corr, 50_000, kind="spearman", repair=True, rng=1)
    assert np.abs(stats.spearmanr(sample).statistic - corr).max() < 0.09


@pytest.mark.parametrize("kind", ["spearman", "kendall"])
def test_a_zero_on_ties_is_independence(kind, rng):
    """The sign of a one-parameter family's latent value."""
    counts = rng.poisson(0.3, (1000, 2))
    found = nd.iman_conover(counts, 0, kind=kind, copula=nd.Gumbel(), rng=1)
    np.testing.assert_array_equal(found, nd.iman_conover(counts, 0, copula=nd.Gumbel(), rng=1))


def test_rounded_data_keep_the_full_likelihood():
    """HIDDEN_SHARE"""
    data = nd.sample_copula([NORMAL] * 3, 0.5, 20_000, rng=1)
    assert not nd.fit_copula((20 * data).round(), "gaussian").is_pairwise


@pytest.mark.parametrize("seed", [23, 27, 46, 58])
def test_the_true_family_stays_a_rival(seed):
    """CLEAR_ERRORS"""
    data = nd.sample_copula([NORMAL] * 2, 0.5, 150, rng=seed)
    fit = nd.fit_copula(data, ["gaussian", "frank", "gumbel", "clayton"])
    assert "gaussian" in fit.rivals


def test_a_pairwise_likelihood_pays_more_for_a_parameter():
    """The parameters of ``_spread_at``."""
    zeros = nd.sample_copula([NORMAL] * 12, 0.5, 300, rng=6).clip(0)
    fit = nd.fit_copula(zeros, "equal_gaussian")
    assert fit.aic + 2 * fit.loglik > 2 * 5


def test_chance_in_a_small_samples_tail_is_no_cause_to_warn():
    """TELLING_ROWS"""
    laws = [stats.lognorm(1)] * 3
    assert all(nd.sample_matched(laws, 0.5, 1000, rng=seed).converged for seed in range(15))


def test_an_exact_search_on_skewed_columns(monkeypatch):
    """The median as the centre of the costs."""
    monkeypatch.setattr("numbadep.rearrangement.exact.COVER_BUDGET", 1e9)
    assert nd.exact_rearrange(np.random.default_rng(0).lognormal(size=(12, 4))).converged


def test_solving_a_few_rows_at_a_time_improves_a_chain():
    """ROUNDS, of the polish."""
    matrices = [np.random.default_rng(seed).random((14, 5)) for seed in range(3)]
    assert np.mean([nd.mcmc_rearrange(x, steps=2000, rng=1).value for x in matrices]) < 1e-6


def test_many_rows_at_the_var_speak_for_it():
    """is_an_atom"""
    totals = np.concatenate([np.arange(875.0), np.full(50, 1000), np.arange(2000, 2075)])
    first = np.where(totals == 1000, 1000, 0)
    capital = nd.allocate_capital(np.column_stack([first, totals - first]), 0.9, measure="var")
    np.testing.assert_allclose(capital.contributions, [1000, 0])


def test_a_difference_does_not_bias_the_slope():
    """The shrinking of the scores."""
    laws = [stats.norm(0, 3), stats.norm(0, 4)]
    results = [nd.correlation_sensitivity(laws, 0, measure="es", rng=seed) for seed in range(8)]
    true = NORMAL.pdf(NORMAL.isf(0.005)) / 0.005 * 3 * 4 / 5
    assert np.mean([each.slopes[0, 1] for each in results]) == pytest.approx(true, rel=0.012)


def test_a_pair_that_no_row_shows_still_has_an_error():
    """The one more row that is allowed for."""
    laws = [stats.bernoulli(0.0002)] * 2 + [NORMAL]
    assert nd.correlation_sensitivity(laws, 0.2, 0.99, n=20_000, rng=1).standard_errors[0, 1] > 0
