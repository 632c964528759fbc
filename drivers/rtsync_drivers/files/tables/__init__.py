"""Tables, as programs export them and people save them."""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path

from rtsync.sources.channel_names import guess_from_name, words
from rtsync.tables.dialect import detect_dialect
from rtsync.tables.span_table import is_span_table
from rtsync.tables.stages import is_stage_list
from rtsync.tables.text import read_blocks, read_head
from rtsync_drivers.files.recording import Recording, Source
from rtsync_drivers.files.tables.body import Body
from rtsync_drivers.files.tables.columns import Layout, is_time_name
from rtsync_drivers.files.tables.exports import export_layout
from rtsync_drivers.files.tables.layout import find_layout
from rtsync_drivers.files.tables.long_form import as_recordings

_SUFFIXES = ("", ".csv", ".tsv", ".txt", ".dat", ".log", ".asc", ".hrm", ".ibi", ".rr", ".1d")
_PEOPLE = re.compile(r"(subject|participant|patient|record|recording|file|stem|name|id)s?( id)?")


def open_text(source: Source) -> list[Recording]:
    return read_table(source, read_blocks(source.path))


def read_table(
    source: Source, blocks: Iterable[list[str]], layout: Layout | None = None
) -> list[Recording]:
    """`blocks` are of lines. `layout` is for a table whose header is in another file."""
    blocks = iter(blocks)
    head = next(blocks, [])
    name = source.name
    layout = layout or export_layout(head, name) or find_layout(head, detect_dialect(head), name)
    return as_recordings(source, layout, Body(chain([head], blocks), name, layout))


def holds_signals(path: Path) -> bool:
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in _SUFFIXES and not guess_from_name(suffix):
        return False
    return not path.stat().st_size or is_signal_table(read_head(path))


def is_signal_table(head: Sequence[str]) -> bool:
    """Not prose, a list of spans or stages, or a table with a row for each person."""
    lines = [line for line in head if line.strip()]
    if not lines:
        return False
    headings = re.split(r"[,;\t|]", lines[0])
    if _PEOPLE.fullmatch(words(headings[0])) and not any(map(is_time_name, headings)):
        firsts = [re.split(r"[,;\t|]", line)[0] for line in lines]
        if 4 * len(set(firsts)) > len(firsts):
            return False
    numeric = sum(2 * len(re.findall(r"\d", x)) >= len(re.findall(r"\w", x)) / 2 > 0 for x in lines)
    return 2 * numeric >= len(lines) and not is_span_table(head) and not is_stage_list(head)
