"""`rtsync monitor`."""

from typing import Annotated, Any

import typer

from rtsync.cli.monitor_options import CHANNELS, DEVICES, RUN, SCRIPTING, read_options, taking


@taking(CHANNELS, DEVICES, SCRIPTING, RUN)
def monitor(
    sources: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="SOURCE...",
            help="A file, lsl, lsl:NAME, ble, ble:NAME or sim:SCENARIO. Several make one subject.",
        ),
    ] = None,
    **given: Any,
) -> None:
    """Monitor sensors, streams or a replay, on screen and on MQTT."""
    wishes = read_options(given)
    from rtsync.live.launcher import Launcher

    raise typer.Exit(Launcher(wishes).monitor(sources or []))
