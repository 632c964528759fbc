"""`rtsync play`: a recording as LSL streams."""

import math
import signal
import sys
import threading
from contextlib import closing
from typing import Annotated

import typer

from rtsync.cli import options
from rtsync.errors import InputError

FASTEST = 100.0  # beyond this, receivers' buffers hold only moments
HEAD_START, FAST_HEAD_START = 6.0, 10.0  # seconds; a late receiver misses more of a fast replay


def play(
    files: Annotated[
        list[str],
        typer.Argument(metavar="FILE...", help="A recording, or sim:SCENARIO.", show_default=False),
    ],
    ecg: options.Ecg = None,
    resp: options.Resp = None,
    pulse: options.Pulse = None,
    beats: options.Beats = None,
    rate: options.Rate = None,
    preset: options.Preset = None,
    speed: Annotated[
        str, typer.Option(metavar="X", help=f"Times real time, up to {FASTEST:g} (max).")
    ] = "1",
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after S seconds of signal.")
    ] = None,
    name: Annotated[
        str | None,
        typer.Option("--name", metavar="NAME", help="Start of the streams' names, for lsl:NAME."),
    ] = None,
) -> None:
    """Send a recording out as LSL streams, as a device would."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    pace = _check(speed, duration, name)

    from rtsync.outputs.lsl.player import Player
    from rtsync.sources.registry import driver_name, open_feed
    from rtsync.text import printable

    if any(driver_name(source) == "lsl" for source in files):
        raise InputError("play sends recordings, and lsl is live. Name a file or sim:SCENARIO.")
    choice = options.make_choice(ecg, resp, pulse, beats, rate, preset)
    with closing(open_feed(files, choice)) as feed:
        if feed.info.live:
            raise InputError(f"play sends recordings, and {files[0]} is live. Name a file.")
        name = printable(name or feed.info.name)
        with closing(Player(feed, name, pace)) as player:
            for notice in feed.info.notices:
                _say(printable(notice))
            _say(f"Sending {', '.join(player.stream_names)} at speed {pace:g}. Ctrl-C stops.")
            player.wait_for_receiver(FAST_HEAD_START if pace > 1 else HEAD_START, stop)
            player.play(duration or math.inf, stop)
    _say(f"Sent {min(player.time, feed.info.duration or math.inf):.1f} s of signal.")


def _check(speed: str, duration: float | None, name: str | None) -> float:
    try:
        pace = FASTEST if speed.lower() == "max" else float(speed)
    except ValueError:
        pace = math.nan
    if not 0 < pace <= FASTEST:
        raise InputError(
            f"--speed is {speed!r}: give a number above 0 and up to {FASTEST:g}, or max."
        )
    if duration is not None and not duration > 0:
        raise InputError(f"--duration is {duration:g}: give a number of seconds above 0.")
    if name is not None and not (name.strip() and name.isprintable() and len(name) <= 200):
        raise InputError("--name takes 1 to 200 printable characters.")
    return pace


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
