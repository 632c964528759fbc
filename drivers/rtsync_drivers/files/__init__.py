"""Replays recordings: a reader for each format, behind one driver."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from rtsync.errors import InputError
from rtsync.limits import MAX_RATE, MAX_STREAMS
from rtsync.sources.contract import Channel, Choice, Driver, Feed, FeedInfo, Marker
from rtsync_drivers.files import locating
from rtsync_drivers.files.choosing import Chooser
from rtsync_drivers.files.feed import FileFeed
from rtsync_drivers.files.joining import join
from rtsync_drivers.files.recording import Recording, Source


class FileDriver(Driver):
    """Files, folders made by `--record`, and `physionet:DATABASE/RECORD`."""

    def channels(self, sources: Sequence[str], choice: Choice) -> list[Channel]:
        chooser = Chooser(_open_all(sources, choice), choice)
        with suppress(InputError):  # the roles found so far are worth showing
            chooser.settle()
        return chooser.channels

    def open(self, sources: Sequence[str], choice: Choice) -> Feed:
        recordings = _open_all(sources, choice)
        return _feed(recordings, choice, locating.subject_name(sources[0]))

    def open_data(self, data: object, choice: Choice, name: str = "data") -> Feed:
        from rtsync_drivers.files.in_memory import open_data

        return _feed(open_data(data, Source(Path(name), name, choice)), choice, name)

    def recordings_in(self, folder: Path) -> list[Path]:
        return locating.recordings_in(folder)

    def read_spans(self, path: Path, recording: FeedInfo) -> list[Marker]:
        return locating.read_spans(path, recording)


def _open_all(sources: Sequence[str], choice: Choice) -> list[Recording]:
    if len(sources) > MAX_STREAMS:
        raise InputError(f"{len(sources)} files are too many; one subject takes {MAX_STREAMS}.")
    for rate in (choice.rate, *choice.rates.values()):
        if rate is not None and not 0 < rate <= MAX_RATE:
            raise InputError(f"--rate {rate:g} must be above 0 and at most {MAX_RATE:g} Hz.")
    return [
        recording
        for name, source in locating.source_names(sources).items()
        for recording in locating.open_source(source, name, choice)
    ]


def _feed(recordings: Sequence[Recording], choice: Choice, name: str) -> Feed:
    chooser = Chooser(recordings, choice)
    parts = chooser.settle()
    contents = join(parts, chooser.time_scale)
    doubts = [*chooser.doubts, *contents.doubts]
    info = FeedInfo(
        name=recordings[0].subject or name,
        preset=recordings[0].preset,
        rates={role: signal.rate for role, signal in contents.signals.items()},
        labels=chooser.labels,
        duration=contents.duration,
        notices=[*doubts, *chooser.notices, *contents.notices],
        doubts=doubts,
        time_of_day=contents.time_of_day,
        start=contents.events_start,
    )
    return FileFeed(info, contents)
