"""Advice on exact matching. ``common.py`` explains the cases."""

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from tests import naive
from tests.advice.common import (
    LAWS,
    X,
    as_parameter,
    draws_exactly,
    follow,
    ic,
    keeps_values,
    match,
    matched,
    matches,
    near,
    reorders,
)
from tests.strategies import slow


def reorders_few_scores(n, **options):
    """With so few ones, no correlation shows. The columns must come back whole, and moved."""
    given = np.eye(n, 40)
    result = ic(given, 0, **options)
    return keeps_values(result, given) and (result != given).any()


def models_paretos():
    law = stats.pareto(2.5)
    model = nd.JointDistribution([law] * 3, 0.5, kind="pearson")
    return near(model.latent[0, 1], naive.pearson_latent(law, law, 0.5), 1e-3)


def goes_back_and_forth(z):
    model = nd.Norta(LAWS, 0.9)
    return near(model.to_normal(model.from_normal(z)), z, 1e-6)


CASES = [
    slow(
        lambda: matched([stats.lognorm(2)] * 2, 0.8, n=200_000, update="plain"),
        "update='safeguarded'",
        lambda: draws_exactly([stats.lognorm(2)] * 2, 0.8, n=200_000),
    ),
    (
        lambda: matched([stats.pareto(2.5)] * 3, 0.5, n=2000),
        "use JointDistribution with kind='pearson', or match with kind='spearman'",
        models_paretos,
        lambda: draws_exactly([stats.pareto(2.5)] * 3, 0.5, n=2000, kind="spearman"),
    ),
    (
        lambda: match(X[:12], 0.5, max_iter=0, tol=0.01),
        "rank target to iman_conover",
        lambda: reorders(X[:12], 0.5, kind="spearman", within=0.25),
    ),
    (
        lambda: matched([stats.bernoulli(0.01), LAWS[0]], 0, n=9),
        "Raise n",
        lambda: draws_exactly([stats.bernoulli(0.01), LAWS[0]], 0, n=2000, tol=0.01),
    ),
    (
        lambda: ic(X[:3], 0.9),
        "match_correlation does its best",
        lambda: matches(X[:3], 0.9, tol=1, max_iter=3),
    ),
    (
        lambda: ic(X, 0.3, scores=X[:, [0, 0, 1]]),
        "shuffled on its own",
        lambda: reorders(X, 0.3, scores=np.random.default_rng(1).permuted(X[:, [0, 0, 1]], axis=0)),
    ),
    (
        lambda: ic(np.eye(41, 40), 0, scores=[0] * 39 + [1, 1]),
        "more rows, or scores with fewer ties",
        lambda: reorders_few_scores(41),
        lambda: reorders_few_scores(400, scores=[0] * 39 + [1, 1]),
    ),
    (lambda: match(X * [1, 1, 0], 0.3), "Leave it out", lambda: matches(X[:, :2], 0.3)),
    (lambda: matched([*LAWS, [1, 1]], 0.3), "Leave it out", lambda: draws_exactly(LAWS, 0.3)),
    (
        lambda: nd.Norta(LAWS[:2], 1).to_normal([5, 5]),
        "Leave out the risks",
        lambda: near(nd.Norta(LAWS[:1], 1).to_normal([5]), stats.norm.ppf(LAWS[0].cdf(5))),
    ),
    (
        lambda: nd.Norta(LAWS, 0.9).from_normal([40, 0, 0]),
        "distance of 7.9",
        lambda: goes_back_and_forth([4.6] * 3),
    ),
]


@pytest.mark.parametrize("case", [as_parameter(case) for case in CASES])
@pytest.mark.compiled
def test_advice_works(case):
    assert all(follow(case))
