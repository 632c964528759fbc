"""WFDB annotation files, such as `100.atr`: beats, or labelled spans."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rtsync.errors import InputError
from rtsync.sources.contract import Channel, FeedInfo, Marker, Role
from rtsync.tables.stages import EPOCH, stage_name, with_ends
from rtsync.text import printable
from rtsync_drivers.files.recording import (
    Contents,
    Recording,
    Source,
    check_gap,
    check_unpacked,
    cut_short,
    reading,
)

BEAT_SUFFIXES = (".atr", ".qrs", ".ecg", ".gqrs", ".sqrs", ".wqrs", ".xqrs")
_SUFFIXES = (*BEAT_SUFFIXES, ".st", ".apn", ".arousal", ".ann", ".man")
_FORM = "WFDB annotations"
_BEATS = set("NLRBAaJSVrFejnE/fQ?")
_RESOLUTION = re.compile(r"## time resolution: (\d+\.?\d*)")
_LARGEST = 1 << 24  # bytes; a week of beats takes two million
_SPARSE = 10.0  # seconds between annotations that label stretches of time, and not beats


class _Annotation(NamedTuple):
    t: float
    symbol: str
    note: str


def is_annotations(path: Path) -> bool:
    """Words of two bytes that end in a zero, under a usual suffix or beside a header."""
    size = path.stat().st_size
    is_beside = path.with_suffix(".hea").is_file() and path.suffix.lower() != ".dat"
    if not size or not (is_beside or path.suffix.lower() in _SUFFIXES):
        return False
    with path.open("rb") as file:
        head = file.read(200)
        file.seek(max(size - 2, 0))
        is_text = b"\n" in head and b"\0" not in head
        return not is_text and (path.suffix.lower() in _SUFFIXES or file.read() == b"\0\0")


class AnnotatedBeats(Recording):
    """With a `number`, it is offered as one more channel of its record."""

    def __init__(self, source: Source, number: int | None = None) -> None:
        self.name, self._source = source.name, source
        label = source.path.suffix[1:] if number else "beats"
        self.channels = [Channel(label=label, number=number or 1, origin=self.name, kind="beats")]

    def load(self, chosen: Mapping[Role, Channel]) -> Contents:
        name = printable(self._source.path.name)
        if "beats" not in chosen or len(chosen) > 1:
            raise InputError(f"{name} holds annotations, and no waveform. Choose it with --beats.")
        found = _read(replace(self._source, name=name))
        beats = np.unique([one.t for one in found if one.symbol in _BEATS])
        if len(beats) < 2 or np.median(np.diff(beats)) > _SPARSE:
            raise InputError(f"{name} marks no beats. If it labels spans, give it with --spans.")
        return Contents(beats=beats, notices=[f"Read {len(beats)} annotated beats from {name}."])


def read_spans(source: Source, _: FeedInfo) -> list[Marker]:
    found = _read(source)
    if not (marks := [Marker(one.t, one.note) for one in found if one.note]):
        steps = np.diff([one.t for one in found])
        if not len(steps) or (step := float(np.median(steps))) < _SPARSE:
            raise InputError(f"{source.name} labels no spans. For its beats, use --beats.")
        return [Marker(one.t, one.symbol, step) for one in found]
    # A stage may be followed by the events of its epoch: `2 OA`.
    stages = [Marker(m.t, name, EPOCH) for m in marks if (name := _stage(m.label))]
    if 2 * len(stages) > len(marks) and not any(m.label.startswith("(") for m in marks):
        ends = with_ends([replace(stage, duration=None) for stage in stages])
        return [replace(stage, duration=stage.duration or EPOCH) for stage in ends]
    # `(AFIB` begins a rhythm, which lasts until the next one or until `AFIB)`.
    begun = [Marker(m.t, m.label.removeprefix("(")) for m in marks if not m.label.endswith(")")]
    for mark in (m for m in marks if m.label.endswith(")")):
        starts = [i for i, m in enumerate(begun) if m.label == mark.label[:-1] and m.t <= mark.t]
        for index in starts[-1:]:
            begun[index] = replace(begun[index], duration=mark.t - begun[index].t)
    return with_ends(begun)


def _stage(note: str) -> str | None:
    first = note.split()[0]
    return stage_name(note) or stage_name(f"stage {first}")


def _read(source: Source) -> list[_Annotation]:
    """Not by `rdann`, which never returns if a note at the start begins with `## `."""
    from rtsync_drivers.files.wfdb_record import wfdb

    path, size, library = source.path, source.path.stat().st_size, wfdb.io.annotation
    check_unpacked(source.name, size, size, _LARGEST)
    with reading(source.name, _FORM):
        pairs = np.fromfile(path, np.uint8).reshape(-1, 2)
        if pairs[-1].any():
            raise cut_short(source.name, "an end mark", "none")
        samples, codes, *_, notes = library.proc_ann_bytes(pairs, None)
        rows = list(zip(samples, codes, notes, strict=True))
        rates = [float(found[1]) for note in notes[:50] if (found := _RESOLUTION.match(note))]
        if not rates and path.with_suffix(".hea").is_file():
            rates.append(wfdb.rdheader(str(path.absolute().with_suffix(""))).fs)
    if not (rate := next(iter(rates), None) or source.rate()):
        raise InputError(
            f"{source.name} counts samples, and its rate is unknown. Put {path.stem}.hea beside "
            "it, or give --rate HZ."
        )
    check_gap(source.name, float(np.abs(np.diff([0, *samples])).max(initial=0)) / rate)
    symbols = {label.label_store: label.symbol for label in library.ann_labels}
    return [
        _Annotation(int(sample) / rate, symbols.get(code, ""), printable(note))
        for sample, code, note in rows
        if code and not note.startswith("## ")
    ]
