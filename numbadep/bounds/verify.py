"""The one check: what a coupling surely attains, if it has the marginals and the constraints."""

import numpy as np

from .coupling import Coupling
from .problem import Problem
from .safe_quantiles import Tail


def verify(coupling: Coupling, problem: Problem) -> float | None:
    """Return a score that some joint law of the problem reaches, or None if that is not sure."""
    if not _is_made_of_the_risks(coupling, problem):
        return None
    if problem.constraints is not None and not problem.constraints.are_met_by(coupling):
        return None
    return problem.figure.at_least(coupling, misplaced(coupling), problem.sum_rounding)


def misplaced(coupling: Coupling) -> float:
    """Return the probability that must move, at most, to give each cell just its own."""
    return float(sum(pool.risks.size * coupling.misfits(pool).sum() for pool in coupling.pools))


def _is_made_of_the_risks(coupling: Coupling, problem: Problem) -> bool:
    """Each risk is in one pool, whose cells are of its own law. All hold the same mass."""
    risks = problem.risks
    members = np.sort(np.concatenate([pool.risks for pool in coupling.pools]))
    if not np.array_equal(members, np.arange(risks.d)) or (coupling.probabilities < 0).any():
        return False
    for pool in coupling.pools:
        is_one_law = np.ptp(problem.law_of[pool.risks]) == 0
        if not is_one_law or pool.cells.tail != Tail(risks[pool.risks[0]], problem.figure.side):
            return False
    last_cells = coupling.rows.max(axis=1)
    has_its_cells = all(last_cells[pool.risks].max() < pool.cells.count for pool in coupling.pools)
    return has_its_cells and len({pool.cells.mass for pool in coupling.pools}) == 1
