"""Each risk's share of a VaR: its mean over the rows whose totals are at the VaR, or near it."""

import functools
import math
from typing import NamedTuple, Self

import numpy as np
from scipy import special

from .._arrays import Floats, Integers
from .._input.table import Table
from .euler import Ranking, Shares
from .outcomes import Outcomes
from .windows import (
    FEWEST_DRAWS,
    Errors,
    level_noise,
    values_round,
    window_errors,
    window_reaches,
    window_weights,
)

WINDOWS = 9
# The widest reaches REACH * k**-NARROWING logits, with k rows in the tail. That power balances a
# local mean's bias and noise.
REACH = 1.6
NARROWING = 0.2
DOUBT = 2.0  # standard deviations of the VaR's level, over which the density is measured
DRAW_DIGITS = 6  # so that rounding does not decide whether a window has enough draws


class _Window(NamedTuple):
    rows: slice  # of the ranking
    gaps: Floats  # of their totals from the VaR
    weights: Floats  # which sum to 1
    densities: Floats  # the weights over the rows' probabilities
    draws: float  # as many equal ones would give a mean as surely

    def means_and_influences(self, losses: Floats) -> tuple[Floats, Floats]:
        """Take ``(parts, m)`` losses. What rises in line with the total has no influence."""
        means = np.einsum("jm,m->j", losses[:, self.rows], self.weights)
        residuals = losses[:, self.rows] - means[:, np.newaxis]
        pulls = self.weights * self.gaps
        spread = np.einsum("m,m", pulls, self.gaps)
        if spread > 0:
            residuals -= np.outer(np.einsum("jm,m->j", residuals, pulls) / spread, self.gaps)
        residuals *= self.densities
        return means, residuals

    def means_and_variances(
        self, losses: Floats, totals: Outcomes, ranking: Ranking
    ) -> tuple[Floats, Floats]:
        means, residuals = self.means_and_influences(losses)
        for_the_line = self.draws / max(self.draws - 2, 1)
        return means, totals.variance_among(ranking.rows[self.rows])(residuals, 0) * for_the_line


def _is_discrete(ranking: Ranking) -> bool:
    """Tell whether every risk keeps repeating a few values, as loans and counts do."""
    draws = np.square(ranking.probabilities) / ranking.squared_probabilities
    most = 2 + math.isqrt(round(draws.sum()))
    for losses in ranking.losses:
        if np.unique(losses[: 2 * most]).size > most:  # which spares a sort of all the rows
            return False
        draws_of_values = np.bincount(np.unique_inverse(losses).inverse_indices, draws)
        off_the_mode = round(draws_of_values.sum() - draws_of_values.max())
        if draws_of_values.size > 2 + math.sqrt(off_the_mode):
            return False
    return True


class VarShares(Shares):
    """On a discrete total, only the rows that tie at the VaR count, however few they are."""

    def __init__(self, table: Table, totals: Outcomes, level: float) -> None:
        super().__init__(table, totals)
        self._level = level
        self._noise = level_noise(totals, level)
        var = totals.var(level)
        tail_rows = self._noise**-2
        reaches = window_reaches(totals, level, REACH * tail_rows**-NARROWING, WINDOWS)
        low, high = values_round(totals, level, DOUBT * self._noise)
        ranking = self.ranking = Ranking(table, totals, min(low, var - reaches[0]))
        runs = ranking.run_of_rows
        self._var_run = ranking.run_of(var)
        self._gaps = ranking.totals[runs] - ranking.totals[self._var_run]
        self._is_in_doubt = (ranking.run_of(low) <= runs) & (runs <= ranking.run_of(high))
        self._influences, self._by_chance = self._on_var(high / ranking.unit - low / ranking.unit)

        is_smooth = reaches[0] > 0 and not _is_discrete(ranking)
        self._windows = self._usable_windows(reaches / ranking.unit if is_smooth else reaches[:0])
        squares = self._errors(ranking.losses).squares
        self._chosen = int(squares.sum(axis=1).argmin())  # one for all, so that the shares add up
        self._squares_of_columns = squares[self._chosen]
        window = self._windows[self._chosen]
        self.weights = np.zeros(ranking.rows.size)
        self.weights[window.rows] = window.weights

    def _on_var(self, doubt: float) -> tuple[Floats, float]:
        """Return the rows' influences on the VaR, and the variance that is left within rows."""
        ranking = self.ranking
        slope = doubt / (2 * DOUBT * self._noise * self._level * (1 - self._level))
        left = max(1 - self._level - ranking.above[self._var_run], 0)
        shares = (self._gaps > 0) + (self._gaps == 0) * min(left / ranking.masses[self._var_run], 1)
        by_chance = shares * (1 - shares)  # a row at the VaR may be above the level or not
        return slope * shares, slope**2 * np.einsum("m,m", ranking.squared_probabilities, by_chance)

    def _window(self, reach: float) -> _Window:
        """A reach of 0 gives the rows that tie at the VaR."""
        rows = slice(self._gaps.searchsorted(-reach), self._gaps.searchsorted(reach, "right"))
        masses = self.ranking.probabilities[rows]
        densities = window_weights(self._gaps[rows] / reach, masses) if reach else 1 / masses.sum()
        squares = self.ranking.squared_probabilities[rows] * np.square(densities)
        draws = round(1 / float(squares.sum()), DRAW_DIGITS)
        return _Window(rows, self._gaps[rows], masses * densities, densities, draws)

    def _usable_windows(self, reaches: Floats) -> list[_Window]:
        """Return the probe and the next however few their rows, or else only the ties."""
        windows: list[_Window] = []
        for reach in reaches:
            window = self._window(reach)
            is_enough = window.draws >= (FEWEST_DRAWS if len(windows) > 1 else 0)  # NaN is not
            if not is_enough:
                break
            windows.append(window)
        ties = self._window(0)
        if len(windows) < 2:
            return [ties]
        return [*windows, ties] if ties.draws >= FEWEST_DRAWS else windows

    def _errors(self, losses: Floats) -> Errors:
        """Return those of each part's mean in each window, if the VaR were known."""
        found = np.array(
            [
                window.means_and_variances(losses, self._totals, self.ranking)
                for window in self._windows
            ]
        )
        means, variances = found.swapaxes(0, 1)
        # A narrow window may miss a rare loss by chance, and would then seem to have no noise.
        draws = np.array([[window.draws] for window in self._windows])
        variances[1:] = np.maximum(variances[1:], (variances * draws)[:-1] / draws[1:])
        if len(self._windows) > 1:  # and so may they all. Allow for one row with it, if it fits.
            near = self.ranking.losses[:, self._windows[0].rows]
            largest_near = (near.max(axis=1) - self.ranking.losses.min(axis=1)).max()
            of_one_row = np.minimum(np.ptp(losses, axis=1), largest_near) / draws
            variances = np.maximum(variances, np.square(of_one_row))
        return window_errors(means, variances)

    def _variance(self) -> float:
        return self._variance_from(self._influences) + self._by_chance

    def _variances(self, parts: list[list[int]]) -> Floats:
        own, rates = self._columns_apart
        groups = [self._losses_of(part) for part in parts[self._table.d :]]
        if groups:
            own, rates = np.hstack([(own, rates), self._apart(np.array(groups))])
        return own + self._variances_at(rates, parts)

    def _variances_of_means(self, figures: Floats) -> Floats:
        own, rates = self._apart(figures)
        return own + np.square(rates) * VarShares._variance(self)

    @functools.cached_property
    def _columns_apart(self) -> tuple[Floats, Floats]:
        return self._apart(self.ranking.losses, self._squares_of_columns)

    def _apart(self, losses: Floats, own: Floats | None = None) -> tuple[Floats, Floats]:
        """A share is off by its window's ``own`` error, and by the VaR's error times a rate."""
        if own is None:
            own = self._errors(losses).squares[self._chosen]
        if self._windows[self._chosen].gaps.any():
            return own, self._rates(losses)
        return own + [self._variance_among_runs(each) for each in losses], np.zeros(len(losses))

    def _ranked_influences(self, losses: Floats | None) -> Floats:
        if losses is None:
            return self._influences
        window = self._windows[self._chosen]
        influences = self._rate_with(losses) * self._influences
        _, (in_window,) = window.means_and_influences(losses[np.newaxis])
        influences[window.rows] += in_window
        return influences

    def allow_for_swaps(self, after: Self, part: list[int] | None, influences: Floats) -> float:
        """A row that crosses the VaR moves it by the rows' spacing, but by no more than it moved.

        If none crosses, the VaR moves as its one row does.
        """
        gaps = self._windows[self._chosen].gaps
        if not gaps.any():
            return 0.0
        near = self._changes_to(after)
        near -= np.einsum("m,m", self.weights, near)
        spread = math.sqrt(max(np.einsum("m,m,m", self.weights, near, near), 0))
        one_row = np.einsum("m,m", self.weights, self.ranking.probabilities)
        spacing = float(self._influences.max() * one_row)
        rate, new_rate = self._rate_of(part), after._rate_of(part)
        # If the same rows stay near the VaR, the two rates differ only by the noise of a few rows.
        noise = (new_rate - rate) * max(1 - spread / np.abs(gaps).max(), 0)
        influences[after.ranking.rows] -= noise * after.ranking.unit * after._influences
        if spread < spacing:
            influences[np.setxor1d(self._rows_above(), after._rows_above())] *= spread / spacing
        return (rate * min(spread, spacing)) ** 2

    def _rate_of(self, part: list[int] | None) -> float:
        if part is None or len(part) == self._table.d:
            return 1.0
        return self._rate_with(self._losses_of(part))

    def _rate_with(self, losses: Floats) -> float:
        is_smooth = self._windows[self._chosen].gaps.any()
        return float(self._rates(losses[np.newaxis])[0]) if is_smooth else 0.0

    def _rows_above(self) -> Integers:
        return self.ranking.rows[self._influences > self._influences.max() / 2]

    def _rates(self, losses: Floats) -> Floats:
        """Return how fast each part's share rises with the VaR."""
        is_near = self._is_in_doubt | (self.weights > 0)
        masses = self.ranking.probabilities[is_near]
        gaps = self._gaps[is_near] - np.average(self._gaps[is_near], weights=masses)
        pulls = masses * gaps
        return np.einsum("jm,m->j", losses[:, is_near], pulls) / np.einsum("m,m", pulls, gaps)

    def _variances_at(self, rates: Floats, parts: list[list[int]]) -> Floats:
        """Return those of shares that rise with the VaR at these rates."""
        return np.square(rates) * self._variance()

    def _variance_among_runs(self, losses: Floats) -> float:
        """Another sample's VaR may fall on another run, whose rows are quite different."""
        ranking = self.ranking
        logits = special.logit(np.append(ranking.at_least, 0)) + special.logit(self._level)
        chances = -np.diff(special.ndtr(logits / self._noise))
        means = ranking.means(losses)
        return float(np.einsum("k,k", chances, np.square(means - means[self._var_run])))


class ScrShares(VarShares):
    """The shares of a VaR less the mean."""

    @functools.cached_property
    def _means(self) -> Floats:
        return np.array([self._totals.mean_of(column) for column in self._table.columns])

    def contributions(self) -> Floats:
        return super().contributions() - self._means

    def scenario_of_losses(self, errors: Floats) -> tuple[Floats, Floats]:
        own, rates = self._columns_apart
        variances = own + np.square(rates) * super()._variance()
        return super().contributions(), self.ranking.unit * np.sqrt(variances.clip(min=0))

    def influences(self, part: list[int] | None) -> Floats:
        losses = self._totals.values if part is None else self._table.sum_of(part)
        return super().influences(part) - self._totals.if_possible(losses)

    def _variance(self) -> float:
        return self._less_the_mean(1, self._totals.values, self._means.sum())

    def _variances_at(self, rates: Floats, parts: list[list[int]]) -> Floats:
        variances = np.empty(len(parts))
        for k, (rate, part) in enumerate(zip(rates, parts, strict=True)):
            mean = self._means[part].sum()
            variances[k] = self._less_the_mean(rate, self._table.sum_of(part), mean)
        return variances

    @functools.cached_property
    def _scratch(self) -> Floats:
        return np.empty(self._table.n)

    def _less_the_mean(self, rate: float, losses: Floats, mean: float) -> float:
        """Return the variance of a share that rises with the VaR at this rate, less its mean."""
        ranking = self.ranking
        on_share = rate * self._influences
        centre = mean / ranking.unit - np.einsum("m,m", ranking.probabilities, on_share)
        gaps = np.divide(self._totals.if_possible(losses), ranking.unit, out=self._scratch)
        gaps -= centre
        np.subtract.at(gaps, ranking.rows, on_share)
        return self._totals.variance_of_mean(gaps, centre) + rate**2 * self._by_chance
