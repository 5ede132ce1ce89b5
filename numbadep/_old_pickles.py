"""All that exists only so that the pickles of earlier releases still open.

Formats 1 and 2 name each class by the module that it was in, and hold private classes too. Format 3
does neither, but lacks some later fields. Importing the package imports this module, so it must
stay light: it looks up the package's classes only when a pickle is opened.
"""

from __future__ import annotations

import importlib
import math
import os
import pickle
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import IO, Any

import numpy as np

PACKAGE, _, _ = __name__.rpartition(".")
State = dict[str, Any]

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
# In telling what a stored bound was of:
SAME_TOTAL = 1e-9  # relative
SAME_CHANCE = 1e-3
CHANCE_ROUNDING = 1e-14
INSIDE = 1e-6  # the share of the tail by which a level keeps clear of its rounding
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


def _ours(module: str = "") -> Any:
    return importlib.import_module(f"{PACKAGE}.{module}".rstrip("."))


def _class_called(name: str) -> object:
    package = _ours()
    if name in package.__all__:
        return getattr(package, name)
    if name in ("Marginal", "Empirical", "FarTail", "Marginals", "Vector"):
        return Fields
    if name == "NotSquare":
        return ValueError
    raise AttributeError(name)


sys.meta_path.insert(0, _GoneModules())


def _source_of(marginal: Any) -> Any:
    """Return what a user might have given for a marginal that was stored whole."""
    fields = vars(marginal)
    if "values" in fields:
        return fields["values"]
    if "source" in fields:  # format 1, which has None for a bare function
        return fields["_ppf"] if fields["source"] is None else fields["source"]
    if "_whole_law" in fields:
        return _source_of(fields["_whole_law"])
    if "_atoms" in fields:
        return _ours().Weighted(fields["_atoms"].values, fields["_atoms"].masses)
    functions = fields["_functions"]
    if not any(functions[1:]):
        return functions.ppf
    owners = {id(getattr(each, "__self__", each)) for each in functions if each is not None}
    return functions.ppf.__self__ if len(owners) == 1 else SimpleNamespace(**functions._asdict())


def _labels(old: Any) -> State:
    """Format 2 holds the labels themselves, and format 1 only the names."""
    if isinstance(old, dict):
        return old
    return old.stored() if hasattr(old, "stored") else {"names": old, "library": "pandas"}


def _vector(old: Any) -> State | None:
    if old is None or isinstance(old, dict):
        return old
    return vars(old) | {"labels": _labels(old.labels)}


def _norta(state: State) -> State:
    risks = state["_risks"]
    if not isinstance(risks, dict):
        sources = [(each.name, _source_of(each)) for each in risks.distinct]
        risks = {"sources": sources, "index": risks.index, "labels": _labels(risks.labels)}
    return {"_copula": _ours().Gaussian(), "_condition": ()} | state | {"_risks": risks}


def _allocation(state: State) -> State:
    """The errors that were not worked out then are NaN."""
    labels = _labels(state["_labels"])
    unknown = np.full(len(state["contributions"]), np.nan)
    if "standard_errors" not in state:
        state["standard_errors"] = _ours("_input.labels").Labels(**labels).on_vector(unknown)
    tree = [(*line, math.nan)[:5] for line in state.get("_tree", ())]
    return {"_scenario": None} | state | {"_labels": labels, "_tree": tree}


def _bound(state: State) -> State:
    """``matrix`` was once a free bound's tail. Without a coupling, that is all that there is."""
    state = {"_pooled": None, "_whole": None, "_constraints": None} | state
    if "tail_matrix" not in state and state["matrix"] is not None:
        totals = np.asarray(state["matrix"]).sum(axis=1)
        state["_whole"] = _whole_sample(totals, state["value"], state["_pooled"])
        if state["_whole"] is not None:
            state["tail_matrix"] = state.pop("matrix")
    return state


def _whole_sample(totals: Any, value: float, pooled: State | None) -> Any:
    """Tell from its rows what a bound was of. Return None if they are no tail.

    The tail of a VaR has that VaR at one end. That of an exceedance has its probability.
    """
    plan = _ours("bounds.results.whole_sample").plan_sample
    is_worst, is_best = np.isclose([totals.min(), totals.max()], value, rtol=SAME_TOTAL, atol=0)
    if pooled is None:
        return (0, None) if is_worst or is_best else None
    all_totals = pooled["columns"].sum(axis=0)
    rounding = SAME_TOTAL * np.abs(totals).max()
    below = float(pooled["probabilities"][all_totals < totals.min() - rounding].sum())
    above = float(pooled["probabilities"][all_totals > totals.max() + rounding].sum())
    n, d = totals.size, len(pooled["columns"])
    if is_worst and below > 0:
        return plan(n, 1 - below, below + CHANCE_ROUNDING, d)
    if is_best and above > 0:
        return plan(n, 1 - above, 1 - above * (1 + INSIDE), d)
    for rest, chance in ((below, 1 - below), (above, above)):
        if rest > 0 and math.isclose(chance, value, rel_tol=SAME_CHANCE):
            return plan(n, 1 - rest, None, d)
    return None


def _sum_fit(state: State) -> State:
    """Only its ``reason`` once told that a fit was as near as its rows allow."""
    is_as_near = state["indistinguishable"] or "too coarse a grid" in state["reason"]
    return {"converged": is_as_near} | state


def _copula_fit(state: State) -> State:
    later = {"corr_standard_error": None, "is_censored": False}
    return later | state | {"copula": state["copula"] or _ours().Gaussian()}


def _adding(**fields: Any) -> Callable[[State], State]:
    return lambda state: fields | state


# For each class whose state has changed, what turns any earlier one into today's.
MIGRATIONS: dict[str, Callable[[State], State]] = {
    "Allocation": _allocation,
    "Bound": _bound,
    "ConditionalMarginal": _adding(_cause=None),
    "CopulaFit": _copula_fit,
    "Laplace": lambda state: state | {"_skew": _vector(state.get("_skew"))},
    "MatchResult": _adding(drift=math.nan),
    "Norta": _norta,
    "Sensitivity": _adding(common_slopes={}, common_standard_errors={}),
    "Solvency2": lambda state: vars(_ours().solvency2) | state,
    "StudentT": lambda state: state | {"_df": _vector(state.get("_df"))},
    "SumFit": _sum_fit,
    "Weighted": _adding(
        _are_counts=None, _rounding=0.0, _are_ratios=False, _knows_body=True, _replicas=None
    ),
}


def migrating(cls: Any) -> Any:
    """Have a class bring a stored state up to date before it restores that."""
    migrate = MIGRATIONS[cls.__name__]
    restore = getattr(cls, "__setstate__", lambda self, state: self.__dict__.update(state))
    cls.__setstate__ = lambda self, state: restore(self, migrate(state))
    return cls


def _spline_class() -> type:
    """Return a ``CubicSpline`` that is rebuilt from its coefficients, whichever SciPy stored it."""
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
