"""How often an alert is false, and how soon a true one comes: `python -m benchmarks.verdicts DATA`.

Everything goes through a `Monitor`. Strangers pair one person's ECG with another's breathing and
pulse. A planted lock keeps a person's breathing and beats, but for 180 s puts the beats at the
nearest n:1 of the Hilbert phase averaged over 4 s, with 10 ms of jitter.
"""

import argparse
import csv
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import permutations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

import rtsync
from rtsync.methods import BY_NAME
from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed

LENGTH, LOCK = 480, 180
LOCK_STARTS = (30, 110, 190, 270)
FREE = ("CapnoBase, breathing freely", "BIDMC", "MARSH")


class Person(NamedTuple):
    rates: dict[str, float]
    samples: dict[str, np.ndarray]
    beats: np.ndarray | None


Events = list[dict[str, Any]]


def read(*paths: Path, seconds: float = LENGTH) -> Person:
    with closing(open_feed([*map(str, paths)], Choice())) as feed:
        batch = feed.read(seconds)
        return Person(dict(feed.info.rates), dict(batch.samples), batch.beats)


def groups(data: Path) -> dict[str, list[Person]]:
    with (data / "capnobase" / "subjects.csv").open(encoding="utf-8") as table:
        kinds = {row["record"]: row["ventilation"] for row in csv.DictReader(table)}
    capnobase = {data / "capnobase" / f"{name}.edf": kind for name, kind in kinds.items()}
    paths = {
        "CapnoBase, ventilated": [path for path, kind in capnobase.items() if kind == "controlled"],
        FREE[0]: [path for path, kind in capnobase.items() if kind == "spontaneous"],
        "BIDMC": sorted(data.glob("bidmc/*.hea")),
        "MARSH": sorted(data.glob("marsh/*.edf")),
    }
    return {name: [*map(read, own)] for name, own in paths.items()}


def verdicts(heart: Person, other: Person) -> Events:
    owners = {role: other for role in other.rates if role != "ecg"}
    if heart.beats is None:
        owners["ecg"] = heart
    rates = {f"{role}_rate": owner.rates[role] for role, owner in owners.items()}
    monitor = rtsync.Monitor(**rates, verdicts=True)
    samples = {role: owner.samples[role] for role, owner in owners.items()}
    events = monitor.push(**samples, beats=heart.beats) + monitor.finish()
    return [event.to_dict() for event in events if event.type == "verdict"]


def strangers(people: list[Person], step: int = 1) -> list[Events]:
    return [verdicts(one, other) for one, other in list(permutations(people, 2))[::step]]


def share(found: Iterable[Events], method: str, alert: bool = False) -> float:
    """Of the pairs, those with a confirmed episode, or with an alert."""
    return np.mean(
        [any(v["method"] == method and v["alert"] >= alert for v in one) for one in found]
    )


def planted(person: Person, start: float, rng: np.random.Generator) -> Person:
    resp = np.nan_to_num(person.samples["resp"] - np.nanmean(person.samples["resp"]))
    resp = signal.resample_poly(resp, 10, round(person.rates["resp"]))
    band = signal.sosfiltfilt(signal.butter(2, [0.05, 0.8], "band", fs=10, output="sos"), resp)
    phase = np.unwrap(np.angle(signal.hilbert(band))) / (2 * np.pi)
    phase = np.maximum.accumulate(np.convolve(np.pad(phase, 20, "edge"), np.ones(41) / 41, "valid"))
    times = np.arange(len(phase)) / 10
    real = rtsync.detect_beats(person.samples["ecg"], person.rates["ecg"])
    first, last = np.interp([start, start + LOCK], times, phase)
    n = np.clip(round(np.ptp(real.searchsorted([start, start + LOCK])) / (last - first)), 2, 12)
    lock = np.interp(np.arange(np.ceil(first * n), last * n) / n, phase, times)
    lock = np.sort(lock + rng.normal(0, 0.01, len(lock)))
    beats = np.concatenate([real[real < lock[0] - 0.3], lock, real[real > lock[-1] + 0.3]])
    return person._replace(beats=beats)


def waits(people: list[Person], starts: Iterable[float] = LOCK_STARTS) -> np.ndarray:
    """For each planted lock, the seconds to its first verdict and to its alert; NaN for none."""
    rng, rows = np.random.default_rng(0), []
    for person, start in product(people, starts):
        own = [
            verdict
            for verdict in verdicts(planted(person, start, rng), person)
            if verdict["method"] == "synchrogram" and start < verdict["t"] < start + LOCK
        ]
        alerts = [verdict for verdict in own if verdict["alert"]]
        rows.append([found[0]["known_at"] - start if found else np.nan for found in (own, alerts)])
    return np.array(rows)


def night_rows(data: Path) -> Iterator[str]:
    nights = []
    for beats in sorted(data.glob("nights/*.beats.csv")):
        stem = beats.name.split(".")[0]
        (resp,) = [*beats.parent.glob(f"{stem}.edf"), *beats.parent.glob(f"{stem}.resp.csv")]
        nights.append(read(beats, resp, seconds=86400))
    for name, pairs in (
        ("strangers", list(permutations(nights, 2))),
        ("own", [(one, one) for one in nights]),
    ):
        hours = (
            sum(min(a.beats[-1], len(b.samples["resp"]) / b.rates["resp"]) for a, b in pairs) / 3600
        )
        found = [verdicts(*pair) for pair in pairs]
        for method in (name for name, method in BY_NAME.items() if method.partner == "resp"):
            own = [[v for v in one if v["method"] == method] for one in found]
            episodes = sum(len({v["id"] for v in one}) for one in own)
            alerts = sum(v["alert"] for one in own for v in one)
            counts = f"{episodes} episodes, {alerts} alerts, {alerts / hours:.3f} an hour"
            yield f"Nights, {name}, {hours:.0f} h, {method}: {counts}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with capnobase/, bidmc/, marsh/, nights/")
    parser.add_argument("--step", type=int, default=1, help="take every STEP-th pairing")
    options = parser.parse_args()
    people = groups(options.data)
    print(f"| Strangers: alert (confirmed) | Pairs | {' | '.join(BY_NAME)} |")
    for name, group in people.items():
        found = strangers(group, options.step)
        cells = (f"{share(found, m, True):.1%} ({share(found, m):.0%})" for m in BY_NAME)
        print(f"| {name} | {len(found)} | {' | '.join(cells)} |", flush=True)
        firsts = [v for one in found for v in {v["id"]: v for v in one[::-1]}.values()]
        counts = Counter(v["verdict"] for v in firsts if v["method"] == "synchrogram")
        print(f"| … first verdicts of `synchrogram` | {dict(counts)} |")
    print("\n| Planted | Locks | Confirmed | Alert | Median wait |")
    by_group = {name: waits(group) for name, group in people.items()}
    by_group["All who are not known to be ventilated"] = np.vstack([by_group[n] for n in FREE])
    for name, seconds in by_group.items():
        confirmed, alerted = np.isfinite(seconds).mean(axis=0)
        wait = np.nanmedian(seconds[:, 1])
        print(f"| {name} | {len(seconds)} | {confirmed:.0%} | {alerted:.0%} | {wait:.0f} s |")
    print("", *night_rows(options.data), sep="\n")


if __name__ == "__main__":
    main()
