"""The theorem of docs/convergence.md against runs."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd


def run_plain(laws, corr, steps, message="max_iter"):
    options = {"update": "plain", "tol": 0, "max_iter": steps, "sampler": "sobol", "rng": 1}
    with pytest.warns(nd.ConvergenceWarning, match=message):
        return nd.sample_matched(laws, corr, 2**17, **options).history


@pytest.mark.slow
@pytest.mark.parametrize(
    ("laws", "corr", "guaranteed"),
    [
        ([stats.lognorm(1)] * 2, 0.1, True),
        ([stats.lognorm(1)] * 2, 0.8, True),
        ([stats.gamma(0.1)] * 2, 0.8, False),
        ([stats.expon(), stats.gamma(0.5), stats.lognorm(0.5)], -0.15, True),
    ],
)
def test_the_predicted_rate_is_observed(laws, corr, guaranteed):
    prediction, history = nd.predict_convergence(laws, corr), run_plain(laws, corr, 12)
    assert prediction.converges
    assert prediction.guaranteed == guaranteed
    assert history[-1] / history[-2] == pytest.approx(prediction.rate, abs=0.02)


def test_slopes_of_lognormals_and_of_coins():
    slope = nd.predict_convergence({"a": stats.lognorm(2), "b": stats.lognorm(2)}, 0.8).slopes
    assert slope.loc["a", "b"] == pytest.approx(4 * (0.8 + 1 / np.expm1(4)))
    slope = nd.predict_convergence([stats.bernoulli(0.5)] * 2, 0.9).slopes
    assert slope[0, 1] == pytest.approx(2 / np.pi / np.cos(0.45 * np.pi), rel=1e-5)


@pytest.mark.slow
def test_predicted_divergence_diverges():
    laws = [stats.lognorm(2)] * 2
    assert not nd.predict_convergence(laws, 0.8).converges
    assert run_plain(laws, 0.8, 50, "not positive definite").min() > 0.1


@pytest.mark.slow
def test_a_repelling_solution_leaves_a_cycle_among_valid_matrices():
    laws = [stats.lognorm(1.8)] * 2
    prediction = nd.predict_convergence(laws, 0.6)
    assert prediction.rate > 1
    assert not prediction.converges
    assert run_plain(laws, 0.6, 50)[-20:].min() > 0.1


def test_an_attracting_solution_can_be_out_of_reach():
    laws = [stats.bernoulli(0.5)] * 3
    corr = [[1, 0.7, 0.7], [0.7, 1, 0.42], [0.7, 0.42, 1]]
    prediction = nd.predict_convergence(laws, corr)
    assert prediction.rate < 1
    assert not prediction.converges
    run_plain(laws, corr, 50, "not positive definite")


@pytest.mark.slow
def test_a_stepped_map_stays_within_the_bound():
    """Iman-Conover on uniforms, where the slope lies between 0.95 and 1.11."""
    samples, options = nd.discretize([stats.uniform()] * 2, 300), {"swaps": False, "tol": 0}
    delta = max(
        abs(np.corrcoef(nd.iman_conover(samples, r, rng=1).T)[0, 1] - 6 / np.pi * np.arcsin(r / 2))
        for r in np.linspace(0.4, 0.6, 200)
    )
    with pytest.warns(nd.ConvergenceWarning, match="max_iter"):
        history = nd.match_correlation(samples, 0.5, update="plain", rng=1, **options).history
    assert 0 < history[5:].max() / np.sqrt(2) <= delta * (1 + 1.11 / (1 - 0.11))
