"""Print each call's gap: its time over that of a plain baseline or a peer. Below 1, we are ahead.

Every call runs with each of its options, on small and large inputs in each kind of container.
"""

import argparse
import time
import warnings

import numbadep as nd

from ..case import Call
from . import bounds, capital, fits, laws, matrices, others, reordering

PARTS = (reordering, capital, laws, bounds, fits, matrices, others)
ENOUGH = 0.03  # seconds of repeats, after which the least of them counts
LONG = 0.3  # seconds; a first call that takes longer loses little to cold caches, and stands alone


def seconds(call: Call) -> float:
    times: list[float] = []
    while sum(times[1:]) < ENOUGH and min(times, default=0) < LONG:
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m bench.sweep", description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the rows that hold all of these")
    words = parser.parse_args().words
    warnings.simplefilter("ignore")
    nd.precompile()
    print("| Call | Input | ms | Baseline, ms | Gap |\n" + "|---" * 5 + "|")
    for calls, inputs in (group for part in PARTS for group in part.GROUPS):
        for name, prepare in calls.items():
            for given in inputs:
                if all(word in f"{name}; {given}" for word in words):
                    ours, baseline = (1e3 * seconds(call) for call in prepare(given))
                    figures = f"{ours:.3f} | {baseline:.3f} | {ours / baseline:.2f}"
                    print(f"| {name} | {given} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
