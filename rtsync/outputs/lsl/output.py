"""Episodes and verdicts as LSL marker streams, and phases and indices as a numeric stream."""

import math
import time
from collections.abc import Callable
from typing import Any

from rtsync.methods import METHODS
from rtsync.outputs.backlog import encode
from rtsync.outputs.contract import Message, Notice, Subject, Update
from rtsync.outputs.lsl.outlet import LINGER, make_outlet
from rtsync.outputs.worker import Worker
from rtsync.sources.liblsl import OUTPUT_ID, load_pylsl

FORMAT_VERSION = 1
CAPACITY = 20_000  # updates
RETRY = 5.0  # seconds before a subject's outlets are tried again
MARKER_TYPES = ("episode", "verdict")
DIRECTIONS = {"breath_to_heart": "seconds", "heart_to_breath": ""}
_FIELDS = ("index", "n", "m", "locked")
# Receivers pick channels by number, so whatever is new goes last: a key keeps its first place.
CHANNELS = {
    "t": "seconds",
    "resp_phase": "cycles",
    "heart_phase": "cycles",
    "heart_rate": "1/min",
    "breath_rate": "1/min",
    "ratio": "",
    "plv": "",
    **{f"{method.name}_{field}": "" for method in METHODS[:3] for field in _FIELDS},
    "pulse_beats": "",
    "rsa": "seconds",
    "rmssd": "seconds",
    **DIRECTIONS,
    **{f"{direction}_p": "" for direction in DIRECTIONS},
    **{f"{method.name}_{field}": "" for method in METHODS for field in (*_FIELDS, "alert")},
}


class LslOutput:
    """An output with three outlets a subject. A full queue drops all but episodes and verdicts."""

    def __init__(self, notify: Callable[[Notice], None] | None = None) -> None:
        self._pylsl = load_pylsl()
        self._notify = notify
        self._reported: set[str] = set()
        self._subjects: dict[str, _Outlets] = {}
        self._worker: Worker[Subject | tuple[Update, float]] = Worker(
            "rtsync-lsl-output",
            self._work,
            lambda error: self._report(f"The LSL output failed: {error}."),
            capacity=CAPACITY,
        )

    @property
    def backlog(self) -> float:
        """The share of the queue in use."""
        return self._worker.backlog

    def begin(self, subject: Subject) -> None:
        self._worker.put(subject)

    def send(self, update: Update) -> None:
        kept = any(event["type"] in MARKER_TYPES for event in update.events)
        if not self._worker.put((update, self._pylsl.local_clock()), 0 if kept else 1):
            self._report("The LSL output cannot keep up, so some phases and indices are left out.")

    def end(self, subject: str) -> None:
        """The outlets stay until `close`, so that receivers get the last episode's end."""

    def close(self) -> None:
        self._worker.close()
        if any(outlets.have_consumers() for outlets in self._subjects.values()):
            time.sleep(LINGER)
        self._subjects.clear()

    def _work(self, items: list[Subject | tuple[Update, float]]) -> None:
        for item in items:
            name = item.name if isinstance(item, Subject) else item[0].subject
            try:
                if isinstance(item, Subject):
                    self._subjects.setdefault(name, _Outlets(name)).start_over(item)
                else:
                    self._subjects[name].send(*item)
            except Exception as error:  # the other subjects, and this one's next update, still go
                cause = error if isinstance(error, OSError) else f"{error!r}."
                self._report(f"The LSL output of {name} failed, and keeps trying. {cause}")

    def _report(self, text: str) -> None:
        if self._notify and text not in self._reported:
            self._reported.add(text)
            self._notify(Notice(text, alarm=True))


class _Outlets:
    """One subject's streams, and the newest values to send on them."""

    def __init__(self, subject: str) -> None:
        self._subject = subject
        self._streams: dict[str, Any] = {}
        self._next_try = 0.0

    def start_over(self, subject: Subject) -> None:
        self._beats_from = subject.feed.beats_from
        self._values: dict[str, float | None] = dict.fromkeys(CHANNELS)
        self._values["pulse_beats"] = self._beats_from == "pulse"
        self._confirmed: dict[int, str] = {}
        self._alerted: dict[int, str] = {}
        self._beat: Message | None = None
        self._time = 0.0
        self._open()

    def have_consumers(self) -> bool:
        return any(outlet.have_consumers() for outlet in self._streams.values())

    def send(self, update: Update, now: float) -> None:
        def stamp(t: float) -> float:
            # A replay, or a stream sent faster than real time, has no place on the LSL clock.
            return now if update.lsl_origin is None else min(now, update.lsl_origin + t)

        for event in update.events:
            self._take(event)
        if not self._open():
            return
        for event in update.events:
            if event["type"] in MARKER_TYPES:
                self._streams[event["type"]].push_sample([encode(event)], stamp(event["known_at"]))
        if update.batch.until > self._time:
            self._time = update.batch.until
            self._streams["indices"].push_sample(self._sample(update), stamp(self._time))

    def _open(self) -> bool:
        if not self._streams and time.monotonic() >= self._next_try:
            self._next_try = time.monotonic() + RETRY
            self._streams = {
                **{k: self._outlet(f"{k}s", "Markers", {k: ""}, "string") for k in MARKER_TYPES},
                "indices": self._outlet("indices", "Synchronization", CHANNELS, "double64"),
            }
        return bool(self._streams)

    def _outlet(self, what: str, kind: str, channels: dict[str, str], number_format: str) -> Any:
        about = {"subject": self._subject, "beats_from": self._beats_from}
        return make_outlet(
            name=f"rtsync {self._subject} {what}",
            kind=kind,
            source_id=f"{OUTPUT_ID}{self._subject}:{what}",
            channels=channels,
            number_format=number_format,
            about=("monitor", {"version": str(FORMAT_VERSION), **about}),
        )

    def _take(self, event: Message) -> None:
        match event["type"]:
            case "beat":
                self._beat = event
            case "episode" if event["stage"] == "confirmed":
                self._confirmed[event["id"]] = event["method"]
            case "episode":
                self._confirmed.pop(event["id"], None)
                self._alerted.pop(event["id"], None)
            case "verdict" if event["alert"] and event["id"] in self._confirmed:
                self._alerted[event["id"]] = event["method"]
            case "coupling":
                for name in DIRECTIONS:
                    found = event[name]
                    self._values[name] = found["strength"]
                    # A note says that p means nothing, and a number cannot carry it.
                    self._values[f"{name}_p"] = None if found["note"] else found["p"]
            case "status":
                self._take_status(event)

    def _take_status(self, status: Message) -> None:
        for name in ("heart_rate", "breath_rate", "ratio", "rsa", "rmssd"):
            self._values[name] = status[name]
        self._values["plv"] = (status.get("relative_phase") or {}).get("plv")
        for method in METHODS:
            best = status["methods"].get(method.name) or {}
            self._values |= {f"{method.name}_{key}": best.get(key) for key in ("index", "n", "m")}

    def _sample(self, update: Update) -> list[float]:
        values = self._values | {
            "t": self._time,
            "resp_phase": update.resp_phase % 1,
            "heart_phase": self._heart_phase(),
            **{f"{each.name}_locked": each.name in self._confirmed.values() for each in METHODS},
            **{f"{each.name}_alert": each.name in self._alerted.values() for each in METHODS},
        }
        return [math.nan if value is None else float(value) for value in values.values()]

    def _heart_phase(self) -> float | None:
        """Carried on from the newest beat at its interval, for at most two beats."""
        if not self._beat or not self._beat["rr"]:
            return None
        beats: float = (self._time - self._beat["t"]) / self._beat["rr"]
        return beats % 1 if beats < 3 else None
