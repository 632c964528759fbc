"""BIDS physiological recordings: a table without a header, described by a JSON file."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name
from rtsync.sources.looks import Glimpse
from rtsync.tables.dialect import Dialect
from rtsync.tables.text import read_blocks
from rtsync_drivers.files.recording import Recording, Signal, Source, check_channel_count, reading
from rtsync_drivers.files.tables import read_table
from rtsync_drivers.files.tables.columns import Column, Layout

_TABLES = (".tsv.gz", ".tsv")
_FOLDERS_UP = 4  # from a session's data to the top of its data set


def is_bids(path: Path) -> bool:
    if not _stem(path).endswith("physio"):
        return False
    return path.name.endswith((".tsv.gz", ".json")) or bool(_sidecars(path))


def is_table(path: Path) -> bool:
    return path.suffix != ".json"


def open_bids(source: Source) -> Recording:
    path, name = source.path, source.name
    tables = (path.with_name(_stem(path) + suffix) for suffix in _TABLES)
    table = next(filter(Path.is_file, tables), None) if path.suffix == ".json" else path
    if table is None:
        raise InputError(f"{name} describes {_stem(path)}.tsv.gz, which is not in its folder.")
    if not (sidecars := _sidecars(table)):
        raise InputError(f"{name} needs {_stem(path)}.json, which has its rate and column names.")
    with reading(sidecars[-1].name, "a BIDS description"):
        fields: dict[str, Any] = {}
        for sidecar in sidecars:
            fields |= json.loads("\n".join(x for block in read_blocks(sidecar) for x in block))
        layout = _layout(fields, sidecars[-1].name, source.rate())
    (recording,) = read_table(source, read_blocks(table), layout)
    for position, channel in enumerate(recording.channels):
        # BIDS calls both an ECG and a pulse wave `cardiac`.
        is_open = channel.label.casefold() == "cardiac" and not channel.kind
        if is_open and _looks_like_ecg(recording.load({"pulse": channel}).signals["pulse"]):
            recording.channels[position] = replace(channel, kind="ECG, by its shape")
    return recording


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _sidecars(path: Path) -> list[Path]:
    """The descriptions that apply, the most general first."""
    entities = set(_stem(path).split("_"))
    folders = path.absolute().parents[:_FOLDERS_UP]
    return [
        sidecar
        for folder in reversed(folders)
        for sidecar in sorted(folder.glob("*physio.json"), key=lambda other: len(other.name))
        if set(sidecar.stem.split("_")) <= entities
    ]


def _layout(fields: dict[str, Any], name: str, rate: float | None) -> Layout:
    labels, declared = fields.get("Columns"), float(fields.get("SamplingFrequency", rate or 0))
    if not isinstance(labels, list) or not 0 < declared < np.inf:
        raise InputError(f"{name} needs a list of Columns and a SamplingFrequency above 0.")
    check_channel_count(name, len(labels))
    columns = []
    for label in map(str, labels):
        about = fields[label] if isinstance(fields.get(label), dict) else {}
        names = (str(about.get(key, "")) for key in ("MeasureType", "LongName", "Description"))
        # Only a known kind is kept, since free text may say anything.
        found = next(filter(None, map(guess_from_name, names)), None)
        columns.append(Column(label, str(about.get("Units", "")), found.role if found else ""))
    start = float(fields.get("StartTime", 0))
    return Layout(dialect=Dialect("\t"), columns=columns, first_row=0, rate=declared, start=start)


def _looks_like_ecg(signal: Signal) -> bool:
    return Glimpse("pulse", signal.read, signal.length, signal.rate).is_sharp()
