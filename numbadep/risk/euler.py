"""Each risk's share of a total's capital by Euler's rule, and that share's sampling error.

A risk's share of a distorted mean, such as the ES, is its mean under the same weights on the rows.
Its share of the VaR is its mean given that the total is the VaR. Each is a weighted mean of rows
whose totals average to the figure, so the shares add up. Tasche (2007, arXiv:0708.2542) surveys
the rule.

An error comes from each row's *influence*: what the row adds to the figure, but for a constant.
"""

import abc
import math
from collections.abc import Callable

import numpy as np

from .._arrays import Floats
from .._input.table import Table
from .outcomes import Outcomes
from .ranking import Ranking

NEIGHBOURS = 0.15  # the share of a total's tail, to each side, that gives a risk's mean at it


class Shares(abc.ABC):
    """A figure's shares. A *part* is a list of columns, and its losses are their sum.

    A subclass's ``__init__`` must set ``ranking``, to the rows that bear on the figure, and
    ``weights``, under which the columns' means over those rows are their shares. It must also give
    the two variances, for which ``_variance_from`` takes the rows' influences.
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
        """Return those of the parts' shares."""

    def contributions(self) -> Floats:
        return self.ranking.unit * np.einsum("jm,m->j", self.ranking.losses, self.weights)

    def standard_error(self) -> float:
        return self.ranking.unit * math.sqrt(max(self._variance(), 0))

    def standard_errors(self, parts: list[list[int]]) -> Floats:
        errors = self.ranking.unit * np.sqrt(self._variances(parts).clip(min=0))
        errors[[len(part) == self._table.d for part in parts]] = self.standard_error()
        return errors

    def _losses_of(self, part: list[int]) -> Floats:
        return self.ranking.losses[part].sum(axis=0)

    def _variance_from(self, influences: Floats) -> float:
        """Take the influences of the ranking's rows. The rows below it have none."""
        mean = np.einsum("m,m", self.ranking.probabilities, influences)
        return float(self._totals.variance_of_mean(influences - mean, mean, self.ranking.rows))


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

    def _local_means(self, losses: Floats) -> Floats:
        """Return the mean of losses at each run's total. A small run borrows from those near it."""
        ranking = self.ranking
        middles = ranking.above + ranking.masses / 2
        reach = np.maximum(NEIGHBOURS * np.minimum(middles, 1 - middles), ranking.masses / 2)
        tails = np.append(0, ranking.at_least[::-1])
        sums = np.append(0, np.cumsum(ranking.sums(ranking.probabilities * losses)[::-1]))
        outer = (middles - reach).clip(min=0)
        inner = (middles + reach).clip(max=tails[-1])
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

    def _variance_of(self, losses: Floats) -> float:
        """The highest draw may have missed a rare loss by chance. Allow for its having had it."""
        headroom = losses.max() - np.einsum("m,m", losses, self.weights)
        of_one_draw = float(self._top_weight * headroom) ** 2
        return max(self._variance_from(self._influences(losses)), of_one_draw)
