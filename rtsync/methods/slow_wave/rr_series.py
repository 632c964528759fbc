"""R-R intervals on a 5 Hz grid, by a cubic spline through (time of beat, interval before it).

A knot's pull on a spline falls fourfold with each knot, so solving back from a few knots ahead
gives the whole record's spline without waiting for the record's end.
"""

import math

from rtsync.kernels.compiling import Record, kernel, record
from rtsync.kernels.rings import GRID, SLOW_RATE, TRAIN_SIZE, add_value, mark_at
from rtsync.methods.slow_wave import SLOW_WAVE
from rtsync.sections import CommonSettings

LONGEST_BRIDGE = 6.0  # over half a slow wave; beyond it the spline would invent one
_LOOKAHEAD = 4
_KNOTS_KEPT = 8

# The forward sweep leaves curvature[k] = offset − coupling·curvature[k + 1].
KNOT = record(t="f8", rr="f8", offset="f8", coupling="f8")
RR_STAGE = record(
    bridge_ectopic=bool,
    next_beat="i8",
    known_at="f8",
    count="i8",
    knots=(KNOT, _KNOTS_KEPT),
    grid=GRID,
)


def configure_rr(stage: Record, settings: CommonSettings) -> None:
    stage["bridge_ectopic"] = SLOW_WAVE.own(settings).bridge_ectopic


@kernel
def read_intervals(stage: Record, beats: Record) -> None:
    stage.next_beat = max(stage.next_beat, beats.count - TRAIN_SIZE + 1)
    while stage.next_beat < beats.count:
        beat = mark_at(beats, stage.next_beat)
        stage.known_at = max(stage.known_at, beat.known_at)
        since_knot = beat.t - _knot(stage, stage.count - 1).t
        if not beat.joined or (stage.bridge_ectopic and since_knot > LONGEST_BRIDGE):
            end_spline(stage)
        if beat.joined and (beat.normal or not stage.bridge_ectopic):
            _add_knot(stage, beat.t, beat.t - mark_at(beats, stage.next_beat - 1).t)
        stage.next_beat += 1


@kernel
def end_spline(stage: Record) -> None:
    if stage.count:
        for piece in range(max(0, stage.count - 1 - _LOOKAHEAD), stage.count - 1):
            _sample_piece(stage, piece)
        add_value(stage.grid, math.nan, stage.known_at)
        stage.count = 0


@kernel
def _knot(stage: Record, index: int) -> Record:
    return stage.knots[index & (_KNOTS_KEPT - 1)]


@kernel
def _add_knot(stage: Record, t: float, rr: float) -> None:
    knot = _knot(stage, stage.count)
    knot.t = t
    knot.rr = rr
    knot.offset = knot.coupling = 0.0
    if stage.count == 0:
        while stage.grid.count < t * SLOW_RATE:
            add_value(stage.grid, math.nan, stage.known_at)
    elif stage.count >= 2:
        before, middle = _knot(stage, stage.count - 2), _knot(stage, stage.count - 1)
        left, right = middle.t - before.t, t - middle.t
        bend = 6 * ((rr - middle.rr) / right - (middle.rr - before.rr) / left)
        pivot = 2 * (left + right) - left * before.coupling
        middle.coupling = right / pivot
        middle.offset = (bend - left * before.offset) / pivot
    stage.count += 1
    if stage.count > _LOOKAHEAD + 1:
        _sample_piece(stage, stage.count - _LOOKAHEAD - 2)


@kernel
def _sample_piece(stage: Record, piece: int) -> None:
    right_curvature = 0.0
    for index in range(stage.count - 2, piece, -1):
        knot = _knot(stage, index)
        right_curvature = knot.offset - knot.coupling * right_curvature
    left, right = _knot(stage, piece), _knot(stage, piece + 1)
    left_curvature = left.offset - left.coupling * right_curvature
    width = right.t - left.t
    while stage.grid.count < right.t * SLOW_RATE:
        b = (stage.grid.count / SLOW_RATE - left.t) / width
        a = 1 - b
        bend = (a * a * a - a) * left_curvature + (b * b * b - b) * right_curvature
        value = a * left.rr + b * right.rr + bend * width * width / 6
        add_value(stage.grid, value, stage.known_at)
