"""The real window on a virtual screen, worked with keys and clicks."""

import re
import threading
from dataclasses import replace

import numpy as np
import pytest
from PySide6.QtWidgets import QApplication

from rtsync.coupling.words import COLOUR
from rtsync.display import palette, story
from rtsync.display.qt import header
from rtsync.display.qt.paint import Painted
from rtsync.display.window.chime import Chime
from rtsync.methods import BY_NAME
from rtsync.outputs.contract import Notice
from rtsync.settings import Settings
from rtsync.sources.contract import Batch, SensorState
from rtsync_drivers.simulator import simulate
from tests.display.screens import (
    EPISODE_SHADE,
    LOCK_SHADE,
    click,
    opened,
    pixels,
    press,
    push,
    share,
    soon,
)
from tests.display.support import SteppedRun, one, subject, update
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("qt")


def said(window):
    """Everything that the window says in words."""
    shown = [each for each in window.findChildren(Painted) if each.isVisible()]
    return "\n".join([*(each.accessibleName() for each in shown), *window.page.plots.canvas.texts])


def test_the_tour_shows_a_lock_a_coincidence_and_coupling_and_sounds_once(monkeypatch):
    chimes = []
    monkeypatch.setattr(Chime, "play", lambda _: chimes.append(1))
    run = SteppedRun({"demo": str(ROOT / "replay_data" / "simulated_tour.edf")})
    with opened(run, sound=True) as window:
        page = window.page

        def headline_at(t):
            run.run_to(t)
            window.draw_everything()
            return page.cards.headline.statement.title

        assert window.size().toTuple() == (1366, 768)
        assert headline_at(1) == "Warming up"
        headline_at(45)
        assert "Maybe 4:1" in said(window)
        assert "4:1?" in page.plots.canvas.texts
        assert chimes == []

        assert headline_at(120) == "Locked 4:1"
        assert chimes == [1]
        assert share(pixels(page.cards.headline), palette.LOCKED) > 0.6
        assert share(pixels(page.plots), LOCK_SHADE) > 0.08
        assert "not a medical device" in said(window)
        assert 25 < len(page.dial.beats) < 40

        assert headline_at(260) == "5:1, could be chance"
        assert share(pixels(page.cards.headline), palette.LOCKED) < 0.05
        assert share(pixels(page.plots), EPISODE_SHADE) > 0.04

        assert headline_at(480) == "Heart follows breath"
        assert "Breath to heart, beyond chance" in page.coupling.accessibleName()
        assert share(pixels(page.coupling), COLOUR, 20) > 0.001
        assert share(pixels(page.plots), LOCK_SHADE) < 0.002
        assert chimes == [1]


def test_the_headline_number_answers_slow_breathing_within_four_breaths():
    run = one("tour", 418)

    def swing():
        return float(re.search(r"([\d.]+) ms", story.headline(run.history).detail)[1])

    before = swing()
    run.run_to(420 + 4 * 60 / 7)
    assert swing() > 1.4 * before


def test_without_an_episode_no_ratio_is_named_and_no_index_is_negative():
    with opened(one("unlocked", 200).test_chance()) as window:
        assert float(window.page.cards.heart.statement.title) == pytest.approx(68, abs=12)
        assert re.search(r"RSA \d+ ms\nRMSSD \d+ ms", said(window))
        assert not re.search(r"\b\d+:[1-3]\b", said(window))
        press(window, "D")
        window.draw_everything()
        assert {"Slow wave", "Index by ratio", "Lambda"} <= set(window.page.plots.canvas.texts)
        assert not any(text.startswith("Needs") for text in window.page.plots.canvas.texts)
        assert share(pixels(window), BY_NAME["lambda"].colour) > 0
        assert window.page.methods.visibleRegion().boundingRect().height() > 100
        assert "-" not in window.page.methods.accessibleName()


def test_the_synchrogram_follows_the_episode_until_the_operator_chooses():
    run = one("transitions", 130)
    with opened(run) as window:
        assert "place in the breath" in said(window)
        run.run_to(300)
        soon(lambda: "in 2 breaths" in said(window))
        # The plot can follow an earlier moment of the run before the headline is drawn again.
        headline = window.page.cards.headline
        soon(lambda: set(re.findall(r"\b\d+:[1-3]\b", headline.accessibleName())) == {"7:2"})
        press(window, "3")
        soon(lambda: "in 3 breaths" in said(window))
        push(window, "m3")
        soon(lambda: "in 2 breaths" in said(window))


def test_the_dial_explains_a_lock_with_a_low_locking_value():
    run = one("locked", 200)
    run.history.status["relative_phase"] |= {"locking": "phase", "plv": 0.46}
    with opened(run) as window:
        press(window, "D")
        assert "in step, unevenly spaced" in window.page.dial.accessibleName()


def test_pulse_beats_are_called_so():
    with opened(one("locked", 120, labels={"ecg": "none"})) as window:
        assert "Pulse beats /min" in window.page.cards.heart.accessibleName()
        assert "each pulse beat's place" in said(window)
        assert not {"ECG", "Beats", "Heart rate"} & set(window.page.plots.canvas.texts)


def test_a_heart_alone_has_its_rate_its_rmssd_and_a_word_on_breathing():
    with opened(one("unlocked", 60, labels={"resp": "none", "pulse": "none"})) as window:
        assert window.page.cards.headline.statement.title == "Heart alone"
        assert re.fullmatch(r"RMSSD \d+ ms", window.page.cards.variability.accessibleName())
        assert "A breathing sensor would add" in said(window)
        assert share(pixels(window.page.plots), palette.HEART_RATE, 30) > 0.001
        assert window.toolbar.by_name["pacer"].isEnabled()


def test_breathing_that_arrives_late_brings_its_panels():
    run = one("locked", 0, labels={"pulse": "none"})
    pipeline = run.pipelines["bed"]
    run.board.begin(
        replace(pipeline.subject, feed=replace(pipeline.subject.feed, awaited=["resp"]))
    )
    read = pipeline.feed.read

    def without_breathing(until):
        batch = read(until)
        holes = np.full(len(batch.samples["resp"]), np.nan)
        return replace(batch, samples={**batch.samples, "resp": holes}) if until <= 40 else batch

    pipeline.feed.read = without_breathing
    with opened(run.run_to(40)) as window:
        assert "Heart alone" in said(window)
        assert share(pixels(window), palette.FAULT) == 0
        run.run_to(160)
        soon(lambda: "Synchrogram" in said(window) and "4:1" in said(window))


@pytest.mark.parametrize(
    ("sensor", "text"),
    [
        ({"battery": 80, "contact": True}, "battery 80 %, on skin"),
        ({"battery": 9}, "▲ battery 9 %"),
        ({"battery": 80, "contact": False}, "▲ no skin contact"),
        ({"connected": False}, "▲ not connected"),
    ],
)
def test_a_sensor_reports_on_the_card_of_its_signal(sensor, text):
    run = one("locked", 5)
    fields = {"name": "strap", "roles": ("beats",), "connected": True} | sensor
    batch = Batch(until=5, sensors=[SensorState(**fields)])
    run.board.send(replace(update(5), batch=batch))
    run.mark("bed", "a batch without sensors")
    with opened(run) as window:
        assert window.page.cards.heart.statement.note == text
        assert window.page.cards.breathing.statement.note == ""


def test_a_rat_gets_time_axes_five_times_shorter():
    run = SteppedRun({})
    run.board.begin(subject(settings=Settings(preset="rat"), ecg=1000.0, resp=100.0))
    run.board.send(update(100))
    with opened(run) as window:
        assert window.page.view.interval(100) == (64, 100)
        assert {"−1 s", "−8 s"} <= set(window.page.plots.canvas.texts)
        assert "last 6 s" in window.page.dial.accessibleName()


def test_a_notice_leaves_the_header_when_it_is_withdrawn_or_old(monkeypatch):
    run = one("locked", 5)
    run.notices = [Notice("Looking for lsl")]
    with opened(run) as window:
        assert "Looking for lsl" in said(window)
        run.notices = []
        soon(lambda: "Looking for lsl" not in said(window))
        monkeypatch.setattr(header, "NOTICE_STAYS", 0.3)
        run.notices = [Notice("Found it")]
        window.draw_everything()
        assert "Found it" in said(window)
        soon(lambda: "Found it" not in said(window))


def test_a_lead_coming_off_shows_on_its_trace_and_its_number():
    with opened(one("lead-off", 112)) as window:
        cards = window.page.cards
        assert cards.headline.statement.title == "ECG flat"
        assert window.page.plots.canvas.texts.count("ECG flat") == 3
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
        for t in (0, 0.01, 3, 100, 101):
            run.run_to(t)
            press(window, "D")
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


def test_scrolling_back_through_the_run():
    run = one("transitions", 700, live=True)
    with opened(run) as window:
        page, timeline = window.page, window.page.timeline

        def shows(ratio):
            return any(text.startswith(f"{ratio} ") for text in page.plots.canvas.texts)

        assert shows("5:1")
        click(timeline, timeline.axes(run.history).x(250.0))
        soon(lambda: shows("7:2") and not shows("5:1"))
        assert page.view.cursor == pytest.approx(250, abs=1)
        soon(lambda: "Plots show 4:" in window.header.accessibleName())
        assert page.coupling.accessibleName().startswith("the 3:00 up to 4:0")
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
