"""What other XDF readers need of a recording, and that a replay still gets everything back."""

import json
import re
from contextlib import closing

import numpy as np
import pytest
import pyxdf
from hypothesis import example, given
from hypothesis import strategies as st

from rtsync.outputs.contract import Subject, Update
from rtsync.outputs.recording.layout import marker_text, read_marker
from rtsync.outputs.recording.recorder import Recorder
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, Choice, FeedInfo, Marker, RawBlock, RawStream
from rtsync.sources.registry import open_feed
from tests.support import ROOT

RATE = 130.1
ORIGIN = 1_234_567.891


def record(folder, roles, steps, preset="adult"):
    """A step is the fields of a batch, and events. Each is written by itself."""
    rates = {role: RATE for role in roles if role != "beats"}
    feed = FeedInfo(name="x", rates=rates, labels={role: role for role in roles}, live=True)
    notices = []
    with closing(Recorder(notices.append, capacity=1 << 20)) as recorder:
        recorder.begin(
            Subject(
                name="x", run="r", feed=feed, settings=Settings(preset=preset), recording=folder
            )
        )
        for fields, events in steps:
            batch = Batch(until=0, **fields)
            recorder.send(
                Update(subject="x", batch=batch, events=events, resp_phase=0, lsl_origin=ORIGIN)
            )
    assert notices == []
    streams, header = pyxdf.load_xdf(folder / "signals.xdf")
    return {stream["info"]["name"][0]: stream for stream in streams}, header["info"]


def replay(folder):
    with closing(open_feed([str(folder / "signals.xdf")], Choice())) as feed:
        return feed.info, feed.read(1e6)


@given(st.lists(st.tuples(st.booleans(), st.integers(1, 40)), min_size=1, max_size=12))
def test_holes_hold_a_value_in_the_file_and_are_holes_again_in_a_replay(tmp_path_factory, runs):
    missing = np.concatenate([np.full(length, flag) for flag, length in runs])
    ecg = np.where(missing, np.nan, 1.0 + np.arange(len(missing)))
    folder = tmp_path_factory.mktemp("holes")
    with pytest.MonkeyPatch.context() as patch:
        write = Recorder._write
        patch.setattr(Recorder, "_write", lambda own, items: [write(own, [i]) for i in items])
        pieces = zip(np.array_split(ecg, 5), np.array_split(ecg[::-1], 5), strict=True)
        steps = [({"samples": {"ecg": a, "resp": b}}, []) for a, b in pieces]
        streams, _ = record(folder, ["ecg", "resp"], steps)
    held = streams["rtsync ecg"]["time_series"].ravel()
    np.testing.assert_array_equal(held, np.fmax.accumulate(np.nan_to_num(ecg)))
    batch = replay(folder)[1]
    np.testing.assert_array_equal(batch.samples["ecg"], ecg)
    np.testing.assert_array_equal(batch.samples["resp"], ecg[::-1])
    assert not batch.markers


@given(st.text(), st.none() | st.floats(1e-9, 1e20))
@example("N2 [30.0 s]", None)
@example("N2 [0.0 s]", 30.0)
def test_a_markers_text_gives_back_its_label_and_duration(label, duration):
    assert read_marker(marker_text(label, duration)) == (label, duration)


def test_every_stream_of_text_has_one_channel_and_verdicts_are_no_markers(tmp_path):
    cues = RawStream(name="Cues", kind="Markers", source_id="c", rate=0, labels=("cue", "trial"))
    raw = RawBlock(stream=cues, samples=[["go", "1"], ["stop", "2"]], stamps=ORIGIN + np.r_[1, 2])
    verdict = {"type": "verdict", "known_at": 2.0, "method": "lambda", "n": 4, "m": 1}
    events = [
        {"type": "marker", "t": 1.0, "label": "N2", "duration": 30.0},
        {**verdict, "verdict": "could_be_chance", "alert": False},
        {**verdict, "verdict": "beyond_chance", "alert": True},
    ]
    step = {"samples": {"ecg": np.arange(500.0)}, "raw": [raw]}, events
    streams, header = record(tmp_path, ["ecg"], [step])
    assert {name: s["time_series"] for name, s in streams.items() if name != "rtsync ecg"} == {
        "Cues": [["go"], ["stop"]],
        "Cues (channel 2)": [["1"], ["2"]],
        "rtsync markers": [["N2 [30.0 s]"]],
        "rtsync verdicts": [
            ["verdict lambda 4:1 could_be_chance"],
            ["alert lambda 4:1 beyond_chance"],
        ],
    }
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\+0000", header["datetime"][0])
    assert replay(tmp_path)[1].markers == [Marker(1.0, "N2", 30.0)]


@pytest.mark.parametrize(
    ("roles", "source"),
    [
        (["ecg"], "ecg"),
        (["pulse"], "pulse"),
        (["pulse", "resp"], "pulse"),
        (["beats", "pulse"], "list"),
    ],
)
def test_a_replay_has_the_same_signals_preset_and_source_of_beats(tmp_path, roles, source):
    wave = np.sin(np.arange(1000.0))
    amp = RawStream(name="Amp", kind="ExG", source_id="a", rate=RATE, labels=("ECG", "Resp", "PPG"))
    unused = RawBlock(
        stream=amp, samples=np.c_[wave, wave, wave], stamps=ORIGIN + np.arange(1000) / RATE
    )
    fields = {
        "samples": {role: wave for role in roles if role != "beats"},
        "beats": np.arange(0.1, 7, 0.2) if "beats" in roles else None,
        "raw": [unused],
    }
    record(tmp_path, roles, [(fields, [])], preset="rat")
    info = replay(tmp_path)[0]
    assert (set(info.labels), info.preset, info.beats_from) == (set(roles), "rat", source)
    assert json.loads((tmp_path / "run.json").read_text())["beats_from"] == source


def test_the_stored_sample_of_version_2_opens_whole():
    folder = ROOT / "tests" / "stored" / "recording_v2"
    info, batch = replay(folder)
    assert (info.name, info.preset, info.duration) == ("simulated", "adult", 75)
    assert np.flatnonzero(np.isnan(batch.samples["ecg"])).tolist() == [500, *range(8250, 8500)]
    assert np.isfinite(batch.samples["resp"]).sum() == 75 * 25
    assert batch.markers == [Marker(2.0, "rest", 20.0), Marker(30.0, "cue")]
    assert Settings(**json.loads((folder / "run.json").read_bytes())["settings"]).preset == "adult"
