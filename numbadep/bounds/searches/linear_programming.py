"""Each figure by linear programmes. They propose couplings, and hand prices to ``limits/``."""

import numpy as np

from ..._arrays import Floats
from ..figures import Exceedance, Shortfall, ValueAtRisk
from ..findings import Findings, Known, Limit
from ..limits import dual, unconstrained
from ..limits.pricing import exact_pricer, partial_sums
from ..programme import Programme
from .column_generation import Generation

GRID_STEPS = 256  # between the ends of the interval, where the sums that can occur are not listed
SAME_SHORTFALL = 1e-10  # as a share of the sums' range
SHARE_OF_ACCEPTED = 0.2  # likewise, of the width that passes, where no exact answer is to be had


class LinearSearch:
    """``most_steps`` limits one exact search for rows, and ``budget`` all the work."""

    def __init__(self, programme: Programme, most_steps: float, budget: float) -> None:
        self._programme = programme
        self._budget = budget
        layers = partial_sums(programme, most_steps) if programme.is_exact else None
        self._sums: Floats | None = None if layers is None else layers[-1]
        self._pricer = exact_pricer(programme, layers, most_steps)
        self.is_sure = self._pricer is not None  # to find the optimum, if the budget lasts

    def rounded_limit(self, known: Known) -> Limit | None:
        if self._sums is None or not isinstance(known.problem.figure, ValueAtRisk):
            return None
        return dual.rounded_down(self._programme, self._sums, known.ceiling)

    def __call__(self, known: Known) -> Findings:
        programme = self._programme
        figure = known.problem.figure
        self._generation = Generation(programme, self._pricer, self._budget)
        missed, most = yield from self._generation.meet_constraints()
        if known.best is None:
            yield self._generation.proposal()
        if missed < 0:
            yield dual.if_impossible(most) if programme.gives_limits else None
        elif isinstance(figure, ValueAtRisk):
            yield from self._of_var(known, figure)
        elif isinstance(figure, Exceedance):
            yield from self._of_exceedance(figure)
        elif isinstance(figure, Shortfall):
            yield from (self._of_worst_es if figure.side > 0 else self._of_best_es)(known, figure)

    @property
    def is_spent(self) -> bool:
        return self._generation.is_spent

    def _thresholds(self, known: Known) -> Floats:
        """Return the VaRs that are neither reached nor ruled out."""
        programme = self._programme
        if self._sums is None:
            ends = np.clip([known.floor, known.ceiling], programme.lowest, programme.highest)
            return np.linspace(ends[0], ends[1], GRID_STEPS + 1)[1:]
        is_open = self._sums > known.floor + 2 * programme.rounding
        return self._sums[is_open & (self._sums <= known.ceiling + programme.rounding)]

    def _of_var(self, known: Known, figure: ValueAtRisk) -> Findings:
        """Bisect on the threshold that the sums can reach with enough probability."""
        programme = self._programme
        needed = figure.needed / programme.mass
        enough = figure.ample_mass / programme.mass
        thresholds = self._thresholds(known)
        is_free = known.problem.constraints is None
        trial = 0 if is_free else thresholds.size // 2  # rearrangement has often found the optimum
        while thresholds.size and not self._generation.is_spent:
            threshold = thresholds[trial]
            payoff = dual.reaching(programme, threshold)
            value, most = yield from self._generation.maximize(payoff, enough, hopeless=needed)
            if value >= needed:
                yield self._generation.proposal()
                thresholds = thresholds[
                    thresholds > max(threshold, known.floor + programme.rounding)
                ]
            else:
                if programme.gives_limits:
                    yield dual.of_var(programme, figure, threshold, most, self._sums)
                thresholds = thresholds[:trial]
            trial = (thresholds.size - 1) // 2

    def _of_exceedance(self, figure: Exceedance) -> Findings:
        _, most = yield from self._generation.maximize(dual.of_the_event(self._programme, figure))
        yield self._generation.proposal()
        if self._programme.gives_limits:
            yield dual.of_exceedance(figure, most)

    def _of_worst_es(self, known: Known, figure: Shortfall) -> Findings:
        payoff = dual.in_the_tail(self._programme)
        _, most = yield from self._generation.maximize(payoff)
        yield self._generation.proposal()
        if self._programme.gives_limits:
            yield dual.of_shortfall(self._programme, figure, payoff, most)

    def _of_best_es(self, known: Known, figure: Shortfall) -> Findings:
        """Branch and bound on where the tail ends, since the least ES is no linear programme."""
        programme = self._programme
        yield unconstrained.of_shortfall(known.problem, figure) if known.ceiling == np.inf else None
        branches = dual.ends_of_the_tail(programme, figure, known.floor, self._sums, GRID_STEPS)
        same = SAME_SHORTFALL * (programme.highest - programme.lowest)
        if not (programme.is_exact and self.is_sure):
            same = SHARE_OF_ACCEPTED * known.problem.accepted * abs(known.floor)
        while not self._generation.is_spent:
            branch = branches.highest_open()
            if branch is None or min(-branch.minus_limit, known.ceiling) <= known.floor + same:
                return
            payoff = dual.in_the_tail(programme, *branches.places[[branch.first, branch.last]])
            value, most = yield from self._generation.maximize(payoff)
            yield self._generation.proposal()
            is_proof = programme.gives_limits and self.is_sure
            limit = dual.of_shortfall(programme, figure, payoff, most if is_proof else value)
            branches.split_highest(limit)
            yield branches.limit(known.floor) if is_proof else None
