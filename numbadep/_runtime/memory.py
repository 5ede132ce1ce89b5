"""Refusing work that cannot fit in the machine's or the container's memory."""

import functools
import math
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from .._kernels.constants import MAX_ROWS

FLOAT_BYTES = 8
GIGABYTE = 1e9


def _text_of(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8", errors="replace").strip()
    except OSError:  # not Linux, or no such control group
        return ""


def _limit_files(root: Path) -> Iterator[Path]:
    """Yield the files that may limit this process: its own group's, and each ancestor's."""
    version_1_group = version_2_group = "/"
    for line in _text_of(root / "proc/self/cgroup").splitlines():
        _, _, rest = line.partition(":")  # a line reads "number:controllers:group"
        controllers, _, group = rest.partition(":")
        if controllers == "":
            version_2_group = group
        elif "memory" in controllers.split(","):
            version_1_group = group
    for mount, group, file in (
        ("sys/fs/cgroup/memory", version_1_group, "memory.limit_in_bytes"),
        ("sys/fs/cgroup", version_2_group, "memory.max"),
    ):
        own = PurePosixPath(group.lstrip("/"))
        for folder in (own, *own.parents):
            yield root / mount / folder / file


def container_limit(root: Path) -> float:
    """Return the tightest control group's limit in bytes, on the file system under ``root``."""
    texts = map(_text_of, _limit_files(root))
    return min((int(text) for text in texts if text.isdigit()), default=math.inf)


@functools.cache
def _memory_limit() -> float:
    if os.name != "posix":
        return math.inf
    physical = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    return min(physical, container_limit(Path("/")))


def check_size(n: int, d: int, copies: float) -> None:
    """Refuse work on ``copies`` float64 arrays of ``n`` by ``d`` that cannot fit in memory."""
    needed = float(FLOAT_BYTES) * n * d * copies
    if needed > _memory_limit():
        raise ValueError(
            f"{n:,} by {d:,} values would need about {needed / GIGABYTE:,.1f} GB of memory "
            f"here, and there are {_memory_limit() / GIGABYTE:,.1f} GB. Use a smaller size."
        )
    if n > MAX_ROWS:
        raise ValueError(f"At most {MAX_ROWS:,} rows are supported; got {n:,}.")
