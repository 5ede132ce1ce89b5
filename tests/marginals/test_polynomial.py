"""The figures are those of Xiao's tables."""

import math
import pickle
import warnings

import numpy as np
import pytest
from numpy.polynomial import hermite_e
from scipy import integrate, special, stats

import numbadep as nd
from numbadep.marginals.polynomial_fits import moment_matrix

Polynomial = nd.PolynomialNormal


def errors_in_percent(fit, law, alpha=0.001):
    p = np.linspace(alpha, 1 - alpha, 10_000)
    fitted = np.polynomial.polynomial.polyval(stats.norm.ppf(p), fit.coefficients)
    return 100 * np.abs(fitted / law.ppf(p) - 1)


def lognormal_fit(degree):
    p = np.linspace(0.001, 0.999, 17)
    return Polynomial.from_percentiles(stats.lognorm(1), degree, probabilities=p)


def test_table_1_determinants():
    printed = [0.2821, 0.0259, 8.2291e-4, 9.3220e-6, 3.8458e-8, 5.8600e-11, 3.3321e-14]
    printed += [7.1266e-18, 5.7686e-22, 1.7762e-26]
    for degree, expected in enumerate(printed, start=1):
        # Hermite polynomials are monic, and the r-th shifted Legendre one leads with C(2r, r).
        leading = math.prod(math.comb(2 * r, r) for r in range(degree + 1))
        assert np.linalg.det(moment_matrix(degree)) / leading == pytest.approx(
            expected, rel=1e-4, abs=5e-5 * (degree < 3)
        )


@pytest.mark.parametrize(
    ("law", "alpha", "printed"),
    [
        *((stats.gamma(a, scale=7), 1e-4, 0.92) for a in (1, 2, 100)),
        *((stats.weibull_min(a), 1e-4, 0.92) for a in (1, 3, 100)),
        *((stats.t(df), 1e-4, 0.0645) for df in (1, 5, 100)),
        (stats.beta(2, 2), 1e-4, 2.3e-4),
        (stats.lognorm(1), 1e-4, 0.060),
        (stats.gumbel_r(), 1e-4, 0.013),
        (stats.chi2(2), 1e-4, 0.94),
        (stats.rayleigh(), 1e-4, 0.0063),
        (stats.expon(), 1e-4, 0.95),
    ],
)
def test_table_2_where_it_holds(law, alpha, printed):
    fit = Polynomial.from_percentiles(law, alpha=alpha)
    assert errors_in_percent(fit, law, alpha).max() <= printed


@pytest.mark.parametrize(
    ("law", "alpha", "computed"),
    [
        (stats.uniform(), 1e-3, 0.004),
        (stats.logistic(), 1e-4, 6.7e-5),
        (stats.beta(1, 2), 1e-3, 4.8e-5),
        (stats.f(4, 4), 1e-4, 1.5),
        (stats.lognorm(2), 1e-4, 3.1),
    ],
)
def test_table_2_where_it_does_not(law, alpha, computed):
    with warnings.catch_warnings(record=True, action="always") as caught:
        fit = Polynomial.from_percentiles(law, alpha=alpha)
    assert errors_in_percent(fit, law, alpha).max() == pytest.approx(computed, rel=0.05)
    assert len(caught) == (computed > 1)
    if computed > 1:
        assert computed < 100 * fit.error < 2 * computed  # its grid is finer in the tails


def test_a_useless_fit_says_so():
    with pytest.warns(UserWarning, match="is poor.* and it is not increasing"):
        assert Polynomial.from_percentiles(stats.lognorm(4)).error > 1


@pytest.mark.parametrize(("degree", "mean", "largest"), [(3, 1.2, 389), (5, 0.15, 54)])
def test_table_4(degree, mean, largest):
    with pytest.warns(UserWarning, match="poor"):
        fit = Polynomial.from_pwm(stats.beta(2, 2), degree)
    errors = errors_in_percent(fit, stats.beta(2, 2))
    assert (errors.mean(), errors.max()) == pytest.approx((mean, largest), rel=0.04)
    assert 100 * fit.error == pytest.approx(largest, rel=0.01)


def test_degree_11_against_40_digit_arithmetic():
    fit = Polynomial.from_pwm(stats.beta(2, 2), 11)
    expected = [0.5, 0.26596147, 0, -0.01924256, 0, 0.00120345]
    np.testing.assert_allclose(fit.coefficients[:6], expected, atol=1e-8)
    assert fit.error == pytest.approx(0.0075, rel=0.01)


def test_tables_5_and_6():
    printed = [0.999999999545197, 1.00000000118744, 0.500000016464362, 0.166666657138832]
    printed += [0.0416665771671574, 0.00833335056026873, 0.00138905069923553, 1.98405765895619e-4]
    printed += [2.46853662677270e-5, 2.75245190929274e-6, 3.07095310533251e-7, 2.70587705587477e-8]
    np.testing.assert_allclose(lognormal_fit(11).coefficients, printed, atol=3e-8, rtol=0)
    with pytest.warns(UserWarning, match="poor"):
        fits = {(3.6, 167): lognormal_fit(5), (4.6e-4, 0.087): lognormal_fit(11)}
    for expected, fit in fits.items():
        errors = errors_in_percent(fit, stats.lognorm(1))
        assert (errors.mean(), errors.max()) == pytest.approx(expected, rel=0.03)


@pytest.mark.slow
def test_table_7_and_the_three_variable_example():
    lognormal, beta = lognormal_fit(11), Polynomial.from_pwm(stats.beta(2, 2), 11)
    latent = nd.latent_correlation(lognormal, lognormal, [-0.3, -0.1, 0.1, 0.3, 0.5, 0.7, 0.9])
    assert latent[1:].round(3).tolist() == [-0.189, 0.159, 0.416, 0.620, 0.790, 0.935]
    # The table prints -0.725 first, but a double integral confirms -0.72446 for this polynomial.
    z, weights = hermite_e.hermegauss(20)
    x, weights = np.polynomial.Polynomial(lognormal.coefficients), weights / weights.sum()
    pair = x(z[:, None]) * x(latent[0] * z[:, None] + np.sqrt(1 - latent[0] ** 2) * z)
    moments = weights @ x(z), weights @ x(z) ** 2, weights @ pair @ weights
    assert (moments[2] - moments[0] ** 2) / (moments[1] - moments[0] ** 2) == pytest.approx(-0.3)
    assert latent[0] == pytest.approx(-0.72446, abs=1e-5)
    corr = [[1, 0.9, 0.5], [0.9, 1, 0.3], [0.5, 0.3, 1]]
    model = nd.Norta([Polynomial([0, 1]), beta, lognormal], corr)
    assert model.latent[np.triu_indices(3, 1)].round(3).tolist() == [0.907, 0.655, 0.400]
    np.testing.assert_allclose(np.corrcoef(model.rvs(10**6, rng=1).T), corr, atol=0.005)


@pytest.mark.parametrize(
    ("k", "power", "factor", "integer"),
    [
        (19, 19, 121645100408832000, 1),
        (17, 19, 355687428096000, 171),
        (13, 19, 6227020800, 406980),
        (9, 15, 362880, 75075),
        (3, 19, 6, 1964187225),
        (1, 19, 1, 654729075),
    ],
)
def test_appendix_coefficients(k, power, factor, integer):
    """b_k holds factor * (integer * a_1,power) * (integer * a_2,power)."""
    series = Polynomial(np.eye(20)[power])._hermite()
    assert series[k] ** 2 == pytest.approx(factor * integer**2, rel=1e-12)


def test_data_match_the_unbiased_moments(rng):
    data = np.sort(rng.gamma(5, size=300))
    fit = Polynomial.from_pwm(rng.permutation(data), 3)
    z, weights = hermite_e.hermegauss(150)
    values = np.polynomial.polynomial.polyval(z, fit.coefficients) * weights / weights.sum()
    for r in range(4):
        unbiased = np.mean(special.comb(np.arange(300), r) / special.comb(299, r) * data)
        assert values @ stats.norm.cdf(z) ** r == pytest.approx(unbiased, rel=1e-10)
    with pytest.warns(UserWarning, match="poor"):
        Polynomial.from_pwm(rng.lognormal(size=5000), 1)


def test_it_is_a_distribution():
    law = pickle.loads(pickle.dumps(Polynomial([1, 2, 0.3, 0.1])))
    p = np.array([1e-12, 0.2, 0.9])
    np.testing.assert_allclose(law.cdf(law.ppf(p)), p, rtol=1e-10)
    np.testing.assert_allclose(law.sf(law.isf(p)), p, rtol=1e-10)
    assert integrate.quad(law.pdf, 0, 3)[0] == pytest.approx(law.cdf(3) - law.cdf(0))
    assert (law.mean(), law.std() ** 2) == pytest.approx((1.3, 2.3**2 + 2 * 0.09 + 6 * 0.01))
    assert stats.kstest(law.rvs(5000, rng=1), law.cdf).pvalue > 0.001
    assert law.monotone_range == Polynomial([0, 0, 0, 1]).monotone_range == (-np.inf, np.inf)
    assert nd.discretize([law], 1000).mean() == pytest.approx(1.3, abs=1e-3)
    assert nd.attainable_correlation([law, stats.norm()])[1][0, 1] == pytest.approx(2.3 / law.std())


def test_a_polynomial_that_turns():
    law = Polynomial([0, 1, 0.5])
    assert law.monotone_range == (-1, np.inf)
    for method in (law.ppf, law.isf, law.cdf, law.sf, law.pdf):
        with pytest.raises(ValueError, match=r"leaves out 15.9%.*sample from its \.rvs"):
            method(0.3)
    true = stats.ncx2(1, 1).ppf(0.3) / 2 - 0.5
    assert nd.value_at_risk(law.rvs(100_000, rng=1), 0.3) == pytest.approx(true, abs=0.005)
    with pytest.warns(UserWarning, match="not increasing"):
        assert law.mean() == 0.5


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Polynomial([3, 0]), "not all zero"),
        (lambda: Polynomial([0, np.nan]), "finite"),
        (lambda: Polynomial.from_pwm(stats.cauchy(), 3), "infinite mean"),
        (lambda: Polynomial.from_pwm(stats.norm(), 19), "at most 15"),
        (lambda: Polynomial.from_pwm([1, 2, 3], 3), "more than 3 data"),
        (lambda: Polynomial.from_pwm([1, 1, 1], 1), "constant"),
        (lambda: Polynomial.from_percentiles(stats.norm(), alpha=0.5), "below 0.01"),
        (lambda: Polynomial.from_percentiles(stats.norm(), probabilities=[0.1, 0.9]), "at most 1"),
        (lambda: Polynomial.from_percentiles(stats.norm(), 1, probabilities=[10, 90]), "between"),
    ],
)
def test_clear_errors(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_probabilities_are_exact_where_the_slope_vanishes():
    scores = np.array([-30, -2, -1e-3, -1e-9, 0, 1e-6, 0.5, 7])
    cube = nd.PolynomialNormal([0, 0, 0, 1])
    np.testing.assert_allclose(cube.cdf(scores**3), stats.norm.cdf(scores), rtol=1e-12)
    np.testing.assert_array_equal(cube.cdf([-np.inf, np.nan, np.inf]), [0, np.nan, 1])
    assert cube.sf(8.0) == pytest.approx(stats.norm.sf(2), rel=1e-14)
