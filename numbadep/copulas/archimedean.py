"""What the one-parameter copulas share.

Each has the distribution function ``psi(phi(u_1) + ... + phi(u_d))``, where the *generator* phi is
the inverse of psi, and psi is the Laplace transform of a *frailty* V. A row is ``psi(E_j / V)`` for
independent exponentials E_j, as Marshall and Olkin (1988) showed. Strong dependence takes V and phi
far beyond the range of a float, so all of it is done in logarithms.
"""

import abc
import functools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._errors import CorrelationError
from .._input.arrays import as_floats
from .._input.labels import Labels
from .._input.libraries import is_flag
from .._input.matrices import is_one_number
from .._kernels.columns.linalg import NOISE
from .._runtime.draws import gumbel_columns, normal_columns, shuffled_copies
from ..marginals.equally_likely import cell_middles
from ..marginals.interpolant import USUAL_SCORES, Map, interpolated
from ..marginals.shifts import ScoreShift
from .base import Coefficients, Copula, PairSampler, RhoTable, Task
from .laws.archimedean import ArchimedeanLaw, Condition, Generator, Terms, archimedean_shift
from .laws.base import ScoreLaw
from .laws.normal import NormalLaw
from .likelihood import Corners, Density, Ranks
from .reference import Reference, Shuffled, independent_scores

INDEPENDENT = 1e-7  # a Kendall's tau so near to 0 or 1 is taken to be that
SAME_ENTRY = 1e-9  # rounding, in a matrix that is meant to be even
RATIO_RANGE = 16  # of log(V / E) over its spread, within which its map is interpolated
NODES = 48  # in each direction, for Spearman's rho
TAU_STEPS = 256  # at which that is tabulated, to about 1e-5


def tau_of(latent: float) -> float:
    return 2 / math.pi * math.asin(latent)


def quick_map(exact: Map, calls: int) -> Map:
    """Return a quick version of an increasing function of a normal score."""
    return interpolated(exact, USUAL_SCORES, calls, spread=1)


@functools.lru_cache(maxsize=16)
def gumbel_map(calls: int) -> Map:
    """Return the increasing map from a normal score to minus the logarithm of an exponential."""
    return quick_map(lambda scores: -np.log(-special.log_ndtr(scores)), calls)


def _gumbels_to_scores(gumbels: Floats) -> Floats:
    return special.ndtri_exp(-np.exp(-gumbels))


def _as_gumbels(scores: Floats) -> Floats:
    """Apply ``gumbel_map`` to ``(d, n)`` normal scores, in place."""
    to_gumbels = gumbel_map(scores.size)
    for column in scores:
        column[:] = to_gumbels(column)
    return scores


class Archimedean(Generator, Copula):
    """A copula with one parameter, theta, under which all pairs are alike.

    A family fills in the abstract methods here, and those of ``Generator``.
    """

    flip: bool = False
    _has_one_parameter = True
    _shared_scores = 2
    _least_theta: float  # which gives independence
    _has_negative_pairs = False  # whether the family goes on below it, with one column mirrored

    def __post_init__(self) -> None:
        if not is_flag(self.flip):
            raise TypeError(
                f"flip must be True or False; got {self.flip!r}. The strength is the sampler's "
                "corr: pass theta there, with kind='parameter'."
            )

    @abc.abstractmethod
    def _theta(self, tau: float) -> float:
        """Return the parameter for a Kendall's tau between 0 and 1."""

    @abc.abstractmethod
    def _tau(self, theta: float) -> float:
        """Invert ``_theta``."""

    def _tails(self, thetas: Floats) -> Coefficients:
        """Return the coefficients of tail dependence, for positive parameters and no flip."""
        return super()._tail_coefficients(thetas, np.array(0), np.array(1))

    def _tail_coefficients(self, latent: Floats, first: Integers, second: Integers) -> Coefficients:
        taus = 2 / np.pi * np.arcsin(latent.clip(min=0))
        with np.errstate(divide="ignore"):
            tails = self._tails(np.vectorize(self._parameter_of, otypes=[float])(taus))
        lower, upper = (np.where(latent == 1, 1, each) for each in tails)
        return Coefficients(upper, lower) if self.flip else Coefficients(lower, upper)

    @property
    def _refusals(self) -> Mapping[Task, str]:
        return {
            Task.MATCH: f"{type(self).__name__} has one parameter, so it cannot match each pair "
            "exactly. Give a rank correlation to iman_conover or sample_copula, or match with "
            "StudentT(df).",
            Task.OTHER_SCORES: f"{self!r} fixes the whole dependence, so leave out scores.",
        }

    def _least_latent(self, d: int) -> float:
        return -1.0 if self._has_negative_pairs and d == 2 else 0.0

    def _check_sign(self, least: float, d: int) -> None:
        if least < self._least_latent(d):
            raise CorrelationError(
                f"{type(self).__name__} has no negative dependence between {d} columns. Use "
                "Frank() for two columns, or else the Gaussian copula or StudentT(df)."
            )

    def _check_not_parameter(self, corr: object) -> None:
        if corr is None or not is_one_number(corr):
            return
        theta = float(as_floats(corr, "corr"))
        size = abs(theta) if self._has_negative_pairs else theta
        if 1 + NOISE < size < np.inf:
            raise CorrelationError(
                f"corr is {theta:g}, but a correlation lies in [-1, 1]. If it is the copula's "
                "theta, pass kind='parameter' (in convert_correlation, source='parameter')."
            )

    def _check_matrix(self, corr: Floats, labels: Labels) -> None:
        rows, columns = np.triu_indices(len(corr), 1)
        entries = corr[rows, columns]
        if entries.size == 0:
            return
        if np.ptp(entries) > SAME_ENTRY:
            low, high = (
                f"corr[{labels.of_pair(rows[k], columns[k])}] is {entries[k]:g}"
                for k in (entries.argmin(), entries.argmax())
            )
            raise CorrelationError(
                f"{type(self).__name__} has one parameter, so all pairs need one correlation, but "
                f"{low} and {high}. Join each group of columns with its own number, and then the "
                "groups with reorder_blocks. StudentT(df) takes a whole matrix."
            )
        self._check_sign(entries[0], len(corr))

    def _rho_table(self, d: int) -> RhoTable:
        return _tabulated_rho(self)

    def _spearman(self, tau: float) -> float:
        """Integrate the distribution function below the diagonal, along which it bends sharply."""
        theta = self._theta(tau)
        nodes, weights = special.roots_sh_legendre(NODES)
        u = nodes[:, np.newaxis]
        log_s = np.logaddexp(*(self._log_phi(-np.log(each), theta) for each in (u, u * nodes)))
        half = weights @ (u * np.exp(self._log_psi(log_s, theta))) @ weights
        return float(12 * (2 * half) - 3)

    def _tau_of(self, parameter: float) -> float:
        if not self._has_negative_pairs and parameter < self._least_theta:
            raise ValueError(
                f"{type(self).__name__}'s parameter must be at least {self._least_theta:g}; got "
                f"{parameter:g}."
            )
        return math.copysign(self._tau(abs(parameter)), parameter)

    def _parameter_of(self, tau: float) -> float:
        size = math.inf if abs(tau) == 1 else self._theta(abs(tau))
        return -size if tau < 0 else size

    def _shuffled_reference(
        self, shape: tuple[int, int], shuffle: Callable[[], Shuffled], rng: np.random.Generator
    ) -> Reference:
        d, n = shape
        own = shuffled_copies(-np.log(-np.log(cell_middles(n))), d, rng)
        shared = normal_columns(self._shared_scores, n, rng)
        return _FrailtyReference(own, copula=self, shared=shared, as_scores=False)

    def _drawn_reference(self, d: int, n: int, sampler: str, rng: np.random.Generator) -> Reference:
        if sampler == "sobol":
            scores = independent_scores(sampler, self._shared_scores + d, n, rng)
            shared = scores[: self._shared_scores]
            own = _as_gumbels(scores[self._shared_scores :])
        else:
            shared = normal_columns(self._shared_scores, n, rng)
            own = gumbel_columns(d, n, rng)
        return _FrailtyReference(own, copula=self, shared=shared, as_scores=sampler != "lhs")

    def _pair_sampler(self, scores: Floats, d: int, rng: np.random.Generator) -> PairSampler:
        own = _as_gumbels(scores[:2].copy())

        def pair_at(latent: float) -> tuple[Floats, Floats]:
            pair = self._join(own, scores[2:], latent, np.empty_like(own))
            return pair[:1], pair[1:]

        return pair_at

    def _join(
        self, own: Floats, shared: Floats, latent: float, out: Floats, as_scores: bool = False
    ) -> Floats:
        """Fill ``out`` with rows that have the copula's ranks, or are its normal scores.

        ``own`` holds each column's ``-log(E)``, and ``shared`` the frailty's normal scores. A
        negative ``latent`` mirrors the second column.
        """
        tau = abs(tau_of(latent))
        to_scores: Map = _gumbels_to_scores
        if tau < INDEPENDENT:
            out[:] = own
        elif tau > 1 - INDEPENDENT:
            out[:] = own[0]
        else:
            theta = self._theta(tau)
            np.add(own, self._log_frailty(shared, theta), out=out)
            if as_scores:
                to_scores = self._ratios_to_scores(theta, own.size)
        if as_scores:
            for column in out:
                column[:] = to_scores(column)
        if latent < 0:
            out[1] *= -1
        if self.flip:
            out *= -1
        return out

    def _ratios_to_scores(self, theta: float, calls: int) -> Map:
        """Return the map from ``log(V / E)`` to its normal score."""
        unit = max(theta, 1)  # log V spreads in proportion to theta

        def exact(ratios: Floats) -> Floats:
            with np.errstate(over="ignore", divide="ignore"):
                return special.ndtri_exp(self._log_psi(-unit * ratios, theta))

        quick = interpolated(exact, RATIO_RANGE, calls, spread=1)
        return lambda ratios: quick(ratios / unit)

    def _score_law(
        self, latent: Floats, lower: Floats, condition: tuple[Any, ...] = ()
    ) -> ScoreLaw:
        d, value = len(latent), float(latent[0, -1])
        tau = abs(tau_of(value))
        if not INDEPENDENT <= tau <= 1 - INDEPENDENT:
            return NormalLaw(latent, lower)
        signs = np.full(d, -1.0 if self.flip else 1.0)
        signs[1] *= np.sign(value)

        def draw(normals: Floats) -> Floats:
            own = _as_gumbels(normals[:d])
            return self._join(own, normals[d:], value, own, as_scores=True)

        terms = Terms(self, self._theta(tau), Condition(*condition))
        return ArchimedeanLaw(repr(self), value, terms, signs, draw)

    def _shift(self, *numbers: Any) -> ScoreShift:
        theta, sign, *known = numbers
        old, new = (Terms(self, theta, Condition(*each)) for each in (known[:2], known[2:]))
        return archimedean_shift(old, new, sign)

    def _density(self, ranks: Ranks) -> Density:
        return _Density(self, ranks)

    def _log_density(self, ranks: Ranks, theta: float) -> Floats:
        """Return each row's, with no flip. A family may have a form in which terms cancel."""
        log_t = self._log_phi(ranks.hazards, theta)
        outer = self._log_psi_derivative(ranks.log_sums(log_t), theta, len(ranks.places))
        return outer - ranks.sums(self._log_psi_derivative(log_t, theta, 1))

    def _pair_cdf(self, corners: Corners) -> Callable[[Floats], Floats]:
        u = corners.levels[corners.first]
        v = corners.levels[corners.second]
        first_levels = 1 - corners.levels if self.flip else corners.levels  # for the generator

        def cdf(latent: Floats) -> Floats:
            theta = self._theta_at(latent[0])
            is_mirrored = latent[0] < 0
            second_levels = 1 - first_levels if is_mirrored else first_levels
            log_s = np.logaddexp(
                self._log_phi(-np.log(first_levels), theta)[corners.first],
                self._log_phi(-np.log(second_levels), theta)[corners.second],
            )
            below = np.exp(self._log_psi(log_s, theta))
            if self.flip:
                below += u - (v if is_mirrored else 1 - v)
            return u - below if is_mirrored else below

        return cdf

    def _theta_at(self, latent: float) -> float:
        """At independence itself, the formulas break down."""
        return self._theta(max(abs(tau_of(latent)), INDEPENDENT))


@functools.lru_cache(maxsize=16)
def _tabulated_rho(copula: Archimedean) -> RhoTable:
    """Tabulate Spearman's rho against that of the Gaussian copula with the same tau."""
    taus = np.linspace(0, 1, TAU_STEPS + 1)[1:-1]
    gaussian = 6 / np.pi * np.arcsin(np.sin(np.pi / 2 * taus) / 2)
    return RhoTable(np.array([0, *gaussian, 1]), np.array([0, *map(copula._spearman, taus), 1]))


@dataclass(frozen=True, kw_only=True)
class _FrailtyReference(Reference):
    """Its ``independent`` numbers have Gumbel's law."""

    copula: Archimedean
    shared: Floats  # (2, n): the normal scores of each row's frailty
    as_scores: bool  # whether the result must be normal, or only have the right ranks

    def correlated(self, latent: Floats, lower: Floats, out: Floats) -> Floats:
        of_every_pair = latent[0, -1]
        return self.copula._join(self.independent, self.shared, of_every_pair, out, self.as_scores)


class _Density(Density):
    def __init__(self, copula: Archimedean, ranks: Ranks) -> None:
        self._copula = copula
        self._ranks = replace(ranks, levels=1 - ranks.levels) if copula.flip else ranks

    @functools.cached_property
    def _mirrored(self) -> Ranks:
        """The second column gets levels of its own."""
        levels = self._ranks.levels
        places = self._ranks.places + np.array([[0], [levels.size]])
        return Ranks(np.append(levels, 1 - levels), places)

    def logs(self, latent: float | Floats) -> Floats:
        ranks = self._mirrored if latent < 0 else self._ranks
        return self._copula._log_density(ranks, self._copula._theta_at(float(latent)))
