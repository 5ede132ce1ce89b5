"""Telling a user who is watching, once, why the first call is slow."""

import sys
from typing import Any

from numba.core import event

NOTICE = (
    "numbadep is compiling its kernels. That takes some seconds the first time that each function "
    "is used; numbadep.precompile() does them all at once.\n"
)


def is_watched() -> bool:
    """Tell whether someone sees ``sys.stderr``: on a terminal, or in a notebook."""
    if sys.stderr is None:  # as in a program with a window
        return False
    try:
        return "ipykernel" in sys.modules or sys.stderr.isatty()
    except (AttributeError, ValueError):  # a stand-in such as a logger, or a closed file
        return False


class _Teller(event.Listener):  # type: ignore[misc]
    def __init__(self, package: str) -> None:
        self._package = package
        self._has_told = False

    def on_start(self, compilation: Any) -> None:
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self._has_told and module.startswith(self._package) and is_watched():
            self._has_told = True
            sys.stderr.write(NOTICE)

    def on_end(self, compilation: Any) -> None:
        pass


def tell_of_compiling(package: str) -> None:
    """Have Numba report when it compiles from this package. Loading from the cache is silent."""
    event.register("numba:compile", _Teller(package))
