"""The law of a one-parameter copula, in the terms of ``copulas/archimedean.py``.

Each column has a *term* t = phi(u). Given k columns whose terms add up to s, the next is at most
its u with the chance psi_k(s + t) / psi_k(s), where psi_k is the k-th derivative. Minus the
logarithm of that chance is its *hazard*, which keeps its digits in both tails.
"""

from __future__ import annotations

import abc
import functools
from typing import NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats
from ...marginals.interpolant import USUAL_SCORES, Map
from ...marginals.shifts import ScoreShift
from ...marginals.tabulated import tabulated
from ..logarithms import log_add, log_sum_exp
from .base import STEP, Remainder, ScoreLaw

SUM_RANGE = 16  # of log s over its spread, within which a derivative is interpolated
HAZARD_RANGE = 16  # of a hazard's logarithm, likewise

_falling_log_hazards = tabulated(lambda scores: -np.log(-special.log_ndtr(scores)), USUAL_SCORES)
_scores_of_falling = tabulated(lambda logs: special.ndtri_exp(-np.exp(-logs)), HAZARD_RANGE)


def hazards_of(scores: Floats) -> Floats:
    return np.exp(-_falling_log_hazards(scores))


def scores_of(hazards: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return _scores_of_falling(-np.log(hazards))


class Generator(abc.ABC):
    """The formulas of a family."""

    @abc.abstractmethod
    def _log_frailty(self, shared: Floats, theta: float) -> Floats:
        """Return log V from ``(2, n)`` normal scores."""

    @abc.abstractmethod
    def _log_phi(self, hazards: Floats, theta: float) -> Floats:
        """Return the logarithm of the generator at u, from -log u, which keeps a u near 1."""

    @abc.abstractmethod
    def _log_psi(self, log_s: Floats, theta: float) -> Floats:
        """Return the logarithm of psi(s), from that of s."""

    @abc.abstractmethod
    def _log_psi_derivative(self, log_s: Floats, theta: float, d: int) -> Floats:
        """Return the logarithm of the size of psi's d-th derivative."""

    def _hazards(self, log_t: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        """Return how much less that logarithm is at s + t than at s, for the k-th derivative."""
        raise ValueError(f"{self!r} has no Rosenblatt transform and no conditional laws here.")

    def _log_terms(self, hazards: Floats, log_s: Floats, theta: float, k: int) -> Floats:
        """Invert ``_hazards``: return log t."""
        return Generator._hazards(self, hazards, log_s, theta, k)


class Condition(NamedTuple):
    """So many columns are known, and their terms add up to exp(log_sum)."""

    columns: int = 0
    log_sum: float = -np.inf


class Terms:
    """One column's score and its term, under a family's generator and given what is ``known``."""

    def __init__(self, family: Generator, theta: float, known: Condition) -> None:
        self.family = family
        self.theta = theta
        self.known = known
        self._unit = max(theta, 1)  # log s spreads in proportion to theta
        self._falling_logs = tabulated(lambda scores: -self.exact_logs(scores), USUAL_SCORES)
        self._falling_scores = tabulated(self._exact_falling_scores, SUM_RANGE)
        self._derivative = functools.cache(self._tabulated_derivative)

    def exact_logs(self, scores: Floats) -> Floats:
        hazards = -special.log_ndtr(scores)
        k, log_s = self.known
        with np.errstate(divide="ignore"):
            if k == 0:
                return self.family._log_phi(hazards, self.theta)
            return self.family._log_terms(hazards, np.full(scores.size, log_s), self.theta, k)

    def hazards(self, log_t: Floats) -> Floats:
        k, log_s = self.known
        with np.errstate(over="ignore", divide="ignore"):
            if k == 0:
                return -self.family._log_psi(log_t, self.theta)
            return self.family._hazards(log_t, np.full(log_t.size, log_s), self.theta, k)

    def _exact_falling_scores(self, units: Floats) -> Floats:
        return -special.ndtri_exp(-self.hazards(self._unit * units))

    def _tabulated_derivative(self, k: int) -> Map:
        def exact(units: Floats) -> Floats:
            return -self.family._log_psi_derivative(self._unit * units, self.theta, k)

        return tabulated(exact, SUM_RANGE)

    def logs(self, scores: Floats) -> Floats:
        return -self._falling_logs(scores)

    def scores(self, log_t: Floats) -> Floats:
        return -self._falling_scores(log_t / self._unit)

    def log_joint(self, log_t: Floats, count: int) -> Floats:
        """Return the log density of the terms of so many more columns, from their sum."""
        k, log_s = self.known
        if k == 0:
            return -self._derivative(count)(log_t / self._unit)
        so_far = self.family._log_psi_derivative(np.array([log_s]), self.theta, k)
        return -self._derivative(k + count)(log_add(log_t, log_s) / self._unit) - so_far


class ArchimedeanLaw(ScoreLaw):
    """The generator sees each column times its sign. ``draw`` maps normals by way of a frailty."""

    def __init__(self, name: str, latent: float, terms: Terms, signs: Floats, draw: Map) -> None:
        super().__init__(name, len(signs), shared=0 if terms.known.columns else 2)
        self.latent = latent
        self.terms = terms
        self.signs = signs[:, np.newaxis]
        self._draw = draw

    def scores(self, normals: Floats) -> Floats:
        return self.from_normal(normals) if self.terms.known.columns else self._draw(normals)

    def from_normal(self, normals: Floats) -> Floats:
        terms = self.terms
        normals *= self.signs
        log_s, log_t = np.array(terms.known.log_sum), terms.logs(normals[0])
        for k, column in enumerate(normals[1:], terms.known.columns + 1):
            log_s = log_t if k == 1 else log_add(log_t, log_s)
            log_t = terms.family._log_terms(hazards_of(column), log_s, terms.theta, k)
            column[:] = terms.scores(log_t)
        normals *= self.signs
        return normals

    def jacobians(self, normals: Floats) -> Floats:
        """A column feels those before it only through their sum, so two slopes of each will do."""
        d, n = normals.shape
        slopes, of_sum = np.zeros((d, d, n)), np.zeros((d, n))  # in each normal
        moves = STEP * np.array([[-2], [-1], [1], [2]])
        weights = np.array([1, -8, 8, -1]) / (12 * STEP)  # of a difference of fourth order
        log_s = np.full(n, self.terms.known.log_sum)
        for k, column in enumerate(normals * self.signs):
            # The first row is unmoved. Four move the column's own normal, and four the sum.
            own = np.vstack([column, column + moves, *[column] * 4])
            sums = np.vstack([*[log_s] * 5, log_s + moves])
            unmoved, by_own, by_sum = np.split(self._next(k, own, sums), [1, 5], axis=1)
            slopes[k, :k], of_sum[:k] = (weights @ by_sum)[:, np.newaxis] * of_sum[:k]
            slopes[k, k], of_sum[k] = weights @ by_own
            log_s = unmoved[1, 0]
        return np.moveaxis(slopes, 2, 0) * (self.signs * self.signs.T)

    def _next(self, j: int, normals: Floats, log_s: Floats) -> Floats:
        """Return column j's scores and the logs of the sums with it, from those without it."""
        terms = self.terms
        flat, log_s = normals.ravel(), log_s.ravel()
        if j == 0:
            scores, log_t = flat, terms.logs(flat)
        else:
            k = terms.known.columns + j
            log_t = terms.family._log_terms(hazards_of(flat), log_s, terms.theta, k)
            scores = terms.scores(log_t)
        return np.reshape([scores, log_add(log_s, log_t)], (2, *normals.shape))

    def to_normal(self, scores: Floats) -> Floats:
        terms = self.terms
        normals = scores * self.signs
        log_s, log_t = np.array(terms.known.log_sum), terms.logs(normals[0])
        for k, column in enumerate(normals[1:], terms.known.columns + 1):
            log_s = log_t if k == 1 else log_add(log_t, log_s)
            log_t = terms.logs(column)
            column[:] = scores_of(terms.family._hazards(log_t, log_s, terms.theta, k))
        return normals * self.signs

    def log_densities(self, scores: Floats) -> Floats:
        log_t = self.terms.logs(scores * self.signs)
        apart = self.terms.log_joint(log_t, 1).sum(axis=0)
        return self.terms.log_joint(log_sum_exp(log_t), self.d) - apart

    def given(self, known: dict[int, float]) -> Remainder:
        before = self.terms.known
        signs = self.signs.ravel()
        log_t = self.terms.logs(signs[list(known)] * list(known.values()))
        log_sum = float(special.logsumexp(np.append(log_t, before.log_sum)))
        after = Condition(before.columns + len(known), log_sum)
        others = np.delete(signs, list(known)).tolist()
        shifts: list[tuple[float, ...]] = [
            (self.terms.theta, sign, *before, *after) for sign in others
        ]
        return Remainder(np.where(np.eye(len(others)), 1, self.latent), shifts, tuple(after))


def archimedean_shift(old: Terms, new: Terms, sign: float) -> ScoreShift:
    def log_ratio(before: Floats) -> Floats:
        log_t = old.logs(sign * before)
        return new.log_joint(log_t, 1) - old.log_joint(log_t, 1)

    return ScoreShift(
        before=lambda scores: sign * old.scores(new.logs(sign * scores)),
        after=lambda before: sign * new.scores(old.logs(sign * before)),
        log_ratio=log_ratio,
    )
