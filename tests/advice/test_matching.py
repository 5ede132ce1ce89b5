"""Advice on exact matching. ``common.py`` explains the cases."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests.advice.common import (
    LAWS,
    X,
    as_parameter,
    follow,
    ic,
    match,
    matched,
)
from tests.strategies import slow

CASES = [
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
    (lambda: matched([*LAWS, [1, 1]], 0.3), "Leave it out", lambda: matched(LAWS, 0.3)),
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
]


@pytest.mark.parametrize("case", [as_parameter(case) for case in CASES])
@pytest.mark.compiled
def test_advice_works(case):
    assert all(result is not None for result in follow(case))
