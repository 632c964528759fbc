"""A whole cohort, from its jobs to its tables and report."""

import time
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from rtsync.analysis import folders
from rtsync.analysis.cohort.design import Design
from rtsync.analysis.cohort.groups import some
from rtsync.analysis.cohort.members import Member
from rtsync.analysis.cohort.records import (
    BY_SPAN_COLUMNS,
    COLUMNS,
    TEST_COLUMNS,
    Record,
    check_files,
)
from rtsync.analysis.cohort.running import Done, run_cohort
from rtsync.analysis.cohort.spreading import Failure
from rtsync.analysis.cohort.statistics import Comparison, compare
from rtsync.analysis.cohort.words import headline
from rtsync.analysis.job import Job, Notify
from rtsync.analysis.results import Summary
from rtsync.analysis.tables import Cell, as_csv, rows_as_csv
from rtsync.analysis.wording import brief, length

_WORTH_TELLING = 60  # seconds left
_SETTLED = 8  # subjects, after which their pace is worth going by


class Study:
    def __init__(self, members: Sequence[Member], jobs: Sequence[Job], out: Path) -> None:
        folders.check_out(out)
        check_files(out)
        self._members, self._jobs, self._out = members, jobs, out
        self._records: dict[int, Record] = {}
        self._told: set[str] = set()
        # One summary for each way in which subjects were analysed, for the methods paragraph.
        self._examples: dict[tuple[Any, ...], tuple[int, Summary]] = {}

    @property
    def records(self) -> list[Record]:
        return [self._records[place] for place in sorted(self._records)]

    def run(self, say: Notify, **how: Any) -> None:
        """`how` is passed to `run_cohort`."""
        count, kept, began = len(self._jobs), [], time.monotonic()
        say(f"Analysing {count} subject{'s' * (count > 1)}.")
        try:
            with closing(run_cohort(self._jobs, say, **how)) as finished:
                for done in finished:
                    self._keep(done)
                    if done.earlier:
                        kept.append(self._records[done.place].folder)
                    else:
                        made = len(self._records) - len(kept)
                        began = time.monotonic() if made == 1 else began  # after any compiling
                        pace = (time.monotonic() - began) / (made - 1) if made >= _SETTLED else 0
                        self._tell(done, pace * (count - len(self._records)), say)
        except KeyboardInterrupt:
            say(f"Stopped at {len(self._records)} of {count}. The same command goes on from here.")
            raise
        if kept:
            say(f"Kept the results of {len(kept)} unchanged: {some(kept)}. --redo runs them again.")

    def write(
        self, notices: Sequence[str], skipped: Mapping[str, Sequence[str]]
    ) -> tuple[str, list[Path]]:
        """Return the finding in a sentence, and the files."""
        records = self.records
        design = Design([one for record in records for one in record.observations()])
        comparisons = compare(design)
        spans = (record.names | row for record in records for row in record.spans)
        texts = [
            rows_as_csv(COLUMNS, (record.row for record in records)),
            rows_as_csv(BY_SPAN_COLUMNS, spans),
            as_csv(TEST_COLUMNS, map(_test_row, comparisons)),
        ]
        paths = [self._out / name for name in folders.COHORT_FILES]
        for path, text in zip(paths, texts, strict=False):
            folders.write_text(path, text)
        if self._jobs[0].report:
            from rtsync.analysis.cohort.page import render

            examples = [summary for _, summary in sorted(self._examples.values())]
            page = render(records, design, comparisons, examples, notices, skipped)
            folders.write_text(paths[-1], page)
        else:
            paths.pop().unlink(missing_ok=True)  # it would contradict the new numbers
        return headline(design, comparisons), paths

    def _keep(self, done: Done) -> None:
        place, outcome, _ = done
        folder = self._jobs[place].folder
        assert folder is not None
        record = self._records[place] = Record.of(self._members[place], folder.name, outcome)
        if not (isinstance(outcome, Failure) or record.left_out):
            way = (outcome["preset"], outcome["beats_from"], *outcome["methods"])
            self._examples[way] = min(self._examples.get(way, (place + 1, {})), (place, outcome))

    def _tell(self, done: Done, seconds_left: float, say: Notify) -> None:
        job, outcome = self._jobs[done.place], done.outcome
        left = f", about {length(seconds_left)} left" if seconds_left > _WORTH_TELLING else ""
        lead = f"[{len(self._records)}/{len(self._jobs)}] {' + '.join(job.sources)}"
        if isinstance(outcome, Failure):
            say(f"{lead} failed: {outcome.message}")
            return
        say(f"{lead} -> {job.folder}: {brief(outcome)}{left}")
        for notice in outcome["notices"]:
            if notice in outcome["warnings"]:
                say(f"{lead}: WARNING: {notice}")
            elif notice not in self._told:
                self._told.add(notice)
                say(f"{lead}: {notice}")


def _test_row(one: Comparison) -> list[Cell]:
    measure, contrast = one.measure, one.contrast
    return [
        *(measure.column, measure.unit, contrast.factor, contrast.within, *contrast.names),
        *(*one.people, *one.means, "ratio" if measure.by_ratio else "difference"),
        *(one.effect, one.low, one.high, one.test, one.t, one.df, one.p, one.corrected),
    ]
