"""Severities against their laws, and the table of occurrences against the years that it gives."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from scipy import stats

import numbadep as nd
from numbadep.events import annual_losses, occurrences

TWO = pd.DataFrame(
    {
        "EventId": ["W1", "Q7"],
        "peril": pd.Categorical(["wind", "quake"]),
        "rate": [0.1, 0.02],
        "loss": [100, 400],
        "sd": [100, 300],
        "exposure": [5000, 20_000],
    }
)
MODEL = {"rate": "rate", "columns": "loss", "sd": "sd", "exposure": "exposure", "rng": 1}


def book(rng, m=30):
    home, auto = rng.lognormal(size=(2, m))
    table = {"id": rng.permutation(10 * m)[:m], "rate": rng.random(m) / 5, "home": home}
    return pd.DataFrame(table | {"auto": auto * (auto > 1), "sd": home, "top": 9 * home})


@pytest.mark.compiled
def test_two_events_give_the_figures_of_a_fourier_transform():
    n = 4_000_000
    years = nd.annual_losses(TWO, n, **MODEL)
    assert nd.value_at_risk(years, 0.995) == pytest.approx(581.3, abs=6)  # three errors each
    assert nd.expected_shortfall(years, 0.995) == pytest.approx(846.5, abs=8)
    layer = (nd.occurrences(TWO, n, **MODEL)["loss"] - 200).clip(0, 500)
    assert layer.sum() / n == pytest.approx(5.072, abs=0.06)


@pytest.mark.compiled
@pytest.mark.parametrize(
    "law",
    [stats.beta(*ab) for ab in [(0.05, 30), (0.4, 0.6), (1, 1), (3, 0.5), (2, 90), (1e6, 1e7)]]
    + [stats.gamma(a) for a in (0.05, 0.9, 1, 7, 1e8)],
)
def test_a_loss_has_the_law_of_its_mean_and_deviation(law):
    options = {"sd": [law.std()], "exposure": [law.support()[1]], "rng": 1}
    drawn = nd.occurrences([law.mean()], 1000, rate=[100], **options)
    assert stats.kstest(drawn["loss"], law.cdf).pvalue > 1e-3
    assert abs(stats.spearmanr(drawn["year"], drawn["loss"]).statistic) < 0.012


@pytest.mark.parametrize("lines", [["a"], ["a", "b"]])
def test_the_ends_are_a_certain_loss_and_all_or_nothing(lines):
    events = {"a": [2, 2, 0], "b": [2, 2, 0], "kind": [0, 1, 2]}
    options = {"sd": dict.fromkeys(lines, (0, 4, 0)), "exposure": dict.fromkeys(lines, (2, 10, 0))}
    drawn = nd.occurrences(events, 2000, rate=[0.1, 1, 0.1], columns=lines, rng=1, **options)
    certain, extreme, none = (part["a"].round(9) for _, part in drawn.groupby("kind"))
    assert (set(certain), set(extreme), set(none)) == ({2}, {0, 10}, {0})
    assert extreme.mean() == pytest.approx(2, abs=0.3)


def test_a_vast_exposure_is_no_limit():
    options = {"rate": [1], "sd": [0.01], "rng": 1}
    limited = nd.annual_losses([5], 50, exposure=[1e308], **options)
    np.testing.assert_array_equal(limited, nd.annual_losses([5], 50, **options))


def test_the_lines_of_an_occurrence_share_a_probability():
    events = {"a": [0.25], "b": [4], "fee": [1]}
    options = {"sd": {"a": [stats.beta(2, 6).std()], "b": [2]}, "exposure": {"a": [1]}}
    drawn = nd.occurrences(events, 1000, rate=[2], columns=list(events), rng=1, **options)
    chances = stats.beta(2, 6).cdf(drawn["a"])
    np.testing.assert_allclose(stats.gamma(4).cdf(drawn["b"]), chances)
    assert stats.kstest(chances, "uniform").pvalue > 1e-3
    assert set(drawn["fee"]) == {1}


def test_a_law_gives_the_severity():
    law = stats.lognorm(1.5)
    claims = nd.occurrences(law, 1000, rate=3, rng=1)
    assert stats.kstest(claims["loss"], law.cdf).pvalue > 1e-3
    assert len(claims) == pytest.approx(3000, abs=200)
    sums = np.bincount(claims["year"] - 1, claims["loss"], 1000)
    np.testing.assert_array_equal(nd.annual_losses(law, 1000, rate=3, rng=1), sums)


def test_simulated_years_draw_their_losses_too():
    years = nd.annual_losses(np.full(999, 4), 999, year=range(999), sd=np.full(999, 2), rng=1)
    assert stats.kstest(years, stats.gamma(4).cdf).pvalue > 1e-3


@pytest.mark.compiled
@pytest.mark.parametrize("mean", [0.3, 20, 60, 5000, 1e7])
def test_counts_are_poisson(mean, rng):
    streams = occurrences.draw_streams(np.full(2000, mean), 2, None, rng)
    counts = np.diff(streams.starts).ravel()
    law = stats.poisson(mean)
    chances = law.cdf(counts) - rng.random(counts.size) * law.pmf(counts)
    assert stats.kstest(chances, "uniform").pvalue > 1e-3


@pytest.mark.parametrize("basis", ["aggregate", "occurrence"])
@pytest.mark.parametrize("event", [None, "id"])
@pytest.mark.parametrize("sd", [None, {"home": "sd"}, {"home": "sd", "auto": "auto_sd"}])
def test_the_occurrences_add_up_to_the_years(basis, event, sd, rng, monkeypatch):
    events = book(rng)
    events["auto_sd"] = events["auto"] / 2
    events.loc[:9, ["home", "auto"]] = [[k, 11 - k] for k in range(1, 11)]  # ties for the largest
    options = {"rate": "rate", "columns": ["home", "auto"], "sd": sd, "event": event, "rng": 1}
    table = nd.occurrences(events, 200, **options)
    monkeypatch.setattr(occurrences, "AT_ONCE", 101)
    monkeypatch.setattr(annual_losses, "IN_A_ROUND", 101)
    np.testing.assert_array_equal(
        nd.annual_losses(table, 200, year="year", columns=["home", "auto"], basis=basis),
        nd.annual_losses(events, 200, basis=basis, **options),
    )


@pytest.mark.parametrize("kind", [pd.DataFrame, pl.DataFrame, pa.table, dict])
@pytest.mark.parametrize("basis", ["aggregate", "occurrence"])
@pytest.mark.parametrize("rate", [0, 0.05, 30])
def test_occurrences_are_never_refused(kind, basis, rate):
    events = kind({"EventId": [7], "peril": ["wind"], "weight": [0.01], "loss": [5.0]})
    options = {"columns": "loss", "basis": basis}
    table = nd.occurrences(events, 40, rate=[rate], columns="loss", rng=1)
    assert type(table) is (pd.DataFrame if kind is dict else type(events))
    np.testing.assert_array_equal(
        nd.annual_losses(table, 40, year="year", **options)["loss"],
        nd.annual_losses(events, 40, rate=[rate], rng=1, **options)["loss"],
    )


def test_the_other_columns_keep_their_types_and_their_events():
    table = nd.occurrences(TWO.set_index("EventId"), 300, event="EventId", **MODEL)
    assert list(table) == ["year", "occurrence", "EventId", "peril", "loss", "sd", "exposure"]
    assert table["peril"].dtype == TWO["peril"].dtype
    assert set(zip(table["EventId"], table["sd"], strict=True)) == {("W1", 100), ("Q7", 300)}
    assert table["year"].is_monotonic_increasing
    in_polars = nd.occurrences(pl.from_pandas(TWO), 300, event="EventId", **MODEL)
    assert in_polars["peril"].dtype == pl.Categorical
    assert in_polars["loss"].to_list() == table["loss"].tolist()
    assert nd.occurrences(pl.Series("storm", [1]), 9, rate=[1]).columns[2:] == ["storm"]
    assert list(nd.occurrences(np.ones((2, 3)), 9, rate=0, columns=1))[2:] == [1, 2]


@pytest.mark.parametrize("as_id", [int, float, "storm {}".format])
def test_draws_survive_a_change_of_table(as_id, rng):
    events = book(rng)
    events["id"] = events["id"].map(as_id)

    def drawn(table):
        options = {"columns": "home", "sd": "sd", "exposure": "top", "event": "id", "rng": 1}
        found = nd.occurrences(table, 150, rate="rate", **options)
        return list(zip(found["year"], found["id"], found["home"], strict=True))

    before = drawn(events)
    assert drawn(events.sort_values("home")) == before
    assert drawn(events[1:]) == [each for each in before if each[1] != events["id"][0]]
    assert set(drawn(events.assign(rate=1.01 * events["rate"]))) > set(before)


@pytest.mark.compiled
def test_threads_change_nothing(rng, on_one_thread):
    events = book(rng, 9000)

    def years():
        return nd.annual_losses(events, 200, rate="rate", columns="home", sd="sd", rng=1)

    assert on_one_thread(years).equals(years())


@pytest.mark.parametrize("function", [nd.annual_losses, nd.occurrences])
@pytest.mark.parametrize(
    ("events", "options", "message"),
    [
        (TWO.assign(sd=[100, 2801]), {}, "Event Q7, in row 1,.*from 0 to 2800"),
        (TWO.assign(sd=[np.nan, 1]), {}, "Event W1.*sd nan.*certain, give 0"),
        (TWO.assign(sd=[1, -1]), {"exposure": None}, "Q7.*not negative"),
        (TWO.assign(loss=[0, 1]), {}, "W1.*a mean above 0"),
        (TWO.assign(exposure=[np.nan, 5000]), {}, "W1.*missing.*give inf"),
        (TWO.assign(exposure=[99.99999, 5000]), {}, "W1.*1e-05 too low"),
        (TWO, {"sd": 2}, r"sd is 2, .*pass \[2\] \* 2"),
        (TWO, {"exposure": {"loss": 5e4}}, r"pass \[50000.0\] \* 2"),
        (TWO, {"sd": "rate"}, "'rate' of events is given as both rate and sd"),
        (np.ones((2, 2)), {"columns": 0, "rate": 1, "sd": 1, "exposure": None}, "both rate and sd"),
        (TWO.assign(exposure=[99, 500]), {}, "W1.*at least that mean"),
        (TWO, {"sd": None}, "only bounds a loss that has an sd"),
        (TWO.assign(other=1), {"columns": ["loss", "other"]}, "sd must say which"),
        (TWO, {"sd": {"peril": "sd"}}, "sd must say which"),
        (TWO, {"columns": "sd"}, "'sd' is given as sd"),
        (TWO, {"event": [3, 3]}, "event is 3 in both rows 0 and 1"),
        (TWO, {"event": ["a", None]}, "event is missing in row 1"),
        (stats.expon(), {}, "give rate as a number"),
    ],
)
def test_bad_input_is_refused_by_its_cause(function, events, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        function(events, 10, **MODEL | options)


def test_a_table_that_cannot_be_made_is_refused():
    with pytest.raises(ValueError, match="GB of memory"):
        nd.occurrences([1], 10**9, rate=[90])
    with pytest.raises(ValueError, match="two columns named 'year'"):
        nd.occurrences(TWO.assign(year=[1999, 2005]), 10, **MODEL)
    with pytest.raises(TypeError, match="With year, leave it out"):
        nd.annual_losses([1, 2], 2, year=[1, 2], event=[1, 2])
