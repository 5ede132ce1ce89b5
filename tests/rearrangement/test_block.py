import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import numbadep as nd
from tests import naive, strategies
from tests.strategies import slow

SELECTIONS = ["random", "spearman", "pearson", "balanced"]


def shuffled_uniforms(rng, n, d):
    return rng.permuted(np.tile(rng.random((n, 1)), d), axis=0)


@pytest.mark.slow
@pytest.mark.parametrize(("d", "limit"), [(4, 3.5e-6), (7, 2.5e-8), (10, 3e-10)])
def test_mean_variance(d, limit, rng):
    values = [nd.block_rearrange(shuffled_uniforms(rng, 100, d), rng=rng).value for _ in range(40)]
    assert np.mean(values) <= limit


@pytest.mark.parametrize("select", SELECTIONS)
@pytest.mark.parametrize("d", [2, 4, slow(7)])
@pytest.mark.compiled
def test_the_measure_ends_at_minus_one(select, d, rng):
    result = nd.block_rearrange(rng.lognormal(size=(60, d)), select=select, tol=0, starts=2, rng=1)
    assert nd.partition_dependence(result.matrix) == -1
    assert result.value == pytest.approx(result.matrix.sum(axis=1).var())
    assert (np.diff(result.history) <= 1e-12).all()


@given(strategies.samples(max_rows=25), st.sampled_from(SELECTIONS))
def test_every_block_ends_opposite(sample, select):
    result = nd.block_rearrange(sample, select=select, tol=0, rng=1)
    assert naive.same_values(result.matrix, sample)
    matrix = result.matrix.astype(float)
    assert all(naive.is_opposite(matrix, block) for block in naive.partitions(sample.shape[1]))


@pytest.mark.parametrize("select", ["spearman", "pearson"])
def test_greedy_selection_stops_on_the_measure(select, rng):
    result = nd.block_rearrange(rng.random((300, 5)), select=select, tol=0.01, rng=1)
    assert 1e-4 < 1 + nd.partition_dependence(result.matrix, kind=select) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("select", ["random", "balanced"])
def test_wide_matrices(select, rng):
    matrix = rng.random((30, 130))
    result = nd.block_rearrange(matrix, select=select, rng=1)
    assert naive.same_values(result.matrix, matrix)
    assert result.value < nd.rearrange(matrix, rng=1).value / 3


@pytest.mark.compiled
@pytest.mark.parametrize("select", ["random", "balanced"])
def test_a_huge_value_gets_the_smallest_of_sixty_columns(select, rng):
    matrix = rng.lognormal(size=(300, 60))
    matrix[0, 0] = 1000
    result = nd.block_rearrange(matrix, select=select, max_sweeps=10, rng=1)
    lowest_possible = 1000 + matrix[:, 1:].min(axis=0).sum()
    assert result.matrix.sum(axis=1).max() == pytest.approx(lowest_possible, rel=1e-12)


@pytest.mark.compiled
def test_only_the_default_stops_at_sums_that_are_as_good_as_equal(rng):
    matrix = rng.random((3000, 20))
    result = nd.block_rearrange(matrix, max_sweeps=12, rng=1)
    assert result.converged
    assert np.ptp(result.matrix.sum(axis=1)) < 1e-5 * 0.5
    with pytest.warns(nd.ConvergenceWarning, match="max_sweeps=12"):
        strict = nd.block_rearrange(matrix, tol=1e-9, max_sweeps=12, rng=1)
    assert strict.value < result.value


@pytest.mark.slow
def test_threads_do_not_matter(rng, on_one_thread):
    matrix = rng.random((500, 6))
    for call in (
        lambda: nd.block_rearrange(matrix, starts=3, rng=1).matrix,
        lambda: nd.mcmc_rearrange(matrix, steps=300, rng=1).matrix,
    ):
        np.testing.assert_array_equal(on_one_thread(call), call())


@pytest.mark.parametrize(
    ("kind", "measure"),
    [("spearman", stats.spearmanr), ("kendall", stats.kendalltau), ("pearson", stats.pearsonr)],
)
def test_dependence_against_scipy(kind, measure, rng):
    matrix = rng.integers(5, size=(40, 1)) + rng.integers(4, size=(40, 5))
    blocks = [matrix[:, block].sum(axis=1) for block in naive.partitions(5)]
    expected = np.mean([measure(block, matrix.sum(axis=1) - block).statistic for block in blocks])
    assert nd.partition_dependence(matrix, kind=kind) == pytest.approx(expected)
    assert nd.partition_dependence(matrix * 2.0**990, kind=kind) == pytest.approx(expected)
    estimates = [nd.partition_dependence(matrix, kind=kind, partitions=5, rng=k) for k in range(40)]
    assert np.mean(estimates) == pytest.approx(expected, abs=0.01)
    assert np.ptp(estimates) > 0
    assert nd.partition_dependence([[1, 5, 1], [2, 5, 0]], kind=kind) == pytest.approx(-1)
    with pytest.raises(ValueError, match="whose sums vary"):
        nd.partition_dependence(matrix[:, :1], kind=kind)


@pytest.mark.parametrize("kind", ["spearman", "kendall"])
@pytest.mark.parametrize("unit", [0.1, 7e-9])
def test_the_dependence_of_counts_is_the_same_in_any_unit(kind, unit, rng):
    counts = rng.integers(-2, 5, (200, 4))
    expected = nd.partition_dependence(counts, kind=kind)
    assert nd.partition_dependence(counts * unit, kind=kind) == pytest.approx(expected, abs=1e-12)
