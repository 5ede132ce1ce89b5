"""The one loop: more work, until the interval is narrow or every stage has spent its budget."""

import math
from collections.abc import Iterable
from dataclasses import replace

from .._errors import CorrelationError, warn
from .._runtime.progress import Progress, progress_bar
from ..matching.target import LARGEST_ACCEPTED
from .proof.evidence import Known, Proposal
from .proof.figures import Figure, Shortfall
from .proof.limits.variance import LeastVariance
from .proof.problem import Problem
from .results.bound import Bound, bound_of, signed
from .searches.solver import solver_thread
from .searches.swaps import MAX_SAMPLE_CELLS, count_rows, has_too_few_rows
from .stages import LIMITS_ALONE, Stage, stages

CHECKED_LEVELS = (0.5, 0.9, 0.99, 0.999)  # at which a worst ES below the best rules all out


def _refine(problem: Problem, work: Iterable[Stage], bar: Progress) -> tuple[Known, list[Proposal]]:
    """Return what is known, and the proposals that were turned down while none had passed."""
    known = Known(problem)
    rejected = []
    for stage in work:
        if known.is_narrow(stage.width):
            continue
        for finding in stage.run(known):
            if isinstance(finding, Proposal):
                known.take_proposal(finding)
                if known.best is None:
                    rejected.append(finding)
            elif finding is not None:
                known.take_evidence(finding)
            bar.advance()
            if known.is_impossible:
                return known, rejected
            if known.is_narrow(stage.width):
                break
    return known, rejected


def extreme(problem: Problem) -> Bound:
    """Return the bound, with a warning if it has not converged."""
    with progress_bar("bounding") as bar, solver_thread():
        known, rejected = _refine(problem, stages(problem), bar)
        proposal = known.best or _nearest_or_refuse(known, rejected, bar)
        if proposal is None:
            interval = signed(problem.figure.side, (known.floor, known.ceiling))
            limit = interval[problem.figure.side > 0]
            return Bound(limit, interval, (limit, limit), n=0, converged=False)
        bound = bound_of(known, proposal)
    if not bound.converged:
        warn(_shortcoming(known, bound))
    return bound


def _limit_of(problem: Problem, figure: Figure, bar: Progress) -> Known:
    return _refine(replace(problem, figure=figure), LIMITS_ALONE, bar)[0]


def _is_impossible_at(level: float, problem: Problem, bar: Progress) -> bool:
    worst = _limit_of(problem, Shortfall(1, level), bar)
    worst.take_opposite(_limit_of(problem, Shortfall(-1, level), bar))
    return worst.is_impossible


def _nearest_or_refuse(known: Known, rejected: list[Proposal], bar: Progress) -> Proposal | None:
    """With nothing verified, accept rows that are as near as a sample would be, or else warn."""
    problem = known.problem
    constraints = problem.constraints
    assert constraints is not None
    known.take_evidence(LeastVariance())
    known.take_opposite(_limit_of(problem, problem.figure.opposite(), bar))
    has_max_std = constraints.max_std < math.inf
    misses = [constraints.miss_of(each.coupling, as_a_sample=True) for each in rejected]
    stds = [constraints.std_of(each.coupling) if has_max_std else 0.0 for each in rejected]
    miss, std, nearest = min(zip(misses, stds, range(len(rejected)), strict=True))
    leeway = LARGEST_ACCEPTED * math.hypot(*constraints.stds) if has_max_std else 0.0
    is_near = miss <= LARGEST_ACCEPTED and std <= constraints.max_std + leeway
    if is_near and not known.is_impossible:
        return rejected[nearest]
    checks = (_is_impossible_at(level, problem, bar) for level in CHECKED_LEVELS)
    is_impossible = known.is_impossible or (problem.covariances is not None and any(checks))
    verdict = "has" if is_impossible else "was found that has"
    error = ValueError(
        f"No coupling of these marginals {verdict} max_std={constraints.max_std:g}. The least "
        f"standard deviation of their sum that was found is {std:.6g}."
    )
    if miss > LARGEST_ACCEPTED or not has_max_std:
        error = CorrelationError(
            f"corr is within each pair's range, but no coupling of these marginals {verdict} all "
            f"of it: the nearest missed by {miss:.3g}. Put NaN for the entries that you trust "
            "least, or use max_std in its place."
        )
    if is_impossible:
        raise error
    warn(f"The bound's value is only a limit that none can pass, and it has no tables. {error}")
    return None


def _shortcoming(known: Known, bound: Bound) -> str:
    problem = known.problem
    low, high = bound.interval
    state = f"Its value is {bound.value:.7g}, and the true one lies in [{low:.7g}, {high:.7g}]."
    if known.best is None:
        return (
            "The bound's rows nearly keep the constraint, but their cells leave out too much of "
            "the marginals' variance, or it leaves too little room, to prove that the marginals "
            "themselves reach its value. So that may be no more extreme than a Gaussian copula's, "
            f"and the interval spans all that is not ruled out. {state}"
        )
    if known.best.start:
        return (
            f"The search found nothing beyond {known.best.start}, so the bound's value may be "
            f"far from the extreme. {state}"
        )
    advice = "Finer cells would hardly narrow it. If it is narrow enough, pass a larger rtol."
    is_free = problem.constraints is None
    usual_rows = MAX_SAMPLE_CELLS / problem.risks.d if is_free else count_rows(known)
    if problem.n is not None and problem.n < usual_rows:
        advice = f"That is on n={problem.n:,} rows. Leave n out, or pass a larger rtol."
    elif has_too_few_rows(known):
        rows = (known.best.sample or known.best.coupling).probabilities.size
        advice = f"More rows narrow it: pass n={2 * rows}."
    return f"The bound did not settle to rtol={problem.accepted:g}. {state} {advice}"
