"""Turns a criterion that holds or fails at each reading into the four stages of an episode."""

from typing import Any

from rtsync.kernels.compiling import Record, assign, kernel, record
from rtsync.kernels.journal import (
    CANDIDATE,
    CONFIRMED,
    DISMISSED,
    ENDED,
    EPISODE,
    add_row,
)
from rtsync.methods import METHODS
from rtsync.methods.contract import Method
from rtsync.methods.verdict_words import UNJUDGED
from rtsync.sections import CommonSettings

MOST_RATIOS = 128
MOST_BLOCKS = 100  # the newest locked cycles, on which a verdict rests
_METHOD_COUNT = len(METHODS)
_ROUNDING = 1e-9  # keeps a run of exactly the minimum duration from passing

RUN = record(
    n="i8",
    m="i8",
    confirmed=bool,
    id="i8",
    start="f8",
    last="f8",
    index_sum="f8",
    readings="i8",
    verdict="i8",
    p="f8",
    next_look="f8",
)
TRACKER = record(
    method="i8",
    min_duration="f8",
    ratio_count="i8",
    runs=(RUN, MOST_RATIOS),  # one for each ratio; open while it has readings
    open="i8",
    started="i8",
    best="i8",  # the ratio with the highest index at the newest reading, or -1
    best_index="f8",
    detail="f8",  # see `Method.detail`
    gives_verdicts=bool,
    heart=("f8", MOST_BLOCKS),
    offsets=("f8", MOST_BLOCKS),
    spare=("f8", (3, MOST_BLOCKS)),
)


def configure_tracker(
    tracker: Record, method: Method[Any], pairs: list[tuple[int, int]], settings: CommonSettings
) -> None:
    assign(tracker, method=METHODS.index(method), ratio_count=len(pairs), best=-1)
    tracker["min_duration"] = method.own(settings).min_duration
    tracker["runs"]["n"][: len(pairs)] = [n for n, _ in pairs]
    tracker["runs"]["m"][: len(pairs)] = [m for _, m in pairs]


@kernel
def extend_run(
    tracker: Record, run: Record, t: float, index: float, known_at: float, journal: Record
) -> None:
    """The criterion holds at `t`."""
    run.last = t
    run.readings += 1
    run.index_sum += index
    if run.readings == 1:
        # Each method numbers its own episodes, so a late signal changes no id.
        run.id = tracker.started * _METHOD_COUNT + tracker.method + 1
        run.start = run.next_look = t
        run.verdict = UNJUDGED
        run.p = 1.0
        tracker.started += 1
        tracker.open += 1
        _report(tracker, run, CANDIDATE, known_at, journal)
    if not run.confirmed and t - run.start > tracker.min_duration + _ROUNDING:
        run.confirmed = True
        _report(tracker, run, CONFIRMED, known_at, journal)


@kernel
def close_run(tracker: Record, run: Record, known_at: float, journal: Record) -> None:
    if run.readings:
        _report(tracker, run, ENDED if run.confirmed else DISMISSED, known_at, journal)
        run.readings = 0
        run.index_sum = 0.0
        run.confirmed = False
        tracker.open -= 1


@kernel
def close_runs(tracker: Record, known_at: float, journal: Record) -> None:
    tracker.best = -1
    if tracker.open:
        for ratio in range(tracker.ratio_count):
            close_run(tracker, tracker.runs[ratio], known_at, journal)


@kernel
def add_run_row(
    tracker: Record, run: Record, row_type: int, known_at: float, journal: Record
) -> Record:
    row = add_row(journal, row_type, run.last, known_at)
    row.method = tracker.method
    row.id = run.id
    row.n = run.n
    row.m = run.m
    row.start = run.start
    return row


@kernel
def _report(tracker: Record, run: Record, stage: int, known_at: float, journal: Record) -> None:
    row = add_run_row(tracker, run, EPISODE, known_at, journal)
    row.stage = stage
    row.value = run.index_sum / run.readings
