"""Each piece of advice in a message is followed, and must give the right answer in silence.

A case is the call that complains, the advice that it gives, and the ways out. Each of those follows
the advice, and tells whether the result is right. Advice on sheets, stray columns, ties and partial
matrices is followed beside the tests of those.
"""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import numbadep as nd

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


def as_parameter(case):
    """Give each case one argument, and its advice for a name."""
    parts, marks = (case.values, case.marks) if hasattr(case, "marks") else (case, ())
    return pytest.param(parts, marks=marks, id=parts[1])


def follow(case):
    complaining_call, advice, *ways_out = case
    with pytest.raises((TypeError, ValueError, UserWarning), match=advice):  # warnings raise here
        complaining_call()
    verdicts = [way_out() for way_out in ways_out]
    assert all(isinstance(verdict, bool | np.bool_) for verdict in verdicts)
    return verdicts


def near(found, wanted, tol=1e-9):
    return bool(np.abs(np.asarray(found, dtype=float) - wanted).max() <= tol)


def correlation_of(sample, kind):
    frame = pd.DataFrame(np.asarray(sample, dtype=float))
    if kind == "latent":  # which Kendall's tau tells under every copula
        return np.sin(np.pi / 2 * frame.corr("kendall").to_numpy())
    return frame.corr(kind).to_numpy()


def has(sample, corr, kind, tol):
    """Tell whether a sample has a correlation, which may be one number or one triangle."""
    found = correlation_of(sample, kind)
    wanted = np.where(np.eye(len(found)), 1, np.asarray(corr, dtype=float))
    return near(found, np.fmin(wanted, wanted.T), tol)


def keeps_values(result, given):
    return np.array_equal(np.sort(result, axis=0), np.sort(given, axis=0))


def has_laws(sample, laws):
    """Compare each column's median with its law's quantiles, which also suits counts."""
    medians = np.median(sample, axis=0)
    return all(law.ppf(0.4) <= x <= law.ppf(0.6) for law, x in zip(laws, medians, strict=True))


def reorders(given, corr, within=0.08, kind="latent", **options):
    result = ic(given, corr, kind=kind, **options)
    return keeps_values(result, given) and has(result, corr, kind, within)


def matches(given, corr, tol=1e-3, kind="pearson", **options):
    result = match(given, corr, tol=tol, kind=kind, **options).samples
    return keeps_values(result, given) and has(result, corr, kind, tol)


def draws(laws, corr, kind="latent", **options):
    result = draw(laws, corr, n=10_000, kind=kind, **options)
    return has_laws(result, laws) and has(result, corr, kind, 0.04)


def draws_exactly(laws, corr, tol=1e-3, kind="pearson", **options):
    result = matched(laws, corr, tol=tol, kind=kind, **options).samples
    return has_laws(result, laws) and has(result, corr, kind, tol)


def models(laws, corr, kind="pearson"):
    result = nd.Norta(laws, corr, kind=kind).rvs(10_000, rng=1)
    return has_laws(result, laws) and has(result, corr, kind, 0.04)


def fits(polynomial, law, tol):
    below = np.linspace(0.1, 0.9, 17)
    return near(polynomial.ppf(below) / law.ppf(below), 1, tol)


def var_of(table, level):
    return np.quantile(np.asarray(table).sum(axis=1), level, method="inverted_cdf")


def scr_of(table):
    return var_of(table, 0.995) - np.asarray(table).sum(axis=1).mean()
