"""Drawing normals from a mixture of slices, weighing them, and choosing the slices' shares.

``joint/tail/slices.py`` has the method.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Integers, Seeds
from ..columns.streams import KEPT_BITS, uniform
from ..compiling.decorators import inner_kernel, kernel
from ..compiling.views import part

Depths = NDArray[np.uint8]

STEP = 0.25  # of a height, from one slice to the next
DEPTHS = 33  # slices of each score, the first of which starts at a height of 0
CHUNK = 256  # rows, whose normals stay in cache
RUN = 4096  # rows that share one random shift of the Sobol points
LEAST_SLOPE = 1e-9  # so that the shares have a sum, even if no slice holds a row
REPLICA, FIRST_ROW, ROWS, OFFSET = range(4)  # the entries of a chunk

# Wichura's (1988) rational approximations of the normal quantile, highest power first.
CENTRE = 0.425
IN_CENTRE = (
    (2509.0809287301227, 33430.57558358813, 67265.7709270087, 45921.95393154987,
     13731.69376550946, 1971.5909503065513, 133.14166789178438, 3.3871328727963665),
    (5226.495278852854, 28729.085735721943, 39307.89580009271, 21213.794301586597,
     5394.196021424751, 687.1870074920579, 42.31333070160091, 1.0),
)  # fmt: skip
IN_TAIL = (
    (0.0007745450142783414, 0.022723844989269184, 0.2417807251774506, 1.2704582524523684,
     3.6478483247632045, 5.769497221460691, 4.630337846156546, 1.4234371107496837),
    (1.0507500716444169e-09, 0.0005475938084995344, 0.015198666563616457, 0.14810397642748008,
     0.6897673349851, 1.6763848301838038, 2.053191626637759, 1.0),
)  # fmt: skip
FAR_OUT = (
    (2.0103343992922881e-07, 2.7115555687434876e-05, 0.0012426609473880784, 0.026532189526576124,
     0.29656057182850487, 1.7848265399172913, 5.463784911164114, 6.657904643501104),
    (2.0442631033899397e-15, 1.421511758316446e-07, 1.8463183175100548e-05, 0.0007868691311456133,
     0.014875361290850615, 0.1369298809227358, 0.599832206555888, 1.0),
)  # fmt: skip


class Plan(NamedTuple):
    """How some replicas' rows are dealt to *bands*, each between two heights of one score."""

    directions: Floats  # (k, m). A later score is not drawn here
    ends: Floats  # (bands,): the cumulative shares, up to exactly 1
    scores: Integers  # (bands,)
    chances: Floats  # (bands, 2): of a greater height, at each band's start and end
    sobol: Integers  # (m, RUN), in KEPT_BITS bits
    seeds: Seeds  # (replicas,)
    sizes: Integers  # (replicas,)


@inner_kernel(inline=True)
def _rational(x: float, coefficients: tuple[tuple[float, ...], tuple[float, ...]]) -> float:
    above, below = coefficients
    numerator = denominator = 0.0
    for k in range(len(above)):
        numerator = numerator * x + above[k]
        denominator = denominator * x + below[k]
    return numerator / denominator


@inner_kernel(inline=True)
def _central_quantile(from_half: float) -> float:
    return from_half * _rational(CENTRE**2 - from_half * from_half, IN_CENTRE)


@inner_kernel
def _quantile(below: float) -> float:
    if abs(below - 0.5) <= CENTRE:
        return _central_quantile(below - 0.5)
    root = math.sqrt(-math.log(min(below, 1 - below)))
    size = _rational(root - 1.6, IN_TAIL) if root <= 5 else _rational(root - 5, FAR_OUT)
    return math.copysign(size, below - 0.5)


@inner_kernel
def _fill_normals(digits: Integers, shift: int, places: Integers, out: Floats) -> None:
    """The centre is vectorised, and the places of the few others are listed without a branch."""
    for i in range(out.size):
        out[i] = _central_quantile(((digits[i] ^ shift) + 0.5) * 2.0**-KEPT_BITS - 0.5)
    count = 0
    for i in range(out.size):
        places[count] = i
        count += abs((digits[i] ^ shift) * 2.0**-KEPT_BITS - 0.5) > CENTRE
    for k in range(count):
        out[places[k]] = _quantile(((digits[places[k]] ^ shift) + 0.5) * 2.0**-KEPT_BITS)


@inner_kernel(reassociate=True)
def _project(direction: Floats, normals: Floats, start: int, out: Floats) -> None:
    """Four normals at a time spare three of four stores. Many directions are mostly zeros."""
    stop, last = start + out.size, direction.size - 1
    for i in range(out.size):
        out[i] = 0.0
    for j in range(0, direction.size, 4):
        a = direction[j]
        b = direction[j + 1] if j + 1 <= last else 0.0
        c = direction[j + 2] if j + 2 <= last else 0.0
        d = direction[j + 3] if j + 3 <= last else 0.0
        if a != 0 or b != 0 or c != 0 or d != 0:
            first = part(normals[j], start, stop)
            second = part(normals[min(j + 1, last)], start, stop)
            third = part(normals[min(j + 2, last)], start, stop)
            fourth = part(normals[min(j + 3, last)], start, stop)
            for i in range(out.size):
                out[i] += a * first[i] + b * second[i] + c * third[i] + d * fourth[i]


@inner_kernel
def _move(direction: Floats, heights: Floats, start: int, gaps: Floats, normals: Floats) -> None:
    """Give the rows from ``start`` on these heights along a direction."""
    _project(direction, normals, start, gaps)
    for i in range(gaps.size):
        gaps[i] = heights[i] - gaps[i]
    for j in range(direction.size):
        weight, column = direction[j], part(normals[j], start, start + gaps.size)
        for i in range(gaps.size):
            column[i] += weight * gaps[i]


@kernel
def draw_chunk(
    item: int,
    worker: int,
    plan: Plan,
    chunks: Integers,
    normals: Floats,
    heights: Floats,
    scores: Integers,
    gaps: Floats,
    places: Integers,
) -> None:
    """Fill some rows' normals, heights and scores. The last two have ``CHUNK`` for each worker."""
    replica, first = chunks[item, REPLICA], chunks[item, FIRST_ROW]
    start, stop = chunks[item, OFFSET], chunks[item, OFFSET] + chunks[item, ROWS]
    seed = plan.seeds[replica]
    run, in_run = divmod(first, RUN)
    for j in range(len(normals)):
        shift = int(uniform(seed, -1 - run * len(normals) - j) * 2.0**KEPT_BITS)
        digits = part(plan.sobol[j], in_run, in_run + stop - start)
        _fill_normals(digits, shift, places[worker], part(normals[j], start, stop))
    band = 0
    for row in range(start, stop):  # one stratified number picks a row's band, and its place there
        number = first + row - start
        share = min((number + uniform(seed, number)) / plan.sizes[replica], 1 - 2.0**-KEPT_BITS)
        while plan.ends[band] <= share:
            band += 1
        before = plan.ends[band - 1] if band else 0.0
        left = min((plan.ends[band] - share) / (plan.ends[band] - before), 1 - 2.0**-KEPT_BITS)
        high, low = plan.chances[band, 0], plan.chances[band, 1]
        heights[row] = -_quantile(low + left * (high - low))
        scores[row] = plan.scores[band]
    for row in range(start + 1, stop + 1):
        if row == stop or scores[row] != scores[start]:
            if scores[start] < len(plan.directions):
                own_gaps = part(gaps[worker], 0, row - start)
                direction = plan.directions[scores[start]]
                _move(direction, part(heights, start, row), start, own_gaps, normals)
            start = row


@kernel
def weigh_chunk(
    item: int,
    worker: int,
    directions: Floats,
    squared_radii: Floats,
    levels: Floats,
    normals: Floats,
    depths: Depths,
    ratios: Floats,
    scratch: Floats,
) -> None:
    """Count the slices of each score that hold some rows, and add those ``levels`` to ``ratios``.

    The last score is the radius, whose slices start at ``squared_radii``.
    """
    start = item * CHUNK
    stop = min(start + CHUNK, ratios.size)
    heights = part(scratch[worker], 0, stop - start)
    own_ratios = part(ratios, start, stop)
    for k in range(len(depths)):
        own = part(depths[k], start, stop)
        if k < len(directions):
            _project(directions[k], normals, start, heights)
            for i in range(own.size):
                own[i] = np.int32(min(max(heights[i] / STEP + 1, 0.0), DEPTHS))
        else:
            _count_radii(normals, start, squared_radii, heights, own)
        for i in range(own.size):
            own_ratios[i] += levels[k, own[i]]


@inner_kernel
def _count_radii(normals: Floats, start: int, edges: Floats, squares: Floats, out: Depths) -> None:
    for i in range(out.size):
        squares[i] = 0.0
        out[i] = 0
    for j in range(len(normals)):
        column = part(normals[j], start, start + out.size)
        for i in range(out.size):
            squares[i] += column[i] * column[i]
    largest = 0.0
    for i in range(out.size):
        largest = max(largest, squares[i])
    for edge in edges:
        if edge > largest:
            break
        for i in range(out.size):
            out[i] += squares[i] >= edge


@kernel
def improve_shares(
    depths: Depths,
    of_bumps: Floats,
    squares: Floats,
    plain: float,
    chances: Floats,
    steps: int,
    shares: Floats,
    bump_shares: Floats,
    pulls: Floats,
    sums: Floats,
) -> None:
    """Lower the sum of ``squares`` over the rows' ratios, which is convex in the shares.

    Each share is multiplied by the root of its slope, which never raises that sum. ``of_bumps``
    has each bump's ratios. ``pulls`` is scratch for the rows, and ``sums`` for ``DEPTHS + 1``.
    """
    for _ in range(steps):
        for i in range(pulls.size):
            pulls[i] = plain
        for k in range(len(depths)):
            sums[0] = 0.0
            for depth in range(DEPTHS):
                sums[depth + 1] = sums[depth] + shares[k, depth] / chances[depth]
            for i in range(pulls.size):
                pulls[i] += sums[depths[k, i]]
        for k in range(bump_shares.size):
            for i in range(pulls.size):
                pulls[i] += bump_shares[k] * of_bumps[k, i]
        for i in range(pulls.size):
            pulls[i] = squares[i] / (pulls[i] * pulls[i])
        total = 0.0
        for k in range(len(depths)):
            for depth in range(DEPTHS + 1):
                sums[depth] = 0.0
            for i in range(pulls.size):
                sums[depths[k, i]] += pulls[i]
            inside = 0.0
            for depth in range(DEPTHS - 1, -1, -1):
                inside += sums[depth + 1]
                shares[k, depth] *= math.sqrt(inside / chances[depth]) + LEAST_SLOPE
                total += shares[k, depth]
        for k in range(bump_shares.size):
            slope = 0.0
            for i in range(pulls.size):
                slope += of_bumps[k, i] * pulls[i]
            bump_shares[k] *= math.sqrt(slope)
            total += bump_shares[k]
        for k in range(len(depths)):
            for depth in range(DEPTHS):
                shares[k, depth] *= (1 - plain) / total
        for k in range(bump_shares.size):
            bump_shares[k] *= (1 - plain) / total
