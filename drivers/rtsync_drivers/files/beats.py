"""Beat times from a list of times, a list of R-R intervals, or a channel that marks beats.

Unlike a live stream, a file can be looked at whole, so every interval stays exactly as written.
"""

import re

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.errors import InputError
from rtsync.sources.channel_names import words
from rtsync.sources.contract import Channel, Role
from rtsync.sources.roles import channel_name
from rtsync_drivers.files.recording import Contents, Signal

_SHORTEST, _LONGEST = 0.25, 2.5  # seconds: the typical interval of a heart
_UNITS = {"seconds": 1.0, "milliseconds": 1e-3}
_OTHER_CLOCK = 10.0  # seconds between a beat time and its stamp that show different clocks
_EXACT = 2e-3  # seconds within which stamps repeat the intervals, if they are the beat times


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
        beats = _from_intervals(values[values != 0] * _UNITS[unit], stamps, name)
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


def _from_intervals(intervals: Floats, stamps: Floats | None, name: str) -> Floats:
    if stamps is None or len(intervals) < 2:
        return np.cumsum([0, *np.abs(intervals)])
    typical = np.median(np.abs(intervals))
    if stamps[-1] - stamps[0] < typical * len(stamps) / 2:
        intervals, stamps = _without_repeats(intervals, stamps)
        if stamps[-1] - stamps[0] < typical * len(stamps) / 2:
            raise InputError(f"The R-R intervals of {name} are interpolated, and the beats lost.")
    intervals, steps = np.abs(intervals), np.diff(stamps)
    # An interval may stand beside the beat that ends it, or the one that begins it.
    ends, begins = (np.median(np.abs(steps - part)) for part in (intervals[1:], intervals[:-1]))
    if begins < min(ends, _EXACT):
        return np.append(stamps, stamps[-1] + intervals[-1])
    if ends < _EXACT:
        return np.union1d(
            stamps, (stamps - intervals)[np.append(True, steps > 1.2 * intervals[1:])]
        )
    return _chain(intervals, stamps)


def _without_repeats(intervals: Floats, stamps: Floats) -> tuple[Floats, Floats]:
    """Undo sample-and-hold, in which a value stands until the next beat."""
    changes = np.flatnonzero(np.diff(intervals, prepend=np.nan))
    held, since = np.abs(intervals[changes]), stamps[changes]
    # Equal intervals in a row make no change, so the time that a value stood tells how many.
    equal = np.rint((np.diff(since) - held[1:]) / held[:-1])
    counts = np.append(np.where((equal > 0) & (equal < 10), equal, 0), 0).astype(int) + 1
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    held = np.repeat(held, counts)
    return held, np.repeat(since, counts) + within * held


def _chain(intervals: Floats, stamps: Floats) -> Floats:
    """Add intervals up, since they are exact, and use the stamps only to find lost ones."""
    sums = np.cumsum(intervals)
    # No report comes early, so a rise in the least delay still to come means lost beats.
    delay = stamps - sums
    least = np.minimum.accumulate(delay[::-1])[::-1]
    breaks = np.flatnonzero(np.diff(least) > 0.6 * np.median(intervals)) + 1
    runs = zip(np.split(sums, breaks), np.split(delay, breaks), strict=True)
    beats = np.concatenate([run + np.quantile(late, 0.05) for run, late in runs])
    return np.append(beats[0] - intervals[0], beats)
