"""The one sort: stable, linear in the worst case, and quick on nearly sorted keys.

A monotone map turns keys into integer digits. A segment that fits the cache is sorted by two
counting passes over its digits, and insertion settles the few keys that share a digit. A longer
one is first split into buckets that fit. Crowded digits are sorted again, with a map of their own.
"""

import numpy as np

from .compiler import Floats, Rows, int64, kernel
from .hints import keep_loops_plain, prefetch

SHORT = 32  # insertion sort wins up to here
NEARLY_SORTED = 2  # or while keys move this many places on average
LEAF = 1 << 15  # the longest segment that is sorted without a split
BUCKET_BITS = 11  # a split aims at buckets of 2**11 keys
RADIX_BITS = 11
RADIX = 1 << RADIX_BITS
GUESSED_LEVELS = 3  # deeper levels use the keys' own bits, which always make progress
MAGNITUDE = (1 << 63) - 1
REACH = 12 << 52  # keys beyond 2**12 spreads from the centre share the outermost digit


def sort_work_size(n: int) -> int:
    """Return the length of the float64 work array that ``argsort`` needs for ``n`` keys."""
    return 2 * n + min(n, LEAF) + RADIX + 4 * (n // SHORT + 2)


@kernel
def insertion_sort(keys: Floats, order: Rows, budget: int) -> bool:
    """Sort, or give up once the keys have moved more than ``budget`` places each."""
    keep_loops_plain()
    credit = SHORT + keys.size // 4
    for i in range(1, keys.size):
        credit += budget
        key = keys[i]
        if key < keys[i - 1]:
            row = order[i]
            at = np.uint32(i)
            while at > 0 and key < keys[np.uint32(at - 1)]:
                keys[at] = keys[np.uint32(at - 1)]
                order[at] = order[np.uint32(at - 1)]
                at = np.uint32(at - 1)
            keys[at] = key
            order[at] = row
            credit -= i - int(at)
            if credit < 0:
                return False
    return True


@kernel
def _warp(key: float, centre: float, spread: float, reach: int) -> int:
    """Map keys to integers: linearly within ``spread`` of ``centre``, then logarithmically."""
    offset = key - centre
    size = np.float64(abs(offset) + spread).view(int64) - np.float64(spread).view(int64)
    size = min(size, reach)
    return -size if offset < 0 else size


@kernel
def _fill_digits(keys: Floats, digits: Rows, bits: int, guess: bool) -> bool:
    """Fill ``digits`` with a monotone image of ``keys``; return False if all keys are equal."""
    n = keys.size
    centre, spread, reach = 0.0, 0.0, MAGNITUDE
    if guess:
        a, b, c = keys[n // 6], keys[n // 2], keys[5 * n // 6]
        centre = max(min(a, b), min(max(a, b), c))
        # The mean gap to the nearer of two keys ignores a lone outlier.
        for i in range(4):
            near, far = keys[(4 * i + 1) * n // 17], keys[(4 * i + 3) * n // 17]
            spread += min(abs(near - centre), abs(far - centre)) / 2
        if 0 < spread < 1e300:
            reach = REACH
        else:
            centre, spread = 0.0, 0.0
    low, high = MAGNITUDE, -MAGNITUDE
    for i in range(n):
        warped = _warp(keys[i], centre, spread, reach)
        low, high = min(low, warped), max(high, warped)
    if low == high and spread == 0:
        return False
    shift = 0
    while (high >> 1 >> shift) - (low >> 1 >> shift) >= 1 << (bits - 1):  # halved: no overflow
        shift += 1
    origin = low >> shift >> 1 << 1
    for i in range(n):
        digits[i] = (_warp(keys[i], centre, spread, reach) >> shift) - origin
    return True


@kernel
def _counts_to_starts(counts: Rows) -> None:
    total = 0
    for digit in range(counts.size):
        count = int(counts[digit])
        counts[digit] = total
        total += count


@kernel
def _copy(keys: Floats, order: Rows, to_keys: Floats, to_order: Rows) -> None:
    for i in range(keys.size):
        to_keys[i] = keys[i]
    for i in range(keys.size):
        to_order[i] = order[i]


@kernel
def _push(stack: Rows, start: int, stop: int, level: int, in_spare: int) -> None:
    """Put a segment on the stack, whose first entry counts the segments."""
    stack[0] += 1
    at = 4 * int(stack[0])
    stack[at], stack[at + 1], stack[at + 2], stack[at + 3] = start, stop, level, in_spare


@kernel
def split(
    keys: Floats, order: Rows, digits: Rows, ends: Rows, to_keys: Floats, to_order: Rows
) -> None:
    """Group the keys by digit, and leave the end of each group in ``ends``."""
    for digit in range(ends.size):
        ends[digit] = 0
    for digit in digits:
        ends[digit] += 1
    _counts_to_starts(ends)
    for i in range(keys.size):
        at = ends[digits[i]]
        ends[digits[i]] = at + 1
        to_keys[at] = keys[i]
        to_order[at] = order[i]
        prefetch(to_keys, at + 8)  # too many streams for the processor to follow by itself
        prefetch(to_order, at + 16)


@kernel
def _argsort_digits(digits: Rows, half: int, counts: Rows, passed: Rows, places: Rows) -> None:
    """Fill ``places`` with the stable order of digits that have ``2 * half`` bits."""
    mask = (1 << half) - 1
    low, high = counts[: mask + 1], counts[mask + 1 : 2 * mask + 2]
    for digit in range(2 * mask + 2):
        counts[digit] = 0
    for digit in digits:
        low[np.uint32(digit & mask)] += 1
        high[np.uint32(digit >> half)] += 1
    _counts_to_starts(low)
    _counts_to_starts(high)
    for i in range(digits.size):
        digit = digits[i]
        at = low[np.uint32(digit & mask)]
        low[np.uint32(digit & mask)] = at + 1
        passed[at] = (digit >> half) * LEAF + i
    for i in range(digits.size):
        packed = passed[i]
        at = high[packed // LEAF]
        high[packed // LEAF] = at + 1
        places[at] = packed % LEAF


@kernel
def _next_crowd(digits: Rows, places: Rows, start: int) -> tuple[int, int]:
    """Find the next run of more than SHORT equal digits, or else an empty one at the end."""
    keep_loops_plain()
    step = SHORT // 2  # such a run shows at some pair of probes this far apart
    for probe in range(start, digits.size - step, step):
        digit, first, last = digits[places[probe]], probe, probe + step
        if digit == digits[places[last]]:
            while first > start and digits[places[first - 1]] == digit:
                first -= 1
            while last < digits.size and digits[places[last]] == digit:
                last += 1
            if last - first > SHORT:
                return first, last
    return digits.size, digits.size


@kernel
def argsort(keys: Floats, order: Rows, work: Floats) -> None:
    """Sort ``keys`` in place, and fill ``order`` with the place that each came from."""
    keep_loops_plain()
    n = keys.size
    for i in range(n):
        order[i] = i
    if insertion_sort(keys, order, int64(SHORT if n <= SHORT else NEARLY_SORTED)):
        return
    leaf, words = min(n, LEAF), work[n:].view(np.uint32)
    passed, places = words[2 * n : 2 * n + leaf], words[2 * n + leaf : 2 * (n + leaf)]
    counts, stack = words[2 * (n + leaf) :], words[2 * (n + leaf + RADIX) :]
    stack[0] = 0
    zero, one = int64(0), int64(1)
    _push(stack, zero, n, zero, zero)
    while stack[0]:
        at = 4 * int64(stack[0])
        stack[0] -= 1
        start, stop, level, in_spare = (
            int64(stack[at]),
            int64(stack[at + 1]),
            int64(stack[at + 2]),
            stack[at + 3],
        )
        home_keys, home_order = keys[start:stop], order[start:stop]
        spare_keys, spare_order = work[start:stop], words[start:stop]
        size, log_size, digits = stop - start, 0, words[n : n + stop - start]
        while size >> log_size:
            log_size += 1
        half = min(log_size // 2 + 3, RADIX_BITS)
        bits = min(log_size - BUCKET_BITS + 1, RADIX_BITS) if size > LEAF else 2 * half
        varied = _fill_digits(
            spare_keys if in_spare else home_keys, digits, bits, level < GUESSED_LEVELS
        )
        if in_spare and (size > LEAF or not varied):
            _copy(spare_keys, spare_order, home_keys, home_order)
        if not varied:
            continue
        if size > LEAF:
            split(home_keys, home_order, digits, counts[: 1 << bits], spare_keys, spare_order)
            first = start
            for bucket in range(1 << bits):
                if start + counts[bucket] > first:
                    _push(stack, first, start + counts[bucket], level + 1, one)
                    first = start + counts[bucket]
            continue
        if not in_spare:
            _copy(home_keys, home_order, spare_keys, spare_order)
        _argsort_digits(digits, half, counts, passed, places)
        for i in range(size):
            home_keys[i], home_order[i] = spare_keys[places[i]], spare_order[places[i]]
        settled = zero
        while settled < size:
            first, last = _next_crowd(digits, places, settled)
            insertion_sort(home_keys[settled:first], home_order[settled:first], int64(SHORT))
            if last > first:
                _push(stack, start + first, start + last, level + 1, zero)
            settled = last
