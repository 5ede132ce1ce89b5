"""Finding the rows that values came from, and moving whole rows by one column."""

import numpy as np
import pandas as pd
import pytest

import numbadep as nd


def test_each_value_is_traced_to_a_row_of_its_own(rng):
    original = rng.poisson(0.2, (2000, 3))
    reordered = nd.iman_conover(original, 0.5, rng=1)
    rows = nd.source_rows(original, reordered, rng=1)
    np.testing.assert_array_equal(np.take_along_axis(original, rows, axis=0), reordered)
    assert (np.arange(2000) == np.sort(rows, axis=0).T).all()
    assert abs(np.corrcoef(rows.T)[0, 1]) < 0.07  # zeros dealt in order would give about 0.7


def test_labels_dates_and_huge_integers():
    dates = pd.to_datetime(["2020-03-01", "2020-01-01", "2020-02-01"])
    original = pd.DataFrame({"when": dates, "size": 2**60 + np.array([1, 0, 2])}, list("xyz"))
    reordered = pd.DataFrame({"size": 2**60 + np.arange(3), "when": dates[::-1]}, list("pqr"))
    expected = pd.DataFrame({"size": [1, 0, 2], "when": [2, 1, 0]}, list("pqr"))
    pd.testing.assert_frame_equal(nd.source_rows(original, reordered), expected)
    reordered["size"] += 1
    with pytest.raises(ValueError, match="'size' of reordered is no permutation"):
        nd.source_rows(original, reordered)


@pytest.fixture
def blocks(rng):
    def block():
        gross = rng.lognormal(size=50)
        return pd.DataFrame({"id": [f"{x}" for x in gross], "gross": gross, "net": -gross})

    return {"fire": block(), "storm": block()}


@pytest.mark.parametrize(
    ("by", "sign"),
    [("gross", 1), (1, 1), (["gross", -1], -1), ({"storm": "Net", "fire": "gross"}, -1)],
)
def test_other_columns_ride_along(blocks, by, sign):
    fire, storm = nd.reorder_blocks(blocks, 1, by=by, copula=nd.Gumbel(), rng=1).values()
    assert fire.gross.corr(storm.gross, "spearman") == pytest.approx(sign)
    assert [float(text) for text in fire.id] == list(fire.gross) == list(-fire.net)


@pytest.mark.parametrize(
    ("by", "message"),
    [
        ("loss", r"columns of blocks\['fire'\] are \['id', 'gross', 'net'\]"),
        (["gross"], "1 entries"),
        ({"flood": "gross"}, "not among the blocks"),
        (np.arange(2), "label or position"),
    ],
)
def test_clear_errors(blocks, by, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nd.reorder_blocks(blocks, 0.5, by=by)


@pytest.mark.parametrize("decimals", [1, 15])
def test_a_tree_gives_one_sample_whether_or_not_its_rows_are_traced(decimals, rng):
    risks = rng.lognormal(size=(300, 4)).round(decimals)
    groups = {"a": nd.Hierarchy([0, 1], 0.5), "b": nd.Hierarchy([2, 3], 0.2)}
    tree = nd.Hierarchy(groups, 0.3, copula=nd.StudentT(4))
    alone = nd.reorder_hierarchy(risks, tree, rng=1)
    along = {4 + j: j for j in range(4)}
    beside = nd.reorder_hierarchy(np.hstack([risks, -risks]), tree, along=along, rng=1)
    np.testing.assert_array_equal(beside, np.hstack([alone, -alone]))
