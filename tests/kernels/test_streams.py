import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep._runtime import columns, draws
from numbadep._runtime.draws import normal_columns, shuffled_copies
from tests import naive


@pytest.mark.compiled
def test_every_permutation_is_equally_likely(rng):
    _, counts = np.unique(shuffled_copies(np.arange(4.0), 12_000, rng), axis=0, return_counts=True)
    assert len(counts) == 24
    assert stats.chisquare(counts).pvalue > 1e-3


@pytest.mark.slow
def test_long_shuffles_are_unrelated(rng):
    n = 400_000
    a, b = shuffled_copies(np.arange(float(n)), 2, rng)
    np.testing.assert_array_equal(np.sort(a), np.arange(n))
    corr = np.corrcoef([a, b, np.roll(a, 1), np.arange(n)])
    assert np.abs(corr - np.eye(4)).max() < 4 / np.sqrt(n)


@pytest.mark.slow
def test_normals_are_normal_and_independent(rng):
    for normals in (normal_columns(3, 100_001, rng), normal_columns(20_000, 3, rng).T):
        assert stats.kstest(normals, "norm", axis=1).pvalue.min() > 1e-3
        powers = np.vstack([normals, normals**2, np.roll(normals, 1, axis=1) ** 2])
        assert np.abs(np.corrcoef(powers) - np.eye(9)).max() < 4 / np.sqrt(normals.shape[1])


@pytest.mark.compiled
def test_the_paths_for_long_columns(rng, monkeypatch):
    samples, reference = rng.random((2, 700, 3))
    for limit in ("CACHED", "ROOM_TO_SPARE"):
        monkeypatch.setattr(columns, limit, 0)
    np.testing.assert_array_equal(
        nd.reorder_like(samples, reference), naive.reorder_like(samples, reference)
    )
    monkeypatch.setattr(draws, "LONG", 0)
    monkeypatch.setattr(draws, "STRETCH", 1)
    test_every_permutation_is_equally_likely(rng)


@pytest.mark.slow
def test_two_million_rows(rng):
    ranks = np.tile(np.arange(2e6), (2, 1)).T
    result = nd.iman_conover(ranks, 0.5, kind="spearman", rng=rng)
    assert np.corrcoef(result.T)[0, 1] == pytest.approx(0.5, abs=0.002)
    assert (np.bincount(result.ravel().astype(int)) == 2).all()
