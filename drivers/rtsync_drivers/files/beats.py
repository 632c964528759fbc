"""Tells a list of beat times from R-R intervals and from marks, and finds the list's unit."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Flags, Floats
from rtsync.errors import InputError
from rtsync.sources.channel_names import words
from rtsync.sources.contract import Channel, UnclearChoiceError
from rtsync.sources.roles import channel_name
from rtsync.tables.units import named_unit
from rtsync.text import printable
from rtsync_drivers.files.intervals import beats_from_intervals
from rtsync_drivers.files.recording import BeatColumn, Contents, Signal

_SHORTEST, _LONGEST = 0.25, 2.5  # seconds: the typical interval of an adult's heart
_OTHER_CLOCK = 10.0  # seconds between a beat time and its stamp that show different clocks
_PLACES = re.compile(r"peak|\b(locs?|locations?|pos|positions?|qrs)\b")
# Recorders give every channel such a unit, whatever it holds.
_ANY_CHANNEL = re.compile(r"[mµμun]?v(olts?)?|(micro|milli)volts?|a\.?u\.?|nu|n/?a|none|", re.I)


class _Unit(NamedTuple):
    name: str
    seconds: float


_SECONDS, _MILLISECONDS = _Unit("seconds", 1.0), _Unit("milliseconds", 1e-3)


def are_beat_times(values: Floats, time_scale: float) -> bool:
    return _rise(values) and bool(_likely(np.diff(values), time_scale))


def are_intervals(values: Floats, time_scale: float) -> bool:
    return any(
        np.mean(_is_interval(values * unit.seconds, time_scale)) > 0.9
        for unit in _likely(values, time_scale)
    )


def read_beats(contents: Contents, others: Sequence[Signal], time_scale: float) -> None:
    """Work out what `contents.beat_column` holds. `others` are the subject's waveforms."""
    if (column := contents.beat_column) is None:
        return
    channel, values, stamps, _ = column
    name = f"{channel_name(channel)} of {channel.origin}"
    known = np.isfinite(values)
    are_times = _are_times(values[known], channel, time_scale)
    if stamps is None and known.any() and not are_times:
        _check_complete(known, name)
    values, stamps = values[known], None if stamps is None else stamps[known]
    if stamps is not None and set(np.unique(values)) in ({0, 1}, {1}):
        # Where the cells between marks are empty, every 1 is a beat.
        is_beat = values > 0 if values.all() else np.diff(values, prepend=0) > 0
        beats, meaning = stamps[is_beat], "a mark at each beat"
    elif are_times:
        unit = _unit(column, np.diff(values), values[0], others, time_scale, name)
        beats = _from_times(values * unit.seconds, stamps, contents)
        meaning = f"beat times in {unit.name}"
    else:
        stamps, values = None if stamps is None else stamps[values != 0], values[values != 0]
        unit = _unit(column, np.abs(values), None, others, time_scale, name)
        beats = beats_from_intervals(values * unit.seconds, stamps, name)
        meaning = f"R-R intervals in {unit.name}"
    if not contents.signals and (lead := float(beats.min(initial=0))):
        contents.begin_at(lead)  # the first interval began before the first row's time
        beats = beats - lead
    contents.beats = np.unique(beats)
    contents.notices.append(f"Read {name} as {meaning}: {len(contents.beats)} beats.")


def _check_complete(known: Flags, name: str) -> None:
    places = np.flatnonzero(known)
    if len(gaps := np.flatnonzero(np.diff(places) > 1)):
        raise InputError(
            f"Interval {gaps[0] + 2} in {name} is missing, so the times of all later beats are "
            "unknown. Fill it in, or add a column of times."
        )


def _rise(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(len(steps) and np.mean(steps >= 0) > 0.95 and np.median(steps) > 0)


def _are_times(values: Floats, channel: Channel, time_scale: float) -> bool:
    """A few intervals may rise one after another by chance, so a heading counts too."""
    is_named_intervals = re.match(r"r ?r|ibi|nn", words(channel.label))
    return _rise(values) and not (is_named_intervals and are_intervals(values, time_scale))


def _from_times(times: Floats, stamps: Floats | None, contents: Contents) -> Floats:
    if stamps is None and not contents.signals:
        contents.start = float(times.min())
    times = times - (contents.start or 0)
    if stamps is not None and abs(times[0] - stamps[0]) > _OTHER_CLOCK:
        times += np.quantile(stamps - times, 0.05)
    return times


def _is_interval(seconds: Floats, time_scale: float) -> Flags:
    return (seconds * time_scale >= _SHORTEST) & (seconds * time_scale <= _LONGEST)


def _likely(
    intervals: Floats, time_scale: float, units: Sequence[_Unit] = (_SECONDS, _MILLISECONDS)
) -> list[_Unit]:
    """The units in which these could be a heart's intervals."""
    typical = np.median(intervals) if len(intervals) else np.float64(0)
    return [unit for unit in units if _is_interval(typical * np.array(unit.seconds), time_scale)]


def _samples(rate: float) -> _Unit:
    return _Unit(f"samples at {rate:g} Hz", 1 / rate)


def _unit(
    column: BeatColumn,
    intervals: Floats,
    first: float | None,
    others: Sequence[Signal],
    time_scale: float,
    name: str,
) -> _Unit:
    """`first` is the first beat's time, or None for a list of intervals."""
    channel, rate = column.channel, column.rate
    named = named_unit(channel.label, "" if _ANY_CHANNEL.fullmatch(channel.unit) else channel.unit)
    if named and not (named.seconds or named.is_samples or rate):
        raise InputError(
            f"rtsync does not know the unit '{printable(named.name)}' of {name}. Convert the "
            "values to s or ms, or say how many make a second with --rate HZ."
        )
    given = [_samples(rate)] if rate else []
    if named and named.seconds:
        known = {1.0: _SECONDS, 1e-3: _MILLISECONDS}.get(named.seconds)
        units = [known or _Unit(f"units of {named.name}", named.seconds)]
        units = _likely(intervals, time_scale, units)
    elif named and given:
        units = _likely(intervals, time_scale, given)
    elif column.stamps is not None and not named:
        units = _likely(intervals, time_scale)
    else:
        heading = words(channel.label)
        # Peak finders give whole sample numbers, and nothing in them says so.
        may_be_places = first is not None and "time" not in heading and not (intervals % 1).any()
        units = [*given, _MILLISECONDS] if may_be_places else [_SECONDS, _MILLISECONDS, *given]
        units = [] if named else _likely(intervals, time_scale, units)
        theirs = [_samples(signal.rate) for signal in others if may_be_places or named]
        duration = max((signal.duration for signal in others), default=0)
        end = float(intervals.sum()) + (first or 0)
        for unit in (*units, *_likely(intervals, time_scale, theirs)):
            # A list that ends with the other signals confirms its unit.
            usual = float(np.median(intervals)) * unit.seconds
            if duration and -3 * usual < end * unit.seconds - duration < usual:
                return unit
        is_off = duration and not 0.8 < float(intervals.sum()) / 1000 / duration < 1.25
        is_doubtful = named or (may_be_places and (is_off or _PLACES.search(heading)))
        if is_doubtful and not set(given) & set(units):
            raise UnclearChoiceError(
                f"The values in {name} {'are' if named else 'may be'} sample numbers. Give "
                f'their rate with --rate "{channel.origin}=HZ" (1000 if they are milliseconds).'
            )
    if not units:
        raise InputError(
            f"The values in {name} are neither a heart's beat times nor its R-R intervals, in "
            f"{named.name if named else 'seconds or milliseconds'}. Give --rate HZ for sample "
            "numbers and --preset for a small animal; heart rates cannot be used. Or choose "
            "another channel with --beats or --ecg."
        )
    return units[0]
