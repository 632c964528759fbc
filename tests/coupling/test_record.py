from dataclasses import replace

import numpy as np
import pytest

from benchmarks.coupling import SENSORS, own_and_strangers, passes, real_sets, simulate
from rtsync.coupling import words
from rtsync.coupling.record import RecordCoupling


def coupling(rhythms, **options):
    return RecordCoupling(rhythms.series()).over(**options)


@pytest.mark.parametrize("sensor", SENSORS)
def test_a_heart_that_follows_the_breath_has_its_true_swing(sensor):
    heart, breath = coupling(simulate(1, swing=0.06, sensor=sensor)).values()
    assert heart["strength"] == pytest.approx(0.06, rel=0.1)
    assert np.ptp(heart["curve"]) == pytest.approx(0.06, rel=0.15)
    assert (words.outcome(heart), words.outcome(breath)) == ("coupled", "not shown")


@pytest.mark.parametrize("sensor", SENSORS)
def test_breaths_that_a_beat_starts_have_their_true_strength(sensor):
    rhythms = simulate(2, triggered=0.7, sensor=sensor)
    heart, breath = coupling(rhythms).values()
    assert breath["strength"] == pytest.approx(rhythms.vector_strength(), rel=0.15)
    assert (words.outcome(heart), words.outcome(breath)) == ("not shown", "coupled")


@pytest.mark.parametrize("sensor", SENSORS)
def test_the_heartbeats_ripple_in_the_sensor_is_no_coupling(sensor):
    found = coupling(simulate(3, ripple=0.25, sensor=sensor, duration=2400))
    assert found["heart_to_breath"]["strength"] < 0.08
    assert found["heart_to_breath"]["p"] > 0.05


def test_the_sensors_waveform_does_not_bend_the_coupling_function():
    series = simulate(4, swing=0.08, sensor="sine").series()
    bent = series.resp_phase + 0.12 * np.sin(2 * np.pi * series.resp_phase)
    plain, warped = (
        RecordCoupling(replace(series, resp_phase=phase)).over()["breath_to_heart"]["curve"]
        for phase in (series.resp_phase, bent)
    )
    assert warped == pytest.approx(plain, abs=0.003)


def test_errors_cover_the_truth_and_rhythms_that_do_not_interact_seldom_pass():
    found = [coupling(simulate(seed, duration=240)) for seed in range(100)]
    assert passes(found, "breath_to_heart") <= 7
    assert passes(found, "heart_to_breath") <= 7
    hearts = [one["breath_to_heart"] for one in found]
    inside = np.mean([np.abs(one["curve"]) < 2 * one["curve_error"] for one in hearts])
    assert 0.9 < inside < 0.99


def test_missed_and_premature_beats_leave_the_strength_alone():
    rhythms = simulate(5, swing=0.02)
    beats = np.delete(rhythms.beats, np.s_[50::97])
    beats[20::61] -= 0.25
    heart = coupling(rhythms._replace(beats=beats))["breath_to_heart"]
    assert heart["strength"] == pytest.approx(0.02, rel=0.15)


def test_a_span_is_judged_by_its_own_breaths():
    strong, none = simulate(6, swing=0.1), simulate(6)
    later = none.beats[none.beats > 300]
    beats = np.append(strong.beats[strong.beats < later[0] - 0.6], later)
    record = RecordCoupling(strong._replace(beats=beats).series())
    first, second = (
        record.over(np.array(within))["breath_to_heart"]
        for within in ([[0.0, 100], [200, 300]], [[300.0, 600]])
    )
    assert first["strength"] == pytest.approx(0.1, rel=0.15)
    assert second["strength"] < 0.005


def test_a_steady_pace_and_a_pacer_are_said_to_spoil_p():
    steady = coupling(simulate(7, swing=0.05, irregularity=0))["breath_to_heart"]
    assert steady["note"] == words.STEADY_PACE
    assert steady["strength"] == pytest.approx(0.05, rel=0.1)
    assert (
        coupling(simulate(7, swing=0.05), paced=True)["breath_to_heart"]["note"] == steady["note"]
    )


def test_a_lock_is_said_to_hide_the_direction():
    rhythms = simulate(8, irregularity=0.05)
    places = np.arange(0, len(rhythms.onsets) - 1, 1 / 5) + 0.1
    beats = np.interp(places, np.arange(len(rhythms.onsets)), rhythms.onsets)
    found = coupling(rhythms._replace(beats=beats[beats < 599]))
    assert [direction["note"] for direction in found.values()] == [words.LOCKED] * 2
    assert words.outcome(found["heart_to_breath"]) == "cannot tell"


@pytest.mark.parametrize(("end", "has_strength"), [(0, False), (12, False), (50, True)])
def test_a_few_breaths_give_no_p(end, has_strength):
    heart = coupling(simulate(9, swing=0.05), within=np.array([[0.0, end]]))["breath_to_heart"]
    assert (heart["p"], heart["note"]) == (None, words.TOO_LITTLE)
    assert (heart["strength"] is not None) == has_strength


def test_a_heart_without_variation_or_without_beats_is_no_error():
    rhythms = simulate(10)
    paced = coupling(rhythms._replace(beats=np.arange(1, 599, 0.75)))["breath_to_heart"]
    assert (paced["strength"], paced["p"]) == (0, 1)
    none = coupling(rhythms._replace(beats=np.empty(0)))
    assert [direction["note"] for direction in none.values()] == [words.TOO_LITTLE] * 2


def test_a_faster_body_gives_the_same_in_its_own_seconds():
    rhythms = simulate(11, swing=0.06)
    adult, rat = (RecordCoupling(rhythms.series(scale)).over() for scale in (1, 5))
    for name, unit in (("breath_to_heart", 5), ("heart_to_breath", 1)):
        assert rat[name]["strength"] * unit == pytest.approx(adult[name]["strength"], abs=1e-3)


def test_real_people_are_coupled_and_strangers_and_ventilators_are_not(data):
    found = {name: own_and_strangers(records) for name, records in real_sets(data).items()}
    for name in ("MARSH", "BIDMC", "CapnoBase, spontaneous"):
        own, strangers = found[name]
        assert passes(own, "breath_to_heart") >= 0.85 * len(own), name
        # MARSH's subjects all followed one pacer.
        assert name == "MARSH" or passes(strangers, "breath_to_heart") <= 0.07 * len(strangers)
    free, ventilated = found["CapnoBase, spontaneous"][0], found["CapnoBase, controlled"][0]
    assert passes(free, "heart_to_breath") >= len(free) / 3
    assert passes(ventilated, "heart_to_breath") <= 1
    assert all(one["breath_to_heart"]["note"] for one in ventilated)
