"""The rows that would gain most in a linear programme over couplings: their *pricing*.

A row takes one *state* in each *slot*. Its gain is its payoff less its cost at the programme's
prices. The two exact searches give, for each state, the best row that has it.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Integers, Seeds
from ..columns.streams import below
from ..compiling.decorators import inner_kernel, int64, kernel
from ..compiling.hints import keep_loops_plain

LONGEST_TABOO = 7  # steps, for which a slot that has moved must rest


class States(NamedTuple):
    """Slot s has the states ``starts[s]:starts[s + 1]``."""

    starts: Integers
    values: Floats  # which add up to a row's sum
    features: Floats  # whose products give the correlations
    deviations: Floats  # which add up to what gives the variance


class RowReward(NamedTuple):
    """A row pays 1 if its sum reaches ``threshold``, and ``slope`` times one of two amounts.

    Those serve an ES: ``min(sum, cap) - origin`` in its tail, and else ``min(sum - knee, 0)``.
    """

    threshold: float = np.inf
    slope: float = 0.0
    origin: float = 0.0
    cap: float = np.inf
    knee: float = -np.inf


class Costs(NamedTuple):
    own: Floats  # of each state
    pairs: Floats  # of the product of two slots' features; zero on the diagonal, or empty
    variance: float  # of the square of the summed deviations
    tail: float  # of being in the tail


class PricedRows(NamedTuple):
    rows: Integers  # (count, slots)
    gains: Floats  # (count,)


class Network(NamedTuple):
    """The partial sums before slot s are the nodes ``firsts[s]:firsts[s + 1]``."""

    firsts: Integers
    targets: Integers  # of the arcs: one for each node and each state of its slot, in that order
    sums: Floats  # of each node
    deviations: Floats


@inner_kernel
def _gain_of_sum(total: float, deviation: float, payoff: RowReward, costs: Costs) -> float:
    in_tail = payoff.slope * (min(total, payoff.cap) - payoff.origin) - costs.tail
    outside = payoff.slope * min(total - payoff.knee, 0.0)
    reached = 1.0 if total >= payoff.threshold else 0.0
    return reached + max(in_tail, outside) - costs.variance * deviation * deviation


@inner_kernel
def _link(slot: int, row: Integers, stop: int, states: States, costs: Costs) -> float:
    """Return what a unit of this slot's feature costs, beside the slots before ``stop``."""
    keep_loops_plain()
    link = 0.0
    if costs.pairs.size:
        for other in range(stop):
            link += costs.pairs[slot, other] * states.features[row[other]]
    return link


@inner_kernel
def _keep(found: PricedRows, place: int, row: Integers, gain: float) -> None:
    keep_loops_plain()
    found.gains[place] = gain
    for slot in range(row.size):
        found.rows[place, slot] = row[slot]


@kernel
def price_all_rows(
    states: States,
    payoff: RowReward,
    costs: Costs,
    row: Integers,
    partial: Floats,
    found: PricedRows,
) -> None:
    """Try every row. ``partial`` is zeros, for the sum, deviation and cost before each slot."""
    keep_loops_plain()
    last = row.size - 1
    for slot in range(row.size):
        row[slot] = states.starts[slot]
    changed = int64(0)
    while changed >= 0:
        for slot in range(changed, last):
            state = row[slot]
            link = _link(slot, row, slot, states, costs)
            partial[slot + 1, 0] = partial[slot, 0] + states.values[state]
            partial[slot + 1, 1] = partial[slot, 1] + states.deviations[state]
            partial[slot + 1, 2] = (
                partial[slot, 2] + costs.own[state] + link * states.features[state]
            )
        link = _link(last, row, last, states, costs)
        best = -np.inf
        best_state = states.starts[last]
        for state in range(states.starts[last], states.starts[last + 1]):
            total = partial[last, 0] + states.values[state]
            deviation = partial[last, 1] + states.deviations[state]
            cost = partial[last, 2] + costs.own[state] + link * states.features[state]
            gain = _gain_of_sum(total, deviation, payoff, costs) - cost
            if gain > found.gains[state]:
                row[last] = state
                _keep(found, state, row, gain)
            if gain > best:
                best = gain
                best_state = state
        row[last] = best_state
        for slot in range(last):
            if best > found.gains[row[slot]]:
                _keep(found, row[slot], row, best)
        changed = last - 1  # the row goes on as an odometer does
        while changed >= 0 and row[changed] + 1 == states.starts[changed + 1]:
            row[changed] = states.starts[changed]
            changed -= 1
        if changed >= 0:
            row[changed] += 1


@kernel
def price_partial_sums(
    states: States,
    network: Network,
    payoff: RowReward,
    costs: Costs,
    worth: Floats,
    links: Integers,
    found: PricedRows,
) -> None:
    """Find the best paths through the partial sums, where no pair has a cost.

    ``worth`` is minus infinity, for each node's best gain before it and after it. ``links`` is
    for the node and state that lead to it, and the state and node that lead on.
    """
    keep_loops_plain()
    slots = states.starts.size - 1
    for node in range(network.firsts[slots], network.firsts[slots + 1]):
        worth[node, 1] = _gain_of_sum(network.sums[node], network.deviations[node], payoff, costs)
    arc = network.targets.size
    for slot in range(slots - 1, -1, -1):
        for node in range(network.firsts[slot + 1] - 1, network.firsts[slot] - 1, -1):
            for state in range(states.starts[slot + 1] - 1, states.starts[slot] - 1, -1):
                arc -= 1
                after = worth[network.targets[arc], 1] - costs.own[state]
                if after > worth[node, 1]:
                    worth[node, 1] = after
                    links[node, 2] = state
                    links[node, 3] = network.targets[arc]
    worth[0, 0] = 0.0
    for slot in range(slots):
        for node in range(network.firsts[slot], network.firsts[slot + 1]):
            for state in range(states.starts[slot], states.starts[slot + 1]):
                target = network.targets[arc]
                arc += 1
                before = worth[node, 0] - costs.own[state]
                if before > worth[target, 0]:
                    worth[target, 0] = before
                    links[target, 0] = node
                    links[target, 1] = state
                if before + worth[target, 1] > found.gains[state]:
                    found.gains[state] = before + worth[target, 1]
                    _trace(slot, node, state, target, links, found.rows[state])


@inner_kernel
def _trace(slot: int, node: int, state: int, target: int, links: Integers, row: Integers) -> None:
    """Fill in the best row that takes this arc."""
    keep_loops_plain()
    row[slot] = state
    for earlier in range(slot - 1, -1, -1):
        row[earlier] = links[node, 1]
        node = links[node, 0]
    for later in range(slot + 1, row.size):
        row[later] = links[target, 2]
        target = links[target, 3]


@kernel
def improve_row(
    item: int,
    worker: int,
    states: States,
    payoff: RowReward,
    costs: Costs,
    moves: Integers,
    seeds: Seeds,
    rows: Integers,
    rests: Integers,
    links: Floats,
    found: PricedRows,
) -> None:
    """Search from one of the rows by tabu search: always make the best change of a rested slot."""
    keep_loops_plain()
    row = rows[item]
    rests_until = rests[item]
    link = links[item]
    total = deviation = cost = 0.0
    for slot in range(row.size):
        link[slot] = _link(slot, row, row.size, states, costs)
        total += states.values[row[slot]]
        deviation += states.deviations[row[slot]]
        cost += costs.own[row[slot]] + link[slot] * states.features[row[slot]] / 2
    for step in range(moves[item]):
        best = -np.inf
        best_slot = best_state = int64(0)
        best_cost = 0.0
        for slot in range(row.size):
            if rests_until[slot] > step:
                continue
            old = row[slot]
            for new in range(states.starts[slot], states.starts[slot + 1]):
                new_total = total + states.values[new] - states.values[old]
                new_deviation = deviation + states.deviations[new] - states.deviations[old]
                new_cost = cost + costs.own[new] - costs.own[old]
                new_cost += link[slot] * (states.features[new] - states.features[old])
                gain = _gain_of_sum(new_total, new_deviation, payoff, costs) - new_cost
                if new != old and gain > best:
                    best = gain
                    best_slot = slot
                    best_state = new
                    best_cost = new_cost
        if best == -np.inf:
            continue
        old = row[best_slot]
        row[best_slot] = best_state
        total += states.values[best_state] - states.values[old]
        deviation += states.deviations[best_state] - states.deviations[old]
        cost = best_cost
        change = states.features[best_state] - states.features[old]
        for slot in range(costs.pairs.shape[0]):
            link[slot] += costs.pairs[best_slot, slot] * change
        rests_until[best_slot] = step + 2 + below(seeds[item], step, min(LONGEST_TABOO, row.size))
        if best > found.gains[item]:
            _keep(found, item, row, best)
