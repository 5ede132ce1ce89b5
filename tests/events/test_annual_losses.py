"""From events to years, against Fourier transforms, closed forms and pandas."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd
from numbadep.events import annual_losses

THREE = pd.DataFrame({"loss": [50, 200, 1000], "rate": [0.02, 0.004, 0.001]})


def long_table(rng, years=40, rows=100):
    columns = {"storm": rng.lognormal(size=rows), "flood": rng.normal(size=rows)}
    ids = {"Period": rng.integers(1, years + 1, rows), "EventId": rng.permutation(rows)}
    return pd.DataFrame(
        ids | {"ModelCode": 7, "Month": rng.integers(1, 13, rows), "PeriodWeight": 0.02} | columns
    )


@pytest.mark.compiled
def test_three_events_have_the_law_that_a_fourier_transform_gives():
    years = nd.annual_losses(THREE, 4_000_000, rate="rate", rng=1)
    assert nd.value_at_risk(years, [0.99, 0.998]).tolist() == [50, 200]
    assert nd.expected_shortfall(years, 0.99) == pytest.approx(206.55, abs=5)
    rates = np.bincount(THREE["loss"] // 50, THREE["rate"], minlength=256)
    masses = np.fft.irfft(np.exp(np.fft.rfft(rates) - rates.sum()))
    for steps in (0, 1, 2, 4, 20):  # the 99.5% VaR of 100 is 1e-5 from a step, so compare chances
        chance = 1 - masses[: steps + 1].sum()
        error = np.sqrt(chance / len(years))
        assert (years["loss"] > 50 * steps).mean() == pytest.approx(chance, abs=4 * error)


@pytest.mark.compiled
def test_the_largest_event_has_its_closed_form(rng):
    losses, rates = rng.lognormal(size=300), rng.random(300) / 50
    largest = nd.annual_losses(losses, 200_000, rate=rates, basis="occurrence", rng=1)
    for x in (0, 0.5, 2, 8):
        chance = np.exp(-rates[losses > x].sum())
        assert (largest <= x).mean() == pytest.approx(chance, abs=0.004)


@pytest.mark.compiled
@pytest.mark.parametrize("at_once", [annual_losses.IN_A_ROUND, 50_000])
def test_counts_are_poisson_in_every_part_of_the_years(at_once, monkeypatch):
    monkeypatch.setattr(annual_losses, "IN_A_ROUND", at_once)
    counts = nd.annual_losses([1, 1], 100_001, rate=[2.5, 0.5], rng=1)
    for half in np.array_split(counts, 2):
        shares = np.bincount(half.astype(int))[:8] / half.size
        np.testing.assert_allclose(shares, stats.poisson(3).pmf(range(8)), atol=0.007)
    assert abs(np.corrcoef(counts[:50_000], counts[50_000:-1])[0, 1]) < 0.02


def test_a_seed_gives_each_event_the_same_years(rng, on_one_thread):
    gross = rng.lognormal(size=50)
    events = pd.DataFrame({"gross": gross, "net": gross.clip(0, 1), "rate": rng.random(50) / 100})

    def years(table=events, **options):
        return nd.annual_losses(
            table, 3000, columns=table.columns[:-1], rate="rate", rng=1, **options
        )

    largest = years(basis="occurrence")
    assert largest["net"].equals(largest["gross"].clip(0, 1))
    assert (largest <= years()).all(axis=None)
    assert (largest > 0).equals(years() > 0)
    assert years(events.drop(columns="net"))["gross"].equals(years()["gross"])
    assert on_one_thread(years).equals(years())


@pytest.mark.parametrize("seed", range(5))
def test_simulated_years_are_what_pandas_makes_of_them(seed):
    events = long_table(np.random.default_rng(seed))
    losses = events[["storm", "flood"]]
    largest = losses.sum(axis=1).groupby(events["Period"]).idxmax()
    for basis, expected in {
        "aggregate": losses.groupby(events["Period"]).sum(),
        "occurrence": losses.loc[largest].set_axis(largest.index),
    }.items():
        expected = expected.reindex(pd.RangeIndex(1, 51, name="year"), fill_value=0)
        indexed = events.set_index("Period")
        for table, year in [(events, "period"), (indexed, "Period"), (indexed, indexed.index)]:
            found = nd.annual_losses(table, 50, columns=losses.columns, year=year, basis=basis)
            pd.testing.assert_frame_equal(found, expected)


@pytest.mark.parametrize(
    ("years", "expected"),
    [
        ([2, 2, 4], [0, 3, 0, 4]),
        ([0, 0, 2.0], [3, 0, 4, 0]),
        ([2003, 2003, 2001], [4, 0, 3, 0]),
    ],
)
def test_years_keep_their_places(years, expected):
    assert nd.annual_losses([1, 2, 4], 4, year=years).tolist() == expected


def test_years_without_numbers_lie_among_the_quiet_ones():
    found = nd.annual_losses(np.ones(500), 1000, year=[f"Y{k}" for k in range(500)], rng=1)
    assert found.sum() == 500
    assert 200 < found[:500].sum() < 300


def test_the_table_comes_back_in_kind():
    columns = {"year": [1, 1], "loss": np.array([100, 100], dtype=np.int8)}
    assert nd.annual_losses(pl.DataFrame(columns), 2, year="year").equals(
        pl.DataFrame({"loss": [200.0, 0]})
    )
    assert nd.annual_losses(columns, 2, year="year")["loss"].tolist() == [200, 0]
    assert nd.annual_losses(np.array([[1, 5, 6]]), 2, columns=[1, 2], year=0).tolist() == [
        [5, 6],
        [0, 0],
    ]
    for library in (pd, pl):
        found = nd.annual_losses(library.Series(name="storm", **_data(library)), 2, year=[2, 2])
        assert isinstance(found, library.Series)
        assert (found.name, found.to_list()) == ("storm", [0, 3])


def _data(library):
    return {"data" if library is pd else "values": [1, 2]}


def test_rates_follow_their_index():
    rates = pd.Series([0, 0, 1.0], index=[2, 1, 0])
    years = nd.annual_losses(THREE["loss"], 100, rate=rates, basis="occurrence", rng=1)
    assert set(years) == {0, 50}


@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (THREE.assign(event_id=[7, 7, 8]), {"rate": "rate"}, "same 'event_id'"),
        (THREE.assign(SampleId=[-1, 1, 2]), {"rate": "rate"}, "'SampleId' tells apart"),
        (THREE.assign(sidx=[1, 1, 2]), {"rate": "rate"}, "'sidx' tells apart"),
        (THREE.assign(rate=1, EventId=5), {"year": "rate", "basis": "occurrence"}, "'EventId'"),
        (THREE.assign(rate=1, PeriodWeight=0.001), {"year": "rate"}, "as if 1,000 years"),
        (THREE.assign(weight=[0.01, 0.2, 0.1]), {"year": [1, 2, 3]}, "unequal weights"),
        (THREE, {"year": [1, 2, 3000]}, "from 1 to 3,000, but n is 100"),
        (THREE.assign(rate=1 / THREE.rate), {"rate": "rate"}, "return periods"),
        (THREE.assign(RP=[9, 3, 5]), {"rate": "RP"}, "return periods"),
        (THREE.assign(Basis=["GU", "GR", "GU"]), {"year": [1, 1, 2]}, "'Basis' tells apart"),
        (THREE.sample(30, replace=True, random_state=1), {"rate": np.full(30, 250)}, "periods"),
        (THREE[:0], {"rate": "rate"}, "events is empty"),
    ],
)
def test_doubtful_tables_are_refused(events, options, message):
    with pytest.raises(ValueError, match=message):
        nd.annual_losses(events, 100, columns="loss", **options)


@pytest.mark.parametrize("name", ["LOB", "Magnitude", "Exposure", "StdDevI", "Fire_Index", "id"])
def test_several_columns_are_refused_until_columns_says(name):
    events = THREE.assign(**{name: [3, 1, 2]})
    with pytest.raises(ValueError, match=rf"\['loss', '{name}'\].*columns="):
        nd.annual_losses(events, 100, rate="rate")
    alone = nd.annual_losses(THREE, 1000, rate="rate", rng=1)
    assert nd.annual_losses(events, 1000, columns="loss", rate="rate", rng=1).equals(alone)
    both = nd.annual_losses(events, 1000, columns=[name, "loss"], rate="rate", rng=1)
    assert list(both) == [name, "loss"]


@pytest.mark.parametrize("event", ["EventId", "Ereignis"])
@pytest.mark.parametrize(
    ("name", "versions"), [("Quantile", [0.1, 0.5, 0.9]), ("k", [1, 2, 3]), ("View", ["GU", "GR"])]
)
def test_a_row_for_each_version_of_an_event(event, name, versions, rng):
    once = long_table(rng).rename(columns={"EventId": event})
    table = pd.concat([once.assign(**{name: each}, sd=rng.random(100)) for each in versions])
    for frame in (table, pl.from_pandas(table)):
        with pytest.raises(ValueError, match=f"which '{name}' tells apart"):
            nd.annual_losses(frame, 50, columns="storm", year="Period")
    chosen = table[table[name] == versions[0]]
    years = nd.annual_losses(chosen, 50, columns="storm", year="Period")
    assert years["storm"].sum() == pytest.approx(once["storm"].sum())


@pytest.mark.parametrize("basis", ["aggregate", "occurrence"])
def test_an_event_may_strike_twice_in_a_year(basis, rng):
    ids = rng.integers(0, 30, 400)
    table = long_table(rng, 50, 400).assign(EventId=ids, Peril=np.array(["WS", "EQ"])[ids % 2])
    years = nd.annual_losses(table, 50, columns="storm", year="Period", basis=basis)
    expected = table.groupby("Period").storm.agg("sum" if basis == "aggregate" else "max")
    assert years["storm"].tolist() == pytest.approx(expected.tolist())


def test_years_that_fill_a_tenth_of_n(rng):
    years, losses = rng.integers(1, 10_001, 3000), rng.random(3000)
    with pytest.raises(ValueError, match=r"only a part of n=100,000.*out_of=100000"):
        nd.annual_losses(losses, 100_000, year=years)
    annual = nd.annual_losses(losses, 10_000, year=years)
    assert nd.value_at_risk(nd.Weighted(annual, out_of=100_000), 0.99) == np.sort(annual)[8999]


def test_a_weight_of_six_decimals_contradicts_nothing():
    events = {"year": [5, 200_000], "weight": [0.000003] * 2, "loss": [1, 2]}
    assert nd.annual_losses(events, 300_000, columns="loss", year="year")["loss"].sum() == 3


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/New_York"])
def test_dates_give_their_calendar_years(zone):
    dates = pd.to_datetime(["2020-01-01 01:00", "2020-12-31 23:00", "2022-06-01 12:00"])
    table = pd.DataFrame({"day": dates.tz_localize(zone), "loss": [1, 2, 4]})
    others = [table.assign(day=dates.date), table.assign(day=dates.to_period("M"))]
    for frame in (table, pl.from_pandas(table), table.set_index("day"), *others):
        assert list(nd.annual_losses(frame, 3, year="day")["loss"]) == [3, 0, 4]


@pytest.mark.parametrize("read", [pd.read_csv, pl.read_csv])
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Year,Loss\n1,5\n3,7\nTotal,12\n", {"year": "Year"}),
        ("Id,Rate,Loss\n1,0.5,5\n2,0.2,7\nTotal,0.7,3.9\n", {"rate": "Rate"}),
        ("Id,Rate,Loss\n1,0.5,5\n2,0.2,7\n3,0.1,9\n,0.8,21\n", {"rate": "Rate"}),
    ],
)
def test_a_last_row_of_totals(read, text, options):
    table = read(io.StringIO(text))
    with pytest.raises(ValueError, match=r"last row|'Total' in row 2"):
        nd.annual_losses(table, 3, columns="Loss", **options)
    clean = read(io.StringIO(text[: text.rindex("\n", 0, -1)]))
    found, expected = (
        nd.annual_losses(each, 3, columns="Loss", rng=1, **options) for each in (table[:-1], clean)
    )
    assert found.equals(expected)


@pytest.mark.parametrize(
    ("events", "n", "options", "message"),
    [
        (THREE, 10, {}, "either rate"),
        (THREE, 10, {"rate": "rate", "year": "rate"}, "either rate"),
        (THREE, 10, {"rate": "rates"}, r"columns of events are \['loss', 'rate'\]"),
        (THREE, 10, {"rate": "rate", "basis": "oep"}, "basis must be one of"),
        (THREE, 10**13, {"rate": "rate"}, "GB of memory"),
        (THREE[["rate"]], 10, {"rate": "rate"}, r"has the columns \[\]"),
        (
            THREE.assign(peril="wind"),
            10,
            {"rate": "rate", "columns": "peril"},
            "column 'peril'.*not text",
        ),
        (nd.Weighted([1, 2]), 10, {"rate": [1, 1]}, "Pass its weights as rate"),
        (np.ones((2, 2, 2)), 10, {"rate": [1, 1]}, "a row for each event"),
        ([1, 2], 10, {"rate": [0.1, -1]}, "rate is -1 in row 1"),
        ([1, 2], 10, {"rate": [np.nan, 1]}, "rate is nan in row 0"),
        ([1, 2], 10, {"rate": [1]}, "events has 2 rows"),
        ([1, 2], 10**6, {"rate": [1e6, 250]}, "return periods"),
        ([1, np.nan], 10, {"rate": [1, 1]}, "NaN"),
        ([1e308, 1e308], 2, {"year": [1, 1]}, "overflow"),
        ([1, 2, 3], 2, {"year": [1, 2, 3]}, "3 distinct years, but n is 2"),
        ([1, 2], 10, {"year": [1, None]}, "year is missing in row 1"),
        ([1, 2], 10, {"year": [1, 1.5]}, "1.5 is no whole number"),
        ({"EventId": [1, 2]}, 10, {"rate": [1, 1]}, "columns="),
        ([1, 2], 10, {"year": ["2020-01", "2020-02"]}, "to_datetime"),
        ([1, 2], 10, {"year": ["2020-01-03", "2020-02-01"]}, "to_datetime"),
    ],
)
def test_bad_input_is_refused_by_its_cause(events, n, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nd.annual_losses(events, n, **options)


def test_the_advice_for_rates_gives_the_annual_var():
    with pytest.raises(ValueError, match=r"annual_losses\(table, n, rate='rate'\)"):
        nd.Weighted(THREE, "rate")
    assert nd.value_at_risk(nd.annual_losses(THREE, 20_000, rate="rate", rng=1), 0.99) == 50


@pytest.mark.parametrize("is_index", [False, True])
def test_the_advice_for_several_rows_to_a_year_gives_the_annual_var(is_index):
    losses = pd.DataFrame({"year": np.arange(200) // 2, "loss": np.arange(200.0)})
    losses = losses.set_index("year") if is_index else losses
    with pytest.raises(ValueError, match=r"annual_losses\(losses, n, year='year'\)"):
        nd.value_at_risk(losses, 0.9)
    years = nd.annual_losses(losses.assign(event_id=range(200)), 100, columns="loss", year="year")
    assert nd.value_at_risk(years, 0.9) == 357


@pytest.mark.parametrize(
    ("events", "cause"),
    [
        ([stats.expon()], "without the list"),
        (np.arange(50.0), r"rate=\[3 / m\] \* m"),
        ([np.arange(50.0)], r"rate=\[3 / m\] \* m"),
    ],
)
def test_one_rate_for_claims_that_are_no_law(events, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        nd.annual_losses(events, 100, rate=3)


def test_plain_vectors_give_the_years_of_their_table():
    losses, rates = np.random.default_rng(1).lognormal([0, -5], [1, 2], (300, 2)).T
    of_table = nd.annual_losses({"loss": losses, "rate": rates}, 1000, rate="rate", rng=2)
    assert (nd.annual_losses(losses, 1000, rate=rates, rng=2) == of_table["loss"]).all()
    with pytest.raises(ValueError, match="NaN"):
        nd.annual_losses(np.append(losses, np.nan), 1000, rate=np.append(rates, 0))
