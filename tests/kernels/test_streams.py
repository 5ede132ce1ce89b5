import numpy as np
from scipy import stats

from numbadep._support.columns import shuffled_copies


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
