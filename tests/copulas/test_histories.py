"""Fits of data with gaps and lower limits, and the errors of the correlations."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from numbadep.copulas.fits.ranked_rows import RankedRows

pytestmark = pytest.mark.compiled


def normals(d, corr, n, seed):
    rng = np.random.default_rng(seed)
    return np.sqrt(1 - corr) * rng.normal(size=(n, d)) + np.sqrt(corr) * rng.normal(size=(n, 1))


def with_gaps(n, seed):
    data = normals(3, 0.5, n, seed)
    data[np.arange(n), np.arange(n) % 3] = np.nan
    return data


def with_caps(n, seed, d=2):
    data = normals(d, 0.7, n, seed)
    caps = np.random.default_rng(seed + 1000).normal(0.6, 1, n)
    flags = data[:, 0] > caps
    data[flags, 0] = caps[flags]
    return data, flags


def test_no_row_is_complete():
    fits = nd.fit_copula(with_gaps(3000, 1), ["gaussian", "equal_gaussian", "gumbel"])
    assert fits.family == "equal_gaussian"
    assert abs(fits.corr - 0.5) < 2 * fits.corr_standard_error < 0.04
    whole = fits.candidates["gaussian"]
    pairs = np.triu_indices(3, 1)
    assert (np.abs(whole.corr - 0.5) < 2.5 * whole.corr_standard_error)[pairs].all()
    np.testing.assert_allclose(whole.corr_standard_error[pairs], 0.75 / np.sqrt(1000), rtol=0.3)


def test_caps_that_differ_by_row():
    data, flags = with_caps(4000, 1)
    assert flags.mean() == pytest.approx(1 / 3, abs=0.02)
    fit = nd.fit_copula(data, "gaussian", censored={0: flags})
    assert abs(fit.corr[0, 1] - 0.7) < 2 * fit.corr_standard_error[0, 1] < 0.025
    assert nd.fit_copula(data, "gaussian").corr[0, 1] < 0.62


def test_the_marginal_is_that_of_kaplan_and_meier():
    data, flags = with_caps(200, 2)
    data = data.round(1)
    rows = RankedRows.of(data.T, None, np.isnan(data.T), np.array([flags, flags & False]))
    _, _, levels = rows.law_of(0)
    law = stats.ecdf(stats.CensoredData.right_censored(data[:, 0], flags)).cdf
    exact = np.unique(data[~flags, 0])
    np.testing.assert_allclose(levels[: exact.size], law.evaluate(exact))


def test_one_cap_for_all_is_a_tie():
    data = normals(2, 0.6, 300, 1).clip(max=[0.5, 9])
    flagged = nd.fit_copula(data, "frank", censored=data == 0.5)
    assert flagged.parameter == nd.fit_copula(data, "frank").parameter


def test_every_kind_of_table_gives_the_same_fit():
    polars = pytest.importorskip("polars")
    data, flags = with_caps(300, 3)
    data[::4, 1] = data[1::7, 0] = np.nan
    expected = nd.fit_copula(data, "frank", censored={0: flags}).parameter
    frame = pd.DataFrame(data, columns=["a", "b"])
    table = pd.DataFrame({"b": False, "a": flags})
    for each, censored in [
        (data, np.column_stack([flags, 0 * flags])),
        (frame, table[::-1]),
        (frame.astype("Float64"), table[["a"]]),
        (frame, {"a": table["a"].where(frame["a"].notna())}),
        (polars.DataFrame(data, ["a", "b"]).fill_nan(None), polars.DataFrame({"a": flags})),
        (nd.Weighted(data, np.full(300, 0.1)), {0: flags}),
    ]:
        assert nd.fit_copula(each, "frank", censored=censored).parameter == pytest.approx(expected)


def test_counts_are_repeated_rows(rng):
    data, flags = with_caps(200, 4)
    data[::4, 1] = np.nan
    counts = rng.integers(0, 4, 200)
    weighted = nd.Weighted(data, counts, are_counts=True, out_of=counts.sum() + 5)
    rows = np.vstack([data.repeat(counts, axis=0), np.zeros((5, 2))])
    repeated = nd.fit_copula(rows, "frank", censored={0: np.append(flags.repeat(counts), [0] * 5)})
    assert nd.fit_copula(weighted, "frank", censored={0: flags}).loglik == repeated.loglik
    with pytest.raises(ValueError, match="NaN"):
        nd.value_at_risk(weighted, 0.9)


def test_weights_that_undo_a_biased_choice_of_rows(rng):
    data, flags = with_caps(12_000, 5)
    chances = np.where(data.sum(axis=1) > 0, 1, 0.3)
    data[::3, 1] = np.nan
    kept = rng.random(12_000) < chances
    weighted = nd.Weighted(data[kept], 1 / chances[kept])
    fit = nd.fit_copula(weighted, "gaussian", censored={0: flags[kept]})
    assert abs(fit.corr[0, 1] - 0.7) < 2.5 * fit.corr_standard_error[0, 1] < 0.04


def test_independence_is_a_candidate():
    data = normals(4, 0, 300, 2)
    fit = nd.fit_copula(data)
    assert (fit.family, fit.corr, fit.aic, fit.copula) == ("independence", 0, 0, nd.Gaussian())
    assert nd.goodness_of_fit(data, fit, n_mc_samples=19, rng=1).pvalue > 0.05
    related = normals(2, 0.4, 300, 2)
    assert nd.goodness_of_fit(related, "independence", n_mc_samples=19, rng=1).pvalue == 0.05


@pytest.mark.parametrize("family", ["gaussian", "t", "equal_gaussian", "equal_t"])
def test_the_error_of_a_normal_correlation(family):
    """Ranks are efficient here (Klaassen and Wellner, 1997): it is (1 - rho^2) / sqrt(n)."""
    fit = nd.fit_copula(normals(2, 0.6, 500, 1), family)
    assert np.shape(fit.corr_standard_error) == np.shape(fit.corr)
    assert np.max(fit.corr_standard_error) == pytest.approx(0.64 / np.sqrt(500), rel=0.3)


def test_a_pickle_holds_the_errors_and_no_data():
    data = pd.DataFrame(normals(2, 0.6, 2000, 1), columns=["a", "b"])
    stored = pickle.dumps(nd.fit_copula(data, ["gaussian", "gumbel"]))
    assert len(stored) < 4000
    fit = pickle.loads(stored)
    assert 0 == fit.corr_standard_error.loc["a", "a"] < fit.corr_standard_error.loc["a", "b"]
    assert fit.candidates["gumbel"].standard_error == nd.fit_copula(data, "gumbel").standard_error


def test_the_insurance_claims_with_their_limits(shared):
    """Frees and Valdez (1998) have 1.453, with Pareto marginals."""
    claims = pd.read_csv(shared / "data/loss_alae.csv")
    fit = nd.fit_copula(claims[["loss", "alae"]], "gumbel", censored={"loss": claims["censored"]})
    assert fit.parameter == pytest.approx(1.453, abs=fit.standard_error)


def test_a_pair_that_hardly_overlaps_is_named():
    data = pd.DataFrame(normals(3, 0.5, 100, 1), columns=list("abc"))
    data.loc[:47, "a"] = data.loc[52:, "c"] = np.nan
    with pytest.raises(ValueError, match=r"'a'.*'c'.* only 4 rows"):
        nd.fit_copula(data)
    with pytest.raises(ValueError, match="column 'b', is empty"):
        nd.fit_copula(data.assign(b=np.nan))
    with pytest.raises(ValueError, match="column 'b', is constant"):
        nd.fit_copula(data[["a", "b"]].assign(b=0 * data["a"]))


@pytest.mark.parametrize(
    ("censored", "message"),
    [
        (np.zeros(50), "pass a dict"),
        (np.zeros((49, 2)), "50 rows"),
        ({0: np.full(50, 2.5)}, "True or False"),
        ({0: np.ones(50)}, "all censored"),
        ({0: True}, "for each row"),
    ],
)
def test_clear_errors(censored, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nd.fit_copula(normals(2, 0.5, 50, 1), censored=censored)


def test_the_test_of_fit_refuses_with_ways_out_that_work():
    data = pd.DataFrame(with_gaps(300, 1))
    with pytest.raises(ValueError, match="a pair at a time"):
        nd.goodness_of_fit(data, "gaussian")
    assert (
        nd.goodness_of_fit(data[[0, 1]].dropna(), "gaussian", n_mc_samples=39, rng=1).pvalue > 0.05
    )
    data = normals(2, 0.7, 300, 1)
    caps = np.resize([0.5, 1.5], 300)
    flags = data[:, 0] > caps
    data[flags, 0] = caps[flags]
    fit = nd.fit_copula(data, "gaussian", censored={0: flags})
    with pytest.raises(ValueError, match="lowest censored value"):
        nd.goodness_of_fit(data, fit)
    capped = data.clip(max=[0.5, 9])
    assert nd.goodness_of_fit(capped, fit.family, n_mc_samples=39, rng=1).pvalue > 0.05


def test_a_stored_pairwise_fit_holds_its_aic():
    data = nd.sample_copula([stats.norm()] * 3, 0.5, 200, rng=1).round()
    stored = pickle.loads(pickle.dumps(nd.fit_copula(data, "gumbel")))
    expected = nd.fit_copula(data, ["gumbel", "independence"]).aic
    assert stored.aic == stored.candidates["gumbel"].aic == expected
