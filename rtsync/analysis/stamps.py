"""A job's stamp changes with its input, its settings and rtsync's version, and not otherwise."""

import hashlib
import json
import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import asdict
from functools import cache
from pathlib import Path

from rtsync.analysis.folders import OWN_RECORDING
from rtsync.analysis.job import Job
from rtsync.sources.registry import FALLBACK, driver_name

# A larger file counts by its size and time of change: reading a cohort through would take hours.
_SMALL = 4_000_000  # bytes
_HEADER = 100_000  # bytes
_BIDS_DEPTH = 4


class Stamps:
    """Lists each folder once, since it can hold thousands of recordings."""

    def __init__(self) -> None:
        self._names = cache(_file_names)
        self._inherited = cache(self._bids_descriptions)

    def of(self, job: Job) -> str | None:
        """None where the input cannot be seen from here, and so might have changed."""
        named = [Path(source) for source in job.sources if driver_name(source) == FALLBACK]
        try:
            groups = [sorted({*self._files(path)}) for path in named]
            groups += [[job.span_table]] if job.span_table else []
            states = [[(path.name, _state(path)) for path in group] for group in groups]
        except (OSError, ValueError):
            return None
        if not (job.sources and all(groups)):
            return None
        settings = job.settings.model_dump(mode="json"), job.preset_given, asdict(job.choice)
        options = job.name, job.report, job.duration, [asdict(mark) for mark in job.marks]
        return digest([job.version, [Path(s).name for s in job.sources], states, settings, options])

    def _files(self, source: Path) -> Iterator[Path]:
        """All that a reader might open for a source, and perhaps more."""
        path = (source / OWN_RECORDING if source.is_dir() else source).absolute()
        names, start = self._names(path.parent), Path(path.name.removesuffix(".gz")).stem
        own = [
            name
            for mark in ("", ".", "_", "-")
            for name in _beginning(names, start + mark)
            if mark or name == start
        ]
        yield from map(path.with_name, own)
        # A header names the files that hold its samples.
        for header in map(path.with_name, own):
            if header.stat().st_size < _HEADER:
                words = set(re.findall(r"[\w.+-]+\.[a-z]\w+", header.read_text("latin-1")))
                yield from (path.with_name(w) for w in words if w in _beginning(names, w))
        for folder in path.parents[: _BIDS_DEPTH if start.startswith("sub-") else 0]:
            for name in self._inherited(folder):
                if set(name.split("_")[:-1]) <= set(start.split("_")):
                    yield folder / name

    def _bids_descriptions(self, folder: Path) -> list[str]:
        return [n for n in self._names(folder) if n.endswith(("physio.json", "events.tsv"))]


def digest(value: object) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:32]


def _state(path: Path) -> str:
    status = path.stat()
    if status.st_size > _SMALL:
        return f"{status.st_size} {status.st_mtime_ns}"
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _file_names(folder: Path) -> list[str]:
    return sorted(path.name for path in folder.iterdir() if path.is_file())


def _beginning(names: list[str], start: str) -> list[str]:
    return names[bisect_left(names, start) : bisect_left(names, start + "\U0010ffff")]
