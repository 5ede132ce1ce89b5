"""Marginals on a grid of equally likely cells."""

from __future__ import annotations

from typing import overload

from .._arrays import Floats
from .._input.options import as_count
from .._input.types import Frame, FrameT, Laws, NamedLaws, PandasFrame, UnnamedLaws
from .._runtime.memory import check_size
from .._runtime.progress import progress_bar, shows_progress
from .base import Marginal
from .reading import as_marginals


@overload
def discretize(marginals: NamedLaws, n: int, *, progress: bool | None = None) -> PandasFrame: ...
@overload
def discretize(
    marginals: FrameT | UnnamedLaws, n: int, *, progress: bool | None = None
) -> FrameT: ...
@shows_progress
def discretize(marginals: Laws, n: int, *, progress: bool | None = None) -> Frame | Floats:
    """Return ``n`` equally likely values of each marginal: its quantiles at ``(i + 1/2) / n``.

    Parameters
    ----------
    marginals : sequence or dict of marginals, or (m, d) sample
        Each is a SciPy distribution, a quantile function or a 1-D array of data.
    n : int
        The number of rows.
    progress : bool, optional
        Whether to show a bar. By default a long call does, on a terminal or in a notebook.

    Returns
    -------
    (n, d) ndarray or DataFrame
        Ascending float64 columns, labelled if ``marginals`` is.

    See Also
    --------
    sample_copula, iman_conover, rearrange

    Examples
    --------
    >>> import numbadep as nd
    >>> from scipy import stats
    >>> nd.discretize([stats.uniform(), lambda p: 8 * p, [30, 10]], 4)
    array([[ 0.125,  1.   , 10.   ],
           [ 0.375,  3.   , 10.   ],
           [ 0.625,  5.   , 30.   ],
           [ 0.875,  7.   , 30.   ]])
    """
    risks = as_marginals(marginals)
    n = as_count(n, "n")
    check_size(n, risks.d, copies=2 + 6 / risks.d)  # a quantile function takes six columns' room
    with progress_bar("marginals", len(risks.distinct)) as bar:

        def midpoints(marginal: Marginal) -> Floats:
            bar.advance()
            return marginal.midpoints(n)

        columns = risks.columns(midpoints)
    return risks.labels.on_columns(columns.T)
