"""A column or a row that is no data is refused by name, and a real risk never is."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd
from tests import books
from tests.advice.common import var_of

LINES = ["motor", "fire", "storm"]
CAPITAL = {
    "var": lambda x, **named: nd.value_at_risk(x, 0.9, **named),
    "es": lambda x, **named: nd.expected_shortfall(x, 0.9, **named),
    "scr": lambda x, **named: nd.scr(x, 0.9, **named),
    "allocation": lambda x, **named: nd.allocate_capital(x, 0.9, **named).total,
    "distortion": nd.Distortion.wang(0.5).of,
}
SUMMING = [
    CAPITAL["var"],
    lambda x: nd.worst_es(x, 0.9),
    lambda x: nd.rearrange(x, rng=1),
    lambda x: nd.reorder_blocks([x, np.arange(len(x))], 0.5),
]
STRAYS = {
    "Sim": lambda x: np.arange(1, 301),
    "Lauf": lambda x: np.arange(1, 301),
    "Total": lambda x: x.sum(axis=1).round(1),
    "Gesamt": lambda x: x.sum(axis=1).round(),
    "Sach": lambda x: x.fire + x.storm,
    "p": lambda x: x.fire / x.fire.sum(),
    "Event prob": lambda x: 0.3 * x.fire / x.fire.sum(),
    "weight": lambda x: 77 * x.fire / x.fire.sum(),
    "Gewicht": lambda x: x.fire / x.fire.sum(),
    "rate": lambda x: 1 / (10 + x.fire),
}


@pytest.fixture
def losses(rng):
    return pd.DataFrame(rng.gamma(2, 50, (300, 3)), columns=LINES)


@pytest.mark.parametrize("name", STRAYS)
@pytest.mark.parametrize("call", CAPITAL.values(), ids=CAPITAL)
def test_a_capital_figure_refuses_a_stray_until_columns_says(call, name, losses):
    table = losses.copy()
    table.insert(1, name, STRAYS[name](losses))
    for frame in (table, pl.DataFrame(table.to_dict("list")), nd.Weighted(table)):
        with pytest.raises(ValueError, match=f"Column '{name}' of losses .*columns="):
            call(frame)
        assert call(frame, columns=LINES) == pytest.approx(call(losses.to_numpy()))
    assert call(table, columns=table.columns) == pytest.approx(call(table.to_numpy()))


@pytest.mark.parametrize("name", STRAYS)
@pytest.mark.parametrize("call", SUMMING[1:])
def test_every_other_sum_refuses_it_too(call, name, losses):
    table = losses.assign(**{name: STRAYS[name](losses)})
    with pytest.raises(ValueError, match=f"Column '{name}' .*to_numpy"):
        call(table)
    assert call(table.to_numpy()) is not None


def test_the_other_columns_may_hold_anything(losses):
    table = losses.assign(LOB="fire", day=pd.Timestamp("2020-01-01"), gap=np.nan)
    for frame in (table, pl.from_pandas(table), dict(table)):
        for held in (frame, nd.Weighted(frame)):
            assert nd.value_at_risk(held, 0.9, columns=LINES) == var_of(losses, 0.9)
        with_zeros = nd.Weighted(frame, out_of=600)
        assert nd.value_at_risk(with_zeros, 0.95, columns=LINES) == var_of(losses, 0.9)
    assert nd.value_at_risk(table, 0.9, columns="FIRE") == var_of(losses[["fire"]], 0.9)


def test_contributions_come_in_the_order_of_columns(losses):
    expected = nd.allocate_capital(losses[["storm", "motor"]], 0.9).contributions.tolist()
    for table, columns in [(losses, ["storm", "motor"]), (losses.to_numpy(), [2, 0])]:
        assert list(nd.allocate_capital(table, 0.9, columns=columns).contributions) == expected


def test_a_tree_names_the_columns(losses):
    expected = nd.allocate_capital(losses[["motor", "storm"]], 0.9).contributions.tolist()
    table = losses.assign(total=losses.sum(axis=1), LOB="x")
    for held, names in [(table, ["storm", "motor"]), (losses.to_numpy(), [2, 0])]:
        tree = nd.Hierarchy({"all": nd.Hierarchy(names, 0.3)}, 0)
        capital = nd.allocate_capital(held, 0.9, by=tree)
        assert list(capital.contributions) == expected
        assert nd.scr(held, 0.9, columns=tree) == capital.total


@pytest.mark.parametrize(
    ("columns", "message"),
    [([], "some losses"), (["fire", "fire"], "each once"), ("hail", "'hail', but the columns")],
)
def test_bad_columns(columns, message, losses):
    with pytest.raises(ValueError, match=message):
        nd.scr(losses, columns=columns)


@pytest.mark.parametrize("names", [["gross", "ceded", "net"], ["brutto", "zediert", "netto"]])
@pytest.mark.parametrize("retention", [150, 400])
@pytest.mark.parametrize("others", [[], ["motor", "storm"]])
def test_gross_ceded_and_net(names, retention, others, losses):
    gross = losses.fire
    ceded = (gross - retention).clip(0, 200)
    assert ceded.any()
    table = pd.concat([gross, ceded, gross - ceded], axis=1, keys=names).join(losses[others])
    for frame in (table, table.sort_values(names[0], ignore_index=True), table.iloc[:, ::-1]):
        with pytest.raises(ValueError, match=f"'{names[0]}' of losses .*columns="):
            nd.scr(frame, 0.9)
    assert nd.scr(table, 0.9, columns=names[1:]) == pytest.approx(nd.scr(gross, 0.9))


def test_a_name_tells_where_values_cannot(losses):
    quota_share = pd.DataFrame(np.outer(losses.fire, [1, 0.3, 0.7]), None, ["gross", "re", "net"])
    for table in (quota_share, quota_share[["gross", "net"]]):
        with pytest.raises(ValueError, match="'gross'"):
            nd.scr(table, 0.9)
    with pytest.warns(UserWarning, match="'total' of samples is the sum"):
        moved = nd.iman_conover(losses.assign(total=losses.sum(axis=1)), 0.2, rng=1)
    with pytest.raises(ValueError, match="'total'"):
        nd.scr(moved, 0.9)


def test_the_danish_total(shared):
    claims = pd.read_csv(shared / "data" / "danishmulti.csv", index_col="Date")
    with pytest.raises(ValueError, match="'Total'"):
        nd.value_at_risk(claims, 0.995)


@pytest.mark.parametrize("call", SUMMING)
def test_risks_that_only_look_like_strays(call, losses, rng):
    names = ["rate", "weight", "Total assets", "Fire_Index", "total", "index", "p"]
    frames = [
        nd.discretize({"a": stats.expon(0, 1), "b": stats.expon(0, 2), "c": stats.expon(0, 3)}, 99),
        nd.discretize(books.lines(30), 99),
        np.arange(50)[:, np.newaxis] * [1, 2, 3],
        pd.DataFrame({"a": np.arange(50), "b": np.arange(50)}),
        losses.assign(fire=losses.motor, storm=0),
        pd.DataFrame(rng.normal(size=(300, 7)), columns=names),
        *(losses.rename(columns={"fire": name}) for name in names),
    ]
    assert all(call(frame) is not None for frame in frames)  # any warning fails a test


@pytest.mark.parametrize("call", SUMMING)
@pytest.mark.parametrize("name", ["p", "loss_ratio", "probability_of_default"])
def test_a_risk_between_0_and_1_is_no_weight(call, name, losses, rng):
    for column in (rng.random(300), np.arange(300) == 7, rng.beta(1, 50, 300)):
        assert call(losses.assign(**{name: column})) is not None  # any warning fails a test


def test_a_load_called_weight_may_be_correlated(losses):
    assert "weight" in nd.iman_conover(losses.rename(columns={"fire": "weight"}), 0.3, rng=1)


@pytest.mark.parametrize("label", ["Total", "Summe", ""])
@pytest.mark.parametrize(
    "call",
    [
        CAPITAL["es"],
        nd.Weighted,
        lambda x: nd.fit_copula(x, "gaussian"),
        lambda x: nd.iman_conover(x, 0.3),
        lambda x: nd.discretize(x, 10),
    ],
)
def test_a_last_row_of_totals(call, label, losses):
    text = losses.round(2).to_csv() + losses.sum().round().to_frame(label).T.to_csv(header=False)
    indexed = pd.read_csv(io.StringIO(text), index_col=0)
    for table in (indexed, pl.from_pandas(indexed)):
        with pytest.raises(ValueError, match=r"last row of .* is a total.*\[:-1\]"):
            call(table)
        assert call(table.head(-1)) is not None
    whole = pd.read_csv(io.StringIO(text))
    with pytest.raises(ValueError, match="last row"):
        nd.scr(whole, columns=LINES)
    with pytest.raises(ValueError, match="first row"):
        nd.scr(indexed.fire[::-1])
    assert nd.value_at_risk(whole[:-1], 0.9, columns=LINES) == var_of(losses.round(2), 0.9)


def test_a_last_default_is_no_total():
    loans = pd.DataFrame({"a": [0, 100, 0, 0, 100], "b": 0})
    assert nd.value_at_risk(loans, 0.7) == 100


def test_totals_among_other_footers(losses):
    footers = pd.DataFrame({"Total": losses.sum(), "Mean": losses.mean()}).T
    blocks = [losses, footers[:1], 2 * losses, 2 * footers[:1]]
    partly = pd.concat([losses, footers[:1].assign(storm=100)], ignore_index=True)
    for table in (pd.concat([losses, footers]), pd.concat(blocks), pd.concat(blocks)[:-1], partly):
        for frame in (table, pl.from_pandas(table)):
            with pytest.raises(ValueError, match=r"[Rr]ow .*is a total"):
                nd.scr(frame, 0.9)


@pytest.mark.parametrize("parts", [LINES, LINES[1:]])
def test_a_total_in_coarse_units(parts, losses):
    table = (losses.assign(Group=losses[parts].sum(axis=1)) / 8).round()
    with pytest.raises(ValueError, match="'Group' of losses is the sum"):
        nd.scr(table, 0.9)


def test_a_total_of_the_other_sign_and_percentages(losses):
    for name, column in [("Total", -losses.sum(axis=1)), ("probability", 1 / 3)]:
        with pytest.raises(ValueError, match=f"Column '{name}'"):
            nd.scr(losses.assign(**{name: column}), 0.9)


@pytest.mark.parametrize("seed", range(5))
def test_a_subtotal_of_losses_too_rare_for_a_glance(seed):
    rng, n = np.random.default_rng(seed), 200_000
    perils = rng.lognormal(12, 1, (n, 2)) * (rng.random((n, 2)) < 2e-5)
    frame = pd.DataFrame(perils, columns=["quake", "flood"])
    frame = frame.assign(cat=perils.sum(axis=1), motor=rng.gamma(5, size=n))
    with pytest.raises(ValueError, match="'cat' of losses is the sum of"):
        nd.expected_shortfall(frame, 0.995)
