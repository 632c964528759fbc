"""`rtsync info`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rtsync.cli import options

if TYPE_CHECKING:
    from rtsync.sources.contract import FeedInfo


def info(
    sources: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="The sources of one subject.")
    ],
    ecg: options.Ecg = None,
    resp: options.Resp = None,
    pulse: options.Pulse = None,
    beats: options.Beats = None,
    rate: options.Rate = None,
) -> None:
    """List a recording's channels, with the role each would get."""
    from contextlib import closing

    from rtsync.cli.channel_table import print_channels
    from rtsync.sources.contract import UnclearChoiceError
    from rtsync.sources.registry import find_driver

    choice = options.make_choice(ecg, resp, pulse, beats, rate)
    driver = find_driver(sources)
    channels = driver.channels(sources, choice)
    print_channels(channels)
    try:
        with closing(driver.open(sources, choice)) as feed:
            _describe(feed.info)
    except UnclearChoiceError as error:
        if choice.labels and not any(channel.role for channel in channels):
            raise  # the options are at fault, not the recording
        # The list of channels that ends the message stands above already.
        print(f"\nNot ready to run. {str(error).partition(' The channels are:')[0]}")


def _describe(feed: "FeedInfo") -> None:
    from rtsync.text import printable

    length = "" if feed.duration is None else f": {feed.duration:.1f} s of signal"
    print(f"\nReady to run{length}.")
    for notice in feed.notices:
        print(printable(notice))
