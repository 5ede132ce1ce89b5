"""Refusing what only leads to data: a path, an open file, or one of our results."""

import io
import os
from typing import ClassVar, TypeGuard

from .libraries import is_instance
from .types import HasCopula


class HoldsData:
    """A result that users may pass on whole, where they mean one of its fields."""

    _pass_instead: ClassVar[str]

    def _refusal(self, name: str) -> str:
        return (
            f"{name} must be data, and this is a whole {type(self).__name__}. "
            f"Pass {self._pass_instead}."
        )


def is_fit(value: object) -> TypeGuard[HasCopula]:
    """Tell a ``CopulaFit``, whose module stands above all that ask."""
    return is_instance(value, "numbadep.copulas.fits.result", "CopulaFit")


def refuse_non_data(value: object, name: str) -> None:
    if is_fit(value):
        raise TypeError(
            f"{name} is a CopulaFit, whose latent correlation holds only under its own copula, and "
            "so cannot serve here. To use it, call iman_conover(samples, fit) or "
            "JointDistribution(marginals, fit).rvs(n). Here you can pass the Pearson correlation "
            "of such a sample, or convert_correlation(fit, 'latent', 'spearman') as a Spearman one."
        )
    if isinstance(value, HoldsData):
        raise TypeError(value._refusal(name))
    suffix = os.path.splitext(value)[1] if isinstance(value, str) else ""
    if suffix.removeprefix(".").isalpha() or isinstance(value, os.PathLike | io.IOBase):
        raise TypeError(
            f"{name} must be data, not a file or its path. Read it first, as with "
            "pandas.read_csv(path), adding index_col=0 if its first column names the rows."
        )
