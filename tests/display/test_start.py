"""The start screen, worked as a user would, with real LSL outlets and real files."""

import shutil
from contextlib import contextmanager

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, Qt, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent
from PySide6.QtWidgets import QApplication, QFileDialog, QInputDialog

from rtsync.config import Config
from rtsync.display import palette
from rtsync.display.qt.application import dispose, present
from rtsync.display.start import memory as memory_module
from rtsync.display.start.bench import Lookout
from rtsync.display.start.memory import Memory, Pick
from rtsync.display.start.window import StartWindow
from rtsync.live.opening import Opener
from rtsync.live.plan import Wishes
from rtsync.live.warming import Warming
from rtsync_drivers.simulator import simulate
from tests.bluez import room  # noqa: F401
from tests.display.screens import click, pixels, press, share, soon, type_text
from tests.live.running import COMPILE_TIME
from tests.outlets import lab  # noqa: F401
from tests.sensors import ECG_RATE, PolarH10, Strap
from tests.support import ROOT

STORED = ROOT / "tests" / "stored"


@pytest.fixture(scope="module")
def warming():
    warming = Warming()
    warming.start()
    assert warming.ready.wait(COMPILE_TIME)
    return warming


@pytest.fixture(scope="module")
def body():
    return simulate("locked", duration=120, resp_rate=250)


def sending(samples):
    return lambda times: samples[np.round(times * 250).astype(int) % len(samples)]


@pytest.fixture
def screen(qt, warming, tmp_path):
    @contextmanager
    def show(drivers=("lsl",), engine=warming, **remembered):
        opener, lookout = Opener(Wishes(config=Config()), engine), Lookout(drivers)
        memory = Memory(**{"folder": str(tmp_path), **remembered})
        window = StartWindow(opener, memory, lookout, records=True)
        window.opener = opener
        present(window)
        try:
            soon(window.isActiveWindow)
            yield window
        finally:
            for thread in window.bench.release():
                thread.join()
            opener.forget()
            lookout.stop()
            lookout.thread.join()
            dispose(window)

    return show


def row(window, origin, number=1):
    def find():
        rows = window.leads.rows.items()
        return next((r for p, r in rows if (p.origin, p.number) == (origin, number)), None)

    return soon(find)


def give_role(window, origin, key, number=1):
    row(window, origin, number).role.setFocus()
    press(window, key)


def granted(window):
    """What the run would get."""
    soon(lambda: window.granted)
    launch = window.opener.hand_over()
    launch.feed.close()
    return launch


def drop(window, path):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(path))])
    actions = Qt.DropAction.CopyAction | Qt.DropAction.MoveAction
    for kind in (QDragEnterEvent, QDropEvent):
        event = kind(
            QPoint(50, 50),
            actions,
            data,
            Qt.MouseButton.LeftButton,
            Qt.KeyboardModifier.ShiftModifier,
        )
        QApplication.sendEvent(window, event)
        assert event.isAccepted()
    assert event.dropAction() == Qt.DropAction.CopyAction


def test_streams_appear_with_preview_quality_and_role_and_start_opens_them(screen, lab, body):  # noqa: F811
    with screen() as window:
        soon(lambda: "none so far" in window.remarks.text())
        assert not window.details.start.isEnabled()
        lab.device("Chest", "ECG", 250, ["ECG"]).run(sending(body.ecg))
        lab.device("<b>Belt", "Respiration", 250, ["Resp"]).run(sending(body.resp))
        loose = lab.device("Finger", "PPG", 100, ["PPG"]).run(lambda times: 0 * times)
        chest, belt = row(window, "Chest"), row(window, "<b>Belt")
        soon(lambda: "Good" in chest.accessibleName() and "beats a" in chest.accessibleName())
        soon(lambda: "Flat" in row(window, "Finger").accessibleName())
        assert [each.role.currentText() for each in (chest, belt)] == ["ECG", "Breathing"]
        assert share(pixels(belt), palette.SIGNALS["resp"], 40) > 0
        loose.close()
        soon(lambda: len(window.leads.rows) == 2)
        type_text("p 01")
        press(window, "Tab", "R", "Backtab", "Return")
        launch = granted(window)
    assert launch.feed.info.labels == {"ecg": "Chest/ECG", "resp": "<b>Belt/Resp"}
    assert (launch.plans[0].name, launch.config.preset) == ("p 01", "rabbit")


def test_two_hearts_are_not_guessed_between_unless_one_was_used_last_time(screen, lab, body):  # noqa: F811
    for name in ("Left", "Right"):
        lab.device(name, "ECG", 250, ["ECG"]).run(sending(body.ecg))
    with screen() as window:
        soon(lambda: len(window.leads.rows) == 2)
        assert not window.details.start.isEnabled()
        give_role(window, "Left", "E")
        give_role(window, "Right", "E")
        soon(lambda: row(window, "Left").role.currentText() == "Not used")
        click(window.details.start)
        assert granted(window).feed.info.labels["ecg"] == "Right/ECG"
        last_time = window.bench.roles
    with screen(channels=last_time) as window:
        soon(lambda: len(window.leads.rows) == 2 and window.details.start.isEnabled())
        assert row(window, "Right").role.currentText() == "ECG"


def test_of_two_straps_only_the_chosen_one_is_connected_and_just_once(room, screen):  # noqa: F811
    truth = simulate("locked", 150, ecg_rate=ECG_RATE)
    ours, theirs = room.add(PolarH10("Polar H10 A", truth)), room.add(Strap("Other", truth))
    with screen(drivers=("ble",)) as window:
        soon(lambda: "2 in reach" in window.remarks.text())
        assert window.bench.roles == {}
        give_role(window, "Polar H10 A", "E")
        soon(lambda: "battery 80 %" in row(window, "Polar H10 A").accessibleName())
        soon(lambda: "Good" in row(window, "Polar H10 A").accessibleName())
        click(window.details.start)
        assert "ecg" in granted(window).feed.info.rates
    assert (ours.connections, theirs.connections, ours.is_measuring) == (1, 0, False)


def test_bluetooth_that_is_off_is_said_until_it_is_on(room, screen):  # noqa: F811
    room.set_powered(False)
    with screen(drivers=("ble",)) as window:
        soon(lambda: " off" in window.remarks.text())
        room.set_powered(True)
        soon(lambda: "none so far" in window.remarks.text())


def test_any_channel_of_an_unlabelled_amplifier_can_be_chosen(screen, lab, body):  # noqa: F811
    lab.device("Amplifier", "EEG", 250, [""] * 8).run(sending(body.ecg))
    with screen() as window:
        soon(window.leads.more.isVisible)
        QApplication.processEvents()
        click(window.leads.more)
        give_role(window, "Amplifier", "E", number=7)
        soon(window.details.start.isEnabled)
        click(window.details.start)
        assert granted(window).feed.info.labels["ecg"] == "Amplifier/7"


def test_a_bad_name_or_folder_is_said_on_the_screen_which_stays(screen, lab, body, tmp_path):  # noqa: F811
    lab.device("Chest", "ECG", 250, ["ECG"]).run(sending(body.ecg))
    (tmp_path / "file").touch()
    with screen(subject="a/b", folder=str(tmp_path / "file" / "inside")) as window:
        for cause in ("cannot be part of an MQTT topic", "Cannot record in"):
            soon(window.details.start.isEnabled)
            click(window.details.start)
            soon(lambda cause=cause: cause in window.message.text())
            window.details.subject.setText("p01")
        assert window.granted is None


def test_start_waits_for_the_engine_whose_progress_shows(screen, lab, body):  # noqa: F811
    lab.device("Chest", "ECG", 250, ["ECG"]).run(sending(body.ecg))
    cold = Warming()
    cold.compiled = 0.4
    with screen(engine=cold) as window:
        soon(window.details.start.isEnabled)
        soon(lambda: any(len(each.values) for each in window.bench.previews.values()))
        assert (window.progress.isVisible(), window.progress.value()) == (True, 40)
        click(window.details.start)
        assert "once the engine is ready" in window.message.text()
        cold.compiled = None
        cold.ready.set()
        granted(window)
        assert not window.progress.isVisible()


def test_awaited_streams_start_by_themselves_unless_the_user_takes_over(screen, lab, body):  # noqa: F811
    with screen() as window:
        window.await_sources(["lsl"])
        type_text("p")
        assert not window.busy
        window.await_sources(["lsl"])
        lab.device("Both", "Physio", 250, ["ECG", "Resp"]).run(sending(body.ecg))
        assert granted(window).plans[0].sources == ["lsl"]


@pytest.mark.filterwarnings("ignore:.*QDragEnterEvent")  # the one form that older Qt has
def test_a_dropped_table_gets_asked_its_rate_and_its_channels(screen, body, tmp_path):
    table = np.column_stack([body.resp, body.ecg])[:7500]
    np.savetxt(path := tmp_path / "p[1].csv", table, delimiter=",", header="A,B", comments="")
    with screen(drivers=()) as window:
        drop(window, path)
        for _ in range(2):
            soon(lambda: window.picker or QApplication.activeModalWidget())
            if window.picker:
                press(window, "Down", "Down", "Tab", "Tab", "Down")
                click(window.picker.start)
            else:
                window.findChild(QInputDialog).accept()
                window.activateWindow()
                soon(window.isActiveWindow)
        info = granted(window).feed.info
    assert (info.labels, info.rates["ecg"]) == ({"ecg": "B", "resp": "A"}, 250)


def test_open_a_recent_recording_and_the_demo_and_a_file_that_has_gone(screen, tmp_path):
    folder = shutil.copytree(STORED / "v1" / "simulated", tmp_path / "moved")
    with screen(drivers=(), recent=[str(tmp_path / "gone.edf"), str(folder)]) as window:
        recent = window.shelf.recent
        click(recent.viewport(), y=recent.visualItemRect(recent.item(0)).center().y())
        soon(lambda: "No such file" in window.message.text())
        click(recent.viewport(), y=recent.visualItemRect(recent.item(1)).center().y())
        assert granted(window).plans[0].sources == [str(folder)]
    with screen(drivers=()) as window:
        click(window.shelf.demo)
        assert granted(window).plans[0].name == "demo"
    with screen(drivers=()) as window:
        press(window, "Ctrl+O")
        dialog = soon(lambda: window.findChild(QFileDialog))
        soon(dialog.isActiveWindow)
        type_text(str(folder / "signals.xdf"))
        dialog.accept()
        assert "ecg" in granted(window).feed.info.rates


@pytest.fixture
def memory_file(tmp_path, monkeypatch):
    monkeypatch.setattr(memory_module, "memory_file", lambda: tmp_path / "start.json")
    return tmp_path / "start.json"


def test_the_stored_set_up_opens_whole(memory_file):
    shutil.copy(STORED / "start-v1" / "start.json", memory_file)
    memory = Memory.load()
    assert (memory.subject, memory.preset, memory.folder) == ("p01", "infant", "study/recordings")
    assert memory.channels["ecg"] == Pick(source="lsl:Amplifier", origin="Amplifier", number=2)
    assert len(memory.recent) == 2
    memory.save()
    assert Memory.load() == memory


@pytest.mark.parametrize("text", ["", "[]", '{"recent": 3}', "\0\xff"])
def test_a_damaged_set_up_is_a_fresh_start(memory_file, text):
    memory_file.write_text(text)
    assert Memory.load() == Memory()


@pytest.mark.parametrize("text", ['{"v": 2, "subject": "p01"}', '{"v": 2, "recent": {}}'])
def test_a_newer_set_up_is_never_overwritten(memory_file, text):
    memory_file.write_text(text)
    Memory.load().save()
    assert memory_file.read_text() == text
