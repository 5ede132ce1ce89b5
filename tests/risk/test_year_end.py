"""The scenario behind the capital, stresses, changes and repeated files, against closed forms."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd
from tests import books

Z = stats.norm.ppf(0.995)
LINES = ["motor", "fire"]


def normals(n, seed):
    """The total has a deviation of 50, and the rate a correlation of 0.48 with it."""
    z = np.random.default_rng(seed).standard_normal((3, n))
    rate = 0.03 + 0.01 * (0.8 * z[0] + 0.6 * z[2])
    return pd.DataFrame({"motor": 100 + 30 * z[0], "rate": rate, "fire": 40 * z[1]})


@pytest.mark.parametrize(
    ("measure", "score"),
    [("scr", Z), ("var", Z), ("es", stats.norm.pdf(Z) / 0.005), (nd.Distortion.wang(1), 1)],
)
def test_the_scenario_of_normal_risks(measure, score):
    true = np.array([100, 0.03, 0]) + score * np.array([18, 0.0048, 32])
    runs = [
        nd.allocate_capital(normals(10_000, s), columns=LINES, measure=measure) for s in range(20)
    ]
    misses = np.array([(run.scenario - true) / run.scenario_errors for run in runs])
    assert np.mean(np.abs(misses) < 2) >= 0.85
    assert 0.55 < np.sqrt(np.mean(misses**2)) < 1.4
    assert list(runs[0].scenario.index) == ["motor", "rate", "fire"]


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.from_pandas, nd.Weighted])
def test_the_scenario_is_printed_and_stored_without_text(frame):
    table = normals(2000, 1).assign(peril="wind", gap=np.nan, flag=True)
    capital = pickle.loads(
        pickle.dumps(nd.allocate_capital(frame(table), 0.9, columns=LINES[::-1]))
    )
    names = [line.split()[0] for line in repr(capital).splitlines()[-6:]]
    assert names == ["scenario", "motor", "rate", "fire", "gap", "flag"]
    motor, _, fire, gap, flag = capital.scenario
    assert motor + fire == pytest.approx(nd.value_at_risk(table, 0.9, columns=LINES))
    assert np.isnan(gap)
    assert flag == pytest.approx(1)
    assert "scenario" not in repr(nd.allocate_capital(table[LINES], 0.9))


def test_a_stress_of_a_normal_mean():
    table = normals(200_000, 1).assign(peril="wind")
    stressed = nd.stress(table, means={"rate": 0.04})
    means = stressed.probabilities @ stressed.table[["motor", "rate", "fire"]]
    assert means["rate"] == pytest.approx(0.04, rel=1e-10)
    assert means[LINES].tolist() == pytest.approx([124, 0], abs=0.4)
    assert stressed.effective_rows == pytest.approx(200_000 / np.e, rel=0.05)
    bars = nd.plot.stress(table, stressed, columns=["fire", "motor", "rate"]).patches
    assert [bar.get_width() for bar in bars] == pytest.approx([1, 0.8, 0], abs=0.015)


@pytest.mark.parametrize("value", [215, 240])
def test_a_stress_of_a_var_only_rescales_each_side_of_it(value):
    table = normals(50_000, 1)
    table["total"] = table["motor"] + table["fire"]
    stressed = nd.stress(table, var={"total": (0.995, value)})
    assert nd.value_at_risk(stressed, 0.995, columns=LINES) == pytest.approx(value, abs=0.5)
    is_above = table["total"] > value
    expected = np.where(is_above, 0.005 / is_above.sum(), 0.995 / (~is_above).sum())
    assert stressed.probabilities == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("book", books.TABLES)
def test_many_stresses_at_once_on_each_book(book):
    given = books.TABLES[book](20_000)
    rows = given if book == "weighted" else nd.Weighted(given)
    means = 1.05 * (rows.probabilities @ rows.table)
    first = means.index[0]
    higher = nd.value_at_risk(rows, 0.9995, columns=first)
    stressed = nd.stress(given, means=dict(means[1:]), var={first: (0.995, higher)})
    assert (stressed.probabilities @ stressed.table)[1:].tolist() == pytest.approx(
        list(means[1:]), 1e-8
    )
    assert nd.value_at_risk(stressed, 0.995, columns=first) == higher


def test_a_stress_keeps_replicas_and_a_row_of_zeros():
    rows = nd.JointDistribution([stats.expon()] * 2, 0.3).rvs_tail(2048, rng=1)
    assert (nd.stress(rows, means={0: 1.2}).replicas == rows.replicas).all()
    stressed = nd.stress(nd.Weighted([10, 10], out_of=100), means={0: 1})
    assert stressed.probabilities == pytest.approx([0.05, 0.05, 0.9])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give means"),
        ({"means": {"a": 99}}, "only from 0 to 99"),
        ({"var": {"a": (0.9, 200)}}, "only from 0 to 99"),
        ({"var": {"loan": (0.9, 50)}}, "no row lies between 0 and 100"),
        ({"var": {"a": 95}}, r"pair \(level, value\)"),
        ({"means": {"a": 60, "copy": 40}}, "all at once"),
        ({"means": {"a": 20, "loan": 50}}, "all at once"),
        ({"means": {"b": 1}}, "'b', but the columns"),
        ({"means": [1]}, "dict by column"),
    ],
)
def test_a_stress_out_of_reach_is_refused(options, message):
    a = np.arange(100.0)
    with pytest.raises((ValueError, TypeError), match=message):
        nd.stress({"a": a, "copy": a, "loan": 100.0 * (a > 95)}, **options)


@pytest.mark.parametrize("measure", ["scr", "es"])
@pytest.mark.parametrize("factor", [1.001, 1.01, 1.1])
def test_two_errors_cover_a_change(measure, factor):
    score = Z if measure == "scr" else stats.norm.pdf(Z) / 0.005

    def figures(deviations):
        total = np.linalg.norm(deviations)
        return score * np.append(total, np.square(deviations) / total)

    true = figures([30 * factor, 40]) - figures([30, 40])
    misses, errors = [], []
    for seed in range(40):
        before = normals(20_000, seed)[LINES] - [100, 0]
        change = nd.compare_capital(before, (before * [factor, 1]).iloc[:, ::-1], measure=measure)
        misses.append(np.append(change.total, change.contributions) - true)
        errors.append(np.append(change.standard_error, change.standard_errors))
    assert np.mean(np.abs(misses) < 2 * np.array(errors)) >= 0.9
    assert (np.mean(np.square(errors), axis=0) < 1.5**2 * np.mean(np.square(misses), axis=0)).all()


@pytest.mark.parametrize("book", books.TABLES)
def test_a_change_by_group_on_each_book(book):
    before = books.TABLES[book](5000)
    table = before.table if book == "weighted" else before
    after = before.with_table(2 * table) if book == "weighted" else 2 * table
    tree = books.tree_of(table.columns)
    change, capital = (
        nd.compare_capital(before, after, by=tree),
        nd.allocate_capital(before, by=tree),
    )
    pd.testing.assert_frame_equal(change.groups, capital.groups, rtol=0.15)
    assert repr(change).startswith("Change in SCR at 99.5%")
    assert nd.compare_capital(before, before).standard_error == 0


def test_samples_that_are_not_paired_are_refused():
    table = normals(1000, 1)[LINES]
    with pytest.raises(ValueError, match="1,000 rows and 2 losses, but after has 999"):
        nd.compare_capital(table, table[1:])
    with pytest.raises(ValueError, match="different weights"):
        nd.compare_capital(table, nd.stress(table, means={"fire": 1}))


@pytest.mark.slow
@pytest.mark.parametrize("is_fixed", [True, False])
def test_the_errors_allow_for_a_repeated_file(is_fixed):
    true = Z * np.sqrt(100**2 + 40**2 + 2 * 0.25 * 100 * 40)
    misses = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        table = np.column_stack([np.tile(rng.normal(0, 100, 4000), 10), rng.normal(0, 40, 40_000)])
        joint = nd.iman_conover(table, 0.25, fixed=[0] if is_fixed else None, rng=rng)
        capital = nd.allocate_capital(joint)
        misses.append((capital.total - true) / capital.standard_error)
    assert np.mean(np.abs(misses) < 2) >= 0.9
    assert np.std(misses) > 2 / 3


def test_a_repeated_file_is_found_if_cut_short_shuffled_or_weighted():
    rng = np.random.default_rng(0)
    table = np.column_stack([np.tile(rng.normal(0, 2, 3000), 10), rng.normal(size=30_000)])
    whole = nd.allocate_capital(table).standard_error
    short = table[:-700]
    for each in (short, rng.permutation(short), nd.stress(table, means={1: 0.01})):
        assert nd.allocate_capital(each).standard_error == pytest.approx(whole, rel=0.15)


def test_the_errors_of_stressed_tail_rows_allow_for_the_fit():
    model = nd.JointDistribution([stats.norm()] * 2, 0)
    misses = []
    for seed in range(20):
        stressed = nd.stress(model.rvs_tail(8192, rng=seed), means={0: 0.5})
        capital = nd.allocate_capital(stressed, measure="var")
        misses.append((capital.total - 0.5 - Z * np.sqrt(2)) / capital.standard_error)
    assert np.sqrt(np.mean(np.square(misses))) < 1.5


def test_a_constant_column_does_not_move_in_the_plot():
    table = normals(30_000, 1)[LINES].assign(fee=7.3)
    bars = nd.plot.stress(table, nd.stress(table, means={"fire": 20})).patches
    assert min(abs(bar.get_width()) for bar in bars) == 0


@pytest.mark.parametrize(("option", "value"), [("means", 4), ("var", (0.5, 4))])
def test_a_wrong_key_is_told_by_its_option(option, value):
    with pytest.raises(ValueError, match=f"A key of {option} is 'strom'.*storm"):
        nd.stress({"storm": [0, 0, 4, 10]}, **{option: {"strom": value}})
