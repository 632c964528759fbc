"""The verdict on each confirmed episode, on rhythms whose truth is known."""

from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks import verdicts as benchmark
from rtsync import Monitor, Settings
from rtsync.methods import BY_NAME
from rtsync_drivers.simulator import simulate
from tests.engine.feeding import feed, locked, pick

CLOCK = np.arange(480 * 25) / 25


def phase(rate, wander, rng, knots=3.0):
    """A rhythm whose rate takes a fresh value every few seconds."""
    times = np.arange(0, 490, knots)
    swing = np.interp(CLOCK, times, rng.standard_normal(len(times)))
    return np.cumsum(rate * (1 + wander * swing)) / 25


def run(heart, breathing, rng, jitter=0.003):
    beats = np.interp(np.arange(1, heart[-1] - 1), heart, CLOCK)
    monitor = Monitor(resp_rate=25, verdicts=True)
    events = monitor.push(
        resp=np.cos(2 * np.pi * breathing), beats=beats + rng.normal(0, jitter, len(beats))
    )
    return [
        event.to_dict()
        for event in events + monitor.finish()
        if event.type in ("episode", "verdict")
    ]


@pytest.mark.parametrize("method", ["synchrogram", "lambda"])
def test_a_heart_that_follows_irregular_breaths_gets_one_alert(method):
    for seed in range(10):
        rng = np.random.default_rng(seed)
        breathing = phase(0.25, 0.06, rng)
        events = run(4 * breathing, breathing, rng, jitter=0.01)
        (alert,) = pick(events, method=method, alert=True)
        assert (alert["verdict"], alert["n"], alert["m"]) == ("beyond_chance", 4, 1)
        assert alert["p"] <= 0.05
        assert alert["known_at"] < 75


@pytest.mark.parametrize("method", ["synchrogram", "lambda"])
def test_rhythms_that_only_match_in_rate_seldom_get_an_alert(method):
    confirmed = alerted = 0
    for seed in range(100):
        rng = np.random.default_rng(seed)
        events = run(phase(1, 0.015, rng), phase(0.25, 0.015, rng), rng)
        confirmed += bool(pick(events, method=method, stage="confirmed"))
        alerted += bool(pick(events, method=method, alert=True))
    assert confirmed > 90
    assert alerted <= 5


@pytest.mark.parametrize(("wander", "jitter"), [(0, 0), (0, 0.004), (0.004, 0.004)])
def test_steady_breathing_cannot_tell(wander, jitter):
    rng = np.random.default_rng(0)
    verdicts = pick(run(phase(1, wander, rng), CLOCK / 4, rng, jitter), type="verdict")
    assert {verdict["verdict"] for verdict in verdicts} == {"cannot_tell"}
    assert all("too steady" in verdict["note"] for verdict in verdicts)


def test_slow_waves_in_step_get_an_alert_unless_slow_breathing_could_drive_them():
    signals = simulate("slow-wave", 600).signals
    assert pick(feed(signals, verdicts=True), method="slow_wave", alert=True)
    slow = np.cos(2 * np.pi * np.arange(len(signals["resp"])) / 25 / 10)
    verdicts = pick(
        feed(signals | {"resp": slow}, verdicts=True), type="verdict", method="slow_wave"
    )
    assert {verdict["verdict"] for verdict in verdicts} == {"cannot_tell"}


@pytest.mark.parametrize("min_duration", [0, 30])
def test_a_verdict_follows_each_confirmation_at_once_and_then_only_changes(min_duration):
    own = Settings(
        synchrogram={"min_duration": min_duration}, lambda_={"min_duration": min_duration}
    )
    events = feed(simulate("night", 1800).signals, verdicts=True, settings=own)
    confirmations = pick(events, stage="confirmed")
    for confirmed in confirmations:
        verdicts = pick(events, type="verdict", id=confirmed["id"])
        (ended,) = pick(events, stage="ended", id=confirmed["id"])
        assert verdicts[0]["known_at"] == confirmed["known_at"]
        assert confirmed["seq"] < verdicts[0]["seq"] <= verdicts[-1]["seq"] < ended["seq"]
        assert all(a["verdict"] != b["verdict"] for a, b in pairwise(verdicts))
        assert not any(verdict["alert"] for verdict in verdicts[:-1])
    assert (
        {v["id"] for v in pick(events, type="verdict")} == {c["id"] for c in confirmations} != set()
    )


@settings(max_examples=10)
@given(st.lists(st.floats(0, 240), max_size=30).map(sorted))
def test_verdicts_ignore_chunking_and_the_future(cuts):
    whole = feed(locked().signals, verdicts=True)
    assert feed(locked().signals, cuts, verdicts=True) == whole
    early = {name: values[: len(values) // 2] for name, values in locked().signals.items()}
    first = pick(feed(early, verdicts=True, finish=False), type="verdict")
    assert first == pick(whole, type="verdict")[: len(first)] != []


def test_a_monitor_gives_verdicts_only_on_request_and_they_change_no_episode():
    plain, judged = (feed(locked().signals, verdicts=asked) for asked in (False, True))
    assert not pick(plain, type="verdict")
    assert [e | {"seq": 0} for e in pick(plain, type="episode")] == [
        e | {"seq": 0} for e in pick(judged, type="episode")
    ]


def test_on_real_people_strangers_seldom_get_an_alert_and_planted_locks_do(data):
    people = benchmark.groups(data)
    found = [one for group in people.values() for one in benchmark.strangers(group, step=7)]
    for method in BY_NAME:
        assert benchmark.share(found, method, alert=True) <= 0.05 < benchmark.share(found, method)
    waits = np.vstack([benchmark.waits(people[name], [150]) for name in benchmark.FREE])[:, 1]
    assert np.isfinite(waits).mean() >= 0.8
    assert np.nanmedian(waits) <= 75


def test_independent_slow_waves_seldom_get_an_alert():
    runs = [feed(simulate("unlocked", 480, seed=seed).signals, verdicts=True) for seed in range(60)]
    assert sum(bool(pick(events, method="slow_wave", stage="confirmed")) for events in runs) > 15
    assert sum(bool(pick(events, method="slow_wave", alert=True)) for events in runs) <= 1
