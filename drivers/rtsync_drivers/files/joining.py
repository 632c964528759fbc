"""Puts the files of one subject on one time axis."""

import math
from collections.abc import Iterator, Sequence

from rtsync.sources.contract import Marker
from rtsync.sources.roles import SIGNAL_NAMES
from rtsync.text import printable
from rtsync_drivers.files.beats import read_beats
from rtsync_drivers.files.recording import DAY, Contents, Part, Signal

_TOGETHER = "have no times in common, so they are taken to start together"
_CHECK = " If they should end together, check each file's unit of time, or its --rate FILE=HZ."
_SAME_END = 2.0  # seconds by which signals may differ in length without one counting as missing
_MOST = 0.7  # share of the time that each signal should last
_LATEST_FIRST_BEAT = 600.0  # seconds; a list that starts later has a clock of its own


def join(parts: Sequence[Part], time_scale: float) -> Contents:
    """Merge one subject's files. Time 0 is the first sample of any waveform."""
    if len(parts) == 1 and (own := parts[0].contents).is_exact:
        own.markers = list(_markers_within(own.markers, math.inf))
        return own
    signals = [signal for _, contents in parts for signal in contents.signals.values()]
    by_file: dict[str, list[Contents]] = {}
    for name, contents in parts:
        read_beats(contents, signals, time_scale)
        by_file.setdefault(name, []).append(contents)
    files = {
        name: own[0] if len(own) == 1 else _merged(own, _delays(own)[0])
        for name, own in by_file.items()
    }
    delays, how = _delays(list(files.values()))
    whole = _merged(list(files.values()), delays)
    if len(files) > 1:
        starts = ", ".join(f"{name} at {t:.3f} s" for name, t in zip(files, delays, strict=True))
        whole.notices.append(f"The files {how}: {starts}.")
    _fit_to_end(whole)
    return whole


def _merged(parts: Sequence[Contents], delays: Sequence[float]) -> Contents:
    whole = Contents()
    for part, delay in zip(parts, delays, strict=True):
        part.begin_at(-delay)
        whole.signals |= {role: signal.delayed(delay) for role, signal in part.signals.items()}
        whole.beats = whole.beats if part.beats is None else part.beats + delay
        earlier = set(whole.markers)
        whole.markers += [marker for marker in part.markers if marker not in earlier]
        whole.notices += [notice for notice in part.notices if notice not in whole.notices]
    # The clocks of a waveform count for more than those of a list of beats.
    for part in sorted(parts, key=lambda part: bool(part.signals)):
        for clock in ("start", "time_of_day", "events_start"):
            if getattr(part, clock) is not None:
                setattr(whole, clock, getattr(part, clock))
    return whole


def _fit_to_end(whole: Contents) -> None:
    end = whole.duration
    for role, signal in whole.signals.items():
        if signal.duration < min(_MOST * end, end - _SAME_END):
            whole.doubts.append(
                f"The {SIGNAL_NAMES[role]} ends at {signal.duration:.0f} s and the other signals "
                f"at {end:.0f} s.{_CHECK}"
            )
        if signal.duration < end - _SAME_END:
            whole.signals[role] = Signal.joined(signal.rate, [(0, signal)], int(end * signal.rate))
    whole.markers = list(_markers_within(whole.markers, end + _SAME_END))
    if (beats := whole.beats) is not None:
        whole.beats = beats[(beats >= 0) & (beats < end + _SAME_END)]
        if (outside := len(beats) - len(whole.beats)) > 2:
            (whole.doubts if len(whole.beats) < _MOST * len(beats) else whole.notices).append(
                f"{outside} of {len(beats)} beats lie outside the other signals' "
                f"{end:.0f} s, and are left out."
            )
        if len(beats) and beats[-1] < _MOST * end:
            whole.doubts.append(
                f"The beats end at {beats[-1]:.0f} s and the other signals at {end:.0f} s.{_CHECK}"
            )


def _delays(parts: Sequence[Contents]) -> tuple[list[float], str]:
    if not any(part.signals for part in parts):
        first = parts[0].start or 0.0
        return [first if 0 < first < _LATEST_FIRST_BEAT else 0.0], _TOGETHER
    for starts, how in _clocks(parts):
        ends = [start + part.duration for start, part in zip(starts, parts, strict=True)]
        if max(starts) < min(ends):
            origin = min(start for start, part in zip(starts, parts, strict=True) if part.signals)
            return [start - origin for start in starts], how
    # Beat times that begin within the other signals count from their first sample.
    longest = max(part.duration for part in parts if part.signals)
    starts = [0.0 if part.signals else part.start or 0.0 for part in parts]
    delays = [start if 0 < start < longest else 0.0 for start in starts]
    return delays, _TOGETHER


def _clocks(parts: Sequence[Contents]) -> Iterator[tuple[list[float], str]]:
    """Where each file starts, by each clock that they may share."""
    days = [part.time_of_day for part in parts if part.time_of_day is not None]
    if len(days) == len(parts):
        yield [(t - days[0] + DAY / 2) % DAY for t in days], "are lined up by their clock times"
    if any(part.start is not None for part in parts):
        # A file without times starts with the other waveforms, or else at the beats' time 0.
        default = min((p.start for p in parts if p.signals and p.start is not None), default=0.0)
        starts = [default if part.start is None else part.start for part in parts]
        all_timed = all(part.start is not None for part in parts)
        yield starts, "are lined up by their times" if all_timed else _TOGETHER


def _markers_within(markers: Sequence[Marker], end: float) -> Iterator[Marker]:
    for marker in markers:
        t, label = marker.t, printable(marker.label)
        # What was marked before the first sample still holds at it.
        duration = marker.duration + min(t, 0) if marker.duration else None
        if label and t <= end and (duration is None or duration > 0):
            yield Marker(max(t, 0.0), label, duration)
