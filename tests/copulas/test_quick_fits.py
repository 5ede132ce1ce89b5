"""The quick ways of a fit give what the general ones do."""

import numpy as np
import pytest
from scipy import optimize, stats

import numbadep as nd
from numbadep.copulas.archimedean import Archimedean
from numbadep.copulas.fits.newton import peak
from numbadep.copulas.fits.ranked_rows import RankedRows


@pytest.mark.parametrize("d", [2, 3, 7, 200])
@pytest.mark.parametrize("theta", [1e-6, 0.5, 30, 699, 701, 5000])
def test_franks_density_is_that_of_its_generator(rng, d, theta):
    ranks = RankedRows.of(rng.random(60) + 0.05 * rng.random((d, 60)), None).ranks
    expected = Archimedean._log_density(nd.Frank(), ranks, theta)
    found = nd.Frank()._log_density(ranks, theta)
    np.testing.assert_allclose(found, expected, rtol=1e-9, atol=1e-9)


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
    assert RankedRows.of(np.array([[1.0, 2, 3, 4], column]), None).has_ties is has_ties


@pytest.mark.parametrize(("start", "most_heights"), [(0.01, 4), (-0.1, 6), (0.3, 6), (-6, 35)])
def test_a_peak_takes_few_heights(start, most_heights):
    tried = []

    def height(x):
        tried.append(x)
        return x - np.exp(x)

    assert peak(height, start, -9, 9) == pytest.approx(0, abs=1e-6)
    assert len(tried) <= most_heights
    assert peak(height, start, 0.05, 9) == 0.05
