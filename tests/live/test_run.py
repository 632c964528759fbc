import json
import math
import threading
import time
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rtsync.display import story
from rtsync.display.board import Board
from rtsync.errors import InputError
from rtsync.live import subject as subject_module
from rtsync.live.pipeline import Pipeline
from rtsync.outputs.contract import Subject
from rtsync.settings import Settings
from rtsync.sources.contract import Feed, Marker
from tests.live.running import Collector, completed, essence, given_plan, of, plan, running
from tests.support import wait_until

LOCKED = "sim:locked,duration=200"


class Wrapped(Feed):
    """A simulated feed whose batches pass through `change`."""

    def __init__(self, change, *, live=False):
        self._feed, self._change, self._time = plan(LOCKED).open(), change, 0.0
        self.info = replace(self._feed.info, live=live)

    def read(self, until):
        since = self._time
        self._time = since + 0.73 if self.info.live else until
        batch = self._feed.read(self._time)
        return batch and self._change(batch, since)


def confirmed_and_ended(events):
    stages = [of(events, "episode", stage=stage) for stage in ("confirmed", "ended")]
    return [sorted((e["run"], e["id"]) for e in stage) for stage in stages]


@pytest.fixture(scope="module")
def reference():
    return completed(plan(LOCKED)).told.events


def test_events_are_numbered_without_gaps_and_belong_to_one_run(reference):
    assert np.all(np.diff([event["seq"] for event in reference]) == 1)
    assert len({event["run"] for event in reference}) == 1
    assert all(event["utc"].endswith("Z") and "lsl_time" not in event for event in reference)


def test_a_paced_replay_gives_the_same_events_and_is_never_early(reference):
    started = time.monotonic()
    events = completed(plan(LOCKED), speed=200).told.events
    assert time.monotonic() - started >= 1
    assert essence(events) == essence(reference)


@settings(max_examples=10)
@given(st.lists(st.floats(0, 19.9), min_size=1, max_size=4), st.floats(0.03, 3))
def test_markers_fall_in_the_same_place_for_any_step(times, step):
    def with_markers(batch, since):
        return replace(batch, markers=[Marker(t, "m") for t in times if since <= t < batch.until])

    def events_for(step):
        feed = Wrapped(with_markers)
        subject = Subject(name="bed", run="", feed=feed.info, settings=Settings())
        pipeline, events = Pipeline(subject, feed, duration=20), []
        while not pipeline.exhausted:
            events += getattr(pipeline.advance(pipeline.time + step), "events", [])
        return essence(events)

    events = events_for(step)
    assert events == events_for(20)
    assert [event["t"] for event in of(events, "marker")] == pytest.approx(sorted(times), abs=1e-3)


@pytest.mark.parametrize("live", [False, True])
def test_the_duration_is_exact_and_ends_the_open_episode(live):
    run = completed(given_plan(lambda: Wrapped(lambda b, _: b, live=live)), duration=90.5)
    assert sum(len(batch.samples.get("ecg", ())) for batch in run.kept.batches) == 90.5 * 250
    confirmed, ended = confirmed_and_ended(run.told.events)
    assert confirmed == ended != []


def test_a_paused_replay_seeks_forward_takes_marks_and_stays_put(reference):
    with running(plan(LOCKED), speed=1, paused=True) as run:
        run.seek(100)
        wait_until(lambda: run.kept.time == 100)
        for count in (1, 2):
            run.mark("bed", "rest start")
            wait_until(lambda count=count: len(of(run.told.events, "marker")) == count)
        run.set_speed(math.inf)
        run.set_paused(False)
        run.join()
    assert [event["t"] for event in of(run.told.events, "marker")] == [100, 100]
    assert essence(e for e in run.told.events if e["type"] != "marker") == essence(reference)


def test_a_stop_keeps_the_last_mark_and_ends_every_episode():
    with running(plan(LOCKED), paused=True) as run:
        run.seek(100)
        wait_until(lambda: run.kept.time == 100)
        run.mark("bed", "last")
    confirmed, ended = confirmed_and_ended(run.told.events)
    assert confirmed == ended != []
    assert of(run.told.events, "marker", label="last")
    assert run.told.ended == ["bed"]


def test_a_backward_seek_starts_a_new_run_that_repeats_no_alert_and_overwrites_nothing(tmp_path):
    with running(plan(LOCKED), paused=True, record=tmp_path) as run:
        run.seek(150)
        wait_until(lambda: run.kept.time == 150)
        run.seek(100)
        wait_until(lambda: len(run.kept.subjects) == 2 and run.kept.time == 100)
        run.set_paused(False)
        run.join()
    first, second = run.kept.subjects
    confirmed, ended = confirmed_and_ended([e for e in run.told.events if e["run"] == first.run])
    assert confirmed == ended != []
    assert min(e["known_at"] for e in run.told.events if e["run"] == second.run) > 99.9
    assert of(run.kept.events, "episode", run=second.run, stage="confirmed")
    for subject in (first, second):
        lines = (subject.recording / "events.jsonl").read_text().splitlines()
        assert list(map(json.loads, lines)) == [
            e for e in run.kept.events if e["run"] == subject.run
        ]


def test_an_unpaced_replay_waits_for_a_full_output_but_a_device_never_does():
    full = Collector()
    full.backlog = 1
    device = given_plan(lambda: Wrapped(lambda batch, _: batch, live=True), "device")
    with running(plan(LOCKED), device, output=full) as run:
        wait_until(lambda: len(of(full.events, "beat", subject="device")) > 20)
        assert not of(full.events, "beat", subject="bed")
        full.backlog = 0
        wait_until(lambda: "bed" in full.ended)
    assert not run.faults


def test_one_subjects_fault_is_reported_and_touches_no_other(reference, tmp_path):
    def explode(batch, since):
        return batch if since < 100 else 1 / 0

    broken = given_plan(lambda: Wrapped(explode), "broken")
    run = completed(plan(tmp_path / "gone.edf", "absent"), broken, plan(LOCKED))
    assert essence(e for e in run.told.events if e["subject"] == "bed") == essence(reference)
    confirmed, ended = confirmed_and_ended(of(run.told.events, "episode", subject="broken"))
    assert confirmed == ended != []
    assert [type(fault) for fault in run.faults] == [InputError, ZeroDivisionError]
    alarms = " ".join(notice.text for notice in run.notices if notice.alarm)
    assert "absent has stopped" in alarms
    assert "gone.edf" in alarms
    assert "broken has stopped" in alarms


def test_a_device_is_awaited_and_starts_over_after_a_fault(monkeypatch):
    monkeypatch.setattr(subject_module, "RETRY", 0.01)
    plugged_in = threading.Event()

    def connect():
        if not plugged_in.is_set():
            raise InputError("No stream found.")
        return Wrapped(lambda batch, since: batch if since < 10 else 1 / 0, live=True)

    with running(given_plan(connect, "late", "lsl"), plan(LOCKED)) as run:
        wait_until(lambda: "bed" in run.told.ended)
        plugged_in.set()
        run.join()
    assert len({e["run"] for e in of(run.told.events, "beat", subject="late")}) == 6
    assert sum("late is waiting" in notice.text for notice in run.notices) == 1


def test_a_device_that_never_appears_does_not_outlast_a_timed_run():
    def connect():
        raise InputError("No stream found.")

    run = completed(given_plan(connect, "never", "lsl"), plan(LOCKED), duration=86_400)
    assert [str(fault) for fault in run.faults] == ["No stream found."]
    assert run.told.ended == ["bed"]


def test_a_failing_output_is_reported_once_and_the_others_go_on(reference):
    class Failing(Collector):
        def send(self, update):
            raise RuntimeError("out of order")

    run = completed(plan(LOCKED), output=Failing())
    assert essence(run.kept.events) == essence(reference)
    assert sum("out of order" in notice.text for notice in run.notices) == 1


def test_a_slow_test_against_chance_delays_no_event(reference, monkeypatch):
    release, tested = threading.Event(), []

    def prepare(monitor, _):
        tested.append(round(monitor.time))
        return lambda: release.wait() and []

    monkeypatch.setattr(subject_module, "prepare_test", prepare)
    with running(plan(LOCKED)) as run:
        wait_until(lambda: essence(list(run.told.events)) == essence(reference))
        release.set()
        run.join()
    assert tested == [30, 200]


def test_significance_comes_on_the_way_and_at_the_end_over_its_window():
    chance = {"live_count": 39, "window": 300}
    run = completed(plan("sim:locked,duration=400"), chance=chance)
    first, *_, last = of(run.told.events, "significance", method="synchrogram")
    assert first["window"] < 60
    assert first["p"] is None
    assert (round(last["t"]), last["window"]) == (400, 300)
    assert last["p"] <= 0.05
    assert last["percent"] > last["chance"]


def test_a_subject_that_cannot_start_keeps_its_place_on_the_board():
    board = Board(["lost", "bed"])
    completed(plan("missing.edf", "lost"), plan("sim:locked"), output=board, duration=5)
    titles = [(state.name, story.headline(state).title) for state in board.states]
    assert titles == [("lost", "Failed"), ("bed", "No verdict")]


def test_the_leading_methods_test_comes_last_since_a_broker_retains_that():
    run = completed(plan("sim:locked"), duration=60)
    assert of(run.told.events, "significance")[-1]["method"] == "synchrogram"
