"""The cache of machine code on disk. It may save time, but never fails a call or goes stale."""

import contextlib
import functools
import hashlib
import re
from collections.abc import Callable, Iterator
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numba

KERNELS = __name__.removesuffix(".compiling.cache")  # the package of all the kernels
DIGEST_LENGTH = 12
CACHE_FILE = re.compile(rf".*_(?P<digest>[0-9a-f]{{{DIGEST_LENGTH}}})c?-\d+\.py\d+.*\.nb[ci]")


def _sources_in(folder: Traversable) -> Iterator[bytes]:
    for entry in folder.iterdir():
        if entry.name.endswith(".py"):
            yield entry.read_bytes()
        elif entry.name != "__pycache__" and entry.is_dir():
            yield from _sources_in(entry)


def _sources_digest() -> str | None:
    """Return a digest of all kernels' sources, in a folder or a zip file, or None without them."""
    digest = hashlib.sha256()
    try:
        sources = sorted(_sources_in(resources.files(KERNELS)))
    except (OSError, NotImplementedError):
        return None
    for source in sources:
        digest.update(source)
    return digest.hexdigest()[:DIGEST_LENGTH] if sources else None


DIGEST = _sources_digest()
# Code that checks its bounds is cached apart. Without a tag, nothing is cached.
TAG = DIGEST + "c" if DIGEST and numba.config.BOUNDSCHECK else DIGEST


@functools.cache
def _prune(folder: str) -> None:
    """Delete what earlier versions of the kernels left behind."""
    for file in Path(folder).iterdir():
        match = CACHE_FILE.fullmatch(file.name)
        if match and match["digest"] != DIGEST:
            file.unlink(missing_ok=True)


def _load(cache: Any, signature: Any, context: Any) -> Any:
    compiled = cache.load_overload(signature, context)
    # Two processes that save different signatures at once can mix up their files.
    is_mixed_up = compiled is not None and tuple(compiled.signature.args) != tuple(signature)
    return None if is_mixed_up else compiled


class ForgivingCache:
    """Wraps one function's caches, so that a damaged file or a full disk only costs time.

    ``own`` is the one that is written to. ``others`` returns those that can only be read, as when
    root filled them while building a container.
    """

    def __init__(self, own: Any, others: Callable[[], list[Any]]) -> None:
        self._cache = own
        self._others = others

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            compiled = _load(self._cache, signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            with contextlib.suppress(Exception):
                self._cache.flush()  # starts a fresh index
            compiled = None
        if compiled is None:
            for other in self._others():
                with contextlib.suppress(Exception):
                    compiled = compiled or _load(other, signature, context)
        return compiled

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            _prune(self._cache.cache_path)
        with contextlib.suppress(Exception):
            self._cache.save_overload(signature, compiled)
