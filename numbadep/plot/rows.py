"""Equally likely rows, for a picture of a sample that may be weighted."""

from typing import Any

import numpy as np

from .._input.table import Table, Use, as_table
from ..risk.outcomes import WeightedOutcomes
from ..weighted import Weighted

MOST_ROWS = 1_000_000


def table_to_show(sample: Any, name: str, use: Use, fewest: int) -> Table:
    """A ``Weighted`` gives as many rows as it is worth, and the same ones every time."""
    if isinstance(sample, Weighted):
        worth = 1 / WeightedOutcomes(sample.probabilities, sample._row_weights).variance_share
        sample = sample.resample(round(np.clip(worth, fewest, MOST_ROWS)), rng=0)
    return as_table(sample, name, use)
