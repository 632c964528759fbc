import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.errors import InputError
from rtsync.sources.clock import StreamClock, align
from tests.stamps import clock_times, packet_stamps, true_times


def jitter(width, seed=0):
    return lambda count: np.random.default_rng(seed).uniform(0, width, count)


def polar(rate=128.0, seconds=120, seed=0, declared=None):
    times = true_times(rate, seconds)
    return times, packet_stamps(times, 73, jitter(0.06, seed), declared)


def settled_errors(found, times):
    return (found - times)[times > times[0] + 12]


def test_exact_stamps_give_the_samples_unchanged():
    samples = np.random.default_rng(0).normal(size=5000)
    result = align(samples, true_times(250, 20), declared_rate=250, origin=1000, rate=250)
    np.testing.assert_array_equal(result, samples)


def test_exact_stamps_are_passed_on_without_delay():
    times, clock = true_times(250, 4), StreamClock(250)
    clock.push(np.zeros((999, 1)), times[:999])
    assert clock.push(np.zeros((1, 1)), times[999:])[0].times == times[999:]


@pytest.mark.parametrize("declared", [None, 130], ids=["one stamp", "counted back"])
@pytest.mark.parametrize("rate", [128.0, 130.0, 131.0])
@pytest.mark.parametrize("seed", range(3))
def test_bursts_are_timed_within_60_ms_after_12_s(rate, seed, declared):
    times, stamps = polar(rate, seed=seed, declared=declared)
    found, holes = clock_times(stamps, 130, chunk=50)
    assert holes == 0
    assert np.abs(settled_errors(found, times)).max() < 0.06


def test_bursts_do_not_drift_over_an_hour_and_keep_intervals_to_a_millisecond():
    times, stamps = polar(seconds=3600)
    errors = (clock_times(stamps, 130, chunk=73)[0] - times)[128 * 60 :]
    assert abs(errors[-128 * 300 :].mean() - errors[: 128 * 300].mean()) < 0.005
    assert np.percentile(np.abs(errors[128:] - errors[:-128]), 99) < 0.001


@pytest.mark.parametrize(("size", "delay"), [(73, 0.06), (10, 0.005), (1, 0.0)])
def test_lost_packets_leave_holes_and_move_no_other_sample(size, delay):
    times = true_times(128, 90)
    stamps = packet_stamps(times, size, jitter(delay))
    kept = ~np.isin(np.arange(len(times)) // size, [2500 // size, 6000 // size, 9000 // size])
    found, holes = clock_times(stamps[kept], 130, chunk=40)
    assert holes == 3
    assert np.abs(settled_errors(found, times[kept])).max() < delay + 0.001


def test_a_stall_that_catches_up_is_no_hole():
    times, stamps = polar()
    stalled = np.where((stamps > 1050) & (stamps < 1052), 1052, stamps)
    found, holes = clock_times(stalled, 130, chunk=73)
    assert holes == 0
    assert np.abs(settled_errors(found, times)).max() < 0.06


def test_a_long_delay_taken_for_a_hole_leaves_no_lasting_error():
    times, stamps = polar()
    stamps[73 * 90 : 73 * 100] += 0.5
    found, _ = clock_times(stamps, 130, chunk=73)
    assert np.abs(found - times)[times > 1065].max() < 0.06


@pytest.mark.parametrize("step", [-0.3, -5.0, -900.0, 1e9])
@pytest.mark.parametrize(("size", "delay"), [(73, 0.06), (1, 0.0)])
def test_steps_of_the_senders_clock_are_taken_out(step, size, delay):
    times = true_times(128, 90)
    stamps = packet_stamps(times, size, jitter(delay))
    stamps[73 * 70 :] += step
    found, holes = clock_times(stamps, 130, chunk=50)
    assert holes == 0
    assert np.abs(settled_errors(found, times)).max() < delay + 0.001


@pytest.mark.parametrize("stray", [0.0, np.nan, 1020.4, 1019.6, 5000.0])
@pytest.mark.parametrize("delay", [0.0, 0.003])
@pytest.mark.parametrize("chunk", [1, 100])
def test_one_stray_stamp_leaves_no_lasting_error(stray, delay, chunk):
    times = true_times(100, 30)
    stamps = packet_stamps(times, 1, jitter(delay))
    stamps[2005] = stray
    found, _ = clock_times(stamps, 100, chunk, latest=1032)
    assert np.abs(found - times)[2200:].max() < 0.011


@pytest.mark.parametrize("declared", [None, 100, 245])
def test_the_true_rate_counts_and_not_the_declared_one(declared):
    times = true_times(250, 60)
    found, holes = clock_times(packet_stamps(times, 10, jitter(0.004)), declared, chunk=10)
    assert holes == 0
    assert np.abs(settled_errors(found, times)).max() < 0.005


def test_chunks_longer_than_the_opening_are_not_trusted_for_long():
    times = true_times(250.2, 120)
    found, _ = clock_times(packet_stamps(times, 500, jitter(0.02), 250), 250, chunk=500)
    errors = (found - times)[250 * 60 :]
    assert np.abs(errors[250:] - errors[:-250]).max() < 0.002


def test_irregular_samples_keep_their_stamps_and_their_gaps():
    stamps = np.cumsum(np.random.default_rng(1).uniform(0.05, 0.15, 600))
    stamps = stamps[(stamps < 30) | (stamps > 33)]
    result = align(np.sin(stamps), stamps, declared_rate=None, origin=0, rate=25)
    grid = np.arange(len(result)) / 25
    assert np.isnan(result[(grid > 30) & (grid < 33)]).all()
    elsewhere = (grid > 0.2) & ((grid < 29.8) | (grid > 33.2))
    np.testing.assert_allclose(result[elsewhere], np.sin(grid[elsewhere]), atol=0.005)


def test_devices_that_drift_apart_stay_in_step():
    results = []
    for declared, rate in [(250, 250.25), (50, 49.95)]:
        times = true_times(rate, 600)
        stamps = packet_stamps(times, 5, jitter(0.004), declared)
        results.append(align(times, stamps, declared_rate=declared, origin=1001, rate=50)[:29000])
    assert np.abs(results[0] - results[1]).max() < 0.004


def test_streams_on_different_clocks_are_refused():
    with pytest.raises(InputError, match="share no clock"):
        align(np.zeros(500), true_times(50, 10, 1.7e9), declared_rate=50, origin=0, rate=50)


@given(
    st.lists(
        st.sampled_from([0, 1e-5, 0.02, 0.02, 0.02, 0.5, -0.01, -3, 9, 1e9, np.nan]), max_size=400
    ),
    st.sampled_from([None, 50.0]),
)
def test_any_stamps_give_values_from_the_signal_or_holes(steps, declared):
    stamps = np.nancumsum(steps) + np.where(np.isnan(steps), np.nan, 0)
    origin = next(iter(stamps[~np.isnan(stamps)]), 0.0)
    result = align(
        np.full(len(stamps), 7.0), stamps, declared_rate=declared, origin=origin, rate=50
    )
    np.testing.assert_allclose(result[~np.isnan(result)], 7.0)
    assert len(result) <= 50 * 20 * (len(steps) + 1)


def stalled(rate, size, counted_back, start, length, catch_up=1000):
    """Arrival stamps of a link that stands still, and then delivers all that it owes."""
    times = true_times(rate, 150)
    due = times[np.minimum(np.arange(size, len(times) + size, size), len(times)) - 1]
    since = due - times[0] - start
    owed = np.where(since >= 0, length + since / catch_up - since, 0)
    delays = np.maximum(jitter(0.04)(len(due)), owed)
    return times, packet_stamps(times, size, lambda _: delays, rate if counted_back else None)


@pytest.mark.parametrize("counted_back", [False, True])
@pytest.mark.parametrize(
    ("start", "length", "catch_up"), [(0, 1.5, 1000), (0, 6, 1000), (20, 30, 1000), (60, 30, 3)]
)
def test_a_backlog_moves_no_sample(counted_back, start, length, catch_up):
    times, stamps = stalled(130, 73, counted_back, start, length, catch_up)
    found, holes = clock_times(stamps, 130, chunk=73)
    assert holes == 0
    assert np.abs(settled_errors(found, times)).max() < 0.06


def test_a_rate_misjudged_at_the_start_is_measured_again():
    times, stamps = stalled(130, 73, False, start=0, length=6, catch_up=3)
    found, holes = clock_times(stamps, 130, chunk=73)
    assert holes < 10
    assert np.abs(found - times)[130 * 40 :].max() < 0.06


@pytest.mark.parametrize(("size", "speed"), [(5, 10), (25, 3), (125, 50)])
def test_chunks_sent_faster_than_real_time_keep_their_declared_rate(size, speed):
    stamps = packet_stamps(true_times(125 * speed, 200 / speed), size, jitter(0.002), 125)
    found, _ = clock_times(stamps, 125, chunk=size)
    np.testing.assert_allclose(np.diff(found), 1 / 125, rtol=1e-6)


def test_single_samples_at_four_times_the_declared_rate_go_by_their_stamps():
    times = true_times(400, 60)
    found, _ = clock_times(packet_stamps(times, 1, jitter(0.001)), 100, chunk=20)
    assert np.abs(settled_errors(found, times)).max() < 0.01
