"""SciPy's quantiles are the same by its hooks as by its public methods."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep._input.laws import methods_of

LAWS = [
    stats.norm(1, 2),
    stats.lognorm(s=0.5, scale=3),
    stats.gamma(2, -1),
    stats.t(4),
    stats.beta(2, 0.5),
    stats.genpareto(-0.2),
    stats.truncnorm(-1, np.inf),
    stats.triang(0.3),
    stats.chi2(3),
    stats.invgauss(0.3),
    stats.foldnorm(1),
    stats.weibull_min(np.float32(1.1)),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
def test_the_hooks_give_the_public_values(law):
    methods = methods_of(law)
    for points in (np.array([1e-9, 0.3, 0.5, 0.999]), np.array([0, 0.5, 1]), np.array([0.2])):
        np.testing.assert_array_equal(methods.ppf(points), law.ppf(points))
        np.testing.assert_array_equal(methods.isf(points), law.isf(points))


@pytest.mark.parametrize("law", [stats.gamma(-1), stats.norm(0, -1), stats.norm(np.nan)])
def test_bad_parameters_are_still_refused(law):
    with pytest.raises(ValueError, match="Check its parameters"):
        nd.sample_copula([law] * 2, 0.3, 10)
