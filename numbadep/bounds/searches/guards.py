"""For each figure: where swaps start for a score that is aimed at, and what they may not undo."""

import abc
import math

import numpy as np

from ..._arrays import Floats, Rows
from ..._kernels.dependence.swaps import Guard
from ...risk.outcomes import Outcomes
from ...sampling.swaps import NO_GUARD
from ..figures import Exceedance, Figure, Shortfall, ValueAtRisk
from ..quadrature import QUADRATURE_ERROR
from .adaptive_ra import deciding_rows
from .extended_ra import Sample, row_sums

CAP_HALVINGS = 20


def _guard_of_the_highest(values: Floats, orders: Rows, count: int, cap: float | None) -> Guard:
    """Keep each of the highest rows at the cap or above, which by default is the lowest of them."""
    sums = row_sums(values, orders)
    room = np.full(sums.size, np.inf)
    tail = np.argpartition(sums, -count)[-count:]
    room[tail] = sums[tail] - (sums[tail].min() if cap is None else cap)
    return Guard(values, np.arange(sums.size, dtype=np.uint32), room)


class Aims(abc.ABC):
    """``top`` is the highest score that is worth aiming at."""

    top: float

    def __init__(self, sample: Sample, figure: Figure, values: Floats) -> None:
        self._sample = sample
        self._figure = figure
        self._values = values  # whose sums are guarded

    def score(self, orders: Rows) -> float:
        n = self._sample.n
        return self._figure.score(row_sums(self._values, orders), np.full(n, 1 / n))

    @abc.abstractmethod
    def start(self, aim: float, last_failure: Rows | None) -> tuple[Rows, Guard] | None:
        """Return a sample that reaches the aim, and the guard under which it goes on doing so."""

    def last_guard(self, orders: Rows) -> Guard:
        """Return one more for the partial swaps, so that they leave the sample's own figure."""
        return NO_GUARD

    def _holding(self, orders: Rows, count: int, cap: float) -> tuple[Rows, Guard] | None:
        guard = _guard_of_the_highest(self._values, orders, count, cap)
        return (orders, guard) if guard.room.min() >= 0 else None


class _FromOneWindow(Aims):
    """The sample of a failure starts the next try, as it is part of the way there."""

    def __init__(self, sample: Sample, figure: ValueAtRisk | Shortfall, values: Floats) -> None:
        super().__init__(sample, figure, values)
        self._count = deciding_rows(figure.side, figure.level, sample.n)
        self._first = self._first_sample()
        self.top = -np.inf if self._first is None else self.score(self._first)

    def _first_sample(self) -> Rows | None:
        return self._sample.highest_window(self._count)

    def _latest(self, last_failure: Rows | None) -> Rows:
        assert self._first is not None
        return self._first if last_failure is None else last_failure


class VarAims(_FromOneWindow):
    def start(self, aim: float, last_failure: Rows | None) -> tuple[Rows, Guard] | None:
        return self._holding(self._latest(last_failure), self._count, aim)

    def last_guard(self, orders: Rows) -> Guard:
        return _guard_of_the_highest(self._sample.means, orders, self._count, cap=None)


class WorstShortfallAims(_FromOneWindow):
    def start(self, aim: float, last_failure: Rows | None) -> tuple[Rows, Guard]:
        """The tail's rows share one account, since only their total counts."""
        orders = self._latest(last_failure)
        sums = row_sums(self._values, orders)
        accounts = np.zeros(sums.size, dtype=np.uint32)
        accounts[np.argpartition(sums, -self._count)[-self._count :]] = 1
        room = np.array([np.inf, self._count * max(self.score(orders) - aim, 0)])
        return orders, Guard(self._values, accounts, room)


class BestShortfallAims(_FromOneWindow):
    def _first_sample(self) -> Rows:
        return self._sample.flattest()

    def start(self, aim: float, last_failure: Rows | None) -> tuple[Rows, Guard]:
        """Let all rows come up to the cap that gives this ES, and hold those above it."""
        assert isinstance(self._figure, Shortfall)
        orders = self._latest(last_failure)
        totals = -row_sums(self._values, orders)
        low = totals.min()
        high = -aim
        for _ in range(CAP_HALVINGS):
            cap = (low + high) / 2
            is_too_high = Outcomes(totals.clip(min=cap)).es(self._figure.level) > -aim
            low, high = (low, cap) if is_too_high else (cap, high)
        accounts = np.arange(totals.size, dtype=np.uint32)
        return orders, Guard(self._values, accounts, (low - totals).clip(0))


class ExceedanceAims(Aims):
    def __init__(self, sample: Sample, figure: Exceedance, ceiling: float) -> None:
        super().__init__(sample, figure, sample.safe_ends)
        self.top = ceiling

    def start(self, aim: float, last_failure: Rows | None) -> tuple[Rows, Guard] | None:
        assert isinstance(self._figure, Exceedance)
        count = max(math.floor(self._figure.probability_of(aim) * self._sample.n), 1)
        cap = self._figure.cap
        if self._figure.side > 0:  # which must be passed, and by more than rounding
            cap += QUADRATURE_ERROR * (abs(cap) + np.abs(self._sample.means[:, -1]).sum())
        orders = self._sample.highest_window(count)
        return None if orders is None else self._holding(orders, count, cap)


def aims_for(sample: Sample, figure: Figure, ceiling: float) -> Aims:
    if isinstance(figure, ValueAtRisk):
        return VarAims(sample, figure, sample.safe_ends)
    if isinstance(figure, Shortfall):
        aims = WorstShortfallAims if figure.side > 0 else BestShortfallAims
        return aims(sample, figure, sample.means)
    assert isinstance(figure, Exceedance)
    return ExceedanceAims(sample, figure, ceiling)
