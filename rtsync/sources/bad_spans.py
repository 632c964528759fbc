"""Spans labelled `bad…`, as in MNE. The engine gets a hole there, so no result can use them."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from rtsync.arrays import Floats
from rtsync.sources.contract import Batch, Marker, Waveform

_MOMENT = 0.1  # seconds left out at a mark without a length, enough to be a break


def is_bad(label: str) -> bool:
    return label.strip().lower().startswith("bad")


class BadSpans:
    """Blanks a feed's batches, in their order, under the given marks and the batches' own.

    `pause` is the longest R-R interval that counts. A list of beats has no holes, so it loses at
    least that long: an interval over a shorter span would pass for a real one.
    """

    def __init__(
        self, rates: Mapping[Waveform, float], pause: float, marks: Iterable[Marker] = ()
    ) -> None:
        self.spans: list[list[float]] = []  # start and end, which is infinite while unknown
        self._rates, self._pause = rates, pause
        self._seen = dict.fromkeys(rates, 0)
        self._begun: dict[str, list[float]] = {}
        self.add(marks)

    def add(self, marks: Iterable[Marker]) -> None:
        """Take note of those that are bad. Samples that have passed stay as they were."""
        for mark in sorted(marks, key=lambda mark: mark.t):
            if not is_bad(mark.label):
                continue
            *name, edge = mark.label.lower().split()
            key = " ".join(name)
            if mark.duration or edge not in ("start", "end"):
                self.spans.append([mark.t, mark.t + (mark.duration or _MOMENT)])
            elif edge == "start" and key not in self._begun:
                self._begun[key] = [mark.t, math.inf]
                self.spans.append(self._begun[key])
            elif edge == "end" and key in self._begun:
                self._begun.pop(key)[1] = mark.t

    def blanked(self, batch: Batch) -> Batch:
        self.add(batch.markers)
        if self.spans:
            samples = {role: self._with_holes(role, own) for role, own in batch.samples.items()}
            beats = None if batch.beats is None else self._outside(batch.beats)
            batch = replace(batch, samples=samples, beats=beats)
        for role, own in batch.samples.items():
            self._seen[role] += len(own)
        return batch

    def _with_holes(self, role: Waveform, samples: Floats) -> Floats:
        places = np.ceil(np.array(self.spans) * self._rates[role] - 1e-6) - self._seen[role]
        places = places.clip(0, len(samples)).astype(int)
        holes = places[places[:, 0] < places[:, 1]]
        if len(holes):
            samples = samples.astype(np.float64)  # a copy: the array may be the user's
            for first, last in holes:
                samples[first:last] = np.nan
        return samples

    def _outside(self, beats: Floats) -> Floats:
        starts, ends = np.array(self.spans).T
        ends = np.maximum(ends, starts + self._pause)
        begun = np.sort(starts).searchsorted(beats, side="right")
        kept: Floats = beats[begun == np.sort(ends).searchsorted(beats, side="left")]
        return kept
