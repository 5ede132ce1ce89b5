"""Advice on samples and marginals. ``common.py`` explains the cases."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests.advice.common import (
    FRAME,
    LAWS,
    WITH_NAN,
    X,
    as_parameter,
    draw,
    draws,
    fit,
    fits,
    follow,
    has,
    has_laws,
    ic,
    keeps_values,
    match,
    near,
    reorders,
    scr_of,
)


def joins_blocks_by_name():
    corr = pd.DataFrame([[1, 0.7], [0.7, 1]], list("ab"), list("ab"))
    moved = nd.reorder_blocks({"b": FRAME.b, "a": X}, corr, rng=1)
    totals = np.column_stack([moved["a"].sum(axis=1), moved["b"]])
    return keeps_values(moved["a"], X) and has(totals, corr, "latent", 0.05)


def draws_from_data(given, columns):
    result = draw(given, 0.3, n=10_000)
    are_their_own = all(np.isin(new, old).all() for new, old in zip(result.T, columns, strict=True))
    return are_their_own and has(result, 0.3, "latent", 0.04)


def reprices_a_uniform():
    law = nd.implied_marginal([0, 1, 2], [1, 0.25, 0])
    return near(law.ppf([0.25, 0.5, 0.75]), [0.5, 1, 1.5])


BODY = np.linspace(0.1, 0.9, 9)
CASES = [
    (
        lambda: ic(WITH_NAN, 0.3),
        "Drop that row",
        lambda: reorders(pd.DataFrame(WITH_NAN).dropna(), 0.3),
    ),
    (lambda: ic(FRAME.assign(d="x"), 0.3), "Drop or convert", lambda: reorders(FRAME, 0.3)),
    (
        lambda: nd.scr(np.arange(200).astype("m8[s]")),
        "Divide them by a unit",
        lambda: nd.scr(np.arange(200).astype("m8[s]") / np.timedelta64(1, "s")) == 198 - 99.5,
    ),
    (
        lambda: nd.scr(np.full((200, 3), 1e308)),
        "larger unit",
        lambda: nd.scr(np.full((200, 3), 1e302)) == 0,
    ),
    (
        lambda: nd.scr([FRAME.a, FRAME.b[::-1]]),
        "pandas.concat",
        lambda: near(nd.scr(pd.concat([FRAME.a, FRAME.b[::-1]], axis=1)), scr_of(X[:, :2])),
    ),
    (
        lambda: nd.reorder_like(FRAME[list("aab")], FRAME[list("aba")]),
        "same order",
        lambda: near(
            nd.reorder_like(FRAME[list("aab")][::-1], FRAME[list("aab")]), X[:, [0, 0, 1]]
        ),
    ),
    (
        lambda: nd.reorder_blocks([FRAME.b, X], FRAME[["a", "b"]].corr()),
        "Pass a dict",
        joins_blocks_by_name,
    ),
    (
        lambda: nd.scr(match(X, 0.3)),
        r"its \.samples, or its \.achieved",
        lambda: near(nd.scr(match(X, 0.3).samples), scr_of(match(X, 0.3).samples)),
        lambda: has(ic(X, match(X, 0.3).achieved), 0.3, "latent", 0.08),
    ),
    (lambda: draw(LAWS[0], 0.3), r"\[marginal\] \* d", lambda: draws(LAWS, 0.3)),
    (
        lambda: draw(X.tolist(), 0.3),
        r"np\.array\(rows\).*list of 1-D arrays",
        lambda: draws_from_data(X, X.T),
        lambda: draws_from_data(list(X.T), X.T),
    ),
    (
        lambda: draw([stats.norm([0, 1])], 0),
        "one marginal for each",
        lambda: draws([stats.norm(0), stats.norm(1)], 0),
    ),
    (
        lambda: draw([stats.gaussian_kde(X[:, 0])], 0),
        "a large sample drawn",
        lambda: has_laws(draw([stats.gaussian_kde(X[:, 0]).resample(9999, 1)[0]], 0), LAWS[:1]),
    ),
    (
        lambda: fit.from_pwm(stats.pareto(0.9), 3),
        "Use from_percentiles",
        lambda: fits(
            fit.from_percentiles(stats.pareto(0.9), 9, probabilities=np.linspace(0.1, 0.9, 20)),
            stats.pareto(0.9),
            1e-3,
        ),
    ),
    (
        lambda: fit.from_pwm(LAWS[0], 17),
        "from_percentiles goes higher",
        lambda: fits(fit.from_percentiles(LAWS[0], 17), LAWS[0], 1e-6),
    ),
    (
        lambda: fit.from_percentiles(LAWS[0], 1),
        "another degree",
        lambda: fits(fit.from_percentiles(LAWS[0], 9), LAWS[0], 1e-4),
    ),
    (
        lambda: fit.from_pwm(LAWS[0], 2),
        "from_percentiles on a narrower range",
        lambda: fits(fit.from_percentiles(LAWS[0], 2, probabilities=BODY), LAWS[0], 0.01),
    ),
    (
        lambda: fit.from_percentiles(LAWS[0], 3, alpha=0.1),
        "pass probabilities",
        lambda: fits(fit.from_percentiles(LAWS[0], 3, probabilities=BODY), LAWS[0], 1e-3),
    ),
    (lambda: fit([0, 1, 0, -0.1]).std(), "lower degree", lambda: fit([0, 1]).std() == 1),
    (
        lambda: nd.implied_marginal([0, 1, 1, 2], [1, 0.25, 0.25, 0]),
        "one price for each",
        reprices_a_uniform,
    ),
]


@pytest.mark.parametrize("case", [as_parameter(case) for case in CASES])
@pytest.mark.compiled
def test_advice_works(case):
    assert all(follow(case))
