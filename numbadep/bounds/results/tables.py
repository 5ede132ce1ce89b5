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
from ...marginals.equally_likely import cell_middles, quantile_rank
from ..proof.cells import AtomCells, Cells, has_few_atoms
from ..proof.coupling import Coupling, ValuesOf, middles
from ..proof.evidence import Shown
from ..proof.figures import PROBABILITY_ROUNDING, Quantile
from ..proof.problem import Problem
from .pooled_rows import MAX_TABLE_CELLS, PooledRows, shuffle_pools
from .whole_sample import USUAL_ROWS, WholeSample, plan_sample

MAX_DENOMINATOR = 10_000  # of probabilities that can be given exactly
FRACTION_ROUNDING = 1e-10
SAME_VAR = 1e-3  # relative, as every bound aims at
REST_ROWS = 1000  # for what lies below a tail, beside one for each atom


class Tables:
    """Builds the tables on demand. ``sums`` are those of the shown rows, which have this merit."""

    def __init__(self, problem: Problem, shown: Shown, sums: Floats, merit: float) -> None:
        self._drops_sample = not (shown.sample is None or _sample_serves(problem, shown, merit))
        if self._drops_sample:
            shown = shown._replace(sample=None)
        self._problem = problem
        self._shown = shown
        self._sums = sums
        self._merit = merit
        (self._seed,) = draw_seeds(problem.rng, 1).tolist()
        coupling = shown.sample or shown.coupling
        self._is_even = bool(np.ptp(coupling.probabilities) == 0)
        self._kept = np.ones(coupling.probabilities.size, dtype=bool)
        if problem.constraints is None:
            self._kept &= problem.figure.are_deciding(sums, merit)
        self.n = self._count_rows()

    def whole_sample(self) -> WholeSample | None:
        """Return how to get one, unless ``matrix`` is one."""
        problem = self._problem
        if problem.constraints is not None or problem.figure.averaged_mass > 0:
            return None
        mass = float(self._shown.coupling.probabilities[self._kept].sum())
        level = next(iter(problem.figure.levels_to_show()), None)
        return plan_sample(self.n if self._is_a_sample() else 0, mass, level, problem.risks.d)

    def _count_rows(self) -> int:
        if self._is_a_sample() or not self._kept.any():
            return int(self._kept.sum())
        coupling = self._shown.coupling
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

    def _is_a_sample(self) -> bool:
        """Tell whether the rows serve as they are. Pooled atoms need to be shuffled."""
        pools = self._shown.coupling.pools
        has_pooled_atoms = any(
            isinstance(cells, AtomCells) and own.size > 1 for own, cells in pools
        )
        return self._is_even and not has_pooled_atoms

    def matrix(self) -> Any:
        coupling = self._shown.sample or self._shown.coupling
        if self._is_a_sample():
            columns = coupling.columns(self._shown.values_of).compress(self._kept, axis=1)
        elif self._drops_sample:  # its cells are narrow, and a spread in them would move the VaR
            columns = coupling.columns(self._shown.values_of)[:, self._picks(coupling)]
        else:
            columns = self._resampled(coupling)
        return self._problem.risks.labels.on_columns(self._signed(columns).T)

    def _signed(self, columns: Floats) -> Floats:
        return self._problem.figure.side * columns + 0.0  # never -0.0

    def _picks(self, coupling: Coupling) -> Integers:
        """Take rows at even steps through the law of the total, one of them at the very level."""
        figure = self._problem.figure
        kept = np.flatnonzero(self._kept)
        by_total = kept[np.argsort(figure.side * self._sums[kept], kind="stable")]
        running = np.cumsum(coupling.probabilities[by_total])
        places = cell_middles(self.n)
        levels = [] if self._problem.constraints is None else figure.levels_to_show()
        for level in levels:
            places[quantile_rank(level, self.n)] = level - FRACTION_ROUNDING / self.n
        picks = by_total[running[:-1].searchsorted(places * running[-1])]
        if levels and isinstance(figure, Quantile):  # rounding may have passed the VaR's row
            rank = quantile_rank(figure.level, self.n)
            if self._sums[picks[rank]] != self._merit:
                picks[rank] = np.abs(self._sums - self._merit).argmin()
        return picks

    def _resampled(self, coupling: Coupling) -> Floats:
        rng = np.random.default_rng(self._seed)
        picked = coupling.rows[:, self._picks(coupling)]
        rows = shuffle_pools(picked, [pool.risks for pool in coupling.pools], rng)
        columns = np.empty(rows.shape)
        for pool in coupling.pools:
            for j in pool.risks:
                columns[j] = _spread_within_cells(pool.cells, rows[j].astype(np.int64), rng)
        return columns

    def pooled_rows(self) -> PooledRows:
        coupling = self._shown.coupling
        figure = self._problem.figure
        written = figure.written_probabilities(coupling.probabilities, self._sums, self._merit)
        coupling = replace(coupling, probabilities=written)
        columns, probabilities = _in_atoms(coupling, self._shown.values_of)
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


def _sample_serves(problem: Problem, shown: Shown, merit: float) -> bool:
    """Tell whether the rows from before the last correction may stand for the coupling.

    That correction moves little probability, but beside a rare loss it can move a VaR far. Data
    keep those rows in any case, since only they hold each of the table's own values equally often.
    """
    assert shown.sample is not None
    if not isinstance(problem.figure, Quantile) or problem.risks.sample() is not None:
        return True
    sums = problem.figure.rounded(shown.sample.sums(shown.values_of), problem.sum_rounding)
    own = problem.figure.merit(sums, shown.sample.probabilities)
    return math.isclose(own, merit, rel_tol=SAME_VAR)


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
