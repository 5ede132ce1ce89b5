"""Where every pair is at an end of its range, there is only one coupling."""

import numpy as np
from scipy import special

from ..._arrays import Integers
from ...correlation.attainable import BOUNDARY
from ..cells import Cells
from ..constraints import Constraints
from ..coupling import Coupling, Pool
from ..findings import Findings, Limit, Proposal
from ..problem import Problem

SCORES = np.linspace(0, 7, 2**15)  # the cells' edges, on either side of the median


def directions(constraints: Constraints) -> Integers | None:
    """Return 1 for each risk that must rise with the first, and -1 for each that must fall."""
    is_lone = np.array([members.size == 1 for members in constraints.classes])
    is_no_pair = np.diag(is_lone)
    at_the_top = constraints.corr >= constraints.ends.upper - BOUNDARY
    at_the_bottom = constraints.corr <= constraints.ends.lower + BOUNDARY
    if not (at_the_top | at_the_bottom | is_no_pair).all():
        return None
    pairs = np.ix_(constraints.class_of, constraints.class_of)
    are_together = at_the_top[pairs] | np.eye(constraints.risks.d, dtype=bool)
    signs = np.where(are_together[0], 1, -1)
    return signs if (are_together == np.equal.outer(signs, signs)).all() else None


def the_only_coupling(problem: Problem, signs: Integers) -> Findings:
    beyond_the_median = 1 - special.ndtr(SCORES)  # so that each has an exact complement
    edges = np.unique(np.concatenate([[0, 1], beyond_the_median, 1 - beyond_the_median]))[::-1]
    cells = [Cells(tail, edges) for tail in problem.tails]
    pools = [Pool(np.array([j]), cells[law]) for j, law in enumerate(problem.law_of)]
    rising = np.arange(edges.size - 1, dtype=np.uint32)
    rows = np.array([rising[::sign] for sign in signs])
    coupling = Coupling(pools, rows, cells[0].masses, signs)
    yield Limit(problem.figure.at_most(coupling, problem.sum_rounding))
    yield Proposal(coupling)
