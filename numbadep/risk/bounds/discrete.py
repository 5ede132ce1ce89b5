"""Exact bounds for discrete risks, by linear programmes on the network of their partial sums."""

import heapq
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._kernels.compiler import Flags, Floats
from ...marginals.risks import Marginals
from .network import (
    NEGLIGIBLE,
    SAME_PROBABILITY,
    SOLVER_TOLERANCE,
    Listed,
    Network,
    Solver,
    TooLarge,
    as_coupling,
)
from .problem import Problem
from .result import Extreme

SPARE_MASS = 1e-3  # a worst VaR needs more than its tail's mass, so this share more is listed
SMALLEST_TAIL = 1e-6  # beside the whole law; the solver cannot tell a smaller one from rounding
CHEAP_ARCS = 3000  # so small a programme is solved even if the interval is already within rtol
SAME_SHORTFALL = 1e-8  # as a share of the sums' range: ten times what SAME_PROBABILITY can move


class Flow(NamedTuple):
    share: float  # of the listed mass
    network: Network
    flows: Floats


class Thresholds:
    """Finds the most probability with which the listed risks can add up to at least a threshold."""

    def __init__(self, listed: Listed) -> None:
        self._listed = listed
        self._solver = Solver()
        d = len(listed.index)
        self._rests = listed.sums_of(range(d - 1, -1, -1))[::-1]  # of the risks j, j + 1...
        self.sums = self._rests[0]

    def network(self, threshold: float) -> Network:
        """A node is what the later risks must still add, rounded up to a sum that they can make."""
        listed = self._listed

        def step(j: int, needs: Floats) -> tuple[Floats, Flags]:
            rests = self._rests[j + 1]
            still_needed = np.subtract.outer(needs, listed.values[listed.index[j]])
            places = rests.searchsorted(still_needed - listed.rounding / len(listed.index))
            return rests[places.clip(None, rests.size - 1)], places < rests.size

        return Network.grown(listed, step, source=threshold)

    def largest_flow(self, network: Network) -> Flow:
        leaves_source = np.arange(network.arcs) < network.layers[0].atoms.size
        inner_nodes = network.balances()[:-1]  # the last node is the sink
        flows = self._solver.minimize(
            np.where(leaves_source, -1.0, 0.0),
            A_ub=network.uses(),
            b_ub=self._listed.capacities,
            A_eq=inner_nodes,
            b_eq=np.zeros(inner_nodes.shape[0]),
        )
        return Flow(float(flows[leaves_source].sum()), network, flows)


def exact_maximin(problem: Problem, side: int, mass: float, known: Extreme) -> Extreme:
    """Narrow what is known of the largest smallest sum, by bisection on the sums that can occur."""
    if side < 0 and 1 - mass < SMALLEST_TAIL:
        return known
    listed_mass = min(mass * (1 + SPARE_MASS), 1) if side > 0 else mass
    needed = mass / listed_mass * (1 + side * SAME_PROBABILITY)
    try:
        listed = Listed(problem.risks, side, listed_mass)
        thresholds = Thresholds(listed)
    except TooLarge:
        return known
    sums = thresholds.sums
    low = min(int(sums.searchsorted(known.floor - listed.rounding)), sums.size - 1)
    high = max(int(sums.searchsorted(known.ceiling + listed.rounding, "right")) - 1, low)
    best = None
    trial = low + 1  # rearrangement has often found the optimum, which one programme then proves
    try:
        while low < high:
            network = thresholds.network(sums[trial])
            if network.arcs > CHEAP_ARCS and problem.is_narrow(sums[low], sums[high]):
                break
            flow = thresholds.largest_flow(network)
            if flow.share >= needed:
                low, best = trial, flow
            else:
                high = trial - 1
            trial = (low + high + 1) // 2
    except TooLarge:
        pass  # what was proven so far still holds
    narrowed = replace(
        known, floor=sums[low] - listed.rounding, ceiling=sums[high] + listed.rounding
    )
    if best is None:
        return narrowed
    coupling = as_coupling(best.network.scenarios(best.flows), listed.index)
    return replace(narrowed, value=sums[low], coupling=coupling, grid_range=None)


def exact_probability(risks: Marginals, side: int, threshold: float, mass: float = 1.0) -> Extreme:
    """Return the most probability of S > threshold (``side`` 1), or of -S >= threshold (-1)."""
    listed = Listed(risks, side, mass)
    thresholds = Thresholds(listed)
    if side > 0:
        first = thresholds.sums.searchsorted(threshold + listed.rounding, "right")
    else:
        first = thresholds.sums.searchsorted(threshold - listed.rounding)
    error = SAME_PROBABILITY * mass
    if first == thresholds.sums.size:
        return Extreme(0.0, 0.0, risks.d * NEGLIGIBLE * mass, None)
    flow = thresholds.largest_flow(thresholds.network(thresholds.sums[first]))
    if flow.share < SPARE_MASS and mass > SMALLEST_TAIL:  # look closer, for all its digits
        return exact_probability(risks, side, threshold, 2 * mass * SPARE_MASS)
    probability = min(flow.share * mass, 1.0)
    is_possible = flow.share > SAME_PROBABILITY
    coupling = (
        as_coupling(flow.network.scenarios(flow.flows), listed.index) if is_possible else None
    )
    return Extreme(probability, max(probability - error, 0), min(probability + error, 1), coupling)


class _Shortfalls:
    """Finds the least ES among the couplings whose VaR lies between two of the ``sums``.

    Each final node drains into the tail or into the body. A sum in the tail counts as at least the
    lower of the two, and one in the body pays for what it exceeds the higher by. That costs such a
    coupling just its ES, so the least cost is a lower bound. It is exact if the two are the same.
    """

    def __init__(self, listed: Listed, level: float) -> None:
        from scipy import sparse

        partial_sums = listed.sums_of(range(len(listed.index)))

        def step(j: int, states: Floats) -> tuple[Floats, Flags]:
            sums = np.add.outer(states, listed.values[listed.index[j]])
            merged = partial_sums[j + 1]
            return merged[merged.searchsorted(sums, "right") - 1], np.ones(sums.shape, dtype=bool)

        self.network = Network.grown(listed, step, source=0.0)
        self.sums = partial_sums[-1]
        self._level = level
        self._solver = Solver()
        balances = self.network.balances()
        nodes, count = balances.shape[0], self.sums.size
        drains = -sparse.eye_array(nodes, count, k=count - nodes)
        everything = np.ones((1, count))
        self._equalities = sparse.block_array(
            [[balances, drains, drains], [None, everything, None], [None, None, everything]],
            format="csc",
        )
        self._totals = np.append(np.zeros(nodes), [1 - level, level])
        uses = self.network.uses()
        self._uses = sparse.hstack(
            [uses, sparse.csr_array((uses.shape[0], 2 * count))], format="csc"
        )

    def relaxed(self, low: int, high: int) -> tuple[float, Floats]:
        """Return the lower bound, and its flows."""
        unit = np.ptp(self.sums) or 1.0
        in_tail = (self.sums - self.sums[low]).clip(0)
        in_body = (self.sums - self.sums[high]).clip(0)
        costs = np.concatenate([np.zeros(self.network.arcs), in_tail, in_body]) / unit
        flows = self._solver.minimize(
            costs / (1 - self._level),
            A_ub=self._uses,
            b_ub=self.network.listed.capacities
            + SOLVER_TOLERANCE / 100,  # so that they add up to 1
            A_eq=self._equalities,
            b_eq=self._totals,
        )
        return float(self.sums[low] + unit * (costs * flows).sum() / (1 - self._level)), flows

    def shortfall(self, flows: Floats) -> float:
        """Return the true ES of a flow."""
        to_tail, to_body = flows[self.network.arcs :].reshape(2, -1)
        beyond = np.cumsum((to_tail + to_body)[::-1]).clip(0, 1 - self._level)
        return float(self.sums[::-1] @ np.diff(beyond, prepend=0) / (1 - self._level))


def exact_shortfall(
    problem: Problem, level: float, mean: float, guessed_var: float, known: Extreme
) -> Extreme:
    """Narrow what is known of the best ES, by branch and bound on the VaR of the best coupling."""
    if 1 - level < SMALLEST_TAIL:
        return known
    try:
        listed = Listed(problem.risks, 1, 1.0)
        programme = _Shortfalls(listed, level)
    except TooLarge:
        return known
    if programme.network.arcs > CHEAP_ARCS and problem.is_narrow(known.floor, known.ceiling):
        return known
    sums = programme.sums
    allowance = SAME_SHORTFALL * np.ptp(sums) + listed.rounding
    # ES is the least of t + E(S - t)+ / (1 - level), at t = VaR. Jensen's inequality bounds that.
    by_jensen = np.maximum(sums + (mean - sums).clip(0) / (1 - level), known.floor)
    branches: list[tuple[float, int, int]] = []  # a lower bound, and the range of sums for the VaR

    def branch(low: int, high: int, bound: float) -> None:
        if low <= high:
            heapq.heappush(branches, (max(bound, by_jensen[low : high + 1].min()), low, high))

    guess = int(np.abs(sums - guessed_var).argmin())
    branch(0, guess - 1, -np.inf)
    branch(guess + 1, sums.size - 1, -np.inf)
    heapq.heappush(branches, (-np.inf, guess, guess))  # first, for a good coupling to beat
    best, best_flows = np.inf, None
    try:
        while branches and branches[0][0] < best - allowance:
            _, low, high = branches[0]
            bound, flows = programme.relaxed(low, high)
            heapq.heappop(branches)
            if programme.shortfall(flows) < best:
                best, best_flows = programme.shortfall(flows), flows
            if low < high:
                branch(low, (low + high) // 2, bound)
                branch((low + high) // 2 + 1, high, bound)
    except TooLarge:
        pass  # the branches that are left still bound the rest
    floor = max(min(branches[0][0] if branches else best, best) - allowance, known.floor)
    if best_flows is None or best > known.ceiling + allowance:
        return replace(known, floor=floor)
    coupling = as_coupling(programme.network.scenarios(best_flows), listed.index)
    return Extreme(best, min(floor, best), best + allowance, coupling)
