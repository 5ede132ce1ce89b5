"""What users hand to an experiment, and what their trials hand back."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from .libraries import NARWHALS, as_narwhals, computed, is_instance, is_pandas


def as_cases(cases: Any) -> Iterable[Any]:
    """Return the cases, with each row of a DataFrame as a dict."""
    cases = computed(cases)
    if is_pandas(cases, "DataFrame"):
        return cases.to_dict("records")
    frame = as_narwhals(cases)
    if is_instance(frame, NARWHALS, "DataFrame"):
        return frame.rows(named=True)
    if isinstance(cases, Mapping | str) or not isinstance(cases, Iterable):
        raise TypeError("cases must be a list of dicts, one for each case, such as [{'n': 10}].")
    return cases


def count_workers(executor: Any) -> int:
    if hasattr(executor, "_client"):  # Dask's
        return sum(executor._client.nthreads().values()) or 1
    return getattr(executor, "_max_workers", None) or os.cpu_count() or 1


def flattened(value: Any, name: str | None = None) -> Iterator[tuple[str, Any]]:
    """Yield the entries of nested dicts, named tuples and dataclasses, under dotted keys."""
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        shown = [field.name for field in dataclasses.fields(value) if field.repr]
        value = {field: getattr(value, field) for field in shown}
    elif hasattr(value, "_asdict"):
        value = value._asdict()
    if isinstance(value, Mapping):
        for key, item in value.items():
            yield from flattened(item, key if name is None else f"{name}.{key}")
    else:
        yield "result" if name is None else name, value
