import numpy as np
import pytest
from numpy.polynomial import hermite_e
from scipy import stats

import numbadep as nd

STRIKES = np.linspace(40, 250, 43)


def black(forward, strikes, sigma):
    strikes = np.maximum(strikes, 1e-300)
    above = np.log(forward / strikes) / sigma + sigma / 2
    return forward * stats.norm.cdf(above) - strikes * stats.norm.cdf(above - sigma)


def spread_calls(strikes, latent):
    """Calls on lognormals with forwards 100 and 90, by Black's formula given the second."""
    z, weights = hermite_e.hermegauss(80)
    second = 90 * np.exp(0.2 * z - 0.02) + np.asarray(strikes)[:, None]
    first = 100 * np.exp(0.3 * latent * z - (0.3 * latent) ** 2 / 2)
    prices = black(first, second, 0.3 * np.sqrt(1 - latent**2)) - np.minimum(second, 0)
    return prices @ weights / weights.sum()


def repriced(values, strikes):
    return np.maximum(values[:, None] - strikes, 0).mean(axis=0)


@pytest.mark.parametrize("strikes", [STRIKES, STRIKES[::-6], np.append(0, STRIKES)])
def test_quotes_are_repriced(strikes):
    calls = black(100, strikes, 0.3)
    law = nd.implied_marginal(strikes, 0.9 * calls, discount=0.9)
    values = nd.discretize([law], 200_000)[:, 0]
    np.testing.assert_allclose(repriced(values, strikes), calls, atol=2e-4)
    assert law.mean() == pytest.approx(values.mean(), abs=1e-3)
    assert law.mean() == pytest.approx(100, abs=1e-9 + strikes.min() * law.tail_probabilities[0])
    assert values.min() > 0
    p = np.array([1e-9, 0.01, 0.5, 0.999])
    np.testing.assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-6)
    np.testing.assert_allclose(law.sf(law.isf(p)), p, rtol=1e-6)


def test_the_law_is_recovered():
    law, x = nd.implied_marginal(STRIKES, black(100, STRIKES, 0.3)), np.linspace(0, 400, 500)
    np.testing.assert_allclose(
        law.cdf(x), stats.lognorm(0.3, scale=100 * np.exp(-0.045)).cdf(x), atol=1e-3
    )


def test_atoms_are_recovered():
    strikes = np.arange(-3.0, 6)
    law = nd.implied_marginal(strikes, repriced(np.array([-1, 2, 2, 2]), strikes))
    assert nd.discretize([law], 8)[:, 0].tolist() == [-1] * 2 + [2] * 6


def test_rounded_quotes_are_projected():
    with pytest.warns(UserWarning, match="projected"):
        law = nd.implied_marginal(STRIKES, black(100, STRIKES, 0.3).round(1))
    values = nd.discretize([law], 20_000)[:, 0]
    np.testing.assert_allclose(repriced(values, STRIKES), black(100, STRIKES, 0.3), atol=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("latent", [-0.4, 0.6, 0.9])
def test_the_joint_law_from_spread_options(latent):
    strikes, near = np.linspace(-120, 200, 81), np.array([0.0, 5, 10, 15, 20])
    assets = [
        nd.implied_marginal(STRIKES, black(f, STRIKES, s)) for f, s in ((100, 0.3), (90, 0.2))
    ]
    spread = nd.implied_marginal(strikes, spread_calls(strikes, latent))
    sample = nd.fit_sum(assets, spread, 10_000, weights=[1, -1], rng=1).samples
    np.testing.assert_allclose(
        repriced(sample @ [1, -1], near), spread_calls(near, latent), rtol=0.01
    )
    pearson = np.expm1(0.06 * latent) / np.sqrt(np.expm1(0.09) * np.expm1(0.04))
    assert np.corrcoef(sample.T)[0, 1] == pytest.approx(pearson, abs=0.02)


@pytest.mark.parametrize(
    ("strikes", "calls", "message"),
    [
        ([1, 2, 3], [1, 2, 3], "far from free of arbitrage"),
        ([1, 2, 3], [9, 4, 1], "far from free of arbitrage"),
        ([1, 2, 2], [1, 0.5, 0.5], "strike 2 is repeated"),
        ([1, 2], [1, 0.5], "at least 3"),
        ([1, 2, 3], [1, np.nan, 0], r"calls\[1\] is nan"),
    ],
)
def test_clear_errors(strikes, calls, message):
    with pytest.raises(ValueError, match=message):
        nd.implied_marginal(strikes, calls)
