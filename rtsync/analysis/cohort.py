"""Many subjects: spread over the cores, past any bad file, into one table."""

import multiprocessing
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TypeVar

from rtsync.analysis.folders import COHORT, write_text
from rtsync.analysis.subject import Analysis, Job, cores, read_intervals, run_job
from rtsync.analysis.tables import MEASURES, as_csv, measures
from rtsync.chance.significance import SHORTEST
from rtsync.errors import InputError

COLUMNS = ("subject", "source", *MEASURES, "error")
_MOST_WORKERS = 61  # Windows can wait for no more
Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool


Outcome = Analysis | Failure


def run_cohort(jobs: Sequence[Job], workers: int | None) -> Iterator[tuple[int, Outcome]]:
    """Yield each job's place and outcome as it finishes."""
    chance = jobs[0].settings.chance
    if chance.surrogate == "subjects" and chance.count:
        hearts = {
            place: found
            for place, found in sorted(spread(read_intervals, jobs, workers))
            if not isinstance(found, Failure) and found.sum() >= SHORTEST
        }
        jobs = [
            replace(job, others=[heart for owner, heart in hearts.items() if owner != place])
            for place, job in enumerate(jobs)
        ]
    return spread(run_job, [replace(job, threads=1) for job in jobs], workers)


def check_table(out: Path) -> None:
    path = out / COHORT
    if path.is_file():
        with path.open("rb") as file:
            if file.readline(10_000).strip() == ",".join(COLUMNS).encode():
                return
    if path.exists():
        raise InputError(
            f"{path} exists, and rtsync analyze did not write it. Move it, or choose another --out."
        )


def write_table(out: Path, jobs: Sequence[Job], outcomes: dict[int, Outcome]) -> Path:
    rows = []
    for place, job in enumerate(jobs):
        outcome = outcomes[place]
        summary = {} if isinstance(outcome, Failure) else outcome.summary
        error = outcome.message if isinstance(outcome, Failure) else None
        name = job.folder.name if job.folder else job.name
        rows.append([name, " + ".join(job.sources), *measures(summary), error])
    write_text(out / COHORT, as_csv(COLUMNS, rows))
    return out / COHORT


def spread(
    work: Callable[[Item], Value], jobs: Sequence[Item], workers: int | None
) -> Iterator[tuple[int, Value | Failure]]:
    attempt = partial(_attempt, work)
    workers = min(workers or cores(), len(jobs), _MOST_WORKERS)
    if workers == 1:
        yield from enumerate(map(attempt, jobs))
        return
    left = dict(enumerate(jobs))
    try:
        for place, outcome in _in_pool(attempt, dict(left), workers):
            del left[place]
            yield place, outcome
    except BrokenProcessPool:
        # A worker that dies takes the pool with it. Alone, only the guilty file fails.
        for place, job in left.items():
            try:
                yield from _in_pool(attempt, {place: job}, 1)
            except BrokenProcessPool:
                yield place, Failure("Its process died, perhaps for lack of memory.", False)


def _in_pool(
    work: Callable[[Item], Value], jobs: dict[int, Item], workers: int
) -> Iterator[tuple[int, Value]]:
    # Spawning is all that Windows has, so every system takes that path. Ctrl-C is the parent's.
    context = multiprocessing.get_context("spawn")
    before = set(multiprocessing.active_children())
    with ProcessPoolExecutor(
        workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)
    ) as pool:
        try:
            places = {pool.submit(work, job): place for place, job in jobs.items()}
            for future in as_completed(places):
                yield places[future], future.result()
        except (KeyboardInterrupt, GeneratorExit):
            for worker in set(multiprocessing.active_children()) - before:
                worker.terminate()
            raise


def _attempt(work: Callable[[Item], Value], job: Item) -> Value | Failure:
    try:
        return work(job)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except Exception as error:
        # Whatever one file does, the rest of the cohort must still be analysed.
        return Failure(f"{type(error).__name__}: {error}", bad_input=False)
