"""Short and long frames are read by different steps, in any layout, and must come out alike."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import numbadep as nd

NAMES = ["fire", "storm", "motor", "marine", "cargo"]
LAYOUTS = {
    "by rows": lambda values: pd.DataFrame(values, columns=NAMES, copy=False),
    "by columns": lambda values: pd.DataFrame(np.asfortranarray(values), columns=NAMES, copy=False),
    "apart": lambda values: pd.DataFrame(
        dict(zip(NAMES, values.T.copy(), strict=True)), copy=False
    ),
    "polars": lambda values: pl.from_numpy(values, NAMES, orient="row"),
}
pytestmark = [
    pytest.mark.parametrize("layout", LAYOUTS),
    pytest.mark.parametrize("n", [200, 17_001]),
]


def losses(n):
    return np.random.default_rng(0).lognormal(size=(n, len(NAMES)))


def test_a_frame_gives_the_figures_of_its_array_and_stays_as_it_was(layout, n):
    values = losses(n)
    frame = LAYOUTS[layout](values.copy())
    assert nd.value_at_risk(frame, 0.9) == pytest.approx(nd.value_at_risk(values, 0.9))
    of_two = nd.value_at_risk(frame, 0.9, columns=["cargo", "storm"])
    assert of_two == nd.value_at_risk(values[:, 4] + values[:, 1], 0.9)
    reordered = nd.iman_conover(frame, 0.3, rng=1)
    assert type(reordered) is type(frame)
    assert list(reordered.columns) == NAMES
    np.testing.assert_array_equal(reordered.to_numpy(), nd.iman_conover(values, 0.3, rng=1))
    np.testing.assert_array_equal(frame.to_numpy(), values)


def test_a_subtotal_is_found_though_one_part_is_only_in_the_last_rows(layout, n):
    values = losses(n)
    values[: -n // 50, 1] = 0
    values[:, 3] = values[:, 0] + values[:, 1]
    with pytest.raises(ValueError, match=r"'marine' of losses is the sum of \['fire', 'storm'\]"):
        nd.value_at_risk(LAYOUTS[layout](values), 0.9)


def test_a_negative_total_is_found_among_the_rows(layout, n):
    values = -losses(n)
    values[150] = values[:150].sum(axis=0)
    with pytest.raises(ValueError, match="Row 150 of losses is a total"):
        nd.value_at_risk(LAYOUTS[layout](values), 0.9)
