"""Tells a list of beat times from R-R intervals, and from a channel that marks beats."""

import re

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.errors import InputError
from rtsync.sources.channel_names import words
from rtsync.sources.contract import Channel, Role
from rtsync.sources.roles import channel_name
from rtsync_drivers.files.intervals import beats_from_intervals
from rtsync_drivers.files.recording import Contents, Signal

_SHORTEST, _LONGEST = 0.25, 2.5  # seconds: the typical interval of a heart
_UNITS = {"seconds": 1.0, "milliseconds": 1e-3}
_OTHER_CLOCK = 10.0  # seconds between a beat time and its stamp that show different clocks


def add_signal(contents: Contents, role: Role, channel: Channel, signal: Signal) -> None:
    """Give an evenly sampled channel its role."""
    if not signal.length:
        raise InputError(f"{channel_name(channel)} of {channel.origin} holds no samples.")
    if role == "beats":
        stamps = np.arange(signal.length) / signal.rate
        add_beats(contents, channel, signal.read(0, signal.length), stamps)
    else:
        contents.signals[role] = signal


def are_beat_times(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(len(steps) and np.mean(steps >= 0) > 0.95 and _unit(steps))


def are_intervals(values: Floats) -> bool:
    unit = _unit(values)
    if unit is None:
        return False
    seconds = values * _UNITS[unit]
    return bool(np.mean((seconds > _SHORTEST) & (seconds < _LONGEST)) > 0.9)


def add_beats(contents: Contents, channel: Channel, values: Floats, stamps: Floats | None) -> None:
    """Work out what the values are. `stamps`, if the file has any, count from its start."""
    name = f"{channel_name(channel)} of {channel.origin}"
    if re.search(r"\b(samples?|idx)\b", words(f"{channel.label} {channel.kind}")):
        raise InputError(f"The values in {name} are sample numbers. Convert them to seconds.")
    known = np.isfinite(values)
    if stamps is None and known.any() and not _are_times(values[known], channel):
        _check_complete(known, name)
    values, stamps = values[known], None if stamps is None else stamps[known]
    if stamps is not None and set(np.unique(values)) in ({0, 1}, {1}):
        # Where the cells between marks are empty, every 1 is a beat.
        is_beat = values > 0 if values.all() else np.diff(values, prepend=0) > 0
        beats, meaning = stamps[is_beat], "a mark at each beat"
    elif _are_times(values, channel) and (unit := _unit(np.diff(values))):
        beats = _from_times(values * _UNITS[unit], stamps, contents)
        meaning = f"beat times in {unit}"
    elif unit := _unit(np.abs(values[values != 0])):
        stamps = None if stamps is None else stamps[values != 0]
        beats = beats_from_intervals(values[values != 0] * _UNITS[unit], stamps, name)
        meaning = f"R-R intervals in {unit}"
    else:
        raise InputError(
            f"The values in {name} are neither beat times nor R-R intervals, in seconds or "
            "milliseconds. Convert sample numbers or heart rates first, or choose another "
            "channel with --beats or --ecg."
        )
    contents.beats = np.unique(beats)
    contents.notices.append(f"Read {name} as {meaning}: {len(contents.beats)} beats.")


def _check_complete(known: Flags, name: str) -> None:
    places = np.flatnonzero(known)
    if len(gaps := np.flatnonzero(np.diff(places) > 1)):
        raise InputError(
            f"Interval {gaps[0] + 2} in {name} is missing, so the times of all later beats are "
            "unknown. Fill it in, or add a column of times."
        )


def _are_times(values: Floats, channel: Channel) -> bool:
    """A few intervals may rise one after another by chance, so a heading counts too."""
    is_named_intervals = re.match(r"r ?r|ibi|nn", words(channel.label)) and are_intervals(values)
    return are_beat_times(values) and not is_named_intervals


def _from_times(times: Floats, stamps: Floats | None, contents: Contents) -> Floats:
    if stamps is None and not contents.signals:
        contents.start = float(times.min())
    times = times - (contents.start or 0)
    if stamps is not None and abs(times[0] - stamps[0]) > _OTHER_CLOCK:
        times += np.quantile(stamps - times, 0.05)
    return times


def _unit(intervals: Floats) -> str | None:
    typical = np.median(intervals) if len(intervals) else 0
    fitting = (unit for unit, scale in _UNITS.items() if _SHORTEST <= typical * scale <= _LONGEST)
    return next(fitting, None)
