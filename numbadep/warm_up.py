"""Compiling every kernel ahead of its first use."""

from __future__ import annotations

from typing import get_args

import numpy as np

from . import jit
from ._arrays import Floats
from ._errors import collected_warnings
from ._input.options import SampleKind
from ._kernels.columns.moving import add_up_rows, load_rows
from ._kernels.columns.streams import shuffle_long_column
from ._runtime.columns import sort_columns
from ._runtime.draws import draw_seeds, shuffle_places
from ._runtime.progress import progress_bar, shows_progress
from ._runtime.threads import Team, compiling_for_threads
from .bounds.shortfall import best_es
from .bounds.var import best_var, worst_var
from .copulas.convert import convert_correlation
from .copulas.fits.choice import fit_copula
from .copulas.frank import Frank
from .copulas.gumbel import Gumbel
from .copulas.hierarchy import Hierarchy
from .copulas.student import StudentT
from .events.annual_losses import annual_losses
from .joint.distribution import JointDistribution
from .joint.draws import sample_copula
from .joint.norta import Norta
from .joint.tail.rows import FEWEST_ROWS
from .latent.attainable import attainable_correlation
from .matching.match import match_correlation
from .rearrangement.block_ra import block_rearrange
from .rearrangement.exact import exact_rearrange
from .rearrangement.mcmc import mcmc_rearrange
from .rearrangement.partitions import partition_dependence
from .rearrangement.ra import rearrange
from .rearrangement.sweeper import StrandSweeper, grid_rounder
from .reordering.iman_conover import iman_conover, reorder_like
from .risk.figures import value_at_risk
from .sensitivity.correlations import correlation_sensitivity

ROWS = 600  # enough for rearrangement to keep its sums on a grid
INTERPOLATED_ROWS = 6000  # enough for quantile functions to be interpolated
LOANS = 18  # enough for a search among their rows to guess first


def _sample_and_match(sample: Floats) -> None:
    for layout in (np.ascontiguousarray, np.asfortranarray):
        iman_conover(layout(sample), 0.3, kind="spearman", rng=0)
    iman_conover(sample.round(), 0.3, kind="spearman", copula=StudentT(4), rng=0)
    iman_conover(np.array([sample] * 2), 0.3, copula=StudentT(4), rng=0)
    annual_losses(sample, ROWS, columns=1, rate=0, sd=2, rng=0)
    annual_losses(sample, ROWS, columns=1, rate=0, sd=2, basis="occurrence", rng=0)
    annual_losses(np.exp, ROWS, rate=1, rng=0)
    reorder_like(sample, sample.round(), rng=0)
    match_correlation(sample**3, 0.3, max_iter=0, tol=1e-7, rng=0)
    sample_copula([np.exp] * 2, 0.3, INTERPOLATED_ROWS, rng=0)
    tree = Hierarchy({"pair": Hierarchy([0, 1], 0.3), "last": 2}, 0.3)
    correlation_sensitivity(sample, tree, 0.9, n=ROWS, rng=0)
    attainable_correlation(sample, kind="spearman")
    fit_copula(sample, ["frank", "clayton"])
    convert_correlation(1, "parameter", "kendall", copula=Frank())
    under_gumbel = JointDistribution([np.exp] * 2, 0.3, copula=Gumbel())
    under_gumbel.to_normal(under_gumbel.from_normal([0, 0]))
    model = Norta([sample[:, 0] > 1] * 2, 0.999)  # so near 1 that a series gives way to an integral
    model.from_normal([0, 0])
    value_at_risk(model.rvs_tail(FEWEST_ROWS, 0.9, rng=0), 0.9)


def _rearrange(sample: Floats) -> None:
    few_rows = sample[:5]
    stack = np.array([few_rows] * 2)
    for matrix in (sample, few_rows, stack):
        rearrange(matrix, shuffle=False)
    for matrix in (few_rows, stack):
        block_rearrange(matrix, rng=0)
        value_at_risk(matrix, [0.5])
    value_at_risk(few_rows, 0.5)
    block_rearrange(few_rows, select="balanced", rng=0)
    mcmc_rearrange(few_rows, steps=2, rng=0)
    exact_rearrange(few_rows)
    exact_rearrange(sample[:10])
    for kind in get_args(SampleKind):
        partition_dependence(few_rows, kind=kind)


def _bound(sample: Floats) -> None:
    """Reach the grids, each search for a programme's rows, and the swaps."""
    worst_var([np.exp] * 2, 0.9, n=8, rng=0)
    counts = sample.round().clip(max=3)
    best_es(counts, 0.9, rng=0)
    best_es(np.tile(counts, 3), 0.9, max_std=5.0, rng=0)
    loans = [sample[:, 0] * (1 + j / 100) > 2 for j in range(LOANS)]
    best_var(loans, 0.9, corr=0.1, rtol=1, rng=0)
    worst_var([np.exp] * 3, 0.9, corr=0.3, n=200, rng=0)


def _for_users(sample: Floats) -> None:
    """A user's own loop compiles these again for other layouts, but not all that they call."""
    few_rows = sample[:5]
    jit.rearrange(few_rows, 0)
    jit.block_rearrange(few_rows, 0)
    jit.iman_conover(few_rows, np.eye(3), 0)
    jit.value_at_risk(few_rows.ravel(), 0.5)
    jit.expected_shortfall(few_rows.ravel(), 0.5)


def _paths_for_many_rows(sample: Floats) -> None:
    """Run on a small sample the kernels that only a large one would reach."""
    n, d = sample.shape
    team = Team(1, 0)
    rng = np.random.default_rng(0)
    columns = np.empty((d, n))
    team.run(load_rows, sample, 0, columns)
    team.run(add_up_rows, sample, np.empty(n))
    piles = np.zeros((d, 1), dtype=np.uint32)
    scores = sample[:, 0].copy()
    seeds = draw_seeds(rng, d)
    team.run(shuffle_long_column, scores, seeds, shuffle_places(team, n), columns, piles)
    columns = sort_columns(sample.T.copy())
    sweeper = StrandSweeper(columns, grid_rounder(columns), rng)
    sweeper.sweep(np.arange(1))
    sweeper.columns(0)


@shows_progress
def precompile(*, progress: bool | None = None) -> None:
    """Compile all the kernels now, so that no later call has to.

    The machine code is cached on disk, in the package's folder or under ``NUMBA_CACHE_DIR``. Call
    this once while building a container image, or on each kind of machine in a cluster: the code is
    for this processor. It takes about a minute, and a second when the cache is already full.

    Parameters
    ----------
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    See Also
    --------
    run_experiment

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.precompile()
    """
    sample = np.random.default_rng(0).lognormal(size=(ROWS, 3))
    parts = (_sample_and_match, _rearrange, _bound, _for_users, _paths_for_many_rows)
    with (
        compiling_for_threads(),
        collected_warnings(),
        progress_bar("compiling", len(parts)) as bar,
    ):
        for part in parts:
            part(sample)
            bar.advance()
