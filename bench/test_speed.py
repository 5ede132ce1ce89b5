"""The cases for pytest-benchmark: ``pytest bench``."""

import pytest

from .cases import CASES


@pytest.mark.filterwarnings("ignore::numbadep.ConvergenceWarning")
@pytest.mark.parametrize("side", ["ours", "baseline"])
@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_speed(benchmark, case, side):
    benchmark.group = case.name
    call = getattr(case.prepare(), side)
    assert benchmark.pedantic(call, rounds=3, warmup_rounds=1) is not None
