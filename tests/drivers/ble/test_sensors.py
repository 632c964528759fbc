"""Real bleak, against imitated sensors."""

import json

import numpy as np
import pytest

import rtsync
from rtsync.errors import InputError
from rtsync.sources.contract import SensorState, UnclearChoiceError
from rtsync_drivers.ble import BleDriver
from tests.mosquitto import Subscriber, mosquitto
from tests.sensors import Belt, PolarH10, Strap, errors_of
from tests.support import run_rtsync, wait_until

__all__ = ["mosquitto"]
pytestmark = pytest.mark.usefixtures("room")  # it has to outlast the feeds


def has_signal(reader, role):
    return lambda: len(tail := reader.signal(role)[-20:]) == 20 and not np.isnan(tail).any()


def test_an_h10_and_a_belt_reach_mqtt_and_their_recording_replays(room, truth, mosquitto, tmp_path):
    import pyxdf

    def breathing(t):
        return np.interp(t, np.arange(len(truth.resp)) / 25, truth.resp)

    rtsync.Monitor(ecg_rate=130, resp_rate=20).push(
        ecg=np.zeros(9)
    )  # compile before the clock runs
    strap = room.add(PolarH10("Polar H10 0A1B2C3D", truth))
    belt = room.add(Belt("GDX-RB 0K1234", breathing, 150, strap.start))
    options = f"--duration 30 --no-window --mqtt {mosquitto.url} --subject anna".split()
    with Subscriber(mosquitto.port) as subscriber:
        result = run_rtsync("monitor", "ble", *options, "--record", tmp_path / "run")
        wait_until(lambda: subscriber.online("anna")[-1:] == [False])
    assert result.returncode == 0, result.stderr
    assert "80 % of its battery" in result.stderr
    assert (strap.is_measuring, strap.is_connected, belt.is_measuring) == (False, False, False)
    beats, breaths = subscriber.events("beat"), subscriber.events("breath")
    assert len(beats) > 20
    assert len(breaths) > 2
    times = np.array([beat["lsl_time"] for beat in beats]) - strap.start
    assert np.abs(errors_of(times[5:], truth.beats)).max() < 0.15

    recording = tmp_path / "run" / "signals.xdf"
    streams = {s["info"]["name"][0]: s for s in pyxdf.load_xdf(recording)[0]}
    raw = streams["Polar H10 0A1B2C3D ECG"]["time_series"][:, 0]
    assert raw.astype("<i4").tobytes() in np.round(1000 * truth.ecg).astype("<i4").tobytes()
    assert {"Polar H10 0A1B2C3D RR", "GDX-RB 0K1234 Force"} < streams.keys()
    replay = run_rtsync("monitor", recording, "--speed", "max", "--jsonl", "--mqtt", "off")
    events = [json.loads(line) for line in replay.stdout.splitlines()]
    for kind, live in ("beat", beats), ("breath", breaths):
        assert [e["t"] for e in events if e["type"] == kind] == [e["t"] for e in live]


def test_a_strap_and_a_belt_on_lsl_make_one_subject(room, lab, truth):
    strap = room.add(Strap("HRM 1", truth))
    room.add(Strap("HRM 12", truth))
    reader = lab.open("ble:hrm 1", "lsl:Belt", wait=4)
    assert (reader.feed.info.beats_from, reader.feed.info.awaited) == ("list", ("resp",))
    lab.device("Belt", "", 50, ["Resp"]).run(lambda t: t)
    reader.until(lambda: len(reader.gathered("beats")) > 10 and has_signal(reader, "resp")())
    assert np.nanmax(np.abs(reader.signal("resp") - reader.times("resp"))) < 0.001
    beats = np.array(reader.gathered("beats")) + reader.feed.lsl_origin - strap.start
    assert np.abs(np.diff(errors_of(beats, truth.beats))).max() < 0.01
    assert not room.is_scanning
    state = SensorState(name="HRM 1", roles=("beats",), connected=True, battery=80, contact=True)
    assert reader.batches[-1].sensors == [state]
    strap.contact = False
    reader.until_notice("no contact with the skin")
    assert reader.batches[-1].sensors[0].contact is False


def test_sensors_come_back_by_themselves_and_a_late_belt_joins_in(room, lab, truth):
    strap = room.add(PolarH10("Polar H10 A", truth))
    reader = lab.open("ble")
    reader.until(has_signal(reader, "ecg"))
    belt = room.add(Belt("GDX-RB B", float, start=strap.start, shortest=100_000))
    reader.until(has_signal(reader, "resp"))
    strap.in_range = False
    reader.until_notice("Polar H10 A is out of range")
    room.set_powered(False)
    reader.until_notice("Bluetooth is switched off")
    reader.until(lambda: np.isnan([reader.signal(r)[-1] for r in ("ecg", "resp")]).all())
    strap.in_range = True
    room.set_powered(True)
    reader.until(lambda: has_signal(reader, "ecg")() and has_signal(reader, "resp")())
    reader.for_seconds(4)
    assert (strap.connections, belt.connections) == (2, 2)
    assert np.nanmax(np.abs(reader.times("resp") - strap.start - reader.signal("resp"))) < 0.3
    found = rtsync.detect_beats(reader.signal("ecg"), 130) + reader.feed.lsl_origin - strap.start
    assert abs(errors_of(found, truth.beats)[-1]) < 0.15
    reader.feed.close()
    assert not any((strap.is_measuring, belt.is_measuring, strap.is_connected, belt.is_connected))


def test_two_straps_are_listed_and_neither_is_touched(room, lab, truth):
    straps = [room.add(PolarH10("Polar H10 A", truth)), room.add(Strap("HRM-Dual:7", truth))]
    with pytest.raises(UnclearChoiceError, match=r'people.*"ble:HRM-Dual:7", "ble:Polar H10 A"'):
        lab.open("ble")
    with pytest.raises(InputError, match=r"(?s)named H9 .* phone or watch .*HRM-Dual:7 \(heart"):
        lab.open("ble:H9", wait=0.1)
    listed = run_rtsync("streams", "ble").stdout
    assert all(words in listed for words in ("HRM-Dual:7", "Polar H10 A", "different people"))
    assert [strap.connections for strap in straps] == [0, 0]


@pytest.mark.parametrize(
    ("cause", "message"),
    [
        (lambda room, _: room.unplug(), "no Bluetooth adapter"),
        (lambda room, _: room.set_powered(False), "Bluetooth is switched off"),
        (lambda room, _: setattr(room, "denies", True), "no permission"),
        (lambda room, env: env.setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=gone"), "not running"),
    ],
)
def test_each_fault_of_the_computer_has_its_own_message(room, monkeypatch, cause, message):
    cause(room, monkeypatch)
    result = run_rtsync("streams", "ble", "--wait", 0.1)
    assert result.returncode == 2
    assert message in " ".join(result.stderr.split())


def test_each_fault_of_a_sensor_is_said_once_and_then_outlasted(room, lab, truth):
    strap = room.add(PolarH10("Polar H10 A", truth))
    strap.is_held, strap.wants_pairing, strap.refusal, strap.battery = True, True, 10, 9
    reader = lab.open("ble:A", resp="none")
    reader.until_notice("phone, watch or other program probably holds it")
    reader.for_seconds(3)
    strap.is_held = False
    reader.until_notice("longer packets")
    assert not strap.wants_pairing
    strap.refusal, strap.is_measuring = 0, True  # as a program that crashed leaves it
    reader.until(has_signal(reader, "ecg"))
    notices = reader.gathered("notices")
    assert len(notices) == len(set(notices))
    assert any("low on battery" in notice for notice in notices)


def test_a_strap_without_intervals_says_so(room, lab, truth, monkeypatch):
    monkeypatch.setattr("rtsync_drivers.ble.services.strap.WITHOUT_INTERVALS", 1.5)
    room.add(Strap("Watch", truth)).has_intervals = False
    reader = lab.open("ble", resp="none")
    reader.until_notice("no R-R intervals")
    reader.until(lambda: reader.batches[-1].until > 0)


def test_a_run_takes_over_the_connection_of_a_preview(room, lab, truth):
    survey = BleDriver().survey()
    lab.callback(survey.close)
    strap = room.add(PolarH10("Polar H10 A", truth))
    (offer,) = wait_until(survey.offers)
    assert [channel.role for channel in offer.channels] == ["ecg", None]
    preview = survey.preview(offer.channels[0], "ecg")
    wait_until(lambda: np.isfinite(preview.read(0).samples["ecg"]).any())
    wait_until(lambda: survey.offers()[0].note == "battery 80 %, on the skin")
    preview.close()
    reader = lab.open(offer.source, ecg="Polar H10 A/1", pulse="none", beats="none")
    survey.close()
    reader.until(has_signal(reader, "ecg"))
    assert strap.connections == 1
