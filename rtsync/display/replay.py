"""The steps of the replay controls."""

import math

from rtsync.display.board import Board
from rtsync.outputs.contract import Controls

SPEEDS = (0.25, 0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0, math.inf)


def is_replay(board: Board) -> bool:
    """A live subject cannot be paused, so one is enough to take the controls away."""
    feeds = [history.subject.feed for history in board.subjects.values()]
    return bool(feeds) and not any(feed.live for feed in feeds)


def speed_name(speed: float) -> str:
    return "max" if math.isinf(speed) else f"{speed:g}×"


def faster(controls: Controls) -> None:
    controls.set_speed(next((each for each in SPEEDS if each > controls.speed), math.inf))


def slower(controls: Controls) -> None:
    lower = [each for each in SPEEDS if each < controls.speed]
    controls.set_speed(lower[-1] if lower else controls.speed)


def describe_pace(board: Board, controls: Controls) -> str:
    if controls.finished:
        return "Finished"
    if not is_replay(board):
        return "Live" if board.subjects else "Starting"
    return "Paused" if controls.paused else f"Replay {speed_name(controls.speed)}"
