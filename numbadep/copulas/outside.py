"""A copula of pyvinecopulib or OpenTURNS, as one of our families.

It holds its own strength. So its latent matrix is the identity, which leaves its draws as they are.
"""

from collections.abc import Callable, Mapping
from typing import Any, NoReturn

import numpy as np

from .._arrays import Floats
from .._input.labels import Labels
from .._input.outside_copulas import methods_of
from .base import Copula, Task
from .laws.outside import OutsideLaw
from .reference import Reference, Shuffled, independent_scores


class Outside(Copula):
    _shared_scores = 0

    def __init__(self, source: object) -> None:
        self.source = source
        self._law = OutsideLaw(repr(self), methods_of(source))

    def __repr__(self) -> str:
        return type(self.source).__name__

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle may name no private class, so it holds just the user's object."""
        return list.pop, ([self.source],)

    @property
    def _refusals(self) -> Mapping[Task, str]:
        no_correlation = (
            f"{self!r} is another library's copula, and has no correlation to read or to move. "
            "Draw from it with sample_copula(marginals, None, n, copula=...), and measure the "
            "sample. Or use a family from fit_copula."
        )
        return dict.fromkeys(Task, no_correlation) | {
            Task.OTHER_SCORES: f"{self!r} fixes the whole dependence, so leave out scores."
        }

    def _for_columns(self, d: int, labels: Labels) -> Copula:
        if d != self._law.d:
            raise ValueError(
                f"copula is a {self!r} of {self._law.d} variables, but there are {d} risks to "
                "join. It needs one for each, in their order."
            )
        return self

    def _rho_table(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError(self._refusals[Task.RANK_TARGET])

    _pair_sampler = _rho_table

    def _shuffled_reference(
        self, shape: tuple[int, int], shuffle: Callable[[], Shuffled], rng: np.random.Generator
    ) -> Reference:
        return self._drawn_reference(*shape, "random", rng)

    def _drawn_reference(self, d: int, n: int, sampler: str, rng: np.random.Generator) -> Reference:
        return Reference(self._law.scores(independent_scores(sampler, d, n, rng)))

    def _score_law(
        self, latent: Floats, lower: Floats, condition: tuple[Any, ...] = ()
    ) -> OutsideLaw:
        return self._law

    def _after(self, known: int) -> Copula:
        self._law.given({})  # which refuses, also where only constants are known
        return self
