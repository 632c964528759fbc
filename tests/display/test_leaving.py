"""The end of a run: its report, and the way back to the start screen."""

import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QMessageBox

from rtsync.display.window import show_window
from rtsync.display.window.main import MainWindow
from tests.display.screens import (
    click,
    press,
)
from tests.display.support import labels, one

pytestmark = pytest.mark.usefixtures("qt")


UNWATCHED = {"screenshot": None, "pacer": None, "sound": False, "close_at_end": False}


def show(run, make_report, *steps, **options):
    """Take the steps, which are keys or dialogs' buttons. Return the result and what was said."""
    said, steps, timer = [], list(steps), QTimer(interval=20)

    def act():
        box, window = QApplication.activeModalWidget(), QApplication.activeWindow()
        if isinstance(box, QMessageBox) and box.buttons():
            said.append(box.text())
            answer = steps.pop(0)
            click(next(button for button in box.buttons() if button.text() == answer))
        elif isinstance(window, MainWindow) and not box and not window.wish and steps:
            window.draw_everything()
            press(window, steps.pop(0))

    timer.timeout.connect(act)
    timer.start()
    result = show_window(run.board, run, make_report=make_report, **UNWATCHED, **options)
    timer.stop()
    assert steps == []
    return result, said


def test_closing_ends_the_spans_names_the_recording_and_offers_its_report(tmp_path):
    run, steps = one("locked", 20, recording=tmp_path), ("R", "Ctrl+Q", "Make the report", "Close")
    returns, said = show(run, lambda subject: subject.recording / "report.html", *steps)
    assert run.finished
    assert not returns
    assert labels(run) == ["rest start", "rest end"]
    assert str(tmp_path) in said[0]
    assert str(tmp_path / "report.html") in said[1]


def test_a_failed_report_is_explained(tmp_path):
    def fail(subject):
        raise OSError("No space left on device")

    run = one("locked", 20, recording=tmp_path)
    assert "No space left" in show(run, fail, "Ctrl+Q", "Make the report", "Close")[1][1]


def test_a_finished_replay_gives_its_report_and_leads_back_to_the_start(tmp_path):
    too_early, steps = ("Ctrl+R", "Ctrl+N"), ("Ctrl+.", "Ctrl+R", "Close", "Ctrl+N")
    run, report = one("locked", 20), tmp_path / "report.html"
    returns, said = show(run, lambda _: report, *too_early, *steps, can_return=True)
    assert (returns, said) == (True, [f"The report is {report}"])


def test_a_stop_signal_from_before_the_window_opened_closes_it_without_a_question(tmp_path):
    run = one("locked", 20, recording=tmp_path)
    run.stop()
    assert show(run, None, signalled=lambda: True) == (False, [])


def test_without_a_recording_closing_asks_nothing():
    assert show(one("locked", 20), None, "Ctrl+Q") == (False, [])
