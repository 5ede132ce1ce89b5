"""The probability of an orthant under another library's copula, by its Rosenblatt transform.

Each column is drawn within its limit, given those before, and a draw is weighted by the chances of
that. The order is the copula's, so a rare column may come last. A few pilot runs therefore learn
where in its range each column should be drawn, as in Lepage's VEGAS.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...._arrays import Floats, Integers
from ..outside import EDGE, OutsideLaw
from .normal import SEED, OrthantEstimate, means_of

EDGES = special.ndtr(np.r_[-np.inf, -6:6.1:0.25, np.inf])  # of the bins of a uniform
PILOTS = 4
PILOT_POINTS = 2048
PROBES = 16
SPREAD = 0.1  # the share of draws that stay in all the bins, whatever the pilots saw
COST = 128  # in normals, of a draw: OpenTURNS may integrate for each one


def outside_estimates(
    law: OutsideLaw, risks: Integers, signs: Floats, limits: Floats
) -> Iterator[OrthantEstimate]:
    at_most = float(special.ndtr(limits.min()))
    if at_most < EDGE:
        return iter([OrthantEstimate(0.0, at_most)])
    bounds = dict(zip(risks, zip(signs, limits, strict=True), strict=True))
    rng = np.random.default_rng(SEED)
    order = _order(law, rng)
    order = order[: np.isin(order, risks).nonzero()[0][-1] + 1]
    widths = np.diff(EDGES)
    everywhere = (widths + 1 / widths.size) / 2
    shares = np.tile(everywhere, (order.size - 1, 1))

    def draw(uniforms: Floats) -> tuple[Floats, list[Integers]]:
        normals, logs = np.zeros((law.d, uniforms.shape[1])), np.zeros(uniforms.shape[1])
        bins = []
        for k, j in enumerate(order):
            sign, limit = bounds.get(j, (1, np.inf))
            log_chances = special.log_ndtr(limit)
            if k > 0 and j in bounds:
                scores = law.scores(normals)
                scores[j] = sign * limit
                log_chances = special.log_ndtr(sign * law.cut_normals(scores)[j])
            logs += log_chances
            if k < len(shares):
                below = np.append(0, shares[k].cumsum())
                bins.append(below.searchsorted(uniforms[k]) - 1)
                logs += np.log(widths / shares[k])[bins[k]]
                within = np.interp(uniforms[k], below, EDGES)
                normals[j] = sign * special.ndtri_exp(log_chances + np.log(within))
        return logs, bins

    for _ in range(PILOTS):
        logs, bins = draw(rng.random((len(shares), PILOT_POINTS)))
        for own, drawn in zip(shares, bins, strict=True):
            counts = np.bincount(drawn, special.softmax(logs), widths.size)
            seen = np.convolve(counts, [0.1, 0.8, 0.1], "same")
            own[:] = SPREAD * everywhere + (1 - SPREAD) * (own + 3 * seen / seen.sum()) / 4
    return means_of(lambda uniforms: draw(uniforms)[0], len(shares), at_most, COST)


def _order(law: OutsideLaw, rng: np.random.Generator) -> Integers:
    """A vine has an order of its own: the later a column, the more of the normals move it."""
    normals = rng.normal(size=(law.d, PROBES))
    scores = law.scores(normals)
    turns = 1 - 2 * np.eye(law.d)[:, :, np.newaxis]
    is_moved = [(law.scores(turn * normals) != scores).any(axis=1) for turn in turns]
    return np.sum(is_moved, axis=0).argsort(kind="stable")
