"""`rtsync info`."""

from typing import TYPE_CHECKING, Annotated

import typer

from rtsync.cli import options

if TYPE_CHECKING:
    from rtsync.sources.contract import Feed

_LOOKED_AT = 600.0  # seconds


def info(
    sources: Annotated[
        list[str], typer.Argument(metavar="FILE...", help="The sources of one subject.")
    ],
    ecg: options.Ecg = None,
    resp: options.Resp = None,
    pulse: options.Pulse = None,
    beats: options.Beats = None,
    rate: options.Rate = None,
    preset: options.Preset = None,
) -> None:
    """List a recording's channels, with the role each would get."""
    from contextlib import closing

    from rtsync.cli.channel_table import print_channels
    from rtsync.sources.contract import UnclearChoiceError
    from rtsync.sources.registry import find_driver

    choice = options.make_choice(ecg, resp, pulse, beats, rate, preset)
    driver = find_driver(sources)
    channels = driver.channels(sources, choice)
    print_channels(channels)
    try:
        with closing(driver.open(sources, choice)) as feed:
            _describe(feed, preset)
    except UnclearChoiceError as error:
        if choice.labels and not any(channel.role for channel in channels):
            raise  # the options are at fault, not the recording
        # The list of channels that ends the message stands above already.
        print(f"\nNot ready to run. {str(error).partition(' The channels are:')[0]}")


def _describe(feed: "Feed", preset: str | None) -> None:
    from rtsync.presets import implausible
    from rtsync.sources.looks import usual_rates
    from rtsync.text import printable

    about = feed.info
    preset = preset or about.preset or "adult"
    batch = None if about.live else feed.read(_LOOKED_AT)
    heart, breath = usual_rates(about, batch, preset) if batch else (None, None)
    # A doubt of the driver's is nearer to the cause.
    doubts = about.doubts or list(filter(None, [implausible(heart, breath, preset)]))
    length = "" if about.duration is None else f": {about.duration:.1f} s of signal"
    rhythms = [f"{x:.0f} {unit}" for x, unit in ((heart, "beats"), (breath, "breaths")) if x]
    length += f", with about {' and '.join(rhythms)} a minute" if rhythms else ""
    print(f"\n{'Check this before running' if doubts else 'Ready to run'}{length}.")
    for doubt in doubts:
        print(f"Warning: {printable(doubt)}")
    for notice in about.notices:
        if notice not in doubts:
            print(printable(notice))
