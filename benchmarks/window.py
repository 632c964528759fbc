"""Frames a second with software rendering: `python -m benchmarks.window`.

The real window draws as fast as it can on a virtual 1366×768 screen, while the engine is fed a
25th of a second of ECG, breathing and pulse for each frame. The peer is a vispy canvas of the same
size that only clears itself. The contestants take turns, so that they meet the same load.
"""

import argparse
import os
import statistics
import time

from PySide6.QtCore import QEvent, QObject
from PySide6.QtTest import QTest
from vispy import app, gloo

from rtsync.display.qt.application import dispose, present
from rtsync.display.window.main import MainWindow
from tests.display.support import SteppedRun
from tests.xvfb import qt_on_virtual_display

TARGET = 25
FRESH = 200.0  # seconds: the first time at which every panel is full


class Contestant(QObject):
    """Counts a frame only when the OpenGL widget has really been painted."""

    def __init__(self, window, surface, step):
        super().__init__()
        self.window, self.step = window, step
        self.frames, self.rates, self.costs = 0, [], []
        surface.installEventFilter(self)

    def eventFilter(self, watched, event):  # noqa: N802
        self.frames += event.type() == QEvent.Type.Paint
        return False

    def race(self, qt, seconds):
        present(self.window)
        QTest.qWaitForWindowExposed(self.window)
        for length in (0.3, seconds):  # the first lap warms up
            self.frames, started, used = 0, time.perf_counter(), time.process_time()
            while (elapsed := time.perf_counter() - started) < length:
                self.step()
                qt.processEvents()
                qt.sync()
        self.rates.append(self.frames / elapsed)
        self.costs.append(1000 * (time.process_time() - used) / self.frames)
        self.window.hide()


def monitor(after, spare):
    run = SteppedRun({"night": f"sim:night,duration={after + spare:.0f}"})
    run.run_to(after, step=60).test_chance()
    window = MainWindow(run.board, run)
    window.timer.stop()

    def step():
        run.run_to(run.history.time + 1 / TARGET)
        window.draw_frame()

    return Contestant(window, window.page.plots.canvas.widget, step)


def bare_canvas():
    canvas = app.Canvas(app="pyside6", config={"depth_size": 0})
    canvas.events.draw.connect(lambda _: gloo.clear("black"))
    return Contestant(canvas.native, canvas.native, canvas.update)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, default=8, help="signal before the late window")
    parser.add_argument("--seconds", type=float, default=3, help="length of a round")
    parser.add_argument("--rounds", type=int, default=5)
    options = parser.parse_args()
    os.environ["LIBGL_ALWAYS_SOFTWARE"] = "1"
    spare = (options.seconds + 1) * options.rounds * 20
    with qt_on_virtual_display() as qt:
        field = {
            "bare vispy canvas": bare_canvas(),
            "rtsync, fresh": monitor(FRESH, spare),
            f"rtsync, after {options.hours:g} h": monitor(options.hours * 3600, spare),
        }
        for _ in range(options.rounds):
            for contestant in field.values():
                contestant.race(qt, options.seconds)
        for contestant in field.values():
            dispose(contestant.window)
    peer, fresh, late = (statistics.median(each.rates) for each in field.values())
    print(f"{'':24}{'frames/s':>9}{'range':>14}{'of the peer':>13}{'CPU ms/frame':>14}")
    for name, each in field.items():
        rate, spread = statistics.median(each.rates), f"{min(each.rates):.0f}–{max(each.rates):.0f}"
        cost = statistics.median(each.costs)
        print(f"{name:24}{rate:9.1f}{spread:>14}{rate / peer:13.2f}{cost:14.1f}")
    print(f"late / fresh: {late / fresh:.2f}; the target is {TARGET} frames/s, and no slower late")


if __name__ == "__main__":
    main()
