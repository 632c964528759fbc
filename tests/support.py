"""Small helpers for all tests."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("RTSYNC_DATA", ROOT.parent / "shared" / "data"))
RTSYNC = [sys.executable, "-m", "rtsync"]


def run_rtsync(*arguments, **options):
    """Run the command as a user would. No failure may show a traceback."""
    result = subprocess.run(
        [*RTSYNC, *map(str, arguments)], capture_output=True, text=True, timeout=400, **options
    )
    assert "Traceback" not in result.stderr, result.stderr
    return result


def require_program(name):
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin:/usr/local/sbin")
    if path is None:
        pytest.skip(f"{name} is not installed")
    return path


def wait_until(condition, timeout=60):
    """Return the condition's first true value. The limit only keeps a failure from hanging."""
    deadline = time.monotonic() + timeout
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.02)
    return value
