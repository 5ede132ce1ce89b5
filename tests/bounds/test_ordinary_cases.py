"""Ordinary cases in which a simple argument gives the answer, which no bound may fall short of."""

import itertools
import pickle
import re

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests import books

THOROUGH = pytest.mark.thorough
MAY_BE_WIDE = pytest.mark.filterwarnings("ignore:The bound did not settle")
NORMALS = [stats.norm()] * 10
pytestmark = pytest.mark.compiled


def clipped_pareto(below):
    return np.maximum(1 - below, 1e-300) ** (-1 / 3)


@THOROUGH
@MAY_BE_WIDE
@pytest.mark.parametrize("law", [stats.truncpareto(3, 1e16), clipped_pareto])
@pytest.mark.parametrize("method", [nd.worst_var, nd.best_var])
def test_a_top_out_of_sight_is_as_none(method, law):
    """On so few rows the swaps leave work for the linear programme."""
    with_top, without = (
        method([stats.gamma(3), each], 0.99, corr=0.2, n=2000, rtol=1e-4, rng=1)
        for each in (law, stats.pareto(3))
    )
    assert with_top.interval == pytest.approx(without.interval, rel=5e-3)


@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=THOROUGH) for k in range(1, 20))])
def test_a_loss_above_the_threshold_exceeds_it_whatever_the_rest(seed):
    rng = np.random.default_rng(seed)
    chance = rng.uniform(0.001, 0.1) if seed else 0.02
    lines = [stats.uniform(0, 20), *(stats.beta(2, 3, scale=10 + k) for k in range(seed % 4))]
    bound = nd.best_exceedance([*lines, books.fixed_loss(500, chance)], 250, rng=1)
    assert bound.interval[0] <= chance <= bound.interval[1]
    assert bound.interval == pytest.approx((chance, chance), rel=1e-3)


@pytest.mark.compiled
@pytest.mark.filterwarnings("ignore::numbadep.ConvergenceWarning")
@pytest.mark.parametrize("constraint", [{"corr": 0.1}, {"max_std": 7}])
def test_it_does_so_under_a_constraint_too(constraint):
    lines = [stats.gamma(2), stats.gamma(4), stats.lognorm(1.1)]
    rare = [books.fixed_loss(50, 0.0023), books.fixed_loss(120, 0.0013)]
    low, _ = nd.best_exceedance(lines + rare, 45, n=2000, rng=1, **constraint).interval
    assert low >= 0.99 * 0.0023


@pytest.mark.parametrize(
    ("chance", "constraint"),
    [
        (1e-6, {"corr": 0.3}),
        pytest.param(1e-8, {"corr": 0.3}, marks=THOROUGH),
        pytest.param(1e-6, {"corr": -0.3, "kind": "spearman"}, marks=THOROUGH),
        pytest.param(1e-6, {"max_std": 1.2}, marks=THOROUGH),
    ],
)
def test_the_body_makes_up_for_a_thin_tail(chance, constraint):
    threshold = -2 * np.log(chance / 2)
    bound = nd.worst_exceedance([stats.expon()] * 2, threshold, rng=1, **constraint)
    assert bound.interval[0] <= chance <= bound.interval[1]
    assert bound.interval == pytest.approx((chance, chance), rel=1e-3, abs=0)
    assert "corr" not in constraint or bound.matrix_miss < 0.01


def test_a_small_chance_is_judged_relatively():
    with pytest.warns(nd.ConvergenceWarning):
        bound = nd.worst_exceedance([stats.expon()] * 2, -2 * np.log(2e-9), n=1, rng=1)
    assert bound.interval[0] <= 4e-9 <= bound.interval[1]


@THOROUGH
@MAY_BE_WIDE
def test_a_deviation_allows_what_the_matrix_behind_it_does():
    bound = nd.worst_var([stats.lomax(3)] * 10, 0.995, max_std=7.5**0.5, rng=1)
    assert bound.interval[0] >= 41.26


@THOROUGH
def test_many_risks_get_the_rows_that_they_need():
    bound = nd.best_var([stats.norm()] * 100, 0.995, max_std=10, rng=1)
    assert bound.converged
    assert bound.value == pytest.approx(-10 * (0.005 / 0.995) ** 0.5, abs=0.004)


@pytest.mark.parametrize(
    ("max_std", "tolerance"),
    [(None, 1e-4), *(pytest.param(*each, marks=THOROUGH) for each in [(1000, 1e-4), (9, 1e-3)])],
)
def test_risks_that_cancel(max_std, tolerance):
    bound = nd.best_var(NORMALS, 0.995, max_std=max_std, rng=1)
    assert bound.converged
    mean_below = -stats.norm.pdf(stats.norm.ppf(0.995)) / 0.995
    assert bound.value == pytest.approx(10 * mean_below, abs=tolerance)


def test_a_slack_deviation_still_gives_a_bound_on_the_es():
    bound = nd.worst_es([stats.bernoulli(0.5)] * 2, 0.9, max_std=9)
    assert bound.value == pytest.approx(2)


def test_a_deviation_that_only_one_coupling_has_is_not_refused():
    laws = [stats.norm(), stats.norm(0, 3), stats.norm()]
    with pytest.warns(nd.ConvergenceWarning, match="only a limit.*was found that has max_std=1"):
        bound = nd.worst_var(laws, 0.9, max_std=1, n=200, rng=1)
    assert not bound.converged
    assert bound.interval[0] <= stats.norm.ppf(0.9) <= bound.interval[1] == bound.value
    assert bound.matrix is bound.coupling is None
    assert pickle.loads(pickle.dumps(bound)).interval == bound.interval


@THOROUGH
@pytest.mark.filterwarnings("ignore::numbadep.ConvergenceWarning")
@pytest.mark.parametrize("book", ["smooth", "cliff below", "counts"])
@pytest.mark.parametrize("method", [nd.worst_var, nd.best_var])
def test_the_matrix_of_an_extreme_coupling_is_not_refused(method, book):
    laws = list(books.LAWS[book]().values())[-5:]
    extreme = method(laws, 0.99, rtol=0.02, rng=1)
    table, chances = extreme.coupling.table, extreme.coupling.probabilities
    stds = [law.std() for law in laws]
    corr = np.cov(table.T, aweights=chances, bias=True) / np.outer(stds, stds)
    np.fill_diagonal(corr, 1)
    low, high = method(laws, 0.99, corr=corr, n=2000, rng=1).interval
    assert low <= extreme.interval[1]
    assert high >= extreme.interval[0]


@pytest.mark.parametrize("kind", ["pearson", "spearman"])
def test_the_miss_of_the_matrix_is_a_field(kind):
    bound = nd.best_var(
        {"a": stats.bernoulli(0.01), "b": stats.binom(2, 0.1)}, 0.9, corr=0.1234, kind=kind, n=1000
    )
    miss = abs(bound.matrix.corr(kind).iloc[0, 1] - 0.1234)
    assert pickle.loads(pickle.dumps(bound)).matrix_miss == bound.matrix_miss == pytest.approx(miss)
    assert np.isnan(nd.best_var([stats.bernoulli(0.01)] * 2, 0.9).matrix_miss)


@THOROUGH
def test_the_matrix_has_corr_though_its_rows_lack_variance():
    """With the laws' own covariances, the rows of 17 risks miss an entry by 0.054."""
    sizes = {0.004: 600, 0.01: 300, 0.02: 200, 0.05: 100}
    perils = [books.Rare(chance, stats.lomax(2.3, scale=size)) for chance, size in sizes.items()]
    laws = [*books.lines(13).values(), *perils]
    bound = nd.best_var(laws, 0.995, corr=0.05, rng=1)
    miss = np.abs(np.triu(np.corrcoef(bound.matrix.T) - 0.05, 1)).max()
    assert bound.matrix_miss == pytest.approx(miss)
    assert miss < 1e-3
    assert nd.value_at_risk(bound.matrix, 0.995) == pytest.approx(bound.value, rel=2e-3)
    np.testing.assert_allclose(bound.matrix[:, :13].mean(axis=0), 100)


def test_risks_that_can_add_up_to_a_constant_need_no_deviation():
    bound = nd.worst_var([stats.uniform()] * 3, 0.9, max_std=0, rng=1)
    assert bound.converged
    assert bound.interval == pytest.approx((1.5, 1.5))
    assert bound.matrix.sum(axis=1).std() < 1e-3


@MAY_BE_WIDE
def test_rare_losses_cannot_lower_the_best_var_of_the_other_risks():
    lines = [stats.lognorm(0.3, scale=scale) for scale in (50, 55, 60)]
    alone, beside = (
        nd.best_var(laws, 0.99, corr=0.1, n=1000, rng=1)
        for laws in (lines, [*lines, books.fixed_loss(500, 0.002)])
    )
    assert beside.interval[0] == pytest.approx(alone.interval[0], rel=1e-4)


@THOROUGH
@MAY_BE_WIDE
@pytest.mark.parametrize("book", books.LAWS)
@pytest.mark.parametrize(("method", "side"), [(nd.worst_var, 1), (nd.best_var, -1)])
def test_a_looser_constraint_attains_no_less(method, side, book):
    laws = books.LAWS[book]()
    stds = np.array([std_of(law) for law in laws.values()])
    max_std = np.sqrt(0.95 * stds @ stds + 0.05 * stds.sum() ** 2)
    ever_looser = [{"corr": 0.05}, {"max_std": max_std}, {"max_std": 1.5 * max_std}, {}]
    attained = [method(laws, books.LEVEL, rng=1, **each).interval[side < 0] for each in ever_looser]
    for stricter, looser in itertools.combinations(attained, 2):
        assert side * (looser - stricter) >= -0.01 * abs(stricter), attained


def std_of(law):
    if not isinstance(law, books.Rare):
        return law.std()
    return np.sqrt(law.chance * law.severity.moment(2) - (law.chance * law.severity.mean()) ** 2)


@THOROUGH
def test_the_advice_of_a_warning_narrows_the_interval():
    def width(**options):
        with pytest.warns(nd.ConvergenceWarning) as caught:
            bound = nd.best_var([stats.norm()] * 100, 0.995, max_std=10, rtol=1e-3, **options)
        return np.ptp(bound.interval), str(caught[0].message)

    on_few_rows, advice = width(n=5000, rng=1)
    assert "Leave n out" in advice
    by_default, advice = width(rng=1)
    on_more_rows, _ = width(n=int(re.search(r"pass n=(\d+)", advice)[1]), rng=1)
    assert on_more_rows < 0.7 * by_default < 0.5 * on_few_rows


@pytest.mark.parametrize("measure", ["var", "es"])
def test_a_coupling_is_an_exact_law_without_standard_errors(measure):
    bound = nd.worst_var([stats.expon(), stats.gamma(2)], 0.9, n=100, rtol=0.1, rng=1)
    law = bound.coupling
    stored = pickle.loads(pickle.dumps(law)), pickle.loads(pickle.dumps(bound)).coupling
    as_draws = nd.allocate_capital(nd.Weighted(law.table, law.probabilities), 0.95, measure=measure)
    assert as_draws.standard_error > 0
    for each in (law, law.with_table(law.table), *stored):
        capital = nd.allocate_capital(each, 0.95, measure=measure)
        assert capital.total == pytest.approx(as_draws.total)
        assert capital.standard_error == 0
        assert not capital.standard_errors.any()
        assert not capital.scenario_errors.any()
        assert "error" not in repr(capital)
    change = nd.compare_capital(law, law.with_table(law.table * [2, 1]), 0.95, measure=measure)
    assert change.standard_error == 0


def test_the_least_chance_is_that_of_one_risk_however_small():
    bound = nd.best_exceedance([stats.expon()] * 3, 22, rng=1)
    assert bound.interval == pytest.approx((np.exp(-22),) * 2, rel=0.01, abs=0)


@THOROUGH
def test_a_threshold_out_of_reach_is_settled_in_silence():
    assert nd.worst_exceedance([stats.uniform()] * 3, 3.5, corr=0.2, rng=1).value == 0


@THOROUGH
@MAY_BE_WIDE
def test_the_matrix_has_the_var_of_the_bound_beside_rare_losses():
    """The rows from before the last correction had a VaR a fifth lower."""
    lines = [stats.lognorm(0.3, scale=size) for size in (50, 55, 60)]
    rare = [stats.rv_discrete(values=([0, 200 + 300 * j], [0.999, 0.001])) for j in range(7)]
    bound = nd.best_var(lines + rare, 0.995, corr=0.1, rng=1)
    assert nd.value_at_risk(bound.matrix, 0.995) == pytest.approx(bound.value, rel=1e-3)
    assert bound.n == len(bound.matrix)
    assert bound.matrix_miss < 0.03


@THOROUGH
@MAY_BE_WIDE
@pytest.mark.parametrize("as_a_table", [False, True])
def test_a_best_var_has_rows_enough_for_its_rare_losses(as_a_table):
    laws = [stats.lognorm(0.3, scale=scale) for scale in (50, 55, 60)]
    laws += [books.fixed_loss(200 + 300 * j, 0.001) for j in range(7)]
    risks = nd.discretize(laws, 20_000) if as_a_table else laws
    low, high = nd.best_var(risks, 0.995, corr=0.1, rng=1).interval
    assert 185 < low < high < 197  # about 250 on 20,000 rows
