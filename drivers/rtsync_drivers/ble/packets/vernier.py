"""Vernier's Go Direct protocol, as far as the respiration belt needs it."""

import struct
from typing import NamedTuple

import numpy as np

from rtsync.arrays import Floats
from rtsync_drivers.ble.packets import PacketError

SERVICE = "d91714ef-28b9-4f91-ba16-f0d9a604f112"
COMMAND = "f4bf14a6-c7d5-4b6d-8aa8-df1a7c83adcb"
RESPONSE = "b41e6675-a329-40e0-aa01-44d2f444babe"

INIT = bytes.fromhex("1a a54a0649 07480847 09460a45 0b440c43 0d420e41")
STATUS, CHANNELS, DISCONNECT = b"\x10", b"\x51", b"\x54"
STOP = bytes.fromhex("19 ff00 ffffffff")
_MEASUREMENT, _NARROW, _WIDE, _DROPPED = 0x20, 0x06, 0x07, 0x0D
_WRITE_SIZE, _LONGEST = 20, 255


class Reply(NamedTuple):
    opcode: int
    counter: int  # of the command
    body: bytes


class ChannelInfo(NamedTuple):
    name: str
    shortest: int  # period, in microseconds
    longest: int
    step: int

    def period_near(self, wanted: int) -> int:
        """The quickest period on offer that is no quicker than the one wanted."""
        step = max(self.step, 1)
        period = -(-max(wanted, self.shortest) // step) * step
        return period if period <= self.longest or not self.longest else self.longest // step * step


def describe(channel: int) -> bytes:
    return bytes([0x50, channel])


def set_period(microseconds: int) -> bytes:
    return b"\x1b\xff\x00" + struct.pack("<Q", microseconds)


def start(channel: int) -> bytes:
    return b"\x18\xff\x01" + struct.pack("<I8x", 1 << channel)


def counter_of(number: int) -> int:
    """Of a connection's command with that number, counted from 0."""
    return (0xFE - number) % 256


def writes(payload: bytes, counter: int) -> list[bytes]:
    head = bytes([0x58, len(payload) + 4, counter])
    whole = head + bytes([sum(head + payload) % 256]) + payload
    return [whole[at : at + _WRITE_SIZE] for at in range(0, len(whole), _WRITE_SIZE)]


class Joiner:
    """Makes packets of notifications. One that lacks a part costs no packet but its own."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def push(self, part: bytes) -> bytes | None:
        self._parts.append(part)
        for first in range(len(self._parts)):
            packet = b"".join(self._parts[first:])
            is_whole = len(packet) > 4 and len(packet) == packet[1]
            if is_whole and (sum(packet) - packet[3]) % 256 == packet[3]:
                self._parts = []
                return packet
        while sum(map(len, self._parts)) > _LONGEST or len(self._parts) > _LONGEST:
            del self._parts[0]
        return None


def is_measurement(packet: bytes) -> bool:
    return packet[0] == _MEASUREMENT


def says_dropped(packet: bytes) -> bool:
    return is_measurement(packet) and packet[4] == _DROPPED


def sequence_of(packet: bytes) -> int:
    """A byte that rises with each packet in the few that have been seen. Nothing promises it."""
    return packet[2]


def parse_reply(packet: bytes) -> Reply:
    if len(packet) < 6:
        raise PacketError("replies that are cut short")
    return Reply(packet[4], packet[5], packet[6:])


def parse_samples(packet: bytes, channel: int) -> Floats:
    """One channel's periodic samples, of which other kinds of measurement have none."""
    if packet[4] not in (_NARROW, _WIDE):
        return np.empty(0)
    mask_end = 7 if packet[4] == _NARROW else 9
    mask, values = int.from_bytes(packet[5:mask_end], "little"), packet[mask_end + 2 :]
    if len(packet) < mask_end + 2 or len(values) < 4 * packet[mask_end] * mask.bit_count():
        raise PacketError("measurements that are cut short")
    if not mask >> channel & 1:
        return np.empty(0)
    rows = np.frombuffer(values, "<f4", packet[mask_end] * mask.bit_count())
    column = (mask % (1 << channel)).bit_count()
    with np.errstate(invalid="ignore"):  # a signalling NaN is a NaN like any other
        return rows[column :: mask.bit_count()].astype(np.float64)


def parse_battery(body: bytes) -> int | None:
    return body[10] if len(body) > 10 and body[10] <= 100 else None


def parse_channels(body: bytes) -> list[int]:
    mask = int.from_bytes(body[:4], "little")
    return [channel for channel in range(32) if mask >> channel & 1]


def parse_channel_info(body: bytes) -> ChannelInfo:
    if len(body) < 144:
        raise PacketError("a channel's description that is cut short")
    shortest, longest, _, step = struct.unpack_from("<IQII", body, 124)
    return ChannelInfo(body[8:68].split(b"\0")[0].decode(errors="replace"), shortest, longest, step)
