import errno
import json
import os
import threading
from types import SimpleNamespace

import pytest

from rtsync.outputs import jsonl
from rtsync.outputs.jsonl import JsonlOutput
from tests.outputs.published import event, update


@pytest.fixture
def pipe():
    reading, writing = os.pipe()
    with os.fdopen(reading, "rb") as reader, os.fdopen(writing, "wb") as writer:
        yield reader, writer


def output_to(writer, notices, *, on_closed=lambda: None, hurried=False, **options):
    return JsonlOutput(
        writer.fileno(), notices.append, on_closed=on_closed, hurried=lambda: hurried, **options
    )


def test_a_line_can_be_read_before_the_run_ends(pipe):
    reader, writer = pipe
    output = output_to(writer, [])
    marker = event("marker", 0, label="Ruhe\nä")
    output.send(update(marker))
    assert json.loads(reader.readline()) == marker
    output.close()


def test_a_stalled_reader_loses_old_beats_but_no_episode_and_is_reported(pipe):
    reader, writer = pipe
    notices, lines = [], []
    output = output_to(writer, notices, limit=50)
    for seq in range(3000):
        output.send(update(event("beat" if seq % 100 else "episode", seq, pad="x" * 500)))
    reading = threading.Thread(target=lambda: lines.extend(map(json.loads, reader)))
    reading.start()
    output.close()
    writer.close()
    reading.join()
    assert [e["seq"] for e in lines if e["type"] == "episode"] == list(range(0, 3000, 100))
    assert "not being read" in notices[0].text
    assert notices[-1].text.startswith(f"{3000 - len(lines)} events")


def test_a_stalled_reader_does_not_keep_a_stopped_run_alive(pipe, monkeypatch):
    monkeypatch.setattr(jsonl, "PATIENCE", 0.1)
    reader, writer = pipe
    notices, left = [], threading.Event()
    output = output_to(writer, notices, hurried=True, on_closed=left.set)
    output.send(update(*(event("beat", seq, pad="x" * 2000) for seq in range(1000))))
    output.close()
    assert "did not reach standard output" in notices[-1].text
    reader.close()
    assert left.wait(60)


@pytest.mark.parametrize("code", [errno.EPIPE, errno.EINVAL], ids=["Unix", "Windows"])
def test_a_reader_that_leaves_is_no_alarm(pipe, monkeypatch, code):
    def closed(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(jsonl, "os", SimpleNamespace(write=closed))
    notices, left = [], threading.Event()
    output = output_to(pipe[1], notices, on_closed=left.set)
    output.send(update(event("beat", 0)))
    output.close()
    assert (left.is_set(), notices) == (True, [])


@pytest.mark.skipif(not hasattr(os, "set_blocking"), reason="pipes always block here")
def test_a_pipe_that_does_not_block_loses_nothing(pipe):
    reader, writer = pipe
    os.set_blocking(writer.fileno(), False)
    output = output_to(writer, [])
    marker = event("marker", 0, label="x" * 500_000)
    output.send(update(marker))
    assert json.loads(reader.readline()) == marker
    output.close()
