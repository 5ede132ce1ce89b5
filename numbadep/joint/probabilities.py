"""``cdf`` and ``sf``: values become limits on the scores, and the orthant is integrated."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from .._arrays import Floats
from .._errors import warn
from .._input.options import as_number
from .._runtime.progress import tracked
from ..copulas.laws.base import ScoreLaw
from ..copulas.laws.normal import NormalLaw
from ..copulas.laws.orthants.methods import closed_forms, estimates_under
from ..copulas.laws.orthants.normal import OUT_OF_REACH, OrthantEstimate
from ..marginals.conditional import limits_of
from ..marginals.profile import probabilities
from ..marginals.risks import Marginals

# Relative errors, and the normals that may be drawn for one point to reach them.
AIM = 1e-4
USUAL_WORK = 2**20  # about a tenth of a second
ACCEPTED = 5e-3
MOST_WORK = 2**26
NEARLY_SURE = 0.1  # if the risks' own chances to fail add up to less, the complement is integrated
NOTICED = 1e-13  # the least complement that is promised
LAST_DIGIT = 1e-16  # of a chance near 1


def joint_probabilities(
    risks: Marginals, law: ScoreLaw, values: Floats, side: int, tol: float | None
) -> Floats:
    """Return the chance that all risks are above (``side`` 1), or at most (-1), each point."""
    accepted = ACCEPTED if tol is None else as_number(tol, "tol")
    by_risk = [limits_of(risks[j], values[j]) for j in range(risks.d)]
    scores, low, high = np.transpose(by_risk, (1, 2, 0))
    limits = -side * scores  # of the scores times -side, so either event is a lower orthant
    chances, errors = closed_forms(law, -side, limits)
    is_open = errors > min(AIM, accepted) * np.minimum(chances, 1 - chances + LAST_DIGIT)
    for row in tracked(list(np.flatnonzero(is_open)), "points"):
        chances[row], errors[row], _ = _orthant(law, -side, limits[row], accepted)
    is_joint = ((limits < OUT_OF_REACH).sum(axis=1) > 1) & (limits.min(axis=1) > -OUT_OF_REACH)
    is_too_far = is_joint & (law.unseen > accepted * chances)
    if is_too_far.any():
        raise ValueError(
            f"{law.name} is known only to within a probability of {law.unseen:.0e}, and that of "
            f"row {is_too_far.argmax()} of x is below {law.unseen / accepted:.0e}. The Gaussian, "
            "a StudentT with one df, Laplace, Gumbel, Clayton and Frank have no such limit."
        )
    is_too_near = is_joint & (law.unseen > accepted * (1 - chances))
    if is_too_near.any() and law.unseen > NOTICED:
        warn(
            f"{law.name} is known only to within a probability of {law.unseen:.0e}. The result in "
            f"row {is_too_near.argmax()} is right, but one minus it may be far off.",
            UserWarning,
        )
    shares = _from_marginals(chances, special.ndtr(limits), probabilities(low, high))
    doubts = shares.sum(axis=1)
    is_unseen = doubts > accepted * chances
    if is_unseen.any():
        row = is_unseen.argmax()
        raise ValueError(
            f"The tail of {risks[shares[row].argmax()].name} is out of sight in row {row} of x, "
            f"so the probability is known only to within {doubts[row]:.1e}. Give it a law with "
            "cdf and sf."
        )
    errors += doubts
    is_missed = errors > accepted * chances
    if is_missed.any():
        with np.errstate(divide="ignore", invalid="ignore"):
            row = np.where(is_missed, errors / chances, 0).argmax()
        warn(
            f"The probability misses a relative error of {accepted:g} at {is_missed.sum()} of "
            f"{chances.size} points. In row {row} it is {chances[row]:.4g}, and may be off by "
            f"{errors[row]:.1e}. The integral converges too slowly, as it can for a nearly "
            "singular matrix."
        )
    return chances


def _orthant(law: ScoreLaw, sign: float, limits: Floats, accepted: float) -> OrthantEstimate:
    """Near 1, add up the chances that each risk is the first to fail, so that 1 - cdf is right."""
    own_failures = special.ndtr(-limits)
    if own_failures.sum() >= NEARLY_SURE:
        whole = estimates_under(law, np.arange(law.d), np.full(law.d, sign), limits)
        return _refined(whole, min(AIM, accepted), accepted)
    order = np.argsort(-own_failures, kind="stable")
    failure = error = 0.0
    for count in range(1, np.count_nonzero(own_failures) + 1):
        risks = order[:count]
        turns = np.append(np.ones(count - 1), -1)
        first_to_fail = estimates_under(law, risks, sign * turns, turns * limits[risks])
        # The terms' errors are independent, so a dear term need only be good beside their sum.
        slack = 0 if isinstance(law, NormalLaw) else accepted * failure / np.sqrt(law.d)
        term = _refined(first_to_fail, accepted, accepted, slack)
        failure += term.probability
        error += term.error
    return OrthantEstimate(1 - failure, error)


def _refined(
    ever_better: Iterator[OrthantEstimate], aim: float, accepted: float, slack: float = 0
) -> OrthantEstimate:
    for estimate in ever_better:
        goal = aim if estimate.work < USUAL_WORK else accepted
        if estimate.error <= max(goal * estimate.probability, slack) or estimate.work >= MOST_WORK:
            break
    return estimate


def _from_marginals(joint: Floats, own: Floats, doubts: Floats) -> Floats:
    """Return the errors that the ``(n, d)`` doubts of the risks' own probabilities bring."""
    shares = np.divide(joint[:, np.newaxis], own, out=np.ones_like(own), where=own > 0)
    at_most = (own + doubts).min(axis=1, keepdims=True)
    return np.minimum(shares * doubts, at_most)
