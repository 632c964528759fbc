"""One feed through one engine, from t = 0 to the end: what one run id stands for."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.engine.events import Event
from rtsync.engine.monitor import Monitor, announce
from rtsync.live.marks import Marks
from rtsync.outputs.contract import Stretch, Subject, Update
from rtsync.sources.bad_spans import BadSpans
from rtsync.sources.contract import Batch, Feed, Marker, Role, Waveform

LATE_SAMPLES = 5.0  # seconds past the duration that a live stream has to deliver its last samples


class Pipeline:
    def __init__(
        self, subject: Subject, feed: Feed, duration: float | None, marks: Marks | None = None
    ) -> None:
        self.subject, self.feed = subject, feed
        self.time = 0.0
        self.exhausted = False
        self._duration = duration or math.inf
        self._rates = rates = feed.info.rates
        self._pushed = dict.fromkeys(rates, 0)
        self._no_beats = np.empty(0) if "beats" in feed.info.labels else None
        self._marks = marks
        self._awaited = list(feed.info.awaited)
        self._marked_bad: Sequence[Stretch] = ()
        settings = subject.settings
        self._bad = BadSpans(rates, settings.beats.longest_interval / settings.time_scale)
        self.monitor = Monitor(
            ecg_rate=rates.get("ecg"),
            resp_rate=rates.get("resp"),
            pulse_rate=rates.get("pulse"),
            settings=settings,
            subject=subject.name,
            verdicts=True,
            beats_from=feed.info.beats_from,
        )

    def advance(self, until: float) -> Update | None:
        """Read a recording up to `until`, or whatever a device has sent."""
        batch = self.feed.read(min(until, self._duration))
        if batch is None:
            self.exhausted = True
            return None
        if self.feed.info.live and math.isfinite(self._duration):
            batch = self._within_duration(batch)
        else:
            self.exhausted = batch.until >= self._duration
        self.time = max(self.time, batch.until)
        if self._awaited:
            self._awaited = [role for role in self._awaited if not _brings(batch, role)]
        if self._marks and (due := self._marks.take(self.time)):
            batch = replace(batch, markers=[*batch.markers, *due])
        return None if _is_empty(batch) else self._update(batch, self._push(self._blanked(batch)))

    def mark(self, markers: Sequence[Marker | str]) -> Update:
        """The operator's markers, a bare label being now. In a batch, they get recorded too."""
        timed = [Marker(self.time, each) if isinstance(each, str) else each for each in markers]
        self._bad.add(timed)
        events = [self.monitor.mark(each.label, each.t, each.duration) for each in timed]
        return self._update(self._nothing(timed), events)

    def announce(self, kind: str, events: Iterable[Mapping[str, Any]]) -> Update:
        announced = [announce(self.monitor, kind, **fields) for fields in events]
        return self._update(self._nothing(), announced)

    def finish(self) -> Update:
        return self._update(self._nothing(), self.monitor.finish())

    def _nothing(self, markers: Sequence[Marker] = ()) -> Batch:
        return Batch(until=self.time, beats=self._no_beats, markers=markers)

    def _blanked(self, batch: Batch) -> Batch:
        """With holes under the bad spans, as in `analyze`. The recording keeps the samples."""
        if self._marks and (marked := self._marks.bad) is not self._marked_bad:
            others = [span for span in self._bad.spans if tuple(span) not in self._marked_bad]
            self._bad.spans, self._marked_bad = [*others, *map(list, marked)], marked
        return self._bad.blanked(batch)

    def _push(self, batch: Batch) -> list[Event]:
        """Each marker follows exactly the samples before it, however the batches were cut."""
        samples, beats = batch.samples, batch.beats
        if not batch.markers:
            return self._push_piece(samples, beats)
        events: list[Event] = []
        for marker in sorted(batch.markers, key=lambda marker: marker.t):
            counts = {role: self._count_before(role, marker.t) for role in samples}
            early = {role: values[: counts[role]] for role, values in samples.items()}
            events += self._push_piece(early, None if beats is None else beats[beats < marker.t])
            samples = {role: values[counts[role] :] for role, values in samples.items()}
            beats = None if beats is None else beats[beats >= marker.t]
            events.append(self.monitor.mark(marker.label, marker.t, marker.duration))
        events += self._push_piece(samples, beats)
        return events

    def _push_piece(self, samples: Mapping[Waveform, Floats], beats: Floats | None) -> list[Event]:
        for role, values in samples.items():
            self._pushed[role] += len(values)
        return self.monitor.push(
            ecg=samples.get("ecg"),
            resp=samples.get("resp"),
            pulse=samples.get("pulse"),
            beats=beats,
        )

    def _count_before(self, role: Waveform, t: float) -> int:
        """How many samples not yet pushed lie before `t`, safe from rounding."""
        return max(math.ceil(t * self._rates[role] - 1e-6) - self._pushed[role], 0)

    def _within_duration(self, batch: Batch) -> Batch:
        end = self._duration
        wanted = {role: self._count_before(role, end) for role in self._rates}
        samples = {role: values[: wanted[role]] for role, values in batch.samples.items()}
        complete = all(len(samples.get(role, ())) == count for role, count in wanted.items())
        self.exhausted = batch.until >= (end if complete else end + LATE_SAMPLES)
        return replace(
            batch,
            until=min(batch.until, end),
            samples=samples,
            beats=None if batch.beats is None else batch.beats[batch.beats < end],
            markers=[marker for marker in batch.markers if marker.t < end],
        )

    def _update(self, batch: Batch, events: Sequence[Event]) -> Update:
        origin = self.feed.lsl_origin
        messages = [event.to_dict() for event in events]
        if messages:
            utc = datetime.now(UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
            for message in messages:
                message["run"], message["utc"] = self.subject.run, utc
                if origin is not None:
                    message["lsl_time"] = origin + message["t"]
                if self._awaited and message["type"] == "status":
                    message["awaited"] = self._awaited
        return Update(
            subject=self.subject.name,
            batch=batch,
            events=messages,
            resp_phase=self.monitor.resp_phase,
            lsl_origin=origin,
        )


def _brings(batch: Batch, role: Role) -> bool:
    values = batch.beats if role == "beats" else batch.samples.get(role)
    return values is not None and bool(np.isfinite(values).any())


def _is_empty(batch: Batch) -> bool:
    beats = batch.beats is not None and len(batch.beats)
    rest = beats or batch.markers or batch.raw or batch.notices
    return not rest and not any(len(values) for values in batch.samples.values())
