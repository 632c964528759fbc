"""One connection to a broker: paho, driven by an asyncio selector loop.

Once connected, only the loop's thread touches the socket, and the loop stops watching it before
it is closed. aiomqtt, which does the same job, starts to watch a turn later. By then the socket
can be closed, and `select` on Windows ends the whole loop.
"""

import asyncio
import socket
import ssl
import time
import uuid
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, cast

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode

from rtsync.outputs.mqtt.address import CONNECT_TIMEOUT, Address
from rtsync.outputs.mqtt.failures import BrokerError, SilentError, UnexplainedError, refusal

KEEPALIVE = 10
TICK = 2.0  # seconds between paho's looks at whether a ping is due
STALL_TIMEOUT = 5.0  # without an answer for this long, the broker counts as gone
LONGEST_TIMEOUT = 30.0


class Publication(NamedTuple):
    topic: str
    payload: bytes
    qos: int = 0
    retain: bool = False


class Caller:
    """Makes one client's connections, and gives a slow broker more time at each attempt."""

    def __init__(self, address: Address) -> None:
        self._address = address
        # The same for each attempt, so that the broker replaces a half-dead connection.
        # Every broker has to allow 23 letters and digits; not every one allows none.
        self._identifier = f"rtsync{uuid.uuid4().hex[:17]}"
        self._timeout = STALL_TIMEOUT

    async def connect(
        self,
        on_message: Callable[[Publication], None],
        wake: asyncio.Event,
        will: Publication | None = None,
    ) -> "Client":
        client = Client(await asyncio.to_thread(self._dial, will), on_message, wake, self._timeout)
        started = time.monotonic()
        try:
            await client.log_in()
        except BaseException as error:
            if isinstance(error, SilentError):
                self._timeout = min(2 * self._timeout, LONGEST_TIMEOUT)
            client.drop()
            raise
        took = time.monotonic() - started
        client.timeout = self._timeout = min(max(STALL_TIMEOUT, 2 * took), LONGEST_TIMEOUT)
        return client

    def _dial(self, will: Publication | None) -> paho.Client:
        """Blocks for the name, TCP and TLS."""
        address = self._address
        mqtt = paho.Client(
            CallbackAPIVersion.VERSION2, self._identifier, reconnect_on_failure=False
        )
        mqtt.connect_timeout = CONNECT_TIMEOUT
        mqtt.username_pw_set(address.user, address.password)
        mqtt.on_socket_register_write = lambda *_: None  # so paho writes only when told to
        if address.tls:
            mqtt.tls_set_context(address.tls)
        if will:
            mqtt.will_set(*will)
        try:
            mqtt.connect(address.host, address.port, KEEPALIVE)
        except (ConnectionResetError, ConnectionAbortedError, ssl.SSLEOFError):
            if address.tls is None:
                raise
            raise BrokerError("it does not speak TLS on this port, or is restarting") from None
        return mqtt


class Client:
    """Asks one thing at a time. `wake` is set when it fails, or has room to write again."""

    def __init__(
        self,
        mqtt: paho.Client,
        on_message: Callable[[Publication], None],
        wake: asyncio.Event,
        timeout: float,
    ) -> None:
        self.timeout = timeout
        self.has_room = True
        self._mqtt, self._wake = mqtt, wake
        self._loop = asyncio.get_running_loop()
        self._socket = cast("socket.socket", mqtt.socket())
        self._failure: Exception | None = None
        self._hang_up: BrokerError = UnexplainedError(
            "it closes the connection without a reason; see its log"
            + ", and use mqtts:// if this is its TLS port" * (not self._secure)
        )
        self._answer: asyncio.Future[Any] | None = None
        self._ticker: asyncio.TimerHandle | None = None
        self._watched = True
        mqtt.on_socket_close = lambda *_: self._unwatch()
        mqtt.on_connect = lambda _, __, ___, reason, ____: self._answered(reason)
        mqtt.on_subscribe = lambda _, __, ___, reasons, ____: self._answered(reasons)
        mqtt.on_message = lambda _, __, m: on_message(
            Publication(m.topic, bytes(m.payload), 0, m.retain)
        )
        self._loop.add_reader(self._socket, self._read)

    def check(self) -> None:
        if self._failure is not None:
            raise self._failure

    async def log_in(self) -> None:
        # Without it, a small message waits 40 ms for the one before to be acknowledged.
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._mqtt.on_log = lambda _, __, ___, text: self._read_log(text)
        if (reason := await self._ask()).is_failure:
            raise refusal(str(reason))
        self._mqtt.on_log = None
        self._hang_up = UnexplainedError("it closed the connection")
        self._tick()

    async def subscribe(self, filters: Sequence[str], qos: int) -> list[str]:
        """Return the filters that were refused."""
        self.check()
        self._mqtt.subscribe([(name, qos) for name in filters])
        reasons = await self._ask()
        return [name for name, reason in zip(filters, reasons, strict=False) if reason.is_failure]

    async def deliver(self, publication: Publication) -> None:
        """Publish at QoS 1, and wait until the broker has it."""
        self.check()
        number = self._mqtt.publish(*publication).mid
        # Only for now, since paho would spend more on this call than on a whole QoS 0 message.
        self._mqtt.on_publish = lambda _, __, n, *___: self._answered(n) if n == number else None
        await self._ask()
        self._mqtt.on_publish = None

    def send(self, publications: Iterable[Publication]) -> None:
        """Publish at QoS 0."""
        for publication in publications:
            self._mqtt.publish(*publication)
        self._flush()

    def leave(self) -> None:
        """Say goodbye, so that the broker discards the will."""
        self._mqtt.disconnect()
        self._flush()
        self.drop()

    def drop(self, cause: Exception | None = None) -> None:
        """Close without a goodbye, so that the broker publishes the will."""
        if self._failure is not None:
            return
        self._failure, self.has_room = cause or self._hang_up, False
        self._unwatch()
        self._socket.close()
        if self._ticker:
            self._ticker.cancel()
        mqtt = self._mqtt
        mqtt.on_socket_close = mqtt.on_connect = mqtt.on_subscribe = None
        mqtt.on_message = mqtt.on_publish = mqtt.on_log = None
        self._answered(None)
        self._wake.set()

    @property
    def _secure(self) -> bool:
        return isinstance(self._socket, ssl.SSLSocket)

    async def _ask(self) -> Any:
        """Send what paho has queued, and wait for the callback."""
        answer = self._answer = self._loop.create_future()
        # The loop reads before it looks at timers, so a pause of our own is not the broker's.
        limit = self._loop.call_later(
            self.timeout, lambda: None if answer.done() else self.drop(SilentError())
        )
        self._flush()
        try:
            if await answer is None:
                self.check()
        finally:
            limit.cancel()
        return answer.result()

    def _answered(self, value: Any) -> None:
        if self._answer is not None and not self._answer.done():
            self._answer.set_result(value)

    def _read_log(self, text: str) -> None:
        """Under TLS 1.3 this refusal follows the handshake, and paho only logs it."""
        if "CERTIFICATE_REQUIRED" in text:
            self._hang_up = BrokerError("it demands a client certificate, which rtsync cannot give")

    def _read(self) -> None:
        self._drive(self._mqtt.loop_read)
        while self._watched and self._secure and cast("ssl.SSLSocket", self._socket).pending():
            self._drive(self._mqtt.loop_read)
        self._flush()

    def _tick(self) -> None:
        self._drive(self._mqtt.loop_misc, SilentError)
        self._flush()
        if self._failure is None:
            self._ticker = self._loop.call_later(TICK, self._tick)

    def _flush(self) -> None:
        if self._mqtt.want_write():
            self._drive(self._mqtt.loop_write)
        if self._failure is not None or self.has_room != self._mqtt.want_write():
            return
        self.has_room = not self.has_room
        if self.has_room:
            self._loop.remove_writer(self._socket)
            self._wake.set()
        else:
            self._loop.add_writer(self._socket, self._flush)

    def _drive(
        self, step: Callable[[], MQTTErrorCode], cause: Callable[[], Exception] | None = None
    ) -> None:
        if self._failure is not None:
            return
        try:
            outcome = step()
        except Exception as error:
            self.drop(error)
            return
        if outcome == MQTTErrorCode.MQTT_ERR_PROTOCOL:
            self.drop(BrokerError("what answers on this port does not speak MQTT 3.1.1"))
        elif not self._watched:
            self.drop(cause() if cause else None)

    def _unwatch(self) -> None:
        if self._watched:
            self._watched = False
            self._loop.remove_reader(self._socket)
            self._loop.remove_writer(self._socket)
