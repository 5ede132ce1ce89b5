"""A monotone map from floating-point keys to integer digits, which the sort then counts.

The map is linear near the keys' centre and logarithmic further out, so that outliers and heavy
tails do not crowd all other keys into a few digits. It is guessed from a dozen keys. Without a
guess it is the keys' own bit pattern, which always separates the lowest key from the highest.
"""

from typing import NamedTuple

import numpy as np

from ..._arrays import Floats
from ..compiling.decorators import inner_kernel, int64

LARGEST_IMAGE = (1 << 63) - 1
REACH = 12 << 52  # keys beyond 2**12 spreads from the centre share the outermost image
EVEN_SPAN = 4 << 52  # normal keys span about three powers of two
LARGEST_SPREAD = 1e300  # adding an offset to a larger one could overflow
SPREAD_PROBES = 4  # pairs of keys
PROBE_STEPS = 17  # the keys are probed at multiples of n over this prime, which suits few patterns
GUESSED_LEVELS = 3  # of a recursion; deeper ones use the keys' own bits


class DigitMap(NamedTuple):
    """A key's digit is ``(image >> shift) - origin``."""

    centre: float
    spread: float  # the distance from the centre at which the image turns logarithmic
    reach: int  # the largest image
    shift: int
    origin: int
    varies: bool  # false if all keys are equal
    bits: int  # every digit is below 2**bits


@inner_kernel
def _image(key: float, centre: float, spread: float, reach: int) -> int:
    """The bits of a positive float grow linearly within each power of two, like a logarithm."""
    offset = key - centre
    size = np.float64(abs(offset) + spread).view(int64) - np.float64(spread).view(int64)
    if size > reach:
        size = reach
    return -size if offset < 0 else size


@inner_kernel
def digit_of(key: float, digit_map: DigitMap) -> int:
    image = _image(key, digit_map.centre, digit_map.spread, digit_map.reach)
    return (image >> digit_map.shift) - digit_map.origin


@inner_kernel
def _median(a: float, b: float, c: float) -> float:
    if (a < b) != (a < c):
        return a
    return b if (b < a) != (b < c) else c


@inner_kernel
def fit_digits(keys: Floats, bits: int, most_bits: int, level: int) -> DigitMap:
    """Return a map to digits of so many bits, which spans at least half of them if it can.

    Where a long tail takes up most of the digits, they get ``most_bits``.
    """
    n = keys.size
    centre = _median(keys[n // 6], keys[n // 2], keys[5 * n // 6])
    spread = 0.0
    for probe in range(SPREAD_PROBES):
        # The gap to the nearer of two keys ignores a lone outlier.
        first = keys[(4 * probe + 1) * n // PROBE_STEPS]
        second = keys[(4 * probe + 3) * n // PROBE_STEPS]
        spread += min(abs(first - centre), abs(second - centre))
    reach = int64(REACH)
    if level >= GUESSED_LEVELS or not 0 < spread < LARGEST_SPREAD:
        centre = spread = 0.0
        reach = int64(LARGEST_IMAGE)
    low = int64(LARGEST_IMAGE)
    high = -low
    for i in range(n):
        image = _image(keys[i], centre, spread, reach)
        low = image if image < low else low
        high = image if image > high else high
    if spread > 0 and high - low > EVEN_SPAN:
        bits = most_bits
    shift = 0
    while (high >> 1 >> shift) - (low >> 1 >> shift) >= 1 << (bits - 1):  # halved: no overflow
        shift += 1
    origin = (low >> shift) & ~1  # even, to match the halved span above
    varies = low < high or spread > 0
    return DigitMap(centre, spread, reach, shift, origin, varies, bits)


@inner_kernel
def bits_to_count(n: int) -> int:
    """Return the bits that number ``n`` things, and at least two."""
    bits = 2
    while n > 1 << bits:
        bits += 1
    return bits
