"""Functions that can be called inside your own ``@njit`` and ``prange`` code.

They take plain arrays and whole seeds, and have no options. They never raise on bad values, since
an exception inside ``prange`` can vanish: the result is then NaN.

iman_conover        Reorder a sample's columns to have a correlation.
rearrange           Flatten the row sums, a column at a time.
block_rearrange     Flatten them by blocks of columns.
value_at_risk       A quantile of some totals.
expected_shortfall  The mean of their value at risk above a level.
"""

from ._kernels.for_users import (
    block_rearrange,
    expected_shortfall,
    iman_conover,
    rearrange,
    value_at_risk,
)

__all__ = ["block_rearrange", "expected_shortfall", "iman_conover", "rearrange", "value_at_risk"]
