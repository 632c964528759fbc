"""A quick look at a few stretches of a signal: is there a rhythm, and how fast is it?

This only ranks channels and finds gross faults. Unlike the engine it assumes no range of rates,
so it still finds the rhythm where a sampling rate or a unit of time is wrong.
"""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Floats, Ints
from rtsync.presets import PRESETS
from rtsync.sources.contract import Batch, FeedInfo, Waveform

_STRETCHES = 5
_SECONDS: dict[Waveform, float] = {"ecg": 15.0, "pulse": 15.0, "resp": 90.0}  # of an adult
_FEWEST_SAMPLES, _FEWEST_CYCLES = 40, 4
_CLEAR = 0.6  # score of a stretch whose rate is believed
_MAINS = (50, 60)
# Of an ECG's sharpest bend within 40 ms: its share of the height, and its ratio to the usual one.
_SHARP, _ROUND, _SPIKY = 0.45, 0.3, 4.0

Rhythm = tuple[float, float]  # how clear it is, from 0 to 1, and its period in samples


class Look(NamedTuple):
    score: float  # from 0 for a flat line or noise, to 1
    rate: float | None  # cycles a minute, where they are clear
    is_flat: bool


class Glimpse:
    """Stretches spread over a signal, with their holes bridged."""

    def __init__(
        self,
        role: Waveform,
        read: Callable[[int, int], Floats],
        length: int,
        rate: float,
        time_scale: float = 1.0,
    ) -> None:
        self._role, self._rate, self._second = role, rate, rate / time_scale
        size = max(min(round(_SECONDS[role] * self._second), length), 1)
        count = min(max(-(-length // size), 1), _STRETCHES)
        starts = [(length - size) * (2 * part + 1) // (2 * count) for part in range(count)]
        stretches = [_bridged(read(start, start + size)) for start in starts if length]
        self._count = count
        self._lively = [x for x in stretches if len(x) and np.ptp(x) > 0]

    def look(self) -> Look:
        find = {"ecg": _spikes, "pulse": _waves, "resp": _breaths}[self._role]
        stretches = self._long()
        found = [find(x, self._second, self._rate) for x in stretches]
        periods = [period for score, period in found if score >= _CLEAR]
        is_clear = 2 * len(periods) >= len(found) > 0
        return Look(
            score=sum(s * _alive(x) for (s, _), x in zip(found, stretches, strict=True))
            / self._count,
            rate=60 * self._rate / float(np.median(periods)) if is_clear else None,
            is_flat=not self._lively,
        )

    def level(self) -> float:
        return float(np.median([np.median(x) for x in self._lively] or 0))

    def is_stepped(self) -> bool:
        """Whether it holds a few values for a second or more each, as a monitor's numbers do."""
        return bool(self._lively) and all(
            np.count_nonzero(np.diff(x)) < 1.2 * len(x) / self._rate and len(np.unique(x)) < 30
            for x in self._lively
        )

    def is_sharp(self) -> bool:
        """An ECG bends only at its narrow R waves, and a pulse wave all the time."""
        sharpness, spikiness = self._bends
        return sharpness > _SHARP and spikiness > _SPIKY

    def is_round(self) -> bool:
        """Rounder than any ECG, even one of paced or wide beats."""
        sharpness, spikiness = self._bends
        # Hum and drift add to the height, and leave the spikes.
        return 0 < sharpness < _ROUND and spikiness < 4 * _SPIKY

    def is_noisy(self) -> bool:
        """Whether noise bends it as much as its beats do, and so hides their shape."""
        return 0 < self._bends[1] < _SPIKY

    def swings_with_each_beat(self) -> bool:
        """As a pulse wave does, and a heart rate or a saturation does not."""
        votes = [_swings(x, self._second) for x in self._long()]
        return 4 * sum(votes) >= len(votes)

    @cached_property
    def _bends(self) -> tuple[float, float]:
        step, width = max(round(self._second * 0.02), 1), max(round(self._second * 3), 3)
        parts = [x[: len(x) // width * width].reshape(-1, width) for x in self._lively]
        if self._second < 50 or not sum(map(len, parts)):
            return 0.0, 0.0
        rows = np.concatenate(parts)
        bends = np.abs(rows[:, 2 * step :] - 2 * rows[:, step:-step] + rows[:, : -2 * step])
        sharpest = bends.max(axis=1)
        sharpness, spikiness = (
            float(np.median(sharpest / np.maximum(size, 1e-9 * sharpest + 1e-300)))
            for size in (np.ptp(rows, axis=1), np.quantile(bends, 0.7, axis=1))
        )
        return sharpness, spikiness

    def _long(self) -> list[Floats]:
        return [x - x.mean() for x in self._lively if len(x) >= _FEWEST_SAMPLES]


def usual_rates(info: FeedInfo, batch: Batch, preset: str) -> tuple[float | None, float | None]:
    """Roughly the beats and the breaths a minute, where they are clear."""
    rates = {
        role: Glimpse(role, partial(_between, x), len(x), info.rates[role], time_scale(preset))
        .look()
        .rate
        for role, x in batch.samples.items()
        if role == "resp" or role == info.beats_from
    }
    heart = rates.get("ecg") or rates.get("pulse")
    if batch.beats is not None and len(batch.beats) > _FEWEST_CYCLES:
        heart = 60 / float(np.median(np.diff(batch.beats)))
    return heart, rates.get("resp")


def time_scale(preset: str) -> float:
    """How many times faster than an adult's this body's rhythms are."""
    return float(PRESETS[preset].settings["time_scale"])


def _between(samples: Floats, start: int, stop: int) -> Floats:
    return samples[start:stop]


def _bridged(samples: Floats) -> Floats:
    known = np.flatnonzero(np.abs(samples) < 1e100)
    if len(known) == len(samples):
        return samples
    if 2 * len(known) < len(samples):
        return np.empty(0)
    return np.asarray(np.interp(np.arange(len(samples)), known, samples[known]))


def _alive(x: Floats) -> float:
    """The share of a stretch that is not flat."""
    heights = np.ptp(x[: len(x) // 8 * 8].reshape(8, -1), axis=1)
    return float(np.mean(heights > 0.01 * np.sort(heights)[-2]))


def _averaged(x: Floats, width: float) -> Floats:
    width = min(max(round(width), 1), len(x) // 2)
    # Mirrored at both ends.
    sums = np.concatenate([x[: width // 2 + 1][::-1], x, x[::-1][: (width - 1) // 2]]).cumsum()
    return np.asarray((sums[width:] - sums[:-width]) / width)


def _slope(x: Floats, width: float) -> Floats:
    width = min(max(round(width), 1), len(x) // 4)
    sums = np.cumsum(x)
    return sums[2 * width :] - 2 * sums[width:-width] + sums[: -2 * width]


def _contrast(slope: Floats) -> float:
    """About 1.6 for a sine wave, 3.2 for noise and 10 for an ECG."""
    size = np.abs(slope[:: len(slope) // 5000 + 1])
    return _top(size) / float(size.mean()) if size.any() else 0.0


def _top(values: Floats) -> float:
    """The 99th percentile."""
    place = len(values) * 99 // 100
    return float(np.partition(values, place)[place])


def _spikes(x: Floats, second: float, rate: float) -> Rhythm:
    # Averaging over one period of the mains removes its hum.
    widths = {1, *(second * share for share in (0.005, 0.01, 0.03)), *(rate / f for f in _MAINS)}
    slopes = (_slope(x, width) for width in sorted(widths))
    slope = max((each - _averaged(each, 0.4 * second) for each in slopes), key=_contrast)
    likeness, period = _likeness(slope, np.abs(slope))
    return likeness * float(np.clip((_contrast(slope) - 3.2) / 1.5, 0, 1)), period


def _waves(x: Floats, second: float, _: float) -> Rhythm:
    slope = _slope(x, min(0.06 * second, len(x) / 200))
    slope -= slope.mean()
    slope *= np.sign(np.sum(np.sign(slope) * slope**2))  # some sensors give the wave upside down
    return _likeness(slope, slope)


def _likeness(slope: Floats, steepness: Floats) -> Rhythm:
    """The share of the time taken by beats that look like the usual one, however irregular."""
    steep = np.flatnonzero(steepness > 0.55 * _top(steepness))
    if len(steep) < _FEWEST_CYCLES:
        return 0.0, 0.0
    gaps = np.sort(np.diff(steep))
    usual = gaps[np.cumsum(gaps).searchsorted(gaps.sum() / 2)]
    side = 1 if slope.max() >= -slope.min() or steepness is slope else -1
    groups = np.split(steep, np.flatnonzero(np.diff(steep) > 0.45 * usual) + 1)
    reach = max(int(0.3 * usual), 3)
    peaks = np.array([_peak(side * slope, group, reach // 3) for group in groups])
    peaks = peaks[(peaks >= reach) & (peaks < len(slope) - reach)]
    if len(peaks) < _FEWEST_CYCLES:
        return 0.0, 0.0
    beats = slope[peaks[:, None] + np.arange(-reach, reach + 1)]
    typical = np.median(beats, axis=0)
    sizes = np.linalg.norm(beats, axis=1) * np.linalg.norm(typical)
    alike = int(np.sum(beats @ typical > 0.8 * sizes))
    period = float(np.median(np.diff(peaks)))
    return min(alike / len(peaks), (alike + 2) * period / len(slope)), period


def _peak(slope: Floats, group: Ints, margin: int) -> int:
    first = max(int(group[0]) - margin, 0)
    return first + int(slope[first : int(group[-1]) + margin + 1].argmax())


def _breaths(x: Floats, second: float, rate: float) -> Rhythm:
    """By the first high peak of the autocorrelation. A tenth of a second holds no hum."""
    x = _averaged(x, min(0.1 * rate, len(x) / 200))
    found = [_repetition(x - _averaged(x, seconds * second)) for seconds in (6, 30)]
    return max(found)


def _repetition(x: Floats) -> Rhythm:
    lags = len(x) // 2
    size = 1 << (len(x) + lags).bit_length()
    similarity = np.fft.irfft(np.abs(np.fft.rfft(x, size)) ** 2)[:lags]
    if not (similarity < 0).any():
        return 0.0, 0.0
    first = int(np.argmax(similarity < 0))
    later = similarity[first:] / similarity[0]
    rise = int(np.argmax(later >= 0.7 * later.max()))
    peak = rise + int(later[rise : rise + (first + rise) // 2 + 1].argmax())
    # Free breathing repeats itself only roughly, and noise by about 0.15.
    return float(np.clip((later[peak] - 0.1) / 0.5, 0, 1)), first + peak


def _swings(x: Floats, second: float) -> bool:
    width = min(max(round(1.5 * second), 3), len(x) // 2)
    steps = np.diff(_averaged(x, 0.08 * second))
    rows = steps[: len(steps) // width * width].reshape(-1, width)
    # A rate drifts one way for a second or two, and a wave comes back.
    comes_back = np.abs(rows.sum(axis=1)) < 0.4 * np.abs(rows).sum(axis=1)
    quick, slow = (np.abs(x - _averaged(x, seconds * second)).mean() for seconds in (0.8, 5))
    return bool(comes_back.mean() > 0.7 and quick > 0.3 * slow)
