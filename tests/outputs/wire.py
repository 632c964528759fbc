"""MQTT by hand, for what no real broker or client will do on request."""

import socket
import threading
import time
from contextlib import suppress


def sized(text):
    return len(text.encode()).to_bytes(2) + text.encode()


def packet(first, body=b""):
    assert len(body) < 128
    return bytes([first, len(body)]) + body


def read_packet(stream):
    """The first byte and the body, or None once the connection is closed."""
    with suppress(ConnectionError, IndexError):
        first, length = stream.read(1)[0], 0
        for shift in range(0, 28, 7):
            byte = stream.read(1)[0]
            length |= (byte & 127) << shift
            if byte < 128:
                return first, stream.read(length)
    return None


class ScriptedBroker:
    """Acknowledges and keeps what is published, forwards nothing and answers no ping.

    It closes the first `hang_ups` connections, and answers the others after `delay` with `code`.
    A subscription gets `granted`, or ends the connection if that is None.
    """

    def __init__(self, *, hang_ups=0, delay=0, code=0, granted=1):
        self._hang_ups, self._delay, self._code, self._granted = hang_ups, delay, code, granted
        self._server = socket.create_server(("127.0.0.1", 0))
        self._server.settimeout(0.05)
        self.url = f"mqtt://127.0.0.1:{self._server.getsockname()[1]}"
        self.reading, self._closing = threading.Event(), threading.Event()
        self._published, self._subscribers = [], {}
        self._threads = [threading.Thread(target=self._accept)]

    def payloads(self, topic):
        return [payload for name, payload in list(self._published) if name == sized(topic)]

    def tell(self, topic, payload):
        (connection,) = (c for c, asked in self._subscribers.items() if sized(topic) in asked)
        connection.sendall(packet(0x30, sized(topic) + payload))

    def _accept(self):
        while not self._closing.is_set():
            with suppress(TimeoutError):
                connection, _ = self._server.accept()
                self._threads.append(threading.Thread(target=self._serve, args=[connection]))
                self._threads[-1].start()

    def _serve(self, connection):
        with connection, connection.makefile("rb") as stream, suppress(OSError):
            read_packet(stream)
            self._hang_ups -= 1
            if self._hang_ups >= 0:
                return
            time.sleep(self._delay)
            connection.sendall(packet(0x20, bytes([0, self._code])))
            while self.reading.wait() and (received := read_packet(stream)):
                first, body = received
                if first == 0x82:
                    if self._granted is None:
                        return
                    self._subscribers[connection] = body
                    codes = bytes([self._granted]) * body.count(b"rtsync/")
                    connection.sendall(packet(0x90, body[:2] + codes))
                elif first >> 4 == 3:
                    end = 2 + int.from_bytes(body[:2])
                    self._published.append((body[:end], body[end + (first & 2) :]))
                    if first & 2:
                        connection.sendall(packet(0x40, body[end : end + 2]))

    def __enter__(self):
        self.reading.set()
        self._threads[0].start()
        return self

    def __exit__(self, *error):
        self.reading.set()
        self._closing.set()
        for thread in self._threads:
            thread.join()
        self._server.close()
