"""Plots, on Matplotlib. Each draws on ``ax``, or on a new figure, and returns the axes."""

try:
    import matplotlib as _matplotlib  # noqa: F401
except ImportError as error:
    raise ImportError("numbadep.plot needs Matplotlib, which the 'plot' extra installs.") from error

from .capital import allocation, sensitivity, var_bounds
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
    "sum_fit",
    "traces",
    "var_bounds",
]
