"""From what a user says of a joint distribution's dependence to its latent matrix."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._arrays import Flags, Floats
from .._errors import CorrelationError, collected_warnings, warn
from .._input.labels import Labels
from .._input.matrices import is_one_number
from ..copulas.base import Copula
from ..correlation.matrix import factor_or_none, indefinite, read_correlation
from ..latent.solve import Latent, find_latent
from ..marginals.risks import Marginals
from ..marginals.ties import is_constant


def _solved(
    risks: Marginals, corr: Any, kind: str, repair: bool, copula: Copula, used: Flags
) -> Latent:
    """Do as ``find_latent``, but refuse an indefinite target with advice that is sure to work."""
    try:
        return find_latent(risks, corr, kind, repair, copula, used)
    except CorrelationError:
        target, _ = read_correlation(corr, risks.d, risks.labels)
        if repair or factor_or_none(target) is not None:
            raise
    if kind == "pearson":  # no repair mends a pair that is out of reach, so name that first
        with collected_warnings():
            find_latent(risks, corr, kind, repair=True, copula=copula, used=used)
    # The nearest valid matrix is singular, so its latent matrix would mostly be refused next.
    raise indefinite(target, "Pass repair=True for the nearest law; .achieved is what it has.")


def latent_and_achieved(
    risks: Marginals, corr: Any, kind: str, repair: bool, copula: Copula
) -> tuple[Floats, Floats]:
    """A constant has no correlation, so its latent values are 0 where the copula allows."""
    copula._check_not_parameter(corr)
    law_varies = [kind == "latent" or not is_constant(law) for law in risks.distinct]
    varying = [j for j, law in enumerate(risks.index) if law_varies[law]]
    if len(varying) in (0, risks.d):
        found = _solved(risks, corr, kind, repair, copula, np.ones(risks.d, dtype=bool))
        return found.matrix, found.achieved
    target, labels = read_correlation(corr, risks.d, risks.labels, free=True)
    cells = np.ix_(varying, varying)
    among = replace(risks, labels=labels.otherwise(Labels(tuple(range(risks.d))))).among(varying)
    found = _solved(among, target[cells], kind, repair, copula, np.array(law_varies)[risks.index])
    is_common = copula._has_one_parameter and len(varying) > 1
    latent = np.where(np.eye(risks.d), 1.0, found.matrix[0, -1] if is_common else 0)
    achieved = np.eye(risks.d)
    latent[cells] = found.matrix
    achieved[cells] = found.achieved
    target[cells] = achieved[cells]
    ignored = np.argwhere(np.nan_to_num(target - achieved))
    if ignored.size and not is_one_number(corr):
        i, j = ignored[0]
        warn(
            f"corr[{labels.of_pair(i, j)}] is {target[i, j]:g}, but one of the two is constant, "
            "and so has no correlation. Put 0 there."
        )
    return latent, achieved
