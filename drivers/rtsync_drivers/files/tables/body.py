"""Parses a table's rows once, into a temporary file from which columns are read in pieces."""

import math
import re
import tempfile
import weakref
from collections.abc import Iterable
from itertools import groupby, takewhile

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.sources.channel_names import guess_from_name, words
from rtsync.tables.dialect import SPACES, clock_time, is_comment
from rtsync.text import printable
from rtsync_drivers.files.recording import DAY, Signal, check_channel_count
from rtsync_drivers.files.tables.cells import Cells
from rtsync_drivers.files.tables.columns import UNIT_HEADINGS, Layout, holds_notes, value_columns

_IN_MEMORY = 1 << 22  # bytes
_SHORTEST_HOLE = 3  # rows; fewer empty ones in a row are a spreadsheet's spacing


class Body(Cells):
    def __init__(self, blocks: Iterable[list[str]], name: str, layout: Layout) -> None:
        super().__init__(len(layout.columns))
        self._name, self._layout = name, layout
        self._store = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115
        weakref.finalize(self, self._store.close)
        self._blocks: list[tuple[int, int, int]] = []  # first row, rows, place in the store
        self._has_times = any(column.is_time for column in layout.columns)
        self._note_columns = {
            index: ""  # the note in the row before
            for index, column in enumerate(layout.columns)
            if holds_notes(column) and index != layout.key and not guess_from_name(column.label)
        }
        if layout.block_clock:
            self.block_clocks[0] = layout.block_clock
        self._codes: dict[str, int] = {}
        self._values = [] if layout.key is None else value_columns(layout.columns, layout.key)
        self._rows_with_values = line_count = 0
        for lines in blocks:
            skipped = min(max(layout.first_row - line_count, 0), len(lines))
            data = lines[skipped:]
            if layout.end_mark:
                data = list(takewhile(lambda line: not line.startswith(layout.end_mark), data))
            self._keep(self._parse(data, line_count + skipped + 1))
            line_count += len(lines)
            if skipped + len(data) < len(lines):
                break
        if not any(column.count for column in layout.columns):
            self.rows = self._rows_with_values  # without footers and empty rows at the end
            self.rows -= self._ends_within_a_time()

    def column(self, index: int) -> Signal:
        def part(rows: int, place: int) -> Signal:
            def read(start: int, stop: int) -> Floats:
                self._store.seek(place + 8 * (index * rows + start))
                return np.frombuffer(self._store.read(8 * (stop - start)))

            return Signal(1.0, rows, read)

        parts = [(first, part(rows, place)) for first, rows, place in self._blocks]
        return Signal.joined(1.0, parts, self.rows)

    def _ends_within_a_time(self) -> bool:
        """Whether the last row was cut off before its first sample, as by a crash."""
        columns = self._layout.columns
        signals = [i for i, column in enumerate(columns) if self.filled[i] and not column.is_time]
        last = [self.column(index).read(self.rows - 1, self.rows) for index in signals]
        return bool(signals and np.isnan(last).all())

    def _keep(self, table: Floats) -> None:
        table[np.isinf(table)] = np.nan
        self._blocks.append((self.rows, len(table), self._store.tell()))
        self._store.write(table.T.tobytes())
        known = np.isfinite(table)
        if len(used := np.flatnonzero(known.any(axis=1))):
            self._rows_with_values = self.rows + int(used[-1]) + 1
        self.rows += len(table)
        self.filled += known.sum(axis=0)

    def _parse(self, lines: list[str], first_line: int) -> Floats:
        table = self._parse_plain(lines) if self._layout.key is None else None
        if table is None:
            table = np.array(self._parse_cells(lines, first_line), np.float64)
        return table.reshape(-1, len(self._layout.columns))

    def _parse_plain(self, lines: list[str]) -> Floats | None:
        """Ten times as fast, for a block of nothing but numbers."""
        dialect, columns = self._layout.dialect, self._layout.columns
        text = "\n".join(lines)
        if dialect.decimal == ",":
            if "." in text or dialect.separator == ",":
                return None
            text = text.replace(",", ".")
        if not text.strip(f" \t\n\xa0{dialect.separator}") or any(
            c.form == "clock" for c in columns
        ):
            return None
        separator = None if dialect.separator in (SPACES, "\n") else dialect.separator
        if separator and lines[0].endswith(separator):
            if any(line and not line.strip(separator) for line in lines):
                return None
            text = f"{text}\n".replace(f"{separator}\n", "\n")
        try:
            table = np.loadtxt(text.split("\n"), delimiter=separator, comments=None, ndmin=2)
        except ValueError:
            return None
        return table if table.shape[1] == len(columns) else None

    def _parse_cells(self, lines: list[str], first_line: int) -> list[list[float]]:
        table: list[list[float]] = []
        split = self._layout.dialect.split
        rows = (
            (number, split(line))
            for number, line in enumerate(lines, first_line)
            if line.strip(" ") and not is_comment(line)
        )
        for has_cells, group in groupby(rows, lambda row: any(row[1])):
            run = list(group)
            if has_cells:
                for number, cells in run:
                    if values := self._parse_row(cells, number, self.rows + len(table)):
                        table.append(values)
            elif len(run) >= _SHORTEST_HOLE and not self._has_times:
                table += [[math.nan] * len(self._layout.columns)] * len(run)
        return table

    def _parse_row(self, cells: list[str], line: int, row: int) -> list[float] | None:
        """The row's values, or None for a repeated header, a footer or the like."""
        columns, number = self._layout.columns, self._layout.dialect.number
        if cells[0].endswith("="):
            self._begin_block(cells, line, row)
            return None
        if "#" in cells[-1] and (found := re.match(r"(.*?)#[*\d]+ (.*)", cells[-1])):
            cells[-1] = found[1].strip()
            self.notes += [(row, text) for text in re.split(r"#[*\d]+ ", found[2])]
        values, unreadable = [math.nan] * len(columns), []
        for index, (column, cell) in enumerate(zip(columns, cells, strict=False)):
            if column.form != "text" and cell and index != self._layout.key:
                value = clock_time(cell) if column.form == "clock" else number(cell)
                if value is not None:
                    values[index] = value
                elif number(cell) is None and index not in self._note_columns:
                    unreadable.append(index)
        if unreadable and self._is_wording(cells, unreadable):
            if not all(map(math.isnan, values)):
                self.untimed_lines.append(line)
            return None
        self._check_width(cells, line)
        if self._layout.key is not None:
            self._sort_row(cells, values, self._layout.key, row)
            unreadable = []
        for index in unreadable:
            self.unreadable[index] += 1
            self.first_unreadable.setdefault(index, (line, printable(cells[index][:40])))
        for index, before in self._note_columns.items():
            self._note_columns[index] = note = "".join(cells[index : index + 1])
            if note != before and number(note) is None:
                self.notes.append((row, note))
        return values

    def _sort_row(self, cells: list[str], values: list[float], key: int, row: int) -> None:
        """A row of a long table is a value of one of its signals, or else a note."""
        name, *texts = ("".join(cells[index : index + 1]) for index in (key, *self._values))
        if all(math.isnan(values[index]) for index in self._values):
            if not guess_from_name(name):
                self.notes.append((row, texts[0] or name))
        elif name:
            if name not in self._codes:
                check_channel_count(self._name, len(self._codes) + 1)
                labels = (words(column.label) for column in self._layout.columns)
                units = (
                    x for label, x in zip(labels, cells, strict=False) if label in UNIT_HEADINGS
                )
                self._codes[name], self.keys[name] = len(self._codes), next(units, "")
            values[key] = self._codes[name]

    def _is_wording(self, cells: list[str], unreadable: list[int]) -> bool:
        """Other rows with text become holes, which keep the samples after them in their places."""
        columns = self._layout.columns
        return any(
            columns[i].is_time
            or cells[i].strip("[]()") == columns[i].unit
            or (columns[i].label and cells[i].startswith(columns[i].label))
            for i in unreadable
        )

    def _check_width(self, cells: list[str], line: int) -> None:
        width = len(self._layout.columns)
        if any(re.fullmatch(r"[-+\d.,eE]*\d", cell) for cell in cells[width:]):
            raise InputError(
                f"Line {line} of {self._name} has {len(cells)} cells, and the table {width} "
                "columns. Give each column a heading. If commas both separate cells and mark "
                "decimals, save the table with semicolons or tabs."
            )

    def _begin_block(self, cells: list[str], line: int, row: int) -> None:
        expected = self._layout.block_header.get(cells[0], cells[1:])
        if [c for c in cells[1:] if c] != [c for c in expected if c]:
            what = "another rate" if cells[0] == "Interval=" else "other channels"
            raise InputError(
                f"The block at line {line} of {self._name} has {what} than the first. "
                "Export the blocks as separate files."
            )
        if cells[0] == "ExcelDateTime=" and (
            days := self._layout.dialect.number("".join(cells[1:2]))
        ):
            self.block_clocks[row] = days * DAY
        if row and row not in self.block_starts[-1:]:
            self.block_starts.append(row)
