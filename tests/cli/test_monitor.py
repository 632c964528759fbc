import json
import re
import signal
import subprocess
from importlib.resources import files

import jsonschema
import numpy as np
import pytest

from rtsync_drivers.simulator import simulate
from tests.live.running import Command, essence, of
from tests.mosquitto import Subscriber, free_port, mosquitto  # noqa: F401
from tests.support import RTSYNC, require_program, run_rtsync, wait_until
from tests.xvfb import display, environment  # noqa: F401

QUIET = ("--no-window", "--mqtt", "off")
SCHEMA = json.loads(files("rtsync").joinpath("events.schema.json").read_text())


def events_of(result):
    assert result.returncode == 0, result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]


def five_to_one(heard, stage):
    return of(heard.events(), "episode", method="synchrogram", n=5, m=1, stage=stage)


def ward_file(folder, **sources):
    tables = (f'[[subject]]\nname = "{k}"\nsources = ["{v}"]\n' for k, v in sources.items())
    (folder / "ward.toml").write_text("".join(tables))
    return folder / "ward.toml"


def test_a_real_episode_reaches_the_window_and_mosquitto(data, mosquitto, display, tmp_path):  # noqa: F811
    options = ("--speed", "max", "--mqtt", mosquitto.url, "--screenshot", tmp_path / "end.png")
    with Subscriber(mosquitto.port) as heard:
        with Command("monitor", data / "bidmc/bidmc18.hea", *options, display=display) as monitor:
            assert monitor.wait() == 0
        wait_until(lambda: heard.online("bidmc18") == [True, False])
    assert five_to_one(heard, "confirmed")[0]["start"] < 40
    assert sum(e["end"] - e["start"] for e in five_to_one(heard, "ended")) > 380
    assert (tmp_path / "end.png").read_bytes().startswith(b"\x89PNG")


def test_the_same_episode_comes_through_lsl_and_is_recorded(data, mosquitto, tmp_path):  # noqa: F811
    options = ("--mqtt", mosquitto.url, "--jsonl", "--wait", 300)
    with (
        Subscriber(mosquitto.port) as heard,
        Command("monitor", "lsl", *options, cwd=tmp_path) as monitor,
        Command("play", data / "bidmc/bidmc18.hea", "--speed", 8),
    ):
        monitor.until(lambda: five_to_one(heard, "confirmed"))
        monitor.process.terminate()
        assert monitor.wait() == 0
        wait_until(lambda: five_to_one(heard, "ended"))
        (folder,) = (tmp_path / "recordings").iterdir()
        assert f"rtsync analyze recordings/{folder.name}" in monitor.stderr.replace("'", "")
    origins = [event["lsl_time"] - event["t"] for event in monitor.events]
    assert max(origins) - min(origins) < 1e-3
    replay = run_rtsync("monitor", folder / "signals.xdf", "--speed", "max", "--jsonl", *QUIET)
    live, again = ([e["t"] for e in of(x, "beat")] for x in (monitor.events, events_of(replay)))
    assert again == live


def test_real_events_of_every_type_match_the_schema():
    result = run_rtsync("monitor", "sim:night,duration=500", "--speed", "max", "--jsonl", *QUIET)
    events = events_of(result)
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    validator = jsonschema.Draft202012Validator(SCHEMA)
    assert {event["type"] for event in events} == set(SCHEMA["properties"]["type"]["enum"])
    for event in events:
        validator.validate(event)
        described = {*SCHEMA["properties"], *SCHEMA["$defs"][event["type"]]["properties"]}
        assert event.keys() <= described
    assert not validator.is_valid(of(events, "episode", stage="ended")[0] | {"end": None})


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_the_demo_needs_no_set_up_and_a_signal_ends_it_cleanly(stop, tmp_path):
    with Command("demo", "--jsonl", "--speed", 40, cwd=tmp_path) as demo:
        port = demo.until(lambda: re.search(r"mqtt://127\.0\.0\.1:(\d+)", demo.stderr))[1]
        with Subscriber(int(port)) as heard:
            demo.until(lambda: of(demo.events, "episode", stage="confirmed"))
            demo.process.send_signal(stop)
            assert demo.wait() == 0
            wait_until(lambda: False in heard.online("demo"))
        assert demo.stderr.count("No window: there is no display") == 1
    confirmed, ended = (of(demo.events, "episode", stage=s) for s in ("confirmed", "ended"))
    assert sorted(e["id"] for e in confirmed) == sorted(e["id"] for e in ended)
    assert of(heard.events(), "episode", stage="ended") == ended
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("embedded", [False, True])
def test_a_ward_takes_markers_and_goes_offline_when_killed(embedded, mosquitto, tmp_path):  # noqa: F811
    port = free_port() if embedded else mosquitto.port
    broker = ("--mqtt-listen", f"127.0.0.1:{port}") if embedded else ("--mqtt", mosquitto.url)
    ward = ward_file(tmp_path, a="sim:locked", b="sim:unlocked", c="lsl:NotThereYet")
    with Command("monitor", "--config", ward, "--no-record", *broker) as monitor:
        monitor.until(lambda: "MQTT broker at" in monitor.stderr)
        with Subscriber(port) as heard:
            monitor.until(lambda: heard.online("a") and heard.online("b"))
            heard.client.publish("rtsync/b/mark", "rest start")
            (marker,) = monitor.until(lambda: heard.events("marker"))
            monitor.process.kill()
            wait_until(lambda: heard.online("a")[-1] is heard.online("b")[-1] is False)
    assert (marker["subject"], marker["label"]) == ("b", "rest start")


def test_a_ward_with_a_missing_file_runs_the_rest_and_then_says_so(tmp_path):
    ward = ward_file(tmp_path, a="gone.edf", b="sim:locked")
    options = ("--config", ward, "--speed", "max", "--duration", 20, "--jsonl", *QUIET)
    result = run_rtsync("monitor", *options, "--record", tmp_path / "out")
    assert result.returncode == 2
    assert re.search("ALARM: a has stopped.*gone.edf", result.stderr)
    assert (tmp_path / "out/b/events.jsonl").read_text().count("\n") == result.stdout.count("\n")
    alone = events_of(run_rtsync("monitor", *options, "--subject", "b"))
    assert essence(map(json.loads, result.stdout.splitlines())) == essence(alone) != []


@pytest.mark.parametrize("form", [(), ("--jsonl",)])
def test_a_reader_that_leaves_ends_the_run_quietly(form):
    command = [*RTSYNC, "monitor", "sim:night", "--speed", "20", *QUIET, *form]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        assert process.stdout.readline()
        process.stdout.close()
        assert b"Error" not in process.stderr.read()
    assert process.returncode == 0


def test_no_password_is_printed_or_recorded(tmp_path):
    options = ("--mqtt-listen", "127.0.0.1:0", "--record", tmp_path, "--jsonl", "--speed", "max")
    secret = environment(None, RTSYNC_MQTT_PASSWORD="correct-horse")
    result = run_rtsync("demo", "--duration", 10, *options, env=secret)
    assert events_of(result)
    assert "ALARM" not in result.stderr
    written = [path.read_bytes() for path in tmp_path.iterdir()]
    assert len(written) >= 2
    assert b"correct-horse" not in b"".join([*written, (result.stdout + result.stderr).encode()])


def test_an_unclear_choice_is_put_to_the_user_in_a_window(display, tmp_path):  # noqa: F811
    def xdotool(*arguments):
        command = [require_program("xdotool"), *arguments]
        return subprocess.run(command, env=environment(display), capture_output=True, text=True)

    signals = simulate("locked", duration=30, resp_rate=250)
    table = np.column_stack([signals.ecg, signals.resp])
    np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="ECG,Unnamed", comments="")
    options = ("--rate", 250, "--speed", "max", "--mqtt", "off", "--record", tmp_path)
    with Command("monitor", tmp_path / "a.csv", *options, display=display) as monitor:
        find = ("search", "--onlyvisible", "--name", "choose the channels")
        picker = monitor.until(lambda: xdotool(*find).stdout.strip())
        xdotool("windowfocus", "--sync", picker, "key", "alt+b", "End", "Return")
        log = tmp_path / "events.jsonl"
        monitor.until(lambda: log.exists() and '"breath"' in log.read_text())
        monitor.process.terminate()
        assert monitor.wait() == 0


@pytest.mark.parametrize("option", ["--duration=5", "--ecg=Mistyped"])
def test_no_picker_opens_for_a_script_or_a_mistake(data, display, option):  # noqa: F811
    options = (data / "formats/EDFmontage0.edf", option, "--mqtt", "off")
    result = run_rtsync("monitor", *options, env=environment(display))
    assert result.returncode == 2
    assert "--ecg" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("", "No source given"),
        ("gone.edf --mqtt off", "gone.edf"),
        ("sim:locked --ecg V9 --mqtt off", "V9"),
        ("lsl:Nobody --wait 0.2 --mqtt off", "Nobody"),
        ("sim:locked --speed fast", "--speed"),
        ("sim:locked --duration -1", "--duration"),
        ("sim:locked --rate nan", "--rate"),
        ("sim:locked --subject a/b", "--subject"),
        ("sim:locked --mqtt broker", "mqtt://HOST:PORT"),
        ("sim:locked --mqtt mqtts://127.0.0.1:1 --mqtt-ca gone.pem", "gone.pem"),
        ("sim:locked --latency Polar", "--latency"),
        ("sim:locked --pacer quick", "pacer"),
        ("sim:locked --record out --no-record", "--no-record"),
        ("sim:locked --screenshot a.png --no-window", "--no-window"),
        ("sim:locked --screenshot a.png --mqtt off", "no display"),
        ("sim:locked --config gone.toml", "gone.toml"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(arguments, cause, tmp_path):
    result = run_rtsync("monitor", *arguments.split(), cwd=tmp_path, env=environment(None))
    assert (result.returncode, result.stdout) == (2, "")
    assert cause in result.stderr
    assert not list(tmp_path.iterdir())
