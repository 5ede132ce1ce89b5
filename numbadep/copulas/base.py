"""What a family of copulas must answer. Code outside this folder asks nothing else of one.

The members start with an underscore because they serve the whole package, and not its users.
"""

from __future__ import annotations

import abc
import enum
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._input.labels import Labels
from .._runtime.linalg import correlations_of
from .._storage import public
from ..marginals.continuous import Continuous, Functions
from ..marginals.interpolant import score_map
from ..marginals.shifts import ScoreShift, normal_shift
from .laws.base import ScoreLaw
from .likelihood import Corners, Density, Ranks
from .reference import Reference, Shuffled

PairSampler = Callable[[float], tuple[Floats, Floats]]


class Task(enum.Enum):
    """What not every family can do."""

    MATCH = enum.auto()  # have each pair adjusted by itself
    OTHER_SCORES = enum.auto()  # take scores that are not normal
    RANK_TARGET = enum.auto()  # deliver a Spearman or Kendall correlation
    FORMULA = enum.auto()  # convert correlations without knowing the columns
    LATENT = enum.auto()  # take a corr, and show its latent matrix
    SLOPES = enum.auto()  # give the slope of capital in its correlations


class Coefficients(NamedTuple):
    """Coefficients of tail dependence."""

    lower: Floats
    upper: Floats


class RhoTable(NamedTuple):
    """Spearman's rho at some ascending latent values, beside that of the Gaussian copula."""

    gaussian: Floats
    actual: Floats


@public
class Copula(abc.ABC):
    """The shape of a dependence. Its strength comes from the ``corr`` that is given with it.

    This is the base of all the families. Use it in annotations and ``isinstance``.

    See Also
    --------
    Gaussian, StudentT, Gumbel, fit_copula

    Examples
    --------
    >>> import numbadep as nd
    >>> isinstance(nd.Gumbel(), nd.Copula)
    True
    """

    _has_one_parameter = False  # so that all pairs are alike
    _has_normal_scores = False  # so that series give its correlations, whatever the marginals
    _shared_scores = 1  # normal numbers that a row needs, beside one for each column

    # What it cannot do

    @property
    def _refusals(self) -> Mapping[Task, str]:
        """For each task that it cannot do, the reason and the way out."""
        return {}

    def _can(self, task: Task) -> bool:
        return task not in self._refusals

    def _check_can(self, task: Task) -> None:
        if not self._can(task):
            raise ValueError(self._refusals[task])

    @property
    def _is_even(self) -> bool:
        """Whether its columns are alike and unskewed, so that formulas give rank correlations."""
        return self._can(Task.FORMULA) and self._can(Task.RANK_TARGET)

    def _least_latent(self, d: int) -> float:
        """Return the least latent value that all pairs of ``d`` columns can have at once."""
        return -1 / max(d - 1, 1)

    def _check_sign(self, least: float, d: int) -> None:  # noqa: B027 (most refuse nothing)
        """Refuse a negative correlation, if the family has none."""

    def _check_not_parameter(self, corr: object) -> None:  # noqa: B027
        """Refuse a ``corr``, as the user gave it, that can only be the family's own parameter."""

    def _check_matrix(self, corr: Floats, labels: Labels) -> None:  # noqa: B027
        """Refuse a matrix that the family cannot give, though it is valid."""

    def _for_columns(self, d: int, labels: Labels) -> Copula:
        """Return the copula with its parameters in the order of these columns."""
        return self

    # Converting

    @abc.abstractmethod
    def _rho_table(self, d: int) -> RhoTable: ...

    def _tau_of(self, parameter: float) -> float:
        """Return Kendall's tau for a value of the one parameter."""
        raise NotImplementedError

    def _parameter_of(self, tau: float) -> float:
        """Invert ``_tau_of``."""
        raise NotImplementedError

    def _tail_coefficients(self, latent: Floats, first: Integers, second: Integers) -> Coefficients:
        """Return those of the pairs of columns ``first`` and ``second``, shaped like ``latent``."""
        raise ValueError(f"{self!r} has no formula for its tail dependence.")

    # Drawing

    @abc.abstractmethod
    def _shuffled_reference(
        self, shape: tuple[int, int], shuffle: Callable[[], Shuffled], rng: np.random.Generator
    ) -> Reference:
        """Return a reference for Iman-Conover, perhaps from the scores that ``shuffle`` gives."""

    def _row_factors(self) -> Callable[[Floats], Floats] | None:
        """If one factor scales each row of a Gaussian reference, return its map from a score."""
        return None

    @abc.abstractmethod
    def _drawn_reference(self, d: int, n: int, sampler: str, rng: np.random.Generator) -> Reference:
        """Return independent rows. For a Latin hypercube, only their ranks need be right."""

    @abc.abstractmethod
    def _pair_sampler(self, scores: Floats, d: int, rng: np.random.Generator) -> PairSampler:
        """Return the map from a latent value to a sample of two of ``d`` columns.

        ``scores`` holds two rows, and then the shared ones. Each of the pair comes as ``(k, n)``,
        with a row for each of the ``_variants``. One that has not changed is the same object.
        """

    def _latent_of(self, scores: Floats) -> Floats:
        """Return the latent matrix that suits columns with these normal scores."""
        return correlations_of(scores.copy())

    def _condition_on(
        self, scores: Floats, own: Floats, independent: Floats, rng: np.random.Generator
    ) -> None:
        """Make uncorrelated scores the copula's own, given the normal ``scores`` of some columns.

        Those have the correlations ``own``, and the first rows of ``independent`` come from them.
        """
        raise ValueError(
            f"Under {self!r}, only one column or group can be fixed. Use the Gaussian copula or a "
            "StudentT with one df, or make the fixed columns one group, Hierarchy(columns, None), "
            "in reorder_hierarchy."
        )

    def _variants(self, d: int) -> list[int]:
        """Number the columns from 0, alike where the copula treats them alike."""
        return [0] * d

    # As a joint law

    @abc.abstractmethod
    def _score_law(
        self, latent: Floats, lower: Floats, condition: tuple[Any, ...] = ()
    ) -> ScoreLaw:
        """Return the law of two or more scores. A ``condition`` comes from a law's ``given``."""

    def _after(self, known: int) -> Copula:
        """Return the family of the other columns, once so many are known."""
        return self

    def _shift(self, *numbers: Any) -> ScoreShift:
        """Return what a law's ``given`` does to one score, from the numbers that it gave."""
        return normal_shift(*numbers)

    # Fitting

    def _density(self, ranks: Ranks) -> Density:
        raise self._has_no_likelihood()

    def _pair_cdf(self, corners: Corners) -> Callable[[Floats], Floats]:
        """Return the map from each pair's latent value to the probability below each corner."""
        raise self._has_no_likelihood()

    def _has_no_likelihood(self) -> ValueError:
        return ValueError(f"{self!r} cannot be fitted. Leave out family to try those that can.")


def gammas_at(scores: Floats, shape: float) -> Floats:
    """Return the gamma variables that have these normal scores. Several families mix by one."""
    ppf = partial(special.gammaincinv, shape)
    isf = partial(special.gammainccinv, shape)
    to_gammas = score_map(Continuous("gamma", Functions(ppf, isf)), scores.size)
    return to_gammas(scores)
