"""Assembles the subcommands and turns errors into messages and exit statuses."""

import io
import sys
from importlib.metadata import entry_points
from typing import Annotated

import typer

import rtsync
from rtsync.cli.commands.analyze import analyze
from rtsync.cli.commands.demo import demo
from rtsync.cli.commands.experiments import experiments
from rtsync.cli.commands.info import info
from rtsync.cli.commands.monitor import monitor
from rtsync.cli.commands.play import play
from rtsync.cli.commands.streams import streams
from rtsync.cli.commands.ward import ward
from rtsync.errors import InputError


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
    for command in (demo, monitor, analyze, play, streams, info, ward, experiments):
        app.command()(command)
    for point in entry_points(group="rtsync.commands"):
        app.command(point.name)(point.load())
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # A legacy Windows code page cannot show every channel name.
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        build_app()(prog_name="rtsync", standalone_mode=True)
    except InputError as error:
        print(f"rtsync: {error}", file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"rtsync: {error}", file=sys.stderr)
        sys.exit(1)
    except SystemExit as stop:
        # Typer reports Ctrl-C as 130, but stopping by hand is a normal end.
        sys.exit(0 if stop.code == 130 else stop.code)
