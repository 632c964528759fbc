"""Every subject heard of on a broker, and whether what we know of it is current."""

import re
import time
from collections.abc import Callable
from dataclasses import dataclass

from rtsync.display import words
from rtsync.display.state import State
from rtsync.display.ward.payloads import MODELS, read_event
from rtsync.outputs.contract import Message, Notice

_BY_METHOD = ("episode", "alert")
TOPICS = [f"rtsync/+/{kind}{'/+' * (kind in _BY_METHOD)}" for kind in ("online", *MODELS)]
STALE_AFTER = 5.0  # seconds without a status, which comes once a second
MAX_SUBJECTS = 2048
_LONGEST_NAME = 256
_CLASH_FADES = 10.0


@dataclass
class _Entry:
    state: State
    online: bool | None = None
    heard: float | None = None  # when a status last came; a retained one may be of any age
    runs: tuple[str | None, str | None] = (None, None)  # the former and the present
    clashed: float | None = None
    kept_test: Message | None = None  # retained, so perhaps of a run long past


class Roster:
    """The listener's thread writes, and the screen's reads."""

    def __init__(self, now: Callable[[], float] = time.monotonic) -> None:
        self._now = now
        self._entries: dict[str, _Entry] = {}  # replaced, never changed
        self.connected = False
        self.trouble: Notice | None = None  # why the broker is out of reach
        self.ignored = 0

    def receive(self, topic: str, payload: bytes, retained: bool) -> None:
        _, name, kind, *_ = topic.split("/")
        if not payload:
            self._forget(name, kind)
        elif kind == "online" and payload.strip() in (b"true", b"false"):
            if entry := self._entry(name):
                entry.online = payload.strip() == b"true"
        elif kind in MODELS and (event := read_event(kind, payload)):
            if entry := self._entry(name):
                self._take(entry, event, retained)
        else:
            self.ignored += 1

    def _entry(self, name: str) -> _Entry | None:
        if name not in self._entries:
            if len(self._entries) >= MAX_SUBJECTS or not 0 < len(name) <= _LONGEST_NAME:
                self.ignored += 1
                return None
            self._entries = {**self._entries, name: _Entry(State(name))}
        return self._entries[name]

    def _forget(self, name: str, kind: str) -> None:
        """An empty message is how MQTT clears a retained one."""
        if kind in ("online", "status"):
            self._entries = {key: each for key, each in self._entries.items() if key != name}

    def _take(self, entry: _Entry, event: Message, retained: bool) -> None:
        if retained and event["type"] == "significance":
            entry.kept_test = event
        else:
            self._follow_run(entry, event)
            entry.state.take(event)
        if event["type"] == "status" and not retained:
            entry.heard = self._now()
        if (test := entry.kept_test) and test["run"] == entry.runs[1]:
            entry.state.take(test)
            entry.kept_test = None

    def _follow_run(self, entry: _Entry, event: Message) -> None:
        if event["run"] != entry.runs[1]:
            if event["run"] is not None and event["run"] == entry.runs[0]:
                entry.clashed = self._now()
            entry.runs = (entry.runs[1], event["run"])
            entry.state = State(entry.state.name)

    def states(self) -> list[State]:
        """In the order of their names, with bed2 before bed10."""
        entries, states = self._entries, []
        for name in sorted(entries, key=_natural):
            entry = entries[name]
            if entry.online is None and entry.kept_test and not entry.state.status:
                continue  # a subject that was cleared from the broker, but for its last test
            entry.state.absence = self._absence(entry)
            states.append(entry.state)
        return states

    def _absence(self, entry: _Entry) -> tuple[str, str] | None:
        now = self._now()
        if entry.online is False:
            began = bool(entry.state.status)
            return "Offline", "Its monitor has stopped" if began else "It has had no signal"
        if not self.connected:
            return "Stale", "No connection to the broker"
        if entry.heard is None:
            return "Stale", "No fresh status yet"
        if now - entry.heard > STALE_AFTER:
            return "Stale", f"No status for {words.clock(now - entry.heard)}"
        if entry.clashed is not None and now - entry.clashed < _CLASH_FADES:
            return "Name clash", "Two monitors use this name"
        return None

    def remark(self) -> str:
        if self.ignored:
            return f"Ignored {self.ignored} unusable message{'s' * (self.ignored > 1)}."
        return "" if self._entries or not self.connected else "No monitor has published here yet."


def _natural(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name.casefold())
