"""A coupling of cells as the tables that users get: equally likely rows, and weighted ones."""

import math
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from ..._arrays import Floats, Integers
from ..._runtime.columns import orders_at_random
from ..._runtime.draws import draw_seeds
from ...marginals.discrete import Discrete
from ..proof.cells import AtomCells, Cells, has_few_atoms
from ..proof.coupling import Coupling, ValuesOf, middles
from ..proof.evidence import Shown
from ..proof.figures import PROBABILITY_ROUNDING, Quantile
from ..proof.problem import Problem
from ..searches.arrangements import with_corr_itself
from .pooled_rows import MAX_TABLE_CELLS, PooledRows, shuffle_pools
from .whole_sample import USUAL_ROWS, WholeSample, at_even_steps, plan_sample

MAX_DENOMINATOR = 10_000  # of probabilities that can be given exactly
FRACTION_ROUNDING = 1e-10
SAME_VAR = 1e-3  # relative, as every bound aims at
FIGURE_OVER_MISS = 10  # a table whose figure is off by 0.1% is as bad as one that misses by 0.01
REST_ROWS = 1000  # for what lies below a tail, beside one for each atom


class Tables:
    """Builds the tables on demand. ``merit`` is that of the shown coupling."""

    def __init__(self, problem: Problem, shown: Shown) -> None:
        self._problem = problem
        self._coupling = shown.coupling
        self._values_of = shown.values_of
        self._level = problem.figure.level if isinstance(problem.figure, Quantile) else None
        self._sums = self._sums_of(shown.coupling)
        self.merit = problem.figure.merit(self._sums, shown.coupling.probabilities)
        self._drops_sample = not (shown.sample is None or self._serves(shown.sample))
        self._sample = None if self._drops_sample else shown.sample
        (self._seed,) = draw_seeds(problem.rng, 1).tolist()
        coupling = self._sample or self._coupling
        self._is_a_sample = _is_a_sample(coupling)
        self._kept = np.ones(coupling.probabilities.size, dtype=bool)
        if problem.constraints is None:
            self._kept &= problem.figure.are_deciding(self._sums, self.merit)
        self.n = self._count_rows()

    def _sums_of(self, coupling: Coupling) -> Floats:
        problem = self._problem
        return problem.figure.rounded(coupling.sums(self._values_of), problem.sum_rounding)

    def _moved_by(self, sample: Coupling) -> float:
        """Return the share by which its figure differs from the coupling's."""
        own = self._problem.figure.merit(self._sums_of(sample), sample.probabilities)
        return abs(own - self.merit) / (max(abs(own), abs(self.merit)) or 1)

    def _serves(self, sample: Coupling) -> bool:
        """Tell whether the rows from before the last correction may stand for the coupling.

        That correction moves little probability, but beside a rare loss it can move a VaR far. Data
        keep those rows in any case, since only they hold each of their own values equally often.
        """
        is_data = self._problem.risks.sample() is not None
        return self._level is None or is_data or self._moved_by(sample) <= SAME_VAR

    def _nearest_to_corr(self, sample: Coupling) -> Coupling:
        """A sample with the laws' covariances has too high correlations, if it lacks variance."""
        constraints = self._problem.constraints
        assert constraints is not None

        def fault(rows: Coupling) -> float:
            miss = constraints.miss_of(rows, as_a_sample=True)
            return miss + FIGURE_OVER_MISS * self._moved_by(rows)

        if constraints.miss_of(sample, as_a_sample=True) <= FIGURE_OVER_MISS * SAME_VAR:
            return sample
        seeded = replace(self._problem, rng=np.random.default_rng(self._seed))
        return min(sample, with_corr_itself(seeded, sample, self.merit), key=fault)

    def whole_sample(self) -> WholeSample | None:
        """Return how to get one, unless ``matrix`` is one."""
        problem = self._problem
        if problem.constraints is not None or problem.figure.averaged_mass > 0:
            return None
        mass = float(self._coupling.probabilities[self._kept].sum())
        return plan_sample(self.n if self._is_a_sample else 0, mass, self._level, problem.risks.d)

    def _count_rows(self) -> int:
        if self._is_a_sample or not self._kept.any():
            return int(self._kept.sum())
        coupling = self._coupling
        most = max(MAX_TABLE_CELLS // self._problem.risks.d, 1)
        usual = self._problem.n or min(USUAL_ROWS, most)
        if self._problem.constraints is not None:  # shuffles give correlations only in many rows
            return usual
        shares = coupling.probabilities[self._kept] / coupling.probabilities[self._kept].sum()
        fractions = [Fraction(share).limit_denominator(MAX_DENOMINATOR) for share in shares]
        are_simple = np.abs(np.array(fractions, float) - shares).max() <= FRACTION_ROUNDING
        n = math.lcm(*(each.denominator for each in fractions))
        n *= math.lcm(*(pool.risks.size for pool in coupling.pools))
        return n if are_simple and n <= most else usual

    def matrix(self) -> Any:
        if self._sample is not None:
            columns = self._nearest_to_corr(self._sample).columns(self._values_of)
        elif self._is_a_sample:
            columns = self._coupling.columns(self._values_of).compress(self._kept, axis=1)
        elif self._drops_sample:  # its cells are narrow, and a spread in them would move the VaR
            columns = self._coupling.columns(self._values_of)[:, self._picks()]
        else:
            columns = self._resampled()
        return self._problem.risks.labels.on_columns(self._signed(columns).T)

    def _signed(self, columns: Floats) -> Floats:
        return self._problem.figure.side * columns + 0.0  # never -0.0

    def _picks(self) -> Integers:
        side = self._problem.figure.side
        kept = np.flatnonzero(self._kept)
        totals, probabilities = side * self._sums[kept], self._coupling.probabilities[kept]
        level = None if self._problem.constraints is None else self._level  # a tail shows none
        return kept[at_even_steps(totals, probabilities, self.n, level, side * self.merit)]

    def _resampled(self) -> Floats:
        coupling = self._coupling
        rng = np.random.default_rng(self._seed)
        picked = coupling.rows[:, self._picks()]
        rows = shuffle_pools(picked, [pool.risks for pool in coupling.pools], rng)
        columns = np.empty(rows.shape)
        for pool in coupling.pools:
            for j in pool.risks:
                columns[j] = _spread_within_cells(pool.cells, rows[j].astype(np.int64), rng)
        return columns

    def pooled_rows(self) -> PooledRows:
        coupling = self._coupling
        figure = self._problem.figure
        if isinstance(figure, Quantile) and figure.side < 0:
            # A best VaR has just its mass, and rounding must not leave that short.
            spare = (self._sums >= self.merit) * figure.resolution / figure.mass
            coupling = replace(coupling, probabilities=coupling.probabilities * (1 + spare))
        columns, probabilities = _in_atoms(coupling, self._values_of)
        if coupling.pools[0].cells.mass < 1:
            rest, of_the_rest = _in_atoms(_rest_below(coupling), middles)
            columns = np.hstack([rest, columns])
            probabilities = np.append(of_the_rest, probabilities)
        constraints = self._problem.constraints
        return PooledRows(
            columns=self._signed(columns),
            probabilities=probabilities,
            pools=[pool.risks for pool in coupling.pools],
            pairs_matter=constraints is not None and constraints.has_corr,
            seed=self._seed,
            labels=self._problem.risks.labels,
        )


def _is_a_sample(coupling: Coupling) -> bool:
    """Tell whether the rows serve as they are. Pooled atoms need to be shuffled."""
    pooled = (cells for risks, cells in coupling.pools if risks.size > 1)
    has_pooled_atoms = any(isinstance(cells, AtomCells) for cells in pooled)
    return np.ptp(coupling.probabilities) == 0 and not has_pooled_atoms


def _spread_within_cells(cells: Cells, numbers: Integers, rng: np.random.Generator) -> Floats:
    """Give the rows that share a cell evenly spaced quantiles of it, in random order."""
    if isinstance(cells, AtomCells):
        return cells.means[numbers]
    (order,) = orders_at_random(numbers[np.newaxis].astype(float), rng)
    ascending = numbers[order]
    counts = np.bincount(numbers, minlength=cells.count)
    places = np.arange(numbers.size) - (np.cumsum(counts) - counts)[ascending]
    shares = (places + 0.5) / counts[ascending]
    values = np.empty(numbers.size)
    values[order] = cells.tail.values(cells.edges[ascending] - shares * cells.masses[ascending])
    return values


def _in_atoms(coupling: Coupling, values_of: ValuesOf) -> tuple[Floats, Floats]:
    """Return the values and the probabilities, with rows split where a cell has several atoms."""
    columns = coupling.columns(values_of)
    probabilities = coupling.probabilities
    origins = np.arange(probabilities.size)
    for risks, cells in coupling.pools:
        if isinstance(cells, AtomCells) or not has_few_atoms(cells.tail):
            continue
        atoms = AtomCells(cells.tail)
        for j in risks:
            numbers = coupling.rows[j, origins]
            firsts = atoms.means.searchsorted(cells.lows[numbers])
            counts = (atoms.means.searchsorted(cells.highs[numbers], "right") - firsts).clip(min=1)
            if counts.max() == 1 or counts.sum() * len(columns) > MAX_TABLE_CELLS:
                continue
            old = np.repeat(np.arange(counts.size), counts)
            atom = firsts[old] + np.arange(old.size) - (np.cumsum(counts) - counts)[old]
            near = np.minimum(atoms.edges[atom], cells.edges[numbers[old]])
            far = np.maximum(atoms.edges[atom + 1], cells.edges[numbers[old] + 1])
            overlaps = (near - far).clip(min=np.finfo(float).tiny)
            probabilities = probabilities[old] * overlaps / np.bincount(old, overlaps)[old]
            columns = columns[:, old]
            columns[j] = atoms.means[atom]
            origins = origins[old]
    return columns, probabilities


def _rest_below(coupling: Coupling) -> Coupling:
    """Return what lies below a coupling of tails, with all the risks rising together."""
    mass = coupling.pools[0].cells.mass
    edges = np.linspace(mass, 1, REST_ROWS + 1)
    laws = [pool.cells.tail.marginal for pool in coupling.pools]
    side = coupling.pools[0].cells.tail.side
    jumps = [law.edges[side > 0] for law in laws if isinstance(law, Discrete)]
    if len(jumps) == len(laws):
        edges = edges[[0, -1]]
    with_jumps = np.union1d(edges, np.concatenate([edges, *jumps]).clip(mass))
    # The middle of a thinner cell may round to 1, where an unbounded law is infinite.
    with_jumps = np.append(with_jumps[with_jumps < 1 - PROBABILITY_ROUNDING], 1.0)
    if with_jumps.size * len(coupling.rows) <= MAX_TABLE_CELLS:
        edges = with_jumps
    else:
        edges = np.linspace(mass, 1, REST_ROWS + 1)
    pools = [pool._replace(cells=Cells(pool.cells.tail, edges[::-1])) for pool in coupling.pools]
    rows = np.tile(np.arange(edges.size - 1, dtype=np.uint32), (len(coupling.rows), 1))
    return Coupling(pools, rows, pools[0].cells.masses)
