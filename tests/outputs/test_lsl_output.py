import json
from contextlib import closing

import numpy as np
import pylsl
import pytest

import rtsync
from rtsync.outputs.contract import Subject, Update
from rtsync.outputs.lsl import output as lsl
from rtsync.outputs.lsl.output import CHANNELS, LslOutput
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, FeedInfo
from rtsync_drivers.simulator import simulate
from tests.support import wait_until


def connect(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(60)
    return inlet


def test_episodes_and_indices_reach_other_programs_on_the_lsl_clock():
    truth, monitor = (
        simulate("locked", 150),
        rtsync.Monitor(ecg_rate=250, resp_rate=25, verdicts=True),
    )
    notices, sent, judged, origin = [], [], [], pylsl.local_clock() - 150
    output = LslOutput(notices.append)
    feed = FeedInfo(name="anna", rates={}, labels={}, live=True)
    output.begin(Subject(name="anna", run="r", feed=feed, settings=Settings()))
    episodes, indices = connect("rtsync anna episodes"), connect("rtsync anna indices")
    verdicts = connect("rtsync anna verdicts")
    labels = indices.info(60).get_channel_labels()
    for t, ecg, resp in zip(
        range(1, 151), np.split(truth.ecg, 150), np.split(truth.resp, 150), strict=True
    ):
        events = [event.to_dict() for event in monitor.push(ecg=ecg, resp=resp)]
        sent += [event for event in events if event["type"] == "episode"]
        judged += [event for event in events if event["type"] == "verdict"]
        phase = monitor.resp_phase
        output.send(
            Update(
                subject="anna",
                batch=Batch(until=t),
                events=events,
                resp_phase=phase,
                lsl_origin=origin,
            )
        )
    texts, text_stamps = episodes.pull_chunk(60, len(sent))
    verdict_texts, _ = verdicts.pull_chunk(60, len(judged))
    rows, stamps = indices.pull_chunk(60, 150, as_numpy=True)
    output.close()

    assert [json.loads(text) for (text,) in texts] == sent
    assert text_stamps == pytest.approx([origin + event["known_at"] for event in sent], abs=1e-6)
    values = dict(zip(labels, rows.T, strict=True))
    np.testing.assert_allclose(stamps - origin, values["t"], atol=1e-6)
    locked = values["synchrogram_locked"] == 1
    assert locked.any()
    assert not locked[:30].any()
    assert np.median(values["synchrogram_n"][locked]) == 4
    assert np.median(values["synchrogram_index"][locked]) > 0.8
    assert np.isnan(values["slow_wave_index"]).all()
    assert values["resp_phase"][-1] == monitor.resp_phase
    true_phase = np.interp(values["t"], truth.beats, np.arange(len(truth.beats)))
    assert np.nanmedian(np.abs((values["heart_phase"] - true_phase + 0.5) % 1 - 0.5)) < 0.05
    assert [json.loads(text) for (text,) in verdict_texts] == judged
    alert = next(e for e in judged if e["alert"] and e["method"] == "synchrogram")
    alerted = values["t"][values["synchrogram_alert"] == 1]
    assert alerted[0] == pytest.approx(alert["known_at"], abs=1.1)
    assert locked[values["synchrogram_alert"] == 1].all()
    assert 0 < values["breath_to_heart"][-1] < 0.5
    assert not values["pulse_beats"].any()
    assert notices == []


def test_the_channels_of_the_first_release_keep_their_places():
    methods, fields = ("synchrogram", "lambda", "slow_wave"), ("index", "n", "m", "locked")
    first = ["t", "resp_phase", "heart_phase", "heart_rate", "breath_rate", "ratio", "plv"]
    assert list(CHANNELS)[:19] == first + [f"{m}_{field}" for m in methods for field in fields]


def test_outlets_that_could_not_open_are_tried_again_and_say_that_beats_are_a_pulses(monkeypatch):
    def no_port(**_):
        raise OSError("no network port is free.")

    notices, feed = [], FeedInfo(name="ben", rates={"pulse": 100}, labels={})
    monkeypatch.setattr(lsl, "RETRY", 0)
    with closing(LslOutput(notices.append)) as output:
        with monkeypatch.context() as patch:
            patch.setattr(lsl, "make_outlet", no_port)
            output.begin(Subject(name="ben", run="r", feed=feed, settings=Settings()))
            assert "keeps trying" in wait_until(lambda: notices)[0].text
        output.send(Update(subject="ben", batch=Batch(until=0), events=(), resp_phase=0))
        indices = connect("rtsync ben indices")
        output.send(Update(subject="ben", batch=Batch(until=1), events=(), resp_phase=0))
        assert indices.pull_sample(60)[0][list(CHANNELS).index("pulse_beats")] == 1
        assert "<beats_from>pulse</beats_from>" in indices.info(60).as_xml()
