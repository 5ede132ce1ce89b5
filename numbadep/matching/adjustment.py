"""Adjusting a latent matrix until a sample on fixed random numbers has the target correlation.

With the random numbers held fixed, the sample's correlation is a function of the latent matrix.
Komelj's iteration (his algorithm 2) subtracts the miss from the latent matrix and tries again. The
safeguarded step divides the miss by its slope first; ``docs/convergence.md`` shows why.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, NamedTuple, Self, TypeVar, get_args

import numpy as np

from .._arrays import Floats
from .._input.options import Update, as_count, check_choice
from .._runtime.progress import progress_bar
from ..correlation.matrix import factor, factor_or_none, smallest_eigenvalue
from ..latent.attainable import Range
from .target import Target

State = TypeVar("State")

STALLED = 0.9  # a step that leaves more than this share of the best loss has stalled
# Stalled steps in a row, before giving up:
PATIENCE = 10
PATIENCE_WHILE_LARGE = 6  # swaps are to follow, but would have much to do
PATIENCE_BEFORE_SWAPS = 2
STOPPED_GAINING = "the adjustment stopped gaining"
MOST_PLAIN_STEPS = 100_000  # those may circle for ever, and only max_iter ends them

TINY = 1e-12  # keeps the ends of a range off zero, and tells a latent value of 1 from rounding
NEARLY_STRAIGHT = 1e-9  # the least bend of the curve, which is 0 / 0 without one
TELLING_MOVE = 0.2  # an entry that moved less, next to the largest, shows its neighbours' effect
MIN_DAMPING = 0.25  # the share of a step that is still taken after repeated failures


@dataclass(frozen=True)
class Trial(Generic[State]):
    """One sample, drawn under one latent matrix."""

    latent: Floats
    achieved: Floats  # its own correlation
    state: State  # whatever rebuilds the sample


@dataclass(frozen=True)
class Outcome(Generic[State]):
    """How an adjustment, and any swaps after it, ended."""

    best: Trial[State]
    history: list[float]  # the error of each trial
    why: str = ""  # it stopped, if that was short of tol
    drift: float = 0.0  # the largest change that swaps made to a rank correlation
    is_accepted: bool = False  # though short of the default tol, it is as near as the sample allows


class HandOver(NamedTuple):
    """The errors at which swaps take over from the adjustment."""

    at_once: float
    if_slow: float


class _PlainStep:
    """Komelj's step: take the miss from the latent matrix."""

    def __init__(self, target: Target) -> None:
        self._target = target

    def first(self) -> Floats:
        return self._target.valid_start(self._target.matrix)

    def after(self, trial: Trial[Any]) -> Floats:
        return trial.latent - self._target.misses(trial.achieved)


class _SafeguardedStep:
    """A secant step for each entry, damped after a failure, and repaired if it is indefinite.

    It is taken on the scale of the curve ``c (exp(k r) - 1)`` through the ends of the attainable
    range. That is exact for lognormals, and near enough for others to keep the slopes near one.
    """

    def __init__(self, target: Target, ends: Range) -> None:
        self._target = target
        self._upper = ends.upper.clip(TINY, 1)
        bend = np.log(-self._upper / ends.lower.clip(-1, -TINY))
        self._bend = np.where(np.abs(bend) < NEARLY_STRAIGHT, NEARLY_STRAIGHT, bend)
        self._slopes = np.ones_like(bend)
        self._damping = 1.0
        self._last: Trial[Any] | None = None

    def _curve(self, latent: Floats) -> Floats:
        return self._upper * np.expm1(self._bend * latent) / np.expm1(self._bend)

    def _latent(self, heights: Floats) -> Floats:
        """Invert ``_curve``."""
        growth = heights / self._upper * np.expm1(self._bend)
        growth = growth.clip(min=np.nextafter(-1, 0))  # the curve never falls further
        latent = (np.log1p(growth) / self._bend).clip(-1, 1)
        latent = np.where(np.abs(latent) > 1 - TINY, np.sign(latent), latent)
        np.fill_diagonal(latent, 1)
        return latent

    def first(self) -> Floats:
        return self._target.valid_start(self._latent(self._target.matrix))

    def after(self, trial: Trial[Any]) -> Floats:
        if self._last is not None:
            self._learn(self._last, trial)
        self._last = trial
        step = self._damping * self._target.misses(trial.achieved) / self._slopes
        heights = self._curve(trial.latent) - step
        return self._target.made_valid(self._latent(heights))

    def _learn(self, last: Trial[Any], trial: Trial[Any]) -> None:
        """Update the slopes and the damping from the step between two trials."""
        run = self._curve(trial.latent) - self._curve(last.latent)
        rise = trial.achieved - last.achieved
        is_telling = (np.abs(run) > TELLING_MOVE * np.abs(run).max()) & (run * rise > 0)
        self._slopes[is_telling] = rise[is_telling] / run[is_telling]
        if self._target.loss(trial.achieved) > self._target.loss(last.achieved):
            self._damping = max(self._damping / 2, MIN_DAMPING)
        else:
            self._damping = min(self._damping * 2, 1)


@dataclass(frozen=True)
class Adjustment:
    """How to iterate."""

    update: str
    max_iter: int

    @classmethod
    def checked(cls, update: str, max_iter: int) -> Self:
        check_choice(update, "update", get_args(Update))
        max_iter = as_count(max_iter, "max_iter", 0)
        if update == "plain" and max_iter > MOST_PLAIN_STEPS:
            raise ValueError(
                f"With update='plain', max_iter can be at most {MOST_PLAIN_STEPS:,}; got "
                f"{max_iter:,}. update='safeguarded' needs far fewer steps, and stops by itself."
            )
        return cls(update, max_iter)

    def _patience(self, error: float, hand_over: HandOver | None) -> float:
        if hand_over is None:
            return PATIENCE if self.update == "safeguarded" else math.inf
        return PATIENCE_BEFORE_SWAPS if error <= hand_over.if_slow else PATIENCE_WHILE_LARGE

    def run(
        self,
        draw: Callable[[Floats, Floats], Trial[State]],
        target: Target,
        ends: Range,
        hand_over: HandOver | None = None,
    ) -> Outcome[State]:
        """Iterate on ``draw(latent, lower)``, where ``lower`` is the latent matrix's factor."""
        rule = _PlainStep(target) if self.update == "plain" else _SafeguardedStep(target, ends)
        enough = target.tol if hand_over is None else max(target.tol, hand_over.at_once)
        latent = rule.first()
        trial = draw(latent, factor(latent))
        best = trial
        history = [target.error(trial.achieved)]
        stalls = 0
        with progress_bar("adjusting") as bar:
            while history[-1] > enough:
                if len(history) > self.max_iter:
                    return Outcome(best, history, f"max_iter={self.max_iter} was reached")
                if stalls >= self._patience(min(history), hand_over):
                    return Outcome(best, history, STOPPED_GAINING)
                latent = rule.after(trial)
                lower = factor_or_none(latent)
                if lower is None:
                    return Outcome(best, history, _left_the_valid_matrices(latent, len(history)))
                trial = draw(latent, lower)
                history.append(target.error(trial.achieved))
                loss = target.loss(trial.achieved)
                best_loss = target.loss(best.achieved)
                stalls = stalls + 1 if loss > STALLED * best_loss else 0
                if loss < best_loss:
                    best = trial
                bar.advance()
        return Outcome(trial, history)


def _left_the_valid_matrices(latent: Floats, step: int) -> str:
    return (
        f"plain step {step} gave a latent matrix that is not positive definite (smallest "
        f"eigenvalue {smallest_eigenvalue(latent):.3g}); update='safeguarded' avoids that"
    )
