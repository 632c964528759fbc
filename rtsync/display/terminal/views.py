"""Subjects as rich text. Users' text only ever goes into `Text`, which reads no markup."""

import math
from collections.abc import Sequence

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.panel import Panel
from rich.table import Table
from rich.text import Text

from rtsync.display import words
from rtsync.display.state import State
from rtsync.display.story import Statement, chance, headline, in_brief, tell_story
from rtsync.methods import METHODS
from rtsync.outputs.contract import Notice
from rtsync.text import printable

# In order of urgency.
STYLES: dict[words.Tone, str] = {
    "fault": "bold black on bright_yellow",
    "locked": "bold black on bright_cyan",
    "absent": "dim italic",
    "episode": "bold bright_cyan",
    "candidate": "bright_cyan",
    "plain": "bold",
    "waiting": "dim",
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
    rows: list[RenderableType] = []
    for statement in (each for each in tell_story(state) if each.title):
        rows += [_statement(statement), Padding(Text(statement.note, "dim"), (0, 1))]
    if not state.absence:
        rows += [Text(f" {words.describe_rates(state)}", "bold"), Text(" ").append(_quality(state))]
    if state.lead and not state.absence:
        trend = Text(" recent index ", "dim").append(_sparkline(state, plain_letters), "not dim")
        rows += [trend, _methods(state)]
    title = one_line(f"{state.name}  {words.clock(state.time)}", "bold")
    return Panel(Group(*rows), title=title, title_align="left", padding=0)


def _statement(statement: Statement) -> Text:
    about = f"{statement.caption}: " if statement.tone == "waiting" and statement.caption else ""
    line = Text().append(f" {about}{statement.title.upper()} ", STYLES[statement.tone])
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
    table = _table("method", "index", "episode", "recent time in episodes")
    for method in METHODS:
        if method.name in state.status.get("methods", {}) and method.partner in state.quality:
            episodes = [each for each in state.open.values() if each.method == method.name]
            episode = max(episodes, key=lambda each: each.weight(state.time), default=None)
            table.add_row(
                Text(method.title, method.colour),
                words.index_text(state.index(method)),
                "–" if episode is None else words.standing(episode),
                in_brief(chance(state, method.name)),
            )
    return table


def subject_table(states: Sequence[State], room: int) -> RenderableType:
    """A row each. Where they do not all fit, those that need attention come first."""
    said = [(state, headline(state)) for state in states]
    hidden = len(said) - max(1, room - 2)
    if hidden > 0:
        said = sorted(said, key=lambda pair: list(STYLES).index(pair[1].tone))[:-hidden]
    table = _table("subject", "state", "heart", "breath", "signals", "detail")
    for state, statement in said:
        table.add_row(*_row(state, statement))
    return Group(table, Text(f" and {hidden} more", "dim")) if hidden > 0 else table


def _row(state: State, said: Statement) -> list[Text]:
    cells = [one_line(state.name[:20]), Text(said.title, STYLES[said.tone])]
    if state.absence:
        return cells
    heart, breathing = words.rates(state)
    quality = words.brief_quality(state).removeprefix("Signals ")
    return [
        *cells,
        Text(heart + " (pulse)" * (state.beats_from == "pulse")),
        Text(breathing),
        Text(quality, STYLES["fault"] if state.bad_signals else ""),
        Text(said.brief_detail),
    ]
