"""`rtsync open`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from rtsync.cli.monitor_options import RUN, read_options, taking


@taking(RUN)
def open_start_screen(
    file: Annotated[
        str | None, typer.Argument(metavar="[FILE]", help="A recording to open at once.")
    ] = None,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Save the start screen, and exit.")
    ] = None,
    **given: Any,
) -> None:
    """Show the start screen: sensors in reach, recordings and the demo."""
    wishes = read_options(given)
    from rtsync.live.launcher import Launcher

    raise typer.Exit(Launcher(wishes).open(file, screenshot))
