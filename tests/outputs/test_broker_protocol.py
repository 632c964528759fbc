"""The embedded broker, packet by packet: each thing that is done in amqtt's place."""

import socket
import subprocess
from contextlib import ExitStack, closing
from functools import partial

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.outputs.mqtt.broker import EmbeddedBroker, Listener
from tests.outputs.wire import packet, read_packet, sized


@pytest.fixture(scope="module")
def port():
    with closing(EmbeddedBroker(Listener(port=0, user="lab", password="secret"))) as embedded:
        yield embedded.address().port


class Visitor:
    """A client that sends only what it is told to."""

    def __init__(self, port, name="", password="secret", *, keepalive=60, will=None, flags=2):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self.stream = self.socket.makefile("rb")
        head = b"\0\4MQTT\4" + bytes([0xC0 | flags | (4 if will else 0)]) + keepalive.to_bytes(2)
        fields = [name, *([will, "gone"] if will else []), "lab", password]
        self.answer = self.ask(0x10, head + b"".join(map(sized, fields)))

    def ask(self, first, body=b""):
        self.socket.sendall(packet(first, body))
        return self.next()

    def next(self):
        return read_packet(self.stream)

    def subscribe(self, pattern, qos=0):
        return self.so_far(packet(0x82, b"\0\1" + sized(pattern) + bytes([qos])))

    def publish(self, topic, payload, first=0x30):
        return self.so_far(packet(first, sized(topic) + b"\0\1" * bool(first & 6) + payload))

    def so_far(self, sent=b""):
        """All that comes before the answer to a ping."""
        self.socket.sendall(sent + packet(0xC0))
        received = []
        while (one := self.next()) != (0xD0, b""):
            assert one is not None, "the broker hung up"
            received.append(one)
        return received

    def close(self):
        self.stream.close()
        self.socket.close()


@pytest.fixture
def visit(port):
    with ExitStack() as stack:
        yield lambda *a, **k: stack.enter_context(closing(Visitor(port, *a, **k)))


def heard(topic, payload, first=0x30):
    return first, sized(topic) + payload


@pytest.mark.parametrize("flags", [0, 2], ids=["persistent", "clean"])
def test_a_wrong_password_does_nothing_to_the_client_whose_id_it_gives(visit, flags):
    owner = visit("ward")
    owner.subscribe("a/#")
    mistaken = visit("ward", "wrong", will="a/will", flags=flags)
    assert (mistaken.answer, mistaken.next()) == ((0x20, b"\0\5"), None)
    visit().publish("a/b", b"1")
    assert owner.so_far() == [heard("a/b", b"1")]


@pytest.mark.parametrize("flags", [0, 2], ids=["persistent", "clean"])
def test_a_takeover_ends_the_old_connection_and_its_will_comes_first(visit, flags):
    topic = f"b/{flags}"
    watcher, old = visit(), visit("bed", will=topic, flags=flags)
    watcher.subscribe(topic)
    old.subscribe("b/old")
    new = visit("bed", flags=flags)
    new.subscribe("b/new")
    new.publish(topic, b"true")
    assert old.next() is None
    assert watcher.so_far() == [heard(topic, b"gone"), heard(topic, b"true")]
    for topic in ("b/old", "b/new"):
        watcher.publish(topic, b"1")
    assert new.so_far() == [heard("b/new", b"1")]


def test_a_client_that_falls_silent_is_dropped_and_one_without_keepalive_is_not(visit):
    watcher = visit(keepalive=0)
    watcher.subscribe("c/will")
    silent = visit(keepalive=1, will="c/will")
    assert (watcher.next(), silent.next()) == (heard("c/will", b"gone"), None)


def test_a_client_that_leaves_takes_only_its_own_subscription_along(visit):
    stays, leaves = visit(), visit(will="h/will")
    for visitor in (stays, leaves):
        visitor.subscribe("h/#")
    leaves.close()
    assert stays.next() == heard("h/will", b"gone")
    for _ in range(10):  # it is forgotten a few turns of the loop later
        assert stays.publish("h/x", b"1") == [heard("h/x", b"1")]


def test_a_goodbye_discards_the_will(visit):
    watcher = visit()
    watcher.subscribe("d/will")
    assert visit(will="d/will").ask(0xE0) is None
    assert watcher.so_far() == []


def test_a_message_comes_once_at_the_lower_qos_until_unsubscribed(visit):
    listener, sender = visit(), visit()
    assert listener.subscribe("e/+", 2) == [(0x90, b"\0\1\1")]
    listener.subscribe("e/#", 0)
    assert sender.publish("e/x", b"2", 0x34) == [(0x50, b"\0\1")]
    assert sender.ask(0x62, b"\0\1") == (0x70, b"\0\1")
    sender.publish("e/x", b"0")
    assert listener.so_far() == [heard("e/x", b"\0\x012", 0x32), heard("e/x", b"0")]
    listener.subscribe("e/+", 0)
    sender.publish("e/x", b"1", 0x32)
    assert listener.so_far() == [heard("e/x", b"1")]
    for pattern in ("e/+", "e/#"):
        assert listener.ask(0xA2, b"\0\2" + sized(pattern)) == (0xB0, b"\0\2")
    sender.publish("e/x", b"0")
    assert listener.so_far() == []
    assert listener.subscribe("e/#/x") == [(0x90, b"\0\1\x80")]


def test_retained_messages_go_only_to_who_subscribes_until_cleared(visit):
    sender = visit()
    sender.publish("f/x", b"1", 0x31)
    for pattern in ("f/x", "f/+"):
        assert heard("f/x", b"1", 0x31) in visit().subscribe(pattern)
    assert visit().so_far() == []
    sender.publish("f/x", b"", 0x31)
    assert len(visit().subscribe("f/+")) == 1


def test_a_client_of_mqtt_5_is_told_the_version(port):
    with socket.create_connection(("127.0.0.1", port), timeout=60) as client:
        client.sendall(packet(0x10, b"\0\4MQTT\5\2\0\x3c\0" + sized("five")))
        assert client.recv(4) == b"\x20\2\0\1"


@given(st.integers(0, 255), st.binary(max_size=12))
def test_a_damaged_packet_harms_no_other_client(port, first, body):
    with closing(Visitor(port)) as other, closing(Visitor(port)) as faulty:
        faulty.socket.sendall(packet(first, body))
        other.subscribe("g")
        assert other.publish("g", b"1")[-1] == heard("g", b"1")


def test_the_broker_raises_its_own_limit_on_open_files(monkeypatch):
    resource = pytest.importorskip("resource")
    limit = (64, resource.getrlimit(resource.RLIMIT_NOFILE)[1])
    lower = partial(resource.setrlimit, resource.RLIMIT_NOFILE, limit)
    monkeypatch.setattr(subprocess, "Popen", partial(subprocess.Popen, preexec_fn=lower))
    with closing(EmbeddedBroker(Listener(port=0))) as embedded, ExitStack() as stack:
        port = embedded.address().port
        visitors = [stack.enter_context(closing(Visitor(port))) for _ in range(100)]
        assert {visitor.answer for visitor in visitors} == {(0x20, b"\0\0")}
