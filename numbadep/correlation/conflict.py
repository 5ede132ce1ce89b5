"""Naming a few of the given correlations that cannot all hold.

Bisection finds the risk that first makes a list of them impossible. It joins the conflict, and the
search goes on among those before it. The same search then runs over the pairs of those risks.
"""

import bisect
import itertools
from collections.abc import Callable
from typing import TypeVar

import numpy as np

from .._arrays import Flags, Floats
from .._errors import CorrelationError
from .._input.labels import Labels
from .._runtime.progress import progress_bar
from .repair import repair_matrix

MOST_NAMED = 15  # entries
Item = TypeVar("Item")


def _least_impossible(items: list[Item], is_impossible: Callable[[list[Item]], bool]) -> list[Item]:
    """Return some items that are impossible together, though not without any one of them."""
    needed: list[Item] = []

    def fails_with_first(count: int) -> bool:
        return is_impossible(needed + items[:count])

    with progress_bar("conflict") as bar:
        while items and not is_impossible(needed):
            last = bisect.bisect(range(1, len(items)), False, key=fails_with_first)
            needed.append(items[last])
            items = items[:last]
            bar.advance()
    return needed[::-1]


def _worst_first(matrix: Floats, fixed: Flags) -> list[int]:
    """List the risks by their part in the most negative direction of the fixed entries."""
    _, vectors = np.linalg.eigh(np.where(fixed, matrix, np.eye(len(matrix))))
    return np.argsort(-np.abs(vectors[:, 0]), kind="stable").tolist()


def conflict_in(matrix: Floats, fixed: Flags, floor: float, labels: Labels) -> str:
    """Return a sentence that names a conflict among fixed entries, which must have one."""

    def pairs_are_impossible(pairs: list[tuple[int, int]]) -> bool:
        if not pairs:
            return False
        risks, (rows, columns) = np.unique_inverse(np.transpose(pairs))
        kept = np.zeros((risks.size, risks.size), dtype=bool)
        kept[rows, columns] = kept[columns, rows] = True
        part = np.where(kept, matrix[np.ix_(risks, risks)], np.eye(risks.size))
        try:
            repair_matrix(part, np.ones_like(part), kept, floor)
        except CorrelationError:
            return True
        return False

    def pairs_among(risks: list[int]) -> list[tuple[int, int]]:
        return [pair for pair in itertools.combinations(sorted(risks), 2) if fixed[pair]]

    risks = _least_impossible(
        _worst_first(matrix, fixed), lambda risks: pairs_are_impossible(pairs_among(risks))
    )
    pairs = pairs_among(risks)
    if len(pairs) > MOST_NAMED:
        return f"Those among {', '.join(map(labels.of, sorted(risks)))} conflict."
    pairs = _least_impossible(pairs, pairs_are_impossible)
    entries = [f"[{labels.of_pair(*pair)}] = {matrix[pair]:g}" for pair in pairs]
    return f"These conflict: {'; '.join(entries)}."
