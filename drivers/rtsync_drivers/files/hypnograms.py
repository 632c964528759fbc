"""Spans from text: a table, a stage a line, or the XML of the National Sleep Research Resource."""

import math
from collections.abc import Sequence
from typing import Any

from rtsync.errors import InputError
from rtsync.sources.contract import FeedInfo, Marker
from rtsync.tables.span_table import read_span_lines
from rtsync.tables.stages import EPOCH, is_stage_list, read_stage_list, stage_name
from rtsync.tables.text import read_blocks
from rtsync.text import printable
from rtsync_drivers.files.recording import Source, check_unpacked, reading

_FORM = "an XML hypnogram"
_LARGEST = 1 << 26  # bytes; a night with all its events takes a few million


def text_spans(source: Source, recording: FeedInfo) -> list[Marker]:
    lines: list[str] = []
    size = 0
    for block in read_blocks(source.path):
        size += sum(map(len, block)) + len(block)
        check_unpacked(source.name, size, size, _LARGEST)
        lines += block
    return spans_in_lines(lines, source.name, recording)


def spans_in_lines(lines: Sequence[str], name: str, recording: FeedInfo) -> list[Marker]:
    read = read_stage_list if is_stage_list(lines) else read_span_lines
    return read(lines, name, recording)


def xml_spans(source: Source, _: FeedInfo) -> list[Marker]:
    """NSRR's own layout, or that of Compumedics Profusion, which it also hands out."""
    from defusedxml import ElementTree

    size = source.path.stat().st_size
    check_unpacked(source.name, size, size, _LARGEST // 2)
    with reading(source.name, _FORM):
        root = ElementTree.parse(source.path).getroot()
        epoch = float(root.findtext("EpochLength") or EPOCH)
        spans = [
            Marker(index * epoch, stage_name(f"stage {node.text}") or "unscored", epoch)
            for index, node in enumerate(root.iterfind("SleepStages/SleepStage"))
        ]
        spans += filter(None, map(_event, root.iter("ScoredEvent")))
    if not spans or not all(math.isfinite(s.t + (s.duration or 0)) for s in spans):
        raise InputError(
            f"{source.name} has no stages or events with times. An XML hypnogram has ScoredEvent "
            "or SleepStage elements, as the NSRR's do."
        )
    return sorted(spans, key=lambda span: span.t)


def _event(node: Any) -> Marker | None:
    # `Stage 2 sleep|2`: the NSRR's word, then the scorer's.
    label = printable((node.findtext("EventConcept") or node.findtext("Name", "")).split("|")[0])
    if not label or label.casefold() == "recording start time":
        return None
    start, duration = float(node.findtext("Start")), float(node.findtext("Duration") or 0)
    return Marker(start, stage_name(label) or label, duration)
