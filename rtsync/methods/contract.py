"""What the rest of rtsync may know about a method."""

from abc import ABC, abstractmethod
from collections.abc import Container
from importlib import import_module
from types import ModuleType
from typing import Generic, Literal, TypeVar

from rtsync.sections import CommonSettings, Section

Own = TypeVar("Own", bound=Section)


class Method(ABC, Generic[Own]):
    name: str  # in events, topics, files and settings
    title: str
    colour: str  # reads on a dark ground and on white
    about: str  # the question that it asks
    reference: str
    partner: Literal["resp", "pulse"] = "resp"  # the signal that the heart is compared with
    rhythms = "Heartbeat and breathing"
    has_ratio = True  # else its episodes are all 1:1
    symbol = ""  # the paper's name for its percent
    caveat = ""  # on reading its results
    detail = ""  # a field of its reading in `status`, beside the index
    detail_title = ""

    def own(self, settings: CommonSettings) -> Own:
        """Its table of settings, which has at least `enabled` and `min_duration`."""
        table: Own = getattr(settings, self.name, None) or getattr(settings, f"{self.name}_")
        return table

    def enabled(self, settings: CommonSettings) -> bool:
        return bool(dict(self.own(settings))["enabled"])

    def runs(self, settings: CommonSettings, signals: Container[str]) -> bool:
        return self.enabled(settings) and self.partner in signals

    def min_duration(self, settings: CommonSettings) -> float:
        """Seconds that an episode must exceed."""
        return float(dict(self.own(settings))["min_duration"]) / settings.time_scale

    @abstractmethod
    def threshold(self, settings: CommonSettings) -> float:
        """The index that an episode must reach."""

    @abstractmethod
    def lag(self, settings: CommonSettings, breath: float = 4.0) -> float:
        """Seconds by which the index in `status` trails the signal, given a breath's length."""

    @abstractmethod
    def procedure(self, settings: CommonSettings) -> str:
        """A sentence for a paper's methods."""

    def rotation_note(self, settings: CommonSettings) -> str:
        """Where its rotation departs from the plain one, given a breathing signal."""
        return ""

    def load(self, part: Literal["kernel", "arrays", "trial"]) -> ModuleType:
        """A `kernel` has `STAGE` and `configure`, `arrays` has `warm_up`, and `trial` `TRIAL`."""
        return import_module(f"{type(self).__module__}.{part}")
