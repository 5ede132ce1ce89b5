"""The atoms of marginals that are known to be discrete."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from .._kernels.compiler import Floats
from .marginal import Empirical, Marginal

MAX_ATOMS = 1 << 21
NEGLIGIBLE = 1e-20


@dataclass(frozen=True)
class Steps:
    """``values[k]`` is taken between the normal scores ``edges[k]`` and ``edges[k + 1]``.

    The outer edges are infinite, unless a tail has more atoms than were listed.
    """

    values: Floats
    edges: Floats


def steps_of(marginal: Marginal) -> Steps | None:
    """List the atoms of data or of a discrete SciPy law. Other marginals give None."""
    if isinstance(marginal, Empirical):
        values, counts = np.unique(marginal.values, return_counts=True)
        return _steps(values, counts, 0, 0)
    law = marginal.source
    if not hasattr(law, "pmf"):
        return None
    listed = getattr(law, "dist", law)
    if hasattr(listed, "xk"):
        return _steps(listed.xk + (law.support()[0] - listed.xk[0]), listed.pk, 0, 0)
    return _lattice_steps(law, marginal.midpoints(1)[0])


def _lattice_steps(law: Any, median: float) -> Steps | None:
    # New-style laws all have both: the density of a discrete one is infinite at its atoms.
    if (hasattr(law, "pdf") and law.pdf(median) < np.inf) or not law.pmf(median) > 0:
        return None
    reach = 32
    while True:
        values = median + np.arange(-reach, reach + 1.0)
        with np.errstate(all="ignore"):
            masses = law.pmf(values)
        is_whole = max(masses[0], masses[-1]) < NEGLIGIBLE and masses.sum() > 1 - 1e-7
        if is_whole:
            return _steps(values, masses, 0, 0)
        if 2 * reach >= MAX_ATOMS:
            below = float(law.cdf(values[0] - 1))
            above = max(1 - below - masses.sum(), NEGLIGIBLE)
            return _steps(values, masses, below, above) if below + above < 0.01 else None
        reach *= 8


def _steps(values: Floats, masses: Any, unlisted_below: float, unlisted_above: float) -> Steps:
    values, masses = values[masses > 0].astype(float), masses[masses > 0]
    below = unlisted_below + np.append(0, np.cumsum(masses))
    above = unlisted_above + np.append(np.cumsum(masses[::-1])[::-1], 0)
    tails = special.ndtri(np.minimum(below, above) / (below + above))
    return Steps(values, np.where(below <= above, tails, -tails))
