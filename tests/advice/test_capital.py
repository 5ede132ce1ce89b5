"""Advice on rearrangement and capital. ``common.py`` explains the cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests.advice.common import (
    LAWS,
    X,
    as_parameter,
    follow,
    keeps_values,
    near,
    var_of,
)
from tests.strategies import slow


def any_function(sums):
    return float(pd.Series(sums).var())


def flattens(method, given, share, **options):
    """Tell whether the row sums are left with less than this share of their variance."""
    result = method(given, rng=1, **options)
    variance = result.matrix.sum(axis=1).var()
    is_flat = variance < share * given.sum(axis=1).var()
    return keeps_values(result.matrix, given) and is_flat and result.converged


def sums_to_itself(law):
    return near(np.sort(nd.fit_sum([law], law, 50).sums), law.ppf(np.arange(0.01, 1, 0.02)))


def holds_the_best_var_of_two_cauchys():
    """For two risks, it is the largest sum of two quantiles whose levels add up to the VaR's."""
    below = np.linspace(0, 0.9, 9001)
    true = (stats.cauchy.ppf(below) + stats.cauchy.ppf(0.9 - below)).max()
    low, high = nd.best_var([stats.cauchy()] * 2, 0.9, n=512).interval
    return low <= true <= high < low + 0.05


CASES = [
    (
        lambda: nd.rearrange(X, max_sweeps=1, rng=1),
        "Raise that, or tol",
        lambda: flattens(nd.rearrange, X, 0.05),
        lambda: flattens(nd.rearrange, X, 0.1, max_sweeps=1, tol=1),
    ),
    (
        lambda: nd.exact_rearrange(X[:, [0, 1, 2, 0]]),
        "mcmc_rearrange or block_rearrange",
        lambda: flattens(nd.mcmc_rearrange, X[:, [0, 1, 2, 0]], 0.02, steps=5),
        lambda: flattens(nd.block_rearrange, X[:, [0, 1, 2, 0]], 0.02),
    ),
    slow(
        lambda: nd.mcmc_rearrange(X[:9], objective=any_function),
        "block_rearrange takes any",
        lambda: flattens(nd.block_rearrange, X[:9], 0.3, objective=any_function),
    ),
    (
        lambda: nd.fit_sum(LAWS[:2], LAWS[0], 50, weights=[1, 0]),
        "Leave out a risk",
        lambda: sums_to_itself(LAWS[0]),
    ),
    (
        lambda: nd.fit_sum([stats.norm(0, 1e200)], stats.norm(0, 1e200), 50),
        "another unit",
        lambda: sums_to_itself(stats.norm()),
    ),
    (
        lambda: nd.value_at_risk(X, 99.5),
        "write 0.995",
        lambda: near(nd.value_at_risk(X, 0.995), var_of(X, 0.995)),
    ),
    (
        lambda: nd.value_at_risk(X[:99], 0.993),
        "at least 143 rows",
        lambda: near(nd.value_at_risk(X[:143], 0.993), var_of(X[:143], 0.993)),
    ),
    (
        lambda: nd.best_es([stats.cauchy()] * 2, 0.9),
        "best_var can",
        holds_the_best_var_of_two_cauchys,
    ),
]


@pytest.mark.parametrize("case", [as_parameter(case) for case in CASES])
@pytest.mark.compiled
def test_advice_works(case):
    assert all(follow(case))
