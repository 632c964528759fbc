"""How well beat times survive devices' clocks.

    python -m benchmarks.clocks [--minutes 60] [--live SECONDS]

A simulated ECG with known beats is stamped as each device would stamp it, put on the grid and
given to the beat detector. `--live` also sends Polar-style bursts through a real LSL outlet in
real time, stamped by LSL itself.
"""

import argparse
import threading
import time

import numpy as np

import rtsync
from benchmarks.loopback import private_lsl
from rtsync.sources.clock import align
from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed
from rtsync_drivers.simulator import simulate
from tests.stamps import packet_stamps

SETTLED = 12.0
# Declared rate, true rate, samples a packet, greatest delay, stamps counted back, share lost.
DEVICES = {
    "Exact stamps, 250 Hz": (250, 250.0, 1, 0.0, False, 0.0),
    "Chunks of 10, 0-10 ms late, 0.1 % fast": (250, 250.25, 10, 0.01, True, 0.0),
    "Polar, 128 Hz, 0-50 ms late": (130, 128.0, 73, 0.05, False, 0.0),
    "Polar, 131 Hz, 0-50 ms late": (130, 131.0, 73, 0.05, False, 0.0),
    "Polar, 128 Hz, 0-150 ms late": (130, 128.0, 73, 0.15, False, 0.0),
    "Polar, 128 Hz, 0-50 ms late, 1 % lost": (130, 128.0, 73, 0.05, False, 0.01),
}


def report(name, found, truth):
    """Errors in milliseconds. Drift is the last tenth's mean error less the first tenth's."""
    found = found[found > SETTLED]
    after = np.clip(np.searchsorted(truth, found), 1, len(truth) - 1)
    nearest = after - (found - truth[after - 1] < truth[after] - found)
    errors = 1000 * (found - truth[nearest])
    matched = np.abs(errors) < 150
    errors, nearest = errors[matched], nearest[matched]
    intervals = np.diff(errors)[np.diff(nearest) == 1]
    tenth = len(errors) // 10
    drift = errors[-tenth:].mean() - errors[:tenth].mean()
    print(
        f"| {name} | {np.abs(errors).max():.1f} | {drift:+.1f} | {intervals.std():.2f} "
        f"| {np.count_nonzero(~matched)} of {len(found)} |"
    )


def stored(name, seconds):
    declared, rate, size, delay, counted_back, share_lost = DEVICES[name]
    truth, rng = simulate("unlocked", seconds, ecg_rate=rate), np.random.default_rng(0)
    times = np.arange(len(truth.ecg)) / rate
    stamps = packet_stamps(
        times, size, lambda count: rng.uniform(0, delay, count), declared if counted_back else None
    )
    kept = np.repeat(rng.random(len(times)) >= share_lost, size)[: len(times)]
    ecg = align(truth.ecg[kept], stamps[kept], declared_rate=declared, origin=0, rate=declared)
    report(name, rtsync.detect_beats(ecg, declared), truth.beats)


def send_bursts(pylsl, outlet, ecg, start):
    rng = np.random.default_rng(0)
    for stop in range(73, len(ecg), 73):
        due = start + (stop - 1) / 128 + rng.uniform(0, 0.05)
        time.sleep(max(0.0, due - pylsl.local_clock()))
        for value in ecg[stop - 73 : stop]:
            outlet.push_sample([value])


def live(seconds):
    import pylsl

    truth = simulate("unlocked", seconds, ecg_rate=128.0)
    outlet = pylsl.StreamOutlet(pylsl.StreamInfo("PolarBand", "ECG", 1, 130, "float32", "polar"))
    feed = open_feed(["lsl"], Choice(wait=30))
    outlet.wait_for_consumers(30)
    start, parts = pylsl.local_clock(), []
    sender = threading.Thread(target=send_bursts, args=(pylsl, outlet, truth.ecg, start))
    sender.start()
    while sender.is_alive():
        parts.append(feed.read(0).samples["ecg"])
        time.sleep(0.02)
    feed.close()
    found = rtsync.detect_beats(np.concatenate(parts), 130) + feed.lsl_origin - start
    report("Polar, 128 Hz, 0-50 ms late, real outlet", found, truth.beats)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--live", type=float, metavar="SECONDS", help="at least 30")
    arguments = parser.parse_args()
    print("| Device | Largest error after 12 s | Drift | R-R error, SD | False beats |")
    print("|---|---|---|---|---|")
    for name in DEVICES:
        stored(name, 60 * arguments.minutes)
    if arguments.live:
        with private_lsl():
            live(max(30.0, arguments.live))


if __name__ == "__main__":
    main()
