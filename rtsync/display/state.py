"""The present state of one subject, from its events alone: all that a tile needs."""

import math
from collections import deque
from dataclasses import dataclass

from rtsync.analysis.spans import follows_heart
from rtsync.outputs.contract import Message

METHODS = ("synchrogram", "lambda", "slow_wave")
TREND_SECONDS = 180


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

    @classmethod
    def of(cls, event: Message) -> "Episode":
        return cls(**{name: event[name] for name in cls.__slots__ if name in event})

    @property
    def ratio(self) -> str:
        return f"{self.n}:{self.m}"

    def length(self, now: float) -> float:
        return max(0.0, (now if self.end is None else self.end) - self.start)


@dataclass(frozen=True, slots=True)
class Tally:
    """The ended episodes of one method."""

    count: int
    longest: Episode
    last: Episode


class State:
    """Written by one thread and read by others, so its dicts are replaced and never changed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.time = 0.0
        self.status: Message = {}
        self.quality: dict[str, str] = {}
        self.chance: dict[str, Message] = {}
        self.open: dict[int, Episode] = {}
        self.tallies: dict[str, Tally] = {}
        self.trend: deque[float] = deque(maxlen=TREND_SECONDS)
        self.lead = METHODS[0]  # the method behind the headline
        self.alerts = 0  # confirmed episodes of that method
        self.warm_up = 90.0  # seconds of good signal by which every method has a reading
        self.unjudged = 0  # seconds of good signal without one
        self.judged = False  # whether there has ever been one
        self.paced_until = -math.inf  # by a pacer that follows the heart
        self.finished = False
        self.absence: tuple[str, str] | None = None  # why the state is not current, and details

    def take(self, event: Message) -> None:
        kind = event["type"]
        if kind == "status":
            self._take_status(event)
        elif kind == "episode":
            self._take_episode(Episode.of(event))
        elif kind == "quality":
            self.quality = {**self.quality, event["signal"]: event["state"]}
        elif kind == "significance":
            self.chance = {**self.chance, event["method"]: event}
        elif kind == "marker" and follows_heart(label := event["label"]):
            began = label.endswith("start")
            self.paced_until = math.inf if began else event["t"] + (event["duration"] or 0)

    @property
    def bad_signals(self) -> dict[str, str]:
        return {key: each for key, each in self.quality.items() if each not in ("good", "unknown")}

    def reading(self, method: str) -> Message:
        """The method's best ratio and index; empty while it has none."""
        reading: Message = self.status.get("methods", {}).get(method) or {}
        return reading if reading.get("index") is not None else {}

    def _take_status(self, status: Message) -> None:
        self.status = status
        self.time = max(self.time, status["t"])
        self.quality = status["quality"]
        usable = status["methods"].keys() if "resp" in self.quality else {"slow_wave"}
        self.lead = next((method for method in METHODS if method in usable), METHODS[0])
        # A ward may have missed the episode's own event.
        listed = {each["id"]: each["stage"] for each in status["episodes"]}
        if listed != {each.id: each.stage for each in self.open.values()}:
            self.open = {each["id"]: Episode.of(each) for each in status["episodes"]}
        self.trend.append(self.reading(self.lead).get("index", math.nan))
        self.judged |= not math.isnan(self.trend[-1])
        good = all(each == "good" for each in self.quality.values())
        self.unjudged = self.unjudged + 1 if good and math.isnan(self.trend[-1]) else 0

    def _take_episode(self, episode: Episode) -> None:
        others = {key: each for key, each in self.open.items() if key != episode.id}
        if episode.stage in ("candidate", "confirmed"):
            others[episode.id] = episode
        self.open = others
        if episode.stage == "confirmed" and episode.method == self.lead:
            self.alerts += 1
        if episode.stage == "ended":
            tally = self.tallies.get(episode.method, Tally(0, episode, episode))
            longest = max(tally.longest, episode, key=lambda each: each.length(self.time))
            self.tallies = {
                **self.tallies,
                episode.method: Tally(tally.count + 1, longest, episode),
            }
