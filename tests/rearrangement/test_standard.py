import pickle

import numpy as np
import pytest
from hypothesis import given
from scipy import stats

import numbadep as nd
from tests import naive, strategies

OBJECTIVES = {"variance": np.var, "maximin": np.min, "minimax": np.max}


def pareto_tails(theta, n, d):
    return nd.discretize([lambda p: (0.01 * (1 - p)) ** (-1 / theta) - 1] * d, n)


@pytest.mark.parametrize("matrix", [[[1] * 3, [2] * 3, [3] * 3], [[-1] * 2, [0] * 2, [1] * 2]])
def test_ends_on_ties(matrix):
    for seed in range(20):
        result = nd.rearrange(matrix, tol=0, shuffle=seed > 0, rng=seed)
        assert result.converged
        assert len(result.history) <= 3


@pytest.mark.slow
@pytest.mark.parametrize("n", [20, 3000, 40_000])
def test_sweeps_agree_with_the_textbook(n, rng):
    matrix = rng.lognormal(size=(n, 5))
    once = naive.rearrange_sweep(matrix)
    with pytest.warns(nd.ConvergenceWarning, match="max_sweeps=2") as caught:
        result = nd.rearrange(matrix, shuffle=False, max_sweeps=2, tol=0)
    assert caught[0].filename == __file__
    assert not result.converged
    np.testing.assert_array_equal(result.matrix, naive.rearrange_sweep(once))
    np.testing.assert_allclose(result.history, [once.sum(axis=1).var(), result.value])


@given(strategies.samples())
def test_every_column_ends_opposite(sample):
    result = nd.rearrange(sample, tol=0, rng=1)
    assert result.converged
    assert all(naive.is_opposite(result.matrix.astype(float), [j]) for j in range(sample.shape[1]))


@pytest.mark.slow
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("theta", [2, 0.2, 0.05])
def test_value_is_that_of_the_matrix(objective, theta):
    result = nd.rearrange(pareto_tails(theta, 2000, 8), objective=objective, tol=0, rng=1)
    expected = OBJECTIVES[objective](result.matrix.sum(axis=1))
    assert result.value == result.history[-1] == pytest.approx(expected, rel=1e-13)
    assert all(naive.is_opposite(result.matrix, [j]) for j in range(8))


@pytest.mark.slow
@pytest.mark.parametrize(("theta", "worst_var"), [(2, 141.6663), (0.2, 9.8688e14)])
def test_reaches_the_known_worst_var(theta, worst_var):
    result = nd.rearrange(pareto_tails(theta, 20_000, 8), objective="maximin", rng=1)
    assert result.value == pytest.approx(worst_var, rel=1e-3)


def test_tol_is_the_gain_of_a_sweep(rng):
    history = nd.rearrange(rng.random((500, 4)), tol=0.3, rng=1).history
    gains = 1 - history[1:] / history[:-1]
    assert gains[-1] <= 0.3 < gains[:-1].min()


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1000])
def test_the_unit_does_not_matter(scale, rng):
    matrix = rng.uniform(1, 2, (60, 4))
    expected = nd.rearrange(matrix, rng=1).matrix * scale
    np.testing.assert_array_equal(nd.rearrange(matrix * scale, rng=1).matrix, expected)


@pytest.mark.slow
def test_the_best_start_wins(rng):
    matrix = rng.random((3000, 5))

    def stop_loss(sums):
        return np.maximum(sums - 2.5, 0).mean()

    one, many = (nd.rearrange(matrix, objective=stop_loss, starts=k, rng=1) for k in (1, 12))
    assert many.value < one.value
    assert many.value == pytest.approx(stop_loss(many.matrix.sum(axis=1)))
    again = nd.rearrange(many.matrix, objective=stop_loss, shuffle=False, starts=2, rng=2)
    assert again.value <= many.value
    assert pickle.loads(pickle.dumps(many)).value == many.value


def test_progress_shows_only_when_asked(capsys, rng):
    nd.rearrange(rng.random((9, 3)))
    assert capsys.readouterr().err == ""
    nd.rearrange(rng.random((9, 3)), progress=True)
    assert "sweeps" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "max"}, "'maximin'"),
        ({"objective": lambda sums: sums}, "one number"),
        ({"tol": -1}, "tol must be"),
        ({"starts": 0}, "starts must be"),
        ({"starts": 10**12}, "memory"),
        ({"matrix": [[1e308, 1e308]]}, "overflow"),
    ],
)
def test_clear_errors(options, message):
    with pytest.raises(ValueError, match=message):
        nd.rearrange(**{"matrix": np.eye(3), **options})


AWKWARD = {
    "counts": np.floor,
    "zeros": lambda x: x * (x > 3),
    "heavy tails": lambda x: x**20,
    "clusters": lambda x: np.floor(x) * 1e6 + x % 1,
    "one 1e300": lambda x: np.where(x == x.max(), 1e300, x),
}


@pytest.mark.compiled
@pytest.mark.parametrize("kind", AWKWARD)
def test_long_awkward_columns_end_opposite(kind, rng):
    matrix = AWKWARD[kind](rng.lognormal(size=(1500, 4)))
    result = nd.rearrange(matrix, objective="maximin", tol=0, rng=1)
    assert result.converged
    np.testing.assert_array_equal(np.sort(result.matrix, axis=0), np.sort(matrix, axis=0))
    assert all(naive.is_opposite(result.matrix, [j]) for j in range(4))


def layer(sums):
    return np.clip(sums - 3, 0, 2).mean()


@pytest.mark.parametrize(
    "objective",
    [
        layer,
        lambda sums: (sums > 4).mean(),
        lambda sums: np.quantile(sums, 0.995),
        lambda sums: np.quantile(sums, 0.1),
        lambda sums: -sums.var(),
    ],
)
@pytest.mark.parametrize("method", [nd.rearrange, nd.block_rearrange])
@pytest.mark.compiled
def test_an_objective_that_is_not_convex_is_named(objective, method):
    matrix = nd.discretize([stats.lognorm(0.5)] * 3, 1000)
    with pytest.warns(nd.ConvergenceWarning, match="objective is not convex"):
        assert not method(matrix, objective=objective, rng=1).converged


@pytest.mark.slow
@pytest.mark.parametrize("method", [nd.mcmc_rearrange, nd.exact_rearrange])
def test_no_global_search_claims_the_optimum_of_a_layer(method):
    def layer(sums):
        return np.minimum(np.maximum(sums - 3, 0), 1).mean()

    with pytest.warns(nd.ConvergenceWarning, match="objective is not convex"):
        assert not method(nd.discretize([stats.lognorm(0.5)] * 3, 5), objective=layer).converged


@pytest.mark.parametrize(
    "objective",
    [
        np.std,
        np.ptp,
        np.mean,
        lambda sums: np.log(sums.var()),
        lambda sums: (sums - 1).clip(0).mean(),
        lambda sums: nd.expected_shortfall(sums, 0.9),
        lambda sums: -np.log(sums + 2).sum(),
    ],
)
@pytest.mark.compiled
def test_what_flattening_never_raises_is_silent(objective):
    matrix = nd.discretize([stats.norm(0, 0.1), stats.norm(0, 0.2), stats.laplace(0, 0.2)], 300)
    assert nd.rearrange(matrix, objective=objective, rng=1).converged


@pytest.mark.compiled
@pytest.mark.parametrize("n", [10_000, 10_003])
@pytest.mark.parametrize("tied", [False, True])
def test_a_long_start_ends_opposed_as_a_whole(rng, on_one_thread, n, tied):
    """Its first sweeps are made in strands."""
    x = rng.lognormal(0, 0.5, (n, 5))
    x = np.floor(8 * x) if tied else x
    result = nd.rearrange(x, tol=0, rng=1)
    np.testing.assert_array_equal(np.sort(result.matrix, axis=0), np.sort(x, axis=0))
    for column in result.matrix.T:
        rest = result.matrix.sum(axis=1) - column
        assert (np.diff(rest[np.lexsort([-rest, column])]) < 1e-9).all()
    assert (np.diff(result.history) < 1e-9).all()
    np.testing.assert_array_equal(
        on_one_thread(lambda: nd.rearrange(x, tol=0, rng=1)).matrix, result.matrix
    )
    with pytest.warns(nd.ConvergenceWarning, match="max_sweeps=1"):
        early = nd.rearrange(x, tol=1, max_sweeps=1, rng=1)
    np.testing.assert_array_equal(np.sort(early.matrix, axis=0), np.sort(x, axis=0))
    assert early.value == pytest.approx(result.history[0])
