"""The display without a window: a live screen on a terminal, plain lines anywhere else."""

import os
from typing import TextIO

from rtsync.display.board import Board
from rtsync.display.terminal.lines import print_lines, print_summary
from rtsync.outputs.contract import Controls

__all__ = ["is_interactive", "show_terminal"]


def is_interactive(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


def show_terminal(
    board: Board, controls: Controls, *, stream: TextIO, pacer: str | None = None
) -> None:
    """Show the run until it has finished. Only a live screen has notices and a pacer."""
    try:
        if is_interactive(stream):
            from rtsync.display.terminal.screen import Screen

            Screen(board, controls, stream, pacer).run()
        else:
            print_lines(board, controls, stream)
        print_summary(board, stream)
    except KeyboardInterrupt:
        controls.stop()
