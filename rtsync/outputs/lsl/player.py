"""Sends a recording out as LSL streams, as a device would.

Stamps advance in signal time at any speed, so that a receiver sees the true rates.
"""

import threading
import time
from typing import Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.outputs.lsl.outlet import LINGER, make_outlet
from rtsync.sources.contract import Batch, Feed, Marker, Role
from rtsync.sources.liblsl import PLAYER_ID, load_pylsl

TICK = 0.01  # seconds between chunks
LONGEST_STEP = 5.0  # seconds of signal in a chunk, when catching up
_KINDS = {"ecg": "ECG", "resp": "Respiration", "pulse": "Pulse", "beats": "RR"}


class Player:
    """One stream for each signal of the feed, and one for its markers."""

    def __init__(self, feed: Feed, name: str, speed: float) -> None:
        self.time = 0.0  # signal time sent so far
        self.stream_names: list[str] = []
        self._feed, self._name, self._speed = feed, name, speed
        self._clock = load_pylsl().local_clock
        rates: dict[Role, float] = {"beats": 0.0} if "beats" in feed.info.labels else {}
        for role, rate in feed.info.rates.items():
            rates[role] = rate
        self._outlets = {role: self._open(role, _KINDS[role], rate) for role, rate in rates.items()}
        self._markers = self._open("markers", "Markers", 0.0)
        self._counts = dict.fromkeys(feed.info.rates, 0)
        self._last_beat = np.nan
        self._coming_markers: list[Marker] = []
        self._origin = 0.0

    def wait_for_receiver(self, seconds: float, stop: threading.Event) -> None:
        """Give a receiver that is already looking the chance to get the first sample."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline and not stop.is_set():
            heard = [outlet.have_consumers() for outlet in (*self._outlets.values(), self._markers)]
            if all(heard):
                return
            if any(heard[:-1]):
                deadline = min(deadline, time.monotonic() + 0.5)
            time.sleep(TICK)

    def play(self, duration: float, stop: threading.Event) -> None:
        """Send until the end, `duration` or `stop`. The pace follows a target time."""
        self._origin = self._clock()
        while self.time < duration and not stop.is_set():
            target = (self._clock() - self._origin) * self._speed
            until = min(target, duration, self.time + LONGEST_STEP)
            batch = self._feed.read(until)
            if batch is None:
                break
            self._send(batch)
            self.time = until
            if until == target:
                time.sleep(TICK)

    def close(self) -> None:
        if any(outlet.have_consumers() for outlet in (*self._outlets.values(), self._markers)):
            time.sleep(LINGER)
        self._outlets, self._markers = {}, None

    def _open(self, role: str, kind: str, rate: float) -> Any:
        self.stream_names.append(f"{self._name} {kind}")
        return make_outlet(
            name=self.stream_names[-1],
            kind=kind,
            source_id=f"{PLAYER_ID}{self._name}:{role}",
            channels={kind: "ms" if role == "beats" else ""},
            number_format="string" if role == "markers" else "double64",
            rate=rate,
            about=("player", {"speed": f"{self._speed:g}"}),
        )

    def _send(self, batch: Batch) -> None:
        for role, samples in batch.samples.items():
            numbers = self._counts[role] + np.arange(len(samples))
            self._counts[role] += len(samples)
            self._push(role, samples, numbers / self._feed.info.rates[role])
        if batch.beats is not None and len(batch.beats):
            intervals = 1000 * np.diff(batch.beats, prepend=self._last_beat)
            self._last_beat = batch.beats[-1]
            self._push("beats", intervals[~np.isnan(intervals)], batch.beats[~np.isnan(intervals)])
        self._send_markers(batch)

    def _push(self, role: Role, values: Floats, times: Floats) -> None:
        if len(values):
            self._outlets[role].push_chunk(values[:, None], (self._origin + times).tolist())

    def _send_markers(self, batch: Batch) -> None:
        """An LSL marker has no duration, so a span goes out as its start and its end."""
        for marker in batch.markers:
            if marker.duration:
                self._coming_markers.append(Marker(marker.t, f"{marker.label} start"))
                self._coming_markers.append(
                    Marker(marker.t + marker.duration, f"{marker.label} end")
                )
            else:
                self._coming_markers.append(marker)
        self._coming_markers.sort(key=lambda marker: marker.t)
        while self._coming_markers and self._coming_markers[0].t <= batch.until:
            marker = self._coming_markers.pop(0)
            self._markers.push_sample(
                [marker.label.encode(errors="replace")], self._origin + marker.t
            )
