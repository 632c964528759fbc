"""Slow breathing with holds, CO2, rates beyond the range, and bodies other than an adult's."""

import numpy as np
import pytest

from rtsync import Monitor, Settings
from rtsync_drivers.simulator.waveforms import ecg_waveform, resp_waveform
from tests.engine.breath_shapes import RATE, capnogram, paced
from tests.engine.feeding import assert_same, between, episodes, feed, locked, pick, states, times

CLOCK = np.arange(300 * RATE) / RATE
BOX, EVEN, FOUR_SEVEN_EIGHT = (1, 1, 1, 1), (1, 0, 1, 0), (4, 7, 8, 0)


def belt(per_minute):
    phase = np.cumsum(per_minute / 60 * (1 + 0.05 * np.sin(CLOCK / 9))) / RATE + 0.4
    return resp_waveform(phase, RATE), np.interp(np.arange(1, phase[-1]), phase, CLOCK)


@pytest.mark.parametrize("sensor", ["belt", "flow"])
@pytest.mark.parametrize("ripple", [0, 0.05])
@pytest.mark.parametrize(
    ("parts", "per_minute"), [(EVEN, 2), (BOX, 2), (BOX, 3.75), (BOX, 5), (FOUR_SEVEN_EIGHT, 3.2)]
)
def test_slow_breaths_with_holds_count_once_each(parts, per_minute, ripple, sensor):
    resp, cycle = paced(parts, per_minute, 10, sensor, start=0.05, ripple=ripple)
    beats = np.arange(0.5, len(resp) / RATE, 1 / 1.1)
    events = feed({"resp": resp, "ecg": ecg_waveform(beats, 250, len(resp) / RATE)})
    assert states(events, "resp") == ["good"]
    marks = np.interp(times(events, "breath") * RATE, np.arange(len(cycle)), cycle)
    assert np.floor(marks).tolist() == list(range(10))
    assert np.ptp(marks[4:] % 1) < 0.06
    # The phase goes round once a breath too, as soon as the pace is known.
    points = [p for p in pick(events, type="point") if p["t"] > 3.5 * 60 / per_minute]
    truth = np.interp([p["t"] * RATE for p in points], np.arange(len(cycle)), cycle)
    assert np.ptp([p["resp_phase"] for p in points] - truth) < 0.4


def test_breathing_is_followed_into_a_slow_exercise_and_out_of_it():
    slow, usual = paced(BOX, 3, 8)[0], paced(EVEN, 15, 20)[0]
    found = times(feed({"resp": np.concatenate([usual, slow, usual])}), "breath")
    start, end = len(usual) / RATE, (len(usual) + len(slow)) / RATE
    assert [len(between(found, *span)) for span in [(start, end), (end, np.inf)]] == [8, 20]


@pytest.mark.parametrize("per_minute", [8, 14, 24])
def test_co2_is_marked_where_breathing_in_begins(per_minute):
    starts = np.cumsum(60 / per_minute * np.random.default_rng(0).uniform(0.8, 1.25, 140))
    events = feed({"resp": capnogram(starts, 300)})
    assert states(events, "resp") == ["good"]
    # The sensor's lag of 0.2 s puts the edge a little after the start.
    assert_same(times(events, "breath"), starts + 0.25, 0.08, starts[4], 295)


@pytest.mark.parametrize("ripple", [0.03, 0.12])
def test_ripples_on_the_co2_of_an_apnea_are_no_breaths(ripple):
    starts = np.concatenate([np.arange(2, 60, 5), np.arange(200, 300, 5)])
    co2 = capnogram(starts, 300, ripple=ripple) + 2 * np.sin(CLOCK) * (abs(CLOCK - 130) < 60)
    events = feed({"resp": co2})
    assert states(events, "resp") == ["good", "no_breaths", "good"]
    assert_same(times(events, "breath"), starts + 0.25, 0.3, 20, 295)


def test_a_belt_that_saturates_is_still_marked_at_its_top():
    resp, breaths = belt(18)
    assert_same(times(feed({"resp": np.clip(resp, -0.6, 0.5)}), "breath"), breaths, 0.3, 5, 295)


@pytest.mark.parametrize("per_minute", [90, 120, 200])
def test_breathing_beyond_the_range_is_too_fast(per_minute):
    ecg = ecg_waveform(np.arange(0.5, 300, 60 / 150), 250, 300)
    events = feed({"ecg": ecg, "resp": belt(per_minute)[0]})
    assert states(events, "resp") == ["too_fast"]
    assert pick(events, type="breath") == pick(events, type="point") == []
    assert pick(events, type="status")[-1]["breath_rate"] is None


def test_breaths_return_after_panting():
    resp, breaths = belt(np.where(abs(CLOCK - 130) < 30, 110, 15))
    events = feed({"resp": resp})
    assert states(events, "resp") == ["good", "too_fast", "good"]
    assert_same(times(events, "breath"), breaths, 0.3, 168, 295)


def test_breathing_below_the_range_is_too_slow():
    events = feed({"resp": paced(EVEN, 1, 6)[0]})
    assert states(events, "resp")[-1] == "too_slow"
    assert between(times(events, "breath"), 45, np.inf).size == 0


@pytest.mark.parametrize(
    ("preset", "per_minute"),
    [
        ("infant", 20),
        ("infant", 120),
        ("dog", 6),
        ("dog", 90),
        ("rabbit", 20),
        ("rabbit", 180),
        ("rat", 35),
        ("rat", 240),
        ("mouse", 50),
        ("mouse", 360),
    ],
)
def test_each_preset_tracks_its_range_of_breathing(preset, per_minute):
    resp, breaths = belt(15)
    speed = per_minute / 15
    events = feed({"resp": resp}, rates={"resp": RATE * speed}, settings=Settings(preset=preset))
    assert states(events, "resp") == ["good"]
    assert_same(times(events, "breath") * speed, breaths, 0.4, 20, 290)


@pytest.mark.parametrize("beats_from", ["ecg", "pulse"])
@pytest.mark.parametrize(
    ("preset", "per_minute"),
    [("infant", 160), ("dog", 110), ("rabbit", 240), ("rat", 380), ("mouse", 620)],
)
def test_a_lock_is_found_in_each_body(preset, per_minute, beats_from):
    truth = locked()
    speed = per_minute / 60 * np.mean(np.diff(truth.beats))
    signals = {name: truth.signals[name] for name in (beats_from, "resp")}
    rates = {name: truth.rates[name] * speed for name in signals}
    events = feed(signals, rates=rates, settings=Settings(preset=preset), beats_from=beats_from)
    assert len(times(events, "beat")) == pytest.approx(len(truth.beats), rel=0.01)
    for method in ("synchrogram", "lambda"):
        longest = max(episodes(events, method), key=lambda e: e["end"] - e["start"])
        assert (longest["n"], longest["m"]) == (4, 1)
        assert (longest["end"] - longest["start"]) * speed > 130


def test_asking_for_the_phase_changes_neither_it_nor_the_events():
    resp = np.concatenate([belt(15)[0][:1500], paced(BOX, 3, 5)[0], belt(100)[0][:500]])
    asked, events = Monitor(resp_rate=RATE), []
    for first in range(0, len(resp), 10):
        events += asked.push(resp=resp[first : first + 10])
        phase = asked.resp_phase
        if first in (300, 1400, 3500):
            unasked = Monitor(resp_rate=RATE)
            unasked.push(resp=resp[: first + 10])
            assert unasked.resp_phase == phase
    assert [event.to_dict() for event in events + asked.finish()] == feed({"resp": resp})
