import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests.strategies import slow

PARETOS = [stats.lomax(2)] * 3


@pytest.mark.parametrize(
    ("method", "laws", "threshold", "true"),
    [
        slow(nd.best_exceedance, PARETOS, 0.5, 25 / 49),
        (nd.best_exceedance, PARETOS, 1, 1 / 4),
        slow(nd.best_exceedance, PARETOS, 2, 1 / 9),
        (nd.worst_exceedance, PARETOS, 10, 24 / 13**2),
        slow(nd.worst_exceedance, PARETOS, 20, 24 / 23**2),
        slow(nd.worst_exceedance, PARETOS, 30, 24 / 33**2),
        slow(nd.worst_exceedance, PARETOS, 1e4, 24 / 10_003**2),
        slow(nd.worst_exceedance, [stats.norm()] * 2, 4, 2 * stats.norm.sf(2)),
        slow(nd.worst_exceedance, [stats.uniform()] * 3, -1, 1),
        slow(nd.worst_exceedance, [stats.uniform()] * 3, 3.5, 0),
        slow(nd.best_exceedance, [stats.uniform()] * 3, 1.2, 0.2),
        slow(nd.best_exceedance, [stats.uniform()] * 3, 2, 0),
        slow(nd.worst_exceedance, [stats.bernoulli(0.3), stats.uniform()], 1.5, 0.3),
        slow(nd.best_exceedance, [stats.bernoulli(0.3), stats.uniform()], 0.9, 0.3),
    ],
)
@pytest.mark.compiled
def test_closed_forms(method, laws, threshold, true):
    bound = method(laws, threshold, rng=1)
    assert bound.converged
    assert bound.interval[0] <= true <= bound.interval[1]
    assert bound.interval == pytest.approx((true, true), rel=1e-3, abs=1e-8)
    if bound.tail_matrix is not None:
        exceeds = bound.tail_matrix.sum(axis=1) > threshold
        assert (exceeds == (method is nd.worst_exceedance)).all()


@pytest.mark.slow
def test_it_inverts_the_var_bounds():
    laws = [stats.lognorm(1), stats.gamma(2), stats.norm(), lambda p: 5 * (p - 0.7).clip(0)]
    worst = nd.worst_var(laws, 0.95, rng=1).value
    assert nd.worst_exceedance(laws, worst, rng=1).value == pytest.approx(0.05, rel=5e-3)
    best = nd.best_var(laws[:2], 0.95, rng=1).value
    assert nd.best_exceedance(laws[:2], best, rng=1).value == pytest.approx(0.05, rel=5e-3)


def test_a_bad_threshold():
    with pytest.raises(ValueError, match="threshold must be finite"):
        nd.worst_exceedance(PARETOS, np.nan)
