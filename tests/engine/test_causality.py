"""Chunking, lateness and the future change nothing."""

import json
import math
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync import detect_beats
from rtsync_drivers.simulator import simulate
from tests.engine.feeding import RATES, feed, new_monitor, pick, spoiled, times

DURATION = 300
ODD_RATES = {"ecg": 1000, "resp": 17.857, "pulse": 64}


@cache
def troubled(odd=False):
    """A lock with every kind of fault, so that all paths are taken."""
    rates = ODD_RATES if odd else RATES
    signals = simulate("locked", DURATION, **{f"{k}_rate": v for k, v in rates.items()}).signals
    rng = np.random.default_rng(3)
    for name, start, end, filler in [
        ("ecg", 0, 0.5, np.nan),
        ("ecg", 30.97, 31.01, np.nan),
        ("ecg", 40, 70, lambda span: span + 0.25 * rng.standard_normal(len(span))),
        ("ecg", 150, 153, np.nan),
        ("ecg", 160, 166, lambda span: rng.standard_normal(len(span))),
        ("ecg", 172, 177, 0.0),
        ("resp", 50, 50.045, np.nan),
        ("resp", 180, 183, np.nan),
        ("resp", 190, 200, 0.0),
        ("pulse", 140, 147, 0.0),
    ]:
        signals[name] = spoiled(signals[name], rates[name], start, end, filler)
    return signals, rates, feed(signals, rates=rates)


def without_order(events):
    """A status describes a moment of arrival, and `seq` the order."""
    kept = [{**event, "seq": 0} for event in events if event["type"] != "status"]
    return sorted(map(json.dumps, kept))


def test_the_sample_run_has_every_kind_of_event():
    events = troubled()[2]
    assert {e["type"] for e in events} == {
        "beat",
        "point",
        "breath",
        "episode",
        "quality",
        "status",
        "coupling",
    }
    assert {e["method"] for e in pick(events, type="episode")} == {
        "synchrogram",
        "lambda",
        "slow_wave",
    }
    assert [e["seq"] for e in events] == list(range(len(events)))
    assert np.all(np.diff([e["known_at"] for e in events]) >= 0)
    assert all(e["t"] <= e["known_at"] for e in events)
    json.dumps(events, allow_nan=False)


@pytest.mark.parametrize("odd", [False, True])
@pytest.mark.parametrize("rounding", [math.floor, round, math.ceil])
@pytest.mark.parametrize("step", [0.013, 0.02, 1, 7.3])
def test_even_chunks_give_identical_events(odd, rounding, step):
    signals, rates, whole = troubled(odd)
    assert feed(signals, np.arange(0, DURATION, step), rates, rounding) == whole


def test_one_sample_at_a_time_gives_identical_events():
    signals, rates, whole = troubled()
    assert feed(signals, np.arange(0, DURATION, 1 / 250), rates) == whole


@given(st.lists(st.floats(0, DURATION), max_size=60), st.booleans())
def test_any_chunking_gives_identical_events(cuts, odd):
    signals, rates, whole = troubled(odd)
    assert feed(signals, sorted(cuts), rates) == whole


@given(st.floats(0.1, DURATION - 1), st.booleans())
def test_the_future_changes_no_event_already_known(cut, odd):
    signals, rates, whole = troubled(odd)
    past = {name: signal[: math.floor(cut * rates[name]) + 1] for name, signal in signals.items()}
    newest = max((len(signal) - 1) / rates[name] for name, signal in past.items())
    assert feed(past, rates=rates, finish=False) == [e for e in whole if e["known_at"] <= newest]


@pytest.mark.parametrize(
    ("late", "delay"), [("ecg", 0.5), ("ecg", 8), ("resp", 2), ("resp", 300), ("pulse", 40)]
)
def test_a_late_signal_changes_only_the_order(late, delay):
    signals, rates, whole = troubled()
    monitor, events = new_monitor(signals), []
    for start in np.arange(0, DURATION + delay, 0.5):
        spans = {name: np.array([start, start + 0.5]) - delay * (name == late) for name in signals}
        spans = {
            name: np.ceil(span.clip(0) * rates[name]).astype(int) for name, span in spans.items()
        }
        events += monitor.push(**{name: signals[name][slice(*spans[name])] for name in signals})
    events = [event.to_dict() for event in events + monitor.finish()]
    assert without_order(events) == without_order(whole)
    assert max(status["lag"] for status in pick(events, type="status")) >= delay - 1


@pytest.mark.parametrize(("alive", "kind"), [("ecg", "beat"), ("resp", "breath")])
def test_a_dead_signal_holds_up_no_other(alive, kind):
    signals, _, whole = troubled()
    events = [e.to_dict() for e in new_monitor(signals).push(**{alive: signals[alive]})]
    expected = times(whole, kind)
    assert set(times(events, kind)) >= set(expected[expected < DURATION - 20])
    assert pick(events, type="status")[-1]["quality"]["pulse"] == "missing"


def test_detect_beats_gives_the_monitors_beats():
    signals, _, whole = troubled()
    assert detect_beats(signals["ecg"], 250).tolist() == times(whole, "beat").tolist()


@given(st.integers(0, 2**32 - 1))
def test_any_numbers_at_all_give_strict_json_and_whole_episodes(seed):
    rng = np.random.default_rng(seed)
    signals = {name: signal.copy() for name, signal in troubled()[0].items()}
    for signal in signals.values():
        for first in rng.integers(len(signal), size=6):
            span = signal[first : first + round(10 ** rng.uniform(0, 3))]
            size = rng.choice([np.nan, np.inf, 0, 1e-300, 1e-30, 1e14, 1e300])
            span[:] = size * (rng.random(len(span)) + 0.1 if rng.random() < 0.5 else 1)
    events = feed(signals)
    json.dumps(events, allow_nan=False)
    for number in {event["id"] for event in pick(events, type="episode")}:
        stages = [event["stage"] for event in pick(events, type="episode", id=number)]
        assert stages in (["candidate", "dismissed"], ["candidate", "confirmed", "ended"])
