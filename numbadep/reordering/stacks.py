"""Iman-Conover on small samples, and on stacks of them, in one kernel from start to end.

The kernel takes a Gaussian copula with a latent matrix that is plainly valid. It hands back any
other problem, and a plain call then solves that or says what is wrong.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats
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
from .._runtime.stacks import Batches, one_by_one
from ..copulas.reference import NEARLY_SINGULAR
from .reference import normal_scores

# With few rows, a reference may tie but for rounding. The kernel may round in another way than the
# general path, whose seeded samples are promised, and so leaves such a plain call to that.
NEAR_TIE = 1e-10
VALUE_COST = 20  # nanoseconds
MOST_VALUES = 20_000  # in a plain call; for more, threads pay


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
    inputs = given[np.newaxis], matrices, seeds, normal_scores(n)
    problems = Reorderings(*inputs, NEARLY_SINGULAR, NEAR_TIE, 1, columns, states, 1)
    reorder_batch(0, 0, problems, scratch_for(1, n, d))
    if states[0] == DONE:
        return like_array(samples, columns[0])
    if state is not None:
        generator.bit_generator.state = state
    return None


def _by_the_kernel(given: Floats, matrices: Floats, rng: np.random.Generator) -> Reorderings:
    k, n, d = given.shape
    batches = Batches(k, VALUE_COST * n * d)
    seeds = draw_seeds(rng, k * d).reshape(k, d)
    results = np.empty((k, d, n)), np.empty(k, dtype=np.int64)
    inputs = given, matrices, seeds, normal_scores(n)
    problems = Reorderings(*inputs, NEARLY_SINGULAR, 0.0, MAX_SHUFFLES, *results, batches.size)
    scratch = scratch_for(batches.team.workers, n, d)

    def arguments_for(some: slice) -> tuple[Reorderings, Any]:
        own = problems._replace(
            given=given[some],
            corr=matrices if len(matrices) == 1 else matrices[some],
            seeds=seeds[some],
            columns=problems.columns[some],
            states=problems.states[some],
        )
        return own, scratch

    batches.run(reorder_batch, arguments_for)
    return problems


def stack_of_samples(
    stack: NDArray[Any],
    corr: Any,
    is_plain: bool,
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
    matrices = _plain_matrices(corr, n, d) if is_plain else None
    given = None if matrices is None else as_kernels_take(stack, 3)
    if given is None or matrices is None:
        reordered = np.empty_like(stack)
        left = np.arange(k)
    else:
        problems = _by_the_kernel(given, matrices, rng)
        left = np.flatnonzero(problems.states != DONE)
        problems.columns[left] = 0  # which any type can hold
        reordered = like_stack(problems.columns, stack)

    def fill_in(place: int) -> None:
        reordered[place] = solve(stack[place], corr[place] if is_stack(corr) else corr)

    one_by_one(fill_in, left, "samples")
    return reordered
