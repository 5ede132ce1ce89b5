"""A total's capital, and how it is shared out. ``euler.py`` has the method."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels, name_as_text
from .._input.types import ArrayOrFrame, ArrayOrSeries, Losses
from .._printing import aligned, amounts_up_to
from .._storage import public
from ..copulas.hierarchy import Leaf, Node, Path
from .distortion import Distortion
from .measures import MeasureName, as_measure, title_of
from .outcomes import LossColumns
from .sharing import Figures, Grouping, Scenario, Sharing, losses_by

COLUMNS = ("standalone", "contribution", "share", "diversification", "standard_error")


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
        Of ``total``, if the rows, or the replicas of a ``Weighted``, are independent. All errors
        are zero for a bound's ``coupling``, which is an exact law.
    contributions, standalone : ndarray or Series
        Each risk's part of ``total``, and the capital that it would need alone.
    standard_errors : ndarray or Series
        Of the contributions, with the bias of a VaR's window.
    diversification : float
        The stand-alone figures' sum, less ``total``. For a VaR it can be negative.
    groups : DataFrame or None
        Like ``to_frame()``, with a row for each group of ``by``. A group's stand-alone figure is
        that of its own total. A name that several groups have is written with those above it.
    scenario, scenario_errors : ndarray or Series
        The mean of every numeric column, loss or not, over the rows that set the figure, in the
        table's order. It is printed if some are no losses.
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
    _scenario: Scenario | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {
            "_labels": self._labels.stored(),
            "_tree": list(map(tuple, self._tree)),
            "_scenario": self._scenario and (self._scenario.labels.stored(), *self._scenario[1:]),
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        tree = tuple(Line(*line) for line in state["_tree"])
        vars(self).update(state, _labels=Labels(**state["_labels"]), _tree=tree)
        if state["_scenario"] is not None:
            labels, *figures = state["_scenario"]
            vars(self)["_scenario"] = Scenario(Labels(**labels), *figures)

    @property
    def scenario(self) -> ArrayOrSeries:
        return self._scenario and self._scenario.labels.on_vector(self._scenario.means.copy())

    @property
    def scenario_errors(self) -> ArrayOrSeries:
        return self._scenario and self._scenario.labels.on_vector(self._scenario.errors.copy())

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
        heading = f"{self._title()}: {amount(self.total)}"
        if self._has_errors():
            heading += f", with a standard error of {amount(self.standard_error)}"
        return "\n".join([heading, *self._aligned(cells), *self._scenario_lines()])

    def _has_errors(self) -> bool:
        """An exact law has none to print."""
        return bool(self.standard_error or np.any(self.standard_errors))

    def _aligned(self, cells: list[list[str]]) -> list[str]:
        """The last column is of standard errors."""
        return aligned(cells if self._has_errors() else [row[:-1] for row in cells])

    def _title(self) -> str:
        return title_of(self.measure, self.level)

    def _scenario_lines(self) -> list[str]:
        """Each column has a unit of its own, and so its own decimals."""
        if self._scenario is None or self._scenario.means.size == len(self.contributions):
            return []
        labels, means, errors = self._scenario
        cells = [["", "scenario", "standard_error"]]
        for name, mean, error in zip(labels.as_text(means.size), means, errors, strict=True):
            amount = amounts_up_to(np.nan_to_num(10 * max(abs(mean), error)))
            cells.append([name, amount(mean), amount(error)])
        return self._aligned(cells)


def indented(path: Path) -> str:
    return "  " * (len(path) - 1) + name_as_text(path[-1]) if path else "total"


Kind = TypeVar("Kind", bound=Allocation)


def allocation_of(
    kind: type[Kind], sharing: Sharing, figures: Figures, scenario: Scenario | None = None
) -> Kind:
    labels, d = sharing.table.labels, sharing.table.d

    def line_of(member: Node | Leaf) -> Line:
        k = sharing.parts.index(member.columns)
        is_group = not isinstance(member, Leaf) or member.is_named
        own = figures.standalone[k], figures.contributions[member.columns].sum(), figures.errors[k]
        return Line(member.path, is_group, *map(float, own))

    return kind(
        total=float(figures.total),
        standard_error=float(figures.errors[-1]),
        contributions=labels.on_vector(figures.contributions),
        standalone=labels.on_vector(figures.standalone[:d]),
        diversification=float(figures.standalone[:d].sum() - figures.total),
        measure=sharing.rule.name,
        level=sharing.rule.level,
        standard_errors=labels.on_vector(figures.errors[:d]),
        _labels=labels,
        _tree=tuple(map(line_of, sharing.members)),
        _scenario=scenario,
    )


def allocate_capital(
    losses: Losses,
    level: float = 0.995,
    *,
    measure: MeasureName | Distortion = "scr",
    columns: LossColumns = None,
    by: Grouping = None,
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
        Its standard errors allow for replicas and for a repeated file of scenarios. If the total's
        tail shows no variance, they cover what lies beyond its rows too, and if it shows no mean
        they are infinite. They overstate the error of a grid from ``discretize``.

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
    sharing = Sharing(losses_by(losses, columns, by), rule, by)
    return allocation_of(Allocation, sharing, sharing.figures, sharing.scenario())
