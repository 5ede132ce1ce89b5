"""Results that print as tables."""

import math
from collections.abc import Callable

SHOWN_DIGITS = 5  # of the largest figure


def amounts_up_to(largest: float) -> Callable[[float], str]:
    """Return the format for a table's figures, which gives them all the same decimals."""
    decimals = max(SHOWN_DIGITS - 1 - math.floor(math.log10(largest or 1)), 0)
    return lambda figure: f"{figure:z,.{decimals}f}"


def aligned(cells: list[list[str]], names: int = 1) -> list[str]:
    """Return a table's lines, with so many columns of names to the left and the rest right."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = []
    for row in cells:
        left = map(str.ljust, row[:names], widths)
        right = map(str.rjust, row[names:], widths[names:])
        lines.append("  ".join([*left, *right]).rstrip())
    return lines
