"""The table of `--groups`: whose each recording is, and in which group and condition."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path, PurePosixPath

from rtsync.analysis.cohort.members import Member, is_collection
from rtsync.analysis.folders import stem
from rtsync.errors import InputError
from rtsync.sources.channel_names import words
from rtsync.tables.dialect import Dialect, is_comment
from rtsync.tables.text import read_blocks
from rtsync.text import printable

_PEOPLE = ("person", "subject", "subject id", "participant", "participant id", "name", "id")
_RECORDINGS = ("file", "filename", "file name", "source", "recording", "record", "stem")
_MISSING = ("", "n/a", "na", "nan")
_MOST_ROWS = 1_000_000


def bids_groups(sources: Sequence[str]) -> Path | None:
    """A BIDS data set's own table, if it has groups."""
    for path in (Path(source, "participants.tsv") for source in filter(is_collection, sources)):
        if path.is_file() and "group" in map(words, next(iter(_read(path)), [])):
            return path
    return None


def assign_groups(members: Sequence[Member], path: Path) -> tuple[list[Member], list[str]]:
    """The members with what the table says of them, and a sentence on any that do not match."""
    name = printable(path.name)
    table = _entries(path, name, {key for member in members for key in _keys(member)})
    matches = [next((key for key in _keys(member) if key in table), None) for member in members]
    if not any(matches):
        raise InputError(
            f"No row of {name} names one of the recordings. It has {some(list(table))}, and the "
            f"recordings are {some([member.name for member in members])}."
        )
    notices = []
    if strays := [member.name for member, key in zip(members, matches, strict=True) if not key]:
        notices.append(f"Not in {name}, and so in no group: {some(strays)}.")
    if unused := sorted(table.keys() - set(matches)):
        notices.append(f"In {name}, but not among the recordings: {some(unused)}.")
    return [
        replace(member, **table[key]) if key else member  # type: ignore[arg-type]
        for member, key in zip(members, matches, strict=True)
    ], notices


def some(names: Sequence[str], most: int = 5) -> str:
    rest = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(map(printable, names[:most])) + rest if names else "none"


def _entries(path: Path, name: str, known: set[str]) -> dict[str, dict[str, str]]:
    rows = _read(path)
    if rows and len(rows[0]) == 2 and _key(rows[0][0]) in known:
        rows.insert(0, ["subject", "group"])
    if len(rows) < 2:
        raise InputError(f"{name} needs a header row, subject,group, and a row for each subject.")
    rows = [row + [""] * (len(rows[0]) - len(row)) for row in rows]
    place, columns = _columns(rows, name)
    table: dict[str, dict[str, str]] = {}
    for row in rows[1:]:
        entry = {role: printable(row[i]) for role, i in columns.items() if _is_given(row[i])}
        if row[place] and table.setdefault(_key(row[place]), entry) != entry:
            raise InputError(
                f"{name} has two different rows for {printable(row[place])}. Give each recording "
                "one row. If a person has several, name them in a column called file."
            )
    return table


def _columns(rows: list[list[str]], name: str) -> tuple[int, dict[str, int]]:
    """The column that names the recording, and those of the person, group and condition."""
    heading = list(map(words, rows[0]))
    naming = [heading.index(w) for w in (*_RECORDINGS, *_PEOPLE[1:]) if w in heading] or [0]
    people = [heading.index(w) for w in _PEOPLE if w in heading and heading.index(w) != naming[0]]
    columns: dict[str, int] = {
        role: heading.index(role) for role in ("group", "condition") if role in heading
    }
    rest = [i for i in range(len(heading)) if i not in (*naming, *people, *columns.values())]
    if not columns and rest:
        if len(rest) > 1:
            number = Dialect(",").number
            rest = [i for i in rest if any(number(row[i]) is None for row in rows[1:])]
        if len(rest) == 1:
            columns["group"] = rest[0]
    if people:
        columns["person"] = people[0]
    if not columns:
        raise InputError(
            f"{name} has the columns {some(rows[0], 12)}. Call the one with the groups “group”, "
            "and the one with the recordings' names “subject”."
        )
    return naming[0], columns


def _read(path: Path) -> list[list[str]]:
    every = (line for block in read_blocks(path) for line in block)
    lines = [line for line in islice(every, _MOST_ROWS) if line.strip() and not is_comment(line)]
    dialect = Dialect(max(",;\t", key="".join(lines[:1]).count))
    return [row for row in map(dialect.split, lines) if any(row)]


def _is_given(cell: str) -> bool:
    return cell.casefold() not in _MISSING


def _key(name: str) -> str:
    # A spreadsheet drops the zeros of 007.
    name = name.replace("\\", "/").casefold()
    return name.lstrip("0") or "0" if name.isdigit() else name


def _keys(member: Member) -> Iterator[str]:
    """What a table may call a recording, the most exact first."""
    yield _key(member.name)
    for source in member.sources:
        parts = PurePosixPath(_key(source)).parts
        yield from (str(PurePosixPath(*parts[first:])) for first in range(len(parts)))
        yield _key(stem(source))
    if member.person:
        yield from (_key(member.person), _key(member.person.removeprefix("sub-")))
