"""The slopes in one group's correlations. Without a hierarchy, all the risks are one group."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels
from ..copulas.base import Copula, Task
from ..copulas.convert import check_kind
from ..copulas.families import as_copula
from ..copulas.gaussian import GAUSSIAN
from ..joint.draws import drawable
from ..latent.solve import Latent, TiedRisks, find_latent
from ..marginals.interpolant import score_maps
from ..marginals.risks import Marginals
from ..marginals.ties import NO_TIES, coarse_ties_of
from ..risk.payoffs import Payoff, jackknife_variance, replicates
from ..risk.windows import window_errors
from .plackett import ScoreSample
from .result import MOVE, GroupSlopes, Slope
from .samples import GroupSample, ParameterSample

FLAT = 1e-9  # a curve with no more slope has no latent value that moves its correlation


class Settings(NamedTuple):
    """What all the groups of a call share."""

    n: int
    level: float  # round which the rows crowd
    repair: bool


def check_has_slopes(kind: str, copula: object) -> None:
    as_copula(copula)._check_can(Task.SLOPES)
    if str(kind) == "pearson":
        raise ValueError(
            "There are no slopes in Pearson correlations. Pass Norta(marginals, corr).latent as "
            "corr, for the slopes in that latent matrix."
        )
    if str(kind) == "parameter":
        raise ValueError(
            "There are no slopes in theta. For those in Kendall's tau, pass kind='kendall', and as "
            "corr convert_correlation(theta, 'parameter', 'kendall', copula=...)."
        )


def _latent_of(
    risks: Marginals, corr: Any, kind: str, copula: Copula, settings: Settings
) -> Latent:
    """A constant has no rank correlation, but no slope either, so any latent value serves it."""
    ties = [NO_TIES] * len(risks.distinct)
    if kind != "latent":
        ties = [coarse_ties_of(marginal).if_they_matter(kind) for marginal in risks.distinct]
    tied = TiedRisks(ties, risks.index, risks.labels, settings.n)
    return find_latent(tied, corr, kind, settings.repair, copula)


def _latent_rates(latent: Latent, kind: str) -> Floats:
    """Return the change in each latent value for a unit of its correlation."""
    rates = latent.curves.slopes(latent.matrix)
    is_stuck = rates < FLAT
    if kind != "latent":  # where ties hold a pair at an end, moving its target changes nothing
        is_stuck |= (np.abs(latent.matrix) == 1) & (np.abs(latent.achieved) < 1 - FLAT)
    return np.where(is_stuck, 0, 1 / np.maximum(rates, FLAT))


@dataclass(frozen=True)
class Group:
    """Some risks under one copula, and their sample. Pairs are those below the diagonal."""

    sample: GroupSample
    labels: Labels
    d: int
    has_one_parameter: bool
    rates: Floats  # of each pair's latent value in its correlation
    moves: Floats  # how far each correlation can rise, up to MOVE

    @classmethod
    def drawn(
        cls, risks: Marginals, corr: Any, kind: str, copula: Any, settings: Settings, rng: Any
    ) -> "Group":
        copula = drawable(copula, risks)
        check_kind(kind, copula)
        latent = _latent_of(risks, corr, kind, copula, settings)
        maps = score_maps(risks, settings.n)
        to_values = [maps[k] for k in risks.index]
        drawing = settings.level, settings.n, np.random.default_rng(rng)
        pairs = np.tril_indices(risks.d, -1)
        rates = _latent_rates(latent, kind)[pairs]
        moves = (latent.curves.ends().upper - latent.achieved)[pairs].clip(0, MOVE)
        if copula._has_one_parameter and risks.d > 1:
            sample = ParameterSample(to_values, copula, latent.matrix[0, 1], *drawing)
            common_rate = rates.mean(keepdims=True)
            return cls(sample, risks.labels, risks.d, True, common_rate, moves.min(keepdims=True))
        law = (copula if risks.d > 1 else GAUSSIAN)._score_law(latent.matrix, latent.lower)
        scores = ScoreSample(to_values, law, *drawing)
        return cls(scores, risks.labels, risks.d, False, rates, moves)

    def slopes(self, payoff: Payoff, has_one_number: bool = False) -> GroupSlopes:
        """Return each pair's, and if ``has_one_number`` that of all pairs moving together."""
        if self.d == 1:
            return GroupSlopes(self.labels, self._on_matrices(np.zeros((3, 0))), None)
        totals = self.sample.totals
        differences = self.sample.differences(payoff)
        unit = float(np.abs(differences.sums).max()) or 1.0  # lest squares overflow or vanish
        excesses = replicates(differences.sums.swapaxes(0, 1))
        excesses /= unit * totals.masses[:, np.newaxis, np.newaxis]
        slopes = self.rates * np.einsum("rwk,rkp->rwp", payoff.bends, excesses)
        # A pair that no row happened to show is not known to be zero. Allow for one more row.
        heights = np.ptp(payoff.weights[0], axis=1)
        unseen = np.square(np.outer(heights, self.rates * differences.of_one_row / unit))
        errors = window_errors(slopes[0], jackknife_variance(slopes) + unseen)
        chosen = errors.squares.argmin(axis=0), np.arange(self.rates.size)  # a window for each pair
        slopes = slopes[:, *chosen]
        of_pairs = np.array([unit * slopes[0], unit * np.sqrt(errors.squares[chosen]), self.moves])
        if self.has_one_parameter:
            return GroupSlopes(self.labels, None, Slope(*of_pairs[:, 0].tolist()))
        together = None
        if has_one_number:
            sums = slopes.sum(axis=1)
            square = jackknife_variance(sums) + (unseen + errors.squared_biases)[chosen].sum()
            together = Slope(*map(float, (unit * sums[0], unit * square**0.5, self.moves.min())))
        return GroupSlopes(self.labels, self._on_matrices(of_pairs), together)

    def _on_matrices(self, of_pairs: Floats) -> Slope:
        matrices = np.zeros((len(of_pairs), self.d, self.d))
        matrices[:, *np.tril_indices(self.d, -1)] = of_pairs
        return Slope(*(matrices + matrices.swapaxes(1, 2)))
