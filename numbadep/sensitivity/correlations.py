"""Which correlations matter to capital. ``plackett.py`` has the method."""

import math
from dataclasses import dataclass, field
from typing import Any, NamedTuple, get_args

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels, name_as_text
from .._input.options import (
    CopulaKind,
    as_count,
    check_choice,
)
from .._input.table import Use
from .._input.types import ArrayOrFrame, Laws, Matrix, Seed
from .._printing import aligned, amounts_up_to
from .._runtime.progress import shows_progress
from .._storage import public
from ..correlation.convert import check_kind
from ..correlation.copulas.base import Copula, Task
from ..correlation.copulas.families import as_copula
from ..correlation.curves import upper_pairs
from ..correlation.latent import Latent, TiedRisks, find_latent
from ..marginals.reading import as_marginals
from ..marginals.risks import Marginals
from ..marginals.ties import NO_TIES, coarse_ties_of
from ..risk.levels import COUNT_ROUNDING, as_level
from ..risk.measures import MEASURES
from ..sampling.copula import CopulaDraw, drawable
from .plackett import USUAL_TAIL_ROWS, SlopeMeasure, common_slope, slopes_of_pairs

DEFAULT_ROWS = (200_000, 2_000_000)  # the fewest and the most
FEWEST_TAIL_ROWS = 20
MOVE = 0.1  # of a correlation, whose effect is shown
PRINTED_PAIRS = 10
FLAT = 1e-9  # a curve with no more slope has no latent value that moves its correlation


class Pairs(NamedTuple):
    """The pairs of risks, from that with the largest slope in size down."""

    first: list[Any]
    second: list[Any]
    slopes: Floats
    errors: Floats


@public
@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity:
    """The slope of capital in each correlation. It prints its ten largest pairs.

    Attributes
    ----------
    total : float
        The capital itself, from the same sample.
    slopes, standard_errors : (d, d) ndarray or DataFrame
        ``slopes[i, j]`` is the change in capital for each unit of ``corr[i, j]``, with
        ``corr[j, i]`` moving too. Under a copula with one parameter each is one float, for all the
        pairs moving together.
    measure : str
    level : float

    See Also
    --------
    correlation_sensitivity, plot.sensitivity

    Examples
    --------
    >>> risks = {"fire": stats.norm(0, 3), "storm": stats.norm(0, 4), "cyber": stats.norm(0, 1)}
    >>> pairs = nd.correlation_sensitivity(risks, 0.25, rng=1).to_frame()
    >>> pairs.loc[0, ["first", "second"]].tolist()
    ['fire', 'storm']
    """

    total: float
    slopes: ArrayOrFrame
    standard_errors: ArrayOrFrame
    measure: str
    level: float
    _labels: Labels = field(default_factory=Labels)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_labels": self._labels.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _labels=Labels.from_stored(state["_labels"]))

    def _pairs(self) -> Pairs:
        slopes = np.asarray(self.slopes)
        errors = np.asarray(self.standard_errors)
        if slopes.ndim == 0:
            return Pairs(["all"], ["all"], slopes.ravel(), errors.ravel())
        names = self._labels.names or range(len(slopes))
        cells = upper_pairs(len(slopes))
        rows, columns = cells[:, np.argsort(-np.abs(slopes[*cells]), kind="stable")]
        first = [names[i] for i in rows]
        second = [names[j] for j in columns]
        return Pairs(first, second, slopes[rows, columns], errors[rows, columns])

    def to_frame(self) -> ArrayOrFrame:
        """Return a DataFrame with a row for each pair, by the size of its slope.

        Its columns are "first", "second", "slope", "standard_error" and "effect". The last is a
        tenth of the slope. Without pandas, it is a dict of those.
        """
        first, second, slopes, errors = self._pairs()
        figures = {"slope": slopes, "standard_error": errors, "effect": MOVE * slopes}
        return self._labels.on_fields({"first": first, "second": second, **figures})

    def __repr__(self) -> str:
        pairs = self._pairs()
        amount = amounts_up_to(
            max(abs(self.total), MOVE * np.abs([pairs.slopes, pairs.errors]).max())
        )
        cells = [["", "", f"effect of +{MOVE}", "standard error"]]
        for first, second, slope, error in list(zip(*pairs, strict=True))[:PRINTED_PAIRS]:
            names = map(name_as_text, (first, second))
            cells.append([*names, amount(MOVE * slope), amount(MOVE * error)])
        lines = [f"{MEASURES[self.measure].title(self.level)}: {amount(self.total)}"]
        lines += aligned(cells, names=2)
        if pairs.slopes.size > PRINTED_PAIRS:
            lines.append(f"and {pairs.slopes.size - PRINTED_PAIRS:,} smaller pairs")
        return "\n".join(lines)


def _count_rows(n: Any, level: float) -> int:
    outer = min(level, 1 - level)
    if n is None:
        n = round(np.clip(USUAL_TAIL_ROWS / outer, *DEFAULT_ROWS))
    n = as_count(n, "n")
    needed = math.ceil(FEWEST_TAIL_ROWS * (1 - COUNT_ROUNDING) / outer)
    if n < needed:
        raise ValueError(
            f"Slopes at level={level:.10g} need {FEWEST_TAIL_ROWS} rows beyond it, and {n:,} rows "
            f"give too few. Pass an n of at least {needed:,}."
        )
    return n


def _latent_of(
    risks: Marginals, corr: Any, kind: str, copula: Copula, n: int, repair: bool
) -> Latent:
    """A constant has no rank correlation, but no slope either, so any latent value serves it."""
    ties = [NO_TIES] * len(risks.distinct)
    if kind != "latent":
        ties = [coarse_ties_of(marginal).if_they_matter(kind) for marginal in risks.distinct]
    return find_latent(TiedRisks(ties, risks.index, risks.labels, n), corr, kind, repair, copula)


def _latent_slopes(latent: Latent, kind: str) -> Floats:
    """Return the change in each latent value for a unit of its correlation."""
    rates = latent.curves.slopes(latent.matrix)
    is_stuck = rates < FLAT
    if kind != "latent":  # where ties hold a pair at an end, moving its target changes nothing
        is_stuck |= (np.abs(latent.matrix) == 1) & (np.abs(latent.achieved) < 1 - FLAT)
    return np.where(is_stuck, 0, 1 / np.maximum(rates, FLAT))


@shows_progress
def correlation_sensitivity(
    marginals: Laws,
    corr: Matrix,
    level: float = 0.995,
    *,
    measure: SlopeMeasure = "scr",
    kind: CopulaKind = "latent",
    copula: Copula | None = None,
    n: int | None = None,
    repair: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> Sensitivity:
    """Return the slope of the total's capital in every correlation, all from one sample.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample, or Weighted
        Of data, only each column's own law counts.
    corr, kind, repair
        As in ``iman_conover``. The slopes are in correlations of this kind.
    level, measure
        As in ``allocate_capital``. The slope of a VaR or SCR is that of its mean over nearby
        levels, so it is smooth even where the total has atoms.
    copula : copula, optional
        The Gaussian, a ``StudentT``, or a family with one parameter.
    n : int, optional
        The rows to draw. The default leaves 1,000 beyond the level, within 200,000 to 2,000,000.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : bool, optional
        As in ``rearrange``.

    Returns
    -------
    Sensitivity

    See Also
    --------
    allocate_capital, worst_var, plot.sensitivity

    Examples
    --------
    >>> result = nd.correlation_sensitivity([stats.norm(0, 3), stats.norm(0, 4)], 0.0, rng=1)
    >>> round(float(result.slopes[0, 1]))  # 2.576 * 3 * 4 / 5
    6
    """
    check_choice(measure, "measure", get_args(SlopeMeasure))
    level = as_level(level)
    n = _count_rows(n, level)
    as_copula(copula).check_can(Task.SLOPES)
    risks = as_marginals(marginals, use=Use.SUMS)
    if risks.d < 2:
        raise ValueError("marginals must hold at least two risks, or there is no correlation.")
    copula = drawable(copula, risks)
    if str(kind) == "pearson":
        raise ValueError(
            "There are no slopes in Pearson correlations. Pass Norta(marginals, corr).latent as "
            "corr, for the slopes in that latent matrix."
        )
    check_kind(kind, copula)
    latent = _latent_of(risks, corr, kind, copula, n, repair)
    draw = CopulaDraw.of(risks, n, copula, "random", rng)
    factors = _latent_slopes(latent, kind)
    if copula.has_one_parameter:
        found = common_slope(draw, latent, measure, level, copula)
        factor = factors[*upper_pairs(risks.d)].mean()
        slopes, errors = (float(factor * each) for each in (found.values, found.errors))
    else:
        found = slopes_of_pairs(draw, latent, measure, level)
        in_kind = (factors * each for each in (found.values, found.errors))
        slopes, errors = map(risks.labels.on_matrix, in_kind)
    total = MEASURES[measure].of(found.totals, level)
    return Sensitivity(total, slopes, errors, measure, level, risks.labels)
