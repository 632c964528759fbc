"""A real Mosquitto on loopback, and a subscriber that keeps what it hears.

Use the fixture with `from tests.mosquitto import mosquitto`.
"""

import getpass
import json
import socket
import subprocess
import threading
from pathlib import Path

import paho.mqtt.client as paho
import pytest

from tests.support import require_program, wait_until

_NO_NEW_EVENT = ("online", "mark", "alert")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


class Mosquitto:
    """Can be stopped and started again on the same port. `lines` are added to its settings."""

    def __init__(self, folder, lines=("allow_anonymous true",)):
        self.program = require_program("mosquitto")
        self.port = free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self.process = None
        self.settings = Path(folder) / f"mosquitto-{self.port}.conf"
        # Started by root, Mosquitto would become a user who cannot read the test's files.
        common = [f"user {getpass.getuser()}", "set_tcp_nodelay true", "max_queued_messages 0"]
        self.settings.write_text(
            "\n".join([*common, f"listener {self.port} 127.0.0.1", *lines, ""])
        )

    def start(self):
        self.process = subprocess.Popen(
            [self.program, "-c", self.settings],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        wait_until(self._listening)
        return self

    def kill(self):
        if self.process is not None:
            self.process.kill()
            self.process.wait()

    def _listening(self):
        assert self.process.poll() is None, "Mosquitto did not start"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.kill()


class Subscriber:
    """Collects paho messages, and subscribes again whenever the broker returns."""

    def __init__(self, port, topic="rtsync/#", *, login=None, ca_file=None, session=""):
        self.messages = []
        self.subscribed = threading.Event()
        self.client = paho.Client(
            paho.CallbackAPIVersion.VERSION2, client_id=session, clean_session=not session
        )
        self.client.on_connect = lambda client, *_: client.subscribe(topic, qos=1)
        self.client.on_subscribe = lambda *_: self.subscribed.set()
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.reconnect_delay_set(0.05, 0.05)
        if login:
            self.client.username_pw_set(*login)
        if ca_file:
            self.client.tls_set(str(ca_file))
        self.port = port

    def events(self, kind=None):
        """The events heard so far, or those of one type."""
        heard = [m for m in list(self.messages) if m.topic.split("/")[2] not in _NO_NEW_EVENT]
        events = [json.loads(message.payload) for message in heard]
        return [event for event in events if kind in (None, event["type"])]

    def alerts(self):
        """The verdicts heard on the alert topics."""
        heard = [m for m in list(self.messages) if m.topic.split("/")[2] == "alert"]
        return [json.loads(message.payload) for message in heard]

    def online(self, subject):
        """The values of the subject's `online` topic, in order."""
        topic = f"rtsync/{subject}/online"
        return [json.loads(m.payload) for m in list(self.messages) if m.topic == topic]

    def __enter__(self):
        self.client.connect("127.0.0.1", self.port)
        self.client.loop_start()
        assert self.subscribed.wait(60), "the broker did not accept the subscription"
        return self

    def __exit__(self, *error):
        self.client.disconnect()
        self.client.loop_stop()
        # The callbacks form a cycle, and paho closes its wake-up sockets only when collected.
        self.client.on_subscribe = self.client.on_message = None
        del self.client


@pytest.fixture
def mosquitto(tmp_path):
    with Mosquitto(tmp_path) as broker:
        yield broker
