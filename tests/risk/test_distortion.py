"""Distortion measures, against closed forms and the expected shortfall."""

import math
import pickle

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests import books

SIGMAS = np.array([1.0, 2.0, 3.0])
CORR = np.where(np.eye(3), 1, 0.3)
DEVIATION = np.sqrt(SIGMAS @ CORR @ SIGMAS)
NORMALS = [stats.norm(10, sigma) for sigma in SIGMAS]
AS_ES = nd.Distortion(lambda s: np.minimum(s / 0.1, 1))


@pytest.mark.compiled
@pytest.mark.parametrize("shift", [-0.5, 0.3, 1.5])
def test_wang_on_normals(shift):
    wang = nd.Distortion.wang(shift)
    capital = nd.allocate_capital(nd.sample_copula(NORMALS, CORR, 200_000, rng=1), measure=wang)
    assert abs(capital.total - 30 - shift * DEVIATION) < 3 * capital.standard_error < 0.1
    true = 10 + shift * SIGMAS * (CORR @ SIGMAS) / DEVIATION
    assert (np.abs(capital.contributions - true) < 3 * capital.standard_errors).all()
    slopes = nd.correlation_sensitivity(NORMALS, CORR, measure=wang, rng=1).slopes
    true = shift * (np.outer(SIGMAS, SIGMAS) - np.diag(SIGMAS**2)) / DEVIATION
    np.testing.assert_allclose(slopes, true, rtol=0.03)


def test_the_families_on_an_exponential():
    losses = stats.expon.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert nd.Distortion.proportional_hazard(0.8).of(losses) == pytest.approx(1 / 0.8, rel=1e-3)
    assert nd.Distortion.dual_power(3).of(losses) == pytest.approx(1 + 1 / 2 + 1 / 3, rel=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_a_capped_line_is_the_es_on_tied_and_weighted_rows(seed):
    rng = np.random.default_rng(seed)
    losses = rng.integers(-2, 2 + 3 * seed, (203, 3))
    if seed % 3:
        losses = nd.Weighted(losses, rng.random(203) * (rng.random(203) < 0.8))
    by = {0: "a", 1: "b", 2: "a"}
    ours = nd.allocate_capital(losses, measure=AS_ES, by=by)
    es = nd.allocate_capital(losses, 0.9, measure="es", by=by)
    assert AS_ES.of(losses) == pytest.approx(nd.expected_shortfall(losses, 0.9))
    for name in ("total", "contributions", "standalone"):
        np.testing.assert_allclose(getattr(ours, name), getattr(es, name), atol=1e-12)
    np.testing.assert_allclose(np.asarray(ours.groups)[:, :4], np.asarray(es.groups)[:, :4])


@pytest.mark.compiled
@pytest.mark.parametrize("book", ["catastrophe", "loans", "counts"])
def test_a_capped_line_has_the_slopes_of_the_es(book):
    laws = books.LAWS[book]()
    ours = nd.correlation_sensitivity(laws, 0.2, measure=AS_ES, rng=1)
    es = nd.correlation_sensitivity(laws, 0.2, 0.9, measure="es", rng=2)
    errors = np.hypot(ours.standard_errors, es.standard_errors)
    assert (np.abs(ours.slopes - es.slopes) <= 4 * errors).all(axis=None)
    assert errors.max(axis=None) < 0.1 * es.slopes.max(axis=None)


def test_a_step_is_the_var_and_a_function_may_take_one_number():
    losses = np.arange(1, 101)
    assert nd.Distortion(lambda s: 1.0 if s > 0.055 else 0.0).of(losses) == 95
    assert nd.Distortion(math.sqrt).of(losses) == nd.Distortion(np.sqrt).of(losses)


@pytest.mark.parametrize(
    ("g", "cause"),
    [
        (lambda s: 1 - s, r"g\(0\) must be 0 and g\(1\) must be 1, but they are 1 and 0"),
        (lambda s: s / 2, "they are 0 and 0.5"),
        (lambda s: s / 0.1, r"must lie from 0 to 1, but g\(1\) is 10"),
        (lambda s: s + 0.3 * np.sin(2 * np.pi * s), "it must never fall"),
        (lambda s: np.where(s == 0.5, np.nan, s), r"g\(0.5\)"),
    ],
)
def test_what_is_no_distortion_is_refused_by_cause(g, cause):
    with pytest.raises(ValueError, match=cause):
        nd.Distortion(g)


def test_other_refusals():
    with pytest.raises(TypeError, match=r"Distortion\.wang"):
        nd.Distortion(0.5)
    with pytest.raises(ValueError, match="power"):
        nd.Distortion.dual_power(0)
    with pytest.raises(TypeError, match=r"pass Distortion\(measure\)"):
        nd.allocate_capital(np.eye(300), measure=np.sqrt)


def test_a_distortion_and_its_results_are_stored():
    wang = pickle.loads(pickle.dumps(nd.Distortion.wang(0.5)))
    assert wang(0.5) == pytest.approx(stats.norm.cdf(0.5))
    capital = pickle.loads(pickle.dumps(nd.allocate_capital(np.eye(3), measure=AS_ES)))
    assert repr(capital).startswith("Distortion(g): 1.0")


@pytest.mark.compiled
@pytest.mark.parametrize("seed", range(5))
def test_a_joint_loss_that_no_row_shows_is_not_known_to_have_no_slope(seed):
    laws = [books.fixed_loss(10_000, 0.001)] * 2
    measure = nd.Distortion.proportional_hazard(0.5)
    result = nd.correlation_sensitivity(laws, 0, measure=measure, rng=seed)
    rates = 0.5 / np.sqrt([1e-6, 0.002])  # of the distortion, at the chances of both and of either
    true = 10_000 * stats.norm.pdf(stats.norm.isf(0.001)) ** 2 * (rates[0] - rates[1])
    assert abs(result.slopes[0, 1] - true) < 3 * result.standard_errors[0, 1] < 20 * true


@pytest.mark.slow
def test_the_error_of_a_rare_line_allows_for_the_top_rows():
    found = []
    for seed in range(40):
        rng = np.random.default_rng(seed)
        losses = (rng.random((20_000, 3)) < [0.03, 0.02, 0.001]) * rng.lognormal(2, 1, (20_000, 3))
        capital = nd.allocate_capital(losses, measure=nd.Distortion.proportional_hazard(0.6))
        found.append([capital.contributions[2], capital.standard_errors[2]])
    contributions, errors = np.transpose(found)
    assert np.mean(np.abs(contributions - contributions.mean()) < 3 * errors) >= 0.9
