"""A total's capital, and how it is shared out. ``euler.py`` has the method."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels, name_as_text
from .._input.types import ArrayOrFrame, ArrayOrSeries, Losses, Series
from .._printing import aligned, amounts_up_to
from .._storage import public
from ..copulas.hierarchy import Hierarchy, Leaf, Node, Path, as_grouping, placed
from ..weighted import FEWEST_SINGLE_DRAWS, Scenarios
from .distortion import Distortion
from .measures import Measure, MeasureName, as_measure, title_of
from .outcomes import LossColumns, Outcomes, check_rows_suffice, outcomes_of, read_losses, totals_of

COLUMNS = ("standalone", "contribution", "share", "diversification", "standard_error")
ALIKE = 0.1  # standard errors that differ by a lesser share, which is within their own noise


class Line(NamedTuple):
    """One line of the table: a group, or a risk."""

    path: Path
    is_group: bool
    standalone: float
    contribution: float
    standard_error: float  # of the contribution


@public
@dataclass(frozen=True, eq=False, repr=False)
class Allocation:
    """Capital, and how it is shared out. It prints as a table.

    Attributes
    ----------
    total : float
        The capital for all the risks together.
    standard_error : float
        Of ``total``, if the rows, or the replicas of a ``Weighted``, are independent.
    contributions, standalone : ndarray or Series
        Each risk's part of ``total``, and the capital that it would need alone.
    standard_errors : ndarray or Series
        Of the contributions, with the bias of a VaR's window.
    diversification : float
        The stand-alone figures' sum, less ``total``. For a VaR it can be negative.
    groups : DataFrame or None
        Like ``to_frame()``, with a row for each group of ``by``. A group's stand-alone figure is
        that of its own total. A name that several groups have is written with those above it.
    measure : str
        For a distortion, its ``repr``.
    level : float
        NaN for a distortion.

    See Also
    --------
    allocate_capital, plot.allocation

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.allocate_capital({"fire": [0, 0, 2, 6], "storm": [4, 0, 0, 3]}, 0.5, measure="es")
    ES at 50%: 6.5000, with a standard error of 2.8614
           standalone  contribution  share  diversification  standard_error
    fire       4.0000        3.0000  46.2%           1.0000          2.1794
    storm      3.5000        3.5000  53.8%           0.0000          1.7854
    total      7.5000        6.5000                  1.0000          2.8614
    """

    total: float
    standard_error: float
    contributions: ArrayOrSeries
    standalone: ArrayOrSeries
    diversification: float
    measure: str
    level: float
    standard_errors: ArrayOrSeries = field(kw_only=True)
    _labels: Labels = field(default_factory=Labels)
    _tree: tuple[Line, ...] = ()  # each group, and then its parts

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "_labels": self._labels.stored(),
            "_tree": list(map(tuple, self._tree)),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        tree = tuple(Line(*line) for line in state["_tree"])
        vars(self).update(state, _labels=Labels(**state["_labels"]), _tree=tree)

    def _risk_lines(self) -> list[Line]:
        names = self._labels.as_text(len(self.standalone))
        risks = zip(names, self.standalone, self.contributions, self.standard_errors, strict=True)
        return [Line((name,), False, *figures) for name, *figures in risks]

    def _all_lines(self) -> list[Line]:
        """The last line adds up the top level, so its diversification is that between those."""
        lines = list(self._tree) or self._risk_lines()
        alone = sum(line.standalone for line in lines if len(line.path) == 1)
        return [*lines, Line((), True, alone, self.total, self.standard_error)]

    def _figures(self, lines: list[Line]) -> Floats:
        standalone = np.array([line.standalone for line in lines])
        contributions = np.array([line.contribution for line in lines])
        shares = contributions / (self.total or np.nan)
        saved = standalone - contributions
        errors = [line.standard_error for line in lines]
        return np.column_stack([standalone, contributions, shares, saved, errors])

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

        Parameters
        ----------
        totals : bool
            Give the printed table's rows: groups, risks and the total. Each is named by its path,
            as in "life / lapse". One more column, "depth", is 0 for the total.
        """
        if not totals:
            return self._labels.on_rows(self._figures(self._risk_lines()), COLUMNS)
        lines = self._all_lines()
        names = [name_as_text(line.path) or "total" for line in lines]
        # The errors come last here too, so that the other columns keep their places.
        figures = np.insert(self._figures(lines), -1, [len(line.path) for line in lines], axis=1)
        return self._frame(names, figures, (*COLUMNS[:-1], "depth", COLUMNS[-1]))

    def __repr__(self) -> str:
        amount = amounts_up_to(np.abs([self.standalone, self.contributions]).sum(axis=1).max())
        lines = self._all_lines()
        cells = [["", *COLUMNS]]
        for line, (alone, own, share, saved, error) in zip(
            lines, self._figures(lines), strict=True
        ):
            percent = f"{share:z.1%}" if line.path and self.total else ""
            figures = [amount(alone), amount(own), percent, amount(saved), amount(error)]
            cells.append([indented(line.path), *figures])
        title = title_of(self.measure, self.level)
        error = amount(self.standard_error)
        heading = f"{title}: {amount(self.total)}, with a standard error of {error}"
        return "\n".join([heading, *aligned(cells)])


def indented(path: Path) -> str:
    return "  " * (len(path) - 1) + name_as_text(path[-1]) if path else "total"


def _parts_under(node: Node) -> Iterator[Node | Leaf]:
    for part in node.parts:
        yield part
        if not isinstance(part, Leaf):
            yield from _parts_under(part)


def _refuse_if_counts_matter(
    scenarios: Scenarios, totals: Outcomes, rule: Measure, error: float
) -> None:
    """Whole weights were taken for counts without being told. Importance weights may be whole."""
    table = scenarios.table
    row_weights = scenarios.row_weights
    if row_weights is None or row_weights.if_single is None or table.n < FEWEST_SINGLE_DRAWS:
        return
    if np.allclose(row_weights.draws, row_weights.if_single.draws, rtol=ALIKE):
        return
    shares = rule.shares(table, outcomes_of(totals.values, row_weights.if_single))
    if_single = shares.standard_error()
    if not math.isclose(if_single, error, rel_tol=ALIKE):
        raise ValueError(
            f"The weights are whole. If they count {row_weights.draws.sum():,.0f} rows, the "
            f"standard error is {error:.2g}. If each row is a single draw, as in importance "
            f"sampling, it is {if_single:.2g}, and a VaR is shared out from other rows. Say which: "
            "give Weighted are_counts=True or are_counts=False."
        )


def allocate_capital(
    losses: Losses,
    level: float = 0.995,
    *,
    measure: MeasureName | Distortion = "scr",
    columns: LossColumns = None,
    by: Hierarchy | Mapping[Any, Hashable] | Series | None = None,
) -> Allocation:
    """Return the capital for a table of simulated losses, and each column's share of it.

    Parameters
    ----------
    losses : (n, d) array_like, DataFrame or Weighted
        A row for each scenario. Losses are positive.
    level : float
        Between 0 and 1, with at least one row above it. A distortion does not use it.
    measure : {"scr", "var", "es"} or Distortion
        The VaR less the mean, the VaR, the expected shortfall, or a distorted mean.
    columns : label, list of labels or positions, or Hierarchy, optional
        Which columns are losses. The others may hold anything. By default all are, or
        those of a ``Hierarchy`` in ``by``.
    by : Hierarchy, or dict or Series from column to group, optional
        Give each group its figures too. Every loss must be in just one place.

    Returns
    -------
    Allocation
        Its standard errors assume independent rows or replicas, and for all but "var" a finite
        variance. They mostly overstate the error of other stratified rows, as from ``discretize``.

    See Also
    --------
    scr, correlation_sensitivity, plot.allocation

    References
    ----------
    D. Tasche (2007), arXiv:0708.2542, on Euler's rule.

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> losses = nd.sample_copula([stats.norm(0, 3), stats.norm(0, 4)], 0.0, 200_000, rng=1)
    >>> capital = nd.allocate_capital(losses, 0.99, measure="es")
    >>> (capital.contributions / capital.total).round(1)
    array([0.4, 0.6])
    """
    rule = as_measure(measure, level)
    is_by_tree = columns is None and isinstance(by, Hierarchy)
    scenarios = read_losses(losses, by if is_by_tree else columns)
    table = scenarios.table
    top = None if by is None else placed(as_grouping(by), "by", table.d, table.labels, "losses")
    totals = totals_of(scenarios)
    check_rows_suffice(totals, rule.level, rule.needs_body)
    total = rule.of(totals)
    shares = rule.shares(table, totals)
    contributions = shares.contributions()
    largest = np.abs(contributions).argmax()
    contributions[largest] += total - contributions.sum()  # it feels the rounding least
    error = shares.standard_error()
    _refuse_if_counts_matter(scenarios, totals, rule, error)

    # The columns come first, and then each group of several.
    members = [] if top is None else list(_parts_under(top))
    parts = [[j] for j in range(table.d)]
    parts += [member.columns for member in members if len(member.columns) > 1]
    each_alone = (outcomes_of(table.sum_of(part), scenarios.row_weights) for part in parts)
    standalone = np.array([rule.of(each) for each in each_alone])
    errors = shares.standard_errors(parts)

    def line_of(member: Node | Leaf) -> Line:
        k = parts.index(member.columns)
        is_group = not isinstance(member, Leaf) or member.is_named
        figures = standalone[k], contributions[member.columns].sum(), errors[k]
        return Line(member.path, is_group, *map(float, figures))

    return Allocation(
        total=total,
        standard_error=error,
        contributions=table.labels.on_vector(contributions),
        standalone=table.labels.on_vector(standalone[: table.d]),
        diversification=float(standalone[: table.d].sum() - total),
        measure=rule.name,
        level=rule.level,
        standard_errors=table.labels.on_vector(errors[: table.d]),
        _labels=table.labels,
        _tree=tuple(map(line_of, members)),
    )
