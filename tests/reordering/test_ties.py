"""Rank targets on columns with ties."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests import books

N = 100_000


def zero_inflated(zeros, law=None):
    law = law or stats.lognorm(1)
    return lambda p: np.where(p > zeros, law.ppf(((p - zeros) / (1 - zeros)).clip(0)), 0)


LINES = [zero_inflated(0.88), zero_inflated(0.98)]
LEVELS = [stats.rv_discrete(values=([1, 2, 3], [0.3, 0.4, 0.3]))] * 2
SAMPLERS = {
    "iman_conover": lambda laws, corr, n, **options: nd.iman_conover(
        nd.discretize(laws, n), corr, **options
    ),
    "reorder_blocks": lambda laws, corr, n, **options: np.column_stack(
        nd.reorder_blocks(list(nd.discretize(laws, n).T), corr, **options)
    ),
    "sample_copula": nd.sample_copula,
}
each_sampler = pytest.mark.parametrize("sampler", SAMPLERS.values(), ids=SAMPLERS)


def measured(sample, kind):
    if kind == "kendall":
        return pd.DataFrame(sample).corr(lambda x, y: stats.kendalltau(x, y).statistic).to_numpy()
    return pd.DataFrame(sample).corr(kind).to_numpy()


@pytest.mark.slow
@each_sampler
@pytest.mark.parametrize(("laws", "target"), [(LINES, 0.25), (LEVELS, 0.9), (LEVELS, -0.5)])
@pytest.mark.parametrize("kind", ["spearman", "kendall"])
@pytest.mark.parametrize("copula", [None, nd.StudentT(4)])
def test_the_target_is_met(sampler, laws, target, kind, copula):
    sample = sampler(laws, target, N, kind=kind, copula=copula, rng=1)
    assert measured(sample, kind)[0, 1] == pytest.approx(target, abs=0.015)


@pytest.mark.parametrize("copula", [nd.Laplace(), nd.Elliptical(stats.uniform(1, 1))])
@pytest.mark.compiled
def test_other_copulas_and_untied_neighbours(copula):
    laws = [zero_inflated(0.6), stats.norm(), stats.poisson(1), stats.expon()]
    sample = SAMPLERS["iman_conover"](laws, 0.4, 1000, kind="spearman", copula=copula, rng=1)
    np.testing.assert_allclose(measured(sample, "spearman"), 0.4 + 0.6 * np.eye(4), atol=0.06)


@pytest.mark.slow
@each_sampler
@pytest.mark.parametrize("kind", ["spearman", "kendall"])
def test_a_target_out_of_reach_is_refused_or_repaired(sampler, kind):
    lower, upper = (end[0, 1] for end in nd.attainable_correlation(LINES, kind=kind))
    reach = rf"only reach \[{lower:.4f}, {upper:.4f}\]"
    with pytest.raises(nd.CorrelationError, match=f"{reach}.*repair=True"):
        sampler(LINES, 0.9, N, kind=kind, rng=1)
    with pytest.warns(nd.ConvergenceWarning, match=reach):
        sample = sampler(LINES, 0.9, N, kind=kind, repair=True, rng=1)
    assert measured(sample, kind)[0, 1] == pytest.approx(upper, abs=0.01)


EVENT = [stats.bernoulli(0.1), stats.norm(), stats.norm()]
EVENTS = nd.discretize(EVENT, 2000)
OTHER_ROADS = {
    "one fixed": lambda **options: nd.iman_conover(EVENTS, 0.9, fixed=0, **options),
    "two fixed": lambda **options: nd.iman_conover(EVENTS, 0.9, fixed=[1, 2], **options),
    "one parameter": lambda **options: nd.iman_conover(
        EVENTS[:, [0, 1, 1]], 0.99, copula=nd.Gumbel(), **options
    ),
    "stack": lambda **options: nd.iman_conover(EVENTS[np.newaxis], 0.9, **options)[0],
    "tree": lambda kind, **options: nd.reorder_hierarchy(
        EVENTS[:, :2], nd.Hierarchy([0, 1], 0.9, kind=kind), **options
    ),
    "Norta": lambda rng, **options: nd.Norta(EVENT[:2], 0.9, **options).rvs(20_000, rng=rng),
}


@pytest.mark.parametrize("road", OTHER_ROADS.values(), ids=OTHER_ROADS)
@pytest.mark.compiled
def test_every_road_refuses_a_target_out_of_reach(road):
    with pytest.raises(nd.CorrelationError, match=r"only reach \[-0\.5\d+, 0\.5\d+\]"):
        road(kind="spearman", rng=1)
    with pytest.warns(nd.ConvergenceWarning, match="only reach"):
        sample = road(kind="spearman", repair=True, rng=1)
    assert measured(sample, "spearman")[0, 1] == pytest.approx(np.sqrt(3 * 0.1 * 0.9), abs=0.02)


@pytest.mark.parametrize("book", books.LAWS)
@pytest.mark.compiled
def test_the_ordinary_books_take_their_own_rank_correlations(book):
    table = books.table_of(books.LAWS[book](), 20_000)
    own = measured(table, "spearman")
    sample = nd.iman_conover(table, own, kind="spearman", rng=1)
    assert np.abs(measured(sample, "spearman") - own).mean() < 0.01


@pytest.mark.compiled
def test_a_repair_that_moves_no_correlation_needs_no_asking():
    """Three events that never meet have latent values of -1, which no matrix can hold."""
    events = np.eye(1000, 3)
    sample = nd.iman_conover(events, measured(events, "spearman"), kind="spearman", rng=1)
    assert sample.sum(axis=1).max() == 1


@pytest.mark.parametrize("kind", ["spearman", "kendall"])
def test_the_range_is_that_of_sorted_columns(kind):
    laws = [*LINES, LEVELS[0], stats.norm(), stats.bernoulli(0.4)]
    columns = nd.discretize(laws, 2000)
    both_ways = measured(np.hstack([columns, columns[::-1]]), kind)
    lower = np.where(np.eye(5), 1, both_ways[:5, 5:])
    for marginals in (laws, columns):
        ends = nd.attainable_correlation(marginals, kind=kind)
        np.testing.assert_allclose(ends, [lower, both_ways[:5, :5]], atol=1 / 2000)


@pytest.mark.compiled
def test_a_matrix_that_only_the_ties_make_impossible():
    corr = [[1, 0.6, 0], [0.6, 1, 0.6], [0, 0.6, 1]]
    problem = [LINES[0]] * 3, corr, 20_000
    with pytest.raises(nd.CorrelationError, match=r"targets at once.*repair=True"):
        SAMPLERS["iman_conover"](*problem, kind="spearman", rng=1)
    with pytest.warns(nd.ConvergenceWarning, match=r"repaired.*miss corr by up to 0\.\d") as caught:
        sample = SAMPLERS["iman_conover"](*problem, kind="spearman", repair=True, rng=1)
    promised = float(str(caught[0].message).split("up to ")[1].split(":")[0])
    assert np.abs(measured(sample, "spearman") - corr).max() == pytest.approx(promised, abs=0.03)


def test_a_constant_column_has_no_rank_correlation(rng):
    with pytest.warns(nd.ConvergenceWarning, match="Column 1 is constant"):
        nd.iman_conover(rng.random((50, 2)) * [1, 0], 0.5, kind="kendall")


@pytest.mark.parametrize("order", [np.sort, np.random.default_rng(0).permutation])
@pytest.mark.parametrize("period", [3, 7, 160])
@pytest.mark.compiled
def test_no_order_of_the_rows_hides_the_ties(order, period):
    column = np.arange(3200.0) % period
    options = {"kind": "kendall", "rng": 1}
    expected = nd.iman_conover(np.column_stack([column, column]), 0.9, **options)
    untied = nd.iman_conover(np.column_stack([column, column]), np.sin(0.45 * np.pi), rng=1)
    assert (nd.iman_conover(np.column_stack([order(column)] * 2), 0.9, **options) == expected).all()
    assert (expected != untied).any()


@pytest.mark.parametrize("kind", ["spearman", "kendall"])
@pytest.mark.compiled
def test_ties_too_few_to_matter_change_nothing(kind, rng):
    returns = rng.normal(size=(2000, 3)) * (rng.random((2000, 3)) > 0.045)
    copula = nd.StudentT(7)
    latent = nd.convert_correlation(0.5, kind, "latent", copula=copula)
    for sampler in (
        nd.iman_conover,
        lambda *problem, **options: nd.sample_copula(*problem, 99, **options),
    ):
        expected = sampler(returns, latent, copula=copula, rng=1)
        assert (sampler(returns, 0.5, kind=kind, copula=copula, rng=1) == expected).all()


@pytest.mark.slow
def test_index_returns_under_a_t_copula(shared):
    returns = np.log(pd.read_csv(shared / "data" / "eustockmarkets.csv")).diff().dropna()
    tau = returns.corr("kendall")
    sample = nd.sample_copula(returns, tau, N, kind="kendall", copula=nd.StudentT(7), rng=1)
    np.testing.assert_allclose(sample.corr("kendall"), tau, atol=0.006)


@pytest.mark.compiled
def test_reorder_like_invents_no_dependence(rng):
    samples = rng.random((5000, 2))
    reference = rng.random((5000, 2)) * (rng.random((5000, 2)) > 0.9)
    by_row = nd.reorder_like(samples, reference, ties="first")
    assert measured(by_row, "spearman")[0, 1] == pytest.approx(0.65, abs=0.03)
    at_random = nd.reorder_like(samples, reference, rng=1)
    assert (at_random == nd.reorder_like(samples, reference, ties="random", rng=1)).all()
    apart = [nd.reorder_like(samples[:, j], reference[:, j], rng=rng) for j in range(2)]
    assert abs(stats.spearmanr(*apart).statistic) < 0.04
    assert abs(measured(at_random, "spearman")[0, 1]) < 0.04
    assert (at_random[reference > 0] == by_row[reference > 0]).all()


@pytest.mark.compiled
def test_reorder_like_gives_a_tied_reference_back(rng):
    reference = rng.random((5000, 2)) * (rng.random((5000, 2)) > 0.9)
    assert (nd.reorder_like(reference[::-1], reference) == reference).all()


@pytest.mark.slow
def test_a_skew_adds_rank_correlation_unless_that_is_matched():
    samples, copula = nd.discretize([stats.norm()] * 2, N), nd.Laplace(0.7)
    plain = nd.iman_conover(samples, 0, copula=copula, rng=1)
    assert measured(plain, "spearman")[0, 1] == pytest.approx(0.24, abs=0.01)
    held = nd.match_correlation(samples, 0, kind="spearman", copula=copula, rng=1)
    assert measured(held.samples, "spearman")[0, 1] == pytest.approx(0, abs=1e-6)


def test_constant_columns_are_named_in_one_warning(rng):
    frame = pd.DataFrame({"a": rng.random(50), "b": 0, "c": rng.random(50), "d": 7})
    with pytest.warns(nd.ConvergenceWarning) as caught:
        nd.iman_conover(frame, 0.3, kind="spearman", rng=1)
    (warning,) = caught
    assert str(warning.message).startswith("Columns 'b', 'd' are constant")


def test_risks_without_ties_that_cannot_have_the_target_are_refused_before_any_pilot(monkeypatch):
    monkeypatch.delattr("numbadep.latent.solve.PilotCurves")
    x = nd.discretize([stats.norm()] * 12 + [stats.bernoulli(0.01)], 1000)
    corr = np.eye(13)
    corr[:12, :12] = nd.solvency2.nonlife_premium_reserve
    with pytest.raises(nd.CorrelationError, match="after conversion from 'kendall'"):
        nd.iman_conover(x, corr, kind="kendall")
