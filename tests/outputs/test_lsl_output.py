import json

import numpy as np
import pylsl
import pytest

import rtsync
from rtsync.outputs.contract import Subject, Update
from rtsync.outputs.lsl.output import LslOutput
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, FeedInfo
from rtsync_drivers.simulator import simulate


def connect(name):
    (info,) = pylsl.resolve_byprop("name", name, timeout=60)
    inlet = pylsl.StreamInlet(info)
    inlet.open_stream(60)
    return inlet


def test_episodes_and_indices_reach_other_programs_on_the_lsl_clock():
    truth, monitor = simulate("locked", 150), rtsync.Monitor(ecg_rate=250, resp_rate=25)
    notices, sent, origin = [], [], pylsl.local_clock() - 150
    output = LslOutput(notices.append)
    feed = FeedInfo(name="anna", rates={}, labels={}, live=True)
    output.begin(Subject(name="anna", run="r", feed=feed, settings=Settings()))
    episodes, indices = connect("rtsync anna episodes"), connect("rtsync anna indices")
    labels = indices.info(60).get_channel_labels()
    for t, ecg, resp in zip(
        range(1, 151), np.split(truth.ecg, 150), np.split(truth.resp, 150), strict=True
    ):
        events = [event.to_dict() for event in monitor.push(ecg=ecg, resp=resp)]
        sent += [event for event in events if event["type"] == "episode"]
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
    assert notices == []
