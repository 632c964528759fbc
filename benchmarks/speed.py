"""Speed and memory, each beside its peer in the same run: `python -m benchmarks.speed [DATA]`."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import sleepecg
from scipy import signal

import rtsync
from benchmarks import records
from benchmarks.loopback import compile_first, python
from rtsync_drivers.simulator import simulate

Row = tuple[str, str, str, str]  # measure, target, rtsync, peer
HEADER: Row = ("Measure", "Target", "rtsync", "Peer")
NIGHT = 8 * 3600
COMMAND = ("-m", "rtsync")
FIRST_EVENT = (*COMMAND, "demo", "--jsonl", "--no-window", "--speed", "max")
LONG_RUN = """
import psutil, time, rtsync
from rtsync_drivers.simulator import simulate
hour, monitor = simulate("night", 3600), rtsync.Monitor(250, 25, 50, verdicts=True)
monitor.push(), monitor.resp_phase
start = time.process_time()
for hours in range(1, 81):
    for s in range(0, 3600, 10):
        monitor.push(**{k: x[round(s * hour.rates[k]):round((s + 10) * hour.rates[k])]
                        for k, x in hour.signals.items()})
    if hours in (8, 80):
        print(psutil.Process().memory_info().rss / 1e6, time.process_time() - start)
"""


def medians(*jobs: Callable[[], object], rounds: int = 9) -> list[float]:
    """Seconds for each job. They take turns, so that a busy spell slows all alike."""

    def seconds(job: Callable[[], object]) -> float:
        start = time.perf_counter()
        job()
        return time.perf_counter() - start

    return np.median([[seconds(job) for job in jobs] for _ in range(rounds + 1)][1:], 0).tolist()


def night_rows(kind: str, ecg: np.ndarray, resp: np.ndarray, resp_rate: float) -> Iterator[Row]:
    def monitor_night() -> None:
        for _ in rtsync.Monitor(250, resp_rate, verdicts=True).push(ecg=ecg, resp=resp):
            pass

    peer, beats, whole = medians(
        lambda: sleepecg.detect_heartbeats(ecg, 250),
        lambda: rtsync.detect_beats(ecg, 250),
        monitor_night,
    )
    theirs = f"sleepecg {peer * 1e3:.0f} ms"
    ours = f"{peer / beats:.1f}× as fast ({beats * 1e3:.0f} ms)"
    yield f"`detect_beats`, 8 h at 250 Hz, {kind}", "≥ 8× as fast", ours, theirs
    ours = f"{peer / whole:.2f}× as fast ({whole * 1e3:.0f} ms)"
    yield (
        "`Monitor.push` of the same with breathing, verdicts and coupling, events iterated",
        "≥ 1.5× as fast",
        ours,
        theirs,
    )


def chunk_row(ecg: np.ndarray, resp: np.ndarray) -> Row:
    chunks = [(ecg[5 * i : 5 * i + 5], resp[i // 2 : (i + 1) // 2]) for i in range(15_000)]
    sections = signal.butter(2, [5, 30], "band", fs=250, output="sos")

    def push() -> None:
        monitor = rtsync.Monitor(250, 25)
        for ecg_chunk, resp_chunk in chunks:
            monitor.push(ecg=ecg_chunk, resp=resp_chunk)

    def sosfilt() -> None:
        for ecg_chunk, _ in chunks:
            signal.sosfilt(sections, ecg_chunk)

    ours, peer = (1e6 * seconds / len(chunks) for seconds in medians(push, sosfilt))
    result = f"{ours / peer:.2f}× the time ({ours:.1f} µs)"
    return "`Monitor.push` of 20 ms", "< 1× the time", result, f"`sosfilt` {peer:.1f} µs"


def memory_row() -> Row:
    output = subprocess.run([sys.executable, "-c", LONG_RUN], capture_output=True, check=True)
    early, early_time, late, late_time = map(float, output.stdout.split())
    result = f"{late - early:+.1f} MB, {late_time / early_time:.1f}× the time"
    return "A `Monitor` after 80 h, against 8 h", "≤ 5 MB, about 10×", result, ""


def first_line(*arguments: str, **options) -> None:
    with python(*arguments, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, **options) as child:
        if not child.stdout.readline():
            raise RuntimeError(f"{arguments} printed nothing")


def start_rows() -> Iterator[Row]:
    peer, helped, started = medians(
        lambda: first_line("-c", "import numba, scipy.signal; print()"),
        lambda: first_line(*COMMAND, "--help"),
        lambda: first_line(*FIRST_EVENT),
        rounds=5,
    )
    theirs = f"importing numba and scipy.signal {peer:.2f} s"
    yield "`rtsync --help`", "< 0.5× the time", f"{helped / peer:.2f}× ({helped:.2f} s)", theirs
    ours = f"{started / peer:.2f}× ({started:.2f} s)"
    yield "Warm start to the first event", "< 2× the time", ours, theirs
    with tempfile.TemporaryDirectory() as empty:
        start = time.perf_counter()
        first_line(*FIRST_EVENT, env={**os.environ, "NUMBA_CACHE_DIR": empty})
        yield "First start, which compiles", "", f"{time.perf_counter() - start:.0f} s", ""


def rows(data: Path | None = None) -> Iterator[Row]:
    compile_first()
    night = simulate("night", NIGHT)
    yield from night_rows("simulated", night.ecg, night.resp, 25)
    if data:
        real = records.breathing_records(data, "marsh")
        ecg, resp = (np.concatenate([r.signals[name] for r in real]) for name in ("ecg", "resp"))
        yield from night_rows(
            "MARSH end to end", np.resize(ecg, NIGHT * 250), np.resize(resp, NIGHT * 50), 50
        )
    yield chunk_row(night.ecg, night.resp)
    yield memory_row()
    yield from start_rows()


def print_table(header: tuple[str, ...], body: Iterator[tuple[str, ...]]) -> None:
    print(f"| {' | '.join(header)} |\n{'|---' * len(header)}|")
    for row in body:
        print(f"| {' | '.join(row)} |", flush=True)
    print()


if __name__ == "__main__":
    print_table(HEADER, rows(Path(sys.argv[1]) if sys.argv[1:] else None))
