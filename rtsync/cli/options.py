"""Options that several subcommands share."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rtsync.errors import InputError

if TYPE_CHECKING:
    from rtsync.sources.contract import Choice


def _channel(signal: str) -> object:
    return typer.Option(metavar="LABEL", help=f"Channel with {signal}: a label or a number.")


Ecg = Annotated[str | None, _channel("the ECG (none takes the beats from the pulse)")]
Resp = Annotated[str | None, _channel("breathing")]
Pulse = Annotated[str | None, _channel("PPG or arterial pressure")]
Beats = Annotated[str | None, _channel("beat times or R-R intervals, in place of an ECG")]
Rate = Annotated[
    list[str] | None,
    typer.Option(
        metavar="HZ|FILE=HZ", help="Sampling rate of a table without times, or of one such file."
    ),
]
Preset = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="adult (the default), infant, dog, rabbit, rat or mouse."),
]
Config = Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Settings file.")]


def make_choice(
    ecg: str | None,
    resp: str | None,
    pulse: str | None,
    beats: str | None,
    rate: list[str] | None,
    preset: str | None = None,
) -> "Choice":
    from rtsync.config import Config

    given = {"ecg": ecg, "resp": resp, "pulse": pulse, "beats": beats, "rate": rate}
    channels = {name: value for name, value in given.items() if value}
    try:
        return Config(channels=channels).overridden(preset=preset).choice()
    except InputError as error:
        raise InputError(re.sub(r"setting (?:channels\.)?(\w+)", r"--\1", str(error))) from None


Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")]
