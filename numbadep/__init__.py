"""Dependence between risks whose marginal distributions are known.

After ``import numbadep as nd``, ``help(nd.name)`` gives each name's parameters and an example.

Reordering a sample
-------------------
iman_conover             Give a sample a correlation, and keep each column's values.
match_correlation        Reorder until the sample itself has it. Gives a MatchResult.
reorder_like             Give a sample the ranks of another.
reorder_blocks           Correlate the totals of blocks, moving whole rows.
reorder_hierarchy        Do so in each group of a tree.
Hierarchy                Risks in groups, each with its own correlation and copula.
source_rows              The row from which each reordered value came.

Drawing a sample
----------------
sample_copula            Draw from marginals that a copula joins.
sample_matched           Draw a sample whose own correlation is the target.
predict_convergence      Whether its plain update converges. Gives a ConvergencePrediction.
JointDistribution        Marginals under any copula, to draw from and evaluate.
Norta                    The one with a Gaussian copula and a Pearson matrix.
Exceedance               A small probability of a JointDistribution, with its error.
annual_losses            Turn a table of events into one of years.
occurrences              Draw each time that those events occur, with its year and loss.

Correlation matrices
--------------------
check_correlation        Clean a matrix, or say what is wrong with it.
nearest_correlation      Repair an invalid one. Gives a NearestCorrelation.
complete_correlation     Fill in the unknown pairs.
convert_correlation      Convert between latent, Spearman and Kendall correlations.
attainable_correlation   The range that each pair of marginals allows.
latent_correlation       The Gaussian copula's parameter that gives a pair a correlation.

Copulas
-------
Gaussian, StudentT       Families with a whole matrix; the t has tail dependence.
Laplace, Elliptical      Others with a matrix: one that may be skewed, and any radius.
Gumbel, Clayton, Frank   Families with one parameter.
Copula                   The base class of them all.
fit_copula               Fit a family to data, or choose one. Gives a CopulaFit.
goodness_of_fit          Test a family against data. Gives a GoodnessOfFit.
tail_dependence          A copula's lower and upper coefficients. Gives a TailDependence.

Marginals and scenarios
-----------------------
discretize               Equally likely values of each marginal.
Weighted                 Scenarios whose rows have probabilities.
PolynomialNormal         The law of a polynomial in a standard normal.
implied_marginal         The law that call prices imply. Gives an ImpliedMarginal.
ConditionalMarginal      The law of one risk of a joint law, given others.

Capital
-------
value_at_risk            A quantile of the total loss, the VaR.
expected_shortfall       The mean of the VaR above a level, the ES.
scr                      The VaR less the mean.
Distortion               A risk measure that reweights the tail.
allocate_capital         Each risk's share of the capital. Gives an Allocation.
compare_capital          The change between paired samples. Gives a CapitalChange.
stress                   Reweight scenarios, so that columns have given means or VaRs.
correlation_sensitivity  The slope of capital in each correlation. Gives a Sensitivity.
standard_formula         Aggregate capital charges by the square-root formula.
solvency2                The matrices that Solvency II prescribes.

Bounds over all dependences
---------------------------
worst_var, best_var      The extremes of a sum's VaR.
worst_es, best_es        Those of its ES.
worst_exceedance         The largest chance that it exceeds a threshold.
best_exceedance          The smallest such chance.
Bound                    An extreme, with a proven interval and a coupling.

Rearranging columns
-------------------
rearrange                Flatten the row sums, a column at a time. Gives a Rearrangement.
block_rearrange          Go further, by moving blocks of columns.
mcmc_rearrange           Leave local optima, by noise. Gives a ChainRearrangement.
exact_rearrange          The global optimum of a small matrix.
partition_dependence     How nearly opposite the blocks of columns are.
fit_sum                  A joint sample whose sum has a given law. Gives a SumFit.

Tools
-----
plot                     A module of plots, on Matplotlib.
jit                      A module of functions to call from your own compiled code.
run_experiment           Seeded trials over cases, here or on a cluster.
precompile               Compile all the kernels now.
load_pickle              Open a stored result, even one of release 0.1.0.
CorrelationError         A matrix is invalid, or the marginals cannot attain it.
ConvergenceWarning       A method stopped short of its goal.
"""

import importlib as _importlib

from . import _old_pickles  # noqa: F401 (it serves the modules that old pickles name)
from ._runtime import threads as _threads  # noqa: F401 (it must be there to see every fork)

__version__ = "0.4.0"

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
    "risk.comparison": ["CapitalChange", "compare_capital"],
    "risk.stress": ["stress"],
    "risk.distortion": ["Distortion"],
    "risk.figures": ["expected_shortfall", "scr", "value_at_risk"],
    "risk.formula": ["standard_formula"],
    "sensitivity.correlations": ["correlation_sensitivity"],
    "sensitivity.result": ["Sensitivity"],
    "risk.prescribed": ["solvency2"],
    "events.annual_losses": ["annual_losses"],
    "events.occurrences": ["occurrences"],
    "matching.convergence": ["ConvergencePrediction", "predict_convergence"],
    "joint.draws": ["sample_copula"],
    "matching.matched_draws": ["sample_matched"],
    "matching.match": ["MatchResult", "match_correlation"],
    "joint.distribution": ["JointDistribution"],
    "joint.tail.exceedance": ["Exceedance"],
    "joint.norta": ["Norta"],
    "reordering.iman_conover": ["iman_conover", "reorder_like"],
    "reordering.blocks": ["reorder_blocks"],
    "reordering.hierarchies": ["reorder_hierarchy"],
    "reordering.source_rows": ["source_rows"],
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
