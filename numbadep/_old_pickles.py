"""All that exists only so that the pickles of formats 1 and 2 still open.

Those name each class by the module that it was in, and hold private classes too. Format 3, which
is today's, does neither. Importing the package imports this module, so it must stay light.
"""

from __future__ import annotations

import importlib
import os
import pickle
import sys
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import IO, Any

from ._storage import PACKAGE

# The modules that old pickles name, and that are gone.
GONE = {
    "_input.square",
    "_support",
    "_support.errors",
    "_support.table",
    "correlation.copulas",
    "correlation.copulas.archimedean",
    "correlation.copulas.base",
    "correlation.copulas.families",
    "correlation.copulas.mixtures",
    "correlation.fitting",
    "marginals.far_tail",
    "marginals.marginal",
    "risk.bound",
    "risk.bounds",
    "risk.bounds.result",
    "sampling",
    "sampling.convergence",
    "sampling.matching",
    "sampling.norta",
}
SPLINE = ("scipy.interpolate._cubic", "CubicSpline")
SPLINES_ASARRAY = ("scipy._lib.array_api_compat.numpy._aliases", "asarray")


class Fields:
    """Stands in for a private class that is gone. It only holds what was stored."""

    _order_statistic = None  # the pickle of a marginal of data looks up a method of this name


class _GoneModules:
    """Serves the modules that are gone. It comes first, as an upgrade may leave their folders."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        package, _, module = name.partition(".")
        if package != PACKAGE or module not in GONE:
            return None
        return ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _class_called


def _class_called(name: str) -> object:
    package = importlib.import_module(PACKAGE)
    if name in package.__all__:
        return getattr(package, name)
    if name in ("Marginal", "Empirical", "FarTail", "Marginals", "Vector"):
        return Fields
    if name == "NotSquare":
        return ValueError
    raise AttributeError(name)


sys.meta_path.insert(0, _GoneModules())


def source_of(marginal: Any) -> Any:
    """Return what a user might have given for a marginal that was stored whole."""
    fields = vars(marginal)
    if "values" in fields:
        return fields["values"]
    if "source" in fields:  # format 1, which has None for a bare function
        return fields["_ppf"] if fields["source"] is None else fields["source"]
    if "_whole_law" in fields:
        return source_of(fields["_whole_law"])
    if "_atoms" in fields:
        weighted = importlib.import_module(PACKAGE).Weighted
        return weighted(fields["_atoms"].values, fields["_atoms"].masses)
    functions = fields["_functions"]
    if not any(functions[1:]):
        return functions.ppf
    owners = {id(getattr(each, "__self__", each)) for each in functions if each is not None}
    return functions.ppf.__self__ if len(owners) == 1 else SimpleNamespace(**functions._asdict())


def _spline_class() -> type:
    """Return a ``CubicSpline`` that is rebuilt from its coefficients, whichever SciPy stored it."""
    import numpy as np
    from scipy.interpolate import CubicSpline, PPoly

    class Rebuilt(CubicSpline):  # type: ignore[misc]
        __slots__ = ()

        def __setstate__(self, state: Any) -> None:
            self.__class__ = CubicSpline
            if not isinstance(state, tuple):  # as SciPy stores it from 1.18 on
                self.__setstate__(state)
                return
            slots = {name.lstrip("_"): value for name, value in state[1].items()}
            axis = slots["axis"]
            coefficients = np.moveaxis(slots["c"], (0, 1), (axis, axis + 1))
            PPoly.__init__(self, coefficients, slots["x"], slots["extrapolate"], axis)

    return Rebuilt


class _Unpickler(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == SPLINE:
            return _spline_class()
        if (module, name) == SPLINES_ASARRAY:
            module = "numpy"
        return super().find_class(module, name)


def load_pickle(file: str | os.PathLike[str] | IO[bytes]) -> Any:
    """Do as ``pickle.load``, and open what release 0.1.0 stored on SciPy 1.18 and later too.

    A ``Norta`` or an ``Elliptical`` of that release may hold a spline that those cannot load. Store
    the result again, and ``pickle`` alone will open it. Like any pickle, the file can run code, so
    open only those that you trust.

    Parameters
    ----------
    file : path or file
        The pickle. A file must be open for reading bytes.

    See Also
    --------
    Norta, Elliptical

    Examples
    --------
    >>> import io, pickle, numbadep as nd
    >>> nd.load_pickle(io.BytesIO(pickle.dumps(nd.StudentT(4))))
    StudentT(df=4.0)
    """
    if isinstance(file, str | os.PathLike):
        with Path(file).open("rb") as opened:
            return _Unpickler(opened).load()
    return _Unpickler(file).load()
