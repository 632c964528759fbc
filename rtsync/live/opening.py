"""Opens what the start screen asks for, in the background."""

import threading
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

from rtsync.config import Channels, check_name
from rtsync.errors import InputError
from rtsync.live.jobs import Jobs
from rtsync.live.plan import Launch, Plan, Wishes
from rtsync.live.recordings import Recordings
from rtsync.live.warming import Warming
from rtsync.settings import Settings
from rtsync.sources.contract import Feed, UnclearChoiceError
from rtsync.sources.roles import SIGNAL_NAMES

if TYPE_CHECKING:
    from rtsync.display.start.request import Request

POLL = 0.1
RELEASE_TIME = 5.0  # seconds that a preview gets to let go of its device


class _Attempt:
    def __init__(self) -> None:
        self.launch: Launch | None = None
        self.forgotten = threading.Event()


class Opener:
    """Implements the start screen's `Starter`."""

    def __init__(self, wishes: Wishes, warming: Warming) -> None:
        self._wishes, self._warming = wishes, warming
        self._settings: dict[str, Settings] = {}
        self._attempt = _Attempt()
        self._lock = threading.Lock()
        self._workers: list[Jobs] = []

    @property
    def engine_ready(self) -> bool:
        return self._warming.ready.is_set()

    @property
    def compiled(self) -> float | None:
        return self._warming.compiled

    @property
    def busy(self) -> bool:
        return any(worker.load for worker in self._workers)

    def settings(self, preset: str) -> Settings:
        if preset not in self._settings:
            self._settings[preset] = self._wishes.config.overridden(preset=preset).settings
        return self._settings[preset]

    def prepare(self, request: "Request", after: Sequence[threading.Thread]) -> Future[str]:
        self.forget()
        self._attempt = _Attempt()
        # A thread each, so that a look for a device that was given up delays nothing.
        self._workers.append(worker := Jobs("rtsync-open"))
        return worker.submit(partial(self._open, request, after, self._attempt))

    def hand_over(self) -> Launch | None:
        """What is open, for the caller to close."""
        launch, self._attempt.launch = self._attempt.launch, None
        return launch

    def forget(self) -> None:
        with self._lock:
            self._attempt.forgotten.set()
            if (launch := self.hand_over()) and launch.feed:
                launch.feed.close()
        for worker in self._workers:
            worker.close()
        self._workers = [worker for worker in self._workers if worker.load]

    def _open(self, request: "Request", after: Sequence[threading.Thread], own: _Attempt) -> str:
        launch = self._launch(request)
        (plan,) = launch.plans
        Recordings(launch.config.record, many=False, parent=launch.parent).check(
            live=plan.is_device
        )
        if plan.is_device:
            for thread in after:
                thread.join(RELEASE_TIME)
            # Or its samples would pile up.
            while not self._warming.ready.wait(POLL) and not own.forgotten.is_set():
                pass
        feed = _open_feed(plan, own.forgotten, patient=plan.is_device and not request.labels)
        with self._lock:
            if own.forgotten.is_set():
                feed.close()
            else:
                own.launch = replace(launch, feed=feed)
        found = (f"{label} as {SIGNAL_NAMES[role]}" for role, label in feed.info.labels.items())
        return f"{feed.info.name} is ready, with {', '.join(found)}."

    def _launch(self, request: "Request") -> Launch:
        wishes = self._wishes
        if request.demo:
            return replace(wishes.demo(), parent=request.folder)
        config, parent = wishes.config.overridden(preset=request.preset), request.folder
        if parent and (
            config.record is False or (config.record and config.record.absolute() == parent)
        ):
            parent = None
        elif parent:
            config, parent = config.model_copy(update={"record": None}), parent.expanduser()
        try:
            subject = check_name(request.subject) if request.subject else wishes.subject
        except ValueError as error:
            raise InputError(f"Subject: {error}.") from None
        channels = wishes.channels
        if request.labels or request.rate:
            channels = Channels.model_validate({**request.labels, "rate": request.rate})
        wishes = replace(wishes, config=config, subject=subject, channels=channels)
        return Launch(config, wishes.plans(request.sources), parent=parent)


def _open_feed(plan: Plan, forgotten: threading.Event, *, patient: bool) -> Feed:
    """A patient look goes on for as long as there is nothing to choose among."""
    while not forgotten.is_set():
        try:
            return plan.open_asking()
        except InputError as error:
            if not patient or (isinstance(error, UnclearChoiceError) and error.channels):
                raise
        forgotten.wait(1.0)
    raise InputError("Cancelled.")
