"""Bounds under a given matrix, or a limit on the sum's standard deviation."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep.bounds.searches.partial_swaps import PartialSwaps

SEGMENTS = np.array(nd.solvency2.nonlife_premium_reserve)
LINES = [stats.lognorm(s, scale=100 * np.exp(-s * s / 2)) for s in np.linspace(0.1, 0.6, 12)]
THREE = [stats.lognorm(0.15, scale=100), stats.gamma(9, scale=10), stats.lognorm(0.4, scale=60)]
NO_COMPLETION = [
    [1, 0.9, np.nan, -0.9],
    [0.9, 1, 0.9, np.nan],
    [np.nan, 0.9, 1, 0.9],
    [-0.9, np.nan, 0.9, 1],
]
NORMALS = [stats.norm()] * 10


def assert_is_a_stress_test(bound, laws, corr, level):
    assert bound.converged
    assert bound.interval[0] <= bound.value <= bound.interval[1]
    assert nd.value_at_risk(bound.matrix, level) == pytest.approx(bound.value)
    assert nd.value_at_risk(bound.coupling, level) == pytest.approx(bound.value, rel=1e-4)
    np.testing.assert_allclose(np.corrcoef(bound.matrix.T), corr, atol=1e-3)
    covariances = np.cov(bound.coupling.table.T, aweights=bound.coupling.probabilities, bias=True)
    stds = [law.std() for law in laws]
    misses = np.triu(covariances / np.outer(stds, stds) - corr, 1)
    assert np.abs(misses).max() < 1e-6
    for law, column in zip(laws, bound.matrix.T, strict=True):
        assert stats.kstest(column, law.cdf).statistic < 1 / bound.n


@pytest.mark.slow
@pytest.mark.parametrize(
    ("laws", "corr", "level", "ceiling"),
    [
        (LINES, SEGMENTS, 0.995, 3342),
        (NORMALS, np.eye(10), 0.95, 190**0.5),
        ([stats.gamma(2)] * 10, np.eye(10), 0.99, 20 + 1980**0.5),
    ],
)
@pytest.mark.thorough
def test_the_worst_case_given_a_matrix(laws, corr, level, ceiling):
    bound = nd.worst_var(laws, level, corr=corr, rng=1)
    assert bound.interval[1] == pytest.approx(ceiling, rel=1e-4)
    assert bound.value > 0.995 * bound.interval[1]
    assert bound.interval[0] > 0.99 * bound.interval[1]
    assert_is_a_stress_test(bound, laws, corr, level)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("laws", "corr", "level", "limit", "width"),
    [
        (LINES, SEGMENTS, 0.995, 1350, 0.02),
        (THREE, 0.25 + 0.75 * np.eye(3), 0.995, 285.2, 0.03),
        ([stats.gamma(2)] * 5, 0.75 + 0.25 * np.eye(5), 0.99, 16.3, 0.05),
    ],
)
def test_the_best_case_given_a_matrix(laws, corr, level, limit, width):
    bound = nd.best_var(laws, level, corr=corr, rtol=None if width <= 0.03 else width, rng=1)
    assert bound.interval[0] == pytest.approx(limit, rel=3e-3)
    assert bound.interval[1] <= (1 + width) * bound.interval[0]
    assert_is_a_stress_test(bound, laws, corr, level)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "cantelli"), [(nd.worst_var, 190**0.5), (nd.best_var, -((10 / 19) ** 0.5))]
)
def test_a_limit_on_the_deviation(method, cantelli):
    bound = method(NORMALS, 0.95, max_std=10**0.5, rng=1)
    assert bound.interval == pytest.approx((cantelli, cantelli), abs=0.02)
    assert bound.matrix.sum(axis=1).std() <= 10**0.5
    free = method(NORMALS, 0.95, rng=1).value
    assert method(NORMALS, 0.95, max_std=99, rng=1).value == pytest.approx(free, abs=0.05)


@pytest.mark.slow
@pytest.mark.thorough
def test_zeros_counts_and_labels():
    laws = {
        "claims": stats.poisson(3),
        "storm": lambda p: 9 * stats.expon.ppf(((p - 0.8) / 0.2).clip(0)),
        "motor": stats.gamma(4),
    }
    corr = nd.complete_correlation({("motor", "claims"): 0.5, ("storm", "motor"): 0.2})
    gaussian = nd.value_at_risk(nd.Norta(laws, corr).rvs(50_000, rng=1), 0.95)
    best, worst = (f(laws, 0.95, corr=corr, rng=1) for f in (nd.best_var, nd.worst_var))
    free = nd.worst_var(laws, 0.95, rtol=0.01, rng=1)
    assert best.interval[1] < gaussian < worst.interval[0] <= free.interval[1]
    for bound in (best, worst):
        np.testing.assert_allclose(bound.matrix.corr().loc[corr.index, corr.index], corr, atol=2e-3)


def with_catastrophes():
    """Return data in which two lines are mostly zero, and a Gaussian sample of them."""
    rng = np.random.default_rng(1)
    lines = [100 * rng.lognormal(0, sigma, 20_000) for sigma in (0.15, 0.3, 0.5)]
    for chance in (0.1, 0.05):
        lines.append((rng.random(20_000) < chance) * (rng.pareto(2.5, 20_000) + 1) * 10 / chance)
    data = np.column_stack(lines)
    return data, nd.iman_conover(data, 0.2, kind="spearman", rng=1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(1, 5))
def test_lines_that_are_mostly_zero_reach_the_best_case_on_every_seed(seed):
    data, gaussian = with_catastrophes()
    corr = np.corrcoef(gaussian.T)
    bound = nd.best_var(data, 0.995, corr=corr, rng=seed)
    assert bound.value < 1.02 * bound.interval[0] < 0.6 * nd.value_at_risk(gaussian, 0.995)
    np.testing.assert_allclose(np.corrcoef(bound.matrix.T), corr, atol=2e-4)
    np.testing.assert_allclose(np.sort(bound.matrix, axis=0), np.sort(data, axis=0), rtol=1e-9)


@pytest.mark.slow
def test_a_table_that_has_the_matrix_is_a_candidate(monkeypatch):
    monkeypatch.setattr(PartialSwaps, "meet", lambda *_: False)  # so that no swaps succeed
    _, table = with_catastrophes()
    own = nd.value_at_risk(table, 0.995)
    for method in (nd.best_var, nd.worst_var):
        said = rf"nothing beyond the table that was given.* Its value is {own:.7g}"
        with pytest.warns(nd.ConvergenceWarning, match=said) as caught:
            bound = method(table, 0.995, corr=np.corrcoef(table.T), n=2000, rng=1)
        assert "rtol" not in str(caught[0].message)
        assert not bound.converged
        np.testing.assert_array_equal(bound.matrix, table)


@pytest.mark.slow
@pytest.mark.parametrize("corr", [0.1, 0.25, 0.3])
def test_a_matrix_between_the_steps_of_counts_is_not_refused(corr):
    laws = [stats.bernoulli(0.1), stats.bernoulli(0.3), stats.poisson(1)]
    bound = nd.best_var(laws, 0.99, corr=corr, rng=1)
    assert bound.value == pytest.approx(laws[2].ppf(0.99))  # no sum is below one of its terms
    assert np.corrcoef(bound.matrix.T)[0, 1] == pytest.approx(corr, abs=1e-3)


@pytest.mark.compiled
def test_small_grids_keep_the_proof():
    """Two uniforms with a correlation of 1 have only one coupling."""
    for method in (nd.worst_var, nd.best_var):
        bound = method([stats.uniform()] * 2, 0.9, corr=1, n=200, rng=1)
        assert bound.interval[0] <= 1.8 <= bound.interval[1]
        assert bound.value == pytest.approx(1.8, abs=0.011)
    bound = nd.worst_var([stats.uniform()] * 3, 0.9, corr=0, n=200, rng=1)
    assert 2.6 < bound.interval[0] < bound.interval[1] == pytest.approx(2.85, abs=1e-3)


@pytest.mark.slow
def test_a_singular_matrix_gains_nothing_from_the_tolerance():
    bound = nd.worst_var([stats.uniform()] * 2, 0.9, corr=1, rng=1)
    assert 1.799 < bound.interval[0] <= 1.8


@pytest.mark.compiled
def test_a_grid_that_misses_much_of_the_variance_proves_less():
    with pytest.warns(nd.ConvergenceWarning, match="leave out too much"):
        bound = nd.worst_var([stats.pareto(2.2)] * 2, 0.9, corr=0.995, n=2000, rng=1)
    assert not bound.converged
    # Mixing in a little independence gives the matrix, and moves the level by no more than that.
    assert bound.interval[0] <= 2 * stats.pareto(2.2).ppf(0.9 - 0.005)


@pytest.mark.parametrize(
    ("laws", "options", "message"),
    [
        ([stats.pareto(2)] * 2, {"corr": 0}, "infinite variance.*Leave out corr and max_std"),
        ([stats.norm(), stats.t(2)], {"max_std": 9}, "infinite variance"),
        ([stats.lognorm(1), stats.lognorm(2)], {"corr": 0.7}, "can only reach"),
        ([stats.norm()] * 3, {"corr": -0.6}, "not positive semidefinite"),
        pytest.param(
            [stats.lognorm(1)] * 4,
            {"corr": -0.33},
            "no coupling.*missed by.*max_std",
            marks=pytest.mark.slow,
        ),
        ([stats.norm(), stats.norm(0, 3)], {"max_std": 1.5}, r"max_std=1.5\. The least.* is 2\.0"),
        ([stats.norm()] * 2, {"corr": 0, "max_std": 1}, "deviation of 1.41421, above max_std=1"),
        ([stats.bernoulli(0.5)] * 3, {"corr": -0.34}, "no coupling of these marginals has all"),
        ([stats.bernoulli(0.5)] * 3, {"max_std": 0.49}, r"has max_std=0.49\. The least.* is 0.5"),
        (
            [stats.norm()] * 4,
            {"corr": NO_COMPLETION},
            "No valid correlation matrix has all the known",
        ),
        ([stats.norm()] * 2, {"corr": 0, "kind": "kendall"}, "kind must be one of"),
        ([stats.norm()] * 2, {"max_std": -1}, "max_std must be"),
    ],
)
@pytest.mark.compiled
def test_clear_errors(laws, options, message):
    for method in (nd.worst_var, nd.best_var):
        with pytest.raises(ValueError, match=message):
            method(laws, 0.9, n=500, rng=1, **options)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 5])
@pytest.mark.thorough
def test_the_matrix_and_the_coupling_have_one_var(seed):
    bound = nd.worst_var([stats.norm()] * 20, 0.95, corr=0.1, rng=seed)
    assert nd.value_at_risk(bound.matrix, 0.95) == pytest.approx(bound.value, rel=1e-9)
