"""The three files of one recording. Everything here runs on the recorder's thread."""

import contextlib
import functools
import itertools
import json
import os
import platform
import time
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime
from importlib import metadata
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import rtsync
from rtsync.outputs.backlog import ALERT_TYPES, encode
from rtsync.outputs.contract import Message, Subject, Update
from rtsync.outputs.recording import xdf_writer
from rtsync.outputs.recording.xdf_streams import MARKED_TYPES, XdfStreams
from rtsync.sources.contract import RawBlock, RawStream, Waveform

FORMAT_VERSION = 1  # of run.json
FILE_NAMES = ("signals.xdf", "events.jsonl", "run.json")
KEPT_ALERTS = 10_000  # while the disk is full


class Step(NamedTuple):
    """An update, and the number of the first sample of each of its waveforms."""

    update: Update
    starts: Mapping[Waveform, int]


class AppendOnlyFile:
    """A new file that takes each write whole or not at all, so that it always stays readable."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.size = self._synced_size = 0
        self._file = path.open("xb", buffering=0)

    def append(self, data: bytes) -> None:
        try:
            rest = memoryview(data)
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            self._file.seek(self.size)
            self._file.truncate()
            raise
        self.size += len(data)

    def sync(self) -> None:
        if self._synced_size != self.size:
            os.fsync(self._file.fileno())
            self._synced_size = self.size

    def close(self) -> None:
        self._file.close()


class RecordingFiles:
    """Raises `OSError` when something is not written, and can be used again afterwards."""

    def __init__(self, subject: Subject, folder: Path) -> None:
        self.folder = folder
        self._subject = subject
        self._about = _describe(subject)
        self._files: list[AppendOnlyFile] = []
        self._suffix: str | None = None
        self._streams = XdfStreams(subject)
        self._origin = None if subject.feed.live else 0.0
        self._alerts: deque[Message] = deque(maxlen=KEPT_ALERTS)
        self._marked: deque[Message] = deque(maxlen=KEPT_ALERTS)
        self.synced = time.monotonic()

    def write(self, steps: Sequence[Step]) -> None:
        events = [event for step in steps for event in step.update.events]
        self._marked.extend(event for event in events if event["type"] in MARKED_TYPES)
        for step in steps:
            if self._origin is None and (step.update.lsl_origin is not None or _has_signal(step)):
                self._origin = step.update.lsl_origin or 0.0
        try:
            self._write_events(events)
        finally:
            if len(self._files) == len(FILE_NAMES):
                self._write_signals(steps)

    def sync(self) -> None:
        """A killed process loses nothing once it is written; this is for a power cut."""
        self.synced = time.monotonic()
        self._append_xdf(xdf_writer.boundary())
        for file in self._files:
            file.sync()

    def close(self) -> None:
        self._origin = self._origin or 0.0
        try:
            self.write([])
            self._append_xdf(self._streams.footers())
            self.sync()
        finally:
            for file in self._files:
                with contextlib.suppress(OSError):
                    file.close()

    def _open(self) -> None:
        if self._suffix is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._suffix = next(s for s in _suffixes() if not any(map(Path.exists, self._paths(s))))
        for path in self._paths(self._suffix)[len(self._files) :]:
            try:
                self._files.append(AppendOnlyFile(path))
            except FileExistsError:
                if not self._files:
                    self._suffix = None  # another monitor was quicker
                raise
        signals, _, run = self._files
        if signals.size == 0:
            # As LabRecorder writes it, with no colon in the offset. MNELAB reads no other form.
            date = f"{datetime.fromisoformat(self._about['started']):%Y-%m-%dT%H:%M:%S%z}"
            fields = {"datetime": date, "rtsync": json.dumps(self._about)}
            signals.append(xdf_writer.file_header(fields))
        if run.size == 0:
            run.append(f"{json.dumps(self._about, indent=2)}\n".encode())

    def _paths(self, suffix: str) -> list[Path]:
        return [self.folder / name.replace(".", f"{suffix}.") for name in FILE_NAMES]

    def _write_events(self, events: list[Message]) -> None:
        lines = b"".join(encode(event) + b"\n" for event in (*self._alerts, *events))
        try:
            self._open()
            self._files[1].append(lines)
        except OSError:
            self._alerts.extend(event for event in events if event["type"] in ALERT_TYPES)
            raise
        self._alerts.clear()

    def _write_signals(self, steps: Sequence[Step]) -> None:
        self._open()
        by_stream: dict[RawStream, list[RawBlock]] = {}
        for block in (block for step in steps for block in step.update.batch.raw):
            if len(block.stamps):
                by_stream.setdefault(block.stream, []).append(block)
        chunks = [self._streams.raw(blocks) for blocks in by_stream.values()]
        if self._origin is None:
            self._append_xdf(b"".join(chunks))
            return
        for run in _unbroken_runs(steps):
            self._add_fed_signals(run, self._origin, chunks)
        if self._marked:
            chunks.append(self._streams.events(self._marked, self._origin))
        self._append_xdf(b"".join(chunks))
        self._marked.clear()

    def _add_fed_signals(self, run: list[Step], origin: float, chunks: list[bytes]) -> None:
        batches = [step.update.batch for step in run]
        for role, start in run[0].starts.items():
            for piece in self._streams.hole(role, start, origin):
                self._append_xdf(b"".join(chunks) + piece)
                chunks.clear()
            values = np.concatenate([batch.samples.get(role, ()) for batch in batches])
            if len(values):
                chunks.append(self._streams.waveform(role, values, origin))
        if beats := [batch.beats for batch in batches if batch.beats is not None]:
            chunks.append(self._streams.beats(np.concatenate(beats), origin))

    def _append_xdf(self, chunks: bytes) -> None:
        try:
            self._files[0].append(chunks)
        except OSError:
            self._streams.roll_back()
            raise
        self._streams.commit()


def _suffixes() -> Iterator[str]:
    return itertools.chain([""], (f"-{number}" for number in itertools.count(2)))


def _has_signal(step: Step) -> bool:
    return any(map(len, step.update.batch.samples.values()))


def _unbroken_runs(steps: Sequence[Step]) -> list[list[Step]]:
    """Split the steps where the queue dropped some."""
    runs: list[list[Step]] = []
    expected = None
    for step in steps:
        if step.starts != expected:
            runs.append([])
        runs[-1].append(step)
        samples = step.update.batch.samples
        expected = {role: at + len(samples.get(role, ())) for role, at in step.starts.items()}
    return runs


@functools.cache
def _versions() -> dict[str, str]:
    versions = {"rtsync": rtsync.__version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "numba", "pylsl"):
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _describe(subject: Subject) -> dict[str, Any]:
    return {
        "v": FORMAT_VERSION,
        "subject": subject.name,
        "run": subject.run,
        "started": datetime.now(UTC).isoformat(timespec="seconds"),
        "channels": dict(subject.feed.labels),
        "rates": {role: float(rate) for role, rate in subject.feed.rates.items()},
        "settings": subject.settings.model_dump(mode="json"),
        "versions": _versions(),
        "beats_from": subject.feed.beats_from,
    }
