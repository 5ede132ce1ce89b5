import itertools
import pickle
import warnings
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import numbadep as nd
from numbadep.bounds import stages
from numbadep.bounds.searches import adaptive_ra as rearranged
from tests import naive

SHAPES = [1.19, 1.17, 1.01, 1.39, 1.23, 1.22, 0.85, 0.98]
SCALES = [774, 254, 233, 412, 107, 243, 314, 124]
OPERATIONAL = [stats.genpareto(c, scale=s) for c, s in zip(SHAPES, SCALES, strict=True)]


def paretos(d, theta=2):
    return [stats.lomax(theta)] * d


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "laws", "level", "true"),
    [
        (nd.best_var, paretos(8), 0.99, 9),
        (nd.best_var, paretos(8), 0.999, 30.6228),
        (nd.best_var, paretos(56), 0.999, 52.5668),
        (nd.best_var, paretos(648), 0.99, 530.182),
        (nd.best_var, [stats.norm()] * 2, 0.95, 2 * stats.norm.ppf(0.475)),
        (nd.best_var, [stats.uniform()] * 3, 0.9, 1.35),
        (nd.worst_var, paretos(8), 0.99, 141.6663),
        (nd.worst_var, paretos(8), 0.999, 465.2864),
        (nd.worst_var, paretos(56), 0.999, 3453.986),
        (nd.worst_var, paretos(648), 0.99, 12301.996),
        (nd.worst_var, paretos(8, 0.8), 0.999, 300182.3),
        (nd.worst_var, paretos(8, 0.2), 0.99, 9.8688e14),
        (nd.worst_var, [stats.norm()] * 2, 0.95, 3.919928),
        (nd.worst_var, [lambda p: (1 - p) ** -0.5 - 1] * 8, 0.99, 141.6663),
        (
            nd.worst_var,
            [stats.lomax(2), stats.lomax(2).ppf, stats.lomax(2, loc=5)],
            0.99,
            600**0.5 * 2 + 2,
        ),
    ],
)
def test_var_table(method, laws, level, true):
    bound = method(laws, level, rng=1)
    assert bound.converged
    assert bound.value == pytest.approx(true, rel=1e-3)
    assert bound.interval[0] <= true <= bound.interval[1]
    sums = bound.tail_matrix.sum(axis=1)
    assert bound.tail_matrix.shape == (bound.n, len(laws))
    assert (sums.min() if method is nd.worst_var else sums.max()) == pytest.approx(bound.value)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("laws", "level", "best", "worst"),
    [
        (paretos(8), 0.99, 55.584, 152),
        (paretos(8), 0.999, 177.887, 497.964),
        (paretos(56), 0.999, 472.300, 3485.751),
        ([lambda p: (1 - p) ** -0.5 - 1] * 8, 0.99, 55.584, 152),
        ([stats.norm()] * 2, 0.95, 0, 40 * stats.norm.pdf(stats.norm.ppf(0.95))),
        ([stats.bernoulli(0.3), stats.bernoulli(0.8)], 0.6, 1.25, 1.75),
        (paretos(8, 0.8), 0.999, np.inf, np.inf),
        (paretos(8, 0.2), 0.99, np.inf, np.inf),
        (OPERATIONAL, 0.99, np.inf, np.inf),
        ([stats.norm(), lambda p: 1 / (1 - p)], 0.99, np.inf, np.inf),
        ([stats.zipf(1.9)], 0.9, np.inf, np.inf),
    ],
)
def test_es_table(laws, level, best, worst):
    bound = nd.best_es(laws, level, rng=1)
    assert bound.value == pytest.approx(best, rel=5e-3, abs=1e-3)
    assert bound.interval[0] <= best <= bound.interval[1]
    assert bound.interval == pytest.approx((best, best), rel=1e-3, abs=1e-3)
    assert nd.worst_es(laws, level) == pytest.approx(worst, rel=1e-6)


def test_a_barely_finite_shortfall():
    law = OPERATIONAL[-1]
    assert nd.worst_es([law], 0.99) == pytest.approx((law.ppf(0.99) + 124) / (1 - 0.98))


@pytest.mark.slow
def test_operational_risks():
    low, high = nd.worst_var(OPERATIONAL, 0.99, rtol=1e-4, rng=1).interval
    assert high - low <= 1e-4 * low
    assert max(low, 2556190) < min(high, 2556326)
    assert nd.best_var(OPERATIONAL, 0.99, rng=1).value == pytest.approx(1.78e5, rel=3e-3)


def most_probability(matrix, happens):
    """The largest probability that any coupling gives to an event about the sum."""
    n, d = matrix.shape
    cells = np.array(list(itertools.product(range(n), repeat=d)))
    margins = np.vstack([cells[:, j] == np.arange(n)[:, None] for j in range(d)])
    gains = happens(matrix[cells, np.arange(d)].sum(axis=1))
    return -optimize.linprog(-1.0 * gains, A_eq=margins, b_eq=np.full(n * d, 1 / n)).fun


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The bound did not settle")
@given(st.integers(0, 10**6), st.integers(2, 3), st.sampled_from([0.2, 0.3, 0.5, 0.6, 0.75, 0.8]))
@pytest.mark.thorough
def test_small_discrete_marginals(seed, d, level):
    matrix = np.random.default_rng(seed).integers(-3, 9, (5, d))
    values = np.quantile(naive.all_row_sums(matrix), level, axis=1, method="inverted_cdf")
    for n in (None, 60):
        best, worst = (f(matrix, level, n=n, rng=1) for f in (nd.best_var, nd.worst_var))
        if n is None:
            assert best.interval[1] <= values.min()
            assert worst.interval[0] >= values.max()
        # Over all couplings, and not only the permutations of five rows:
        assert most_probability(matrix, lambda s, b=worst: s >= b.interval[0]) > 1 - level + 1e-9
        assert most_probability(matrix, lambda s, b=worst: s > b.interval[1]) < 1 - level + 1e-9
        assert most_probability(matrix, lambda s, b=best: s <= b.interval[1]) > level - 1e-9
        assert most_probability(matrix, lambda s, b=best: s < b.interval[0]) < level + 1e-9


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The bound did not settle")
@settings(max_examples=20)
@given(st.integers(0, 10**6), st.integers(10, 300), st.floats(-0.49, 1), st.floats(0.05, 0.9))
@pytest.mark.filterwarnings("ignore:Levels count from below")
def test_a_sample_lies_within_its_own_bounds(seed, n, corr, level):
    sample = nd.iman_conover(
        np.random.default_rng(seed).lognormal(size=(n, 3)).round(1), corr, rng=1
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(stages, "BUDGET", 1e8)  # it must hold wherever the solver is stopped
        best, worst = (f(sample, level, rng=1) for f in (nd.best_var, nd.worst_var))
        least_shortfall = nd.best_es(sample, level, rng=1).value
    assert best.interval[0] <= nd.value_at_risk(sample, level) <= worst.interval[1]
    assert best.value - 1e-9 <= nd.value_at_risk(sample, level) <= worst.value + 1e-9
    shortfall = nd.expected_shortfall(sample, level)
    assert least_shortfall - 1e-9 <= shortfall <= nd.worst_es(sample, level) + 1e-9


def test_a_given_grid_has_the_customary_range():
    with pytest.warns(nd.ConvergenceWarning, match="n=10 rows.*Leave n out, or pass a larger rtol"):
        bound = nd.worst_var(paretos(2), 0.9, n=10, rng=1)
    assert not bound.converged
    assert nd.worst_var(paretos(2), 0.9, n=10, rtol=0.05, rng=1).converged
    assert nd.worst_var(paretos(2), 0.9, rng=1).value == pytest.approx(2 * 20**0.5 - 2, rel=1e-3)
    ends = stats.lomax(2).ppf(np.append(np.linspace(0.9, 0.99, 10), 0.995))
    expected = [(cells + cells[::-1]).min() for cells in (ends[:-1], ends[1:])]
    assert (bound.n, bound.grid_range) == (10, pytest.approx(expected))


@pytest.mark.slow
def test_labels_and_pickling(rng):
    risks = {"a": lambda p: p, "b": rng.random(99)}
    bound = pickle.loads(pickle.dumps(nd.best_es(risks, 0.9, rtol=0.1, rng=1)))
    assert nd.expected_shortfall(bound.matrix[["b", "a"]], 0.9) == pytest.approx(bound.value)
    assert list(nd.best_var(pd.DataFrame({"x": [1, 2], "y": [3, 4]}), 0.5).matrix) == ["x", "y"]


@pytest.mark.slow
def test_stopping_short_warns(monkeypatch):
    with pytest.warns(nd.ConvergenceWarning, match=r"did not settle.*\[1, 2\]"):
        bound = nd.worst_var([stats.bernoulli(0.1).ppf] * 2, 0.9, rng=1)
    assert (bound.value, bound.converged) == (1, False)
    monkeypatch.setattr(rearranged, "MAX_ROWS", 1024)
    for method in (nd.worst_var, nd.best_es):
        with pytest.warns(nd.ConvergenceWarning, match="did not settle to rtol=1e-07"):
            bound = method(paretos(3), 0.99, rtol=1e-7, rng=1)
        assert (bound.n, bound.converged) == (1024, False)


@pytest.mark.parametrize("method", [nd.worst_var, nd.best_var, nd.best_es, nd.worst_es])
@pytest.mark.parametrize(
    ("quantile", "message"), [(lambda p: 1 - p, "decreases"), (lambda p: np.sqrt(0.7 - p), "NaN")]
)
def test_bad_quantile_functions(method, quantile, message):
    with pytest.raises(ValueError, match=rf"marginals\[1\].* {message}"):
        method([stats.norm(), quantile], 0.9)


def test_tails_that_may_cancel():
    with pytest.raises(ValueError, match="may or may not cancel"):
        nd.best_es([stats.cauchy()] * 2, 0.9)


@pytest.mark.filterwarnings("ignore:Error in function boost")
@pytest.mark.parametrize(
    "law",
    [
        stats.invgauss(0.1),
        stats.invgauss(0.2),
        stats.mielke(2, 2.5),
        stats.mielke(2, 1.5),
        stats.ncf(4, 6, 1),
    ],
)
def test_laws_whose_far_quantiles_are_wild(law):
    var = law.ppf(0.99)
    expected = (law.mean() - integrate.quad(lambda x: x * law.pdf(x), 0, var)[0]) / 0.01
    assert nd.worst_es([law], 0.99) == pytest.approx(expected, rel=1e-5)
    assert nd.worst_es([law.ppf], 0.99) == pytest.approx(expected, rel=1e-5)


@pytest.mark.compiled
def test_rounding_does_not_decide_whether_a_mean_is_finite():
    for cauchy in (lambda p: np.tan(np.pi * (p - 0.5)), stats.skewcauchy(0.5)):
        assert nd.worst_es([cauchy], 0.99) == np.inf
    capped = nd.worst_es([lambda p: np.minimum(1 / (1 - p), 1e12)], 0.99)
    assert capped == pytest.approx(100 * (1 + np.log(1e10)), rel=1e-4)


def test_transformed_laws():
    assert nd.worst_es([stats.exp(stats.Normal())], 0.99) == pytest.approx(
        nd.worst_es([stats.lognorm(1)], 0.99)
    )
    cut = stats.truncate(stats.Normal(), lb=1, ub=4)
    assert nd.worst_es([cut], 0.5) == pytest.approx(nd.worst_es([stats.truncnorm(1, 4)], 0.5))


@pytest.mark.slow
@pytest.mark.parametrize(("level", "expected"), [(0.8, 9), (0.9, 10)])
def test_a_level_on_the_edge_of_an_atom(level, expected):
    assert nd.best_var([stats.randint(1, 11)] * 2, level, rng=1).interval == (expected, expected)
    with warnings.catch_warnings(action="ignore", category=nd.ConvergenceWarning):
        assert nd.best_var([stats.randint(1, 11).ppf] * 2, level, rng=1).value == expected


@pytest.mark.parametrize("method", [nd.best_var, nd.worst_var])
@pytest.mark.filterwarnings("ignore:The bound did not settle")
def test_a_level_where_the_density_vanishes(method):
    for laws, n in (([stats.dweibull(3)], None), ([stats.dweibull(3), [0, 0]], 16)):
        low, high = method(laws, 0.5, n=n).interval
        assert low <= 0 <= high


@pytest.mark.slow
def test_few_rows_in_the_tail_are_split(danish):
    bound = nd.worst_var(danish, 0.999, rng=1)
    assert bound.value == pytest.approx(bound.interval[1], rel=1e-3)
    tail_rows = np.sort(danish, axis=0)[-3:]
    assert nd.exact_rearrange(tail_rows, objective="maximin").value < 0.95 * bound.interval[0]


@pytest.mark.compiled
def test_coarse_tolerances():
    bound = nd.worst_var(paretos(3), 0.99, rtol=0.05, rng=1)
    assert bound.interval[0] < 2 * 600**0.5 - 3 < bound.interval[1] < 1.05 * bound.interval[0]
    bound = pickle.loads(
        pickle.dumps(nd.best_es([stats.bernoulli(0.5), lambda p: p], 0.5, n=8, rng=1))
    )
    assert bound.value == nd.expected_shortfall(bound.matrix, 0.5) == pytest.approx(1.25)
    assert nd.best_es(paretos(2, 0.5), 0.9).matrix is None


def test_quantiles_that_stick_at_a_limit():
    """As those of Student's t do in SciPy 1.15."""
    law = SimpleNamespace(ppf=stats.lomax(1).ppf, isf=lambda q: np.minimum(1 / q - 1, 1e100))
    assert nd.worst_es([law], 0.99) == np.inf


@pytest.mark.filterwarnings("ignore:The bound did not settle")
def test_a_t_whose_far_quantiles_are_infinite():
    bound = nd.best_es([stats.t(3.5347679823638716)] * 2, 0.9, n=1000, rng=1)
    assert -0.01 < bound.interval[0] <= 0 <= bound.interval[1]
