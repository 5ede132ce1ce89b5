"""True figures for a smooth risk and a rare one under a Gaussian copula, by one integral."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from tests.books import Rare, fixed_loss

NODES, WEIGHTS = np.polynomial.legendre.leggauss(8)


class Pair(NamedTuple):
    """``size`` is a fixed loss, or the median of a lognormal one with this ``spread``."""

    smooth: object
    size: float
    chance: float
    corr: float
    spread: float = 0.0

    @property
    def laws(self):
        if self.spread == 0:
            return [self.smooth, fixed_loss(self.size, self.chance)]
        return [self.smooth, Rare(self.chance, stats.lognorm(self.spread, scale=self.size))]

    def _grid(self):
        """Return the rare risk's scores, their masses and its losses. A panel ends at its jump."""
        jump = -special.ndtri(self.chance)
        beyond = jump + np.append(0, np.geomspace(1e-7, 6, 600))
        edges = np.append(np.linspace(-8, jump, 60)[:-1], beyond)
        halves = np.diff(edges)[:, np.newaxis] / 2
        scores = (edges[:-1, np.newaxis] + halves * (1 + NODES)).ravel()
        masses = (halves * WEIGHTS).ravel() * stats.norm.pdf(scores)
        shares = (special.ndtr(-scores) / self.chance).clip(1e-300, 1 - 1e-16)
        losses = self.size * np.exp(-self.spread * special.ndtri(shares))
        return scores, masses, np.where(scores > jump, losses, 0)

    def _tails(self, total, grid):
        """Return the chance of more than a total, on each of the rare risk's scores."""
        scores, masses, losses = grid
        needed = -special.ndtri(self.smooth.sf(total - losses))
        return masses * special.ndtr((self.corr * scores - needed) / np.sqrt(1 - self.corr**2))

    def var(self, level):
        grid = self._grid()
        return optimize.brentq(lambda t: self._tails(t, grid).sum() - (1 - level), 0, 1e5)

    def slope(self, level):
        low, high = (self._replace(corr=self.corr + step).var(level) for step in (-1e-3, 1e-3))
        return (high - low) / 2e-3

    def rare_contribution(self, level):
        grid = self._grid()
        var = self.var(level)
        densities = self._tails(var - 0.05, grid) - self._tails(var + 0.05, grid)
        return densities @ grid[2] / densities.sum()


def random_pair(seed, level=0.995):
    """Its chance is from a third to three times the tail's."""
    rng = np.random.default_rng(seed)
    sigma = rng.uniform(30, 100)
    smooth = stats.norm(0, sigma) if seed % 3 else stats.lognorm(0.3, scale=3 * sigma)
    chance = (1 - level) * 3 ** rng.uniform(-1, 1)
    spread = rng.uniform(0.3, 1) * (seed % 2)
    return Pair(smooth, round(rng.uniform(100, 600)), chance, rng.uniform(-0.1, 0.6), spread)
