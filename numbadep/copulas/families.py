"""The boundary for copulas, and the list of the families that a fit tries."""

from collections.abc import Callable
from typing import Literal, NamedTuple, TypeAlias

from .._input.non_data import is_fit
from .._input.outside_copulas import is_outside
from .base import Copula
from .clayton import Clayton
from .frank import Frank
from .gaussian import GAUSSIAN
from .gumbel import Gumbel
from .outside import Outside
from .student import StudentT


class Family(NamedTuple):
    """A copula whose correlation is to be fitted."""

    copula: Copula
    is_equal: bool = False  # whether to fit one number, though it could take a matrix
    with_df: Callable[[float], Copula] | None = None  # if set, ``copula`` is only their limit
    is_independence: bool = False  # so that there is nothing to fit

    @property
    def is_one_number(self) -> bool:
        return self.is_equal or self.is_independence or self.copula._has_one_parameter


FamilyName: TypeAlias = Literal[
    "gaussian",
    "t",
    "equal_gaussian",
    "equal_t",
    "gumbel",
    "clayton",
    "frank",
    "flipped_gumbel",
    "flipped_clayton",
    "independence",
]
FAMILIES = {
    "gaussian": Family(GAUSSIAN),
    "t": Family(GAUSSIAN, with_df=StudentT),
    "equal_gaussian": Family(GAUSSIAN, is_equal=True),
    "equal_t": Family(GAUSSIAN, is_equal=True, with_df=StudentT),
    "gumbel": Family(Gumbel()),
    "clayton": Family(Clayton()),
    "frank": Family(Frank()),
    "flipped_gumbel": Family(Gumbel(flip=True)),
    "flipped_clayton": Family(Clayton(flip=True)),
    "independence": Family(GAUSSIAN, is_independence=True),
}


def is_left_out(copula: object) -> bool:
    """Tell whether the user named no copula. Another library's may have no truth value."""
    return copula is None


def as_copula(copula: object) -> Copula:
    if copula is None:
        return GAUSSIAN
    if isinstance(copula, Copula):
        return copula
    if is_outside(copula):
        return Outside(copula)
    if is_fit(copula):
        raise TypeError("copula is a whole CopulaFit. Pass that as corr, or its .copula here.")
    raise TypeError(
        "copula must be None (Gaussian), StudentT(df), Laplace(skew), Elliptical(radius), "
        f"Gumbel(), Clayton(), Frank(), or a copula of pyvinecopulib or OpenTURNS; got {copula!r}."
    )
