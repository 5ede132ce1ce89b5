"""Tests of fit, tail coefficients, weighted fits, and data that no copula describes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import numbadep as nd
from tests import books

pytestmark = pytest.mark.compiled
PAIR = [stats.norm()] * 2
TIED = [stats.poisson(1), books.Rare(0.4, stats.expon()), stats.norm()]
DECAY = 0.98 ** np.arange(250)


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize(
    ("laws", "family", "copula", "weights"),
    [(PAIR, "gumbel", nd.Gumbel(), DECAY), (TIED, "gaussian", None, None)],
)
def test_the_true_family_is_rejected_as_often_as_the_level_says(laws, family, copula, weights):
    pvalues = []
    for seed in range(200):
        data = nd.Weighted(nd.sample_copula(laws, 0.5, 250, copula=copula, rng=seed), weights)
        pvalues.append(nd.goodness_of_fit(data, family, n_mc_samples=19, rng=seed + 200).pvalue)
    assert 0.02 <= np.mean(np.array(pvalues) <= 0.05) <= 0.09


@pytest.mark.parametrize("d", [2, 8])
def test_the_gaussian_is_rejected_on_gumbel_rows(d):
    data = nd.sample_copula([stats.expon()] * d, 0.5, 1000, copula=nd.Gumbel(), rng=1)
    assert nd.goodness_of_fit(data, "gaussian", n_mc_samples=49, rng=2).pvalue == 0.02
    assert nd.goodness_of_fit(data, "gumbel", n_mc_samples=49, rng=2).pvalue > 0.05


def test_the_t_is_rejected_on_the_danish_pair(danish):
    _, pvalue, fit = nd.goodness_of_fit(danish[["Building", "Contents"]], n_mc_samples=19, rng=1)
    assert (fit.family, pvalue) == ("t", 0.05)


@pytest.mark.parametrize("book", books.LAWS)
def test_each_book_passes_under_its_own_copula(book):
    table = books.TABLES[book](2000)
    assert nd.goodness_of_fit(table, "equal_gaussian", n_mc_samples=19, rng=1).pvalue > 0.05


def test_a_test_repeats_and_is_stored(on_one_thread, capsys):
    data = nd.sample_copula(TIED, 0.5, 200, rng=1)
    first = nd.goodness_of_fit(data, "t", n_mc_samples=5, rng=1, progress=True)
    assert "refits" in capsys.readouterr().err
    again = on_one_thread(lambda: nd.goodness_of_fit(data, first.fit, n_mc_samples=5, rng=1))
    assert repr(pickle.loads(pickle.dumps(first))) == repr(again)
    with pytest.raises(ValueError, match="n_mc_samples"):
        nd.goodness_of_fit(data, n_mc_samples=0)
    with pytest.raises(ValueError, match="n_mc_samples can be at most 1,000,000"):
        nd.goodness_of_fit(data, n_mc_samples=10**11)


def tilted(copula, n, seed, steepness=2):
    """Keep the rows with large values more often, and weight them back."""
    rng = np.random.default_rng(seed)
    rows = nd.sample_copula([stats.uniform()] * 2, 0.6, n, copula=copula, rng=rng)
    chances = np.exp(steepness * (rows.sum(axis=1) - 2))
    is_kept = rng.random(n) < chances
    return nd.Weighted(rows[is_kept], 1 / chances[is_kept])


@pytest.mark.compiled
def test_importance_weights_are_tested_fairly():
    data = tilted(nd.Gumbel(), 40_000, 1)
    assert nd.goodness_of_fit(data, "gumbel", n_mc_samples=39, rng=1).pvalue > 0.05
    assert nd.goodness_of_fit(data, "clayton", n_mc_samples=39, rng=1).pvalue == 1 / 40
    with pytest.raises(ValueError, match="Pass more rows"):
        nd.goodness_of_fit(tilted(nd.Gumbel(), 1000, 1), "gumbel", rng=1)


def test_the_weighted_book_is_tested():
    result = nd.goodness_of_fit(books.weighted(4000), "equal_gaussian", n_mc_samples=1, rng=1)
    assert result.fit.corr == pytest.approx(books.CORR, abs=0.02)


@pytest.mark.parametrize("laws", [PAIR, TIED], ids=["untied", "tied"])
def test_equal_weights_give_the_plain_fit_and_counts_that_of_repeated_rows(laws, rng):
    data = nd.sample_copula(laws, 0.5, 200, copula=nd.Gumbel(), rng=1)
    families = ["gumbel", "t"]
    plain = nd.fit_copula(data, families)
    for weights in (None, np.full(200, 0.3)):
        assert repr(nd.fit_copula(nd.Weighted(data, weights), families)) == repr(plain)
    nearly = nd.fit_copula(nd.Weighted(data, 1 + 1e-9 * rng.random(200)), families)
    for name, fit in plain.candidates.items():
        own = nearly.candidates[name]
        assert own.aic == pytest.approx(fit.aic, rel=1e-5)
        assert own.standard_error == pytest.approx(fit.standard_error, rel=0.01)
    counts = rng.integers(0, 3, 200)
    counted = nd.fit_copula(nd.Weighted(data, counts, are_counts=True), families)
    assert repr(counted) == repr(nd.fit_copula(np.repeat(data, counts, axis=0), families))


@pytest.mark.thorough
@pytest.mark.parametrize(("laws", "n"), [(PAIR, 250), (PAIR, 6000), (TIED[:2], 250)])
def test_under_decaying_weights_the_error_is_the_spread_over_seeds(laws, n):
    fits = []
    for seed in range(60):
        data = nd.sample_copula(laws, 0.6, n, copula=nd.Gumbel(), rng=seed)
        fits.append(nd.fit_copula(nd.Weighted(data, 0.98 ** np.arange(n)), "gumbel"))
    spread = np.std([fit.parameter for fit in fits])
    assert np.mean([fit.standard_error for fit in fits]) == pytest.approx(spread, rel=1 / 3)
    assert np.mean([fit.corr for fit in fits]) == pytest.approx(0.6, abs=0.03)


@pytest.mark.slow
def test_under_decaying_weights_the_true_family_stays_in_the_running():
    tables = (nd.sample_copula(PAIR, 0.6, 250, rng=seed) for seed in range(30))
    fits = [nd.fit_copula(nd.Weighted(table, DECAY)) for table in tables]
    assert sum("gaussian" not in (fit.family, *fit.rivals) for fit in fits) <= 1


def test_weights_that_leave_too_little_or_may_be_counts():
    data = nd.sample_copula(PAIR, 0.6, 100, rng=1)
    with pytest.raises(ValueError, match=r"worth 1\.22 equal rows"):
        nd.fit_copula(nd.Weighted(data, 0.1 ** np.arange(100)))
    with pytest.raises(ValueError, match=r"count 4,000 rows.*worth only 100"):
        nd.fit_copula(nd.Weighted(data, np.full(100, 40)), "gaussian")
    for are_counts, rows in [(False, data), (True, np.tile(data, (40, 1)))]:
        fit = nd.fit_copula(nd.Weighted(data, np.full(100, 40), are_counts=are_counts), "gumbel")
        assert fit.loglik == pytest.approx(nd.fit_copula(rows, "gumbel").loglik)


def t_coefficient(rho, df):
    return 2 * stats.t(df + 1).cdf(-np.sqrt((df + 1) * (1 - rho) / (1 + rho)))


@pytest.mark.parametrize(
    ("copula", "lower", "upper"),
    [
        (None, 0, 0),
        (nd.Laplace(), 0, 0),
        (nd.Frank(), 0, 0),
        (nd.StudentT(4), *[t_coefficient(np.sqrt(0.5), 4)] * 2),
        (nd.Gumbel(), 0, 2 - np.sqrt(2)),
        (nd.Gumbel(flip=True), 2 - np.sqrt(2), 0),
        (nd.Clayton(), np.sqrt(0.5), 0),
        (nd.Clayton(flip=True), 0, np.sqrt(0.5)),
    ],
)
def test_tail_coefficients(copula, lower, upper):
    assert nd.tail_dependence(0.5, kind="kendall", copula=copula) == pytest.approx((lower, upper))
    assert nd.tail_dependence(1, copula=copula) == (1, 1)
    at_zero = t_coefficient(0, 4) if copula == nd.StudentT(4) else 0
    found = nd.tail_dependence(
        {("a", "b"): 0.5, ("a", "c"): 0, ("b", "c"): 1}, kind="kendall", copula=copula
    )
    assert found.upper.loc["b"].tolist() == pytest.approx([upper, 1, 1])
    assert found.lower.loc["a"].tolist() == pytest.approx([1, lower, at_zero])


def test_a_t_with_a_df_for_each_column():
    """Integrate the joint tail at 1e-9 over the one probability that drives both scales."""
    dfs = np.array([2, 5])
    pair = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]])

    def joint(log_share):
        scales = np.sqrt(dfs / stats.chi2(dfs).ppf(1e-9 * np.exp(log_share)))
        return np.exp(log_share) * pair.cdf(stats.t(dfs).ppf(1e-9) / scales)

    grid = np.linspace(-14, 6, 101)
    true = integrate.trapezoid(list(map(joint, grid)), grid)
    assert nd.tail_dependence(0.6, copula=nd.StudentT(dfs)).upper == pytest.approx(true, rel=0.003)
    copula = nd.StudentT({"c": 2, "b": 5, "a": 2})
    upper = nd.tail_dependence(
        pd.DataFrame(0.6 + 0.4 * np.eye(3), *[list("abc")] * 2), copula=copula
    ).upper
    assert upper["a"].tolist() == pytest.approx([1, true, t_coefficient(0.6, 2)], rel=0.003)


def test_tail_coefficients_that_are_refused():
    with pytest.raises(nd.CorrelationError, match="no negative dependence"):
        nd.tail_dependence(-0.2, copula=nd.Gumbel())
    with pytest.raises(ValueError, match=r"pass StudentT\(its index\)"):
        nd.tail_dependence(0.2, copula=nd.Elliptical(stats.chi(2)))


def test_a_fit_prints_its_tails():
    fit = nd.fit_copula(nd.sample_copula(PAIR, 0.6, 300, copula=nd.Gumbel(), rng=1), "gumbel")
    assert repr(fit).split()[-2:] == ["0.000", f"{2 - 2 ** (1 / fit.parameter):.3f}"]


@pytest.mark.parametrize("n", [100, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_random_walks_draw_a_warning_and_their_changes_none(n, seed):
    walks = np.random.default_rng(seed).normal(size=(n, 2)).cumsum(axis=0)
    with pytest.warns(UserWarning, match="rows of data follow one another.*Fit the changes"):
        nd.fit_copula(walks, "gaussian")
    assert abs(nd.fit_copula(np.diff(walks, axis=0), "equal_gaussian").corr) < 0.3


def test_prices_draw_a_warning_and_returns_none(shared):
    prices = pd.read_csv(shared / "data" / "eustockmarkets.csv")[["DAX", "SMI", "CAC", "FTSE"]]
    with pytest.warns(UserWarning, match="follow one another"):
        nd.fit_copula(prices, "gaussian")
    assert nd.fit_copula(prices.diff().dropna(), ["gaussian", "t"]).family == "t"


@pytest.mark.parametrize("book", books.LAWS)
def test_sorted_rows_are_fine(book):
    table = books.table_of(books.LAWS[book](), 2000, corr=0.6)
    fit = nd.fit_copula(table, "equal_gaussian")
    by_total = table.iloc[np.argsort(table.sum(axis=1))]
    for rows in (by_total, table.sort_values(list(table)), table.sort_values(list(table)[::-1])):
        assert nd.fit_copula(rows, "equal_gaussian").corr == pytest.approx(fit.corr)


@pytest.mark.parametrize(
    "copy_of", [lambda x, noise: x + 1e-3 * noise, lambda x, noise: (-7.46 * x).round(2)]
)
def test_a_near_copy_is_named(copy_of, rng):
    data = nd.sample_copula(dict.fromkeys("abc", stats.norm()), 0.5, 1000, rng=1)
    with pytest.warns(UserWarning, match="columns 'b', 'copy' of data are nearly copies"):
        nd.fit_copula(data.assign(copy=copy_of(data["b"], rng.normal(size=1000))), "gaussian")
    with pytest.raises(ValueError, match="as one of 'b', 'copy' does"):
        nd.fit_copula(data.assign(copy=2 * data["b"]))
    nd.fit_copula(data.assign(close=data["b"] + 0.05 * rng.normal(size=1000)), "gaussian")


@pytest.mark.parametrize("seed", range(5))
def test_prices_with_a_trend_or_beside_a_column_of_years(seed):
    shocks = np.random.default_rng(seed).normal(size=(120, 2))
    with_years = np.column_stack([shocks.cumsum(axis=0), np.arange(120) // 12])
    for prices in (np.exp((0.01 + 0.02 * shocks).cumsum(axis=0)), with_years):
        with pytest.warns(UserWarning, match="follow one another"):
            nd.fit_copula(prices, "gaussian")


def test_a_copy_with_a_wrong_entry_is_named():
    data = nd.sample_copula(PAIR, 0.5, 500, rng=1)
    copy = np.where(data[:, 0] == data[:, 0].max(), 0, 2.54 * data[:, 0])
    with pytest.warns(UserWarning, match="columns 0, 2 of data are nearly copies"):
        nd.fit_copula(np.column_stack([data, copy]), "gaussian")


def test_a_table_of_probabilities_is_told_to_give_counts():
    cells = [[0, 0], [0, 1], [1, 0], [1, 1]]
    with pytest.warns(UserWarning, match=r"worth only 3\.6 equal rows.*are_counts=True"):
        nd.fit_copula(nd.Weighted(cells, np.array([2, 1, 1, 2]) / 6), "gaussian")
    counted = nd.Weighted(cells, [2000, 1000, 1000, 2000], are_counts=True)
    assert nd.fit_copula(counted, "gaussian").corr[0, 1] == pytest.approx(0.5, abs=0.002)


@pytest.mark.slow
@pytest.mark.thorough
def test_rows_that_were_left_out_do_not_spoil_the_test():
    rejections = 0
    for seed in range(100):
        losses = (nd.sample_copula(PAIR, 0.5, 2000, rng=seed) - 1.5).clip(min=0)
        listed = losses[losses.any(axis=1)]
        weights = np.random.default_rng(seed + 100).lognormal(0, 0.7, len(listed))
        data = nd.Weighted(listed, weights / weights.mean(), out_of=2000)
        rejections += nd.goodness_of_fit(data, "gaussian", n_mc_samples=19, rng=seed).pvalue <= 0.05
    assert rejections <= 9
