"""No interval may be false: at the edges of arithmetic, or whatever a search hands over."""

import ast
import dataclasses
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import numbadep as nd
from numbadep.bounds.proof.cells import Cells
from numbadep.bounds.proof.evidence import Evidence, Known
from numbadep.bounds.proof.limits import convolution, dual, variance
from numbadep.bounds.proof.limits.unconstrained import OwnFigures
from tests.bounds.test_exact import FIGURES, random_case

pytestmark = pytest.mark.compiled
MAY_BE_WIDE = pytest.mark.filterwarnings("ignore::numbadep.ConvergenceWarning")


@pytest.mark.slow
@MAY_BE_WIDE
@pytest.mark.parametrize("sigma", [5.5, 7])
def test_no_correlation_is_not_the_end_of_a_tiny_range(sigma):
    laws = [stats.lognorm(sigma)] * 2
    independent = nd.value_at_risk(nd.sample_copula(laws, 0, 200_000, rng=1), 0.5)
    bound = nd.best_var(laws, 0.5, corr=0, rng=1)
    assert bound.interval[0] < 0.9 * independent
    assert not bound.corr_at_ends


@pytest.mark.slow
@MAY_BE_WIDE
def test_a_correlation_just_inside_its_range_is_not_its_end():
    bound = nd.worst_var([stats.norm()] * 2, 0.99, corr=1 - 9e-10, rng=1)
    assert bound.interval[1] >= 4.658
    assert not bound.corr_at_ends


@pytest.mark.parametrize("corr", [1 / np.sqrt(np.e - 1), 1 / np.sqrt(np.e - 1) + 5e-10])
def test_a_result_says_that_a_correlation_was_taken_as_an_end(corr):
    bound = nd.worst_var([stats.norm(), stats.lognorm(1)], 0.995, corr=corr)
    assert bound.corr_at_ends
    assert bound.value == pytest.approx(15.718, abs=2e-3)


def test_rounding_does_not_favour_a_best_exceedance():
    with pytest.warns(nd.ConvergenceWarning, match=r"lies in \[0, 1\]"):
        bound = nd.best_exceedance([stats.uniform(1e9, 1)] * 2, 2e9 + 1 - 1e-4, corr=-1)
    assert bound.interval[0] <= bound.value == 1 == bound.interval[1]


def test_ends_that_cross_are_raised(monkeypatch):
    monkeypatch.setattr(OwnFigures, "of_var", lambda *_: 1.0)
    with pytest.raises(RuntimeError, match=r"attains 3\.9.*beyond the limit of 1\."):
        nd.worst_var([stats.norm()] * 2, 0.95, rng=1)


def test_the_proof_imports_no_search_and_makes_all_evidence():
    proof = Path(nd.__file__).parent / "bounds" / "proof"
    for path in proof.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                assert not {"searches", "results", "stages"} & set(str(node.module).split(".")), (
                    path
                )
    nd.worst_var([[1, 2], [1, 2]], 0.5)  # which imports them all
    homes = {kind.__module__.rsplit(".", 1)[0] for kind in Evidence.__subclasses__()}
    assert homes == {"numbadep.bounds.proof.limits"}


def test_the_architecture_names_every_file_of_the_proof():
    root = Path(__file__).parents[2]
    page = (root / "docs" / "architecture.md").read_text(encoding="utf-8")
    for path in (root / "numbadep" / "bounds" / "proof").rglob("[a-z]*.py"):
        assert f"{path.name}`" in page, path


def spoiled(numbers, rng):
    """Halve them, double them, negate them, shake them or lose them."""
    if numbers is None:
        return None
    factors = [0.5, 2, -1, 0, np.nan, rng.normal(1, 0.2, np.shape(numbers))]
    with np.errstate(invalid="ignore"):
        return numbers * factors[rng.integers(len(factors))]


def with_bad_prices(evidence, rng):
    """Spoil one of the numbers that a search has filled in."""
    if isinstance(evidence, dual.TailPrices):
        field = rng.choice(dual.Stretch._fields)
        kept = [each for each in evidence.stretches if rng.random() < 0.9] or evidence.stretches
        bad = (each._replace(**{field: spoiled(getattr(each, field), rng)}) for each in kept)
        return dataclasses.replace(evidence, stretches=tuple(bad))
    fields = {
        dual.NoCoupling: ["prices"],
        dual.ThresholdPrices: ["prices", "threshold"],
        convolution.Split: ["offsets", "width"],
        variance.Multipliers: ["multipliers"],
    }.get(type(evidence))
    if fields is None:  # it holds nothing of a search's
        return evidence
    field = rng.choice(fields)
    return dataclasses.replace(evidence, **{field: spoiled(getattr(evidence, field), rng)})


def with_bad_rows(coupling, rng):
    rows = coupling.rows.copy()
    choice = rng.integers(4)
    if choice == 0:  # which makes all the sums higher
        rows[0] = rows[0].max()
    elif choice == 1:
        rows.sort(axis=1)
    elif choice == 2:
        rows[-1] = rng.permutation(rows[-1])
    signs = np.ones(len(rows), dtype=int) if choice == 3 else coupling.signs
    return dataclasses.replace(coupling, rows=rows, signs=signs)


def with_bad_masses(coupling, rng):
    probabilities = spoiled(coupling.probabilities, rng)
    if rng.random() < 0.5:
        return dataclasses.replace(coupling, probabilities=probabilities)
    pools = []  # whose cells claim twice the probability, as the rows do
    for pool in coupling.pools:
        cells = Cells(pool.cells.tail, pool.cells.edges, 2 * pool.cells.masses)
        pools.append(pool._replace(cells=cells))
    return dataclasses.replace(coupling, pools=pools, probabilities=2 * coupling.probabilities)


@pytest.fixture(params=["prices", "rows", "masses"])
def corrupted(request, monkeypatch, rng):
    """Hand the proof a spoiled copy of each finding, before the finding itself."""
    name = "take_evidence" if request.param == "prices" else "take_proposal"
    take = getattr(Known, name)
    spoil = {"rows": with_bad_rows, "masses": with_bad_masses}.get(request.param)
    count = []

    def take_both(known, finding):
        for _ in range(3):
            if spoil is None:
                take(known, with_bad_prices(finding, rng))
            else:
                take(known, dataclasses.replace(finding, coupling=spoil(finding.coupling, rng)))
        count.append(finding)
        take(known, finding)

    monkeypatch.setattr(Known, name, take_both)
    yield
    assert count


@pytest.mark.slow
@MAY_BE_WIDE
@pytest.mark.parametrize("seed", range(7))
def test_spoiled_findings_leave_discrete_intervals_true(corrupted, seed):
    laws, options, joint, rng = random_case(seed)
    for name in FIGURES:
        argument = rng.choice(joint.sums) if name.endswith("exceedance") else 0.9
        bound = getattr(nd, name)(laws, argument, rng=seed, **options)
        if not isinstance(bound, float):
            true = getattr(joint, name)(argument)
            assert bound.interval[0] - 1e-8 <= true <= bound.interval[1] + 1e-8, name


@pytest.mark.slow
@MAY_BE_WIDE
def test_spoiled_findings_leave_smooth_intervals_true(corrupted):
    lomax = [stats.lomax(2)]
    for bound, true in [
        (nd.worst_var(lomax * 8, 0.99, n=256, rng=1), 141.6663),
        (nd.best_var(lomax * 8, 0.99, n=256, rng=1), 9),
        (nd.best_es(lomax * 8, 0.99, n=1024, rng=1), 55.584),
        (nd.worst_exceedance(lomax * 3, 10, n=256, rng=1), 24 / 169),
        (nd.worst_var([stats.norm()] * 4, 0.9, corr=0, n=1000, rng=1), 6),  # Cantelli's
        (nd.worst_var([stats.uniform()] * 2, 0.9, corr=1), 1.8),
    ]:
        assert bound.interval[0] - 1e-4 <= true <= bound.interval[1] + 1e-4


def random_law(rng):
    kinds = [
        stats.gamma(rng.uniform(0.5, 5)),
        stats.lognorm(rng.uniform(0.2, 1.5)),
        stats.lomax(rng.uniform(2.5, 5)),
        stats.t(rng.uniform(3, 8), loc=-1e3),
        stats.uniform(1e6, 3),
        stats.poisson(2, loc=100),
    ]
    return kinds[rng.integers(len(kinds))]


@pytest.mark.slow
@MAY_BE_WIDE
@pytest.mark.parametrize(
    "seed", [pytest.param(k, marks=[pytest.mark.thorough] * (k != 1)) for k in range(9)]
)
@pytest.mark.thorough
def test_a_known_coupling_lies_between_the_limits(seed):
    """A mixture of comonotone and independent risks has that share of the highest matrix."""
    rng = np.random.default_rng(seed)
    laws = [random_law(rng) for _ in range(rng.integers(3, 6))]
    share = rng.choice([0, 0.3, 0.9, 0.999])
    corr = share * nd.attainable_correlation(laws)[1]
    np.fill_diagonal(corr, 1)
    uniforms = rng.random((len(laws), 400_000))
    uniforms = np.where(rng.random(400_000) < share, uniforms[0], uniforms)
    totals = sum(law.ppf(own) for law, own in zip(laws, uniforms, strict=True))
    level = rng.choice([0.5, 0.9, 0.99])
    var = nd.value_at_risk(totals, level)
    for methods, argument, figure in (
        ((nd.best_var, nd.worst_var), level, lambda x: nd.value_at_risk(x, level)),
        ((nd.best_es, nd.worst_es), level, lambda x: nd.expected_shortfall(x, level)),
        ((nd.best_exceedance, nd.worst_exceedance), var, lambda x: np.mean(x > var)),
    ):
        noise = np.std([figure(batch) for batch in totals.reshape(16, -1)])  # four errors
        best, worst = (method(laws, argument, corr=corr, n=2000, rng=seed) for method in methods)
        assert best.interval[0] - noise <= figure(totals) <= worst.interval[1] + noise


SOLVERS = """
import os, signal, highspy, numbadep as nd
from scipy import stats

def theirs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 3)
    x = highs.addIntegral(lb=0, ub=9)
    highs.addConstr(2 * x <= 7)
    highs.maximize(x)
    assert highs.getObjectiveValue() == 3

def ours():
    assert nd.worst_var([stats.bernoulli(0.01)] * 50, 0.99, corr=0.05).interval == (12, 12)

ours()
if os.fork() == 0:
    signal.alarm(60)
    theirs(), ours(), os._exit(0)
assert os.wait()[1] == 0
theirs(), ours(), theirs()
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_the_solver_of_the_user_works_before_and_after_ours_and_in_a_child():
    subprocess.run([sys.executable, "-c", SOLVERS], check=True, timeout=200)


@pytest.mark.parametrize("shift", 10.0 ** np.arange(3, 10))
def test_a_shifted_table_at_the_end_of_its_range_is_not_impossible(shift):
    table = np.repeat([[0, 0], [0, 1], [1, 1.0]], [1, 98, 1], axis=0) + shift
    weighted = nd.Weighted(np.array([[0, 0], [0, 1], [0.125, 1]]) + shift, [0.01, 0.98, 0.01])
    for losses, corr in ((table, np.corrcoef(table.T)), (weighted, 1 / 99)):
        bound = nd.worst_var(losses, 0.9, corr=corr, rng=1)
        assert bound.interval == pytest.approx([2 * shift + 1] * 2, rel=1e-12)
