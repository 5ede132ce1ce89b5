"""Risk measures of few totals, of stacks, and allocations of weighted rows."""

from functools import partial

import numpy as np

import numbadep as nd

from .case import Case, Race

LEVEL = 0.99


def of_a_vector(measure: object) -> Race:
    totals = np.random.default_rng(0).lognormal(size=1500)
    return Race(partial(measure, totals, LEVEL), partial(np.partition, totals, -16))


def of_a_stack() -> Race:
    stack, ones = np.random.default_rng(0).lognormal(size=(2000, 500, 4)), np.ones(4)
    return Race(
        partial(nd.expected_shortfall, stack, LEVEL),
        lambda: np.partition(stack @ ones, -5)[:, -5:].mean(axis=1),
    )


def weighted_allocation() -> Race:
    rng = np.random.default_rng(0)
    losses = rng.lognormal(0, 0.5, (700_000, 14))
    weighted = nd.Weighted(losses, rng.random(len(losses)))
    return Race(partial(nd.allocate_capital, weighted), partial(nd.allocate_capital, losses))


MEASURES = [
    *(
        Case(f"{each.__name__} of 1,500 totals", partial(of_a_vector, each), 1, "np.partition")
        for each in (nd.value_at_risk, nd.expected_shortfall)
    ),
    Case("expected_shortfall of 2,000 samples of 500 x 4", of_a_stack, 1),
    Case("allocate_capital with weights, 700,000 x 14", weighted_allocation, 0.5, "unweighted"),
]
