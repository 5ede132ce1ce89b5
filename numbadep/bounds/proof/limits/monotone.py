"""Where every pair is at an end of its range, there is only one coupling."""

import numpy as np
from scipy import special

from ...._arrays import Flags, Floats, Integers
from ....latent.attainable import BOUNDARY
from ..cells import Cells
from ..coupling import Coupling, Pool
from ..evidence import Evidence, Known
from ..problem import Problem

SCORES = np.linspace(0, 7, 2**15)  # the cells' edges, on either side of the median
END_ROUNDING = 1e-12  # the share of itself by which an end of a range may be off


def _is_at(corr: Floats, ends: Floats) -> Flags:
    """An end that is too near 0 cannot be told from it, which independence attains."""
    return (np.abs(corr - ends) <= END_ROUNDING * np.abs(ends)) & (np.abs(ends) > BOUNDARY)


def directions(problem: Problem) -> Integers | None:
    """Return 1 for each risk that must rise with the first, and -1 for each that must fall."""
    constraints = problem.constraints
    if constraints is None:
        return None
    is_lone = np.array([members.size == 1 for members in constraints.classes])
    is_no_pair = np.diag(is_lone)
    at_the_top = _is_at(constraints.corr, constraints.ends.upper)
    at_the_bottom = _is_at(constraints.corr, constraints.ends.lower)
    if not (at_the_top | at_the_bottom | is_no_pair).all():
        return None
    pairs = np.ix_(constraints.class_of, constraints.class_of)
    are_together = at_the_top[pairs] | np.eye(constraints.risks.d, dtype=bool)
    signs = np.where(are_together[0], 1, -1)
    return signs if (are_together == np.equal.outer(signs, signs)).all() else None


class OnlyCoupling(Evidence):
    """Each call of ``coupling`` builds it afresh, or gives None if there are others."""

    def __init__(self, problem: Problem) -> None:
        self._signs = directions(problem)
        self._cells: list[Cells] = []
        if self._signs is not None:
            far = 1 - special.ndtr(SCORES)  # so that each has an exact complement
            edges = np.unique(np.concatenate([[0, 1], far, 1 - far]))[::-1]
            self._cells = [Cells(tail, edges) for tail in problem.tails]

    def coupling(self, problem: Problem) -> Coupling | None:
        if self._signs is None:
            return None
        pools = [Pool(np.array([j]), self._cells[law]) for j, law in enumerate(problem.law_of)]
        rising = np.arange(self._cells[0].count, dtype=np.uint32)
        rows = np.array([rising[::sign] for sign in self._signs])
        return Coupling(pools, rows, self._cells[0].masses.copy(), self._signs.copy())

    def limit(self, known: Known) -> float:
        problem = known.problem
        only = self.coupling(problem)
        return np.inf if only is None else problem.figure.at_most(only, problem.sum_rounding)
