import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.coupling import RATE, simulate
from rtsync import Monitor, Settings
from rtsync.coupling import words
from rtsync.coupling.record import RecordCoupling

RHYTHMS = simulate(0, swing=0.06, duration=400)


def readings(rhythms, step=1e4, **options):
    monitor, events = Monitor(resp_rate=RATE, **options), []
    for first in range(0, len(rhythms.resp), int(step)):
        stop = first + int(step)
        own = (rhythms.beats > (first - 1) / RATE) & (rhythms.beats <= (stop - 1) / RATE)
        events += monitor.push(resp=rhythms.resp[first:stop], beats=rhythms.beats[own])
    return [event.to_dict() for event in events if event.type == "coupling"]


def test_a_reading_comes_every_five_seconds_and_agrees_with_the_record():
    found = readings(RHYTHMS)
    assert [one["t"] for one in found] == list(range(5, 400, 5))
    assert found[0]["breath_to_heart"]["note"] == words.TOO_LITTLE
    json.dumps(found, allow_nan=False)
    last = found[-1]
    whole = RecordCoupling(RHYTHMS.series()).over(np.array([[last["t"] - last["window"], 400]]))
    for field in ("strength", "curve"):
        expected = whole["breath_to_heart"][field]
        assert last["breath_to_heart"][field] == pytest.approx(expected, abs=0.002)
    assert words.in_words(last).startswith("The heart follows the breath")


@settings(max_examples=8)
@given(st.integers(3, 3000))
def test_readings_do_not_depend_on_chunks(step):
    assert readings(RHYTHMS, step) == readings(RHYTHMS)


def test_readings_use_only_the_past():
    cut = RHYTHMS._replace(resp=RHYTHMS.resp[: round(200 * RATE) + 1])
    assert readings(cut) == readings(RHYTHMS)[:40]


def test_readings_wait_for_a_late_signal():
    times = np.arange(400 * 250) / 250
    ecg = np.exp(-(((RHYTHMS.heart_phase(times) + 0.5) % 1 - 0.5) ** 2) / 3e-4)
    both = {"ecg": ecg, "resp": RHYTHMS.resp}
    found = []
    for pushes in ([both], [{name: one} for name, one in both.items()]):
        for order in (pushes, pushes[::-1]):
            monitor = Monitor(250, RATE)
            events = [event for push in order for event in monitor.push(**push)]
            found.append([one.breath_to_heart for one in events if one.type == "coupling"])
    assert found[0][-1]["strength"] == pytest.approx(0.06, rel=0.15)
    assert all(one == found[0] for one in found)


def test_the_recent_swing_answers_within_a_few_breaths():
    calm, deep = (simulate(1, swing=swing, duration=300).beats for swing in (0.02, 0.12))
    later = deep[deep > 200]
    rhythms = simulate(1, duration=300)._replace(
        beats=np.append(calm[calm < later[0] - 0.6], later)
    )
    recent = {one["t"]: one["breath_to_heart"]["recent"] for one in readings(rhythms)}
    assert recent[200] < 0.04
    assert recent[220] > 0.07
    assert recent[230] == pytest.approx(0.12, rel=0.2)


def test_lost_breathing_empties_the_readings():
    resp = RHYTHMS.resp.copy()
    resp[round(150 * RATE) :] = np.nan
    found = {one["t"]: one["breath_to_heart"] for one in readings(RHYTHMS._replace(resp=resp))}
    assert found[150]["recent"] is not None
    assert found[180]["recent"] is None
    assert found[350]["strength"] is None


def test_it_can_be_switched_off():
    assert not readings(RHYTHMS, settings=Settings(coupling={"enabled": False}))
