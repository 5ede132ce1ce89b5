"""The figures of a single law, against closed forms. And levels that count from the wrong end."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests import books

Z = stats.norm.ppf(0.995)
RARE = books.Rare(0.01, stats.expon(scale=100))


@pytest.mark.parametrize(
    ("law", "var", "es", "mean"),
    [
        (stats.norm(1, 2), 1 + 2 * Z, 1 + 2 * stats.norm.pdf(Z) / 0.005, 1),
        (stats.Normal(), Z, stats.norm.pdf(Z) / 0.005, 0),
        (stats.lognorm(2), np.exp(2 * Z), np.exp(2) * stats.norm.cdf(2 - Z) / 0.005, np.exp(2)),
        (stats.pareto(1.2), 200 ** (1 / 1.2), 6 * 200 ** (1 / 1.2), 6),
        (lambda p: -np.log1p(-p), np.log(200), np.log(200) + 1, 1),
        (RARE, 100 * np.log(2), 100 * np.log(2) + 100, 1),
        (books.fixed_loss(1000, 0.004), 0, 800, 4),
        (books.fixed_loss(1000, 0.005), 0, 1000, 5),
        (stats.geom(0.5), 8, 8 + 2 * 0.5**8 / 0.005, 2),
    ],
)
def test_closed_forms(law, var, es, mean):
    assert nd.value_at_risk(law, 0.995) == pytest.approx(var, rel=1e-9)
    assert nd.expected_shortfall(law, [0.9, 0.995])[1] == pytest.approx(es, rel=1e-8)
    assert nd.scr(law) == pytest.approx(var - mean, rel=1e-8)


def test_a_law_without_a_mean():
    assert nd.expected_shortfall(stats.cauchy(), 0.9) == np.inf
    for law in (stats.cauchy(), stats.pareto(0.9)):
        with pytest.raises(ValueError, match="no mean, and so no SCR"):
            nd.scr(law)


def test_several_laws_have_no_figure():
    for laws in ([stats.norm()] * 2, {"a": stats.norm(), "b": stats.expon()}):
        with pytest.raises(TypeError, match=r"several laws.*sample_copula"):
            nd.value_at_risk(laws, 0.99)


@pytest.mark.parametrize(("level", "meant"), [(0.05, 0.95), (0.005, 0.995)])
@pytest.mark.parametrize(
    "call",
    [
        nd.scr,
        nd.expected_shortfall,
        nd.allocate_capital,
        nd.worst_es,
        lambda table, level: nd.correlation_sensitivity(table, 0, level, measure="es", n=4000),
    ],
)
def test_a_level_that_was_meant_as_a_tail(call, level, meant, rng):
    table = rng.random((1000, 2))
    with pytest.warns(UserWarning, match=f"Levels count from below.*pass {meant}\\."):
        call(table, level)
    call(table, meant)


def test_low_quantiles_and_whole_curves_are_silent():
    assert nd.value_at_risk(np.arange(1, 101), 0.05) == 5
    assert nd.expected_shortfall(np.arange(1, 101), [0.05, 0.95]).tolist() == [53, 98]


def test_a_level_in_float32_is_the_decimal_that_was_written():
    assert nd.value_at_risk(np.arange(1, 101), np.float32([0.99, 0.07])).tolist() == [99, 7]
