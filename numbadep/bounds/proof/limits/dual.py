"""Limits from the prices of a linear programme: its dual.

Any prices will do. A coupling's mean payoff is what its equations are worth at those prices, plus
the mean gain of its rows, which is at most that of the best row. So the solver's tolerances can
make a limit less tight, and never false. Either of two exact searches finds that row.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._arrays import Floats
from ...._kernels.bounds import pricing
from ...._kernels.bounds.pricing import Costs, Network, PricedRows, RowReward
from ..evidence import Evidence, Known
from ..figures import PROBABILITY_ROUNDING, ExceedanceChance, Quantile, Shortfall
from ..programme import TOTAL, Programme
from ..verify import are_of_the_risks

NO_PAYOFF = RowReward()

# A search's ``steps`` are the rough nanoseconds that one call takes.
ROW_STEPS = 4  # that trying one row takes, and one more for each slot before the last
ARC_STEPS = 6


def nothing_found(programme: Programme, count: int) -> PricedRows:
    rows = np.zeros((count, len(programme.slots)), dtype=np.int64)
    return PricedRows(rows, np.full(count, -np.inf))


class AllRows:
    def __init__(self, programme: Programme) -> None:
        self._programme = programme
        sizes = np.diff(programme.states.starts).tolist()
        log_prefixes = min(sum(map(math.log, sizes[:-1])), math.log(np.finfo(np.float32).max))
        self.steps = math.exp(log_prefixes) * (ROW_STEPS * sizes[-1] + 2 * len(sizes))

    def __call__(self, payoff: RowReward, costs: Costs) -> PricedRows:
        states = self._programme.states
        slots = len(self._programme.slots)
        found = nothing_found(self._programme, states.values.size)
        row = np.empty(slots, dtype=np.int64)
        pricing.price_all_rows(states, payoff, costs, row, np.zeros((slots, 3)), found)
        return found


class PartialSums:
    """Where no pair is constrained, a row's gain depends only on its sum and its states' costs."""

    def __init__(self, programme: Programme, layers: list[Floats]) -> None:
        self._programme = programme
        states = programme.states
        firsts = np.cumsum([0, *map(len, layers)])
        targets = []
        for slot, values in enumerate(_values_of_slots(programme)):
            sums = np.add.outer(layers[slot], values).ravel()
            targets.append(firsts[slot + 1] + layers[slot + 1].searchsorted(sums, "right") - 1)
        # A sum and its deviation differ by the same in all rows, and so by that in the first.
        first_row = states.starts[:-1]
        shift = states.deviations[first_row].sum() - states.values[first_row].sum()
        sums = np.concatenate(layers)
        self._network = Network(firsts, np.concatenate(targets), sums, sums + shift)
        self.steps = float(ARC_STEPS * self._network.targets.size)

    def __call__(self, payoff: RowReward, costs: Costs) -> PricedRows:
        states = self._programme.states
        nodes = self._network.sums.size
        found = nothing_found(self._programme, states.values.size)
        worth = np.full((nodes, 2), -np.inf)
        links = np.zeros((nodes, 4), dtype=np.int64)
        pricing.price_partial_sums(states, self._network, payoff, costs, worth, links, found)
        return found


def _values_of_slots(programme: Programme) -> list[Floats]:
    return np.split(programme.states.values, programme.states.starts[1:-1])


def partial_sums(programme: Programme, most_steps: float) -> list[Floats] | None:
    """Return the sums that can occur before each slot and after the last, unless too many can."""
    layers = [np.zeros(1)]
    arcs = 0
    for values in _values_of_slots(programme):
        arcs += layers[-1].size * values.size
        if ARC_STEPS * arcs > most_steps:
            return None
        sums = np.unique(np.add.outer(layers[-1], values))
        gaps = np.diff(sums, prepend=-np.inf)
        layers.append(sums[gaps > programme.rounding / len(programme.slots) / 2])
    return layers


class Dual:
    """A programme, and an exact search for its best rows if one takes at most so many steps."""

    def __init__(self, programme: Programme, most_steps: float) -> None:
        self.programme = programme
        layers = partial_sums(programme, most_steps) if programme.is_exact else None
        self.sums: Floats | None = None if layers is None else layers[-1]  # all that can occur
        pricers: list[AllRows | PartialSums] = [AllRows(programme)]
        if layers is not None and not programme.has_pairs:
            pricers.append(PartialSums(programme, layers))
        quickest = min(pricers, key=lambda pricer: pricer.steps)
        self.pricer = quickest if quickest.steps <= most_steps else None
        are_ours = are_of_the_risks(programme.pools, programme.problem)
        self._is_sound = are_ours and programme.gives_limits
        # Kept, so that a check costs nothing more.
        self._priced: dict[tuple[RowReward, bytes], float] = {}

    def best_rows(self, payoff: RowReward, prices: Floats) -> tuple[float, PricedRows]:
        """Return a mean payoff that no coupling passes, and the best rows at these prices."""
        assert self.pricer is not None
        programme = self.programme
        key = payoff, prices.tobytes()
        prices = np.where(np.isinf(programme.lower), prices.clip(0), prices)
        prices[TOTAL] = 0
        found = self.pricer(payoff, programme.costs(prices))
        worths = prices * np.where(prices < 0, programme.lower, programme.upper)
        best_gain = found.gains.max()
        sizes = np.abs(worths).sum() + abs(best_gain)
        rounding = np.abs(prices) @ programme.uncertainties
        rounding += len(programme.slots) * np.finfo(float).eps * sizes
        self._priced[key] = float(worths.sum() + best_gain + rounding)
        return self._priced[key], found

    def gives_limits(self, known: Known) -> bool:
        """A programme on only the tails says nothing of constraints, nor of a larger mass."""
        programme = self.programme
        is_free = known.problem.constraints is None
        has_enough = programme.mass == 1 or (is_free and programme.mass >= known.mass)
        return programme.problem is known.problem and self._is_sound and has_enough

    def most_payoff(self, known: Known, payoff: RowReward, prices: Floats | None) -> float:
        """Return a mean payoff that no coupling passes, or infinity."""
        if prices is None or self.pricer is None or not np.isfinite(prices).all():
            return np.inf
        if not self.gives_limits(known):
            return np.inf
        most = self._priced.get((payoff, prices.tobytes()))
        return self.best_rows(payoff, prices)[0] if most is None else most


def reaching(programme: Programme, threshold: float) -> RowReward:
    return RowReward(threshold=threshold - programme.rounding)


def of_the_event(programme: Programme, figure: ExceedanceChance) -> RowReward:
    """Sums that equal the threshold but for rounding do not exceed it."""
    if figure.side > 0 and programme.gives_couplings:
        return RowReward(threshold=float(np.nextafter(figure.cap + programme.rounding, np.inf)))
    return reaching(programme, figure.cap)


def in_the_tail(programme: Programme, knee: float, cap: float) -> RowReward:
    """The worst ES is the most that any rows with the tail's probability can have for their mean.

    For the best, the tail is the lowest sums. If it ends between ``knee`` and ``cap``, then its own
    rows are below the cap and the others above the knee, and so the payoff is again its mean.
    """
    origin = np.clip(cap, programme.lowest, programme.highest)
    span = (programme.highest - programme.lowest) or 1.0
    return RowReward(slope=1 / span, origin=float(origin), cap=float(cap), knee=float(knee))


def shortfall_of(programme: Programme, payoff: RowReward, most: float) -> float:
    """Return the most that the merit is, if the mean of a payoff ``in_the_tail`` is ``most``."""
    tail = programme.problem.figure.averaged_mass
    unseen = programme.sizes @ [points.unseen_excess for points in programme.points]
    excess = (most / payoff.slope + unseen) / tail
    rounding = programme.rounding / tail + PROBABILITY_ROUNDING / payoff.slope
    return float(payoff.origin + excess + rounding)


def mean_of_the_rest(programme: Programme, floor: float) -> float:
    """The tail of a best ES ends above its own mean, and below the mean of the other rows."""
    tail = programme.problem.figure.averaged_mass
    means = [points.masses @ points.values for points in programme.points]
    return float(programme.sizes @ means - tail * floor) / (1 - tail)


def possible_ends(programme: Programme, sums: Floats, floor: float) -> Floats:
    """Return the sums at which the tail can end, in a coupling whose merit is above ``floor``."""
    first = max(int(sums.searchsorted(floor)) - 1, 0)
    return sums[first : sums.searchsorted(mean_of_the_rest(programme, floor)) + 1]


@dataclass(frozen=True)
class PossibleSums(Evidence):
    """The VaR of discrete risks is one of the sums that can occur."""

    dual: Dual

    def of_var(self, known: Known, figure: Quantile) -> float:
        sums = self.dual.sums
        if sums is None or not self.dual.gives_limits(known):
            return np.inf
        rounding = self.dual.programme.rounding
        place = int(sums.searchsorted(known.ceiling + rounding, "right")) - 1
        return float(sums[max(place, 0)] + rounding)


@dataclass(frozen=True)
class NoCoupling(Evidence):
    """Prices at which any coupling would have a negative mean of no payoff."""

    dual: Dual
    prices: Floats | None

    def limit(self, known: Known) -> float:
        is_whole = self.dual.programme.mass == 1
        most = self.dual.most_payoff(known, NO_PAYOFF, self.prices)
        return -np.inf if is_whole and most < 0 else np.inf


@dataclass(frozen=True)
class ThresholdPrices(Evidence):
    """Prices for the probability of reaching a threshold. An exceedance has its own."""

    dual: Dual
    prices: Floats | None
    threshold: float = np.inf

    def of_var(self, known: Known, figure: Quantile) -> float:
        programme = self.dual.programme
        if not np.isfinite(self.threshold):
            return np.inf
        most = self.dual.most_payoff(known, reaching(programme, self.threshold), self.prices)
        if not most * programme.mass < figure.needed <= programme.mass:
            return np.inf
        sums = self.dual.sums
        if sums is None:
            return self.threshold
        place = int(sums.searchsorted(self.threshold)) - 1
        return float(sums[max(place, 0)] + programme.rounding)

    def of_exceedance(self, known: Known, figure: ExceedanceChance) -> float:
        programme = self.dual.programme
        if programme.mass < 1:
            return np.inf
        most = self.dual.most_payoff(known, of_the_event(programme, figure), self.prices)
        return figure.merit_of(most + PROBABILITY_ROUNDING)


class Stretch(NamedTuple):
    """Prices for the couplings whose tail ends between two sums."""

    knee: float
    cap: float
    prices: Floats | None


@dataclass(frozen=True)
class TailPrices(Evidence):
    """A worst ES needs one stretch without ends. A best ES needs all its possible ends covered."""

    dual: Dual
    stretches: tuple[Stretch, ...]

    def _limit_of(self, known: Known, stretch: Stretch) -> float:
        programme = self.dual.programme
        payoff = in_the_tail(programme, stretch.knee, stretch.cap)
        return shortfall_of(programme, payoff, self.dual.most_payoff(known, payoff, stretch.prices))

    def _to_cover(self, floor: float) -> tuple[Floats, Floats]:
        """Return the starts and the stops of ascending ranges, in one of which the tail ends."""
        programme = self.dual.programme
        if self.dual.sums is not None:
            ends = possible_ends(programme, self.dual.sums, floor)
            return ends, ends
        cuts = [end for stretch in self.stretches for end in (stretch.knee, stretch.cap)]
        lowest = max(floor, programme.lowest)
        edges = np.unique(np.fmax([*cuts, lowest, np.inf], lowest))
        return edges[:-1], edges[1:]

    def of_shortfall(self, known: Known, figure: Shortfall) -> float:
        if self.dual.programme.mass < 1:
            return np.inf
        if figure.side > 0:
            return self._limit_of(known, Stretch(-np.inf, np.inf, self.stretches[0].prices))
        starts, stops = self._to_cover(known.floor)
        limits = np.full(starts.size, np.inf)
        for stretch in self.stretches:
            if stretch.knee <= stretch.cap:
                first = starts.searchsorted(stretch.knee)
                covered = limits[first : stops.searchsorted(stretch.cap, "right")]
                np.fmin(covered, self._limit_of(known, stretch), out=covered)
        return float(limits.max(initial=known.floor))
