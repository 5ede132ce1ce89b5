"""Advice on matrices, kinds of correlation and copulas. ``common.py`` explains the cases."""

import io
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd
from tests.advice.common import (
    COUNTS,
    COVARIANCE,
    HEAVY,
    INVALID,
    LAWS,
    NEAREST,
    PERCENT,
    SKEWED,
    VALID,
    T,
    X,
    as_parameter,
    correlation_of,
    draw,
    draws,
    draws_exactly,
    follow,
    has_laws,
    ic,
    keeps_values,
    match,
    matched,
    matches,
    models,
    near,
    reorders,
)


def sheet_with_a_note(**options):
    text = ",fire,storm\nfire,1,\nstorm,0.5,1\n\nSource: the board,,\n"
    return pd.read_csv(io.StringIO(text), index_col=0, **options)


def joined_blocks(corr, **options):
    return np.column_stack(nd.reorder_blocks(list(X.T), corr, rng=1, **options))


def norta_sample(corr, **options):
    return nd.Norta(LAWS, corr, **options).rvs(4000, rng=1)


def repairs(sampler, corr, kind):
    """A repair is asked for, and still says how far it had to go. The sample misses by that."""
    with pytest.warns(nd.ConvergenceWarning, match=r"repaired.*miss corr by up to") as caught:
        sample = sampler(corr, kind=kind, repair=True)
    said = float(re.search(r"by up to ([\d.]+):", str(caught[0].message))[1])
    return near(np.abs(correlation_of(sample, kind) - corr).max(), said, 0.05)


def is_nearest(matrix, wanted, tol=1e-4, **options):
    return near(nd.nearest_correlation(matrix, **options).matrix, wanted, tol)


def reaches_its_upper_end():
    laws = [stats.lognorm(1), stats.lognorm(2)]
    _, upper = nd.attainable_correlation(laws)
    return near(nd.Norta(laws, upper).latent, 1)


def has_the_skews_tail(sample, given):
    """A skew adds to the correlation, and joins large values more than small ones."""
    ranks = stats.rankdata(sample, axis=0) / len(sample)
    in_both_tails = [np.count_nonzero((tail > 0.9).all(axis=1)) for tail in (1 - ranks, ranks)]
    is_stronger = correlation_of(sample, "latent")[0, 1] > 0.3
    return keeps_values(sample, given) and is_stronger and in_both_tails[0] < in_both_tails[1]


GRID = nd.discretize(LAWS, 10_000)
CASES = [
    *(
        (partial(sampler, corr, kind=kind), "repair=True", partial(repairs, sampler, corr, kind))
        for sampler in (partial(ic, X), joined_blocks, partial(draw, LAWS, n=4000), norta_sample)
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
        lambda: matches(X, NEAREST, kind="spearman", tol=0.01),
    ),
    (
        lambda: nd.check_correlation(INVALID),
        r"nearest_correlation\(corr\)\.matrix",
        lambda: near(nd.check_correlation(NEAREST), NEAREST),
    ),
    (
        lambda: match(X, INVALID),
        r"nearest_correlation\(corr\)\.matrix",
        lambda: matches(X, NEAREST, tol=0.02),
    ),
    (lambda: ic(X, -0.6), "at least -1/2", lambda: reorders(X, -1 / 2)),
    (lambda: ic(X, 50), "divide them by 100", lambda: reorders(X, 0.5)),
    (lambda: ic(X, 100 * VALID), "divide them by 100", lambda: reorders(X, VALID)),
    (lambda: ic(X, PERCENT), "all but the ones on the diagonal", lambda: reorders(X, VALID)),
    (
        lambda: nd.nearest_correlation(PERCENT),
        "off the diagonal",
        lambda: is_nearest(VALID, VALID),
    ),
    (
        lambda: nd.nearest_correlation(100 * INVALID),
        "divide them by 100",
        lambda: is_nearest(INVALID, NEAREST),
    ),
    (
        lambda: nd.nearest_correlation([[1, 3], [3, 1]]),
        "clip them",
        lambda: is_nearest(np.clip([[1, 3], [3, 1]], -1, 1), 1),
    ),
    (
        lambda: nd.nearest_correlation(COVARIANCE),
        "divide it by the standard",
        lambda: is_nearest(COVARIANCE / np.outer([1, 2, 3], [1, 2, 3]), VALID),
    ),
    (
        lambda: ic(X, COVARIANCE),
        "divide it by the standard",
        lambda: reorders(X, COVARIANCE / np.outer([1, 2, 3], [1, 2, 3])),
    ),
    (
        lambda: ic(X, VALID - np.eye(3)),
        "ones on its diagonal. Put them",
        lambda: reorders(X, VALID),
    ),
    (
        lambda: ic(X, np.tril(VALID)),
        "leave the other NaN",
        lambda: reorders(X, np.where(np.tri(3), VALID, np.nan)),
    ),
    (
        lambda: nd.nearest_correlation(INVALID, fixed=np.ones((3, 3))),
        "Fix fewer.*large weights",
        lambda: is_nearest(INVALID, np.where(INVALID, INVALID, 2 * 0.9**2 - 1), fixed=INVALID > 0),
        lambda: is_nearest(INVALID, NEAREST, weights=np.full((3, 3), 1e4)),
    ),
    (
        lambda: nd.Norta([stats.lognorm(1), stats.lognorm(2)], 0.7),
        "attainable_correlation gives its ends",
        reaches_its_upper_end,
    ),
    (
        lambda: nd.standard_formula([1, 1, 1], -0.6),
        "nearest_correlation",
        lambda: (
            nd.standard_formula([1, 1, 1], nd.nearest_correlation(1.6 * np.eye(3) - 0.6).matrix)
            < 1e-4
        ),
    ),
    (
        lambda: nd.check_correlation(sheet_with_a_note()),
        "'Source: the board'.*nrows=2",
        lambda: near(nd.check_correlation(sheet_with_a_note(nrows=2)), [[1, 0.5], [0.5, 1]]),
    ),
    # Kinds and copulas
    (
        lambda: ic(X, 0.3, kind="pearson", copula=T),
        "match_correlation for a sample, and sample_matched",
        lambda: matches(X, 0.3, copula=T),
        lambda: draws_exactly(LAWS, 0.3, copula=T),
        lambda: models(LAWS, 0.3),
    ),
    (
        lambda: ic(X, 0.3, kind="spearman", copula=SKEWED),
        "'latent', or match_correlation",
        lambda: reorders(X, 0.3, within=0.15, copula=SKEWED),
        lambda: matches(X, 0.3, kind="spearman", copula=SKEWED),
    ),
    (
        lambda: draw(LAWS, 0.3, kind="spearman", copula=SKEWED),
        "Use 'latent'",
        lambda: has_laws(draw(LAWS, 0.3, n=10_000, copula=SKEWED), LAWS),
        lambda: has_the_skews_tail(ic(GRID, 0.3, copula=SKEWED), GRID),
        lambda: matches(GRID, 0.3, kind="spearman", copula=SKEWED),
    ),
    (
        lambda: ic(X, 0.3, kind="kendall", scores="uniform"),
        "kind='latent'",
        lambda: reorders(X, 0.3, scores="uniform"),
    ),
    (
        lambda: matched(LAWS, 0.3, kind="kendall"),
        "iman_conover or sample_copula",
        lambda: reorders(X, 0.3, kind="kendall"),
        lambda: draws(LAWS, 0.3, kind="kendall"),
    ),
    (
        lambda: nd.Norta(COUNTS, 0.3, kind="kendall"),
        "'spearman'.*sample_copula",
        lambda: models(COUNTS, 0.3, kind="spearman"),
        lambda: draws(COUNTS, 0.3, kind="kendall"),
    ),
    *(
        (partial(call, kind="pearson"), "use kind='spearman'", way_out)
        for call, way_out in (
            (partial(nd.Norta, HEAVY, 0.3), partial(models, HEAVY, 0.3, "spearman")),
            (partial(draw, HEAVY, 0.3), partial(draws, HEAVY, 0.3, "spearman")),
            (partial(matched, HEAVY, 0.3), partial(draws_exactly, HEAVY, 0.3, kind="spearman")),
            (
                partial(nd.attainable_correlation, HEAVY),
                lambda: near(np.abs(nd.attainable_correlation(HEAVY, kind="spearman")), 1),
            ),
            (
                partial(nd.latent_correlation, *HEAVY[:2], 0.3),
                lambda: near(
                    nd.latent_correlation(*HEAVY[:2], 0.3, kind="spearman"),
                    2 * np.sin(0.05 * np.pi),
                ),
            ),
        )
    ),
]


@pytest.mark.parametrize("case", [as_parameter(case) for case in CASES])
@pytest.mark.compiled
def test_advice_works(case):
    assert all(follow(case))
