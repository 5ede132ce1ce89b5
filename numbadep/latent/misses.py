"""Targets that cannot be met: saying why and by how much, and refusing unless asked to repair."""

import numpy as np

from .._arrays import Floats
from .._errors import CorrelationError, warn
from .._input.labels import Labels
from .curves import Curves, Formula

NEAR_ENOUGH = 1e-3  # a rank target that is missed by less counts as met
SLIGHT = 0.01  # and so does this miss, where sampling error or a single parameter excuses it
PAIRS_NAMED = 3  # in a message


def describe_miss(achieved: Floats, target: Floats, labels: Labels) -> str:
    """Return what follows "The correlations". Entries of ``target`` that are NaN do not count."""
    misses = np.nan_to_num(np.abs(achieved - target))
    i, j = divmod(int(misses.argmax()), len(misses))
    return (
        f"miss corr by up to {misses[i, j]:.3g}: "
        f"corr[{labels.of_pair(i, j)}] comes to {achieved[i, j]:.3g}."
    )


def out_of_reach(target: Floats, curves: Curves, labels: Labels) -> list[str]:
    """Give the range of the first few pairs whose target lies outside it."""
    if isinstance(curves, Formula):
        return []
    ends = curves.ends()
    excess = np.triu(np.maximum(ends.lower - target, target - ends.upper), 1)
    pairs = np.argwhere(excess > NEAR_ENOUGH).tolist()
    faults = [
        f"corr[{labels.of_pair(i, j)}] is {target[i, j]:g}, but with their ties and this copula "
        f"these two can only reach [{ends.lower[i, j]:.4f}, {ends.upper[i, j]:.4f}]."
        for i, j in pairs[:PAIRS_NAMED]
    ]
    if len(pairs) > PAIRS_NAMED:
        faults.append(f"{len(pairs) - PAIRS_NAMED} more pairs are out of reach.")
    return faults


def refuse_or_warn(
    faults: list[str], achieved: Floats, target: Floats, labels: Labels, repair: bool
) -> None:
    """Only a user who asked for a repair gets other correlations than the target."""
    why = " ".join(faults)
    miss = describe_miss(achieved, target, labels)
    if not repair:
        raise CorrelationError(
            f"{why} The nearest correlations {miss} Pass repair=True to accept those."
        )
    warn(f"{why} The correlations now {miss}")
