import numpy as np
import pandas as pd
import pytest

import numbadep as nd
from numbadep.correlation.matrix import factor
from tests.strategies import slow

GOOD = np.array([[1, 0.5, 0.2], [0.5, 1, -0.1], [0.2, -0.1, 1]])


def test_triangles_and_noise_are_forgiven():
    for triangle in (np.tri(3, dtype=bool), np.tri(3, k=-1, dtype=bool).T):
        np.testing.assert_array_equal(nd.check_correlation(np.where(triangle, GOOD, np.nan)), GOOD)
    clean = nd.check_correlation(GOOD + np.tri(3) * 1e-9)
    assert (clean == clean.T).all()
    assert (clean.diagonal() == 1).all()


def test_rows_are_matched_to_columns_by_name():
    frame = pd.DataFrame(GOOD, list("abc"), list("abc"))
    assert nd.check_correlation(frame.loc[list("cab")]).equals(frame)


@pytest.mark.parametrize(
    ("d", "rank"), [(3, 1), (8, 3), (40, 39), (60, 20), (330, 330), slow(330, 9)]
)
def test_factors_of_any_rank(d, rank, rng):
    matrix = nd.check_correlation(np.corrcoef(rng.normal(size=(d, rank + 1))))
    lower = factor(matrix)
    assert not np.triu(lower, 1).any()
    np.testing.assert_allclose(lower @ lower.T, matrix, atol=1e-11)


@pytest.mark.parametrize(
    ("corr", "message"),
    [
        ([[1, 0.5], [0.4, 1]], r"corr\[0, 1\] is 0.5 but corr\[1, 0\] is 0.4"),
        (4 * GOOD, "covariance"),
        (100 * GOOD, "percentages"),
        ([[1, 50], [50, 1]], "percentages"),
        ([[1, np.nan], [np.nan, 1]], "missing"),
        ([[1, np.inf], [np.inf, 1]], "outside"),
        (np.full((5, 5), -0.5) + 1.5 * np.eye(5), r"smallest eigenvalue is -1\. "),
        ([[1, 1, 0], [1, 1, 0.001], [0, 0.001, 1]], "not positive semidefinite"),
    ],
)
def test_invalid_matrices(corr, message):
    with pytest.raises(nd.CorrelationError, match=message):
        nd.check_correlation(corr)
