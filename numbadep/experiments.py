"""Seeded trials, on any executor."""

from __future__ import annotations

import contextlib
import dataclasses
import itertools
import operator
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from ._errors import warn
from ._input.experiment_cases import as_cases, count_workers, flattened
from ._input.fingerprint import fingerprint
from ._input.libraries import is_mapping
from ._input.options import as_count
from ._input.types import Frame, Seed
from ._runtime.draws import draw_seeds, keyed_seed
from ._runtime.one_core import one_core, one_thread_of
from ._runtime.progress import Progress

Record = dict[str, Any]
RESERVED = {"rng", "repeat", "error"}
PENDING_PER_WORKER = 4  # trials in flight, so that no worker waits for the oldest


@dataclasses.dataclass(frozen=True)
class _Task:
    case: Mapping[str, Any]
    repeat: int
    seed: np.random.SeedSequence


@dataclasses.dataclass(frozen=True)
class _Failure:
    """An exception as text, which always survives the way back from a worker."""

    message: str

    @classmethod
    def of(cls, error: Exception) -> _Failure:
        return cls(f"{type(error).__name__}: {error}")


def _tasks(
    cases: Iterable[Mapping[str, Any]], repeats: int, entropy: list[int], common: bool
) -> Iterator[_Task]:
    """Seed each trial by its case's content, so that adding a case changes no other's result."""
    seen: Counter[bytes] = Counter()
    for case in cases:
        if not is_mapping(case):
            raise TypeError(f"Each case must be a dict of the trial's arguments; got {case!r}.")
        taken = sorted(RESERVED & set(case))
        if taken:
            raise ValueError(f"A case cannot have the keys {taken}, which the records need.")
        digest = b"" if common else fingerprint(case)
        twins = 0 if common else seen[digest]  # each of which gets its own streams
        seen[digest] += 1
        for repeat in range(repeats):
            yield _Task(dict(case), repeat, keyed_seed(entropy, digest, twins, repeat))


def _attempt(trial: Callable[..., Any], task: _Task, shares_cores: bool) -> Any:
    with one_core() if shares_cores else contextlib.nullcontext():
        try:
            return trial(rng=np.random.default_rng(task.seed), **task.case)
        except Exception as error:
            return _Failure.of(error)


def _outcome_of(task: _Task, future: Future[Any]) -> tuple[_Task, Any]:
    try:
        return task, future.result()
    except (BrokenExecutor, CancelledError):
        raise
    except Exception as error:  # such as a result that cannot be pickled
        return task, _Failure.of(error)


def _streamed(
    trial: Callable[..., Any], tasks: Iterable[_Task], executor: Executor, most: int
) -> Iterator[tuple[_Task, Any]]:
    """Yield each task's outcome in order, with a bounded number submitted ahead."""
    pending: deque[tuple[_Task, Future[Any]]] = deque()
    try:
        for task in tasks:
            pending.append((task, executor.submit(_attempt, trial, task, shares_cores=True)))
            while pending and (len(pending) >= most or pending[0][1].done()):  # the oldest is due
                yield _outcome_of(*pending.popleft())
        while pending:
            yield _outcome_of(*pending.popleft())
    finally:
        for _, future in pending:
            future.cancel()


def _outcomes(
    trial: Callable[..., Any], tasks: Iterator[_Task], executor: Executor | None, most: int | None
) -> Iterator[tuple[_Task, Any]]:
    if executor is None:
        for task in tasks:
            yield task, _attempt(trial, task, shares_cores=False)
        return
    most = most or PENDING_PER_WORKER * count_workers(executor)
    if not isinstance(executor, ThreadPoolExecutor):
        yield from _streamed(trial, tasks, executor, most)
        return
    # Threads share one BLAS setting with the user's code, so no trial runs while that has a record.
    while batch := list(itertools.islice(tasks, most)):
        with one_thread_of("blas"):
            finished = list(_streamed(trial, batch, executor, most))
        yield from finished


def _records(outcomes: Iterator[tuple[_Task, Any]], bar: Progress) -> Iterator[Record]:
    with bar, contextlib.closing(outcomes):  # type: ignore[type-var]
        for task, outcome in outcomes:
            record = {**task.case, "repeat": task.repeat}
            if isinstance(outcome, _Failure):
                warn(f"The trial {record!r:.200} failed with {outcome.message}", RuntimeWarning)
                outcome = {"error": outcome.message}
            for key, value in flattened(outcome):
                is_new = key not in record or fingerprint(value) == fingerprint(record[key])
                record[key if is_new else f"result.{key}"] = value
            bar.advance()
            yield record


def run_experiment(
    trial: Callable[..., Any],
    cases: Iterable[Mapping[str, Any]] | Frame,
    *,
    repeats: int = 1,
    common: bool = False,
    executor: Executor | None = None,
    max_pending: int | None = None,
    rng: Seed = None,
    progress: bool | None = None,
) -> Iterator[Record]:
    """Call ``trial(rng=..., **case)`` for each case and repeat, and yield a flat record of each.

    Parameters
    ----------
    trial : callable
        It returns a dict, a dataclass or one value. For processes it must be picklable.
    cases : iterable of dicts, or DataFrame
        The arguments of each case.
    repeats : int
        Trials for each case.
    common : bool
        Give all the cases the same stream within a repeat, so that what differs between their
        results is their own effect and not chance.
    executor : concurrent.futures.Executor, optional
        Where trials run, each limited to one core; for a Dask cluster, ``client.get_executor()``.
        By default they run here, one after another.
    max_pending : int, optional
        The most trials in flight. The default is four for each worker.
    rng : int or numpy.random.Generator, optional
        A trial's stream depends only on this seed, its repeat and, unless ``common``, the content
        of its case.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    iterator of dict
        In the order of the cases, as they finish. A record holds the case, "repeat", and what the
        trial returned. If the trial raised it holds "error" instead, and a warning is given.

    See Also
    --------
    precompile

    Examples
    --------
    >>> import numbadep as nd
    >>> def trial(rng, n):
    ...     return {"variance": nd.rearrange(rng.random((n, 4)), rng=rng).value}
    >>> records = list(nd.run_experiment(trial, [{"n": 10}, {"n": 100}], repeats=3, rng=1))
    >>> len(records), list(records[0])
    (6, ['n', 'repeat', 'variance'])
    """
    if not callable(trial):
        raise TypeError(f"trial must be a function; got {trial!r}.")
    cases = as_cases(cases)
    if executor is not None and not isinstance(executor, Executor):
        raise TypeError(
            "executor must be a concurrent.futures.Executor; for Dask, client.get_executor()."
        )
    repeats = as_count(repeats, "repeats")
    most = None if max_pending is None else as_count(max_pending, "max_pending")
    entropy = draw_seeds(np.random.default_rng(rng), 2).tolist()
    tasks = _tasks(cases, repeats, entropy, common)
    total = operator.length_hint(cases) * repeats or None
    outcomes = _outcomes(trial, tasks, executor, most)
    return _records(outcomes, Progress(progress, "trials", total))
