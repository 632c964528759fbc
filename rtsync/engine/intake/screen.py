"""Thins a waveform to about 250 Hz, bridges short holes, and finds the faults that need no
knowledge of the signal: long holes, flat lines and clipping.

A stage calls `gather`, then `next_span` until it returns False. The spans cover every sample
once. `fault` says whether the present span is usable.
"""

import math

from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.journal import CLIPPED, FLAT, MISSING
from rtsync.kernels.vectors import (
    WIDTH,
    bits,
    count_of,
    highest_of,
    leading,
    load,
    lowest_bit,
    prefetch,
    store,
    where,
)

TARGET_RATE = 250.0
LONGEST_BRIDGE = 0.05
MARGIN = 32  # room before the present second, for a hole that began in the last one
SECONDS_KEPT = 16
_LARGEST = 1e15  # beyond this a value is a marker for "no data", and would overflow the filters

SECOND = record(low="f8", high="f8", at_low="i8", at_high="i8")
SCREEN = record(
    input_rate="f8",
    group="i8",  # input samples averaged into one
    rate="f8",
    longest_hole="i8",
    longest_flat="f8",
    clip_seconds="i8",
    clip_share="f8",
    taken="i8",  # input samples so far
    group_sum="f8",
    samples=("f8", MARGIN + 384 + WIDTH),
    origin="i8",  # index, over the whole run, of samples[0]
    filled="i8",
    cursor="i8",
    second_end="i8",
    seconds=(SECOND, SECONDS_KEPT),
    whole_seconds="i8",  # in a row, without a long hole
    second_has_hole=bool,
    hole="i8",
    last_value="f8",
    held="i8",  # equal samples at the end of the last second
    held_value="f8",
    span_start="i8",
    span_stop="i8",
    decided_at="f8",  # nothing in the span was known before this
    fault="i8",  # 0, or a quality state
    fault_since="f8",
)


def configure_screen(
    screen: Record, rate: float, *, longest_flat: float, clip_seconds: int, clip_share: float
) -> None:
    group = max(1, round(rate / TARGET_RATE))
    assign(
        screen,
        input_rate=rate,
        group=group,
        rate=rate / group,
        # An averaged sample is lost with any of its parts, which can widen a hole by one.
        longest_hole=max(1, math.ceil(LONGEST_BRIDGE * rate / group) - (group == 1)),
        longest_flat=longest_flat,
        clip_seconds=clip_seconds,
        clip_share=clip_share,
        origin=-MARGIN,
        filled=MARGIN,
        cursor=MARGIN,
        # The first second includes t = 1, in step with the engine's loop.
        second_end=MARGIN + round(rate / group) + 1,
        last_value=math.nan,
    )


@kernel
def time_of(screen: Record, index: float) -> float:
    """The time at which a screened sample lies."""
    return float((index * screen.group + (screen.group - 1) / 2) / screen.input_rate)


@kernel
def arrival_of(screen: Record, index: int) -> float:
    """The time of the last input sample that a screened sample of the present span needed."""
    return float(max(((index + 1) * screen.group - 1) / screen.input_rate, screen.decided_at))


@kernel
def gather(screen: Record, chunk: Array) -> int:
    """Take samples up to the end of the present second, and return how many."""
    part = screen.taken % screen.group
    count: int = min(len(chunk), (screen.second_end - screen.filled) * screen.group - part)
    if screen.group == 1:
        _copy_in(chunk, count, screen.samples, screen.filled)
        screen.filled += count
    else:
        group_sum = screen.group_sum
        for value in chunk[:count]:
            group_sum += value
            part += 1
            if part == screen.group:
                screen.samples[screen.filled] = group_sum / screen.group
                screen.filled += 1
                group_sum = 0.0
                part = 0
        screen.group_sum = group_sum
    screen.taken += count
    return count


@kernel
def _copy_in(chunk: Array, count: int, samples: Array, place: int) -> None:
    """A long recording lies in main memory, so ask for the next seconds of it now."""
    if count < WIDTH:
        for i in range(count):
            samples[place + i] = chunk[i]
        return
    for i in range(0, count, WIDTH):
        prefetch(chunk, i + 512)
        prefetch(chunk, i + 512 + WIDTH // 2)
        first = min(i, count - WIDTH)
        store(samples, place + first, load(chunk, first))


@kernel
def next_span(screen: Record) -> bool:
    screen.span_start = screen.span_stop = screen.cursor
    if screen.cursor < screen.filled:
        if not abs(screen.samples[screen.cursor]) < _LARGEST:
            _widen_hole(screen)
        elif screen.hole:
            _close_hole(screen)
        else:
            screen.cursor += _count_present(screen.samples[screen.cursor : screen.filled])
            screen.span_stop = screen.cursor
            screen.last_value = screen.samples[screen.cursor - 1]
        return True
    if screen.filled < screen.second_end:
        return False
    fault = screen.fault
    _judge_second(screen)
    screen.origin += screen.filled - MARGIN
    screen.filled = screen.cursor = screen.span_start = screen.span_stop = MARGIN
    screen.second_end = MARGIN + round(screen.rate)
    return bool(screen.fault != fault)


@kernel
def _count_present(samples: Array) -> int:
    for i in range(0, len(samples), WIDTH):
        present = bits(abs(load(samples, i)) < _LARGEST)
        if present != (1 << WIDTH) - 1:
            return int(min(i + lowest_bit(~present), len(samples)))
    return len(samples)


@kernel
def _widen_hole(screen: Record) -> None:
    """Hold samples back while the hole may still be bridged."""
    index = screen.origin + screen.cursor
    screen.samples[screen.cursor] = screen.last_value
    screen.hole += 1
    screen.cursor += 1
    if screen.hole == screen.longest_hole + 1:
        screen.span_start = screen.cursor - screen.hole
        screen.decided_at = arrival_of(screen, index)
        screen.fault = MISSING
        screen.fault_since = time_of(screen, index + 1 - screen.hole)
    if screen.hole > screen.longest_hole:
        screen.span_stop = screen.cursor
    if screen.hole > screen.longest_hole or math.isnan(screen.last_value):
        screen.second_has_hole = True


@kernel
def _close_hole(screen: Record) -> None:
    value = screen.samples[screen.cursor]
    screen.decided_at = arrival_of(screen, screen.origin + screen.cursor)
    if screen.hole > screen.longest_hole:
        screen.fault = 0
    else:
        before = value if math.isnan(screen.last_value) else screen.last_value
        for back in range(1, screen.hole + 1):
            share = back / (screen.hole + 1)
            screen.samples[screen.cursor - back] = value + (before - value) * share
        screen.span_start -= screen.hole
    screen.hole = 0
    screen.last_value = value
    screen.cursor += 1
    screen.span_stop = screen.cursor


@kernel
def _find_extremes(samples: Array, second: Record) -> None:
    repeats = 0
    for i in range(1, len(samples), WIDTH):
        repeats += count_of((load(samples, i) == load(samples, i - 1)) & leading(len(samples) - i))
    # Without many repeats nothing rests on a rail, and a rough range will do.
    resting = 5 * repeats >= len(samples)
    low = high = samples[0]
    if resting:
        lows = highs = where(leading(1), load(samples, 0), low)
        for i in range(0, len(samples), WIDTH):
            values, inside = load(samples, i), leading(len(samples) - i)
            lows = where((values < lows) & inside, values, lows)
            highs = where((values > highs) & inside, values, highs)
        low, high = -highest_of(lows * -1), highest_of(highs)
    else:
        for value in samples[:: 1 + len(samples) // 16]:
            low, high = min(low, value), max(high, value)
    at_low = at_high = 0
    for i in range(0, len(samples) if resting else 0, WIDTH):
        at_low += count_of((load(samples, i) == low) & leading(len(samples) - i))
        at_high += count_of((load(samples, i) == high) & leading(len(samples) - i))
    second.low = low
    second.high = high
    second.at_low = at_low
    second.at_high = at_high


@kernel
def _judge_second(screen: Record) -> None:
    if screen.second_has_hole:
        screen.second_has_hole = False
        screen.whole_seconds = screen.held = 0
        return
    samples = screen.samples[MARGIN : screen.filled]
    _find_extremes(samples, screen.seconds[screen.whole_seconds % SECONDS_KEPT])
    screen.whole_seconds += 1
    held = 1
    while held < len(samples) and samples[-1 - held] == samples[-1]:
        held += 1
    carries_on = held == len(samples) and samples[-1] == screen.held_value
    screen.held = screen.held + held if carries_on else held
    screen.held_value = samples[-1]

    newest = screen.origin + screen.filled - 1
    fault = 0
    if screen.held >= screen.longest_flat * screen.rate:
        fault = screen.fault if screen.fault else _name_flat_line(screen)
        screen.fault_since = time_of(screen, newest + 1 - screen.held)
    elif screen.fault != FLAT and _is_clipped(screen):
        fault = CLIPPED
        screen.fault_since = time_of(screen, newest) - screen.clip_seconds
    elif screen.fault:
        # The flat line must not count as a rail in the seconds to come.
        screen.whole_seconds = 0
    if fault != screen.fault:
        screen.fault = fault
        screen.decided_at = arrival_of(screen, newest)


@kernel
def _combine(screen: Record, count: int) -> tuple[float, float, int, int]:
    """The extremes of the last seconds, and how many samples lie on each."""
    low, high, at_low, at_high = math.inf, -math.inf, 0, 0
    for index in range(max(0, screen.whole_seconds - count), screen.whole_seconds):
        second = screen.seconds[index % SECONDS_KEPT]
        if second.low <= low:
            at_low = second.at_low + (at_low if second.low == low else 0)
            low = second.low
        if second.high >= high:
            at_high = second.at_high + (at_high if second.high == high else 0)
            high = second.high
    return low, high, at_low, at_high


@kernel
def _name_flat_line(screen: Record) -> int:
    """A line at an extreme of the recent signal is an amplifier at its rail."""
    low, high, _, _ = _combine(screen, min(SECONDS_KEPT, screen.whole_seconds))
    at_rail = low < high and (screen.held_value == low or screen.held_value == high)
    return CLIPPED if at_rail and screen.held_value != 0 else FLAT


@kernel
def _is_clipped(screen: Record) -> bool:
    """Both rails are needed: a clean baseline can rest on one extreme for most of a beat."""
    if screen.whole_seconds < screen.clip_seconds:
        return False
    last = screen.seconds[(screen.whole_seconds - 1) % SECONDS_KEPT]
    if not last.at_low and screen.fault != CLIPPED:
        return False
    low, high, at_low, at_high = _combine(screen, screen.clip_seconds)
    count = screen.clip_seconds * screen.rate
    if screen.fault == CLIPPED:
        return bool(at_low + at_high >= (screen.clip_share - 0.1) * count)
    on_both = low < high and min(at_low, at_high) >= max(3.0, 0.03 * count)
    return bool(on_both and at_low + at_high >= screen.clip_share * count)
