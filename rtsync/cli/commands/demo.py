"""`rtsync demo`."""

from typing import Any

import typer

from rtsync.cli.monitor_options import RUN, SCRIPTING, read_options, taking


@taking(SCRIPTING, RUN)
def demo(**given: Any) -> None:
    """Monitor a bundled, simulated recording, sped up."""
    wishes = read_options(given)
    from rtsync.live.launcher import Launcher

    raise typer.Exit(Launcher(wishes).demo())
