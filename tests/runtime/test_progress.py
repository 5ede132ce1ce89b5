import io
import sys

import pytest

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
