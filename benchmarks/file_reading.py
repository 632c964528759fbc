"""Reads a long night in each format, beside the usual library for that format.

python -m benchmarks.file_reading [HOURS]
"""

import sys
import tempfile
import time
import tracemalloc
from pathlib import Path

import edfio
import numpy as np
import pandas as pd
import pyxdf

from rtsync.outputs.contract import Subject
from rtsync.outputs.recording.xdf_streams import XdfStreams
from rtsync.outputs.recording.xdf_writer import file_header
from rtsync.settings import Settings
from rtsync.sources.contract import Choice, FeedInfo
from rtsync.sources.registry import open_feed
from rtsync_drivers.files.wfdb_record import wfdb

RATE = 250
PEERS = {
    "night.edf": ("edfio", lambda path: [s.data for s in edfio.read_edf(path).signals]),
    "night.hea": ("wfdb", lambda path: wfdb.rdrecord(path.with_suffix(""))),
    "night.csv": ("pandas", pd.read_csv),
    "signals.xdf": ("pyxdf", pyxdf.load_xdf),
}


def write_night(folder, hours):
    times = np.arange(round(hours * 3600) * RATE) / RATE
    signals = {"ecg": np.sin(times * 3.5) ** 60, "resp": np.sin(times * 1.5)}
    channels = [edfio.EdfSignal(x, RATE, label=label) for label, x in signals.items()]
    edfio.Edf(channels).write(folder / "night.edf")
    both = np.column_stack([*signals.values()])
    wfdb.wrsamp("night", RATE, ["mV"] * 2, [*signals], both, fmt=["16"] * 2, write_dir=folder)
    pd.DataFrame({"time": times, **signals}).round(4).to_csv(folder / "night.csv", index=False)
    info = FeedInfo(name="night", rates=dict.fromkeys(signals, RATE), labels={})
    streams = XdfStreams(Subject(name="night", run="run", feed=info, settings=Settings()))
    with (folder / "signals.xdf").open("wb") as file:
        file.write(file_header({}))
        for start in range(0, len(times), RATE // 4):  # as often as the recorder writes
            for role, samples in signals.items():
                file.write(streams.waveform(role, samples[start : start + RATE // 4], 0.0))


def replay(path):
    feed = open_feed([str(path)], Choice())
    until = 0
    while feed.read(until := until + 60):
        pass


def seconds(read, path):
    start = time.process_time()
    read(path)
    return time.process_time() - start


def megabytes(read, path):
    tracemalloc.start()
    read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(hours):
    print(f"{hours:g} h of two signals at {RATE} Hz")
    with tempfile.TemporaryDirectory() as folder:
        write_night(Path(folder), hours)
        for name, (peer, read) in PEERS.items():
            path = Path(folder) / name
            memory = megabytes(replay, path)  # also loads the modules, before the timing
            ours, theirs = seconds(replay, path), seconds(read, path)
            print(
                f"{name:12} {ours:5.2f} s, {ours / theirs:5.2f} times {peer}'s time; "
                f"at most {memory:.0f} MB"
            )


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 8.0)
