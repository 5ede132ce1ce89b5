"""The types in public signatures: what users may give, and what comes back.

They only inform editors and type checkers. ``examples/typed.py`` checks what they promise.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, ValuesView
from typing import TYPE_CHECKING, Any, Protocol, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import Floats


class Frame(Protocol):
    """A DataFrame of any library."""

    @property
    def columns(self) -> Any: ...

    @property
    def shape(self) -> tuple[int, int]: ...


class Series(Protocol):
    """One column of a DataFrame."""

    def to_frame(self) -> Any: ...


class HasPpf(Protocol):
    """A distribution of SciPy's classic kind, or any other with quantiles."""

    def ppf(self, q: Any, /) -> Any: ...


class HasIcdf(Protocol):
    """A distribution of SciPy's newer kind."""

    def icdf(self, p: Any, /) -> Any: ...


class HasLabels(Protocol):
    """A matrix of ``solvency2``."""

    @property
    def labels(self) -> tuple[str, ...]: ...


class HasProbabilities(Protocol):
    """A ``Weighted``."""

    @property
    def probabilities(self) -> Floats: ...


class HasCopula(Protocol):
    """A ``CopulaFit``."""

    @property
    def corr(self) -> Any: ...

    @property
    def copula(self) -> Any: ...


class HasPdf(Protocol):
    """A ``Vinecop`` or a ``Bicop`` of pyvinecopulib."""

    def pdf(self, u: Any, /) -> Any: ...


class HasIsCopula(Protocol):
    """A distribution of OpenTURNS."""

    def isCopula(self) -> Any: ...


# What users give
Lists: TypeAlias = Sequence[Any]
Unnamed: TypeAlias = Lists | NDArray[Any]
Sample: TypeAlias = ArrayLike | Frame | Series | Mapping[Any, Any] | Lists
Losses: TypeAlias = Sample | HasProbabilities
Matrix: TypeAlias = Sample | HasLabels  # which includes one number, and dicts of pairs or of rows
Dependence: TypeAlias = Matrix | HasCopula | None  # None goes with an OutsideCopula
OutsideCopula: TypeAlias = HasPdf | HasIsCopula
NamedMatrix: TypeAlias = Mapping[Any, Any] | HasLabels
ForEachRisk: TypeAlias = ArrayLike | Series | Mapping[Any, float]
Columns: TypeAlias = Hashable | Iterable[Hashable]  # by their labels or positions
Levels: TypeAlias = Sequence[float] | NDArray[np.floating[Any]]
Law: TypeAlias = HasPpf | HasIcdf | Callable[[Any], Any] | ArrayLike | Series | HasProbabilities
NamedLaws: TypeAlias = Mapping[Any, Law] | Series | HasProbabilities
UnnamedLaws: TypeAlias = Sequence[Law] | Iterator[Law] | ValuesView[Law] | NDArray[Any]
Laws: TypeAlias = Frame | NamedLaws | UnnamedLaws
Seed: TypeAlias = (
    int
    | np.integer[Any]
    | Sequence[int]
    | NDArray[np.integer[Any]]
    | np.random.SeedSequence
    | np.random.BitGenerator
    | np.random.Generator
    | None
)

# Results whose kind only the values tell. They are Any, as a union would make each user narrow it.
ArrayOrFrame: TypeAlias = Any  # a DataFrame if the risks have names
ArrayOrSeries: TypeAlias = Any  # a Series for pandas users
Numbers: TypeAlias = Any  # shaped like the argument: a float, or an array

# Where an argument matches neither variable, as plain lists do, the result has the default type.
if TYPE_CHECKING:
    import pandas
    import typing_extensions  # type checkers bring it along; typing has defaults from Python 3.13

    PandasFrame: TypeAlias = pandas.DataFrame  # what a dict's names come back on
    # A sample that is reordered comes back as what it was. Two rare cases are typed so too, though
    # they come back as arrays: an xarray, and the plain lists in a dict.
    TableT = typing_extensions.TypeVar(
        "TableT", bound=NDArray[Any] | Frame | Series | Mapping[Any, Any], default=NDArray[Any]
    )
    # New figures come in the same kind of frame, or else as an array of floats.
    FrameT = typing_extensions.TypeVar("FrameT", bound=Frame | Floats, default=Floats)
    # The kind of table that a result holds.
    HeldT = typing_extensions.TypeVar("HeldT", covariant=True, default=Any)
else:
    PandasFrame = Frame
    TableT = TypeVar("TableT")
    FrameT = TypeVar("FrameT")
    HeldT = TypeVar("HeldT", covariant=True)
OnlyFrameT = TypeVar("OnlyFrameT", bound=Frame)
KeyT = TypeVar("KeyT")
