"""The past of one subject, in bounded memory."""

import math
from collections import deque

from rtsync.display.overview import Overview
from rtsync.display.rings import Rows, Trace
from rtsync.display.state import METHODS, Episode, State
from rtsync.outputs.contract import Message, Subject, Update
from rtsync.sources.contract import WAVEFORMS, Marker

TRACE_SECONDS = 900
SHOWN_RATES = {"ecg": 200, "resp": 15, "pulse": 40}
POINTS = 40_000
SLOW_WAVE_SECONDS = 8 * 3600
LISTED = 1000  # episodes of each method, changes of quality of each signal, and markers
_PHASE_STEP = 0.2


class History(State):
    def __init__(self, subject: Subject) -> None:
        super().__init__(subject.name)
        self.subject = subject
        synchrogram, slow = subject.settings.synchrogram, subject.settings.slow_wave
        # A method looks at a window around each moment, so its verdict trails the signal.
        self.lags = {
            "synchrogram": synchrogram.window / 2 + subject.settings.breathing.settle,
            "slow_wave": (slow.filter_length + slow.window) / 2,
        }
        self.warm_up = 2 * max(self.lags.values()) + 15
        self.traces = {
            signal: Trace(rate, SHOWN_RATES[signal], TRACE_SECONDS)
            for signal, rate in subject.feed.rates.items()
        }
        self.beats = Rows(4 * TRACE_SECONDS, 2)  # t, ectopic
        self.now_phases = Rows(round(TRACE_SECONDS / _PHASE_STEP), 2)  # t, phase
        self.points = Rows(POINTS, 3)  # t, settled phase, first of a stretch
        self.slow_wave = Rows(SLOW_WAVE_SECONDS, 2)  # t of the status, phase difference
        self.ended: dict[str, deque[Episode]] = {each: deque(maxlen=LISTED) for each in METHODS}
        self.changes: dict[str, deque[tuple[float, str]]] = {
            signal: deque(maxlen=LISTED) for signal in WAVEFORMS
        }
        self.markers: deque[Marker] = deque(maxlen=LISTED)
        self.overview = Overview()
        self.resp_phase = math.nan
        self.revision = 0  # rises with each episode, change of quality and marker
        self._phase_due = 0.0

    def add(self, update: Update) -> None:
        for signal, samples in update.batch.samples.items():
            self.traces[signal].extend(samples)
        for event in update.events:
            self.take(event)
        self.time = max(self.time, update.batch.until)
        self.resp_phase = update.resp_phase
        if (resp := self.traces.get("resp")) and (t := resp.count / resp.rate) >= self._phase_due:
            self.now_phases.append(t, update.resp_phase)
            self._phase_due = t + _PHASE_STEP

    def take(self, event: Message) -> None:
        kind, t = event["type"], event["t"]
        if kind == "beat":
            self.beats.append(t, event["ectopic"])
        elif kind == "point":
            self.points.append(t, event["resp_phase"], event["first"])
        elif kind == "status":
            super().take(event)
            self._keep_second(t)
        elif kind != "breath":
            super().take(event)
            self._keep_rare(event)

    def _keep_second(self, t: float) -> None:
        if self.bad_signals:
            self.overview.add_bad_second(t)
        if not math.isnan(index := self.trend[-1]):
            self.overview.add_index(max(0.0, t - self.lags.get(self.lead, 0.0)), index)
        if "pulse" in self.traces:
            difference = (self.status["methods"].get("slow_wave") or {}).get("phase_difference")
            self.slow_wave.append(t, math.nan if difference is None else difference)

    def _keep_rare(self, event: Message) -> None:
        kind = event["type"]
        if kind == "episode" and event["stage"] == "ended":
            episode = Episode.of(event)
            self.ended[episode.method].append(episode)
            self.overview.add_episode(episode)
        elif kind == "quality":
            self.changes[event["signal"]].append((event["t"], event["state"]))
        elif kind == "marker":
            self.markers.append(Marker(event["t"], event["label"], event.get("duration")))
        self.revision += 1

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
            if state != "good" and t < min(end, until):
                found.append((max(t, start), min(until, end), state))
            until = min(until, t)
        return found[::-1]
