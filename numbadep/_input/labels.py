"""The names of risks: finding them, quoting them, matching them, and putting them on results."""

import functools
import numbers
import re
from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
from .._storage import PrivateError
from .libraries import has_fields, is_named_tuple, is_pandas, is_xarray

PANDAS = "pandas"
BYTE_ORDER_MARK = "\ufeff"
SEPARATORS = re.compile(r"[\s_]+")
MOST_LISTED = 5  # names in one message


@dataclass(frozen=True)
class Labels:
    """The names of some risks, if they have any, and the kind of table that results come back in.

    In a list that is only partly named, the other names are None.
    """

    names: tuple[Hashable, ...] | None = None
    library: str | None = None  # None gives arrays
    level_names: tuple[Hashable, ...] = (None,)  # of a pandas index

    @classmethod
    def of_index(cls, index: Any) -> Self:
        """Return the labels on one axis of a pandas object."""
        labels = cls(tuple(index.tolist()), PANDAS, tuple(index.names))
        vars(labels)["_index"] = index.view()  # which pandas would be slow to make again
        return labels

    def stored(self) -> dict[str, Any]:
        """Return the labels as a pickle may hold them."""
        return {"names": self.names, "library": self.library, "level_names": self.level_names}

    @property
    def are_positions(self) -> bool:
        """Whether there are no names, or only those that a library makes up in their absence."""
        if self.names is None:
            return True
        return all(name in (j, f"column_{j}") for j, name in enumerate(self.names))

    def of(self, j: int) -> str:
        """Return how a message refers to risk ``j``."""
        if self.names is None or self.names[j] is None:
            return str(j)
        return repr(self.names[j])

    def of_pair(self, i: int, j: int) -> str:
        return f"{self.of(i)}, {self.of(j)}"

    def otherwise(self, other: "Labels") -> "Labels":
        """Return these labels if they have names, and else the others."""
        return other if self.names is None else self

    def on_columns(self, values: NDArray[Any], has_named_rows: bool = False) -> Any:
        """Return ``(n, d)`` values as the user's kind of table."""
        if self.names is None or self.library is None:
            return values
        if self.library != PANDAS:
            return self.on_fields(dict(zip(map(str, self.names), values.T, strict=True)))
        pandas = _pandas()
        if pandas is None:
            return values
        rows = self._index.view() if has_named_rows else None
        return pandas.DataFrame(values, rows, self._index.view(), copy=False)

    def on_matrix(self, values: Floats) -> Any:
        """Return ``(d, d)`` values as the user's kind of table, with named rows if it has them."""
        return self.on_columns(values, has_named_rows=True)

    def on_vector(self, values: Floats) -> Any:
        """Return ``(d,)`` values as a Series for pandas users. No other library names entries."""
        pandas = _pandas() if self.names is not None and self.library == PANDAS else None
        return pandas.Series(values, self._index.view(), copy=False) if pandas else values

    @functools.cached_property
    def _index(self) -> Any:
        index = _pandas().Index(list(self.names or ()))
        if index.nlevels == len(self.level_names):
            index.names = list(self.level_names)
        return index

    def on_rows(self, values: Floats, headings: tuple[str, ...]) -> Any:
        """Return a table with a row for each risk. Without an index, the names are a column."""
        if self.library not in (None, PANDAS):
            figures = dict(zip(headings, values.T, strict=True))
            return self.on_fields({"risk": self.as_text(len(values)), **figures})
        pandas = _pandas()
        if pandas is None:
            return values
        rows = self._index.view() if self.names else list(range(len(values)))
        return pandas.DataFrame(values, rows, list(headings))

    def as_text(self, d: int) -> list[str]:
        """Return the names for a reader, in a table or a plot."""
        if self.names is None:
            return [f"column {j}" for j in range(d)]
        return list(map(name_as_text, self.names))

    def on_fields(self, fields: dict[Any, Any]) -> Any:
        """Return named columns of any types as a frame, or as they are without pandas."""
        if self.library in (None, PANDAS):
            pandas = _pandas()
            return pandas.DataFrame(fields) if pandas else fields
        import narwhals.stable.v2 as narwhals

        return narwhals.from_dict(fields, backend=self.library).to_native()  # type: ignore[arg-type]


def _pandas() -> Any:
    """Return that module, or None if it is not installed."""
    try:
        import pandas
    except ImportError:
        return None
    return pandas


NO_LABELS = Labels()


def a_few(names: Iterable[Hashable], most: int = MOST_LISTED) -> str:
    """Return how a message lists names, however many they are."""
    listed = list(names)
    more = len(listed) - most
    return f"{listed[:most]} and {more:,} more" if more > 0 else str(listed)


def name_as_text(name: Hashable) -> str:
    """Join the levels of a nested name, as in "life / lapse"."""
    return " / ".join(map(name_as_text, name)) if isinstance(name, tuple) else str(name)


def spelling(name: Hashable) -> Hashable:
    """Return what is left of a name without its letter case, outer spaces and type."""
    if isinstance(name, tuple):
        return tuple(map(spelling, name))
    if isinstance(name, numbers.Real) and float(name).is_integer():
        return str(int(float(name)) if isinstance(name, float) else name)
    if isinstance(name, str):
        return SEPARATORS.sub("_", name.lstrip(BYTE_ORDER_MARK).strip().casefold())
    return name


def repeated_among(names: Iterable[Hashable]) -> list[Hashable]:
    return [name for name, count in Counter(names).items() if count > 1]


def find_name(wanted: Hashable, among: Iterable[Hashable]) -> int | None:
    (place,) = find_names([wanted], among)
    return place


def find_names(wanted: Iterable[Hashable], among: Iterable[Hashable]) -> list[int | None]:
    """Return the place of each wanted name, or None where it is absent or ambiguous.

    Names that are equal pair up first. The rest pair up by their spelling, one to one.
    """
    wanted = list(wanted)
    exact_places = {name: place for place, name in enumerate(among)}
    places = [exact_places.get(name) for name in wanted]
    if None not in places:
        return places
    taken = set(places)
    spare = [(spelling(name), place) for name, place in exact_places.items() if place not in taken]
    open_names = {k: spelling(wanted[k]) for k, place in enumerate(places) if place is None}
    ambiguous = repeated_among(spelt for spelt, _ in spare) + repeated_among(open_names.values())
    spare_places = {spelt: place for spelt, place in spare if spelt not in ambiguous}
    for k, spelt in open_names.items():
        places[k] = spare_places.get(spelt)
    return places


class LabelMismatch(PrivateError):
    """Two lists of names differ. The ``extra`` ones let a caller give better advice."""

    extra: list[Hashable]


def match_labels(given: Labels, name: str, wanted: Labels, owner: str) -> list[int] | None:
    """Return where each wanted name stands among those given, or None to match by position."""
    if given.names is None or wanted.names is None or given.names == wanted.names:
        return None
    places = find_names(wanted.names, given.names)
    found = [place for place in places if place is not None]
    if len(set(found)) == len(wanted.names) == len(given.names):
        return found
    if given.are_positions or wanted.are_positions:
        return None
    if None in wanted.names:
        # A list that is only partly named goes by position, unless a name says otherwise.
        for j, place in enumerate(places):
            if place not in (None, j):
                raise ValueError(
                    f"Only some of {owner} have names, so {name} would be matched by position, but "
                    f"{wanted.of(j)} is number {j} among them and number {place} in {name}. Pass a "
                    "dict, which names them all."
                )
        return None
    repeated = repeated_among(given.names) + repeated_among(wanted.names)
    if repeated:
        if list(map(spelling, given.names)) == list(map(spelling, wanted.names)):
            return None
        raise ValueError(
            f"The labels {a_few(repeated)} are repeated, so {name} cannot be matched to {owner} "
            "by name. Make them unique, or give both in the same order."
        )
    missing = [label for label, place in zip(wanted.names, places, strict=True) if place is None]
    extra = [label for place, label in enumerate(given.names) if place not in found]
    error = LabelMismatch(
        f"The labels of {name} do not match those of {owner}: {a_few(missing)} are missing and "
        f"{a_few(extra)} are extra. Give both the same labels; their order does not matter."
    )
    error.extra = extra
    raise error


class Named(NamedTuple):
    labels: Labels
    items: Any  # a list, or what was given if that has no names


def index_levels(index: Any) -> list[NDArray[Any]]:
    """Return the entries of each level of a pandas index."""
    return [np.asarray(index.get_level_values(k)) for k in range(index.nlevels)]


def axis_labels(array: Any, axis: int) -> Labels:
    """Return the coordinates along one axis of an xarray."""
    dimension = array.dims[axis]
    if dimension not in array.coords:
        return NO_LABELS
    return Labels(tuple(array.coords[dimension].values.tolist()))


def split_names(values: Any) -> Named:
    """Part the keys from the values of a dict, a Series, a named tuple or the like."""
    if isinstance(values, Mapping):
        return Named(Labels(tuple(values), PANDAS), list(values.values()))
    if is_pandas(values, "Series"):
        return Named(Labels.of_index(values.index), list(values))
    if is_named_tuple(values):
        return Named(Labels(values._fields), list(values))
    if has_fields(values) and values.ndim == 0:
        return Named(Labels(values.dtype.names), list(values.item()))
    if is_xarray(values) and values.ndim == 1:
        return Named(axis_labels(values, 0), list(values.values))
    return Named(NO_LABELS, values)
