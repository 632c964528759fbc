import json
import signal
import socket
import subprocess
from contextlib import closing, contextmanager
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.errors import InputError
from rtsync.outputs.mqtt import link as mqtt_link
from rtsync.outputs.mqtt import publisher as mqtt
from rtsync.outputs.mqtt.address import PASSWORD_VARIABLE, parse_address
from rtsync.outputs.mqtt.broker import EmbeddedBroker, Listener
from rtsync.outputs.mqtt.link import read_label
from rtsync.outputs.mqtt.publisher import MqttOutput
from tests.mosquitto import Mosquitto, Subscriber, free_port, mosquitto  # noqa: F401
from tests.outputs.published import event, subject, update
from tests.support import require_program, wait_until

SECRET = "correct-horse"


@pytest.fixture(params=["mosquitto", "embedded"])
def broker(request):
    if request.param == "mosquitto":
        yield request.getfixturevalue("mosquitto")
        return
    with closing(EmbeddedBroker(Listener(port=0))) as embedded:
        address = embedded.address()
        yield SimpleNamespace(url=str(address), port=address.port)


@contextmanager
def publishing(url, ca_file=None, user=None, **options):
    told = SimpleNamespace(notices=[], marks=[])
    told.has = lambda text: any(text in notice.text for notice in told.notices)
    address = parse_address(url, ca_file, user)
    output = MqttOutput(address, told.notices.append, lambda *m: told.marks.append(m), **options)
    with closing(output):
        output.begin(subject())
        yield output, told


def test_each_type_has_its_topic_and_qos_and_all_is_sent_before_closing(broker):
    kinds = ["beat", "point", "breath", "status", "significance", "quality", "marker", "episode"]
    events = [event(kind, seq) for seq, kind in enumerate(kinds * 100)]
    with Subscriber(broker.port) as heard:
        with publishing(broker.url) as (output, _):
            output.send(update(*events))
        wait_until(lambda: heard.online("bed") == [True, False])
    assert sorted(heard.events(), key=lambda e: e["seq"]) == events
    assert heard.events("episode") == events[7::8]
    assert {(m.topic.removeprefix("rtsync/bed/"), m.qos) for m in heard.messages} == {
        *((kind, 0) for kind in kinds[:5]),
        *((topic, 1) for topic in ["quality", "marker", "episode/lambda", "online"]),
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


def test_alerts_wait_in_order_for_a_broker_that_is_absent_and_then_restarts(tmp_path):
    server = Mosquitto(tmp_path)
    with publishing(server.url) as (output, told):
        for outage in range(2):
            wait_until(lambda n=outage: sum(notice.alarm for notice in told.notices) > n)
            episodes = [event("episode", 50 * outage + seq) for seq in range(50)]
            output.send(update(*episodes))
            assert output.backlog == 0
            with server, Subscriber(server.port) as heard:
                wait_until(lambda: len(heard.events()) >= 50)
                output.send(update(event("beat", 0)))  # follows the last acknowledgement
                wait_until(lambda: heard.events("beat"))
                assert heard.events("episode") == episodes
                assert heard.online("bed")[-1] is True
    assert told.has("Connected to the MQTT broker")


@pytest.mark.skipif(not hasattr(signal, "SIGSTOP"), reason="cannot freeze a process here")
def test_alerts_survive_a_stalled_broker(mosquitto, monkeypatch):  # noqa: F811
    monkeypatch.setattr(mqtt_link, "STALL_TIMEOUT", 1.0)
    with Subscriber(mosquitto.port) as heard, publishing(mosquitto.url) as (output, told):
        wait_until(lambda: heard.online("bed"))
        mosquitto.process.send_signal(signal.SIGSTOP)
        output.send(update(*(event("episode", seq) for seq in range(20))))
        wait_until(lambda: told.has("does not answer"))
        mosquitto.process.send_signal(signal.SIGCONT)
        wait_until(lambda: event("episode", 19) in heard.events())
        assert list(dict.fromkeys(e["seq"] for e in heard.events())) == list(range(20))
        wait_until(lambda: heard.online("bed")[-1])


def test_a_silent_broker_is_tried_again_on_a_new_connection():
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(60)
        with publishing(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as (_, told):
            with server.accept()[0] as first, server.accept()[0]:
                assert b"MQTT" in first.recv(4096)
                assert first.recv(4096) == b""
            assert told.has("does not answer")


def test_overflow_and_undelivered_alerts_are_reported(monkeypatch):
    monkeypatch.setattr(mqtt, "PATIENCE", 0.2)
    with publishing(f"mqtt://127.0.0.1:{free_port()}", alert_limit=10) as (output, told):
        output.send(update(*(event("episode", seq) for seq in range(25))))
        assert told.has("backlog of bed overflowed")
    assert told.has("25 episode, quality or marker events were not delivered")


@pytest.fixture(scope="module")
def secured(tmp_path_factory):
    """Mosquitto with a certificate for 127.0.0.1 and the user `lab`."""
    folder = tmp_path_factory.mktemp("tls")
    request = "req -x509 -newkey rsa:2048 -nodes -days 2 -keyout key.pem -out cert.pem"
    names = "-subj /CN=broker -addext subjectAltName=IP:127.0.0.1"
    for command in (
        [require_program("openssl"), *request.split(), *names.split()],
        [require_program("mosquitto_passwd"), "-c", "-b", "users", "lab", SECRET],
    ):
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    files = {"certfile": "cert.pem", "keyfile": "key.pem", "password_file": "users"}
    with Mosquitto(folder, [f"{key} {folder / name}" for key, name in files.items()]) as server:
        yield server.port, folder / "cert.pem"


def test_tls_with_a_password_from_the_environment(secured, monkeypatch):
    port, certificate = secured
    monkeypatch.setenv(PASSWORD_VARIABLE, SECRET)
    with Subscriber(port, login=("lab", SECRET), ca_file=certificate) as heard:
        with publishing(f"mqtts://lab@127.0.0.1:{port}", certificate) as (output, _):
            output.send(update(event("episode", 0)))
        assert wait_until(heard.events) == [event("episode", 0)]


@pytest.mark.parametrize(
    ("host", "trusted", "password", "cause"),
    [
        ("127.0.0.1", False, SECRET, "certificate is not trusted"),
        ("localhost", True, SECRET, "Hostname mismatch"),
        ("127.0.0.1", True, f"{SECRET}!", "refused the login"),
    ],
)
def test_a_refusal_names_its_cause_and_no_password(
    secured, monkeypatch, host, trusted, password, cause
):
    port, certificate = secured
    monkeypatch.setenv(PASSWORD_VARIABLE, password)
    url = f"mqtts://{host}:{port}"
    with publishing(url, certificate if trusted else None, "lab") as (_, told):
        wait_until(lambda: told.has(cause))
    assert not told.has(SECRET)
    assert SECRET not in repr(parse_address(url, user="lab"))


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
