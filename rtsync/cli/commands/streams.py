"""`rtsync streams`: what is on LSL, or in reach of Bluetooth, now."""

from dataclasses import replace
from typing import Annotated

import typer

from rtsync.cli import options
from rtsync.errors import InputError


def streams(
    sources: Annotated[
        list[str] | None,
        typer.Argument(metavar="[SOURCE]...", help="lsl (the default), ble, or both."),
    ] = None,
    ecg: options.Ecg = None,
    resp: options.Resp = None,
    pulse: options.Pulse = None,
    beats: options.Beats = None,
    wait: Annotated[
        float, typer.Option(metavar="S", help="How long to look while no signal is found.")
    ] = 3.0,
) -> None:
    """List LSL streams or Bluetooth sensors and their channels, with the role each would get."""
    from rtsync.cli.channel_table import print_channels
    from rtsync.sources.registry import FALLBACK, driver_name, find_driver

    if not 0 < wait <= 86_400:
        raise InputError(f"--wait is {wait:g}: give a number of seconds above 0, up to a day.")
    choice = replace(options.make_choice(ecg, resp, pulse, beats, None), wait=wait)
    sources = sources or ["lsl"]
    if FALLBACK in map(driver_name, sources):
        raise InputError("The sources to list are lsl and ble. For a file, use `rtsync info`.")
    driver = find_driver(sources)
    print_channels(driver.channels(sources, choice))
    if refusal := getattr(driver, "refusal", ""):
        print(refusal.partition(" The channels are:")[0])
