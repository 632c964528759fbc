"""`rtsync ward`"""

from pathlib import Path
from typing import Annotated

import typer

from rtsync.cli import monitor_options, options


def ward(
    mqtt: Annotated[
        str | None,
        typer.Option(
            metavar="BROKER",
            help="mqtt://HOST:PORT or mqtts://HOST:PORT. The default is that of a monitor on this "
            "computer, 127.0.0.1:1883.",
        ),
    ] = None,
    mqtt_user: monitor_options.MqttUser = None,
    mqtt_ca: monitor_options.MqttCa = None,
    no_window: Annotated[
        bool, typer.Option("--no-window", help="Show the ward in the terminal.")
    ] = False,
    screenshot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Save the window when it closes.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Close after S seconds.")
    ] = None,
    config: options.Config = None,
) -> None:
    """Show every subject on a broker, from any number of monitors."""
    from rtsync.config import Config
    from rtsync.display.ward.run import run_ward

    chosen = (Config.load(config) if config else Config()).overridden(
        mqtt=mqtt, mqtt_user=mqtt_user, mqtt_ca=mqtt_ca, window=False if no_window else None
    )
    run_ward(chosen, duration, screenshot)
