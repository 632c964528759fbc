import socket
import threading
from contextlib import closing

import paho.mqtt.client as paho
import pytest

from rtsync.errors import InputError
from rtsync.outputs.mqtt import broker
from rtsync.outputs.mqtt.address import PASSWORD_VARIABLE
from rtsync.outputs.mqtt.broker import EmbeddedBroker, Listener, parse_listener
from tests.mosquitto import Subscriber
from tests.support import wait_until


def test_the_default_is_loopback_without_a_login():
    assert parse_listener(None, None) == Listener("127.0.0.1", None, None, None)


@pytest.mark.parametrize("listen", ["0.0.0.0", "[::]:1884", "192.0.2.7:1883"])
def test_leaving_loopback_needs_a_password(listen, monkeypatch):
    with pytest.raises(InputError, match=PASSWORD_VARIABLE):
        parse_listener(listen, "lab")
    monkeypatch.setenv(PASSWORD_VARIABLE, "secret")
    assert parse_listener(listen, "lab").password == "secret"


@pytest.mark.parametrize("listen", [":1883", "1883", "everywhere", "127.0.0.1:x"])
def test_a_listener_must_be_an_ip_address(listen):
    with pytest.raises(InputError, match="IP address"):
        parse_listener(listen, None)


def test_a_taken_standard_port_gives_way_to_a_free_one_but_a_chosen_port_does_not(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        taken = squatter.getsockname()[1]
        monkeypatch.setitem(broker.DEFAULT_PORTS, "mqtt", taken)
        with closing(EmbeddedBroker(Listener())) as moved:
            port = moved.address().port
            assert port != taken
            socket.create_connection(("127.0.0.1", port)).close()
        with (
            closing(EmbeddedBroker(Listener(port=taken))) as fixed,
            pytest.raises(InputError, match=r"in use by another program.*--mqtt-listen"),
        ):
            fixed.address()


def test_a_message_from_a_client_that_leaves_at_once_is_delivered():
    connect = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01c"
    publish, disconnect = b"\x30\x07\x00\x04markx", b"\xe0\x00"
    with closing(EmbeddedBroker(Listener(port=0))) as embedded:
        port = embedded.address().port
        with Subscriber(port, "mark") as heard:
            with socket.create_connection(("127.0.0.1", port)) as client:
                client.sendall(connect)
                client.recv(4)
                client.sendall(publish * 3 + disconnect)  # in one piece, which paho cannot do
            wait_until(lambda: len(heard.messages) == 3)


def admits(port, login):
    answers = []
    client = paho.Client(paho.CallbackAPIVersion.VERSION2)
    client.on_connect = lambda _, __, ___, reason, ____: answers.append(not reason.is_failure)
    client.username_pw_set(*login)
    client.connect("127.0.0.1", port)
    wait_until(lambda: client.loop(0.1) is not None and answers)
    client.disconnect()
    return answers[0]


def test_with_a_password_only_that_login_is_admitted():
    with closing(EmbeddedBroker(Listener(port=0, user="lab", password="sécret"))) as embedded:
        port = embedded.address().port
        logins = [(None, None), ("lab", None), ("lab", "no"), ("x", "sécret"), ("lab", "sécret")]
        assert [admits(port, login) for login in logins] == [False, False, False, False, True]


@pytest.mark.parametrize("qos", [0, 1])
def test_little_is_kept_for_a_stalled_subscriber_and_others_miss_nothing(qos):
    count, resume = 600, threading.Event()
    with closing(EmbeddedBroker(Listener(port=0))) as embedded:
        port = embedded.address().port
        with Subscriber(port, "big") as stalled, Subscriber(port, "big") as healthy:
            stalled.client.on_message = lambda *call: (resume.wait(), stalled.messages.append(0))
            for sent in range(count):
                healthy.client.publish("big", bytes(100_000), qos)
                while len(healthy.messages) < sent - 20:
                    wait_until(lambda sent=sent: len(healthy.messages) >= sent)
            wait_until(lambda: len(healthy.messages) == count)
            stalled.client.message_callback_add(
                "big", lambda *call: stalled.messages.append(call[2].payload)
            )
            resume.set()
            wait_until(lambda: healthy.client.publish("big", "end") and b"end" in stalled.messages)
    assert sum(message != b"end" for message in stalled.messages) < count / 2
