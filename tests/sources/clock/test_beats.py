import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.sources.clock.beats import BeatClock

INTERVALS = np.random.default_rng(0).uniform(0.75, 0.9, 400).round(3)
BEATS = 100 + np.cumsum(INTERVALS)


def held(values, beats):
    stamps = np.arange(beats[0] - 0.5, beats[-1] + 0.5, 0.056)
    return np.append(0.7, values)[np.searchsorted(beats, stamps)], stamps


@pytest.mark.parametrize("scale", [1, 1000])
def test_intervals_in_seconds_or_milliseconds_give_their_beats(scale):
    np.testing.assert_allclose(BeatClock("RR", 0).push(INTERVALS * scale, BEATS)[1:], BEATS)


def test_intervals_sent_once_a_second_stay_exact():
    found = BeatClock("RR", 0).push(INTERVALS * 1000, np.ceil(BEATS))[1:]
    np.testing.assert_allclose(np.diff(found), INTERVALS[1:], atol=0.0006)
    assert abs(found[-1] - BEATS[-1]) < abs(found[0] - BEATS[0])


def test_a_held_value_that_flips_its_sign_gives_one_beat_a_flip():
    signs = -((-1) ** np.arange(len(INTERVALS)))
    found = BeatClock("ZephyrRtoR", 17.857).push(*held(INTERVALS * signs * 1000, BEATS))[1:]
    np.testing.assert_allclose(np.diff(found), INTERVALS[1:], atol=0.0006)


def test_a_held_value_hides_no_equal_intervals():
    intervals = np.array([0.8, 0.82, 0.81, 0.81, 0.81, 0.85] * 10)
    found = BeatClock("RR", 17.857).push(*held(intervals, np.cumsum(intervals)))
    np.testing.assert_allclose(np.diff(found), intervals, atol=0.0006)


@pytest.mark.parametrize("lost", [1, 10])
def test_lost_intervals_move_no_later_beat(lost):
    kept = np.r_[0:100, 100 + lost : 400]
    found = BeatClock("RR", 0).push(INTERVALS[kept], BEATS[kept])
    np.testing.assert_allclose(found[101:], BEATS[99 + lost :])


def test_a_clock_set_back_breaks_no_interval():
    stamps = np.where(np.arange(400) < 200, BEATS, BEATS - 60)
    np.testing.assert_allclose(BeatClock("RR", 0).push(INTERVALS, stamps)[1:], BEATS)


def test_beat_events_are_their_stamps():
    np.testing.assert_array_equal(BeatClock("R peaks", 0).push(np.ones(400), BEATS), BEATS)


@pytest.mark.parametrize(("name", "rate"), [("RR", 0), ("RR", 18), ("beats", 0)])
@given(st.lists(st.tuples(st.floats(-3000, 3000) | st.floats(), st.floats(-5, 5)), max_size=60))
def test_beats_always_rise(name, rate, samples):
    values, steps = np.reshape(samples, (-1, 2)).T
    assert (np.diff(BeatClock(name, rate).push(values, np.cumsum(steps))) > 0).all()


@pytest.mark.parametrize("stall_at", [0, 30])
def test_a_backlog_of_intervals_leaves_a_break_and_no_lasting_error(stall_at):
    intervals = np.random.default_rng(0).uniform(0.6, 0.8, 150)
    true = np.cumsum(intervals)
    stamps = np.where((true > stall_at) & (true < stall_at + 10), stall_at + 10, true + 0.02)
    beats = BeatClock("RR", None).push(intervals, stamps)
    assert np.diff(beats).max() > 4
    np.testing.assert_allclose(beats[-70:], true[-70:], atol=0.05)


def test_a_mouses_intervals_are_not_too_short_for_a_mouse():
    found = BeatClock("RR", 0, time_scale=6).push(INTERVALS * 1000 / 8, BEATS / 8)
    np.testing.assert_allclose(found[1:], BEATS / 8)
