"""Polar's measurement data service, as far as the H10's ECG needs it."""

import struct
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Floats
from rtsync_drivers.ble.packets import PacketError

CONTROL = "fb005c81-02e7-f387-1cad-8acd2d8df0c8"
DATA = "fb005c82-02e7-f387-1cad-8acd2d8df0c8"
RATE = 130
_ECG, _BITS = 0, 14
_START, _STOP, _REPLY, _STOPPED = 2, 3, 0xF0, 1

# After the opcode and the stream come settings: a kind, a count and the value.
START = struct.pack("<BBBBHBBH", _START, _ECG, 0, 1, RATE, 1, 1, _BITS)
STOP = bytes([_STOP, _ECG])
SUCCESS, ALREADY, SMALL_MTU, BAD_STATE, CHARGING = 0, 6, 10, 12, 13


class Reply(NamedTuple):
    opcode: int
    status: int


class Frame(NamedTuple):
    nanoseconds: int  # of the last sample, on the sensor's clock
    microvolts: Floats


def parse_reply(data: bytes) -> Reply:
    if len(data) < 4 or data[0] != _REPLY or data[2] != _ECG:
        raise PacketError("no reply about the ECG")
    return Reply(data[1], data[3])


def says_stopped(data: bytes) -> bool:
    """Whether the sensor announces that it has ended the ECG itself."""
    return data[:1] == bytes([_STOPPED]) and _ECG in data[1:]


def parse_frame(data: bytes) -> Frame:
    if len(data) < 13 or data[0] != _ECG or (len(data) - 10) % 3:
        raise PacketError("no whole ECG frame")
    if data[9] != 0:
        raise PacketError(f"ECG frames of format {data[9]}")
    samples = np.frombuffer(data, "<u2,i1", offset=10)  # signed, in 24 bits
    return Frame(int.from_bytes(data[1:9], "little"), samples["f0"] + 65536.0 * samples["f1"])
