"""Beats from a pulse signal, where there is no ECG."""

import numpy as np
import pytest

from benchmarks import scoring
from rtsync_drivers.simulator.waveforms import PULSE_TRANSIT, pulse_waveform
from tests.engine.feeding import (
    assert_same,
    between,
    episodes,
    feed,
    locked,
    spoiled,
    states,
    times,
)

RATE = 100
CLOCK = np.arange(120 * RATE) / RATE


def heart(per_minute):
    cycles = np.cumsum(per_minute / 60 * (1 + 0.04 * np.sin(CLOCK * 1.5))) / RATE
    return np.interp(np.arange(1, cycles[-1]), cycles, CLOCK)


BEATS = heart(70)
PULSE = pulse_waveform(BEATS, RATE, 120)


def same_waves(beats):
    """A pulse whose waves do not stretch with the interval."""
    since = np.arange(200) / RATE / 0.14
    wave = since**3 * np.exp(3 * (1 - since)) + 0.2 * since * np.exp(-since / 2)
    pulse = np.convolve(np.bincount((beats * RATE).astype(int)), wave)[: len(CLOCK)]
    return pulse + noise(0.01)(pulse)


def run(pulse, rate=RATE, **options):
    return feed({"pulse": pulse}, rates={"pulse": rate}, beats_from="pulse", **options)


def assert_beats(events, beats=BEATS, start=5, tolerance=0.03):
    # The steepest rise comes a fourteenth of a beat after the foot.
    upstrokes = beats[:-1] + PULSE_TRANSIT + np.diff(beats) / 14
    assert_same(times(events, "beat"), upstrokes, tolerance, start, 115)


def noise(size):
    return lambda span: size * np.random.default_rng(4).standard_normal(len(span))


@pytest.mark.parametrize("per_minute", [30, 60, 120, 180, 220])
def test_slow_and_fast_pulses_are_tracked(per_minute):
    beats = heart(per_minute)
    events = run(pulse_waveform(beats, RATE, 120))
    assert states(events, "pulse")[-1] == "good"
    assert_beats(events, beats, tolerance=0.05)


@pytest.mark.parametrize("rate", [15, 25, 64, 125, 1000])
def test_timing_is_finer_than_a_sample(rate):
    beats = np.arange(0.5, 120, 0.8137)
    found = between(times(run(pulse_waveform(beats, rate, 120, noise=0.002), rate), "beat"), 3, 117)
    assert len(found) == pytest.approx(114 / 0.8137, abs=1)
    assert np.std(found - 0.8137 * np.arange(len(found))) < max(0.1 / rate, 0.001)


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda x: 5e5 - 900 * x, id="raw light, upside down"),
        pytest.param(lambda x: x * 1e-9, id="tiny"),
        pytest.param(lambda x: x + 1.5 * np.sin(CLOCK * 1.5) + CLOCK, id="breathing and drift"),
        pytest.param(lambda x: x * (1 + 0.5 * np.sin(CLOCK * 1.5)), id="a changing height"),
        pytest.param(lambda x: x + 20 * np.sin(2 * np.pi * 43 * CLOCK), id="interference"),
        pytest.param(lambda x: x + noise(0.07)(x), id="noise"),
        pytest.param(lambda x: x + 0.4 * np.roll(x, 30), id="a large second wave"),
    ],
)
def test_the_same_beats_are_found(change):
    events = run(change(PULSE))
    assert states(events, "pulse") == ["good"]
    assert_beats(events)


def test_an_irregular_heart_is_followed():
    beats = np.cumsum(np.random.default_rng(1).uniform(0.5, 1.1, 150))
    found = times(run(same_waves(beats)), "beat")
    assert_same(scoring.without_offset(found, beats), beats, 0.03, 8, 115)


@pytest.mark.parametrize("size", [0.05, 10])
def test_beats_return_after_a_change_in_size(size):
    assert_beats(run(PULSE * np.where(CLOCK > 60, size, 1)), start=65)


@pytest.mark.parametrize(
    ("filler", "state"),
    [(np.nan, "missing"), (0.0, "flat"), (9.0, "clipped"), (noise(1), "noisy")],
)
def test_an_unusable_pulse_is_reported_and_gives_no_beats(filler, state):
    events = run(spoiled(PULSE, RATE, 40, 70, filler))
    assert states(events, "pulse") == ["good", state, "good"]
    assert between(times(events, "beat"), 42, 70).size == 0
    assert_beats(events, start=72)


@pytest.mark.parametrize("rate", [25, 125])
def test_pure_noise_holds_no_beat(rate):
    events = run(noise(1)(np.empty(1800 * rate)), rate)
    assert states(events, "pulse") == ["noisy"]
    assert times(events, "beat").size == 0


@pytest.mark.parametrize(
    ("pulse", "state"),
    [(pulse_waveform(heart(350), RATE, 120), "too_fast"), (same_waves(heart(17)), "too_slow")],
)
def test_a_pulse_beyond_the_range_says_so(pulse, state):
    events = run(pulse)
    assert states(events, "pulse")[-1] == state
    assert times(events, "beat").size == 0


def test_a_lock_shows_in_pulse_beats_however_the_signals_are_cut():
    truth, rng = locked(), np.random.default_rng(3)
    pulse = spoiled(spoiled(truth.pulse, 50, 10, 12, np.nan), 50, 20, 25, noise(1))
    pulse[::331] = np.nan
    signals = {"pulse": pulse, "resp": truth.resp}
    whole = feed(signals, beats_from="pulse")
    assert feed(signals, np.sort(rng.uniform(0, 240, 2000)), beats_from="pulse") == whole
    (episode,) = episodes(whole)
    assert (episode["n"], episode["m"]) == (4, 1)
    assert episode["end"] - episode["start"] > 150
