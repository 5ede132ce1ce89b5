import numpy as np
import pandas as pd
import pytest

import numbadep as nd

NAMES = ["motor", "fire", "storm", "cyber"]
CHAIN = {("motor", "fire"): 0.5, ("Storm", "fire"): 0.6}
FULL = pd.DataFrame(
    [[1, 0.5, 0.3, 0], [0.5, 1, 0.6, 0], [0.3, 0.6, 1, 0], [0, 0, 0, 1]], NAMES, NAMES, dtype=float
)


def test_a_chain_multiplies_its_links():
    with_gaps = FULL.mask(FULL == 0.3)
    part = with_gaps.loc[["storm", "motor", "fire"], ["fire", "storm", "motor"]]
    for known in (CHAIN, part, FULL.loc[["fire"], ["storm", "motor"]], with_gaps.to_numpy()):
        pd.testing.assert_frame_equal(nd.complete_correlation(known, NAMES), FULL)
    pd.testing.assert_frame_equal(nd.complete_correlation(with_gaps), FULL)
    np.testing.assert_allclose(nd.complete_correlation(with_gaps.to_numpy()), FULL)
    np.testing.assert_array_equal(nd.complete_correlation({}, NAMES), np.eye(4))


@pytest.mark.parametrize("seed", range(12))
def test_the_inverse_is_zero_at_every_unknown_pair(seed):
    """That is the condition for the largest determinant."""
    rng = np.random.default_rng(seed)
    valid = np.corrcoef(rng.normal(size=(9, 11)))
    unknown = np.triu(rng.random((9, 9)) < rng.uniform(0.2, 0.8), 1)
    unknown |= unknown.T
    matrix = nd.complete_correlation(np.where(unknown, np.nan, valid))
    np.testing.assert_allclose(matrix[~unknown], valid[~unknown], rtol=0, atol=1e-15)
    assert np.abs(np.linalg.inv(matrix)[unknown]).max() < 1e-7
    assert np.linalg.eigvalsh(matrix)[0] > 0


def ring(*values):
    return {(k, (k + 1) % len(values)): value for k, value in enumerate(values)}


def test_known_entries_that_leave_little_or_no_room():
    assert nd.complete_correlation({(0, 1): 1, (1, 2): -1, (2, 3): 0.4}).loc[0, 3] == pytest.approx(
        -0.4
    )
    matrix = nd.complete_correlation(ring(0.7, 0.7, 0.7, -0.7))  # the limit is the root of 1/2
    assert np.abs(np.linalg.inv(matrix)[[0, 1], [2, 3]]).max() < 1e-6


@pytest.mark.parametrize("known", [ring(0.9, 0.9, -0.9), ring(0.8, 0.8, 0.8, -0.8)])
def test_entries_that_contradict_each_other(known):
    with pytest.raises(nd.CorrelationError, match=r"nearest_correlation\(known\)"):
        nd.complete_correlation(known)
    assert nd.complete_correlation(nd.nearest_correlation(known).matrix, range(5)).shape == (5, 5)


@pytest.mark.parametrize(
    ("known", "labels", "message"),
    [
        ({("motor", "hail"): 0.5}, NAMES, r"mentions \['hail'\]"),
        ({("motor", "fire"): 0.5, ("fire", "motor"): 0.4}, NAMES, "not symmetric"),
        ({("motor", "fire"): 0.5, ("Motor", "fire"): 0.4}, NAMES, "two values"),
        ({("motor", "fire"): 50}, NAMES, "percentages"),
        (np.eye(2), NAMES, "no labels and covers 2 of the 4"),
        (CHAIN, NAMES * 2, "each risk once"),
    ],
)
def test_clear_errors(known, labels, message):
    with pytest.raises(ValueError, match=message):
        nd.complete_correlation(known, labels)


@pytest.mark.parametrize(
    "corr",
    [CHAIN, FULL.iloc[:2, :2], FULL.iloc[:2], FULL.mask(FULL == 0.3), FULL.mask(FULL == 0).values],
)
def test_errors_about_a_partial_matrix_lead_here(corr, rng):
    sample = pd.DataFrame(rng.random((20, 4)), columns=NAMES)
    with pytest.raises(ValueError, match=r"complete_correlation\(corr, labels\)"):
        nd.iman_conover(sample, corr)
    assert nd.iman_conover(sample, nd.complete_correlation(corr, sample)).shape == sample.shape
