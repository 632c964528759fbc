"""Subjects as rich text. Users' text only ever goes into `Text`, which reads no markup."""

import math
from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from rtsync.display import words
from rtsync.display.state import METHODS, State
from rtsync.outputs.contract import Notice
from rtsync.text import printable

STYLES: dict[words.Tone, str] = {
    "locked": "bold black on bright_cyan",
    "candidate": "bold bright_cyan",
    "plain": "bold",
    "waiting": "dim",
    "fault": "bold black on bright_yellow",
    "absent": "dim italic",
}


def one_line(text: str, style: str = "") -> Text:
    return Text(printable(text), style, no_wrap=True, overflow="ellipsis")


def heading(text: str) -> Text:
    line = one_line("")
    return line.append(f"rtsync  {text}  ", "bold").append(words.DISCLAIMER, "dim")


def notice_lines(notices: Sequence[Notice]) -> list[Text]:
    alarms = [notice for notice in notices if notice.alarm][-3:]
    latest = [notice for notice in notices if not notice.alarm][-2:]
    return [
        one_line(words.notice_line(notice), STYLES["fault"] if notice.alarm else "dim")
        for notice in alarms + latest
    ]


def subject_panel(state: State, plain_letters: bool) -> RenderableType:
    verdict, test = words.headline(state), words.chance(state, state.lead)
    rows: list[RenderableType] = [
        _statement(verdict).append(f"  {verdict.note}", "dim"),
        _statement(test),
        Text(f" {test.caption}. {test.note}", "dim"),
        Text(f" {words.describe_rates(state)}", "bold"),
        Text(" ").append(_quality(state)),
        Text(" index, last 3 min ", "dim").append(_sparkline(state, plain_letters), "not dim"),
        _methods(state),
    ]
    title = one_line(f"{state.name}  {words.clock(state.time)}", "bold")
    return Panel(Group(*rows), title=title, title_align="left", padding=0)


def _statement(statement: words.Statement) -> Text:
    line = Text().append(f" {statement.title.upper()} ", STYLES[statement.tone])
    return line.append(f" {statement.detail}")


def _quality(state: State) -> Text:
    bad = state.bad_signals
    return Text("  ").join(
        Text(
            f"{words.SIGNAL_NAMES[signal]}: {words.quality_word(quality)}",
            STYLES["fault"] if signal in bad else "",
        )
        for signal, quality in state.quality.items()
    )


def _sparkline(state: State, plain_letters: bool) -> str:
    steps = "_.-:=+*#" if plain_letters else "▁▂▃▄▅▆▇█"
    return "".join(
        " " if math.isnan(index) else steps[int(min(max(index, 0), 0.999) * len(steps))]
        for index in list(state.trend)[::4]
    )


def _table(*titles: str) -> Table:
    """Only the last column gives way on a narrow terminal."""
    table = Table(box=None, header_style="dim", padding=(0, 0, 0, 1), expand=True)
    for title in titles:
        table.add_column(title, no_wrap=True, ratio=1 if title == titles[-1] else None)
    return table


def _methods(state: State) -> Table:
    table = _table("method", "ratio", "index", "episode", "against chance")
    for method in (each for each in METHODS if each in state.status.get("methods", {})):
        reading = state.reading(method)
        stages = {each.stage for each in state.open.values() if each.method == method}
        table.add_row(
            words.METHOD_NAMES[method],
            f"{reading['n']}:{reading['m']}" if reading else "–",
            words.number(reading.get("index"), 2),
            max(stages, default="–"),
            words.chance(state, method).detail if method in state.chance else "–",
        )
    return table


def subject_table(states: Sequence[State], room: int) -> RenderableType:
    """A row each. Where they do not all fit, those that need attention come first."""
    verdicts = [(state, words.headline(state)) for state in states]
    hidden = len(verdicts) - max(1, room - 2)
    if hidden > 0:
        urgency = ("fault", "locked", "absent", "candidate", "plain", "waiting")
        verdicts = sorted(verdicts, key=lambda pair: urgency.index(pair[1].tone))[:-hidden]
    table = _table("subject", "state", "for", "heart", "breath", "signals", "chance")
    for state, verdict in verdicts:
        table.add_row(*_row(state, verdict))
    return Group(table, Text(f" and {hidden} more", "dim")) if hidden > 0 else table


def _row(state: State, verdict: words.Statement) -> list[Text]:
    cells = [one_line(state.name[:20]), Text(verdict.title, STYLES[verdict.tone])]
    if state.absence:
        return cells
    timed = verdict.detail.startswith("for ")
    return [
        *cells,
        Text(verdict.detail[4:].partition(",")[0] if timed else ""),
        Text(words.number(state.status.get("heart_rate"))),
        Text(words.number(state.status.get("breath_rate"), 1)),
        Text(
            words.brief_quality(state).removeprefix("Signals "),
            STYLES["fault"] if state.bad_signals else "",
        ),
        Text(words.brief_chance(state)),
    ]
