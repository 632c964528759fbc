"""The peak memory of the process that leads a cohort, as subjects and signals grow.

python -m benchmarks.cohort_memory [SUBJECTSxSECONDS...] [--scheduler=ADDRESS]
"""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil


def peak(subjects, seconds, options):
    """Megabytes, and the seconds that the run and then its repeat took."""
    with tempfile.TemporaryDirectory() as out:
        sources = [f"sim:locked,duration={seconds},seed={seed}" for seed in range(subjects)]
        tables = (f'[[subject]]\nname = "s{n}"\nsources = "{s}"\n' for n, s in enumerate(sources))
        Path(out, "cohort.toml").write_text("".join(tables))
        command = [sys.executable, "-m", "rtsync", "analyze", "--config", "cohort.toml"]
        command += ["--out", "out", "--jobs", "2", "--surrogates", "0", "--no-report", *options]
        most, times = 0, []
        for _ in range(2):
            began = time.monotonic()
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            with psutil.Popen(command, cwd=out, **quiet) as process:
                while process.poll() is None:
                    with suppress(psutil.NoSuchProcess):
                        most = max(most, process.memory_info().rss)
                    time.sleep(0.05)
            assert Path(out, "out", "cohort.csv").read_text().count("\n") == subjects + 1
            times.append(time.monotonic() - began)
        return most / 1e6, *times


def main(arguments):
    options = [word for word in arguments if word.startswith("--")]
    sizes = [word for word in arguments if word not in options]
    print("subjects  seconds each  parent, MB  run, s  repeat, s")
    for size in sizes or ["100x20", "1000x20", "100x2000"]:
        subjects, seconds = map(int, size.split("x"))
        print(
            "{:8}{:14}{:12.0f}{:8.0f}{:11.0f}".format(
                subjects, seconds, *peak(subjects, seconds, options)
            )
        )


if __name__ == "__main__":
    main(sys.argv[1:])
