"""Puts a screened waveform on a slow grid, by a triangular average without delay in time."""

import math

from rtsync.engine.intake.screen import arrival_of, time_of
from rtsync.kernels.compiling import Record, assign, kernel, record

# Sums over the points x between two grid points. One that lies a share s of the way weighs 1 − s
# in the first and s in the second. The fields are the sums of 1, s, s², x and s·x.
SUMS = record(points="f8", shares="f8", squares="f8", plain="f8", leaning="f8")
RESAMPLER = record(
    rate="f8",
    steps="i8",  # interpolated points for each input sample, so that every triangle is filled
    previous="f8",
    index="i8",  # of the grid point being completed
    before=SUMS,
    after=SUMS,
    count="i8",  # grid points that the last span completed
    values=("f8", 32),
    known_at=("f8", 32),
)


def configure_resampler(resampler: Record, input_rate: float, rate: float) -> None:
    assign(resampler, rate=rate, steps=math.ceil(4 * rate / input_rate), previous=math.nan)


@kernel
def resample_span(resampler: Record, screen: Record) -> None:
    """Leave the grid points that the screen's span completes in `values`; NaN in a fault."""
    steps, previous, index = resampler.steps, resampler.previous, resampler.index
    step = 1 / steps
    spacing = resampler.rate / screen.rate * step
    start = time_of(screen, 0.0) * resampler.rate
    # In locals the sums stay in registers.
    before, after = resampler.before, resampler.after
    points, shares, squares = after.points, after.shares, after.squares
    plain, leaning = after.plain, after.leaning
    count, first = 0, screen.origin + screen.span_start
    samples = screen.samples[screen.span_start : screen.span_stop]
    spoiler = math.nan if screen.fault else 0.0
    # Counting in floats is exact, so a share is the same however the signal was cut.
    place, reached = float(max(0, (first - 1) * steps + 1)), float(index)
    for i in range(len(samples)):
        value = samples[i] + spoiler
        back = steps - 1 if first + i else 0
        while back >= 0:
            share = start + place * spacing - reached
            if share >= 1:
                weight = before.shares + points - shares
                resampler.values[count] = (before.leaning + plain - leaning) / weight
                resampler.known_at[count] = arrival_of(screen, first + i)
                before.shares, before.squares, before.leaning = shares, squares, leaning
                points = shares = squares = plain = leaning = 0.0
                count, reached, share = count + 1, reached + 1, share - 1
            point = value
            if back and not math.isnan(previous):
                point += (previous - value) * (back * step)
            points += 1
            shares += share
            squares += share * share
            plain += point
            leaning += point * share
            back, place = back - 1, place + 1
        previous = value
    after.points, after.shares, after.squares = points, shares, squares
    after.plain, after.leaning = plain, leaning
    resampler.previous, resampler.index, resampler.count = previous, index + count, count


@kernel
def provisional_point(resampler: Record, t: float) -> tuple[float, float]:
    """The grid point in progress, from the samples up to `t`, and how far `t` is past it."""
    ahead = min(max(t * resampler.rate - resampler.index, 0.0), 1.0)
    before, after = resampler.before, resampler.after
    weight = before.shares + after.points - after.shares
    # The part of the triangle that is there leans to the past: draw a line through its centre
    # and the newest sample, which lies `ahead` of the point.
    known = (before.leaning + after.plain - after.leaning) / weight
    centre = (after.shares - after.squares - before.shares + before.squares) / weight
    return known - centre * (resampler.previous - known) / max(ahead - centre, 0.1), ahead
