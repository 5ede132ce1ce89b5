"""Other libraries' distributions: finding their methods, and telling when two are the same."""

import contextlib
import sys
from collections.abc import Callable, Hashable, Mapping
from types import FunctionType, MethodType
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Floats
from .arrays import as_written
from .libraries import is_instance
from .openturns import OpenTurnsLaw, is_openturns

LawMethod = Callable[..., Any]
FROZEN = ("scipy.stats._distn_infrastructure", "rv_frozen")
FROZEN_STATE = {"args", "kwds", "dist", "a", "b"}
NEWER_NAMES = {"isf": "iccdf", "sf": "ccdf", "std": "standard_deviation"}

# Estimates of a law, in SciPy and statsmodels, that can be called but give no quantiles.
ESTIMATES = {"ECDF", "ECDFDiscrete", "ECDFResult", "EmpiricalDistributionFunction"}
ESTIMATES |= {"gaussian_kde", "KDEUnivariate"}
OTHER_METHODS = {"cdf", "ccdf", "sf", "pdf", "pmf", "logcdf", "logsf", "logpdf", "logpmf", "rvs"}
OTHER_METHODS |= {"computeCDF", "computeComplementaryCDF", "computePDF", "computeLogPDF"}
PLAIN = (type(None), int, float, str, np.number)
FAR_OUT = 1e30  # where a distribution function has reached 0 or 1, and a density 0


def _unknown_moment() -> float:
    return np.nan


class Methods(NamedTuple):
    """A distribution's methods, under SciPy's classic names."""

    ppf: LawMethod
    are_scipys: bool  # and so sure to describe one law
    isf: LawMethod | None = None
    cdf: LawMethod | None = None
    sf: LawMethod | None = None
    pdf: LawMethod | None = None
    logpdf: LawMethod | None = None
    pmf: LawMethod | None = None
    mean: LawMethod = _unknown_moment
    std: LawMethod = _unknown_moment


def _method(law: Any, *names: str) -> LawMethod | None:
    """Return the first of these attributes that can be called."""
    for name in names:
        attribute = getattr(law, name, None)
        if callable(attribute):
            return attribute
    return None


def _owner(method: object, default: Any) -> Any:
    return getattr(method, "__self__", default)


def _is_from_scipy(value: Any) -> bool:
    return type(value).__module__.startswith("scipy.stats.")


def _is_scipys(law: Any) -> bool:
    """Tell whether an object is SciPy's own, neither a subclass nor patched."""
    family = law.dist if is_instance(law, *FROZEN) else law
    return (
        _is_from_scipy(law) and _is_from_scipy(family) and "ppf" not in getattr(law, "__dict__", ())
    )


def _is_as_frozen(law: Any) -> bool:
    is_whole = is_instance(law, *FROZEN) and vars(law).keys() <= FROZEN_STATE
    return is_whole and _is_from_scipy(law) and _is_from_scipy(law.dist)


class Hooks(NamedTuple):
    """One of SciPy's own continuous laws, asked through the methods that its subclasses define.

    The public ones give the same, but check the parameters on every call. With that, a draw of
    1,000 rows takes twice as long, and the set-up of a ``Norta`` too.
    """

    law: Any
    shapes: tuple[float, ...]
    loc: float
    scale: float

    def inside(self, name: str, probabilities: Floats) -> Floats:
        """Return ``ppf`` or ``isf`` at a vector of probabilities, none of which is 0 or 1."""
        return self._ask(name, probabilities) * self.scale + self.loc

    def anywhere(self, name: str, probabilities: Floats) -> Floats:
        if 0 < probabilities.min() <= probabilities.max() < 1:
            return self.inside(name, probabilities)
        return getattr(self.law, name)(probabilities)

    def probability(self, name: str, values: Floats) -> Floats:
        """Return ``cdf`` or ``sf`` at a vector of values."""
        standard = (values - self.loc) / self.scale
        if self.law.a < standard.min() <= standard.max() < self.law.b:
            return self._ask(name, standard)
        return getattr(self.law, name)(values)

    def _ask(self, name: str, points: Floats) -> Floats:
        arrays = [np.full(points.size, shape) for shape in self.shapes]
        return getattr(self.law.dist, f"_{name}")(points, *arrays)


def hooks_of(law: Any) -> Hooks | None:
    """Return those of a frozen law, if they are sure to take its parameters."""
    if not _is_as_frozen(law):
        return None
    family = law.dist
    base = sys.modules["scipy.stats"].rv_continuous
    for name in ("ppf", "isf", "cdf", "sf"):
        if getattr(type(family), name) is not getattr(base, name) or name in vars(family):
            return None
    try:
        shapes, loc, scale = family._parse_args(*law.args, **law.kwds)
        are_numbers = all(isinstance(x, int | float) for x in (*shapes, loc, scale))
        is_valid = are_numbers and scale > 0 and family._argcheck(*map(np.asarray, shapes))
    except Exception:  # a later SciPy may have other hooks
        return None
    return Hooks(law, shapes, loc, scale) if is_valid else None


def is_law(value: Any) -> bool:
    return callable(value) or _method(value, "ppf", "icdf") is not None or is_openturns(value)


def refuse_laws(values: Any, name: str) -> None:
    """Refuse distributions where a sample is due. A list's first item tells."""
    items = list(values.values()) if isinstance(values, Mapping) else values
    if isinstance(items, list | tuple) and items and is_law(items[0]):
        raise TypeError(
            f"{name} holds several laws, whose total depends on their dependence. Draw a sample "
            "with sample_copula, or see worst_var for what any dependence can give."
        )
    if is_law(values):
        raise TypeError(f"{name} must be a sample, not a law. discretize([law], n) makes one.")


def methods_of(law: Any) -> Methods | None:
    """Return the methods of anything that has quantiles, and else None."""
    if is_openturns(law):
        law = OpenTurnsLaw(law)
    ppf = _method(law, "ppf", "icdf")
    if ppf is None:
        return None
    found: dict[str, Any] = {"ppf": ppf}
    for name in Methods._field_defaults:
        method = _method(law, name, NEWER_NAMES.get(name, name))
        # A wrapper may change the quantiles, and pass all else on to the law that it wraps.
        owner = _owner(method, law)
        if method is not None and (owner is law or owner is _owner(ppf, law)):
            found[name] = method
    return Methods(**found, are_scipys=_is_scipys(law))


def listed_atoms(methods: Methods) -> tuple[Floats, Floats] | None:
    """Return the values and probabilities of ``rv_discrete(values=...)``, and else None."""
    law = _owner(methods.ppf, None)
    if isinstance(law, OpenTurnsLaw):
        return law.atoms()
    family = law.dist if is_instance(law, *FROZEN) else law
    if not (hasattr(family, "xk") and _is_scipys(law)):
        return None
    lowest, _ = law.support()
    shift = lowest - family.xk[0]
    return family.xk + shift, as_written(family.pk)


def unshifted(methods: Methods) -> tuple[Methods, float]:
    """Part a SciPy count from its ``loc``, with which ``pmf`` misses atoms: 4.1 - 0.1 is not 4."""
    law = _owner(methods.ppf, None)
    if not (is_instance(law, *FROZEN) and is_instance(law.dist, "scipy.stats", "rv_discrete")):
        return methods, 0.0
    count = law.dist.numargs
    options = dict(law.kwds)
    shift = law.args[count] if len(law.args) > count else options.pop("loc", 0)
    if float(shift).is_integer():
        return methods, 0.0
    plain = law.dist(*law.args[:count], **options)
    return methods._replace(pmf=plain.pmf, cdf=plain.cdf), float(shift)


def refuse_unless_one_law(value: Any, name: str) -> None:
    """Refuse a family without its parameters, a joint law, and a mere estimate."""
    is_family = is_instance(value, "scipy.stats", "rv_continuous", "rv_discrete")
    if isinstance(value, type) or (is_family and value.numargs):
        raise TypeError(f"{name} needs its parameters, as in scipy.stats.gamma(2).")
    kinds = {kind.__name__ for kind in type(_owner(value, value)).__mro__}
    if kinds & ESTIMATES and _method(value, "ppf") is None:
        raise TypeError(
            f"{name} is a distribution function or a density estimate, and gives no quantiles. "
            "Pass the data that it was made from, or a large sample drawn from it."
        )
    if is_openturns(value) and value.getDimension() != 1:
        raise ValueError(f"{name} is a joint law. Pass its .getMarginal(j) for each risk.")


def check_is_quantile_function(function: LawMethod, at: LawMethod, name: str) -> None:
    """Refuse a law's other methods, and a function that behaves like one. ``at`` evaluates it."""
    is_another = isinstance(function, MethodType) and function.__name__ in OTHER_METHODS
    likeness = f"a law's {function.__name__}" if is_another else _likeness(at)
    if likeness is not None:
        raise TypeError(
            f"{name} must be a quantile function, from probabilities to values, but behaves like "
            f"{likeness}. Pass the distribution itself, as in scipy.stats.gamma(2), its ppf, or "
            "data. If f does give quantiles, pass lambda p: f(np.clip(p, 0, 1))."
        )


def _likeness(at: LawMethod) -> str | None:
    """Look at a function outside [0, 1], but only if inside it gives what may be probabilities."""
    with contextlib.suppress(Exception):  # a quantile function may do anything there
        lower, upper = at(np.array([0.25, 0.75]))
        if 0 <= lower <= upper <= 1:
            at_one, highest = at(np.array([1.0, FAR_OUT]))
            if at_one < highest == 1:
                return "a distribution function"
            if at_one > highest == 0 and at(np.array([-FAR_OUT]))[0] == 0:
                return "a density"
    return None


def identities(values: list[Any]) -> list[Hashable]:
    """Return keys that two marginals share only if they are surely the same law."""
    distinct = {id(value): value for value in values}
    keys = {place: _outline(value) for place, value in distinct.items()}
    if len(set(keys.values())) < len(keys):  # only then are the settings worth their time
        keys = {place: (keys[place], _settings(value)) for place, value in distinct.items()}
    return [keys[id(value)] for value in values]


def _outline(value: Any) -> Hashable:
    if isinstance(value, FunctionType):
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        held = [value.__code__, value.__globals__, *defaults, *(value.__closure__ or ())]
        return tuple(map(id, held))
    if not _is_as_frozen(value):
        return id(value)
    parameters = [*value.args, *value.kwds.values()]
    are_plain = all(isinstance(each, PLAIN) for each in parameters)
    return (id(type(value.dist)), *value.kwds, *parameters) if are_plain else id(value)


def _settings(value: Any) -> Hashable:
    """A family may have some, such as a parameterization. SciPy makes all else from those."""
    if not _is_as_frozen(value):
        return None
    family = value.dist
    built_in = getattr(sys.modules["scipy.stats"], str(family.name), None)
    if type(built_in) is not type(family):
        return id(value)
    made = {name for name, each in vars(built_in).items() if not isinstance(each, PLAIN)}
    settings = {name: each for name, each in vars(family).items() if name not in made}
    if not all(isinstance(each, PLAIN) for each in settings.values()):
        return id(value)
    return *settings, *map(str, settings.values())  # as text, since NaN equals no NaN
