"""The stable order of keys, found by sorting values.

Each key becomes a *word*: an integer whose high bits hold the key's digit, and whose low bits hold
its place. Positive floats are ordered as their bits are, so the words are sorted as floats, which
moves digit and place at once. The few keys that share a digit are then settled by their own values.
Few keys are ranked by ``counting.py`` instead.
"""

import numpy as np

from ..._arrays import Floats, Integers, Rows
from ..compiling.decorators import inner_kernel, int64
from ..compiling.hints import AHEAD, keep_loops_plain, prefetch
from ..compiling.views import part, viewed_as
from .counting import COUNTED, LANES, count_ranks
from .digits import GUESSED_LEVELS, DigitMap, bits_to_count, digit_of, fit_digits
from .sorting import (
    AT_HOME,
    BLOCK,
    SHORT,
    copy_keys,
    insertion_sort,
    keys_ascend,
    pop,
    push,
    sort_values,
    values_work_size,
)

WORD_BITS = 62
LOWEST_WORD = 1 << 61  # so that no word is a subnormal float, an infinity or a NaN
CLOSENESS_BITS = 6  # a cluster's digits span at most 2**-6 of the usual gap between two
KEYS_FOR_STACK_ROOM = SHORT // 2  # a segment on the stack takes two floats, and has over SHORT keys
NEARLY_SORTED = 2  # insertion wins while keys move this many places on average


def order_work_size(n: int) -> int:
    """Return the length of the float64 work array that ``find_order`` needs for ``n`` keys."""
    for_words = n
    for_stack = n // KEYS_FOR_STACK_ROOM + 8
    return for_words + for_stack + values_work_size(n)


def sort_work_size(n: int) -> int:
    """Return the length of the float64 work array that ``argsort`` needs for ``n`` keys."""
    return n + order_work_size(n)


@inner_kernel
def number_places(places: Rows) -> None:
    for i in range(places.size):
        places[i] = i


@inner_kernel
def gather(keys: Floats, places: Rows, out: Floats) -> None:
    keep_loops_plain()
    for i in range(places.size):
        if i + AHEAD < places.size:
            prefetch(keys, places[i + AHEAD])
        out[i] = keys[places[i]]


@inner_kernel
def _pack(
    keys: Floats, places: Rows, digit_map: DigitMap, place_bits: int, words: Integers
) -> None:
    for i in range(keys.size):
        words[i] = LOWEST_WORD + (digit_of(keys[i], digit_map) << place_bits) + places[i]


@inner_kernel
def _unpack(words: Integers, place_bits: int, places: Rows) -> None:
    for i in range(words.size):
        places[i] = words[i] & ((1 << place_bits) - 1)


@inner_kernel
def _all_differ(words: Integers, place_bits: int, first: int, last: int) -> bool:
    """Tell whether each of ``words[first:last]`` differs in its digit from the next."""
    agreements = 0
    for k in range(np.uint64(first), np.uint64(last)):
        agreements += int(words[k] ^ words[k + np.uint64(1)] < 1 << place_bits)
    return agreements == 0


@inner_kernel
def _next_run(words: Integers, place_bits: int, width: int, first: int) -> tuple[int, int]:
    """Find the next run of words whose digits may not order them, or an empty one at the end.

    A run begins with two words that share a digit. It takes in ``width`` digits from there.
    """
    keep_loops_plain()
    n = words.size
    while first + 1 < n and _all_differ(words, place_bits, first, min(first + 2 * BLOCK, n - 1)):
        first += 2 * BLOCK
    while first + 1 < n and (words[first] ^ words[first + 1]) >> place_bits:
        first += 1
    if first + 1 >= n:
        return n, n
    first_digit = words[first] >> place_bits
    last = first + 2
    while last < n and (words[last] >> place_bits) - first_digit < width:
        last += 1
    return first, last


@inner_kernel
def find_order(keys: Floats, order: Rows, work: Floats) -> None:
    """Fill ``order`` with the places of the keys, from the smallest up. The keys are only read."""
    keep_loops_plain()
    n = keys.size
    if n > COUNTED:
        _order_by_words(keys, order, work)
        return
    padded = part(work, 0, n + LANES)
    ranks = viewed_as(part(work, n + LANES, 2 * (n + LANES)), np.int64)
    for i in range(np.uint64(n)):
        padded[i] = keys[i]
    count_ranks(padded, n, ranks)
    next_places = viewed_as(padded, np.uint32)  # for the keys of each rank, which tie
    for i in range(np.uint64(n)):
        next_places[i] = i
    for i in range(np.uint64(n)):
        rank = np.uint64(ranks[i])
        order[next_places[rank]] = i
        next_places[rank] += 1


@inner_kernel
def _order_by_words(keys: Floats, order: Rows, work: Floats) -> None:
    keep_loops_plain()
    n = keys.size
    place_bits = bits_to_count(n)
    digit_bits = WORD_BITS - place_bits
    usual_gap_bits = digit_bits - place_bits  # between the digits of evenly spread keys
    cluster_width = 1 << max(usual_gap_bits - CLOSENESS_BITS, 0)
    sort_at = n + n // KEYS_FOR_STACK_ROOM + 8
    stack = viewed_as(part(work, n, sort_at), np.uint32)
    sort_work = part(work, sort_at, work.size)
    number_places(order)
    stack[0] = 0
    push(stack, int64(0), n, int64(0), int64(AT_HOME))
    while stack[0]:
        start, stop, level, _ = pop(stack)
        places = part(order, start, stop)
        floats = part(work, start, stop)
        words = viewed_as(floats, np.int64)
        own_keys = keys
        if level > 0:
            own_keys = part(sort_work, 0, places.size)
            gather(keys, places, own_keys)
        digit_map = fit_digits(own_keys, digit_bits, digit_bits, level)
        if not digit_map.varies:
            continue
        _pack(own_keys, places, digit_map, place_bits, words)
        sort_values(floats, int64(GUESSED_LEVELS), sort_work)
        _unpack(words, place_bits, places)
        # A cluster is settled in one piece, but only once: it could otherwise recur for ever.
        width = cluster_width if level == 0 else int64(1)
        first, last = _next_run(words, place_bits, width, int64(0))
        while first < last:
            if last - first > SHORT:
                push(stack, start + first, start + last, level + 1, int64(AT_HOME))
            else:
                run_keys = part(floats, first, last)
                run_places = part(places, first, last)
                gather(keys, run_places, run_keys)
                insertion_sort(run_keys, run_places, int64(SHORT))
            first, last = _next_run(words, place_bits, width, last)


@inner_kernel(inline=True)
def argsort(keys: Floats, order: Rows, work: Floats) -> None:
    """Sort ``keys`` in place, and fill ``order`` with the place that each came from."""
    keep_loops_plain()
    n = keys.size
    given = part(work, 0, n)
    copy_keys(keys, given)
    number_places(order)
    is_worth_a_try = n > SHORT or keys_ascend(keys, int64(1), n)
    if not (is_worth_a_try and insertion_sort(keys, order, int64(NEARLY_SORTED))):
        find_order(given, order, part(work, n, work.size))
        gather(given, order, keys)
