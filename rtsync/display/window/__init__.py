"""The monitor's window: vispy in Qt."""

from collections.abc import Callable
from pathlib import Path

from rtsync.display.board import Board
from rtsync.display.desk import Desk
from rtsync.display.qt.application import (
    application,
    dispose,
    present,
    run_until,
    save_picture,
    stop_signals,
)
from rtsync.display.window.main import MainWindow
from rtsync.display.window.reports import Reports
from rtsync.outputs.contract import Controls, Subject

__all__ = ["show_window"]


def show_window(
    board: Board,
    controls: Controls,
    *,
    screenshot: Path | None,
    pacer: str | None,
    sound: bool,
    close_at_end: bool,
    make_report: Callable[[Subject], Path],
    signalled: Callable[[], bool] = lambda: False,
    can_return: bool = False,
) -> bool:
    """Show the run until the user leaves it, or until it ends if nobody is watching.

    True if they left for the start screen, which is offered if `can_return`. `signalled` tells
    whether a request to stop came before the window took over the signals.
    """
    with stop_signals() as signals:
        unattended = close_at_end or screenshot is not None or signalled()
        application()
        window = MainWindow(board, controls, sound=sound, can_return=can_return)
        reports = Reports(window, make_report, lambda: bool(signals))
        try:
            if pacer:
                window.pacer_panel.start(pacer, ())
            present(window)
            while True:
                run_until(
                    lambda: bool(window.wish or signals or (unattended and controls.finished))
                )
                if window.wish != "report":
                    break
                window.wish = None
                reports.make(window.desk.reportable)
            _stop(window.desk, signals)
            if screenshot:
                window.draw_everything()
                save_picture(window, screenshot)
            if not unattended and not signals:
                reports.offer([history.subject for history in board.subjects.values()])
            return window.wish == "return" and not signals
        finally:
            window.chime.close()
            dispose(window)


def _stop(desk: Desk, signals: list[int]) -> None:
    before = len(signals)
    if not desk.controls.finished:
        desk.stop()
        run_until(lambda: desk.controls.finished or len(signals) > before)
