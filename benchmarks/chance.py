"""How often the test against chance is wrong: `python -m benchmarks.chance DATA`.

Strangers pair one person's heart with another's breathing and pulse, so any p ≤ 0.05 is false.
Simulated locks are real, so any p > 0.05 is a miss.
"""

import argparse
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import permutations
from pathlib import Path
from typing import Any

import numpy as np

from rtsync.analysis.trace import run_engine
from rtsync.arrays import Floats
from rtsync.chance.significance import ALPHA, Verdict, assess
from rtsync.kernels.rings import PHASE_RATE, SLOW_RATE
from rtsync.methods import BY_NAME
from rtsync.series import Series
from rtsync.series.intervals import contains
from rtsync.settings import Settings
from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed

SETS = {"BIDMC": "bidmc/*.hea", "MARSH": "marsh/*.edf"}
LOCKS = {"synchrogram": "locked", "lambda": "locked", "slow_wave": "slow-wave"}
Verdicts = dict[str, Verdict]


def read_series(source: str | Path) -> Series:
    with closing(open_feed([str(source)], Choice())) as feed:
        return run_engine(feed, Settings()).series


def strangers(
    records: Sequence[Series],
    count: int,
    *,
    step: int = 1,
    kind: str = "rotation",
    change: Callable[[Series], Series] = lambda pair: pair,
) -> list[Verdicts]:
    """Test every ordered pairing of the records, or every `step`-th."""
    hearts = [np.diff(record.beats)[record.beat_joined[1:]] for record in records]
    found = []
    for seed, (one, other) in list(enumerate(permutations(range(len(records)), 2)))[::step]:
        heart = records[one]
        pair = replace(
            records[other], beats=heart.beats, beat_joined=heart.beat_joined, ectopic=heart.ectopic
        )
        rest = [rr for place, rr in enumerate(hearts) if place not in (one, other)]
        settings = Settings(chance={"surrogate": kind, "seed": seed})
        found.append(assess(change(pair), settings, count, others=rest))
    return found


def without(series: Series, lost: Floats) -> Series:
    def holed(samples: Floats, start: float, rate: float) -> Floats:
        return np.where(contains(lost, start + np.arange(len(samples)) / rate), np.nan, samples)

    return replace(
        series,
        resp_phase=holed(series.resp_phase, series.resp_start, PHASE_RATE),
        pulse=holed(series.pulse, series.pulse_start, SLOW_RATE),
    )


def simulated_locks(runs: int, count: int) -> list[Verdicts]:
    """Ten minutes of raw signals for each run, through the whole engine."""
    found = []
    for seed in range(runs):
        by_scenario = {
            scenario: assess(read_series(f"sim:{scenario},seed={seed}"), Settings(), count)
            for scenario in set(LOCKS.values())
        }
        found.append({method: by_scenario[scenario][method] for method, scenario in LOCKS.items()})
    return found


def significant(found: Iterable[Verdicts], method: str) -> tuple[int, int]:
    """How many tests gave p ≤ 0.05, and how many gave a p."""
    values = [p for one in found if method in one and (p := one[method].p) is not None]
    return sum(p <= ALPHA for p in values), len(values)


def _without_breathing(pair: Series) -> Series:
    none = np.empty(0)
    return replace(pair, resp_phase=none, breaths=none, breath_joined=none.astype(bool))


def _row(name: str, found: list[Verdicts]) -> None:
    counts = (significant(found, method) for method in BY_NAME)
    cells = (
        f"{100 * hits / tests:.1f} % ({hits} of {tests})" if tests else "–"
        for hits, tests in counts
    )
    print(f"| {name} | {' | '.join(cells)} |", flush=True)


def _costs() -> None:
    series = read_series("sim:locked")
    for kind, count, repeats in (("rotation", 39, 20), ("fourier", 10_000, 1)):
        settings, started = Settings(chance={"surrogate": kind}), time.process_time()
        for _ in range(repeats):
            assess(series, settings, count)
        seconds = (time.process_time() - started) / repeats
        print(f"Ten minutes, three methods, {count} surrogates by {kind}: {seconds:.3f} s of CPU")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with bidmc/ and marsh/")
    parser.add_argument("--step", type=int, default=1, help="take every STEP-th pairing")
    parser.add_argument("--runs", type=int, default=100, help="simulations of each lock")
    options = parser.parse_args()
    sets = {name: [*map(read_series, sorted(options.data.glob(SETS[name])))] for name in SETS}
    if min(map(len, sets.values())) < 2:
        parser.error(f"{options.data} must hold {' and '.join(SETS.values())}")
    count = Settings().chance.live_count

    def pooled(names: Iterable[str] = SETS, step: int = 1, **how: Any) -> list[Verdicts]:
        groups = (strangers(sets[name], count, step=step * options.step, **how) for name in names)
        return [verdicts for group in groups for verdicts in group]

    print(f"| p ≤ {ALPHA} | {' | '.join(f'`{method}`' for method in BY_NAME)} |\n|---|---|---|---|")
    _row("Simulated locks", simulated_locks(options.runs, count))
    free = (read_series(f"sim:unlocked,seed={seed}") for seed in range(options.runs))
    _row("Simulated, no lock", [assess(series, Settings(), count) for series in free])
    by_set = {name: pooled([name]) for name in SETS}
    _row("Strangers, all pairings", [one for found in by_set.values() for one in found])
    for name, found in by_set.items():
        _row(f"… in {name}", found)
    _row("… in MARSH, with no breathing signal", pooled(["MARSH"], change=_without_breathing))
    gaps = np.arange(110, 900, 130)[:, None] + np.array([0.0, 20.0])
    _row("Strangers, 20 s lost in every 130 s", pooled(step=3, change=partial(without, lost=gaps)))
    rest = np.array([[150, np.inf]])
    _row("Strangers, first 150 s only", pooled(step=3, change=partial(without, lost=rest)))
    for kind in ("shuffle", "fourier"):
        _row(f"Strangers, `{kind}`", pooled(step=3, kind=kind))
    _row("Strangers in BIDMC, `subjects`", pooled(["BIDMC"], step=3, kind="subjects"))
    print()
    _costs()


if __name__ == "__main__":
    main()
