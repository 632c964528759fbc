"""A simulated device on a real LSL outlet that only this benchmark's processes can see.

Mosquitto and its subscriber come from the tests, so these benchmarks need the `test` extra.
"""

import os
import subprocess
import sys
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from rtsync_drivers.simulator import simulate

RATE = 250
CHUNK = 5  # samples, so 20 ms


@contextmanager
def private_lsl() -> Iterator[Path]:
    """Yield a scratch folder. Enter this before anything imports pylsl."""
    with TemporaryDirectory(prefix="rtsync-benchmark-") as folder:
        settings = Path(folder, "lsl_api.cfg")
        settings.write_text(
            "[ports]\nIPv6 = disable\nPortRange = 300\n[multicast]\nResolveScope = machine\n"
            f"[lab]\nKnownPeers = {{127.0.0.1}}\nSessionID = {uuid.uuid4().hex}\n"
            "[log]\nlevel = -2\n"
        )
        os.environ["LSLAPICFG"] = str(settings)
        yield Path(folder)


@contextmanager
def python(*arguments, **options) -> Iterator[subprocess.Popen]:
    """A Python process that is killed on leaving."""
    with subprocess.Popen([sys.executable, *map(str, arguments)], **options) as process:
        try:
            yield process
        finally:
            process.kill()


def compile_first() -> None:
    """So that no measurement includes a first start's compiling."""
    options = "sim:locked --duration 130 --speed max --no-window --mqtt off"
    command = [sys.executable, "-m", "rtsync", "monitor", *options.split()]
    subprocess.run(command, check=True, capture_output=True)


def simulated(scenario: str, duration: float):
    return simulate(scenario, duration=duration, ecg_rate=RATE, resp_rate=RATE)


def send(name: str, ecg, resp, epoch: float, lead_off=lambda: False) -> Iterator[tuple[int, float]]:
    """Send sample i at `epoch + i / RATE` on the LSL clock, leaving out those already past.

    Yields each chunk's first sample, with the moment it entered LSL on `time.monotonic`.
    """
    import pylsl

    info = pylsl.StreamInfo(name, "Physio", 2, RATE, "float32", uuid.uuid4().hex)
    info.set_channel_labels(["ECG", "Resp"])
    outlet = pylsl.StreamOutlet(info)
    samples = np.column_stack([ecg, resp]).astype(np.float32)
    for first in range(max(int((pylsl.local_clock() - epoch) * RATE), 0), len(samples), CHUNK):
        chunk = samples[first : first + CHUNK]
        if lead_off():
            chunk[:, 0] = 0
        newest = epoch + (first + len(chunk) - 1) / RATE
        time.sleep(max(newest - pylsl.local_clock(), 0))
        entered = time.monotonic()
        outlet.push_chunk(chunk, newest)
        yield first, entered
