"""Constrained bounds whose true values are known, from closed forms or from other programmes."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import numbadep as nd
from tests.strategies import slow

pytestmark = pytest.mark.compiled


def loan(chance, exposure):
    return stats.rv_discrete(values=([0, exposure], [1 - chance, chance]))


def first_pair(d, corr, others):
    matrix = np.full((d, d), others)
    matrix[0, 1] = matrix[1, 0] = corr
    np.fill_diagonal(matrix, 1)
    return matrix


B = stats.bernoulli
WITH_RARE = [stats.binom(10, 0.2), stats.binom(20, 0.3), loan(0.001, 5), loan(0.002, 5)]
THREE = [
    stats.rv_discrete(values=([0, 1, 5], [0.6, 0.3, 0.1])),
    stats.rv_discrete(values=([0, 2, 8], [0.5, 0.4, 0.1])),
    stats.rv_discrete(values=([0, 3, 4, 12], [0.4, 0.3, 0.25, 0.05])),
]
THIRTY = [loan((0.005, 0.01, 0.02, 0.03)[j % 4], 1 + j % 7) for j in range(30)]


@pytest.mark.parametrize(
    ("method", "laws", "level", "options", "true"),
    [
        (nd.best_var, [B(0.01)] * 2, 0.995, {"corr": 0.5}, 2),
        (nd.best_var, WITH_RARE, 0.95, {"corr": first_pair(4, 0.25, 0.0)}, 10),
        (nd.worst_var, [B(0.02)] * 20, 0.99, {"corr": 0.05}, 7),
        (nd.worst_var, [B(0.01)] * 50, 0.99, {"corr": 0.05}, 12),
        (nd.worst_var, [B(0.049)] * 1000, 0.995, {"max_std": 27.8832}, 442),
        slow(nd.worst_var, [B(0.049)] * 10_000, 0.95, {"max_std": 271.33}, 1672),
        (nd.worst_es, THREE, 0.95, {"corr": 0.1, "kind": "spearman"}, 25),
        (nd.worst_es, THREE, 0.95, {"corr": 0.1}, 22.3513),
        (nd.worst_es, THREE, 0.95, {"corr": first_pair(3, 0.1, np.nan)}, 24.057),
        (nd.worst_es, THREE, 0.95, {"corr": first_pair(3, np.nan, np.nan)}, 25),
    ],
)
def test_exact_values(method, laws, level, options, true):
    bound = method(laws, level, rng=1, **options)
    assert bound.converged
    assert (bound.value, *bound.interval) == pytest.approx([true] * 3, rel=2e-6)
    figure = nd.expected_shortfall if method is nd.worst_es else nd.value_at_risk
    assert figure(bound.coupling, level) == pytest.approx(bound.value)
    assert figure(bound.matrix, level) == pytest.approx(bound.value, rel=1e-3)


def test_the_solver_may_widen_an_interval_but_not_move_it():
    bound = nd.best_es([B(0.25), B(0.125), B(0.625001)], 0.99999)
    assert 1.1 - 1e-8 < bound.interval[0] <= 1.1 <= bound.interval[1] < 1.1 + 1e-8


@pytest.mark.slow
@pytest.mark.thorough
def test_thirty_unlike_loans():
    with pytest.warns(nd.ConvergenceWarning, match=r"lies in \[9\d, 109\.\d+\]"):
        bound = nd.worst_var(THIRTY, 0.999, corr=0.05, rng=1)
    assert nd.value_at_risk(bound.coupling, 0.999) == bound.interval[0] >= 94
    covariances = np.cov(bound.coupling.table.T, aweights=bound.coupling.probabilities, bias=True)
    stds = [law.std() for law in THIRTY]
    np.testing.assert_allclose(covariances / np.outer(stds, stds), first_pair(30, 0.05, 0.05))


def test_equal_loans_are_written_out_by_sampling():
    bound = pickle.loads(pickle.dumps(nd.worst_var([B(0.01)] * 50, 0.99, corr=0.05, rng=1)))
    table, chances = bound.coupling.table, bound.coupling.probabilities
    np.testing.assert_allclose(chances @ table, 0.01)
    assert np.sum(np.cov(table.T, aweights=chances, bias=True)) == pytest.approx(0.0099 * 172.5)
    for rows, weights in ((table, chances), (bound.matrix, None)):
        corr = np.cov(rows.T, aweights=weights, bias=True) / 0.0099
        assert np.abs(corr - first_pair(50, 0.05, 0.05)).max() < 0.03


@pytest.mark.slow
def test_two_gammas():
    laws = [stats.gamma(4), stats.gamma(2)]
    bound = nd.worst_var(laws, 0.9, corr=-0.5, rng=1)
    assert bound.converged
    assert 10.65 <= bound.interval[0] <= nd.value_at_risk(bound.matrix, 0.9) <= bound.interval[1]
    assert np.corrcoef(bound.matrix.T)[0, 1] == pytest.approx(-0.5, abs=1e-3)
    for law, column in zip(laws, bound.matrix.T, strict=True):
        assert stats.kstest(column, law.cdf).statistic < 1e-3


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["pearson", "spearman"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_ends_of_the_range_have_one_coupling(sign, kind):
    """Z + exp(Z) rises with Z, and Z + exp(-Z) falls and then rises."""
    laws = [stats.norm(), stats.lognorm(1)]
    scores = stats.norm.ppf((np.arange(2_000_000) + 0.5) / 2_000_000)
    totals = scores + np.exp(sign * scores)
    var = np.quantile(totals, 0.995)
    excess = integrate.quad(
        lambda z: max(z + np.exp(sign * z) - var, 0) * stats.norm.pdf(z), -12, 12, points=[-3, 3]
    )
    options = {"corr": sign / np.sqrt(np.e - 1) if kind == "pearson" else sign, "kind": kind}
    for methods, argument, true in (
        ((nd.best_var, nd.worst_var), 0.995, var),
        ((nd.best_es, nd.worst_es), 0.995, var + excess[0] / 0.005),
        ((nd.best_exceedance, nd.worst_exceedance), var, 0.005),
    ):
        for method in methods:
            bound = method(laws, argument, rng=1, **options)
            assert bound.interval[0] <= true * (1 + 1e-6)  # the reference's own error
            assert bound.interval[1] >= true * (1 - 1e-6)
            assert bound.value == pytest.approx(true, rel=1e-3)


@pytest.mark.slow
def test_twenty_uncorrelated_normals():
    bound = nd.worst_es([stats.norm()] * 20, 0.9, corr=0, rng=1)
    assert bound.interval[0] <= 3 * 20**0.5 <= bound.interval[1]
    assert bound.interval == pytest.approx([3 * 20**0.5] * 2, rel=0.01)


@pytest.mark.slow
def test_rare_risks_loosen_nothing_for_the_others():
    laws = {"a": stats.norm(), "b": stats.norm(), "c": stats.gamma(2), "d": B(1e-3), "e": B(2e-3)}
    corr = pd.DataFrame(first_pair(5, 0.5, 0.02), list(laws), list(laws))
    coupling = nd.worst_var(laws, 0.99, corr=corr.iloc[::-1], rtol=0.3, rng=1).coupling
    covariances = np.cov(coupling.table.T, aweights=coupling.probabilities, bias=True)
    stds = [law.std() for law in laws.values()]
    assert np.abs(np.triu(covariances / np.outer(stds, stds) - corr, 1)).max() < 1e-6
    assert list(coupling.table) == list(laws)


SMOOTH = {
    "two": [stats.gamma(2), stats.lognorm(0.5)],
    "zeros": [stats.norm(), stats.poisson(1), lambda p: 3 * stats.expon.ppf((2 * p - 1).clip(0))],
    "four": [stats.uniform(0, 3), stats.lognorm(0.6), stats.gamma(3), stats.norm()],
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "given"), [("two", "pearson"), ("zeros", "spearman"), ("four", "max_std")]
)
@pytest.mark.filterwarnings("ignore:The bound did not settle")  # on so few rows
def test_the_bounds_of_smooth_risks_enclose_a_copula_and_their_own_couplings(name, given):
    laws = SMOOTH[name]
    kind = "spearman" if given == "spearman" else "pearson"
    sample = nd.Norta(laws, 0.4, kind=kind).rvs(100_000, rng=1)
    options = {"corr": 0.4, "kind": kind, "n": 2000, "rtol": 0.1, "rng": 1}
    if given == "max_std":
        options |= {"corr": None, "max_std": sample.sum(axis=1).std()}
    threshold = nd.value_at_risk(sample, 0.9)

    def exceedance(rows, threshold):
        return rows.probabilities @ (rows.table.sum(axis=1) > threshold)

    for methods, figure, argument in (
        ((nd.best_var, nd.worst_var), nd.value_at_risk, 0.95),
        ((nd.best_es, nd.worst_es), nd.expected_shortfall, 0.95),
        ((nd.best_exceedance, nd.worst_exceedance), exceedance, threshold),
    ):
        best, worst = (method(laws, argument, **options) for method in methods)
        assert best.interval[1] < figure(nd.Weighted(sample), argument) < worst.interval[0]
        for bound in (best, worst):
            low, high = bound.interval
            assert low <= bound.value <= high
            assert 0.99 * low - 1e-9 <= figure(bound.coupling, argument) <= 1.01 * high + 1e-9


@pytest.mark.slow
def test_a_rank_correlation_needs_no_variance():
    laws = [stats.pareto(1.5), stats.pareto(0.9), stats.lognorm(1)]
    bound = nd.worst_var(laws, 0.99, corr=0.3, kind="spearman", rng=1)
    assert bound.value == pytest.approx(nd.worst_var(laws, 0.99, rng=1).value, rel=0.01)
    assert np.abs(stats.spearmanr(bound.matrix).statistic - first_pair(3, 0.3, 0.3)).max() < 1e-3
    assert nd.worst_es(laws, 0.99, corr=0.3, kind="spearman").value == np.inf
