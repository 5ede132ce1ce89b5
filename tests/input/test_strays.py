"""A column that is no risk is named in a warning, and a risk never is."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd

SUMMING = [
    lambda x: nd.value_at_risk(x, 0.9),
    lambda x: nd.worst_es(x, 0.9),
    lambda x: nd.rearrange(x, rng=1),
    lambda x: nd.reorder_blocks([x, np.arange(len(x))], 0.5),
]


@pytest.fixture
def losses(rng):
    return pd.DataFrame(rng.gamma(2, 50, (300, 3)), columns=["motor", "fire", "storm"])


@pytest.mark.parametrize("call", SUMMING)
@pytest.mark.parametrize("name", ["Sim", "Lauf"])
def test_a_counter(call, name, losses):
    losses.insert(0, name, np.arange(1, 301))
    for frame in (losses, pl.DataFrame(losses.to_dict("list"))):
        with pytest.warns(UserWarning, match=f"'{name}' .*numbers the rows"):
            call(frame)
    call(losses.set_index(name))


@pytest.mark.parametrize("call", SUMMING)
@pytest.mark.parametrize("name", ["Total", "Gesamt"])
def test_a_rounded_total(call, name, losses):
    losses.insert(1, name, losses.sum(axis=1).round(1))
    with pytest.warns(UserWarning, match=f"'{name}' .*sum of the others"):
        call(losses)


def test_names_still_tell_after_the_rows_were_moved(losses):
    frame = losses.assign(total=losses.sum(axis=1), sim_id=np.arange(300))
    for call in (lambda x: nd.iman_conover(x, 0.2, rng=1), SUMMING[0]):
        with pytest.warns(UserWarning, match="taken for a risk") as caught:
            frame = call(frame)
        assert [str(each.message).split()[1] for each in caught] == ["'sim_id'", "'total'"]


def test_the_danish_total(shared):
    claims = pd.read_csv(shared / "data" / "danishmulti.csv", index_col="Date")
    with pytest.warns(UserWarning, match="'Total'"):
        nd.value_at_risk(claims, 0.995)


@pytest.mark.parametrize("call", SUMMING)
def test_risks_that_only_look_like_strays(call, losses):
    frames = [
        nd.discretize({"a": stats.expon(0, 1), "b": stats.expon(0, 2), "c": stats.expon(0, 3)}, 99),
        pd.DataFrame({"a": np.arange(50), "b": np.arange(50)}),
        losses.assign(fire=losses.motor, storm=0),
        losses.rename(columns={"fire": "total loss", "storm": "index"}),
    ]
    assert all(call(frame) is not None for frame in frames)  # any warning fails a test


@pytest.mark.parametrize("call", SUMMING)
@pytest.mark.parametrize(
    ("name", "total"), [("p", 1), ("Event prob", 0.3), ("weight", 77), ("Gewicht", 1)]
)
def test_a_column_of_weights(call, name, total, losses, rng):
    losses[name] = total * rng.dirichlet(np.ones(300))
    with pytest.warns(UserWarning, match=rf"'{name}' .*probabilities.*Weighted\(\S+, '{name}'\)"):
        call(losses)


@pytest.mark.parametrize("call", SUMMING)
@pytest.mark.parametrize("name", ["p", "loss_ratio", "probability_of_default"])
def test_a_risk_between_0_and_1_is_no_weight(call, name, losses, rng):
    for column in (rng.random(300), np.arange(300) == 7, rng.beta(1, 50, 300)):
        assert call(losses.assign(**{name: column})) is not None  # any warning fails a test


def test_a_load_called_weight_may_be_correlated(losses):
    assert "weight" in nd.iman_conover(losses.rename(columns={"fire": "weight"}), 0.3, rng=1)
