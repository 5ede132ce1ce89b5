import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import numbadep as nd

MEASURES = {"scr": nd.scr, "var": nd.value_at_risk, "es": nd.expected_shortfall}
MEANS = np.array([10.0, -25, 5])
COVARIANCES = np.array([[4, 1, -1.5], [1, 9, 0], [-1.5, 0, 1]])


@pytest.mark.slow
@pytest.mark.parametrize("measure", MEASURES)
def test_normal_closed_forms(measure, rng):
    """The VaR is near zero here, so that scaling the shares up to it would go wild."""
    losses = rng.multivariate_normal(MEANS, COVARIANCES, 500_000)
    z = stats.norm.ppf(0.997)
    factor = stats.norm.pdf(z) / 0.003 if measure == "es" else z
    means = 0 if measure == "scr" else MEANS
    capital = nd.allocate_capital(losses, 0.997, measure=measure)
    betas = COVARIANCES.sum(axis=1) / np.sqrt(COVARIANCES.sum())
    np.testing.assert_allclose(capital.contributions, means + factor * betas, atol=0.15)
    stds = np.sqrt(COVARIANCES.diagonal())
    np.testing.assert_allclose(capital.standalone, means + factor * stds, atol=0.08)


@given(st.integers(0, 10**6), st.integers(10, 300), st.floats(0.01, 0.89), st.integers(0, 3))
@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_shares_add_up_and_ignore_the_order_of_rows(seed, n, level, digits):
    rng = np.random.default_rng(seed)
    losses = (rng.pareto(1.5, (n, 3)) * (rng.random((n, 3)) < 0.4)).round(digits)
    for measure, function in MEASURES.items():
        capital = nd.allocate_capital(losses, level, measure=measure)
        assert capital.total == function(losses, level)
        assert capital.contributions.sum() == pytest.approx(capital.total, rel=1e-14, abs=1e-14)
        assert capital.diversification == pytest.approx(capital.standalone.sum() - capital.total)
        # The rounding goes to one of two equal shares. A real residue would part them.
        twins = nd.allocate_capital(np.hstack([losses, losses])[::-1], level, measure=measure)
        np.testing.assert_allclose(twins.contributions[:3], twins.contributions[3:], atol=1e-9)
        assert measure == "scr" or capital.contributions.min() >= -1e-12
        backward = nd.allocate_capital(losses[::-1], level, measure=measure)
        np.testing.assert_allclose(backward.contributions, capital.contributions, atol=1e-9)


def test_ties_at_the_var_share_equally():
    losses = [[0, 0]] * 6 + [[3, 0], [0, 3], [0, 3], [5, 5]]
    var, es = (nd.allocate_capital(losses, 0.8, measure=each) for each in ("var", "es"))
    np.testing.assert_allclose([var.contributions, es.contributions], [[1, 2], [3, 3.5]])


@pytest.mark.thorough
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("law", ["normal", "lognormal"])
def test_the_standard_error_is_the_real_spread(measure, law, rng):
    draw = getattr(rng, law)
    runs = [nd.allocate_capital(draw(0, 0.8, (20_000, 3)), measure=measure) for _ in range(200)]
    spread = np.std([run.total for run in runs], ddof=1)
    assert np.mean([run.standard_error for run in runs]) == pytest.approx(spread, rel=0.2)


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_labels(library, rng):
    columns = {"<b>": rng.random(400), "b": np.zeros(400)}
    frame = pytest.importorskip(library).DataFrame(columns)
    capital = pickle.loads(pickle.dumps(nd.allocate_capital(frame, 0.9)))
    table = capital.to_frame()
    assert list(table.index if library == "pandas" else table["risk"]) == ["<b>", "b"]
    assert list(table["share"]) == [1, 0]
    assert library == "polars" or capital.contributions["<b>"] == capital.total
    assert [line.split()[0] for line in repr(capital).splitlines()[2:]] == ["<b>", "b", "total"]


def test_extreme_units_and_no_risk(rng):
    losses = rng.random((500, 2))
    plain, huge = (nd.allocate_capital(losses * unit, 0.9) for unit in (1, 1e300))
    assert huge.standard_error == pytest.approx(1e300 * plain.standard_error)
    assert list(plain.to_frame().index) == [0, 1]
    assert ": 0.0000\n" in repr(nd.allocate_capital(0 * losses, 0.9))


@pytest.mark.parametrize("function", MEASURES.values())
def test_several_levels(function, rng):
    losses = rng.random((300, 2))
    expected = [function(losses, level) for level in (0.99, 0.5)]
    for levels in ([0.99, 0.5], pd.Series([0.99, 0.5], [7, 3]), np.array([0.99, 0.5])):
        assert function(losses, levels).tolist() == expected
    with pytest.raises(ValueError, match=r"too few rows above level=0\.999"):
        function(losses, [0.5, 0.999])


@pytest.mark.parametrize("period", [1, 61])
def test_long_columns_in_any_pattern(period, rng):
    losses = rng.random(100_000)
    losses[::period] += 5
    ascending = np.sort(losses)
    assert nd.value_at_risk(losses, 0.99) == ascending[98_999]
    assert nd.expected_shortfall(losses, 0.99) == pytest.approx(ascending[99_000:].mean())


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("unit", [0.1, 0.007, 1e-9, 1.1e7])
def test_totals_that_are_equal_but_for_rounding_tie(unit, dtype, rng):
    few = np.array([[1, 2, 0], [0, 0, 3], [0, 0, 0], [0, 0, 0]])
    shares = nd.allocate_capital((few * unit).astype(dtype), 0.75, measure="es").contributions
    np.testing.assert_allclose(shares / unit, [0.5, 1, 1.5], rtol=1e-6)
    many = rng.integers(0, 300, (400, 3)) // [1, 30, 50] + [0, 1000, -1000]
    for measure in MEASURES:
        whole = nd.allocate_capital(many, 0.8, measure=measure)
        scaled = nd.allocate_capital((many * unit).astype(dtype), 0.8, measure=measure)
        np.testing.assert_allclose(scaled.contributions / unit, whole.contributions, atol=1e-3)
        assert scaled.standard_error / unit == pytest.approx(whole.standard_error, rel=1e-4)


@pytest.mark.thorough
@pytest.mark.parametrize("measure", MEASURES)
@pytest.mark.parametrize("sigma", [0.5, 1])
def test_the_standard_error_of_five_rows_in_the_tail(measure, sigma, rng):
    samples = rng.lognormal(0, sigma, (1500, 1000, 3))
    runs = [nd.allocate_capital(sample, measure=measure) for sample in samples]
    spread = np.std([run.total for run in runs], ddof=1)
    assert np.mean([run.standard_error for run in runs]) == pytest.approx(spread, rel=1 / 3)
