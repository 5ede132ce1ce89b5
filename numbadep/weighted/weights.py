"""Checking the weights of rows, and what they say about the draws behind them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._input.arrays import as_floats, as_written, first_place, rounding_of
from .._input.libraries import is_flag
from .._input.non_risk_columns import are_rates, to_add_up
from .._input.telling_names import role_of
from .replicas import Replicas

NOTHING_LEFT_OUT = 1e-12  # weights that add up to within this share of out_of leave nothing over
FEWEST_SINGLE_DRAWS = 30  # a table of fewer rows is no simulation
FEWEST_IN_A_SUM = 100  # rows' worth. With fewer, a sum of random weights is off by over a tenth
SUM_ROUNDING = 1e-4  # of probabilities or percentages
CHANCE = 6.0  # standard deviations, by which likelihood ratios may add up to more than n
LARGEST_COUNT = 2.0**53  # beyond this, every float is whole


class RowWeights(NamedTuple):
    """How likely each row is, and how many independent draws it stands for."""

    probabilities: Floats
    draws: Floats
    are_counts: bool  # the weights mean repeated rows
    if_single: RowWeights | None = None  # the other reading, where only wholeness told of counts
    rounding: float = 0.0  # the relative error of weights that came in a narrow type
    are_ratios: bool = False  # of likelihoods, over the number of draws and not their own sum
    knows_body: bool = True  # else a few rows, or the row of zeros, stand for most of the law
    replicas: Replicas | None = None  # if the rows are not independent
    is_exact: bool = False  # the rows are a law, and no draws from one

    def squared_probabilities(self) -> Floats:
        """Return each row's part in the variance of a mean, summed over its draws."""
        return np.square(self.probabilities) / np.where(self.draws > 0, self.draws, 1)


def refuse_rates(weights: Floats, label: Any, left_out: float) -> None:
    if are_rates(weights, role_of(label), left_out):
        raise ValueError(
            f"The weights {label!r} look like the rates of events, {weights.sum():.3g} a year in "
            "all, but would be taken for the chances of rows of which exactly one happens. "
            f"{to_add_up('table', f'rate={label!r}')}. If the law of one event is what you want, "
            "pass are_counts=False."
        )


def worth_of(weights: Floats) -> float:
    """Return how many equally likely rows would give a mean as surely."""
    return float(1 / np.square(weights / weights.sum()).sum()) if weights.any() else 0.0


def rests_on_few(weights: Floats) -> bool:
    """Tell whether the lighter rows are known far better than the sum. Decaying ones are not."""
    worth = worth_of(weights)
    if worth >= min(FEWEST_IN_A_SUM, weights.size / FEWEST_SINGLE_DRAWS):
        return False
    return worth_of(weights[weights <= np.median(weights)]) > 2 * worth


def refuse_unsure_sum(weights: Floats) -> None:
    """Counts and probabilities have an exact sum. That of likelihood ratios is random."""
    total = weights.sum()
    is_exact = min(abs(total - 1), abs(total / 100 - 1)) < SUM_ROUNDING or not (weights % 1).any()
    if not is_exact and rests_on_few(weights):
        raise ValueError(
            f"The weights' sum of {total:.3g} rests on a few of the {weights.size:,} rows, so "
            "dividing by it could put every chance far off. If they are likelihood ratios, pass "
            f"out_of=n, here {weights.size}. If they are an exact law, divide them by their sum."
        )


def capped(ratios: Floats, n: int) -> Floats:
    """Take what likelihood ratios have beyond n by chance off the largest, which are least sure."""
    excess = ratios.sum() - n
    if not 0 < excess <= CHANCE * np.sqrt(n) * ratios.std():
        return ratios
    descending = np.sort(ratios)[::-1]
    caps = (np.cumsum(descending) - excess) / np.arange(1, n + 1)
    return np.minimum(ratios, caps.max())


class _Weights(NamedTuple):
    values: Floats  # in the order of the rows
    rounding: float


def checked_weights(entries: NDArray[Any]) -> _Weights:
    values = as_floats(entries, "weights")
    rounding = rounding_of(entries)
    if rounding:
        values = as_written(entries)
        rounding *= bool((values % 1).any())  # whole weights are exact
    if (values < 0).any():
        (row,) = first_place(values < 0)
        raise ValueError(f"weights[{row}] is {values[row]:g}, and must not be negative.")
    if not values.any():
        raise ValueError("weights are all zero. At least one row must be possible.")
    with np.errstate(over="ignore"):
        if np.isinf(values.sum()):
            raise ValueError("weights have a sum that overflows float64. Scale them down.")
    return _Weights(values, rounding)


def checked_reading(are_counts: Any, weights: Floats) -> bool | None:
    """The last weight is that of the rows that were left out."""
    if are_counts is None:
        return None
    if not is_flag(are_counts):
        raise TypeError(f"are_counts must be True, False or None; got {are_counts!r:.100}.")
    is_broken = weights != weights.round()
    if are_counts and is_broken.any():
        (row,) = first_place(is_broken)
        which = "out_of" if row == weights.size - 1 else f"weights[{row}]"
        raise ValueError(
            f"are_counts is True, but {which} is no whole number. If each row is a single draw, "
            "or the weights are probabilities, pass are_counts=False."
        )
    if are_counts and weights.sum() >= LARGEST_COUNT:
        raise ValueError(
            f"are_counts is True, but the weights sum to {weights.sum():.3g}, and at most "
            f"{LARGEST_COUNT:.3g} rows can be counted. Pass are_counts=False."
        )
    return bool(are_counts)


def left_out_of(weights: Floats, total: float | None, rounding: float) -> float:
    if total is None:
        return 0.0
    rest = total - float(weights.sum())
    slack = (NOTHING_LEFT_OUT + rounding) * total
    if rest < -slack:
        raise ValueError(
            f"out_of is {total:.15g}, below the weights' own sum of {weights.sum():.15g}. It must "
            "be the total weight, with that of the rows that were left out."
        )
    return rest if rest > slack else 0.0
