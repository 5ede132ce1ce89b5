"""Iman-Conover on small samples, and on stacks of them, in one kernel from start to end.

The kernel takes a Gaussian or t copula with a matrix that is plainly valid. It hands back any other
problem, and a plain call then solves that or says what is wrong.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Flags, Floats, Seeds
from .._input.labels import NO_LABELS
from .._input.libraries import is_plain_array
from .._input.stack import (
    as_kernels_take,
    check_stack,
    is_plain_matrix,
    is_stack,
    like_array,
    like_stack,
    stacked_if_listed,
)
from .._kernels.dependence.whole_reordering import (
    DONE,
    MAX_SHUFFLES,
    TIED,
    Reorderings,
    draw_in_turn,
    reorder_batch,
    scratch_for,
    take_the_values,
    work_size,
)
from .._runtime.draws import draw_seeds
from .._runtime.linalg import FEWEST_PART_ROWS, WIDE
from .._runtime.progress import Progress, progress_bar
from .._runtime.stacks import Batches, one_by_one
from ..copulas.base import Copula
from ..copulas.convert import check_kind, convert, read_dependence
from ..copulas.families import is_left_out
from ..copulas.gaussian import GAUSSIAN
from ..copulas.reference import NEARLY_SINGULAR
from ..correlation.matrix import read_correlation
from ..marginals.interpolant import USUAL_SCORES, Map, interpolated
from ..marginals.tabulated import MANY_CALLS
from .reference import normal_scores
from .tied_stacks import latents_for_ties

# With few rows, a reference may tie but for rounding. The kernel may round in another way than the
# general path, whose seeded samples are promised, and so leaves such a plain call to that.
NEAR_TIE = 1e-10
VALUE_COST = 20  # nanoseconds
MOST_VALUES = 20_000  # in a plain call; for more, threads pay
PARTS = 16  # of a stack that is drawn in turn, so that one adds under a tenth to the memory
FEWEST_VALUES = 20_000  # in such a part, which then outweigh its fixed cost
ROUNDING = 1e-15  # of a target's symmetry and diagonal, which a conversion could hide or magnify
EXACT_SCALES = 1000  # rows; for more, a plain call under a t interpolates in a way of its own
ANY_GAP = math.ulp(0)
NO_SCALES = np.empty((1, 0))


def _is_small(n: int, d: int) -> bool:
    return d < WIDE and d < n <= FEWEST_PART_ROWS  # else products are added in another order


def _plain_matrices(corr: Any, d: int) -> Floats | None:
    """Return ``corr`` as a stack of matrices, if the kernel can read it."""
    if type(corr) is float:
        matrices = np.full((1, d, d), corr)
        matrices.flat[:: d + 1] = 1
        return matrices if abs(corr) <= 1 else None
    given = as_kernels_take(corr[np.newaxis] if is_plain_matrix(corr) else corr, 3)
    return given if given is not None and given.shape[1:] == (d, d) else None


def small_sample(samples: Any, corr: Any, rng: Any) -> Any:
    """Return the reordered plain array, or None with ``rng`` as it was."""
    if not is_plain_matrix(samples) or samples.size > MOST_VALUES or is_stack(corr):
        return None
    n, d = samples.shape
    given = as_kernels_take(samples, 2)
    matrices = _plain_matrices(corr, d) if _is_small(n, d) else None
    if given is None or matrices is None:
        return None
    generator = np.random.default_rng(rng)
    state = None if type(rng) is int else generator.bit_generator.state
    seeds = draw_seeds(generator, d)[np.newaxis]
    columns = np.empty((1, d, n))
    states = np.empty(1, dtype=np.int64)
    inputs = given[np.newaxis], matrices, seeds, normal_scores(n), NO_SCALES
    problems = Reorderings(*inputs, False, NEARLY_SINGULAR, NEAR_TIE, 1, columns, states, 1)
    reorder_batch(0, 0, problems, scratch_for(1, n, d))
    if states[0] == DONE:
        return like_array(samples, columns[0])
    if state is not None:
        generator.bit_generator.state = state
    return None


def small_sample_like(samples: Any, reference: Any) -> Any:
    """Return a plain array in the ranks of another, or None if that has ties, or either a fault."""
    are_plain = is_plain_matrix(samples) and is_plain_matrix(reference)
    if not are_plain or samples.shape != reference.shape or samples.size > MOST_VALUES:
        return None
    given = as_kernels_take(samples, 2)
    keys = as_kernels_take(reference, 2)
    if given is None or keys is None:
        return None
    columns = keys.T.copy()
    state = take_the_values(given, columns, False, ANY_GAP, np.empty(work_size(len(given))))
    return like_array(samples, columns) if state == DONE else None


def _by_the_kernel(
    given: Floats,
    matrices: Floats,
    seeds: Seeds,
    scales: Floats,
    *,
    refuses_ties: bool = False,
    as_plain_calls: bool = False,
) -> Reorderings:
    k, n, d = given.shape
    batches = Batches(k, VALUE_COST * n * d)
    least_gap, shuffles = (NEAR_TIE, 1) if as_plain_calls else (0.0, MAX_SHUFFLES)
    inputs = given, matrices, seeds.reshape(k, d), normal_scores(n), scales
    rules = refuses_ties, NEARLY_SINGULAR, least_gap, shuffles
    results = np.empty((k, d, n)), np.empty(k, dtype=np.int64)
    problems = Reorderings(*inputs, *rules, *results, batches.size)
    batches.run(reorder_batch, problems, scratch_for(batches.team.workers, n, d))
    problems.columns[problems.states != DONE] = 0  # which any type can hold
    return problems


@functools.lru_cache(maxsize=16)
def _scales_of(copula: Copula) -> Map | None:
    """Return a quick map from normal scores to the factors of a copula's rows, if it has those."""
    exact = copula._row_factors()
    if exact is None:
        return None

    def rising(scores: Floats) -> Floats:
        pieces = np.array_split(-scores, 1 + scores.size // EXACT_SCALES)
        return np.concatenate([exact(piece) for piece in pieces])

    quick = interpolated(rising, USUAL_SCORES, MANY_CALLS, spread=0)
    return lambda scores: quick(np.negative(scores, out=scores).ravel()).reshape(scores.shape)


def _leading(flags: Flags) -> int:
    """Count the true flags before the first false one."""
    return int(np.append(flags, False).argmin())


@dataclass(frozen=True)
class _InTurn:
    """Has the kernel give what plain calls would, one after another, from the same generator."""

    stack: NDArray[Any]
    targets: Floats  # one for all the samples, or one for each
    kind: str
    copula: Copula
    rng: np.random.Generator

    def fill_in(self, out: NDArray[Any], bar: Progress) -> Iterator[int]:
        """Yield the places that need a plain call, each when ``rng`` stands ready for that."""
        k = len(self.stack)
        is_copied = self.stack.dtype != float or not self.stack.flags.carray
        room = 16 / self.stack.itemsize if is_copied else 1  # for a float64 copy, and the results
        size = most = math.ceil(max(k / (PARTS * room), FEWEST_VALUES / self.stack[0].size))
        first = 0
        while first < k:
            state = self.rng.bit_generator.state
            is_done = self._attempt(slice(first, first + size), out)
            done = _leading(is_done)
            passed = done + _leading(~is_done[done:])
            if passed > done:  # a plain call may draw more, so all after it is void
                self.rng.bit_generator.state = state
                self._draws(done)
                yield from range(first + done, first + passed)
            bar.advance(passed)
            first += passed
            size = min(2 * passed, most)  # so that frequent refusals waste little

    def _draws(self, count: int) -> tuple[Seeds, Floats]:
        """Return so many samples' seeds, and any factors for their rows."""
        _, n, d = self.stack.shape
        to_scales = _scales_of(self.copula)
        if to_scales is None:
            return draw_seeds(self.rng, count * d), np.empty((count, 0))
        seeds = np.empty((count, d), dtype=np.uint64)
        scores = np.empty((count, n))
        with self.rng.bit_generator.lock:
            draw_in_turn(self.rng, seeds, scores)
        return seeds, to_scales(scores)

    def _attempt(self, some: slice, out: NDArray[Any]) -> Flags:
        """Fill in some samples, and tell which of them the kernel has taken."""
        part = self.stack[some]
        k, _, d = part.shape
        given = as_kernels_take(part, 3)
        targets = self.targets if len(self.targets) == 1 else self.targets[some]
        tidy = np.where(np.eye(d), 1, targets.mT.clip(-1, 1))
        if given is None or not np.abs(targets - tidy).max() <= ROUNDING:
            return np.zeros(k, dtype=bool)
        solve = functools.partial(_by_the_kernel, given, as_plain_calls=True)
        draws = self._draws(k)
        latent = convert(targets, self.kind, "latent", self.copula, d)
        problems = solve(latent, *draws, refuses_ties=self.kind != "latent")
        if (problems.states == TIED).any():
            del problems  # lowers the peak of memory
            latent = latents_for_ties(given, targets, latent, self.kind, self.copula)
            problems = solve(latent, *draws)
        out[some] = like_stack(problems.columns, part)
        return problems.states == DONE


def _in_turn(
    stack: NDArray[Any], corr: Any, kind: Any, copula: Any, rng: np.random.Generator
) -> _InTurn | None:
    """Read the dependence once for all, or return None if the kernel does not take it."""
    _, n, d = stack.shape
    corr, kind, copula = read_dependence(corr, kind, copula)
    check_kind(kind, copula)
    has_row_factors = copula._row_factors() is not None and n <= EXACT_SCALES
    if not (copula == GAUSSIAN or has_row_factors):
        return None
    targets = _plain_matrices(corr, d)
    if targets is None and not is_stack(corr):
        targets = read_correlation(corr, d, NO_LABELS).values[np.newaxis].copy()
    return None if targets is None else _InTurn(stack, targets, kind, copula, rng)


def stack_of_samples(
    stack: NDArray[Any],
    corr: Any,
    kind: Any,
    copula: Any,
    has_other_options: bool,
    solve: Callable[[NDArray[Any], Any], NDArray[Any]],
    rng: np.random.Generator,
) -> NDArray[Any]:
    """``solve`` is the plain call on one sample and its ``corr``."""
    check_stack(stack, "samples")
    k, n, d = stack.shape
    corr = stacked_if_listed(corr)
    if is_plain_array(corr) and corr.ndim == 1:
        raise ValueError(
            f"corr has shape {corr.shape}. For a matrix to each sample, give it the shape "
            f"{(k, d, d)}."
        )
    if is_stack(corr) and len(corr) != k:
        raise ValueError(f"corr holds {len(corr):,} matrices, but samples holds {k:,} samples.")
    is_for_kernel = _is_small(n, d) and not has_other_options
    is_plain = is_for_kernel and is_left_out(copula) and isinstance(kind, str) and kind == "latent"
    matrices = _plain_matrices(corr, d) if is_plain else None
    given = None if matrices is None else as_kernels_take(stack, 3)

    def by_a_plain_call(place: int) -> None:
        reordered[place] = solve(stack[place], corr[place] if is_stack(corr) else corr)

    if given is not None and matrices is not None:
        problems = _by_the_kernel(given, matrices, draw_seeds(rng, k * d), np.empty((k, 0)))
        reordered = like_stack(problems.columns, stack)
        if (problems.states != DONE).any():
            one_by_one(by_a_plain_call, np.flatnonzero(problems.states != DONE), "samples")
        return reordered
    reordered = np.empty_like(stack)
    in_turn = _in_turn(stack, corr, kind, copula, rng) if is_for_kernel else None
    if in_turn is None:
        one_by_one(by_a_plain_call, range(k), "samples")
    else:
        with progress_bar("problems", k) as bar:
            one_by_one(by_a_plain_call, in_turn.fill_in(reordered, bar), "samples")
    return reordered
