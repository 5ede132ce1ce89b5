"""Where, among the normals, a loss may be high: by the copula alone, and by rows that were seen."""

import numpy as np

from ..._arrays import Floats
from ..._runtime.columns import ranks_of
from ...copulas.laws.base import ScoreLaw
from ...weighted import worth_of
from .slices import Bump

NUDGE = 0.05  # of a normal, in a difference; wide, as a frailty may be discrete
TURNS = 4  # of a risk's direction, toward where its score is highest
CLUSTER_STEPS = 5
FEWEST_FOR_A_BUMP = 12  # rows
ROWS_FOR_A_NORMAL = 2  # at least, in a regression
NARROW = 0.6  # a variance, below which an axis is worth a bump
# A bump is wider than its rows, whose law has a longer tail than a normal.
WIDENING = 1.5
LEAST_VARIANCE = 0.1


def units(vectors: Floats) -> Floats:
    """Scale each row to a length of 1, and leave out those that have none."""
    lengths = np.linalg.norm(vectors, axis=1)
    return vectors[lengths > 0] / lengths[lengths > 0, np.newaxis]


def own_directions(law: ScoreLaw, distance: float) -> Floats:
    """Return, for each risk, the direction in which its score is highest at about this distance."""
    d, m = law.d, law.normals
    slopes = law.scores(NUDGE * np.eye(m)) - law.scores(-NUDGE * np.eye(m))
    if m == d:
        return units(slopes)
    # Each turns between its own normals and the shared ones, which count for more far out.
    axes = np.zeros((d, 1 + m - d, m))
    axes[:, 0, :d] = slopes[:, :d] / np.linalg.norm(slopes[:, :d], axis=1, keepdims=True)
    axes[:, 1:, d:] = np.eye(m - d)
    directions = axes[:, 0]
    for _ in range(TURNS):
        centres = distance * directions[:, np.newaxis]
        points = np.concatenate([centres + NUDGE * axes, centres - NUDGE * axes], axis=1)
        scores = law.scores(points.reshape(-1, m).T.copy()).reshape(d, d, 2, -1)
        ahead, behind = np.einsum("jjsa->sja", scores)
        turned = np.einsum("ja,jam->jm", ahead - behind, axes) + 1e-12 * directions
        directions = units(turned)
    return directions


def known_directions(law: ScoreLaw, distance: float, may_fall: bool) -> Floats:
    """Return the risks' common direction first, then their own, and those of the shared normals."""
    own = own_directions(law, distance)
    rising = np.vstack([units(own.sum(axis=0, keepdims=True)), own])
    shared = np.eye(law.normals)[law.d :]
    return np.vstack([rising, shared, -shared, *[-rising] * may_fall])


def steepest(normals: Floats, losses: Floats) -> Floats:
    """Regress the losses' ranks on the normals. Among hundreds, no cluster's centre is as sure."""
    centred = normals - normals.mean(axis=1, keepdims=True)
    (ranks,) = ranks_of(losses[np.newaxis])
    products = centred @ centred.T + np.eye(len(normals))
    return units(np.linalg.solve(products, centred @ (ranks - ranks.mean()))[np.newaxis])


def clusters(normals: Floats, weights: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Part rows by their direction. Return their weights in each part, as ``(parts, n)``."""
    nearness = np.zeros(weights.size)
    rays = units(normals.T)
    centres = np.empty((count, len(normals)))
    for centre in centres:  # each start is far from those before
        running = np.cumsum(weights * np.square(1 - nearness))
        centre[:] = rays[running.searchsorted(rng.random() * running[-1])]
        nearness = np.maximum(nearness, rays @ centre)
    for _ in range(CLUSTER_STEPS if count > 1 else 1):
        nearest = (centres @ normals).argmax(axis=0)
        members = (nearest == np.arange(len(centres))[:, np.newaxis]) * weights
        centres = units(members @ normals.T)
    return members[members.any(axis=1)]


def planes(normals: Floats, losses: Floats, centres: Floats) -> Floats:
    """Return the steepest direction among the rows that are nearest each centre."""
    nearest = (centres @ normals).argmax(axis=0)
    parts = [nearest == k for k in range(len(centres))]
    parts = [part for part in parts if part.sum() >= ROWS_FOR_A_NORMAL * len(normals)]
    return np.vstack([centres[:0], *(steepest(normals[:, part], losses[part]) for part in parts)])


def round_bump(normals: Floats, weights: Floats, direction: Floats) -> Bump:
    """Fit a bump that lies along a direction, and is round across it. Few rows will tell that."""
    shares = weights / weights.sum()
    heights = direction @ normals
    height = heights @ shares
    along = np.square(heights - height) @ shares
    off_the_line = np.square(normals).sum(axis=0) - np.square(heights)
    across = off_the_line @ shares / max(len(normals) - 1, 1)
    deviation = np.sqrt([WIDENING * along + LEAST_VARIANCE])
    spread = max(across, LEAST_VARIANCE) ** 0.5
    return Bump(height * direction, direction[np.newaxis], deviation, spread)


def bump_of(normals: Floats, weights: Floats) -> Bump | None:
    """Fit a bump to rows that are narrow along several axes, as in a corner."""
    m, worth = len(normals), worth_of(weights)
    if worth < max(m, FEWEST_FOR_A_BUMP):
        return None
    shares = weights / weights.sum()
    mean = normals @ shares
    centred = normals - mean[:, np.newaxis]
    variances, axes = np.linalg.eigh((centred * shares) @ centred.T)
    noise = min(m / worth, 1)  # which spreads the variances out, so they are drawn back together
    variances += noise * (variances.mean() - variances)
    is_narrow = variances < NARROW
    if np.count_nonzero(is_narrow) < 2:
        return None
    widened = WIDENING * variances[is_narrow] + LEAST_VARIANCE
    return Bump(mean, axes.T[is_narrow], np.sqrt(widened))
