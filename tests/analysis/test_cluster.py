"""A real Dask cluster on loopback, whose workers have a working folder of their own."""

import json
import socket
import subprocess
import sys
from contextlib import ExitStack

import pytest

from rtsync.analysis.cohort import spreading
from rtsync.errors import InputError
from rtsync_drivers.simulator import simulate
from tests.analysis.support import analyze_here, write_edf
from tests.support import RTSYNC, wait_until

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address, the processes of two workers, and the log of all three."""
    home = tmp_path_factory.mktemp("cluster")
    card, log = home / "scheduler.json", home / "log"
    with ExitStack() as stack:
        errors = stack.enter_context(log.open("a"))

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", card]
            process = subprocess.Popen([*command, *LOOPBACK], cwd=home, stderr=errors)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        wait_until(lambda: card.exists() and card.read_text().endswith("}"))
        own = ("--no-nanny", "--nthreads", "2", "--local-directory", home)
        workers = [start("worker", *own) for _ in range(2)]
        wait_until(lambda: log.read_text().count("Registered to") == 2)
        yield json.loads(card.read_text())["address"], workers, log


def files_under(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*.*")}


def test_a_cluster_that_loses_a_worker_gives_the_local_results(cluster, tmp_path, monkeypatch):
    address, workers, log = cluster
    names = [f"p{seed}.edf" for seed in range(12)]
    for seed, name in enumerate(names):
        write_edf(tmp_path / name, simulate("locked", 130, seed), roles=("ecg", "resp"))
    options = [*names, "--surrogates", "19", "--no-report"]
    command = [*RTSYNC, "analyze", *options, "--out", "far", "--scheduler", address]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        said = [next(line for line in process.stderr if line.startswith("[1/12]"))]
        workers[0].kill()
        said += process.stderr
    assert process.returncode == 0, said
    assert sum("->" in line for line in said) == 12
    assert "Remove worker" in log.read_text()
    monkeypatch.chdir(tmp_path)
    assert analyze_here(*options, "--out", "near")[0] == 0
    assert files_under(tmp_path / "far") == files_under(tmp_path / "near")


@pytest.mark.parametrize("scheme", ["tcp", "nonsense"])
def test_a_scheduler_that_does_not_answer_is_named(monkeypatch, scheme):
    monkeypatch.setattr(spreading, "_PATIENCE", 0.2)
    with socket.socket() as taken:
        taken.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"{scheme}://127.0.0.1:{taken.getsockname()[1]}"
        with (
            pytest.raises(InputError, match="No Dask scheduler"),
            spreading.connected(address, print),
        ):
            pass
