import io
import sys
from functools import partial

import numpy as np
import pytest
from scipy import stats

import numbadep as nd


class Logger:
    """A stand-in for a stream that can only be written to."""

    text = ""

    def write(self, text):
        self.text += text


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize(
    ("stream", "progress"),
    [(None, None), (None, True), (Logger(), None), (Logger(), True), (closed(), None)],
)
def test_any_stderr_will_do(monkeypatch, stream, progress):
    monkeypatch.setattr(sys, "stderr", stream)
    assert nd.rearrange([[1, 1], [2, 2]], progress=progress).value == 0
    if isinstance(stream, Logger):
        assert ("sweeps" in stream.text) == bool(progress)


LAWS = [stats.poisson(1), stats.poisson(2), stats.expon()]
DATA = np.random.default_rng(0).poisson(1.0, (400, 3))
RING = {(j, (j + 1) % 4): 0.5 for j in range(4)}
LONG_CALLS = {
    "iman_conover": partial(nd.iman_conover, DATA, 0.2, kind="kendall"),
    "reorder_blocks": partial(nd.reorder_blocks, list(DATA.T), 0.2, kind="spearman"),
    "reorder_hierarchy": partial(
        nd.reorder_hierarchy, DATA, nd.Hierarchy([0, 1, 2], 0.2, kind="spearman")
    ),
    "match_correlation": partial(nd.match_correlation, DATA, 0.2, tol=0.01),
    "sample_copula": partial(nd.sample_copula, LAWS, 0.2, 10),
    "discretize": partial(nd.discretize, LAWS, 10),
    "Norta": partial(nd.Norta, LAWS, 0.2),
    "attainable_correlation": partial(nd.attainable_correlation, LAWS),
    "predict_convergence": partial(nd.predict_convergence, LAWS, 0.2),
    "nearest_correlation": partial(nd.nearest_correlation, 1.9 * np.eye(3) - 0.9),
    "complete_correlation": partial(nd.complete_correlation, RING),
    "correlation_sensitivity": partial(nd.correlation_sensitivity, LAWS, 0.2, 0.9, n=400),
    "partition_dependence": partial(nd.partition_dependence, DATA),
    "worst_var": partial(nd.worst_var, LAWS, 0.9, n=16, rtol=1),
}


@pytest.mark.parametrize("call", LONG_CALLS.values(), ids=LONG_CALLS)
def test_progress_decides_whether_a_bar_shows(call, monkeypatch):
    monkeypatch.setattr("numbadep._runtime.progress.is_watched", lambda: True)
    monkeypatch.setattr("numbadep._runtime.progress.PATIENCE", 0)
    for progress in (True, False, None):
        monkeypatch.setattr(sys, "stderr", Logger())
        call(progress=progress)
        assert ("it/s" in sys.stderr.text or "s/it" in sys.stderr.text) == (progress is not False)


def test_a_bar_hides_those_of_its_steps_and_no_others(monkeypatch):
    monkeypatch.setattr(sys, "stderr", Logger())
    nd.worst_var(LAWS, 0.9, n=16, rtol=1, progress=True)
    with pytest.raises(ValueError, match="level must"):
        nd.worst_var(LAWS, 9, progress=True)
    nd.rearrange(DATA)
    assert "bounding" in sys.stderr.text
    assert "sweeps" not in sys.stderr.text
