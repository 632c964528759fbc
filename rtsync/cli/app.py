"""Assembles the subcommands and turns errors into messages and exit statuses."""

import glob
import io
import os
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib.metadata import entry_points
from pathlib import Path
from typing import Annotated, TextIO

import typer

import rtsync
from rtsync.cli.commands.analyze import analyze
from rtsync.cli.commands.demo import demo
from rtsync.cli.commands.experiments import experiments
from rtsync.cli.commands.info import info
from rtsync.cli.commands.monitor import monitor
from rtsync.cli.commands.open import open_start_screen
from rtsync.cli.commands.play import play
from rtsync.cli.commands.streams import streams
from rtsync.cli.commands.ward import ward
from rtsync.errors import InputError
from rtsync.stopping import stop_when_console_closes


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"rtsync {rtsync.__version__}")
        raise typer.Exit


def _common(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Monitor synchronization between heartbeat and breathing, live or from recordings.

    A research tool, not a medical device.
    """


def build_app() -> typer.Typer:
    app = typer.Typer(
        callback=_common,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.command("open")(open_start_screen)
    for command in (demo, monitor, analyze, play, streams, info, ward, experiments):
        app.command()(command)
    for point in entry_points(group="rtsync.commands"):
        app.command(point.name)(point.load())
    return app


def main() -> None:
    _run(sys.argv[1:], lambda text: print(f"rtsync: {text}", file=sys.stderr))


def windowed() -> None:
    """`rtsync open` for a double click. On Windows it has no console, and so no streams."""
    if sys.stdout is None or sys.stderr is None:
        sys.stdout = sys.stderr = _open_log()
    _run(["open", *sys.argv[1:]], _complain_in_a_box)


def _run(arguments: Sequence[str], complain: Callable[[str], None]) -> None:
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows code page cannot show every channel name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    stop_when_console_closes()
    if sys.platform == "win32":
        arguments = [each for argument in arguments for each in expand(argument)]
    try:
        build_app()(list(arguments), prog_name="rtsync", windows_expand_args=False)
    except (InputError, OSError) as error:
        complain(str(error))
        sys.exit(2 if isinstance(error, InputError) else 1)
    except SystemExit as stop:
        # Typer reports Ctrl-C as 130, but stopping by hand is a normal end.
        sys.exit(0 if stop.code == 130 else stop.code)


def expand(argument: str) -> list[str]:
    """What a Unix shell does and Windows' do not. A name that exists is never a pattern."""
    if os.path.lexists(argument):
        return [argument]
    text = os.path.expandvars(os.path.expanduser(argument))  # noqa: PTH111 - it must stay a string
    # Brackets are common in names, so they are first taken as they stand.
    for pattern in (text.replace("[", "[[]"), text):
        with suppress(ValueError):
            if found := glob.glob(pattern, recursive=True):  # noqa: PTH207
                return sorted(found)
    return [text]


def _open_log() -> TextIO:
    import platformdirs

    try:
        folder = platformdirs.user_log_path("rtsync", appauthor=False, ensure_exists=True)
        return (folder / "rtsync.log").open("w", buffering=1, encoding="utf-8")
    except OSError:
        return Path(os.devnull).open("w", encoding="utf-8")


def _complain_in_a_box(text: str) -> None:
    print(f"rtsync: {text}", file=sys.stderr)
    if sys.platform == "win32":
        import ctypes

        # Not through Qt, whose failure may be the very complaint.
        ctypes.windll.user32.MessageBoxW(None, text, "rtsync", 0x10)
