"""Solving a programme by column generation: solve it on some rows, add those that gain, repeat."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from ..._arrays import Flags, Floats, Integers
from ..._kernels.bounds import pricing
from ..._kernels.bounds.pricing import Costs, PricedRows, RowReward
from ..._runtime.draws import draw_seeds
from ..._runtime.threads import Team
from ..proof.evidence import Proposal
from ..proof.limits.dual import NO_PAYOFF, Dual, nothing_found
from ..proof.programme import TOTAL, Programme
from .solver import Solver

LEAST_GAIN = 1e-13  # of a row that is worth adding
NO_MISS = 1e-12  # in all the constraints together
FEWEST_NEW_ROWS = 20  # at a time; otherwise as many as there are equations
ROWS_KEPT = 3  # times that many, beside the first
WORTH_A_GUESS = 3e6  # steps: a dearer exact search is run only once the tabu search finds nothing
GUESSES = 4  # that must find nothing, in a row
STARTS = 128  # of the tabu search
MOVES_FOR_A_SLOT = 2  # in each
MOVE_STEPS = 4  # for each state
ROUND_STEPS = 2e6  # that a round takes outside the solver and the search
KEEPING_STEPS = 30  # more, for each slot of each row that is kept


class Solved(NamedTuple):
    value: float  # the mean payoff that was reached
    most: float  # that any coupling has; infinite without an exact search
    prices: Floats | None  # which show that


def _first_rows(programme: Programme) -> Integers:
    """Return a coupling's rows. Pairs also need those in which just one risk or two are unusual.

    Such rows carry most of the probability, but gain too little for a search to offer them.
    Without them, twenty loans take over four times as long.
    """
    rows = [programme.comonotone_rows()]
    if programme.has_pairs:
        starts = programme.states.starts[:-1]
        usual = starts + [slot.counts.argmin() for slot in programme.slots]
        highest = starts + [np.flatnonzero(slot.counts == 1)[-1] for slot in programme.slots]
        for s, slot in enumerate(programme.slots):
            states = starts[s] + np.flatnonzero(slot.counts <= 2)
            alone = np.tile(usual, (states.size, 1))
            alone[:, s] = states
            in_pairs = np.where(np.eye(usual.size, dtype=bool), highest, usual)[:s]
            in_pairs[:, s] = highest[s]
            rows += [alone, in_pairs]
    return np.unique(np.vstack(rows), axis=0)


class Generation:
    """The solver's columns are a miss in each direction for each constraint, and then the rows."""

    def __init__(self, dual: Dual, budget: float) -> None:
        from scipy import sparse

        self._dual = dual
        self._programme = programme = dual.programme
        self._pricer = dual.pricer
        self._budget = budget
        self._solver = Solver(programme.lower, programme.upper)
        equations = programme.lower.size
        self._at_once = max(equations, FEWEST_NEW_ROWS)
        constraints = sparse.eye_array(equations, format="csc")[:, programme.first_moment :]
        misses = sparse.hstack([constraints, -constraints], format="csc")
        self._misses = misses.shape[1]
        self._solver.add_columns(misses, np.full(self._misses, -1.0))
        self._rows = np.empty((0, len(programme.slots)), dtype=np.int64)
        self._is_in_tail = np.empty(0, dtype=bool)
        self._shares = np.empty(0)
        self._missed = np.zeros(self._misses)
        self._caps: Floats | None = None  # on the misses, once they are as low as can be
        self._payoff = NO_PAYOFF
        first_rows = _first_rows(programme)
        for is_in_tail in (False, True)[: 1 + programme.has_a_tail]:
            self._add(first_rows, np.full(len(first_rows), is_in_tail))
        self._first_rows = len(self._rows)  # these stay, as some give atoms too slight to be seen

    @property
    def is_spent(self) -> bool:
        return self._solver.steps >= self._budget

    def proposal(self) -> Proposal | None:
        is_used = self._shares > 0
        if not (self._programme.gives_couplings and is_used.any()):
            return None
        return Proposal(self._programme.coupling(self._rows[is_used], self._shares[is_used]))

    def meet_constraints(self) -> Generator[None, None, Solved]:
        """Lower the misses, as far as can be. A ``value`` of zero means that none is left."""
        solved = yield from self._generate(enough=-NO_MISS, hopeless=-np.inf)
        if solved.value == -np.inf and self._solver.has_erred:  # the first is always solvable
            raise RuntimeError("HiGHS failed to run, so these risks cannot be bounded here.")
        if solved.value < -NO_MISS:
            return solved
        self._caps = self._missed
        self._solver.cap_first_columns(self._caps)
        return solved._replace(value=0.0)

    def maximize(
        self, payoff: RowReward, enough: float = np.inf, hopeless: float = -np.inf
    ) -> Generator[None, None, Solved]:
        """Raise the mean payoff, until it is ``enough`` or is seen to stay below ``hopeless``."""
        self._payoff = payoff
        payoffs = self._payoffs(self._rows, self._is_in_tail)
        self._solver.set_payoffs(np.append(np.full(self._misses, -1.0), payoffs))
        return (yield from self._generate(enough, hopeless))

    def _solve(self) -> bool:
        """With no play at all, rounding can make the solver lose a solution that it had."""
        if self._solver.solve(self._budget):
            return True
        if self._caps is not None:
            self._solver.cap_first_columns(self._caps + NO_MISS)
        self._solver.forget()
        return self._solver.solve(self._budget)

    def _generate(self, enough: float, hopeless: float) -> Generator[None, None, Solved]:
        value = -np.inf
        most = np.inf
        best_prices = None
        while self._solve():
            unknowns, gains, prices = self._solver.solution()
            self._missed, self._shares = np.split(unknowns, [self._misses])
            value = float(self._shares @ self._payoffs(self._rows, self._is_in_tail))
            if self._payoff is NO_PAYOFF:
                value = -self._missed.sum()
            if value >= enough:
                break
            self._solver.steps += ROUND_STEPS + KEEPING_STEPS * self._rows.size
            self._drop_the_worst(gains[self._misses :])
            costs = self._programme.costs(prices)
            guesses_first = self._pricer is None or self._pricer.steps > WORTH_A_GUESS
            guesses = (self._guess(costs) for _ in range(GUESSES * guesses_first))
            has_grown = any(self._take(found, costs, prices) for found in guesses)
            if not has_grown and self._pricer is not None:
                limit, found = self._dual.best_rows(self._payoff, prices)
                self._solver.steps += self._pricer.steps
                if limit < most:
                    most = limit
                    best_prices = prices
                has_grown = most >= hopeless and self._take(found, costs, prices)
            if not has_grown:
                break
            yield None
        return Solved(value, most, best_prices)

    def _payoffs(self, rows: Integers, is_in_tail: Flags) -> Floats:
        payoff = self._payoff
        sums = self._programme.states.values[rows].sum(axis=1)
        in_tail = np.minimum(sums, payoff.cap) - payoff.origin
        outside = np.minimum(sums - payoff.knee, 0)
        return (sums >= payoff.threshold) + payoff.slope * np.where(is_in_tail, in_tail, outside)

    def _add(self, rows: Integers, is_in_tail: Flags) -> None:
        columns = self._programme.columns(rows, is_in_tail)
        self._solver.add_columns(columns, self._payoffs(rows, is_in_tail))
        self._rows = np.vstack([self._rows, rows])
        self._is_in_tail = np.append(self._is_in_tail, is_in_tail)
        self._shares = np.append(self._shares, np.zeros(len(rows)))

    def _take(self, found: PricedRows, costs: Costs, prices: Floats) -> bool:
        """Add the best of the rows that gain and are new, and tell whether there were any."""
        by_gain = np.argsort(-found.gains, kind="stable")
        rows = found.rows[by_gain[found.gains[by_gain] > prices[TOTAL] + LEAST_GAIN]]
        in_tail, outside = (self._payoffs(rows, np.full(len(rows), each)) for each in (True, False))
        is_in_tail = (in_tail - costs.tail > outside) & self._programme.has_a_tail
        old = np.column_stack([self._rows, self._is_in_tail])
        seen = set(map(bytes, old))
        fresh: list[int] = []
        for k, key in enumerate(map(bytes, np.column_stack([rows, is_in_tail]))):
            if key not in seen and len(fresh) < self._at_once:
                seen.add(key)
                fresh.append(k)
        if fresh:
            self._add(rows[fresh], is_in_tail[fresh])
        return bool(fresh)

    def _drop_the_worst(self, gains: Floats) -> None:
        """Keep the programme small. Rows in use gain nothing, and so are never among the worst."""
        excess = len(self._rows) - self._first_rows - ROWS_KEPT * self._at_once
        if excess < self._at_once:
            return
        by_gain = self._first_rows + np.argsort(gains[self._first_rows :], kind="stable")
        worst = np.sort(by_gain[:excess])
        worst = worst[gains[worst] < -LEAST_GAIN]
        self._solver.delete_columns(self._misses + worst)
        self._rows = np.delete(self._rows, worst, axis=0)
        self._is_in_tail = np.delete(self._is_in_tail, worst)
        self._shares = np.delete(self._shares, worst)

    def _guess(self, costs: Costs) -> PricedRows:
        """Search from some of the rows in use."""
        programme = self._programme
        rng = programme.problem.rng
        starts = max(STARTS, self._at_once)
        rows = self._rows[rng.choice(np.flatnonzero(self._shares > 0), starts)]
        found = nothing_found(programme, starts)
        # Long searches all end at the few best rows. Short ones give many different good ones.
        most_moves = MOVES_FOR_A_SLOT * len(programme.slots)
        moves = (most_moves ** rng.random(starts)).round().astype(np.int64)
        steps = MOVE_STEPS * moves.mean() * programme.states.values.size
        self._solver.steps += starts * steps
        scratch = np.zeros_like(rows), np.empty(rows.shape)
        arguments = programme.states, self._payoff, costs, moves, draw_seeds(rng, starts)
        Team(starts, steps).run(pricing.improve_row, *arguments, rows, *scratch, found)
        return found
