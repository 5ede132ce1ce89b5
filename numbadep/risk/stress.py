"""Reweighting scenarios as little as possible, so that some columns have given means or VaRs.

The weights nearest the old in relative entropy are those times ``exp(theta @ x)``, and theta
minimises a convex function (Csiszár, 1975). A VaR is the mean of an indicator.
"""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple, NoReturn, overload

import numpy as np

from .._arrays import Floats, Integers
from .._input.containers import find_column
from .._input.libraries import is_list, is_mapping
from .._input.options import as_number
from .._input.table import Use, check_shape
from .._input.types import Lists, Losses, TableT
from .._runtime.one_core import one_thread_of
from ..weighted import Weighted, as_scenarios, whole_of
from .levels import as_level
from .outcomes import Outcomes, outcomes_of

Means = Mapping[Any, float] | None
Vars = Mapping[Any, tuple[float, float]] | None

MET = 1e-12  # a miss, in standard deviations of its column
MOST_STEPS = 100
MOST_REPLICAS = 32  # that are stressed one by one
IN_CACHE = 8192  # rows
GLANCED = 2**15  # rows, which give a start for many more
PAST_THE_EDGE = 1e-9  # of a tail's chance, so that rounding does not move the VaR to the next row
NEAR = 0.1  # of a VaR's move or its column's deviation: how far the nearest row may be from it


class _Moments(NamedTuple):
    """Of the gaps, under tilted weights."""

    log_sum: float  # of those weights, which is what is minimised
    means: Floats
    covariances: Floats


def _tilted(gaps: Floats, probabilities: Floats, theta: Floats) -> tuple[Floats, _Moments]:
    weights = theta @ gaps
    highest = weights.max()
    weights -= highest
    np.exp(weights, out=weights)
    weights *= probabilities
    total = weights.sum()
    weights /= total
    means, products = np.zeros(len(gaps)), np.zeros((len(gaps), len(gaps)))
    for start in range(0, weights.size, IN_CACHE):
        block = gaps[:, start : start + IN_CACHE]
        weighted = block * weights[start : start + IN_CACHE]
        means += weighted.sum(axis=1)
        products += weighted @ block.T
    return weights, _Moments(highest + math.log(total), means, products - np.outer(means, means))


def _balanced(gaps: Floats, probabilities: Floats, theta: Floats) -> tuple[Floats, Floats] | None:
    """Return the weights under which all gaps have mean 0, and their theta, by Newton's method."""
    least = math.log(probabilities.min())  # below this, no weights can do it
    weights, now = _tilted(gaps, probabilities, theta)
    step = None
    for _ in range(MOST_STEPS):
        if np.abs(now.means).max() <= MET:
            return weights, theta
        if now.log_sum < least:
            break
        if step is None:
            step, *_ = np.linalg.lstsq(now.covariances, -now.means, rcond=MET)
        tried, then = _tilted(gaps, probabilities, theta + step)
        if then.log_sum <= now.log_sum + MET:
            theta, weights, now, step = theta + step, tried, then, None
        else:
            step /= 4
    return None


def _of_two_values(gaps: Floats, probabilities: Floats) -> Floats | None:
    """If the gaps have one value to each side of 0, as a VaR's do, each side is only rescaled."""
    low, high = gaps.min(), gaps.max()
    is_high = gaps == high
    if not (low < 0 < high and (is_high | (gaps == low)).all()):
        return None
    of_high = -low / (high - low) / probabilities[is_high].sum()
    of_low = high / (high - low) / probabilities[~is_high].sum()
    return probabilities * np.where(is_high, of_high, of_low)


def _reweighted(gaps: Floats, probabilities: Floats) -> Floats:
    rescaled = _of_two_values(gaps[0], probabilities) if len(gaps) == 1 else None
    if rescaled is not None:
        return rescaled
    theta = np.zeros(len(gaps))
    stride = probabilities.size // GLANCED
    with one_thread_of("blas"):
        if stride > 2:
            few = probabilities[::stride]
            glance = _balanced(gaps[:, ::stride].copy(), few / few.sum(), theta)
            theta = theta if glance is None else glance[1]
        found = _balanced(gaps, probabilities, theta)
    if found is None:
        raise ValueError(
            "Each of these stresses is within the rows' range, but no weights give them all at "
            "once. Make them milder or fewer, or draw more rows there, as with rvs_tail."
        )
    return found[0]


def _by_replica(gaps: Floats, probabilities: Floats, numbers: Integers | None) -> Floats:
    """Stress each of a few large replicas by itself, so that their spread shows the fit's noise."""
    if numbers is None or numbers.max() >= MOST_REPLICAS:
        return _reweighted(gaps, probabilities)
    replicas = [numbers == k for k in np.unique(numbers)]
    parts = [gaps.compress(rows, axis=1) for rows in replicas]
    if not all(((part.min(axis=1) < 0) == (part.max(axis=1) > 0)).all() for part in parts):
        return _reweighted(gaps, probabilities)  # as when a replica is one scenario's repeats
    stressed = np.zeros(probabilities.size)
    for rows, part in zip(replicas, parts, strict=True):
        mass = probabilities[rows].sum()
        stressed[rows] = mass * _reweighted(part, probabilities[rows] / mass)
    return stressed


def _refuse_beyond(column: Floats, value: float, name: str, figure: str) -> NoReturn:
    raise ValueError(
        f"{name} is {value:g}, but the rows run only from {column.min():g} to {column.max():g}. "
        f"Ask for a {figure} between those, or draw more rows there, as with rvs_tail."
    )


def _checked_mean(column: Floats, mean: Any, name: str) -> float:
    mean = as_number(mean, name, -np.inf)
    low, high = column.min(), column.max()
    if not (low < mean < high or low == mean == high):
        _refuse_beyond(column, mean, name, "mean")
    return mean


def _gaps_of_var(column: Floats, outcomes: Outcomes, wanted: Any, name: str) -> Floats:
    """The VaR becomes the nearest row that is at least as far from where it was.

    ``column`` has those of the outcomes that are possible.
    """
    if not (is_list(wanted) and len(wanted) == 2):
        raise TypeError(f"{name} must be a pair (level, value); got {wanted!r:.100}.")
    level, value = as_level(wanted[0]), as_number(wanted[1], name, -np.inf)
    if not column.min() <= value <= column.max():
        _refuse_beyond(column, value, name, "VaR")
    now = outcomes.var(level)
    below, above = column[column <= value].max(), column[column >= value].min()
    overshoot = above - value if value > now else value - below
    if overshoot > NEAR * abs(value - now) and overshoot > NEAR * column.std():
        raise ValueError(
            f"{name} is {value:g}, but a VaR is a row's value, and no row lies between {below:g} "
            f"and {above:g}. Ask for one of those, or draw more rows there, as with rvs_tail."
        )
    if value > now:
        return (column >= value).astype(float) - (1 - level) * (1 + PAST_THE_EDGE)
    above_now = outcomes.mean_of((outcomes.values > value).astype(float))
    return (column > value).astype(float) - min((1 - level) * (1 - PAST_THE_EDGE), above_now)


def _as_stresses(given: Any, name: str) -> dict[Hashable, Any]:
    if given is not None and not is_mapping(given):
        raise TypeError(f"{name} must be a dict by column; got {given!r:.100}.")
    return dict(given or {})


@overload
def stress(
    table: TableT | Weighted[TableT] | Lists, *, means: Means = None, var: Vars = None
) -> Weighted[TableT]: ...
@overload
def stress(table: Losses, *, means: Means = None, var: Vars = None) -> Weighted[Any]: ...
def stress(table: Losses, *, means: Means = None, var: Vars = None) -> Weighted[Any]:
    """Reweight scenarios as little as possible, so that some columns have given means or VaRs.

    Parameters
    ----------
    table : (n, d) array_like, DataFrame or Weighted
        A row for each scenario. The columns that are not stressed may hold anything.
    means : dict, optional
        From a column's label or position to its new mean.
    var : dict, optional
        From a column's label or position to ``(level, value)``. The VaR becomes the first row at or
        past that value. To stress the total, give the table a column of totals.

    Returns
    -------
    Weighted
        The same rows. Its ``effective_rows`` says how many they are now worth.

    See Also
    --------
    allocate_capital, compare_capital, plot.stress

    References
    ----------
    S. M. Pesenti, P. Millossovich and A. Tsanakas (2019), "Reverse sensitivity testing".

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.stress({"storm": [0, 0, 0, 10]}, means={"storm": 4}).probabilities
    array([0.2, 0.2, 0.2, 0.4])
    """
    of_means, of_vars = _as_stresses(means, "means"), _as_stresses(var, "var")
    if not (of_means or of_vars):
        raise TypeError("Give means, or var, or both.")
    whole = whole_of(table, "table")
    check_shape(whole, "table", vector=True)
    places = [find_column(whole, key, "A key of means", "table") for key in of_means]
    places += [find_column(whole, key, "A key of var", "table") for key in of_vars]
    keys = dict(zip(places, [*of_means, *of_vars], strict=True))  # one for each stressed column
    given = table if isinstance(table, Weighted) else whole
    named = list(keys.values())
    scenarios = as_scenarios(given, "table", Use.VALUES, vector=True, columns=named)
    weights = scenarios.row_weights
    columns = [scenarios.table.columns[scenarios.places.index(j)] for j in places]
    probabilities = np.array(outcomes_of(columns[0], weights).probabilities)
    rows = slice(None) if probabilities.all() else probabilities > 0  # the others stay impossible
    gaps = np.empty((len(places), probabilities[rows].size))
    for k, (key, mean) in enumerate(of_means.items()):
        possible = columns[k][rows]
        np.subtract(possible, _checked_mean(possible, mean, f"means[{key!r}]"), out=gaps[k])
    for k, (key, pair) in enumerate(of_vars.items(), len(of_means)):
        outcomes = outcomes_of(columns[k], weights)
        gaps[k] = _gaps_of_var(columns[k][rows], outcomes, pair, f"var[{key!r}]")
    deviations = np.sqrt(np.einsum("kn,kn,n->k", gaps, gaps, probabilities[rows]))
    gaps /= np.where(deviations > 0, deviations, 1)[:, np.newaxis]
    replicas = weights.replicas.of_rows[rows] if weights and weights.replicas else None
    probabilities[rows] = _by_replica(gaps, probabilities[rows], replicas)
    return Weighted._reweighted(whole, probabilities, weights)
