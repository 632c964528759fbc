"""Gives back the gaps between pieces that a program stored end to end."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rtsync_drivers.files.recording import DAY, PAUSE, Contents, Signal


class Seam(NamedTuple):
    t: float  # where a later piece begins, in seconds of the stored samples
    gap: float | None = None


def seams_by_clock(starts: Sequence[tuple[float, float | None]]) -> list[Seam]:
    """From where each piece begins, in order, and the seconds on a clock then, if known."""
    return [
        Seam(t, None if clock is None or earlier is None else clock - earlier - (t - before))
        for (before, earlier), (t, clock) in pairwise(starts)
    ]


def part_at(contents: Contents, seams: Sequence[Seam], name: str) -> None:
    """Put a hole at each seam, and move all that follows it."""
    column = contents.beat_column
    stamps = None if column is None else column.stamps
    end = max(contents.duration, 0 if stamps is None else stamps.max(initial=0))
    inside = sorted({seam.t: seam.gap for seam in seams if 0 < seam.t < end}.items())
    if not inside:
        return
    # A clock that was reset, or a session on another day, says nothing useful.
    known = [gap if gap is not None and 0 < gap <= DAY else None for _, gap in inside]
    times = np.array([t for t, _ in inside])
    shifts = np.cumsum([0, *(gap or PAUSE for gap in known)])

    def moved(t: float) -> float:
        return t + float(shifts[times.searchsorted(t + 1e-9)])

    for role, signal in contents.signals.items():
        edges = np.ceil(times * signal.rate - 1e-6).clip(max=signal.length).astype(int).tolist()
        parts = [
            (first + round(shift * signal.rate), signal.between(first, last))
            for (first, last), shift in zip(
                pairwise([0, *edges, signal.length]), shifts, strict=True
            )
        ]
        length = signal.length + round(shifts[-1] * signal.rate)
        contents.signals[role] = Signal.joined(signal.rate, parts, length)
    contents.markers = [
        replace(m, t=moved(m.t), duration=moved(m.t + m.duration - 2e-9) + 2e-9 - moved(m.t))
        if m.duration and ((m.t < times) & (times < m.t + m.duration)).any()
        else replace(m, t=moved(m.t))
        for m in contents.markers
    ]
    if column is not None and stamps is not None:
        later = stamps + shifts[times.searchsorted(stamps + 1e-9)]
        contents.beat_column = column._replace(stamps=later)
    gaps = "as long as the file says" if all(known) else f"of {PAUSE:g} s where none is given"
    contents.notices.append(f"{name} has {len(inside) + 1} pieces. Between them are holes, {gaps}.")
