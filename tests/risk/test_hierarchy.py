"""One tree in the reordering, the formula and the allocation."""

import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import numbadep as nd

SIGMAS = {
    "mortality": 1,
    "longevity": 2,
    "lapse": 3,
    "fire": 4,
    "storm": 2,
    "motor": 3,
    "equity": 6,
}


def tree(life_corr=nd.solvency2.life, **property_options):
    life = nd.Hierarchy(["lapse", "mortality", "longevity"], life_corr)
    houses = nd.Hierarchy(["fire", "storm"], **{"corr": 0.6} | property_options)
    non_life = nd.Hierarchy({"property": houses, "cars": "motor"}, 0.25)
    return nd.Hierarchy({"non_life": non_life, "life": life, "market": "equity"}, nd.solvency2.bscr)


def normals(n):
    return nd.discretize({name: stats.norm(5, sigma) for name, sigma in SIGMAS.items()}, n)


def rows_of(frame):
    return sorted(frame.itertuples(index=False))


def test_the_formula_goes_up_the_tree():
    life = np.sqrt(1 + 4 + 9 + 2 * (-0.25 * 1 * 2 + 0 * 1 * 3 + 0.25 * 2 * 3))
    houses = np.sqrt(16 + 4 + 2 * 0.6 * 8)
    non_life = np.sqrt(houses**2 + 9 + 2 * 0.25 * houses * 3)
    top = np.sqrt(life**2 + non_life**2 + 36 + 2 * 0.25 * 6 * (life + non_life))
    assert nd.standard_formula(SIGMAS, tree()) == pytest.approx(top)


@pytest.mark.slow
def test_on_normal_risks_the_simulation_agrees_with_the_formula():
    risks = normals(1_000_000)
    charges = {name: nd.scr(risks[name]) for name in risks}
    capital = nd.allocate_capital(nd.reorder_hierarchy(risks, tree(), rng=1), by=tree())
    assert capital.total == pytest.approx(nd.standard_formula(charges, tree()), rel=0.01)
    life = tree().parts["life"]
    of_life = nd.standard_formula({name: charges[name] for name in life.columns}, life)
    assert capital.groups.loc["life", "standalone"] == pytest.approx(of_life, rel=0.01)


@pytest.mark.compiled
def test_each_group_has_its_own_correlation_kind_and_copula():
    risks = normals(20_000)
    risks["storm"] = (risks["storm"] - 6).clip(0).round().astype("int32")
    years = nd.reorder_hierarchy(risks, tree(corr=0.4, kind="kendall", copula=nd.Gumbel()), rng=1)
    pd.testing.assert_frame_equal(years.apply(np.sort), risks)
    assert stats.kendalltau(years.fire, years.storm).statistic == pytest.approx(0.4, abs=0.02)
    assert years.mortality.corr(years.longevity) == pytest.approx(-0.25, abs=0.005)
    life = years[["mortality", "longevity", "lapse"]].sum(axis=1)
    assert life.corr(years.equity) == pytest.approx(0.25, abs=0.005)


def test_a_change_to_one_group_leaves_the_others_rows_together():
    risks = normals(300)
    before, after = (nd.reorder_hierarchy(risks, each, rng=1) for each in (tree(), tree(0.7)))
    non_life, life = ["fire", "storm", "motor"], ["mortality", "lapse"]
    assert rows_of(before[non_life]) == rows_of(after[non_life])
    assert rows_of(before[life]) != rows_of(after[life])
    alone = nd.Hierarchy({"non_life": tree().parts["non_life"]}, 0)
    assert rows_of(nd.reorder_hierarchy(risks[non_life], alone, rng=1)) == rows_of(after[non_life])


@pytest.mark.compiled
def test_like_groups_do_not_share_their_ranks():
    pairs = {"a": nd.Hierarchy([0, 1], 0.0), "b": nd.Hierarchy([2, 3], 0.0)}
    x = nd.reorder_hierarchy(
        nd.discretize([stats.norm()] * 4, 5000), nd.Hierarchy(pairs, 0.8), rng=1
    )
    assert abs(np.corrcoef(x[:, 0] - x[:, 1], x[:, 2] - x[:, 3])[0, 1]) < 0.05
    first, second = np.sort(x[:, 0] + x[:, 1]), np.sort(x[:, 2] + x[:, 3])
    assert not np.allclose(first, second)


@pytest.mark.parametrize("measure", ["scr", "var", "es"])
@pytest.mark.parametrize("is_weighted", [False, True])
def test_groups_stand_alone_and_add_up_at_every_level(rng, measure, is_weighted):
    table = pd.DataFrame(
        rng.lognormal(size=(500, 7)) * (rng.random((500, 7)) < 0.4), columns=list(SIGMAS)
    )
    weights = rng.random(500)
    figure = {"scr": nd.scr, "var": nd.value_at_risk, "es": nd.expected_shortfall}[measure]

    def losses(columns):
        return nd.Weighted(table[columns], weights) if is_weighted else table[columns]

    capital = nd.allocate_capital(losses(list(SIGMAS)), 0.9, measure=measure, by=tree())
    groups = capital.groups
    assert list(groups.index) == ["non_life", "property", "cars", "life", "market"]
    assert groups.standalone["property"] == pytest.approx(figure(losses(["fire", "storm"]), 0.9))
    own = groups.contribution
    assert own["property"] == pytest.approx(capital.contributions[["fire", "storm"]].sum())
    assert own["non_life"] == pytest.approx(own["property"] + own["cars"])
    assert own[["non_life", "life", "market"]].sum() == pytest.approx(capital.total)
    np.testing.assert_allclose(groups.diversification, groups.standalone - own)


def test_the_printed_table_and_the_frame():
    table = {"fire": [0, 0, 2, 6], "storm": [4, 0, 0, 3], "bonds": [0, 1, 0, 0]}
    by = {"fire": "claims", "storm": "claims", "bonds": "market"}
    capital = nd.allocate_capital(table, 0.5, measure="es", by=by)
    lines = repr(capital).splitlines()[1:]
    assert lines[1].endswith(f" {capital.groups['standard_error']['claims']:.4f}")
    assert [line.rsplit(maxsplit=1)[0] for line in lines] == [
        "         standalone  contribution   share  diversification",
        "claims       6.5000        6.5000  100.0%           0.0000",
        "  fire       4.0000        3.0000   46.2%           1.0000",
        "  storm      3.5000        3.5000   53.8%           0.0000",
        "market       0.5000        0.0000    0.0%           0.5000",
        "  bonds      0.5000        0.0000    0.0%           0.5000",
        "total        7.0000        6.5000                   0.5000",
    ]
    frame = pickle.loads(pickle.dumps(capital)).to_frame(totals=True)
    assert list(frame.index[[0, 1, -1]]) == ["claims", "claims / fire", "total"]
    assert frame.loc["total"].tolist() == [7, 6.5, 1, 0.5, 0, capital.standard_error]
    assert list(capital.to_frame().index) == list(table)
    of_polars = nd.allocate_capital(pl.DataFrame(table), 0.5, by=pd.Series(by))
    assert of_polars.groups["risk"].to_list() == ["claims", "market"]
    assert nd.allocate_capital(table, 0.5).groups is None


def test_a_name_that_two_groups_have_is_told_apart(rng):
    modules = {
        name: nd.Hierarchy({"cat": 2 * k, "rest": 2 * k + 1}, 0) for k, name in enumerate("ab")
    }
    capital = nd.allocate_capital(rng.random((50, 4)), 0.9, by=nd.Hierarchy(modules, 0))
    assert list(capital.groups.index[:3]) == ["a", "a / cat", "a / rest"]


@pytest.mark.parametrize(
    "call",
    [
        lambda table: nd.reorder_hierarchy(table, tree()),
        lambda table: nd.allocate_capital(table, 0.9, by=tree(), columns=table.columns),
        lambda table: nd.allocate_capital(table, 0.9, by=dict.fromkeys(SIGMAS, "all")),
        lambda table: nd.standard_formula(table.max(), tree()),
    ],
)
def test_a_column_that_is_missing_or_left_over_is_named(call):
    with pytest.raises(ValueError, match=r"names \['storm'\], which .* does not have"):
        call(normals(20).drop(columns="storm"))
    with pytest.raises(ValueError, match=r"no place for \['cyber'\]"):
        call(normals(20).assign(cyber=1.5))


@pytest.mark.parametrize(
    ("parts", "corr", "message"),
    [
        ({"a": nd.Hierarchy(["x", "y"], 0), "b": "x"}, 0, r"\['x'\] are used twice"),
        ([nd.Hierarchy(["x"], 0), "y"], 0, "needs a name"),
        ({"a": ["x", "y"]}, 0, r"write Hierarchy\(columns, corr\)"),
        ([], 0, "parts is empty"),
        (["life", "cyber"], nd.solvency2.bscr, r"\['cyber'\] are missing"),
        (["x", "y"], np.eye(3), "but there are 2 parts"),
    ],
)
def test_clear_errors(parts, corr, message):
    with pytest.raises((TypeError, ValueError), match=message):
        nd.Hierarchy(parts, corr)


def test_an_invalid_matrix_is_traced_to_its_group():
    with pytest.raises(nd.CorrelationError, match="In the group 'life': corr is not positive"):
        nd.reorder_hierarchy(normals(50), tree(-0.6))
    with pytest.warns(nd.ConvergenceWarning, match="repaired"):
        nd.reorder_hierarchy(normals(50), tree(-0.6), repair=True)
    with pytest.warns(UserWarning, match="The matrix of the group 'life' is not positive"):
        nd.standard_formula(SIGMAS, tree(-0.6))
    with pytest.raises(TypeError, match="serves only reorder_hierarchy"):
        nd.iman_conover(normals(50), tree())
