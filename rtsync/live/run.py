"""The acquisition thread, which takes all subjects in turn, and the controls over it."""

import math
import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path

from rtsync.live.jobs import Jobs
from rtsync.live.pace import Pace
from rtsync.live.plan import Plan
from rtsync.live.reports import make_report
from rtsync.live.shared import Shared
from rtsync.live.subject import SubjectRun
from rtsync.outputs.contract import Notice, Stretch
from rtsync.sources.contract import Feed, Marker

# Seconds between rounds. A step costs much the same whatever its length, so a ward takes longer
# ones: the cost of a second then hardly grows with the number of subjects.
SHORTEST_ROUND = 0.004  # a sample waits half of this, on average
ROUND_PER_SUBJECT = {"device": 0.002, "replay": 0.004}
LONG_ROUND = {"device": 0.1, "replay": 0.25}  # exceeded only to keep to `MOST_STEPS`
MOST_STEPS = 2000  # a second, over all subjects
MAX_BACKLOG = 0.5  # an unpaced replay waits for an output whose queue is fuller
FEWEST_WAITING_TESTS = 4
SUBJECTS_PER_TESTER = 200
LAST_TEST_WAIT = 2.0  # seconds that a stop may wait for the last tests against chance


class Run:
    """Implements `Controls`. They only leave a request, so a signal handler may use them."""

    def __init__(
        self, plans: Sequence[Plan], shared: Shared, speed: float, feed: Feed | None = None
    ) -> None:
        """`feed` is that of a single plan, if it is open already."""
        self._shared, self._feed = shared, feed
        self._pace = Pace(speed)
        testers = min(math.ceil(len(plans) / SUBJECTS_PER_TESTER), (os.cpu_count() or 1) - 1)
        self._tester = Jobs("rtsync-chance", max(testers, 1))
        files = Jobs("rtsync-open")
        self._subjects: dict[str, SubjectRun] = {}
        for place, plan in enumerate(plans):
            name = plan.name_for(feed)
            opener = Jobs("rtsync-open") if plan.is_device else files
            self._subjects[name] = SubjectRun(name, plan, shared, opener, place / len(plans))
        self._workers = {self._tester, *(each.opener for each in self._subjects.values())}
        kind = "device" if any(plan.is_device for plan in plans) else "replay"
        usual = min(ROUND_PER_SUBJECT[kind] * len(plans), LONG_ROUND[kind])
        self._round = max(SHORTEST_ROUND, usual, len(plans) / MOST_STEPS)
        # Enough to keep the testers busy from one round to the next, and to catch up.
        due_in_a_round = len(plans) * self._round / shared.settings.chance.interval
        self._most_tests = FEWEST_WAITING_TESTS + round(3 * due_in_a_round)
        self._seeks: deque[float] = deque(maxlen=1)
        self._go: threading.Event | None = None
        self._crash: Exception | None = None
        self.stopping = False
        self.finished = False
        self._thread = threading.Thread(target=self._work, name="rtsync-acquisition")

    @property
    def paused(self) -> bool:
        return self._pace.paused

    @property
    def speed(self) -> float:
        return self._pace.speed

    @property
    def notices(self) -> Sequence[Notice]:
        return self._shared.notices.recent

    @property
    def faults(self) -> list[Exception]:
        faults = (self._crash, *(subject.fault for subject in self._subjects.values()))
        return [fault for fault in faults if fault is not None]

    @property
    def left_work_behind(self) -> bool:
        """Whether a job that a stop did not wait for is still running."""
        return any(worker.load for worker in self._workers)

    def mark(self, subject: str, label: str, t: float | None = None) -> None:
        run = self._subjects[subject]
        run.marks.add(label, run.now if t is None else t)

    def hear(self, subject: str, label: str) -> None:
        """Take another program's marker."""
        run = self._subjects[subject]
        run.marks.add(label, run.now, fleeting=True)

    def marks(self, subject: str) -> Sequence[Marker]:
        return self._subjects[subject].marks.markers

    def bad_spans(self, subject: str) -> Sequence[Stretch]:
        return self._subjects[subject].marks.bad

    def set_bad_spans(self, subject: str, spans: Sequence[Stretch]) -> None:
        self._subjects[subject].marks.set_bad(spans)

    def set_paused(self, paused: bool) -> None:
        self._pace.paused = paused

    def set_speed(self, speed: float) -> None:
        if speed > 0:
            self._pace.speed = speed

    def seek(self, t: float) -> None:
        if not math.isnan(t):
            self._seeks.append(max(t, 0.0))

    def stop(self) -> None:
        self.stopping = self.stopping or not self.finished

    def report(self, subject: str) -> Path:
        """Analyse a subject of the finished run. Unlike the controls, this does wait."""
        return make_report(self._subjects[subject], self._shared)

    def start(self, after: threading.Event | None = None) -> None:
        self._go = after
        self._thread.start()

    def join(self) -> None:
        # In short waits, since Windows delivers no Ctrl-C during a long one.
        while self._thread.is_alive():
            self._thread.join(0.1)

    def _work(self) -> None:
        subjects = list(self._subjects.values())
        try:
            while self._go and not self.stopping and not self._go.wait(0.1):
                pass
            for subject in subjects:
                subject.open(self._feed)
            while not self.stopping and not all(subject.done for subject in subjects):
                started = time.monotonic()
                if not self._take_turns(subjects):
                    time.sleep(max(started + self._round - time.monotonic(), 0))
            self._wind_down(subjects)
        except Exception as error:
            self._crash = error
            self._shared.notices.alarm(f"The run has stopped: {error!r}.")
        finally:
            for subject in subjects:
                subject.close()
            for worker in self._workers:
                worker.close()
            self._shared.outputs.close()
            for subject in subjects:
                subject.marks.save()
            self.finished = True

    def _take_turns(self, subjects: list[SubjectRun]) -> bool:
        """One round. True if a replay is behind, so that the next should follow at once."""
        if self._seeks:
            self._seek(subjects, self._seeks.pop())
        reached = _slowest(subjects)
        target = 0.0 if reached is None else self._pace.target(reached)
        if self._pace.unpaced and self._shared.outputs.backlog > MAX_BACKLOG:
            target = 0.0
        for subject in subjects:
            subject.step(target)
        self._start_tests(subjects)
        if self._shared.duration and any(each.done and not each.fault for each in subjects):
            for subject in subjects:
                subject.give_up_waiting()
        return (reached := _slowest(subjects)) is not None and reached < target

    def _seek(self, subjects: list[SubjectRun], t: float) -> None:
        reached = _slowest(subjects)
        for subject in subjects:
            # None: nothing has begun, or all are starting over.
            subject.seek(t, backward=reached is None or t < reached)
        self._pace.head_for(t)

    def _start_tests(self, subjects: list[SubjectRun]) -> None:
        """The most overdue first, and only as the worker has room, so that none grows stale."""
        if due := [subject for subject in subjects if subject.test_overdue >= 0]:
            due.sort(key=lambda subject: -subject.test_overdue)
            for subject in due[: max(self._most_tests - self._tester.load, 0)]:
                subject.start_test(self._tester)

    def _wind_down(self, subjects: list[SubjectRun]) -> None:
        for subject in subjects:
            subject.stop()
        deadline = time.monotonic() + LAST_TEST_WAIT
        while not all(subject.done for subject in subjects) and time.monotonic() < deadline:
            self._start_tests(subjects)
            time.sleep(SHORTEST_ROUND)
            for subject in subjects:
                subject.step(0.0)


def _slowest(subjects: list[SubjectRun]) -> float | None:
    return min((t for each in subjects if (t := each.replay_time) is not None), default=None)
