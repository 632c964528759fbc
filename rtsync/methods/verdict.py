"""Whether a confirmed episode is more than coincidence, from its own cycles alone.

Cut the episode into blocks of one locked cycle (n beats). Let t_j be the heart's time in block j,
and ψ_j its offset from the partner rhythm, in seconds. Two forecasts of t_j compete:

    alone:   from the heart's own past, with the error variance a
    locked:  from the partner's cycle and the past of ψ, with the error variance l

Each is the best of a few fixed autoregressions. Over N steps the log likelihood ratio is
E = (N − 2)/2 · ln(a/1.25l). Rhythms that only happen to have matching rates give no more however
long they match: the partner says nothing about the heart's next swing. If "alone" is true, the
chance that exp(E) ever exceeds k is about 1/k at most (Ville's inequality), however often we look.
"""

import math

from rtsync.kernels.compiling import Array, Record, kernel
from rtsync.kernels.journal import JUDGEMENT
from rtsync.methods.episodes import add_run_row
from rtsync.methods.verdict_words import (
    BEYOND_CHANCE,
    CANNOT_TELL,
    COULD_BE_CHANCE,
    FEW_CYCLES,
    NO_NOTE,
    STEADY_HEART,
    STEADY_PARTNER,
)

_ALPHA = 0.05
_LOOK_EVERY = 5.0
_CHANCES = 20  # an episode was picked from about as many stretches as ten minutes hold
_LEAST_P = 0.001  # recordings of strangers cannot vouch for less
_FEWEST_STEPS = 5
# A phase does not run evenly in time, so ψ can understate the heart's swings a little. Over a long
# episode that would add up to evidence.
_MARGIN = 1.25
_RESOLUTION = 0.0005  # seconds; finer agreement is rounding
# A rhythm is steady if it wanders by less than this share of a block in each.
_STEADY_PARTNER, _STEADY_HEART = 0.006, 0.001
_HYSTERESIS = 2.0
_OWN_MEMORIES = (0.0, 0.3, 0.6)
_LOCK_MEMORIES = (0.0, 0.5, 0.8)
_DRIFT_MEMORIES = (0.0, 0.5, 1.0)


@kernel
def is_due(run: Record) -> bool:
    """`beyond_chance` is final, since p already allows for every look."""
    return bool(run.confirmed and run.verdict != BEYOND_CHANCE and run.last >= run.next_look)


@kernel
def judge(
    tracker: Record, run: Record, blocks: int, note: int, known_at: float, journal: Record
) -> None:
    """Weigh the first `blocks` of the tracker's `heart` and `offsets`, unless `note` forbids it."""
    run.next_look = run.last + _LOOK_EVERY
    if note == NO_NOTE:
        note = FEW_CYCLES if blocks <= _FEWEST_STEPS else _weigh(tracker, run, blocks)
    verdict = COULD_BE_CHANCE if note == NO_NOTE else CANNOT_TELL
    if run.p <= _ALPHA:
        verdict, note = BEYOND_CHANCE, NO_NOTE
    if verdict != run.verdict:
        run.verdict = verdict
        row = add_run_row(tracker, run, JUDGEMENT, known_at, journal)
        row.state = verdict
        row.signal = note
        row.value = run.p


@kernel
def _weigh(tracker: Record, run: Record, blocks: int) -> int:
    """Lower the run's p if the evidence allows. Return the note that the rhythms call for."""
    steps = blocks - 1
    heart, offsets = tracker.heart[:blocks], tracker.offsets[:blocks]
    lengths, slips, partner = (
        tracker.spare[0][:steps],
        tracker.spare[1][:steps],
        tracker.spare[2][:blocks],
    )
    for j in range(steps):
        lengths[j] = heart[j + 1] - heart[j]
        slips[j] = offsets[j + 1] - offsets[j]
    for j in range(blocks):
        partner[j] = heart[j] - offsets[j]
    alone = min(_about_line(heart[2:]), _error(lengths, 1.0, False))
    locked = math.inf
    for k in range(3):
        alone = min(alone, _error(lengths, _OWN_MEMORIES[k], True))
        locked = min(locked, _error(offsets[1:], _LOCK_MEMORIES[k], True))
        locked = min(locked, _error(slips, _DRIFT_MEMORIES[k], False))
    floor = _RESOLUTION * _RESOLUTION
    evidence = (steps - 2) / 2 * math.log((alone + floor) / (_MARGIN * locked + floor))
    run.p = max(_LEAST_P, min(run.p, _CHANCES * math.exp(-evidence)))

    unit = (heart[steps] - heart[0]) / steps * (_HYSTERESIS if run.verdict == CANNOT_TELL else 1)
    if _is_steady(partner, _STEADY_PARTNER * unit):
        return STEADY_PARTNER
    return STEADY_HEART if _is_steady(heart, _STEADY_HEART * unit) else NO_NOTE


@kernel
def _is_steady(times: Array, tolerance: float) -> bool:
    """By its wander from a clock, which a ventilator's jitter and artifacts hardly add to.

    A random walk of N steps of size s lies about s·√(N/15) from its line.
    """
    return bool(15 * _about_line(times) / len(times) < tolerance * tolerance)


@kernel
def _error(values: Array, memory: float, has_mean: bool) -> float:
    """The mean square of values[j] − memory·values[j − 1], about their mean if one is fitted."""
    count = len(values) - 1
    total = squares = 0.0
    for j in range(count):
        error = values[j + 1] - memory * values[j]
        total += error
        squares += error * error
    return max(0.0, squares - total * total / count if has_mean else squares) / count


@kernel
def _about_line(times: Array) -> float:
    """The error of a heart that is a clock with jitter, such as a paced one."""
    count = len(times)
    chord = (times[count - 1] - times[0]) / (count - 1)
    total = squares = moment = 0.0
    for j in range(count):
        error = times[j] - times[0] - j * chord
        total += error
        squares += error * error
        moment += error * (j - (count - 1) / 2)
    explained = total * total / count + 12 * moment * moment / (count * (count * count - 1))
    return max(0.0, squares - explained) / (count - 2)
