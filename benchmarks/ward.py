"""What does a ward cost, and how many subjects does one process hold?

    python -m benchmarks.ward [--subjects 64] [--seconds 60] [--search]
    python -m benchmarks.ward --subjects 1000 --seconds 30

Each subject replays an EDF file with ECG, breathing and pulse in real time, with all methods,
verdicts and coupling. A ward is held if no subject falls a second behind, 95 % of the tests against
chance that are due are made, and a coupling reading comes at least every 10 s for each subject.

The run first seeks past ten minutes, so every test against chance covers its full window. CPU time
includes the embedded broker, which delivers everything to one subscriber. The peer is the bare
engine, pushed such a file in steps of the same length, with no output and no test.
"""

import argparse
import json
import subprocess
import sys
import time
from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import psutil

from benchmarks.loopback import compile_first, python
from rtsync.config import MAX_SUBJECTS, Config
from tests.mosquitto import Subscriber, free_port
from tests.support import wait_until

TARGET = 0.5  # cores, for 64 subjects
FILES = 4
CHANCE = Config().chance
START = CHANCE.window + CHANCE.interval
SETTLE = 20.0  # seconds for the tests that fell due during the seek


@dataclass(frozen=True)
class Result:
    subjects: int
    monitor: float  # cores
    broker: float
    messages: float  # a second
    behind: float  # seconds that the slowest subject lost against the wall clock
    tested: float  # share of the tests against chance that were due
    coupled: float  # coupling events for each subject in 10 s
    verdicts: int
    memory: float  # MB
    descriptors: int

    @property
    def held(self) -> bool:
        return self.behind < 1 and self.tested >= 0.95 and self.coupled >= 1

    def __str__(self) -> str:
        return (
            f"{self.subjects:4} subjects: {self.monitor + self.broker:.2f} cores (monitor "
            f"{self.monitor:.2f}, broker {self.broker:.2f}), {self.messages:.0f} messages/s, "
            f"{self.behind:.1f} s behind, {self.tested:.0%} of tests, "
            f"{self.coupled:.1f} coupling readings in 10 s, {self.verdicts} verdicts, "
            f"{self.memory:.0f} MB, {self.descriptors} open files: "
            f"{'held' if self.held else 'NOT HELD'}"
        )


def run_ward(path: str) -> int:
    """`rtsync monitor --config PATH`, beginning with a full window behind it."""
    from rtsync.live.launcher import Launcher
    from rtsync.live.plan import Wishes

    return Launcher(Wishes(config=Config.load(path))).monitor([], START)


def write_ward(folder: Path, subjects: int, port: int) -> Path:
    tables = (f'[[subject]]\nname = "{n}"\nsources = ["{n % FILES}.edf"]' for n in range(subjects))
    lines = ["window = false", f'mqtt_listen = "127.0.0.1:{port}"', *tables]
    (folder / "ward.toml").write_text("\n".join(lines))
    return folder / "ward.toml"


class Tally:
    """Counts messages, and decodes only the two types that show progress."""

    def __init__(self) -> None:
        self.kinds: Counter[str] = Counter()
        self.full_tests = 0
        self.times: dict[str, float] = {}
        self.offsets: dict[str, float] = {}  # wall clock minus signal time, by subject

    def take(self, _, __, message) -> None:
        kind = message.topic.split("/")[2]
        self.kinds[kind] += 1
        if kind in ("status", "significance"):
            event = json.loads(message.payload)
            if event["type"] == "status":
                self.times[event["subject"]] = event["t"]
                self.offsets[event["subject"]] = message.timestamp - event["t"]
            elif event["method"] == "synchrogram" and event["p"] is not None:
                self.full_tests += event["window"] == CHANCE.window


def measure(folder: Path, subjects: int, seconds: float) -> Result:
    port, tally = free_port(), Tally()
    command = ["-m", "benchmarks.ward", "--child", write_ward(folder, subjects, port)]
    log = folder / "log"
    with (
        log.open("w") as errors,
        python(*command, stdout=subprocess.DEVNULL, stderr=errors) as child,
    ):
        wait_until(lambda: "MQTT broker" in log.read_text())
        with Subscriber(port) as heard:
            heard.client.on_message = tally.take
            wait_until(lambda: len(tally.times) == subjects, 60 + 5 * subjects)
            time.sleep(SETTLE)
            return _watch(psutil.Process(child.pid), tally, subjects, seconds)


def _watch(monitor: psutil.Process, tally: Tally, subjects: int, seconds: float) -> Result:
    def used() -> tuple[float, float]:
        broker = sum(sum(child.cpu_times()[:2]) for child in monitor.children())
        return sum(monitor.cpu_times()[:2]), broker

    before, offsets = used(), tally.offsets.copy()
    tally.kinds, tally.full_tests = Counter(), 0
    time.sleep(seconds)
    after, now = used(), time.monotonic()
    # A status is up to a second old when it is the newest.
    behind = max(now - offsets[name] - t - 1 for name, t in tally.times.copy().items())
    return Result(
        subjects,
        *((end - start) / seconds for start, end in zip(before, after, strict=True)),
        messages=tally.kinds.copy().total() / seconds,
        behind=max(behind, 0),
        tested=tally.full_tests / (subjects * seconds / CHANCE.interval),
        coupled=tally.kinds["coupling"] / (subjects * seconds / 10),
        verdicts=tally.kinds["verdict"],
        memory=monitor.memory_info().rss / 2**20,
        descriptors=monitor.num_handles() if sys.platform == "win32" else monitor.num_fds(),
    )


def bare_engine(file: Path, step: float = 0.25) -> float:
    """Cores that one subject takes in reading and pushing alone."""
    from rtsync import Monitor
    from rtsync.engine.warming import warm_up
    from rtsync.sources.registry import open_feed

    warm_up(print)
    feed = open_feed([str(file)], Config().choice())
    monitor = Monitor(
        **{f"{role}_rate": rate for role, rate in feed.info.rates.items()}, verdicts=True
    )
    started = time.process_time()
    for count in range(1, round(START / step)):
        monitor.push(**feed.read(count * step).samples)
    return (time.process_time() - started) / START


def search(folder: Path, seconds: float, held: int) -> int:
    """Double until the ward is not held, then halve the gap to a tenth."""
    failed = None
    while held < MAX_SUBJECTS and (failed is None or failed - held > max(held / 10, 1)):
        subjects = min(2 * held, MAX_SUBJECTS) if failed is None else (held + failed) // 2
        try:
            result = measure(folder, subjects, seconds)
        except AssertionError:
            result = None
        print(result or f"{subjects:4} subjects: did not all start: NOT HELD", flush=True)
        held, failed = (subjects, failed) if result and result.held else (held, subjects)
    return held


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--subjects", type=int, default=64)
    parser.add_argument("--seconds", type=float, default=60, help="best a multiple of 30")
    parser.add_argument("--search", action="store_true", help="find the most that are held")
    parser.add_argument("--child", help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.child:
        return run_ward(arguments.child)
    compile_first()
    with TemporaryDirectory(prefix="rtsync-benchmark-") as name:
        folder = Path(name)
        for seed in range(FILES):
            scenario = ("locked", "unlocked")[seed % 2]
            options = f"--seed {seed} --duration {START + arguments.seconds + 600}".split()
            command = [sys.executable, "-m", "rtsync", "simulate", scenario, *options]
            subprocess.run(
                [*command, "--out", folder / f"{seed}.edf"], check=True, capture_output=True
            )
        print(result := measure(folder, arguments.subjects, arguments.seconds))
        cores, bare = (
            result.monitor + result.broker,
            result.subjects * bare_engine(folder / "0.edf"),
        )
        print(
            f"The bare engine takes {bare:.3f} cores; the whole ward {cores / bare:.1f} times that"
        )
        met = result.held and cores <= TARGET * result.subjects / 64
        print(f"Target of {TARGET} cores for 64: {'met' if met else 'MISSED'}", flush=True)
        if arguments.search and result.held:
            print(
                f"One process holds {search(folder, arguments.seconds, result.subjects)} subjects"
            )
    return 0 if met else 1


if __name__ == "__main__":
    sys.exit(main())
