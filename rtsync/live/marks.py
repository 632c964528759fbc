"""The operator's marks on one subject, which outlast any one pass through its signals."""

import math
import threading
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from rtsync.analysis.spans import is_paced
from rtsync.errors import InputError
from rtsync.live.notices import Notices
from rtsync.outputs.contract import Stretch
from rtsync.sources.contract import Marker
from rtsync.tables.marks import marks_path, read_marks, write_marks

BAD = "bad"
# Of other programs' markers, since a flood of messages must not fill memory.
MOST_WAITING = 1000  # for the pass to take them
MOST_KEPT = 1000  # for later passes and the screens; the rest only become events


@dataclass
class _Home:
    """A recording beside which marks are kept."""

    sources: Sequence[str | Path]
    inside: int | None  # how many of the markers it holds itself; None while it takes them all
    replayed: bool = False  # not recorded by this run
    saved: Sequence[Marker] = ()


class Marks:
    """Any thread may add one. A pass takes each marker when it reaches the marker's time.

    A recording that is being written gets the markers as events. Whatever a recording cannot
    hold, since it is closed or the mark may be undone, is saved in a file beside it.
    """

    def __init__(self, notices: Notices) -> None:
        self._notices = notices
        self._lock = threading.RLock()
        self._markers: list[Marker] = []  # in the order of their making
        self._fleeting: set[Marker] = set()  # they tell of this run, not of the file replayed
        self._waiting: list[Marker] = []
        self._sorted: Sequence[Marker] | None = ()
        self._homes: list[_Home] = []
        self._last_notice = ""
        self.bad: Sequence[Stretch] = ()

    @property
    def markers(self) -> Sequence[Marker]:
        with self._lock:
            if self._sorted is None:
                self._sorted = tuple(sorted(self._markers, key=lambda marker: marker.t))
            return self._sorted

    def of_the_signals(self, first: int = 0, *, replayed: bool = True) -> list[Marker]:
        """Markers and bad spans. A pacer has no part in how a replayed person breathed."""
        with self._lock:
            kept = [m for m in self._markers[first:] if not (replayed and m in self._fleeting)]
        return [*kept, *(Marker(start, BAD, end - start) for start, end in self.bad)]

    def load(self, sources: Sequence[str], *, keep_there: bool) -> None:
        """Take up the marks that earlier sittings left beside a file."""
        stored = read_marks(sources)
        with self._lock:
            bad = [mark for mark in stored if mark.label == BAD and mark.duration]
            self._markers[:0] = [mark for mark in stored if mark not in bad]
            self.bad = (*self.bad, *((mark.t, mark.t + (mark.duration or 0)) for mark in bad))
            self._sorted = None
            if keep_there:
                home = _Home(sources, 0, replayed=True)
                home.saved = self.of_the_signals() if stored else ()
                self._homes.append(home)

    def add(self, label: str, t: float, *, fleeting: bool = False) -> None:
        marker = Marker(max(t, 0.0), label)
        with self._lock:
            if not math.isfinite(t) or (fleeting and len(self._waiting) >= MOST_WAITING):
                return
            self._waiting.append(marker)
            if fleeting and len(self._markers) >= MOST_KEPT:
                return
            self._markers.append(marker)
            self._sorted = None
            if fleeting or is_paced(label):
                self._fleeting.add(marker)
        if not fleeting:
            self.save()

    def set_bad(self, spans: Sequence[Stretch]) -> None:
        within = ((max(start, 0.0), end) for start, end in spans)
        self.bad = tuple(sorted((start, end) for start, end in within if start < end < math.inf))
        self.save()

    def begin_pass(self, recording: Path | None) -> None:
        with self._lock:
            self._waiting = list(self._markers)
            if recording:
                self._homes.append(_Home([recording], None))

    def take(self, until: float) -> Sequence[Marker]:
        """The markers up to `until` that the present pass has not had."""
        if not self._waiting:
            return ()
        with self._lock:
            due = [marker for marker in self._waiting if marker.t <= until]
            self._waiting = [marker for marker in self._waiting if marker.t > until]
        return sorted(due, key=lambda marker: marker.t)

    def end_pass(self) -> Sequence[Marker]:
        """The markers that it did not reach, which its recording must still be given."""
        with self._lock:
            for home in self._homes:
                home.inside = len(self._markers) if home.inside is None else home.inside
            return self.take(math.inf)

    def save(self) -> None:
        with self._lock:
            for home in self._homes:
                first = len(self._markers) if home.inside is None else home.inside
                marks = self.of_the_signals(first, replayed=home.replayed)
                # A simulation has no file, and a recording that has just begun has none yet.
                if marks != list(home.saved) and (path := marks_path(home.sources[0])):
                    self._write(home, marks, path)

    def _write(self, home: _Home, marks: Sequence[Marker], path: Path) -> None:
        try:
            write_marks(home.sources, marks)
        except InputError as error:
            if str(error) != self._last_notice:
                self._notices.alarm(str(error))
            self._last_notice = str(error)
            return
        if home.replayed and not home.saved:
            self._notices.say(f"Your marks are kept in {path}")
        home.saved, self._last_notice = marks, ""
