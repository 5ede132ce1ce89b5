"""When given entries admit no valid matrix, the message names a few that conflict."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

import numbadep as nd


def named_pairs(call):
    with pytest.raises(nd.CorrelationError, match="These conflict") as caught:
        call()
    return {
        tuple(sorted(pair)) for pair in re.findall(r"\['(\w+)', '(\w+)'\] =", str(caught.value))
    }


@pytest.mark.compiled
def test_three_among_sixty(rng):
    names = [f"r{j:02}" for j in range(60)]
    matrix = pd.DataFrame(np.where(np.eye(60), 1, 0.1), names, names)
    for (i, j), value in {(7, 31): 0.8, (31, 52): 0.8, (7, 52): 0.0}.items():
        matrix.iloc[i, j] = matrix.iloc[j, i] = value
    fixed = (rng.random((60, 60)) < 0.3) | (matrix != 0.1)
    pairs = named_pairs(lambda: nd.nearest_correlation(matrix, fixed=fixed))
    assert pairs == set(itertools.combinations(["r07", "r31", "r52"], 2))


def test_a_ring_in_which_no_three_conflict():
    ring = {("a", "b"): 0.9, ("b", "c"): 0.9, ("c", "d"): 0.9, ("a", "d"): -0.5}
    known = ring | {("a", "e"): 0.3, ("e", "f"): 0.6, ("d", "f"): 0.1}
    assert named_pairs(lambda: nd.complete_correlation(known)) == set(ring)
    for pair in ring:
        nd.check_correlation(nd.complete_correlation({k: v for k, v in known.items() if k != pair}))


def test_a_wide_conflict_names_its_risks():
    matrix = np.where(np.eye(12), 1, -0.15)  # any seven can have this, and no eight
    with pytest.raises(nd.CorrelationError, match=r"Those among (\d+, ){7}\d+ conflict"):
        nd.nearest_correlation(matrix, fixed=np.ones((12, 12)))
