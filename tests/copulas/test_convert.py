import itertools

import numpy as np
import pytest
from scipy import stats

import numbadep as nd

LATENT = np.array([-1, -0.9, -0.3, 0, 0.1, 0.5, 0.8, 0.99, 1])


def test_gaussian_closed_forms():
    spearman = nd.convert_correlation(LATENT, "latent", "spearman")
    np.testing.assert_allclose(2 * np.sin(np.pi * spearman / 6), LATENT, atol=1e-15)
    assert nd.convert_correlation(1 / 3, "kendall", "latent") == pytest.approx(0.5)
    assert nd.convert_correlation(1, "spearman", "latent") == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("copula", "mixing"),
    [
        (nd.StudentT(1), stats.invgamma(0.5)),
        (nd.StudentT(4), stats.invgamma(2)),
        (nd.Laplace(), stats.expon()),
    ],
)
def test_spearman_of_normal_mixtures(copula, mixing):
    """Against 6/pi E[asin(r W / sqrt((W + W1) (W + W2)))], by quadrature."""
    z = np.linspace(-6, 6, 81)
    w, weights = mixing.ppf(stats.norm.cdf(z)), stats.norm.pdf(z) * (z[1] - z[0])
    share = np.sqrt(w[:, None] / (w[:, None] + w))
    shrink = share[:, :, None] * share[:, None, :]
    expected = [6 / np.pi * np.arcsin(r * shrink) @ weights @ weights @ weights for r in LATENT]
    actual = nd.convert_correlation(LATENT, "latent", "spearman", copula=copula)
    np.testing.assert_allclose(actual, expected, atol=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("d", [2, 3, 9])
def test_a_chi_radius_is_gaussian(d):
    latent = np.full((d, d), 0.6) + 0.4 * np.eye(d)
    actual = nd.convert_correlation(
        latent, "latent", "spearman", copula=nd.Elliptical(stats.chi(d))
    )
    assert actual[0, 1] == pytest.approx(6 / np.pi * np.arcsin(0.3), abs=2e-5)


@pytest.mark.slow
@pytest.mark.parametrize("copula", [None, nd.StudentT(0.1), nd.Elliptical([1.0, 2.0])])
def test_round_trips(copula):
    for a, b in itertools.permutations(["latent", "spearman", "kendall"], 2):
        there = nd.convert_correlation(LATENT, a, b, copula=copula)
        back = nd.convert_correlation(there, b, a, copula=copula)
        np.testing.assert_allclose(back, LATENT, atol=1e-12)


def test_refusals():
    with pytest.raises(ValueError, match="match_correlation"):
        nd.convert_correlation(0.5, "pearson", "latent")
    with pytest.raises(ValueError, match="elliptical"):
        nd.convert_correlation(0.5, "kendall", "latent", copula=nd.Laplace(1))
    with pytest.raises(TypeError, match="StudentT"):
        nd.convert_correlation(0.5, "kendall", "latent", copula="t")
    with pytest.raises(ValueError, match="df must be"):
        nd.StudentT(0)
    with pytest.raises(ValueError, match="radius must be positive"):
        nd.Elliptical(stats.norm())
