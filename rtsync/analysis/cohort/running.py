"""Runs the subjects that are not yet done, and writes each one's folder as it finishes."""

from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rtsync.analysis.cohort.spreading import Failure, connected, on_cluster, on_cores
from rtsync.analysis.folders import check_folder, earlier_summary
from rtsync.analysis.job import Job, Notify, Product, produce, read_intervals
from rtsync.analysis.results import Summary
from rtsync.analysis.stamps import Stamps, digest
from rtsync.arrays import Floats
from rtsync.chance.significance import SHORTEST
from rtsync.engine.warming import warm_up
from rtsync.errors import InputError

Spread = Callable[[Callable[[Any], Any], Mapping[int, Any]], Any]


class Done(NamedTuple):
    place: int
    outcome: Summary | Failure
    earlier: bool = False  # nothing had to be run for it


def run_cohort(
    jobs: Sequence[Job],
    say: Notify,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    redo: bool = False,
) -> Generator[Done, None, None]:
    """Yield first the subjects whose results still stand, then the others as they finish."""
    chance = jobs[0].settings.chance
    swapped = chance.surrogate == "subjects" and chance.count > 0
    stamps = list(map(Stamps().of, jobs))
    if swapped:  # each result depends on everybody's heart
        everybody = digest(stamps)
        stamps = [own and digest([own, everybody]) for own in stamps]
    left = {}
    for place, job in enumerate(jobs):
        if outcome := _settled(job, None if redo else stamps[place]):
            yield Done(place, outcome, earlier=not isinstance(outcome, Failure))
        else:
            left[place] = job
    if not left:
        return
    with ExitStack() as stack:
        spread: Spread = partial(on_cores, workers)
        if scheduler:
            spread = partial(on_cluster, stack.enter_context(connected(scheduler, say)))
        else:
            warm_up(say)
        sent = _for_cluster if scheduler else partial(replace, threads=1)
        hearts = _hearts(spread, list(map(sent, jobs))) if swapped else {}
        work = {place: (place, sent(job)) for place, job in left.items()}
        outcomes = stack.enter_context(closing(spread(partial(_produce, hearts), work)))
        for place, product in outcomes:
            yield Done(place, _saved(jobs[place], product, stamps[place]))


def _settled(job: Job, stamp: str | None) -> Summary | Failure | None:
    """The results of an earlier run if they still stand, or the reason why none can be written."""
    assert job.folder is not None
    summary = earlier_summary(job.folder)
    is_current = stamp and summary.get("stamp") == stamp
    if is_current and all((job.folder / name).is_file() for name in summary["files"]):
        return summary
    try:
        check_folder(job.folder)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    return None


def _saved(job: Job, product: Product | Failure, stamp: str | None) -> Summary | Failure:
    if isinstance(product, Failure):
        return product
    assert job.folder is not None
    try:
        product.save(job.folder, job.sources, stamp)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    return product.summary


def _for_cluster(job: Job) -> Job:
    """A worker has a working folder of its own."""
    paths = {s: str(Path(s).absolute()) for s in job.sources if ":" not in s or Path(s).exists()}
    rates = job.choice.rates
    return replace(
        job,
        sources=tuple(paths.get(source, source) for source in job.sources),
        spans=job.spans and job.spans.absolute(),
        choice=replace(job.choice, rates={paths.get(key, key): hz for key, hz in rates.items()}),
        folder=None,
        threads=1,
    )


def _hearts(spread: Spread, jobs: Sequence[Job]) -> dict[int, Floats]:
    """The R-R intervals of no more subjects than there are surrogates to make."""
    settings = jobs[0].settings
    drawn = np.random.default_rng(settings.chance.seed).permutation(len(jobs))
    chosen = {place: jobs[place] for place in sorted(drawn[: settings.chance.count + 1].tolist())}
    return {
        place: found
        for place, found in sorted(spread(read_intervals, chosen))
        if not isinstance(found, Failure) and found.sum() >= SHORTEST / settings.time_scale
    }


def _produce(hearts: Mapping[int, Floats], work: tuple[int, Job]) -> Product:
    place, job = work
    return produce(replace(job, others=[own for owner, own in hearts.items() if owner != place]))
