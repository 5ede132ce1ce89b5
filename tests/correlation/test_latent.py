import numpy as np
import pytest
from scipy import integrate, stats

import numbadep as nd
from tests.strategies import slow

LATENT = np.array([-1, -1 + 1e-7, -0.999, -0.7, -1e-9, 0, 0.2, 0.9, 0.99, 0.99999, 1])


def zero_inflated(p):
    return stats.gamma(2).ppf(np.maximum(p - 0.3, 0) / 0.7)


@pytest.mark.parametrize(
    ("x", "y", "corr", "expected"),
    [
        (stats.norm(), stats.beta(2, 2), 0.9, 0.9073027),
        (stats.norm(), stats.lognorm(1), 0.5, 0.6554162),
        (stats.beta(2, 2), stats.lognorm(1), 0.3, 0.3996748),
        (
            stats.binom(2, 0.2),
            stats.binom(2, 0.2).ppf,
            [-0.3, 0.3, 0.8],
            [-0.5006145, 0.4175061, 0.9394651],
        ),
        (stats.bernoulli(0.3), [1] * 3 + [0] * 7, 0.5, 0.7232263),
    ],
)
def test_reference_values(x, y, corr, expected):
    assert nd.latent_correlation(x, y, corr) == pytest.approx(expected, abs=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("x", "y", "correlation"),
    [
        (stats.lognorm(1), stats.lognorm(1), lambda r: np.expm1(r) / np.expm1(1)),
        (stats.lognorm(2), stats.lognorm(2), lambda r: np.expm1(4 * r) / np.expm1(4)),
        (stats.uniform(), stats.uniform(), lambda r: 6 / np.pi * np.arcsin(r / 2)),
        (stats.uniform(), stats.norm(), lambda r: r * np.sqrt(3 / np.pi)),
        (stats.bernoulli(0.5), stats.norm(), lambda r: r * np.sqrt(2 / np.pi)),
        (stats.bernoulli(0.5), lambda p: p > 0.5, lambda r: 2 / np.pi * np.arcsin(r)),
    ],
)
def test_closed_forms_up_to_the_ends(x, y, correlation):
    np.testing.assert_allclose(
        nd.latent_correlation(x, y, correlation(LATENT)), LATENT, atol=1e-8, rtol=0
    )


@pytest.mark.slow
def test_a_kink_against_the_arc_cosine_kernel():
    def positive_part(p):
        return np.maximum(stats.norm.ppf(p), 0)

    latent = LATENT[2:]  # nearer -1 the correlation is too flat to invert
    corr = (np.sqrt(1 - latent**2) + latent * (np.pi - np.arccos(latent)) - 1) / (np.pi - 1)
    actual = nd.latent_correlation(positive_part, positive_part, corr)
    np.testing.assert_allclose(actual, latent, atol=1e-7, rtol=0)


def summed_correlation(x, y, latent):
    """Integrate the bivariate normal density at every pair of thresholds, over the latent value."""
    (a, a_counts), (b, b_counts) = (np.unique(each, return_counts=True) for each in (x, y))
    s = stats.norm.ppf(a_counts.cumsum()[:-1] / len(x))[:, None]
    t = stats.norm.ppf(b_counts.cumsum()[:-1] / len(y))

    def slope(angle):
        exponent = (2 * s * t * np.sin(angle) - s * s - t * t) / (2 * np.cos(angle) ** 2)
        return np.diff(a) @ np.exp(exponent) @ np.diff(b) / (2 * np.pi)

    return integrate.quad(slope, 0, np.arcsin(latent), epsabs=1e-12)[0] / (x.std() * y.std())


@pytest.mark.parametrize("latent", [-0.99, -0.5, 0.93, 0.9995])
def test_data_with_ties(latent, rng):
    x, y = rng.poisson(4, 200), rng.lognormal(size=70).round(1)
    assert nd.latent_correlation(x, y, summed_correlation(x, y, latent)) == pytest.approx(
        latent, abs=1e-8
    )
    spearman = summed_correlation(stats.rankdata(x), stats.rankdata(y), latent)
    assert nd.latent_correlation(x, y, spearman, kind="spearman") == pytest.approx(latent, abs=1e-8)


@pytest.mark.parametrize("corr", [slow(-0.6), 0.5, slow(0.85)])
def test_spearman_finds_the_atoms_of_a_function(corr):
    def mid_rank(p):
        return np.where(p <= 0.3, 0.15, p)

    law = stats.poisson(2)
    expected = nd.latent_correlation(
        mid_rank, lambda p: law.cdf(law.ppf(p)) - law.pmf(law.ppf(p)) / 2, corr
    )
    for y in (law, law.ppf):
        assert nd.latent_correlation(zero_inflated, y, corr, kind="spearman") == pytest.approx(
            expected, abs=1e-7
        )


def test_rank_targets_need_no_moments():
    x, y = stats.cauchy(), stats.pareto(0.5)
    assert nd.latent_correlation(x, y, 0.5, kind="spearman") == pytest.approx(
        2 * np.sin(np.pi / 12)
    )
    assert nd.latent_correlation(x, y, [[1 / 3]], kind="kendall") == pytest.approx(
        np.array([[0.5]])
    )


@pytest.mark.parametrize(
    ("x", "corr", "kind", "message"),
    [
        (stats.lognorm(1), [0.1, 0.7], "pearson", r"0.7, but .* \[-0.090100, 0.665755\]"),
        (stats.bernoulli(0.5), 0.9, "spearman", r"\[-0.866025, 0.866025\]"),
        (stats.t(2), 0.1, "pearson", "x has infinite variance"),
        (zero_inflated, 0.1, "kendall", "tie with probability 0.09"),
        ([3, 3], 0.1, "spearman", "x is constant"),
    ],
)
def test_clear_errors(x, corr, kind, message):
    with pytest.raises(ValueError, match=message):
        nd.latent_correlation(x, stats.lognorm(2), corr, kind=kind)
