"""The past of one subject, in bounded memory."""

import math
from collections import deque

from rtsync.display.overview import BINS, Overview
from rtsync.display.rings import Rows, Trace
from rtsync.display.state import Episode, State
from rtsync.methods import METHODS
from rtsync.outputs.contract import Message, Subject, Update
from rtsync.sources.contract import WAVEFORMS, Marker, SensorState

# Rates and times are an adult's. A faster body fills the same memory sooner.
TRACE_SECONDS = 900
SHOWN_RATES = {"ecg": 200, "resp": 15, "pulse": 40}
PHASE_STEP = 0.2
BEATS = 40_000
STATUSES = 8 * 3600
LISTED = 1000  # episodes of each method, changes of quality of each signal, and markers
COUPLINGS, COUPLING_STEP = 480, 15
_PACER_BEATS = 16


class History(State):
    def __init__(self, subject: Subject, reached: float = 0.0, *, plotted: bool = True) -> None:
        super().__init__(subject.name)
        self.subject, self._reached, self._plotted = subject, reached, plotted
        feed, settings = subject.feed, subject.settings
        self.scale = settings.time_scale
        self.awaited, self.beats_from = frozenset(feed.awaited), feed.beats_from
        self.methods = [each for each in METHODS if each.runs(settings, feed.rates)]
        self.lead = next((each for each in self.methods if each.partner not in self.awaited), None)
        # A method looks at a window around each moment, so its index trails the signal.
        self.lags = {each.name: each.lag(settings, 4 / self.scale) for each in METHODS}
        self.warm_up = 2 * max(self.lags.values()) + 15 / self.scale
        self.kept = TRACE_SECONDS / self.scale
        self.traces = {
            signal: Trace(rate, SHOWN_RATES[signal] * self.scale, self.kept)
            for signal, rate in feed.rates.items()
            if plotted
        }
        self.beats = Rows(BEATS if plotted else _PACER_BEATS, 3)  # t, ectopic, R-R interval
        self.now_phases = Rows(round(TRACE_SECONDS / PHASE_STEP) * plotted, 2)  # t, phase
        self.points = Rows(BEATS * plotted, 3)  # t, settled phase, first of a stretch
        # t of the status, and the value that the method gives beside its index
        self.details = {
            each.name: Rows(STATUSES * plotted, 2) for each in self.methods if each.detail
        }
        self.ended: dict[str, deque[Episode]] = {
            each.name: deque(maxlen=LISTED) for each in METHODS
        }
        self.changes: dict[str, deque[tuple[float, str]]] = {
            signal: deque(maxlen=LISTED) for signal in WAVEFORMS
        }
        self.markers: deque[Marker] = deque(maxlen=LISTED)
        self._couplings: deque[Message] = deque(maxlen=COUPLINGS)
        self.sensors: tuple[SensorState, ...] = ()
        self.overview = Overview(BINS if plotted else 2)
        self.resp_phase = math.nan
        self.revision = 0  # rises with each episode, verdict, change of quality and marker
        self._phase_due = 0.0

    @property
    def reached(self) -> float:
        """The furthest that the run has got, also before a backward seek."""
        return max(self._reached, self.time)

    @property
    def signals(self) -> tuple[str, ...]:
        """The waveforms that there are so far."""
        rates = self.subject.feed.rates
        return tuple(each for each in WAVEFORMS if each in rates and each not in self.awaited)

    @property
    def has_breathing(self) -> bool:
        return "resp" in self.signals

    def add(self, update: Update) -> None:
        for signal, trace in self.traces.items():
            if (samples := update.batch.samples.get(signal)) is not None:
                trace.extend(samples)
        for event in update.events:
            self.take(event)
        self.time = max(self.time, update.batch.until)
        self.sensors = tuple(update.batch.sensors) or self.sensors
        self.resp_phase = update.resp_phase
        if (resp := self.traces.get("resp")) and (t := resp.count / resp.rate) >= self._phase_due:
            self.now_phases.append(t, update.resp_phase)
            self._phase_due = t + PHASE_STEP / self.scale

    def take(self, event: Message) -> None:
        kind, t = event["type"], event["t"]
        if kind == "beat":
            self.beats.append(t, event["ectopic"], event.get("rr") or math.nan)
        elif not self._plotted:
            super().take(event)
        elif kind == "point":
            self.points.append(t, event["resp_phase"], event["first"])
        elif kind == "status":
            super().take(event)
            self._keep_status(t)
        elif kind == "coupling":
            super().take(event)
            if (
                not self._couplings
                or (t - self._couplings[-1]["t"]) * self.scale > COUPLING_STEP - 1
            ):
                self._couplings.append(event)
        elif kind != "breath":
            super().take(event)
            self._keep_rare(event)

    def _keep_status(self, t: float) -> None:
        if self.bad_signals:
            self.overview.add_bad_second(t)
        if self.lead and not math.isnan(index := self.trend[-1]):
            self.overview.add_index(max(0.0, t - self.lags[self.lead.name]), index)
        for method in self.methods:
            if method.detail:
                value = (self.status["methods"].get(method.name) or {}).get(method.detail)
                self.details[method.name].append(t, math.nan if value is None else value)

    def _keep_rare(self, event: Message) -> None:
        kind = event["type"]
        if kind == "quality" and event["signal"] not in self.awaited:
            self.changes[event["signal"]].append((event["t"], event["state"]))
        elif kind == "marker":
            self.markers.append(Marker(event["t"], event["label"], event.get("duration")))
        self.revision += 1

    def _end_episode(self, episode: Episode) -> None:
        super()._end_episode(episode)
        if self._plotted:
            self.ended[episode.method].append(episode)
            self.overview.add_episode(episode)

    def coupling_at(self, t: float | None) -> Message:
        """The coupling up to a moment, if that is still kept. None is the present."""
        if t is None:
            return (self.finished and self.tested_coupling) or self.coupling
        return next((each for each in reversed(self._couplings.copy()) if each["t"] <= t), {})

    def episodes(self, method: str, start: float, end: float) -> list[Episode]:
        """Ended and open episodes that reach into the time from `start` to `end`."""
        known = [*self.ended[method].copy(), *self.open.values()]
        return [
            each
            for each in known
            if (each.end is None or each.end > start) and each.start < end and each.method == method
        ]

    def faults(self, signal: str, start: float, end: float) -> list[tuple[float, float, str]]:
        """Stretches of bad signal between `start` and `end`, each with its state."""
        found, until = [], self.time
        for t, state in reversed(self.changes[signal].copy()):
            if until <= start:
                break
            marked = state == "missing" and self.is_marked_bad((t + until) / 2)
            if state != "good" and not marked and t < min(end, until):
                found.append((max(t, start), min(until, end), state))
            until = min(until, t)
        return found[::-1]
