"""The sweep's calls that fit a copula or a marginal to data."""

from functools import partial

import numpy as np
from scipy import optimize, special, stats

import numbadep as nd

from . import plain
from .inputs import CONTAINERS, Input, Prepare


def dependent(given: Input):
    return nd.iman_conover(given.table, 0.4, copula=nd.Gumbel(), rng=1)


def by_vinecopulib(data, names: list[str], are_tied: bool, weights=()) -> None:
    """Fit only the first tree of a vine: one pair for each column but the first."""
    import pyvinecopulib as pv

    values = np.asarray(data)
    below = stats.rankdata(values, "max", axis=0, nan_policy="omit") / (len(values) + 1)
    if are_tied:
        just_below = (stats.rankdata(values, "min", axis=0) - 1) / (len(values) + 1)
    families = [getattr(pv.BicopFamily, name) for name in names]
    controls = pv.FitControlsBicop(family_set=families, weights=np.array(weights))
    for j in range(values.shape[1] - 1):
        pair = below[:, j : j + 2]
        if are_tied:
            pair = np.hstack([pair, just_below[:, j : j + 2]])
        pv.Bicop.from_data(pair, controls=controls, var_types=["d" if are_tied else "c"] * 2)


def fit_copula(family: str | None = None, kind: str = "") -> Prepare:
    def prepare(given: Input):
        data, weights, censored = dependent(given), (), None
        values = np.array(data, dtype=float)
        if kind == "gaps":
            values[::5, 0] = np.nan
            data = given.like(values)
        if kind == "censored":
            censored = values > np.quantile(values, 0.9, axis=0)
        if kind == "weights":
            weights = plain.generator().uniform(0.1, 1, given.n)
        every = ["gaussian", "student", "gumbel", "clayton", "frank"]
        names = every if family is None else ["student" if family == "t" else family]
        rows = nd.Weighted(data, weights) if kind == "weights" else data
        are_tied = given.data != "smooth" or kind == "censored"

        def ours():
            fit = nd.fit_copula(rows, family, censored=censored)
            return fit.standard_error if kind == "errors" else fit

        return ours, partial(by_vinecopulib, data, names, are_tied, weights)

    return prepare


def goodness_of_fit(family: str) -> Prepare:
    def prepare(given: Input):
        data = dependent(given)
        ours = partial(nd.goodness_of_fit, data, family, n_mc_samples=19, rng=1)
        refit = fit_copula(family)(given)[1]
        return ours, lambda: [refit() for _ in range(20)]

    return prepare


def from_pwm(given: Input):
    """The baseline regresses the sorted values on powers of their normal scores."""
    data = given.array[:, 0]

    def baseline():
        scores = special.ndtri((np.arange(given.n) + 0.5) / given.n)
        return np.polynomial.Polynomial.fit(scores, np.sort(data), 3)

    return partial(nd.PolynomialNormal.from_pwm, data, 3), baseline


def from_percentiles(given: Input):
    """The baseline also measures its error, on 10,000 probabilities."""
    law = given.plain_laws[1]

    def baseline():
        fitted, checked = (np.linspace(1e-4, 1 - 1e-4, count) for count in (45, 10_000))
        fit = np.polynomial.Chebyshev.fit(special.ndtri(fitted), law.ppf(fitted), 19)
        return np.abs(fit(special.ndtri(checked)) / law.ppf(checked) - 1).max()

    return partial(nd.PolynomialNormal.from_percentiles, law), baseline


def polynomial(method: str) -> Prepare:
    def prepare(given: Input):
        cubic, below = np.polynomial.Polynomial([0, 1, 0, 0.1]), plain.generator().random(given.n)
        ours = partial(getattr(nd.PolynomialNormal(cubic.coef), method), below)
        if method == "ppf":
            return ours, lambda: cubic(special.ndtri(below))
        solve = partial(optimize.newton, lambda z: cubic(z) - below, below, cubic.deriv())
        return ours, lambda: special.ndtr(solve())

    return prepare


def implied_marginal(given: Input):
    """The baseline makes the prices convex by least squares, and takes their differences."""
    strikes = np.linspace(0.1, 4, given.n // 20)
    calls = np.exp(-strikes)

    def baseline():
        slopes = optimize.isotonic_regression(np.diff(calls) / np.diff(strikes)).x
        return stats.rv_histogram(
            (np.diff(slopes), (strikes[1:] + strikes[:-1]) / 2), density=False
        )

    return partial(nd.implied_marginal, strikes, calls), baseline


SHAPES = ((700, 3), (9000, 4))
SMOOTH = [Input("smooth", container, *shape) for shape in SHAPES for container in CONTAINERS]
TIED = [Input(data, "array", *shape) for shape in SHAPES for data in ("counts", "rare")]
ARRAYS = [each for each in SMOOTH if each.container == "array"]
GROUPS = [
    (
        {
            "fit_copula": fit_copula(),
            **{f"fit_copula, {name}": fit_copula(name) for name in ("gaussian", "t", "gumbel")},
        },
        SMOOTH + TIED,
    ),
    (
        {
            **{f"fit_copula, {name}": fit_copula(name) for name in ("clayton", "frank")},
            **{
                f"fit_copula, gumbel, {kind}": fit_copula("gumbel", kind)
                for kind in ("gaps", "censored", "weights", "errors")
            },
            **{
                f"goodness_of_fit, {name}": goodness_of_fit(name) for name in ("gaussian", "gumbel")
            },
        },
        SMOOTH,
    ),
    (
        {
            "PolynomialNormal.from_pwm": from_pwm,
            "PolynomialNormal.from_percentiles": from_percentiles,
            **{f"PolynomialNormal.{method}": polynomial(method) for method in ("ppf", "cdf")},
            "implied_marginal": implied_marginal,
        },
        ARRAYS,
    ),
]
