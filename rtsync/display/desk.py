"""Whom and when the operator is looking at, and what they can do about it."""

from rtsync.display import replay, words
from rtsync.display.board import Board
from rtsync.display.history import History
from rtsync.display.marking import BadStretches, Marking
from rtsync.display.pacer import Pacer
from rtsync.display.plots.view import View
from rtsync.outputs.contract import Controls, Subject


class Desk:
    def __init__(self, board: Board, controls: Controls) -> None:
        self.board, self.controls = board, controls
        self.view = View()
        self.marking, self.bad = Marking(board, controls), BadStretches(controls)
        self.pacer = Pacer(board, self.marking)
        self.stopping = False
        self._opened: str | None = None

    @property
    def history(self) -> History | None:
        """The subject in view, or None while the tiles are."""
        subjects = self.board.subjects
        if len(self.board.states) == 1:
            return next(iter(subjects.values()), None)
        return None if self._opened is None else subjects[self._opened]

    @property
    def targets(self) -> list[str]:
        """Whom a marker is for: the subject in view, or all of them."""
        return [history.name] if (history := self.history) else list(self.board.subjects)

    @property
    def now(self) -> float:
        return max((self.board.subjects[name].time for name in self.targets), default=0.0)

    @property
    def marked_time(self) -> float | None:
        """Where a marker goes: the present (None), or in a finished run the moment looked at."""
        return self.view.moment(self.now) if self.controls.finished else None

    @property
    def span(self) -> str | None:
        """The span that all the subjects in view are in."""
        t = self.marked_time
        names = {self.marking.span(subject, t) for subject in self.targets}
        return names.pop() if len(names) == 1 else None

    @property
    def reportable(self) -> list[Subject]:
        """The subjects in view whose signals can be read again."""
        subjects = (self.board.subjects[name].subject for name in self.targets)
        return [each for each in subjects if each.recording or not each.feed.live]

    def open_subject(self, name: str | None) -> None:
        self._opened = name if name in self.board.subjects else None
        self.view.cursor = None

    def step_subject(self, step: int) -> None:
        if names := [each.name for each in self.board.states if isinstance(each, History)]:
            place = names.index(self._opened) + step if self._opened else min(step, 0)
            self.open_subject(names[place % len(names)])

    def seek(self, t: float) -> None:
        if replay.is_replay(self.board) and not self.controls.finished:
            self.view.cursor = None
            self.controls.seek(max(0.0, t))

    def seek_by(self, seconds: float) -> None:
        self.seek(self.now + seconds)

    def stop(self) -> None:
        if not self.controls.finished and not self.stopping:
            self.stopping = True
            self.pacer.stop()
            self.marking.end_spans()
            self.controls.stop()

    def describe_run(self) -> str:
        parts = [replay.describe_pace(self.board, self.controls)]
        subjects = [self.board.subjects[name].subject for name in self.targets]
        parts += [words.clock(self.now)] * bool(subjects)
        if not self.controls.finished:
            if self.stopping:
                parts[0] = "Stopping…"
            if any(each.recording for each in subjects):
                parts.append("● Recording")
            elif any(each.feed.live for each in subjects):
                parts.append("Not recording")
        if self.history and (cursor := self.view.cursor) is not None:
            parts.append(f"◀ Plots show {words.clock(cursor)}")
        return "    ".join(parts)
