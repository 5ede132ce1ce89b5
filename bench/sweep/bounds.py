"""The sweep's bounds over all dependences."""

from functools import partial

import numpy as np
from scipy import integrate, optimize, special

import numbadep as nd

from . import plain
from .inputs import CORR, FEW_AND_MANY_LAWS, LEVEL, TABLES, Input, Prepare
from .laws import quantile_functions


def bound(function, low: float, high: float, side: int) -> Prepare:
    def prepare(given: Input):
        ours = partial(function, given.laws, LEVEL, rng=1)
        return ours, partial(plain.adaptive_ra, quantile_functions(given), low, high, side)

    return prepare


def bound_on_a_chance(side: int) -> Prepare:
    """The baseline seeks the level whose bound on the VaR is the threshold, to 0.1%."""
    of_var = nd.worst_var if side > 0 else nd.best_var
    function = nd.worst_exceedance if side > 0 else nd.best_exceedance

    def prepare(given: Input):
        threshold = of_var(given.laws, LEVEL, rng=1).value

        def excess(logit: float) -> float:
            level = special.expit(logit)
            low, high = (level, 1) if side > 0 else (0, level)
            return plain.adaptive_ra(quantile_functions(given), low, high, side) - threshold

        ours = partial(function, given.laws, threshold, rng=1)
        return ours, partial(optimize.brentq, excess, 0, 12, xtol=1e-3)

    return prepare


def bound_of_data(given: Input):
    def baseline():
        functions = [partial(np.quantile, column) for column in np.asarray(given.table).T]
        return plain.adaptive_ra(functions, LEVEL, 1, 1)

    return partial(nd.worst_var, given.table, LEVEL, rng=1), baseline


def worst_es(given: Input):
    return (
        partial(nd.worst_es, given.laws, LEVEL),
        lambda: [integrate.tanhsinh(law.isf, 0, 1 - LEVEL) for law in given.plain_laws],
    )


def constrained(function, **options) -> Prepare:
    """Nothing plain does this job. The baseline is the same call under a Pearson matrix."""

    def prepare(given: Input):
        deviation = np.sqrt(1.5 * sum(law.var() for law in given.plain_laws))
        chosen = {"max_std": deviation} if options.get("max_std") else {"corr": CORR} | options
        ours = partial(function, given.laws, LEVEL, rng=1, **chosen)
        return ours, partial(nd.worst_var, given.laws, LEVEL, corr=CORR, rng=1)

    return prepare


OF_LAWS = {
    "worst_var": bound(nd.worst_var, LEVEL, 1, 1),
    "best_var": bound(nd.best_var, 0, LEVEL, -1),
    "best_es": bound(nd.best_es, 0, 1, -1),
    "worst_es": worst_es,
    "worst_exceedance": bound_on_a_chance(1),
    "best_exceedance": bound_on_a_chance(-1),
    "worst_var, max_std": constrained(nd.worst_var, max_std=True),
    "worst_var, corr, spearman": constrained(nd.worst_var, kind="spearman"),
    **{f"{f.__name__}, corr": constrained(f) for f in (nd.best_var, nd.worst_es, nd.best_es)},
}
GROUPS = [(OF_LAWS, FEW_AND_MANY_LAWS), ({"worst_var, data": bound_of_data}, TABLES)]
