"""The engine's Python face: checks input, keeps the signals in step, and hands out events."""

import math
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from rtsync.arrays import Floats
from rtsync.engine.checks import (
    BeatSource,
    checked_beat_source,
    checked_rate,
    checked_samples,
    checked_settings,
)
from rtsync.engine.events import Context, Event, Note, Page, common_fields, events_of
from rtsync.engine.heart.alone import find_beats
from rtsync.engine.lanes import ROUNDING, read_now_phase
from rtsync.engine.running import Engine
from rtsync.errors import InputError
from rtsync.kernels import journal
from rtsync.kernels.compiling import Record
from rtsync.kernels.rings import HISTORY
from rtsync.methods import METHODS
from rtsync.settings import Settings

_NOTHING = np.empty(0)
# A signal within this many of its own samples of the newest is in step, and is waited for.
_IN_STEP = 1.5
_LATEST_BEAT = 366 * 86400.0


class Monitor:
    """Finds beats, breaths and episodes in signals that arrive in chunks.

    Sample i of each signal lies at i / rate seconds, and NaN marks a lost sample. Without
    `ecg_rate`, push beat times in place of an ECG, or have them found with `beats_from="pulse"`.
    With `verdicts`, each confirmed episode is judged against chance. Use one monitor from one
    thread at a time.
    """

    def __init__(
        self,
        ecg_rate: float | None = None,
        resp_rate: float | None = None,
        pulse_rate: float | None = None,
        *,
        settings: Settings | None = None,
        subject: str = "subject",
        beats_from: BeatSource | None = None,
        verdicts: bool = False,
    ) -> None:
        given = zip(journal.SIGNALS, (ecg_rate, resp_rate, pulse_rate), strict=True)
        settings = checked_settings(settings)
        self._rates = [
            0.0 if rate is None else checked_rate(name, rate, settings) for name, rate in given
        ]
        self._present = [signal for signal, rate in enumerate(self._rates) if rate]
        self._beats_from = checked_beat_source(
            beats_from, ecg_rate, pulse_rate, resp_rate, settings
        )
        context = _context(str(subject), self._rates, settings, self._beats_from)
        self._engine = Engine(self._rates, settings, context, bool(verdicts))
        self._history = HISTORY / settings.time_scale
        self._pushed = [0, 0, 0]
        self._waiting = [_NOTHING] * 4  # the three signals, then beat times
        self._last_beat = 0.0
        self._time = -math.inf
        self._finished = False

    @property
    def time(self) -> float:
        """Seconds from the first sample to the newest."""
        return max(self._time, 0.0)

    @property
    def resp_phase(self) -> float:
        """The breath's phase at its newest sample: 0 at the signal's maximum, rising towards 1.

        NaN while unknown.
        """
        if not self._pushed[journal.RESP] or self._finished:
            return math.nan
        return read_now_phase(
            self._engine.lanes[journal.RESP],
            (self._pushed[journal.RESP] - 1) / self._rates[journal.RESP],
        )

    def push(
        self,
        *,
        ecg: ArrayLike | None = None,
        resp: ArrayLike | None = None,
        pulse: ArrayLike | None = None,
        beats: ArrayLike | None = None,
    ) -> list[Event]:
        """Take the next samples of any signals, and return the events that they decide."""
        return events_of(self._push(ecg, resp, pulse, beats))

    def finish(self) -> list[Event]:
        """Return the remaining events, with the end of every open episode."""
        return events_of(self._finish())

    def mark(self, label: str, t: float | None = None, duration: float | None = None) -> Event:
        """Make a `marker` event, at `t` or at the newest sample."""
        if not all(math.isfinite(value or 0) for value in (t, duration)):
            raise InputError(f"A marker needs finite times, not t={t} and duration={duration}.")
        t = self.time if t is None else float(t)
        return announce(self, "marker", t=t, label=str(label), duration=duration)

    def _push(
        self,
        ecg: ArrayLike | None,
        resp: ArrayLike | None,
        pulse: ArrayLike | None,
        beats: ArrayLike | None,
    ) -> Iterable[Page]:
        if self._finished:
            raise InputError("This monitor has finished. Make a new one for more signal.")
        # All is checked before anything is kept, so a refused push loses nothing.
        chunks = [
            _NOTHING if ecg is None else self._checked_chunk(journal.ECG, ecg),
            _NOTHING if resp is None else self._checked_chunk(journal.RESP, resp),
            _NOTHING if pulse is None else self._checked_chunk(journal.PULSE, pulse),
            _NOTHING if beats is None else self._checked_beats(beats),
        ]
        if len(chunks[-1]):
            self._last_beat = float(chunks[-1][-1])
            self._time = max(self._time, self._last_beat)
        for signal in self._present:
            if len(chunks[signal]):
                self._pushed[signal] += len(chunks[signal])
                self._time = max(self._time, (self._pushed[signal] - 1) / self._rates[signal])
        horizon = self._horizon()
        for signal, waiting in enumerate(self._waiting):
            if len(waiting):
                chunks[signal] = np.concatenate((waiting, chunks[signal]))
            if len(chunks[signal]):
                chunks[signal] = self._hold_back(signal, chunks[signal], horizon)
        return self._engine.advance(
            chunks, min(horizon, math.nextafter(self._time, math.inf)), math.inf
        )

    def _finish(self) -> Iterable[Page]:
        if self._finished:
            return []
        self._finished = True
        return self._engine.advance(self._waiting, math.nextafter(self.time, math.inf), self.time)

    def _checked_chunk(self, signal: int, values: ArrayLike) -> Floats:
        name, rate = journal.SIGNALS[signal], self._rates[signal]
        chunk = checked_samples(name, values)
        if len(chunk) and not rate:
            raise InputError(f"This monitor takes no {name}. Make it with {name}_rate=HZ.")
        if len(chunk) and self._time - self._pushed[signal] / rate > self._history:
            warnings.warn(
                f"{name} is over {self._history:.0f} s behind the other signals, whose past is no "
                "longer kept, so episodes from then are missed. Push the signals in step.",
                RuntimeWarning,
                stacklevel=3,
            )
        return chunk

    def _checked_beats(self, values: ArrayLike) -> Floats:
        times = checked_samples("beats", values)
        if len(times):
            if self._beats_from != "list":
                raise InputError(
                    "This monitor finds its own beats. Make it without ecg_rate or beats_from."
                )
            if not (
                (np.diff(times, prepend=self._last_beat) >= 0).all() and times[-1] < _LATEST_BEAT
            ):
                raise InputError(
                    "Beat times must be seconds since the first sample, in rising order."
                )
        return times

    def _horizon(self) -> float:
        """The time before which every signal that is in step has all its samples."""
        horizon = math.inf
        for signal in self._present:
            reached = self._pushed[signal] / self._rates[signal]
            if reached < horizon and reached + _IN_STEP / self._rates[signal] >= self._time:
                horizon = reached
        return horizon

    def _hold_back(self, signal: int, chunk: Floats, horizon: float) -> Floats:
        """Keep what lies past the horizon, so that the order of events ignores chunking."""
        if horizon > self._time:
            count = len(chunk)
        elif signal < len(self._rates):
            early = self._pushed[signal] - math.floor(horizon * self._rates[signal] - ROUNDING) - 1
            count = max(0, len(chunk) - early)
        else:
            count = int(chunk.searchsorted(horizon))
        self._waiting[signal] = chunk[count:].copy() if count < len(chunk) else _NOTHING
        return chunk[:count]


def announce(monitor: Monitor, kind: str, /, **fields: Any) -> Event:
    """Give an event from beside the engine its place in a monitor's sequence."""
    common = common_fields(
        kind, monitor._engine.context, monitor._engine.seq, monitor.time, monitor.time
    )
    monitor._engine.seq += 1
    return Event(Note(common | fields))


def push_pages(
    monitor: Monitor,
    ecg: Floats | None,
    resp: Floats | None,
    pulse: Floats | None,
    beats: Floats | None,
) -> list[Page]:
    """`push`, for callers that read the rows as arrays."""
    return [*monitor._push(ecg, resp, pulse, beats)]


def finish_pages(monitor: Monitor) -> list[Page]:
    return [*monitor._finish()]


def engine_of(monitor: Monitor) -> Record:
    """The kernels' state, for reading its rings."""
    return monitor._engine.state[0]


def detect_beats(ecg: ArrayLike, rate: float, *, settings: Settings | None = None) -> Floats:
    """Return the times of the R peaks in seconds, exactly as a `Monitor` would find them."""
    samples = checked_samples("ecg", ecg)
    settings = checked_settings(settings)
    scale = settings.time_scale
    return find_beats(samples, checked_rate("ecg", rate, settings) / scale, settings) / scale


def _context(subject: str, rates: list[float], settings: Settings, beats_from: str) -> Context:
    signals = tuple(
        s for s, rate in enumerate(rates) if rate or (s == journal.ECG and beats_from == "list")
    )
    # As released, `status` names the methods of breathing even where there is none.
    names = {"resp", *(journal.SIGNALS[signal] for signal in signals)}
    methods = tuple(place for place, method in enumerate(METHODS) if method.runs(settings, names))
    return Context(subject, signals, methods, settings.relative_phase.bins, beats_from)
