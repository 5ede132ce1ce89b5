"""SciPy's quantiles are the same by its hooks as by its public methods."""

import numpy as np
import pytest
from scipy import special, stats

import numbadep as nd
from numbadep._input.laws import hooks_of
from numbadep.marginals.reading import as_marginal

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
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
def test_the_hooks_give_the_public_values(law):
    hooks = hooks_of(law)
    for points in (np.array([1e-9, 0.3, 0.5, 0.999]), np.array([0, 0.5, 1]), np.array([0.2])):
        np.testing.assert_array_equal(hooks.anywhere("ppf", points), law.ppf(points))
        np.testing.assert_array_equal(hooks.anywhere("isf", points), law.isf(points))
        values = law.ppf(points)
        np.testing.assert_array_equal(hooks.probability("cdf", values), law.cdf(values))
        np.testing.assert_array_equal(hooks.probability("sf", values), law.sf(values))


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
def test_each_half_of_the_body_is_asked_from_its_own_end(law):
    scores = np.array([1.5, -5.0, 0.0, 5.0, -0.2])
    below, above = special.ndtr(scores), special.ndtr(-scores)
    expected = np.where(scores > 0, law.isf(above), law.ppf(below))
    marginal = as_marginal(law, "law")
    np.testing.assert_array_equal(marginal.at_scores(scores), expected)
    np.testing.assert_array_equal(marginal.quantile(below, above), expected)


def test_a_narrow_parameter_keeps_the_public_values():
    law = stats.weibull_min(np.float32(1.1))
    np.testing.assert_array_equal(nd.discretize([law], 2)[:, 0], [law.ppf(0.25), law.isf(0.25)])


@pytest.mark.parametrize("law", [stats.gamma(-1), stats.norm(0, -1), stats.norm(np.nan)])
def test_bad_parameters_are_still_refused(law):
    with pytest.raises(ValueError, match="Check its parameters"):
        nd.sample_copula([law] * 2, 0.3, 10)
