"""Limits from the prices of a linear programme: its dual.

Any prices will do. A coupling's mean payoff is what its equations are worth at those prices, plus
the mean gain of its rows, which is at most that of the best row. So the solver's tolerances can
make a limit less tight, and never false.
"""

import heapq
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..._kernels.bounds.pricing import Found, Payoff
from ..figures import PROBABILITY_ROUNDING, Exceedance, Shortfall, ValueAtRisk
from ..findings import Limit
from ..programme import TOTAL, Programme
from .pricing import Pricer

IMPOSSIBLE = Limit(-np.inf)
NO_PAYOFF = Payoff()


def most_payoff(
    programme: Programme, pricer: Pricer, payoff: Payoff, prices: Floats
) -> tuple[float, Found]:
    """Return a mean payoff that no coupling passes, and the best rows at these prices."""
    prices = np.where(np.isinf(programme.lower), prices.clip(0), prices)
    prices[TOTAL] = 0
    found = pricer(payoff, programme.costs(prices))
    worths = prices * np.where(prices < 0, programme.lower, programme.upper)
    best_gain = found.gains.max()
    rounding = np.abs(prices) @ programme.uncertainties
    rounding += len(programme.slots) * np.finfo(float).eps * (np.abs(worths).sum() + abs(best_gain))
    return float(worths.sum() + best_gain + rounding), found


def if_impossible(most_of_no_payoff: float) -> Limit | None:
    """Any coupling would have a mean of zero."""
    return IMPOSSIBLE if most_of_no_payoff < 0 else None


def rounded_down(programme: Programme, sums: Floats, ceiling: float) -> Limit:
    """The VaR of discrete risks is one of the ascending sums that can occur."""
    place = int(sums.searchsorted(ceiling + programme.rounding, "right")) - 1
    return Limit(sums[max(place, 0)] + programme.rounding)


def reaching(programme: Programme, threshold: float) -> Payoff:
    return Payoff(threshold=threshold - programme.rounding)


def of_var(
    programme: Programme, figure: ValueAtRisk, threshold: float, most: float, sums: Floats | None
) -> Limit | None:
    """Return what follows if too little probability can be ``reaching`` the threshold."""
    if most * programme.mass >= figure.needed:
        return None
    if sums is None:
        return Limit(threshold)
    place = int(sums.searchsorted(threshold)) - 1
    return Limit(sums[max(place, 0)] + programme.rounding)


def of_the_event(programme: Programme, figure: Exceedance) -> Payoff:
    """Sums that equal the threshold but for rounding do not exceed it."""
    if figure.side > 0 and programme.gives_couplings:
        return Payoff(threshold=float(np.nextafter(figure.cap + programme.rounding, np.inf)))
    return reaching(programme, figure.cap)


def of_exceedance(figure: Exceedance, most: float) -> Limit:
    return Limit(figure.score_of(most + PROBABILITY_ROUNDING))


def in_the_tail(programme: Programme, knee: float = -np.inf, cap: float = np.inf) -> Payoff:
    """The worst ES is the most that any rows with the tail's probability can have for their mean.

    For the best, the tail is the lowest sums. If it ends between ``knee`` and ``cap``, then its own
    rows are below the cap and the others above the knee, and so the payoff is again its mean.
    """
    origin = np.clip(cap, programme.lowest, programme.highest)
    span = (programme.highest - programme.lowest) or 1.0
    return Payoff(slope=1 / span, origin=float(origin), cap=float(cap), knee=float(knee))


def of_shortfall(programme: Programme, figure: Shortfall, payoff: Payoff, most: float) -> Limit:
    unseen = programme.sizes @ [points.unseen_excess for points in programme.points]
    excess = (most / payoff.slope + unseen) / (1 - figure.level)
    rounding = programme.rounding / (1 - figure.level) + PROBABILITY_ROUNDING / payoff.slope
    return Limit(payoff.origin + excess + rounding)


class Branch(NamedTuple):
    """The couplings whose tail ends between two of the places."""

    minus_limit: float  # so that a heap has the highest first
    first: int
    last: int


class Branches:
    """Limits on a best ES, by where its tail ends. The places are all that can occur, or a grid."""

    def __init__(self, places: Floats, are_all: bool) -> None:
        self.places = places
        self._are_all = are_all
        self._open = [Branch(-np.inf, 0, places.size - 1)]
        self._closed = -np.inf  # the highest limit of those that cannot be split

    def highest_open(self) -> Branch | None:
        return self._open[0] if self._open else None

    def limit(self, floor: float) -> Limit:
        """The places leave out only where no coupling above ``floor`` has its end."""
        still_open = -self._open[0].minus_limit if self._open else -np.inf
        return Limit(max(floor, self._closed, still_open))

    def split_highest(self, limit: Limit) -> None:
        minus_limit, first, last = heapq.heappop(self._open)
        minus_limit = max(minus_limit, -limit.score)
        middle = (first + last) // 2
        next_first = middle + 1 if self._are_all else middle
        if next_first == first or next_first > last:
            self._closed = max(self._closed, -minus_limit)
        else:
            heapq.heappush(self._open, Branch(minus_limit, first, middle))
            heapq.heappush(self._open, Branch(minus_limit, next_first, last))


def ends_of_the_tail(
    programme: Programme, figure: Shortfall, floor: float, sums: Floats | None, steps: int
) -> Branches:
    """The tail ends above its own mean, and below the mean of the rest."""
    means = [points.masses @ points.values for points in programme.points]
    of_the_rest = (programme.sizes @ means - (1 - figure.level) * floor) / figure.level
    if sums is not None:
        first = max(int(sums.searchsorted(floor)) - 1, 0)
        return Branches(sums[first : sums.searchsorted(of_the_rest) + 1], are_all=True)
    lowest = max(floor, programme.lowest)
    grid = np.linspace(lowest, np.clip(of_the_rest, lowest, programme.highest), steps)
    return Branches(np.append(grid, np.inf), are_all=False)
