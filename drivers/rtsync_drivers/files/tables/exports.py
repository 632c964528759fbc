"""Headers of the text files that LabChart, AcqKnowledge, OpenSignals, Polar and scanners write.

Polar Sensor Logger's files are ordinary tables.
"""

import json
import re
from collections.abc import Sequence

from rtsync.errors import InputError
from rtsync.tables.dialect import SPACES, TIME_UNITS, Dialect, clock_time, detect_dialect
from rtsync_drivers.files.recording import DAY, check_channel_count, reading
from rtsync_drivers.files.tables.columns import Column, Layout
from rtsync_drivers.files.tables.layout import column_forms

_SAMPLE = 200  # lines
_HRM_INTERVALS = "238"  # in place of the seconds between heart rates


def export_layout(lines: Sequence[str], name: str) -> Layout | None:
    """The layout, if one of these programs wrote the file."""
    for form, mark, read in _EXPORTS:
        if any(re.match(mark, line.strip(), re.I) for line in lines[:20]):
            with reading(name, form):
                layout = read(lines, name)
            check_channel_count(name, len(layout.columns))
            return layout
    return None


def _rate_of_interval(text: str, name: str) -> float:
    found = re.match(r"([\d.,]+(?:e[+-]?\d+)?)\s*([^\W\d]*)", text.strip(), re.I)
    unit = TIME_UNITS.get(found[2].casefold() or "s") if found else None
    if not (found and unit and (interval := float(found[1].replace(",", ".")))):
        raise InputError(f"The header of {name} gives no usable sampling interval.")
    return round(1 / (interval * unit), 9)


def _opensignals(lines: Sequence[str], name: str) -> Layout:
    header = next((line for line in lines if re.match(r"#\s*\{", line)), None)
    if header is None:
        raise InputError(f"{name} lacks the line of JSON in which OpenSignals names its channels.")
    devices = sorted(json.loads(header[1:]).values(), key=lambda device: device.get("position", 0))
    columns = []
    for device in devices:
        sensors = dict(zip(device.get("label", ()), device.get("sensor", ()), strict=False))
        columns += [Column(str(c), kind=str(sensors.get(c, ""))) for c in device["column"]]
    first = devices[0]
    bits = first.get("resolution", ())
    has_counter = columns[0].label == "nSeq" and len(bits) == len(first["column"])
    return Layout(
        dialect=detect_dialect(lines),
        columns=columns,
        first_row=lines.index(header) + 1,
        rate=float(first["sampling rate"]),
        counter_period=1 << min(int(bits[0]), 32) if has_counter else None,
    )


def _labchart(lines: Sequence[str], name: str) -> Layout:
    first_row = next((i for i, x in enumerate(lines) if re.match(r"\s*(-?\d|NaN)", x)), len(lines))
    data = [line.partition("#")[0] for line in lines[first_row:][:_SAMPLE] if "=" not in line]
    dialect = detect_dialect(data)
    fields = {}
    for line in lines[:first_row]:
        key, _, rest = line.partition("=")
        cells = Dialect("\t" if "\t" in line else dialect.separator).split(rest.lstrip('"'))
        fields[key.strip('" ')] = cells[1:] if cells and not cells[0] else cells
    forms = column_forms([dialect.split(line) for line in data], dialect)
    titles = fields.get("ChannelTitle") or [""] * (len(forms) - 1)
    while len(titles) > 1 and titles[0] and not titles[-1]:
        titles.pop()
    units = fields.get("UnitName", [])
    # The untitled columns in front hold the time, and perhaps the date.
    columns = [Column(form=form, is_time=form != "text") for form in forms[: -len(titles)]]
    if columns and columns[0].form == "number":
        columns[0].unit = "s"
    columns += [Column(title, "".join(units[i : i + 1])) for i, title in enumerate(titles)]
    interval = fields.get("Interval")
    alike = ("ChannelTitle",) if columns[0].is_time else ("ChannelTitle", "Interval")
    return Layout(
        dialect=dialect,
        columns=columns,
        first_row=first_row,
        rate=_rate_of_interval(interval[0], name) if interval else None,
        block_clock=DAY * (dialect.number("".join(fields.get("ExcelDateTime", [])[:1])) or 0),
        block_header={f"{key}=": fields[key] for key in alike if key in fields},
    )


def _acqknowledge(lines: Sequence[str], name: str) -> Layout:
    top = next(i for i, line in enumerate(lines) if re.match(r"\s*[\d.,e+-]+ *\w+/s", line, re.I))
    heading = next((i for i in range(top, len(lines)) if re.search(r"\bCH\d+", lines[i])), None)
    declared = re.match(r"\s*(\d+) +channel", "".join(lines[top + 1 : top + 2]), re.I)
    if heading is None or declared is None:
        raise InputError(f"{name} lacks AcqKnowledge's lines `N channels` and `CH1 CH2 ...`.")
    count = int(declared[1])
    check_channel_count(name, count)
    heading = max(heading, min(top + 2 + 2 * count, len(lines) - 1))
    described = [line.strip(" \t,;") for line in lines[top + 2 : top + 2 + 2 * count]]
    dialect = detect_dialect(lines[heading:])
    cells = dialect.split(lines[heading])
    if len(numbered := [c for c in cells if re.fullmatch(r"CH\d+", c)]) != count:
        raise InputError(f"The header of {name} claims {count} channels but has {len(numbered)}.")
    channels = [Column(*pair) for pair in zip(described[::2], described[1::2], strict=True)]
    first_row = heading + 1
    counts = [cell for cell in dialect.split("".join(lines[first_row:][:1])) if cell]
    if len(counts) >= count and all(cell.isdigit() and int(cell) > 1 for cell in counts[-count:]):
        first_row += 1
        for channel, samples in zip(channels, counts[-count:], strict=True):
            channel.count = int(samples)
    # The time column is rounded, and the header's interval is not.
    times = [Column(form="text") for _ in cells[: cells.index(numbered[0])]]
    return Layout(
        dialect=dialect,
        columns=[*times, *channels],
        first_row=first_row,
        rate=_rate_of_interval(lines[top], name),
    )


def _cmrr(lines: Sequence[str], name: str) -> Layout:
    """A long table, whose last column is empty except at a trigger."""
    top = next((i for i, line in enumerate(lines) if "ACQ_TIME_TICS" in line), None)
    if top is None or "VALUE" not in lines[top]:
        raise InputError(
            f"{name} is a scanner's log of volumes, and holds no signal. Name the logs that end in "
            "_ECG, _PULS or _RESP."
        )
    labels = lines[top].split()
    columns = [
        Column(x, form="number" if x in ("ACQ_TIME_TICS", "VALUE") else "text") for x in labels
    ]
    columns[labels.index("ACQ_TIME_TICS")].is_time = True
    key = labels.index("CHANNEL")
    return Layout(dialect=Dialect(SPACES), columns=columns, first_row=top + 1, key=key)


def _polar_hrm(lines: Sequence[str], name: str) -> Layout:
    stripped = [line.strip() for line in lines]
    fields = dict(line.split("=", 1) for line in reversed(stripped) if "=" in line)
    if fields.get("Interval", "").strip() != _HRM_INTERVALS:
        raise InputError(
            f"{name} is a Polar file of heart rates, which do not give the beats. "
            "Record with the watch set to R-R."
        )
    return Layout(
        dialect=Dialect("\t"),
        columns=[Column("RR", "ms")],
        first_row=stripped.index("[HRData]") + 1,
        time_of_day=clock_time(fields.get("StartTime", "").strip()),
        end_mark="[",
    )


_EXPORTS = (
    ("an OpenSignals export", r"#\s*OpenSignals", _opensignals),
    ("a Polar .hrm file", r"\[Params\]", _polar_hrm),
    ("a LabChart export", r'"?(?-i:Interval|ChannelTitle)=', _labchart),
    ("an AcqKnowledge export", r"[\d.,e+-]+ *\w+/sample", _acqknowledge),
    ("a Siemens CMRR log", r"LogDataType *=|ACQ_TIME_TICS +CHANNEL", _cmrr),
)
