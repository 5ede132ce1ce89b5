"""The two ends of an interval. Nothing else sets them."""

import numpy as np

from .evidence import Evidence, KnownEnds, Proposal
from .verify import verify

# The ends may cross by this relative width, since a coupling has the matrix only to 1e-6.
CROSSING = 1e-5


class Known(KnownEnds):
    """An interval that narrows as findings are checked."""

    best: Proposal | None = None  # which attains the floor

    @property
    def is_impossible(self) -> bool:
        """Whether no coupling has the constraints, as when a worst case is below the best."""
        return self._ceiling == -np.inf or (self.best is None and self._has_crossed)

    def is_narrow(self, width: float) -> bool:
        return self.problem.is_narrow(self._floor, self._ceiling, width)

    def take_proposal(self, proposal: Proposal) -> None:
        attained = verify(proposal.coupling, self.problem)
        if attained is not None and (self.best is None or attained > self._floor):
            self._floor = attained
            self.best = proposal
            self._check_the_order()

    def take_evidence(self, evidence: Evidence) -> None:
        limit = evidence.limit(self)
        if limit == -np.inf and self.best is not None:  # corr is out of reach only by rounding
            return
        if limit < self._ceiling:  # which NaN is not
            self._ceiling = limit
            self._check_the_order()

    def take_opposite(self, opposite: "Known") -> None:
        """Without a coupling, all that is sure is that no worst case is below the best."""
        self._floor = max(self._floor, -opposite.ceiling)

    @property
    def _has_crossed(self) -> bool:
        return not self.problem.is_narrow(self._ceiling, max(self._floor, self._ceiling), CROSSING)

    def _check_the_order(self) -> None:
        if self._has_crossed:
            side = self.problem.figure.side
            raise RuntimeError(
                f"A coupling attains {side * self._floor:.12g}, which is beyond the limit of "
                f"{side * self._ceiling:.12g}. So one of the two proofs is wrong. That is a bug in "
                "numbadep, unless a marginal's quantile function is inaccurate."
            )
