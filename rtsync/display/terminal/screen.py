"""The live terminal screen of a run, and its keys."""

from typing import TextIO

from rich.console import Console, Group, RenderableType
from rich.live import Live
from rich.text import Text

from rtsync.display import replay
from rtsync.display.board import Board
from rtsync.display.marking import SPAN_KEYS, Marking
from rtsync.display.pacer import Pacer
from rtsync.display.story import census
from rtsync.display.terminal import views
from rtsync.display.terminal.keys import keyboard
from rtsync.display.terminal.lines import news_line
from rtsync.outputs.contract import Controls

_PANEL_HEIGHT = 15
_GUIDE_WIDTH = 40


class Screen:
    def __init__(self, board: Board, controls: Controls, stream: TextIO, pacer: str | None) -> None:
        self._board = board
        self._controls = controls
        self._console = Console(file=stream, highlight=False)
        self._marking = Marking(board, controls)
        self._pacer = Pacer(board, self._marking)
        if pacer:
            self._pacer.start(pacer, ())

    def run(self) -> None:
        # Transient and not on the alternate screen: what was printed before, such as the
        # broker's address, stays in view. Standard output may be carrying events.
        live = Live(
            console=self._console, auto_refresh=False, transient=True, redirect_stdout=False
        )
        with keyboard() as read, live:
            while not self._controls.finished:
                live.update(self._render(), refresh=True)
                for key in read(0.1 if self._pacer.guide else 0.5):
                    self._press(key.lower())

    def _press(self, key: str) -> None:
        controls, subjects = self._controls, list(self._board.subjects)
        if key == "q":
            self._pacer.stop()
            self._marking.end_spans()
            controls.stop()
        elif key == "m":
            self._marking.mark(subjects)
        elif key in SPAN_KEYS:
            self._marking.toggle_span(subjects, SPAN_KEYS[key])
        elif replay.is_replay(self._board):
            if key == " ":
                controls.set_paused(not controls.paused)
            elif key == "]":
                replay.faster(controls)
            elif key == "[":
                replay.slower(controls)

    def _render(self) -> RenderableType:
        states = self._board.states
        pace = replay.describe_pace(self._board, self._controls)
        top = [
            views.heading(pace if len(states) < 2 else f"{pace}  {census(states)}"),
            *views.notice_lines(self._controls.notices),
            *self._pace(),
        ]
        room = self._console.height - len(top) - 2
        if len(states) == 1:
            panel = views.subject_panel(states[0], self._console.options.ascii_only)
            body = [panel, *self._news(min(8, room - _PANEL_HEIGHT))]
        else:
            body = [views.subject_table(states, room)]
        return Group(*top, *body, self._help())

    def _pace(self) -> list[Text]:
        if (guide := self._pacer.advance()) is None:
            return []
        bar = "#" * round(guide.fullness * _GUIDE_WIDTH)
        text = f"{guide.instruction:<15}[{bar:<{_GUIDE_WIDTH}}] {guide.pace.name}"
        return [views.one_line(text, "bold")]

    def _news(self, count: int) -> list[Text]:
        lines = (news_line(event) for _, event in list(self._board.news)[-60:])
        return [views.one_line(line) for line in lines if line][-count:] if count > 0 else []

    def _help(self) -> Text:
        keys = ["q quit", "m marker", *(f"{key} {name}" for key, name in SPAN_KEYS.items())]
        if replay.is_replay(self._board):
            keys += ["space pause", "[ ] speed"]
        return views.one_line("  ".join(keys), "dim")
