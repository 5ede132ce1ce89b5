"""What exact matching does to the tail of the total, when the marginals' tails are heavy.

Much of a heavy-tailed law's variance lies beyond the largest of n draws. Without that part, the
sample's Pearson correlation tends to be above the law's. Matching it exactly then lowers the latent
matrix, and with it the joint tail.
"""

import numpy as np
from scipy import special

from .._arrays import Floats
from .._errors import CorrelationError
from ..joint.draws import CopulaDraw
from ..latent.solve import find_latent
from ..marginals.base import Marginal
from ..marginals.moments import profile_of
from ..marginals.profile import normal_rule
from ..marginals.risks import Marginals
from ..risk.outcomes import Outcomes

LEVEL = 0.995
# A tail is judged by the share of its variance that is unseen. Under lighter tails than these, a
# change in the ES is sampling error, which matching should remove.
HEAVY = 0.10
VERY_HEAVY = 0.25
LARGE_CHANGE = 0.05  # in the ES: material under a heavy tail
SLIGHT_CHANGE = 0.015  # material under a very heavy one
TELLING_ROWS = 4000  # with fewer, the ES rests on under 20 rows, and a large change may be chance


def _unseen_share(marginal: Marginal, n: int) -> float:
    """Return the share of the variance that lies in the outer 1 / n on either side."""
    profile = profile_of(marginal)
    reach = -special.ndtri(1 / n)
    edges = np.union1d(profile.edges, [-reach, reach])
    nodes, weights = normal_rule(edges, profile.is_flat)
    is_unseen = np.abs(nodes) > reach
    roots = profile(nodes[is_unseen]) * np.sqrt(weights[is_unseen])  # whose squares are finite
    return float(np.square(roots).sum())


def _change_in_shortfall(
    risks: Marginals, draw: CopulaDraw, matched: Floats, achieved: Floats
) -> float | None:
    """Compare with the same random numbers under the law that has this correlation, if any does."""
    try:
        latent = find_latent(risks, achieved, "pearson", repair=False)
    except CorrelationError:
        return None
    unmatched = draw.columns(latent.matrix, latent.lower, np.empty_like(matched))
    before = Outcomes(unmatched.sum(axis=0)).es(LEVEL)
    after = Outcomes(matched.sum(axis=0)).es(LEVEL)
    return (after - before) / abs(before) if before else None


def tail_bias(
    risks: Marginals, draw: CopulaDraw, matched: Floats, achieved: Floats, is_gaussian: bool
) -> str:
    """Return a warning's text if matching ``(d, n)`` columns had a material cost, and else ''."""
    d, n = matched.shape
    if d == 1 or n * (1 - LEVEL) < 1:  # such a sample says nothing of that level
        return ""
    shares = [_unseen_share(marginal, n) for marginal in risks.distinct]
    share = max(shares)
    if share <= (HEAVY if n >= TELLING_ROWS else VERY_HEAVY):
        return ""
    change = _change_in_shortfall(risks, draw, matched, achieved) if is_gaussian else None
    if change is None:
        is_material = share > VERY_HEAVY
        effect = "tends to thin the joint tail, by several percent of the total's ES"
    else:
        is_material = abs(change) > (SLIGHT_CHANGE if share > VERY_HEAVY else LARGE_CHANGE)
        effect = f"has changed the total's {LEVEL:.1%} ES by {change:+.1%} against the law's own"
    if not is_material:
        return ""
    heaviest = risks.distinct[shares.index(share)]
    return (
        f"{share:.0%} of the variance of {heaviest.name} lies beyond the reach of {n:,} rows, so "
        f"matching the sample's own Pearson correlation {effect}. For capital figures, use "
        "JointDistribution with kind='pearson', or match with kind='spearman'."
    )
