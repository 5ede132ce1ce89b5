"""The quick ways of a fit give what the general ones do."""

import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import numbadep as nd
from numbadep.copulas.archimedean import Archimedean
from numbadep.copulas.fits.newton import peak
from numbadep.copulas.fits.ranked_rows import RankedRows


@pytest.mark.parametrize("copula", [nd.Frank(), nd.Clayton()])
@pytest.mark.parametrize("d", [2, 3, 7, 200])
@pytest.mark.parametrize("theta", [1e-6, 0.5, 30.0, 699.0, 701.0, 5000.0])
def test_a_density_is_that_of_its_generator(rng, copula, d, theta):
    ranks = RankedRows.ranked(rng.random(60) + 0.05 * rng.random((d, 60))).ranks
    expected = Archimedean._log_density(copula, ranks, theta)
    found = copula._log_density(ranks, theta)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("theta", [1e-6, 0.1, 0.199, 0.201, 1, 5, 39, 41, 1000])
def test_franks_tau_is_debyes_integral(theta):
    short_of_one = integrate.quad(lambda t: 1 - 1 / special.exprel(t), 0, theta, points=[1e-7])[0]
    tau = nd.convert_correlation(theta, "parameter", "kendall", copula=nd.Frank())
    assert tau == pytest.approx(1 - 4 * short_of_one / theta**2, abs=1e-14 / min(theta, 1) + 1e-11)
    back = nd.convert_correlation(tau, "kendall", "parameter", copula=nd.Frank())
    assert back == pytest.approx(theta, rel=1e-10)


@pytest.mark.parametrize("k", [1, 2, 5, 80])
@pytest.mark.parametrize(("copula", "theta"), [(nd.Gumbel(), 1.3), (nd.Frank(), 2000.0)])
def test_a_hazard_is_the_fall_of_a_derivative(copula, theta, k):
    log_s, log_t = np.reshape(np.meshgrid([-900.0, -30, -1, 3], [-890.0, -28, 0, 4]), (2, -1))
    log_s, log_t = log_s[log_t > log_s], log_t[log_t > log_s]
    log_sums = np.logaddexp(log_s, log_t)
    before, after = (copula._log_psi_derivative(each, theta, k) for each in (log_s, log_sums))
    hazards = copula._hazards(log_t, log_s, theta, k)
    np.testing.assert_allclose(hazards, before - after, rtol=1e-9)
    np.testing.assert_allclose(copula._log_terms(hazards, log_s, theta, k), log_t, atol=1e-8)


@pytest.mark.parametrize("corr", [-0.9, 0.1, 0.99])
@pytest.mark.parametrize("df", [np.inf, 4])
def test_a_pairs_matrix_is_the_likeliest(corr, df):
    copula = nd.Gaussian() if df == np.inf else nd.StudentT(df)
    data = nd.sample_copula([stats.expon()] * 2, corr, 400, copula=copula, rng=1)
    points = stats.t.ppf(stats.rankdata(data, axis=0) / 401, df)
    apart = stats.t.logpdf(points, df).sum()

    def loss(r):
        matrix = [[1, r], [r, 1]]
        if df == np.inf:  # which an older SciPy's t fails on
            return apart - stats.multivariate_normal.logpdf(points, cov=matrix).sum()
        return apart - stats.multivariate_t.logpdf(points, shape=matrix, df=df).sum()

    best = optimize.minimize_scalar(loss, bounds=(-0.999, 0.999), options={"xatol": 1e-9})
    fit = nd.fit_copula(data, copula)
    assert fit.corr[0, 1] == pytest.approx(best.x, abs=2e-6)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)


@pytest.mark.parametrize(
    ("column", "has_ties"), [([4, 1, 3, 2], False), ([1, 1, 2, 3], True), ([1, 2, 2, 2], True)]
)
def test_any_tie_is_seen(column, has_ties):
    assert RankedRows.ranked(np.array([[1.0, 2, 3, 4], column])).has_ties is has_ties


@pytest.mark.parametrize(("start", "most_heights"), [(0.01, 4), (-0.1, 6), (0.3, 6), (-6, 35)])
def test_a_peak_takes_few_heights(start, most_heights):
    tried = []

    def height(x):
        tried.append(x)
        return x - np.exp(x)

    x, top = peak(height, start, -9, 9)
    assert x == pytest.approx(0, abs=1e-6)
    assert top == pytest.approx(-1, abs=1e-9)
    assert len(tried) <= most_heights
    assert peak(height, start, 0.05, 9) == (0.05, pytest.approx(height(0.05), abs=1e-12))
