"""Puts a screened waveform on a slow grid, by a triangular average without delay in time."""

import math

from rtsync.engine.intake.screen import arrival_of, time_of
from rtsync.kernels.compiling import Record, assign, kernel, record

RESAMPLER = record(
    rate="f8",
    steps="i8",  # interpolated points for each input sample, so that every triangle is filled
    previous="f8",
    index="i8",  # of the grid point being completed
    sum="f8",
    weight="f8",
    moment="f8",  # sum of weight times distance from the point
    next_sum="f8",
    next_moment="f8",
    next_weight="f8",
    count="i8",  # grid points that the last span completed
    values=("f8", 32),
    known_at=("f8", 32),
)


def configure_resampler(resampler: Record, input_rate: float, rate: float) -> None:
    assign(resampler, rate=rate, steps=math.ceil(4 * rate / input_rate), previous=math.nan)


@kernel
def resample_span(resampler: Record, screen: Record) -> None:
    """Leave the grid points that the screen's span completes in `values`; NaN in a fault."""
    resampler.count = 0
    spacing = resampler.rate / screen.rate
    start = time_of(screen, 0.0) * resampler.rate
    for place in range(screen.span_start, screen.span_stop):
        index = screen.origin + place
        value = math.nan if screen.fault else screen.samples[place]
        previous = value if math.isnan(resampler.previous) else resampler.previous
        resampler.previous = value
        for back in range(resampler.steps - 1 if index else 0, -1, -1):
            share = back / resampler.steps
            offset = start + (index - share) * spacing - resampler.index
            if offset >= 1:
                _complete_point(resampler, arrival_of(screen, index))
                offset -= 1
            point = value + (previous - value) * share
            resampler.sum += point * (1 - offset)
            resampler.weight += 1 - offset
            resampler.moment += offset * (1 - offset)
            resampler.next_sum += point * offset
            resampler.next_moment -= offset * (1 - offset)
            resampler.next_weight += offset


@kernel
def provisional_point(resampler: Record, t: float) -> tuple[float, float]:
    """The grid point in progress, from the samples up to `t`, and how far `t` is past it."""
    ahead = min(max(t * resampler.rate - resampler.index, 0.0), 1.0)
    # The part of the triangle that is there leans to the past: draw a line through its centre
    # and the newest sample, which lies `ahead` of the point.
    known = resampler.sum / resampler.weight
    centre = resampler.moment / resampler.weight
    return known - centre * (resampler.previous - known) / max(ahead - centre, 0.1), ahead


@kernel
def _complete_point(resampler: Record, known_at: float) -> None:
    resampler.values[resampler.count] = resampler.sum / resampler.weight
    resampler.known_at[resampler.count] = known_at
    resampler.count += 1
    resampler.index += 1
    resampler.sum = resampler.next_sum
    resampler.weight = resampler.next_weight
    resampler.moment = resampler.next_moment
    resampler.next_sum = resampler.next_weight = resampler.next_moment = 0.0
