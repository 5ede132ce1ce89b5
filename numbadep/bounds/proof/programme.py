"""All couplings of some points, as a linear programme with an unknown for each possible row.

It has an equation for each point, and one for each constrained pair. Like risks share theirs, as a
pool does its cells. Like risks of two points are one *slot*, whose *state* is how many are at the
rarer point. Any other risk is a slot of its own, whose state is its point.

Each feature is measured from the commonest point, whose own equation is left out. That changes no
solution, and keeps the rows of a book of loans sparse.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Flags, Floats, Integers
from ..._kernels.bounds.pricing import Costs, States
from ...marginals.profile import normal_rule
from ...marginals.tails.precision import FAR
from .cells import AtomCells, Cells
from .constraints import MOMENT_ROUNDING
from .coupling import Coupling, Pool
from .features import Feature, Values
from .problem import Problem

TOTAL, TAIL = range(2)  # the first equations: of all the rows, and of those in the tail of an ES
ENDLESS = 1e150  # stands for an infinite value
LARGEST_SUM = 1e130  # beside which that still does


class SupportPoints(NamedTuple):
    """A risk as the few points that a linear programme can hold.

    For a discrete law those are its atoms. Any other is cut into cells, in one of two ways:

    - **Inner.** Each cell is a point with its mean and its safe end. Their couplings are real ones.
    - **Outer.** Each cell is spread to its two ends, which keeps its mean and so every covariance,
      and is counted at its best. Every real coupling gives one of those, with no lower a merit.
    """

    cells: Integers  # that each belongs to
    masses: Floats
    values: Floats  # for the figure
    features: Floats  # standardised, for the correlations
    deviations: Floats  # from the mean, for the variance
    unseen: float = 0.0  # the standard deviation of what the features leave out, in the end cells
    unseen_excess: float = 0.0  # the mean by which the risk exceeds the values, in the top cell


def inner_points(cells: Cells, problem: Problem) -> SupportPoints:
    values = problem.figure.inner_values(cells)
    if np.isinf(values[0]):  # make it merely low, so that sums can be undone in a search
        values = np.append(cells.centres[0], values[1:])
    constraints = problem.constraints
    features = np.zeros(cells.count) if constraints is None else constraints.feature_means(cells)
    deviations = np.zeros(cells.count)
    if constraints is not None and constraints.max_std < math.inf:
        own = constraints.values[cells.tail.marginal]
        deviations = own.means(cells) * own.std
    return SupportPoints(np.arange(cells.count), cells.masses, values, features, deviations)


def outer_points(cells: Cells, problem: Problem) -> SupportPoints:
    if isinstance(cells, AtomCells):
        return inner_points(cells, problem)
    assert problem.constraints is not None
    feature = problem.constraints.features[cells.tail.marginal]
    means = feature.means(cells)
    low, high = feature.ends(cells)
    is_spread = np.isfinite(high - low) & (low < high)  # a cell without an end stays at its mean
    at_high = np.zeros(cells.count)
    at_high[is_spread] = ((means - low)[is_spread] / (high - low)[is_spread]).clip(0, 1)
    spread = np.flatnonzero(is_spread)
    numbers = np.append(np.arange(cells.count), spread)
    order = np.argsort(numbers, kind="stable")
    masses = np.append(cells.masses * (1 - at_high), (cells.masses * at_high)[spread])
    features = np.append(np.where(is_spread, low, means), high[spread])[order]
    values, unseen_excess = problem.figure.outer_values(cells)
    return SupportPoints(
        cells=numbers[order],
        masses=masses[order],
        values=values[numbers[order]],
        features=features,
        deviations=features * feature.std,  # they are used only if the features are the values
        unseen=_unseen(cells, feature, means),
        unseen_excess=unseen_excess,
    )


def _unseen(cells: Cells, feature: Feature, means: Floats) -> float:
    if not isinstance(feature, Values):  # ranks have ends
        return 0.0
    side = cells.tail.side
    variance = 0.0
    ends = ((1, cells.masses[-1], means[-1]), (-1, cells.masses[0], means[0]))
    for direction, mass, mean in ends:
        outward = side * direction  # in the risk's own normal scores
        start = -special.ndtri(mass)
        edges = np.union1d((outward * feature.profile.edges).clip(start, FAR), start)
        if edges.size > 1:
            scores, weights = normal_rule(edges, feature.profile.is_flat)
            gaps = side * feature.profile(outward * scores) - mean
            variance += np.square(gaps * np.sqrt(weights)).sum()
    return math.sqrt(variance)


class Slot(NamedTuple):
    pool: int
    risks: Integers
    points: Integers  # for each state: where those of its risks are that have left the commonest
    counts: Integers  # how many have


class Programme:
    """On inner points its solutions are couplings, and on outer ones its prices give limits."""

    def __init__(self, problem: Problem, cells: list[Cells], is_outer: bool = False) -> None:
        self.problem = problem
        self.pools = [Pool(*each) for each in zip(problem.classes, cells, strict=True)]
        self.is_exact = all(isinstance(each, AtomCells) for each in cells)
        self.gives_couplings = self.is_exact or not is_outer
        self.gives_limits = self.is_exact or is_outer
        self.has_a_tail = problem.figure.averaged_mass > 0
        self.mass = cells[0].mass  # a solution's probabilities are shares of this
        self.points = [(outer_points if is_outer else inner_points)(own, problem) for own in cells]
        self.sizes = np.array([pool.risks.size for pool in self.pools])
        self._features = [points.features for points in self.points]
        self._deviations = [points.deviations for points in self.points]
        self._bases = [int(points.masses.argmax()) for points in self.points]
        self.slots = sorted(self._all_slots(), key=lambda slot: slot.points.size)
        self._pool_of_slot = np.array([slot.pool for slot in self.slots])
        self._make_states()
        self._make_equations()

    def _all_slots(self) -> list[Slot]:
        slots = []
        for k, (pool, points) in enumerate(zip(self.pools, self.points, strict=True)):
            numbers = np.arange(points.masses.size)
            if numbers.size == 2:
                counts = np.arange(pool.risks.size + 1)
                slots.append(Slot(k, pool.risks, np.full(counts.size, 1 - self._bases[k]), counts))
            else:
                counts = (numbers != self._bases[k]).astype(np.int64)
                slots += [Slot(k, own, numbers, counts) for own in pool.risks[:, np.newaxis]]
        return slots

    def _moved(self, of_each_pool: list[Floats], power: int = 1) -> Floats:
        """Return each state's sum of a figure of its points, measured from the commonest."""
        parts = []
        for slot in self.slots:
            own = of_each_pool[slot.pool]
            parts.append(slot.counts * (own[slot.points] - own[self._bases[slot.pool]]) ** power)
        return np.concatenate(parts)

    def _make_states(self) -> None:
        values = []
        for slot in self.slots:
            own = self.points[slot.pool].values.clip(-ENDLESS, ENDLESS)
            left_behind = slot.risks.size - slot.counts
            values.append(
                slot.counts * own[slot.points] + left_behind * own[self._bases[slot.pool]]
            )
        starts = np.cumsum([0, *(slot.points.size for slot in self.slots)])
        self.states = States(
            starts,
            np.concatenate(values),
            self._moved(self._features),
            self._moved(self._deviations),
        )
        self._squared_features = self._moved(self._features, power=2)
        self._squared_deviations = self._moved(self._deviations, power=2)
        self._pool_of_state = np.repeat(self._pool_of_slot, np.diff(starts))
        finite = [points.values[np.isfinite(points.values)] for points in self.points]
        self.lowest = float(self.sizes @ [own.min() for own in finite])
        self.highest = float(self.sizes @ [own.max() for own in finite])
        size = self.sizes @ [np.abs(own).max() for own in finite]
        self.gives_limits &= bool(size < LARGEST_SUM)
        self.rounding = float(self.problem.sum_rounding * size)  # of any sum

    def _make_equations(self) -> None:
        """Set ``lower`` and ``upper``: of the totals, the points, the pairs, and the variance."""
        masses = [np.array([1.0, self.problem.figure.averaged_mass])]
        equation_of = []
        for points, base in zip(self.points, self._bases, strict=True):
            numbers = np.arange(points.masses.size)
            equation_of.append(sum(map(len, masses)) + numbers - (numbers > base))
            masses.append(np.delete(points.masses, base) / self.mass)
        counts = np.concatenate([slot.counts for slot in self.slots])
        self._shares = counts / self.sizes[self._pool_of_state]
        equations = np.concatenate([equation_of[slot.pool][slot.points] for slot in self.slots])
        self._equation_of_state = np.where(counts > 0, equations, TOTAL)
        marginal = np.concatenate(masses)
        self.first_moment = marginal.size
        wanted, leeway = self._pair_equations()
        most_variance = self._variance_equation()
        self.lower = np.concatenate([marginal, wanted - leeway, most_variance * 0 - np.inf])
        self.upper = np.concatenate([marginal, wanted + leeway, most_variance])

    def _at_bases(self, of_each_pool: list[Floats]) -> Floats:
        return np.array([own[base] for own, base in zip(of_each_pool, self._bases, strict=True)])

    def _pair_equations(self) -> tuple[Floats, Floats]:
        """Return the mean product of each constrained pair's features, and its leeway."""
        constraints = self.problem.constraints
        self._pairs = np.empty((2, 0), dtype=np.int64)
        self._counts_of_pairs = np.empty(0)
        if constraints is None or not constraints.has_corr:
            return np.empty(0), np.empty(0)
        self._pairs = np.array(np.nonzero(np.triu(np.isfinite(constraints.corr))))
        first, second = self._pairs
        self._counts_of_pairs = self.sizes[first] * (self.sizes[second] - (first == second))
        bases = self._at_bases(self._features)
        unseen = np.array([points.unseen for points in self.points])
        wanted = constraints.corr[first, second] + bases[first] * bases[second]
        return wanted, unseen[first] + unseen[second]  # by Cauchy and Schwarz

    def _variance_equation(self) -> Floats:
        """Return the most that the mean products of all two risks' deviations may add up to."""
        constraints = self.problem.constraints
        self._variance_unit = 0.0
        if constraints is None or constraints.max_std == math.inf:
            return np.empty(0)
        if constraints.kind == "spearman" and not self.gives_couplings:
            return np.empty(0)  # points that were spread by rank say nothing of the variance
        stds = constraints.stds[[pool.risks[0] for pool in self.pools]]
        bases = self._at_bases(self._deviations)
        unseen = self.sizes @ (stds * [points.unseen for points in self.points])
        of_covariances = constraints.max_std**2 - self.sizes @ stds**2
        of_bases = (self.sizes @ bases) ** 2 - self.sizes @ bases**2
        self._variance_unit = float(constraints.max_std**2 + self.sizes @ stds**2)
        leeway = 2 * unseen * (self.sizes @ stds)
        return np.array([(of_covariances + of_bases + leeway) / self._variance_unit])

    @property
    def has_pairs(self) -> bool:
        return self._pairs.size > 0

    @property
    def uncertainties(self) -> Floats:
        """How far rounding may have moved each equation."""
        is_a_moment = np.arange(self.upper.size) >= self.first_moment
        shares = np.where(is_a_moment, MOMENT_ROUNDING / 1000, 4 * np.finfo(float).eps)
        return shares * (np.abs(self.upper) + is_a_moment)

    def columns(self, rows: Integers, is_in_tail: Flags) -> Any:
        """Return what each of the ``(m, slots)`` rows adds to each equation, sparse by columns."""
        from scipy import sparse

        m = len(rows)
        owners = np.broadcast_to(np.arange(m)[:, np.newaxis], rows.shape)
        places = self._equation_of_state[rows].ravel(), owners.ravel()
        shape = self.first_moment, m
        of_points = sparse.coo_array((self._shares[rows].ravel(), places), shape=shape).tocsr()
        totals = np.array([np.ones(m), is_in_tail])
        parts = [totals, of_points[TAIL + 1 :], self._moments(rows)]
        by_rows = sparse.vstack([sparse.csr_array(part) for part in parts], format="csr")
        matrix = by_rows.tocsc()  # asked for this form at once, vstack takes a slow way round
        matrix.eliminate_zeros()
        return matrix

    def _moments(self, rows: Integers) -> Floats:
        moments = [np.empty((0, len(rows)))]
        if self.has_pairs:
            totals, squares = np.zeros((2, len(self.pools), len(rows)))
            np.add.at(totals, self._pool_of_slot, self.states.features[rows.T])
            np.add.at(squares, self._pool_of_slot, self._squared_features[rows.T])
            first, second = self._pairs
            products = totals[first] * totals[second]
            products[first == second] -= squares[first[first == second]]
            moments.append(products / self._counts_of_pairs[:, np.newaxis])
        if self._variance_unit:
            square = self.states.deviations[rows].sum(axis=1) ** 2
            products = square - self._squared_deviations[rows].sum(axis=1)
            moments.append(products[np.newaxis] / self._variance_unit)
        return np.vstack(moments)

    def costs(self, prices: Floats) -> Costs:
        """Return what rows cost at a price for each equation, apart from that of ``TOTAL``."""
        own = prices[self._equation_of_state] * self._shares
        of_variance = prices[-1] / self._variance_unit if self._variance_unit else 0.0
        own -= of_variance * self._squared_deviations
        pairs = np.empty((0, 0))
        if self.has_pairs:
            of_pairs = prices[self.first_moment :][: self._counts_of_pairs.size]
            by_pool = np.zeros((len(self.pools),) * 2)
            by_pool[*self._pairs] = of_pairs / self._counts_of_pairs
            within = by_pool.diagonal()[self._pool_of_state]
            own += within * (self.states.features**2 - self._squared_features)
            pairs = (by_pool + by_pool.T)[np.ix_(self._pool_of_slot, self._pool_of_slot)]
            np.fill_diagonal(pairs, 0)
        return Costs(own, np.ascontiguousarray(pairs), float(of_variance), float(prices[TAIL]))

    def comonotone_rows(self) -> Integers:
        """Return rows among which there is a coupling, though not one with the constraints."""
        running = [np.cumsum(points.masses)[:-1] / self.mass for points in self.points]
        cuts = np.unique(np.concatenate([[0], *running]))
        rows = np.empty((cuts.size, len(self.slots)), dtype=np.int64)
        for s, slot in enumerate(self.slots):
            points = running[slot.pool].searchsorted(cuts, "right")
            if self.points[slot.pool].masses.size == 2:
                points = (points != self._bases[slot.pool]) * slot.risks.size
            rows[:, s] = self.states.starts[s] + points
        return rows

    def coupling(self, rows: Integers, shares: Floats) -> Coupling:
        distinct, places = np.unique(rows, axis=0, return_inverse=True)
        cells = np.empty((self.problem.risks.d, len(distinct)), dtype=np.uint32)
        for s, slot in enumerate(self.slots):
            states = distinct[:, s] - self.states.starts[s]
            has_left = np.arange(slot.risks.size)[:, np.newaxis] < slot.counts[states]
            points = np.where(has_left, slot.points[states], self._bases[slot.pool])
            cells[slot.risks] = self.points[slot.pool].cells[points]
        probabilities = self.mass * np.bincount(places.ravel(), shares).astype(float)
        return Coupling(self.pools, cells, probabilities)


def count_equations(problem: Problem, cells: list[Cells]) -> int:
    """Return about how many a programme on these cells would have."""
    constraints = problem.constraints
    pairs = 0 if constraints is None else int(np.isfinite(constraints.corr).sum()) // 2
    return sum(own.count - 1 for own in cells) + pairs
