"""Hands each step to every output, so that one's failure reaches no other."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from rtsync.live.notices import Notices
from rtsync.outputs.contract import Output, Roll, Subject, Update

T = TypeVar("T")


class Fanout:
    """`keepers` need the whole run. `messengers` tell other programs, which want nothing twice."""

    def __init__(
        self, notices: Notices, keepers: Sequence[Output] = (), messengers: Sequence[Output] = ()
    ) -> None:
        self._notices = notices
        self._keepers = list(keepers)
        self._all = [*messengers, *keepers]
        self._failed: set[tuple[str, str]] = set()

    @property
    def backlog(self) -> float:
        """The share in use of the fullest queue."""
        return max((getattr(output, "backlog", 0) for output in self._all), default=0)

    def add_messenger(self, output: Output) -> None:
        self._all.insert(0, output)

    def absent(self, subject: str, title: str, detail: str) -> None:
        rolls = [output for output in self._all if isinstance(output, Roll)]
        self._each(rolls, subject, lambda roll: roll.absent(subject, title, detail))

    def begin(self, subject: Subject) -> None:
        self._each(self._all, subject.name, lambda output: output.begin(subject))

    def send(self, update: Update, *, told_before: bool = False) -> None:
        outputs = self._keepers if told_before else self._all
        self._each(outputs, update.subject, lambda output: output.send(update))

    def end(self, subject: str) -> None:
        self._each(self._all, subject, lambda output: output.end(subject))

    def close(self) -> None:
        # The recording comes first, in case a wait for the broker is cut short.
        self._each(self._all[::-1], "the run", lambda output: output.close())

    def _each(self, outputs: list[T], subject: str, call: Callable[[T], None]) -> None:
        for output in outputs:
            try:
                call(output)
            except Exception as error:
                kind = type(output).__name__
                if (kind, subject) not in self._failed:
                    self._failed.add((kind, subject))
                    self._notices.alarm(
                        f"{kind} failed for {subject}: {error!r}. Monitoring goes on."
                    )
