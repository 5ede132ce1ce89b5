"""The probability that correlated normal scores all lie below their limits, to a relative error.

The scores are written in independent normals, so that each limit bounds one of those, given the
ones before it. Each is drawn within its bounds, and a draw is weighted by their probabilities: this
is Genz's separation of variables. In a tail those weights vary wildly, unless each normal's mean is
shifted toward where the later limits can be met. Botev's minimax tilting chooses the shifts.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import special

from ...._arrays import Floats, Integers
from ....marginals.profile import normals_between
from ..base import SINGULAR_PIVOT

OUT_OF_REACH = 40.0  # beyond this score, a probability is zero in float64

BLUR = 0.01  # the deviation that a determined score is lent, only to choose the shifts
# Newton's steps are whole, since a line search stalls on nearly singular matrices. Shorter ones
# then break the rare cycle. Any shifts give the right mean, so these need not converge.
STEP_LENGTHS = (1.0,) * 40 + (0.3,) * 160
SETTLED = 1e-6  # a miss, relative to the largest margin
DEEP = 1e3  # so far below zero, a pull's slope is lost to cancellation, and its series is used

SEED = 0  # fixed, so that a probability is a function of its point alone
REPLICAS = 16  # of the Sobol points, each shifted at random. Their spread gives the error
STANDARD_ERRORS = 4  # make the error, which Student's law then exceeds once in a thousand times
POINTS_AT_ONCE = 512  # in each replica; so many stay in the cache
BITS = 30
NNLS_STEPS = 10_000  # far more than it takes; SciPy's own limit is tight
TOUCHING = 1e-7  # limits that are no further apart than this, in scores, touch


class OrthantEstimate(NamedTuple):
    probability: float
    error: float
    work: int = 0  # the normals that were drawn


class Separated(NamedTuple):
    """The event ``factor @ normals <= limits``, in which row i bounds the normal ``last[i]``.

    The factor's first rows form a triangle. Any further ones are the scores that those determine.
    """

    factor: Floats
    limits: Floats
    last: Integers
    order: Integers  # where each row came from


def estimates(factor: Floats, limits: Floats) -> Iterator[OrthantEstimate]:
    """Yield ever better estimates that ``factor @ normals <= limits``. The rows have length 1."""
    binds = limits < OUT_OF_REACH
    if limits.min() < -OUT_OF_REACH or not binds.any():
        yield OrthantEstimate(float(not binds.any()), 0.0)
        return
    event = separated(factor[binds], limits[binds])
    at_most = upper_bound(event)
    if at_most == 0:
        yield OrthantEstimate(0.0, 0.0)
        return
    shifts, _ = tilt(event)
    if shifts.size == 1:  # nothing has to be drawn
        (log,), _ = tilted_draws(event, shifts, np.full((1, 1), 0.5))
        yield OrthantEstimate(math.exp(log), 0.0)
        return
    yield from means_of(lambda drawn: tilted_draws(event, shifts, drawn)[0], shifts.size, at_most)


def means_of(
    log_weights: Callable[[Floats], Floats], d: int, at_most: float, cost: int = 1
) -> Iterator[OrthantEstimate]:
    """Yield ever better means of a weight of ``d`` uniforms, each as dear as ``cost`` normals."""
    log_sums = np.full(REPLICAS, -np.inf)
    for batches, uniforms in enumerate(_sobol_batches(d), 1):
        logs = log_weights(uniforms).reshape(REPLICAS, -1)
        log_sums = np.logaddexp(log_sums, special.logsumexp(logs, axis=1))
        if batches.bit_count() == 1:  # Sobol points are even only at powers of two
            log_means = log_sums - math.log(batches * POINTS_AT_ONCE)
            yield _summary(log_means, at_most)._replace(work=batches * uniforms.size * cost)


def _summary(log_means: Floats, at_most: float) -> OrthantEstimate:
    largest = log_means.max()
    if math.exp(largest) == 0:
        return OrthantEstimate(0.0, at_most)
    means = np.exp(log_means - largest)  # so that squares do not vanish
    error = STANDARD_ERRORS * means.std(ddof=1) / math.sqrt(REPLICAS)
    return OrthantEstimate(min(means.mean() * math.exp(largest), 1.0), error * math.exp(largest))


def upper_bound(event: Separated) -> float:
    """Bound the probability by the event's distance from the origin. It may be empty."""
    distance = distance_of(event)
    return float(special.ndtr(-distance)) if distance > 1 else 1.0  # it may hold the origin


def distance_of(event: Separated) -> float:
    """Return how far the event is from the origin, or infinity if it is out of reach."""
    from scipy.optimize import nnls

    # Lawson and Hanson's least distance programming: the residual is 1 / hypot(1, distance).
    system = np.vstack([event.factor.T, TOUCHING - event.limits])
    _, residual = nnls(system, np.eye(len(system))[-1], maxiter=NNLS_STEPS)
    return math.inf if residual < 1 / OUT_OF_REACH else math.sqrt(max(residual**-2 - 1, 0))


def _pull(limits: Floats) -> Floats:
    """Return minus the mean of a standard normal that is kept below each limit."""
    return math.sqrt(2 / math.pi) / special.erfcx(-limits / math.sqrt(2))


def separated(factor: Floats, limits: Floats) -> Separated:
    """Take next the limit that is hardest to meet, with the normals so far at their means."""
    residuals = factor.copy()
    deviations = np.ones(limits.size)
    means = np.zeros(limits.size)
    last = np.zeros(limits.size, dtype=np.int64)
    free = np.arange(limits.size)
    pivots: list[int] = []
    columns = []
    while free.size:
        margins = (limits[free] - means[free]) / deviations[free]
        pivot = free[margins.argmin()]
        direction = residuals[pivot] / deviations[pivot]
        column = np.zeros(limits.size)
        column[free] = residuals[free] @ direction
        residuals -= np.outer(column, direction)
        means -= column * _pull(margins.min())
        last[free] = len(pivots)
        pivots.append(pivot)
        columns.append(column)
        deviations = np.linalg.norm(residuals, axis=1)
        free = free[deviations[free] > SINGULAR_PIVOT]
    order = np.append(pivots, np.setdiff1d(np.arange(limits.size), pivots))
    return Separated(np.transpose(columns)[order], limits[order], last[order], order)


def tilt(event: Separated) -> tuple[Floats, float]:
    """Return the means under which the largest weight is least, and that weight's logarithm.

    At that saddle point, each normal is shifted by the pulls of all the limits that come after it.
    """
    d, rank = event.factor.shape
    square = np.hstack([event.factor, BLUR * np.eye(d)[:, rank:]])
    pivots = square.diagonal()
    scaled = square / pivots[:, np.newaxis]
    margins = _saddle_margins(scaled @ scaled.T - np.eye(d), event.limits / pivots)
    pulls = _pull(margins)
    means = -pulls @ np.tril(scaled, -1)
    log_weight = special.log_ndtr(margins).sum() + means @ (pulls - means / 2)
    comes_after = event.last[:, np.newaxis] > np.arange(rank)
    return -pulls @ (scaled[:, :rank] * comes_after), float(log_weight)


def _saddle_margins(coupling: Floats, limits: Floats) -> Floats:
    """Solve ``margins = limits + coupling @ pull(margins)``, by Newton."""
    margins = limits.clip(0)
    for length in STEP_LENGTHS:
        pulls = _pull(margins)
        miss = margins - limits - coupling @ pulls
        if np.abs(miss).max() < SETTLED * (1 + np.abs(margins).max()):
            break
        series = 1 - np.maximum(-margins, DEEP) ** -2
        slopes = np.where(margins < -DEEP, series, pulls * (margins + pulls))
        margins -= length * np.linalg.solve(np.eye(margins.size) + coupling * slopes, miss)
    return margins


def _sobol_batches(d: int) -> Iterator[Floats]:
    """Yield ``(d, REPLICAS * POINTS_AT_ONCE)`` uniforms, one replica after the other."""
    from scipy.stats import qmc

    rng = np.random.default_rng(SEED)
    engine = qmc.Sobol(d, bits=BITS, rng=rng)
    flips = rng.integers(2**BITS, size=(d, REPLICAS, 1))
    while True:
        digits = (engine.random(POINTS_AT_ONCE).T * 2**BITS).astype(np.int64)
        flipped = digits[:, np.newaxis] ^ flips
        yield (flipped.reshape(d, -1) + 0.5) / 2**BITS


def tilted_draws(event: Separated, shifts: Floats, uniforms: Floats) -> tuple[Floats, Floats]:
    """Draw the shifted normals in turn, each within its bounds. Return the log weights, and them.

    The limits and the shifts may have a column for each draw.
    """
    limits = event.limits.reshape(event.last.size, -1)
    normals = np.empty_like(uniforms)
    logs = np.zeros(uniforms.shape[1])
    for k, shift in enumerate(shifts):
        rows = event.last == k
        slopes = event.factor[rows, k]
        so_far = np.einsum("ik,kn->in", event.factor[rows, :k], normals[:k])
        bounds = (limits[rows] - so_far) / slopes[:, np.newaxis] - shift
        high = bounds[slopes > 0].min(axis=0)
        if (slopes > 0).all():
            log_chances = special.log_ndtr(high)
            draws = special.ndtri_exp(log_chances + np.log(uniforms[k]))
        else:
            chances, draws = normals_between(bounds[slopes < 0].max(axis=0), high, uniforms[k])
            log_chances = np.log(chances, where=chances > 0, out=np.full_like(chances, -np.inf))
        normals[k] = shift + draws
        logs += log_chances - shift * (draws + shift / 2)
    return logs, normals
