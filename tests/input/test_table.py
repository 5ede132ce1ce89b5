"""Inputs come back with their own values, types and labels."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given

import numbadep as nd
from tests import naive, strategies

REORDERINGS = [
    lambda x: nd.iman_conover(x, 0.2, rng=1),
    lambda x: nd.rearrange(x, rng=1).matrix,
]
each_reordering = pytest.mark.parametrize("reorder", REORDERINGS)


@each_reordering
@given(sample=strategies.samples())
def test_columns_are_exact_permutations(reorder, sample):
    before = sample.tobytes()
    assert naive.same_values(reorder(sample), sample)
    assert sample.tobytes() == before


@each_reordering
def test_danish_claims_keep_their_labels(reorder, danish):
    result = reorder(danish)
    assert list(result.columns) == ["Building", "Contents", "Profits"]
    assert naive.same_values(result, danish)
    assert not result.equals(danish)


@each_reordering
def test_frames_keep_each_dtype(reorder, rng):
    steps = rng.permutation(30)
    frame = pd.DataFrame(
        {
            "huge": 2**60 + steps,
            "single": (steps / 7).astype("float32"),
            "flag": steps > 9,
            "nullable": pd.array(2**60 + steps, dtype="Int64"),
            "category": pd.Categorical(steps % 3 * 10, categories=[20, 0, 10]),
            "object": pd.Series([10**30 + int(step) for step in steps], dtype=object),
        }
    ).set_axis(steps[::-1])
    result = reorder(frame)
    assert result.dtypes.equals(frame.dtypes)
    assert result.index.equals(frame.index)
    for label in frame:
        assert sorted(result[label]) == sorted(frame[label])


@each_reordering
@pytest.mark.parametrize(
    ("sample", "error", "message"),
    [
        ([[1, 2], [3, np.nan], [5, 6]], ValueError, "NaN.* column 1, row 1"),
        (np.array([[1, 2], [3, 4], [-np.inf, 6]]), ValueError, "infinity in column 0, row 2"),
        (np.ma.masked_equal([[1, 2], [3, 4], [5, 6]], 4), ValueError, "missing.* column 1, row 1"),
        (pd.DataFrame({"a": [1, None]}, ["x", "y"], dtype="Int64"), ValueError, "'a', row 1 .*y"),
        (pd.DataFrame({"a": [1, 2, 3], "b": list("123")}), TypeError, "column 'b'.* text"),
        (pd.DataFrame({"a": pd.Categorical(list("xyz"))}), TypeError, "column 'a'"),
        (np.ones((3, 2), dtype=complex), TypeError, "real numbers"),
        ([[1, 2], [3]], ValueError, "different lengths"),
        ([1, 2, 3], ValueError, "must be 2-D"),
        (np.empty((0, 2)), ValueError, "empty"),
        (np.broadcast_to(1.0, (10**9, 10**4)), ValueError, "GB of memory"),
    ],
)
def test_bad_samples_are_named(reorder, sample, error, message):
    with pytest.raises(error, match=message):
        reorder(sample)


def test_no_frame_library_is_imported():
    code = (
        "import sys, numbadep as nd; nd.rearrange([[1, 2]]);"
        "nd.standard_formula([1] * 5, nd.solvency2.bscr);"
        "sys.exit('pandas' in sys.modules or 'narwhals' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
