"""Opens a described LSL outlet."""

from collections.abc import Mapping
from typing import Any

from rtsync.sources.liblsl import load_pylsl
from rtsync.text import printable

LINGER = 0.5  # seconds before closing an outlet, which discards what it has not yet sent


def make_outlet(
    *,
    name: str,
    kind: str,
    source_id: str,
    channels: Mapping[str, str],
    number_format: str,
    about: tuple[str, Mapping[str, str]],
    rate: float = 0.0,
) -> Any:
    """`channels` maps labels to units, and `about` is a further element of the description."""
    pylsl = load_pylsl()
    info = pylsl.StreamInfo(name, kind, len(channels), rate, number_format, source_id)
    listing = info.desc().append_child("channels")
    for label, unit in channels.items():
        channel = listing.append_child("channel")
        channel.append_child_value("label", printable(label))
        channel.append_child_value("unit", printable(unit))
    extra = info.desc().append_child(about[0])
    for tag, text in about[1].items():
        extra.append_child_value(tag, text)
    try:
        return pylsl.StreamOutlet(info)
    except RuntimeError:
        raise OSError(f"LSL could not open the stream {name}: no network port is free.") from None
