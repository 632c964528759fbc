"""Packets go straight into the services, with the arrival times of a simulated radio."""

import numpy as np
import pytest

import rtsync
from rtsync_drivers.ble.services.base import Condition
from rtsync_drivers.ble.services.belt import BeltForce
from rtsync_drivers.ble.services.ecg import PolarEcg
from rtsync_drivers.ble.services.strap import HeartRate
from rtsync_drivers.simulator import simulate
from tests.sensors import (
    ECG_RATE,
    beats_of,
    belt_bodies,
    belt_packet,
    ecg_frames,
    errors_of,
    over_the_air,
    signal_of,
    strap_packets,
)


def test_an_hour_of_ecg_with_loss_jitter_and_a_wrong_clock():
    truth = simulate("unlocked", 3600, ecg_rate=ECG_RATE)
    frames = list(over_the_air(ecg_frames(truth, fast=0.003), jitter=0.3, loss=0.01))
    ecg = signal_of(PolarEcg(Condition(), print), frames, 130)
    found = rtsync.detect_beats(ecg, 130)
    errors = errors_of(found, truth.beats)
    assert len(found) > 0.95 * len(truth.beats)
    assert np.abs(errors - np.median(errors))[found > 90].max() < 0.02
    assert np.isnan(ecg).mean() == pytest.approx(1 - len(frames) * 73 / len(truth.ecg), abs=0.001)


@pytest.mark.parametrize("step", [-(10**17), -(10**9), 10**9, 10**17])
def test_a_sensor_whose_clock_is_set_stays_in_time(truth, step):
    def stepped(t, frame):
        time = int.from_bytes(frame[1:9], "little") + step * (t > 60)
        return t + 0.01, frame[:1] + time.to_bytes(8, "little") + frame[9:]

    frames = [stepped(*each) for each in ecg_frames(truth)]
    found = rtsync.detect_beats(signal_of(PolarEcg(Condition(), print), frames, 130), 130)
    assert np.count_nonzero(found > 70) > 0.95 * np.count_nonzero(truth.beats > 70)
    assert np.abs(errors_of(found[found > 70], truth.beats) - 0.01).max() < 0.01


def test_frames_that_come_in_a_heap_keep_their_times(truth):
    frames = [(48.0 if 40 < t < 48 else t, frame) for t, frame in ecg_frames(truth)]
    ecg = signal_of(PolarEcg(Condition(), print), frames, 130)
    assert not np.isnan(ecg[130:]).any()
    assert np.abs(errors_of(rtsync.detect_beats(ecg, 130), truth.beats)).max() < 0.01


def heartbeats(interval, seconds=400):
    counts, rng = np.arange(seconds / interval), np.random.default_rng(1)
    swings = 0.05 * np.sin(counts * interval * 1.5) + 0.04 * np.sin(counts / 40)
    return np.cumsum(interval * (1 + swings + rng.normal(0, 0.012, len(counts))))


@pytest.mark.parametrize(
    ("interval", "period"), [(0.85, 1), (1.0, 1), (0.45, 1), (1.4, 1), (0.85, 0.5), (0.85, None)]
)
def test_a_lost_packet_of_intervals_is_a_hole_and_shifts_no_later_beat(interval, period):
    beats = heartbeats(interval)
    packets = over_the_air(strap_packets(beats, 0.003, period), jitter=0.3, loss=0.01, seed=2)
    found = beats_of(HeartRate(Condition(), print), packets)
    errors = errors_of(found, beats)
    assert len(found) > 0.9 * len(beats)
    assert np.abs(errors - np.median(errors))[found > 90].max() < 0.15
    is_hole = np.diff(found) > 3
    assert is_hole.any()
    assert np.abs(np.diff(errors)[~is_hole]).max() < 0.012  # every interval is a real one


def test_intervals_that_come_in_a_heap_leave_no_hole():
    beats = heartbeats(0.85)
    packets = [(204.0 if 200 < t < 204 else t, data) for t, data in strap_packets(beats)]
    found = beats_of(HeartRate(Condition(), print), packets)
    assert np.diff(found).max() < 1
    assert np.abs(errors_of(found, beats)[found > 90]).max() < 0.05


def test_beats_that_the_strap_itself_leaves_out_shift_nothing():
    beats = heartbeats(0.85)
    packets = [(t, data[:2] if 200 < t < 202 else data) for t, data in strap_packets(beats)]
    found = beats_of(HeartRate(Condition(), print), packets)
    assert np.count_nonzero(np.diff(found) > 3) == 1
    assert np.abs(errors_of(found, beats)[found > 90]).max() < 0.15


def test_a_strap_off_the_skin_gives_no_beats():
    packets = strap_packets(heartbeats(0.85, 30), flags=0x14)
    assert len(beats_of(HeartRate(Condition(), print), packets)) == 0


def belt_errors(numbering, kept, jitter, loss):
    """Each sample's value is the time at which it was taken."""
    bodies = enumerate(belt_bodies(float, 200, fast=0.003))
    packets = [(t, belt_packet(0x20, numbering(n), body)) for n, (t, body) in bodies if kept(t)]
    signal = signal_of(BeltForce(Condition(), print), over_the_air(packets, jitter, loss), 20)
    return (np.arange(len(signal)) / 20 - signal)[30 * 20 :]


def test_a_belts_single_losses_are_bridged_and_shift_nothing():
    errors = belt_errors(int, lambda t: True, jitter=0.3, loss=0.01)
    assert np.abs(errors - np.median(errors)).max() < 0.05


@pytest.mark.parametrize("numbering", [int, lambda n: 7, lambda n: n * n])
def test_a_longer_loss_is_a_hole_whether_or_not_the_belt_numbers_its_packets(numbering):
    errors = belt_errors(numbering, lambda t: not 100 < t < 101, jitter=0.03, loss=0)
    assert 18 <= np.isnan(errors).sum() <= 24
    assert np.nanmax(np.abs(errors)) < 0.05
