"""Pictures of capital: its range, and its shares."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from .._input.arrays import as_floats
from .._input.chosen_columns import EVERY_COLUMN
from .._input.labels import name_as_text
from .._input.options import as_count
from .._input.table import Use
from .._input.types import Columns, Laws, Losses, Seed
from .._runtime.progress import progress_bar, shows_progress
from ..bounds.var import best_var, worst_var
from ..risk.allocation import Allocation, Line
from ..risk.figures import value_at_risk
from ..risk.measures import title_of
from ..risk.outcomes import outcomes_of
from ..sensitivity.result import MOVE, Sensitivity, short_move
from ..weighted import as_scenarios
from .axes import AS_TYPED, font_size, probability_axis, titled_axes

BAR = 0.4  # the thickness of each of a risk's two
MARGIN = 0.6  # from the middle of the first and last bar to the frame
NAME_ROOM = 250  # points, for all the names
MAX_TICKS = 7


def _name_bars(ax: Axes, names: list[str]) -> None:
    size = font_size(len(names), NAME_ROOM)
    ax.set_yticks(range(len(names)), names, fontsize=size, **AS_TYPED)
    ax.set_ylim(len(names) - 1 + MARGIN, -MARGIN)


def _shown_lines(capital: Allocation, top: int) -> list[Line]:
    """Take the top level. If it is long, gather all but its largest into one line."""
    lines = [line for line in capital._all_lines() if len(line.path) == 1]
    if len(lines) <= top:
        return lines
    lines.sort(key=lambda line: -abs(line.contribution))
    rest = sum(line.contribution for line in lines[top:])
    others = Line((f"{len(lines) - top} others",), True, np.nan, rest, np.nan)
    return [*lines[:top], others]


def allocation(capital: Allocation, *, top: int = 20, ax: Axes | None = None) -> Axes:
    """Show each risk's contribution to the capital, beside what it would need alone.

    A whisker on each contribution reaches two standard errors to each side.

    Parameters
    ----------
    capital : Allocation
        If it has groups, those of the top level are shown in place of the risks.
    top : int
        Of more than so many, only the largest are shown, and the contribution of the others.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    allocate_capital

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> losses = nd.sample_copula([stats.expon()] * 3, 0.3, 5000, rng=1)
    >>> nd.plot.allocation(nd.allocate_capital(losses)).get_xlabel()
    'SCR at 99.5%'
    """
    if not isinstance(capital, Allocation):
        raise TypeError(f"capital must come from allocate_capital; got {type(capital).__name__}.")
    lines = _shown_lines(capital, as_count(top, "top"))
    paths, _, standalone, contributions, errors = zip(*lines, strict=True)
    title = title_of(capital.measure, capital.level)
    ax = titled_axes(ax, title, "group" if capital._tree else "risk")
    places = np.arange(len(paths))
    alone = f"stand-alone, {capital._all_lines()[-1].standalone:,.5g} in all"
    ax.barh(places - BAR / 2, standalone, BAR, color="0.8", label=alone)
    together = f"contribution, {capital.total:,.5g} in all"
    ax.barh(places + BAR / 2, contributions, BAR, color="C0", label=together)
    ax.errorbar(contributions, places + BAR / 2, xerr=2 * np.array(errors), fmt="none", color="k")
    _name_bars(ax, list(map(name_as_text, paths)))
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=2, frameon=False)
    return ax


def sensitivity(result: Sensitivity, *, top: int = 10, ax: Axes | None = None) -> Axes:
    """Show the pairs whose correlations matter most, with two standard errors to each side.

    Parameters
    ----------
    result : Sensitivity
        From ``correlation_sensitivity``.
    top : int
        The number of pairs.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    correlation_sensitivity

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> result = nd.correlation_sensitivity([stats.expon()] * 3, 0.3, 0.9, n=5000, rng=1)
    >>> nd.plot.sensitivity(result).get_xlabel().splitlines()
    ['effect of +0.1 on the SCR at 90%,', 'with two standard errors']
    """
    if not isinstance(result, Sensitivity):
        raise TypeError(
            f"result must come from correlation_sensitivity; got {type(result).__name__}."
        )
    entries = result._entries()[: as_count(top, "top")]
    title = title_of(result.measure, result.level)
    ax = titled_axes(ax, f"effect of +{MOVE} on the {title},\nwith two standard errors", "pair")
    effects = [entry.move * entry.slope for entry in entries]
    whiskers = [2 * entry.move * entry.standard_error for entry in entries]
    ax.barh(range(len(entries)), effects, xerr=whiskers, capsize=3)
    names = []
    for entry in entries:
        *group, first, second = result._names_of(entry)
        name = ": ".join([*group, f"{first} with {second}"])
        names.append(f"{name} {short_move(entry)}".rstrip())
    _name_bars(ax, names)
    return ax


@shows_progress
def var_bounds(
    marginals: Laws,
    levels: ArrayLike,
    *,
    sample: Losses | None = None,
    rng: Seed = None,
    ax: Axes | None = None,
    progress: bool | None = None,
) -> Axes:
    """Show the best and worst VaR of a sum across levels.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        The law of each risk. Data stand for their empirical law.
    levels : 1-D array_like
        Each between 0 and 1. Both bounds are searched for at each.
    sample : (n, d) or (n,) array_like or Weighted, optional
        Scenarios under one dependence, whose VaR is drawn between the bounds.
    rng : int or numpy.random.Generator, optional
        The seed of the searches.
    ax : Axes, optional
        Where to draw. By default, on a new figure.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    See Also
    --------
    worst_var, best_var

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> nd.plot.var_bounds([stats.expon()] * 3, [0.9, 0.99], rng=1).get_ylabel()
    'VaR of the total'
    """
    levels = np.sort(as_floats(levels, "levels"), axis=None)
    worst = []
    best = []
    with progress_bar("levels", levels.size) as bar:
        for level in levels:
            worst.append(worst_var(marginals, level, rng=rng).value)
            best.append(best_var(marginals, level, rng=rng).value)
            bar.advance()
    ax = titled_axes(ax, "level", "VaR of the total")
    ax.fill_between(levels, best, worst, color="0.92")
    ax.plot(levels, worst, "v-", color="C3", label="worst case")
    if sample is not None:
        ax.plot(levels, value_at_risk(sample, levels), "o-", color="black", label="sample")
    ax.plot(levels, best, "^-", color="C0", label="best case")
    step = math.ceil(levels.size / MAX_TICKS)
    probability_axis(ax, levels[::step])
    ax.legend()
    return ax


def stress(
    before: Losses, after: Losses, *, columns: Columns | None = None, ax: Axes | None = None
) -> Axes:
    """Show how far a stress moves each column's mean, in its standard deviations before.

    Parameters
    ----------
    before : (n, d) array_like, DataFrame or Weighted
        The scenarios as they were.
    after : Weighted
        The result of ``stress``.
    columns : label, or list of labels or positions, optional
        Which to show. By default all, which must then be numbers.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    stress, allocate_capital

    Examples
    --------
    >>> import numbadep as nd
    >>> table = {"storm": [0, 0, 0, 10], "flood": [0, 1, 2, 3]}
    >>> len(nd.plot.stress(table, nd.stress(table, means={"storm": 4})).patches)
    2
    """
    old, new = (
        as_scenarios(
            each,
            name,
            Use.VALUES,
            vector=True,
            columns=EVERY_COLUMN if columns is None else columns,
        )
        for each, name in ((before, "before"), (after, "after"))
    )
    table = old.table
    stressed = new.table.aligned("after", table.d, table.n, table.labels, "before")
    moves = []
    for was, now in zip(table.columns, stressed, strict=True):
        outcomes = outcomes_of(was, old.row_weights)
        mean = outcomes.mean_of(was)
        is_constant = np.ptp(was) == 0  # whose deviation would be that of rounding
        deviation = math.inf if is_constant else math.sqrt(outcomes.mean_of(np.square(was - mean)))
        moves.append((outcomes_of(now, new.row_weights).mean_of(now) - mean) / (deviation or 1))
    order = np.argsort(-np.abs(moves), kind="stable")
    names = table.labels.as_text(table.d)
    ax = titled_axes(ax, "move of the mean, in standard deviations", "")
    ax.barh(range(table.d), np.array(moves)[order])
    _name_bars(ax, [names[j] for j in order])
    return ax
