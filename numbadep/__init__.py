"""Dependence between risks whose marginal distributions are known."""

import importlib as _importlib

from . import _old_pickles  # noqa: F401 (it serves the modules that old pickles name)
from ._runtime import threads as _threads  # noqa: F401 (it must be there to see every fork)

__version__ = "0.3.0"

# Each module is imported when one of its names is first used.
_NAMES = {
    "_errors": ["ConvergenceWarning", "CorrelationError"],
    "weighted": ["Weighted"],
    "_old_pickles": ["load_pickle"],
    "latent.attainable": ["attainable_correlation"],
    "correlation.completion": ["complete_correlation"],
    "copulas.convert": ["convert_correlation"],
    "copulas.base": ["Copula"],
    "copulas.clayton": ["Clayton"],
    "copulas.elliptical": ["Elliptical"],
    "copulas.frank": ["Frank"],
    "copulas.gaussian": ["Gaussian"],
    "copulas.gumbel": ["Gumbel"],
    "copulas.laplace": ["Laplace"],
    "copulas.student": ["StudentT"],
    "copulas.fits.choice": ["fit_copula"],
    "copulas.fits.goodness": ["GoodnessOfFit", "goodness_of_fit"],
    "copulas.tail_dependence": ["TailDependence", "tail_dependence"],
    "copulas.fits.result": ["CopulaFit"],
    "copulas.hierarchy": ["Hierarchy"],
    "latent.solve": ["latent_correlation"],
    "correlation.matrix": ["check_correlation"],
    "correlation.nearest": ["NearestCorrelation", "nearest_correlation"],
    "experiments": ["run_experiment"],
    "marginals.conditional": ["ConditionalMarginal"],
    "marginals.grids": ["discretize"],
    "marginals.implied": ["ImpliedMarginal", "implied_marginal"],
    "marginals.polynomial": ["PolynomialNormal"],
    "rearrangement.block_ra": ["block_rearrange"],
    "rearrangement.exact": ["exact_rearrange"],
    "rearrangement.mcmc": ["ChainRearrangement", "mcmc_rearrange"],
    "rearrangement.partitions": ["partition_dependence"],
    "rearrangement.result": ["Rearrangement"],
    "rearrangement.ra": ["rearrange"],
    "rearrangement.target_sum": ["SumFit", "fit_sum"],
    "risk.allocation": ["Allocation", "allocate_capital"],
    "bounds.exceedance": ["best_exceedance", "worst_exceedance"],
    "bounds.results.bound": ["Bound"],
    "bounds.shortfall": ["best_es", "worst_es"],
    "bounds.var": ["best_var", "worst_var"],
    "risk.distortion": ["Distortion"],
    "risk.figures": ["expected_shortfall", "scr", "value_at_risk"],
    "risk.formula": ["standard_formula"],
    "sensitivity.correlations": ["correlation_sensitivity"],
    "sensitivity.result": ["Sensitivity"],
    "risk.prescribed": ["solvency2"],
    "sampling.annual_losses": ["annual_losses"],
    "sampling.convergence": ["ConvergencePrediction", "predict_convergence"],
    "sampling.copula": ["sample_copula"],
    "sampling.matched_draws": ["sample_matched"],
    "sampling.matching": ["MatchResult", "match_correlation"],
    "sampling.norta": ["Norta"],
    "sampling.iman_conover": ["iman_conover", "reorder_like"],
    "sampling.blocks": ["reorder_blocks"],
    "sampling.hierarchies": ["reorder_hierarchy"],
    "sampling.source_rows": ["source_rows"],
    "warm_up": ["precompile"],
}
_HOMES = {name: module for module, names in _NAMES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> object:
    if name in ("jit", "plot"):
        return _importlib.import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(_importlib.import_module(f".{_HOMES[name]}", __name__), name)
    return globals()[name]


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
