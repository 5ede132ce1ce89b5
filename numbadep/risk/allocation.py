"""A total's capital, and how it is shared out. ``euler.py`` has the method."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._input.labels import Labels
from .._input.options import check_choice
from .._input.table import Use
from .._input.types import ArrayOrFrame, ArrayOrSeries, Losses
from .._input.weighted import as_scenarios
from .._kernels.compiler import Floats
from .._runtime.columns import row_totals
from .._storage import public
from .euler import Tail
from .measures import as_level, check_tail_draws
from .outcomes import MEASURES, figure_of, outcomes_of

TITLES = {"scr": "SCR", "var": "VaR", "es": "ES"}
COLUMNS = ("standalone", "contribution", "share", "diversification")
SHOWN_DIGITS = 5  # of the largest figure in the printed table


@public
@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """Capital, and how it is shared out. It prints as a table.

    Attributes
    ----------
    total : float
    standard_error : float
        Of ``total``, if the rows are independent draws.
    contributions, standalone : ndarray or Series
        Each risk's part of ``total``, and the capital that it would need alone.
    diversification : float
        The stand-alone figures' sum, less ``total``. For a VaR it can be negative.
    measure : str
    level : float

    Examples
    --------
    >>> nd.allocate_capital({"fire": [0, 0, 2, 6], "storm": [4, 0, 0, 3]}, 0.5, measure="es")
    ES at 50%: 6.5000, with a standard error of 2.8614
           standalone  contribution  share  diversification
    fire       4.0000        3.0000  46.2%           1.0000
    storm      3.5000        3.5000  53.8%           0.0000
    total      7.5000        6.5000                  1.0000
    """

    total: float
    standard_error: float
    contributions: ArrayOrSeries
    standalone: ArrayOrSeries
    diversification: float
    measure: str
    level: float
    _labels: Labels = field(default_factory=Labels)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_labels": self._labels.stored()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _labels=Labels.from_stored(state["_labels"]))

    def _rows(self) -> Floats:
        standalone = np.asarray(self.standalone)
        contributions = np.asarray(self.contributions)
        shares = contributions / (self.total or np.nan)
        return np.column_stack([standalone, contributions, shares, standalone - contributions])

    def to_frame(self) -> ArrayOrFrame:
        """Return the table as a DataFrame with a row for each risk, or an array without pandas."""
        return self._labels.on_rows(self._rows(), COLUMNS)

    def __repr__(self) -> str:
        rows = self._rows()
        largest = np.abs(rows[:, :2]).sum(axis=0).max() or 1
        decimals = max(SHOWN_DIGITS - 1 - math.floor(math.log10(largest)), 0)

        def amount(figure: float) -> str:
            return f"{figure:z,.{decimals}f}"

        totals = rows.sum(axis=0)
        totals[COLUMNS.index("share")] = np.nan
        names = [*self._labels.as_text(len(rows)), "total"]
        cells = [["", *COLUMNS]]
        for name, row in zip(names, [*rows, totals], strict=True):
            standalone, contribution, share, saved = row
            percent = "" if np.isnan(share) else f"{share:z.1%}"
            cells.append([name, amount(standalone), amount(contribution), percent, amount(saved)])
        heading = (
            f"{self._title}: {amount(self.total)}, with a standard error of "
            f"{amount(self.standard_error)}"
        )
        return "\n".join([heading, *_aligned(cells)])

    @property
    def _title(self) -> str:
        return f"{TITLES[self.measure]} at {100 * self.level:.10g}%"


def _aligned(cells: list[list[str]]) -> list[str]:
    """Return a table's lines, with the first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for name, *figures in cells:
        padded = map(str.rjust, figures, widths[1:])
        lines.append("  ".join([name.ljust(widths[0]), *padded]))
    return lines


def allocate_capital(losses: Losses, level: float = 0.995, *, measure: str = "scr") -> Allocation:
    """Return the capital for a table of simulated losses, and each column's share of it.

    Parameters
    ----------
    losses : (n, d) array_like, DataFrame or Weighted
        A row for each scenario. Losses are positive.
    level : float
        As in ``value_at_risk``.
    measure : {"scr", "var", "es"}
        The VaR less the mean, the VaR, or the expected shortfall.

    Returns
    -------
    Allocation
        Its standard error assumes independent rows, and for "scr" and "es" a finite variance. It
        mostly overstates the error of stratified rows, such as those of ``discretize``.

    Examples
    --------
    >>> losses = nd.sample_copula([stats.norm(0, 3), stats.norm(0, 4)], 0.0, 200_000, rng=1)
    >>> capital = nd.allocate_capital(losses, 0.99, measure="es")
    >>> (capital.contributions / capital.total).round(1)
    array([0.4, 0.6])
    """
    check_choice(measure, "measure", MEASURES)
    level = as_level(level)
    scenarios = as_scenarios(losses, "losses", Use.SUMS, vector=True)
    check_tail_draws(scenarios, level, "losses")
    table = scenarios.table
    totals = outcomes_of(row_totals(table.columns, "losses"), scenarios.odds)
    total = figure_of(totals, measure, level)
    tail = Tail(table, totals, level)
    rows, weights = tail.rows_of_shortfall() if measure == "es" else tail.rows_at_var()
    contributions = np.einsum("jk,k->j", table.columns[:, rows], weights)
    if measure == "scr":
        contributions -= [totals.mean_of(column) for column in table.columns]
    largest = np.abs(contributions).argmax()
    contributions[largest] += total - contributions.sum()  # it feels the rounding least
    each_alone = (outcomes_of(column, scenarios.odds) for column in table.columns)
    standalone = np.array([figure_of(each, measure, level) for each in each_alone])
    return Allocation(
        total=total,
        standard_error=tail.standard_error(measure),
        contributions=table.labels.on_vector(contributions),
        standalone=table.labels.on_vector(standalone),
        diversification=float(standalone.sum() - total),
        measure=measure,
        level=level,
        _labels=table.labels,
    )
