"""One subject's life in a run: opening, running, a last test against chance, and its faults."""

import math
import time
from concurrent.futures import Future
from contextlib import suppress

from rtsync.errors import InputError
from rtsync.live.jobs import Jobs
from rtsync.live.marks import Marks
from rtsync.live.pipeline import Pipeline
from rtsync.live.plan import Plan
from rtsync.live.plausibility import Plausibility
from rtsync.live.shared import Shared
from rtsync.live.significance import Findings, prepare_test
from rtsync.outputs.contract import Notice, Subject, Update
from rtsync.sources.contract import Feed

LONGEST_STEP = 5.0  # seconds of one replay before the other subjects get their turn
RETRY = 1.0  # seconds between looks for a device
MAX_RESTARTS = 5  # of a device's subject after a fault


class SubjectRun:
    """Used by the acquisition thread alone, but for `marks` and `now`. No method raises."""

    def __init__(self, name: str, plan: Plan, shared: Shared, opener: Jobs, stagger: float):
        """`stagger`, from 0 to 1, spreads a ward's tests against chance over their interval."""
        self.name, self.plan, self.opener = name, plan, opener
        self.marks = Marks(shared.notices)
        self.subject: Subject | None = None  # as it last began
        self.now = 0.0  # for the operator: during a seek, the time sought
        self.fault: Exception | None = None
        self._shared, self._stagger = shared, stagger
        self._opening: Future[Feed] | None = None
        self._pipeline: Pipeline | None = None
        self._ending = False  # the engine has finished, and the last test is awaited
        self._test: Future[Findings] | None = None
        self._test_due = math.inf
        self._told_until = 0.0  # after a backward seek, what other programs have had already
        self._length = shared.duration or math.inf
        self._plausibility = Plausibility(shared.settings.preset)
        self._restarts = 0
        self._begun = False
        self._last_alarm = ""
        self._give_up_at = time.monotonic() + (shared.duration or math.inf)

    @property
    def done(self) -> bool:
        return self._opening is None and self._pipeline is None

    @property
    def replay_time(self) -> float | None:
        """None unless a recording is being replayed."""
        pipeline = self._pipeline
        return None if not pipeline or self._ending or pipeline.feed.info.live else pipeline.time

    @property
    def test_overdue(self) -> float:
        """Seconds of signal since a test against chance fell due; negative if none is due."""
        if self._pipeline is None or self._test is not None:
            return -math.inf
        if self._pipeline.time < self._told_until and not self._ending:
            return -math.inf  # a seek is catching up, and the result would be stale at its end
        return self._pipeline.time - self._test_due

    def open(self, feed: Feed | None = None, delay: float = 0.0) -> None:
        """Take an open feed, or have the plan's opened in the background."""

        def open_later() -> Feed:
            time.sleep(delay)
            return self.plan.open()

        if feed is None:
            self._opening = self.opener.submit(open_later)
        else:
            self._opening = Future()
            self._opening.set_result(feed)

    def step(self, target: float) -> None:
        """Take what a device has sent, or replay towards the signal time `target`."""
        try:
            if self._opening is not None and self._opening.done():
                self._take_feed(self._opening)
            if self._pipeline is not None:
                self._advance(self._pipeline, target)
        except Exception as error:
            self._fail(error)

    def start_test(self, tester: Jobs) -> None:
        assert self._pipeline is not None
        # Tests that fell due while the worker was busy are skipped, as they would be stale.
        interval = self._shared.settings.chance.interval
        late = self._pipeline.time - self._test_due
        self._test_due = (
            math.inf if self._ending else self._pipeline.time + interval - late % interval
        )
        try:
            self._test = tester.submit(
                prepare_test(self._pipeline.monitor, self._pipeline.subject.settings)
            )
        except Exception as error:
            self._fail(error)

    def seek(self, t: float, *, backward: bool) -> None:
        """Backward, a replay starts over, as a new run that is silent up to `t`."""
        if self.plan.is_device or self.fault is not None:
            return
        self.now = min(t, self._length)
        if backward:
            self._drop_pipeline()
            self._told_until = t
            if self._opening is None:
                self.open()

    def give_up_waiting(self) -> None:
        """Let the present look for a device be the last, if the subject has not begun."""
        if not self._begun:
            self._give_up_at = -math.inf

    def stop(self) -> None:
        """End open episodes now. The last test may still follow."""
        self._restarts = MAX_RESTARTS
        if self._opening is not None:
            self._opening.cancel()
            self._opening.add_done_callback(_close_unwanted)
            self._opening = None
        self.step(0.0)
        if self._pipeline is not None:
            self._pipeline.exhausted = True
            self.step(0.0)

    def close(self) -> None:
        self._drop_pipeline()
        if self._begun:
            self._begun = False
            self._shared.outputs.end(self.name)

    def _take_feed(self, opening: Future[Feed]) -> None:
        self._opening = None
        try:
            feed = opening.result()
        except InputError as error:
            if not self.plan.is_device or time.monotonic() > self._give_up_at:
                raise
            self._alarm(f"{self.name} is waiting for its streams. {error}")
            self._shared.outputs.absent(self.name, "Waiting", "Its streams are missing or unclear")
            self.open(delay=RETRY)
            return
        try:
            self._begin(feed)
        except Exception:
            feed.close()
            raise

    def _begin(self, feed: Feed) -> None:
        shared = self._shared
        subject = shared.admit(self.name, self.plan, feed.info)
        if self.subject is None:
            self._load_marks(keep_there=not (subject.recording or self.plan.bundled))
        elif self.plan.is_device:  # its clock starts again
            self.marks.save()
            self.marks, self.now = Marks(shared.notices), 0.0
        self.subject, self._plausibility = subject, Plausibility(subject.settings.preset)
        self._length = min(self._length, feed.info.duration or math.inf)
        self.marks.begin_pass(subject.recording)
        self._pipeline, self._ending = Pipeline(subject, feed, shared.duration, self.marks), False
        self._test_due = shared.settings.chance.interval * (1 + self._stagger)
        if not self._begun:
            for text in feed.info.notices:
                shared.notices.add(Notice(f"{self.name}: {text}", text in feed.info.doubts))
        if subject.recording:
            shared.notices.say(f"{self.name}: recording in {subject.recording}")
        self._begun, self._last_alarm = True, ""
        shared.outputs.begin(subject)

    def _load_marks(self, *, keep_there: bool) -> None:
        try:
            self.marks.load(self.plan.sources, keep_there=keep_there)
        except InputError as error:
            self._alarm(str(error))

    def _advance(self, pipeline: Pipeline, target: float) -> None:
        if not pipeline.exhausted and (pipeline.feed.info.live or target > pipeline.time):
            repeating = pipeline.time < self._told_until
            limit = min(pipeline.time + LONGEST_STEP, self._told_until if repeating else math.inf)
            if update := pipeline.advance(min(target, limit)):
                self._send(update, told_before=repeating)
            self.now = max(self.now, pipeline.time)
        if due := self.marks.take(pipeline.time):
            self._send(pipeline.mark(due), told_before=pipeline.time < self._told_until)
        if self._test is not None and self._test.done():
            self._report_test(pipeline, self._test)
        if pipeline.exhausted and not self._ending:
            self._finish(pipeline)
        if self._ending and self._test is None and self._test_due == math.inf:
            self.close()

    def _send(self, update: Update, *, told_before: bool = False) -> None:
        self._shared.outputs.send(update, told_before=told_before)
        for text in update.batch.notices:
            self._shared.notices.say(f"{self.name}: {text}")
        if not self._plausibility.settled and (doubt := self._plausibility.doubt(update.events)):
            self._alarm(f"{self.name}: {doubt}")

    def _report_test(self, pipeline: Pipeline, test: Future[Findings]) -> None:
        self._test = None
        if error := test.exception():
            self._alarm(f"{self.name}: the test against chance failed: {error!r}.")
        else:
            update = pipeline.announce("significance", test.result())
            self._send(update, told_before=pipeline.time < self._told_until)

    def _finish(self, pipeline: Pipeline) -> None:
        self._ending = True
        long_enough = pipeline.time >= self._shared.settings.chance.interval
        self._test_due = 0.0 if long_enough else math.inf
        try:
            self._send(pipeline.finish(), told_before=pipeline.time < self._told_until)
        finally:
            pipeline.feed.close()

    def _drop_pipeline(self) -> None:
        pipeline, self._pipeline, self._test = self._pipeline, None, None
        if pipeline is not None and not self._ending:
            try:
                self._finish(pipeline)
            except Exception as error:
                self._alarm(f"{self.name}: open episodes could not be ended: {error!r}.")
        if pipeline and (ahead := self.marks.end_pass()) and pipeline.subject.recording:
            self._send(pipeline.mark(ahead), told_before=True)

    def _fail(self, error: Exception) -> None:
        self.close()
        cause = str(error) if isinstance(error, InputError | OSError) else f"{error!r}."
        in_time = time.monotonic() < self._give_up_at
        if self.plan.is_device and self._restarts < MAX_RESTARTS and in_time:
            self._restarts += 1
            self._alarm(f"{self.name} starts over after a fault. {cause}")
            self.open(delay=RETRY)
        else:
            self.fault = error
            self._alarm(f"{self.name} has stopped. {cause}")
            self._shared.outputs.absent(self.name, "Failed", "The alarm says why")

    def _alarm(self, text: str) -> None:
        if text != self._last_alarm:
            self._last_alarm = text
            self._shared.notices.alarm(text)


def _close_unwanted(opening: Future[Feed]) -> None:
    with suppress(Exception):  # cancelled or failed, so there is nothing to close
        opening.result().close()
