"""A picture of how often large values come together."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from matplotlib.axes import Axes
from scipy import special

from .._arrays import Floats
from .._input.labels import Labels
from .._input.table import Use
from .._input.types import Losses, Seed
from .._runtime.columns import ranks_of
from ..copulas.families import as_copula
from ..copulas.fits.ranked_rows import RankedRows
from ..copulas.fits.result import CopulaFit
from ..correlation.matrix import read_correlation
from ..reordering.iman_conover import iman_conover
from ..risk.outcomes import Outcomes
from .axes import probability_axis, titled_axes
from .rows import table_to_show

LOWEST_LEVEL = 0.7
HIGHEST_LEVEL = 0.999
LEVELS = 14  # evenly spread in the logit
TICKS = (0.7, 0.8, 0.9, 0.95, 0.99, 0.995, 0.999)
TICK_GAP = 0.2  # in the logit, before the tick at the highest level
FEWEST_BEYOND = 10  # rows, at the highest level that is shown
FEWEST_ROWS = 5 * FEWEST_BEYOND  # so that the highest level is above the lowest
SIMULATED_VALUES = 400_000  # for each copula, so that its line is smoother than the data
BAND = 0.95
BAND_SAMPLES = (40, 200)  # the fewest and the most
BAND_VALUES = 10_000_000  # in all of them together, within those limits


def _as_fits(fits: CopulaFit | Iterable[CopulaFit]) -> list[CopulaFit]:
    if isinstance(fits, CopulaFit):
        return list(fits.candidates.values()) or [fits]
    listed = list(fits)
    if not all(isinstance(fit, CopulaFit) for fit in listed):
        raise TypeError("fits must be a result of fit_copula, or a list of them.")
    return listed


def _joint_frequencies(columns: Floats, quantiles: Floats) -> Floats:
    """Return how often another column is above its quantile, given that one is.

    ``quantiles`` is ``(levels, d)``.
    """
    varying = np.count_nonzero(np.ptp(columns, axis=1))  # a constant is never above its quantile
    frequencies = []
    for of_level in quantiles:
        counts = np.count_nonzero(columns > of_level[:, np.newaxis], axis=0)
        others = (varying - 1) * counts.sum()
        frequencies.append(counts @ (counts - 1) / others if others else np.nan)
    return np.array(frequencies)


def _band(
    rows: RankedRows, labels: Labels, fit: CopulaFit, quantiles: Floats, rng: np.random.Generator
) -> Floats:
    """Return the range of the frequencies in most samples of the fit that are like the data."""
    latent, _ = read_correlation(fit.corr, rows.d, labels)
    count = int(np.clip(BAND_VALUES // rows.mid_ranks.size, *BAND_SAMPLES))
    samples = (rows.redrawn(as_copula(fit.copula), latent, rng) for _ in range(count))
    frequencies = [_joint_frequencies(sample.mid_ranks, quantiles) for sample in samples]
    return np.quantile(frequencies, [(1 - BAND) / 2, (1 + BAND) / 2], axis=0)


def joint_tails(
    data: Losses,
    fits: CopulaFit | Iterable[CopulaFit] = (),
    *,
    rng: Seed = None,
    ax: Axes | None = None,
) -> Axes:
    """Show how often large values come together in data, and under fitted copulas.

    The height is the chance that a column is above its quantile, given that another one is. It is
    averaged over the pairs. The copulas are simulated on the data's own values, ties included.
    At each level, a band holds 95% of the samples of the first fit that are as large as the data.

    Parameters
    ----------
    data : (n, d) array_like, DataFrame or Weighted
        At least 50 rows. For the lower tails, negate the data and fit those.
    fits : CopulaFit, or a list of them, optional
        One fit stands for all its ``candidates``.
    rng : int or numpy.random.Generator, optional
        The seed of the simulations.
    ax : Axes, optional
        Where to draw. By default, on a new figure.

    See Also
    --------
    fit_copula, plot.pairs

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> data = nd.sample_copula([stats.expon()] * 2, 0.6, 500, copula=nd.Gumbel(), rng=1)
    >>> len(nd.plot.joint_tails(data, nd.fit_copula(data, "gumbel"), rng=1).lines)
    3
    """
    table = table_to_show(data, "data", Use.RANKS, FEWEST_ROWS)
    if table.d < 2 or table.n < FEWEST_ROWS:
        raise ValueError(
            f"data needs at least 2 columns and {FEWEST_ROWS} rows; its shape is "
            f"{(table.n, table.d)}."
        )
    fits = _as_fits(fits)
    columns = ranks_of(table.comparable())
    highest = min(1 - FEWEST_BEYOND / table.n, HIGHEST_LEVEL)
    logits = np.linspace(special.logit(LOWEST_LEVEL), special.logit(highest), LEVELS)
    levels = special.expit(logits)
    quantiles = np.array([[Outcomes(column).var(level) for column in columns] for level in levels])
    repeats = max(SIMULATED_VALUES // columns.size, 1)
    repeated = np.tile(columns, repeats).T
    rng = np.random.default_rng(rng)
    ax = titled_axes(ax, "level", "chance that another is above it, given that one is")
    for fit in fits:
        latent, _ = read_correlation(fit.corr, table.d, table.labels)
        simulated = iman_conover(repeated, latent, copula=fit.copula, rng=rng)
        ax.plot(levels, _joint_frequencies(simulated.T, quantiles), label=fit.family)
    if fits:
        low, high = _band(RankedRows(columns), table.labels, fits[0], quantiles, rng)
        colour = ax.lines[-len(fits)].get_color()
        label = f"{BAND:.0%} band of {fits[0].family}"
        ax.fill_between(levels, low, high, color=colour, alpha=0.2, linewidth=0, label=label)
    ax.plot(levels, 1 - levels, ":", color="0.5", label="independent")
    ax.plot(levels, _joint_frequencies(columns, quantiles), "o", color="black", label="data")
    inner_ticks = [tick for tick in TICKS if special.logit(tick) < logits[-1] - TICK_GAP]
    probability_axis(ax, [*inner_ticks, float(f"{highest:.4f}")])
    ax.set_ylim(bottom=0)
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), fontsize="small", frameon=False)
    return ax
