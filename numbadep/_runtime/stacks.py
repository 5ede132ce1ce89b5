"""Running the problems of a stack, and naming those that went wrong by their places."""

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

from .._errors import collected_warnings, warn
from .progress import progress_bar
from .threads import SLICE, Team

BATCH_COST = 50_000  # nanoseconds, in one item of work
NAMED = 5  # places, in a message
Result = TypeVar("Result")


class Batches:
    """Shares ``count`` problems among the threads, if each takes about ``cost`` nanoseconds."""

    def __init__(self, count: int, cost: float) -> None:
        self._count = count
        self.size = math.ceil(BATCH_COST / cost)
        self.team = Team(math.ceil(count / self.size), self.size * cost)
        self._at_once = self.team.workers * math.ceil(SLICE / (self.size * cost))

    def run(self, task: Callable[..., None], *arguments: Any) -> None:
        """Run a kernel whose item of work is one batch."""
        with progress_bar("problems", self._count) as bar:
            for first in range(0, self.team.count, self._at_once):
                count = min(self._at_once, self.team.count - first)
                self.team.run(task, *arguments, count=count, first=first)
                bar.advance(min(count * self.size, self._count - first * self.size))


def named_places(places: Sequence[int], name: str) -> str:
    named = ", ".join(f"{name}[{place}]" for place in places[:NAMED])
    return named if len(places) <= NAMED else f"{named} and {len(places) - NAMED:,} more"


def one_by_one(solve: Callable[[int], Result], places: Iterable[int], name: str) -> list[Result]:
    """Solve some problems as plain calls would. Their warnings come as one, and errors by place."""
    results = []
    warned = {}
    with progress_bar("problems", operator.length_hint(places)) as bar:
        for place in places:
            try:
                with collected_warnings() as said:
                    results.append(solve(place))
            except ValueError as error:
                error.args = (f"In {name}[{place}]: {error}",)
                raise
            if said:
                warned[place] = said[0]
            bar.advance()
    if warned:
        message, category = next(iter(warned.values()))
        warn(f"In {named_places(list(warned), name)}: {message}", category)
    return results
