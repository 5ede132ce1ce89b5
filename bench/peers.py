"""Other packages, through their documented calls. Each is imported only when it is run."""

import functools

import numpy as np


def iman_conover(samples: np.ndarray, corr: np.ndarray) -> dict:
    def aggregate():
        import pandas
        from aggregate import iman_conover

        return iman_conover(pandas.DataFrame(samples), corr, add_total=False)

    def probabilit():
        from probabilit.correlation import ImanConover

        return ImanConover().set_target(corr)(samples)

    def pal():
        from pal import StochasticScalar, copulas

        columns = [StochasticScalar(column) for column in samples.T]
        copulas.GaussianCopula(corr).apply(columns)
        return columns

    return {"aggregate": aggregate, "probabilit": probabilit, "pal": pal}


def pal_copula(samples: np.ndarray, family: str, theta: float) -> dict:
    def pal():
        from pal import StochasticScalar, copulas

        columns = [StochasticScalar(column) for column in samples.T]
        getattr(copulas, f"{family}Copula")(theta, len(columns)).apply(columns)
        return columns

    return {"pal": pal}


def sample_copula(marginals: list, corr: np.ndarray, n: int) -> dict:
    def statsmodels():
        from statsmodels.distributions.copula.api import CopulaDistribution, GaussianCopula

        return CopulaDistribution(GaussianCopula(corr, k_dim=len(corr)), marginals).rvs(n)

    def openturns():
        import openturns as ot

        laws = [ot.Gamma(*law.args, 1) for law in marginals]
        copula = ot.NormalCopula(ot.CorrelationMatrix(corr))
        return ot.JointDistribution(laws, copula).getSample(n)

    return {"statsmodels": statsmodels, "openturns": openturns}


def transform(latent: np.ndarray, z: list[float]) -> dict:
    """The laws are those of ``waits.STRUCTURE``. Building the transform is not timed."""

    @functools.cache
    def from_normal():
        import openturns as ot

        laws = [ot.LogNormal(np.log(30), 0.15), ot.Gumbel(1.5, 8), ot.Gamma(4, 1 / 1.2)]
        joint = ot.JointDistribution(laws, ot.NormalCopula(ot.CorrelationMatrix(latent)))
        return joint.getInverseIsoProbabilisticTransformation()

    return {"openturns": lambda: from_normal()(z)}


def pair_fit(data: np.ndarray) -> dict:
    def pyvinecopulib():
        import pyvinecopulib as pv

        kinds = pv.BicopFamily
        families = [kinds.gaussian, kinds.student, kinds.clayton, kinds.gumbel, kinds.frank]
        controls = pv.FitControlsBicop(
            family_set=families, selection_criterion="aic", preselect_families=False, num_threads=2
        )
        return pv.Bicop.from_data(pv.to_pseudo_obs(data), controls=controls)

    return {"pyvinecopulib": pyvinecopulib}


def rearrange(matrix: np.ndarray, sweeps: int) -> dict:
    def aggregate():
        import pandas
        from aggregate import rearrangement_algorithm_max_VaR

        return rearrangement_algorithm_max_VaR(pandas.DataFrame(matrix), tau=0, max_n_iter=sweeps)

    def rearrangement_algorithm():
        from rearrangement_algorithm import basic_rearrange

        return basic_rearrange(matrix.copy(), min, max_ra=sweeps * matrix.shape[1])

    return {"aggregate": aggregate, "rearrangement_algorithm": rearrangement_algorithm}
