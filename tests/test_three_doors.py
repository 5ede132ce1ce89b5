"""Plain calls, stacks and users' own compiled loops reach one kernel, and pass the same tests."""

import itertools
import subprocess
import sys
from fractions import Fraction
from unittest import mock

import numba
import numpy as np
import pytest
from scipy import special, stats

import numbadep as nd
from numbadep import jit
from numbadep.rearrangement import stacks
from numbadep.reordering import iman_conover as iman_conover_module

KINDS = {
    "uniform": lambda x: x,
    "ties": lambda x: np.floor(3 * x),
    "rare": lambda x: (x > 0.8) / x**9,
    "a constant": lambda x: np.where(np.arange(x.shape[-1]) == 1, 7.0, x),
    "all constant": np.ones_like,
    "huge": lambda x: 1e300 * x,
    "shifted": lambda x: 2.0**52 + np.floor(50 * x),
    "one huge": lambda x: np.where(x == x.max(axis=(1, 2), keepdims=True), 1e30, x),
    "tiny": lambda x: 1e-310 * np.floor(99 * x),
}
DOORS = ["plain", "stack", "jit"]


def through(door, name, stack, *more):
    if door == "jit":
        return np.array([getattr(jit, name)(x, *more, seed) for seed, x in enumerate(stack)])
    function = getattr(nd, name)
    if door == "stack":
        results = [function(stack, *more, rng=1)]
    else:
        results = [function(x, *more, rng=seed) for seed, x in enumerate(stack)]
    return np.reshape([getattr(each, "matrix", each) for each in results], stack.shape)


def gain_left(matrix, block):
    """Return, exactly, what one more move would take from the variance, and that variance."""
    exact = np.vectorize(Fraction)(matrix)
    inside = exact[:, list(block)].sum(axis=1)
    rest = exact.sum(axis=1) - inside
    now, after = inside + rest, np.sort(inside) + np.sort(rest)[::-1]
    mean = now.sum() / len(now)
    return (now**2).sum() - (after**2).sum(), ((now - mean) ** 2).sum()


@pytest.mark.parametrize("name", ["rearrange", "block_rearrange"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("door", DOORS)
@pytest.mark.compiled
def test_rearranged_matrices_are_at_rest(door, kind, name, rng):
    for n, d in [(1, 3), (2, 1), (9, 4), (40, 3), (129, 2)]:
        stack = KINDS[kind](rng.random((2, n, d)))
        given = stack.copy()
        results = through(door, name, stack)
        np.testing.assert_array_equal(stack, given)
        np.testing.assert_array_equal(np.sort(results, axis=1), np.sort(stack, axis=1))
        for size in (1,) if name == "rearrange" else (1, 2):
            for block in itertools.combinations(range(d), size):
                gain, variance = gain_left(results[0], block)
                assert gain <= variance / 10**6, (n, d, block)


@pytest.mark.parametrize("door", DOORS)
@pytest.mark.parametrize("name", ["rearrange", "block_rearrange"])
def test_two_columns_come_to_opposite_orders(door, name):
    for n, size in [(6, 1.0), (6, 2.0**100), (130, 1.0)]:
        stack = np.tile(np.arange(n, dtype=float)[:, np.newaxis], (2, 1, 2))
        stack[:, -1] *= size
        sums = np.sort(through(door, name, stack).sum(axis=2))
        assert (sums[:, :-2] == n - 1).all()


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("door", DOORS)
@pytest.mark.compiled
def test_reordered_samples_keep_their_values_and_get_the_matrix(door, kind, rng):
    corr = np.array([[1, 0.7, -0.3], [0.7, 1, 0], [-0.3, 0, 1]])
    for n in (4, 20, 600):
        stack = KINDS[kind](rng.random((3, n, 3)))
        results = through(door, "iman_conover", stack, corr)
        np.testing.assert_array_equal(np.sort(results, axis=1), np.sort(stack, axis=1))
    if kind in ("uniform", "huge", "one huge"):
        scores = special.ndtri(stats.rankdata(results[0], axis=0) / (n + 1))
        np.testing.assert_allclose(np.corrcoef(scores.T), corr, atol=0.02)


@pytest.mark.compiled
def test_the_small_kernel_gives_the_samples_of_the_general_path(monkeypatch, rng):
    cases = []
    for seed in range(400):
        d = rng.integers(1, 7)
        n = d + round(4000 ** rng.random() ** 2)
        corr = [0.0, 0.5, np.corrcoef(rng.random((d, 20))).reshape(d, d), 1.0][seed % 4]
        cases.append((rng.random((n, d)), corr, seed))
    quick = [nd.iman_conover(x, corr, rng=np.random.default_rng(seed)) for x, corr, seed in cases]
    monkeypatch.setattr(iman_conover_module, "small_sample", lambda *_: None)
    for (x, corr, seed), result in zip(cases, quick, strict=True):
        np.testing.assert_array_equal(nd.iman_conover(x, corr, rng=seed), result)


@pytest.mark.parametrize("name", ["rearrange", "block_rearrange"])
@pytest.mark.parametrize(
    ("options", "figure"),
    [
        ({}, np.var),
        ({"objective": "maximin", "starts": 3}, np.min),
        ({"objective": "minimax", "shuffle": False, "tol": 0}, np.max),
        ({"objective": np.ptp}, np.ptp),
    ],
)
def test_the_results_of_a_stack_gain_an_axis(name, options, figure, rng):
    stack = np.asfortranarray(rng.integers(1000, size=(5, 8, 3), dtype=np.int16))
    result = getattr(nd, name)(stack, rng=1, **options)
    assert (result.matrix.shape, result.matrix.dtype) == (stack.shape, stack.dtype)
    np.testing.assert_allclose(result.value, figure(result.matrix.sum(axis=2), axis=1))
    np.testing.assert_array_equal(result.history[:, -1], result.value)
    assert result.converged.tolist() == [True] * 5


@pytest.mark.compiled
def test_a_long_history_is_kept_whole(monkeypatch, rng):
    stack = rng.random((200, 10, 4))
    whole = nd.rearrange(stack, rng=1).history
    monkeypatch.setattr(stacks, "FEWEST_KEPT", 3)
    monkeypatch.setattr(stacks, "KEPT_FOR_A_VALUE", 0)
    assert whole.shape[1] > 3
    np.testing.assert_array_equal(nd.rearrange(stack, rng=1).history, whole)


@pytest.mark.compiled
def test_a_stack_does_not_depend_on_the_threads(rng):
    stack = rng.random((3000, 10, 4))
    found = []
    for threads in (1, numba.config.NUMBA_NUM_THREADS):
        numba.set_num_threads(threads)
        found.append([through("stack", name, stack) for name in ("rearrange", "block_rearrange")])
        found[-1].append(through("stack", "iman_conover", stack, 0.3))
    np.testing.assert_array_equal(*found)


def test_each_sample_of_a_stack_may_have_its_own_matrix(rng):
    corr = np.array([[[1, r], [r, 1]] for r in (0.8, -1, -0.5)])
    for kind in ("latent", "spearman"):
        results = nd.iman_conover(rng.normal(size=(3, 300, 2)), corr, kind=kind, rng=1)
        achieved = [stats.spearmanr(each).statistic for each in results]
        np.testing.assert_allclose(achieved, corr[:, 0, 1], atol=0.08)
    assert nd.iman_conover(np.ones((3, 9, 2)), list(corr)).shape == (3, 9, 2)
    with pytest.raises(ValueError, match=r"such as np.array\(problems, dtype=float\)"):
        nd.iman_conover([np.ones((9, 2))] * 3, corr)
    with pytest.raises(ValueError, match="corr holds 3 matrices, but samples holds 2"):
        nd.iman_conover(np.ones((2, 9, 2)), corr)
    corr[2, 0, 1] = 0.9
    with pytest.raises(nd.CorrelationError, match=r"In samples\[2\]: corr is not symmetric"):
        nd.iman_conover(rng.random((3, 9, 2)), corr)


@pytest.mark.parametrize(
    ("kind", "copula"),
    [("spearman", None), ("latent", nd.StudentT(4)), ("kendall", nd.StudentT(0.5))],
)
@pytest.mark.parametrize("n", [4, 50])  # with four rows, many shuffles are singular
def test_a_stack_with_options_gives_what_plain_calls_do_in_turn(kind, copula, n, rng):
    stack = rng.random((35, n, 3)).astype(np.float32)
    if copula is None:
        stack[20, : n // 2, 0] = 0  # ties, which change the latent matrix
    for corr in (0.3, np.array([r + (1 - r) * np.eye(3) for r in rng.uniform(0, 0.5, 35)])):
        ours, theirs = np.random.default_rng(1), np.random.default_rng(1)
        found = nd.iman_conover(stack, corr, kind=kind, copula=copula, rng=ours)
        for place, sample in enumerate(stack):
            own = corr if np.ndim(corr) == 0 else corr[place]
            expected = nd.iman_conover(sample, own, kind=kind, copula=copula, rng=theirs)
            np.testing.assert_array_equal(found[place], expected, strict=True)
        assert ours.random() == theirs.random()


def assert_as_in_turn(stack, corr, bits=np.random.PCG64, **options):
    ours, theirs = np.random.Generator(bits(1)), np.random.Generator(bits(1))
    expected = [nd.iman_conover(sample, corr, rng=theirs, **options) for sample in stack]
    np.testing.assert_array_equal(nd.iman_conover(stack, corr, rng=ours, **options), expected)
    assert ours.random() == theirs.random()


@pytest.mark.compiled
@pytest.mark.parametrize(
    ("kind", "copula", "n", "k"),
    [
        ("spearman", None, 20, 60),
        ("spearman", None, 300, 40),
        ("spearman", nd.StudentT(4), 50, 9),
        ("kendall", None, 50, 9),
    ],
)
def test_a_stack_of_counts_gives_what_plain_calls_do_in_turn(kind, copula, n, k, rng):
    stack = np.dstack([rng.poisson([0.7, 30], (k, n, 2)), rng.random((k, n, 2))])
    stack[1::3, :, :2] += rng.random((len(stack[1::3]), n, 2))
    stack[1, 0] = stack[1, 1]  # a tie that is too slight to matter, or only just
    corr = [[1, 0.4, -0.3, 0], [0.4, 1, 0, 0.1], [-0.3, 0, 1, 0.2], [0, 0.1, 0.2, 1]]
    assert_as_in_turn(stack, corr, kind=kind, copula=copula)
    assert_as_in_turn(np.tile(stack[0], (3, 1, 1)), corr, kind=kind, copula=copula)


@pytest.mark.compiled
@pytest.mark.parametrize("corr", [0.7, 0.85])  # which need more terms, and then the integral
def test_a_stack_of_counts_with_a_strong_correlation(corr, rng):
    assert_as_in_turn(rng.poisson(2, (8, 200, 2)), corr, kind="spearman")


@pytest.mark.compiled
def test_only_the_samples_that_need_it_take_a_plain_call(monkeypatch, rng):
    stack = rng.poisson(2, (200, 50, 2))
    stack[77, :, 1] = 3
    plain_call = mock.Mock(wraps=iman_conover_module.correlated_scores)
    monkeypatch.setattr(iman_conover_module, "correlated_scores", plain_call)
    with pytest.warns(UserWarning, match=r"In samples\[77\]: Column 1 is constant"):
        nd.iman_conover(stack, {("fire", "storm"): 0.5}, kind="spearman", rng=1)
    assert plain_call.call_count == 1
    stack[77, :, 1] = np.arange(50) > 47
    with pytest.raises(nd.CorrelationError, match=r"In samples\[77\].*'fire'"):
        nd.iman_conover(stack, {("fire", "storm"): 0.5}, kind="spearman", rng=1)


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937])
def test_a_stack_takes_any_form_of_corr_and_any_generator(bits, rng):
    stack = rng.random((20, 9, 2))
    for corr in (0, [[1, np.nan], [0.5, 1]], {("fire", "storm"): 0.5}):
        assert_as_in_turn(stack, corr, bits)
        assert_as_in_turn(stack, corr, bits, copula=nd.StudentT(3))


@pytest.mark.parametrize(
    ("corr", "fault"), [([[1, 1.5], [1.5, 1]], "outside"), ([[0.9999, 0], [0, 1]], "diagonal")]
)
def test_converting_a_target_hides_no_fault(corr, fault, rng):
    with pytest.raises(nd.CorrelationError, match=rf"In samples\[0\].*{fault}"):
        nd.iman_conover(rng.random((3, 9, 2)), np.array(corr), kind="kendall")


@pytest.mark.parametrize("function", [nd.rearrange, nd.block_rearrange])
def test_a_bad_or_unconverged_problem_is_named(function, rng):
    stack = rng.random((8, 30, 4))
    stack[1] = 1
    said = r"In matrix\[0\], matrix\[2\],.* and 2 more: The matrix was still changing"
    for objective in ("variance", np.var):
        with pytest.warns(nd.ConvergenceWarning, match=said) as caught:
            result = function(stack, objective=objective, max_sweeps=1, rng=1)
        assert len(caught) == 1
        assert np.flatnonzero(result.converged).tolist() == [1]
    stack[5, 7, 2] = np.nan
    with pytest.raises(ValueError, match=r"In matrix\[5\]: matrix has NaN .* column 2, row 7"):
        function(stack)
    stack[3] = 1e308
    with pytest.raises(ValueError, match=r"In matrix\[3\]: .* overflow"):
        function(stack)
    with pytest.raises(ValueError, match="empty"):
        function(stack[:0])


def test_a_stack_shows_progress(capsys, rng):
    nd.rearrange(rng.random((7, 5, 2)), progress=True)
    assert "7/7" in capsys.readouterr().err.splitlines()[-1]


def test_jit_gives_nan_for_bad_input(rng):
    x = rng.random((6, 2))
    for bad in (np.nan, np.inf):
        spoiled = np.where(x == x.max(), bad, x)
        assert np.isnan(jit.rearrange(spoiled, 0)).all()
        assert np.isnan(jit.block_rearrange(spoiled, 0)).all()
        assert np.isnan(jit.iman_conover(spoiled, np.eye(2), 0)).all()
        assert np.isnan(jit.value_at_risk(spoiled.ravel(), 0.5))
    for corr in (np.eye(3), np.full((2, 2), np.nan), np.array([[1.0, 2], [2, 1]]), 2 * np.eye(2)):
        assert np.isnan(jit.iman_conover(x, corr, 0)).all()
    assert np.isnan(jit.iman_conover(x[:2], np.eye(2), 0)).all()
    assert jit.rearrange(x[:0], 0).shape == jit.block_rearrange(x[:0], 0).shape == (0, 2)
    assert jit.rearrange(x[:, :0], 0).shape == jit.block_rearrange(x[:, :0], 0).shape == (6, 0)
    for level in (0.0, 0.99, 1.0, np.nan):
        assert np.isnan(jit.expected_shortfall(x.ravel(), level))


def test_jit_refuses_a_seed_that_is_no_whole_number():
    with pytest.raises((TypeError, numba.TypingError), match=r"rshift|>>"):
        jit.rearrange(np.eye(2), 0.5)


@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_jit_measures_are_the_plain_ones(rng):
    for n, level in itertools.product(
        (100, 333), (0.07, 0.5, 0.99, *np.float32([0.07, 0.8, 1 / 3]))
    ):
        totals = np.floor(30 * rng.lognormal(size=n))
        assert jit.value_at_risk(totals, level) == nd.value_at_risk(totals, level)
        expected = nd.expected_shortfall(totals, level)
        assert jit.expected_shortfall(totals, level) == pytest.approx(expected, rel=1e-12)
    assert jit.value_at_risk(np.arange(1.0, 101), np.float32(0.8)) == 80


@pytest.mark.compiled
def test_jit_takes_any_layout_and_size_and_its_seeds_are_unrelated(rng):
    x = rng.random((40_000, 3))
    assert jit.rearrange(x, 0).sum(axis=1).var() < 1e-8
    assert jit.block_rearrange(x[:300].reshape(60, 15), 0).sum(axis=1).var() < 1e-8
    np.testing.assert_array_equal(jit.rearrange(x[:60:2], 1), jit.rearrange(x[:60:2].copy(), 1))
    columns = np.hstack([jit.iman_conover(x, np.eye(3), seed) for seed in range(4)])
    assert np.abs(np.corrcoef(columns.T) - np.eye(12)).max() < 0.02


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore::numba.NumbaExperimentalFeatureWarning")
def test_jit_functions_are_first_class():
    totals = numba.float64[::1]
    measure = numba.types.FunctionType(numba.float64(totals, numba.float64))

    @numba.njit((numba.types.UniTuple(measure, 2), totals))
    def added(measures, totals):
        figure = 0.0
        for each in measures:
            figure += each(totals, 0.5)
        return figure

    assert added((jit.value_at_risk, jit.expected_shortfall), np.arange(1.0, 5)) == 2 + 3.5


USER = """
import numba, numpy as np
from numbadep import jit

@numba.njit(parallel=True, cache=True)
def study(stack):
    figures = np.empty(len(stack))
    for k in numba.prange(len(stack)):
        joined = jit.iman_conover(stack[k], np.eye(3), k)
        flat = jit.block_rearrange(jit.rearrange(joined, k), k).sum(axis=1)
        figures[k] = jit.expected_shortfall(flat, 0.5) - jit.value_at_risk(flat, 0.5)
    return figures

stack = np.random.default_rng(0).random((99, 10, 3))
stack[4, 0, 0] = np.nan
figures = study(stack)
print(np.flatnonzero(np.isnan(figures)), np.nanmax(figures) < 0.3, len(study.stats.cache_hits))
"""


@pytest.mark.slow
@pytest.mark.thorough
def test_a_user_may_cache_a_parallel_loop(tmp_path):
    (tmp_path / "user.py").write_text(USER)
    command = [sys.executable, "-W", "error", tmp_path / "user.py"]
    for hits in (0, 1):
        printed = subprocess.check_output(command, text=True)
        assert printed == f"[4] True {hits}\n"


def test_one_number_for_each_sample_of_a_stack_is_told_its_shape():
    with pytest.raises(ValueError, match=r"give it the shape \(5, 2, 2\)"):
        nd.iman_conover(np.ones((5, 9, 2)), np.linspace(0, 0.9, 5))
