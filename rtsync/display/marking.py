"""The operator's markers and spans, sent to the run."""

from collections.abc import Sequence

from rtsync.display.board import Board
from rtsync.display.history import History
from rtsync.limits import MAX_LABEL_LENGTH
from rtsync.outputs.contract import Controls

SPAN_KEYS = {"r": "rest", "e": "exercise", "c": "recovery"}
LONGEST_LABEL = MAX_LABEL_LENGTH - len(" start")


class Marking:
    """A subject is in at most one of the operator's spans, and one of the pacer's beside it."""

    def __init__(self, board: Board, controls: Controls) -> None:
        self._board = board
        self._controls = controls
        self._count = 0
        self._open: dict[tuple[str, str], tuple[History, str]] = {}  # by subject and track

    def mark(self, subjects: Sequence[str], label: str = "") -> None:
        if not label:
            self._count += 1
        for subject in subjects:
            self._controls.mark(subject, label or f"marker {self._count}")

    def span(self, subject: str, track: str = "operator") -> str | None:
        history, name = self._open.get((subject, track), (None, None))
        # A backward seek starts a new history, in which the span never began.
        return name if history is self._board.subjects.get(subject) else None

    def set_span(self, subjects: Sequence[str], name: str | None, track: str = "operator") -> None:
        for subject in subjects:
            present = self.span(subject, track)
            if present == name:
                continue
            if present:
                self._controls.mark(subject, f"{present} end")
                del self._open[subject, track]
            if name:
                self._controls.mark(subject, f"{name} start")
                self._open[subject, track] = (self._board.subjects[subject], name)

    def toggle_span(self, subjects: Sequence[str], name: str) -> None:
        running = all(self.span(subject) == name for subject in subjects)
        self.set_span(subjects, None if running else name)

    def end_spans(self) -> None:
        for subject, track in list(self._open):
            self.set_span([subject], None, track)
