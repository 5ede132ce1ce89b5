"""Refusing what only leads to data: a path, an open file, or one of our results."""

import io
import os
from typing import ClassVar


class HoldsData:
    """A result that users may pass on whole, where they mean one of its fields."""

    _pass_instead: ClassVar[str]

    def _refusal(self, name: str) -> str:
        return (
            f"{name} must be data, and this is a whole {type(self).__name__}. "
            f"Pass {self._pass_instead}."
        )


def refuse_non_data(value: object, name: str) -> None:
    if isinstance(value, HoldsData):
        raise TypeError(value._refusal(name))
    suffix = os.path.splitext(value)[1] if isinstance(value, str) else ""
    if suffix.removeprefix(".").isalpha() or isinstance(value, os.PathLike | io.IOBase):
        raise TypeError(
            f"{name} must be data, not a file or its path. Read it first, as with "
            "pandas.read_csv(path), adding index_col=0 if its first column names the rows."
        )
