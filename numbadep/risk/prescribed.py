"""The correlation matrices that Solvency II prescribes."""

from __future__ import annotations

import copy
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Floats
from .._input.labels import PANDAS, Labels
from .._input.libraries import is_list
from .._input.types import PandasFrame
from .._old_pickles import migrating
from .._storage import public_module

DIRECTIVE = "Directive 2009/138/EC"
REGULATION = "Commission Delegated Regulation (EU) 2015/35"
SEGMENTS = (
    "Motor vehicle liability",
    "Other motor",
    "Marine, aviation and transport",
    "Fire and other damage to property",
    "General liability",
    "Credit and suretyship",
    "Legal expenses",
    "Assistance",
    "Miscellaneous financial loss",
    "Non-proportional casualty reinsurance",
    "Non-proportional marine, aviation and transport reinsurance",
    "Non-proportional property reinsurance",
)


@dataclass(frozen=True)
class PrescribedMatrix:
    """A read-only correlation matrix with labels, accepted wherever ``corr`` is."""

    labels: tuple[str, ...]
    source: str
    version: str = field(compare=False)
    _quarters: tuple[tuple[int, ...], ...] = field(repr=False)
    descriptions: tuple[str, ...] = field(default=(), repr=False, compare=False)

    @property
    def values(self) -> Floats:
        """The entries, as a read-only array."""
        values = np.array(self)
        values.flags.writeable = False
        return values

    @property
    def shape(self) -> tuple[int, int]:
        return len(self), len(self)

    def __len__(self) -> int:
        return len(self.labels)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        lower = np.zeros(self.shape)
        lower[np.tril_indices(len(self), -1)] = np.concatenate(self._quarters) / 4
        values = (lower + lower.T + np.eye(len(self))).astype(dtype or float)
        values.flags.writeable = bool(copy)
        return values

    def __getitem__(self, pair: tuple[str, str]) -> float:
        """Return the correlation of two risks, given by label."""
        if not is_list(pair) or not set(pair) <= set(self.labels):
            raise KeyError(f"Give two of the labels {self.labels}; got {pair!r}.")
        return float(self.values[self.labels.index(pair[0]), self.labels.index(pair[1])])

    def __reduce__(self) -> Any:
        """Store it as ``solvency2.name``, since this class has no public name."""
        for name, matrix in vars(solvency2).items():
            if matrix == self:
                return getattr, (solvency2, name)
        return super().__reduce__()

    def to_frame(self) -> PandasFrame:
        """Return an editable copy as a DataFrame, or as an array without pandas."""
        return Labels(self.labels, PANDAS).on_matrix(np.array(self))


def _matrix(source: str, first: str, **rows: tuple[int, ...]) -> PrescribedMatrix:
    """Build a matrix from the rows of its lower triangle, in quarters."""
    version = "as adopted; later amendments not checked"
    labels = (first, *rows)
    descriptions = tuple(label.replace("_", " ").capitalize() for label in labels)
    return PrescribedMatrix(labels, source, version, tuple(rows.values()), descriptions)


def _market(a: int, with_spread: int) -> PrescribedMatrix:
    """Both are in quarters: the regulation's A, and interest rates' correlation with spreads."""
    return _matrix(
        f"{REGULATION}, Article 164, with A = {a / 4:g}",
        "interest_rate",
        equity=(a,),
        property=(a, 3),
        spread=(with_spread, 3, 2),
        concentration=(0, 0, 0, 0),
        currency=(1, 1, 1, 1, 0),
    )


@migrating
@dataclass(frozen=True, repr=False)
class Solvency2:
    """The prescribed matrices, each with ``labels``, ``values``, ``source`` and ``version``.

    ``descriptions`` has a name in words for each label.

    Attributes
    ----------
    bscr
        Between the five modules of the basic solvency capital requirement.
    market_up, market_down
        Within market risk, when the interest rate charge is that for a rise (A = 0) or for a
        fall (A = 0.5). ``market_down`` applies until 29 January 2027.
    market_down_2027
        Replaces it from 30 January 2027. Interest rates and spreads then have 0.25.
    life, nonlife_module
        Within life and non-life underwriting risk.
    nonlife_premium_reserve
        Between the twelve non-life segments.
    health_module, health_slt, health_premium_reserve
        Within health risk, within its part that is similar to life (SLT), and between the four
        segments of the rest.

    See Also
    --------
    standard_formula, Hierarchy

    Examples
    --------
    >>> import numbadep as nd
    >>> nd.solvency2.bscr["default", "non_life"]
    0.5
    >>> nd.solvency2.bscr.source
    'Directive 2009/138/EC, Annex IV'
    """

    bscr: PrescribedMatrix
    market_up: PrescribedMatrix
    market_down: PrescribedMatrix
    life: PrescribedMatrix
    nonlife_module: PrescribedMatrix
    nonlife_premium_reserve: PrescribedMatrix
    market_down_2027: PrescribedMatrix
    health_module: PrescribedMatrix
    health_slt: PrescribedMatrix
    health_premium_reserve: PrescribedMatrix

    __module__ = public_module(__name__)  # as pickles are to name it

    def __reduce__(self) -> Any:
        """Store the one instance by its public name, and any copy as that."""
        return "solvency2" if self is solvency2 else (copy.copy, (solvency2,))

    if not TYPE_CHECKING:  # which would then let any misspelt name pass

        def __getattr__(self, name: str) -> type:
            """Let ``inspect.getsource`` show the class, which has no public name of its own."""
            if name == "__wrapped__":
                return type(self)
            raise AttributeError(f"solvency2 has no matrix {name!r}. It has {list(vars(self))}.")

    def __repr__(self) -> str:
        return f"solvency2({', '.join(vars(self))})"


solvency2 = Solvency2(
    bscr=_matrix(
        f"{DIRECTIVE}, Annex IV",
        "market",
        default=(1,),
        life=(1, 1),
        health=(1, 1, 1),
        non_life=(1, 2, 0, 0),
    ),
    market_up=_market(a=0, with_spread=0),
    market_down=replace(
        _market(a=2, with_spread=2), version="as adopted; applies until 29 January 2027"
    ),
    market_down_2027=replace(
        _market(a=2, with_spread=1),
        source="Commission Delegated Regulation (EU) 2026/269, recital 20 and Article 2",
        version="applies from 30 January 2027; not checked against the amended Article 164",
    ),
    life=_matrix(
        f"{REGULATION}, Article 136",
        "mortality",
        longevity=(-1,),
        disability=(1, 0),
        life_expense=(1, 1, 2),
        revision=(0, 1, 0, 2),
        lapse=(0, 1, 0, 2, 0),
        life_catastrophe=(1, 0, 1, 1, 0, 1),
    ),
    nonlife_module=_matrix(
        f"{REGULATION}, Article 114", "premium_reserve", catastrophe=(1,), lapse=(0, 0)
    ),
    nonlife_premium_reserve=replace(
        _matrix(
            f"{REGULATION}, Annex IV",
            "segment_1",
            segment_2=(2,),
            segment_3=(2, 1),
            segment_4=(1, 1, 1),
            segment_5=(2, 1, 1, 1),
            segment_6=(1, 1, 1, 1, 2),
            segment_7=(2, 2, 1, 1, 2, 2),
            segment_8=(1, 2, 2, 2, 1, 1, 1),
            segment_9=(2, 2, 2, 2, 2, 2, 2, 2),
            segment_10=(1, 1, 1, 1, 2, 2, 2, 1, 1),
            segment_11=(1, 1, 2, 2, 1, 1, 1, 1, 2, 1),
            segment_12=(1, 1, 1, 2, 1, 1, 1, 2, 1, 1, 1),
        ),
        descriptions=SEGMENTS,
    ),
    health_module=_matrix(f"{REGULATION}, Article 144", "non_slt", slt=(2,), catastrophe=(1, 1)),
    health_slt=_matrix(
        f"{REGULATION}, Article 151",
        "mortality",
        longevity=(-1,),
        disability=(1, 0),
        expense=(1, 1, 2),
        revision=(0, 1, 0, 2),
        lapse=(0, 1, 0, 2, 0),
    ),
    health_premium_reserve=replace(
        _matrix(
            f"{REGULATION}, Annex XV",
            "medical_expense",
            income_protection=(2,),
            workers_compensation=(2, 2),
            non_proportional_reinsurance=(2, 2, 2),
        ),
        version="from a secondary source; not checked against the annex",
    ),
)
