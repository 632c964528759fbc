"""Episodes as an LSL marker stream, and phases and indices as a numeric stream."""

import math
import time
from collections.abc import Callable
from typing import Any

from rtsync.outputs.backlog import encode
from rtsync.outputs.contract import Message, Notice, Subject, Update
from rtsync.outputs.lsl.outlet import LINGER, make_outlet
from rtsync.outputs.worker import Worker
from rtsync.sources.liblsl import OUTPUT_ID, load_pylsl

FORMAT_VERSION = 1
CAPACITY = 20_000  # updates
METHODS = ("synchrogram", "lambda", "slow_wave")
CHANNELS = {
    "t": "seconds",
    "resp_phase": "cycles",
    "heart_phase": "cycles",
    "heart_rate": "1/min",
    "breath_rate": "1/min",
    "ratio": "",
    "plv": "",
    **{f"{method}_{field}": "" for method in METHODS for field in ("index", "n", "m", "locked")},
}


class LslOutput:
    """An output with two outlets a subject. A full queue drops all but episodes."""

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
        has_episode = any(event["type"] == "episode" for event in update.events)
        if not self._worker.put((update, self._pylsl.local_clock()), 0 if has_episode else 1):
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
            if not isinstance(item, Subject):
                if outlets := self._subjects.get(item[0].subject):
                    outlets.send(*item)
            elif item.name in self._subjects:
                self._subjects[item.name].start_over()
            else:
                try:
                    self._subjects[item.name] = _Outlets(item.name)
                except OSError as error:
                    self._report(f"{error} {item.name} is not sent to LSL.")

    def _report(self, text: str) -> None:
        if self._notify and text not in self._reported:
            self._reported.add(text)
            self._notify(Notice(text, alarm=True))


class _Outlets:
    """One subject's two streams, and the newest values to send on them."""

    def __init__(self, subject: str) -> None:
        def outlet(what: str, kind: str, channels: dict[str, str], number_format: str) -> Any:
            about = {"version": str(FORMAT_VERSION), "subject": subject}
            return make_outlet(
                name=f"rtsync {subject} {what}",
                kind=kind,
                source_id=f"{OUTPUT_ID}{subject}:{what}",
                channels=channels,
                number_format=number_format,
                about=("monitor", about),
            )

        self._episodes = outlet("episodes", "Markers", {"episode": ""}, "string")
        self._indices = outlet("indices", "Synchronization", CHANNELS, "double64")
        self.start_over()

    def start_over(self) -> None:
        self._values: dict[str, float | None] = dict.fromkeys(CHANNELS)
        self._confirmed: dict[int, str] = {}
        self._beat: Message | None = None
        self._time = 0.0

    def have_consumers(self) -> bool:
        return bool(self._episodes.have_consumers() or self._indices.have_consumers())

    def send(self, update: Update, now: float) -> None:
        def stamp(t: float) -> float:
            # A replay, or a stream sent faster than real time, has no place on the LSL clock.
            return now if update.lsl_origin is None else min(now, update.lsl_origin + t)

        for event in update.events:
            self._take(event)
            if event["type"] == "episode":
                self._episodes.push_sample([encode(event)], stamp(event["known_at"]))
        if update.batch.until > self._time:
            self._time = update.batch.until
            self._indices.push_sample(self._sample(update), stamp(self._time))

    def _take(self, event: Message) -> None:
        if event["type"] == "beat":
            self._beat = event
        elif event["type"] == "episode" and event["stage"] == "confirmed":
            self._confirmed[event["id"]] = event["method"]
        elif event["type"] == "episode":
            self._confirmed.pop(event["id"], None)
        elif event["type"] == "status":
            self._values |= {name: event[name] for name in ("heart_rate", "breath_rate", "ratio")}
            self._values["plv"] = (event.get("relative_phase") or {}).get("plv")
            for method in METHODS:
                best = event["methods"].get(method) or {}
                self._values |= {f"{method}_{key}": best.get(key) for key in ("index", "n", "m")}

    def _sample(self, update: Update) -> list[float]:
        values = self._values | {
            "t": self._time,
            "resp_phase": update.resp_phase % 1,
            "heart_phase": self._heart_phase(),
            **{f"{method}_locked": method in self._confirmed.values() for method in METHODS},
        }
        return [math.nan if value is None else float(value) for value in values.values()]

    def _heart_phase(self) -> float | None:
        """Carried on from the newest beat at its interval, for at most two beats."""
        if not self._beat or not self._beat["rr"]:
            return None
        beats: float = (self._time - self._beat["t"]) / self._beat["rr"]
        return beats % 1 if beats < 3 else None
