"""Between latent, Spearman and Kendall correlations, for continuous marginals."""

import functools
from typing import Any

import numpy as np

from .._input.arrays import as_floats
from .._input.options import check_choice
from .._input.square import count_axes
from .._kernels.compiler import Floats
from .._runtime.columns import argsort_columns, mid_ranks, scatter_columns
from .copulas import Copula, check_copula
from .matrix import check_range, read_own_correlation

KINDS = ("latent", "spearman", "kendall")
RADII, ANGLES = 1024, 512  # the grid for Spearman's rho; the angles span a quarter turn


def check_kind(kind: str, copula: Copula | None, name: str = "kind") -> None:
    """Refuse a kind of correlation that does not follow from the copula alone."""
    check_copula(copula)
    if isinstance(kind, str) and kind == "pearson":
        raise ValueError(
            f"{name}='pearson' cannot be delivered here, since it depends on the marginals. Use "
            "match_correlation for a sample, and sample_matched for distributions. Norta gives the "
            "law itself, under the Gaussian copula."
        )
    check_choice(kind, name, KINDS)
    if kind != "latent" and copula is not None and not copula._is_elliptical:
        raise ValueError(
            f"{name}={kind!r} needs an elliptical copula, and a skewed Laplace is none. Use "
            "'latent', or match_correlation for a Spearman target."
        )


@functools.lru_cache(maxsize=16)
def _spearman_curve(copula: Copula, d: int) -> tuple[Floats, Floats]:
    """Tabulate Spearman's rho of an elliptical copula against that of the Gaussian.

    A pair is R cos(a) and R cos(a - t), with the angle a uniform and cos(t) the latent value.
    On a grid of radii and angles, rho is therefore the ranks' autocorrelation along the angle.
    """
    cosines = np.cos((np.arange(ANGLES) + 0.5) * np.pi / (2 * ANGLES))
    points = np.outer(copula._planar_radii(d, RADII), cosines).reshape(1, -1)
    order = argsort_columns(points)
    quarter = scatter_columns(mid_ranks(points) - 0.5, order).reshape(RADII, ANGLES)
    half = np.hstack([quarter, -quarter[:, ::-1]])
    power = (np.abs(np.fft.rfft(np.hstack([half, -half]))) ** 2).sum(axis=0)
    autocovariance = np.fft.irfft(power)[ANGLES::-1]
    autocovariance[0] = 0  # at a right angle
    latent = np.sin(np.linspace(0, np.pi / 2, ANGLES + 1))
    return 6 / np.pi * np.arcsin(latent / 2), autocovariance / autocovariance[-1]


def convert(values: Floats, source: str, target: str, copula: Copula | None, d: int) -> Floats:
    """Convert checked correlations entry by entry."""
    if source == target:
        return values
    size = np.abs(values)
    gaussian = actual = np.array([0.0, 1.0])
    if copula is not None and "spearman" in (source, target):
        gaussian, actual = _spearman_curve(copula, d)
    if source == "spearman":
        size = 2 * np.sin(np.pi / 6 * np.interp(size, actual, gaussian))
    elif source == "kendall":
        size = np.sin(np.pi / 2 * size)
    if target == "spearman":
        size = np.interp(6 / np.pi * np.arcsin(size / 2), gaussian, actual)
    elif target == "kendall":
        size = 2 / np.pi * np.arcsin(size)
    return np.where(np.abs(values) == 1, values, np.copysign(np.minimum(size, 1), values))


def convert_correlation(
    corr: Any, source: str, target: str, *, copula: Copula | None = None
) -> Any:
    """Convert between latent, Spearman and Kendall correlations, entry by entry.

    Parameters
    ----------
    corr : float, 1-D array_like, or (d, d) array_like or DataFrame
        One correlation, several, or a matrix.
    source, target : {"latent", "spearman", "kendall"}
        What ``corr`` is, and what is wanted.
    copula : StudentT, Laplace or Elliptical, optional
        Gaussian by default. Kendall's tau is the same under all; Spearman's rho is not, and is
        computed to about 1e-5. An ``Elliptical`` radius is taken to be in the matrix's dimension,
        or in two if ``corr`` is no matrix.

    Returns
    -------
    float, ndarray or DataFrame
        Shaped and labelled like ``corr``. A valid matrix can come out indefinite, and is returned
        all the same so that it can be repaired. ``check_correlation`` tells.

    Examples
    --------
    >>> round(nd.convert_correlation(0.5, "kendall", "latent"), 4)
    0.7071
    """
    check_kind(source, copula, "source")
    check_kind(target, copula, "target")
    if count_axes(corr, "corr") < 2:
        values = convert(check_range(as_floats(corr, "corr")), source, target, copula, 2)
        return values if values.ndim else float(values)
    matrix, labels = read_own_correlation(corr)
    return labels.on_matrix(convert(matrix, source, target, copula, len(matrix)))
