"""The reference results, and floors on accuracy."""

import numpy as np
import pytest

from benchmarks import accuracy, bodies, records
from rtsync import Settings, detect_beats
from rtsync.methods.lambda_index.arrays import lambda_episodes
from rtsync.methods.synchrogram.arrays import synchrogram_episodes
from tests.engine.feeding import feed, pick


@pytest.fixture(scope="module")
def recordings(data):
    return {name: records.breathing_records(data, name) for name in ("bidmc", "marsh")}


@pytest.fixture(scope="module")
def runs(recordings):
    return [
        (r, feed(r.signals, rates={k: r.rates[f"{k}_rate"] for k in r.signals}))
        for r in recordings["bidmc"] + recordings["marsh"]
    ]


@pytest.fixture(scope="module")
def arrhythmias(data):
    return records.arrhythmia_records(data)


def spans(found):
    return np.array(sorted((e["start"], e["end"], e["n"], e["m"]) for e in found))


def unbroken(values):
    return np.ones(len(values), bool)


def test_reference_beats_and_phases_give_the_synchrogram_episodes_exactly(recordings):
    total = 0
    for reference in (r.reference for group in recordings.values() for r in group):
        beats, phases = reference["beats"], reference["resp_phase"]
        found = synchrogram_episodes(beats, phases, unbroken(beats), Settings())
        assert spans(found).tolist() == spans(reference["episodes"]["synchrogram"]).tolist()
        total += len(found)
    assert total >= 5


def test_reference_beats_and_breaths_give_the_lambda_episodes(recordings):
    total = 0
    for reference in (r.reference for group in recordings.values() for r in group):
        beats, breaths = reference["beats"], reference["breaths"]
        found = lambda_episodes(beats, unbroken(beats), breaths, unbroken(breaths), Settings())
        # The reference is rounded to milliseconds.
        np.testing.assert_allclose(spans(found), spans(reference["episodes"]["lambda"]), atol=1e-3)
        total += len(found)
    assert total >= 100


def test_reference_beats_give_the_slow_wave_episodes(recordings):
    assert accuracy.slow_wave_overlap(recordings["bidmc"] + recordings["marsh"]) >= 0.99


@pytest.mark.parametrize(
    ("method", "floor"), [("synchrogram", 0.95), ("slow_wave", 0.9), ("lambda", 0.8)]
)
def test_raw_signals_give_the_offline_episodes(recordings, method, floor):
    assert accuracy.raw_overlap(recordings["bidmc"] + recordings["marsh"], method) >= floor


def test_episodes_are_confirmed_within_52_s_and_phases_settle_within_5(runs):
    confirmed = [e for _, run in runs for e in pick(run, method="synchrogram", stage="confirmed")]
    assert len(confirmed) >= 5
    assert max(e["known_at"] - e["start"] for e in confirmed) <= 52
    lags = [e["known_at"] - e["t"] for _, run in runs for e in pick(run, type="point")]
    # The rest follow a loss of the ECG, after which beats are reported in arrears.
    assert np.quantile(lags, 0.999) <= 5


def test_beat_f1(arrhythmias):
    assert accuracy.beat_f1(detect_beats, arrhythmias) >= 0.998


def test_beat_f1_with_electrode_motion(arrhythmias, data):
    assert accuracy.beat_f1(detect_beats, accuracy.in_motion(arrhythmias, data)) >= 0.978


def test_beats_are_decided_within_250_ms(arrhythmias):
    assert accuracy.decision_delay(arrhythmias) <= 0.25


def test_beat_timing_at_125_hz():
    assert accuracy.timing_spread(detect_beats) <= 0.0015


def test_ectopic_flags_agree_with_the_cardiologists(arrhythmias):
    sensitivity, specificity = accuracy.ectopic_agreement(arrhythmias)
    assert sensitivity >= 0.75
    assert specificity >= 0.95


def test_breath_f1(recordings):
    assert accuracy.breath_f1(accuracy.our_breaths, recordings["marsh"]) >= 0.975
    assert accuracy.breath_f1(accuracy.our_breaths, recordings["bidmc"]) >= 0.953
    at_maxima = list(filter(accuracy.is_marked_at_maxima, recordings["bidmc"]))
    assert len(at_maxima) >= len(recordings["bidmc"]) - 2
    assert accuracy.breath_f1(accuracy.our_breaths, at_maxima) >= 0.975


@pytest.mark.parametrize("collection", ["bidmc", "marsh"])
def test_phase_error(recordings, collection):
    assert accuracy.phase_error(accuracy.our_now_phase, recordings[collection]) <= 0.25
    assert accuracy.phase_error(accuracy.our_settled_phase, recordings[collection]) <= 0.05


@pytest.fixture(scope="module")
def capnobase(data):
    return records.labelled_records(data, "capnobase")


def test_pulse_beats(capnobase):
    assert bodies.pulse_f1(bodies.our_pulses, capnobase) >= 0.999
    assert bodies.pulse_jitter(capnobase) <= 0.011


def test_pulse_beats_show_most_of_a_real_lock(recordings):
    (locked,) = [r for r in recordings["bidmc"] if r.name == "bidmc18"]
    assert bodies.locked_percent(locked, "pulse", "synchrogram") >= 85


def test_a_regular_pulse_under_interference_is_not_noisy(runs):
    (run,) = [run for r, run in runs if r.name == "marsh0005"]
    assert [e["state"] for e in pick(run, type="quality", signal="pulse")] == ["good"]


def test_breath_f1_from_co2(capnobase):
    assert bodies.co2_f1(accuracy.our_breaths, capnobase) >= 0.975


def test_breath_f1_of_an_infant(data):
    assert bodies.infant_f1(records.labelled_records(data, "infant")) >= 0.95


def test_beat_f1_of_animals(data):
    scores = [bodies.animal_f1(animal) for animal in records.labelled_records(data, "animals")]
    assert len(scores) >= 3
    assert min(scores) >= 0.995
