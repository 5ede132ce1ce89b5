"""Tables whose rows are not equally likely years are refused, and ordinary ones never are."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd
from tests import books

EVENTS = pd.DataFrame({"loss": [50, 200, 1000], "rate": [0.02, 0.004, 0.001]})
YEARS = pd.DataFrame({"year": np.repeat(np.arange(100), 2), "loss": np.arange(200.0)})
CURVE = pd.Series([40, 150, 220, 340, 560], pd.Index([10, 50, 100, 250, 1000], name="ReturnPeriod"))
CALLS = {
    "losses": lambda x: nd.value_at_risk(x, 0.5),
    "marginals": lambda x: nd.discretize(x if x.ndim == 2 else [x], 10),
}
each_call = pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)


def said_by(call, *arguments, **options):
    with pytest.raises(ValueError, match=r"annual_losses|Weighted|exceedance curve") as caught:
        call(*arguments, **options)
    return str(caught.value)


@pytest.mark.parametrize("name", ["rate", "EventRate", "Annual Frequency", "freq", "LAMBDA"])
def test_rates_are_no_weights(name):
    events = EVENTS.rename(columns={"rate": name})
    advice = rf"annual_losses\(\w+, n, rate='{name}'\)"
    for arguments in ((events, name), (events.loss, events[name])):
        message = said_by(nd.Weighted, *arguments)
        assert re.search(rf"0.025 a year.*{advice}", message)
    message = said_by(nd.value_at_risk, events, 0.5)
    assert re.search(advice, message)
    assert nd.value_at_risk(nd.Weighted(events, name, are_counts=False), 0.99) == 1000


@pytest.mark.parametrize(
    ("frequency", "out_of"), [([6, 3, 1], None), ([0.6, 0.3, 0.1], None), ([0.1, 0.3, 0.1], 1)]
)
def test_a_frequency_may_be_a_weight(frequency, out_of):
    table = pd.DataFrame({"loss": EVENTS.loss, "frequency": frequency})
    assert nd.value_at_risk(nd.Weighted(table, "frequency", out_of=out_of), 0.8) == 200


def test_a_rate_of_interest_may_be_correlated(rng):
    table = pd.DataFrame(rng.random((50, 2)) / 10, columns=["rate", "spread"])
    assert "rate" in nd.iman_conover(table, 0.3, rng=1)


def test_chances_that_leave_rows_out():
    table = EVENTS.rename(columns={"rate": "p"})
    message = said_by(nd.value_at_risk, table, 0.5)
    assert "Weighted(losses, 'p', out_of=1)" in message
    assert nd.value_at_risk(nd.Weighted(table, "p", out_of=1), 0.99) == 50


@pytest.mark.parametrize("name", ["year", "Period", "SimYear", "Trial"])
def test_a_column_of_repeating_years(name):
    years = YEARS.rename(columns={"year": name})
    for table in (years, years.sample(frac=1, random_state=1)):
        message = said_by(nd.value_at_risk, table, 0.9)
        assert f"annual_losses(losses, n, year='{name}')" in message
        assert "index" not in message


@each_call
@pytest.mark.parametrize(
    ("table", "label"),
    [
        (YEARS.set_index("year"), "'year'"),
        (YEARS.set_index("year").loss.sample(frac=1, random_state=1), "'year'"),
        (YEARS.set_index("year").rename_axis("Sim"), "'Sim'"),
        (YEARS.set_index("year").rename_axis(None), r"\S+\.index"),
        (YEARS.assign(EventId=np.arange(200)).set_index(["EventId", "year"]), "'year'"),
    ],
)
def test_an_index_of_repeating_years(call, table, label):
    message = said_by(call, table)
    assert re.search(rf"100 years in 200 rows.*annual_losses\(\S+, n, year={label}\)", message)


def test_repeating_years_in_other_holders():
    table = YEARS.set_index("year")
    for message in (said_by(nd.Weighted, table, out_of=999), said_by(nd.scr, dict(table), 0.9)):
        assert "year='year')" in message


def test_names_as_vendors_spell_them(rng):
    table = pd.DataFrame(
        {"EventId": rng.integers(0, 30, 50), "PeriodWeight": 0.02, "Loss": rng.random(50)}
    )
    assert "Weighted(losses, 'PeriodWeight')" in said_by(nd.value_at_risk, table, 0.9)
    weighted = nd.Weighted(table, "PeriodWeight")
    with pytest.raises(ValueError, match="'EventId' of losses numbers the rows"):
        nd.value_at_risk(weighted, 0.9)
    assert nd.value_at_risk(weighted, 0.9, columns="Loss") == np.sort(table.Loss)[44]


DATA = pd.Series([0] * 5 + [10] * 3 + [100] * 2, name="loss")
FREQUENCIES = {
    "chances": pd.Series([0.5, 0.3, 0.2], index=[0, 10, 100]),
    "even steps": pd.Series([0.25, 0.5, 0.25], index=range(13, 43, 10)),
    "counts": DATA.value_counts(),
    "shares": DATA.value_counts(normalize=True),
    "ascending": DATA.value_counts().sort_index(ascending=False),
    "categories": DATA.astype(pd.CategoricalDtype([0, 5, 10, 100], ordered=True)).value_counts(),
    "bins": DATA.value_counts(bins=pd.IntervalIndex.from_tuples([(-1, 1), (9, 11), (99, 101)])),
    "of a frame": DATA.to_frame().value_counts(),
    "as a frame": DATA.value_counts().to_frame(),
}


@each_call
@pytest.mark.parametrize("table", FREQUENCIES.values(), ids=FREQUENCIES)
def test_frequencies_and_the_call_that_reads_them(call, table):
    message = said_by(call, table)
    advice = re.search(r"pass (Weighted.*to_numpy\(\)\))", message)[1]
    law = eval(advice, {"Weighted": nd.Weighted, "table": table})
    assert np.mean(nd.discretize([law], 100)) == pytest.approx(23)


@each_call
@pytest.mark.parametrize(
    "table",
    [
        CURVE,
        CURVE.to_frame("storm"),
        CURVE.rename_axis("RP"),
        CURVE.rename_axis(None),
        pd.DataFrame({"EP": 1 / CURVE.index, "storm": CURVE.to_numpy()}),
        CURVE.rename_axis("Return period (years)"),
        CURVE.reset_index(name="storm"),
        pd.DataFrame({"ExceedanceProbability": 1 / CURVE.index, "storm": CURVE.to_numpy()}),
    ],
)
def test_an_exceedance_curve(call, table):
    message = said_by(call, table)
    assert 'under "An exceedance curve as a marginal"' in message


def quantile_function(curve):
    periods, losses = np.append(1, curve.index), np.append(0, curve)
    return lambda p: np.interp(-np.log1p(-p), np.log(periods), losses)


def test_the_recipe_for_an_aggregate_curve():
    years = nd.discretize([quantile_function(CURVE)], 100_000)
    assert nd.value_at_risk(years, 1 - 1 / CURVE.index) == pytest.approx(CURVE.to_numpy(), 3e-3)


def test_the_recipe_for_an_occurrence_curve():
    """Events come twice a year, with exponential losses of mean 100."""
    periods = np.geomspace(1.2, 1e5, 60)
    curve = pd.Series(stats.expon(0, 100).isf(-np.log1p(-1 / periods) / 2), periods)
    rates_above = np.geomspace(-np.log1p(-1 / periods[0]), 1e-6, 2001)
    middles = np.sqrt(rates_above[:-1] * rates_above[1:])
    losses = quantile_function(curve)(np.exp(-middles))
    first = curve.iloc[0]
    mean_of_larger_events = 2 * (first + 100) * np.exp(-first / 100)
    assert losses @ -np.diff(rates_above) == pytest.approx(mean_of_larger_events, 0.01)


SAMPLE = pd.DataFrame(np.random.default_rng(0).gamma(2, size=(60, 2)), columns=["a", "b"])
YEARLY = SAMPLE.set_axis(pd.Index(np.arange(1960, 2020), name="year"))
CLAIMS = pd.Series(np.random.default_rng(0).poisson(2, 60), name="count")
ORDINARY = {
    "dates": SAMPLE.set_axis(pd.date_range("2020", periods=30).repeat(2)),
    "years": YEARLY,
    "end to end": pd.concat([SAMPLE, 2 * SAMPLE]),
    "numbered, end to end": pd.concat([SAMPLE, 2 * SAMPLE]).rename_axis("sim"),
    "row by row": pd.concat([SAMPLE[k : k + 1].reset_index(drop=True) for k in range(9)]),
    "runs": pd.concat([YEARLY, 2 * YEARLY], keys=[1, 2], names=["run"]),
    "bootstrap": SAMPLE.sample(99, replace=True, random_state=1).sort_index(),
    "bootstrap of years": YEARLY.sample(99, replace=True, random_state=1),
    "filtered": SAMPLE.a[SAMPLE.b > 1],
    "claims": CLAIMS + 1,
    "filtered claims": CLAIMS[SAMPLE.b > 1],
    "claims by year": (CLAIMS + 1).set_axis(YEARLY.index),
}


@each_call
@pytest.mark.parametrize("table", ORDINARY.values(), ids=ORDINARY)
def test_ordinary_indexes_are_silent(call, table):
    np.testing.assert_array_equal(call(table), call(table.reset_index(drop=True)))


@pytest.mark.parametrize("book", books.TABLES)
def test_the_books_are_silent(book):
    assert nd.scr(books.TABLES[book](1000), 0.99) > 0  # any warning fails a test


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_value_counts_as_a_frame(frame):
    table = frame({"loss": [0, 10, 100], "count": [5, 3, 2]})
    with pytest.raises(ValueError, match=r"Pass Weighted\(losses, 'count'\)"):
        nd.value_at_risk(table, 0.5)
    assert nd.value_at_risk(nd.Weighted(table, "count"), 0.6) == 10


def test_years_of_loss_without_the_quiet_ones():
    years = pd.Series(np.arange(200.0), pd.Index(np.arange(50, 10_001, 50), name="Year"))
    with pytest.raises(ValueError, match=r"only 200 of 9,951 years.*annual_losses.*year='Year'"):
        nd.value_at_risk(years, 0.99)
    assert nd.value_at_risk(nd.annual_losses(years, 10_000, year="Year"), 0.99) == 99
    assert nd.value_at_risk(nd.Weighted(years, out_of=10_000), 0.99) == 99


def test_sparse_years_in_a_column_are_not_to_be_dropped():
    table = pd.DataFrame({"year": np.arange(4, 1001, 4), "loss": np.arange(250) * 37 % 250 + 1})
    message = said_by(nd.value_at_risk, table, 0.9)
    assert "annual_losses(losses, n, year='year')" in message
    assert "rop" not in message
    assert nd.value_at_risk(nd.annual_losses(table, 1000, year="year"), 0.9) == 150


@pytest.mark.parametrize("dtype", ["Int64", "int64[pyarrow]", float])
def test_a_year_index_with_a_gap(dtype):
    losses = pd.Series([1.0, 2, 5], pd.Index([1, 2, None], dtype=dtype, name="year"))
    with pytest.raises(ValueError, match="no year in row 2"):
        nd.value_at_risk(losses, 0.5)
    with pytest.raises(ValueError, match="year is missing in row 2"):
        nd.annual_losses(losses, 5, year="year")
