"""Each refusal is told by its own cause."""

import ssl
import subprocess

import pytest

from rtsync.outputs.mqtt import client
from rtsync.outputs.mqtt.address import PASSWORD_VARIABLE, parse_address
from rtsync.outputs.mqtt.subscriber import subscribed
from tests.mosquitto import Mosquitto, Subscriber, free_port, mosquitto  # noqa: F401
from tests.outputs.published import event, publishing, update
from tests.outputs.wire import ScriptedBroker
from tests.support import require_program, wait_until

SECRET = "correct-horse"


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


def first_trouble(url, ca_file=None):
    """What a subscriber, such as the ward, is told."""
    told = []
    with subscribed(parse_address(url, ca_file), ["rtsync/+/status"], print, told.append):
        return wait_until(lambda: told)[0]


def test_tls_on_one_side_only_is_named(secured, mosquitto):  # noqa: F811
    assert "use mqtts://" in first_trouble(f"mqtt://127.0.0.1:{secured[0]}")
    assert "does not speak TLS" in first_trouble(f"mqtts://127.0.0.1:{mosquitto.port}")


def test_a_demand_for_a_client_certificate_is_named(secured, tmp_path):
    certificate = secured[1]
    files = {
        "certfile": certificate,
        "cafile": certificate,
        "keyfile": certificate.with_name("key.pem"),
    }
    lines = ["require_certificate true", *(f"{key} {path}" for key, path in files.items())]
    with Mosquitto(tmp_path, lines) as server:
        url = f"mqtts://127.0.0.1:{server.port}"
        # The broker's reset can overtake its alert.
        wait_until(lambda: "client certificate" in first_trouble(url, certificate))


def test_a_labs_own_authority_passes_where_python_checks_strictly(tmp_path, monkeypatch):
    (tmp_path / "names").write_text("subjectAltName=IP:127.0.0.1")
    for command in (
        "req -x509 -newkey rsa:2048 -nodes -keyout ca.key -out ca.pem -subj /CN=lab",
        "req -newkey rsa:2048 -nodes -keyout key.pem -out csr -subj /CN=broker",
        "x509 -req -in csr -CA ca.pem -CAkey ca.key -CAcreateserial -extfile names -out cert.pem",
    ):
        words = [require_program("openssl"), *command.split()]
        subprocess.run(words, cwd=tmp_path, check=True, capture_output=True)
    create = ssl.create_default_context

    def as_in_python_3_13(cafile):
        context = create(cafile=cafile or tmp_path / "ca.pem")  # as if the system trusted it
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", as_in_python_3_13)
    files = [f"certfile {tmp_path / 'cert.pem'}", f"keyfile {tmp_path / 'key.pem'}"]
    with Mosquitto(tmp_path, ["allow_anonymous true", *files]) as server:
        url = f"mqtts://127.0.0.1:{server.port}"
        assert first_trouble(url, tmp_path / "ca.pem") is None
        assert "breaks the rules of X.509" in first_trouble(url)
        assert "mismatch" in first_trouble(f"mqtts://localhost:{server.port}", tmp_path / "ca.pem")


def test_a_broker_without_retained_messages_still_gets_the_events(tmp_path):
    events = [event("status", 0), event("episode", 1)]
    with (
        Mosquitto(tmp_path, ["allow_anonymous true", "retain_available false"]) as server,
        Subscriber(server.port) as heard,
    ):
        with publishing(server.url) as (output, told):
            output.send(update(*events))
        wait_until(lambda: heard.events() == events and heard.online("bed")[-1] is False)
    assert ["does not allow retained" in notice.text for notice in told.notices] == [True]


def test_a_broker_that_hangs_up_only_while_it_starts_is_not_blamed_for_more():
    with ScriptedBroker(hang_ups=1) as server, publishing(server.url) as (output, told):
        output.send(update(event("episode", 0)))
    assert server.payloads("rtsync/bed/episode/lambda")
    assert told.notices == []


def test_a_broker_that_refuses_empty_client_ids_is_given_one(tmp_path):
    with Mosquitto(
        tmp_path, ["allow_anonymous true", "allow_zero_length_clientid false"]
    ) as server:
        assert first_trouble(server.url) is None


@pytest.mark.parametrize("granted", [0x80, None], ids=["says so", "hangs up"])
def test_a_refused_subscription_is_named_and_events_still_go_out(granted):
    with ScriptedBroker(granted=granted) as server, publishing(server.url) as (output, told):
        output.send(update(event("episode", 0)))
    assert server.payloads("rtsync/bed/episode/lambda")
    assert ["refused the subscription" in notice.text for notice in told.notices] == [True]


def test_a_subscriber_is_told_of_a_refused_subscription():
    with ScriptedBroker(granted=0x80) as server:
        assert "refused the subscription to rtsync/+/status" in first_trouble(server.url)


@pytest.mark.parametrize(
    ("code", "cause"), [(1, "MQTT 3.1.1"), (2, "client id"), (3, "unavailable"), (4, "login")]
)
def test_each_code_of_a_refused_connection_is_named(code, cause):
    with ScriptedBroker(code=code) as server:
        assert cause in first_trouble(server.url)


def test_a_broker_that_takes_two_seconds_to_answer_is_waited_for():
    with ScriptedBroker(delay=2) as server:
        assert first_trouble(server.url) is None


def test_a_slower_one_is_called_slow_and_given_more_time(monkeypatch):
    monkeypatch.setattr(client, "STALL_TIMEOUT", 0.2)
    with ScriptedBroker(delay=0.6) as server, publishing(server.url) as (_, told):
        wait_until(lambda: told.has("Connected"))
    assert told.has("takes the connection, but does not answer in time")
