"""Progress bars that stay out of sight for short runs and in pipes."""

import math
import sys
import time
from collections.abc import Iterator, Sequence
from typing import Any, Self, TypeVar

from .._kernels.notice import is_watched

PATIENCE = 2.0  # seconds
Item = TypeVar("Item")


class Progress:
    """A bar that appears at once (``show=True``), never (False), or once it is due (None)."""

    def __init__(self, show: bool | None, name: str, total: int | None = None) -> None:
        self._name = name
        self._total = total
        self._done = 0
        self._bar: Any = None
        self._due = math.inf
        if show and sys.stderr is not None:
            self._due = time.monotonic()
        elif show is None and is_watched():
            self._due = time.monotonic() + PATIENCE

    def __enter__(self) -> Self:
        self.advance(0)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._bar is not None:
            self._bar.close()

    def advance(self, steps: int = 1) -> None:
        self._done += steps
        if self._bar is not None:
            self._bar.update(steps)
        elif time.monotonic() >= self._due:
            from tqdm import tqdm  # slow to import, and most runs end without it

            self._bar = tqdm(desc=self._name, total=self._total, initial=self._done)


def tracked(items: Sequence[Item], name: str) -> Iterator[Item]:
    """Yield the items, with a bar if they turn out to take long."""
    with Progress(None, name, len(items)) as bar:
        for item in items:
            yield item
            bar.advance()
