"""Plots, on Matplotlib. Each draws on ``ax``, or on a new figure, and returns the axes.

pairs           Each pair of a sample's columns.
correlation     A target matrix, and how far the achieved one misses it.
joint_tails     How often large values come together, in data and under fitted copulas.
allocation      Each risk's contribution to the capital.
sensitivity     The pairs whose correlations matter most.
stress          How far a stress moves each column.
var_bounds      The best and worst VaR across levels.
convergence     The history of a match or a rearrangement.
traces          The objective along each Markov chain.
sum_fit         A fitted sum against its target.
polynomial_fit  A polynomial against the quantiles of its marginal.
"""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("numbadep.plot needs Matplotlib, which the 'plot' extra installs.") from error

from .capital import allocation, sensitivity, stress, var_bounds
from .dependence import pairs
from .fits import polynomial_fit, sum_fit
from .matrices import correlation
from .searches import convergence, traces
from .tails import joint_tails

__all__ = [
    "allocation",
    "convergence",
    "correlation",
    "joint_tails",
    "pairs",
    "polynomial_fit",
    "sensitivity",
    "stress",
    "sum_fit",
    "traces",
    "var_bounds",
]
