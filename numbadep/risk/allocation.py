"""A total's capital, and how it is shared out. ``euler.py`` has the method."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels, name_as_text
from .._input.options import check_choice
from .._input.table import Use
from .._input.types import ArrayOrFrame, ArrayOrSeries, Losses, Series
from .._input.weighted import as_scenarios
from .._printing import aligned, amounts_up_to
from .._runtime.columns import row_totals
from .._storage import public
from ..correlation.hierarchy import Hierarchy, Leaf, Node, Path, as_grouping, placed
from .euler import Tail
from .levels import as_level, check_tail_draws
from .measures import MEASURES, MeasureName
from .outcomes import outcomes_of

COLUMNS = ("standalone", "contribution", "share", "diversification")


class Line(NamedTuple):
    """One line of the table: a group, or a risk."""

    path: Path
    is_group: bool
    standalone: float
    contribution: float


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
    groups : DataFrame or None
        Like ``to_frame()``, with a row for each group of ``by``. A group's stand-alone figure is
        that of its own total. A name that several groups have is written with those above it.
    measure : str
    level : float

    See Also
    --------
    allocate_capital, plot.allocation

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
    _tree: tuple[Line, ...] = ()  # each group, and then its parts

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "_labels": self._labels.stored(),
            "_tree": list(map(tuple, self._tree)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        tree = tuple(map(Line._make, state.get("_tree", ())))
        vars(self).update(state, _labels=Labels.from_stored(state["_labels"]), _tree=tree)

    def _risk_lines(self) -> list[Line]:
        names = self._labels.as_text(len(self.standalone))
        risks = zip(names, self.standalone, self.contributions, strict=True)
        return [Line((name,), False, alone, own) for name, alone, own in risks]

    def _all_lines(self) -> list[Line]:
        """The last line adds up the top level, so its diversification is that between those."""
        lines = list(self._tree) or self._risk_lines()
        alone = sum(line.standalone for line in lines if len(line.path) == 1)
        return [*lines, Line((), True, alone, self.total)]

    def _figures(self, lines: list[Line]) -> Floats:
        standalone = np.array([line.standalone for line in lines])
        contributions = np.array([line.contribution for line in lines])
        shares = contributions / (self.total or np.nan)
        return np.column_stack([standalone, contributions, shares, standalone - contributions])

    def _frame(self, names: list[Any], figures: Floats, headings: tuple[str, ...]) -> ArrayOrFrame:
        return Labels(tuple(names), self._labels.library).on_rows(figures, headings)

    @property
    def groups(self) -> ArrayOrFrame:
        if not self._tree:
            return None
        lines = [line for line in self._tree if line.is_group]
        uses = Counter(line.path[-1] for line in lines)
        paths = [line.path for line in lines]
        names = [path[-1] if uses[path[-1]] == 1 else name_as_text(path) for path in paths]
        return self._frame(names, self._figures(lines), COLUMNS)

    def to_frame(self, *, totals: bool = False) -> ArrayOrFrame:
        """Return the table as a DataFrame with a row for each risk, or an array without pandas.

        With ``totals``, it has the printed table's rows: groups, risks and the total. Each is named
        by its path, as in "life / lapse". One more column, "depth", is 0 for the total.
        """
        if not totals:
            return self._labels.on_rows(self._figures(self._risk_lines()), COLUMNS)
        lines = self._all_lines()
        names = [name_as_text(line.path) or "total" for line in lines]
        figures = np.column_stack([self._figures(lines), [len(line.path) for line in lines]])
        return self._frame(names, figures, (*COLUMNS, "depth"))

    def __repr__(self) -> str:
        amount = amounts_up_to(np.abs([self.standalone, self.contributions]).sum(axis=1).max())
        lines = self._all_lines()
        cells = [["", *COLUMNS]]
        for line, (alone, own, share, saved) in zip(lines, self._figures(lines), strict=True):
            percent = f"{share:z.1%}" if line.path and self.total else ""
            cells.append([indented(line.path), amount(alone), amount(own), percent, amount(saved)])
        title = MEASURES[self.measure].title(self.level)
        error = amount(self.standard_error)
        heading = f"{title}: {amount(self.total)}, with a standard error of {error}"
        return "\n".join([heading, *aligned(cells)])


def indented(path: Path) -> str:
    return "  " * (len(path) - 1) + name_as_text(path[-1]) if path else "total"


def _lines_under(
    node: Node, alone: Callable[[list[int]], float], contributions: Floats
) -> Iterator[Line]:
    for part in node.parts:
        is_group = not isinstance(part, Leaf) or part.is_named
        own = float(contributions[part.columns].sum())
        yield Line(part.path, is_group, alone(part.columns), own)
        if not isinstance(part, Leaf):
            yield from _lines_under(part, alone, contributions)


def allocate_capital(
    losses: Losses,
    level: float = 0.995,
    *,
    measure: MeasureName = "scr",
    by: Hierarchy | Mapping[Any, Hashable] | Series | None = None,
) -> Allocation:
    """Return the capital for a table of simulated losses, and each column's share of it.

    Parameters
    ----------
    losses : (n, d) array_like, DataFrame or Weighted
        A row for each scenario. Losses are positive.
    level : float
        As in ``value_at_risk``.
    measure : {"scr", "var", "es"}
        The VaR less the mean, the VaR, or the expected shortfall.
    by : Hierarchy, or dict or Series from column to group, optional
        Give each group its figures too. Every column must be in just one place.

    Returns
    -------
    Allocation
        Its standard error assumes independent rows, and for "scr" and "es" a finite variance. It
        mostly overstates the error of stratified rows, such as those of ``discretize``.

    See Also
    --------
    scr, correlation_sensitivity, plot.allocation

    References
    ----------
    D. Tasche (2007), arXiv:0708.2542, on Euler's rule.

    Examples
    --------
    >>> losses = nd.sample_copula([stats.norm(0, 3), stats.norm(0, 4)], 0.0, 200_000, rng=1)
    >>> capital = nd.allocate_capital(losses, 0.99, measure="es")
    >>> (capital.contributions / capital.total).round(1)
    array([0.4, 0.6])
    """
    check_choice(measure, "measure", MEASURES)
    rule = MEASURES[measure]
    level = as_level(level)
    scenarios = as_scenarios(losses, "losses", Use.SUMS, vector=True)
    check_tail_draws(scenarios, level, "losses")
    table = scenarios.table
    top = None if by is None else placed(as_grouping(by), "by", table.d, table.labels, "losses")
    totals = outcomes_of(row_totals(table.columns, "losses"), scenarios.row_weights)
    total = rule.of(totals, level)
    tail = Tail(table, totals, level)
    contributions = rule.contributions(tail)
    largest = np.abs(contributions).argmax()
    contributions[largest] += total - contributions.sum()  # it feels the rounding least
    each_alone = (outcomes_of(column, scenarios.row_weights) for column in table.columns)
    standalone = np.array([rule.of(each, level) for each in each_alone])

    def alone(columns: list[int]) -> float:
        if len(columns) == 1:
            return float(standalone[columns[0]])
        own_totals = row_totals(table.columns[columns], "losses")
        return rule.of(outcomes_of(own_totals, scenarios.row_weights), level)

    return Allocation(
        total=total,
        standard_error=tail.standard_error(rule.influences(tail)),
        contributions=table.labels.on_vector(contributions),
        standalone=table.labels.on_vector(standalone),
        diversification=float(standalone.sum() - total),
        measure=measure,
        level=level,
        _labels=table.labels,
        _tree=() if top is None else tuple(_lines_under(top, alone, contributions)),
    )
