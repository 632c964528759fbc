"""The breathing guide's rhythm: a fixed rate, or m breaths to every n heartbeats."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from rtsync.errors import InputError
from rtsync.outputs.contract import Subject

if TYPE_CHECKING:
    from rtsync.display.board import Board
    from rtsync.display.history import History
    from rtsync.display.marking import Marking

RATES = (2, 60)
BEATS_PER_BREATH = (2, 20)
PACES = (
    f"Give {RATES[0]} to {RATES[1]} breaths a minute, such as 6, or a ratio of "
    f"{BEATS_PER_BREATH[0]} to {BEATS_PER_BREATH[1]} beats a breath, such as 4:1 or 9:2."
)
_CATCH_UP = 1.5  # seconds in which the guide makes up most of a lead or lag on the heart
_LONGEST_INTERVAL = 3.0


@dataclass(frozen=True)
class Pace:
    rate: float | None = None  # breaths a minute
    ratio: tuple[int, int] | None = None

    @property
    def name(self) -> str:
        """The name of its span in the record."""
        if self.ratio:
            return f"paced {self.ratio[0]}:{self.ratio[1]}"
        return f"paced {self.rate:g}/min"


def parse_pacer(text: str) -> Pace:
    if match := re.fullmatch(r"\s*(\d{1,3})\s*:\s*(\d)\s*", text):
        n, m = int(match[1]), int(match[2])
        if m and BEATS_PER_BREATH[0] <= n / m <= BEATS_PER_BREATH[1]:
            return Pace(ratio=(n // math.gcd(n, m), m // math.gcd(n, m)))
    elif match := re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*(?:/\s*min)?\s*", text):
        rate = float(match[1].replace(",", "."))
        if RATES[0] <= rate <= RATES[1]:
            return Pace(rate=rate)
    raise InputError(f"The pacer cannot follow {text!r}. {PACES}")


class Guide:
    """Runs on signal time, so it keeps step with a replay that is paused or sped up."""

    def __init__(self, pace: Pace) -> None:
        self.pace = pace
        self.phase = 0.0  # in breaths; the first half of each is breathing in
        self.waiting = False  # for heartbeats to follow
        self._time: float | None = None

    @property
    def fullness(self) -> float:
        return (1 - math.cos(math.tau * self.phase)) / 2

    @property
    def instruction(self) -> str:
        if self.waiting:
            return "Breathe freely"
        return "Breathe in" if self.phase % 1 < 0.5 else "Breathe out"

    def advance(self, history: "History") -> None:
        now = history.time
        elapsed = 0.0 if self._time is None else max(0.0, now - self._time)
        self._time = now
        if self.pace.rate:
            self.phase += elapsed * self.pace.rate / 60
        elif self.pace.ratio:
            beats = history.beats.between(now - 8, now)[0][-5:].tolist()
            self.waiting = len(beats) < 3 or now - beats[-1] > _LONGEST_INTERVAL
            if not self.waiting:
                self._follow(beats, now, elapsed, self.pace.ratio[1] / self.pace.ratio[0])

    def _follow(self, beats: list[float], now: float, elapsed: float, per_beat: float) -> None:
        # A phase-locked loop: run at the heart's mean rate, and ease towards its phase. Beats
        # are known late, so jumping to each one would make the guide stutter.
        interval = (beats[-1] - beats[0]) / (len(beats) - 1)
        counted = self.phase / per_beat + elapsed / interval
        error = ((now - beats[-1]) / interval - counted + 0.5) % 1 - 0.5
        self.phase = (counted + error * -math.expm1(-elapsed / _CATCH_UP)) * per_beat


class Pacer:
    """Runs a guide, and marks the time for which it runs as a span."""

    def __init__(self, board: "Board", marking: "Marking") -> None:
        self._board = board
        self._marking = marking
        self._chosen: Sequence[str] = ()
        self._marked: dict[str, Subject] = {}
        self.guide: Guide | None = None

    def start(self, text: str, subjects: Sequence[str]) -> None:
        """No subjects means all, whenever they appear. A ratio follows the first one's heart."""
        pace = parse_pacer(text)
        self.stop()
        self.guide, self._chosen = Guide(pace), subjects

    def advance(self) -> Guide | None:
        subjects = list(self._chosen or self._board.subjects)
        if self.guide and subjects:
            for name in subjects[:1] if self.guide.pace.ratio else subjects:
                self._mark(self._board.subjects[name], self.guide.pace.name)
            self.guide.advance(self._board.subjects[subjects[0]])
        return self.guide

    def _mark(self, history: "History", span: str) -> None:
        # A device that starts over has a new record, but a replay keeps its marks through a seek.
        marked = self._marked.get(history.name)
        if marked is None or (marked is not history.subject and marked.feed.live):
            self._marked[history.name] = history.subject
            self._marking.begin(history.name, span)

    def stop(self) -> None:
        if self.guide:
            for name in self._marked:
                self._marking.end(name, self.guide.pace.name)
        self.guide, self._marked = None, {}
