"""Finding the row for each of a sample's fixed values: adjust the latent matrix, then swap."""

from dataclasses import replace

import numpy as np

from .._arrays import Floats, Rows
from .._runtime.columns import orders_of, scatter_columns
from .._runtime.linalg import mean_products
from ..copulas.reference import Reference
from ..latent.attainable import Range
from .adjustment import Adjustment, HandOver, Outcome, Trial
from .swaps import harmless_miss, rank_drift, swap_toward
from .target import Partners, Target


def match_orders(
    ascending: Floats,
    ends: Range,
    reference: Reference,
    target: Target,
    adjustment: Adjustment,
    rng: np.random.Generator,
    *,
    swaps: bool = True,
) -> Outcome[Rows]:
    """Match ``(d, n)`` standardised ascending columns. A trial's state is the row of each value."""
    d, n = ascending.shape
    scratch = np.empty_like(ascending)
    partners = target.partners()

    def measured(latent: Floats, orders: Rows) -> Trial[Rows]:
        columns = scatter_columns(ascending, partners.align(orders), scratch)
        return Trial(latent, mean_products(columns), orders)

    def draw(latent: Floats, lower: Floats) -> Trial[Rows]:
        scores = reference.correlated(latent, lower, scratch)
        return measured(latent, orders_of(scores))

    # One coarse swap moves a correlation by about 1 / n, so from there few swaps are needed.
    hand_over = HandOver(1 / n, if_slow=harmless_miss(ascending)) if swaps else None
    adjusted = adjustment.run(draw, target, ends, hand_over)
    if target.error(adjusted.best.achieved) <= target.tol:
        return adjusted
    outcome = adjusted
    if swaps:
        start = adjusted.best
        orders = _swapped(target, partners, ascending, start.state, rng)
        swapped = measured(start.latent, orders)
        outcome = Outcome(
            best=swapped,
            history=[*adjusted.history, target.error(swapped.achieved)],
            why=_why_swaps_stopped(d, n),
            drift=rank_drift(ascending, start.state, orders),
        )
    return replace(outcome, is_accepted=target.accepts(outcome.best.achieved, ascending))


def _why_swaps_stopped(d: int, n: int) -> str:
    if n > d:
        cause = "may not allow all the correlations at once, or have too few distinct values"
    else:
        cause = "have too few rows"
    return f"swaps stopped gaining: these columns {cause} for this tol"


def _swapped(
    target: Target,
    partners: Partners,
    ascending: Floats,
    orders: Rows,
    rng: np.random.Generator,
) -> Rows:
    """Swap only in the leading columns, since a swap in one partner would part the two."""
    leaders, copies = np.unique(partners.leaders, return_counts=True)
    if leaders.size == len(orders):
        return swap_toward(target, ascending, orders, rng)
    swapped = orders.copy()
    of_leaders = target.among(leaders, copies.max())
    swapped[leaders] = swap_toward(of_leaders, ascending[leaders], orders[leaders], rng)
    return swapped
