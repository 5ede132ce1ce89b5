"""Bounds on discrete risks, against a linear programme over the full joint law."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep.bounds import stages
from tests import naive
from tests.strategies import slow, thorough


def assert_exact(bound, true):
    assert bound.converged
    assert bound.value == pytest.approx(true, abs=1e-6)
    assert true - 1e-5 < bound.interval[0] <= true + 1e-9
    assert true - 1e-9 <= bound.interval[1] < true + 1e-5


@pytest.mark.parametrize(
    ("method", "parameters", "level", "true"),
    [
        (nd.best_es, [(4, 0.5)] * 3, 0.99, 6),
        (nd.best_es, [(4, 0.5), (5, 0.5), (1, 0.4)], 0.995, 5),
        (nd.best_var, [(5, 0.5), (4, 0.1), (2, 0.7)], 0.89, 4),
        (nd.worst_var, [(1, 0.005)] * 2, 0.995, 1),
        (nd.worst_var, [(1, 0.1)] * 2, 0.9, 1),
        slow(nd.best_es, [(10, 0.3)] * 10, 0.99, 30),
    ],
)
def test_binomials(method, parameters, level, true):
    assert_exact(method([stats.binom(*each) for each in parameters], level, rng=1), true)


def random_case(seed):
    """Odd seeds have the level on an atom's edge, and every fourth has values off any lattice."""
    rng = np.random.default_rng(seed)
    values, masses = [], []
    for _ in range(rng.integers(3, 5)):
        count = rng.integers(2, 7)
        values.append(
            np.sort(rng.choice(14, count, replace=False) - 3.0)
            * (0.1 * rng.integers(5, 20) if seed % 4 == 0 else 1)
        )
        twentieths = 1 + rng.multinomial(20 - count, np.ones(count) / count)
        masses.append(twentieths / 20 if seed % 3 else rng.dirichlet(np.ones(count)))
    if seed % 5 == 0:
        values[1], masses[1] = values[0], masses[0]
    edge = rng.choice(np.cumsum(masses[0])[:-1])
    laws = [stats.rv_discrete(values=each) for each in zip(values, masses, strict=True)]
    if seed % 5 == 0:
        laws[1] = laws[0]
    return laws, naive.JointLaws(values, masses), edge if seed % 2 else rng.uniform(0.3, 0.995)


@pytest.mark.parametrize(
    "first", [0, *map(slow, range(5, 25, 5)), *map(thorough, range(25, 200, 5))]
)
@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_all_three_bounds_are_exact(first):
    for seed in range(first, first + 5):
        laws, joint, level = random_case(seed)
        assert_exact(nd.worst_var(laws, level, rng=seed), joint.worst_var(level))
        assert_exact(nd.best_var(laws, level, rng=seed), joint.best_var(level))
        assert_exact(nd.best_es(laws, level, rng=seed), joint.best_es(level))


@pytest.mark.parametrize("seed", range(8))
def test_exceedances_are_exact(seed):
    laws, joint, _ = random_case(seed)
    for threshold in np.quantile(joint.sums, [0, 0.4, 0.9, 1], method="lower"):
        assert_exact(nd.best_exceedance(laws, threshold), joint.least_mean(joint.sums > threshold))
        assert_exact(
            nd.worst_exceedance(laws, threshold), 1 - joint.least_mean(joint.sums <= threshold)
        )


def test_the_rows_of_an_exact_result_have_its_figure_and_the_marginals():
    laws = [stats.binom(4, 0.5)] * 2 + [stats.bernoulli(0.4)]
    bound = nd.best_es(laws, 0.9, rng=1)
    assert nd.expected_shortfall(bound.matrix, 0.9) == pytest.approx(bound.value)
    np.testing.assert_array_equal(np.sort(bound.matrix, axis=0), nd.discretize(laws, bound.n))
    bound = nd.best_var([stats.binom(5, 0.5), stats.binom(4, 0.1), stats.binom(2, 0.7)], 0.89)
    assert bound.tail_matrix.sum(axis=1).max() == bound.value


def test_a_tiny_probability_keeps_its_digits():
    assert nd.worst_exceedance([stats.bernoulli(1e-7)] * 3, 1.5).value == pytest.approx(1.5e-7)


@pytest.mark.slow
def test_counts_without_an_upper_end():
    laws = [stats.poisson(3), stats.poisson(1), stats.nbinom(2, 0.6)]
    values = [np.arange(size) for size in (15, 10, 18)]
    masses = [np.diff(np.append(law.cdf(x - 1), 1)) for law, x in zip(laws, values, strict=True)]
    true = naive.JointLaws(values, masses).best_es(0.9)
    bound = nd.best_es(laws, 0.9, rng=1)
    cut_off = sum(law.sf(np.arange(x[-1], 99)).sum() for law, x in zip(laws, values, strict=True))
    assert true <= bound.interval[0] <= bound.interval[1] <= true + cut_off / (1 - 0.9) + 1e-9


@pytest.mark.slow
@pytest.mark.parametrize("limit", ["MAX_EQUATIONS", "BUDGET"])
def test_past_the_limit_the_interval_is_honest(limit, monkeypatch):
    monkeypatch.setattr(stages, limit, 0)
    with pytest.warns(nd.ConvergenceWarning, match="the true one lies in") as caught:
        bound = nd.best_es([stats.binom(4, 0.5), stats.binom(5, 0.5), stats.bernoulli(0.4)], 0.9)
    assert not bound.converged
    assert bound.interval[0] <= 5 <= bound.interval[1]
    assert f"{bound.interval[1]:.7g}" in str(caught[0].message)


@pytest.mark.slow
@pytest.mark.thorough
def test_a_hundred_loans(rng):
    chances = rng.uniform(0.005, 0.1, 100)
    loans = [stats.bernoulli(chance) for chance in chances]
    assert_exact(nd.best_var(loans, 0.99, rng=1), 5)  # the fewest that cover the mean below 99%
    assert 4 * 0.99 < (chances - 0.01).clip(0).sum() <= 5 * 0.99
