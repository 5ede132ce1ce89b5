"""The most that any row of a programme gains at given prices, by two exact searches."""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np

from ...._arrays import Floats
from ...._kernels.bounds import pricing
from ...._kernels.bounds.pricing import Costs, Network, PricedRows, RowReward
from ..programme import Programme

ROW_STEPS = 4  # that trying one row takes, and one more for each slot before the last
ARC_STEPS = 6


class Pricer(Protocol):
    steps: float  # that one call takes, in rough nanoseconds

    def __call__(self, payoff: RowReward, costs: Costs) -> PricedRows: ...


def nothing_found(programme: Programme, count: int) -> PricedRows:
    return PricedRows(
        np.zeros((count, len(programme.slots)), dtype=np.int64), np.full(count, -np.inf)
    )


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


def _values_of_slots(programme: Programme) -> Iterator[Floats]:
    yield from np.split(programme.states.values, programme.states.starts[1:-1])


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


def exact_pricer(
    programme: Programme, layers: list[Floats] | None, most_steps: float
) -> Pricer | None:
    """Return the quicker of the two searches, or None if both would take too long."""
    pricers: list[Pricer] = [AllRows(programme)]
    if layers is not None and not programme.has_pairs:
        pricers.append(PartialSums(programme, layers))
    quickest = min(pricers, key=lambda pricer: pricer.steps)
    return quickest if quickest.steps <= most_steps else None
