"""Columns that stay in their rows, in one matrix and in a hierarchy."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd
from tests import books

pytestmark = pytest.mark.compiled
MARKET = {"equity": stats.norm(), "rates": stats.lognorm(1), "defaults": stats.poisson(0.7)}
TARGETS = {("new", "equity"): 0.5, ("new", "rates"): 0.3, ("new", "defaults"): -0.1}


def scenarios(n=50_000):
    market = nd.sample_copula(MARKET, 0.4, n, copula=nd.StudentT(3), rng=1)
    return market.assign(new=np.random.default_rng(2).gamma(2, size=n))


@pytest.mark.parametrize("copula", [None, nd.StudentT(4)])
@pytest.mark.parametrize("kind", ["spearman", "kendall"])
def test_a_new_column_meets_its_targets_beside_three_that_stay(kind, copula):
    given = scenarios()
    targets = {pair: value * (0.7 if kind == "kendall" else 1) for pair, value in TARGETS.items()}
    found = nd.iman_conover(given, targets, kind=kind, copula=copula, fixed=list(MARKET), rng=3)
    assert found[list(MARKET)].equals(given[list(MARKET)])
    assert np.array_equal(np.sort(found["new"]), np.sort(given["new"]))
    for (first, second), target in targets.items():
        assert found[first].corr(found[second], kind) == pytest.approx(target, abs=0.004)


@pytest.mark.parametrize("copula", [None, nd.StudentT(3), nd.Gumbel()])
@pytest.mark.parametrize("fixed", [[0], [0, 1]])
def test_fixing_columns_of_the_copula_changes_no_joint_chance(copula, fixed):
    """Two rare events are among the columns, so their hidden scores must be drawn well."""
    laws = [stats.bernoulli(0.05), books.Rare(0.1, stats.expon()), stats.norm(), stats.expon()]
    given = nd.sample_copula(laws, 0.75, 200_000, copula=copula, rng=1)
    if copula == nd.Gumbel() and len(fixed) > 1:
        with pytest.raises(ValueError, match=r"only one column.*Hierarchy\(columns, None\)"):
            nd.iman_conover(given, 0.75, copula=copula, fixed=fixed)
        return
    found = nd.iman_conover(given, 0.75, copula=copula, fixed=fixed, rng=2)

    def joint_chances(sample):
        is_high = (sample > np.quantile(sample, 0.9, axis=0)).astype(float)
        return is_high.T @ is_high / len(sample)

    assert np.array_equal(found[:, fixed], given[:, fixed])
    np.testing.assert_allclose(joint_chances(found), joint_chances(given), atol=0.0025)


@pytest.mark.parametrize("book", books.LAWS)
def test_each_book_is_arranged_round_half_of_its_columns(book):
    given = books.TABLES[book](20_000)
    corr = given.corr("spearman")
    fixed = given.columns[::2]
    found = nd.iman_conover(given, corr, kind="spearman", fixed=fixed, rng=1)
    assert found[fixed].equals(given[fixed])
    assert not found.equals(given)
    one_coincidence = 0.02 if book == "loans" else 0.006  # of the two rarest events
    assert (found.corr("spearman") - corr).abs().max(axis=None) < one_coincidence


def test_a_block_that_disagrees_with_the_data_is_told_by_how_much():
    given = scenarios(5000)[["equity", "rates", "new"]]
    own = given["equity"].corr(given["rates"], "spearman")
    corr = np.full((3, 3), 0.1) + 0.9 * np.eye(3)
    with pytest.warns(
        UserWarning, match=f"by up to {own - 0.1:.3g}: .*'rates'] comes to {own:.3g}"
    ):
        nd.iman_conover(given, corr, kind="spearman", fixed=[0, 1], rng=1)
    corr[0, 1] = corr[1, 0] = own
    nd.iman_conover(given, corr, kind="spearman", fixed=[0, 1], rng=1)


@pytest.mark.parametrize("kind", ["latent", "spearman"])
def test_targets_that_the_fixed_columns_rule_out(kind):
    given = scenarios(5000)[["equity", "rates", "new"]]
    corr = {("new", "equity"): 0.8, ("new", "rates"): -0.8}
    with pytest.raises(nd.CorrelationError, match=r"by up to 0\.2.*repair=True"):
        nd.iman_conover(given, corr, kind=kind, fixed=[0, 1], rng=1)
    with pytest.warns(nd.ConvergenceWarning, match=r"by up to 0\.2"):
        nd.iman_conover(given, corr, kind=kind, fixed=[0, 1], repair=True, rng=1)


def test_copies_constants_and_dates_may_be_fixed():
    given = scenarios(5000)[["equity", "new"]]
    given = given.assign(
        price=np.exp(given["equity"]), one=1, day=pd.date_range("2000", None, 5000)
    )
    fixed = ["equity", "price", "one", "day"]
    with pytest.warns(UserWarning, match="'one' is constant"):
        found = nd.iman_conover(given, 0.4, kind="spearman", fixed=fixed, rng=1)
    assert found[fixed].equals(given[fixed])
    assert found["new"].corr(found["price"], "spearman") == pytest.approx(0.4, abs=0.005)
    assert nd.iman_conover(given, 0.4, fixed=given.columns).equals(given)


def test_each_sample_of_a_stack_keeps_its_column(rng):
    stack = rng.random((3, 50, 3))
    assert np.array_equal(nd.iman_conover(stack, 0.5, fixed=-1, rng=1)[..., 2], stack[..., 2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": "bonds"}, "fixed is 'bonds', but the columns"),
        ({"fixed": [True, False]}, "not True and False"),
        ({"fixed": pd.DataFrame({"equity": [1]})}, r"Pass its \.columns"),
        ({"fixed": [0, 1]}, r"corr\['equity', 'defaults'\] is missing.*only pairs of fixed"),
        ({"fixed": [0, 1, 2], "scores": "uniform"}, "only with scores='normal'"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        nd.iman_conover(scenarios(100), TARGETS, **options)


def model(n=20_000):
    rng = np.random.default_rng(4)
    table = scenarios(n).assign(storm=books.Rare(0.2, stats.lognorm(1)).ppf(rng.random(n)))
    market = nd.Hierarchy(list(MARKET), None)
    claims = nd.Hierarchy(["new", "storm"], 0.3, kind="spearman")
    return table, nd.Hierarchy({"market": market, "claims": claims}, 0.4, kind="spearman")


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_whole_model_in_one_call(frame):
    table, tree = model()
    extras = {"net": table["storm"].clip(0, 2), "name": table["storm"].map(str), "id": table.index}
    given = frame({name: list(column) for name, column in table.assign(**extras).items()})
    along = {"name": "net", "net": "storm"}
    found = nd.reorder_hierarchy(given, tree, fixed=["equity", "id"], along=along, rng=1)
    assert isinstance(found, frame)
    for name in [*MARKET, "id"]:
        assert found[name].equals(given[name])
    assert np.array_equal(found["net"], np.minimum(found["storm"], 2))
    assert list(found["name"]) == list(map(str, found["storm"]))
    totals = [sum(np.array(found[name]) for name in part.columns) for part in tree.parts.values()]
    assert stats.spearmanr(*totals).statistic == pytest.approx(0.4, abs=0.02)
    assert stats.spearmanr(found["new"], found["storm"]).statistic == pytest.approx(0.3, abs=0.02)


def test_a_kept_group_moves_as_a_whole():
    table, tree = model()
    found = nd.reorder_hierarchy(table, pickle.loads(pickle.dumps(tree)), rng=1)[list(MARKET)]
    assert not found.equals(table[list(MARKET)])
    assert sorted(found.to_numpy().tolist()) == sorted(table[list(MARKET)].to_numpy().tolist())
    assert tree.parts["market"].corr is None


def test_fixed_columns_in_two_groups_keep_the_dependence_between_them():
    table, _ = model()
    first = nd.Hierarchy(["equity", "new"], 0.6, kind="spearman", copula=nd.Gumbel())
    parts = {"first": first, "second": nd.Hierarchy(["rates", "defaults"], None), "storm": "storm"}
    tree = nd.Hierarchy(parts, 0.1, kind="spearman")
    with pytest.warns(UserWarning, match=r"corr\['first', 'second'\] comes to 0\.3"):
        found = nd.reorder_hierarchy(table, tree, fixed=["equity", "rates"], rng=1)
    assert found[list(MARKET)].equals(table[list(MARKET)])
    assert found["new"].corr(found["equity"], "spearman") == pytest.approx(0.6, abs=0.02)
    of_first = found["equity"] + found["new"]
    assert found["storm"].corr(of_first, "spearman") == pytest.approx(0.1, abs=0.005)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_kept_group_has_the_slopes_of_its_total(weighted):
    table, tree = model()
    summed = table[["new", "storm"]].assign(market=table[list(MARKET)].sum(axis=1))
    plain = nd.Hierarchy(tree.parts | {"market": "market"}, 0.4, kind="spearman")
    weights = np.linspace(1, 2, len(table))
    found, expected = (
        nd.correlation_sensitivity(nd.Weighted(x, weights) if weighted else x, t, n=20_000, rng=1)
        for x, t in [(table, tree), (summed, plain)]
    )
    assert found.common_slopes == pytest.approx(expected.common_slopes)
    assert list(nd.allocate_capital(table, by=tree).groups.index) == ["market", "claims"]


def test_what_a_kept_group_cannot_do():
    table, tree = model(100)
    laws = dict.fromkeys(table, stats.norm())
    for call, message in [
        (lambda: nd.correlation_sensitivity(laws, tree), "'market' is kept.*columns of one table"),
        (lambda: nd.correlation_sensitivity(table, nd.Hierarchy(list(table), None)), "whole hier"),
        (lambda: nd.standard_formula(table.max(), tree), "correlation in the group 'market'"),
        (lambda: nd.Hierarchy(tree.parts, None), "its part 'claims' cannot be reordered"),
        (lambda: nd.Hierarchy(["a", "b"], None, kind="spearman"), "no kind or copula"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, r"no place for \['net'\]"),
        ({"along": {"storm": "net"}, "fixed": "net"}, "'storm' cannot both be in hierarchy"),
        ({"along": {"net": "net"}}, "in a circle from 'net'"),
        ({"along": {"net": "flood"}}, r"along\['net'\] is 'flood'"),
        ({"along": ["net"]}, "along must be a dict"),
        ({"fixed": "net"}, "No fixed column is in hierarchy"),
    ],
)
def test_bad_roles(options, message):
    table, tree = model(100)
    with pytest.raises((ValueError, TypeError), match=message):
        nd.reorder_hierarchy(table.assign(net=0), tree, **options)


def test_under_a_t_the_fixed_columns_may_hold_their_own_total():
    corr = np.array([[1, 0.7, 0.4], [0.7, 1, 0.6], [0.4, 0.6, 1]])
    mixing = np.array([[1, 0, 0], [0, 1, 0], [3.4**-0.5, 3.4**-0.5, 0], [0, 0, 1]])
    given = stats.multivariate_t(shape=corr, df=3).rvs(100_000, random_state=2) @ mixing.T
    latent = mixing @ corr @ mixing.T
    found = nd.iman_conover(given, latent, fixed=[0, 1, 2], copula=nd.StudentT(3), rng=1)
    taus = np.array([stats.kendalltau(column, found[:, 3]).statistic for column in found.T])
    np.testing.assert_allclose(np.sin(np.pi / 2 * taus), latent[3], atol=0.01)
