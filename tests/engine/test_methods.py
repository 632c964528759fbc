"""The compiled methods against their definitions, written out plainly."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline

from rtsync import Monitor, Settings
from rtsync.engine.series import SeriesCollector, recent_series
from rtsync.methods.lambda_index.arrays import lambda_episodes
from rtsync.methods.slow_wave.arrays import rr_grid
from rtsync.methods.synchrogram.arrays import ratios, synchrogram_episodes, synchrogram_indices
from rtsync.methods.whole import EPISODE, covered_time
from rtsync_drivers.simulator import simulate
from tests.engine.feeding import episodes, feed, locked, new_monitor, pick, times


def wandering_lock(seed, ratio):
    rng = np.random.default_rng(seed)
    beats = np.cumsum(rng.uniform(0.7, 0.9, 200))
    return beats, np.arange(200) / ratio + np.cumsum(rng.normal(0, rng.uniform(0, 0.03), 200))


def plain_index(beats, phases, centre, n, m, half):
    inside = np.flatnonzero(np.abs(beats - beats[centre]) <= half)
    if not beats[0] <= beats[centre] - half <= beats[-1] - 2 * half or len(inside) < 2 * n:
        return np.nan
    lines = [(phases - np.arange(len(beats)) * m / n)[inside[line::n]] for line in range(n)]
    return 1 - np.mean([line.std(ddof=1) for line in lines]) * n / m


@given(st.integers(0, 1000), st.sampled_from([3, 3.5, 4, 13 / 3, 8]), st.floats(10, 60))
def test_synchrogram_index_follows_its_definition(seed, ratio, window):
    beats, phases = wandering_lock(seed, ratio)
    settings, joined = Settings(synchrogram={"window": window, "min_duration": 0}), beats > 0
    indices, pairs = (
        synchrogram_indices(beats, phases, joined, settings),
        ratios(settings),
    )
    for centre in (3, 60, 197):
        expected = [plain_index(beats, phases, centre, n, m, window / 2) for n, m in pairs]
        np.testing.assert_allclose(indices[centre], expected, atol=1e-6)
    # The detector gives most ratios up early, which must lose no episode.
    holds = indices >= 0.8
    starts = holds[:-1] & holds[1:] & ~np.vstack([np.zeros_like(holds[:1]), holds[:-2]])
    found = synchrogram_episodes(beats, phases, joined, settings)
    assert sorted((e["start"], e["n"], e["m"]) for e in found) == sorted(
        (beats[beat], *pairs[pair]) for beat, pair in np.argwhere(starts)
    )


def test_six_to_one_does_not_also_pass_as_three_to_one():
    beats, breaths = np.arange(0, 200, 0.7), np.arange(1, 199, 4.2)
    found = lambda_episodes(beats, beats >= 0, breaths, breaths > 0, Settings())
    assert [(e["n"], e["m"]) for e in found] == [(6, 1)]


@given(st.integers(0, 1000))
def test_the_running_spline_is_the_whole_records_spline(seed):
    beats, _ = wandering_lock(seed, 4)
    grid = rr_grid(beats, beats > 0, beats < 0, 10.0, 600, Settings())
    expected = CubicSpline(beats[1:], np.diff(beats))(10 + np.arange(600) / 5)
    np.testing.assert_allclose(grid, expected, atol=1e-3)


def test_ectopic_beats_are_bridged_unless_that_is_switched_off():
    beats = np.arange(0, 100, 0.8)
    beats[50] -= 0.3
    spread = [
        np.ptp(
            rr_grid(
                beats,
                beats >= 0,
                beats == beats[50],
                5.0,
                400,
                Settings(slow_wave={"bridge_ectopic": on}),
            )
        )
        for on in (True, False)
    ]
    assert spread[0] < 1e-9 < 0.5 < spread[1]


def test_overlapping_episodes_count_once():
    found = np.array([(4, 1, 0, 30, 1), (9, 2, 20, 50, 1), (4, 1, 25, 28, 1)], EPISODE)
    assert covered_time(found) == 50


def test_rsa_is_the_range_of_the_intervals_within_each_breath():
    events = feed(locked().signals)
    beats, breaths = times(events, "beat"), pick(events, type="breath")[2:-2]
    middles = (beats[1:] + beats[:-1]) / 2
    for breath in breaths:
        inside = (middles >= breath["t"] - breath["period"]) & (middles < breath["t"])
        assert breath["rsa"] == pytest.approx(np.ptp(np.diff(beats)[inside]))
    assert len(breaths) > 40


def test_relative_phase_follows_its_definition():
    events = feed(locked().signals)
    status = pick(events, type="status", t=150)[0]
    known = [e["resp_phase"] for e in pick(events, type="point") if e["known_at"] <= 150]
    cyclic = 4 * np.array(known[-60:]) % 1
    shares = np.histogram(cyclic, 12, (0, 1))[0] / 60
    entropy = 1 + (shares[shares > 0] @ np.log(shares[shares > 0])) / np.log(12)
    measured = status["relative_phase"]
    assert (measured["n"], measured["m"], measured["locking"]) == (4, 1, "phase")
    assert measured["plv"] == pytest.approx(abs(np.exp(2j * np.pi * cyclic).mean()), abs=1e-4)
    assert measured["entropy"] == pytest.approx(entropy, abs=1e-4)
    assert measured["distribution"] == pytest.approx(shares, abs=1e-4)
    assert status["ratio"] == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize(
    ("drift", "wobble", "locking"), [(0, 0, "phase"), (0, 0.4, "frequency"), (0.045, 0, "none")]
)
def test_frequency_locking_is_told_from_phase_locking(drift, wobble, locking):
    clock = np.arange(200 * 25) / 25
    heart = clock * (1 + drift) + wobble * np.sin(2 * np.pi * clock / 10)
    beats = np.interp(np.arange(1, heart[-1]), heart, clock)
    events = Monitor(resp_rate=25).push(resp=np.cos(2 * np.pi * clock / 4), beats=beats)
    assert {e.relative_phase["locking"] for e in events if e.type == "status" and e.t > 90} == {
        locking
    }


def test_slow_wave_runs_without_breathing():
    truth = simulate("slow-wave", 600)
    alone = episodes(feed({"ecg": truth.ecg, "pulse": truth.pulse}), "slow_wave")
    together = episodes(feed(truth.signals), "slow_wave")
    assert [e["start"] for e in alone] == [e["start"] for e in together] != []


def test_a_days_run_outlasts_every_ring_and_the_series_give_its_episodes():
    truth = simulate("night", 2 * 3600)
    monitor, events = new_monitor(truth.signals), []
    collector = SeriesCollector(monitor)
    for piece in range(3 * 4):
        events += monitor.push(**{k: np.split(v, 4)[piece % 4] for k, v in truth.signals.items()})
        collector.collect()
    ended = [
        e.to_dict() for e in events + monitor.finish() if e.type == "episode" and e.stage == "ended"
    ]
    series, settings = collector.series(), Settings()
    again = {
        "synchrogram": synchrogram_episodes(
            series.beats, series.phase_at(series.beats), series.beat_joined, settings
        ),
        "lambda": lambda_episodes(
            series.beats, series.beat_joined, series.breaths, series.breath_joined, settings
        ),
    }
    for method, found in again.items():
        assert sorted(e["start"] for e in episodes(ended, method)) == found["start"].tolist() != []
    recent = recent_series(monitor, 600)
    np.testing.assert_allclose(recent.phase_at(recent.beats), series.phase_at(recent.beats))
    assert recent.beats.tolist() == series.beats[series.beats >= monitor.time - 600].tolist()
