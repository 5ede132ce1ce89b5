"""From what users give as marginals to our own classes. Nothing else asks what they gave."""

import functools
from collections.abc import Hashable
from typing import Any

import numpy as np

from .._arrays import Floats
from .._input import laws
from .._input.labels import Labels
from .._input.libraries import is_list, is_number, is_ordered_collection
from .._input.non_data import refuse_non_data
from .._input.options import as_number
from .._input.readers import as_container, as_named_list, has_named_rows, table_in
from .._input.table import Use
from .._runtime.columns import sort_columns
from ..weighted import Scenarios, Weighted, as_scenarios
from .base import Marginal, OwnLaw
from .continuous import Continuous, Curve, Functions, Hooked, evaluate
from .discrete import (
    Atoms,
    Counts,
    Discrete,
    Empirical,
    GivenRows,
    Moments,
    WeightedData,
    list_counts,
)
from .risks import Marginals
from .tails.precision import FAILURES

# Where a stranger's other functions are checked against its ppf. The complements are exact.
PROBES = np.array([2.0**-20, 2.0**-10, 0.046875, 0.31640625])
AGREEMENT = 1e-6
MAX_REPEATED = 2**22  # values; so many rows are as good as their law, which takes less room


def as_marginal(value: Any, name: str, keeps_rows: bool = False) -> Marginal:
    """Convert a distribution, a quantile function, or a vector of data that may be weighted."""
    if not isinstance(value, Weighted):
        marginal = _of_law(value, name)
        if marginal is not None:
            marginal.source = value
            return marginal
        what = type(value).__name__
        value = as_container(value, name)
        shape = value.shape
        if len(shape) != 1:
            raise TypeError(
                f"{name} must be a SciPy distribution, a quantile function or a 1-D array of data; "
                f"got {f'the shape {shape}' if shape else what}."
            )
    scenarios = as_scenarios(value, name, Use.VALUES, vector=True)
    if scenarios.table.d != 1:
        raise TypeError(
            f"{name} must be one risk, and this Weighted has {scenarios.table.d} columns."
        )
    (marginal,) = _of_columns(scenarios, [name], keeps_rows)
    return marginal


def _of_law(value: Any, name: str) -> Marginal | None:
    """Return None for what may be data."""
    hooks = laws.hooks_of(value)
    if hooks is not None:
        return Hooked(name, hooks)
    refuse_non_data(value, name)
    laws.refuse_unless_one_law(value, name)
    if isinstance(value, OwnLaw):
        return value._as_marginal(name)
    methods = laws.methods_of(value)
    if methods is not None:
        return _of_distribution(methods, name)
    if not callable(value):
        return None
    laws.check_is_quantile_function(value, functools.partial(evaluate, value, name=name), name)
    return Continuous(name, Functions(value))


def _of_columns(scenarios: Scenarios, names: list[str], keeps_rows: bool) -> list[Marginal]:
    """Return the law of each column. Whole weights become repeated rows, if those are few."""
    columns = scenarios.table.columns
    row_weights = scenarios.row_weights
    if (
        row_weights is not None
        and row_weights.are_counts
        and row_weights.draws.sum() * len(names) <= MAX_REPEATED
    ):
        columns = np.repeat(columns, row_weights.draws.astype(np.int64), axis=1)
        row_weights = None
    given = columns.copy() if keeps_rows else None
    if row_weights is None:
        sort_columns(columns)
    marginals: list[Marginal] = []
    for j, (name, column) in enumerate(zip(names, columns, strict=True)):
        data: Discrete
        if row_weights is None:
            data = Empirical(name, column)
        else:
            atoms = Atoms.of_weighted(column, row_weights.probabilities)
            data = WeightedData(name, atoms, row_weights.rounding)
        if given is not None:
            data.rows = GivenRows(given[j], row_weights and row_weights.probabilities)
        marginals.append(data)
    return marginals


def as_marginals(
    values: Any, name: str = "marginals", use: Use = Use.VALUES, keeps_rows: bool = False
) -> Marginals:
    """Convert a sequence or dict of marginals, or an ``(n, d)`` sample that may be weighted.

    With ``keeps_rows``, data remember the order that they came in.
    """
    if isinstance(values, Weighted):
        return _of_sample(values, name, use, keeps_rows)
    refuse_non_data(values, name)
    table = table_in(values, name)
    if table is not None or _are_records(values):
        return _of_sample(table or values, name, use, keeps_rows)
    if not is_ordered_collection(values):
        raise TypeError(
            f"{name} must be a sequence or dict of marginals, or an (n, d) sample; got "
            f"{type(values).__name__}. For d alike risks, write [marginal] * d."
        )
    labels, items = as_named_list(values, name)
    if not items:
        raise ValueError(f"{name} is empty.")
    if labels.names is None and _look_like_rows(items):
        raise ValueError(
            f"{name} could be the rows of a sample, or one list of data for each risk. Pass "
            "np.array(rows) for the first, or a list of 1-D arrays for the second."
        )
    may_be_constant = not all(is_number(item) for item in items)  # else a slip
    entries: dict[Hashable, int] = {}
    distinct: list[Marginal] = []
    keys = laws.identities(items)
    for j, key in enumerate(keys):
        if key not in entries:
            entries[key] = len(distinct)
            own_name = f"{name}[{labels.of(j)}]"
            if may_be_constant and is_number(items[j]):
                distinct.append(constant(items[j], own_name))
            else:
                distinct.append(as_marginal(items[j], own_name, keeps_rows))
    return Marginals(distinct, [entries[key] for key in keys], labels)


def constant(value: Any, name: str) -> Marginal:
    number = as_number(value, name, -np.inf)
    marginal = Discrete(name, Atoms(np.array([number]), np.ones(1)))
    marginal.source = number
    return marginal


def _of_sample(values: Any, name: str, use: Use, keeps_rows: bool) -> Marginals:
    scenarios = as_scenarios(values, name, use)
    labels = scenarios.table.labels
    index = list(range(scenarios.table.d))
    names = [f"{name}[{labels.of(j)}]" for j in index]
    return Marginals(_of_columns(scenarios, names, keeps_rows), index, labels)


def stored_risks(risks: Marginals) -> dict[str, Any]:
    """Return the marginals as a pickle may hold them."""
    sources = [(marginal.name, marginal.source) for marginal in risks.distinct]
    return {"sources": sources, "index": risks.index, "labels": risks.labels.stored()}


def restored_risks(stored: dict[str, Any]) -> Marginals:
    distinct = [restored_marginal(source, name) for name, source in stored["sources"]]
    return Marginals(distinct, stored["index"], Labels(**stored["labels"]))


def restored_marginal(source: Any, name: str) -> Marginal:
    """Do as ``as_marginal``, but take a bare function as it is: it was accepted when stored."""
    if is_number(source):
        return constant(source, name)
    is_bare = callable(source) and laws.methods_of(source) is None
    if not is_bare:
        return as_marginal(source, name)
    marginal = Continuous(name, Functions(source))
    marginal.source = source
    return marginal


def _are_records(values: Any) -> bool:
    """Tell whether a list holds many rows that name their entries, rather than a few risks."""
    return has_named_rows(values) and not laws.is_law(values[0]) and len(values) > len(values[0])


def _look_like_rows(items: list[Any]) -> bool:
    """Tell whether plain lists are of one length, and more in number than that length."""
    if any(laws.is_law(item) or not is_list(item) for item in items):
        return False
    lengths = {len(item) for item in items}
    return len(lengths) == 1 and 0 < min(lengths) < len({id(item) for item in items})


def _of_distribution(methods: laws.Methods, name: str) -> Marginal:
    (median,) = evaluate(methods.ppf, np.array([0.5]), name)  # this refuses a batch of laws
    listed = laws.listed_atoms(methods)
    if listed is not None:
        return Discrete(name, Atoms(*listed))
    if not methods.are_scipys:
        methods = _those_that_agree(methods, name)
    smooth = Continuous(name, Functions(methods.ppf, methods.isf))
    tails = {1: methods.sf, -1: methods.cdf}
    methods, shift = laws.unshifted(methods)
    if methods.pmf is not None and methods.cdf is not None:
        # SciPy's new-style laws all have both: a discrete one's density is infinite at its atoms.
        has_density = methods.pdf is not None and methods.pdf(median) < np.inf
        middle = np.round(median - shift) if shift else median
        if not has_density and methods.pmf(middle) > 0:
            atoms = list_counts(methods.pmf, methods.cdf, middle)
            if atoms is None:
                return smooth
            atoms = atoms._replace(values=atoms.values + shift)
            return Counts(name, atoms, smooth, Moments(methods.mean, methods.std), tails)
    if methods.pdf is None or methods.cdf is None or methods.sf is None:
        return smooth
    logpdf = methods.logpdf or functools.partial(_log_of, methods.pdf)
    functions = Functions(methods.ppf, methods.isf, methods.cdf, methods.sf, logpdf)
    return Continuous(name, functions, is_atomless=methods.are_scipys)


def _log_of(function: Curve, points: Floats) -> Floats:
    return np.log(function(points))


def _those_that_agree(methods: laws.Methods, name: str) -> laws.Methods:
    """Keep only the functions that describe the same law as ``ppf``, which is what defines it."""
    below = np.concatenate([PROBES, 1 - PROBES[::-1]])
    values = evaluate(methods.ppf, below, name)

    def at(function: Curve | None, points: Floats) -> Floats:
        try:
            return points * np.nan if function is None else evaluate(function, points, name)
        except (*FAILURES, ValueError):
            return points * np.nan

    with np.errstate(all="ignore"):
        inner_spread = np.ptp(values[PROBES.size - 1 : PROBES.size + 1])
        size = np.abs(values) + inner_spread
        at_most = at(methods.cdf, values)
        short_of = at_most - at(methods.pmf, values)
        isf_agrees = np.abs(at(methods.isf, 1 - below) - values) <= AGREEMENT * size
        sf_agrees = np.abs(at_most + at(methods.sf, values) - 1) <= AGREEMENT
        has_no_atoms = np.abs(at_most - below) <= AGREEMENT
        pmf_agrees = (short_of - AGREEMENT <= below) & (below <= at_most + AGREEMENT)
    return methods._replace(
        isf=methods.isf if isf_agrees.all() else None,
        sf=methods.sf if sf_agrees.all() else None,
        pdf=methods.pdf if has_no_atoms.all() else None,
        pmf=methods.pmf if pmf_agrees.all() else None,
    )
