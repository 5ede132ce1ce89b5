"""Adjusting a latent matrix until a sample on fixed random numbers has the target correlation."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Self, TypeVar

import numpy as np

from .._input.labels import Labels
from .._input.options import as_count, as_number, check_choice
from .._kernels.compiler import Floats
from .._runtime.progress import Progress
from ..correlation.attainable import Range, refuse_unattainable
from ..correlation.completion import roughly_completed
from ..correlation.matrix import factor, factor_or_none, indefinite, read_correlation
from ..correlation.nearest import FLOOR, read_weights, repair

State = TypeVar("State")


@dataclass(frozen=True)
class Target:
    """A correlation matrix to hit. Free entries have weight zero."""

    matrix: Floats
    weights: Floats  # at most 1, and zero on the diagonal
    norm: str
    tol: float

    @classmethod
    def checked(
        cls, corr: Any, d: int, labels: Labels, weights: Any, norm: str, tol: float
    ) -> Self:
        check_choice(norm, "norm", ("frobenius", "max"))
        matrix, _ = read_correlation(corr, d, labels, free=True)
        weights = read_weights(weights, matrix, labels)
        np.fill_diagonal(weights, 0)
        weights /= weights.max() or 1
        return cls(np.nan_to_num(matrix), weights, norm, as_number(tol, "tol"))

    def refuse_impossible(self, ends: Range, labels: Labels) -> None:
        """Refuse a pair outside its range, and a complete matrix that is indefinite."""
        refuse_unattainable(np.where(self.weights > 0, self.matrix, np.nan), ends, labels)
        d = len(self.matrix)
        if np.count_nonzero(self.weights) == d * (d - 1) and factor_or_none(self.matrix) is None:
            raise indefinite(self.matrix)

    def valid_start(self, latent: Floats) -> Floats:
        """Return a valid matrix near ``latent``, with natural values in the free entries."""
        free = (self.weights == 0) & ~np.eye(len(latent), dtype=bool)
        if free.any():
            latent = roughly_completed(self.made_valid(latent), free)
        return self.made_valid(latent)

    def made_valid(self, latent: Floats) -> Floats:
        if factor_or_none(latent) is not None:
            return latent
        return repair(latent, self.weights, floor=FLOOR).matrix

    def misses(self, achieved: Floats) -> Floats:
        return np.where(self.weights > 0, achieved - self.matrix, 0)

    def error(self, achieved: Floats) -> float:
        misses = np.abs(self.misses(achieved))
        return float(misses.max() if self.norm == "max" else np.sqrt(np.square(misses).sum()))

    def loss(self, achieved: Floats) -> float:
        """Return what decides between two samples, which is where the weights count."""
        return float(np.sqrt(np.square(self.weights * self.misses(achieved)).sum()))


@dataclass(frozen=True)
class Trial(Generic[State]):
    latent: Floats
    achieved: Floats
    state: State  # whatever rebuilds the sample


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
        lower, self._upper = ends[0].clip(-1, -1e-12), ends[1].clip(1e-12, 1)
        bend = np.log(-self._upper / lower)
        self._bend = np.where(np.abs(bend) < 1e-9, 1e-9, bend)
        self._target, self._slopes, self._damping = target, np.ones_like(bend), 1.0
        self._last: Trial[Any] | None = None

    def _curve(self, latent: Floats) -> Floats:
        return self._upper * np.expm1(self._bend * latent) / np.expm1(self._bend)

    def _latent(self, heights: Floats) -> Floats:
        growth = (heights / self._upper * np.expm1(self._bend)).clip(-1 + 1e-16)
        latent = (np.log1p(growth) / self._bend).clip(-1, 1)
        latent = np.where(np.abs(latent) > 1 - 1e-12, np.sign(latent), latent)
        np.fill_diagonal(latent, 1)
        return latent

    def first(self) -> Floats:
        return self._target.valid_start(self._latent(self._target.matrix))

    def after(self, trial: Trial[Any]) -> Floats:
        if self._last is not None:
            run = self._curve(trial.latent) - self._curve(self._last.latent)
            rise = trial.achieved - self._last.achieved
            # An entry that hardly moved shows its neighbours' effect rather than its own slope.
            telling = (np.abs(run) > 0.2 * np.abs(run).max()) & (run * rise > 0)
            self._slopes[telling] = (rise[telling] / run[telling]).clip(0.05, 50)
            worse = self._target.loss(trial.achieved) > self._target.loss(self._last.achieved)
            self._damping = max(self._damping / 2, 0.25) if worse else min(self._damping * 2, 1)
        self._last = trial
        step = self._damping * self._target.misses(trial.achieved) / self._slopes
        return self._target.made_valid(self._latent(self._curve(trial.latent) - step))


@dataclass(frozen=True)
class Adjustment:
    """How to iterate."""

    update: str
    max_iter: int
    progress: bool | None

    @classmethod
    def checked(cls, update: str, max_iter: int, progress: bool | None) -> Self:
        check_choice(update, "update", ("safeguarded", "plain"))
        return cls(update, as_count(max_iter, "max_iter", 0), progress)

    def run(
        self,
        draw: Callable[[Floats, Floats], tuple[Floats, State]],
        target: Target,
        ends: Range,
        hand_over: float | None = None,
    ) -> tuple[Trial[State], list[float], str]:
        """Return the best trial, the error of each, and why it stopped if that was short of tol.

        ``draw(latent, lower)`` gives a sample's correlation and state. If swaps are to follow,
        it stops at the error ``hand_over``, or as soon as it slows down.
        """
        rule = _PlainStep(target) if self.update == "plain" else _SafeguardedStep(target, ends)
        patience = 2 if hand_over else 10 if self.update == "safeguarded" else np.inf
        latent, history, stalls = rule.first(), [], 0
        best = trial = Trial(latent, *draw(latent, factor(latent)))
        with Progress(self.progress, "adjusting") as bar:
            while True:
                history.append(target.error(trial.achieved))
                if history[-1] <= max(target.tol, hand_over or 0):
                    return trial, history, ""
                if len(history) > self.max_iter:
                    return best, history, f"max_iter={self.max_iter} was reached"
                if stalls >= patience:
                    return best, history, "the adjustment stopped gaining"
                latent = rule.after(trial)
                lower = factor_or_none(latent)
                if lower is None:
                    return best, history, _left_the_valid_matrices(latent, len(history))
                trial = Trial(latent, *draw(latent, lower))
                loss, best_loss = target.loss(trial.achieved), target.loss(best.achieved)
                stalls = stalls + 1 if loss > 0.9 * best_loss else 0
                best = trial if loss < best_loss else best
                bar.advance()


def _left_the_valid_matrices(latent: Floats, step: int) -> str:
    return (
        f"plain step {step} gave a latent matrix that is not positive definite (smallest "
        f"eigenvalue {np.linalg.eigvalsh(latent)[0]:.3g}); update='safeguarded' avoids that"
    )
