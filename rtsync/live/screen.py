"""Chooses between the window and the terminal, and shows the run there."""

import os
import sys
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING

from rtsync.config import Config
from rtsync.display.board import Board
from rtsync.display.pacer import parse_pacer
from rtsync.display.probe import why_no_window
from rtsync.display.screenshot import check_screenshot
from rtsync.errors import InputError
from rtsync.live.jobs import Jobs
from rtsync.live.notices import Notices
from rtsync.live.plan import Plan
from rtsync.sources.contract import Feed, UnclearChoiceError

if TYPE_CHECKING:
    from rtsync.live.run import Run


@cache
def window_obstacle() -> Future[str | None]:
    """Why no window can open, if none can. The search begins with the first call."""
    return Jobs("rtsync-probe").submit(why_no_window)


def is_attended(config: Config) -> bool:
    """With these options, nobody may be there to click."""
    return not (config.screenshot or config.jsonl or config.duration)


class Screen:
    def __init__(self, config: Config, notices: Notices) -> None:
        if config.pacer:
            parse_pacer(config.pacer)
        check_screenshot(config.screenshot, window=config.window)
        self._config, self._notices = config, notices
        self._unattended = not is_attended(config)
        self._obstacle = window_obstacle() if config.window else None

    @property
    def has_window(self) -> bool:
        return self._obstacle is not None and self._obstacle.result() is None

    def require_window_for_screenshot(self) -> None:
        if self._config.screenshot and self._obstacle and (why := self._obstacle.result()):
            raise InputError(
                f"--screenshot needs a window, but {why}. On a server, run under xvfb-run."
            )

    def open_feed(self, plan: Plan) -> tuple[Plan, Feed]:
        """Let the user pick channels until the choice is clear, or else pass the refusal on."""
        # A label that the user typed and that fails is a mistake, not an open question.
        may_ask = not self._unattended and not plan.choice.labels
        while True:
            try:
                return plan, plan.open_asking() if may_ask and self.has_window else plan.open()
            except UnclearChoiceError as error:
                if not may_ask or not error.channels or not self.has_window:
                    raise
                from rtsync.display.picker import pick_channels

                if (labels := pick_channels(error)) is None:
                    raise
                plan = replace(plan, choice=replace(plan.choice, labels=labels))

    def show(
        self, board: Board, run: "Run", on_closed: Callable[[], None], signalled: Callable[[], bool]
    ) -> bool:
        """Until the run ends or the user leaves. True if they leave for the start screen.

        `on_closed`: the reader of a pipe has left.
        """
        if self.has_window:
            return self._show_window(board, run, signalled)
        if self._obstacle is not None:
            self._notices.say(f"No window: {self._obstacle.result()}. Using the terminal.")
        self._show_terminal(board, run, on_closed)
        return False

    def _show_window(self, board: Board, run: "Run", signalled: Callable[[], bool]) -> bool:
        from rtsync.display.window import show_window

        return show_window(
            board,
            run,
            screenshot=self._config.screenshot,
            pacer=self._config.pacer,
            sound=self._config.sound,
            close_at_end=self._unattended or run.stopping,
            make_report=lambda subject: run.report(subject.name),
            can_return=not self._unattended,
            signalled=signalled,
        )

    def _show_terminal(self, board: Board, run: "Run", on_closed: Callable[[], None]) -> None:
        from rtsync.display.terminal import is_interactive, show_terminal

        stream = sys.stderr if self._config.jsonl else sys.stdout
        if self._config.sound:
            self._notices.say("There is no sound without a window.")
        # Events on the same terminal would tear a live screen apart.
        if self._config.jsonl and sys.stdout.isatty():
            return
        if is_interactive(stream):
            with self._notices.held():
                show_terminal(board, run, stream=stream, pacer=self._config.pacer)
            return
        if self._config.pacer:
            self._notices.say("There is no pacer without a window or an interactive terminal.")
        self._notices.flush()
        try:
            show_terminal(board, run, stream=stream)
        except OSError:
            # Or Python would fail again on flushing the stream at exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
            on_closed()
