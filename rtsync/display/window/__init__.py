"""The monitor's window: vispy in Qt."""

from collections.abc import Callable
from pathlib import Path

from rtsync.display.board import Board
from rtsync.display.qt.application import (
    application,
    dispose,
    present,
    run_until,
    save_picture,
    stop_signals,
)
from rtsync.display.window.closing import offer_reports
from rtsync.display.window.main import MainWindow
from rtsync.outputs.contract import Controls

__all__ = ["show_window"]


def show_window(
    board: Board,
    controls: Controls,
    *,
    screenshot: Path | None,
    pacer: str | None,
    sound: bool,
    close_at_end: bool,
    make_report: Callable[[Path], Path],
    signalled: Callable[[], bool] = lambda: False,
) -> None:
    """Show the run until the user closes the window, or until it ends if nobody is watching.

    `signalled` tells whether a request to stop came before the window took over the signals.
    """
    with stop_signals() as signals:
        unattended = close_at_end or screenshot is not None or signalled()
        application()
        window = MainWindow(board, controls, sound=sound)
        try:
            if pacer:
                window.pacer_panel.start(pacer, ())
            present(window)
            run_until(lambda: window.closed or bool(signals) or (unattended and controls.finished))
            _stop(window, signals)
            if screenshot:
                window.draw_everything()
                save_picture(window, screenshot)
            folders = [path for each in board.subjects.values() if (path := each.subject.recording)]
            if folders and not unattended and not signals:
                offer_reports(window, folders, make_report, lambda: bool(signals))
        finally:
            window.chime.close()
            dispose(window)


def _stop(window: MainWindow, signals: list[int]) -> None:
    controls, before = window.controls, len(signals)
    if not controls.finished:
        window.pacer_panel.close()
        window.marking.end_spans()
        controls.stop()
        run_until(lambda: controls.finished or len(signals) > before)
