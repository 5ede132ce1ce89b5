import numpy as np
import pandas as pd
import pytest

import numbadep as nd

FILES = {"market_up": "market_up_A0", "market_down": "market_down_A05"}


@pytest.mark.parametrize(
    "name", [*FILES, "bscr", "life", "nonlife_module", "nonlife_premium_reserve"]
)
def test_matrices_are_those_of_the_law(name, shared):
    expected = pd.read_csv(shared / "data/solvency2" / f"{FILES.get(name, name)}.csv", index_col=0)
    assert getattr(nd.solvency2, name).to_frame().equals(expected.astype(float))


def test_matrices_are_read_only():
    for values in (nd.solvency2.bscr.values, np.asarray(nd.solvency2.bscr)):
        with pytest.raises(ValueError, match="read-only"):
            values[0, 1] = 0
    with pytest.raises(AttributeError):
        nd.solvency2.bscr = None
    with pytest.raises(KeyError, match="non_life"):
        nd.solvency2.bscr["market", "nonlife"]


def test_the_market_matrix_of_2027():
    old, new = nd.solvency2.market_down, nd.solvency2.market_down_2027
    assert new["spread", "interest_rate"] == 0.25
    assert np.count_nonzero(old.values != new.values) == 2
    assert "until 29 January 2027" in old.version


def test_health():
    matrices = nd.solvency2
    assert matrices.health_module.values[np.tril_indices(3, -1)].tolist() == [0.5, 0.25, 0.25]
    np.testing.assert_array_equal(matrices.health_slt, matrices.life.values[:6, :6])
    np.testing.assert_array_equal(matrices.health_premium_reserve, 0.5 + 0.5 * np.eye(4))


def test_every_label_has_a_description():
    assert all(len(each.descriptions) == len(each) for each in vars(nd.solvency2).values())
    assert nd.solvency2.nonlife_premium_reserve.descriptions[5] == "Credit and suretyship"
