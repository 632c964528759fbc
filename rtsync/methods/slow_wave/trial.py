"""`slow_wave` on real and surrogate rhythms.

Filtering is what costs, so rotation and random Fourier phases act on the filtered signals.
"""

from functools import cached_property

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.kernels.rings import SLOW_RATE
from rtsync.methods.slow_wave import SLOW_WAVE
from rtsync.methods.slow_wave.arrays import rr_grid, slow_wave_episodes
from rtsync.methods.slow_wave.kernel import design_taps
from rtsync.methods.trial import STEADY_HEART, Trial, spread
from rtsync.methods.whole import Episodes
from rtsync.sections import CommonSettings
from rtsync.series import Series
from rtsync.series.heart import Heart, Scramble, rolled
from rtsync.series.intervals import contains, merged, overlap, runs, total
from rtsync.series.spectra import Complex, fft_size, with_random_phases

NO_SLOW_RHYTHM = (
    "The heart rate is too steady for any test to tell, as with a pacemaker: "
    "it has no 0.1 Hz rhythm to lock."
)
SLOW_BREATHING = (
    "For most of the locked time, breathing was slow enough to lie in this method's band. "
    "Such breathing drives both signals by itself, so rotation counts that time as chance."
)


def slow_breathing(series: Series, settings: CommonSettings) -> Floats:
    """The time in which two breaths in a row are slow enough to lie in the method's band."""
    slow = series.breath_joined[1:] & (np.diff(series.breaths) > 1 / SLOW_WAVE.own(settings).high)
    first = np.flatnonzero(slow[:-1] & slow[1:])
    # The filter and the fitted slope spread their effect to either side.
    reach = SLOW_WAVE.own(settings).window
    return merged(series.breaths[first] - reach, series.breaths[first + 2] + reach)


class SlowWaveTrial(Trial):
    def __init__(self, series: Series, heart: Heart, settings: CommonSettings) -> None:
        super().__init__(series, heart, settings)
        self._own = SLOW_WAVE.own(settings)
        self._taps = design_taps(self._own)
        self._ectopic = series.ectopic[1:][heart.usable]
        times = series.pulse_start + np.arange(len(series.pulse)) / SLOW_RATE
        rr = self._rr(heart.intervals, self._ectopic)
        usable = contains(heart.stretches, times) & np.isfinite(rr + series.pulse)
        # A phase is known where the filter sees no gap.
        reach = len(self._taps) // 2
        gaps = np.cumsum(np.pad(~usable, (reach + 1, reach), constant_values=True))
        self._known = gaps[len(self._taps) :] == gaps[: -len(self._taps)]
        self._usable = usable
        self._heart_wave, self._pulse_wave = self._wave(rr), self._wave(series.pulse)

        # The detector gets the known samples alone, with one NaN for each gap.
        known = np.flatnonzero(self._known)
        self._after_gap = np.diff(known, prepend=-2) > 1
        self._places = np.arange(len(known)) + np.cumsum(self._after_gap)
        self._times = times[known]
        self._free = ~contains(slow_breathing(series, settings), self._times)
        self._free &= contains(heart.movable, self._times)
        self._heart_steps = self._steps(self._heart_wave)
        self._pulse_steps = self._steps(self._pulse_wave)

    @staticmethod
    def reach(settings: CommonSettings) -> float:
        slow = SLOW_WAVE.own(settings)
        return (slow.filter_length + slow.window) / 2 + slow.min_duration + 2

    @staticmethod
    def indexed(series: Series, usable: Floats, settings: CommonSettings) -> Floats:
        own, start = SLOW_WAVE.own(settings), series.pulse_start
        rr = rr_grid(
            series.beats, series.beat_joined, series.ectopic, start, len(series.pulse), settings
        )
        trim = len(design_taps(own)) // 2 + int(own.window * SLOW_RATE / 2)
        known = runs(np.isfinite(rr + series.pulse)) + np.array([trim, -trim - 1])
        times: Floats = start + known[known[:, 1] > known[:, 0]] / SLOW_RATE
        return times

    def caution(self, real: Episodes) -> str | None:
        if spread(self.heart.intervals) < STEADY_HEART:
            return NO_SLOW_RHYTHM
        locked = merged(real["start"], real["end"])
        slow = slow_breathing(self.series, self.settings)
        return SLOW_BREATHING if overlap(locked, slow) > total(locked) / 2 else None

    def real(self) -> Episodes:
        return self._episodes(self._pulse_steps - self._heart_steps)

    def with_heart(self, intervals: Floats) -> Episodes:
        return self._against_pulse(intervals, np.zeros(len(intervals), dtype=bool))

    def rotated(self, shares: Floats) -> Episodes:
        """Slow breathing stays in place, so what it drives in both signals counts as chance."""
        steps = rolled(self._heart_steps, self._free, (shares * self._free.sum()).astype(np.int64))
        return self._episodes(self._pulse_steps - steps)

    def scrambled(self, kind: Scramble, rng: np.random.Generator) -> Episodes:
        if kind == "shuffle":
            order = self.heart.random_order(kind, rng)
            return self._against_pulse(self.heart.intervals[order], self._ectopic[order])
        if len(self._times) == 0:
            return self.real()
        # Karavaev gives both filtered signals random phases.
        count = len(self._times)
        pulse, heart = (
            np.fft.ifft(with_random_phases(spectrum, rng), fft_size(count))[:count]
            for spectrum in self._spectra
        )
        return self._episodes(self._steps(pulse) - self._steps(heart))

    @cached_property
    def _spectra(self) -> tuple[Complex, Complex]:
        size = fft_size(len(self._times))
        band = slice(int(2 * self._own.high / SLOW_RATE * size) + 1)
        return np.fft.fft(self._pulse_wave, size)[band], np.fft.fft(self._heart_wave, size)[band]

    def _against_pulse(self, intervals: Floats, ectopic: Flags) -> Episodes:
        wave = self._wave(self._rr(intervals, ectopic))
        return self._episodes(self._pulse_steps - self._steps(wave))

    def _rr(self, intervals: Floats, ectopic: Flags) -> Floats:
        beats, series = self.heart.lay_out(intervals), self.series
        flags = np.append(False, ectopic)[beats.places]
        count = len(series.pulse)
        return rr_grid(beats.times, beats.joined, flags, series.pulse_start, count, self.settings)

    def _wave(self, signal: Floats) -> Complex:
        """The analytic signal in the band, at the known samples."""
        closed = np.nan_to_num(signal[self._usable])
        size = fft_size(len(closed) + len(self._taps))
        wave: Complex = np.fft.ifft(np.fft.fft(closed, size) * np.fft.fft(self._taps, size))
        return wave[len(self._taps) // 2 + np.flatnonzero(self._known[self._usable])]

    def _steps(self, wave: Complex) -> Floats:
        """The advance of the phase into each sample; across a gap, a typical one."""
        steps = np.angle(wave * np.roll(wave, 1).conj()) / (2 * np.pi)
        steps[self._after_gap] = (self._own.low + self._own.high) / (2 * SLOW_RATE)
        return steps

    def _episodes(self, steps: Floats) -> Episodes:
        """Each row of steps is a copy, which begins with a gap."""
        width = len(self._times) + int(self._after_gap.sum())
        difference = np.full((len(np.atleast_2d(steps)), width), np.nan)
        difference[:, self._places] = np.cumsum(steps, axis=-1)
        episodes = slow_wave_episodes(difference.ravel(), 0.0, self.settings)
        if len(episodes):
            for edge in ("start", "end"):
                copy, place = np.divmod(np.rint(episodes[edge] * SLOW_RATE), width)
                episodes[edge] = (
                    np.interp(place, self._places, self._times) + copy * self.heart.period
                )
        return episodes


TRIAL = SlowWaveTrial
