"""The convolution bound of Blanchet, Lam, Liu and Wang on the worst VaR.

Split the tail's probability into a width and one offset for each risk. The worst VaR is at most the
sum of each risk's mean quantile over that width, starting that offset from its top. Every split is
valid, so the search may be rough: only the final sum has to be sure.
"""

from typing import Any

import numpy as np
from scipy import special

from .._kernels.compiler import Floats, Integers
from .tails import NUDGE, Tail

SMALLEST_OFFSET = 4 * NUDGE
SMALLEST_WIDTH = 1e-8  # as a share of the tail


class _Sketch:
    """Each tail's quantiles above their lowest, linear between shared knots in (0, 1]."""

    def __init__(self, tails: list[Tail], mass: float) -> None:
        self.floor = SMALLEST_OFFSET / mass
        self.knots = np.append(special.expit(np.linspace(np.log(self.floor), 18, 1000)), 1)
        values = np.array([tail.values(mass * self.knots[::-1])[::-1] for tail in tails])
        self.heights = values - values[:, -1:]
        self.heights /= self.heights.max() or 1
        strips = np.diff(self.knots) * (self.heights[:, 1:] + self.heights[:, :-1]) / 2
        self.areas = np.pad(strips[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))

    def at(self, kinds: Integers, points: Floats) -> tuple[Floats, Floats]:
        """Return the heights at these points, and the areas from there to 1."""
        right = self.knots.searchsorted(points).clip(1, self.knots.size - 1)
        gap, low = self.knots[right] - points, self.heights[kinds, right]
        heights = low + (self.heights[kinds, right - 1] - low) * gap / (
            self.knots[right] - self.knots[right - 1]
        )
        return heights, self.areas[kinds, right] + gap * (heights + low) / 2


def _search(sketch: _Sketch, kinds: Integers, counts: Integers) -> tuple[float, Floats]:
    """Return the width and the offsets, as shares of the tail, for groups of like risks."""
    from scipy.optimize import minimize

    room = 1 - SMALLEST_WIDTH - counts.sum() * sketch.floor

    def split(logits: Floats) -> tuple[float, Floats]:
        shares = room * special.softmax(logits)
        return SMALLEST_WIDTH + shares[0], sketch.floor + shares[1:] / counts

    def log_bound(logits: Floats) -> tuple[float, Floats]:
        width, offsets = split(logits)
        (top, outer), (bottom, inner) = sketch.at(kinds, offsets), sketch.at(kinds, offsets + width)
        means = ((outer - inner) / width).clip(bottom, top)
        bound = (counts * means).sum() + 1e-300
        slopes = np.append((counts * (bottom - means)).sum(), bottom - top) / width
        shares = special.softmax(logits)
        return np.log(bound), room * shares * (slopes - (shares * slopes).sum()) / bound

    # Nearly all of the tail goes to the width, or is spread over the risks, or goes to the last.
    even = np.log(counts / counts.sum())
    starts = [np.append(logit, even) for logit in (25.0, 6, 0, -6)]
    starts += [np.concatenate([[logit], even[:-1] - 9, [0]]) for logit in (-1.0, -9)]
    options = {"ftol": 1e-12, "gtol": 1e-9, "maxiter": 200}
    results: list[Any] = [
        minimize(log_bound, x, jac=True, method="L-BFGS-B", options=options) for x in starts
    ]
    return split(min(results, key=lambda result: result.fun).x)


def convolution_bound(tails: list[Tail], counts: Integers, mass: float, rtol: float) -> float:
    """Return a sure upper bound on the smallest sum in a tail of this probability."""
    if 2 * counts.sum() * SMALLEST_OFFSET > mass:
        return np.inf
    sketch = _Sketch(tails, mass)
    # The risk with the most to gain is a group of its own: the best split need not be symmetric.
    odd = int(sketch.at(np.arange(len(tails)), np.full(len(tails), 0.01))[0].argmax())
    kinds, counts = np.append(np.arange(len(tails)), odd), np.append(counts, 1)
    counts[odd] -= 1
    kinds, counts = kinds[counts > 0], counts[counts > 0]
    width, offsets = _search(sketch, kinds, counts)
    cells = int(min(max(12 / max(rtol, 1e-9), 4096), 2**22 / np.sqrt(kinds.size)))
    means = [
        tails[kind].mean_at_most(mass * (offset + width), mass * offset, cells)
        for kind, offset in zip(kinds, offsets, strict=True)
    ]
    return float((counts * means).sum() + 1e-12 * (counts * np.abs(means)).sum())
