"""Bounds under a matrix, on books that mix smooth lines and rare losses."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests import books

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore:The bound did not settle")]
THOROUGH = pytest.mark.thorough
FIXED = [books.fixed_loss(*each) for each in [(200, 0.02), (150, 0.03), (100, 0.05)]]


def with_fixed_losses(lines):
    return [stats.lognorm(0.25, scale=100)] * lines + FIXED


def assert_has_the_matrix(bound, stds, corr):
    coupling = bound.coupling
    covariances = np.cov(np.transpose(coupling.table), aweights=coupling.probabilities, bias=True)
    assert np.abs(np.triu(covariances / np.outer(stds, stds) - corr, 1)).max() < 1e-6


@pytest.mark.parametrize("seed", [1, *(pytest.param(k, marks=THOROUGH) for k in range(2, 6))])
@pytest.mark.parametrize(
    ("laws", "corr", "attained", "limit"),
    [
        (with_fixed_losses(9), 0.1, 2000, 2180),
        pytest.param(with_fixed_losses(17), 0.1, 3500, 3700, marks=THOROUGH),
        pytest.param(with_fixed_losses(27), 0.1, 5500, 5600, marks=THOROUGH),
        ([stats.gamma(2)] * 4 + [stats.bernoulli(0.05)] * 3, 0.15, 33.5, 34),
    ],
)
def test_the_worst_var_beside_fixed_losses(laws, corr, attained, limit, seed):
    bound = nd.worst_var(laws, 0.99, corr=corr, rng=seed)
    assert attained < bound.interval[0] <= bound.interval[1] < limit
    assert nd.value_at_risk(bound.coupling, 0.99) >= bound.interval[0]
    assert_has_the_matrix(bound, [law.std() for law in laws], corr)


@pytest.mark.parametrize("seed", [1, *(pytest.param(k, marks=THOROUGH) for k in range(2, 6))])
def test_the_best_var_beside_fixed_losses(seed):
    bound = nd.best_var(with_fixed_losses(9), 0.99, corr=0.1, rng=seed)
    assert 930 < bound.interval[0] <= bound.interval[1] < 1050


@pytest.mark.parametrize("columns", [12, 40])
@pytest.mark.thorough
def test_a_table_of_catastrophes_under_its_own_matrix(columns):
    table = books.table_of(books.catastrophe(columns), 20_000)
    mean = table.sum(axis=1).mean()
    best, worst = (f(table, 0.995, corr=table.corr(), rng=1) for f in (nd.best_var, nd.worst_var))
    assert worst.interval[0] - mean > 1.3 * nd.scr(table)
    assert best.interval[1] - mean < nd.scr(table)
    for bound in (best, worst):
        assert bound.interval[1] < 1.15 * bound.interval[0]
        assert_has_the_matrix(bound, table.std(ddof=0), table.corr())


@THOROUGH
@pytest.mark.parametrize("book", books.TABLES)
def test_all_six_bounds_go_beyond_each_table(book):
    table = books.TABLES[book](4000)
    rows = table if book == "weighted" else nd.Weighted(table)
    covariances = np.cov(rows.table.T, aweights=rows.probabilities)
    corr = covariances / np.sqrt(np.outer(*[covariances.diagonal()] * 2))
    var = nd.value_at_risk(table, 0.98)
    chance = rows.probabilities @ (rows.table.sum(axis=1) > var)
    for methods, argument, own in (
        ((nd.best_var, nd.worst_var), 0.98, var),
        ((nd.best_es, nd.worst_es), 0.98, nd.expected_shortfall(table, 0.98)),
        ((nd.best_exceedance, nd.worst_exceedance), var, chance),
    ):
        best, worst = (method(table, argument, corr=corr, rng=1) for method in methods)
        assert best.interval[1] <= own * (1 + 1e-9)
        assert worst.interval[0] >= own * (1 - 1e-9)
        assert book == "loans" or best.interval[1] < own < worst.interval[0]


@THOROUGH
@pytest.mark.parametrize("count", [64, 100])
def test_more_risks_than_the_tail_has_rows(count):
    laws = [stats.lognorm(s, scale=100) for s in np.linspace(0.1, 0.5, count)]
    assert nd.best_var(laws, 0.995, corr=0.3, rng=1).converged


def test_more_top_cells_than_the_tail_has_rows():
    laws = [stats.lognorm(s, scale=100) for s in np.linspace(0.1, 0.5, 8)]
    bound = nd.best_var(laws, 0.995, corr=0.3, n=1000, rng=1)
    assert bound.interval[1] < 1.05 * bound.interval[0]
