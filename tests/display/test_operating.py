"""Marking, pacing and replaying in the real window."""

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QInputDialog

from rtsync.display import palette
from tests.display.screens import (
    LOCK_SHADE,
    click,
    drag,
    opened,
    pixels,
    press,
    push,
    share,
    soon,
    type_text,
)
from tests.display.support import event, labels, one, update

pytestmark = pytest.mark.usefixtures("qt")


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
        assert share(pixels(pictures[0]), LOCK_SHADE) > 0.03


def test_a_picture_that_cannot_be_saved_raises_an_alarm(tmp_path):
    with opened(one("locked", 5, recording=tmp_path / "gone")) as window:
        push(window, "picture")
        assert "Cannot save the picture" in window.header.accessibleName()


def place_of(window, t):
    """A point of the synchrogram."""
    plots = window.page.plots
    y = plots.height() - 80
    return plots.figure.axes_at(plots.width() / 2, y).x(t), y


def test_a_drag_marks_a_stretch_bad_and_every_edit_can_be_undone():
    run = one("locked", 180)
    with opened(run) as window:
        plots = window.page.plots

        def spans():
            return np.round(run.bad_spans("bed")).tolist()

        drag(plots, place_of(window, 60.0), place_of(window, 30.0))
        assert spans() == [[30, 60]]
        assert window.page.view.cursor is None
        soon(lambda: "marked bad" in plots.canvas.texts)
        drag(plots, place_of(window, 50.0), place_of(window, 80.0))
        drag(plots, place_of(window, 170.0), (plots.width() + 50, -20))
        assert spans() == [[30, 80], [170, 180]]
        click(plots, *place_of(window, 40.0), button=Qt.MouseButton.RightButton)
        assert spans() == [[170, 180]]
        push(window, "undo")
        press(window, "Ctrl+Z")
        assert spans() == [[30, 80]]
        press(window, "Ctrl+Z", "Ctrl+Z", "Ctrl+Z")
        assert spans() == []
        soon(lambda: "marked bad" not in plots.canvas.texts)


def test_a_drag_over_the_ecg_marks_seconds_and_a_shaky_click_marks_nothing():
    run = one("locked", 180)
    with opened(run) as window:
        plots, (x, y) = window.page.plots, place_of(window, 60.0)
        drag(plots, (100, 80), (170, 80))
        ((start, end),) = run.bad_spans("bed")
        assert 174 < start < end - 1 < 179
        drag(plots, (x, y), (x + 3, y))
        assert len(run.bad_spans("bed")) == 1
        assert window.page.view.cursor == pytest.approx(60, abs=1)


def test_the_hole_that_a_replay_leaves_at_a_bad_stretch_is_not_blamed_on_the_device():
    run = one("locked", 20)
    run.set_bad_spans("bed", [(20, 40)])
    hole = event("quality", 20.1, signal="ecg", state="missing")
    run.board.send(update(35, [hole]))
    with opened(run) as window:
        assert window.page.cards.headline.statement.title == "Marked bad"
        assert "ECG missing" not in window.page.plots.canvas.texts
        run.board.send(update(90))
        soon(lambda: window.page.cards.headline.statement.title == "ECG missing")


def test_marks_stay_on_the_screen_through_a_backward_seek_and_none_is_set_again():
    run = one("locked", 100)
    with opened(run) as window:
        press(window, "R", "M")
        window.pacer_panel.start("6", ["bed"])
        window.draw_everything()
        run.run_to(160)
        run.board.begin(run.history.subject)
        run.board.send(update(70))
        window.draw_everything()
        assert [each.t for each in window.page.plots.marks.markers] == [100] * 3
        assert not window.toolbar.by_name["rest"].isChecked()
        window.desk.stop()
    assert [(each.label, each.t) for each in run.marks("bed")] == [
        *[(label, 100) for label in ("rest start", "marker 1", "paced 6/min start")],
        *[(label, 160) for label in ("paced 6/min end", "rest end")],
    ]


def test_a_finished_run_is_marked_where_the_operator_looks():
    run = one("locked", 200)
    with opened(run) as window:
        push(window, "stop")
        assert run.finished
        for t, keys in ((40.0, "MR"), (90.0, "R")):
            window.draw_everything()
            click(window.page.plots, *place_of(window, t))
            press(window, *keys)
        soon(lambda: "rest end" in window.page.plots.canvas.texts)
    marks = [(each.label, round(each.t)) for each in run.marks("bed")]
    assert marks == [("marker 1", 40), ("rest start", 40), ("rest end", 90)]


def test_stopping_a_live_run_takes_a_second_click():
    run = one("locked", 5, live=True)
    with opened(run) as window:
        for answer in ("Go on", "End the run"):
            assert not run.finished
            push(window, "stop")
            box = soon(QApplication.activeModalWidget)
            click(next(button for button in box.buttons() if button.text() == answer))
            soon(lambda: QApplication.activeModalWidget() is None)
        assert run.finished
        window.draw_everything()
        assert not window.toolbar.by_name["report"].isVisible()  # nothing was recorded
