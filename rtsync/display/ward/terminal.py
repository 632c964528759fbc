"""The ward without a window."""

import time
from collections.abc import Callable
from typing import TextIO

from rich.console import Console, Group
from rich.live import Live

from rtsync.display import words
from rtsync.display.story import census, headline
from rtsync.display.terminal import is_interactive, views
from rtsync.display.terminal.keys import keyboard
from rtsync.display.terminal.lines import POLL, STATUS_EVERY, status_line, write
from rtsync.display.ward.roster import Roster


def show_ward(roster: Roster, broker: str, time_is_up: Callable[[], bool], stream: TextIO) -> None:
    if is_interactive(stream):
        _show_table(roster, broker, time_is_up, Console(file=stream, highlight=False))
    else:
        write(stream, [f"rtsync ward on {broker}. {words.DISCLAIMER}."])
        _print_lines(roster, time_is_up, stream)


def _show_table(
    roster: Roster, broker: str, time_is_up: Callable[[], bool], console: Console
) -> None:
    with keyboard() as read, Live(console=console, auto_refresh=False) as live:
        while not time_is_up():
            states, trouble = roster.states(), roster.trouble
            screen = Group(
                views.heading(f"ward  {census(states)}"),
                *views.notice_lines([trouble] if trouble else []),
                views.subject_table(states, console.height - 4),
                views.one_line(f"q quit  {broker}  {roster.remark()}", "dim"),
            )
            live.update(screen, refresh=True)
            if "q" in read(0.5).lower():
                return


def _print_lines(roster: Roster, time_is_up: Callable[[], bool], stream: TextIO) -> None:
    """A line as soon as a subject's verdict changes, and one for each now and then."""
    told: dict[str, str] = {}
    told_trouble, due = None, time.monotonic() + STATUS_EVERY
    while True:
        last, states, trouble = time_is_up(), roster.states(), roster.trouble
        lines = []
        if trouble != told_trouble:
            lines.append(words.notice_line(trouble) if trouble else "Connected to the broker.")
        if last or time.monotonic() >= due:
            told, due = {}, time.monotonic() + STATUS_EVERY
            lines.append(f"{census(states)}. {roster.remark()}".strip())
        titles = {state.name: headline(state).title for state in states}
        lines += [status_line(each) for each in states if titles[each.name] != told.get(each.name)]
        write(stream, lines)
        if last:
            return
        told, told_trouble = titles, trouble
        time.sleep(2 * POLL)
