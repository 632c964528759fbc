"""Plain lines for a pipe or a log file."""

import time
from collections.abc import Iterator, Sequence
from typing import TextIO

from rtsync.display import words
from rtsync.display.board import Board
from rtsync.display.state import Episode, State
from rtsync.display.story import Statement, chance, in_brief, tell_story
from rtsync.methods import METHODS
from rtsync.outputs.contract import Controls, Message
from rtsync.text import printable

STATUS_EVERY = 5.0  # seconds on the wall clock
POLL = 0.1


def status_line(state: State) -> str:
    headline, aside = tell_story(state)
    parts = [f"{headline.title} ({headline.detail})"]
    if state.status and not state.absence:
        parts += [in_brief(aside), words.describe_rates(state), words.describe_quality(state)]
    return _line(state.name, state.time, " | ".join(parts))


def news_line(event: Message) -> str | None:
    """None for what would only be noise: the candidates of the secondary methods."""
    if event["type"] == "marker":
        text = f"marker: {event['label']}"
    elif event["type"] == "quality":
        text = f"{words.SIGNAL_NAMES[event['signal']]}: {words.quality_word(event['state'])}"
    elif event["type"] == "verdict":
        text = f"{'ALERT: ' * event['alert']}{event['method']} episode {event['n']}:{event['m']}: "
        text += words.VERDICTS[event["verdict"]]
        text += f", {words.p_value(event['p'])}" if event["alert"] else ""
    else:
        episode = Episode.of(event)
        if episode.method != METHODS[0].name and episode.stage in ("candidate", "dismissed"):
            return None
        text = f"{episode.method} episode {episode.ratio} {episode.stage}, "
        text += f"from {words.clock(episode.start)}"
        if episode.end is not None:
            text += f" to {words.clock(episode.end)}"
        text += f", index {words.index_text(episode.index)}"
    return _line(event["subject"], event["known_at"], text)


def _line(subject: str, t: float, text: str) -> str:
    return f"{words.clock(t):>7}  {printable(subject)}  {printable(text)}"


def write(stream: TextIO, lines: Sequence[str]) -> None:
    if lines:
        stream.write("\n".join(lines) + "\n")
        stream.flush()


def print_lines(board: Board, controls: Controls, stream: TextIO) -> None:
    news = _FreshNews(board)
    write(stream, [f"rtsync. {words.DISCLAIMER}."])
    due = 0.0
    while True:
        finished = controls.finished  # read first, so that the last news is still printed
        lines = list(news.lines())
        running = [each for each in board.subjects.values() if each.status and not each.finished]
        if running and time.monotonic() >= due:
            lines += map(status_line, running)
            due = time.monotonic() + STATUS_EVERY
        write(stream, lines)
        if finished:
            return
        time.sleep(POLL)


class _FreshNews:
    def __init__(self, board: Board) -> None:
        self._board = board
        self._next = 0

    def lines(self) -> Iterator[str]:
        while self._board.news:
            position, event = self._board.news.popleft()
            if missed := position - self._next:
                yield f"{missed} events came too fast to be listed here."
            self._next = position + 1
            if line := news_line(event):
                yield line


def print_summary(board: Board, stream: TextIO) -> None:
    for state in board.states:
        parts = [_in_full(each) for each in tell_story(state) if each.title]
        tests = {method: chance(state, method) for method in state.chance}
        parts += [f"{key}, {test.caption.lower()}: {_in_full(test)}" for key, test in tests.items()]
        write(stream, [_line(state.name, state.time, part) for part in parts])


def _in_full(statement: Statement) -> str:
    return f"{in_brief(statement)}. {statement.note}".strip()
