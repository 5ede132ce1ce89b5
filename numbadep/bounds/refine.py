"""The one loop: more work, until the interval is narrow or every stage has spent its budget."""

import math
from collections.abc import Iterable
from dataclasses import replace

from .._errors import CorrelationError, warn
from .._runtime.progress import Progress, progress_bar
from ..matching.target import LARGEST_ACCEPTED
from .proof.evidence import Proposal
from .proof.known import Known
from .proof.problem import Problem
from .results.bound import Bound, bound_of
from .searches.solver_thread import solver_thread
from .stages import Stage, limit_stages, stages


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
        return _extreme(problem, bar)


def _extreme(problem: Problem, bar: Progress) -> Bound:
    known, rejected = _refine(problem, stages(problem), bar)
    proposal = known.best
    if proposal is None:
        proposal = _nearest_or_refuse(known, rejected)
        other_side = replace(problem, figure=problem.figure.opposite())
        opposite, _ = _refine(other_side, limit_stages(other_side), bar)
        known.take_opposite(opposite)
    converged = known.is_narrow(problem.accepted)
    bound = bound_of(known, proposal, converged)
    if not converged:
        warn(_shortcoming(known, bound))
    return bound


def _nearest_or_refuse(known: Known, rejected: list[Proposal]) -> Proposal:
    """With nothing verified, accept rows that have the matrix as a sample would, or else refuse."""
    constraints = known.problem.constraints
    assert constraints is not None
    is_impossible = known.is_impossible
    verdict = "has" if is_impossible else "was found that has"
    couplings = [each.coupling for each in rejected]
    misses = [constraints.miss_of(each, as_a_sample=True) for each in couplings]
    if min(misses) > LARGEST_ACCEPTED or (is_impossible and constraints.max_std == math.inf):
        raise CorrelationError(
            f"corr is within each pair's range, but no coupling of these marginals {verdict} all "
            f"of it: the nearest missed by {min(misses):.3g}. Put NaN for the entries that you "
            "trust least, or use max_std in its place."
        )
    if constraints.max_std < math.inf:
        near = [each for each, miss in zip(couplings, misses, strict=True) if miss == min(misses)]
        least = min(map(constraints.std_of, near))
        if least > constraints.max_std or is_impossible:
            raise ValueError(
                f"No coupling of these marginals {verdict} max_std={constraints.max_std:g}. The "
                f"least standard deviation of their sum that was found is {least:.6g}."
            )
    return rejected[misses.index(min(misses))]


def _shortcoming(known: Known, bound: Bound) -> str:
    problem = known.problem
    low, high = bound.interval
    state = f"Its value is {bound.value:.7g}, and the true one lies in [{low:.7g}, {high:.7g}]."
    if known.best is None:
        return (
            "The bound's rows have corr, but their cells leave out too much of the marginals' "
            "variance, or corr too little room, to prove that the marginals themselves reach its "
            "value. So that may be no more extreme than a Gaussian copula's, and the interval "
            f"spans all that is not ruled out. {state}"
        )
    if known.best.start:
        return (
            f"The search found nothing beyond {known.best.start}, so the bound's value may be "
            f"far from the extreme. {state}"
        )
    if problem.n is not None:
        return (
            f"The bound did not settle to rtol={problem.accepted:g} on n={problem.n:,} rows. "
            f"{state} Leave n out, or pass a larger rtol if that is narrow enough."
        )
    return (
        f"The bound did not settle to rtol={problem.accepted:g}. {state} If that is narrow enough, "
        "pass a larger rtol."
    )
