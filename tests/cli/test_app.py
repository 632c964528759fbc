"""What the command does for Windows, as far as it can be seen elsewhere."""

import subprocess
import sys

import pytest

from rtsync.cli.app import expand
from tests.live.running import COMPILE_TIME


@pytest.mark.parametrize(
    ("argument", "meant"),
    [
        ("p[1].edf", ["p[1].edf"]),
        ("p[1]*", ["p[1].edf"]),
        ("p?.edf", ["p1.edf", "p2.edf"]),
        ("p[12].edf", ["p1.edf", "p2.edf"]),
        ("sim:locked", ["sim:locked"]),
        ("", [""]),
    ],
)
def test_patterns_are_expanded_but_a_name_that_exists_is_not(
    argument, meant, tmp_path, monkeypatch
):
    monkeypatch.chdir(tmp_path)
    for name in ("p[1].edf", "p1.edf", "p2.edf"):
        (tmp_path / name).touch()
    assert expand(argument) == meant


def test_a_closed_console_ends_the_recording_before_windows_ends_the_process(tmp_path):
    script = """
import os, sys, threading
from rtsync.cli.app import main
from rtsync.stopping import on_console_event

def as_windows_does():
    os.read(0, 1)
    on_console_event(2)
    os._exit(99)

threading.Thread(target=as_windows_does, daemon=True).start()
main()
"""
    options = ["--jsonl", "--no-window", "--mqtt", "off", "--speed", "50", "--record", tmp_path]
    command = [sys.executable, "-c", script, "monitor", "sim:locked", *options]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        assert any(b'"confirmed"' in line for line in process.stdout)
        process.communicate(timeout=COMPILE_TIME)
    assert process.returncode == 0
    assert '"ended"' in (tmp_path / "events.jsonl").read_text()
