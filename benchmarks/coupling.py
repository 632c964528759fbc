"""How often coupling is found, and how truly it is sized: `python -m benchmarks.coupling DATA`.

Strangers pair one person's heart with another's breathing, so any p ≤ 0.05 is false. A ventilator
cannot hear the heart. Simulations have one direction of coupling, of a known strength.
"""

import argparse
import csv
from collections.abc import Sequence
from dataclasses import replace
from itertools import permutations
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.signal import lfilter

from benchmarks.chance import SETS, read_series
from rtsync import Monitor, Settings
from rtsync.arrays import Floats
from rtsync.chance.significance import ALPHA
from rtsync.coupling import DIRECTIONS
from rtsync.coupling.record import RecordCoupling
from rtsync.engine.series import SeriesCollector
from rtsync.series import Series

RATE = 25.0
SENSORS = ("sine", "belt", "thermistor", "co2")
_TRIGGER_DELAY = 0.3
Coupling = dict[str, Any]


class Simulated(NamedTuple):
    beats: Floats
    resp: Floats
    onsets: Floats  # of breathing in

    def heart_phase(self, times: Floats) -> Floats:
        return np.interp(times, self.beats, np.arange(len(self.beats)))

    def vector_strength(self) -> float:
        return float(abs(np.exp(2j * np.pi * self.heart_phase(self.onsets[1:-3])).mean()))

    def series(self, scale: float = 1) -> Series:
        """Through the engine, for a body that is `scale` times faster."""
        monitor = Monitor(resp_rate=RATE * scale, settings=Settings(time_scale=scale))
        collector = SeriesCollector(monitor)
        monitor.push(resp=self.resp, beats=self.beats / scale)
        monitor.finish()
        return collector.series()


def simulate(
    seed: int,
    *,
    swing: float = 0,
    triggered: float = 0,
    sensor: str = "belt",
    ripple: float = 0.05,
    irregularity: float = 0.12,
    duration: float = 600,
) -> Simulated:
    """R-R swings by `swing` seconds with the breath, or a share of breaths is `triggered` by the
    nearest beat. `ripple` is the heartbeat's size in the sensor, as a share of a breath."""
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal((2, int(2 * duration)))
    intervals = rng.uniform(0.7, 1) + lfilter([0.012], [1, -0.8], noise[0]) + 0.004 * noise[1]
    beats, period, onsets = np.cumsum(intervals), rng.uniform(3.3, 5), [0.0]
    while onsets[-1] < duration + 5:
        due = onsets[-1] + period * (1 + irregularity * rng.standard_normal())
        nearest = beats[np.argmin(abs(beats + _TRIGGER_DELAY - due))] + _TRIGGER_DELAY
        onsets.append(nearest if rng.random() < triggered else due)
    starts, lag = np.array(onsets), rng.random()
    for place in range(1, len(beats) if swing else 0):
        phase = np.interp(beats[place - 1], starts, np.arange(len(starts))) + lag
        beats[place] = beats[place - 1] + intervals[place] + swing / 2 * np.cos(2 * np.pi * phase)
    times = np.arange(round(duration * RATE)) / RATE
    rhythms = Simulated(beats[beats < times[-1]], _waveform(sensor, starts, times, rng), starts)
    echo = ripple / 2 * np.sin(2 * np.pi * rhythms.heart_phase(times))
    return rhythms._replace(resp=rhythms.resp + echo + 0.01 * rng.standard_normal(len(times)))


def _waveform(sensor: str, onsets: Floats, times: Floats, rng: np.random.Generator) -> Floats:
    breath = np.searchsorted(onsets, times, side="right") - 1
    since, periods = times - onsets[breath], np.diff(onsets)
    if sensor == "sine":
        return np.asarray((1 - np.cos(2 * np.pi * since / periods[breath])) / 2)
    depth, slowness = (1 + [[0.1], [0.05]] * rng.standard_normal((2, len(onsets))))[:, breath]
    inward = 0.35 * periods.mean() * slowness
    out = np.maximum(since - inward, 0)
    if sensor == "co2":
        return np.where(out > 0, 1 - np.exp(-out / 0.15), np.exp(-since / 0.12))
    filling = (1 - np.cos(np.pi * since / inward)) / 2
    volume: Floats = depth * np.where(out > 0, np.exp(-((out / 0.9) ** 1.5)), filling)
    return -volume if sensor == "thermistor" else volume


def one_way(direction: str, count: int) -> tuple[float, Floats]:
    """The share of simulations with p ≤ 0.05 in that direction alone, and strength over truth."""
    right, ratios = 0, []
    for seed, size in enumerate(np.linspace(0, 1, count)):
        sensor = SENSORS[seed % len(SENSORS)]
        if direction == "breath_to_heart":
            truth = 0.02 + 0.1 * size
            rhythms = simulate(seed, swing=truth, sensor=sensor)
        else:
            rhythms = simulate(seed, triggered=0.4 + 0.5 * size, sensor=sensor)
            truth = rhythms.vector_strength()
        found = RecordCoupling(rhythms.series()).over()
        right += [name for name in DIRECTIONS if passes([found], name)] == [direction]
        ratios.append(found[direction]["strength"] / truth)
    return right / count, np.array(ratios)


def real_sets(data: Path) -> dict[str, list[Series]]:
    paths = {name: sorted(data.glob(pattern)) for name, pattern in SETS.items()}
    with (data / "capnobase" / "subjects.csv").open(encoding="utf-8") as table:
        for row in csv.DictReader(table):
            name = f"CapnoBase, {row['ventilation']}"
            paths.setdefault(name, []).append(data / "capnobase" / f"{row['record']}.edf")
    return {name: [read_series(path) for path in own] for name, own in paths.items()}


def own_and_strangers(records: Sequence[Series]) -> tuple[list[Coupling], list[Coupling]]:
    pairs = (
        replace(other, beats=one.beats, beat_joined=one.beat_joined, ectopic=one.ectopic)
        for one, other in permutations(records, 2)
    )
    own, strangers = ([RecordCoupling(one).over() for one in group] for group in (records, pairs))
    return own, strangers


def passes(results: Sequence[Coupling], direction: str) -> int:
    """How many have p ≤ 0.05, with a note or without."""
    return sum((result[direction]["p"] or 1) <= ALPHA for result in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--simulations", type=int, default=1000)
    arguments = parser.parse_args()
    for name, records in real_sets(arguments.data).items():
        own, strangers = own_and_strangers(records)
        for direction in DIRECTIONS:
            print(
                f"{name}, {direction}: {passes(own, direction)} of {len(own)}; strangers "
                f"{passes(strangers, direction) / len(strangers):.1%} of {len(strangers)}; "
                f"{sum(bool(one[direction]['note']) for one in own)} with a note"
            )
    for direction in DIRECTIONS:
        right, ratios = one_way(direction, arguments.simulations)
        close = np.mean(abs(ratios - 1) <= 0.15)
        print(
            f"Simulated {direction}: right direction in {right:.1%}; strength over truth "
            f"{np.median(ratios):.2f} (median), within 15 % in {close:.1%}"
        )


if __name__ == "__main__":
    main()
