"""Records signals to XDF and events to JSON Lines, without ever holding up acquisition."""

import errno
import itertools
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path

from rtsync.errors import InputError
from rtsync.folders import check_writable
from rtsync.outputs.backlog import ALERT_TYPES
from rtsync.outputs.contract import Notice, Subject, Update
from rtsync.outputs.recording.files import FILE_NAMES, RecordingFiles, Step
from rtsync.outputs.worker import Worker
from rtsync.sources.contract import Batch, Waveform

CAPACITY = 128 * 2**20  # bytes, roughly
EVENT_SIZE = 600
WRITE_INTERVAL = 0.25
LARGE_WARD = 100  # subjects, from which files are written half as often
SYNC_INTERVAL = 5.0
LONGEST_SYNC = 0.1  # seconds at a time, so that a large ward's writes do not queue behind it
RECOVERY = 2.0  # seconds of good writes, since a nearly full disk still takes a small one


def claim_folder(path: Path | str) -> Path:
    """Make the folder for a recording. If it holds one already, take `run-2` or later inside."""
    path = Path(path)
    try:
        folders = itertools.chain([path], (path / f"run-{n}" for n in itertools.count(2)))
        folder = next(f for f in folders if not any((f / name).exists() for name in FILE_NAMES))
        folder.mkdir(parents=True, exist_ok=True)
        check_writable(folder)
    except (OSError, ValueError) as error:
        in_the_way = isinstance(error, FileExistsError | NotADirectoryError)
        reason = "a file is in the way" if in_the_way else getattr(error, "strerror", error)
        raise InputError(
            f"Cannot record into {path}: {reason}. "
            "Name a folder that you can write to with --record, or use --no-record."
        ) from None
    return folder


@dataclass(eq=False)
class _Take:
    """One subject's recording, from its beginning to its end."""

    subject: Subject
    folder: Path
    # Kept by the acquisition thread.
    counts: dict[Waveform, int] = field(default_factory=dict)
    overflowing: bool = False
    # Kept by the recorder's thread.
    files: RecordingFiles | None = None
    failed_at: float | None = None


class Recorder:
    """An output that writes each subject into its `recording` folder.

    When the queue or the disk is full, signals get a hole and frequent events are dropped.
    Episodes, verdicts, quality events and markers are kept for later.
    """

    def __init__(self, notify: Callable[[Notice], None], capacity: int = CAPACITY) -> None:
        self._notify = notify
        self._takes: dict[str, _Take] = {}
        self._worker: Worker[tuple[_Take, Step | None]] = Worker(
            "rtsync-recorder",
            self._write,
            lambda error: notify(Notice(f"Recording failed: {error!r}.", alarm=True)),
            capacity=capacity,
            pause=WRITE_INTERVAL,
        )

    @property
    def backlog(self) -> float:
        """The share of the queue in use. A fast replay waits on this and so loses nothing."""
        return self._worker.backlog

    def begin(self, subject: Subject) -> None:
        self.end(subject.name)
        if subject.recording is not None:
            counts = dict.fromkeys(subject.feed.rates, 0)
            self._takes[subject.name] = _Take(subject, subject.recording, counts)
            self._worker.pause = WRITE_INTERVAL * (1 if len(self._takes) < LARGE_WARD else 2)
            nothing = Update(subject=subject.name, batch=Batch(until=0), events=(), resp_phase=0)
            self.send(nothing)  # so that the files are made, or the fault is seen, at once

    def send(self, update: Update) -> None:
        take = self._takes.get(update.subject)
        if take is None:
            return
        starts, samples = take.counts, update.batch.samples
        take.counts = {role: at + len(samples.get(role, ())) for role, at in starts.items()}
        if self._worker.put((take, Step(update, starts)), _size(update)):
            take.overflowing &= self.backlog > 0.5
            return
        if alerts := [event for event in update.events if event["type"] in ALERT_TYPES]:
            rest = replace(update, batch=Batch(until=update.batch.until), events=alerts)
            self._worker.put((take, Step(rest, take.counts)))
        if not take.overflowing:
            take.overflowing = True
            text = (
                f"The disk cannot keep up, so the recording in {take.folder} has a hole from "
                f"{update.batch.until:.0f} s. Monitoring goes on."
            )
            self._notify(Notice(text, alarm=True))

    def end(self, subject: str) -> None:
        if take := self._takes.pop(subject, None):
            self._worker.put((take, None))

    def close(self) -> None:
        for subject in list(self._takes):
            self.end(subject)
        self._worker.close()

    def _write(self, items: list[tuple[_Take, Step | None]]) -> None:
        by_take: dict[_Take, list[Step | None]] = {}
        for take, step in items:
            by_take.setdefault(take, []).append(step)
        for take, steps in by_take.items():
            # Whatever goes wrong with one subject's files, the others' are still written.
            try:
                take.files = take.files or RecordingFiles(take.subject, take.folder)
                take.files.write([step for step in steps if step is not None])
                self._report_success(take)
            except Exception as error:
                self._report_failure(take, error)
            try:
                if steps[-1] is None and take.files:
                    take.files.close()
            except Exception as error:
                self._report_failure(take, error)
        self._sync([take for take, steps in by_take.items() if steps[-1] is not None])

    def _sync(self, takes: list[_Take]) -> None:
        """The longest overdue first."""
        started = time.monotonic()
        healthy = [(take.files, take) for take in takes if take.files and take.failed_at is None]
        for files, take in sorted(healthy, key=lambda pair: pair[0].synced):
            if started - files.synced < SYNC_INTERVAL or time.monotonic() - started > LONGEST_SYNC:
                return
            try:
                files.sync()
            except OSError as error:
                self._report_failure(take, error)

    def _report_success(self, take: _Take) -> None:
        if take.failed_at is not None and time.monotonic() - take.failed_at > RECOVERY:
            take.failed_at = None
            self._notify(Notice(f"Recording into {take.folder} has resumed, after a hole."))

    def _report_failure(self, take: _Take, error: Exception) -> None:
        if take.failed_at is None:
            full = getattr(error, "errno", None) in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
            cause = "the disk is full" if full else getattr(error, "strerror", None) or repr(error)
            text = (
                f"Recording into {take.folder} has stopped: {cause}. Monitoring goes on, and "
                "recording resumes as soon as it can."
            )
            self._notify(Notice(text, alarm=True))
        take.failed_at = time.monotonic()


def _size(update: Update) -> int:
    batch = update.batch
    values = sum(map(len, batch.samples.values()))
    values += sum(len(block.stamps) * (len(block.stream.labels) + 1) for block in batch.raw)
    return 8 * values + EVENT_SIZE * (len(update.events) + len(batch.raw) + 2)
