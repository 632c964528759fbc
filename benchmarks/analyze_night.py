"""`rtsync analyze` on a simulated night, in turn with another checkout of rtsync.

python -m benchmarks.analyze_night [CHECKOUT] [ROUNDS]

Both run with their defaults: 199 surrogates, the night's four stages, and the report.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

HERE = Path(__file__).resolve().parents[1]


def run(checkout, folder, *arguments):
    """Seconds on the clock, and of CPU (which Windows does not report)."""
    places = os.pathsep.join(map(str, (checkout, checkout / "drivers")))
    began, spent = time.perf_counter(), sum(os.times()[2:4])
    subprocess.run(
        [sys.executable, "-m", "rtsync", *arguments],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": places},
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - began, sum(os.times()[2:4]) - spent


def main(other=None, rounds=3):
    checkouts = [HERE, *([Path(other).resolve()] if other else [])]
    with tempfile.TemporaryDirectory() as folder:
        run(HERE, folder, "simulate", "night", "--out", "night.edf")
        commands = {
            one: ("analyze", "night.edf", "--out", str(n)) for n, one in enumerate(checkouts)
        }
        for one, command in commands.items():
            run(one, folder, *command, "--duration", "3000")  # compiles
        times = [
            [run(one, folder, *commands[one]) for one in checkouts] for _ in range(int(rounds))
        ]
    best = [[min(column) for column in zip(*own, strict=True)] for own in zip(*times, strict=True)]
    for one, (clock, cpu) in zip(checkouts, best, strict=True):
        print(f"{one}: {clock:.1f} s, {cpu:.1f} s of CPU")
    if other:
        print(f"ratio: {best[0][0] / best[1][0]:.2f} on the clock, which needs an idle machine")


if __name__ == "__main__":
    main(*sys.argv[1:])
