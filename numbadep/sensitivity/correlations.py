"""Which correlations matter to capital. ``plackett.py`` and ``tree.py`` have the method."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from .._input.options import CopulaKind, as_count
from .._input.table import Use
from .._input.types import HasCopula, Laws, Matrix, Seed
from .._runtime.draws import draw_seeds
from .._runtime.memory import check_size
from .._runtime.progress import shows_progress
from ..copulas.base import Copula
from ..copulas.convert import as_stated
from ..copulas.families import is_left_out
from ..copulas.hierarchy import Hierarchy, placed
from ..joint.draws import DRAW_COPIES
from ..joint.tail.rows import FEWEST_ROWS
from ..marginals.reading import as_marginals
from ..marginals.risks import Marginals
from ..risk.distortion import Distortion
from ..risk.heavy_tails import refuse_infinite_figure
from ..risk.levels import COUNT_ROUNDING
from ..risk.measures import Measure, MeasureName, as_measure
from .groups import Group, Settings, check_has_slopes
from .result import Sensitivity
from .tree import check_tree, drawn_tree, slopes_under

USUAL_ROWS = 2**16
MOST_DEFAULT_ROWS = 2_000_000
WIDE_TAIL = 0.03  # crowding gains little in a wider one, which takes twice the rows
FEWEST_TAIL_ROWS = 20
GROUP_COLUMNS = 16  # what a group holds beside its parts' scores, in columns of the sample


def _count_rows(n: Any, level: float) -> int:
    outer = min(level, 1 - level)
    needed = math.ceil(FEWEST_TAIL_ROWS * (1 - COUNT_ROUNDING) / outer)
    if n is None:
        n = 2 * USUAL_ROWS if outer > WIDE_TAIL else min(max(needed, USUAL_ROWS), MOST_DEFAULT_ROWS)
    n = as_count(n, "n")
    if n < needed:
        raise ValueError(
            f"Slopes at level={level:.10g} need {FEWEST_TAIL_ROWS} rows beyond it, and {n:,} rows "
            f"give too few. Pass an n of at least {needed:,}."
        )
    return max(n, FEWEST_ROWS)


def _in_hierarchy(
    risks: Marginals, hierarchy: Hierarchy, rule: Measure, settings: Settings, rng: Seed
) -> Sensitivity:
    top = placed(hierarchy, "corr", risks.d, risks.labels, "marginals")
    if top.is_kept:
        raise ValueError("The whole hierarchy is kept as it stands, so it has no correlation.")
    check_tree(top)
    check_size(settings.n, risks.d + GROUP_COLUMNS * top.group_count, copies=1)
    entropy = draw_seeds(np.random.default_rng(rng), 2).tolist()
    tree = drawn_tree(top, risks, settings, entropy)
    totals = tree.group.sample.totals
    return Sensitivity._of_tree(rule.of(totals), slopes_under(tree, rule.payoff(totals)), rule)


@shows_progress
def correlation_sensitivity(
    marginals: Laws,
    corr: Matrix | HasCopula | Hierarchy,
    level: float = 0.995,
    *,
    measure: MeasureName | Distortion = "scr",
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
        Of data, only each column's own law counts, and the rows of a group that is kept.
    corr : float, or (d, d) array_like, DataFrame, CopulaFit or Hierarchy
        For a ``Hierarchy``, the slopes are in each group's own matrix, of its own kind. A fit
        brings its copula, and its slopes are in latent correlations.
    level : float
        Between 0 and 1. A distortion does not use it.
    measure : {"scr", "var", "es"} or Distortion
        A VaR or SCR has no slope on a cliff of the total, and is refused there. So is a figure
        that a heavy tail makes infinite.
    kind : {"latent", "spearman", "kendall"}
        What ``corr`` is. The slopes are in correlations of this kind.
    copula : copula, optional
        The Gaussian, a ``StudentT``, or a family with one parameter.
    n : int, optional
        The rows to draw. The default is 65,536, and more in the body of the law or very far out.
    repair : bool
        If the latent matrix is indefinite, use the nearest valid one, with a warning.
    rng : int or numpy.random.Generator, optional
        The seed.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    Sensitivity

    See Also
    --------
    allocate_capital, worst_var, plot.sensitivity

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> result = nd.correlation_sensitivity([stats.norm(0, 3), stats.norm(0, 4)], 0.0, rng=1)
    >>> round(float(result.slopes[0, 1]))  # 2.576 * 3 * 4 / 5
    6
    """
    rule = as_measure(measure, level)
    settings = Settings(_count_rows(n, rule.focus), rule.focus, repair)
    check_has_slopes(kind, copula)
    is_a_tree = isinstance(corr, Hierarchy)  # which names the columns that are losses
    risks = as_marginals(marginals, use=Use.VALUES if is_a_tree else Use.SUMS, keeps_rows=is_a_tree)
    if risks.d < 2:
        raise ValueError("marginals must hold at least two risks, or there is no correlation.")
    refuse_infinite_figure(risks, rule, measure)
    if isinstance(corr, Hierarchy):
        if kind != "latent" or not is_left_out(copula):
            raise ValueError(
                "Each group of a Hierarchy has its own kind and copula. Set them there."
            )
        return _in_hierarchy(risks, corr, rule, settings, rng)
    check_size(settings.n, risks.d, DRAW_COPIES)
    group = Group.drawn(risks, *as_stated(corr, kind, copula), settings, rng)
    totals = group.sample.totals
    return Sensitivity._of_matrix(rule.of(totals), group.slopes(rule.payoff(totals)), rule)
