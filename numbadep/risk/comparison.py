"""The change in capital between two samples whose rows are paired.

What chance does to both samples cancels in the change. So its error comes from the difference of
each row's two influences, and is mostly far below the errors of the two figures.
"""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from .._input.labels import match_labels
from .._input.types import Losses
from .._storage import public
from ..weighted import Scenarios
from .allocation import Allocation, allocation_of
from .distortion import Distortion
from .measures import MeasureName, as_measure
from .outcomes import LossColumns, outcomes_of
from .sharing import Figures, Grouping, Sharing, losses_by


@public
class CapitalChange(Allocation):
    """An ``Allocation`` whose every figure is a change. Its errors are those of the changes.

    Its ``scenario`` is None.

    See Also
    --------
    compare_capital

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.compare_capital([0, 1, 2, 3], [0, 1, 2, 5], 0.5, measure="es").total
    1.0
    """

    def _title(self) -> str:
        return f"Change in {super()._title()}"


def _error(before: Sharing, after: Sharing, part: list[int] | None, own: Floats) -> float:
    """Return that of the change in a part's share, or in the figure. ``own`` are the two errors."""
    if before.is_exact and after.is_exact:
        return 0.0
    totals, unit = before.totals, max(before.shares.ranking.unit, after.shares.ranking.unit)

    def variance_of(influences: Floats) -> float:
        mean = totals.mean_of(influences)
        return float(totals.variance_of_mean(influences - mean, mean))

    old, new = before.shares.influences(part), after.shares.influences(part)
    changes = new - old
    of_swaps = before.shares.allow_for_swaps(after.shares, part, changes)
    of_swaps *= (before.shares.ranking.unit / unit) ** 2
    apart = variance_of(old / unit) + variance_of(new / unit)
    if apart <= 0:
        return abs(own[1] - own[0])
    # What the two errors hold beside influences, such as bias, cancels as far as those do.
    widening = max(np.square(own / unit).sum() / apart, 1)
    return unit * math.sqrt(widening * max(variance_of(changes / unit), 0) + of_swaps)


def _check_paired(before: Scenarios, after: Scenarios) -> None:
    shapes = [each.table.columns.T.shape for each in (before, after)]
    if shapes[0] != shapes[1]:
        raise ValueError(
            f"before has {shapes[0][0]:,} rows and {shapes[0][1]} losses, but after has "
            f"{shapes[1][0]:,} and {shapes[1][1]}. Give both the same rows, and a line that one "
            "lacks as a column of zeros."
        )
    old, new = (outcomes_of(each.table.columns[0], each.row_weights) for each in (before, after))
    if not np.allclose(old.probabilities, new.probabilities, rtol=1e-9, atol=0):
        raise ValueError(
            "before and after give their rows different weights, so those are not paired. "
            "Subtract two results of allocate_capital. If only the losses were to change, make "
            "after with before.with_table(...)."
        )


def compare_capital(
    before: Losses,
    after: Losses,
    level: float = 0.995,
    *,
    measure: MeasureName | Distortion = "scr",
    columns: LossColumns = None,
    by: Grouping = None,
) -> CapitalChange:
    """Return the change in capital and in each share of it, with the errors of those changes.

    Parameters
    ----------
    before : (n, d) array_like, DataFrame or Weighted
        A row for each scenario. Losses are positive.
    after : (n, d) array_like, DataFrame or Weighted
        The same scenarios in the same order, as from one seed. Labels are matched by name.
    level : float
        Between 0 and 1, with at least one row above it. A distortion does not use it.
    measure : {"scr", "var", "es"} or Distortion
        The VaR less the mean, the VaR, the expected shortfall, or a distorted mean.
    columns : label, list of labels or positions, or Hierarchy, optional
        Which columns are losses. By default all are, or those of a ``Hierarchy`` in ``by``.
    by : Hierarchy, or dict or Series from column to group, optional
        Give each group its change too.

    Returns
    -------
    CapitalChange

    See Also
    --------
    allocate_capital, stress

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> losses = nd.sample_copula([stats.norm(0, 30), stats.norm(0, 40)], 0.0, 100_000, rng=1)
    >>> change = nd.compare_capital(losses, losses * [1.1, 1])
    >>> round(change.total), change.standard_error < 0.5
    (5, True)
    """
    rule = as_measure(measure, level)
    old, new = (losses_by(each, columns, by) for each in (before, after))
    if old.table.d == new.table.d:
        new = new.in_order(match_labels(new.table.labels, "after", old.table.labels, "before"))
    _check_paired(old, new)
    first, second = Sharing(old, rule, by), Sharing(new, rule, by)
    was, now = first.figures, second.figures
    pairs = zip([*first.parts, None], np.array([first.noises, second.noises]).T, strict=True)
    noises = [_error(first, second, part, own) for part, own in pairs]
    is_infinite = np.isinf(first.unseen)  # and so is the error, whatever came after
    unseen = np.where(is_infinite, 0, second.unseen) - first.unseen
    changes = Figures(
        now.total - was.total,
        now.contributions - was.contributions,
        now.standalone - was.standalone,
        np.hypot(noises, unseen),
    )
    return allocation_of(CapitalChange, first, changes)
