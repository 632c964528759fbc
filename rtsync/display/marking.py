"""The operator's markers, spans and bad stretches. The run keeps them, so no seek loses one."""

import math
import re
from collections.abc import Sequence

import numpy as np

from rtsync.analysis.spans import is_paced
from rtsync.display.board import Board
from rtsync.limits import MAX_LABEL_LENGTH
from rtsync.outputs.contract import Controls, Stretch
from rtsync.series.intervals import merged

SPAN_KEYS = {"r": "rest", "e": "exercise", "c": "recovery"}
LONGEST_LABEL = MAX_LABEL_LENGTH - len(" start")
_NUMBERED = re.compile(r"marker (\d{1,9})")


class Marking:
    """A subject is in at most one of the operator's spans. A time of None means now."""

    def __init__(self, board: Board, controls: Controls) -> None:
        self._board = board
        self._controls = controls
        self._begun: set[tuple[str, str]] = set()  # subjects and names of the spans started here

    def mark(self, subjects: Sequence[str], label: str = "", t: float | None = None) -> None:
        label = label or f"marker {self._last_number() + 1}"
        for subject in subjects:
            self._controls.mark(subject, label, t)

    def _last_number(self) -> int:
        marks = (mark for each in self._board.subjects for mark in self._controls.marks(each))
        found = (_NUMBERED.fullmatch(mark.label) for mark in marks)
        return max((int(match[1]) for match in found if match), default=0)

    def span(self, subject: str, t: float | None = None) -> str | None:
        return next((name for name in self._open(subject, t)[::-1] if not is_paced(name)), None)

    def _open(self, subject: str, t: float | None) -> list[str]:
        if t is None:
            history = self._board.subjects[subject]
            t = math.inf if history.subject.feed.live else history.time
        names: list[str] = []
        for mark in self._controls.marks(subject):
            name, _, edge = mark.label.rpartition(" ")
            if mark.t <= t and name and edge in ("start", "end"):
                names = [each for each in names if each != name] + [name] * (edge == "start")
        return names

    def set_span(self, subjects: Sequence[str], name: str | None, t: float | None = None) -> None:
        for subject in subjects:
            if (present := self.span(subject, t)) == name:
                continue
            if present:
                self._controls.mark(subject, f"{present} end", t)
            if name:
                self.begin(subject, name, t)

    def toggle_span(self, subjects: Sequence[str], name: str, t: float | None = None) -> None:
        running = all(self.span(subject, t) == name for subject in subjects)
        self.set_span(subjects, None if running else name, t)

    def begin(self, subject: str, name: str, t: float | None = None) -> None:
        self._begun.add((subject, name))
        self._controls.mark(subject, f"{name} start", t)

    def end(self, subject: str, name: str) -> None:
        """If a seek has gone back to before the span, it ends where the replay had got to."""
        if name in self._open(subject, None):
            self._controls.mark(subject, f"{name} end")
        elif name in self._open(subject, math.inf):
            self._controls.mark(subject, f"{name} end", self._board.subjects[subject].reached)

    def end_spans(self) -> None:
        for subject, name in sorted(self._begun):
            self.end(subject, name)


class BadStretches:
    """Edits the stretches that the operator calls bad. Every edit can be undone."""

    def __init__(self, controls: Controls) -> None:
        self._controls = controls
        self._before: dict[str, list[list[Stretch]]] = {}

    def add(self, subject: str, start: float, end: float) -> None:
        spans = np.array([*self._controls.bad_spans(subject), (start, end)])
        self._change(subject, [(a, b) for a, b in merged(spans[:, 0], spans[:, 1]).tolist()])

    def remove(self, subject: str, t: float) -> bool:
        """Whether there was a stretch at `t`."""
        spans = self._controls.bad_spans(subject)
        return self._change(subject, [(a, b) for a, b in spans if not a <= t <= b])

    def can_undo(self, subject: str) -> bool:
        return bool(self._before.get(subject))

    def undo(self, subject: str) -> None:
        if self.can_undo(subject):
            self._controls.set_bad_spans(subject, self._before[subject].pop())

    def _change(self, subject: str, spans: list[Stretch]) -> bool:
        before = list(self._controls.bad_spans(subject))
        if spans != before:
            self._controls.set_bad_spans(subject, spans)
            self._before.setdefault(subject, []).append(before)
        return spans != before
