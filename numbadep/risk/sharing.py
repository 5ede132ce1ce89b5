"""Working out one table's capital, and each line's and group's share of it."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels
from .._input.libraries import REAL_KINDS
from .._input.readers import as_container
from .._input.types import Series
from ..copulas.hierarchy import Hierarchy, Leaf, Node, as_grouping, placed
from ..weighted import FEWEST_SINGLE_DRAWS, Scenarios, weights_of_repeats
from .heavy_tails import unseen_part
from .measures import Measure
from .outcomes import Outcomes, check_rows_suffice, outcomes_of, read_losses, totals_of

Grouping: TypeAlias = Hierarchy | Mapping[Any, Hashable] | Series | None

ALIKE = 0.1  # standard errors that differ by a lesser share, which is within their own noise


class Figures(NamedTuple):
    total: float
    contributions: Floats  # of the columns
    standalone: Floats  # of the parts
    errors: Floats  # of the parts' contributions, and last of the total


class Scenario(NamedTuple):
    """Every numeric column's mean over the rows that set the figure."""

    labels: Labels
    means: Floats
    errors: Floats


def losses_by(losses: Any, columns: Any, by: Grouping) -> Scenarios:
    return read_losses(losses, by if columns is None and isinstance(by, Hierarchy) else columns)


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


class Sharing:
    """The *parts* are the columns, and then each group of several."""

    def __init__(self, scenarios: Scenarios, rule: Measure, by: Grouping) -> None:
        self.rule = rule
        self._scenarios = scenarios
        table = self.table = scenarios.table
        top = None if by is None else placed(as_grouping(by), "by", table.d, table.labels, "losses")
        self.members = [] if top is None else list(_parts_under(top))
        self.parts = [[j] for j in range(table.d)]
        self.parts += [member.columns for member in self.members if len(member.columns) > 1]
        totals = totals_of(scenarios)
        check_rows_suffice(totals, rule.level, rule.needs_body)
        total = rule.of(totals)
        repeats = weights_of_repeats(table.columns, scenarios.row_weights)
        self.totals = totals if repeats is None else outcomes_of(totals.values, repeats)
        self.shares = rule.shares(table, self.totals)
        contributions = self.shares.contributions()
        largest = np.abs(contributions).argmax()
        contributions[largest] += total - contributions.sum()  # it feels the rounding least
        # The two sources of an error, laid out like those of the figures:
        self.noises = self.shares.standard_errors(self.parts)
        self.unseen = np.zeros(self.noises.size)
        _refuse_if_counts_matter(scenarios, totals, rule, self.noises[-1])
        self.is_exact = scenarios.row_weights is not None and scenarios.row_weights.is_exact
        if self.is_exact:
            self.noises[:] = 0
        else:
            self.unseen[-1] = unseen_part(totals, rule)
        if self.unseen[-1]:
            self.unseen[:-1] = [unseen_part(each, rule) for each in self._each_alone()]
        standalone = np.array([rule.of(each) for each in self._each_alone()])
        self.figures = Figures(total, contributions, standalone, np.hypot(self.noises, self.unseen))

    def _each_alone(self) -> Iterator[Outcomes]:
        for part in self.parts:
            yield outcomes_of(self.table.sum_of(part), self._scenarios.row_weights)

    def scenario(self) -> Scenario:
        whole, places = self._scenarios.whole, self._scenarios.places
        means, errors = self.shares.scenario_of_losses(self.figures.errors[: self.table.d])
        if self.is_exact:
            errors = np.zeros(errors.size)
        if len(places) == whole.d:
            return Scenario(self.table.labels, means, errors)
        rows = as_container(whole.take_rows(self.shares.ranking.rows), "losses")
        others = {j: rows.entries(j) for j in range(whole.d) if j not in places}
        carried = {j: entries for j, entries in others.items() if entries.dtype.kind in REAL_KINDS}
        if carried:
            more = self.shares.means_and_errors(np.array(list(carried.values()), dtype=float))
            means, errors = np.hstack([[means, errors], more])
            errors *= not self.is_exact
        shown = np.array([*places, *carried])
        order = np.argsort(shown)
        names = whole.labels.names or range(whole.d)
        labels = replace(whole.labels, names=tuple(names[j] for j in shown[order]))
        return Scenario(labels, means[order], errors[order])
