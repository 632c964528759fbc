"""`rtsync streams`: what is on LSL now."""

from dataclasses import replace
from typing import Annotated

import typer

from rtsync.cli import options
from rtsync.errors import InputError


def streams(
    ecg: options.Ecg = None,
    resp: options.Resp = None,
    pulse: options.Pulse = None,
    beats: options.Beats = None,
    wait: Annotated[
        float, typer.Option(metavar="S", help="How long to look while no signal is found.")
    ] = 3.0,
) -> None:
    """List the LSL streams and their channels, with the role each would get."""
    from rtsync.cli.channel_table import print_channels
    from rtsync.sources.contract import UnclearChoiceError
    from rtsync.sources.registry import find_driver
    from rtsync.sources.roles import assign_roles

    if not 0 < wait <= 86_400:
        raise InputError(f"--wait is {wait:g}: give a number of seconds above 0, up to a day.")
    choice = replace(options.make_choice(ecg, resp, pulse, beats, None), wait=wait)
    channels = find_driver(["lsl"]).channels(["lsl"], choice)
    if not channels:
        print(
            f"No LSL stream was found in {wait:g} s. Start the device's program, or try "
            "`rtsync play sim:locked`."
        )
        return
    print_channels(channels)
    if not any(channel.role for channel in channels):
        try:
            assign_roles(channels, choice)
        except UnclearChoiceError as error:
            print(str(error).partition(" The channels are:")[0])
