"""The user's own rows, which often have the very matrix that is asked for."""

import numpy as np

from ...marginals.discrete import Discrete
from ..proof.cells import AtomCells
from ..proof.coupling import Coupling, Pool
from ..proof.evidence import Findings, Known, Proposal


def own_table(known: Known) -> Findings:
    problem = known.problem
    columns = [law.rows for law in problem.risks.distinct if isinstance(law, Discrete) and law.rows]
    if len(columns) < len(problem.risks.distinct):
        return
    n = columns[0].values.size
    if any(column.values.size != n for column in columns):
        return
    probabilities = columns[0].probabilities
    if probabilities is None:
        probabilities = np.full(n, 1 / n)
    is_possible = probabilities > 0
    cells = [AtomCells(tail) for tail in problem.tails]
    rows = []
    for column, own in zip(columns, cells, strict=True):
        numbers = own.means.searchsorted(problem.figure.side * column.values[is_possible])
        rows.append(numbers.clip(max=own.count - 1))
    pools = [Pool(np.array([j]), cells[law]) for j, law in enumerate(problem.law_of)]
    of_each_risk = np.array(rows, dtype=np.uint32)[problem.law_of]
    coupling = Coupling(pools, of_each_risk, probabilities[is_possible])
    yield Proposal(coupling, start="the table that was given")
