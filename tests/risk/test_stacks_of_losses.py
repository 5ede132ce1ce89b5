"""Risk measures of stacks, and the selection that all equally likely totals go through."""

import numpy as np
import pytest

import numbadep as nd


def by_sorting(totals, level):
    ascending, n = np.sort(totals), len(totals)
    var = ascending[int(np.ceil(round(level * n, 9))) - 1]
    return var, var + (ascending - var).clip(min=0).mean() / (1 - level)


@pytest.mark.parametrize("n", [7, 95, 96, 333, 1500])
def test_the_figures_are_those_of_a_sort(n):
    rng = np.random.default_rng(n)
    rising = np.arange(n) - 5.0
    kinds = rng.normal(size=n), rng.poisson(0.3, n), rising, rising[::-1], rising % 32, np.ones(n)
    for totals in kinds:
        for level in (level for level in (0.2, 0.7, 0.9, 0.99) if n * (1 - level) > 1):
            var, es = by_sorting(totals, level)
            assert nd.value_at_risk(totals, level) == var
            assert nd.expected_shortfall(totals, level) == pytest.approx(es)
            assert nd.expected_shortfall(totals, level) == nd.expected_shortfall(
                list(totals), level
            )


@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf])
@pytest.mark.parametrize("place", [0, 40, 499])
def test_a_total_that_is_not_finite_is_refused_wherever_it_is(bad, place):
    totals = np.arange(500.0)
    totals[place] = bad
    for measure in (nd.value_at_risk, nd.expected_shortfall, nd.scr):
        with pytest.raises(ValueError, match=f"row {place}"):
            measure(totals, 0.99)


@pytest.mark.parametrize("layout", [np.array, np.asfortranarray, np.float32, np.int64])
def test_a_stack_gives_each_sample_its_own_figure(layout):
    stack = layout(np.random.default_rng(0).lognormal(2, 1, (5, 120, 3)))
    for measure in (nd.value_at_risk, nd.expected_shortfall, nd.scr):
        for level in (0.95, [0.5, 0.9]):
            each = [measure(sample, level) for sample in stack]
            np.testing.assert_allclose(measure(stack, level), each, rtol=1e-13, strict=True)
    wang = nd.Distortion.wang(0.5)
    np.testing.assert_allclose(wang.of(stack), [wang.of(sample) for sample in stack], rtol=1e-13)


def test_a_bad_stack_is_refused_by_its_place():
    stack = np.ones((4, 50, 2))
    with pytest.raises(ValueError, match=r"Each sample .* needs at least 200 rows"):
        nd.scr(stack)
    with pytest.raises(TypeError, match="Slice a stack"):
        nd.scr(stack, 0.9, columns=[0])
    stack[2, 7, 1] = np.nan
    with pytest.raises(ValueError, match=r"losses\[2\] has NaN .* column 1, row 7"):
        nd.scr(stack, 0.9)
