"""The output that keeps what the screens show. It never waits for them."""

from collections import deque

from rtsync.display.history import History
from rtsync.outputs.contract import Message, Subject, Update

NEWS_LENGTH = 2000
_NEWSWORTHY = frozenset({"episode", "quality", "marker"})


class Board:
    def __init__(self) -> None:
        self.subjects: dict[str, History] = {}  # replaced, never changed: others read it
        # Numbered, so that a reader who falls behind can say how much it missed.
        self.news: deque[tuple[int, Message]] = deque(maxlen=NEWS_LENGTH)
        self._told = 0

    def begin(self, subject: Subject) -> None:
        self.subjects = {**self.subjects, subject.name: History(subject)}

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
