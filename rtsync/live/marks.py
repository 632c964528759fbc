"""The operator's marks on one subject, which outlast any one pass through its signals."""

import math
import threading
from collections.abc import Callable, Sequence

from rtsync.limits import MAX_LABEL_LENGTH
from rtsync.outputs.contract import Stretch
from rtsync.sources.contract import Marker

MAX_WAITING = 1000  # markers that no pass has taken yet; a flood of messages must not fill memory


class Marks:
    """Any thread may add one. A pass takes each marker when it reaches the marker's time."""

    def __init__(self, alarm: Callable[[str], None]) -> None:
        self._alarm = alarm
        self._lock = threading.Lock()
        self._markers: list[Marker] = []  # in the order of their making
        self._waiting: list[Marker] = []
        self._sorted: Sequence[Marker] | None = ()
        self.bad: Sequence[Stretch] = ()

    @property
    def markers(self) -> Sequence[Marker]:
        with self._lock:
            if self._sorted is None:
                self._sorted = tuple(sorted(self._markers, key=lambda marker: marker.t))
            return self._sorted

    def add(self, label: str, t: float) -> None:
        marker = Marker(max(t, 0.0), label[:MAX_LABEL_LENGTH])
        with self._lock:
            if math.isfinite(t) and len(self._waiting) < MAX_WAITING:
                self._markers.append(marker)
                self._waiting.append(marker)
                self._sorted = None

    def set_bad(self, spans: Sequence[Stretch]) -> None:
        self.bad = tuple(sorted((max(start, 0.0), end) for start, end in spans if end > start))

    def begin_pass(self) -> None:
        with self._lock:
            self._waiting = list(self._markers)

    def take(self, until: float) -> Sequence[Marker]:
        """The markers up to `until` that the present pass has not had."""
        if not self._waiting:
            return ()
        with self._lock:
            due = [marker for marker in self._waiting if marker.t <= until]
            self._waiting = [marker for marker in self._waiting if marker.t > until]
        return sorted(due, key=lambda marker: marker.t)
