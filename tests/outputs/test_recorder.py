import itertools
import json
import os
import subprocess
import sys
import threading
import time
from contextlib import closing

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from hypothesis import strategies as st

import rtsync
from rtsync.errors import InputError
from rtsync.outputs.contract import Subject, Update
from rtsync.outputs.recording import recorder as recorder_module
from rtsync.outputs.recording.files import AppendOnlyFile, RecordingFiles
from rtsync.outputs.recording.layout import read_marker
from rtsync.outputs.recording.recorder import Recorder, claim_folder
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, Choice, FeedInfo, RawBlock, RawStream
from rtsync.sources.registry import open_feed
from tests.support import ROOT, wait_until

RATE = 100
ORIGIN = 5000.0
AMP = RawStream(name="Amp <&>", kind="ExG", source_id="7", rate=RATE, labels=("ECG", "Resp"))


def subject(folder, name="anna"):
    rates, labels = {"ecg": RATE, "resp": RATE}, {"ecg": "ECG", "resp": "Resp"}
    feed = FeedInfo(name=name, rates=rates, labels=labels, live=True)
    settings = Settings(synchrogram={"delta": 6})
    return Subject(name=name, run="r1", feed=feed, settings=settings, recording=folder)


def second(number, name="anna", label=None):
    """A second of signal in which each sample is its own number, with a beat and a marker."""
    values = np.arange(number * RATE, (number + 1) * RATE, dtype=float)
    stamps = ORIGIN - 40 + values / RATE
    raw = RawBlock(stream=AMP, samples=np.c_[values, -values], stamps=stamps, clock_offset=40)
    events = [
        {"type": "beat", "t": number + 0.1},
        {"type": "marker", "t": number + 0.5, "label": label or f"m{number}", "duration": None},
    ]
    batch = Batch(until=number + 1, samples={"ecg": values, "resp": -values}, raw=[raw])
    return Update(subject=name, batch=batch, events=events, resp_phase=0, lsl_origin=ORIGIN)


def record(folder, updates):
    notices = []
    recorder = Recorder(notices.append)
    recorder.begin(subject(folder))
    for update in updates:
        recorder.send(update)
    recorder.close()
    return notices


def load(folder):
    streams, _ = pyxdf.load_xdf(folder / "signals.xdf")
    return {stream["info"]["name"][0]: stream for stream in streams}


def events(folder):
    return [json.loads(line) for line in (folder / "events.jsonl").read_text().splitlines()]


def assert_one_hole_and_every_marker(folder):
    with closing(open_feed([str(folder / "signals.xdf")], Choice())) as replay:
        ecg = replay.read(replay.info.duration).samples["ecg"]
    assert np.diff(np.isnan(ecg)).sum() == 2
    np.testing.assert_array_equal(ecg[~np.isnan(ecg)], np.flatnonzero(~np.isnan(ecg)))
    labels = [f"m{number}" for number in range(len(ecg) // RATE)]
    assert [event["label"] for event in events(folder) if event["type"] == "marker"] == labels
    assert [row[0] for row in load(folder)["rtsync markers"]["time_series"]] == labels


def test_pyxdf_opens_raw_samples_stamps_and_markers_without_complaint(tmp_path, caplog):
    assert record(tmp_path, map(second, range(20))) == []
    streams, numbers = load(tmp_path), np.arange(20 * RATE)
    np.testing.assert_array_equal(streams["Amp <&>"]["time_series"], np.c_[numbers, -numbers])
    for name in ("Amp <&>", "rtsync ecg"):
        np.testing.assert_allclose(streams[name]["time_stamps"], ORIGIN + numbers / RATE, atol=1e-4)
    assert streams["rtsync markers"]["time_series"][3] == ["m3"]
    assert streams["rtsync markers"]["time_stamps"][3] == pytest.approx(ORIGIN + 3.5)
    assert events(tmp_path) == [event for n in range(20) for event in second(n).events]
    assert not caplog.records


def test_settings_and_versions_are_kept_in_both_places(tmp_path):
    record(tmp_path, [])
    about = json.loads((tmp_path / "run.json").read_text())
    assert Settings(**about["settings"]).synchrogram.delta == 6
    assert (about["v"], about["versions"]["rtsync"]) == (1, rtsync.__version__)
    assert json.loads(pyxdf.load_xdf(tmp_path / "signals.xdf")[1]["info"]["rtsync"][0]) == about


@given(st.text(min_size=1, max_size=400))
def test_any_label_comes_back(tmp_path_factory, label):
    folder = tmp_path_factory.mktemp("label")
    record(folder, [second(0, label=label)])
    (text,) = load(folder)["rtsync markers"]["time_series"][0]
    assert read_marker(text) == (label, None)
    assert events(folder)[1]["label"] == label


def test_nothing_is_overwritten(tmp_path):
    record(claim_folder(tmp_path), [second(0)])
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert claim_folder(tmp_path) == tmp_path / "run-2"
    record(tmp_path, [second(0), second(1)])
    assert {path: path.read_bytes() for path in before} == before
    assert len((tmp_path / "events-2.jsonl").read_text().splitlines()) == 4


def test_a_folder_that_cannot_be_made_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="a file is in the way"):
        claim_folder(tmp_path / "file" / "below")


def test_one_subjects_fault_leaves_anothers_recording_whole(tmp_path):
    (tmp_path / "file").touch()
    notices = []
    recorder = Recorder(notices.append)
    for name, folder in [("ben", tmp_path / "file"), ("carl", None), ("anna", tmp_path)]:
        recorder.begin(subject(folder, name))
        recorder.send(second(0, name))
    recorder.close()
    assert [notice.alarm for notice in notices] == [True]
    assert len(load(tmp_path)["rtsync ecg"]["time_series"]) == RATE


def test_a_stalled_disk_leaves_a_reported_hole_and_keeps_the_markers(tmp_path, monkeypatch):
    moving, append = threading.Event(), AppendOnlyFile.append
    monkeypatch.setattr(AppendOnlyFile, "append", lambda *a: moving.wait() and append(*a))
    notices = []
    recorder = Recorder(notices.append, capacity=50_000)
    recorder.begin(subject(tmp_path))
    for number in range(30):
        recorder.send(second(number))
    assert recorder.backlog == 1
    moving.set()
    wait_until(lambda: recorder.backlog == 0)
    recorder.send(second(30))
    recorder.close()
    assert [notice.alarm and "cannot keep up" in notice.text for notice in notices] == [True]
    assert_one_hole_and_every_marker(tmp_path)


def test_slow_syncs_take_subjects_in_turn_with_writes_between_them(tmp_path, monkeypatch):
    calls, sync, write = [], RecordingFiles.sync, RecordingFiles.write
    monkeypatch.setattr(recorder_module, "SYNC_INTERVAL", 0)
    monkeypatch.setattr(RecordingFiles, "write", lambda *a: (calls.append("write"), write(*a)))
    monkeypatch.setattr(
        RecordingFiles, "sync", lambda f: (calls.append(f.folder.name), time.sleep(0.11), sync(f))
    )
    names, numbers = {"anna", "ben", "carl"}, iter(range(20))
    with closing(Recorder(print)) as recorder:
        for name in names:
            recorder.begin(subject(tmp_path / name, name))
        while not names <= set(calls):
            number = next(numbers)
            for name in names:
                recorder.send(second(number, name))
            wait_until(lambda: recorder.backlog == 0)
        assert all("write" in pair for pair in itertools.pairwise(calls))


def in_child(function, folder):
    code = f"import pathlib, {__name__} as t; t.{function.__name__}(pathlib.Path({str(folder)!r}))"
    return subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True)


def record_through_a_full_disk(folder):
    """A limit on file size makes the system cut a write short, just as a full disk does."""
    import resource

    notices, numbers = [], iter(range(10_000))
    recorder = Recorder(notices.append)
    recorder.begin(subject(folder))

    def send_until(count):
        while len(notices) < count:
            recorder.send(second(next(numbers)))
            wait_until(lambda: recorder.backlog == 0)

    hard_limit = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, hard_limit))
    send_until(1)
    assert len(load(folder)["rtsync ecg"]["time_series"]) >= RATE
    resource.setrlimit(resource.RLIMIT_FSIZE, (hard_limit, hard_limit))
    send_until(2)
    recorder.close()
    print(notices)


def test_a_full_disk_raises_an_alarm_and_recording_resumes_with_a_hole(tmp_path):
    child = in_child(record_through_a_full_disk, tmp_path)
    assert child.stderr == ""
    alarm, resumed = child.stdout.split("), ")
    assert "the disk is full" in alarm
    assert "alarm=True" in alarm
    assert "resumed" in resumed
    assert_one_hole_and_every_marker(tmp_path)


def record_and_die(folder):
    recorder = Recorder(print)
    recorder.begin(subject(folder))
    for number in range(5):
        recorder.send(second(number))
    wait_until(lambda: recorder.backlog == 0)
    recorder.send(second(5))
    os.kill(os.getpid(), 9)


def test_a_killed_recording_opens_and_replays(tmp_path):
    assert in_child(record_and_die, tmp_path).returncode == -9
    assert len(load(tmp_path)["Amp <&>"]["time_series"]) >= 5 * RATE
    assert len(events(tmp_path)) >= 10
    replay = open_feed([str(tmp_path / "signals.xdf")], Choice())
    np.testing.assert_array_equal(replay.read(5).samples["ecg"], np.arange(5 * RATE))
    replay.close()
