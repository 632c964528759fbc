import subprocess
import sys
from contextlib import closing
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.chance import SETS, read_series, significant, simulated_locks, strangers, without
from rtsync import Monitor
from rtsync.analysis.trace import run_engine
from rtsync.chance.significance import assess
from rtsync.chance.usable import indexed_time
from rtsync.engine.series import recent_series
from rtsync.methods import BY_NAME
from rtsync.methods.whole import covered_time
from rtsync.series.intervals import contains, total
from rtsync.settings import Settings
from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed
from tests.engine.feeding import feed as push
from tests.engine.feeding import pick

series_of = cache(read_series)


def test_simulated_locks_are_significant_in_nine_runs_of_ten():
    found = simulated_locks(runs=10, count=39)
    for method in BY_NAME:
        assert significant(found, method) in ((9, 10), (10, 10))


def test_strangers_are_significant_in_at_most_eight_pairings_of_a_hundred(data):
    found = []
    for pattern in SETS.values():
        found += strangers([*map(read_series, sorted(data.glob(pattern)))], 39, step=4)
    for method in BY_NAME:
        hits, tests = significant(found, method)
        assert tests >= 200
        assert hits <= 0.08 * tests, method


@pytest.mark.parametrize("source", ["sim:lead-off", "sim:slow-wave", "sim:transitions"])
def test_the_tested_percent_is_the_monitors_own(source):
    with closing(open_feed([source], Choice())) as feed:
        trace = run_engine(feed, Settings())
    verdicts = assess(trace.series, Settings(), 0)
    assert max(verdict.percent for verdict in verdicts.values()) > 30
    for method in BY_NAME:
        live = (
            100
            * covered_time(trace.episodes[method])
            / total(indexed_time(trace.series, method, Settings()))
        )
        assert verdicts[method].percent == pytest.approx(live, abs=0.1), method


@pytest.mark.parametrize("kind", ["rotation", "shuffle", "fourier"])
def test_the_seed_decides_the_surrogates_and_p_counts_them(kind):
    def verdict(seed):
        settings = Settings(chance={"surrogate": kind, "seed": seed})
        return assess(series_of("sim:rest-pink,duration=400"), settings, 19)["lambda"]

    one = verdict(1)
    assert np.array_equal(one.surrogates, verdict(1).surrogates)
    assert not np.array_equal(one.surrogates, verdict(2).surrogates)
    assert one.chance == pytest.approx(one.surrogates.mean())
    assert one.p == (1 + np.sum(one.surrogates >= one.percent)) / 20


@pytest.mark.parametrize("kind", ["shuffle", "fourier", "subjects"])
def test_the_papers_surrogates_break_a_real_lock(kind):
    others = list(np.random.default_rng(0).normal(0.9, 0.04, (19, 200)))
    settings = Settings(chance={"surrogate": kind})
    for scenario, method in (("locked", "synchrogram"), ("slow-wave", "slow_wave")):
        verdict = assess(series_of(f"sim:{scenario}"), settings, 19, others=others)[method]
        assert (verdict.p, verdict.note) == (0.05, None)
        assert verdict.chance < verdict.percent / 2


def test_a_pacemaker_and_a_ventilator_are_too_steady_to_tell():
    verdicts = assess(series_of("sim:steady"), Settings(), 39)
    assert min(verdicts["synchrogram"].percent, verdicts["synchrogram"].chance) > 85
    assert all("too steady for any test to tell" in verdicts[method].note for method in BY_NAME)
    assert assess(series_of("sim:locked"), Settings(), 39)["synchrogram"].note is None


def test_breathing_inside_the_slow_band_counts_as_chance():
    series = series_of("sim:slow-wave")
    slow = replace(series, breaths=series.breaths[::3], breath_joined=series.breath_joined[::3])
    driven, free = (assess(one, Settings(), 19)["slow_wave"] for one in (slow, series))
    assert "drives both signals" in driven.note
    assert (driven.percent, driven.p) == (free.percent, 1)
    assert (free.note, free.p) == (None, 0.05)


def test_gaps_cost_the_surrogates_no_more_than_the_record():
    gaps = np.arange(100, 600, 113)[:, None] + np.array([0.0, 7.3])
    verdict = assess(without(series_of("sim:steady"), gaps), Settings(), 39)["synchrogram"]
    assert verdict.percent == pytest.approx(100, abs=1)
    assert verdict.chance == pytest.approx(verdict.percent, abs=1.5)


def test_a_short_record_gets_words_in_place_of_p():
    verdict = assess(series_of("sim:locked,duration=90"), Settings(), 39)["synchrogram"]
    assert verdict.percent > 40
    assert (verdict.chance, verdict.p, "too short" in verdict.note) == (None, None, True)


def test_the_limits_of_a_test_are_named():
    series = series_of("sim:locked")
    assert "cannot reach 0.05" in assess(series, Settings(), 9)["synchrogram"].note
    alone = assess(series, Settings(chance={"surrogate": "subjects"}), 19)["synchrogram"]
    assert "used rotation" in alone.note


def test_only_enabled_methods_with_usable_signal_are_tested():
    series = series_of("sim:locked")
    settings = Settings(**{"lambda": {"enabled": False}})
    assert list(assess(series, settings, 3)) == ["synchrogram", "slow_wave"]
    assert assess(without(series, np.array([[-9, np.inf]])), Settings(), 3) == {}


def test_a_live_test_needs_no_heavy_import():
    code = (
        "import sys, rtsync.chance.significance;"
        "sys.exit(bool({'scipy.signal', 'pandas', 'matplotlib'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_threads_change_no_surrogate():
    series = series_of("sim:locked,duration=2400")
    one, many = (assess(series, Settings(), 99, threads=threads) for threads in (1, 3))
    assert len(series.beats) > 2000
    for method in BY_NAME:
        assert one[method].surrogates.tolist() == many[method].surrogates.tolist()


@pytest.mark.parametrize("source", ["sim:lead-off", "sim:slow-wave"])
def test_a_percent_is_of_the_time_in_which_the_monitor_had_an_index(source):
    with closing(open_feed([source], Choice())) as feed:
        signals, rates = feed.read(1e5).samples, feed.info.rates
    statuses = pick(push(signals, rates=rates), type="status")
    for method in BY_NAME:
        steps = np.diff(
            [one["t"] for one in statuses if one["methods"][method]["index"] is not None]
        )
        shown = steps[steps < 20].sum()  # λ shows nothing for a moment where no ratio is near
        indexed = total(indexed_time(series_of(source), method, Settings()))
        assert indexed == pytest.approx(shown, abs=10), method


def test_a_span_is_not_flattered_by_neighbours_with_another_heart_rate():
    clock, span, hits = np.arange(0, 500, 0.04), np.array([[170.0, 330.0]]), 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        rates = [1 + 0.012 * np.interp(clock, clock[::75], rng.normal(size=167)) for _ in range(2)]
        heart = np.cumsum(rates[0] * np.where(contains(span, clock), 1, 1.21)) * 0.04
        monitor = Monitor(resp_rate=25)
        resp = np.cos(2 * np.pi * np.cumsum(rates[1]) * 0.01)
        monitor.push(resp=resp, beats=np.interp(np.arange(1, heart[-1]), heart, clock))
        verdict = assess(recent_series(monitor, 600), Settings(), 39, within=span)["synchrogram"]
        assert verdict.percent > 50
        hits += verdict.p <= 0.05
    assert hits <= 3
