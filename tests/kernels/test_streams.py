import numpy as np
from scipy import stats

from numbadep._support.columns import normal_columns, shuffled_copies


def test_every_permutation_is_equally_likely(rng):
    _, counts = np.unique(shuffled_copies(np.arange(4.0), 12_000, rng), axis=0, return_counts=True)
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 1e-3


def test_long_shuffles_are_unrelated(rng):
    n = 400_000
    a, b = shuffled_copies(np.arange(float(n)), 2, rng)
    np.testing.assert_array_equal(np.sort(a), np.arange(n))
    corr = np.corrcoef([a, b, np.roll(a, 1), np.arange(n)])
    assert np.abs(corr - np.eye(4)).max() < 4 / np.sqrt(n)


def test_normals_are_normal_and_independent(rng):
    for columns in (normal_columns(3, 100_001, rng), normal_columns(20_000, 3, rng).T):
        assert stats.kstest(columns, "norm", axis=1).pvalue.min() > 1e-3
        powers = np.vstack([columns, columns**2, np.roll(columns, 1, axis=1) ** 2])
        assert np.abs(np.corrcoef(powers) - np.eye(9)).max() < 4 / np.sqrt(columns.shape[1])
