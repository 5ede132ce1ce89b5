import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd


def ends(x, y):
    return [end[0, 1] for end in nd.attainable_correlation([x, y])]


@pytest.mark.parametrize(("s", "t"), [(1, 2), (0.1, 0.1), (2, 2), (0.5, 4)])
def test_lognormals(s, t):
    expected = np.expm1([-s * t, s * t]) / np.sqrt(np.expm1(s * s) * np.expm1(t * t))
    assert ends(stats.lognorm(s), stats.lognorm(t)) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize(
    ("x", "y", "expected"),
    [
        (stats.expon(), stats.expon(3, 9), [1 - np.pi**2 / 6, 1]),
        (stats.Uniform(a=0, b=1), stats.Normal(), [-np.sqrt(3 / np.pi), np.sqrt(3 / np.pi)]),
        (stats.bernoulli(0.3), [0] * 9 + [5], [-0.03 / 0.0189**0.5, 0.07 / 0.0189**0.5]),
        (lambda p: p > 0.7, stats.uniform(), [-(0.63**0.5), 0.63**0.5]),
        (stats.pareto(2.2), stats.uniform(), [-(1.32**0.5) / 3.4, 1.32**0.5 / 3.4]),
        (lambda p: (1 - p) ** (-1 / 3), stats.uniform(), [-0.6, 0.6]),
    ],
)
def test_closed_forms(x, y, expected):
    assert ends(x, y) == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("n", [2, 7, 100])
def test_samples(n, rng):
    frame = pd.DataFrame(rng.lognormal(size=(n, 2)), columns=["a", "b"])
    a, b = np.sort(frame, axis=0).T
    expected = [np.corrcoef(a, b[::-1])[0, 1], np.corrcoef(a, b)[0, 1]]
    assert [end.loc["a", "b"] for end in nd.attainable_correlation(frame)] == pytest.approx(
        expected
    )
    assert ends(a, np.repeat(b, 3)) == pytest.approx(expected)


@pytest.mark.slow
def test_long_data_of_different_lengths(rng):
    data = [rng.lognormal(size=n) for n in (100_000, 200_000, 400_000)]
    repeated = [np.repeat(np.sort(x), 400_000 // x.size) for x in data]
    np.testing.assert_allclose(nd.attainable_correlation(data)[1], np.corrcoef(repeated))


@pytest.mark.parametrize(
    "marginal", [stats.pareto(2), stats.t(2), stats.cauchy(), stats.zipf(2.8), stats.pareto(2).ppf]
)
@pytest.mark.compiled
def test_infinite_variance(marginal):
    with pytest.raises(ValueError, match=r"marginals\[1\] has infinite variance"):
        ends(stats.norm(), marginal)


@pytest.mark.parametrize("marginal", [[2, 2], lambda p: 0 * p, stats.bernoulli(1)])
def test_constants(marginal):
    with pytest.raises(ValueError, match=r"marginals\[1\] is constant"):
        ends(stats.norm(), marginal)
