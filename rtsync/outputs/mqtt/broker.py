"""Starts and stops the embedded broker.

It runs as a child process: it then loads while the engine does, never competes for the
interpreter, and outlives a killed monitor just long enough to announce it offline.
"""

import ipaddress
import os
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from rtsync.errors import InputError
from rtsync.outputs.mqtt.address import (
    DEFAULT_PORTS,
    PASSWORD_VARIABLE,
    USER_VARIABLE,
    Address,
    credentials,
)

LOOPBACK = "127.0.0.1"
DEFAULT_USER = "rtsync"
RESTART_PAUSE = 0.5  # seconds


@dataclass(frozen=True)
class Listener:
    host: str = LOOPBACK
    port: int | None = None  # None: the standard port, or else a free one
    user: str | None = None
    password: str | None = field(default=None, repr=False)


def parse_listener(listen: str | None, user: str | None) -> Listener:
    """Read `HOST[:PORT]`. A password in the environment is demanded of every client."""
    try:
        parts = urlsplit(f"//{listen or LOOPBACK}")
        name = LOOPBACK if parts.hostname == "localhost" else parts.hostname
        host, port = ipaddress.ip_address(name or ""), parts.port
        if parts.path or parts.username:
            raise ValueError
    except ValueError:
        raise InputError(
            "--mqtt-listen takes an IP address of this computer and perhaps a port, "
            "such as 127.0.0.1:1884 or 0.0.0.0."
        ) from None
    user, password = credentials(user)
    if not host.is_loopback and not password:
        raise InputError(
            f"On {host}, other computers can reach the embedded broker, so it needs a password. "
            f"Put one in the environment variable {PASSWORD_VARIABLE}."
        )
    return Listener(str(host), port, (user or DEFAULT_USER) if password else None, password)


class EmbeddedBroker:
    """Starts loading at once; `address` waits until it listens. If it dies, it is started again."""

    def __init__(self, listener: Listener) -> None:
        self.listener = listener
        self._port: int | None = None
        self._closing = threading.Event()
        self._starting = threading.Lock()
        self._start([DEFAULT_PORTS["mqtt"], 0] if listener.port is None else [listener.port])

    def address(self) -> Address:
        listener = self.listener
        if self._port is None:
            self._port = self._read_port()
            threading.Thread(
                target=self._keep_alive, args=[self._port], name="rtsync-broker", daemon=True
            ).start()
        host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(listener.host, listener.host)
        return Address(host, self._port, user=listener.user, password=listener.password)

    def close(self) -> None:
        """The end of its standard input tells it to stop, as it does if this process is killed."""
        with self._starting:
            if not self._closing.is_set():
                self._closing.set()
                self._finish()

    def _start(self, ports: list[int]) -> None:
        listener = self.listener
        login = {USER_VARIABLE: listener.user or "", PASSWORD_VARIABLE: listener.password or ""}
        program = [sys.executable, "-P", "-m", "rtsync.outputs.mqtt.broker_process"]
        self._process = subprocess.Popen(
            [*program, listener.host, *map(str, ports)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **login},
            # Ctrl-C and a closed terminal must reach only the monitor, which has events to send.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )

    def _read_port(self) -> int:
        assert self._process.stdout is not None
        answer = self._process.stdout.readline().decode(errors="replace").strip()
        if not answer:
            raise OSError("The embedded MQTT broker did not start. Try --mqtt off.")
        if not answer.isdigit():
            raise InputError(
                f"The embedded MQTT broker cannot listen on {self.listener.host}: {answer}. "
                "Choose another address or port with --mqtt-listen."
            )
        return int(answer)

    def _keep_alive(self, port: int) -> None:
        """Meanwhile the publisher raises the alarm and keeps the alerts, as in any outage."""
        while True:
            self._process.wait()
            self._closing.wait(RESTART_PAUSE)
            with self._starting, suppress(OSError):
                if self._closing.is_set():
                    return
                self._finish()
                self._start([port])

    def _finish(self) -> None:
        with self._process as process:
            assert process.stdin is not None
            process.stdin.close()
            try:
                process.wait(30)
            except subprocess.TimeoutExpired:
                process.kill()
