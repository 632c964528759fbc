"""Where results go. A run replaces only what an earlier run of the same recording wrote."""

import hashlib
import json
from collections.abc import Container, Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

from rtsync.errors import InputError
from rtsync.folders import check_writable, folder_name
from rtsync.sources.registry import FALLBACK, driver_name
from rtsync.text import printable

SUMMARY, REPORT, OWN_RECORDING = "summary.json", "report.html", "signals.xdf"
COHORT_FILES = ("cohort.csv", "cohort_by_span.csv", "cohort_tests.csv", "cohort.html")
_TABLES = ("beats.csv", "breaths.csv", "episodes.csv", "indices.csv", "by_span.csv")
_FILES = (SUMMARY, *_TABLES, REPORT)


def stem(source: str) -> str:
    """A source's name without its folder and suffix."""
    if driver_name(source) != FALLBACK:
        return source.replace(":", "-")
    path = Path(source)
    return (path.with_suffix("") if path.suffix.lower() == ".gz" else path).stem


def is_recording_folder(folder: Path) -> bool:
    return _is_file(str(folder / OWN_RECORDING))


def holds_results(folder: Path) -> bool:
    return bool(earlier_summary(folder))


def fingerprint(sources: Sequence[str]) -> str:
    """Tells recordings of the same name apart, without putting their paths in the results."""
    places = [str(Path(s).resolve()) if _is_file(s) else s for s in sources]
    return hashlib.sha256(json.dumps(sorted(places)).encode()).hexdigest()[:16]


def choose_folder(out: Path, name: str, sources: Sequence[str], taken: Container[str] = ()) -> Path:
    """`out/name`, or `name-2` and so on where that holds another recording's results.

    `taken` holds folded names, since Windows and macOS ignore case.
    """
    safe = folder_name(printable(name).strip(". ") or "subject")
    own = fingerprint(sources)
    candidates = (out / (safe if number == 1 else f"{safe}-{number}") for number in count(1))
    return next(
        folder
        for folder in candidates
        if folder.name.casefold() not in taken
        and folder.name.casefold() not in COHORT_FILES
        and earlier_summary(folder).get("source_id", own) == own
    )


def check_out(folder: Path) -> None:
    nearest = next(place for place in (folder, *folder.absolute().parents) if place.exists())
    if not nearest.is_dir():
        raise InputError(f"{nearest} is a file, but results need a folder. Choose another --out.")
    try:
        check_writable(nearest)
    except OSError:
        raise InputError(
            f"The folder {nearest} cannot be written to. Choose another --out."
        ) from None


def check_folder(folder: Path) -> None:
    """Refuse before the work, not after it."""
    check_out(folder)
    ours = earlier_summary(folder).get("files", [])
    for name in _FILES:
        if (folder / name).exists() and name not in ours:
            raise InputError(
                f"{folder / name} exists, and rtsync analyze did not write it. "
                "Move it, or choose another --out."
            )


def write_folder(folder: Path, summary: dict[str, Any], texts: Mapping[str, str]) -> None:
    check_folder(folder)
    # A report or table left by an earlier run would contradict the new numbers.
    for name in _FILES[1:]:
        if name not in texts:
            (folder / name).unlink(missing_ok=True)
    # The summary goes first, since it lists our files and so lets a run that is cut short be
    # repeated. It gets its stamp last, or that run would pass for finished.
    write_text(folder / SUMMARY, _as_json(summary | {"stamp": None}))
    for name, text in texts.items():
        write_text(folder / name, text)
    write_text(folder / SUMMARY, _as_json(summary))


def _as_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def write_text(path: Path, text: str) -> None:
    """Write all of the file or none of it."""
    partial = path.with_name(f".{path.name}.rtsync-partial")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_bytes(text.encode("utf-8", "replace"))
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except (PermissionError, FileNotFoundError) as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror}. "
            "Close any program that has it open, or choose another --out."
        ) from None


def _is_file(source: str) -> bool:
    try:
        return Path(source).is_file()
    except (OSError, ValueError):
        return False


def earlier_summary(folder: Path) -> dict[str, Any]:
    try:
        summary = json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError):
        return {}
    ours = isinstance(summary, dict) and {"rtsync", "source_id", "files"} <= summary.keys()
    return summary if ours else {}
