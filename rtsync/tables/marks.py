"""The user's marks on a finished recording, kept in a file beside it."""

import json
import math
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from rtsync.errors import InputError
from rtsync.sources.contract import Marker
from rtsync.text import printable

SUFFIX = ".marks.json"
_VERSION = 1
_LARGEST = 20_000_000  # bytes
# A recording of several files can be opened by any of them, and has one set of marks.
_MAIN_FILES = {
    "": (".hea",),
    ".dat": (".hea",),
    ".eeg": (".vhdr",),
    ".vmrk": (".vhdr",),
    ".fdt": (".set",),
    ".json": (".tsv.gz", ".tsv"),
}


def marks_path(source: str | Path) -> Path | None:
    """Where a source's marks belong. None if it is no file, as a stream or a simulation is not."""
    path = Path(source)
    try:
        if path.is_dir():
            path /= "signals.xdf"
        named = (path.with_suffix(suffix) for suffix in _MAIN_FILES.get(path.suffix.lower(), ()))
        main = next(filter(Path.is_file, (*named, path)), None)
    except (OSError, ValueError):
        return None
    return main and main.with_name(main.name + SUFFIX)


def read_marks(sources: Sequence[str | Path]) -> list[Marker]:
    """The marks beside any of one subject's sources, in order of time."""
    found = (mark for path in _paths(sources) if _exists(path) for mark in _read(path))
    return sorted(dict.fromkeys(found), key=lambda mark: mark.t)


def write_marks(sources: Sequence[str | Path], marks: Iterable[Marker]) -> None:
    """Replace all that `read_marks` gives. Without marks, no file is left."""
    paths = _paths(sources)
    if not paths:
        raise InputError("Marks are kept beside a recording's file, and this source has none.")
    rows = [
        {"t": float(mark.t), "label": mark.label, "duration": mark.duration}
        for mark in sorted(marks, key=lambda mark: mark.t)
    ]
    text = json.dumps({"v": _VERSION, "marks": rows}, indent=2, allow_nan=False, default=float)
    for path in [*filter(_exists, paths)] or paths[:1]:
        if _exists(path):
            _read(path)  # a file that we cannot read holds marks that would be lost
        partial = path.with_name(f".{path.name}.partial")
        try:
            if rows:
                partial.write_text(text + "\n", encoding="utf-8")
                partial.replace(path)
            else:
                path.unlink(missing_ok=True)
        except OSError as error:
            raise InputError(
                f"The marks cannot be saved as {printable(str(path))}: {error.strerror}. "
                "Copy the recording to a folder that can be written to."
            ) from None


def _paths(sources: Sequence[str | Path]) -> list[Path]:
    return [*dict.fromkeys(filter(None, map(marks_path, sources)))]


def _exists(path: Path) -> bool:
    try:
        return path.is_file()
    except OSError:  # the suffix can make a name too long
        return False


def _read(path: Path) -> list[Marker]:
    name = printable(str(path))
    try:
        with path.open("rb") as file:
            stored = json.loads(file.read(_LARGEST))
        if stored["v"] == _VERSION:
            return [_mark(**row) for row in stored["marks"]]
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from None
    except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
        raise InputError(
            f"{name} is damaged: it must be JSON, and each mark needs a label, a time t and "
            "perhaps a duration, in seconds. Correct it, or move it away to go without its marks."
        ) from None
    raise InputError(f"{name} was written by a newer rtsync. Update rtsync to read it.")


def _mark(t: float, label: str, duration: float | None = None, **_: Any) -> Marker:
    if not (isinstance(label, str) and math.isfinite(t) and 0 <= (duration or 0) < math.inf):
        raise ValueError("not a mark")
    return Marker(float(t), label, None if duration is None else float(duration))
