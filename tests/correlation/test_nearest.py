import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import numbadep as nd

HIGHAM = "high02 tec03 bhwi01 mmb13 fing97 beyu11 tyda99r1 tyda99r2 tyda99r3 usgs13"


def symmetric(rng, d, low=-1, high=1):
    upper = np.triu(rng.uniform(low, high, (d, d)), 1)
    return upper + upper.T + np.eye(d)


def assert_valid(matrix, floor=0.0):
    assert (matrix == matrix.T).all()
    assert (matrix.diagonal() == 1).all()
    assert np.linalg.eigvalsh(matrix)[0] > floor - 1e-12
    np.testing.assert_array_equal(nd.check_correlation(matrix), matrix)


@pytest.mark.parametrize("name", HIGHAM.split())
def test_higham_collection(name, shared):
    folder = shared / "data" / "higham"
    expected = pd.read_csv(folder / "computed_distances.csv", index_col="name").loc[name]
    matrix = np.loadtxt(folder / f"{name}.csv", delimiter=",")
    result = nd.nearest_correlation(matrix)
    assert_valid(result.matrix)
    assert result.distance == pytest.approx(expected.frobenius_distance, abs=1e-6)
    if expected.notna().all():
        fixed = np.loadtxt(folder / f"{name}_fixed_pattern.csv", delimiter=",") == 1
        result = nd.nearest_correlation(matrix, fixed=fixed)
        assert_valid(result.matrix)
        assert (result.matrix[fixed] == matrix[fixed]).all()
        assert result.distance == pytest.approx(expected.iloc[-1], abs=1e-6)


@pytest.mark.parametrize("floor", [0, 0.2])
def test_equal_correlations(floor):
    result = nd.nearest_correlation(1.5 * np.eye(5) - 0.5, min_eigenvalue=floor)
    assert_valid(result.matrix, floor)
    assert result.matrix[0, 1] == pytest.approx((floor - 1) / 4)


@pytest.mark.parametrize("seed", range(8))
def test_weights_and_free_entries_against_a_general_optimiser(seed):
    rng, d = np.random.default_rng(seed), 6
    matrix, weights = symmetric(rng, d), 10 ** symmetric(rng, d)
    matrix[0, 1] = matrix[1, 0] = np.nan

    def distance(flat):
        rows = flat.reshape(d, d) / np.linalg.norm(flat.reshape(d, d), axis=1, keepdims=True)
        return np.nansum(np.square(weights * (rows @ rows.T - matrix)))

    expected = optimize.minimize(distance, rng.normal(size=d * d), jac="3-point", tol=1e-9).fun
    result = nd.nearest_correlation(matrix, weights=weights)
    assert_valid(result.matrix)
    assert result.distance == pytest.approx(np.sqrt(expected), abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_all_options_together(seed):
    rng = np.random.default_rng(seed)
    d = rng.integers(3, 25)
    matrix, weights = symmetric(rng, d, -0.8, 0.8), 100 ** symmetric(rng, d)
    fixed = np.eye(d, k=1, dtype=bool) & (np.arange(d) % 2 == 1)
    result = nd.nearest_correlation(matrix, weights=weights, fixed=fixed, min_eigenvalue=0.05)
    assert_valid(result.matrix, 0.05)
    assert (result.matrix[fixed] == matrix[fixed]).all()


def test_completion_keeps_what_was_given():
    frame = pd.DataFrame([[1, 0.9, None], [0.9, 1, 0.9], [None, 0.9, 1]], [*"abc"], [*"abc"])
    result = nd.nearest_correlation(frame)
    assert result.distance < 1e-8
    assert result.matrix.loc["a", "c"] >= 0.62 - 1e-8


def test_a_valid_matrix_is_unchanged(rng):
    matrix = nd.check_correlation(np.corrcoef(rng.normal(size=(6, 4))))
    result = nd.nearest_correlation(matrix)
    np.testing.assert_array_equal(result.matrix, matrix)
    assert result.distance == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": np.ones((3, 3))}, "keeps all the fixed"),
        ({"fixed": np.full((3, 3), 0.5)}, "True or 1"),
        ({"weights": -np.ones((3, 3))}, "not negative"),
        ({"weights": np.ones((2, 2))}, "shape"),
        ({"min_eigenvalue": 1}, "below 1"),
        ({"matrix": [[1, 1e300], [1e300, 1]]}, "no correlation"),
        ({"matrix": [[1, 2], [2, 1]], "fixed": np.ones((2, 2))}, "fixed at 2"),
        ({"matrix": [[1, 0.1], [0.2, 1]]}, "not symmetric"),
    ],
)
def test_clear_errors(options, message):
    with pytest.raises(ValueError, match=message):
        nd.nearest_correlation(**{"matrix": 1.9 * np.eye(3) - 0.9, **options})


def test_other_errors_point_here():
    with pytest.raises(nd.CorrelationError, match="nearest_correlation"):
        nd.check_correlation(1.9 * np.eye(3) - 0.9)


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[0.04, 0.054], [0.054, 0.09]], r"\[0, 0\] is 0.04.*covariance"),
        ([[1, 0.3], [0.3, 1.2]], r"\[1, 1\] is 1.2.*covariance"),
        ([[100, 50], [50, 100]], "percentages, divide them by 100"),
        ([[1, 25, 10], [25, 1, 50], [10, 50, 1]], r"\[0, 1\] is 25.*percentages"),
        ([[1, 0.2, 0.1], [0.2, 1, -12.5], [0.1, -12.5, 1]], r"\[1, 2\] is -12.5.*percentages"),
        ([[1, 100 / 3], [100 / 3, 1]], r"\[0, 1\] is 33.3333.*percentages"),
    ],
)
def test_another_scale_is_refused(matrix, message):
    laws = [stats.norm()] * len(matrix)
    for call in (
        nd.nearest_correlation,
        nd.complete_correlation,
        lambda corr: nd.Norta(laws, corr, repair=True),
        lambda corr: nd.sample_copula(laws, corr, 10, repair=True),
        lambda corr: nd.iman_conover(nd.discretize(laws, 10), corr, repair=True),
    ):
        with pytest.raises(nd.CorrelationError, match=message):
            call(matrix)


def test_fixed_pairs_need_not_name_every_risk():
    names = ["equity", "property", "credit"]
    judged = pd.DataFrame([[1, 0.9, 0.7], [0.9, 1, 0.1], [0.7, 0.1, 1]], names, names)
    in_full = nd.nearest_correlation(judged, fixed=[[0, 0, 1], [0, 0, 0], [0, 0, 0]]).matrix
    by_name = nd.nearest_correlation(judged, fixed={("Credit", "equity"): True}).matrix
    assert by_name.equals(in_full)
    assert by_name.loc["equity", "credit"] == 0.7
    with pytest.raises(ValueError, match="'bonds'"):
        nd.nearest_correlation(judged, fixed={("bonds", "equity"): True})
