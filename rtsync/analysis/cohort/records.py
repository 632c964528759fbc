"""What is kept of each subject, and the cohort's tables. None of it grows with the signals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from rtsync.analysis.cohort.design import Observation
from rtsync.analysis.cohort.groups import some
from rtsync.analysis.cohort.members import Member
from rtsync.analysis.cohort.spreading import Failure
from rtsync.analysis.folders import COHORT_FILES
from rtsync.analysis.results import Summary
from rtsync.analysis.tables import (
    FIRST_MEASURES,
    MORE_MEASURES,
    SPAN_COLUMNS,
    measures,
    span_rows,
)
from rtsync.analysis.wording import length, percent, signal_faults
from rtsync.coupling.words import LOCKED
from rtsync.errors import InputError
from rtsync.methods import METHODS
from rtsync.text import printable

ROLES = ("person", "group", "condition")
COLUMNS = ("subject", "source", *FIRST_MEASURES, "error", *MORE_MEASURES, *ROLES, "left_out")
BY_SPAN_COLUMNS = ("subject", *SPAN_COLUMNS, *ROLES)
TEST_COLUMNS = (
    *("measure", "unit", "compares", "within", "first", "second", "n_first", "n_second"),
    *("mean_first", "mean_second", "effect_is", "effect", "ci_low", "ci_high"),
    *("test", "t", "df", "p", "p_corrected"),
)
PAGE_START = "<!DOCTYPE html><!-- rtsync cohort report -->"
LEAST_USABLE = 60.0  # seconds, in an adult's time
Row = dict[str, Any]


@dataclass(frozen=True, kw_only=True)
class Record:
    member: Member
    folder: str
    subject: str = ""  # as the recording calls it
    failure: Failure | None = None
    left_out: str = ""  # why it is in no comparison
    whole: Row = field(default_factory=dict)
    spans: Sequence[Row] = ()
    least_usable: float = LEAST_USABLE
    warnings: Sequence[str] = ()
    pacer_led: frozenset[str] = frozenset()  # spans in which a pacer followed the heart

    @classmethod
    def of(cls, member: Member, folder: str, outcome: Summary | Failure) -> "Record":
        if isinstance(outcome, Failure):
            return cls(member=member, folder=folder, failure=outcome, left_out=outcome.message)
        least = LEAST_USABLE / outcome["settings"]["time_scale"]
        return cls(
            member=member,
            folder=folder,
            subject=outcome["subject"],
            left_out=_too_little(outcome, least) if outcome["usable"] < least else "",
            whole=measures(outcome, outcome),
            spans=span_rows(outcome),
            least_usable=least,
            warnings=outcome["warnings"],
            pacer_led=frozenset(n for n, part in outcome["spans"].items() if part["follows_heart"]),
        )

    @property
    def names(self) -> Row:
        """The cells that say whose a row is."""
        member = self.member
        person = member.person or self.folder
        return {
            "subject": self.folder,
            "person": person,
            "group": member.group,
            "condition": member.condition,
        }

    @property
    def row(self) -> Row:
        error = self.failure and self.failure.message
        about = {"source": " + ".join(self.member.sources), "error": error}
        return self.names | self.whole | about | {"left_out": self.left_out}

    @property
    def remarks(self) -> list[str]:
        short = [row["label"] for row in self.spans if row["usable"] < self.least_usable]
        return [
            *self.warnings,
            *["Pulse beats."] * (self.whole["beats_from"] == "pulse"),
            *[f"Too little usable signal in {some(short, 3)}."] * bool(short),
        ]

    def observations(self) -> Iterator[Observation]:
        member = self.member
        # A folder may be called what a table calls somebody else.
        person = f"person {member.person.casefold()}" if member.person else f"file {self.folder}"
        for row in () if self.left_out else (self.whole, *self.spans):
            span = row.get("label", "")
            if span in self.pacer_led or (self.pacer_led and not span):
                row = row | {f"{m.name}_excess": None for m in METHODS if m.partner == "resp"}
            if row["heart_to_breath_note"] == LOCKED:  # a lock alone takes it close to 1
                row = row | {"heart_to_breath_strength": None}
            if row["usable"] >= self.least_usable:
                yield Observation(person, row, member.group, member.condition, span)


def check_files(out: Path) -> None:
    """Refuse before the work if one of the cohort's files is somebody else's."""
    headers = (COLUMNS[:7], BY_SPAN_COLUMNS[:8], TEST_COLUMNS[:8], [PAGE_START])
    starts: Mapping[str, str] = dict(zip(COHORT_FILES, map(",".join, headers), strict=True))
    for name, start in starts.items():
        path = out / name
        if path.is_file():
            with path.open("rb") as file:
                if file.read(len(start)) == start.encode():
                    continue
        if path.exists():
            raise InputError(
                f"{printable(str(path))} exists, and rtsync analyze did not write it. "
                "Move it, or choose another --out."
            )


def _too_little(summary: Summary, least: float) -> str:
    faults = "".join(
        f" The {signal} signal was unusable for {percent(share)} of the time (mostly: {state})."
        for signal, (share, state) in signal_faults(summary).items()
    )
    usable = length(summary["usable"])
    return f"It has {usable} of usable signal, and a comparison needs {length(least)}.{faults}"
