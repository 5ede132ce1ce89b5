"""A bound's matrix is a whole sample with the bound's own figure."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd

pytestmark = pytest.mark.compiled

SMOOTH = [stats.lognorm(0.5)] * 3
BOOKS = {
    "like": SMOOTH,
    "unlike": [stats.lognorm(0.5), stats.gamma(2), stats.norm()],
    "loans": [stats.bernoulli(0.02)] * 5,
    "counts": [stats.poisson(3), stats.lognorm(0.5)],
}


def as_stored_before(bound):
    """Return it as from a pickle in which ``matrix`` was the tail, if there was one."""
    state = bound.__getstate__()
    tail = state.pop("tail_matrix")
    state.pop("_whole")
    old = object.__new__(nd.Bound)
    old.__setstate__(state | {"matrix": bound.matrix if tail is None else tail})
    return old


@pytest.mark.parametrize("method", [nd.worst_var, nd.best_var])
@pytest.mark.parametrize("level", [0.93, 0.99])
@pytest.mark.parametrize("book", BOOKS)
def test_the_var_of_the_matrix_is_the_bound(method, level, book):
    bound = method(BOOKS[book], level, rtol=0.02, rng=1)
    for each in (bound, as_stored_before(bound)):
        assert nd.value_at_risk(each.matrix, level) == pytest.approx(bound.value)
        means = [law.mean() for law in BOOKS[book]]
        np.testing.assert_allclose(each.matrix.mean(axis=0), means, atol=0.01)
        np.testing.assert_array_equal(each.tail_matrix, bound.tail_matrix)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(bound)).matrix, bound.matrix)


@pytest.mark.parametrize("method", [nd.worst_var, nd.best_var])
def test_a_far_level_leaves_rows_above_it(method):
    bound = method(SMOOTH, 0.999_99, rtol=0.05, rng=1)
    assert nd.value_at_risk(bound.matrix, 0.999_99) == pytest.approx(bound.value)


def test_a_table_keeps_its_values():
    table = pd.DataFrame({"a": [1.0, 2, 3, 4], "b": [10.0, 20, 30, 40]})
    bound = nd.worst_var(table, 0.6, rng=1)
    assert nd.value_at_risk(bound.matrix, 0.6) == bound.value
    np.testing.assert_allclose(bound.matrix.mean(), table.mean(), rtol=1e-4)


@pytest.mark.parametrize(
    ("method", "threshold"), [(nd.worst_exceedance, 7), (nd.best_exceedance, 3)]
)
def test_the_exceedance_of_the_matrix_is_the_bound(method, threshold):
    bound = method(SMOOTH, threshold, rtol=0.02, rng=1)
    for each in (bound, as_stored_before(bound)):
        share = np.mean(each.matrix.sum(axis=1) > threshold)
        assert share == pytest.approx(bound.value, rel=1e-4)


def test_an_es_has_no_tail_matrix():
    bound = nd.best_es(BOOKS["loans"], 0.93, rng=1)
    assert bound.tail_matrix is None
    np.testing.assert_array_equal(as_stored_before(bound).matrix, bound.matrix)


def test_a_tail_too_small_for_equal_rows():
    bound = nd.worst_var(SMOOTH, 1 - 1e-7, rtol=0.05, rng=1)
    with pytest.raises(ValueError, match=r"Use \.coupling"):
        _ = bound.matrix
    assert nd.value_at_risk(bound.coupling, 1 - 1e-7) == pytest.approx(bound.value)
