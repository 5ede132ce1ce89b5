"""A digest of a value's content that is the same in every process and on every run."""

import dataclasses
import hashlib
import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from .libraries import is_pandas

LISTED = 100  # entries; a smaller array has the digest of the list that it equals


def fingerprint(value: Any) -> bytes:
    """Return a digest. Objects that show nothing of their content may share one."""
    return hashlib.sha256(repr(_content(value)).encode()).digest()


def _content(value: Any) -> Any:
    if is_pandas(value, "DataFrame", "Series"):
        value = value.to_numpy()
    if isinstance(value, np.ndarray) and value.dtype.kind != "O" and value.size > LISTED:
        return value.shape, value.dtype.str, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return sorted(fingerprint(item) for item in value.items())
    if isinstance(value, set | frozenset):
        return sorted(map(fingerprint, value))
    if isinstance(value, list | tuple):
        return [_content(item) for item in value]
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        given = [getattr(value, each.name) for each in dataclasses.fields(value) if each.init]
        return type(value).__name__, _content(given)
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a frozen SciPy distribution
        return _content([value.dist.name, value.args, value.kwds])
    return value if isinstance(value, str) else re.sub(r" at 0x\w+", "", repr(value))
