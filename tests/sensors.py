"""Imitated Bluetooth sensors, written from their protocols and sharing no code with the driver.

Each plays a simulation from `start` on the local LSL clock. `packets` gives what it sends and when.
"""

import struct
from collections import deque

import numpy as np

from rtsync.sources.clock import Grid
from rtsync.sources.liblsl import local_clock


def standard(number):
    return f"0000{number:04x}-0000-1000-8000-00805f9b34fb"


HEART_RATE, MEASUREMENT, BATTERY, LEVEL = map(standard, (0x180D, 0x2A37, 0x180F, 0x2A19))
PMD, CONTROL, DATA = (f"fb005c8{n}-02e7-f387-1cad-8acd2d8df0c8" for n in range(3))
GO_DIRECT = "d91714ef-28b9-4f91-ba16-f0d9a604f112"
COMMAND, RESPONSE = "f4bf14a6-c7d5-4b6d-8aa8-df1a7c83adcb", "b41e6675-a329-40e0-aa01-44d2f444babe"
ECG_RATE = 130.3  # as a real H10 was found to deliver
YEAR_2019 = 599_616_000 * 10**9


def ecg_frames(truth, fast=0.0):
    """`truth` is simulated at ECG_RATE. The sensor's clock runs `fast` by that share."""
    microvolts = np.round(1000 * truth.ecg).astype("<i4").view("u1").reshape(-1, 4)[:, :3]
    for end in range(73, len(microvolts), 73):
        t = (end - 1) / ECG_RATE
        head = struct.pack("<BQB", 0, YEAR_2019 + round(t * (1 + fast) * 1e9), 0)
        yield t, head + microvolts[end - 73 : end].tobytes()


def strap_packets(beats, fast=0.0, period=1.0, flags=0x16):
    """By a timer, or at each beat where there is no `period`."""
    ticks = np.diff(np.round(beats * (1 + fast) * 1024)).astype("<u2")
    times = np.arange(beats[1], beats[-1], period / (1 + fast)) + 0.3 if period else beats[1:]
    ends = beats[1:].searchsorted(times, "right")
    for t, first, end in zip(times, [0, *ends], ends, strict=False):
        own = flags if end > first else flags & ~0x10
        yield t, bytes([own, 70]) + ticks[first:end].tobytes()


def belt_packet(first, sequence, body):
    head = bytes([first, len(body) + 4, sequence % 256])
    return head + bytes([sum(head + body) % 256]) + body


def belt_bodies(signal, seconds, period=0.05, fast=0.0):
    for t in np.arange(0, seconds, period / (1 + fast)):
        yield t, struct.pack("<BHBBf", 6, 2, 1, 0, signal(t))


def over_the_air(packets, jitter, loss, seed=0):
    """Late by up to `jitter`, never out of order, and some not at all."""
    rng, arrival = np.random.default_rng(seed), -np.inf
    for t, data in packets:
        arrival = max(arrival, t + rng.uniform(0, jitter))
        if rng.random() >= loss:
            yield arrival, data


def signal_of(service, packets, rate):
    """What a service of the driver makes of packets and their arrival times, on a grid from 0."""
    grid, deliveries = Grid(rate), (service.decode(data, at) for at, data in packets)
    pieces = (piece for delivery in deliveries for piece in delivery.pieces)
    return np.concatenate([grid.push(p.times, p.values[:, 0], p.period) for p in pieces])


def beats_of(service, packets):
    return np.array([beat for at, data in packets for beat in service.decode(data, at).beats])


def errors_of(found, true):
    """From the nearest true beat."""
    return found - true[((true[1:] + true[:-1]) / 2).searchsorted(found)]


class Sensor:
    def __init__(self, name, start=None):
        self.name, self.start = name, local_clock() if start is None else start
        self.in_range, self.is_connected, self.is_held, self.wants_pairing = (
            True,
            False,
            False,
            False,
        )
        self.battery, self.connections = 80, 0
        self._queues = {}

    def connect(self):
        self.is_connected = True
        self.connections += 1

    def disconnect(self):
        self.is_connected, self._queues = False, {}

    def send_what_is_due(self):
        for uuid, queue in self._queues.items():
            while queue and self.start + queue[0][0] <= local_clock():
                self.send(uuid, queue.popleft()[1])

    def send(self, uuid, data):
        self.notify(uuid, data)

    def stream(self, uuid, packets):
        now = local_clock() - self.start
        self._queues[uuid] = deque(packet for packet in packets if packet[0] > now)


class Strap(Sensor):
    advertised = [HEART_RATE]  # noqa: RUF012
    services = {HEART_RATE: {MEASUREMENT: "notify"}, BATTERY: {LEVEL: "read"}}  # noqa: RUF012

    def __init__(self, name, truth, start=None):
        super().__init__(name, start)
        self.truth, self.contact, self.has_intervals = truth, True, True

    def connect(self):
        super().connect()
        self.stream(MEASUREMENT, strap_packets(self.truth.beats))

    def send(self, uuid, data):
        if uuid == MEASUREMENT:
            data = data if self.has_intervals else bytes([data[0] & ~0x10, 70])
            data = data if self.contact else bytes([data[0] & ~0x02]) + data[1:]
        super().send(uuid, data)

    def read(self, uuid):
        assert uuid == LEVEL
        return bytes([self.battery])


class PolarH10(Strap):
    services = {**Strap.services, PMD: {CONTROL: "read write indicate", DATA: "notify"}}  # noqa: RUF012

    def __init__(self, name, truth, start=None):
        super().__init__(name, truth, start)
        self.is_measuring = False  # goes on without a connection, and drains the battery
        self.refusal = 0

    def write(self, uuid, data):
        assert uuid == CONTROL
        if data == bytes.fromhex("0200 00018200 01010e00"):
            status = self.refusal or 6 * self.is_measuring
            if not status:
                self.is_measuring = True
                self.stream(DATA, ecg_frames(self.truth))
        elif data == bytes.fromhex("0300"):
            status, self.is_measuring = 6 * (not self.is_measuring), False
            self.stream(DATA, [])
        else:
            status = 5
        self.notify(CONTROL, bytes([0xF0, data[0], 0, status, 0]))


class Belt(Sensor):
    advertised = []  # noqa: RUF012
    services = {GO_DIRECT: {COMMAND: "write-without-response", RESPONSE: "notify"}}  # noqa: RUF012

    def __init__(self, name, signal, seconds=120, start=None, shortest=50_000):
        super().__init__(name, start)
        self.signal, self.seconds, self.shortest = signal, seconds, shortest
        self.is_measuring = False

    def connect(self):
        super().connect()
        self._received, self._sequence, self._counter, self._period = b"", 0, 0xFE, 1.0

    def send(self, uuid, data, first=0x20):
        packet, self._sequence = belt_packet(first, self._sequence, data), self._sequence + 1
        for at in range(0, len(packet), 20):
            self.notify(uuid, packet[at : at + 20])

    def write(self, uuid, data):
        assert uuid == COMMAND
        assert len(data) <= 20
        self._received += data
        if len(self._received) == self._received[1]:
            command, self._received = self._received, b""
            assert command == belt_packet(0x58, self._counter, command[4:])
            body = self._carry_out(command[4], command[5:])
            self.send(RESPONSE, bytes([command[4], self._counter]) + body, first=0x98)
            self._counter = (self._counter - 1) % 256

    def _carry_out(self, opcode, arguments):
        match opcode:
            case 0x10:
                return bytes(10) + bytes([self.battery, 0])
            case 0x51:
                return struct.pack("<I", 0b110110)
            case 0x50:
                name = {1: b"Force", 2: b"Respiration Rate"}.get(arguments[0], b"Steps")
                periods = (self.shortest, 10**9, 100_000, 1000)
                return struct.pack("<8x60s32s24xIQII4x", name, b"N", *periods)
            case 0x1B:
                (period,) = struct.unpack("<2xQ", arguments)
                assert period >= self.shortest
                assert not self.is_measuring
                self._period = period / 1e6
            case 0x18:
                assert arguments == bytes.fromhex("ff01 02000000") + bytes(8)
                self.is_measuring = True
                self.stream(RESPONSE, belt_bodies(self.signal, self.seconds, self._period))
            case 0x19:
                self.is_measuring = False
                self.stream(RESPONSE, [])
        return b"\0"
