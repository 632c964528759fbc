"""Finds the file behind a source, and the recordings in a folder."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from difflib import get_close_matches
from pathlib import Path

from rtsync.errors import InputError
from rtsync.sources.contract import Choice, FeedInfo, Marker
from rtsync.text import printable
from rtsync_drivers.files.formats import TABLE, format_of
from rtsync_drivers.files.recording import Recording, Source

PHYSIONET = "physionet:"
_OWN_RECORDING = "signals.xdf"
# Samples and markers that a header of the same name describes.
_HEADERS = {".dat": (".hea", ".vhdr"), ".eeg": (".vhdr",), ".vmrk": (".vhdr",), ".fdt": (".set",)}
_MOST_SUGGESTED = 5


def open_source(source: str, name: str, choice: Choice) -> list[Recording]:
    """Read the header. `name` stands for the file in channel lists and messages."""
    if source.startswith(PHYSIONET):
        from rtsync_drivers.files.physionet import open_physionet

        return [open_physionet(source.removeprefix(PHYSIONET), name)]
    with _opening(name):
        path = _locate(source)
        if not path.stat().st_size:
            raise InputError(f"{name} is empty.")
        return format_of(path).open(Source(path, name, choice))


def read_spans(path: Path, recording: FeedInfo) -> list[Marker]:
    name = printable(path.name)
    with _opening(name):
        if path.exists() and not path.is_file():
            raise InputError(f"{name} is not a regular file. Name a table or a hypnogram.")
        spans = format_of(path).read_spans(Source(path, name), recording)
    return [replace(x, duration=math.inf) if x.duration is None else x for x in spans]


def recordings_in(folder: Path) -> list[Path]:
    if (folder / _OWN_RECORDING).is_file():
        return [folder]
    with _opening(printable(str(folder))):
        entries = [
            path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~"))
        ]
    parts = {name for path in entries for name in _named_in(path)}
    found = [path for path in entries if path.name not in parts and _is_recording(path)]
    stems = {_stem(path) for path in found}
    readable = {_stem(path) for path in found if _is_readable(path)}
    return [
        path
        for path in found
        if (_is_readable(path) or _stem(path) not in readable) and not _is_note(path, stems)
    ]


def source_names(sources: Sequence[str]) -> dict[str, str]:
    """Sources by a name of their own: the file's, or the whole path where two would clash."""
    unique = list(dict.fromkeys(sources))
    short = [Path(source).name or source for source in unique]
    return {
        printable(name if short.count(name) == 1 else source): source
        for name, source in zip(short, unique, strict=True)
    }


def subject_name(source: str) -> str:
    if source.startswith(PHYSIONET):
        return Path(source).name.removesuffix(".hea")
    path = _locate(source).absolute()
    if path.name == _OWN_RECORDING:
        return path.resolve().parent.name or path.stem
    return _stem(path)


@contextmanager
def _opening(name: str) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or 'it is damaged'}.") from error
    except MemoryError:
        raise InputError(f"{name} does not fit in memory. Export a part of it.") from None


def _stem(path: Path) -> str:
    return Path(path.name.removesuffix(".gz")).stem


def _is_recording(path: Path) -> bool:
    """A damaged recording counts, so that it is reported and not passed over."""
    try:
        if path.is_dir():
            return (path / _OWN_RECORDING).is_file()
        return path.is_file() and _header(path) in (None, path) and format_of(path).is_listed(path)
    except (OSError, InputError):
        return True


def _named_in(header: Path) -> set[str]:
    """The files of samples, and the segments, that a WFDB header lists."""
    try:
        if header.suffix != ".hea" or not header.is_file():
            return set()
        with header.open(errors="replace") as file:
            names = {word for line in file.readlines(1 << 22) for word in line.split()[:1]}
    except OSError:
        return set()
    return (names | {f"{name}.hea" for name in names}) - {header.name}


def _is_readable(path: Path) -> bool:
    try:
        return path.is_dir() or format_of(path).signals is not None
    except OSError:
        return False


def _is_note(path: Path, stems: set[str]) -> bool:
    """Such as `night.beats.csv` beside `night.edf`."""
    owner, _, kind = _stem(path).rpartition(".")
    try:
        return owner in stems and not kind.isdigit() and format_of(path) is TABLE
    except OSError:
        return False


def _header(path: Path) -> Path | None:
    headers = [path.with_suffix(suffix) for suffix in _HEADERS.get(path.suffix.lower(), ())]
    return next(filter(Path.is_file, [path.with_name(f"{path.name}.hea"), *headers]), None)


def _locate(source: str) -> Path:
    path = Path(source)
    if path.is_dir():
        if (path / _OWN_RECORDING).is_file():
            return path / _OWN_RECORDING
        raise InputError(
            f"{printable(source)} is a folder without a recording ({_OWN_RECORDING}). "
            "Name a file in it."
        )
    if header := _header(path):
        return header
    if path.is_file():
        return path
    if path.exists():
        raise InputError(f"{printable(source)} is not a regular file. Save the data to one first.")
    names = [other.name for other in path.parent.iterdir()] if path.parent.is_dir() else []
    similar = get_close_matches(path.name, names, _MOST_SUGGESTED)
    raise InputError(
        f"No such file: {printable(source)}. "
        + (f"Similar names there: {printable(', '.join(similar))}. " if similar else "")
        + "A source is a file, lsl, lsl:NAME, ble, ble:NAME, sim:SCENARIO or "
        "physionet:DATABASE/RECORD."
    )
