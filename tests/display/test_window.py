"""The real window on a virtual screen, worked with keys and clicks."""

import threading

import numpy as np
import pytest
from PySide6.QtCore import QTimer
from PySide6.QtWidgets import QApplication, QInputDialog, QMessageBox

from rtsync.display import palette
from rtsync.display.window import show_window
from rtsync.display.window.chime import Chime
from rtsync.display.window.main import MainWindow
from rtsync.outputs.contract import Notice
from rtsync.settings import Settings
from rtsync_drivers.simulator import simulate
from tests.display.screens import (
    EPISODE_SHADE,
    click,
    opened,
    pixels,
    press,
    push,
    share,
    soon,
    type_text,
)
from tests.display.support import SteppedRun

pytestmark = pytest.mark.usefixtures("qt")


def one(scenario, t, **options):
    return SteppedRun({"bed": f"sim:{scenario}"}, **options).run_to(t)


def labels(run):
    return [label for _, label in run.marked]


def test_a_locked_subject_is_plain_to_see():
    with opened(one("locked", 200).test_chance()) as window:
        page = window.page
        assert page.cards.headline.accessibleName().startswith("Locked 4:1\nfor ")
        assert "% locked, chance" in page.cards.chance.accessibleName()
        assert "signal good" in page.cards.heart.accessibleName()
        assert "not a medical device" in window.header.accessibleName()
        assert any(text.startswith("4:1 locked") for text in page.plots.canvas.texts)
        assert share(pixels(page.cards.headline), palette.LOCKED) > 0.6
        assert share(pixels(page.plots), EPISODE_SHADE) > 0.1
        assert 25 < len(page.dial.beats) < 40
        assert window.size().toTuple() == (1366, 768)


def test_a_candidate_is_outlined_until_it_is_confirmed_and_only_then_sounds(monkeypatch):
    chimes = []
    monkeypatch.setattr(Chime, "play", lambda _: chimes.append(1))
    run = one("locked", 1)
    with opened(run, sound=True) as window:
        assert "Warming up" in window.page.cards.headline.accessibleName()
        while not any(each.method == "synchrogram" for each in run.history.open.values()):
            run.run_to(run.history.time + 1)
        run.run_to(run.history.time + 15)
        soon(lambda: "4:1?" in window.page.plots.canvas.texts)
        soon(lambda: "Maybe 4:1" in window.page.cards.headline.accessibleName())
        assert share(pixels(window.page.plots), EPISODE_SHADE) < 0.002
        assert chimes == []
        run.run_to(120)
        soon(lambda: "Locked 4:1" in window.page.cards.headline.accessibleName())
        assert chimes == [1]


def test_an_unlocked_subject_still_has_rates_and_indices():
    with opened(one("unlocked", 200)) as window:
        assert "Not locked\nnearest" in window.page.cards.headline.accessibleName()
        assert float(window.page.cards.heart.statement.title) == pytest.approx(68, abs=12)
        assert "Slow wave" in window.page.plots.canvas.texts
        assert not any(text.startswith("Needs") for text in window.page.plots.canvas.texts)
        assert share(pixels(window.page.plots), EPISODE_SHADE) < 0.002


def test_a_lead_coming_off_shows_on_its_trace_and_its_number():
    with opened(one("lead-off", 112)) as window:
        cards = window.page.cards
        assert cards.headline.statement.title == "ECG flat"
        assert window.page.plots.canvas.texts.count("ECG flat") == 2
        assert share(pixels(cards.heart), palette.FAULT) > 0.6
        assert share(pixels(cards.breathing), palette.FAULT) == 0


@pytest.mark.parametrize(
    "options",
    [
        {"labels": {"resp": "none"}},
        {"labels": {"pulse": "none"}},
        {"settings": Settings(synchrogram={"enabled": False}, slow_wave={"enabled": False})},
        {"settings": Settings(ratios={"lowest": 7.2, "highest": 7.3})},
    ],
)
def test_any_signals_and_settings_can_be_shown_from_the_first_moment(options):
    run = one("locked", 0, **options)
    with opened(run) as window:
        for t in (0, 0.01, 3, 100):
            run.run_to(t)
            window.draw_everything()
            assert share(pixels(window.page.plots), palette.GROUND) > 0.2
        texts = window.page.plots.canvas.texts
        assert ("Synchrogram" in texts) == ("resp" not in options.get("labels", ()))


def test_beat_times_stand_in_for_an_ecg(tmp_path):
    truth, beats, belt = simulate("locked", 150), tmp_path / "beats.csv", tmp_path / "belt.csv"
    np.savetxt(beats, truth.beats, header="beats", comments="")
    table = np.column_stack([np.arange(len(truth.resp)) / 25, truth.resp])
    np.savetxt(belt, table, "%.4f", ",", header="time,resp", comments="")
    with opened(SteppedRun({"bed": [beats, belt]}).run_to(120)) as window:
        assert "Beats" in window.page.plots.canvas.texts
        assert window.page.cards.headline.statement.title == "Locked 4:1"
        assert "signal good" in window.page.cards.heart.accessibleName()


def test_markers_and_spans_by_key_and_by_button():
    run = one("locked", 50)
    with opened(run) as window:
        press(window, "M", "R", "E")
        assert window.toolbar.by_name["exercise"].isChecked()
        push(window, "exercise")
        push(window, "mark")
        press(window, "L")
        type_text("<b>rem cough</b>")
        press(window, "Return", "L")
        type_text("tilt")
        push(window, "span")
        push(window, "span")
        press(window, "L")
        type_text("never mind")
        press(window, "Esc", "C")
        assert labels(run) == [
            *("marker 1", "rest start", "rest end", "exercise start", "exercise end", "marker 2"),
            *("<b>rem cough</b>", "tilt start", "tilt end", "recovery start"),
        ]


def test_the_synchrogram_spans_one_two_or_three_breaths():
    with opened(one("locked", 100)) as window:
        press(window, "3")
        soon(lambda: any("in 3 breaths" in text for text in window.page.plots.canvas.texts))
        push(window, "m2")
        soon(lambda: any("in 2 breaths" in text for text in window.page.plots.canvas.texts))


def test_scrolling_back_through_the_run():
    run = one("transitions", 700, live=True)
    with opened(run) as window:
        page, timeline = window.page, window.page.timeline

        def shows(ratio):
            return any(text.startswith(f"{ratio} locked") for text in page.plots.canvas.texts)

        assert shows("5:1")
        click(timeline, timeline.axes(run.history).x(250.0))
        soon(lambda: shows("7:2") and not shows("5:1"))
        assert page.view.cursor == pytest.approx(250, abs=1)
        soon(lambda: "Plots show 4:" in window.header.accessibleName())
        press(window, "Home")
        soon(lambda: shows("4:1"))
        row = page.episodes.visualItemRect(page.episodes.topLevelItem(1)).center()
        click(page.episodes.viewport(), row.x(), row.y())
        soon(lambda: shows("3:1"))
        press(window, "End")
        soon(lambda: shows("5:1") and not shows("3:1"))
        press(window, "-", "-")
        soon(lambda: shows("5:1") and shows("3:1"))
        press(window, "Space", "Shift+Right")
        assert (run.paused, run.seeks) == (False, [])


def test_pause_speed_and_seek_in_a_replay():
    run = one("locked", 100)
    with opened(run) as window:
        press(window, "Space", "]", "]")
        assert (run.paused, run.speed) == (True, 5)
        assert "Paused" in window.header.accessibleName()
        push(window, "pause")
        push(window, "slower")
        assert (run.paused, run.speed) == (False, 2)
        press(window, "Shift+Left")
        click(window.page.timeline, window.page.timeline.axes(run.history).x(400.0))
        assert run.seeks == pytest.approx([70, 400], abs=1)


def test_the_pacer_asks_again_after_nonsense_and_marks_its_span():
    run = one("locked", 50)
    with opened(run) as window:
        press(window, "P")
        for answer in ("quickly", "4:1"):
            dialog = soon(QApplication.activeModalWidget)
            assert isinstance(dialog, QInputDialog)
            assert ("cannot be paced" in dialog.labelText()) == (answer == "4:1")
            dialog.setTextValue(answer)
            press(dialog, "Return")
        soon(lambda: run.marked)
        assert share(pixels(window.pacer_panel), palette.SIGNALS["resp"]) > 0.002
        push(window, "pacer")
        assert labels(run) == ["paced 4:1 start", "paced 4:1 end"]
        assert not window.pacer_panel.isVisible()


def test_pictures_go_beside_the_recording_and_never_over_one_another(tmp_path):
    with opened(one("locked", 200, recording=tmp_path)) as window:
        press(window, "S", "S")
        assert len(pictures := list(tmp_path.glob("*.png"))) == 2
        assert share(pixels(pictures[0]), EPISODE_SHADE) > 0.03


def test_a_picture_that_cannot_be_saved_raises_an_alarm(tmp_path):
    with opened(one("locked", 5, recording=tmp_path / "gone")) as window:
        push(window, "picture")
        assert "Cannot save the picture" in window.header.accessibleName()


def test_an_alarm_stays_in_view_until_it_is_cleared():
    run = one("locked", 5)
    run.notices = [Notice("The disk is full.", alarm=True)]
    with opened(run) as window:
        run.notices = [Notice("All is well otherwise.")]
        soon(lambda: "All is well" in window.header.accessibleName())
        assert share(pixels(window.header), palette.FAULT) > 0.3
        click(window.header)
        box = soon(QApplication.activeModalWidget)
        click(next(button for button in box.buttons() if button.text() == "Clear alarms"))
        soon(lambda: "disk" not in window.header.accessibleName())


def test_several_subjects_are_tiles_that_open_on_a_click():
    run = SteppedRun({"a": "sim:locked", "b": "sim:lead-off", "c": "sim:unlocked"}).run_to(112)
    with opened(run) as window:
        tiles = window.tiles.tiles
        soon(lambda: "ECG flat" in tiles["b"].accessibleName())
        assert "3 subjects, 1 locked, 1 with a bad signal" in window.header.accessibleName()
        press(window, "M")
        click(tiles["b"])
        assert window.page.isVisible()
        assert window.page.cards.headline.statement.title == "ECG flat"
        press(window, "PgDown", "M", "Esc")
        assert tiles["a"].isVisible()
        assert [name for name, _ in run.marked] == ["a", "b", "c", "c"]


def test_a_frozen_window_loses_no_sample_or_event(monkeypatch):
    run, unwatched = one("locked", 10), one("locked", 600)
    with opened(run) as window:
        trace, feeder = run.history.traces["ecg"], threading.Thread(target=run.run_to, args=(600,))
        read = trace.between

        def freeze_while_reading(start, end):
            if feeder.ident is None:
                feeder.start()
                feeder.join(120)
            return read(start, end)

        monkeypatch.setattr(trace, "between", freeze_while_reading)
        window.draw_everything()
        assert not feeder.is_alive()
        ours, theirs = run.history, unwatched.history
        assert (read(0, 600)[1] == theirs.traces["ecg"].between(0, 600)[1]).all()
        assert (ours.points.between(0, 600) == theirs.points.between(0, 600)).all()
        assert list(run.board.news) == [
            (k, {**event, "utc": mine["utc"]})
            for (k, event), (_, mine) in zip(unwatched.board.news, run.board.news, strict=True)
        ]
        soon(lambda: "10:00" in window.header.accessibleName())


def close_and_answer(run, make_report, answers):
    """Close the window, push the named buttons, and return what the dialogs said."""
    said, timer = [], QTimer(interval=20)

    def act():
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox) and box.buttons():
            said.append(box.text())
            answer = answers.pop(0)
            click(next(button for button in box.buttons() if button.text() == answer))
        elif isinstance(window := QApplication.activeWindow(), MainWindow) and not window.wish:
            press(window, "R", "Ctrl+Q")

    timer.timeout.connect(act)
    timer.start()
    options = {"screenshot": None, "pacer": None, "sound": False, "close_at_end": False}
    show_window(run.board, run, make_report=make_report, **options)
    timer.stop()
    return said


def test_closing_ends_the_spans_names_the_recording_and_offers_its_report(tmp_path):
    run = one("locked", 20, recording=tmp_path)
    said = close_and_answer(
        run, lambda folder: folder / "report.html", ["Make the report", "Close"]
    )
    assert run.finished
    assert labels(run) == ["rest start", "rest end"]
    assert str(tmp_path) in said[0]
    assert str(tmp_path / "report.html") in said[1]


def test_a_failed_report_is_explained(tmp_path):
    def fail(folder):
        raise OSError("No space left on device")

    said = close_and_answer(
        one("locked", 20, recording=tmp_path), fail, ["Make the report", "Close"]
    )
    assert "No space left" in said[1]


def test_a_stop_signal_from_before_the_window_opened_closes_it_without_a_question(tmp_path):
    run = one("locked", 20, recording=tmp_path)
    run.stop()
    options = {"screenshot": None, "pacer": None, "sound": False, "close_at_end": False}
    show_window(run.board, run, make_report=None, signalled=lambda: True, **options)
    assert run.finished
    assert QApplication.activeModalWidget() is None


def test_without_a_recording_closing_asks_nothing():
    assert close_and_answer(one("locked", 20), None, []) == []


def test_a_subject_that_has_not_begun_has_a_tile_that_does_not_open():
    run = one("locked", 20)
    run.board.absent("late", "Waiting", "Its streams are missing")
    with opened(run) as window:
        tiles = window.tiles.tiles
        soon(lambda: "late" in tiles and "Waiting" in tiles["late"].accessibleName())
        assert "2 subjects, 1 waiting" in window.header.accessibleName()
        click(tiles["late"])
        press(window, "M")
        assert tiles["bed"].isVisible()
        assert [name for name, _ in run.marked] == ["bed"]


def test_the_dial_explains_a_lock_with_a_low_locking_value():
    run = one("locked", 200)
    run.history.status["relative_phase"] |= {"locking": "phase", "plv": 0.46}
    with opened(run) as window:
        assert "in step, unevenly spaced" in window.page.dial.accessibleName()
