"""The one check: what a coupling surely attains, if it has the marginals and the constraints."""

import numpy as np

from ..._arrays import Integers
from ...marginals.tails.safe_quantiles import Tail
from .cells import Cells
from .coupling import Coupling, Pool
from .figures import PROBABILITY_ROUNDING
from .problem import Problem

MOST_STRAY = 1e-6  # of the rows' whole probability; less is counted against the figure


def verify(coupling: Coupling, problem: Problem) -> float | None:
    """Return a merit that some joint law of the problem reaches, or None if that is not sure."""
    if not _is_made_of_the_risks(coupling, problem):
        return None
    if coupling.signs is not None and not _is_monotone(coupling, coupling.signs):
        return None
    if problem.constraints is not None and not problem.constraints.are_met_by(coupling):
        return None
    return problem.figure.at_least(coupling, misplaced(coupling), problem.sum_rounding)


def misplaced(coupling: Coupling) -> float:
    """Return the probability that must move, at most, to give each cell just its own."""
    return float(sum(pool.risks.size * coupling.misfits(pool).sum() for pool in coupling.pools))


def are_of_the_risks(pools: list[Pool], problem: Problem) -> bool:
    """Each risk is in one pool, whose cells are of its own law. All hold the same mass."""
    risks = problem.risks
    members = np.sort(np.concatenate([pool.risks for pool in pools]))
    if not np.array_equal(members, np.arange(risks.d)):
        return False
    for pool in pools:
        is_one_law = np.ptp(problem.law_of[pool.risks]) == 0
        if not is_one_law or pool.cells.tail != Tail(risks[pool.risks[0]], problem.figure.side):
            return False
    distinct = {pool.cells for pool in pools}
    return all(map(_cut_a_tail, distinct)) and len({cells.mass for cells in distinct}) == 1


def _cut_a_tail(cells: Cells) -> bool:
    """The edges descend to the far end, and each cell's mass is what lies between its own."""
    widths = -np.diff(cells.edges)
    if widths.shape != cells.masses.shape or not (cells.mass <= 1 and (widths >= 0).all()):
        return False
    has_its_masses = np.abs(widths - cells.masses).max() <= PROBABILITY_ROUNDING
    return bool(has_its_masses and cells.edges[-1] == 0)


def _is_made_of_the_risks(coupling: Coupling, problem: Problem) -> bool:
    probabilities = coupling.probabilities
    if coupling.rows.shape != (problem.risks.d, probabilities.size):
        return False
    mass = coupling.pools[0].cells.mass
    has_its_mass = abs(probabilities.sum() - mass) <= MOST_STRAY * mass
    are_probabilities = has_its_mass and probabilities.min() >= 0
    if not (are_probabilities and are_of_the_risks(coupling.pools, problem)):
        return False
    last_cells = coupling.rows.max(axis=1)
    return all(last_cells[pool.risks].max() < pool.cells.count for pool in coupling.pools)


def _is_monotone(coupling: Coupling, signs: Integers) -> bool:
    """Row k is the k-th stretch of one uniform, and holds just the cells that lie on it."""
    rising = np.arange(coupling.probabilities.size)
    for risks, cells in coupling.pools:
        if risks.size > 1 or cells.count != rising.size or abs(signs[risks[0]]) != 1:
            return False
        order = rising[:: signs[risks[0]]]
        has_its_cells = np.array_equal(coupling.rows[risks[0]], order)
        if not (has_its_cells and np.array_equal(cells.masses[order], coupling.probabilities)):
            return False
    return True
