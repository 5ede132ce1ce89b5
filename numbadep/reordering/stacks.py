"""Iman-Conover on small samples, and on stacks of them, in one kernel from start to end.

The kernel takes a Gaussian or t copula with a matrix that is plainly valid. It hands back any other
problem, and a plain call then solves that or says what is wrong.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Seeds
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
    Reorderings,
    reorder_batch,
    scratch_for,
)
from .._runtime.draws import draw_seeds
from .._runtime.linalg import FEWEST_PART_ROWS, WIDE
from .._runtime.progress import progress_bar
from .._runtime.stacks import Batches, one_by_one
from ..copulas.base import Copula
from ..copulas.convert import convert
from ..copulas.families import is_left_out
from ..copulas.gaussian import GAUSSIAN
from ..copulas.reference import NEARLY_SINGULAR
from ..marginals.interpolant import USUAL_SCORES, Map, interpolated
from ..marginals.tabulated import MANY_CALLS
from .reference import normal_scores

# With few rows, a reference may tie but for rounding. The kernel may round in another way than the
# general path, whose seeded samples are promised, and so leaves such a plain call to that.
NEAR_TIE = 1e-10
VALUE_COST = 20  # nanoseconds
MOST_VALUES = 20_000  # in a plain call; for more, threads pay
PARTS = 16  # of a stack that is drawn in turn, so that one adds under a tenth to the memory
ROUNDING = 1e-15  # of a target's symmetry and diagonal, which a conversion could hide or magnify
EXACT_SCALES = 1000  # rows; for more, a plain call under a t interpolates in a way of its own
NO_SCALES = np.empty((1, 0))


def _plain_matrices(corr: Any, n: int, d: int) -> Floats | None:
    """Return ``corr`` as a stack of matrices, if the kernel takes it, and samples of this size."""
    if not (d < WIDE and d < n <= FEWEST_PART_ROWS):  # products are then added in another order
        return None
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
    matrices = _plain_matrices(corr, n, d)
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
    scratch = scratch_for(batches.team.workers, n, d)

    def arguments_for(some: slice) -> tuple[Reorderings, Any]:
        own = problems._replace(
            given=given[some],
            corr=matrices if len(matrices) == 1 else matrices[some],
            seeds=problems.seeds[some],
            scales=scales[some],
            columns=problems.columns[some],
            states=problems.states[some],
        )
        return own, scratch

    batches.run(reorder_batch, arguments_for)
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


def _as_plain_calls(
    stack: NDArray[Any], targets: Floats, kind: str, copula: Any, rng: np.random.Generator
) -> NDArray[Any] | None:
    """Return what plain calls would give one after another, or None with ``rng`` as it was."""
    k, n, d = stack.shape
    given = as_kernels_take(stack, 3)
    tidy = np.where(np.eye(d), 1, targets.mT.clip(-1, 1))
    if given is None or not np.abs(targets - tidy).max() <= ROUNDING:
        return None
    state = rng.bit_generator.state
    to_scales = _scales_of(copula)
    if to_scales is None:
        seeds, scales = draw_seeds(rng, k * d), np.empty((k, 0))
    else:
        scores = np.empty((k, n))
        drawn = []
        for own_scores in scores:
            drawn.append(draw_seeds(rng, d))
            rng.standard_normal(out=own_scores)
        seeds, scales = np.concatenate(drawn), to_scales(scores)
        del drawn, scores, own_scores
    latent = convert(targets, kind, "latent", copula, d)
    problems = _by_the_kernel(
        given, latent, seeds, scales, refuses_ties=kind != "latent", as_plain_calls=True
    )
    if (problems.states == DONE).all():
        return like_stack(problems.columns, stack)
    rng.bit_generator.state = state
    return None


def _kernel_takes(kind: Any, copula: Any, n: int) -> bool:
    is_known = is_left_out(copula)
    if isinstance(copula, Copula):
        is_known = copula == GAUSSIAN or (copula._row_factors() is not None and n <= EXACT_SCALES)
    return is_known and isinstance(kind, str) and kind in ("latent", "spearman", "kendall")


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
    is_for_kernel = not has_other_options and _kernel_takes(kind, copula, n)
    matrices = _plain_matrices(corr, n, d) if is_for_kernel else None
    is_plain = matrices is not None and is_left_out(copula) and kind == "latent"
    given = as_kernels_take(stack, 3) if is_plain else None
    is_copied = stack.dtype != float or not stack.flags.carray
    room = 16 / stack.itemsize if is_copied else 1  # for a float64 copy, beside the results
    size = math.ceil(k / (PARTS * room))

    @functools.cache
    def is_filled_by_kernel(part: int) -> bool:
        if is_plain or matrices is None:
            return False
        some = slice(part * size, (part + 1) * size)
        targets = matrices if len(matrices) == 1 else matrices[some]
        solved = _as_plain_calls(stack[some], targets, kind, copula or GAUSSIAN, rng)
        if solved is not None:
            reordered[some] = solved
        return solved is not None

    def fill_in(place: int) -> None:
        if not is_filled_by_kernel(place // size):
            reordered[place] = solve(stack[place], corr[place] if is_stack(corr) else corr)

    if given is None or matrices is None:
        reordered = np.empty_like(stack)
        first = 0
        with progress_bar("problems", k) as bar:
            while first < k and is_filled_by_kernel(first // size):
                bar.advance(min(size, k - first))
                first += size
        left = np.arange(first, k)
    else:
        problems = _by_the_kernel(given, matrices, draw_seeds(rng, k * d), np.empty((k, 0)))
        left = np.flatnonzero(problems.states != DONE)
        problems.columns[left] = 0  # which any type can hold
        reordered = like_stack(problems.columns, stack)
    one_by_one(fill_in, left, "samples")
    return reordered
