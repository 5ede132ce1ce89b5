"""Evaluation of piecewise polynomials, and of step functions."""

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.hints import AHEAD, prefetch
from ..compiling.views import part

DEGREE = 8
CHUNK = 1 << 12  # points, which stay in cache between two passes
# A cell holds its value at the left end, that at the right end, and the coefficients of the rise
# from the left end, highest first, in a variable that runs from -1 to 1.
LEFT_VALUE, RIGHT_VALUE, COEFFICIENTS = range(3)
CELL_SIZE = COEFFICIENTS + DEGREE + 1


@inner_kernel
def _locate(points: Floats, limit: float, count: int, cell_of: Rows, variables: Floats) -> None:
    """Find each point's cell, and its variable there. Outside all cells, that is NaN."""
    density = count / (2 * limit)
    for i in range(points.size):
        place = (points[i] + limit) * density
        is_inside = (place >= 0) & (place < count)
        cell = np.int32(place if is_inside else 0.0)
        cell_of[i] = cell
        variables[i] = 2 * (place - cell) - 1 if is_inside else np.nan


@kernel
def interpolate_columns(
    chunk: int,
    worker: int,
    tables: Floats,
    index: Integers,
    limit: float,
    points: Floats,
    out: Floats,
    scratch: Rows,
) -> None:
    """Evaluate the cells ``tables[index[j]]`` at each row j of ``points``.

    A point outside ``[-limit, limit)``, or in a cell that holds NaN, gets NaN. ``scratch`` is
    ``(workers, CHUNK)``. Finding the cells in a pass of their own halves the time.
    """
    first = chunk * CHUNK
    last = min(first + CHUNK, points.shape[1])
    cell_of = scratch[worker]
    for j in range(index.size):
        cells = tables[index[j]]
        values = part(out[j], first, last)
        _locate(part(points[j], first, last), limit, cells.shape[0], cell_of, values)
        for i in range(values.size):
            cell = cell_of[i]
            variable = values[i]
            rise = cells[cell, COEFFICIENTS]
            for k in range(1, DEGREE + 1):
                rise = rise * variable + cells[cell, COEFFICIENTS + k]
            # Rounding must not take a value past either end, which would break the order.
            value = cells[cell, LEFT_VALUE] + (0.0 if rise < 0 else rise)
            values[i] = cells[cell, RIGHT_VALUE] if value > cells[cell, RIGHT_VALUE] else value


@kernel
def step_chunk(
    chunk: int,
    worker: int,
    edges: Floats,
    guide: Rows,
    limit: float,
    values: Floats,
    points: Floats,
    out: Floats,
    scratch: Rows,
) -> None:
    """Fill ``out`` with ``values[edges.searchsorted(points)]``. The last two edges are infinite.

    ``guide`` counts the edges before each of some equal cells of ``[-limit, limit]``, and
    ``scratch`` is ``(workers, CHUNK + AHEAD)``. Each scattered load has a pass of its own, in which
    it can be foreseen. One pass takes three times as long.
    """
    first = chunk * CHUNK
    last = min(first + CHUNK, points.size)
    own = part(points, first, last)
    results = part(out, first, last)
    steps = scratch[worker]
    density = guide.size / (2 * limit)
    last_cell = guide.size - 1.0
    for i in range(own.size):
        steps[i] = np.uint32(min(max((own[i] + limit) * density, 0.0), last_cell))
    for i in range(own.size):
        prefetch(guide, steps[i + AHEAD])
        steps[i] = guide[steps[i]]
    for i in range(own.size):  # two steps without a branch are usually all
        prefetch(edges, steps[i + AHEAD])
        step = steps[i]
        steps[i] += np.uint32(edges[step] < own[i]) + np.uint32(edges[step + np.uint32(1)] < own[i])
    for i in range(own.size):
        while edges[steps[i]] < own[i]:
            steps[i] += np.uint32(1)
    for i in range(own.size):
        prefetch(values, steps[i + AHEAD])
        results[i] = values[steps[i]]


@kernel
def chebyshev_panels(
    edges: Floats, coefficients: Floats, panels: Integers, points: Floats, out: Floats
) -> None:
    """Fill ``out`` by Clenshaw's recurrence. Outside its panel, a point gets the end value.

    ``coefficients[k]`` hold from ``edges[k]`` to ``edges[k + 1]``. Point i is in ``panels[i]``.
    """
    degree = coefficients.shape[1] - 1
    for i in range(points.size):
        panel = panels[i]
        if degree == 0:
            out[i] = coefficients[panel, 0]
            continue
        left = edges[panel]
        right = edges[panel + 1]
        variable = (2 * points[i] - left - right) / (right - left)
        variable = min(max(variable, -1.0), 1.0)
        value = later = 0.0
        for k in range(degree, 0, -1):
            earlier = coefficients[panel, k] + 2 * variable * value - later
            later = value
            value = earlier
        out[i] = coefficients[panel, 0] + (variable * value - later)
