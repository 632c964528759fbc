"""Brokers that vanish, stall and return, on this system's loop and on that of Windows."""

import contextlib
import selectors
import signal
import socket
import subprocess
import threading
import time
from contextlib import closing

import pytest

from rtsync.outputs.mqtt import client, link, shard
from rtsync.outputs.mqtt.address import parse_address
from rtsync.outputs.mqtt.broker import EmbeddedBroker, Listener
from rtsync.outputs.mqtt.subscriber import subscribed
from tests.mosquitto import Mosquitto, Subscriber, free_port, mosquitto  # noqa: F401
from tests.outputs.published import event, publishing, subject, update
from tests.outputs.wire import ScriptedBroker
from tests.support import wait_until


@pytest.fixture(autouse=True, params=["native", "select"])
def loop_kind(request, monkeypatch, caplog):
    if request.param == "select":
        monkeypatch.setattr(selectors, "DefaultSelector", selectors.SelectSelector)
    yield
    assert [record.getMessage() for record in caplog.get_records("call")] == []


def test_alerts_wait_in_order_for_a_broker_that_is_absent_and_then_restarts(tmp_path):
    server = Mosquitto(tmp_path)
    with publishing(server.url) as (output, told):
        for outage in range(2):
            wait_until(lambda n=outage: sum(notice.alarm for notice in told.notices) > n)
            episodes = [event("episode", 50 * outage + seq) for seq in range(50)]
            alert = event("verdict", 100 + outage, alert=True)
            output.send(update(*episodes, alert))
            assert output.backlog == 0
            with server, Subscriber(server.port) as heard:
                wait_until(lambda: len(heard.events()) >= 50)
                output.send(update(event("beat", 0)))  # follows the last acknowledgement
                wait_until(lambda: heard.events("beat"))
                assert heard.events("episode") == episodes
                assert heard.alerts() == [alert]
                assert heard.online("bed")[-1] is True
    assert told.has("Connected to the MQTT broker")


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="cannot freeze a process here")
def test_alerts_survive_a_stalled_broker(mosquitto, monkeypatch):  # noqa: F811
    monkeypatch.setattr(client, "STALL_TIMEOUT", 1.0)
    with Subscriber(mosquitto.port) as heard, publishing(mosquitto.url) as (output, told):
        wait_until(lambda: heard.online("bed"))
        mosquitto.process.send_signal(signal.SIGSTOP)
        output.send(update(*(event("episode", seq) for seq in range(20))))
        wait_until(lambda: told.has("does not answer"))
        mosquitto.process.send_signal(signal.SIGCONT)
        wait_until(lambda: event("episode", 19) in heard.events())
        assert list(dict.fromkeys(e["seq"] for e in heard.events())) == list(range(20))
        wait_until(lambda: heard.online("bed")[-1])


def test_a_silent_broker_is_tried_again_on_a_new_connection(monkeypatch):
    monkeypatch.setattr(client, "STALL_TIMEOUT", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with publishing(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as (_, told):
            with server.accept()[0] as first, server.accept()[0]:
                assert b"MQTT" in first.recv(4096)
                assert first.recv(4096) == b""
            assert told.has("does not answer")


def test_a_replay_does_not_wait_for_subjects_whose_turn_at_a_silent_broker_is_to_come(monkeypatch):
    monkeypatch.setattr(client, "STALL_TIMEOUT", 0.3)
    monkeypatch.setattr(shard, "ATTEMPTS_AT_ONCE", 1)
    monkeypatch.setattr(shard, "PATIENCE", 0.2)
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        publishing(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as (output, told),
    ):
        for name in map(str, range(20)):
            output.begin(subject(name))
            output.send(update(event("beat", 0, name)))
        wait_until(lambda: told.notices)
        assert output.backlog == 0


def test_overflow_and_undelivered_alerts_are_reported(monkeypatch):
    monkeypatch.setattr(shard, "PATIENCE", 0.2)
    with publishing(f"mqtt://127.0.0.1:{free_port()}", alert_limit=10) as (output, told):
        output.send(update(*(event("episode", seq) for seq in range(25))))
        assert told.has("backlog of bed overflowed")
    assert told.has("25 episode, verdict, quality or marker events were not delivered")


@contextlib.contextmanager
def subscribed_to(url):
    """The newest payload by topic, and under None the newest trouble."""
    newest = {}

    def keep(topic, value, retained=False):
        newest[topic] = value

    with subscribed(parse_address(url), ["rtsync/+/online"], keep, lambda cause: keep(None, cause)):
        yield newest


def test_a_busy_ward_outlives_a_broker_that_is_killed_again_and_again(tmp_path, monkeypatch):
    monkeypatch.setattr(shard, "RETRY", 0.05)
    monkeypatch.setattr(link, "RETURN_GRACE", 0)
    server, names = Mosquitto(tmp_path), [str(number) for number in range(32)]
    with publishing(server.url) as (output, told), subscribed_to(server.url) as ward:
        for name in names:
            output.begin(subject(name))
        for _ in range(20):
            with server:
                killer = threading.Timer(0.15, server.kill)
                killer.start()
                while killer.is_alive():
                    for name in names:
                        output.send(update(event("beat", 0, name)))
                    time.sleep(0.005)
        with server, Subscriber(server.port, "rtsync/+/alert/+") as heard:
            for name in names:
                output.send(update(event("verdict", 1, name, alert=True)))
            wait_until(lambda: {alert["subject"] for alert in heard.alerts()} == set(names))
            wait_until(lambda: "rtsync/31/online" in ward and ward[None] is None)
    assert not told.has("failed")


def test_an_output_whose_loop_dies_starts_again(mosquitto, monkeypatch):  # noqa: F811
    kind, faults = selectors.DefaultSelector, []
    select = kind.select

    def failing(*arguments):
        # Other loops, such as Bluetooth's, may be running in this process.
        if faults and threading.current_thread().name == "rtsync-mqtt":
            raise faults.pop()
        return select(*arguments)

    monkeypatch.setattr(kind, "select", failing)
    with Subscriber(mosquitto.port) as heard, publishing(mosquitto.url) as (output, told):
        wait_until(lambda: heard.online("bed"))
        faults.append(OSError(9, "Bad file descriptor"))
        wait_until(lambda: told.has("starts again"))
        output.send(update(event("episode", 0)))
        assert wait_until(heard.events) == [event("episode", 0)]
        wait_until(lambda: heard.online("bed")[-1])


def test_an_embedded_broker_that_dies_comes_back_on_its_port(monkeypatch):
    children, start = [], subprocess.Popen

    def watched(*arguments, **options):
        children.append(start(*arguments, **options))
        return children[-1]

    monkeypatch.setattr(subprocess, "Popen", watched)
    with closing(EmbeddedBroker(Listener(port=0))) as embedded:
        address = embedded.address()
        with Subscriber(address.port) as heard, publishing(str(address)) as (output, told):
            wait_until(lambda: heard.online("bed"))
            children[0].kill()
            wait_until(lambda: told.has("No connection"))
            output.send(update(event("verdict", 0, alert=True)))
            assert wait_until(heard.alerts) == [event("verdict", 0, alert=True)]
    assert [child.poll() is None for child in children] == [False, False]


def test_a_broker_that_stops_reading_holds_up_nothing_and_then_gets_all():
    with ScriptedBroker() as server, publishing(server.url) as (output, told):
        wait_until(lambda: server.payloads("rtsync/bed/online"))
        server.reading.clear()
        sent = 0
        while output.backlog < 0.2:
            output.send(update(*[event("beat", sent, pad="x" * 20_000)] * 20))
            sent += 20
            time.sleep(0.005)
        server.reading.set()
    assert len(server.payloads("rtsync/bed/beat")) == sent
    assert told.notices == []


def test_a_broker_that_ignores_pings_is_given_up(monkeypatch):
    monkeypatch.setattr(client, "KEEPALIVE", 1)
    monkeypatch.setattr(client, "TICK", 0.1)
    with ScriptedBroker() as server, publishing(server.url) as (_, told):
        wait_until(lambda: told.has("does not answer in time"))
