"""The unit of time that a heading names."""

import re
from typing import NamedTuple

from rtsync.sources.channel_names import guess_from_name, words
from rtsync.tables.dialect import TIME_UNITS

SCANNER_TIC = 2.5e-3  # of Siemens scanners, which spell it so; a `tick` can be anything
_UNITS = TIME_UNITS | {
    **dict.fromkeys(("sekunde", "secondes", "segundos", "secondi", "seconden", "сек", "秒"), 1.0),
    **dict.fromkeys(("millisecond", "msecs", "millisekunden", "msek", "毫秒", "ミリ秒"), 1e-3),
    **dict.fromkeys(("microsecond", "usecs", "μsec", "мкс"), 1e-6),
    **dict.fromkeys(("nanosecond", "nsec"), 1e-9),
    **dict.fromkeys(("minuten", "minutos", "minuti", "minuter", "мин", "分", "分钟"), 60.0),
    **dict.fromkeys(("hour", "stunden", "heures", "horas"), 3600.0),
    **dict.fromkeys(("centiseconds", "csec", "cs"), 1e-2),
    **dict.fromkeys(("tic", "tics"), SCANNER_TIC),
    "days": 86_400.0,
}
# Outside brackets these mean other things: heart rate, time of day.
_BRACKETED_UNITS = _UNITS | {"hr": 3600.0, "d": 86_400.0, "day": 86_400.0}
_SAMPLES = re.compile(r"\b(samples?|samp|idx|index|indices|points?|pts|frames?|rows?)\b")
# Any plural after `time` is likely to be a unit.
_UNKNOWN = re.compile(
    r"\b(ticks?|cycles|counts?|epochs|scans|volumes)\b"
    r"|^(?:time|timestamp|t)(?: in)? (?!stamps|axis|values|series|abs|gps|sys|ts)([a-z]+s)$"
)
# These say which clock it is, and leave the unit open.
_NO_UNIT = re.compile(
    r"|\d+|.*\b(utc|gmt|unix|posix|epoch|lsl|local|rel\w*|abs\w*|elapsed|device|sensor|system|pc"
    r"|phone|host|raw|corrected|original|float|double|int|excel|matlab|datenum|hh?|mm)\b.*"
)
_MULTIPLE = re.compile(r"[x×*]? ?(\d+(?:[.,]\d+)?(?:e-?\d+)?)(?: ?/ ?(\d+))? ?([^\W\d]+)")


class Unit(NamedTuple):
    name: str
    seconds: float | None = None  # None for samples, and for a unit that we do not know
    is_samples: bool = False


def named_unit(label: str, unit: str = "") -> Unit | None:
    """From `unit`, brackets in the label, or its words: `time_ms`, `RR (1/1024 s)`, `t/min`."""
    for text in (unit, *reversed(re.findall(r"[\[(]([^\[\]()]*)[\])]", label))):
        if found := _multiple(text.strip()) or _in_words(text, _BRACKETED_UNITS):
            return found
        if not (_NO_UNIT.fullmatch(words(text)) or guess_from_name(text)):
            return Unit(text.strip())
    label = re.sub(r"[\[(].*?[\])]", " ", label)
    glued = re.search(r"(?<=[_ ])\d+[mμµun]s$", label.strip())
    return (glued and _multiple(glued[0])) or _in_words(label, _UNITS)


def _multiple(text: str) -> Unit | None:
    found = _MULTIPLE.fullmatch(text.casefold())
    if not found or words(found[3]) not in _BRACKETED_UNITS:
        return None
    factor = float(found[1].replace(",", ".")) / (float(found[2] or 1) or 1)
    return Unit(text, factor * _BRACKETED_UNITS[words(found[3])] if 0 < factor < 1e9 else None)


def _in_words(text: str, units: dict[str, float]) -> Unit | None:
    spelled = words(text)
    # `words` parts `mSec` and `mS` at the capital.
    for name in (*reversed(words(text.lower()).split()), *reversed(spelled.split())):
        if name in units:
            return Unit(name, units[name])
    if found := _SAMPLES.search(re.sub(r"\b(sample|frame) (?=time|stamp)", "", spelled)):
        return Unit(found[0], is_samples=True)
    found = _UNKNOWN.search(spelled)
    return Unit(found[found.lastindex or 0]) if found else None
