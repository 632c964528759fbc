"""Real sleep, beside Bartsch's results: `python -m benchmarks.nights DATA`.

Chance is given by rotation, and by Bartsch's own surrogate, the hearts of the other sleepers.
"""

import argparse
from pathlib import Path

import numpy as np

from benchmarks.chance import strangers
from benchmarks.coupling import own_and_strangers, passes
from rtsync.analysis.job import Job, examine
from rtsync.analysis.results import Results, Summary
from rtsync.coupling import DIRECTIONS
from rtsync.methods.synchrogram import SYNCHROGRAM
from rtsync.settings import Settings
from rtsync.sources.contract import Choice

_SETTINGS = Settings(**{"lambda": {"enabled": False}})


def night(beats: Path) -> Results:
    name = beats.name.split(".")[0]
    found = (beats.with_name(name + ending) for ending in (".edf", ".resp.csv"))
    stages = beats.with_name(f"{name}.stages.csv")
    job = Job(
        sources=(str(next(filter(Path.exists, found))), str(beats)),
        name=name,
        choice=Choice(),
        settings=_SETTINGS,
        folder=None,
        spans=stages if stages.exists() else None,
    )
    return examine(job)[0]


def row(name: str, part: Summary) -> str:
    own, (heart, breath) = part["methods"][SYNCHROGRAM.name], part["coupling"].values()
    return (
        f"{name}: {own['usable'] / 3600:.1f} h, {own['percent']:.2f} % in {own['episodes']} "
        f"episodes ({own['beyond_chance']} beyond chance), rotation {own['chance']:.2f} %, "
        f"p {own['p']:.3f}; breath to heart {1000 * heart['strength']:.0f} ms, p {heart['p']}; "
        f"heart to breath {breath['strength']:.2f}, p {breath['p']}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    nights = [night(path) for path in sorted(parser.parse_args().data.glob("nights/*.beats.csv"))]
    for summary in (one.summary for one in nights):
        print(row(summary["subject"], summary))
        for label, part in summary["spans"].items():
            print(row(f"  stage {label}", part))
    records = [one.trace.series for one in nights]
    percents = [pair[SYNCHROGRAM.name].percent for pair in strangers(records, 0)]
    print(f"Strangers: {np.mean(percents):.2f} % ({min(percents):.2f} to {max(percents):.2f})")
    _, pairs = own_and_strangers(records)
    for direction in DIRECTIONS:
        print(f"Strangers, {direction}: {passes(pairs, direction)} of {len(pairs)}")


if __name__ == "__main__":
    main()
