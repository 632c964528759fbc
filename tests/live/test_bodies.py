"""Runs with other signals than an adult's ECG and breathing, and their recordings."""

import json
from dataclasses import replace

import numpy as np
import pytest

from rtsync.config import Config
from rtsync.live.plan import Plan, Wishes
from rtsync.sources.contract import Batch, Choice, Feed, Marker
from rtsync_drivers.simulator import simulate
from tests.live.running import completed, essence, given_plan, of, plan

LOCKED = "sim:locked,duration=100"


def without(*roles):
    return Plan([LOCKED], Choice(labels=dict.fromkeys(roles, "none")), "bed")


def alarms(run):
    return [notice.text for notice in run.notices if notice.alarm]


@pytest.mark.parametrize(
    ("roles", "source"),
    [(["ecg"], "pulse"), (["resp", "pulse"], "ecg"), (["ecg", "resp"], "pulse")],
)
def test_pulse_beats_and_a_heart_alone_run_and_replay_from_their_recording(roles, source, tmp_path):
    run = completed(without(*roles), record=tmp_path)
    status = of(run.told.events, "status")[-1]
    assert (status["beats_from"], run.faults, alarms(run)) == (source, [], [])
    assert len(of(run.told.events, "beat")) == pytest.approx(status["heart_rate"] * 100 / 60, 0.15)
    assert essence(completed(plan(tmp_path)).told.events) == essence(run.told.events)


def test_a_rabbit_is_pointed_out_and_its_recording_keeps_its_preset_and_name(tmp_path):
    signals = simulate("locked", duration=300, resp_rate=250)
    table = np.column_stack([signals.ecg, signals.resp])
    np.savetxt(path := tmp_path / "a.csv", table, delimiter=",", header="ECG,Resp", comments="")
    hurried = Plan([str(path)], Choice(rate=250 * 3.5), "rabbit 2")
    (alarm,) = alarms(completed(hurried))
    assert "--preset" in alarm
    run = completed(hurried, preset="rabbit", record=tmp_path / "kept")
    assert alarms(run) == []

    def replay(*stated):
        (own,) = Wishes(config=Config(), stated=frozenset(stated)).plans([str(tmp_path / "kept")])
        return completed(replace(own, name=own.name_for(own.open())))

    assert essence(replay().told.events) == essence(run.told.events)
    assert replay("preset").kept.subjects[0].settings.preset == "adult"


class Uneven(Feed):
    """A device whose streams arrive in bursts, each late by its own amount, with losses."""

    def __init__(self, lags, seed, awaited=()):
        feed = plan(LOCKED).open()
        self.info = replace(feed.info, live=True, duration=None, awaited=awaited)
        self.lsl_origin = 123_456.789
        self._samples = {role: own.copy() for role, own in feed.read(100).samples.items()}
        self._random = np.random.default_rng(seed)
        for role, own in self._samples.items():
            first = self._random.integers(len(own))
            own[first : first + round(2 * self.info.rates[role])] = np.nan
            own[: round(30 * self.info.rates[role]) * (role in awaited)] = np.nan
        self._lags, self._given = dict(zip(self._samples, lags, strict=True)), {}
        self._time = 0.0

    def read(self, until):
        if (since := self._time) > 99:
            return None
        self._time, samples = since + self._random.uniform(0, 0.8), {}
        for role, own in self._samples.items():
            reached = self._time - self._lags[role] * self._random.uniform(0.5, 1)
            first = self._given.get(role, 0)
            self._given[role] = max(first, int(reached * self.info.rates[role]))
            samples[role] = own[first : self._given[role]]
        markers = [Marker(50.0, "half")] * (since < 50 <= self._time)
        return Batch(until=self._time, samples=samples, markers=markers)


@pytest.mark.parametrize(
    ("lags", "seed"), [((0, 0, 3), 0), ((0.6, 0, 0), 1), ((0, 8, 1), 2), ((6, 0.5, 0), 3)]
)
def test_a_live_recording_replays_exactly_however_its_streams_arrived(tmp_path, lags, seed):
    """But for `status`, which shows what had arrived by then."""

    def by_kind(events):
        kept = [e for e in essence(events) if e["type"] not in ("status", "marker")]
        return sorted(json.dumps(event) for event in kept)

    live = completed(given_plan(lambda: Uneven(lags, seed)), record=tmp_path).told.events
    again = completed(plan(tmp_path)).told.events
    assert of(live, "episode")
    assert by_kind(again) == by_kind(live)
    assert of(again, "marker")[0]["t"] == pytest.approx(50)


def test_breathing_that_comes_later_is_awaited_and_then_joins():
    events = completed(given_plan(lambda: Uneven((0, 0, 0), 1, ("resp",)))).told.events
    awaited = [event["t"] for event in of(events, "status", awaited=["resp"])]
    assert (min(awaited), max(awaited)) == (pytest.approx(0, abs=1), pytest.approx(29.5, abs=1))
    assert len(of(events, "breath")) > 10
