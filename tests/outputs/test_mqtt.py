import json
import threading
from contextlib import closing
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.errors import InputError
from rtsync.outputs.mqtt import publisher
from rtsync.outputs.mqtt.address import parse_address
from rtsync.outputs.mqtt.broker import EmbeddedBroker, Listener
from rtsync.outputs.mqtt.link import read_label
from tests.mosquitto import Mosquitto, Subscriber, free_port, mosquitto  # noqa: F401
from tests.outputs.published import event, publishing, subject, update
from tests.outputs.wire import ScriptedBroker
from tests.support import wait_until

SECRET = "correct-horse"


@pytest.fixture(params=["mosquitto", "embedded"])
def broker(request):
    if request.param == "mosquitto":
        yield request.getfixturevalue("mosquitto")
        return
    with closing(EmbeddedBroker(Listener(port=0))) as embedded:
        address = embedded.address()
        yield SimpleNamespace(url=str(address), port=address.port)


def test_each_type_has_its_topic_and_qos_and_all_is_sent_before_closing(broker):
    frequent = ["beat", "point", "breath", "status", "significance", "coupling"]
    kinds = [*frequent, "quality", "marker", "verdict", "episode"]
    events = [event(kind, seq) for seq, kind in enumerate(kinds * 100)]
    with Subscriber(broker.port) as heard:
        with publishing(broker.url) as (output, _):
            output.send(update(*events))
        wait_until(lambda: heard.online("bed") == [True, False])
    assert sorted(heard.events(), key=lambda e: e["seq"]) == events
    assert heard.events("episode") == events[9::10]
    assert {(m.topic.removeprefix("rtsync/bed/"), m.qos) for m in heard.messages} == {
        *((kind, 0) for kind in frequent),
        *((topic, 1) for topic in ["quality", "marker", "verdict", "episode/lambda", "online"]),
    }


def test_a_late_subscriber_gets_only_the_last_status_and_online(broker):
    with publishing(broker.url) as (output, _):
        output.send(update(event("status", 0), event("episode", 1), event("status", 2)))
    with Subscriber(broker.port) as heard:
        wait_until(lambda: heard.online("bed") and heard.events())
    assert heard.online("bed") == [False]
    assert heard.events() == [event("status", 2)]


def test_one_subject_goes_offline_alone(broker):
    with Subscriber(broker.port) as heard, publishing(broker.url) as (output, _):
        output.begin(subject("Bett 2 ä"))
        wait_until(lambda: heard.online("bed") and heard.online("Bett 2 ä"))
        output.end("bed")
        wait_until(lambda: heard.online("bed") == [True, False])
        assert heard.online("Bett 2 ä") == [True]


def test_a_late_will_does_not_leave_a_running_subject_offline(broker):
    with Subscriber(broker.port) as heard, publishing(broker.url):
        wait_until(lambda: heard.online("bed"))
        heard.client.publish("rtsync/bed/online", "false", qos=1, retain=True)
        wait_until(lambda: heard.online("bed") == [True, False, True])


def test_markers_are_received_but_not_stale_or_unreadable_ones(broker):
    with Subscriber(broker.port) as other:
        other.client.publish("rtsync/bed/mark", "stale", qos=1, retain=True).wait_for_publish()
        with publishing(broker.url) as (_, told):
            wait_until(lambda: other.online("bed"))
            for payload in [b"\xff", "rest start", '{"label": "rest end"}']:
                other.client.publish("rtsync/bed/mark", payload, qos=1)
            wait_until(lambda: len(told.marks) == 2)
    assert told.marks == [("bed", "rest start"), ("bed", "rest end")]
    assert told.has("Ignored a message on rtsync/bed/mark")


@given(st.binary() | st.text().map(lambda text: json.dumps({"label": text}).encode()))
def test_any_payload_gives_a_usable_label_or_none(payload):
    label = read_label(payload)
    assert label is None or (label == label.strip() and label.encode())


@pytest.mark.parametrize("payload", [b"", b"{", b"{}", b'{"label": 3}', b'"\\ud800"', b"x" * 1001])
def test_payloads_without_a_label_are_refused(payload):
    assert read_label(payload) is None


@pytest.mark.parametrize(
    "url",
    [
        f"mqtt://lab:{SECRET}@127.0.0.1",
        f"lab:{SECRET}@127.0.0.1",
        f"mqtt://lab:a/{SECRET}@127.0.0.1",
        f"mqtt://127.0.0.1?password={SECRET}",
        "http://127.0.0.1",
        "mqtt://",
        "mqtt://127.0.0.1:0",
        "mqtt://127.0.0.1:99999",
    ],
)
def test_a_bad_address_is_refused_without_being_repeated(url):
    with pytest.raises(InputError) as refusal:
        parse_address(url)
    assert SECRET not in str(refusal.value)


@given(st.text().map("mqtt://{}".format))
def test_any_address_is_read_or_refused(url):
    try:
        address = parse_address(url)
    except InputError:
        return
    assert address.host
    assert 0 < address.port < 65536


def test_a_late_subscriber_gets_the_last_test_against_chance(broker):
    with publishing(broker.url) as (output, _):
        output.send(update(event("significance", 0), event("significance", 1)))
    with Subscriber(broker.port) as heard:
        assert wait_until(heard.events) == [event("significance", 1)]


def test_a_subject_that_has_not_begun_is_offline_until_it_does(broker):
    with Subscriber(broker.port) as heard, publishing(broker.url) as (output, _):
        output.absent("late", "Waiting", "")
        wait_until(lambda: heard.online("late") == [False])
        output.begin(subject("late"))
        wait_until(lambda: heard.online("late") == [False, True])


def test_the_echo_of_our_own_offline_is_not_taken_for_a_late_will():
    with ScriptedBroker() as server, publishing(server.url) as (output, told):
        output.absent("late", "Waiting", "")
        wait_until(lambda: server.payloads("rtsync/late/online") == [b"false"])
        output.begin(subject("late"))
        wait_until(lambda: server.payloads("rtsync/late/online") == [b"false", b"true"])
        server.tell("rtsync/late/online", b"false")
        server.tell("rtsync/late/mark", b"after the echo")
        wait_until(lambda: told.marks)
        output.send(update(event("episode", 0, "late")))
    assert server.payloads("rtsync/late/online") == [b"false", b"true", b"false"]


def test_only_the_verdict_marked_as_the_alert_is_one_and_it_is_not_retained(broker):
    verdicts = [event("verdict", seq, alert=seq == 1) for seq in range(3)]
    with Subscriber(broker.port) as heard:
        with publishing(broker.url) as (output, _):
            output.send(update(*verdicts))
        wait_until(lambda: heard.online("bed") == [True, False])
    assert (heard.events(), heard.alerts()) == (verdicts, [verdicts[1]])
    assert ("rtsync/bed/alert/lambda", 1) in {(m.topic, m.qos) for m in heard.messages}
    with Subscriber(broker.port) as late:
        late.client.publish("rtsync/bed/mark", "after anything retained")
        wait_until(lambda: any(m.topic.endswith("mark") for m in late.messages))
    assert late.alerts() == late.events() == []


def test_a_ward_is_spread_over_loops_and_each_subject_keeps_its_order(broker, monkeypatch):
    monkeypatch.setattr(publisher, "MOST_LINKS", 8)
    names, kinds = [f"bed {n}" for n in range(30)], ["beat", "episode", "status"] * 5
    with Subscriber(broker.port) as heard:
        with publishing(broker.url) as (output, told):
            for name in names:
                output.begin(subject(name))
                output.send(update(*(event(kind, seq, name) for seq, kind in enumerate(kinds))))
            assert sum(thread.name == "rtsync-mqtt" for thread in threading.enumerate()) == 4
        wait_until(lambda: all(heard.online(name) == [True, False] for name in names))
    for name in names:
        for first, kind in enumerate(kinds[:3]):
            numbers = [e["seq"] for e in heard.events(kind) if e["subject"] == name]
            assert numbers == list(range(first, 15, 3))
    assert told.notices == []
