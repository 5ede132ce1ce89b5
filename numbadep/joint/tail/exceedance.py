"""The chance that a loss passes a threshold, however small it is."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from ..._arrays import Floats
from ..._errors import warn
from ..._input.options import as_count, as_number
from ..._input.types import ArrayOrSeries, Seed
from ..._runtime.one_core import one_thread_of
from ..._runtime.progress import Progress, progress_bar
from ..._storage import public
from ...marginals.tails.precision import SMALLEST_SEEN
from ..transform import Transform
from .directions import clusters, known_directions, units
from .loss import checked_loss
from .pilots import CLUSTER_COUNTS, ENOUGH_ROWS, Goal, Learner
from .slices import REPLICAS, replica_sizes

AIM = 0.01  # a relative standard error
ACCEPTED = 0.05
USUAL_BUDGET = 1_000_000
LEAST_BUDGET = 2000
PILOT = 2048  # rows
MOST_PILOTS = 16
PILOT_SHARE = 0.5  # of the budget, at most, before three that seek other ways to fail
TIMES_REACHED = 2  # by pilots before the last
WIDE_HEIGHT = 1.6  # that of the event among the wide rows, of which so a twentieth fail
FARTHEST = 6.5  # of a wide row's normals
LEEWAY = 0.5  # in height, within which a main direction explains a failure
FEWEST_STRAYS = 6  # failures that none explains, for a direction
FIRST_BATCH = 8192
MOST_GROWTH = 4  # of the rows, from one batch to the next
BLOCK_VALUES = 2**19
USUAL_HEIGHT = 4.0  # for which the risks' own directions are found
RAYS = 4  # along which the likeliest failure is sought
RAY_POINTS = 12  # on each, in each of two rounds
SEARCH = 2 * RAYS * RAY_POINTS
# An error is itself estimated from the replicas. This makes two of them cover as a normal's would.
STUDENT = float(special.stdtrit(REPLICAS - 1, special.ndtr(2))) / 2
NEGLECTED = 100  # a failure of which one row would be over a hundredth of the estimate
NO_EVENT = 3.0  # events would be expected at the 95% limit of a chance that none was seen of


@public
@dataclass(frozen=True, eq=False)
class Exceedance:
    """The chance that a loss is above a threshold.

    Attributes
    ----------
    value, standard_error : float
        The estimate. If no row passed the threshold it is 0, and its error is half ``upper_limit``.
    upper_limit : float
        The value and two standard errors.
    evaluations : int
        The rows that the loss was given, the pilots' among them.
    converged : bool
        Whether the error is within what was asked for.
    scenario : ndarray or Series, or None
        The likeliest values of the risks that were found to pass the threshold: the design point.

    See Also
    --------
    JointDistribution

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> found = nd.JointDistribution([stats.norm()] * 4, 0).exceedance(12, rng=1)
    >>> f"{found.value:.0e}", found.scenario.round()
    ('1e-09', array([3., 3., 3., 3.]))
    """

    value: float
    standard_error: float
    evaluations: int
    converged: bool
    scenario: ArrayOrSeries = field(repr=False)

    @property
    def upper_limit(self) -> float:
        return min(self.value + 2 * self.standard_error, 1.0)


class _AboveThreshold(Goal):
    plain = 0.05
    scouts = 0.1
    far_scouts = 0.0
    explores = True
    radial = 0.5
    first_floor = 0.1
    heights = (1.5, 6.5)

    def __init__(self, threshold: float) -> None:
        self._threshold = threshold

    def count(self, descending: Floats, chances: Floats) -> int:
        return int(np.count_nonzero(descending > self._threshold))


class _Estimate(NamedTuple):
    """Sums over each replica's rows."""

    failing: Any = 0.0  # of the weights of those that pass the threshold
    weights: Any = 0.0
    rows: Any = 0
    hits: int = 0

    def value_and_error(self) -> tuple[float, float]:
        """A large chance is surer as a share of the weights' own sum."""
        chances = self.failing / self.rows
        if chances.mean() > 0.5:
            chances = self.failing / self.weights
        value = float(chances.mean())
        error = STUDENT * float(chances.std(ddof=1)) / math.sqrt(REPLICAS)
        of_one_row = min(value / max(self.hits, 1), 1 / self.rows.sum())  # which strata may hide
        return value, max(error, of_one_row)


class _Search:
    """The rows that one call has drawn."""

    def __init__(
        self, transform: Transform, loss: Any, threshold: float, rng: Seed, bar: Progress
    ) -> None:
        self._transform = transform
        self._loss = checked_loss(loss, transform.risks.labels, may_be_infinite=True)
        self._threshold = threshold
        self._rng = np.random.default_rng(rng)
        self._bar = bar
        self.evaluations = 0
        self._nearest: Floats | None = None  # the failing normals that are nearest the origin
        known = known_directions(transform.law, USUAL_HEIGHT, may_fall=loss is not None)
        self.learner = Learner(_AboveThreshold(threshold), known, self._losses, self._rng)

    def _losses(self, normals: Floats) -> Floats:
        losses = self._loss(self._transform.values_of_normals(normals.copy()))
        self.evaluations += losses.size
        self._bar.advance(losses.size)
        failing = normals[:, losses > self._threshold]
        if self._nearest is not None:
            failing = np.column_stack([failing, self._nearest])
        if failing.size:
            self._nearest = failing[:, np.square(failing).sum(axis=0).argmin()]
        return losses

    def learn(self, budget: int) -> None:
        size = min(PILOT, budget // 10)
        most = min(MOST_PILOTS, int(PILOT_SHARE * budget / size))
        learner = self.learner
        while True:
            learner.run_pilot(size)
            if learner.times_reached >= TIMES_REACHED or len(learner.pilots) >= most:
                break
            learner.refit(is_last=False)
        chance = learner.weights[learner.losses > self._threshold].sum()
        height = float(-special.ndtri(min(chance, 0.5)))
        is_rare = WIDE_HEIGHT < height < np.inf
        suspects = self._elsewhere(size, height) if is_rare else np.empty(0)
        if suspects.size:
            learner.scout(suspects, height)
            learner.run_pilot(size)
            learner.refit(is_last=False)
            learner.run_pilot(size)
        learner.refit(is_last=True)

    def _elsewhere(self, size: int, height: float) -> Floats:
        """Return directions in which the loss fails, but to which its lower values do not lead.

        A way to fail that rises more steeply than another is hidden behind it until the threshold.
        Rows of a wider normal law meet every half-space that is about as likely as the event.
        """
        wide = self._rng.normal(0, height / WIDE_HEIGHT, (len(self.learner.normals), size))
        wide = wide.clip(-FARTHEST, FARTHEST)
        failing = wide[:, self._losses(wide) > self._threshold]
        with one_thread_of("blas"):
            strays = failing[:, self.learner.main_heights(failing) < height - LEEWAY]
            if strays.shape[1] < FEWEST_STRAYS:
                return wide.T[:0]
            even = np.ones(strays.shape[1])
            counts = [count for count in CLUSTER_COUNTS if count * FEWEST_STRAYS <= even.size]
            members = np.vstack([clusters(strays, even, count, self._rng) for count in counts])
            return units(members @ strays.T)

    def extended(self, estimate: _Estimate, n: int) -> _Estimate:
        slices = self.learner.slices
        weights, fails = [], []
        for normals in slices.blocks(n, BLOCK_VALUES // slices.directions.shape[1], self._rng):
            weights.append(1 / slices.ratios(normals))
            fails.append(self._losses(normals) > self._threshold)
        sizes = replica_sizes(n)
        of_rows, is_failing = np.concatenate(weights), np.concatenate(fails)
        starts = np.cumsum(sizes) - sizes
        failing, whole = np.add.reduceat([of_rows * is_failing, of_rows], starts, axis=1)
        return _Estimate(
            estimate.failing + failing,
            estimate.weights + whole,
            estimate.rows + sizes,
            estimate.hits + int(is_failing.sum()),
        )

    def error_of_neglect(self, value: float, n: int) -> float:
        """Return the error from failures that the pilots met, but that n rows may well all miss."""
        learner = self.learner
        is_failing = learner.losses > self._threshold
        ratios = learner.slices.ratios(learner.normals.compress(is_failing, axis=1))
        is_neglected = n * ratios * value < NEGLECTED
        # Its square is the variance, but a miss can be no larger than their chance.
        chances = learner.weights[is_failing][is_neglected]
        return min(math.sqrt((chances / ratios[is_neglected]).sum() / n), chances.sum())

    def limit(self) -> float:
        """Bound the chance of what no row reached, by the highest loss that enough of them did."""
        learner = self.learner
        order = np.argsort(-learner.losses)
        descending, weights = learner.losses[order], learner.weights[order]
        counts = np.flatnonzero(descending[1:] < descending[:-1]) + 1
        chances = np.cumsum(weights)[counts - 1]
        errors = np.sqrt(np.cumsum(np.square(weights)))[counts - 1]
        is_well_known = chances >= math.sqrt(ENOUGH_ROWS) * errors
        is_sure = is_well_known & (descending[counts] <= self._threshold)
        by_plain_rows = NO_EVENT / (learner.slices.plain * self.evaluations)
        return float((chances + NO_EVENT * errors)[is_sure].min(initial=by_plain_rows))

    def likeliest(self) -> ArrayOrSeries:
        """Walk in toward the origin, along the most promising rays, while the loss still fails."""
        if self._nearest is None:
            return None
        slices = self.learner.slices
        by_share = np.argsort(-slices.shares[:-1].sum(axis=1))
        first_bump = [bump.mean for bump in slices.bumps[:1]]
        rays = units(np.vstack([self._nearest, *first_bump, slices.directions[by_share]]))[:RAYS]
        low = 0.0
        for _ in range(2):
            high = float(np.linalg.norm(self._nearest))
            radii = np.linspace(low, high, RAY_POINTS, endpoint=False)
            self._losses(np.einsum("rm,p->mrp", rays, radii).reshape(rays.shape[1], -1))
            low = max(float(np.linalg.norm(self._nearest)) - high / RAY_POINTS, 0)
        values = self._transform.values_of_normals(self._nearest[:, np.newaxis].copy())
        return self._transform.risks.labels.on_vector(values[:, 0])


def exceedance_of(
    transform: Transform, threshold: Any, loss: Any, rtol: Any, budget: Any, rng: Seed
) -> Exceedance:
    """Do as ``JointDistribution.exceedance``."""
    threshold = as_number(threshold, "threshold", -np.inf)
    budget = as_count(budget, "max_evaluations", LEAST_BUDGET)
    aim, accepted = AIM, ACCEPTED
    if rtol is not None:
        aim = accepted = as_number(rtol, "rtol", strict=True)
    with progress_bar("evaluations") as bar:
        search = _Search(transform, loss, threshold, rng, bar)
        search.learn(budget)
        estimate, wanted = _Estimate(), FIRST_BATCH
        for_batches = budget - SEARCH
        while search.evaluations + REPLICAS <= for_batches:
            estimate = search.extended(estimate, min(wanted, for_batches - search.evaluations))
            value, error = estimate.value_and_error()
            error = math.hypot(error, search.error_of_neglect(value, estimate.rows.sum()))
            if value > 0 and error <= aim * value:
                break
            growth = min((error / (aim * value)) ** 2, MOST_GROWTH) if value else MOST_GROWTH
            wanted = max(int(estimate.rows.sum() * (1.2 * growth - 1)), FIRST_BATCH // 2)
        scenario = search.likeliest()
    if value == 0:
        error = search.limit() / 2
    # Rows beyond the reach of the copula or of the quantiles were drawn as if they were on it.
    unseen = (transform.law.unseen + transform.law.d * SMALLEST_SEEN) / 2
    error = float(max(error, unseen))
    found = Exceedance(value, error, search.evaluations, error <= accepted * value, scenario)
    if not found.converged:
        warn(_shortcoming(found, threshold, accepted, error == unseen))
    return found


def _shortcoming(found: Exceedance, threshold: float, accepted: float, is_cut_off: bool) -> str:
    advice = "The law is known no farther out." if is_cut_off else "Raise max_evaluations."
    after = f"After {found.evaluations:,} evaluations,"
    if found.value == 0:
        return (
            f"{after} the loss has seldom or never been above {threshold:g}. That has a chance of "
            f"at most {found.upper_limit:.1e}."
        )
    return (
        f"{after} the chance of {found.value:.3g} has a standard error of "
        f"{found.standard_error / found.value:.1%}, and not {accepted:.1%}. {advice}"
    )
