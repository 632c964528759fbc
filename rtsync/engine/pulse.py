"""From PPG or arterial pressure to the 5 Hz series that `slow_wave` filters."""

import math

from rtsync.engine.intake.resample import RESAMPLER, configure_resampler, resample_span
from rtsync.engine.intake.screen import SCREEN, arrival_of, configure_screen, gather, next_span
from rtsync.kernels.compiling import Array, Record, assign, kernel, record
from rtsync.kernels.journal import GOOD, NOISY, VERDICT, set_quality
from rtsync.kernels.rings import GRID, SLOW_RATE, add_value

_CHECK_SECONDS = 2
_LOWEST_CHECKED_RATE = 20.0  # below this a fast pulse is as rough as noise

PULSE_STAGE = record(
    screen=SCREEN,
    resampler=RESAMPLER,
    verdict=VERDICT,
    grid=GRID,
    group="i8",  # samples averaged for the noise check, to about 25 Hz
    checked="i8",
    group_sum="f8",
    next_sum="f8",
    noise_ratio="f8",  # of white noise: the variance of its steps over its own
    reference="f8",
    previous="f8",
    sum="f8",
    squares="f8",
    step_squares="f8",
)


def configure_pulse(pulse: Record, rate: float) -> None:
    configure_screen(pulse["screen"], rate, longest_flat=2.0, clip_seconds=3, clip_share=0.75)
    configure_resampler(pulse["resampler"], pulse["screen"]["rate"], SLOW_RATE)
    group = max(1, pulse["screen"]["rate"] // 25)
    # Overlapping triangles keep interference out, and make neighbours a little alike.
    assign(pulse, group=group, noise_ratio=2 - (group**2 - 1) / (2 * group**2 + 1))


@kernel
def push_pulse(pulse: Record, chunk: Array, journal: Record) -> None:
    screen, resampler = pulse.screen, pulse.resampler
    while len(chunk):
        chunk = chunk[gather(screen, chunk) :]
        while next_span(screen):
            if screen.fault:
                since = screen.fault_since
                set_quality(pulse.verdict, screen.fault, since, screen.decided_at, journal)
                pulse.checked = 0
            resample_span(resampler, screen)
            done = 0
            for place in range(screen.span_start, screen.span_stop):
                now = arrival_of(screen, screen.origin + place)
                if not screen.fault:
                    _check_noise(pulse, screen.samples[place], now, journal)
                while done < resampler.count and resampler.known_at[done] <= now:
                    noisy = pulse.verdict.state == NOISY
                    add_value(pulse.grid, math.nan if noisy else resampler.values[done], now)
                    done += 1


@kernel
def _check_noise(pulse: Record, value: float, now: float, journal: Record) -> None:
    """White noise changes far more from one sample to the next than a pulse wave does."""
    if pulse.checked == 0:
        pulse.reference = value
        pulse.group_sum = pulse.next_sum = pulse.previous = 0.0
        pulse.sum = pulse.squares = pulse.step_squares = 0.0
    share = pulse.checked % pulse.group / pulse.group
    pulse.group_sum += (value - pulse.reference) * (1 - share)
    pulse.next_sum += (value - pulse.reference) * share
    pulse.checked += 1
    if pulse.checked % pulse.group:
        return
    pulse.sum += pulse.group_sum
    pulse.squares += pulse.group_sum**2
    pulse.step_squares += (pulse.group_sum - pulse.previous) ** 2
    pulse.previous = pulse.group_sum
    pulse.group_sum, pulse.next_sum = pulse.next_sum, 0.0
    if pulse.checked < _CHECK_SECONDS * pulse.screen.rate:
        return
    spread = pulse.squares - pulse.sum**2 * pulse.group / pulse.checked
    pulse.checked = 0
    if spread > 0:
        limit = pulse.noise_ratio * (0.6 if pulse.verdict.state == NOISY else 0.75)
        rough = pulse.step_squares > limit * spread and pulse.screen.rate >= _LOWEST_CHECKED_RATE
        began = now - _CHECK_SECONDS if rough or pulse.verdict.state != NOISY else now
        set_quality(pulse.verdict, NOISY if rough else GOOD, began, now, journal)
