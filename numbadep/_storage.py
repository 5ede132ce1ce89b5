"""What a pickle may name: of our classes only the public ones, and those by their public names."""

from typing import Any, TypeVar

from ._old_pickles import MIGRATIONS, PACKAGE, migrating

Class = TypeVar("Class", bound=type)


class _PublicModule(str):
    """A ``__module__`` that reads "numbadep", but as a key of ``sys.modules`` is the class's own.

    Pickles and tracebacks write the text. ``inspect`` and ``typing`` look the module up, and so
    find the class's source and the names in its annotations.
    """

    _own: str

    def __eq__(self, other: object) -> bool:
        return other in (PACKAGE, self._own)

    def __hash__(self) -> int:
        return hash(self._own)

    def __reduce__(self) -> tuple[Any, ...]:
        return str, (PACKAGE,)


def public_module(own: str) -> str:
    module = _PublicModule(PACKAGE)
    module._own = own
    return module


def public(cls: Class) -> Class:
    """Have pickles call a class ``numbadep.Name``, so that its file is free to move."""
    first_line = vars(cls).get("__firstlineno__")  # which Python forgets with the module
    cls.__module__ = public_module(cls.__module__)
    if first_line is not None:
        cls.__firstlineno__ = first_line  # type: ignore[attr-defined]
    if cls.__name__ in MIGRATIONS:
        migrating(cls)
    return cls


class PrivateError(ValueError):
    """An error that our own code tells from others. To users, and in pickles, a plain one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args
