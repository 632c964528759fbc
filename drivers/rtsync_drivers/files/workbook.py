"""Excel workbooks. Each sheet is read as the text table that Excel would save."""

import datetime
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path
from typing import Any

import openpyxl

from rtsync.errors import InputError
from rtsync.limits import MAX_CHANNELS
from rtsync.sources.contract import FeedInfo, Marker
from rtsync.tables.span_table import is_span_table
from rtsync.tables.stages import is_stage_list
from rtsync.text import printable
from rtsync_drivers.files import hypnograms, tables
from rtsync_drivers.files.recording import Recording, Source, check_unpacked, reading

_FORM = "an Excel workbook"
_MOST_ROWS = 1 << 20  # Excel's own limit
_BLOCK = 5000  # rows
# Bytes. Sheets are read as a stream, but the other parts, such as the texts, are held whole.
_LARGEST_SHEET, _LARGEST_PART = 1 << 30, 1 << 27


def open_workbook(source: Source) -> list[Recording]:
    if not _is_packed(source.path):
        return tables.open_text(source)  # programs often give text this suffix
    with _sheets(source.path, source.name) as sheets:
        heads = {title: next(blocks, []) for title, blocks in sheets.items()}
        titles = [title for title, head in heads.items() if tables.is_signal_table(head)]
        recordings: list[Recording] = []
        refusal = InputError(
            f"{source.name} has no sheet of samples. If its cells are formulas, open and save it "
            "in a spreadsheet program, so that it holds their values."
        )
        for title in titles or [title for title, head in heads.items() if head][:1]:
            name = f"{source.name} {printable(title)}" if titles[1:] else source.name
            try:
                blocks = chain([heads[title]], sheets[title])
                recordings += tables.read_table(replace(source, name=name), blocks)
            except InputError as error:
                if len(heads[title]) > 100 or len(titles) == 1:
                    raise
                refusal = error  # a few notes or results beside the samples
    if not recordings:
        raise refusal
    return recordings


def read_spans(source: Source, recording: FeedInfo) -> list[Marker]:
    if not _is_packed(source.path):
        return hypnograms.text_spans(source, recording)
    with _sheets(source.path, source.name) as sheets:
        for blocks in sheets.values():
            head = next(blocks, [])
            if is_span_table(head) or is_stage_list(head):
                lines = [*head, *chain.from_iterable(blocks)]
                return hypnograms.spans_in_lines(lines, source.name, recording)
    return hypnograms.spans_in_lines([], source.name, recording)


def holds_signals(path: Path) -> bool:
    with _sheets(path, printable(path.name)) as sheets:
        return any(tables.is_signal_table(next(blocks, [])) for blocks in sheets.values())


def _is_packed(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(1000)
    return head.startswith(b"PK") or b"\0\0" in head


@contextmanager
def _sheets(path: Path, name: str) -> Iterator[dict[str, Iterator[list[str]]]]:
    with path.open("rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # openpyxl's, about styles and extensions
        with reading(name, _FORM):
            for part in zipfile.ZipFile(file).infolist():
                most = _LARGEST_SHEET if "worksheets/" in part.filename else _LARGEST_PART
                check_unpacked(name, part.compress_size, part.file_size, most)
            book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        with closing(book):
            yield {sheet.title: _blocks(sheet, name) for sheet in book.worksheets}


def _blocks(sheet: Any, name: str) -> Iterator[list[str]]:
    sheet.reset_dimensions()  # programs other than Excel often state them wrongly
    rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
    while True:
        with reading(name, _FORM):
            lines = [_line(row, name) for row in islice(rows, _BLOCK)]
        if not lines:
            return
        yield lines


def _line(row: tuple[Any, ...], name: str) -> str:
    if any(value is not None for value in row[MAX_CHANNELS:]):
        raise InputError(
            f"{name} has more than {MAX_CHANNELS} columns. Save it with a row for each sample "
            "and a column for each channel."
        )
    # The last tab shows the separator, also where there is one column.
    return "".join(f"{_cell(value)}\t" for value in row[:MAX_CHANNELS]) or "\t"


def _cell(value: Any) -> str:
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, str):
        return printable(value).replace('"', "'")
    return "" if value is None else str(int(value) if isinstance(value, bool) else value)
