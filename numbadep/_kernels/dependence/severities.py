"""The loss of each occurrence, from its own seed.

A beta is one gamma's share in the sum of two. Those are drawn as by Marsaglia and Tsang (2000), "A
simple method for generating gamma variables", from two normals by Box and Muller's formula.

The C library's functions take one number at a time. The series here take several, which more than
halves the time. They are good to ten digits, far more than any sample can tell.
"""

import math
from typing import NamedTuple

import numpy as np

from ..._arrays import Floats, Rows, Seeds
from ..columns.streams import advanced, uniform
from ..compiling.decorators import inner_kernel, int64, kernel

LOG_2 = math.log(2)
FRACTION_BITS = 52  # of a float, below those of its exponent
ROOT_HALF_BITS = 0x3FE6A09E667F3BCD  # the float sqrt(1/2)
MOST_SHRINKING = 600.0  # as a logarithm, which leaves room below overflow
REJECTED = -1.0


class Laws(NamedTuple):
    """In one column, a loss is ``scale`` times a beta, or a gamma if ``b`` is 0.

    In the other columns, and where ``a`` is 0, it is ``scale`` itself.
    """

    column: int
    a: Floats  # (events,)
    b: Floats  # (events,)
    scale: Floats  # (d, events)


@inner_kernel(inline=True)
def _log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    twos = (bits - ROOT_HALF_BITS) >> FRACTION_BITS
    near_one = np.int64(bits - (twos << FRACTION_BITS)).view(np.float64)
    t = (near_one - 1) / (near_one + 1)
    s = t * t
    series = (2 + s * (2 / 3)) + s * s * ((2 / 5 + s * (2 / 7)) + s * s * (2 / 9 + s * (2 / 11)))
    return float(np.int32(twos) * LOG_2 + t * series)


@inner_kernel(inline=True)
def quick_exp(x: float) -> float:
    twos = np.floor(x * (1 / LOG_2) + 0.5)
    t = x - twos * LOG_2
    s = t * t
    # A ratio of Padé's, whose two polynomials differ only in the sign of their odd terms.
    even, odd = 1680 + s * (180 + s), t * (840 + 20 * s)
    bits = np.float64((even + odd) / (even - odd)).view(np.int64)
    return float(np.int64(bits + (np.int64(np.int32(twos)) << FRACTION_BITS)).view(np.float64))


@inner_kernel(inline=True)
def _on_circle(turns: float) -> tuple[float, float]:
    """Return a point of the unit circle, from Lambert's fraction for a quarter angle's tangent."""
    t = (turns - 0.5) * (math.pi / 2)
    s = t * t
    y = t * (135135 - s * (17325 - s * (378 - s)))
    x = 135135 - s * (62370 - s * (3150 - 28 * s))
    to_unit = 1 / (x * x + y * y)
    x, y = (x * x - y * y) * to_unit, 2 * x * y * to_unit
    return x * x - y * y, 2 * x * y


@inner_kernel(inline=True)
def _propose(normal: float, shape: float) -> tuple[float, float]:
    """Return a gamma and the log of the chance to keep it. A shape under 1 is raised by 1."""
    centre = shape + (shape < 1) - 1 / 3
    root = 1 + normal * (1 / math.sqrt(9 * centre))
    cube = root * root * root
    log_chance = normal * normal / 2 + centre * (1 - cube + _log(abs(cube)))
    return centre * cube, log_chance if root > 0 else -math.inf


@inner_kernel
def _try_draws(seeds: Seeds, attempt: int, a: float, b: float, out: Floats) -> None:
    """Fill ``out`` with ratios of two gammas, or one if ``b`` is 0, of which a few are rejected."""
    for k in range(out.size):
        seed = advanced(seeds[k], 3 * attempt)
        radius = math.sqrt(-2 * _log(uniform(seed, int64(0))))
        x, y = _on_circle(uniform(seed, int64(1)))
        one, log_chance = _propose(radius * x, a)
        other, other_log_chance = _propose(radius * y, b)
        is_kept = _log(uniform(seed, int64(2))) < log_chance + other_log_chance
        out[k] = (one / other if b else one) if is_kept else REJECTED


@inner_kernel
def draw_for_event(seeds: Seeds, a: float, b: float, scale: float, out: Floats) -> None:
    if a == 0:
        for k in range(out.size):
            out[k] = scale
        return
    _try_draws(seeds, int64(1), a, b, out)
    for k in range(out.size):
        attempt = int64(1)
        while out[k] == REJECTED:
            attempt += 1
            _try_draws(seeds[k : k + 1], attempt, a, b, out[k : k + 1])
    # A gamma whose shape was raised is shrunk by a power of a uniform.
    power = 1 / a if a < 1 else 0.0
    other_power = 1 / b if 0 < b < 1 else 0.0
    if power or other_power:
        for k in range(out.size):
            shrinking = power * _log(uniform(seeds[k], int64(1)))
            if other_power:
                shrinking -= other_power * _log(uniform(seeds[k], int64(2)))
            out[k] *= quick_exp(min(max(shrinking, -MOST_SHRINKING), MOST_SHRINKING))
    for k in range(out.size):
        out[k] = scale * (out[k] / (1 + out[k]) if b else out[k])


@kernel
def draw_losses(laws: Laws, rows: Rows, seeds: Seeds, losses: Floats) -> None:
    start = int64(0)
    for end in range(1, rows.size + 1):
        row = rows[start]
        if end == rows.size or rows[end] != row:
            scale = laws.scale[laws.column, row]
            draw_for_event(seeds[start:end], laws.a[row], laws.b[row], scale, losses[start:end])
            start = end


@kernel
def draw_chances(seeds: Seeds, chances: Floats) -> None:
    for k in range(chances.size):
        chances[k] = uniform(seeds[k], int64(1))
