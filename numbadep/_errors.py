"""The library's exception and warnings."""

from __future__ import annotations

import contextlib
import inspect
import os
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path

from ._storage import public

_PACKAGE = f"{Path(__file__).parent}{os.sep}"
Said = list[tuple[str, type[Warning]]]
_COLLECTED: ContextVar[Said | None] = ContextVar("warnings", default=None)


@public
class CorrelationError(ValueError):
    """A correlation matrix is invalid, or the marginals cannot attain it.

    See Also
    --------
    nearest_correlation, attainable_correlation

    Examples
    --------
    >>> import numbadep as nd
    >>> try:
    ...     nd.check_correlation([[1, 2], [2, 1]])
    ... except nd.CorrelationError as error:
    ...     print(error)
    corr[0, 1] is 2, outside [-1, 1]. If these are percentages, divide them by 100, ...
    """


@public
class ConvergenceWarning(UserWarning):
    """A method stopped short of its goal, and returned its best result so far.

    See Also
    --------
    CorrelationError

    Examples
    --------
    >>> import warnings, numpy as np, numbadep as nd
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = nd.rearrange(np.arange(300.0).reshape(100, 3), max_sweeps=1, rng=0)
    >>> result.converged, caught[0].category is nd.ConvergenceWarning
    (False, True)
    """


@contextlib.contextmanager
def collected_warnings() -> Iterator[Said]:
    """Meanwhile, list this thread's warnings of ours in place of giving them."""
    said: Said = []
    token = _COLLECTED.set(said)
    try:
        yield said
    finally:
        _COLLECTED.reset(token)


def warn(message: str, category: type[Warning] = ConvergenceWarning) -> None:
    """Warn, pointing at the first line outside this package."""
    said = _COLLECTED.get()
    if said is not None:
        said.append((message, category))
        return
    frame = inspect.currentframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(_PACKAGE):
        frame = frame.f_back
        level += 1
    warnings.warn(message, category, stacklevel=level)
