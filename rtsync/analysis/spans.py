"""Labelled spans, such as sleep stages, from markers."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from rtsync.arrays import Floats
from rtsync.series.intervals import merged
from rtsync.sources.contract import Marker
from rtsync.text import printable

_EDGE = re.compile(r"(.*\S)\s+(start|end)", re.IGNORECASE)
Span = tuple[str, float, float]


def is_paced(label: str) -> bool:
    return label.lower().startswith("paced")


def follows_heart(label: str) -> bool:
    return is_paced(label) and re.search(r"\d:\d", label) is not None


def pacer_warnings(labels: Iterable[str]) -> list[str]:
    return [
        f"In the span “{label}” the pacer followed the heart, which produces locking by itself: "
        "locking there says nothing about the body, whatever p is."
        if follows_heart(label)
        else f"Breathing was paced in the span “{label}”. Steady breathing makes a lock likelier."
        for label in labels
        if is_paced(label)
    ]


def labelled_spans(markers: Sequence[Marker], duration: float) -> dict[str, Floats]:
    """The time under each label, in order of first appearance.

    A span is a marker with a duration, or runs from `NAME start` to `NAME end`. Where only the
    pacer has spans, or nothing has, each plain marker lasts until the next.
    """
    markers = sorted(markers, key=lambda marker: marker.t)
    markers = [Marker(m.t, label, m.duration) for m in markers if (label := printable(m.label))]
    spans = list(_declared(markers, duration))
    if all(is_paced(label) for label, _, _ in spans):
        plain = [m for m in markers if not m.duration and not _EDGE.fullmatch(m.label)]
        ends = [*(marker.t for marker in plain[1:]), duration]
        spans += [(m.label, m.t, end) for m, end in zip(plain, ends, strict=False)]
    parts = defaultdict(list)
    for label, start, end in sorted(spans, key=lambda span: span[1]):
        if max(start, 0) < min(end, duration):
            parts[label].append((max(start, 0), min(end, duration)))
    return {label: merged(*zip(*pairs, strict=True)) for label, pairs in parts.items()}


def _declared(markers: Sequence[Marker], duration: float) -> Iterator[Span]:
    begun: dict[str, float] = {}
    for marker in markers:
        if marker.duration:
            yield marker.label, marker.t, marker.t + marker.duration
        elif edge := _EDGE.fullmatch(marker.label):
            if edge[2].lower() == "start":
                begun.setdefault(edge[1], marker.t)
            elif edge[1] in begun:
                yield edge[1], begun.pop(edge[1]), marker.t
    yield from ((label, start, duration) for label, start in begun.items())
