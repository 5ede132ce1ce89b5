"""Giving an existing sample a dependence, by reordering it.

Each column's values must stay as they are, so only their order is free. Iman and Conover (1982)
build a *reference* sample that has the wanted correlation, and give each column the ranks of the
same column of that. We follow the account in Mildenhall (2006). ``reference.py`` builds it.
"""

from __future__ import annotations

from typing import Any, Literal, TypeAlias, cast, get_args

import numpy as np

from .._arrays import Floats
from .._errors import warn
from .._input.chosen_columns import find_columns
from .._input.labels import Labels
from .._input.options import CopulaKindOrTheta, check_choice
from .._input.stack import is_stack
from .._input.table import Use, as_table
from .._input.types import (
    Columns,
    Dependence,
    Law,
    Lists,
    OutsideCopula,
    Sample,
    Seed,
    TableT,
)
from .._runtime.columns import columns_may_tie, orders_at_random, scatter_columns, sorted_copy
from .._runtime.progress import shows_progress
from ..copulas.base import Copula, Task
from ..copulas.convert import check_kind, read_dependence
from ..copulas.families import is_left_out
from ..latent.solve import TiedRisks, find_latent
from ..marginals.ties import NO_TIES, Ties, ties_of_columns
from .fixed_columns import reference_round_fixed, with_one_in_place
from .reference import ScoreName, check_enough_rows, reference_of
from .stacks import small_sample, small_sample_like, stack_of_samples

TieRule: TypeAlias = Literal["first", "random"]


def _is_word(option: Any, word: str) -> bool:
    return isinstance(option, str) and option == word


def correlated_scores(
    columns: Floats,
    labels: Labels,
    corr: Any,
    kind: str,
    scores: Any,
    copula: Copula | OutsideCopula | None,
    repair: bool,
    rng: np.random.Generator,
    fixed: list[int],
) -> Floats:
    """Return the reference whose ranks give ``(d, n)`` columns the correlation ``corr``.

    It leaves the ``fixed`` columns in their rows, but for the order among equal values.
    """
    d, n = columns.shape
    corr, kind, copula = read_dependence(corr, kind, copula)
    check_kind(kind, copula)
    copula = copula._for_columns(d, labels)
    are_normal = _is_word(scores, "normal")
    if not are_normal:
        copula._check_can(Task.OTHER_SCORES)
    if kind != "latent" and not are_normal:
        raise ValueError(
            f"kind={kind!r} can be delivered only with scores='normal'. Use kind='latent', or "
            "match_correlation for a Spearman target."
        )
    check_enough_rows(d, n)
    ties = [NO_TIES] * d if kind == "latent" else _ties_that_matter(columns, labels, kind)
    risks = TiedRisks(ties, list(range(d)), labels, n)
    if len(fixed) > 1:
        if not are_normal:
            raise ValueError("Several columns can be fixed only with scores='normal'.")
        return reference_round_fixed(columns, fixed, risks, corr, kind, copula, repair, rng)
    latent = find_latent(risks, corr, kind, repair, copula)
    reference = reference_of(scores, (d, n), labels, copula, rng)
    correlated = reference.correlated(latent.matrix, latent.lower, out=reference.independent)
    if fixed:
        return with_one_in_place(correlated, fixed[0], columns[fixed[0]], rng)
    return correlated


def _ties_that_matter(columns: Floats, labels: Labels, kind: str) -> list[Ties]:
    found = ties_of_columns(columns)
    constants = [labels.of(j) for j, ties in enumerate(found) if ties.is_constant]
    if len(constants) == 1 and len(found) > 1:
        warn(f"Column {constants[0]} is constant, so it has no rank correlation with any other.")
    elif len(constants) > 1:
        named = ", ".join(constants)
        warn(f"Columns {named} are constant, so they have no rank correlation with any other.")
    return [ties.if_they_matter(kind) for ties in found]


@shows_progress
def iman_conover(
    samples: TableT | Lists,
    corr: Dependence,
    *,
    kind: CopulaKindOrTheta = "latent",
    scores: ScoreName | Law | Sample = "normal",
    copula: Copula | OutsideCopula | None = None,
    fixed: Columns = None,
    repair: bool = False,
    rng: Seed = None,
    progress: bool | None = None,
) -> TableT:
    """Reorder each column of a sample so that the columns have a given correlation.

    Parameters
    ----------
    samples : (n, d) array_like or DataFrame
        A row for each scenario, with n > d. The order within its columns does not matter. A
        ``(k, n, d)`` NumPy array is a stack of k samples, and comes back in that shape.
    corr : float, or (d, d) array_like or DataFrame, or CopulaFit
        One number for all pairs, a matrix, or one triangle with the rest NaN. A labelled matrix
        is matched to labelled columns by name. For a stack, it may be a ``(k, d, d)`` array.
    kind : {"latent", "spearman", "kendall", "parameter"}
        What ``corr`` is. "latent" is the correlation of the scores, which they get exactly. The
        rank correlations allow for ties, and are met up to sampling error. If ties put one out of
        reach, it is refused with the range that they allow.
    scores : {"normal", "uniform", "exponential"}, marginal, or (n, d) array_like
        Their law shapes the dependence. A matrix is used as given, without a shuffle.
    copula : copula, optional
        Gaussian by default. A skewed ``Laplace`` adds a rank correlation of its own. ``Gumbel``,
        ``Clayton`` and ``Frank`` take one ``corr`` for all pairs, which may be their "parameter".
        A fit brings its own. One of pyvinecopulib or OpenTURNS takes None as ``corr``.
    fixed : label or position of a column, or a list of them, optional
        These stay in their rows, with their own dependence, and the others are arranged round them.
        ``corr`` may be NaN among them. For several, the copula must be Gaussian or ``StudentT``.
    repair : bool
        If ``corr`` cannot be met, come as near as possible, with a warning that gives the miss.
        Otherwise that is an error.
    rng : int or numpy.random.Generator, optional
        The seed of the shuffles.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    (n, d) ndarray or DataFrame
        Each column is a permutation of its input, in the same dtype. Rows are in random order,
        so any subset of them is a fair sample.

    See Also
    --------
    match_correlation, sample_copula, reorder_hierarchy, source_rows

    References
    ----------
    S. J. Mildenhall (2006), "Correlation and aggregate loss distributions with an emphasis on the
    Iman-Conover method". It explains the method of Iman and Conover (1982).

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> x = nd.discretize([stats.lognorm(1), stats.gamma(2)], 100_000)
    >>> y = nd.iman_conover(x, 0.6, kind="spearman", rng=1)
    >>> round(float(stats.spearmanr(y).statistic), 2)
    0.6
    """
    has_other_options = fixed is not None or not _is_word(scores, "normal")
    is_plain = is_left_out(copula) and _is_word(kind, "latent") and not has_other_options
    small = small_sample(samples, corr, rng) if is_plain else None
    if small is not None:
        return small
    generator = np.random.default_rng(rng)

    def solve(sample: Any, own_corr: Any) -> Any:
        table = as_table(sample, "samples", Use.RANKS, borrow=True)
        places = find_columns(table.container, fixed, "fixed", "samples")
        columns = table.comparable()
        options = kind, scores, copula, repair, generator, places
        reference = correlated_scores(columns, table.labels, own_corr, *options)
        for j in places:
            reference[j] = columns[j]
        return table.reordered_like(reference)

    if is_stack(samples):
        stack = stack_of_samples(samples, corr, kind, copula, has_other_options, solve, generator)
        return cast(TableT, stack)
    return solve(samples, corr)


def reorder_like(
    samples: TableT | Lists, reference: Sample, *, ties: TieRule | None = None, rng: Seed = None
) -> TableT:
    """Reorder each column of a sample to have the ranks of the same column of a reference.

    Parameters
    ----------
    samples : (n, d) or (n,) array_like, DataFrame or Series
        The values to reorder.
    reference : (n, d) or (n,) array_like, DataFrame or Series
        Of the same shape. Labelled columns are matched by name, and rows by position.
    ties : {"random", "first"}, optional
        Which of two equal values in the reference counts as the smaller. By default chance decides,
        unless ties are too few to matter; with "random" it always does. "first" takes the earlier
        row in every column, and so adds dependence between tied columns.
    rng : int or numpy.random.Generator, optional
        The seed for breaking ties.

    Returns
    -------
    ndarray, DataFrame or Series
        Like ``samples``, each column a permutation of its input.

    See Also
    --------
    iman_conover, source_rows

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.reorder_like([10, 20, 30], [0.5, 0.9, 0.1])
    array([20, 30, 10])
    """
    if ties is not None:
        check_choice(ties, "ties", get_args(TieRule))
    small = None if ties == "random" else small_sample_like(samples, reference)
    if small is not None:
        return small
    table = as_table(samples, "samples", Use.RANKS, vector=True, borrow=True)
    given = as_table(reference, "reference", Use.RANKS, vector=True)
    given.comparable()
    keys = given.aligned("reference", table.d, table.n, table.labels, "samples")
    if ties == "first" or (ties is None and not columns_may_tie(keys)):
        return table.reordered_like(keys)
    ascending = sorted_copy(table.comparable())
    orders = orders_at_random(keys, np.random.default_rng(rng))
    return table.rebuild(scatter_columns(ascending, orders, out=keys))
