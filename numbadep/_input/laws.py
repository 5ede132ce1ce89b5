"""Other libraries' distributions: finding their methods, and telling when two are the same."""

import math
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
FROZEN_PARTS = {"args", "kwds", "dist"}
FROZEN_STATE = {*FROZEN_PARTS, "a", "b"}

# Estimates of a law, in SciPy and statsmodels, that can be called but give no quantiles.
ESTIMATES = {
    "ECDF": "a distribution function",
    "ECDFDiscrete": "a distribution function",
    "ECDFResult": "a distribution function",
    "EmpiricalDistributionFunction": "a distribution function",
    "gaussian_kde": "a density estimate",
    "KDEUnivariate": "a density estimate",
}
OTHER_METHODS = {"cdf", "ccdf", "sf", "pdf", "pmf", "logcdf", "logsf", "logpdf", "logpmf", "rvs"}
OTHER_METHODS |= {"computeCDF", "computeComplementaryCDF", "computePDF", "computeLogPDF"}
FAR_OUT = 1e30  # where a distribution function has reached 0 or 1, and a density 0


def _unknown_moment() -> float:
    return math.nan


class Methods(NamedTuple):
    """A distribution's methods, under SciPy's classic names."""

    ppf: LawMethod
    isf: LawMethod | None
    cdf: LawMethod | None
    sf: LawMethod | None
    pdf: LawMethod | None
    logpdf: LawMethod | None
    pmf: LawMethod | None
    mean: LawMethod
    std: LawMethod
    are_scipys: bool  # and so sure to describe one law


def _method(law: Any, *names: str) -> LawMethod | None:
    """Return the first of these attributes that can be called."""
    for name in names:
        attribute = getattr(law, name, None)
        if callable(attribute):
            return attribute
    return None


def _owner(method: LawMethod, default: Any) -> Any:
    return getattr(method, "__self__", default)


def _is_scipys(law: Any) -> bool:
    """Tell whether an object is SciPy's own, neither a subclass nor patched."""
    parts = [law, law.dist] if is_instance(law, *FROZEN) else [law]
    if not all(type(part).__module__.startswith("scipy.stats.") for part in parts):
        return False
    return "ppf" not in getattr(law, "__dict__", {})


class _Unchecked:
    """A quantile function of SciPy's own continuous law, by the hook that its subclasses define.

    SciPy checks the parameters on every call, which for a thousand points takes longer than the
    quantiles do. The values are the same.
    """

    def __init__(self, law: Any, name: str, parameters: tuple[Any, ...]) -> None:
        self.__self__ = law
        self._name = name
        self._shapes, self._loc, self._scale = parameters

    def __call__(self, probabilities: Any) -> Any:
        law = self.__self__
        is_a_vector = type(probabilities) is np.ndarray and probabilities.ndim == 1
        are_inside = is_a_vector and ((probabilities > 0) & (probabilities < 1)).all()
        if not (are_inside and probabilities.size):
            return getattr(law, self._name)(probabilities)
        shapes = (np.full(probabilities.size, shape) for shape in self._shapes)
        hook = getattr(law.dist, f"_{self._name}")
        return hook(probabilities, *shapes) * self._scale + self._loc


def _valid_parameters(law: Any) -> tuple[Any, ...] | None:
    """Return the shapes, loc and scale of a frozen law, if its hooks are sure to take them."""
    if not (is_instance(law, *FROZEN) and _is_scipys(law) and set(vars(law)) <= FROZEN_STATE):
        return None
    family = law.dist
    base = sys.modules["scipy.stats"].rv_continuous
    for name in ("ppf", "isf"):
        if getattr(type(family), name) is not getattr(base, name) or name in vars(family):
            return None
    try:
        shapes, loc, scale = family._parse_args(*law.args, **law.kwds)
        are_numbers = all(isinstance(x, int | float | np.float64) for x in (*shapes, loc, scale))
        is_valid = are_numbers and scale > 0 and family._argcheck(*map(np.asarray, shapes))
    except Exception:  # a later SciPy may have other hooks
        return None
    return (shapes, loc, scale) if is_valid else None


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

    def beside_ppf(*names: str) -> LawMethod | None:
        # A wrapper may change the quantiles, and pass all else on to the law that it wraps.
        method = _method(law, *names)
        if method is None:
            return None
        owner = _owner(method, law)
        return method if owner is law or owner is _owner(ppf, law) else None

    isf = beside_ppf("isf", "iccdf")
    parameters = _valid_parameters(law)
    return Methods(
        ppf=ppf if parameters is None else _Unchecked(law, "ppf", parameters),
        isf=isf if parameters is None else _Unchecked(law, "isf", parameters),
        cdf=beside_ppf("cdf"),
        sf=beside_ppf("sf", "ccdf"),
        pdf=beside_ppf("pdf"),
        logpdf=beside_ppf("logpdf"),
        pmf=beside_ppf("pmf"),
        mean=beside_ppf("mean") or _unknown_moment,
        std=beside_ppf("std", "standard_deviation") or _unknown_moment,
        are_scipys=_is_scipys(law),
    )


def listed_atoms(methods: Methods) -> tuple[Floats, Floats] | None:
    """Return the values and probabilities of ``rv_discrete(values=...)``, and else None."""
    law = _owner(methods.ppf, None)
    if isinstance(law, OpenTurnsLaw):
        return law.atoms()
    if not _is_scipys(law):
        return None
    family = law.dist if is_instance(law, *FROZEN) else law
    if not hasattr(family, "xk"):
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
    """Refuse a family without its parameters, a batch of laws, and a mere estimate."""
    is_family = is_instance(value, "scipy.stats", "rv_continuous", "rv_discrete")
    if isinstance(value, type) or (is_family and value.numargs):
        raise TypeError(f"{name} needs its parameters, as in scipy.stats.gamma(2).")
    has_quantiles = _method(value, "ppf") is not None
    for kind in type(_owner(value, value)).__mro__:
        if kind.__name__ in ESTIMATES and not has_quantiles:
            raise TypeError(
                f"{name} is {ESTIMATES[kind.__name__]}, which gives no quantiles. Pass the data "
                "that it was made from, or a large sample drawn from it."
            )
    if is_openturns(value) and value.getDimension() != 1:
        raise ValueError(f"{name} is a joint law. Pass its .getMarginal(j) for each risk.")
    if _count_support_ends(value) != 2:
        raise ValueError(f"{name} must have scalar parameters. Give one marginal for each risk.")


def _count_support_ends(law: Any) -> int:
    if _valid_parameters(law) is not None:
        return 2
    support = _method(law, "support")
    try:
        ends = None if support is None else support()
    except TypeError:  # a method of that name with another purpose
        ends = None
    return int(np.size(ends)) if isinstance(ends, tuple) and len(ends) == 2 else 2


def check_is_quantile_function(function: LawMethod, name: str) -> None:
    """Refuse a law's other methods, and a function that behaves like one of them."""
    if isinstance(function, MethodType) and function.__name__ in OTHER_METHODS:
        raise TypeError(
            f"{name} is a law's {function.__name__}, and must be its quantile function. Pass the "
            "distribution itself, as in scipy.stats.gamma(2)."
        )
    likeness = _likeness(function)
    if likeness is not None:
        raise TypeError(
            f"{name} must be a quantile function, from probabilities to values, but behaves like "
            f"{likeness}. Pass the distribution itself, as in scipy.stats.gamma(2), its ppf, or "
            "data. If f does give quantiles, pass lambda p: f(np.clip(p, 0, 1))."
        )


def _likeness(function: LawMethod) -> str | None:
    """Look at a function outside [0, 1], but only if inside it gives what may be probabilities."""

    def at(*points: float) -> Floats:
        try:
            return np.asarray(function(np.array(points)), dtype=float).reshape(len(points))
        except (TypeError, ValueError):  # perhaps written for one number at a time
            return np.array([function(point) for point in points], dtype=float)

    try:
        with np.errstate(all="ignore"):
            lower, upper = at(0.25, 0.75)
            if not 0 <= lower <= upper <= 1:
                return None
            at_one, highest = at(1.0, FAR_OUT)
            if at_one < highest == 1:
                return "a distribution function"
            is_density = at_one > highest == 0 and at(-FAR_OUT)[0] == 0
    except Exception:  # a quantile function may do anything there
        return None
    return "a density" if is_density else None


def identity(value: Any) -> Hashable:
    """Return a key that two marginals share only if they are surely the same law."""
    if isinstance(value, FunctionType):
        defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
        held = [value.__code__, value.__globals__, *defaults, *(value.__closure__ or ())]
        return tuple(map(id, held))
    if is_instance(value, *FROZEN) and _is_scipys(value):
        family: Any = value.dist
        built_in: object = getattr(sys.modules["scipy.stats"], str(family.name), None)
        if type(built_in) is type(family):
            settings = [_settings(value, FROZEN_PARTS), _settings(family, _machinery(built_in))]
            parameters = [*value.args, *value.kwds.values()]
            if None not in settings and all(map(_is_plain, parameters)):
                return *settings, *value.kwds, *parameters
    return id(value)


def _is_plain(value: object) -> bool:
    return value is None or isinstance(value, int | float | str | np.number)


def _machinery(family: object) -> set[str]:
    """Return the attributes that SciPy makes for every law of a family, from its settings."""
    return {name for name, value in vars(family).items() if not _is_plain(value)}


def _settings(part: object, ignored: set[str]) -> Hashable:
    """Return all the state of an object, such as a parameterization, or None unless it is plain."""
    state = {name: value for name, value in vars(part).items() if name not in ignored}
    if not all(map(_is_plain, state.values())):
        return None
    return tuple((name, str(value)) for name, value in sorted(state.items()))  # NaN equals no NaN
