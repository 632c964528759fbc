"""A bounded queue of events in which a flood of beats never pushes out an alert."""

import itertools
import json
import threading
import time
from collections import deque
from typing import NamedTuple

from pydantic_core import to_json

from rtsync.outputs.contract import Message

ALERT_TYPES = frozenset({"episode", "verdict", "quality", "marker"})

_escaped = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def encode(message: Message) -> bytes:
    """Strict JSON in ASCII. Pydantic's encoder is several times as fast as Python's."""
    try:
        data = to_json(message, inf_nan_mode="null", serialize_unknown=True)
    except ValueError:  # half of a surrogate pair, as in a file name that is not UTF-8
        return _escaped(json.loads(json.dumps(message), parse_constant=lambda _: None)).encode()
    return data if data.isascii() else _escaped(json.loads(data)).encode()


class Entry(NamedTuple):
    serial: int
    added: float  # on the monotonic clock
    message: Message

    @property
    def is_alert(self) -> bool:
        return self.message["type"] in ALERT_TYPES


class Backlog:
    """First in, first out. Alerts and the other events each drop their oldest past the limit.

    One thread adds. Another looks at the oldest entry and removes it once it is delivered.
    """

    def __init__(self, alert_limit: int, other_limit: int) -> None:
        self._alerts: deque[Entry] = deque(maxlen=alert_limit)
        self._others: deque[Entry] = deque(maxlen=other_limit)
        self._serials = itertools.count()
        self._lock = threading.Lock()
        self.lost_alerts = 0
        self.lost_others = 0

    def __len__(self) -> int:
        return len(self._alerts) + len(self._others)

    @property
    def alerts(self) -> int:
        return len(self._alerts)

    @property
    def share(self) -> float:
        """How near it is to dropping something, from 0 to 1."""
        return max(len(queue) / (queue.maxlen or 1) for queue in (self._alerts, self._others))

    def add(self, message: Message) -> None:
        with self._lock:
            if message["type"] in ALERT_TYPES:
                queue = self._alerts
                self.lost_alerts += len(queue) == queue.maxlen
            else:
                queue = self._others
                self.lost_others += len(queue) == queue.maxlen
            queue.append(Entry(next(self._serials), time.monotonic(), message))

    def oldest(self) -> Entry | None:
        with self._lock:
            return min((queue[0] for queue in (self._alerts, self._others) if queue), default=None)

    def remove(self, entry: Entry) -> None:
        with self._lock:
            if self._alerts and self._alerts[0] is entry:
                self._alerts.popleft()
            elif self._others and self._others[0] is entry:
                self._others.popleft()
            # Otherwise it was pushed out, and counted as lost, on its way to being delivered.
            elif entry.is_alert:
                self.lost_alerts -= 1
            else:
                self.lost_others -= 1

    def take_others(self) -> list[Message]:
        """Remove and return what comes before the oldest alert."""
        taken = []
        with self._lock:
            others, alerts = self._others, self._alerts
            while others and not (alerts and alerts[0].serial < others[0].serial):
                taken.append(others.popleft().message)
        return taken

    def forget_others(self, age: float) -> None:
        """Drop what is no alert and has waited `age` seconds."""
        with self._lock:
            while self._others and self._others[0].added <= time.monotonic() - age:
                self._others.popleft()
