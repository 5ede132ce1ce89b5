"""Tables whose rows have probabilities, against the same tables written out in full."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import numbadep as nd
from tests import books
from tests.input.containers import TABLES

FIGURES = {"var": nd.value_at_risk, "es": nd.expected_shortfall, "scr": nd.scr}
FIVE = pd.DataFrame(
    {"A": [0, 10, 20, 40, 100], "B": [5, 0, 30, 10, 200], "p": [0.6, 0.25, 0.1, 0.04, 0.01]}
)


def test_five_scenarios():
    weighted = nd.Weighted(FIVE, "p")
    assert nd.expected_shortfall(weighted, 0.8) == pytest.approx(52.5)
    levels = [0.6, 0.61, 0.85, 0.95, 0.99, 0.995]
    assert nd.value_at_risk(weighted, levels).tolist() == [5, 10, 10, 50, 50, 300]
    shares = nd.allocate_capital(weighted, 0.8, measure="es").contributions
    assert shares.to_dict() == pytest.approx({"A": 25.5, "B": 27})
    assert nd.allocate_capital(weighted, 0.8, measure="var").contributions.tolist() == [10, 0]
    pd.testing.assert_frame_equal(weighted.table, FIVE[["A", "B"]])
    with pytest.raises(ValueError, match=r"Column 'p' .*Weighted"):
        nd.expected_shortfall(FIVE, 0.8)


def random_tables(seed, rows):
    """Return a weighted table that leaves out its zeros, and the same one in full."""
    rng = np.random.default_rng(seed)
    table = (rng.pareto(2, (rows, 3)) * (rng.random((rows, 3)) < 0.7)).round(seed % 3)
    table[:2] += [[1, 2, 3], [7, 5, 4]]
    weights = rng.integers(0, 6, rows) + 3 * (np.arange(rows) < 4)
    zeros = int(rng.integers(0, 50)) * (seed % 2)
    full = np.vstack([np.repeat(table, weights, axis=0), np.zeros((zeros, 3))])
    return nd.Weighted(table, weights, out_of=len(full), are_counts=True), rng.permutation(full)


@given(st.integers(0, 10**6), st.integers(4, 80), st.floats(0.02, 0.9), st.booleans())
@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_whole_weights_give_the_figures_of_repeated_rows(seed, rows, level, is_on_an_edge):
    weighted, full = random_tables(seed, rows)
    if is_on_an_edge:
        level = max(round(level * len(full)), 1) / len(full)
    for measure, function in FIGURES.items():
        assert function(weighted, level) == pytest.approx(function(full, level), abs=1e-12)
        ours, theirs = (nd.allocate_capital(x, level, measure=measure) for x in (weighted, full))
        for field in ("total", "standard_error", "contributions", "standalone", "diversification"):
            assert getattr(ours, field) == pytest.approx(getattr(theirs, field), abs=1e-7)


@given(st.integers(0, 10**6), st.floats(0.02, 0.9))
@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_equal_probabilities_are_no_weights_at_all(seed, level):
    _, full = random_tables(seed, 30)
    losses = full[full.any(axis=1)]
    weighted = nd.Weighted(losses, np.full(len(losses), 1 / len(full)), out_of=1)
    for measure in FIGURES:
        ours, theirs = (nd.allocate_capital(x, level, measure=measure) for x in (weighted, full))
        assert ours.standard_error == pytest.approx(theirs.standard_error, abs=1e-7)
        assert ours.contributions == pytest.approx(theirs.contributions, abs=1e-7)


AS_MARGINALS = {
    "discretize": lambda x: nd.discretize(x, 37),
    "sample_copula": lambda x: nd.sample_copula(x, 0.3, 50, rng=1),
    "Norta": lambda x: nd.Norta(x, 0.1).latent,
    "attainable": lambda x: nd.attainable_correlation(x, kind="spearman"),
    "worst_es": lambda x: nd.worst_es(x, 0.8),
    "worst_var": lambda x: nd.worst_var(x, 0.8, rng=1).value,
    "best_var": lambda x: nd.best_var(x, 0.8, rng=1).value,
    "best_es": lambda x: nd.best_es(x, 0.8, rng=1).value,
    "worst_exceedance": lambda x: nd.worst_exceedance(x, 6.25, rng=1).value,
    "best_exceedance": lambda x: nd.best_exceedance(x, 2.25, rng=1).value,
}


@pytest.mark.compiled
@pytest.mark.parametrize("call", AS_MARGINALS.values(), ids=AS_MARGINALS)
@settings(max_examples=4)
@given(seed=st.integers(0, 10**6))
def test_as_marginals(call, seed):
    weighted, full = random_tables(seed, 6)
    expected = call(full)
    np.testing.assert_array_equal(call(weighted), expected)
    as_a_law = nd.Weighted(weighted.table, weighted.probabilities)
    one_by_one = [nd.Weighted(column, weighted.probabilities) for column in weighted.table.T]
    for marginals in (as_a_law, one_by_one):
        np.testing.assert_allclose(call(marginals), expected, rtol=1e-6, atol=1e-8)


def test_a_billion_years_take_no_room():
    years = nd.Weighted([[1.0, 2], [30, 40]], [2e8, 1e8], out_of=1e9)
    assert nd.discretize(years, 10)[-4:].tolist() == [[0, 0], [1, 2], [1, 2], [30, 40]]
    assert nd.allocate_capital(years, 0.85, measure="es").total == pytest.approx(143 / 3)


@pytest.mark.slow
@pytest.mark.parametrize("measure", FIGURES)
@pytest.mark.thorough
def test_the_standard_error_under_importance_sampling(measure, rng):
    def run():
        scores = rng.normal(0.7, size=(4000, 2))
        ratios = np.exp(-0.7 * scores.sum(axis=1))
        return nd.allocate_capital(nd.Weighted(scores * [3, 4], ratios), measure=measure)

    runs = [run() for _ in range(300)]
    z = stats.norm.ppf(0.995)
    true = 5 * (stats.norm.pdf(z) / 0.005 if measure == "es" else z)
    totals = [each.total for each in runs]
    assert np.mean(totals) == pytest.approx(true, rel=0.005)
    assert np.mean([each.standard_error for each in runs]) == pytest.approx(np.std(totals), rel=0.2)
    shares = np.mean([each.contributions for each in runs], axis=0)
    assert shares == pytest.approx(true * np.array([9, 16]) / 25, rel=0.02)


@pytest.mark.parametrize("container", TABLES)
@pytest.mark.parametrize("out_of", [None, 2])
def test_any_container(container, out_of):
    weighted = nd.Weighted(TABLES[container](FIVE.astype(float)), "P", out_of=out_of)
    expected = 52.5 if out_of is None else 31.25
    capital = nd.allocate_capital(weighted, 0.8, measure="es")
    assert capital.total == pytest.approx(expected)
    assert repr(capital).splitlines()[2].startswith("A ")
    assert nd.expected_shortfall(weighted.resample(200, rng=1), 0.8) == pytest.approx(expected)


def test_the_table_keeps_its_types_and_is_a_copy():
    frame = FIVE.copy()
    weighted = nd.Weighted(frame, "p", out_of=2)
    frame.loc[0, "A"] = 99
    assert weighted.table.to_dict("list") == {
        "A": [0, 10, 20, 40, 100, 0],
        "B": [5, 0, 30, 10, 200, 0],
    }
    assert set(weighted.resample(9).dtypes) == {np.dtype("int64")}
    assert nd.Weighted(pl.DataFrame(FIVE.to_dict("list")), "p", out_of=2).table.shape == (6, 2)
    categories = pd.DataFrame({"a": pd.Categorical([3, 5])})
    assert nd.Weighted(categories, out_of=3).table["a"].tolist() == [3, 5, 0]


def test_a_series_of_weights_follows_the_index():
    shuffled = nd.Weighted(FIVE[["A", "B"]].iloc[[3, 0, 4, 1, 2]], FIVE["p"])
    assert nd.expected_shortfall(shuffled, 0.8) == pytest.approx(52.5)


def test_a_year_column_is_still_noticed():
    years = pd.DataFrame({"year": [0, 3, 3, 7], "loss": [5.0, 1, 2, 9]})
    with pytest.raises(ValueError, match=r"'year' .*3 years in 4 rows"):
        nd.value_at_risk(nd.Weighted(years, out_of=10), 0.5)


@given(st.integers(0, 10**6), st.integers(1, 500))
def test_resampling_is_systematic(seed, n):
    rng = np.random.default_rng(seed)
    weights = rng.pareto(1, 20) * (rng.random(20) < 0.8) + (np.arange(20) == 5)
    drawn = nd.Weighted(np.arange(20), weights).resample(n, rng=seed)
    counts = np.bincount(drawn, minlength=20)
    assert counts.sum() == n
    assert (np.abs(counts - n * weights / weights.sum()) < 1).all()
    assert not counts[weights == 0].any()


def test_resampled_rows_are_in_random_order():
    drawn = nd.Weighted(np.arange(1000)).resample(1000, rng=1)
    assert abs(np.corrcoef(drawn, np.arange(1000))[0, 1]) < 0.1


NEED_EQUAL_ROWS = {
    "iman_conover": lambda x: nd.iman_conover(x, 0.3),
    "match_correlation": lambda x: nd.match_correlation(x, 0.3, tol=0.1),
    "reorder_like": lambda x: nd.reorder_like(x, np.arange(200.0).reshape(100, 2)),
    "reorder_blocks": lambda x: nd.reorder_blocks({"a": x, "b": np.arange(100)}, 0.3),
    "source_rows": lambda x: nd.source_rows(x, x),
    "rearrange": nd.rearrange,
    "block_rearrange": nd.block_rearrange,
    "mcmc_rearrange": lambda x: nd.mcmc_rearrange(x, steps=5),
    "exact_rearrange": nd.exact_rearrange,
    "partition_dependence": nd.partition_dependence,
}


@pytest.mark.parametrize("call", NEED_EQUAL_ROWS.values(), ids=NEED_EQUAL_ROWS)
def test_what_needs_equal_rows_names_resample(call, rng):
    weighted = nd.Weighted(rng.random((300, 2)), rng.random(300))
    with pytest.raises(TypeError, match=r"equally likely rows.*\.resample\(n\)"):
        call(weighted)
    assert call(weighted.resample(100, rng=1)) is not None


@pytest.mark.parametrize(
    ("weights", "out_of", "message"),
    [
        ([1, -1, 1, 1, 1], None, r"weights\[1\] is -1, and must not be negative"),
        ([1, 1, np.nan, 1, 1], None, r"weights\[2\] is nan"),
        ([1, 1, np.inf, 1, 1], None, r"weights\[2\] is inf"),
        ([0] * 5, 3, "all zero"),
        ([1] * 4, None, r"shape \(4,\), but table has 5 rows"),
        ([1e308] * 5, None, "overflows"),
        ("q", None, r"'q', but the columns of table are \['A', 'B', 'p'\]"),
        ("p", 0.9, "out_of is 0.9, below the weights' own sum of 1"),
        (None, 4, "below the weights' own sum of 5"),
        (None, np.nan, "out_of must be finite"),
        (pd.Series([1] * 5, list("abcde")), None, "different indexes"),
    ],
)
def test_bad_weights_are_refused_by_cause(weights, out_of, message):
    with pytest.raises(ValueError, match=message):
        nd.Weighted(FIVE.set_axis(list("vwxyz")), weights, out_of=out_of)


def test_counted_rows_must_reach_past_the_level():
    with pytest.raises(
        ValueError, match=r"count rows unless are_counts=False, has too few .* none of its 100"
    ):
        nd.scr(nd.Weighted(FIVE[["A", "B"]], [60, 25, 10, 4, 1]))


@pytest.mark.compiled
def test_the_capital_plots():
    weighted = nd.Weighted(FIVE, "p")
    ax = nd.plot.var_bounds(weighted, [0.8, 0.9], sample=weighted, rng=1)
    assert {line.get_label(): list(line.get_ydata()) for line in ax.lines}["sample"] == [10, 50]
    ax = nd.plot.allocation(nd.allocate_capital(weighted, 0.8, measure="es"))
    assert [bar.get_width() for bar in ax.containers[1]] == pytest.approx([25.5, 27])


@pytest.mark.parametrize(
    ("shift", "tail", "seed"), [(5.6, 1e-8, 0), (3.7, 1e-4, 1), (3.7, 1e-4, 4)]
)
def test_likelihood_ratios_whose_sum_rests_on_a_few_rows(shift, tail, seed):
    z = np.random.default_rng(seed).normal(shift, size=20_000)
    ratios = np.exp(shift**2 / 2 - shift * z)
    with pytest.raises(ValueError, match="out_of=n, here 20000"):
        nd.Weighted(z, ratios)
    weighted = nd.Weighted(z, ratios, out_of=z.size)
    capital = nd.allocate_capital(weighted, 1 - tail, measure="var")
    assert abs(capital.total - stats.norm.isf(tail)) < 3 * capital.standard_error < 0.02
    for needs_the_body in (nd.scr, lambda x: nd.value_at_risk(x, 0.2), nd.Distortion.wang(1).of):
        with pytest.raises(ValueError, match="most of the law to a few rows"):
            needs_the_body(weighted)


@pytest.mark.parametrize("seed", range(8))
def test_ratios_may_add_up_to_more_than_the_rows(seed):
    z = np.random.default_rng(seed).normal(1.5, size=5000)
    ratios = np.exp(1.5**2 / 2 - 1.5 * z)
    chances = nd.Weighted(z, ratios, out_of=5000).probabilities[:5000]
    assert chances[z > 1] == pytest.approx(ratios[z > 1] / 5000)


def test_an_exact_law_may_rest_on_one_row():
    counts, masses = np.arange(200), np.append(7 * 0.801, np.full(199, 7e-3))
    with pytest.raises(ValueError, match="divide them by their sum"):
        nd.Weighted(counts, masses)
    assert nd.scr(nd.Weighted(counts, masses / masses.sum())) == pytest.approx(194 - 19.9)
    assert nd.value_at_risk(nd.Weighted(counts, 0.5**counts), 0.9) == 3  # weights that decay


def test_whole_weights_must_say_what_they_are_where_it_matters(rng):
    table, weights = rng.normal(size=(2000, 2)), rng.integers(1, 6, 2000)
    with pytest.raises(ValueError, match="are_counts=True or are_counts=False"):
        nd.allocate_capital(nd.Weighted(table, weights), 0.9)
    repeated = np.repeat(table, weights, axis=0)
    assert nd.scr(nd.Weighted(table, weights), 0.9) == pytest.approx(nd.scr(repeated, 0.9))
    counted, drawn = (
        nd.allocate_capital(nd.Weighted(table, weights, are_counts=each), 0.9).standard_error
        for each in (True, False)
    )
    assert counted == pytest.approx(nd.allocate_capital(repeated, 0.9).standard_error)
    assert drawn == pytest.approx(counted * np.sqrt(11 / 3), rel=0.25)


@pytest.mark.parametrize("book", ["catastrophe", "cliff below", "smooth"])
@pytest.mark.parametrize("measure", FIGURES)
def test_a_constant_in_one_line_changes_no_error(book, measure):
    table = books.TABLES[book](20_000).to_numpy(copy=True)
    before = nd.allocate_capital(table, measure=measure).standard_errors
    table[:, 0] += 1e6
    assert nd.allocate_capital(table, measure=measure).standard_errors == pytest.approx(
        before, 1e-4
    )
