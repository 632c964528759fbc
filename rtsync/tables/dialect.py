"""How a table separates its cells and writes its numbers and clock times."""

import csv
import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest

SPACES = " "  # as a separator: any run of blanks
TIME_UNITS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds", "sek", "sekunden", "с"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisec", "milliseconds", "мс"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microsec", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanos", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hrs", "hours"), 3600.0),
}
_NO_SEPARATOR = "\n"
_SAMPLE = 400  # lines
_SPREADSHEET_ERROR = r"#(?:N/A|NV\b|DIV/0!|[A-Z]+[!?])"
_MISSING = re.compile(
    rf"|[-–—.?*]+|[+-]?nan|n/?a|n\.a\.|null|none|missing|{_SPREADSHEET_ERROR}", re.I
)
_GROUPED = {mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+") for mark in ".,"}
_BLANK_GROUPS = re.compile(r"(?<=\d)[ '’](?=\d{3}(?!\d))")
_ACCOUNTING_MINUS = re.compile(r"\(([\d.,]+)\)|([\d.,]+)-")
_WITH_UNIT = re.compile(rf"([-+\d.,e]*\d) ?({'|'.join(TIME_UNITS)})")
_SPACED_CELL = re.compile(r'"([^"]*)"|\'([^\']*)\'|(\S+(?: [\[(][^\])]*[\])])?)')
_CLOCK = re.compile(
    r"\[?(?:[\w ,./-]*\d[\w ,./-]*?[ T_])??"
    r"(?:(?P<h>\d{1,3}):)?(?P<m>\d{1,4}):(?P<s>\d\d)(?:[.,:](?P<part>\d+))?"
    r" ?(?P<half>[AP]M)? ?(?:Z|UTC|(?P<sign>[+-])(?P<zh>\d\d):?(?P<zm>\d\d)?)?(?: [\d/.-]+)?\]?",
    re.I,
)


@dataclass(frozen=True)
class Dialect:
    separator: str
    decimal: str = "."

    def split(self, line: str) -> list[str]:
        """A line's cells, without quotes or padding."""
        if self.separator == SPACES:
            return ["".join(groups) for groups in _SPACED_CELL.findall(line)]
        if '"' in line and self.separator != _NO_SEPARATOR:
            cells = next(csv.reader([line], delimiter=self.separator, skipinitialspace=True))
        else:
            cells = line.split(self.separator)
        return [cell.strip().strip("'\"").strip() for cell in cells]

    def number(self, cell: str) -> float | None:
        """The cell's value: NaN if it is empty or says so, None if it is text.

        A time that names its unit, such as MATLAB's `0.5 sec`, is given in seconds.
        """
        if self.decimal == "." and "_" not in cell:
            try:
                return float(cell)
            except ValueError:
                pass
        if _MISSING.fullmatch(cell):
            return math.nan
        cell = _BLANK_GROUPS.sub("", unicodedata.normalize("NFKC", cell)).replace("−", "-")
        if (timed := _WITH_UNIT.fullmatch(cell)) and (value := self.number(timed[1])) is not None:
            return value * TIME_UNITS[timed[2]]
        if negative := _ACCOUNTING_MINUS.fullmatch(cell):
            cell = f"-{negative[1] or negative[2]}"
        other = "," if self.decimal == "." else "."
        if "," in cell and "." in cell:
            cell = cell.replace(min(",.", key=cell.rfind), "")
        elif _GROUPED[other].fullmatch(cell):
            cell = cell.replace(other, "")
        try:
            return None if "_" in cell else float(cell.replace(",", "."))
        except ValueError:
            return None


def clock_time(cell: str, *, zoned: bool = True) -> float | None:
    """Seconds in `10:15:02.5` or `15:02.5`. A date beside it is ignored."""
    if ":" not in cell or len(cell) > 60 or not (found := _CLOCK.fullmatch(cell)):
        return None
    hours, minutes, seconds = int(found["h"] or 0), int(found["m"]), int(found["s"])
    if found["h"] is None and not found["part"] and (found.start("m") > 1 or found["half"]):
        hours, minutes, seconds = minutes, seconds, 0  # beside a date, 10:15 has no seconds
    if found["half"]:
        hours = hours % 12 + 12 * (found["half"].upper() == "PM")
    if found["sign"] and zoned:
        minutes -= int(f"{found['sign']}1") * (60 * int(found["zh"]) + int(found["zm"] or 0))
    return 3600 * hours + 60 * minutes + seconds + float(f"0.{found['part'] or 0}")


def names_its_unit(cell: str) -> bool:
    """Whether `Dialect.number` gives seconds for this cell, whatever its heading says."""
    return bool(_WITH_UNIT.fullmatch(unicodedata.normalize("NFKC", cell)))


def is_comment(line: str) -> bool:
    line = line.lstrip(' "')
    return line.startswith(("#", "%", "//")) and not re.match(_SPREADSHEET_ERROR, line)


def detect_dialect(lines: Sequence[str]) -> Dialect:
    """Judge by the later of these lines, since titles come first."""
    content = [line for line in lines if line.strip() and not is_comment(line)]
    later = content[len(content) // 2 :]
    sample = later[:: len(later) // _SAMPLE + 1]
    separator = _detect_separator(sample)
    if separator == "," and _is_one_column(content, sample):
        separator = _NO_SEPARATOR
    rows = [Dialect(separator).split(line) for line in (*content[:_SAMPLE], *sample)]
    return Dialect(separator, _detect_decimal(rows, "," if separator == ";" else "."))


def _detect_separator(sample: Sequence[str]) -> str:
    def splits(separator: str) -> bool:
        count = sum(len(Dialect(separator).split(line)) > 1 for line in sample)
        return 2 * count > len(sample)

    def share_of_values(separator: str) -> float:
        dialect = Dialect(separator)
        cells = [cell for line in sample for cell in dialect.split(line)]
        values = sum(dialect.number(c) is not None or clock_time(c) is not None for c in cells)
        return values / max(len(cells), 1)

    for separator in "\t;|":
        if splits(separator):
            return separator
    candidates = [separator for separator in (",", SPACES) if splits(separator)]
    return max(
        candidates if "," in candidates else [_NO_SEPARATOR, *candidates], key=share_of_values
    )


def _is_one_column(content: Sequence[str], sample: Sequence[str]) -> bool:
    """Whether lines such as `0,812` are one number with a decimal comma, and not two."""
    pairs = [re.fullmatch(r"\s*(-?[\d.]+)(?:,(\d+(?:e[+-]?\d+)?))?\s*", x, re.I) for x in sample]
    if not all(pairs):
        return False
    if any(pair and re.match(r"0\d", pair[2] or "") for pair in pairs):
        return True
    titles = [line for line in content[:_SAMPLE] if re.match(r'\s*"?[^\W\d]', line)]
    if titles:
        return "," not in titles[-1]
    in_seconds = all(pair and pair[1] in ("0", "-0", "1") for pair in pairs)
    return in_seconds or all(pair and len(pair[1]) > 2 > len(pair[2] or "") for pair in pairs)


def _detect_decimal(rows: Sequence[Sequence[str]], usual: str) -> str:
    votes = {".": 0, ",": 0}
    for column in zip_longest(*rows, fillvalue=""):
        bare = (found[1] if (found := _WITH_UNIT.fullmatch(cell)) else cell for cell in column)
        numbers = [
            cell for cell in bare if re.fullmatch(r"[-+−]?[\d.,]*\d(e[+-]?\d+)?", cell, re.I)
        ]
        for mark, other in (".,", ",."):
            marked = [cell for cell in numbers if cell.rfind(mark) > cell.rfind(other)]
            if not all(map(_GROUPED[mark].fullmatch, marked)):
                votes[mark] += len(marked)
            elif marked and any(re.fullmatch(r"-?[1-9]\d\d", cell) for cell in numbers):
                votes[other] += len(marked)  # 1.024 beside 998 is a thousand and twenty-four
            else:
                votes[mark] += bool(marked)
    return max(votes, key=lambda mark: (votes[mark], mark == usual))
