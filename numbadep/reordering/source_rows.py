"""The way back from a reordered sample to the rows that its values came from."""

from __future__ import annotations

from typing import overload

import numpy as np

from .._arrays import Integers
from .._input.labels import match_labels
from .._input.table import Use, as_table
from .._input.types import Frame, OnlyFrameT, Sample, Seed, Series, Unnamed
from .._runtime.columns import orders_at_random, orders_of


@overload
def source_rows(original: Sample, reordered: OnlyFrameT, *, rng: Seed = None) -> OnlyFrameT: ...
@overload
def source_rows(original: Sample, reordered: Unnamed | Series, *, rng: Seed = None) -> Integers: ...
def source_rows(original: Sample, reordered: Sample, *, rng: Seed = None) -> Frame | Integers:
    """Return the row of ``original`` from which each value of ``reordered`` came.

    Parameters
    ----------
    original : (n, d) or (n,) array_like, DataFrame or Series
        The sample before it was reordered.
    reordered : (n, d) or (n,) array_like, DataFrame or Series
        Each column is a permutation of the same one of ``original``. Labels are matched by name.
    rng : int or numpy.random.Generator, optional
        The seed for dealing out the rows of equal values, such as zeros. Dealing them in order
        would link whatever else those rows hold.

    Returns
    -------
    ndarray or DataFrame
        Positions from 0, laid out like ``reordered``, so that ``reordered[i, j]`` is
        ``original[rows[i, j], j]``. Each column holds each position once.

    See Also
    --------
    iman_conover, reorder_blocks

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.source_rows([10, 20, 30], [30, 10, 20])
    array([2, 0, 1])
    """
    before = as_table(original, "original", Use.RANKS, vector=True)
    after = as_table(reordered, "reordered", Use.RANKS, vector=True)
    before.comparable()
    old_columns = before.aligned("original", after.d, after.n, after.labels, "reordered")
    places = match_labels(before.labels, "original", after.labels, "reordered") or range(after.d)
    new_orders = orders_of(after.comparable())
    old_orders = orders_at_random(old_columns, np.random.default_rng(rng))
    rows = np.empty((after.d, after.n), dtype=np.int64)
    for j, place in enumerate(places):
        rows[j, new_orders[j]] = old_orders[j]
        traced = before.container.entries(place)[rows[j]]
        if (traced != after.container.entries(j)).any():
            raise ValueError(
                f"Column {after.labels.of(j)} of reordered is no permutation of that of original: "
                "their values differ. Trace a sample before you round, scale or store it."
            )
    if len(after.container.shape) == 1:
        return rows[0]
    return after.container.with_row_labels(after.labels.on_columns(rows.T))
