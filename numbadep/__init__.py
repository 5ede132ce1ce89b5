"""Dependence between risks whose marginal distributions are known."""

from ._support.errors import ConvergenceWarning, CorrelationError
from .correlation.attainable import attainable_correlation
from .correlation.convert import convert_correlation
from .correlation.copulas import Elliptical, Laplace, StudentT
from .correlation.latent import latent_correlation
from .correlation.matrix import check_correlation
from .correlation.nearest import NearestCorrelation, nearest_correlation
from .marginals.grids import discretize
from .marginals.polynomial import PolynomialNormal
from .rearrangement.result import Rearrangement
from .rearrangement.standard import rearrange
from .risk.prescribed import solvency2
from .sampling.convergence import ConvergencePrediction, predict_convergence
from .sampling.copula import sample_copula
from .sampling.matching import MatchResult, match_correlation, sample_matched
from .sampling.norta import Norta
from .sampling.reorder import iman_conover, reorder_blocks, reorder_like

__version__ = "0.1.0"

__all__ = [
    "ConvergencePrediction",
    "ConvergenceWarning",
    "CorrelationError",
    "Elliptical",
    "Laplace",
    "MatchResult",
    "NearestCorrelation",
    "Norta",
    "PolynomialNormal",
    "Rearrangement",
    "StudentT",
    "attainable_correlation",
    "check_correlation",
    "convert_correlation",
    "discretize",
    "iman_conover",
    "latent_correlation",
    "match_correlation",
    "nearest_correlation",
    "predict_convergence",
    "rearrange",
    "reorder_blocks",
    "reorder_like",
    "sample_copula",
    "sample_matched",
    "solvency2",
]
