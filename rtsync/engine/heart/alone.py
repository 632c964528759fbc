"""The beat detector without the rest of the engine.

One copy of the detector filters the signal onto tapes, and another judges what the tapes hold. On a
long recording the first runs ahead on its own thread.
"""

from collections import deque
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from rtsync.arrays import Floats
from rtsync.engine.heart.detector import (
    DETECTOR,
    configure_detector,
    filter_end,
    filter_span,
    judge_span,
)
from rtsync.engine.heart.filters import copy_series, make_room, reset_filters
from rtsync.engine.heart.rhythm import RHYTHM, configure_rhythm
from rtsync.engine.intake.screen import gather, next_span
from rtsync.kernels.compiling import Array, Record, entry, kernel, record, state_layout
from rtsync.kernels.journal import BEAT, JOURNAL
from rtsync.settings import Settings

_WORTH_A_THREAD = 500_000  # samples
_TAPES = 3
_MOST_SPANS, _MOST_PLACES = 2048, 66_000
_SECOND = 512  # more spans, and more places, than one second gives

_SPAN = record(
    fault="i8", fault_since="f8", decided_at="f8", ends_at="f8", first_index="i8", fresh="i8"
)
_TAPE = record(
    count="i8",
    filled="i8",
    spans=(_SPAN, _MOST_SPANS),
    **dict.fromkeys(("slope", "smooth", "band", "envelope"), ("f4", _MOST_PLACES)),
)
_LAYOUT = state_layout(front=DETECTOR, detector=DETECTOR, rhythm=RHYTHM, journal=JOURNAL)


def new_detector(rate: float, settings: Settings) -> Array:
    state = np.zeros(1, _LAYOUT)
    configure_detector(state[0]["detector"], rate)
    state["front"] = state["detector"]
    configure_rhythm(state[0]["rhythm"], settings)
    return state


def find_beats(ecg: Floats, rate: float, settings: Settings) -> Floats:
    times = np.empty(int(len(ecg) / rate / settings.beats.refractory) + 2)
    run = _detect_on_two_threads if len(ecg) > _WORTH_A_THREAD else detect
    return times[: run(new_detector(rate, settings), ecg, times, True)].copy()


def detect(state: Array, ecg: Floats, times: Floats, finish: bool) -> int:
    """Write the beats' times, and return how many."""
    tape, count = np.empty(1, _TAPE), 0
    while len(ecg):
        ecg = ecg[_filter_onto(state, ecg, finish, tape) :]
        count += _judge_tape(state, tape, times[count:])
    return count


def _detect_on_two_threads(state: Array, ecg: Floats, times: Floats, finish: bool) -> int:
    def fill(tape: Array) -> Array:
        nonlocal ecg
        if not len(ecg):
            return None
        ecg = ecg[_filter_onto(state, ecg, finish, tape) :]
        return tape

    count = 0
    with ThreadPoolExecutor(1, "rtsync-filters") as thread:
        jobs = deque(thread.submit(fill, np.empty(1, _TAPE)) for _ in range(_TAPES))
        while (tape := jobs.popleft().result()) is not None:
            count += _judge_tape(state, tape, times[count:])
            jobs.append(thread.submit(fill, tape))
    return count


@entry
def _filter_onto(state: Array, ecg: Array, finish: bool, tapes: Array) -> int:
    """Return how many samples were taken before the tape was full."""
    front, tape = state[0].front, tapes[0]
    tape.count = tape.filled = taken = 0
    while tape.count + _SECOND < _MOST_SPANS and tape.filled + _SECOND < _MOST_PLACES:
        taken += gather(front.screen, ecg[taken:])
        while next_span(front.screen):
            filter_span(front)
            _record_span(front, tape)
        if taken == len(ecg):
            if finish and filter_end(front):
                _record_span(front, tape)
            break
    return taken


@kernel
def _record_span(front: Record, tape: Record) -> None:
    screen, filters, span = front.screen, front.filters, tape.spans[tape.count]
    span.fault, span.fault_since = screen.fault, screen.fault_since
    span.decided_at, span.ends_at = screen.decided_at, front.ends_at
    span.first_index, span.fresh = filters.first_index, front.fresh
    copy_series(filters, filters.filled - span.fresh, tape, tape.filled, span.fresh)
    tape.filled += span.fresh
    tape.count += 1


@entry
def _judge_tape(state: Array, tapes: Array, times: Array) -> int:
    detector, journal, tape = state[0].detector, state[0].journal, tapes[0]
    screen, filters = detector.screen, detector.filters
    played = count = 0
    for index in range(tape.count):
        span = tape.spans[index]
        screen.fault, screen.fault_since = span.fault, span.fault_since
        screen.decided_at, detector.ends_at = span.decided_at, span.ends_at
        if span.first_index != filters.first_index:
            reset_filters(filters, span.first_index, 0.0)
        make_room(filters, span.fresh)
        copy_series(tape, played, filters, filters.filled, span.fresh)
        filters.filled += span.fresh
        played += span.fresh
        detector.fresh, journal.count = span.fresh, 0
        judge_span(detector, state[0].rhythm, journal)
        for place in range(journal.count):
            if journal.rows[place].type == BEAT and count < len(times):
                times[count] = journal.rows[place].t
                count += 1
    return count
