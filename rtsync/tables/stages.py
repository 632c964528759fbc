"""Sleep stages among labels, and how long a label without an end holds."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from statistics import median

from rtsync.errors import InputError
from rtsync.sources.channel_names import words
from rtsync.sources.contract import FeedInfo, Marker
from rtsync.tables.dialect import is_comment
from rtsync.text import printable

EPOCH = 30.0
_OTHER_EPOCHS = (1, 2, 4, 5, 10, 15, 20)
# Patterns for `words(label)`.
_STAGES = {
    "W": r"w|wk|wake|awake|wach|(stage|s|n) 0",
    "N1": r"(n|s|nrem|non rem|stage|stadium) 1",
    "N2": r"(n|s|nrem|non rem|stage|stadium) 2",
    "N3": r"(n|s|nrem|non rem|stage|stadium) 3( 4)?|sws",
    "N4": r"(n|s|nrem|non rem|stage|stadium) 4",
    "R": r"r|rem|stage 5",
    "NREM": r"nrem|non rem|nr|light|deep",
    "movement": r"mt|movement time|stage [m6]",
    "unscored": r"unscored|not scored|no stage|unknown|stage|stage 9",
}
_SURELY_SLEEP = re.compile(r"\b(n [1-4]|n?rem|sws|sleep stage|stage w|stadium)\b")
# These happen within a stage or a condition, and do not end it.
_EVENT = re.compile(
    r"\b(\w*(apno?ea|apnoe|hypopno?ea|hypopnoe)\w*|arousal|desat\w*|snor\w*|art[ie]fa[ck]t\w*|plms?"
    r"|(leg|limb) movement|cough\w*|swallow\w*|sigh|sneeze|spindle|k complex|lights? o(n|ff|ut))\b"
    r"|^bad\b"
)
_EPOCH_LENGTH = re.compile(
    r"epoch\D{0,12}(?:length|duration|size)?\W*(\d+(?:\.\d+)?) ?s?\w*\W*$", re.I
)


def stage_name(label: str) -> str | None:
    """`N2` for `Sleep stage 2`, `Stage 2 sleep`, `S2` or `NREM2`."""
    name = " ".join(word for word in words(label).split() if word != "sleep")
    for spelling in (name, name.removeprefix("stage ")):
        for stage, pattern in _STAGES.items():
            if re.fullmatch(pattern, spelling):
                return stage
    return "unscored" if label.strip() == "?" else None


def is_event(label: str) -> bool:
    return bool(_EVENT.search(words(label)))


def stages_among(labels: Sequence[str]) -> set[str]:
    """Those that are stages. `R` or `S2` alone may as well be a response or a stimulus."""
    stages = {label for label in set(labels) if stage_name(label)}
    digits = {label for label in labels if re.fullmatch("[0-5]", label)}
    names = set(map(stage_name, stages))
    if any(_SURELY_SLEEP.search(words(x)) for x in stages) or ("W" in names and len(names) > 1):
        return stages | (set() if names & {"N1", "N2", "N3"} else digits)
    return stages | digits if "W" in names and digits else set()


def with_ends(markers: Sequence[Marker]) -> list[Marker]:
    """In order of time. One without a duration lasts until the next of its kind, if there is one.

    Events get 0, and so does whatever is marked within a sleep stage.
    """
    markers = sorted(markers, key=lambda marker: marker.t)
    labels = [marker.label for marker in markers]
    stages = stages_among(labels)
    states = {x for x in set(labels) if not is_event(x)} or set(labels)
    asleep = next((index for index, x in enumerate(labels) if x in stages), len(labels))
    places = [i for i, label in enumerate(labels) if label in (states if i < asleep else stages)]
    steps = [markers[b].t - markers[a].t for a, b in pairwise(places)]
    repeats = sum(labels[a] == labels[b] for a, b in pairwise(places))
    # Where every epoch has a marker, a stretch without any was not scored.
    epoch = median(steps) if stages and 2 * repeats > len(steps) > 2 else None
    lengths = dict(zip(places, [*steps, epoch], strict=False))
    ended = []
    for index, marker in enumerate(markers):
        length = lengths.get(index, 0.0)
        if epoch and length and length > 1.5 * epoch:
            length = epoch
        is_open = marker.duration is None or (not marker.duration and marker.label in stages)
        ended.append(replace(marker, duration=length) if is_open else marker)
    return ended


def is_stage_list(lines: Sequence[str]) -> bool:
    return bool(_listed_stages(lines))


def read_stage_list(lines: Sequence[str], name: str, recording: FeedInfo) -> list[Marker]:
    """A stage a line, each for an epoch. Digits stay digits, since labs differ on what 4 means."""
    stages = _listed_stages(lines)
    stated = next(filter(None, map(_EPOCH_LENGTH.search, lines[:20])), None)
    epoch = (float(stated[1]) if stated else 0) or EPOCH
    duration = recording.duration or 0
    for other in () if stated else _OTHER_EPOCHS:
        if (
            abs(len(stages) * other - duration) <= other
            and len(stages) * epoch > duration + 3 * epoch
        ):
            raise InputError(
                f"The {len(stages)} stages of {name} fit the recording as epochs of {other} s, "
                f"not {EPOCH:g}. Say which in a first line: epoch length {other}"
            )
    return [
        Marker(index * epoch, stage_name(label) or label, epoch)
        for index, label in enumerate(stages)
    ]


def _listed_stages(lines: Sequence[str]) -> list[str]:
    """Under any titles, and perhaps beside the epochs' numbers. Empty if this is no such list."""
    cells = [x.strip(' \t,;"').replace('"', "") for x in lines if not is_comment(x)]
    rows = [re.fullmatch(r"(?:(\d+)[\s,;|]+)?(.*)", cell) for cell in cells if cell]
    found = [(row[1], printable(row[2])) for row in rows if row]
    known = {label: _may_be_stage(label) for label in {label for _, label in found[:100_000]}}
    first = next((i for i, (_, label) in enumerate(found[:20]) if known[label]), len(found))
    numbers, labels = ([row[side] for row in found[first:]] for side in (0, 1))
    if any(numbers) and numbers != [str(int(numbers[0] or 0) + i) for i in range(len(numbers))]:
        return []
    if any(numbers) and numbers[0] not in ("0", "1"):
        return []
    is_list = sum(known.get(label, False) for label in labels) > 0.9 * len(labels)
    return labels if is_list and len(set(labels)) < 16 else []


def _may_be_stage(label: str) -> bool:
    is_heading = words(label) in ("stage", "sleep stage") and "?" not in label
    return not is_heading and bool(stage_name(label) or re.fullmatch(r"-?\d(\.0+)?|[A-Z]", label))
