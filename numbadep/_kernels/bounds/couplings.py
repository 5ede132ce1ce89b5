"""Adding up a coupling: ``(d, m)`` numbers of cells, of which each row has a probability."""

from ..._arrays import Floats, Integers, Rows
from ..compiling.decorators import kernel
from ..compiling.hints import keep_loops_plain


@kernel
def add_values(cells: Rows, risks: Integers, values: Floats, sums: Floats, sizes: Floats) -> None:
    """Add the values of these risks' cells to each row's sum, and their sizes to its size."""
    keep_loops_plain()
    for j in risks:
        own = cells[j]
        for row in range(own.size):
            value = values[own[row]]
            sums[row] += value
            sizes[row] += abs(value)


@kernel
def add_masses(cells: Rows, risks: Integers, probabilities: Floats, masses: Floats) -> None:
    """Add each row's probability to the cells that these risks have in it."""
    keep_loops_plain()
    for j in risks:
        own = cells[j]
        for row in range(own.size):
            masses[own[row]] += probabilities[row]
