"""The check must turn down, or pay for, whatever a search gets wrong."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from numbadep.bounds.proof.cells import AtomCells
from numbadep.bounds.proof.coupling import Coupling, Pool
from numbadep.bounds.proof.figures import ExceedanceChance, Quantile
from numbadep.bounds.proof.problem import Options, Problem
from numbadep.bounds.proof.verify import verify

LOANS = [stats.bernoulli(0.01), stats.bernoulli(0.02)]
STDS = np.sqrt(0.0099 * 0.0196)


def problem_of(figure, corr=None, max_std=None, laws=LOANS):
    return Problem.checked(laws, figure, Options(corr, "pearson", max_std, None, None, 0))


def two_loans(problem, both):
    pools = [Pool(np.array([j]), AtomCells(tail)) for j, tail in enumerate(problem.tails)]
    rows = np.array([[0, 1, 0, 1], [0, 0, 1, 1]], dtype=np.uint32)
    return Coupling(pools, rows, np.array([0.97 + both, 0.01 - both, 0.02 - both, both]))


@pytest.mark.parametrize(("miss", "expected"), [(0, 2), (1e-7, 2), (2e-6, None), (-2e-6, None)])
def test_each_entry_must_be_met(miss, expected):
    problem = problem_of(Quantile(1, 0.995), corr=0.4)
    assert verify(two_loans(problem, 0.0002 + (0.4 + miss) * STDS), problem) == expected


def test_near_the_edge_it_must_be_met_more_closely():
    top = (0.01 - 0.0002) / STDS
    problem = problem_of(Quantile(1, 0.995), corr=top - 1e-4)
    assert verify(two_loans(problem, 0.01 - 1e-4 * STDS), problem) == 2
    assert verify(two_loans(problem, 0.01 - (1e-4 + 1e-8) * STDS), problem) is None


def test_the_deviation_must_be_kept():
    problem = problem_of(Quantile(1, 0.995), max_std=np.sqrt(0.0295 + 2 * 0.0058))
    assert verify(two_loans(problem, 0.006), problem) == 2
    assert verify(two_loans(problem, 0.006 + 1e-9), problem) is None


def test_probability_in_the_wrong_cell_is_not_claimed():
    problem = problem_of(ExceedanceChance(1, 1.5))
    honest = two_loans(problem, 0.01)
    assert verify(honest, problem) == pytest.approx(0.01)
    inflated = replace(honest, probabilities=honest.probabilities + np.array([-1e-3, 0, 0, 1e-3]))
    assert verify(inflated, problem) <= 0.01


def test_what_is_no_coupling_of_these_risks():
    problem = problem_of(Quantile(1, 0.995))
    good = two_loans(problem, 0.01)
    first, second = good.pools
    for bad in (
        two_loans(problem, 0.011),
        replace(good, pools=[first]),
        replace(good, pools=[first, second._replace(cells=first.cells)]),
        replace(good, pools=[second._replace(risks=np.arange(2))]),
        replace(good, rows=good.rows + 1),
        replace(good, pools=[first, second._replace(cells=AtomCells(second.cells.tail, 0.99))]),
    ):
        assert verify(bad, problem) is None
