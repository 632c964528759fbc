"""Options that several subcommands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rtsync.sources.contract import Choice, Role


def _channel(signal: str) -> object:
    return typer.Option(metavar="LABEL", help=f"Channel with {signal}: a label or a number.")


Ecg = Annotated[str | None, _channel("the ECG")]
Resp = Annotated[str | None, _channel("breathing")]
Pulse = Annotated[str | None, _channel("PPG or arterial pressure")]
Beats = Annotated[str | None, _channel("beat times or R-R intervals, in place of an ECG")]
Rate = Annotated[
    float | None, typer.Option(metavar="HZ", help="Sampling rate of a table without times.")
]
Config = Annotated[Path | None, typer.Option(metavar="FILE.toml", help="Settings file.")]


def make_choice(
    ecg: str | None, resp: str | None, pulse: str | None, beats: str | None, rate: float | None
) -> "Choice":
    from rtsync.sources.contract import Choice

    given: dict[Role, str | None] = {"ecg": ecg, "resp": resp, "pulse": pulse, "beats": beats}
    return Choice(labels={role: label for role, label in given.items() if label}, rate=rate)


Seed = Annotated[int, typer.Option(min=0, metavar="N", help="The same seed gives the same result.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace files of the same names.")]
