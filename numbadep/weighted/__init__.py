"""Tables whose rows have probabilities."""

from .repeats import weights_of_repeats
from .scenarios import Scenarios, as_scenarios
from .table import Weighted
from .weights import FEWEST_SINGLE_DRAWS, RowWeights, worth_of

__all__ = [
    "FEWEST_SINGLE_DRAWS",
    "RowWeights",
    "Scenarios",
    "Weighted",
    "as_scenarios",
    "weights_of_repeats",
    "worth_of",
]
