"""`rtsync demo`."""

from pathlib import Path
from typing import Any

import typer

import rtsync
from rtsync.cli.monitor_options import RUN, SCRIPTING, read_options, taking

RECORDING = Path("replay_data", "simulated_locked.edf")
SPEED = 8


@taking(SCRIPTING, RUN)
def demo(**given: Any) -> None:
    """Monitor a bundled, simulated recording, sped up."""
    wishes = read_options(given | {"subject": given["subject"] or "demo"}).defaulting(speed=SPEED)
    from rtsync.live.program import Program

    package = Path(rtsync.__file__).parent
    home = package if (package / RECORDING).exists() else package.parent
    raise typer.Exit(Program(wishes.config, wishes.plans([str(home / RECORDING)])).run())
