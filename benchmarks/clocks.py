"""How well beat times survive devices' clocks.

    python -m benchmarks.clocks [--minutes 60] [--live SECONDS] [--bluetooth RUNS]

A simulated ECG with known beats is stamped as each device would stamp it, put on the grid and
given to the beat detector. `--live` also sends Polar-style bursts through a real LSL outlet in
real time, stamped by LSL itself. `--bluetooth` instead gives imitated sensors' packets to the
Bluetooth driver, with up to 300 ms of delay and a clock that is 0.3 % fast.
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
from rtsync_drivers.ble.services.base import Condition
from rtsync_drivers.ble.services.belt import BeltForce
from rtsync_drivers.ble.services.ecg import PolarEcg
from rtsync_drivers.ble.services.strap import HeartRate
from rtsync_drivers.simulator import simulate
from tests import sensors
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


def bluetooth_errors(seconds, seed):
    """For each sensor: when each beat or sample was, and its error less the constant delay."""
    truth = simulate("unlocked", seconds, seed, ecg_rate=sensors.ECG_RATE)

    def sent(packets, loss=0.01):
        return sensors.over_the_air(packets, 0.3, loss, seed)

    def strap(period, loss=0.01):
        packets = sent(sensors.strap_packets(truth.beats, 0.003, period), loss)
        return sensors.beats_of(HeartRate(Condition(), print), packets)

    frames = sent(sensors.ecg_frames(truth, 0.003))
    ecg = sensors.signal_of(PolarEcg(Condition(), print), frames, 130)
    for name, found in {
        "H10 ECG, 1 % lost": rtsync.detect_beats(ecg, 130),
        "Strap that sends once a second, none lost": strap(1.0, 0.0),
        "Strap that sends once a second, 1 % lost": strap(1.0),
        "Strap that sends at each beat, 1 % lost": strap(None),
    }.items():
        yield name, found, sensors.errors_of(found, truth.beats), len(found) / len(truth.beats)
    bodies = enumerate(sensors.belt_bodies(float, seconds, fast=0.003))
    packets = sent((t, sensors.belt_packet(0x20, number, body)) for number, (t, body) in bodies)
    taken = sensors.signal_of(BeltForce(Condition(), print), packets, 20)
    known = np.flatnonzero(~np.isnan(taken))
    yield "Belt, 1 % lost", known / 20, known / 20 - taken[known], len(known) / len(taken)


def bluetooth(seconds, runs):
    results = {}
    for seed in range(runs):
        for name, times, errors, kept in bluetooth_errors(seconds, seed):
            sizes = 1000 * np.abs(errors - np.median(errors))
            figures = kept, np.mean(sizes < 20), sizes[times < 90].max(), sizes[times > 90].max()
            results.setdefault(name, []).append(figures)
    print("| Sensor | Kept | Within 20 ms | Largest error in the first 90 s | After that |")
    print("|---|---|---|---|---|")
    for name, figures in results.items():
        (kept, within), (early, late) = np.mean(figures, 0)[:2], np.max(figures, 0)[2:]
        print(f"| {name} | {100 * kept:.1f} % | {100 * within:.1f} % | {early:.0f} | {late:.0f} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--minutes", type=float, default=60)
    parser.add_argument("--live", type=float, metavar="SECONDS", help="at least 30")
    parser.add_argument("--bluetooth", type=int, metavar="RUNS")
    arguments = parser.parse_args()
    if arguments.bluetooth:
        bluetooth(60 * arguments.minutes, arguments.bluetooth)
        return
    print("| Device | Largest error after 12 s | Drift | R-R error, SD | False beats |")
    print("|---|---|---|---|---|")
    for name in DEVICES:
        stored(name, 60 * arguments.minutes)
    if arguments.live:
        with private_lsl():
            live(max(30.0, arguments.live))


if __name__ == "__main__":
    main()
