"""Time a case's baseline or a peer, for each line ``case, contestant, seconds`` that comes in."""

import contextlib
import functools
import sys
import warnings

from .case import Call, Race
from .cases import CASES
from .timing import one_turn


@functools.lru_cache(maxsize=1)
def race_of(name: str) -> Race:
    return next(case for case in CASES if case.name == name).prepare()


@functools.lru_cache(maxsize=1)
def warmed_up(case: str, contestant: str) -> Call:
    race = race_of(case)
    call = race.baseline if contestant == "baseline" else race.peers[contestant]
    call()  # imports and compiles
    return call


def main() -> None:
    warnings.simplefilter("ignore")
    for line in sys.stdin:
        case, contestant, seconds = line.split("\t")
        with contextlib.redirect_stdout(sys.stderr):  # some peers print
            time = one_turn(warmed_up(case, contestant), float(seconds))
        print(time, flush=True)


if __name__ == "__main__":
    main()
