"""What every signal of a sensor has in common."""

import asyncio
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from rtsync.arrays import Floats
from rtsync.sources.clock.timed import Timed
from rtsync.sources.liblsl import local_clock
from rtsync_drivers.ble.packets import PacketError

if TYPE_CHECKING:
    from bleak import BleakClient

REPLY_TIMEOUT = 5.0
UNREADABLE = 10  # packets in a row, after which it is not the radio's fault


class SensorError(Exception):
    """Why a sensor gives no signal, and the fix, as words to follow its name."""


class Delivery(NamedTuple):
    """What one packet gave. Times are on the local clock."""

    rows: Floats  # as they arrived, a column for each of the service's `columns`
    stamps: Floats
    rate: float
    pieces: Sequence[Timed] = ()
    beats: Sequence[float] = ()


@dataclass
class Condition:
    """What a sensor has said about itself."""

    battery: int | None = None
    contact: bool | None = None
    warnings: dict[str, str] = field(default_factory=dict)  # words to follow its name, by signal


class Service(ABC):
    """Outlives a connection, so that its clock need not be learnt again."""

    label: ClassVar[str]
    unit: ClassVar[str]
    kind: ClassVar[str]
    rate: ClassVar[float | None]  # None for beats
    columns: ClassVar[tuple[str, ...]]
    first_packet: ClassVar[float] = 15.0  # seconds that it may take

    def __init__(self, condition: Condition, deliver: Callable[[Delivery], None]) -> None:
        self.condition = condition
        self.heard: float | None = None  # the last packet of this connection
        self.fault: Exception | None = None  # that calls for a new connection
        self._deliver = deliver
        self._unreadable = 0

    @abstractmethod
    async def start(self, client: "BleakClient") -> None: ...

    async def stop(self, client: "BleakClient") -> None:  # noqa: B027 - some end with the connection
        """Also called after a start that failed or was cut short."""

    async def poll(self, client: "BleakClient") -> None:  # noqa: B027
        """Ask, now and then, for what the sensor does not tell by itself."""

    @abstractmethod
    def decode(self, data: bytes, arrival: float) -> Delivery | None:
        """Raises `PacketError`."""

    def on_packet(self, _: object, data: bytearray) -> None:
        arrival = local_clock()
        try:
            delivery = self.decode(bytes(data), arrival)
        except PacketError as error:
            self._unreadable += 1
            if self._unreadable >= UNREADABLE:
                self.fault = SensorError(f"sends {error}, which rtsync cannot read.")
        except Exception as error:  # or it would only be logged, on the radio's thread
            self.fault = error
        else:
            if delivery:
                self.heard, self._unreadable = arrival, 0
                self._deliver(delivery)


async def reply_to(future: "asyncio.Future[bytes]") -> bytes:
    try:
        async with asyncio.timeout(REPLY_TIMEOUT):
            return await future
    except TimeoutError:
        raise SensorError(
            "does not answer. Close other programs that use it, and switch it off and on."
        ) from None
