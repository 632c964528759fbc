"""Verdicts, indices, the standard measures, bad spans and other bodies."""

import shutil

import numpy as np
import pytest

import rtsync
from benchmarks.standard_measures import neurokits
from rtsync.sources.contract import Marker
from rtsync.tables.marks import write_marks
from rtsync_drivers.simulator import simulate
from tests.analysis.support import LOCKED, analyze_here, rows, write_edf
from tests.support import ROOT, run_rtsync

QUICK = {"surrogates": 0, "report": False}


def beat_list(folder, beats):
    np.savetxt(folder / "beats.csv", beats, "%.6f", header="beat_time", comments="")
    return folder / "beats.csv"


def test_episodes_and_indices_are_those_of_the_live_engine(tmp_path):
    monitor = rtsync.Monitor(250, 25, 50, verdicts=True)
    events = [*monitor.push(**simulate("transitions", 900).signals), *monitor.finish()]
    result = rtsync.analyze("sim:transitions,duration=900", tmp_path, **QUICK)
    expected = {}
    for event in (event for event in events if event.type == "verdict"):
        if expected.get((event.method, event.start), (0, ""))[1] != "beyond_chance":
            expected[event.method, event.start] = event.p, event.verdict
    assert {(one.method, one.start): (one.p, one.verdict) for one in result.episodes} == expected
    table = rows(result.folder / "episodes.csv")
    assert len({row["verdict"] for row in table}) > 1
    beyond = [r for r in table if (r["method"], r["verdict"]) == ("synchrogram", "beyond_chance")]
    assert result.summary["methods"]["synchrogram"]["beyond_chance"] == len(beyond) > 0

    statuses = [event.to_dict() for event in events if event.type == "status"]
    shown = np.array(
        [[s["heart_rate"], s["methods"]["synchrogram"]["index"]] for s in statuses], float
    )
    np.testing.assert_allclose(result.indices["heart_rate"], shown[:, 0], atol=1e-4)
    # The window's 15 s and the phase's 4 s.
    np.testing.assert_allclose(result.indices["synchrogram_index"][:-19], shown[19:, 1], atol=1e-4)
    last = [event for event in events if event.type == "coupling"][-1].breath_to_heart["strength"]
    assert result.indices["breath_to_heart_strength"].iloc[-1] == pytest.approx(last, abs=1e-5)


def test_the_standard_measures_are_neurokits_on_the_same_beats():
    result = rtsync.analyze("sim:unlocked", markers=[(100, "middle", 200)], **QUICK)
    for part, times in [
        (result.summary, result.beats["t"]),
        (result.summary["spans"]["middle"], result.beats.query("100 <= t < 300")["t"]),
    ]:
        peer = neurokits(times.to_numpy(), simulate("unlocked").resp, 25)
        assert (part["rmssd"], part["sdnn"]) == pytest.approx((peer["rmssd"], peer["sdnn"]), 1e-4)
        assert part["rsa"] == pytest.approx(peer["rsa"], rel=0.1)


def test_a_missed_beat_an_early_one_and_a_gap_do_not_inflate_the_variability(tmp_path):
    beats = np.cumsum(0.8 + 0.02 * np.sin(np.arange(400)))
    clean = rtsync.analyze(beat_list(tmp_path, beats), **QUICK).summary
    beats[100] -= 0.3
    faulty = rtsync.analyze(beat_list(tmp_path, np.delete(beats, [50, *range(200, 210)])), **QUICK)
    for name in ("rmssd", "sdnn"):
        assert faulty.summary[name] == pytest.approx(clean[name], rel=0.02)
    assert (clean["methods"], clean["beats_from"], "coupling" in clean) == ({}, "list", False)


def test_nothing_under_a_bad_span_reaches_any_result(tmp_path):
    results = []
    for seed in (0, 1):
        made = simulate("locked", 300)
        for role, samples in made.signals.items():
            part = slice(int(100 * made.rates[role]), int(140 * made.rates[role]))
            samples[part] = np.random.default_rng(seed).permutation(samples[part])
        path = write_edf(tmp_path / f"{seed}.edf", made, [(0, 200, "rest"), (100, 25, "BAD_a")])
        write_marks([path], [Marker(120, "bad", 20)])
        results.append(rtsync.analyze(path, subject="a", surrogates=19))
    first, second = results
    assert first.summary | {"sources": ["1.edf"]} == second.summary
    assert first.indices.equals(second.indices)
    assert first.indices.query("100 <= t < 140").drop(columns="t").isna().all(axis=None)
    assert all(one.end <= 100 or one.start >= 140 for one in first.episodes)
    assert list(first.summary["spans"]) == ["rest"]
    assert first.summary["bad"] == first.summary["spans"]["rest"]["bad"] == 40
    assert first.summary["quality"]["ecg"]["marked_bad"] == 40
    assert first.summary["usable"] < 260


def test_stored_marks_and_a_span_tables_bad_rows_are_left_out(tmp_path):
    shutil.copytree(ROOT / "tests/stored/marks-v1", tmp_path, dirs_exist_ok=True)
    (tmp_path / "spans.csv").write_text("label,start,end\nrest,0,200\nbad belt,500,510\n")
    source = shutil.copy(LOCKED, tmp_path)
    summary = rtsync.analyze(source, spans=tmp_path / "spans.csv", **QUICK).summary
    assert (summary["bad"], list(summary["spans"])) == (70.5, ["rest"])
    assert "70.5 s in 3 stretches" in summary["notices"][-1]


def test_a_brief_bad_span_in_a_list_of_beats_makes_no_long_interval(tmp_path):
    path = beat_list(tmp_path, np.arange(1, 200) * 0.8)
    result = rtsync.analyze(path, markers=[(50.1, "bad", 0.5)], **QUICK)
    assert result.beats["rr"].max() == pytest.approx(0.8)


def test_pulse_beats_are_called_so(tmp_path):
    result = rtsync.analyze(LOCKED, tmp_path, ecg="none", markers=[(0, "a", 200)], **QUICK)
    assert result.summary["beats_from"] == "pulse"
    assert {row["source"] for row in rows(result.folder / "beats.csv")} == {"pulse"}
    assert rows(result.folder / "by_span.csv")[0]["beats_from"] == "pulse"


def test_a_preset_scales_the_results_and_the_wrong_one_is_warned_of(tmp_path):
    made = simulate("locked", 300)
    made.rates.update({role: 5 * rate for role, rate in made.rates.items()})
    path = write_edf(tmp_path / "rat.edf", made, roles=("ecg", "resp"))
    rat = rtsync.analyze(path, preset="rat", **QUICK).summary
    adult = rtsync.analyze("sim:locked,duration=300", **QUICK).summary
    assert (rat["preset"], rat["warnings"], adult["warnings"]) == ("rat", [], [])
    assert 5 * rat["rmssd"] == pytest.approx(adult["rmssd"], rel=0.02)
    percents = [one["methods"]["synchrogram"]["percent"] for one in (rat, adult)]
    assert percents[0] == pytest.approx(percents[1], abs=1)
    status, said = analyze_here(LOCKED, "--preset", "rabbit", "--out", tmp_path, "--no-report")
    assert status == 0
    assert "WARNING: " in said.splitlines()[-2]


def test_a_recording_keeps_its_subject_and_preset_unless_told_otherwise(tmp_path):
    options = ("--duration", 10, "--speed", "max", "--no-window", "--mqtt", "off")
    folder = tmp_path / "run"
    run_rtsync(
        "monitor", LOCKED, *options, "--preset", "dog", "--subject", "Rex", "--record", folder
    )
    kept = rtsync.analyze(folder, **QUICK).summary
    told = rtsync.analyze(folder, preset="adult", subject="Ann", **QUICK).summary
    assert [(one["subject"], one["preset"]) for one in (kept, told)] == [
        ("Rex", "dog"),
        ("Ann", "adult"),
    ]
