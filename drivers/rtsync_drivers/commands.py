"""The subcommand that the simulator adds to rtsync. Nothing heavy loads until it runs."""

from pathlib import Path
from typing import Annotated

import typer

from rtsync.cli.options import Overwrite, Seed


def simulate(
    scenario: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="Such as locked; leave out to list them all.")
    ] = "",
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The recording: FILE.edf or FILE.csv.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Seconds; each scenario has a default.")
    ] = None,
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Write a simulated recording, and its true beats and locked spans."""
    from rtsync.errors import InputError
    from rtsync_drivers.simulator.scenarios import find_scenario
    from rtsync_drivers.simulator.writer import write_simulation

    find_scenario(scenario)
    if out is None:
        raise InputError(f"Name the file to write, as in --out {scenario}.edf (or .csv).")
    for path in write_simulation(scenario, out, duration=duration, seed=seed, overwrite=overwrite):
        print(path)
