"""What a pickle may name: of our classes only the public ones, and those by their public names."""

from typing import Any, TypeVar

PACKAGE, _, _ = __name__.rpartition(".")

Class = TypeVar("Class", bound=type)


def public(cls: Class) -> Class:
    """Have pickles call a class ``numbadep.Name``, so that its file is free to move."""
    cls.__module__ = PACKAGE
    return cls


class PrivateError(ValueError):
    """An error that our own code tells from others. To users, and in pickles, a plain one."""

    def __reduce__(self) -> tuple[Any, ...]:
        return ValueError, self.args
