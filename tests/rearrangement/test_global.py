"""Exhaustive search and Markov chains."""

import numba
import numpy as np
import pytest

import numbadep as nd
from numbadep.rearrangement import exact, objectives
from tests import naive
from tests.rearrangement.test_block import shuffled_uniforms
from tests.strategies import slow

LOCAL_MINIMUM = [[5, 1, 4, 8], [7, 3, 8, 1], [8, 5, 2, 2], [0, 8, 1, 9]]


def stop_loss(sums):
    return np.maximum(sums - 4.0, 0.0).mean()


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(1, 3), (5, 1), (6, 2), (5, 3), (4, 4), (3, 6)])
@pytest.mark.parametrize("ties", [False, True])
def test_exact_against_brute_force(shape, ties, rng):
    matrix = rng.integers(4, size=shape) if ties else rng.lognormal(size=shape)
    sums = naive.all_row_sums(matrix)
    best = {
        "variance": sums.var(1).min(),
        "maximin": sums.min(1).max(),
        "minimax": sums.max(1).min(),
    }
    for objective, expected in best.items():
        for method in (
            nd.exact_rearrange,
            lambda *a, **k: nd.mcmc_rearrange(*a, **k, steps=3000, rng=1),
        ):
            result = method(matrix, objective=objective)
            assert result.value == pytest.approx(expected)
            assert naive.same_values(result.matrix, matrix)


@pytest.mark.compiled
def test_exact_refuses_with_the_count(rng):
    with pytest.raises(ValueError, match="131,681,894,400 arrangements"):
        nd.exact_rearrange(rng.random((9, 4)), objective=stop_loss)
    with pytest.raises(ValueError, match=r"2\.82e\+456573 arrangements"):
        nd.exact_rearrange(rng.random((100_000, 3)))


@pytest.mark.parametrize(
    ("shape", "seed", "least"),
    [
        ((10, 4), 0, 1.4169777560e-5),
        slow((10, 5), 0, 2.8948002336e-7),
        slow((12, 4), 1, 6.0179982816e-6),
    ],
)
def test_known_least_variances(shape, seed, least):
    matrix = np.random.default_rng(seed).random(shape)
    assert nd.exact_rearrange(matrix).value == pytest.approx(least, rel=1e-9)
    assert nd.mcmc_rearrange(matrix, steps=50, rng=1).value == pytest.approx(least, rel=1e-9)


@pytest.mark.parametrize("seed", [0, 1, *map(slow, range(2, 24))])
def test_the_cover_agrees_with_trying_everything(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    shape = [(5, 4), (8, 3), (6, 4), (4, 6)][seed % 4] if seed > 1 else (5, 4)
    kinds = [rng.poisson(2, shape), rng.pareto(0.7, shape), rng.normal(1e6, 1, shape).round(1)]
    for objective in ("variance", "maximin", "minimax"):
        values = []
        for quick in (1e-9, 1e99):
            monkeypatch.setattr(exact, "QUICK", quick)
            values.append(nd.exact_rearrange(kinds[seed % 3], objective=objective).value)
        assert values[0] == pytest.approx(values[1], rel=1e-7)


def test_a_search_that_is_cut_off_says_so(monkeypatch, rng):
    monkeypatch.setattr(exact, "COVER_BUDGET", 1e5)
    matrix = rng.random((20, 3))
    with pytest.warns(nd.ConvergenceWarning, match="cut off.*between the result"):
        result = nd.exact_rearrange(matrix)
    assert not result.converged
    assert naive.same_values(result.matrix, matrix)


@pytest.mark.slow
@pytest.mark.parametrize("shape", [(10, 4), (10, 5)])
def test_chains_reach_the_optimum_of_ten_rows(shape, rng):
    for matrix in rng.random((20, *shape)):
        assert nd.mcmc_rearrange(matrix, rng=1).value == pytest.approx(
            nd.exact_rearrange(matrix).value
        )


def test_chains_leave_a_local_minimum():
    assert nd.block_rearrange(LOCAL_MINIMUM, shuffle=False).value == 0.5
    assert nd.mcmc_rearrange(LOCAL_MINIMUM, scale=0, steps=500, rng=1).value == 0.5
    result = nd.mcmc_rearrange(LOCAL_MINIMUM, rng=1)
    assert result.value == 0
    assert (result.traces[:, -1] == 0).all()


@pytest.mark.slow
def test_chains_find_the_exact_minimum(rng):
    """By themselves: the traces know nothing of the polish."""
    matrices = [shuffled_uniforms(rng, 6, 4) for _ in range(100)] + list(rng.random((100, 6, 4)))
    gaps = [
        nd.mcmc_rearrange(x, rng=rng).traces.min() - nd.exact_rearrange(x).value for x in matrices
    ]
    assert np.mean(np.abs(gaps) < 1e-12) >= 0.99


@pytest.mark.slow
def test_chains_on_consecutive_integers():
    result = nd.mcmc_rearrange(np.tile(np.arange(1, 11), (5, 1)).T, rng=1)
    assert set(result.matrix.sum(axis=1)) == {27, 28}


@pytest.mark.slow
def test_chains_beat_block_moves(rng):
    matrices = [shuffled_uniforms(rng, 100, 4) for _ in range(8)]
    chains, blocks = (
        [f(x, rng=1).value for x in matrices] for f in (nd.mcmc_rearrange, nd.block_rearrange)
    )
    assert np.mean(chains) <= np.mean(blocks) / 4


def test_the_record_of_the_chains(rng):
    matrix = rng.random((5, 3))
    result = nd.mcmc_rearrange(matrix, objective="maximin", chains=3, steps=2000, rng=1)
    assert result.traces.shape == (3, 2000)
    assert np.isin(result.traces.round(9), naive.all_row_sums(matrix).min(axis=1).round(9)).all()
    assert result.best_values[0] == pytest.approx(result.traces.max())
    assert (np.diff(result.best_values) < 0).all()
    assert (
        result.frequencies[1] == np.isclose(result.traces, result.best_values[1], rtol=1e-9).sum()
    )
    assert (np.diff(result.traces) != 0).mean() <= result.acceptance_rate < 1
    assert (np.diff(result.history) >= -1e-12).all()


@pytest.mark.parametrize("objective", [stop_loss, numba.njit(stop_loss)])
def test_own_objectives(objective, rng):
    matrix = rng.lognormal(size=(4, 4))
    expected = min(map(stop_loss, naive.all_row_sums(matrix)))
    assert expected > 0
    assert nd.exact_rearrange(matrix, objective=objective).value == pytest.approx(expected)
    assert nd.mcmc_rearrange(matrix, objective=objective, steps=2000, rng=1).value == pytest.approx(
        expected
    )


def test_never_worse_than_the_start():
    comonotone = np.tile(np.arange(6.0), (3, 1)).T
    with pytest.warns(nd.ConvergenceWarning, match="objective is not convex"):
        result = nd.mcmc_rearrange(comonotone, objective=lambda sums: -sums.var(), steps=50, rng=1)
    assert result.value == -comonotone.sum(axis=1).var()


def test_bad_objectives():
    def fussy(sums):
        if 0.1 < sums.var() < 0.3:
            raise ValueError
        return sums.var()

    for method in (nd.mcmc_rearrange, nd.exact_rearrange):
        with pytest.raises(ValueError, match="raised an error"):
            method([[1, 1, 1], [2, 2, 2], [4, 4, 3]], objective=fussy)
    if not numba.config.DISABLE_JIT:
        with pytest.raises(TypeError, match="cannot be compiled by Numba"):
            nd.mcmc_rearrange(
                LOCAL_MINIMUM, objective=lambda sums: naive.all_row_sums([sums]).max()
            )


@pytest.mark.slow
def test_an_objective_is_compiled_again_only_if_what_it_reads_has_changed(monkeypatch):
    compiled = []
    compile_it = objectives.as_callback
    monkeypatch.setattr(objectives, "as_callback", lambda f: compiled.append(f) or compile_it(f))
    matrix = np.arange(12.0).reshape(4, 3)
    factor = np.ones(1)
    values = []
    for factor[0] in (1, 1, 2):
        result = nd.mcmc_rearrange(
            matrix, objective=lambda s: factor[0] * np.max(s), steps=9, rng=1
        )
        values.append(result.value)
    assert len(compiled) == 2
    assert values == [18, 18, 36]
