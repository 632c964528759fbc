"""Labelled spans, such as sleep stages, from markers."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from rtsync.arrays import Floats
from rtsync.series.intervals import merged
from rtsync.sources.contract import Marker
from rtsync.tables.stages import is_event, stage_name, stages_among, with_ends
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

    A span is a marker with a duration, or runs from `NAME start` to `NAME end`. A plain sleep
    stage lasts until the next. Other plain markers do so where there are no stages, and no spans
    but the pacer's and those of events such as apneas. Letter case does not part labels.
    """
    markers = sorted(markers, key=lambda marker: marker.t)
    markers = [Marker(m.t, label, m.duration) for m in markers if (label := _tidy(m.label))]
    spans = list(_declared(markers, duration))
    plain = [
        Marker(m.t, m.label) for m in markers if not m.duration and not _EDGE.fullmatch(m.label)
    ]
    stages = stages_among([marker.label for marker in markers])
    if not all(is_paced(x) or is_event(x) or x in stages for x, _, _ in spans):
        plain = [marker for marker in plain if marker.label in stages]
    plain += [marker for marker in markers if marker.duration and marker.label in stages]
    for marker in with_ends(plain):
        end = duration if marker.duration is None else marker.t + marker.duration
        spans.append((marker.label, marker.t, end))
    parts = defaultdict(list)
    spellings: dict[str, str] = {}
    for label, start, end in sorted(spans, key=lambda span: span[1]):
        if max(start, 0) < min(end, duration):
            label = spellings.setdefault(label.casefold(), label)
            parts[label].append((max(start, 0), min(end, duration)))
    return {label: merged(*zip(*pairs, strict=True)) for label, pairs in parts.items()}


def _tidy(label: str) -> str:
    """Without what a stray byte, or another way to write an accent, would add."""
    label = printable(unicodedata.normalize("NFC", label.replace("\ufffd", "")))
    # EDF+ spells a stage out, and a cohort may mix it with other hypnograms.
    return (label.lower().startswith("sleep stage") and stage_name(label)) or label


def _declared(markers: Sequence[Marker], duration: float) -> Iterator[Span]:
    begun: dict[str, tuple[str, float]] = {}
    for marker in markers:
        if marker.duration:
            yield marker.label, marker.t, marker.t + marker.duration
        elif edge := _EDGE.fullmatch(marker.label):
            if edge[2].lower() == "start":
                begun.setdefault(edge[1].casefold(), (edge[1], marker.t))
            elif edge[1].casefold() in begun:
                yield *begun.pop(edge[1].casefold()), marker.t
    yield from ((label, start, duration) for label, start in begun.values())
