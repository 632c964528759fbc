"""Prints channels with their roles, for `info` and `streams`."""

from collections.abc import Sequence

from rich.console import Console
from rich.table import Table
from rich.text import Text

from rtsync.sources.contract import Channel
from rtsync.text import printable


def print_channels(channels: Sequence[Channel]) -> None:
    """Print a table for each stream or file on standard output."""
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = 10_000  # a pipe gets one line a channel
    for origin in dict.fromkeys(channel.origin for channel in channels):
        table = Table(box=None)
        for heading in ("Number", "Label", "Rate", "Unit", "Type", "Role"):
            table.add_column(heading, overflow="fold")
        for channel in channels:
            if channel.origin == origin:
                table.add_row(*_cells(channel), style="bold" if channel.role else None)
        console.print(Text(printable(origin), style="bold"))
        console.print(table)


def _cells(channel: Channel) -> list[Text]:
    rate = f"{channel.rate:g} Hz" if channel.rate else ""
    cells = (str(channel.number), channel.label, rate, channel.unit, channel.kind, channel.role)
    return [Text(printable(cell or "") or "-") for cell in cells]
