"""The probability of an orthant under a one-parameter copula.

It is a sum of the distribution function over corners, but that can cancel. Then the frailty is
integrated instead: given it the columns are independent, and nothing is subtracted.
"""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ...._arrays import Floats, Integers
from ...logarithms import log_add
from ..archimedean import ArchimedeanLaw
from .normal import OrthantEstimate, means_of

FARTHEST = 37.0  # a score whose tail is still a float
MOST_SUBTRACTED = 12  # columns, each of which doubles the corners
CORNERS_AT_ONCE = 2**16
ROUNDING = 1e-13  # relative, of a corner's hazard

HALVINGS = 20  # of a cell's width, at most
LARGEST_SHARE = 1e-3  # of a cell, in the bound on the probability
QUARTERS = np.array([[0, 0, 1, 1], [0, 1, 0, 1]])[:, :, np.newaxis]
LARGEST_LOG = 700.0


def by_corners(law: ArchimedeanLaw, sign: float, limits: Floats) -> tuple[Floats, Floats]:
    """Include and exclude the distribution function at ``(n, d)`` points. Return the errors too."""
    signs = sign * law.signs.ravel()
    is_above = signs < 0
    if is_above.sum() > MOST_SUBTRACTED:
        return np.zeros(len(limits)), np.full(len(limits), np.inf)
    found = []
    rows = CORNERS_AT_ONCE >> int(is_above.sum())
    for part in np.split(limits, range(rows, len(limits), rows)):
        scores = (signs * part).T.clip(-FARTHEST, FARTHEST)
        log_t = law.terms.exact_logs(scores.ravel()).reshape(scores.shape)
        corners = np.logaddexp.reduce(log_t[~is_above], keepdims=True)
        parities = np.ones((1, 1))
        for column in log_t[is_above]:
            corners = np.vstack([corners, log_add(corners, column)])
            parities = np.vstack([parities, -parities])
        hazards = np.zeros_like(corners)
        has_terms = corners > -np.inf
        hazards[has_terms] = law.terms.hazards(corners[has_terms])
        # The parities add up to zero, so 1 may be taken from each corner, if that leaves less.
        values, less_one = np.exp(-hazards), np.expm1(-hazards)
        sizes = (values * (has_terms + hazards.clip(max=FARTHEST**2))).sum(axis=0)
        less_sizes = -less_one.sum(axis=0) if is_above.any() else np.inf
        summands = parities * np.where(less_sizes < sizes, less_one, values)
        chances = summands.cumsum(axis=0)[-1].clip(0, 1)  # in one order, however many points
        is_possible = part.min(axis=1) > -FARTHEST
        found.append(is_possible * [chances, ROUNDING * np.minimum(sizes, less_sizes)])
    chances, errors = np.hstack(found)
    return chances, errors


def frailty_estimates(
    law: ArchimedeanLaw, risks: Integers, signs: Floats, limits: Floats
) -> Iterator[OrthantEstimate]:
    """Integrate over the frailty's two normals, in cells that are drawn by how much they hold."""
    terms = law.terms
    signs = signs * law.signs[risks, 0]
    log_t = terms.exact_logs(signs * limits.clip(-FARTHEST, FARTHEST))
    known, log_known = terms.known
    log_s = np.logaddexp.reduce(np.append(log_t[signs > 0], log_known))
    log_whole = (
        terms.family._log_psi_derivative(np.array([log_known]), terms.theta, known) if known else 0
    )

    @np.errstate(divide="ignore")
    def log_chances(log_v: Floats) -> Floats:
        """Known columns tilt the frailty's law by their density."""
        rates = np.exp(
            np.add.outer(np.append(log_s, log_t[signs < 0]), log_v).clip(max=LARGEST_LOG)
        )
        return np.log(-np.expm1(-rates[1:])).sum(axis=0) - rates[0] + known * log_v - log_whole

    peak = np.inf  # of those chances, which rise and then fall
    if log_s > -np.inf:
        tried = np.linspace(-FARTHEST, np.log(known + risks.size), 512) - log_s
        peak = tried[log_chances(tried).argmax()]

    def cells_at(starts: Floats, widths: Floats) -> Floats:
        """Add rows for a log frailty and a bound. The frailty is monotone in either normal."""
        corners = starts[:, np.newaxis] + QUARTERS * widths
        log_v = terms.family._log_frailty(corners.reshape(2, -1), terms.theta).reshape(4, -1)
        best = np.clip(peak, log_v.min(axis=0), log_v.max(axis=0))
        log_areas = 2 * np.log(widths) - np.square(corners).min(axis=1).sum(axis=0) / 2
        return np.vstack([starts, widths, best, log_areas + log_chances(best)])

    starts = np.mgrid[-FARTHEST:FARTHEST, -FARTHEST:FARTHEST][:, ::2, ::2].reshape(2, -1)
    cells = cells_at(starts, np.full(starts.shape[1], 2.0))
    for _ in range(HALVINGS):
        is_large = special.softmax(cells[-1]) > LARGEST_SHARE
        if not is_large.any():
            break
        halves = cells[2, is_large] / 2
        starts = (cells[:2, np.newaxis, is_large] + QUARTERS * halves).reshape(2, -1)
        cells = np.hstack([cells[:, ~is_large], cells_at(starts, np.tile(halves, 4))])
    cells = cells[:, cells[3].argsort()]  # so that like cells lie together
    shares = special.softmax(cells[-1])

    def log_weights(uniforms: Floats) -> Floats:
        drawn = shares.cumsum().searchsorted(uniforms[0])
        widths = cells[2, drawn]
        shared = cells[:2, drawn] + widths * uniforms[1:]
        logs = np.log(widths**2 / (2 * np.pi * shares[drawn])) - np.square(shared).sum(axis=0) / 2
        return logs + log_chances(terms.family._log_frailty(shared, terms.theta))

    return means_of(log_weights, 3, special.ndtr(limits.min()), cost=1 + risks.size // 6)
