"""Runs a pulse signal through its screen to the 5 Hz grid, and through the beat tracker."""

import math

from rtsync.engine.heart.rhythm import lose_beats
from rtsync.engine.intake.resample import RESAMPLER, configure_resampler, resample_span
from rtsync.engine.intake.screen import (
    SCREEN,
    arrival_of,
    configure_screen,
    gather,
    next_span,
    time_of,
)
from rtsync.engine.pulse.beats import TRACKER, follow, restart_tracker, smallest_height
from rtsync.engine.pulse.smoothing import (
    SMOOTHER,
    configure_smoother,
    restart_smoother,
    roughness_of,
    slope_at,
    smooth,
)
from rtsync.engine.pulse.upstrokes import LOOK_AHEAD, measure, upstroke_at
from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.journal import GOOD, NOISY, VERDICT, set_quality
from rtsync.kernels.rings import SHORT_GRID, SLOW_RATE, add_value

_CHECK_SECONDS = 1.8  # at least; a check falls at the end of one of the screen's seconds
_LOWEST_CHECKED_RATE = 20.0  # below this a fast pulse is as rough as noise
_DOMINANCE = 0.1  # seconds on either side that an upstroke must top

PULSE_STAGE = record(
    screen=SCREEN,
    resampler=RESAMPLER,
    smoother=SMOOTHER,
    tracker=TRACKER,
    verdict=VERDICT,  # silent where the beats come from the pulse, as the rhythm's speaks then
    grid=SHORT_GRID,
    finds_beats=bool,
    running=bool,  # the smoother holds unbroken signal
    noisy=bool,
    delay="i8",  # slopes that follow an upstroke before it is measured
    reach="i8",
    scanned="i8",  # slopes so far
    polarity="f8",
    steepness="f8",  # from −1 to 1: how much steeper the wave rises than it falls
    swing="f8",  # of the slope, at the last check
    starts_at="f8",  # the limits of the unbroken signal
    ends_at="f8",
)


def configure_pulse(pulse: Record, rate: float, *, finds_beats: bool = False) -> None:
    configure_screen(pulse["screen"], rate, longest_flat=2.0, clip_seconds=3, clip_share=0.75)
    configure_resampler(pulse["resampler"], pulse["screen"]["rate"], SLOW_RATE)
    configure_smoother(pulse["smoother"], pulse["screen"]["rate"])
    slope_rate = pulse["smoother"]["rate"]
    assign(
        pulse,
        finds_beats=finds_beats,
        delay=math.ceil(LOOK_AHEAD * slope_rate + 0.5) + 1,
        reach=max(1, round(_DOMINANCE * slope_rate)),
        polarity=1.0,
        ends_at=math.inf,
    )
    pulse["tracker"]["reports"] = finds_beats


@kernel
def push_pulse(pulse: Record, rhythm: Record, chunk: Array, journal: Record) -> None:
    screen, resampler = pulse.screen, pulse.resampler
    while len(chunk):
        chunk = chunk[gather(screen, chunk) :]
        while next_span(screen):
            resample_span(resampler, screen)
            for i in range(resampler.count):
                value = math.nan if pulse.noisy else resampler.values[i]
                add_value(pulse.grid, value, resampler.known_at[i])
            samples = screen.samples[screen.span_start : screen.span_stop]
            if screen.fault:
                pulse.running = False
                since, known_at = screen.fault_since, screen.decided_at
                if pulse.finds_beats:
                    lose_beats(rhythm, screen.fault, since, known_at, journal)
                else:
                    set_quality(pulse.verdict, screen.fault, since, known_at, journal)
            elif len(samples):
                if not pulse.running:
                    _restart(pulse, screen.origin + screen.span_start, samples[0])
                smooth(pulse.smoother, samples)
                _scan(pulse, rhythm, journal)
                if screen.span_stop == screen.second_end:
                    _check(pulse, rhythm, journal)


@kernel
def finish_pulse(pulse: Record, rhythm: Record, journal: Record) -> None:
    """Hold the last value until the last whole upstroke has been judged."""
    screen = pulse.screen
    if pulse.running and pulse.finds_beats:
        pulse.ends_at = time_of(screen, screen.origin + screen.cursor - 1.0) - LOOK_AHEAD
        padding = screen.samples[: int(screen.rate)]
        for i in range(len(padding)):
            padding[i] = screen.last_value
        smooth(pulse.smoother, padding)
        _scan(pulse, rhythm, journal)


@kernel
def _restart(pulse: Record, index: int, value: float) -> None:
    pulse.running, pulse.scanned = True, 0
    pulse.starts_at = time_of(pulse.screen, float(index))
    restart_smoother(pulse.smoother, index, value)
    restart_tracker(pulse.tracker, pulse.starts_at)


@kernel
def _scan(pulse: Record, rhythm: Record, journal: Record) -> None:
    smoother, tracker, screen = pulse.smoother, pulse.tracker, pulse.screen
    start = time_of(screen, float(smoother.first_index))
    spacing = 1 / smoother.rate
    for newest in range(pulse.scanned, smoother.count):
        peak = newest - pulse.delay
        now = start + peak * spacing
        found = _is_upstroke(pulse, peak)
        if found:
            upstroke = upstroke_at(tracker.upstrokes, tracker.upstrokes.count)
            upstroke.t = start + measure(upstroke, smoother, peak, pulse.polarity) * spacing
            tracker.upstrokes.count += pulse.starts_at < upstroke.t < pulse.ends_at
        if found or tracker.wake_at <= now < pulse.ends_at:
            needed = smoother.first_index + (newest + 1) * smoother.step + smoother.reach
            follow(tracker, rhythm, now, arrival_of(screen, needed), journal)
    pulse.scanned = smoother.count


@kernel
def _is_upstroke(pulse: Record, peak: int) -> bool:
    smoother, polarity = pulse.smoother, pulse.polarity
    height = polarity * slope_at(smoother, peak)
    if height <= smallest_height(pulse.tracker):
        return False
    for apart in range(1, pulse.reach + 1):
        if polarity * slope_at(smoother, peak + apart) > height:
            return False
        if polarity * slope_at(smoother, peak - apart) >= height:
            return False
    return True


@kernel
def _check(pulse: Record, rhythm: Record, journal: Record) -> None:
    """Judge the last two seconds: is the signal noise, and which way up is it?"""
    smoother, tracker, screen = pulse.smoother, pulse.tracker, pulse.screen
    window = smoother.window
    if window.count < _CHECK_SECONDS * smoother.rate:
        return
    now = arrival_of(screen, screen.origin + screen.span_stop - 1)
    began, roughness = now - window.count / smoother.rate, roughness_of(smoother)
    window.count = 0
    if not roughness < math.inf:
        return
    rough = roughness > (0.3 if pulse.noisy else 0.55) and screen.rate >= _LOWEST_CHECKED_RATE
    was_noisy, pulse.noisy = pulse.noisy, rough and not tracker.tracking
    if not pulse.finds_beats:
        since = now if was_noisy and not pulse.noisy else began
        set_quality(pulse.verdict, NOISY if pulse.noisy else GOOD, since, now, journal)
    # A pulse rises faster than it falls. Raw light from a PPG shows it upside down.
    swing, earlier = window.up + window.down, pulse.swing
    pulse.swing = swing
    is_artifact = tracker.tracking and swing > 4 * tracker.usual.height
    if not is_artifact and swing > 0.3 * earlier:  # a pause between beats says nothing
        steepness = (window.up - window.down) / swing
        pulse.steepness += (steepness - pulse.steepness) / (8 if tracker.tracking else 2)
    if pulse.polarity * pulse.steepness < -0.1:
        pulse.polarity = -pulse.polarity
        if tracker.tracking and pulse.finds_beats:
            lose_beats(rhythm, NOISY, now, now, journal)
        restart_tracker(tracker, now)
