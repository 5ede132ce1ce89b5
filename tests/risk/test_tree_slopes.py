"""Slopes in a hierarchy's own correlations, against the standard formula and against moves."""

import pickle

import numpy as np
import polars as pl
import pytest
from scipy import stats

import numbadep as nd
from tests import books

pytestmark = pytest.mark.compiled
PATHS = [("module", "first"), ("module", "second"), ("third",), ("module",), ()]
NUMBERS = np.array([0.5, 0.25, 0.1, 0.4, 0.3])
SIGMAS = dict(zip("abcdefgh", [30, 50, 20, 40, 60, 25, 35, 45], strict=True))
NORMALS = {name: stats.norm(0, sigma) for name, sigma in SIGMAS.items()}
CHARGES = {name: law.ppf(books.LEVEL) for name, law in NORMALS.items()}


def by_moves(figure, names, step, **options):
    def at(numbers):
        return figure(books.tree_of(names, numbers, **options))

    return (
        np.array([at(NUMBERS + move) - at(NUMBERS - move) for move in step * np.eye(5)]) / step / 2
    )


def common(result):
    return np.array([result.common_slopes[path] for path in PATHS])


def test_normals_have_the_slopes_of_the_standard_formula():
    result = nd.correlation_sensitivity(NORMALS, books.tree_of(NORMALS, NUMBERS), rng=1)
    true = by_moves(lambda tree: nd.standard_formula(CHARGES, tree), NORMALS, 1e-4)
    np.testing.assert_allclose(common(result), true, rtol=0.05)
    # Within a group of normals, a pair's slope is in proportion to its two deviations.
    first = result.slopes["module", "first"]
    products = np.outer(*[[SIGMAS[name] for name in first]] * 2) * (1 - np.eye(3))
    np.testing.assert_allclose(first, 2 * true[0] * products / products.sum(), rtol=0.05)


@pytest.mark.slow
@pytest.mark.thorough
@pytest.mark.parametrize(
    "options", [{}, {"copula": nd.Gumbel()}, {"copula": nd.StudentT(5), "kind": "kendall"}]
)
def test_catastrophes_have_the_slopes_that_moves_give(options):
    laws = books.catastrophe() if "kind" not in options else books.smooth()
    table = nd.discretize(laws, 500_000)

    def figures(tree):
        totals = nd.reorder_hierarchy(table, tree, rng=1).sum(axis=1)
        return np.array([nd.scr(totals), nd.expected_shortfall(totals, books.LEVEL)])

    moved = by_moves(figures, laws, 0.08, **options)
    tree = books.tree_of(laws, NUMBERS, **options)
    for measure, true in zip(["scr", "es"], moved.T, strict=True):
        result = nd.correlation_sensitivity(laws, tree, measure=measure, rng=1)
        np.testing.assert_allclose(common(result), true, rtol=0.15, atol=0.05 * true.max())


@pytest.mark.parametrize("book", books.TABLES)
def test_each_table_serves_as_the_marginals_of_a_tree(book):
    table = books.TABLES[book](20_000)
    names = books.LAWS.get(book, books.catastrophe)()
    result = nd.correlation_sensitivity(table, books.tree_of(names), measure="es", n=50_000, rng=1)
    assert result.common_slopes[()] > 3 * result.common_standard_errors[()] > 0


def test_all_groups_are_ranked_in_one_frame():
    pair = nd.Hierarchy(["d", "e"], 0.3, copula=nd.Clayton())
    own = nd.Hierarchy(list("abc"), [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]])
    parts = {"own": own, "pair": pair, "lone": nd.Hierarchy(["f"], 0), "g": "g", "h": "h"}
    table = pl.DataFrame(nd.discretize(NORMALS, 2000).to_dict("list"))
    result = nd.correlation_sensitivity(table, nd.Hierarchy(parts, 0.2), n=50_000, rng=1)
    result = pickle.loads(pickle.dumps(result))
    assert set(result.slopes) == set(result.standard_errors) == {(), ("own",), ("pair",), ("lone",)}
    assert set(result.common_slopes) == {(), ("pair",)}
    assert result.slopes[("pair",)] == result.common_slopes[("pair",)]
    frame = result.to_frame()
    assert len(frame) == 10 + 1 + 3 + 1
    assert frame.row(0)[:4] == ("top", "all", "all", result.common_slopes[()])
    assert frame["slope"].abs().is_sorted(descending=True)


def test_a_group_without_slopes_is_named():
    odd = nd.Hierarchy(["a", "b"], 0.2, copula=nd.Laplace())
    tree = nd.Hierarchy({"odd": odd, "c": "c"}, 0)
    with pytest.raises(ValueError, match=r"odd.*Laplace"):
        nd.correlation_sensitivity(dict.fromkeys("abc", stats.norm()), tree)
    with pytest.raises(ValueError, match="its own kind and copula"):
        nd.correlation_sensitivity(NORMALS, books.tree_of(NORMALS), kind="spearman")


@pytest.mark.parametrize("measure", ["scr", "es"])
@pytest.mark.parametrize("corr", [-0.9, -0.99, -0.9999])
def test_risks_that_hedge_each_other(corr, measure):
    figure = nd.scr if measure == "scr" else nd.expected_shortfall
    true = figure(stats.norm(), books.LEVEL) / np.sqrt(2 + 2 * corr)
    result = nd.correlation_sensitivity([stats.norm()] * 2, corr, measure=measure, rng=1)
    assert abs(result.slopes[0, 1] - true) < 3 * result.standard_errors[0, 1] < 0.15 * true


def test_a_group_that_is_closely_hedged_is_refused_and_the_ways_out_serve():
    def tree(within):
        return nd.Hierarchy({"pair": nd.Hierarchy([0, 1], within), "hedge": 2}, -1)

    laws = [stats.norm(0, sigma) for sigma in (3, 4, 6.25)]
    with pytest.raises(ValueError, match=r"top group nearly cancel: .* 20% .*one matrix.*same rng"):
        nd.correlation_sensitivity(laws, tree(0), measure="es", rng=1)
    of_one = nd.expected_shortfall(stats.norm(), books.LEVEL)

    flat = [[1, 0, -0.6], [0, 1, -0.8], [-0.6, -0.8, 1]]
    result = nd.correlation_sensitivity(laws, flat, measure="es", rng=1)
    assert abs(result.slopes[0, 1] - of_one * 12 / 1.25) < 3 * result.standard_errors[0, 1]

    table = nd.discretize(laws, 200_000)
    before, after = (
        nd.expected_shortfall(nd.reorder_hierarchy(table, tree(within), rng=1), books.LEVEL)
        for within in (0, 0.1)
    )
    assert after - before == pytest.approx(of_one * (5 - np.sqrt(27.4)), rel=0.15)
