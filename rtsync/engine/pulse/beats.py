"""Follows the pulse from upstroke to upstroke. A plain one is a beat at once; a doubtful one
waits for what comes next."""

import math

from rtsync.engine.heart.rhythm import add_beat, lose_beats
from rtsync.engine.pulse.upstrokes import (
    SHAPE_POINTS,
    UPSTROKE,
    UPSTROKES,
    find_chain,
    likeness_of,
    upstroke_at,
)
from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.journal import NO_BEATS, NOISY, TOO_FAST, TOO_SLOW

_FIRST_VERDICT = 5.0  # seconds without a rhythm before a new signal is called beatless
_DICROTIC_REACH = 0.5
_SMALLEST = 0.12  # of the usual height
_LARGE = 0.55
_HUGE = 4.0
_ALIKE = 0.75
_LEAST_TRUST = 0.62

TRACKER = record(
    reports=bool,  # the beats go to the rhythm; otherwise they only vouch for the signal
    upstrokes=UPSTROKES,
    tracking=bool,
    undecided="i8",  # the first upstroke without a decision
    oldest="i8",  # the first that a new rhythm may take
    usual=UPSTROKE,
    last_t="f8",
    last_height="f8",
    interval="f8",
    dicrotic="f8",  # the second wave's usual height, as a share of its beat's
    second_wave="f8",  # the same since the last beat
    trust="f8",  # the recent likeness of all large upstrokes, which noise pulls down
    wake_at="f8",  # when something is due even if no upstroke comes
    since="f8",  # the start of the search for a rhythm
)


@kernel
def restart_tracker(tracker: Record, t: float) -> None:
    tracker.tracking = False
    tracker.undecided = tracker.oldest = tracker.upstrokes.count
    tracker.since = t
    tracker.wake_at = t + _FIRST_VERDICT


@kernel
def smallest_height(tracker: Record) -> float:
    """Below this an upstroke is not worth measuring."""
    return float(0.5 * _SMALLEST * tracker.usual.height) if tracker.tracking else 0.0


@kernel
def follow(tracker: Record, rhythm: Record, now: float, known_at: float, journal: Record) -> None:
    """Decide what can be decided, given every upstroke up to `now`."""
    upstrokes, state = tracker.upstrokes, 0
    if not tracker.tracking and tracker.undecided < upstrokes.count:
        state = _acquire(tracker, rhythm)
    while tracker.tracking and tracker.undecided < upstrokes.count:
        upstroke = upstroke_at(upstrokes, tracker.undecided)
        upstroke.likeness = likeness_of(upstroke, tracker.usual)
        is_beat, tracker.wake_at = _judge(tracker, upstroke, rhythm.refractory, now)
        if now < tracker.wake_at:
            return
        tracker.undecided += 1
        size = upstroke.height / tracker.usual.height
        if is_beat or size > _LARGE:
            tracker.trust += ((upstroke.likeness if size < _HUGE else 0.0) - tracker.trust) / 3
        if tracker.trust < _LEAST_TRUST:
            tracker.tracking, state = False, NOISY
        elif upstroke.t - tracker.last_t > rhythm.longest_interval:
            tracker.tracking, state = False, NO_BEATS
        elif is_beat:
            _learn(tracker, upstroke)
            if tracker.reports:
                add_beat(rhythm, upstroke.t, False, known_at, journal)
        elif upstroke.t - tracker.last_t < _DICROTIC_REACH:
            tracker.second_wave = max(tracker.second_wave, upstroke.height / tracker.last_height)
    if tracker.tracking:
        tracker.wake_at = tracker.last_t + rhythm.longest_interval
    if not state and now >= tracker.wake_at:
        restless = not tracker.tracking and upstrokes.count - tracker.oldest > 2
        tracker.tracking, state = False, NOISY if restless else NO_BEATS
    if state:
        tracker.wake_at = now + 8 * rhythm.longest_interval if state >= TOO_FAST else math.inf
        if tracker.reports:
            lose_beats(rhythm, state, tracker.since, known_at, journal)


@kernel
def _acquire(tracker: Record, rhythm: Record) -> int:
    """Start tracking if the upstrokes hold a rhythm. Return the state of one out of range."""
    upstrokes = tracker.upstrokes
    tracker.undecided = upstrokes.count
    first, interval = find_chain(upstrokes, tracker.oldest)
    if first < 0:
        return 0
    if interval < 1.15 * rhythm.refractory:
        return TOO_FAST
    if interval > 0.85 * rhythm.longest_interval:
        return TOO_SLOW
    newest, start = upstroke_at(upstrokes, upstrokes.count - 1), upstroke_at(upstrokes, first)
    for i in range(SHAPE_POINTS):
        tracker.usual.shape[i] = newest.shape[i]
    tracker.usual.height = tracker.last_height = start.height
    tracker.last_t, tracker.interval = start.t - interval, interval
    tracker.dicrotic = tracker.second_wave = 0.3
    tracker.tracking, tracker.trust, tracker.undecided = True, 1.0, first
    return 0


@kernel
def _judge(tracker: Record, upstroke: Record, refractory: float, now: float) -> tuple[bool, float]:
    """Whether an upstroke is a beat, and from when that can be said."""
    elapsed, interval = upstroke.t - tracker.last_t, tracker.interval
    size = upstroke.height / min(tracker.usual.height, 1.5 * tracker.last_height)
    if elapsed < refractory or size < _SMALLEST:
        return False, 0.0
    dicrotic = max(0.3, min(1.6 * tracker.dicrotic, 0.75)) * tracker.last_height
    if elapsed < min(_DICROTIC_REACH, 0.8 * interval) and upstroke.height < dicrotic:
        return False, 0.0
    if _LARGE < size < _HUGE and upstroke.likeness > _ALIKE and elapsed > 0.7 * interval:
        return True, 0.0
    merit = _merit(tracker, upstroke)
    # A better upstroke that comes soon, or just when the beat was due, shows up an intruder.
    due = max(upstroke.t + 0.55 * interval, tracker.last_t + 1.3 * interval)
    for index in range(tracker.undecided + 1, tracker.upstrokes.count):
        later = upstroke_at(tracker.upstrokes, index)
        if later.t < due and _merit(tracker, later) > merit:
            return False, 0.0
    return upstroke.likeness > 0.3 and (size > 0.25 or upstroke.likeness > _ALIKE), due


@kernel
def _merit(tracker: Record, upstroke: Record) -> float:
    size = min(upstroke.height / tracker.usual.height, 1.0)
    lateness = (upstroke.t - tracker.last_t) / tracker.interval - 1
    return float(size * (1 + likeness_of(upstroke, tracker.usual)) / (1 + 2 * lateness * lateness))


@kernel
def _learn(tracker: Record, beat: Record) -> None:
    usual = tracker.usual
    interval = min(beat.t - tracker.last_t, 1.5 * tracker.interval)
    tracker.interval += (interval - tracker.interval) / 4
    usual.height += (min(beat.height, 2 * usual.height) - usual.height) / 4
    tracker.dicrotic += (tracker.second_wave - tracker.dicrotic) / 4
    tracker.last_t, tracker.last_height, tracker.second_wave = beat.t, beat.height, 0.0
    tracker.oldest, tracker.since = tracker.undecided, beat.t
    for i in range(SHAPE_POINTS):
        usual.shape[i] += (beat.shape[i] - usual.shape[i]) / 8
    scale = 1 / math.sqrt(likeness_of(usual, usual))
    for i in range(SHAPE_POINTS):
        usual.shape[i] *= scale
