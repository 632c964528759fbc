"""The last seconds of one channel and its quality, before any run has begun."""

import threading
import time
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING, Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, BeatSource, Feed, Role

if TYPE_CHECKING:
    from rtsync.engine.monitor import Monitor

SECONDS = {"ecg": 5.0, "pulse": 5.0, "resp": 20.0}
_BEATS_FROM: dict[Role, BeatSource] = {"ecg": "ecg", "pulse": "pulse", "resp": "list"}
SHOWN_BEATS = 30
STEP = 0.05
RETRY = 3.0
SILENCE = 4.0  # seconds without a beat, after which a list of beats counts as missing


class Preview:
    """Reads on a thread of its own, and replaces its attributes whole for others to read.

    `settings` gives None while the engine cannot judge the signal yet.
    """

    def __init__(
        self, open_feed: Callable[[], Feed], role: Role, settings: Callable[[], Settings | None]
    ) -> None:
        self.role = role
        self.values: Floats = np.empty(0)  # samples, or R-R intervals
        self.size = SHOWN_BEATS  # of a full picture
        self.quality = "unknown"
        self.rate: float | None = None  # beats or breaths a minute
        self.problem = ""
        self._open_feed, self._settings = open_feed, settings
        self._judge: tuple[Monitor, Settings] | None = None
        self._beats: Floats = np.empty(0)
        self._last_beat_came = time.monotonic()
        self._stop = threading.Event()
        self.thread = threading.Thread(target=self._work, name="rtsync-preview", daemon=True)
        self.thread.start()

    def stop(self) -> None:
        self._stop.set()

    def _work(self) -> None:
        while not self._stop.is_set():
            try:
                with closing(self._open_feed()) as feed:
                    self.problem, self._judge = "", None
                    while not self._stop.wait(STEP) and (batch := feed.read(0.0)) is not None:
                        self._take(feed, batch)
            except Exception as error:  # one device's fault must not take the screen with it
                self.problem = str(error) or repr(error)
            self._stop.wait(RETRY)

    def _take(self, feed: Feed, batch: Batch) -> None:
        if self.role == "beats":
            self._take_beats(batch)
        elif len(samples := batch.samples.get(self.role, self.values[:0])):
            rate = feed.info.rates[self.role]
            self.size = max(2, round(SECONDS[self.role] * rate))
            self.values = np.concatenate([self.values, samples])[-self.size :]
            self._assess(samples, rate)

    def _take_beats(self, batch: Batch) -> None:
        if batch.beats is not None and len(batch.beats):
            self._last_beat_came = time.monotonic()
            self._beats = np.concatenate([self._beats, batch.beats])[-SHOWN_BEATS - 1 :]
            self.values = np.diff(self._beats)
        if time.monotonic() - self._last_beat_came > SILENCE:
            self.quality, self.rate = "missing", None
        elif len(self.values) and (usual := float(np.median(self.values[-8:]))) > 0:
            self.quality, self.rate = "good", 60 / usual

    def _assess(self, samples: Floats, rate: float) -> None:
        if (settings := self._settings()) is None:
            return
        if self._judge is None or self._judge[1] is not settings:
            from rtsync.engine.monitor import Monitor

            options: dict[str, Any] = {f"{self.role}_rate": rate}
            monitor = Monitor(**options, settings=settings, beats_from=_BEATS_FROM[self.role])
            self._judge, samples = (monitor, settings), self.values
        chunk: dict[str, Any] = {self.role: samples}
        for event in self._judge[0].push(**chunk):
            if event.type == "status":
                self.quality = event.quality[self.role]
                self.rate = event.breath_rate if self.role == "resp" else event.heart_rate
