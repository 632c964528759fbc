"""Each kind of trouble that a breathing or pulse signal can have."""

import numpy as np
import pytest

from benchmarks import scoring
from rtsync_drivers.simulator import simulate
from rtsync_drivers.simulator.waveforms import ecg_waveform, resp_waveform
from tests.engine.feeding import (
    RATES,
    assert_same,
    between,
    episodes,
    feed,
    locked,
    pick,
    spoiled,
    states,
    times,
)

CLOCK = np.arange(240 * 25) / 25


def noise(size):
    return lambda span: size * np.random.default_rng(2).standard_normal(len(span))


def breathing(per_minute):
    """A wandering phase, and the times at which it is whole."""
    phase = np.cumsum(per_minute / 60 * (1 + 0.06 * np.sin(CLOCK / 9))) / 25 + 0.4
    return phase, np.interp(np.arange(1, phase[-1]), phase, CLOCK)


@pytest.mark.parametrize("per_minute", [4, 6, 15, 40, 60])
def test_slow_and_fast_breathing_is_tracked(per_minute):
    phase, breaths = breathing(per_minute)
    beats = np.arange(0.5, 239, 0.4)
    events = feed({"ecg": ecg_waveform(beats, 250, 240), "resp": resp_waveform(phase, 25)})
    assert states(events, "resp") == ["good"]
    assert_same(times(events, "breath"), breaths, 6 / per_minute, 20, 230)
    points = pick(events, type="point")[100:]
    found = np.array([point["resp_phase"] for point in points])
    assert scoring.phase_error(found, np.interp([p["t"] for p in points], CLOCK, phase)) < 0.2


def test_a_lock_is_followed_from_rest_into_hard_exercise():
    phase, breaths = breathing(np.interp(CLOCK, [60, 120], [18, 58]))
    beats = np.interp(np.arange(1, phase[-1], 1 / 3), phase, CLOCK)
    events = feed({"ecg": ecg_waveform(beats, 250, 240), "resp": resp_waveform(phase, 25)})
    assert_same(times(events, "breath"), breaths, 0.3, 10, 235)
    ((n, m, length),) = [(e["n"], e["m"], e["end"] - e["start"]) for e in episodes(events)]
    assert (n, m) == (3, 1)
    assert length > 190


@pytest.mark.parametrize("rate", [4, 10, 17.857, 50, 1000])
def test_every_rate_gives_the_same_breaths(rate):
    truth = locked(resp_rate=rate)
    events = feed({"ecg": truth.ecg, "resp": truth.resp}, rates={**RATES, "resp": rate})
    assert_same(times(events, "breath"), truth.breaths, 0.25, 5, 235)
    assert len(episodes(events)) == 1


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda resp: resp * np.where(CLOCK > 100, 0.2, 1), id="a fifth of the depth"),
        pytest.param(lambda resp: resp + 4 * np.sin(CLOCK / 15) + CLOCK / 10, id="drift"),
        pytest.param(lambda resp: resp * 1e-9 + 1e-5, id="tiny on an offset"),
        pytest.param(lambda resp: np.rint(resp * 20 + 512), id="raw counts"),
        pytest.param(lambda resp: resp + noise(0.3)(resp), id="a cheap belt"),
    ],
)
def test_breaths_are_still_found(change):
    truth = locked()
    events = feed({"resp": change(truth.resp)})
    assert states(events, "resp") == ["good"]
    assert_same(times(events, "breath"), truth.breaths, 0.7, 5, 235)


@pytest.mark.parametrize(
    "sensor",
    [
        pytest.param(lambda belt: -belt, id="inverted belt"),
        pytest.param(lambda belt: np.gradient(belt), id="flow"),
        pytest.param(lambda belt: -np.gradient(belt), id="inverted flow"),
        pytest.param(lambda belt: np.convolve(belt, 0.95 ** np.arange(99))[:-98], id="thermistor"),
    ],
)
def test_any_sensor_and_polarity_finds_the_episode(sensor):
    truth = locked()
    (episode,) = episodes(feed({"ecg": truth.ecg, "resp": sensor(truth.resp)}))
    assert (episode["n"], episode["m"]) == (4, 1)
    assert episode["end"] - episode["start"] > 170


@pytest.mark.parametrize("echo", [0.03, 0.1, 0.2])
@pytest.mark.parametrize("held_at", [0, 0.5], ids=["after breathing in", "after breathing out"])
def test_the_heart_does_not_lock_to_its_echo_in_a_held_breath(echo, held_at):
    truth = locked()
    first, last = (
        np.interp(k + held_at, np.arange(len(truth.breaths)), truth.breaths) for k in (20, 45)
    )
    resp = spoiled(truth.resp, 25, first, last, lambda span: span[0] + noise(0.01)(span))
    resp += echo * np.cos(2 * np.pi * np.interp(CLOCK, truth.beats, np.arange(len(truth.beats))))
    events = feed({"ecg": truth.ecg, "resp": resp})
    assert states(events, "resp") == ["good", "no_breaths", "good"]
    assert between(times(events, "breath"), first + 2, last - 2).size == 0
    for episode in pick(events, type="episode", stage="ended"):
        assert episode["end"] < first + 2 or episode["start"] > last - 2
    assert_same(times(events, "breath"), truth.breaths, 0.5, last + 5, 235)


def test_a_lone_wave_in_a_held_breath_is_no_breath():
    truth = locked()
    resp = spoiled(truth.resp, 25, 100, 180, noise(0.01))
    resp += np.exp(-((CLOCK - 140) ** 2))
    events = feed({"resp": resp})
    assert states(events, "resp") == ["good", "no_breaths", "good"]
    assert between(times(events, "breath"), 103, 178).size == 0


@pytest.mark.parametrize("per_minute", [50, 60, 90])
def test_a_signal_that_is_only_the_heartbeat_gives_no_breaths(per_minute):
    beats = np.arange(0.5, 239, 60 / per_minute)
    echo = np.cos(2 * np.pi * CLOCK * per_minute / 60) + noise(0.05)(CLOCK)
    events = feed({"ecg": ecg_waveform(beats, 250, 240), "resp": echo})
    assert between(times(events, "breath"), 5, 240).size == 0
    assert pick(events, type="episode") == []
    assert states(events, "resp")[-1] == "no_breaths"


@pytest.mark.parametrize(
    ("filler", "state"),
    [
        pytest.param(np.nan, "missing", id="hole"),
        pytest.param(0.0, "flat", id="flat"),
        pytest.param(9.0, "clipped", id="at the rail"),
        pytest.param(lambda span: np.clip(span * 100, -3, 3), "clipped", id="between rails"),
        pytest.param(noise(1), "noisy", id="noise"),
        pytest.param(noise(0.02), "no_breaths", id="silence"),
    ],
)
def test_unusable_breathing_is_reported_and_ends_the_episode(filler, state):
    truth = locked()
    events = feed({"ecg": truth.ecg, "resp": spoiled(truth.resp, 25, 100, 130, filler)})
    assert states(events, "resp") == ["good", state, "good"]
    assert pick(events, state=state)[0]["t"] == pytest.approx(100, abs=5)
    assert between(times(events, "breath"), 105, 128).size == 0
    assert_same(times(events, "breath"), truth.breaths, 0.5, 140, 235)
    before, after = episodes(events)
    assert before["end"] < 100 < 130 < after["start"]
    assert_same(times(events, "beat"), truth.beats, 0.01)


def test_one_lost_sample_of_breathing_is_bridged():
    truth = locked()
    resp = truth.resp.copy()
    resp[::97] = np.nan
    events = feed({"ecg": truth.ecg, "resp": resp})
    assert states(events, "resp") == ["good"]
    assert len(episodes(events)) == 1


@pytest.mark.parametrize(
    ("start", "end", "filler"),
    [
        pytest.param(0, 10, noise(30), id="junk start"),
        pytest.param(60, 61, lambda span: span + 40 * np.hanning(len(span)), id="jolt"),
    ],
)
def test_breaths_are_found_again_after_junk(start, end, filler):
    truth = locked()
    events = feed({"resp": spoiled(truth.resp, 25, start, end, filler)})
    assert_same(times(events, "breath"), truth.breaths, 0.7, end + 5, 235)


@pytest.mark.parametrize("rate", [10, 25, 250])
def test_pure_noise_holds_no_breath(rate):
    events = feed({"resp": noise(1)(np.empty(600 * rate))}, rates={"resp": rate})
    assert states(events, "resp") == ["noisy"]
    assert pick(events, type="breath") == []


@pytest.mark.parametrize("rate", [25, 64, 125, 500])
def test_a_pulse_is_told_from_noise_at_any_rate(rate):
    pulse = locked(pulse_rate=rate).pulse
    assert states(feed({"pulse": pulse}, rates={"pulse": rate}), "pulse") == ["good"]
    assert states(feed({"pulse": noise(1)(pulse)}, rates={"pulse": rate}), "pulse")[-1] == "noisy"


def test_fast_interference_leaves_a_pulse_usable():
    pulse = locked(pulse_rate=125).pulse
    pulse = pulse + 4 * np.sin(2 * np.pi * 43 * np.arange(len(pulse)) / 125)
    assert states(feed({"pulse": pulse}, rates={"pulse": 125}), "pulse") == ["good"]


@pytest.mark.parametrize(
    ("filler", "state"), [(np.nan, "missing"), (0.0, "flat"), (9.0, "clipped"), (noise(1), "noisy")]
)
def test_an_unusable_pulse_ends_only_the_slow_wave_episode(filler, state):
    truth = simulate("slow-wave", 600)
    whole = feed(truth.signals)
    longest = max(episodes(whole, "slow_wave"), key=lambda e: e["end"] - e["start"])
    middle = round((longest["start"] + longest["end"]) / 2)
    events = feed({**truth.signals, "pulse": spoiled(truth.pulse, 50, middle, middle + 10, filler)})
    assert states(events, "pulse") == ["good", state, "good"]
    assert all(e["end"] < middle or e["start"] > middle + 10 for e in episodes(events, "slow_wave"))
    assert times(events, "point").tolist() == times(whole, "point").tolist()
