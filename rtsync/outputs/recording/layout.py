"""What the writer and the reader of rtsync's own XDF streams agree on.

Other tools read only one channel of a marker stream, and spread one NaN over a whole signal.
So from version 2 on, a duration is part of its marker's text, and a hole holds the last value
before it, with markers at its ends in a stream of their own.
"""

import re
from collections.abc import Iterable

import numpy as np

from rtsync.arrays import Floats

VERSION = 2
_DURATION = re.compile(r"(.*) \[(\d+(?:\.\d+)?(?:e[+-]\d+)?) s\]", re.DOTALL)


def marker_text(label: str, duration: float | None) -> str:
    """`N2 [30.0 s]`. A label that ends so by itself is followed by `[0.0 s]`."""
    if duration or _DURATION.fullmatch(label):
        return f"{label} [{float(duration or 0)} s]"
    return label


def read_marker(text: str) -> tuple[str, float | None]:
    """The label and the duration."""
    found = _DURATION.fullmatch(text)
    return (found[1], float(found[2]) or None) if found else (text, None)


def hole_text(role: str, *, begins: bool) -> str:
    """For the first sample of a hole, or the first after it."""
    return f"bad {role} {'start' if begins else 'end'}"


class Holes:
    """Those of one signal, from the texts of `rtsync holes` and their times since the origin."""

    def __init__(self, role: str, rate: float, marks: Iterable[tuple[str, float]]) -> None:
        begins = {hole_text(role, begins=flag): flag for flag in (True, False)}
        edges = sorted((round(t * rate), begins[text]) for text, t in marks if text in begins)
        self._numbers = np.array([number for number, _ in edges], dtype=np.int64)
        self._inside = np.array([False, *(flag for _, flag in edges)])

    def restored(self, samples: Floats, first: int = 0) -> Floats:
        """The samples from number `first` on, with NaN in the holes."""
        if not len(self._numbers):
            return samples
        passed = self._numbers.searchsorted(first + np.arange(len(samples)), "right")
        return np.where(self._inside[passed], np.nan, samples)
