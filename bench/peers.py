"""Other packages, through their documented calls. Each is imported only when it is run."""

import numpy as np


def iman_conover(samples: np.ndarray, corr: np.ndarray) -> dict:
    def aggregate():
        import pandas
        from aggregate import iman_conover

        return iman_conover(pandas.DataFrame(samples), corr, add_total=False)

    def probabilit():
        from probabilit.correlation import ImanConover

        return ImanConover().set_target(corr)(samples)

    return {"aggregate": aggregate, "probabilit": probabilit}


def rearrange(matrix: np.ndarray, sweeps: int) -> dict:
    def aggregate():
        import pandas
        from aggregate import rearrangement_algorithm_max_VaR

        return rearrangement_algorithm_max_VaR(pandas.DataFrame(matrix), tau=0, max_n_iter=sweeps)

    def rearrangement_algorithm():
        from rearrangement_algorithm import basic_rearrange

        return basic_rearrange(matrix.copy(), min, max_ra=sweeps * matrix.shape[1])

    return {"aggregate": aggregate, "rearrangement_algorithm": rearrangement_algorithm}
