"""Remakes the pictures of the window, the ward and the report: `python -m docs.images.make`.

They show simulated signals. It needs Xvfb and Chromium.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from PySide6.QtTest import QTest

import rtsync
from rtsync.display.qt.application import dispose, present, save_picture
from rtsync.display.ward.payloads import MODELS
from rtsync.display.ward.roster import Roster
from rtsync.display.ward.window import WardWindow
from rtsync.display.window.main import MainWindow
from rtsync.outputs.mqtt.link import topic_of
from tests.display.support import SteppedRun
from tests.support import ROOT, require_program
from tests.xvfb import qt_on_virtual_display

FOLDER = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent
# Scenario, and the time at which each is shown.
WARD = [
    ("locked", 500), ("unlocked", 560), ("tour", 255), ("transitions", 300),
    ("unlocked", 610), ("lead-off", 412), ("transitions", 670), ("unlocked", 450),
    ("locked", 335), ("unlocked", 280), ("steady", 540), ("unlocked", 14),
    ("locked", 590), ("unlocked", 400), ("unlocked", 520), ("transitions", 480),
]  # fmt: skip


def photograph(window, draw, name):
    present(window)
    QTest.qWaitForWindowExposed(window)
    draw()
    save_picture(window, FOLDER / name)
    dispose(window)


def monitor(name, source, until, *, bad=(), details=False):
    run = SteppedRun({"simulated": source})
    run.set_bad_spans("simulated", bad)
    run.run_to(until - 8).test_chance().run_to(until, step=0.1)
    window = MainWindow(run.board, run)
    window.desk.view.details = details
    photograph(window, window.draw_everything, name)


class Wire:
    """Takes a board's place, and hands the events to a roster as a broker would."""

    def __init__(self, roster):
        self.roster = roster

    def send(self, update):
        for event in update.events:
            if event["type"] in MODELS:
                self.roster.receive(topic_of(event), json.dumps(event).encode(), retained=False)


def ward():
    now = [0.0]
    roster = Roster(lambda: now[0])
    roster.connected = True
    for bed, (scenario, until) in enumerate(WARD, 1):
        now[0] = -42.0 if bed == 10 else 0.0
        run = SteppedRun({f"bed {bed}": f"sim:{scenario},seed={bed},duration=900"})
        run.board = Wire(roster)
        run.run_to(until)
    roster.receive("rtsync/bed 15/online", b"false", retained=False)
    window = WardWindow(roster, "mqtt://127.0.0.1:1883")
    photograph(window, window.refresh, "ward.png")


def report():
    with tempfile.TemporaryDirectory() as folder:
        page = rtsync.analyze(ROOT / "replay_data" / "simulated_tour.edf", folder).report
        options = [
            "--headless",
            "--no-sandbox",  # which root cannot have
            "--host-resolver-rules=MAP * ~NOTFOUND",
            "--hide-scrollbars",
            "--window-size=1100,850",
            f"--user-data-dir={folder}/browser",
            f"--screenshot={FOLDER / 'report.png'}",
        ]
        subprocess.run([require_program("chromium"), *options, page.as_uri()], check=True)


if __name__ == "__main__":
    with qt_on_virtual_display():
        monitor("window-locked.png", "sim:tour", 128)
        monitor("window-chance.png", "sim:tour", 262, details=True)
        monitor("window-unlocked.png", "sim:tour", 485)
        monitor("window-lead-off.png", "sim:lead-off,duration=600", 403.5, bad=[(250, 272)])
        ward()
    report()
