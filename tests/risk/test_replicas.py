"""Rows that are not independent, and the VaR of many weighted rows."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests import books


@pytest.mark.parametrize("measure", ["var", "scr", "es", nd.Distortion.wang(0.5)])
def test_repeating_every_row_leaves_the_errors(measure):
    once = pd.DataFrame(np.random.default_rng(1).normal(size=(5000, 3)), columns=list("abc"))
    repeated = nd.Weighted(pd.concat([once] * 9).rename_axis("year"), replicas="year")
    by = {"a": "first", "b": "first", "c": "second"}
    true, found = (nd.allocate_capital(x, 0.9, measure=measure, by=by) for x in (once, repeated))
    assert found.standard_error == pytest.approx(true.standard_error, rel=0.1)
    np.testing.assert_allclose(found.groups.standard_error, true.groups.standard_error, rtol=0.3)


def test_errors_of_tail_rows_cover_the_closed_form():
    joint = nd.JointDistribution([stats.norm(0, 3), stats.norm(0, 4)], 0.0)
    true = stats.norm.pdf(stats.norm.ppf(0.995)) / 0.005 * np.array([25, 9, 16]) / 5
    found = [nd.allocate_capital(joint.rvs_tail(4096, rng=k), measure="es") for k in range(20)]
    misses = np.array([[each.total, *each.contributions] for each in found]) - true
    errors = np.array([[each.standard_error, *each.standard_errors] for each in found])
    assert (np.abs(misses) < 2 * errors).mean() >= 0.9
    assert np.sqrt(np.mean(np.square(misses / errors))) > 1 / 1.5


def test_replicas_are_no_loss_and_outlast_other_columns_and_pickles():
    rows = nd.Weighted({"loss": np.arange(10.0) ** 2, "run": list("abcde") * 2}, replicas="run")
    doubled = pickle.loads(pickle.dumps(rows.with_table(2 * rows.table["loss"])))
    assert doubled.replicas.tolist() == [0, 1, 2, 3, 4] * 2
    assert nd.value_at_risk(doubled, 0.5) == 2 * nd.value_at_risk(rows, 0.5) == 32


def test_other_columns_get_the_row_of_zeros():
    years = nd.Weighted(pd.DataFrame({"storm": [40.0, 10, 100]}), out_of=100)
    for net in ([20, 5, 50], years.table / 2):
        assert nd.expected_shortfall(years.with_table(net), 0.95) == pytest.approx(15)
    with pytest.raises(ValueError, match="has 2 rows"):
        years.with_table([1, 2])
    with pytest.raises(ValueError, match="another order"):
        years.with_table(years.table.sort_values("storm"))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"replicas": [0, 1] * 3}, "at least 5"),
        ({"replicas": [0, 1, 2, 3, 4, np.nan]}, "each row's replica"),
        ({"replicas": range(6), "out_of": 10}, "left out"),
    ],
)
def test_bad_replicas(options, cause):
    with pytest.raises(ValueError, match=cause):
        nd.Weighted([3, 1, 4, 1, 5, 9], **options)


@pytest.mark.parametrize("kind", ["smooth", "atoms", "mostly zero", "in step with the glance"])
def test_a_sifted_var_is_that_of_the_repeated_rows(kind):
    rng = np.random.default_rng(2)
    values = rng.poisson(3, 30_000) * 1.0 if kind == "atoms" else rng.lognormal(size=30_000)
    if kind == "mostly zero":
        values *= rng.random(values.size) < 0.004
    if kind == "in step with the glance":
        values[::61] *= 100
    counts = rng.permutation(np.arange(values.size) % 5)  # the levels fall on edges of rows
    levels = [0.3, 0.6, 0.99, 0.995, 0.9999]
    rows, repeated = nd.Weighted(values, counts), np.repeat(values, counts)
    assert (nd.value_at_risk(rows, levels) == nd.value_at_risk(repeated, levels)).all()


def test_tail_rows_serve_as_marginals_and_under_a_distortion():
    rows = nd.JointDistribution(books.lines(3), 0.3).rvs_tail(4096, rng=1)
    assert nd.Distortion.wang(0).of(rows) == pytest.approx(300, rel=0.02)
    np.testing.assert_allclose(nd.sample_copula(rows, 0.0, 5000, rng=1).mean(), 100, rtol=0.05)


def test_plots_show_the_law_of_tail_rows_and_not_their_crowd():
    pyplot = pytest.importorskip("matplotlib.pyplot")
    rows = nd.JointDistribution([stats.norm()] * 2, 0.0).rvs_tail(8192, rng=1)
    points = nd.plot.pairs(rows).collections[0].get_offsets()
    assert np.abs(points.mean(axis=0)).max() < 0.1
    assert nd.plot.joint_tails(rows).lines[-1].get_ydata()[0] == pytest.approx(0.3, abs=0.05)
    pyplot.close("all")
