"""Each risk's share of a total's capital by Euler's rule, and that share's sampling error.

A risk's share of a distorted mean, such as the ES, is its mean under the same weights on the rows.
Its share of the VaR is its mean given that the total is the VaR. Each is a weighted mean of rows
whose totals average to the figure, so the shares add up. Tasche (2007, arXiv:0708.2542) surveys
the rule.

An error comes from each row's *influence*: what the row adds to the figure, but for a constant.
"""

import abc
import functools
import math
from collections.abc import Callable
from typing import Self

import numpy as np

from .._arrays import Flags, Floats
from .._input.table import Table
from .._runtime.columns import orders_of, runs_of
from .outcomes import Outcomes

NEIGHBOURS = 0.15  # the share of a total's tail, to each side, that gives a risk's mean at it
ROWS_AT_A_STEP = 10  # to each side of a step in the weights: they show how far a swap moves a share


def _starts_of_ties(ascending: Floats, roundings: Floats) -> Flags:
    """Mark each total that is above the one before by more than rounding."""
    gaps = np.diff(ascending)
    is_start = np.append(True, gaps > roundings[1:] + roundings[:-1])
    if is_start.all():
        return is_start
    runs = runs_of(np.cumsum(is_start))
    # Dense totals may each be that near the next. Such a chain is no tie.
    spans = ascending[runs.stops - 1] - ascending[runs.starts]
    is_chain = spans > 2 * np.maximum.reduceat(roundings, runs.starts)
    is_start[1:] |= np.repeat(is_chain, runs.lengths)[1:] & (gaps > 0)
    return is_start


class Ranking:
    """The possible rows whose totals are ``lowest`` or more, in ascending *runs* of equal totals.

    Totals that are equal but for rounding tie. Losses are in a ``unit``, so no square overflows.
    """

    def __init__(self, table: Table, totals: Outcomes, lowest: float) -> None:
        largest = table.largest_values()
        rounding_shares = table.rounding_shares()
        rows = np.flatnonzero(totals.values >= lowest - 2 * rounding_shares @ largest)
        rows = rows[totals.probabilities[rows] > 0]
        (order,) = orders_of(totals.values[np.newaxis, rows])
        self.rows = rows[order]
        self.probabilities = totals.probabilities[self.rows]
        self.squared_probabilities = totals.squared_probabilities[self.rows]
        self.variance_of_mean = totals.variance_among(self.rows)

        self.losses = table.columns.take(self.rows, axis=1)  # (d, m)
        roundings = np.zeros(self.rows.size)
        for share, losses in zip(rounding_shares, self.losses, strict=True):
            roundings += share * np.abs(losses)
        self.unit = float(max(self.losses.max(), -self.losses.min(), totals.largest_size())) or 1.0
        self.losses /= self.unit

        ascending = totals.values[self.rows]
        is_start = _starts_of_ties(ascending, roundings)
        self._starts = np.flatnonzero(is_start)
        self._first_totals = ascending[self._starts]
        self.run_of_rows = np.cumsum(is_start) - 1

        # For each run:
        self.totals = self._first_totals / self.unit
        self.masses = self.sums(self.probabilities)
        self.at_least = np.cumsum(self.masses[::-1])[::-1].clip(max=1)  # the chance of it or more
        self.above = np.append(self.at_least[1:], 0)

    def run_of(self, total: float) -> int:
        return int(self._first_totals.searchsorted(total, "right")) - 1

    def sums(self, of_rows: Floats) -> Floats:
        """Add up figures of the rows within each run."""
        has_ties = self._starts.size < self.rows.size
        return np.add.reduceat(of_rows, self._starts) if has_ties else of_rows

    def means(self, of_rows: Floats) -> Floats:
        """Return their mean within each run."""
        return self.sums(self.probabilities * of_rows) / self.masses


class Shares(abc.ABC):
    """A figure's shares. A *part* is a list of columns, and its losses are their sum.

    A subclass's ``__init__`` must set ``ranking``, to the rows that bear on the figure, and
    ``weights``, under which the columns' means over those rows are their shares. It must also give
    the rows' influences, and the variances, for which ``_variance_from`` takes those.
    """

    ranking: Ranking
    weights: Floats  # of the ranking's rows; they sum to 1

    def __init__(self, table: Table, totals: Outcomes) -> None:
        self._table = table
        self._totals = totals

    @abc.abstractmethod
    def _variance(self) -> float:
        """Return that of the figure. Variances are in the ranking's unit."""

    @abc.abstractmethod
    def _variances(self, parts: list[list[int]]) -> Floats:
        """Return those of the parts' shares. The first parts are the columns."""

    @abc.abstractmethod
    def _variances_of_means(self, figures: Floats) -> Floats:
        """Return those of the means under ``weights`` of ``(k, m)`` figures of the ranked rows."""

    @abc.abstractmethod
    def _ranked_influences(self, losses: Floats | None) -> Floats:
        """Return those of the ranking's rows on the share of some losses, or else on the figure."""

    def influences(self, part: list[int] | None) -> Floats:
        """Return every row's influence on a part's share, or for None on the figure."""
        if part is None or len(part) == self._table.d:
            own = self._ranked_influences(None)
        else:
            own = self._ranked_influences(self._losses_of(part))
        influences = np.zeros(self._table.n)
        influences[self.ranking.rows] = self.ranking.unit * own
        return influences

    def allow_for_swaps(self, after: Self, part: list[int] | None, influences: Floats) -> float:
        """Return the variance, in the ranking's unit, from rows that might have changed places.

        ``influences`` are those on the change to a paired sample, and are corrected in place.
        """
        return 0.0

    def _changes_to(self, after: Self) -> Floats:
        """Return those of the totals of the ranking's rows, in its unit."""
        rows = self.ranking.rows
        return (after._totals.values[rows] - self._totals.values[rows]) / self.ranking.unit

    def means_and_errors(self, figures: Floats) -> tuple[Floats, Floats]:
        """Take ``(k, m)`` figures of the ranking's rows. One with a gap there gets NaN."""
        is_whole = np.isfinite(figures).all(axis=1)
        figures = np.where(np.expand_dims(is_whole, 1), figures, 0)
        units = np.abs(figures).max(axis=1).clip(min=np.finfo(float).tiny)
        variances = self._variances_of_means(figures / units[:, np.newaxis])
        found = np.einsum("km,m->k", figures, self.weights), units * np.sqrt(variances.clip(min=0))
        return np.where(is_whole, found[0], np.nan), np.where(is_whole, found[1], np.nan)

    def scenario_of_losses(self, errors: Floats) -> tuple[Floats, Floats]:
        """Return the losses' means under ``weights`` and their errors, given the shares' errors."""
        return self.contributions(), errors

    def contributions(self) -> Floats:
        return self.ranking.unit * np.einsum("jm,m->j", self.ranking.losses, self.weights)

    def standard_error(self) -> float:
        return self.ranking.unit * math.sqrt(max(self._variance(), 0))

    def standard_errors(self, parts: list[list[int]]) -> Floats:
        """Return those of the parts' shares, and last that of the figure."""
        of_figure = self._variance()
        variances = np.append(self._variances(parts), of_figure)
        variances[:-1][[len(part) == self._table.d for part in parts]] = of_figure
        return self.ranking.unit * np.sqrt(variances.clip(min=0))

    def _losses_of(self, part: list[int]) -> Floats:
        losses = self.ranking.losses
        return losses[part[0]] if len(part) == 1 else losses[part].sum(axis=0)

    def _variance_from(self, influences: Floats) -> float:
        """Take the influences of the ranking's rows. The rows below it have none."""
        mean = np.einsum("m,m", self.ranking.probabilities, influences)
        return float(self.ranking.variance_of_mean(influences - mean, mean))


class DistortedShares(Shares):
    """The shares of a mean under distorted probabilities.

    ``distort`` maps tail probabilities, and ``rates`` gives its slope there, over at least so much
    probability. Rows with a tail beyond ``widest_tail`` have no weight.
    """

    def __init__(
        self,
        table: Table,
        totals: Outcomes,
        distort: Callable[[Floats], Floats],
        rates: Callable[[Floats, Floats], Floats],
        widest_tail: float,
    ) -> None:
        super().__init__(table, totals)
        lowest_level = 1 - widest_tail * (1 + NEIGHBOURS)
        lowest = totals.var(lowest_level) if lowest_level > 0 else -np.inf
        ranking = self.ranking = Ranking(table, totals, lowest)
        distorted = np.append(distort(ranking.at_least), 0)
        distorted[0] = 1
        of_runs = -np.diff(distorted) / ranking.masses
        self._densities = of_runs[ranking.run_of_rows]
        self.weights = ranking.probabilities * self._densities
        of_one_draw = ranking.sums(ranking.squared_probabilities) / ranking.masses
        self._top_weight = of_one_draw[-1] * of_runs[-1]
        self._rates = rates(ranking.above[:-1], of_one_draw[1:])  # between each run and the next

    def _climbs(self, means: Floats) -> Floats:
        """Return, for each row, how much it shifts the weights of all the rows below it."""
        climbs = np.append(0, np.cumsum(self._rates * np.diff(means)))
        return climbs[self.ranking.run_of_rows]

    def _neighbourhoods(self, runs: int | slice) -> tuple[Floats, Floats]:
        """Return the tails between which the rows stand for a run. A small one needs others."""
        masses = self.ranking.masses[runs]
        middles = self.ranking.above[runs] + masses / 2
        reach = np.maximum(NEIGHBOURS * np.minimum(middles, 1 - middles), masses / 2)
        return (middles - reach).clip(min=0), (middles + reach).clip(max=self.ranking.at_least[0])

    def _local_means(self, losses: Floats) -> Floats:
        """Return the mean of losses at each run's total."""
        ranking = self.ranking
        outer, inner = self._neighbourhoods(slice(None))
        tails = np.append(0, ranking.at_least[::-1])
        sums = np.append(0, np.cumsum(ranking.sums(ranking.probabilities * losses)[::-1]))
        between = np.interp(inner, tails, sums) - np.interp(outer, tails, sums)
        return np.divide(between, inner - outer, out=ranking.means(losses), where=inner > outer)

    def _influences(self, losses: Floats) -> Floats:
        means = self._local_means(losses)
        residuals = losses - means[self.ranking.run_of_rows]
        return self._densities * residuals + self._climbs(means)

    def _variance(self) -> float:
        return self._variance_from(self._climbs(self.ranking.totals))

    def _variances(self, parts: list[list[int]]) -> Floats:
        return np.array([self._variance_of(self._losses_of(part)) for part in parts])

    def _variances_of_means(self, figures: Floats) -> Floats:
        return np.array(list(map(self._variance_of, figures)))

    def _ranked_influences(self, losses: Floats | None) -> Floats:
        return self._climbs(self.ranking.totals) if losses is None else self._influences(losses)

    def allow_for_swaps(self, after: Self, part: list[int] | None, influences: Floats) -> float:
        """One row that crosses a step in the weights, as at an ES's level, moves a share a lot."""
        ranking = self.ranking
        if part is None or ranking.rows.size < 2:
            return 0.0
        step = int(np.abs(np.diff(self._densities)).argmax())
        near = slice(max(step - ROWS_AT_A_STEP, 0), step + ROWS_AT_A_STEP)
        spacing = np.diff(ranking.totals[ranking.run_of_rows[near]]).mean()
        chance = min(self._changes_to(after)[near].std() / spacing, 1) if spacing > 0 else 0
        jump = np.ptp(self._densities[near]) * ranking.probabilities[near].mean()
        return chance * float(jump * self._losses_of(part)[near].std()) ** 2

    def _variance_of(self, losses: Floats) -> float:
        """The highest draw may have missed a rare loss by chance. Allow for its having had it."""
        headroom = losses.max() - np.einsum("m,m", losses, self.weights)
        of_one_draw = float(self._top_weight * headroom) ** 2
        return max(self._variance_from(self._influences(losses)), of_one_draw)


class ShortfallShares(DistortedShares):
    """The weights of an ES are level beyond the VaR, so all local means cancel but that at it."""

    @functools.cached_property
    def _weights_at_var(self) -> Floats:
        ranking, run = self.ranking, int(np.count_nonzero(self._rates == 0))
        outer, inner = self._neighbourhoods(run)
        overlaps = (ranking.at_least.clip(max=inner) - ranking.above.clip(min=outer)).clip(min=0)
        overlaps[run] = ranking.masses[run]  # even if that is lost in rounding
        of_runs = overlaps / overlaps.sum() / ranking.masses
        return ranking.probabilities * of_runs[ranking.run_of_rows]

    def _influences(self, losses: Floats) -> Floats:
        return self._densities * (losses - np.einsum("m,m", losses, self._weights_at_var))
