"""What a benchmark case is."""

from collections.abc import Callable
from dataclasses import dataclass, field

Call = Callable[[], object]


@dataclass(frozen=True)
class Race:
    """Calls that do the same job on the same input."""

    ours: Call
    baseline: Call
    peers: dict[str, Call] = field(default_factory=dict)  # by the name of the module they need
    input_bytes: int = 0


@dataclass(frozen=True)
class Case:
    """``at_least`` is a floor for the baseline's time divided by ours."""

    name: str
    prepare: Callable[[], Race]
    at_least: float
    against: str = "NumPy"
