"""Puts the files of one subject on one time axis."""

from collections.abc import Iterator, Mapping, Sequence

from rtsync.sources.contract import Marker
from rtsync.text import printable
from rtsync_drivers.files.recording import DAY, Contents, Signal

_TOGETHER = "have no times in common, so they are taken to start together"
_SAME_END = 2.0  # seconds by which signals may differ in length without one counting as missing


def join(files: Mapping[str, Contents]) -> Contents:
    """Merge files, given by name. Time 0 is the first sample of any waveform."""
    parts = list(files.values())
    delays, how = _delays(parts)
    whole = Contents(notices=[notice for part in parts for notice in part.notices])
    if len(parts) > 1:
        starts = ", ".join(f"{name} at {t:.3f} s" for name, t in zip(files, delays, strict=True))
        whole.notices.append(f"The files {how}: {starts}.")
    for part, delay in zip(parts, delays, strict=True):
        whole.signals |= {role: signal.delayed(delay) for role, signal in part.signals.items()}
    end = whole.duration if whole.signals else max(part.duration for part in parts)
    for role, signal in whole.signals.items():
        if signal.duration < end - _SAME_END:
            whole.signals[role] = Signal.joined(signal.rate, [(0, signal)], int(end * signal.rate))
    for part, delay in zip(parts, delays, strict=True):
        whole.markers += _markers_within(part.markers, delay, end + _SAME_END)
        if part.beats is not None:
            beats = part.beats + delay
            whole.beats = beats[(beats >= 0) & (beats < end + _SAME_END)]
            if (outside := len(beats) - len(whole.beats)) > 2:
                whole.notices.append(
                    f"{outside} of {len(beats)} beats lie outside the other signals' "
                    f"{end:.0f} s, and are left out."
                )
            if len(beats) and beats[-1] < 0.7 * end:
                whole.notices.append(
                    f"The beats end at {beats[-1]:.0f} s and the other signals at {end:.0f} s."
                )
    return whole


def _delays(parts: Sequence[Contents]) -> tuple[list[float], str]:
    if not any(part.signals for part in parts):
        return [0.0] * len(parts), _TOGETHER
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


def _markers_within(markers: Sequence[Marker], delay: float, end: float) -> Iterator[Marker]:
    for marker in markers:
        t, label = marker.t + delay, printable(marker.label)
        # What was marked before the first sample still holds at it.
        duration = marker.duration + min(t, 0) if marker.duration else None
        if label and t <= end and (duration is None or duration > 0):
            yield Marker(max(t, 0.0), label, duration)
