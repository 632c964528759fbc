"""The Python interface."""

import math
import os
import pickle
import subprocess
import sys

import numpy as np
import pytest

import rtsync
from rtsync import InputError, Monitor, Settings, detect_beats
from tests.engine.feeding import episodes, feed, locked, pick, states, times


def test_every_public_name_loads():
    assert all(getattr(rtsync, name).__name__ == name for name in rtsync.__all__)


def test_an_episode_goes_through_its_stages_and_ends_at_the_finish():
    events = pick(feed(locked().signals, subject="bed 1"), type="episode", method="synchrogram")
    candidate, confirmed, ended = pick(events, id=pick(events, stage="confirmed")[0]["id"])
    assert [e["stage"] for e in (candidate, confirmed, ended)] == [
        "candidate",
        "confirmed",
        "ended",
    ]
    assert (candidate["end"], confirmed["end"]) == (None, None)
    assert 45 < confirmed["known_at"] - confirmed["start"] <= 52
    assert (ended["v"], ended["subject"], ended["n"], ended["m"]) == (1, "bed 1", 4, 1)
    assert 0.8 < ended["index"] <= 1


def test_events_have_attributes_compare_and_pickle():
    beat = next(e for e in Monitor(250).push(ecg=locked().ecg[:2500]) if e.type == "beat")
    assert beat.t == beat.to_dict()["t"] == pytest.approx(locked().beats[0], abs=0.003)
    assert pickle.loads(pickle.dumps(beat)) == beat
    with pytest.raises(AttributeError, match="has no period"):
        _ = beat.period


def test_the_now_phase_is_unknown_at_first_then_follows_the_newest_sample():
    monitor, errors = Monitor(250, 25), []
    assert math.isnan(monitor.resp_phase)
    for sample in range(90 * 25):
        phase = sample / 25 / 4.3
        monitor.push(resp=[math.cos(math.tau * phase)])
        errors.append((monitor.resp_phase - phase + 0.5) % 1 - 0.5)
    assert np.abs(errors[45 * 25 :]).max() < 0.01
    monitor.push(resp=np.full(25, np.nan))
    assert math.isnan(monitor.resp_phase)


def test_reading_the_now_phase_changes_no_event():
    truth, monitor, events = locked(), Monitor(250, 25), []
    for ecg, resp in zip(np.split(truth.ecg, 1200), np.split(truth.resp, 1200), strict=True):
        events += monitor.push(ecg=ecg, resp=resp)
        assert not monitor.resp_phase < 0
    assert [e.to_dict() for e in events] == feed(
        {"ecg": truth.ecg, "resp": truth.resp}, finish=False
    )


@pytest.mark.parametrize("step", [0.2, 240])
def test_beat_times_stand_in_for_an_ecg(step):
    truth, monitor, events = locked(), Monitor(resp_rate=25), []
    listed = truth.beats[(truth.beats < 100) | (truth.beats > 120)]
    for start in np.arange(0, 240, step):
        beats = listed[(listed >= start) & (listed < start + step)]
        events += monitor.push(
            resp=truth.resp[round(start * 25) : round((start + step) * 25)], beats=beats
        )
    events = [event.to_dict() for event in events + monitor.finish()]
    assert times(events, "beat").tolist() == listed.tolist()
    assert states(events, "ecg") == ["good", "no_beats", "good"]
    assert len(episodes(events)) == 2


def test_lists_integers_columns_and_read_only_arrays_are_all_taken():
    counts = np.rint(locked().ecg[:5000] * 500)
    frozen = counts.copy()
    frozen.flags.writeable = False
    forms = [
        counts.tolist(),
        counts.astype("i2"),
        counts[:, None],
        np.repeat(counts, 2)[::2],
        frozen,
    ]
    assert all(
        detect_beats(form, 250).tolist() == detect_beats(counts, 250).tolist() for form in forms
    )
    assert detect_beats([], 250).size == 0


def test_a_buffer_may_be_reused_after_a_push():
    truth, monitor, events, buffer = locked(), Monitor(250, 25), [], np.empty(8)
    for piece in range(7500):
        buffer[:] = truth.ecg[8 * piece : 8 * piece + 8]
        events += monitor.push(ecg=buffer, resp=truth.resp[8 * piece // 10 : 8 * (piece + 1) // 10])
    assert [e.to_dict() for e in events] == feed(
        {"ecg": truth.ecg, "resp": truth.resp}, finish=False
    )


def test_markers_take_their_place_in_the_sequence():
    monitor = Monitor(250)
    events = [*monitor.push(ecg=locked().ecg[:1001]), monitor.mark("rest start")]
    events += monitor.push(ecg=locked().ecg[1001:2000])
    assert [event.seq for event in events] == list(range(len(events)))
    assert [(e.t, e.label) for e in events if e.type == "marker"] == [(4.0, "rest start")]


def test_settings_reach_the_kernels():
    settings = Settings(synchrogram={"min_duration": 10}, lambda_={"enabled": False})
    events = feed(locked().signals, settings=settings)
    confirmed = pick(events, method="synchrogram", stage="confirmed")[0]
    assert confirmed["t"] - confirmed["start"] == pytest.approx(10.6, abs=0.6)
    assert pick(events, method="lambda") == []
    assert list(pick(events, type="status")[0]["methods"]) == ["synchrogram", "slow_wave"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Monitor(), "at least one"),
        (lambda: Monitor(ecg_rate=10), "from 80 to 100000 Hz"),
        (lambda: Monitor(250, resp_rate=math.nan), "resp signal has a rate of nan"),
        (lambda: Monitor("250"), "must be a number"),
        (lambda: Monitor(250, settings={}), "rtsync.Settings"),
        (lambda: Monitor(250).push(pulse=[1]), "pulse_rate"),
        (lambda: Monitor(250).push(beats=[1]), "without ecg_rate"),
        (lambda: Monitor(resp_rate=25).push(beats=[2, 1]), "rising order"),
        (lambda: Monitor(resp_rate=25).push(beats=[1.7e9]), "since the first sample"),
        (lambda: Monitor(250).push(ecg=["a"]), "sequence of numbers"),
        (lambda: Monitor(250).mark("x", t=math.nan), "finite"),
        (lambda: detect_beats(np.zeros((500, 2)), 250), "one channel"),
    ],
)
def test_bad_input_names_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_a_refused_push_keeps_nothing_and_a_finished_monitor_refuses():
    monitor = Monitor(250, 25)
    with pytest.raises(InputError):
        monitor.push(ecg=np.zeros(1000), resp=["a"])
    assert monitor.time == 0
    assert monitor.finish() == monitor.finish() == []
    with pytest.raises(InputError, match="finished"):
        monitor.push(ecg=[0])


def test_a_signal_later_than_the_rings_reach_gives_a_warning():
    monitor = Monitor(250, 25)
    monitor.push(resp=np.zeros(3100 * 25))
    with pytest.warns(RuntimeWarning, match="ecg is over 3000 s behind"):
        monitor.push(ecg=np.zeros(10))


def test_a_first_start_says_that_it_compiles_and_the_next_does_not(tmp_path):
    command = [sys.executable, "-c", "from rtsync.engine.warming import warm_up; warm_up(print)"]
    environment = {**os.environ, "NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (subprocess.check_output(command, env=environment, text=True) for _ in range(2))
    assert [line.split(".")[0] for line in first.splitlines()] == [
        "Compiling the engine",
        "The engine is ready",
    ]
    assert second == ""
