"""The output that keeps what the screens show. It never waits for them."""

from collections import deque
from collections.abc import Sequence

from rtsync.display.history import History
from rtsync.display.state import State
from rtsync.outputs.contract import Message, Subject, Update

NEWS_LENGTH = 2000
_NEWSWORTHY = frozenset({"episode", "verdict", "quality", "marker"})


class Board:
    def __init__(self, expected: Sequence[str] = (), *, traces: bool = True) -> None:
        """The `expected` subjects have a place from the start, in that order.

        Without `traces`, nothing is kept that only the window's plots would show.
        """
        self._traces = traces
        self._states: dict[str, State] = {}
        for name in expected:
            self.absent(name, "Starting", "Looking for its signals")
        self.subjects: dict[str, History] = {}  # replaced, never changed: others read it
        # Numbered, so that a reader who falls behind can say how much it missed.
        self.news: deque[tuple[int, Message]] = deque(maxlen=NEWS_LENGTH)
        self._told = 0

    @property
    def states(self) -> list[State]:
        """Of all subjects, whether they have begun or not."""
        return list(self._states.values())

    def absent(self, subject: str, title: str, detail: str) -> None:
        state = self._states.get(subject) or State(subject)
        state.absence = (title, detail)
        self._states = {**self._states, subject: state}

    def begin(self, subject: Subject) -> None:
        former = self.subjects.get(subject.name)
        reached = former.reached if former and not subject.feed.live else 0.0
        history = History(subject, reached, plotted=self._traces)
        self.subjects = {**self.subjects, subject.name: history}
        self._states = {**self._states, subject.name: history}

    def send(self, update: Update) -> None:
        self.subjects[update.subject].add(update)
        for event in update.events:
            if event["type"] in _NEWSWORTHY:
                self.news.append((self._told, event))
                self._told += 1

    def end(self, subject: str) -> None:
        if history := self.subjects.get(subject):
            history.finished = True

    def close(self) -> None:
        """The screens go on showing what is here."""
