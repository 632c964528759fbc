import json
import math
import shutil

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtsync
from rtsync.sources.contract import Marker
from rtsync.tables.marks import marks_path, read_marks, write_marks
from tests.live.running import completed, of, plan, running
from tests.support import ROOT, wait_until

LOCKED = "sim:locked,duration=200"


@pytest.fixture
def file(tmp_path):
    return shutil.copytree(ROOT / "tests/stored/v1/simulated", tmp_path / "old") / "signals.xdf"


def go_to(run, t):
    passes = len(run.kept.subjects) + (t < run.kept.time)
    run.seek(t)
    wait_until(lambda: len(run.kept.subjects) == passes and run.kept.time == t)


def pairs(markers):
    return sorted((round(marker.t, 6), marker.label) for marker in markers)


def on_disk(folder):
    """Inside the recording, and beside it."""
    events = map(json.loads, (folder / "events.jsonl").read_text().splitlines())
    inside = [Marker(event["t"], event["label"]) for event in of(events, "marker")]
    feed = plan(folder).open()
    reached = [marker for marker in inside if marker.t <= feed.info.duration]
    assert set(pairs(reached)) <= set(pairs(feed.read(math.inf).markers))
    return pairs([*inside, *read_marks([folder])])


@settings(max_examples=8)
@given(st.lists(st.integers(1, 60), min_size=2, max_size=5, unique=True))
def test_every_recording_has_every_mark_at_its_time_after_any_seeks(tmp_path_factory, times):
    made = [(t, f"mark {number}") for number, t in enumerate(times)]
    with running(plan(LOCKED), paused=True, record=tmp_path_factory.mktemp("seeks")) as run:
        for t, label in made:
            go_to(run, t)
            run.mark("bed", label)
    assert pairs(run.marks("bed")) == sorted(made)
    for subject in run.kept.subjects:
        assert on_disk(subject.recording) == sorted(made)


def test_a_mark_made_while_a_seek_catches_up_lies_at_the_time_sought():
    with running(plan(LOCKED), paused=True) as run:
        go_to(run, 150)
        run.told.backlog = 1  # holds the second pass at its start
        run.seek(120)
        wait_until(lambda: len(run.kept.subjects) == 2)
        run.mark("bed", "here")
        run.told.backlog = 0
        (marker,) = wait_until(lambda: of(run.kept.events, "marker"))
    assert marker["t"] == 120


def test_a_finished_recording_takes_marks_and_bad_spans_and_its_report_uses_them(tmp_path):
    run = completed(plan(LOCKED), record=tmp_path, duration=100)
    samples = (tmp_path / "signals.xdf").read_bytes()
    run.mark("bed", "rest start", 10)
    run.set_bad_spans("bed", [(40, 60), (80, 90)])
    run.set_bad_spans("bed", [(40, 60)])
    assert read_marks([tmp_path]) == [Marker(10, "rest start"), Marker(40, "bad", 20)]
    results = run.report("bed").parent
    assert "rest" in (results / "by_span.csv").read_text()
    beats = [float(row.split(",")[0]) for row in (results / "beats.csv").read_text().split()[1:]]
    assert [t for t in beats if 40 < t < 60] == [] != [t for t in beats if 80 < t < 90]
    assert (tmp_path / "signals.xdf").read_bytes() == samples


def test_marks_on_a_replayed_file_come_back_but_the_pacers_and_other_programs_do_not(file):
    with running(plan(file), paused=True) as run:
        go_to(run, 5)
        run.mark("bed", "cough")
        run.mark("bed", "paced 6/min start")
        run.hear("bed", "stimulus")
        run.set_bad_spans("bed", [(20, 30)])
    again = completed(plan(file))
    assert (pairs(again.marks("bed")), list(again.bad_spans("bed"))) == ([(5, "cough")], [(20, 30)])
    assert of(again.told.events, "marker", label="cough", t=5)
    beats = [event["t"] for event in of(again.told.events, "beat")]
    assert [t for t in beats if 20 < t < 30] == []
    assert beats == pytest.approx(list(rtsync.analyze(file, surrogates=0, report=False).beats.t))


def test_a_recorded_replay_carries_the_files_marks_and_leaves_the_file_alone(file, tmp_path):
    write_marks([file], before := [Marker(5, "cough"), Marker(20, "bad", 10)])
    run = completed(plan(file), record=tmp_path / "new")
    run.mark("bed", "later", 7)
    assert {(5, "cough"), (7, "later"), (20, "bad")} <= set(on_disk(tmp_path / "new"))
    assert read_marks([file]) == before


def test_a_flood_of_other_programs_markers_is_published_but_not_kept():
    with running(plan(LOCKED), paused=True) as run:
        for count in (900, 1800, 2700):
            for _ in range(900):
                run.hear("bed", "tone")
            wait_until(lambda count=count: len(of(run.told.events, "marker")) == count)
        run.mark("bed", "mine")
    assert (len(run.marks("bed")), run.marks("bed")[-1].label) == (1001, "mine")


def test_a_damaged_file_of_marks_raises_an_alarm_and_is_not_overwritten(file):
    marks_path(file).write_text("{")
    run = completed(plan(file), duration=5)
    run.mark("bed", "cough", 1)
    assert not run.faults
    assert any(notice.alarm and "damaged" in notice.text for notice in run.notices)
    assert marks_path(file).read_text() == "{"


def test_a_simulation_has_a_report_with_the_marks_in_memory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    run = completed(plan(LOCKED), duration=60)
    run.mark("bed", "rest start", 10)
    assert "rest" in (run.report("bed").parent / "by_span.csv").read_text()
