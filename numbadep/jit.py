"""Functions that can be called inside your own ``@njit`` and ``prange`` code.

They take plain arrays and whole seeds, and have no options. They never raise on bad values, since
an exception inside ``prange`` can vanish: the result is then NaN.
"""

from ._kernels.for_users import (
    block_rearrange,
    expected_shortfall,
    iman_conover,
    rearrange,
    value_at_risk,
)

__all__ = ["block_rearrange", "expected_shortfall", "iman_conover", "rearrange", "value_at_risk"]
