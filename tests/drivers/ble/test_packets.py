import json
import struct
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import rtsync
from rtsync.sources.clock import Grid
from rtsync_drivers.ble.packets import PacketError, heart_rate, polar, vernier
from rtsync_drivers.ble.services.base import UNREADABLE, Condition, SensorError
from rtsync_drivers.ble.services.belt import BeltForce
from rtsync_drivers.ble.services.ecg import PolarEcg
from rtsync_drivers.ble.services.strap import HeartRate
from tests.sensors import belt_packet


@pytest.fixture
def captured(data):
    vectors = json.loads((data / "bluetooth" / "vectors.json").read_text(encoding="utf-8"))
    every = [each for group in vectors.values() if isinstance(group, list) for each in group]

    def of_kind(kind):
        found = [(bytes.fromhex(v["hex"]), v["decoded"]) for v in every if v["kind"] == kind]
        assert found
        return found

    return of_kind


def test_captured_polar_packets(captured):
    for packet, right in captured("pmd_reply"):
        assert polar.parse_reply(packet) == (right["opcode"], right["status"])
    for packet, right in captured("pmd_ecg"):
        frame = polar.parse_frame(packet)
        assert frame.nanoseconds == right["last_sample_ns"]
        assert frame.microvolts.tolist() == right["microvolts"]


def test_captured_strap_packets(captured):
    for packet, right in captured("hr"):
        intervals = [ticks / 1024 for ticks in right["rr_1024"]]
        assert heart_rate.parse_measurement(packet) == (right["bpm"], right["contact"], intervals)
    for packet, right in captured("battery"):
        assert heart_rate.parse_battery(packet) == right["percent"]


def test_captured_belt_packets(captured):
    (samples, right), (reply, listed) = captured("gdx_packet")
    joiner = vernier.Joiner()
    assert [joiner.push(samples[:20]), joiner.push(samples[20:])] == [None, samples]
    assert vernier.parse_samples(samples, 1).tolist() == right["channels"]["1"]
    assert (
        vernier.parse_channels(vernier.parse_reply(joiner.push(reply)).body) == listed["available"]
    )
    assert vernier.set_period(50_000) == captured("gdx_payload")[0][0]
    init = captured("gdx_command")[0][0]
    assert vernier.writes(vernier.INIT, vernier.counter_of(0)) == [init[:20], init[20:]]


def test_a_real_h10s_frames_give_one_unbroken_ecg_with_a_steady_heart(data):
    frames = list(map(bytes.fromhex, (data / "bluetooth" / "h10_frames.hex").read_text().split()))
    service, grid = PolarEcg(Condition(), print), Grid(130)
    arrivals = 1 + np.arange(len(frames)) * 0.5613 + np.random.default_rng(0).uniform(0, 0.1, 600)
    pieces = [
        p for pair in zip(frames, arrivals, strict=True) for p in service.decode(*pair).pieces
    ]
    ecg = np.concatenate([grid.push(p.times, p.values[:, 0], p.period) for p in pieces])[130:]
    assert len(ecg) == pytest.approx(600 * 73, abs=130)
    assert not np.isnan(ecg).any()
    intervals = np.diff(rtsync.detect_beats(ecg, 130))
    assert intervals.sum() > 325
    assert np.mean(np.abs(intervals[1:] / intervals[:-1] - 1) < 0.2) > 0.97


@given(st.lists(st.integers(-(2**23), 2**23 - 1), min_size=1, max_size=80))
def test_any_24_bit_value_keeps_its_sign(values):
    samples = b"".join(value.to_bytes(3, "little", signed=True) for value in values)
    assert polar.parse_frame(bytes(10) + samples).microvolts.tolist() == values


@given(st.integers(0, 31), st.lists(st.integers(0, 65535), max_size=9))
def test_intervals_are_found_behind_any_fields(flags, ticks):
    fields = bytes([flags, 60]) + bytes(flags & 1) + b"\xff\xff" * bool(flags & 8)
    found = heart_rate.parse_measurement(fields + struct.pack(f"<{len(ticks)}H", *ticks))
    assert found.heart_rate == 60
    assert found.intervals == [each / 1024 for each in ticks if flags & 16]


@pytest.mark.parametrize("head", [struct.pack("<BH", 6, 0b10011), struct.pack("<BI", 7, 0b10011)])
def test_a_belts_channel_is_picked_from_among_others(head):
    packet = belt_packet(0x20, 0, head + struct.pack("<BB6f", 2, 0, 0, 1, 4, 10, 11, 14))
    assert [vernier.parse_samples(packet, n).tolist() for n in (1, 2, 4)] == [[1, 11], [], [4, 14]]


@pytest.mark.parametrize("lost", range(3))
def test_a_lost_part_costs_only_its_own_packet(lost):
    packets = [belt_packet(0x20, n, bytes([200 + n]) * 50) for n in range(3)]
    parts = [packet[at : at + 20] for packet in packets for at in (0, 20, 40)]
    del parts[lost]
    assert list(filter(None, map(vernier.Joiner().push, parts))) == packets[1:]


@pytest.mark.parametrize(
    ("limits", "period"),
    [((10, 10**9, 1), 50_000), ((100_000, 10**9, 1000), 100_000), ((1, 10**9, 20_000), 60_000)],
)
def test_the_period_is_one_that_the_belt_offers(limits, period):
    assert vernier.ChannelInfo("Force", *limits).period_near(50_000) == period


JUNK = st.binary(max_size=250)
TIMES = st.integers(0, 2**64 - 1) | st.integers(0, 20).map(lambda n: n * 561_500_000)
SAMPLES = st.integers(1, 80).flatmap(lambda n: st.binary(min_size=3 * n, max_size=3 * n))
FRAMES = st.builds(lambda time, body: struct.pack("<BQB", 0, time, 0) + body, TIMES, SAMPLES)
TICKS = st.lists(st.integers(0, 65535) | st.integers(150, 2000), max_size=4)
INTERVALS = TICKS.map(lambda ticks: struct.pack(f"<BB{len(ticks)}H", 16, 60, *ticks))
FORCES = st.binary(min_size=4, max_size=4).map(b"\x06\x02\x00\x01\x00".__add__)
BELT = st.builds(belt_packet, st.sampled_from([0x20, 0x98]), st.integers(0, 255), FORCES | JUNK)


@pytest.mark.parametrize(
    ("kind", "packets"), [(PolarEcg, FRAMES), (HeartRate, INTERVALS), (BeltForce, BELT)]
)
@settings(max_examples=80)
@given(data=st.data())
def test_no_packets_break_a_service_or_give_times_that_are_none(kind, packets, data):
    service, grid, now, beats = kind(Condition(), print), Grid(20), 0.0, []
    gaps = st.sampled_from([0, 0.05, 0.56, 1, 1, 1, 2, 30])
    arrivals = st.tuples(packets | packets | packets | JUNK, gaps)
    for packet, gap in data.draw(st.lists(arrivals, min_size=10, max_size=40)):
        now += gap
        with suppress(PacketError):
            if delivery := service.decode(packet, now):
                assert delivery.rows.shape == (len(delivery.stamps), len(kind.columns))
                beats += delivery.beats
                for times, values, period in delivery.pieces:
                    assert times.max() < now + 60
                    grid.push(times, values[:, 0], period)
    assert (np.diff(beats) > 0).all()


@pytest.mark.parametrize(
    "parse",
    [
        polar.parse_reply,
        polar.says_stopped,
        heart_rate.parse_battery,
        vernier.parse_battery,
        vernier.parse_channels,
        lambda body: vernier.parse_channel_info(body * 8).period_near(50_000),
    ],
)
@given(JUNK)
def test_any_reply_is_read_or_refused(parse, data):
    with suppress(PacketError):
        assert parse(data) == parse(data)


def test_only_a_run_of_unreadable_packets_is_a_fault():
    service = PolarEcg(Condition(), print)
    for _ in range(UNREADABLE):
        assert service.fault is None
        service.on_packet(None, bytearray(9) + b"\x80" + bytes(6))
    assert isinstance(service.fault, SensorError)
    assert "format 128" in str(service.fault)
