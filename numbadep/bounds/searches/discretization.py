"""Cutting the risks into the few cells that a linear programme can hold."""

import numpy as np
from scipy import special

from ..._arrays import Floats
from ...marginals.tails.safe_quantiles import Tail
from ..proof.cells import AtomCells, Cells, has_few_atoms
from ..proof.problem import Problem

END_CELLS = 10.0 ** -np.arange(3, 10)  # the probabilities beyond the outer edges, at either end
PLAN = special.expit(np.linspace(7, -12, 2000))  # the probabilities between which cells are planned
TAIL_REACH = 2  # times the figure's own tail: so much counts for as much as the whole law does


def cells_for_a_programme(problem: Problem, count: int, mass: float = 0.5) -> list[Cells]:
    """Return each class's atoms, or about so many cells, which are finest round this top mass."""
    tails = [problem.tails[problem.law_of[members[0]]] for members in problem.classes]
    return [
        AtomCells(tail) if has_few_atoms(tail) else Cells(tail, _edges(tail, count, mass))
        for tail in tails
    ]


def _edges(tail: Tail, count: int, mass: float) -> Floats:
    """A cell loses its width times its weight, and so all cells get the same product of those."""
    plan = PLAN if mass <= 0.5 else 1 - PLAN[::-1]
    reach = min(mass, 1 - mass)
    from_the_end = plan if mass <= 0.5 else 1 - plan
    weights = np.abs(np.diff(from_the_end + np.minimum(from_the_end / (TAIL_REACH * reach), 1)))
    losses = np.sqrt(np.diff(tail.values(plan)) * weights)
    progress = np.append(0, np.cumsum(losses + np.finfo(float).eps * weights))
    inner = np.interp(np.linspace(0, progress[-1], count), progress, plan)
    edges = np.concatenate([[0, mass, 1], END_CELLS, 1 - END_CELLS, inner])
    return np.unique(edges.round(12))[::-1]
