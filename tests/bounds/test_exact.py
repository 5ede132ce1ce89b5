"""Constrained bounds on discrete risks, against a linear programme over all their joint laws.

``python -m tests.bounds.test_exact 500`` runs so many cases.
"""

import sys
import warnings

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep.bounds import stages
from numbadep.bounds.proof import cells
from tests import naive
from tests.strategies import slow

FIGURES = ("worst_var", "best_var", "worst_es", "best_es", "worst_exceedance", "best_exceedance")
CONSTRAINTS = ("pearson", "spearman", "some pairs", "max_std", "both", "an edge", "none")


def random_law(rng):
    count = rng.integers(2, 6)
    values = np.sort(rng.choice(14, count, replace=False) - 2.0)
    masses = rng.dirichlet(np.ones(count))
    if rng.random() < 0.7:
        masses[-1] = rng.choice([0.02, 0.01, 0.005, 0.001, 1e-4, 1e-5])
        masses[:-1] *= (1 - masses[-1]) / masses[:-1].sum()
    return values, masses


def random_case(seed):
    """Return the laws, options that a real coupling meets, and the programme."""
    rng = np.random.default_rng(seed)
    laws = [random_law(rng) for _ in range(rng.integers(2, 5))]
    are_alike = seed % 5 == 0
    if are_alike:
        laws[1] = laws[0]
    unit = 0.1 if seed % 4 == 0 else 1.0
    values = [unit * each for each, _ in laws]
    masses = [each for _, each in laws]
    constraint = CONSTRAINTS[seed % len(CONSTRAINTS)]
    kind = "spearman" if constraint == "spearman" or seed % 14 > 8 else "pearson"
    free = naive.JointLaws(values, masses, kind=kind)
    chances = free.least(-(free.sums**2) if constraint == "an edge" else rng.random(len(free.sums)))
    if constraint != "an edge":
        independent = np.prod([p[free.cells[:, j]] for j, p in enumerate(masses)], axis=0)
        chances += rng.random() * (independent - chances)
    if are_alike:
        order = np.lexsort(free.cells[:, [1, 0, *range(2, len(laws))]].T[::-1])
        chances = (chances + chances[order]) / 2
    corr = (np.array(free.scores) * chances) @ np.transpose(free.scores)
    corr = ((corr + corr.T) / 2).clip(-1, 1)
    if are_alike:  # to the last digit
        corr[1, 2:] = corr[2:, 1] = corr[0, 2:]
    if constraint in ("some pairs", "both"):
        corr[-1, :-1] = corr[:-1, -1] = np.nan
    options = {"kind": kind}
    if constraint not in ("max_std", "none"):
        options["corr"] = corr
    if constraint in ("max_std", "both"):
        options["max_std"] = np.sqrt(chances @ (free.sums - free.mean) ** 2) * (1 + 1e-9)
    frozen = [stats.rv_discrete(values=each) for each in zip(values, masses, strict=True)]
    if are_alike:
        frozen[1] = frozen[0]
    return frozen, options, naive.JointLaws(values, masses, **options), rng


def figure_of(coupling, name, argument):
    if name.endswith("exceedance"):
        return coupling.probabilities @ (coupling.table.sum(axis=1).round(9) > argument)
    measure = nd.value_at_risk if name.endswith("var") else nd.expected_shortfall
    return measure(coupling, argument)


def assert_is_a_joint_law(coupling, laws, options):
    chances = coupling.probabilities
    features = []
    for law, column in zip(laws, coupling.table.T, strict=True):
        masses = [chances[column == value].sum() for value in law.xk]
        np.testing.assert_allclose(masses, law.pk, rtol=1e-6, atol=1e-11)
        mid_ranks = law.cdf(column) - law.pmf(column) / 2
        features.append(column if options["kind"] == "pearson" else mid_ranks)
    if "corr" in options:
        covariances = np.cov(features, aweights=chances, bias=True)
        achieved = covariances / np.sqrt(np.outer(*[covariances.diagonal()] * 2))
        assert np.nanmax(np.abs(achieved - options["corr"])) < 1e-6
    variance = np.cov(coupling.table.sum(axis=1), aweights=chances, bias=True)
    assert variance <= options.get("max_std", np.inf) ** 2 * (1 + 1e-6)


def check_case(seed):
    laws, options, joint, rng = random_case(seed)
    level = rng.choice([0.3, 0.9, 0.95, 0.99, 0.995, 0.999])
    for name in FIGURES:
        argument = rng.choice(joint.sums) if name.endswith("exceedance") else level
        true = getattr(joint, name)(argument)
        bound = getattr(nd, name)(laws, argument, rng=seed, **options)
        if isinstance(bound, float):
            assert bound == pytest.approx(true, abs=1e-7)
            continue
        where = f"seed {seed}, {name} at {argument}: {bound}, but {true}"
        slack = 1e-10 if name.endswith("exceedance") else 1e-8  # the other programme's own error
        assert bound.interval[0] - slack <= true <= bound.interval[1] + slack, where
        assert bound.interval[0] <= bound.value <= bound.interval[1], where
        assert bound.interval == pytest.approx((true, true), abs=100 * slack), where
        assert bound.converged, where
        assert figure_of(bound.coupling, name, argument) == pytest.approx(true, abs=1e-6), where
        assert_is_a_joint_law(bound.coupling, laws, options)


@pytest.mark.parametrize("seed", [*range(7), *map(slow, range(7, 42))])
@pytest.mark.compiled
def test_every_figure_is_exact(seed):
    check_case(seed)


def check_case_as_if_smooth(seed):
    """Without the exact programme, the other limits and searches must still hold the truth.

    Return how many of the figures were answered.
    """
    laws, options, joint, rng = random_case(seed)
    level = rng.choice([0.3, 0.9, 0.95, 0.99])
    answered = 0
    for name in FIGURES:
        argument = rng.choice(joint.sums) if name.endswith("exceedance") else level
        true = getattr(joint, name)(argument)
        try:
            low, high = getattr(nd, name)(laws, argument, n=1000, rng=seed, **options).interval
        except ValueError as error:  # which equal rows can seldom help on rare atoms
            assert "was found that has" in str(error)  # noqa: PT017
        else:
            assert low - 1e-8 <= true <= high + 1e-8, f"seed {seed}, {name} at {argument}"
            answered += 1
    return answered


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The bound")
@pytest.mark.parametrize("seed", [0, 1, 3, 9])
def test_no_other_limit_or_search_passes_the_truth(seed, monkeypatch):
    monkeypatch.setattr(cells, "FEW_ATOMS", 0)
    monkeypatch.setattr(stages, "CELL_COUNTS", (10, 20))
    assert check_case_as_if_smooth(seed) == len(FIGURES)


if __name__ == "__main__":
    warnings.simplefilter("error")
    cases = int(sys.argv[1])
    for each in range(cases):
        check_case(each)
    print(f"{cases} cases, {len(FIGURES)} figures of each: all exact")
