"""Tables whose rows have probabilities."""

from .repeats import weights_of_repeats
from .replicas import VarianceOfMean
from .scenarios import Scenarios, as_scenarios, whole_of
from .table import Weighted
from .weights import FEWEST_SINGLE_DRAWS, RowWeights, worth_of

__all__ = [
    "FEWEST_SINGLE_DRAWS",
    "RowWeights",
    "Scenarios",
    "VarianceOfMean",
    "Weighted",
    "as_scenarios",
    "weights_of_repeats",
    "whole_of",
    "worth_of",
]
