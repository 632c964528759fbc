"""Runs one job a subject on this machine's cores or on a Dask cluster, past any that fails."""

import logging
import multiprocessing
import signal
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError, ProcessPoolExecutor, as_completed
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from rtsync.analysis.cores import cores
from rtsync.errors import InputError
from rtsync.text import printable

_MOST_WORKERS = 61  # Windows can wait for no more
_PATIENCE = 10  # seconds, for a scheduler to answer
Item = TypeVar("Item")
Value = TypeVar("Value")


@dataclass(frozen=True)
class Failure:
    message: str
    bad_input: bool


_DIED = Failure("Its process died, perhaps for lack of memory.", bad_input=False)


def on_cores(
    workers: int | None, work: Callable[[Item], Value], jobs: Mapping[int, Item]
) -> Iterator[tuple[int, Value | Failure]]:
    """Yield each job's key and outcome as it finishes, and keep no outcome."""
    attempt = partial(_attempt, work)
    workers = min(workers or cores(), len(jobs), _MOST_WORKERS)
    if workers <= 1:
        yield from ((place, attempt(job)) for place, job in jobs.items())
        return
    left = dict(jobs)
    while left:
        try:
            for place, outcome in _in_pool(attempt, dict(left), workers):
                del left[place]
                yield place, outcome
        except BrokenProcessPool:
            # A worker that dies takes the pool with it. Jobs start in order, so the guilty one
            # is among the first that are left, and alone it is the only one to fail.
            for place in list(left)[:workers]:
                try:
                    yield from _in_pool(attempt, {place: left.pop(place)}, 1)
                except BrokenProcessPool:
                    yield place, _DIED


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
                yield places.pop(future), future.result()
        except (KeyboardInterrupt, GeneratorExit):
            for worker in set(multiprocessing.active_children()) - before:
                worker.terminate()
            raise


@contextmanager
def connected(address: str, say: Callable[[str], None]) -> Iterator[Any]:
    """A client of the Dask scheduler at `address`."""
    try:
        from distributed import Client
        from distributed.comm import get_address_host_port
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. In rtsync\'s folder, run: pip install ".[cluster]"'
        ) from None
    # Dask would log with tracebacks what is said here in a sentence.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        get_address_host_port(address)  # a client that is given a malformed one cannot be closed
        client = Client(address, timeout=_PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError, AssertionError):
        raise InputError(
            f"No Dask scheduler answers at {printable(address)}. "
            "Give the address that `dask scheduler` prints, such as tcp://HOST:8786."
        ) from None
    with client:
        if not client.nthreads():
            say("The cluster has no workers yet. The subjects wait for the first.")
        yield client


def on_cluster(
    client: Any, work: Callable[[Item], Value], jobs: Mapping[int, Item]
) -> Iterator[tuple[int, Value | Failure]]:
    """As `on_cores`. Dask itself hands a lost worker's jobs to another."""
    import distributed

    futures = client.map(partial(_attempt, work), list(jobs.values()), key="rtsync", pure=False)
    places = dict(zip(futures, jobs, strict=True))
    for future in distributed.as_completed(futures, loop=client.loop):
        try:
            outcome = future.result()
        except distributed.KilledWorker:
            outcome = _DIED
        except (CancelledError, OSError):
            raise ConnectionError(
                "The Dask scheduler was lost. Run the same command again to go on from here."
            ) from None
        except Exception as error:
            # The job catches its own errors, so this one came before it could start.
            raise InputError(
                f"The cluster cannot run rtsync ({printable(str(error))[:200]}). "
                "Install this version of it for the scheduler and for every worker."
            ) from None
        future.release()
        yield places[future], outcome


def _attempt(work: Callable[[Item], Value], job: Item) -> Value | Failure:
    try:
        return work(job)
    except InputError as error:
        return Failure(str(error), bad_input=True)
    except Exception as error:
        # Whatever one file does, the rest of the cohort must still be analysed.
        return Failure(f"{type(error).__name__}: {error}", bad_input=False)
