"""Each piece of advice in a message is followed, and must end the complaint.

A case is the call that complains, the advice that it gives, and the calls that follow it. Advice
on sheets, stray columns, ties and partial matrices is followed beside the tests of those.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests.strategies import slow

X = np.random.default_rng(0).gamma(5, size=(400, 3))
FRAME = pd.DataFrame(X, columns=list("abc"))
LAWS = [stats.gamma(5)] * 3
HEAVY = [stats.pareto(1.5)] * 3
COUNTS = [stats.poisson(2)] * 3
INVALID = np.array([[1, 0.9, 0], [0.9, 1, 0.9], [0, 0.9, 1]])
NEAREST = nd.nearest_correlation(INVALID).matrix
VALID = np.array([[1, 0.5, 0.2], [0.5, 1, 0.1], [0.2, 0.1, 1]])
PERCENT = np.where(np.eye(3), 1, 100 * VALID)
COVARIANCE = VALID * np.outer([1, 2, 3], [1, 2, 3])
SKEWED, T = nd.Laplace(0.2), nd.StudentT(8)
WITH_NAN = np.where(X.max() == X, np.nan, X)
CHARGES = dict.fromkeys(nd.solvency2.bscr.labels, 0) | {"life": 1}
ic = partial(nd.iman_conover, rng=1)
match = partial(nd.match_correlation, tol=1e-3, rng=1)
draw = partial(nd.sample_copula, n=400, rng=1)
matched = partial(nd.sample_matched, n=400, tol=1e-3, rng=1)
fit = nd.PolynomialNormal


def repaired(call):
    """A repair is asked for, and still says how far it had to go."""
    with pytest.warns(nd.ConvergenceWarning, match=r"repaired.*miss corr by up to 0\.\d"):
        return call(repair=True)


def any_function(sums):
    return float(pd.Series(sums).var())


CASES = [
    # Matrices
    *(
        (
            partial(call, corr, kind=kind),
            "repair=True",
            partial(repaired, partial(call, corr, kind=kind)),
        )
        for call in (
            partial(ic, X),
            partial(nd.reorder_blocks, list(X.T)),
            partial(draw, LAWS),
            partial(nd.Norta, LAWS),
        )
        for corr, kind in (
            (INVALID, "latent"),
            (INVALID, "spearman"),
            (NEAREST, "spearman"),
            (NEAREST, "kendall"),
        )
    ),
    (
        lambda: ic(X, NEAREST, kind="spearman"),
        r"valid as given.*match_correlation\(\.\.\., kind='spearman'\)",
        lambda: match(X, NEAREST, kind="spearman", tol=0.01),
    ),
    (
        lambda: nd.check_correlation(INVALID),
        r"nearest_correlation\(corr\)\.matrix",
        lambda: nd.check_correlation(NEAREST),
    ),
    (
        lambda: match(X, INVALID),
        r"nearest_correlation\(corr\)\.matrix",
        lambda: match(X, NEAREST, tol=0.02),
    ),
    (lambda: ic(X, -0.6), "at least -1/2", lambda: ic(X, -1 / 2)),
    (lambda: ic(X, 50), "divide them by 100", lambda: ic(X, 0.5)),
    (lambda: ic(X, 100 * VALID), "divide them by 100", lambda: ic(X, VALID)),
    (lambda: ic(X, PERCENT), "all but the ones on the diagonal", lambda: ic(X, VALID)),
    (
        lambda: nd.nearest_correlation(PERCENT),
        "off the diagonal",
        lambda: nd.nearest_correlation(VALID),
    ),
    (
        lambda: ic(X, COVARIANCE),
        "divide it by the standard",
        lambda: ic(X, COVARIANCE / np.outer([1, 2, 3], [1, 2, 3])),
    ),
    (lambda: ic(X, VALID - np.eye(3)), "ones on its diagonal. Put them", lambda: ic(X, VALID)),
    (
        lambda: ic(X, np.tril(VALID)),
        "leave the other NaN",
        lambda: ic(X, np.where(np.tri(3), VALID, np.nan)),
    ),
    (
        lambda: nd.nearest_correlation(INVALID, fixed=np.ones((3, 3))),
        "Fix fewer.*large weights",
        lambda: nd.nearest_correlation(INVALID, fixed=INVALID > 0),
        lambda: nd.nearest_correlation(INVALID, weights=np.full((3, 3), 1e4)),
    ),
    (
        lambda: nd.Norta([stats.lognorm(1), stats.lognorm(2)], 0.7),
        "attainable_correlation gives its ends",
        lambda: nd.Norta(
            laws := [stats.lognorm(1), stats.lognorm(2)], nd.attainable_correlation(laws)[1]
        ),
    ),
    (
        lambda: nd.standard_formula([1, 1, 1], -0.6),
        "nearest_correlation",
        lambda: nd.standard_formula(
            [1, 1, 1], nd.nearest_correlation(1.6 * np.eye(3) - 0.6).matrix
        ),
    ),
    # Kinds and copulas
    (
        lambda: draw(LAWS, 0.3, kind="pearson", copula=T),
        "match_correlation for a sample, and sample_matched",
        lambda: match(X, 0.3, copula=T),
        lambda: matched(LAWS, 0.3, copula=T),
        lambda: nd.Norta(LAWS, 0.3),
    ),
    (
        lambda: ic(X, 0.3, kind="spearman", copula=SKEWED),
        "'latent', or match_correlation",
        lambda: ic(X, 0.3, copula=SKEWED),
        lambda: match(X, 0.3, kind="spearman", copula=SKEWED),
    ),
    (
        lambda: draw(LAWS, 0.3, kind="spearman", copula=SKEWED),
        "on discretize",
        lambda: ic(nd.discretize(LAWS, 400), 0.3, copula=SKEWED),
        lambda: match(nd.discretize(LAWS, 400), 0.3, kind="spearman", copula=SKEWED),
    ),
    (
        lambda: ic(X, 0.3, kind="kendall", scores="uniform"),
        "kind='latent'",
        lambda: ic(X, 0.3, scores="uniform"),
    ),
    (
        lambda: matched(LAWS, 0.3, kind="kendall"),
        "iman_conover or sample_copula",
        lambda: ic(X, 0.3, kind="kendall"),
        lambda: draw(LAWS, 0.3, kind="kendall"),
    ),
    (
        lambda: nd.Norta(COUNTS, 0.3, kind="kendall"),
        "'spearman'.*sample_copula",
        lambda: nd.Norta(COUNTS, 0.3, kind="spearman"),
        lambda: draw(COUNTS, 0.3, kind="kendall"),
    ),
    *(
        (partial(call, kind="pearson"), "use kind='spearman'", partial(call, kind="spearman"))
        for call in (
            partial(nd.Norta, HEAVY, 0.3),
            partial(draw, HEAVY, 0.3),
            partial(matched, HEAVY, 0.3),
            partial(nd.attainable_correlation, HEAVY),
            partial(nd.latent_correlation, *HEAVY[:2], 0.3),
        )
    ),
    # Matching
    slow(
        lambda: matched([stats.lognorm(2)] * 2, 0.8, n=200_000, update="plain"),
        "update='safeguarded'",
        lambda: matched([stats.lognorm(2)] * 2, 0.8, n=200_000),
    ),
    (
        lambda: matched([stats.pareto(2.5)] * 3, 0.5, n=2000),
        "use Norta, or kind='spearman'",
        lambda: nd.Norta([stats.pareto(2.5)] * 3, 0.5),
        lambda: matched([stats.pareto(2.5)] * 3, 0.5, n=2000, kind="spearman"),
    ),
    (
        lambda: match(X[:12], 0.5, max_iter=0, tol=0.01),
        "rank target to iman_conover",
        lambda: ic(X[:12], 0.5, kind="spearman"),
    ),
    (
        lambda: matched([stats.bernoulli(0.01), LAWS[0]], 0, n=9),
        "Raise n",
        lambda: matched([stats.bernoulli(0.01), LAWS[0]], 0, n=2000, tol=0.01),
    ),
    (
        lambda: ic(X[:3], 0.9),
        "match_correlation does its best",
        lambda: match(X[:3], 0.9, tol=1, max_iter=3),
    ),
    (
        lambda: ic(X, 0.3, scores=X[:, [0, 0, 1]]),
        "shuffled on its own",
        lambda: ic(X, 0.3, scores=np.random.default_rng(1).permuted(X[:, [0, 0, 1]], axis=0)),
    ),
    (
        lambda: ic(np.eye(41, 40), 0, scores=[0] * 39 + [1, 1]),
        "more rows, or scores with fewer ties",
        lambda: ic(np.eye(41, 40), 0),
        lambda: ic(np.eye(400, 40), 0, scores=[0] * 39 + [1, 1]),
    ),
    (lambda: match(X * [1, 1, 0], 0.3), "Leave it out", lambda: match(X[:, :2], 0.3)),
    (lambda: nd.Norta([*LAWS, [1, 1]], 0.3), "Leave it out", lambda: nd.Norta(LAWS, 0.3)),
    (
        lambda: nd.Norta(LAWS[:2], 1).to_normal([5, 5]),
        "Leave out the risks",
        lambda: nd.Norta(LAWS[:1], 1).to_normal([5]),
    ),
    (
        lambda: nd.Norta(LAWS, 0.9).from_normal([40, 0, 0]),
        "distance of 8",
        lambda: nd.Norta(LAWS, 0.9).from_normal([4.6] * 3),
    ),
    # Samples and marginals
    (lambda: ic(WITH_NAN, 0.3), "Drop that row", lambda: ic(pd.DataFrame(WITH_NAN).dropna(), 0.3)),
    (lambda: ic(FRAME.assign(d="x"), 0.3), "Drop or convert", lambda: ic(FRAME, 0.3)),
    (
        lambda: nd.scr(np.arange(200).astype("m8[s]")),
        "Divide them by a unit",
        lambda: nd.scr(np.arange(200).astype("m8[s]") / np.timedelta64(1, "s")),
    ),
    (
        lambda: nd.scr(np.full((200, 3), 1e308)),
        "larger unit",
        lambda: nd.scr(np.full((200, 3), 1e302)),
    ),
    (
        lambda: nd.scr([FRAME.a, FRAME.b[::-1]]),
        "pandas.concat",
        lambda: nd.scr(pd.concat([FRAME.a, FRAME.b[::-1]], axis=1)),
    ),
    (
        lambda: nd.reorder_like(FRAME[list("aab")], FRAME[list("aba")]),
        "same order",
        lambda: nd.reorder_like(FRAME[list("aab")], FRAME[list("aab")]),
    ),
    (
        lambda: nd.reorder_blocks([FRAME.b, X], FRAME[["a", "b"]].corr()),
        "Pass a dict",
        lambda: nd.reorder_blocks({"b": FRAME.b, "a": X}, FRAME[["a", "b"]].corr()),
    ),
    (
        lambda: nd.scr(match(X, 0.3)),
        r"its \.samples, or its \.achieved",
        lambda: nd.scr(match(X, 0.3).samples),
        lambda: ic(X, match(X, 0.3).achieved),
    ),
    (lambda: draw(LAWS[0], 0.3), r"\[marginal\] \* d", lambda: draw(LAWS, 0.3)),
    (
        lambda: draw(X.tolist(), 0.3),
        r"np\.array\(rows\).*list of 1-D arrays",
        lambda: draw(X, 0.3),
        lambda: draw(list(X.T), 0.3),
    ),
    (
        lambda: draw([stats.norm([0, 1])], 0),
        "one marginal for each",
        lambda: draw([stats.norm(0), stats.norm(1)], 0),
    ),
    (
        lambda: draw([stats.gaussian_kde(X[:, 0])], 0),
        "a large sample drawn",
        lambda: draw([stats.gaussian_kde(X[:, 0]).resample(999)[0]], 0),
    ),
    (
        lambda: fit.from_pwm(stats.pareto(0.9), 3),
        "Use from_percentiles",
        lambda: fit.from_percentiles(stats.pareto(0.9), 9, probabilities=np.linspace(0.1, 0.9, 20)),
    ),
    (
        lambda: fit.from_pwm(LAWS[0], 17),
        "from_percentiles goes higher",
        lambda: fit.from_percentiles(LAWS[0], 17),
    ),
    (
        lambda: fit.from_percentiles(LAWS[0], 1),
        "another degree",
        lambda: fit.from_percentiles(LAWS[0], 9),
    ),
    (
        lambda: fit.from_percentiles(LAWS[0], 3, alpha=0.1),
        "pass probabilities",
        lambda: fit.from_percentiles(LAWS[0], 3, probabilities=np.linspace(0.1, 0.9, 9)),
    ),
    (lambda: fit([0, 1, 0, -0.1]).std(), "lower degree", lambda: fit([0, 1]).std()),
    (
        lambda: nd.implied_marginal([0, 1, 1, 2], [1, 0.25, 0.25, 0]),
        "one price for each",
        lambda: nd.implied_marginal([0, 1, 2], [1, 0.25, 0]),
    ),
    # Rearrangement and capital
    (
        lambda: nd.rearrange(X, max_sweeps=1, rng=1),
        "Raise that, or tol",
        lambda: nd.rearrange(X, rng=1),
        lambda: nd.rearrange(X, max_sweeps=1, tol=1, rng=1),
    ),
    (
        lambda: nd.exact_rearrange(X[:, [0, 1, 2, 0]]),
        "mcmc_rearrange or block_rearrange",
        lambda: nd.mcmc_rearrange(X, steps=5),
        lambda: nd.block_rearrange(X),
    ),
    slow(
        lambda: nd.mcmc_rearrange(X[:9], objective=any_function),
        "block_rearrange takes any",
        lambda: nd.block_rearrange(X[:9], objective=any_function),
    ),
    (
        lambda: nd.fit_sum(LAWS[:2], LAWS[0], 50, weights=[1, 0]),
        "Leave out a risk",
        lambda: nd.fit_sum(LAWS[:1], LAWS[0], 50),
    ),
    (
        lambda: nd.fit_sum([stats.norm(0, 1e200)], stats.norm(0, 1e200), 50),
        "another unit",
        lambda: nd.fit_sum([stats.norm()], stats.norm(), 50),
    ),
    (lambda: nd.value_at_risk(X, 99.5), "write 0.995", lambda: nd.value_at_risk(X, 0.995)),
    (
        lambda: nd.value_at_risk(X[:99], 0.993),
        "at least 143 rows",
        lambda: nd.value_at_risk(X[:143], 0.993),
    ),
    (
        lambda: nd.standard_formula({"life": 1}, nd.solvency2.bscr),
        "Give 0",
        lambda: nd.standard_formula(CHARGES, nd.solvency2.bscr),
    ),
    (
        lambda: nd.best_es([stats.cauchy()] * 2, 0.9),
        "best_var can",
        lambda: nd.best_var([stats.cauchy()] * 2, 0.9, n=64),
    ),
]


def as_parameter(case):
    """Give each case one argument, and its advice for a name."""
    parts, marks = (case.values, case.marks) if hasattr(case, "marks") else (case, ())
    return pytest.param(parts, marks=marks, id=parts[1])


@pytest.mark.parametrize("case", [as_parameter(case) for case in CASES])
@pytest.mark.compiled
def test_advice_works(case):
    complaining_call, advice, *ways_out = case
    with pytest.raises((TypeError, ValueError, UserWarning), match=advice):  # warnings raise here
        complaining_call()
    for way_out in ways_out:
        assert way_out() is not None
