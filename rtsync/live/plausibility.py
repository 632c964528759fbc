"""Checks a run's first minutes against its preset, to catch a wrong rate, channel or body."""

from collections.abc import Iterable
from statistics import median

from rtsync.outputs.contract import Message
from rtsync.presets import implausible

EVERY = 30  # seconds with a heart rate
CHECKS = 6  # later on, an unusual rate is more likely the experiment than a mistake


class Plausibility:
    def __init__(self, preset: str) -> None:
        self._preset = preset
        self._hearts: list[float] = []
        self._breaths: list[float] = []
        self.settled = False

    def doubt(self, events: Iterable[Message]) -> str | None:
        """A sentence for the operator, at most once."""
        for status in (e for e in events if e["type"] == "status" and e["heart_rate"]):
            self._hearts.append(status["heart_rate"])
            self._breaths += [status["breath_rate"]] if status["breath_rate"] else []
            if not self.settled and len(self._hearts) % EVERY == 0:
                known = len(self._breaths) > len(self._hearts) / 2
                breath = median(self._breaths) if known else None
                text = implausible(median(self._hearts), breath, self._preset)
                self.settled = bool(text) or len(self._hearts) >= CHECKS * EVERY
                if text:
                    return text
        return None
