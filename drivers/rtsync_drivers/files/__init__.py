"""Replays recordings: a reader for each format, behind one driver."""

from collections.abc import Sequence
from dataclasses import replace

from rtsync.errors import InputError
from rtsync.limits import MAX_RATE, MAX_STREAMS, MIN_RATES
from rtsync.sources.contract import Channel, Choice, Driver, Feed, FeedInfo, Role
from rtsync.sources.roles import SIGNAL_NAMES, assign_roles, channel_name, require_signals
from rtsync_drivers.files.feed import FileFeed
from rtsync_drivers.files.formats import open_recording, source_names, subject_name
from rtsync_drivers.files.joining import join
from rtsync_drivers.files.recording import Contents, Recording


class FileDriver(Driver):
    """Files, folders made by `--record`, and `physionet:DATABASE/RECORD`."""

    def channels(self, sources: Sequence[str], choice: Choice) -> list[Channel]:
        recordings = _open_all(sources, choice)
        try:
            return _assign(recordings, choice)[0]
        except InputError:
            return _plain(recordings)

    def open(self, sources: Sequence[str], choice: Choice) -> Feed:
        recordings = _open_all(sources, choice)
        channels, notices = _assign(recordings, choice)
        notices += require_signals(channels)
        chosen = {channel.role: replace(channel, role=None) for channel in channels if channel.role}
        files = {}
        for name, recording in recordings.items():
            own = {role: c for role, c in chosen.items() if c in recording.channels}
            if own:
                files[name] = recording.load(own)
                _check_signals(name, files[name])
            else:
                notices.append(f"No channel of {name} is used.")
        contents, first = join(files), next(iter(recordings.values()))
        info = FeedInfo(
            name=first.subject or subject_name(sources[0]),
            preset=first.preset,
            rates={role: signal.rate for role, signal in contents.signals.items()},
            labels={role: channel_name(channel) for role, channel in chosen.items()},
            duration=contents.duration,
            notices=[*notices, *contents.notices],
        )
        return FileFeed(info, contents)


def _open_all(sources: Sequence[str], choice: Choice) -> dict[str, Recording]:
    if len(sources) > MAX_STREAMS:
        raise InputError(f"{len(sources)} files are too many; one subject takes {MAX_STREAMS}.")
    if choice.rate is not None and not 0 < choice.rate <= MAX_RATE:
        raise InputError(f"--rate {choice.rate:g} must be above 0 and at most {MAX_RATE:g} Hz.")
    names = source_names(sources)
    return {name: open_recording(source, name, choice.rate) for name, source in names.items()}


def _plain(recordings: dict[str, Recording]) -> list[Channel]:
    return [channel for recording in recordings.values() for channel in recording.channels]


def _assign(recordings: dict[str, Recording], choice: Choice) -> tuple[list[Channel], list[str]]:
    labels, heart = dict(choice.labels), {"ecg", "beats"}
    for recording in recordings.values():
        preferred = recording.preferred()
        for role in SIGNAL_NAMES if preferred else ():
            if role in preferred and _leaves_in_place(choice, role, preferred[role]):
                labels[role] = f"{preferred[role].origin}/{preferred[role].number}"
            elif len(recordings) == 1 and (role not in heart or not heart & preferred.keys()):
                labels.setdefault(role, "none")
    return assign_roles(_plain(recordings), replace(choice, labels=labels))


def _leaves_in_place(choice: Choice, role: Role, channel: Channel) -> bool:
    """Whether the user names no other channel for a role that a recording has settled."""
    if role in choice.labels:
        # The options of the live run may be given again.
        label = channel.label.casefold()
        return choice.labels[role].casefold() in (label, label.rpartition("/")[2])
    rival = {"ecg": choice.labels.get("beats"), "beats": choice.labels.get("ecg")}.get(role)
    return rival is None or rival.casefold() == "none"


def _check_signals(name: str, contents: Contents) -> None:
    for role, signal in contents.signals.items():
        if not 0.999 * MIN_RATES[role] <= signal.rate <= MAX_RATE:
            raise InputError(
                f"The {SIGNAL_NAMES[role]} in {name} has {signal.rate:g} samples a second; rtsync "
                f"needs {MIN_RATES[role]:g} to {MAX_RATE:g}. Check the file's times or --rate, "
                f"or choose another channel with --{role}."
            )
    if contents.signals and not contents.duration:
        raise InputError(f"{name} holds no samples.")
