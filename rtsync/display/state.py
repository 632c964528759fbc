"""The present state of one subject, from its events alone: all that a tile needs."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from rtsync.analysis.spans import follows_heart
from rtsync.methods import METHODS
from rtsync.methods.contract import Method
from rtsync.outputs.contract import Message, Stretch

TREND_LENGTH = 180  # statuses
_RECOVERY = 2.0  # seconds after a hole for which its signals still count as missing


@dataclass(frozen=True, slots=True)
class Episode:
    id: int
    method: str
    stage: str
    n: int
    m: int
    start: float
    end: float | None = None
    index: float | None = None
    verdict: str | None = None  # None from a monitor that gives none
    p: float | None = None
    note: str | None = None

    @classmethod
    def of(cls, event: Message, known: "Episode | None" = None) -> "Episode":
        """What the event does not say stays as it is `known`."""
        fields = {name: event[name] for name in cls.__slots__ if event.get(name) is not None}
        if known is None:
            return cls(**fields)
        if event.get("type") == "verdict" or fields.get("verdict", known.verdict) != known.verdict:
            fields = {"p": None, "note": None, **fields}
        return replace(known, **fields)

    @property
    def ratio(self) -> str:
        return f"{self.n}:{self.m}"

    @property
    def believed(self) -> bool:
        return self.verdict == "beyond_chance"

    def length(self, now: float) -> float:
        return max(0.0, (now if self.end is None else self.end) - self.start)

    def weight(self, now: float) -> tuple[bool, bool, float]:
        """Of several episodes, the heaviest is the one to tell of."""
        return self.believed, self.stage != "candidate", self.length(now)


@dataclass(frozen=True, slots=True)
class Tally:
    """The ended episodes of one method."""

    count: int
    believed: int
    best: Episode
    last: Episode


class State:
    """Written by one thread and read by others, so its dicts are replaced and never changed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.time = 0.0
        self.status: Message = {}
        self.quality: dict[str, str] = {}  # of the signals that there are
        self.awaited: frozenset[str] = frozenset()  # signals that may yet join
        self.beats_from = "ecg"
        self.chance: dict[str, Message] = {}
        self.coupling: Message = {}
        self.tested_coupling: Message = {}  # the last that had a p
        self.open: dict[int, Episode] = {}
        self.tallies: dict[str, Tally] = {}
        self.trend: deque[float] = deque(maxlen=TREND_LENGTH)
        self.lead: Method[Any] | None = METHODS[0]  # the method behind the headline
        self.alerts = 0  # of that method
        self.warm_up = 90.0  # seconds of good signal by which every method has a reading
        self.judged = False  # whether there has ever been one
        self._judged_at: float | None = None  # or when a signal was last bad
        self.paced_until = -math.inf  # by a pacer that follows the heart
        self.marked_bad: Sequence[Stretch] = ()  # the engine gets holes there in a replay
        self.finished = False
        self.absence: tuple[str, str] | None = None  # why the state is not current, and details

    def take(self, event: Message) -> None:
        kind = event["type"]
        if kind == "status":
            self._take_status(event)
        elif kind == "episode":
            self._take_episode(Episode.of(event, self.open.get(event["id"])))
        elif kind == "verdict":
            self._take_verdict(event)
        elif kind == "coupling":
            self.coupling = event
            if event["breath_to_heart"]["p"] is not None:
                self.tested_coupling = event
        elif kind == "quality":
            self._take_quality({**self.quality, event["signal"]: event["state"]})
        elif kind == "significance":
            self.chance = {**self.chance, event["method"]: event}
        elif kind == "marker" and follows_heart(label := event["label"]):
            began = label.endswith("start")
            self.paced_until = math.inf if began else event["t"] + (event["duration"] or 0)

    @property
    def heart_signal(self) -> str:
        return "pulse" if self.beats_from == "pulse" else "ecg"

    @property
    def has_breathing(self) -> bool:
        return "resp" in self.quality or not self.status

    @property
    def bad_signals(self) -> dict[str, str]:
        return {key: each for key, each in self.quality.items() if each not in ("good", "unknown")}

    @property
    def unjudged(self) -> float:
        """Seconds of good signal without a reading."""
        return 0.0 if self._judged_at is None else self.time - self._judged_at

    @property
    def episode(self) -> Episode | None:
        """The leading method's open episode. Its ratio is the only one that the screen names."""
        episodes = [each for each in self.open.values() if self.leads(each.method)]
        return max(episodes, key=lambda each: each.weight(self.time), default=None)

    def is_marked_bad(self, t: float) -> bool:
        return any(start <= t <= end + _RECOVERY for start, end in self.marked_bad)

    def leads(self, method: str) -> bool:
        return self.lead is not None and self.lead.name == method

    def index(self, method: Method[Any] | None) -> float | None:
        """The method's best index, while it has one."""
        reading = self.status.get("methods", {}).get(method and method.name) or {}
        return reading.get("index")

    def _take_quality(self, quality: dict[str, str]) -> None:
        if self.awaited:
            unheard = ("missing", "unknown")
            self.awaited = frozenset(
                s for s in self.awaited if quality.get(s, "missing") in unheard
            )
            quality = {key: each for key, each in quality.items() if key not in self.awaited}
        self.quality = quality

    def _take_status(self, status: Message) -> None:
        self.awaited |= frozenset(status.get("awaited", ()))
        self._take_quality(status["quality"])
        self.status = status
        self.time = max(self.time, status["t"])
        self.beats_from = status.get("beats_from") or self.beats_from
        running = (each for each in METHODS if each.name in status["methods"])
        self.lead = next((each for each in running if each.partner in self.quality), None)
        # A ward may have missed the episode's own events.
        listed = {each["id"]: (each["stage"], each.get("verdict")) for each in status["episodes"]}
        if listed != {each.id: (each.stage, each.verdict) for each in self.open.values()}:
            self.open = {
                each["id"]: Episode.of(each, self.open.get(each["id"]))
                for each in status["episodes"]
            }
        index = self.index(self.lead)
        self.trend.append(math.nan if index is None else index)
        self.judged |= index is not None
        if index is not None or self._judged_at is None or set(self.quality.values()) != {"good"}:
            self._judged_at = self.time

    def _take_verdict(self, event: Message) -> None:
        known = self.open.get(event["id"])
        if known is not None:
            self.open = {**self.open, known.id: Episode.of(event, known)}
        self.alerts += bool(event["alert"]) and self.leads(event["method"])

    def _take_episode(self, episode: Episode) -> None:
        others = {key: each for key, each in self.open.items() if key != episode.id}
        if episode.stage in ("candidate", "confirmed"):
            others[episode.id] = episode
        self.open = others
        if episode.stage == "ended":
            self._end_episode(episode)

    def _end_episode(self, episode: Episode) -> None:
        tally = self.tallies.get(episode.method, Tally(0, 0, episode, episode))
        best = max(tally.best, episode, key=lambda each: each.weight(self.time))
        tally = Tally(tally.count + 1, tally.believed + episode.believed, best, episode)
        self.tallies = {**self.tallies, episode.method: tally}
