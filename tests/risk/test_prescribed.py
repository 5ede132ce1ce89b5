import numpy as np
import pandas as pd
import pytest

import numbadep as nd

FILES = {"market_up": "market_up_A0", "market_down": "market_down_A05"}


@pytest.mark.parametrize("name", vars(nd.solvency2))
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
