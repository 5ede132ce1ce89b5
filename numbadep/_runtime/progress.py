"""Progress bars that stay out of sight for short runs and in pipes.

A public function that is marked ``shows_progress`` has a ``progress`` argument. That holds for all
the bars of the call, so no inner function passes it on.
"""

import contextlib
import functools
import math
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any, ParamSpec, Self, TypeVar

from .._kernels.compiling.notice import is_watched

PATIENCE = 2.0  # seconds
Item = TypeVar("Item")
Arguments = ParamSpec("Arguments")

_SHOW: ContextVar[Any] = ContextVar("progress", default=None)


@functools.cache
def _bar_class() -> Any:
    """tqdm's own class leaves a thread running, and its lock settles the start method."""
    from tqdm import tqdm  # slow to import, and most runs end without it

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0

    Bar.set_lock(threading.RLock())
    return Bar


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
            bar = _bar_class()
            self._bar = bar(desc=self._name, total=self._total, initial=self._done, miniters=1)


def shows_progress(function: Callable[Arguments, Item]) -> Callable[Arguments, Item]:
    @functools.wraps(function)
    def with_progress(*arguments: Arguments.args, **options: Arguments.kwargs) -> Item:
        show = options.get("progress")
        if show is None:
            return function(*arguments, **options)
        with _showing(show):
            return function(*arguments, **options)

    return with_progress


@contextlib.contextmanager
def _showing(show: object) -> Iterator[None]:
    token = _SHOW.set(show)
    try:
        yield
    finally:
        _SHOW.reset(token)


@contextlib.contextmanager
def progress_bar(name: str, total: int | None = None) -> Iterator[Progress]:
    """Give a bar for some work. The steps of that work then show none of their own."""
    with Progress(_SHOW.get(), name, total) as bar, _showing(False):
        yield bar


def show_as_done(name: str, steps: int) -> None:
    """Give work that is too short for a bar one all the same, if the user has asked."""
    if _SHOW.get():
        with progress_bar(name) as bar:
            bar.advance(steps)


def tracked(items: Sequence[Item], name: str) -> Iterator[Item]:
    """Yield the items, with a bar."""
    with Progress(_SHOW.get(), name, len(items)) as bar:
        for item in items:
            yield item
            bar.advance()
