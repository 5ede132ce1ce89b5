"""The one sort: stable, and linear in the worst case. ``ordering.py`` finds orders through it.

Keys are mapped to digits, and counted. Each *segment* of keys is handled by its length:

1. One that is too long for the cache is *split*. Neighbouring digits are merged into segments of
   even length, and each key is moved once.
2. A *leaf* has about one key to a digit, so placing the keys by digit leaves them nearly sorted.
   A few vectorised exchanges of neighbours, and then insertion, do the rest.
3. A *crowd* of many keys with one digit becomes a segment again, with a map of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Rows
from ..compiling.decorators import inner_kernel, int64
from ..compiling.hints import FLOATS_IN_A_LINE, keep_loops_plain, prefetch
from ..compiling.views import part, viewed_as
from .digits import DigitMap, bits_to_count, digit_of, fit_digits

Digits = NDArray[np.uint16]

SHORT = 32  # insertion wins up to this many keys
LEAF = 1 << 15  # the longest segment that is sorted without a split
SPARE_BITS = 2  # more digits for a leaf whose keys are uneven
DIGIT_BITS = 16
COUNT_ROOM = (1 << DIGIT_BITS) // 4  # floats, each of which holds four counts
SPLIT_BITS = 13
SPLIT_DIGITS = 1 << SPLIT_BITS
SEGMENTS = 128  # that a split aims at; many more streams of writes overflow the nearest cache
MIN_SEGMENT = 1000  # keys; shorter segments spend too much of their time on setting up
MAX_SEGMENT = 8000  # keys; longer ones, with their spare array, outgrow the cache
CHUNK = 2048  # a split makes so many digits at a time
EXCHANGES = 6  # so many passes sort any six keys that share a digit
BLOCK = 32  # keys, which insertion checks at once for being in order
ADVANCE = 32  # insertion may move one key in so many before its budget begins to count
STACK_WIDTH = 4  # the fields of a ``Segment``
AT_HOME, IN_SPARE = range(2)  # where a segment's keys are
# A 64-bit word holds four 16-bit counts, each in its own *lane*.
EVERY_LANE = np.uint64(0x0001_0001_0001_0001)
LAST_LANE = np.uint64(48)  # the bits below it


class Segment(NamedTuple):
    """The keys ``start:stop``, which still have to be sorted among themselves."""

    start: int
    stop: int
    level: int  # how many maps to digits they have been through
    place: int  # AT_HOME or IN_SPARE


class Work(NamedTuple):
    """The parts of the sort's one work array, for n keys."""

    spare: Floats  # (n,): keys move between their home and here
    digits: Digits  # of one leaf, or of one chunk of a split
    counts: Rows  # of each digit
    stack: Rows  # the segments that are still to be sorted


def values_work_size(n: int) -> int:
    """Return the length of the float64 work array that ``sort_values`` needs for ``n`` keys."""
    for_digits = min(n, LEAF) // 4 + 1
    for_counts = min(2 * n + 8, COUNT_ROOM)
    for_stack = n // 8 + 8
    return n + for_digits + for_counts + for_stack


@inner_kernel
def _parts_of(work: Floats, n: int) -> Work:
    """Cut up the work array, as ``values_work_size`` counts it."""
    counts_at = n + min(n, LEAF) // 4 + 1
    stack_at = counts_at + min(2 * n + 8, COUNT_ROOM)
    return Work(
        part(work, 0, n),
        viewed_as(part(work, n, counts_at), np.uint16),
        viewed_as(part(work, counts_at, stack_at), np.uint32),
        viewed_as(part(work, stack_at, work.size), np.uint32),
    )


@inner_kernel
def keys_ascend(keys: Floats, first: int, last: int) -> bool:
    """Tell whether none of ``keys[first:last]`` is below the key before it."""
    falls = 0
    for k in range(np.uint64(first), np.uint64(last)):
        falls += int(keys[k] < keys[k - np.uint64(1)])
    return falls == 0


@inner_kernel
def insertion_sort(keys: Floats, payload: Rows, budget: int) -> bool:
    """Sort, or give up once the keys have moved more than ``budget`` places each.

    ``payload`` moves with the keys, unless it is empty.
    """
    keep_loops_plain()
    n = keys.size
    moves_left = SHORT + n // ADVANCE
    for first in range(1, n, BLOCK):
        last = min(first + BLOCK, n)
        if n > SHORT and keys_ascend(keys, first, last):
            continue
        for i in range(np.uint64(first), np.uint64(last)):
            key = keys[i]
            at = np.uint32(i)
            if not key < keys[np.uint32(at - 1)]:
                continue
            carried = payload[at] if payload.size else np.uint32(0)
            while at > 0 and key < keys[np.uint32(at - 1)]:
                before = np.uint32(at - 1)
                keys[at] = keys[before]
                if payload.size:
                    payload[at] = payload[before]
                at = before
            keys[at] = key
            if payload.size:
                payload[at] = carried
            moves_left -= int64(i) - int64(at)
            if moves_left + budget * int64(i) < 0:
                return False
    return True


@inner_kernel
def push(stack: Rows, start: int, stop: int, level: int, place: int) -> None:
    """Put a segment on the stack, whose first entry counts them."""
    stack[0] += 1
    at = STACK_WIDTH * int(stack[0])
    stack[at] = start
    stack[at + 1] = stop
    stack[at + 2] = level
    stack[at + 3] = place


@inner_kernel
def pop(stack: Rows) -> Segment:
    at = STACK_WIDTH * int(stack[0])
    stack[0] -= 1
    return Segment(
        int64(stack[at]), int64(stack[at + 1]), int64(stack[at + 2]), int64(stack[at + 3])
    )


@inner_kernel
def copy_keys(keys: Floats, out: Floats) -> None:
    for i in range(keys.size):
        out[i] = keys[i]


@inner_kernel
def _fill_digits(keys: Floats, digit_map: DigitMap, digits: Digits) -> None:
    for i in range(keys.size):
        digits[i] = digit_of(keys[i], digit_map)


@inner_kernel
def _plan_segments(counts: Rows, n: int, starts: Rows) -> int:
    """Replace each digit's count by its segment, fill in where those start, and count them."""
    keep_loops_plain()
    aim = min(MIN_SEGMENT + n // SEGMENTS, MAX_SEGMENT)
    segment = np.uint32(0)
    start = 0  # of the current segment
    total = 0
    starts[0] = 0
    for digit in range(counts.size):
        count = int(counts[digit])
        if total + count - start > aim and count > 0 and total > start:
            segment = np.uint32(segment + 1)
            start = total
            starts[segment] = start
        counts[digit] = segment
        total += count
    return int(segment) + 1


@inner_kernel
def _split(keys: Floats, digit_map: DigitMap, digits: Digits, counts: Rows, out: Floats) -> int:
    """Move the keys to ``out`` in segments of ascending digits, and return how many there are.

    Where each one ends is left in ``counts[SPLIT_DIGITS:]``.
    """
    keep_loops_plain()
    n = keys.size
    segment_of = part(counts, 0, SPLIT_DIGITS)
    ends = part(counts, SPLIT_DIGITS, 2 * SPLIT_DIGITS)
    for digit in range(SPLIT_DIGITS):
        segment_of[digit] = 0
    for first in range(0, n, CHUNK):
        chunk = part(keys, first, min(first + CHUNK, n))
        _fill_digits(chunk, digit_map, digits)
        for i in range(chunk.size):
            segment_of[digits[i]] += 1
    segments = _plan_segments(segment_of, n, ends)
    for first in range(0, n, CHUNK):
        chunk = part(keys, first, min(first + CHUNK, n))
        _fill_digits(chunk, digit_map, digits)
        for i in range(chunk.size):
            segment = segment_of[digits[i]]
            at = ends[segment]
            ends[segment] = at + 1
            out[at] = chunk[i]
            prefetch(out, at + FLOATS_IN_A_LINE)  # too many streams for the processor to follow
    return segments


@inner_kernel
def _counts_to_starts(lanes: NDArray[np.uint64]) -> bool:
    """Sum up 16-bit counts, four to a word, and tell whether any is at least ``SHORT``."""
    keep_loops_plain()
    total = np.uint64(0)  # in every lane
    all_bits = np.uint64(0)
    for k in range(lanes.size):
        counts = lanes[k]
        all_bits |= counts
        running = counts * EVERY_LANE  # adds each lane to all the later ones
        lanes[k] = running - counts + total
        total += (running >> LAST_LANE) * EVERY_LANE
    return bool(all_bits & ~(np.uint64(SHORT - 1) * EVERY_LANE))


@inner_kernel
def _exchange(keys: Floats) -> None:
    """Put each of the pairs (0, 1), (2, 3) and so on in order."""
    for k in range(keys.size // 2):
        a = keys[2 * k]
        b = keys[2 * k + 1]
        keys[2 * k] = b if b < a else a
        keys[2 * k + 1] = a if a > b else b


@inner_kernel
def _place_by_digit(keys: Floats, digits: Digits, ends: Digits, out: Floats) -> bool:
    """Move keys to ``out`` by digit, fill in where each digit ``ends``, and tell of any crowd."""
    keep_loops_plain()
    for digit in range(ends.size):
        ends[digit] = 0
    for i in range(keys.size):
        ends[digits[i]] += 1
    has_crowds = _counts_to_starts(viewed_as(ends, np.uint64))
    for i in range(keys.size):
        digit = digits[i]
        at = ends[digit]
        ends[digit] = at + 1
        out[at] = keys[i]
    return has_crowds


@inner_kernel
def _sort_leaf(home: Floats, segment: Segment, digit_map: DigitMap, work: Work) -> None:
    """Sort a segment from the spare array into its ``home``, and leave its crowds on the stack."""
    keep_loops_plain()
    spare = part(work.spare, segment.start, segment.stop)
    ends = part(viewed_as(work.counts, np.uint16), 0, 1 << digit_map.bits)
    _fill_digits(spare, digit_map, work.digits)
    has_crowds = _place_by_digit(spare, work.digits, ends, home)
    for turn in range(EXCHANGES):
        _exchange(part(home, turn % 2, home.size))
    no_payload = part(work.stack, 0, 0)
    settled = int64(0)  # the keys before this one are sorted, or on the stack
    if has_crowds:
        start = segment.start
        first = int64(0)
        for digit in range(ends.size):
            last = int64(ends[digit])
            if last - first > SHORT:
                insertion_sort(part(home, settled, first), no_payload, int64(SHORT))
                push(work.stack, start + first, start + last, segment.level + 1, int64(AT_HOME))
                settled = last
            first = last
    insertion_sort(part(home, settled, home.size), no_payload, int64(SHORT))


@inner_kernel
def _split_onto_stack(home: Floats, segment: Segment, digit_map: DigitMap, work: Work) -> None:
    """Split a segment from its ``home`` into the spare array, and leave its parts on the stack."""
    keep_loops_plain()
    spare = part(work.spare, segment.start, segment.stop)
    count = _split(home, digit_map, work.digits, work.counts, spare)
    start = segment.start
    for k in range(count):
        stop = segment.start + int64(work.counts[SPLIT_DIGITS + k])
        push(work.stack, start, stop, segment.level + 1, int64(IN_SPARE))
        start = stop


@inner_kernel
def sort_values(keys: Floats, level: int, work_array: Floats) -> None:
    """Sort ``keys`` in place. ``level`` is 0, or ``GUESSED_LEVELS`` if their bits are even."""
    keep_loops_plain()
    work = _parts_of(work_array, keys.size)
    work.stack[0] = 0
    push(work.stack, int64(0), keys.size, level, int64(AT_HOME))
    while work.stack[0]:
        segment = pop(work.stack)
        home = part(keys, segment.start, segment.stop)
        spare = part(work.spare, segment.start, segment.stop)
        is_in_spare = segment.place == IN_SPARE
        is_leaf = home.size <= LEAF
        bits = bits_to_count(home.size) if is_leaf else SPLIT_BITS
        most_bits = min(bits + SPARE_BITS, DIGIT_BITS) if is_leaf else bits
        digit_map = fit_digits(spare if is_in_spare else home, bits, most_bits, segment.level)
        # A leaf reads from the spare array. A split reads from home, and equal keys must end there.
        belongs_in_spare = is_leaf and digit_map.varies
        if belongs_in_spare and not is_in_spare:
            copy_keys(home, spare)
        elif is_in_spare and not belongs_in_spare:
            copy_keys(spare, home)
        if not digit_map.varies:
            continue
        if is_leaf:
            _sort_leaf(home, segment, digit_map, work)
        else:
            _split_onto_stack(home, segment, digit_map, work)
