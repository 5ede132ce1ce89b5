"""Dependence between risks whose marginal distributions are known."""

import importlib as _importlib

from ._support.errors import ConvergenceWarning, CorrelationError
from .correlation.attainable import attainable_correlation
from .correlation.convert import convert_correlation
from .correlation.copulas import Elliptical, Laplace, StudentT
from .correlation.latent import latent_correlation
from .correlation.matrix import check_correlation
from .correlation.nearest import NearestCorrelation, nearest_correlation
from .experiments import run_experiment
from .marginals.grids import discretize
from .marginals.implied import ImpliedMarginal, implied_marginal
from .marginals.polynomial import PolynomialNormal
from .rearrangement.block import block_rearrange
from .rearrangement.exact import exact_rearrange
from .rearrangement.mcmc import ChainRearrangement, mcmc_rearrange
from .rearrangement.partitions import partition_dependence
from .rearrangement.result import Rearrangement
from .rearrangement.standard import rearrange
from .rearrangement.target_sum import SumFit, fit_sum
from .risk.bound import Bound
from .risk.es_bounds import best_es, worst_es
from .risk.measures import expected_shortfall, scr, standard_formula, value_at_risk
from .risk.prescribed import solvency2
from .risk.var_bounds import best_var, worst_var
from .sampling.convergence import ConvergencePrediction, predict_convergence
from .sampling.copula import sample_copula
from .sampling.matching import MatchResult, match_correlation, sample_matched
from .sampling.norta import Norta
from .sampling.reorder import iman_conover, reorder_blocks, reorder_like

__version__ = "0.1.0"

__all__ = [
    "Bound",
    "ChainRearrangement",
    "ConvergencePrediction",
    "ConvergenceWarning",
    "CorrelationError",
    "Elliptical",
    "ImpliedMarginal",
    "Laplace",
    "MatchResult",
    "NearestCorrelation",
    "Norta",
    "PolynomialNormal",
    "Rearrangement",
    "StudentT",
    "SumFit",
    "attainable_correlation",
    "best_es",
    "best_var",
    "block_rearrange",
    "check_correlation",
    "convert_correlation",
    "discretize",
    "exact_rearrange",
    "expected_shortfall",
    "fit_sum",
    "iman_conover",
    "implied_marginal",
    "latent_correlation",
    "match_correlation",
    "mcmc_rearrange",
    "nearest_correlation",
    "partition_dependence",
    "predict_convergence",
    "rearrange",
    "reorder_blocks",
    "reorder_like",
    "run_experiment",
    "sample_copula",
    "sample_matched",
    "scr",
    "solvency2",
    "standard_formula",
    "value_at_risk",
    "worst_es",
    "worst_var",
]


def __getattr__(name: str) -> object:
    if name == "plot":  # on demand, since Matplotlib is optional and slow to import
        return _importlib.import_module("numbadep.plot")
    raise AttributeError(f"module 'numbadep' has no attribute {name!r}")
