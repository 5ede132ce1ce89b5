"""The atoms of a marginal or of a column, as far as its ranks can tell."""

import functools
import hashlib
import weakref
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special

from .._arrays import Floats
from .._runtime.columns import columns_may_tie, runs_of, sorted_copy
from .._runtime.progress import tracked
from .base import Marginal
from .continuous import Continuous
from .discrete import Discrete, Empirical, WeightedData
from .equally_likely import cell_middles
from .profile import Profile, fit_panels, panel_nodes, probabilities
from .scores import bisect
from .tails.precision import FAR, SCORE_LIMIT

ATOM_GRID = 4096  # atoms that fall between its points move a rank correlation by less than 1e-6
ALL_BUT_ROUNDING = 1 - 1e-14
SMALL_ATOM = 1e-3  # in a column; all such together move Kendall's tau by less than this
# Up to these chances that two or three draws tie, a correlation moves by less than about 0.004.
HARMLESS_PAIRS = 5e-3
HARMLESS_TRIPLES = 1e-3
RANK_REACH = 10.0  # beyond this normal score, a rank is 0 or 1
LISTED_REACH = 5.0  # atoms that reach this score on both sides leave nothing that matters


@dataclass(frozen=True)
class Ties:
    """Atom k takes the normal scores from ``left[k]`` to ``right[k]``. They ascend."""

    left: Floats
    right: Floats

    @classmethod
    def none(cls) -> Self:
        return cls(np.empty(0), np.empty(0))

    @classmethod
    def of_marginal(cls, marginal: Marginal) -> Self:
        """Take a discrete law's atoms, or search a quantile function for flat stretches."""
        steps = marginal.steps
        if steps is not None:
            return cls(steps.edges[:-1].clip(-FAR), steps.edges[1:].clip(None, FAR))
        if isinstance(marginal, Continuous) and marginal.is_atomless:
            return cls.none()
        values = marginal.midpoints(ATOM_GRID)
        runs = runs_of(values)
        is_flat = runs.lengths > 1
        if not is_flat.any():
            return cls.none()
        starts = runs.starts[is_flat]
        stops = runs.stops[is_flat]
        atoms = values[starts]
        # Grid point k + 1 is the score of values[k].
        scores = special.ndtri(cell_middles(ATOM_GRID))
        grid = np.concatenate([[-SCORE_LIMIT], scores, [SCORE_LIMIT]])
        begin = bisect(lambda z: marginal.at_scores(z) >= atoms, grid[starts], grid[starts + 1])
        end = bisect(lambda z: marginal.at_scores(z) > atoms, grid[stops], grid[stops + 1])
        return cls(begin.high, end.low)

    @classmethod
    def of_column(cls, ascending: Floats) -> Self:
        n = ascending.size
        runs = runs_of(ascending)
        is_atom = runs.lengths > max(1, SMALL_ATOM * n)
        left = special.ndtri(runs.starts[is_atom] / n).clip(min=-FAR)
        right = special.ndtri(runs.stops[is_atom] / n).clip(max=FAR)
        return cls(left, right)

    @property
    def are_absent(self) -> bool:
        return self.left.size == 0

    @property
    def key(self) -> bytes:
        """What equal ties have in common."""
        return hashlib.sha256(self.left.tobytes() + self.right.tobytes()).digest()

    @functools.cached_property
    def masses(self) -> Floats:
        return probabilities(self.left, self.right)

    @functools.cached_property
    def chance(self) -> float:
        """The probability that two draws tie."""
        return float(np.square(self.masses).sum())

    @property
    def is_constant(self) -> bool:
        return not self.are_absent and bool(self.masses.max() > ALL_BUT_ROUNDING)

    def matter_to(self, kind: str) -> bool:
        """Tell whether they move a correlation of this kind enough to be allowed for."""
        if self.are_absent:
            return False
        if kind == "kendall":
            return self.chance > HARMLESS_PAIRS
        return bool((self.masses**3).sum() > HARMLESS_TRIPLES)

    def if_they_matter(self, kind: str) -> "Ties":
        """Return these ties, or none if they are slight or leave no ranks at all."""
        return self if self.matter_to(kind) and not self.is_constant else NO_TIES

    def mirrored(self) -> "Ties":
        """Return the ties of the negated risk."""
        return Ties(-self.right[::-1], -self.left[::-1])

    def mid_ranks(self, below: Floats) -> Floats:
        """Return probabilities, with each one that falls in an atom moved to its middle."""
        if self.are_absent:
            return below
        starts = special.ndtr(self.left)
        stops = special.ndtr(self.right)
        atom = starts.searchsorted(below, "right") - 1
        is_inside = (atom >= 0) & (below < stops[atom])
        return np.where(is_inside, (starts[atom] + stops[atom]) / 2, below)

    def rank_profile(self) -> Profile:
        """Return the standardised profile of the mid-rank."""
        left = self.left
        right = self.right
        middles = (special.ndtr(left) + special.ndtr(right)) / 2
        is_all_atoms = (
            not self.are_absent
            and (left[1:] == right[:-1]).all()
            and min(-left[0], right[-1]) > LISTED_REACH
        )
        if is_all_atoms:
            return Profile(np.append(left, right[-1]), middles[:, np.newaxis]).standardized()
        whole_scores = np.arange(-RANK_REACH, RANK_REACH + 1)
        atom_ends = np.append(left.clip(min=-RANK_REACH), right.clip(max=RANK_REACH))
        edges = np.union1d(whole_scores, atom_ends)
        values = special.ndtr(panel_nodes(edges[:-1], edges[1:]))
        atom = left.searchsorted(edges[:-1], "right") - 1
        atom_stops = np.append(right, -np.inf)  # the last serves the panels before any atom
        is_inside = edges[1:] <= atom_stops[atom]
        values[is_inside] = middles[atom[is_inside], np.newaxis]
        return Profile(edges, fit_panels(values)).standardized()


_FOUND: "weakref.WeakKeyDictionary[Marginal, Ties]" = weakref.WeakKeyDictionary()


def ties_of(marginal: Marginal) -> Ties:
    """Return a marginal's ties, which are searched for only once."""
    if marginal not in _FOUND:
        _FOUND[marginal] = Ties.of_marginal(marginal)
    return _FOUND[marginal]


def coarse_ties_of(marginal: Marginal) -> Ties:
    """Do as ``ties_of``, but of data take only the values that many rows share."""
    if isinstance(marginal, Empirical):
        return Ties.of_column(marginal.values)
    ties = ties_of(marginal)
    if not isinstance(marginal, WeightedData):
        return ties
    is_large = ties.masses > SMALL_ATOM
    return Ties(ties.left[is_large], ties.right[is_large])


def has_atoms(marginal: Marginal) -> bool:
    return isinstance(marginal, Discrete) or not ties_of(marginal).are_absent


def distinct_ties(ties: list[Ties]) -> tuple[list[Ties], list[int]]:
    """Return each kind once, and each one's place among those. Data of one length are all alike."""
    places: dict[bytes, int] = {}
    index = [places.setdefault(each.key, len(places)) for each in ties]
    return list(dict(zip(index, ties, strict=True)).values()), index


def is_constant(marginal: Marginal) -> bool:
    if isinstance(marginal, Empirical):
        return bool(marginal.values[0] == marginal.values[-1])
    return ties_of(marginal).is_constant


def ties_of_marginals(marginals: list[Marginal]) -> list[Ties]:
    """Return each marginal's ties, or refuse one that is constant and so has no ranks."""
    for marginal in marginals:
        if is_constant(marginal):
            raise marginal.constant_error()
    return [ties_of(marginal) for marginal in tracked(marginals, "ties")]


def ties_of_columns(columns: Floats) -> list[Ties]:
    """Return the ties of ``(d, n)`` columns, which stay as they are."""
    if not columns_may_tie(columns):
        return [NO_TIES] * len(columns)
    return [Ties.of_column(column) for column in sorted_copy(columns)]


NO_TIES = Ties.none()
