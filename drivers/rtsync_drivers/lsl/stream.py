"""What an LSL stream says about itself."""

import re
from dataclasses import dataclass, field, replace
from typing import Any, Self

from rtsync.limits import MAX_CHANNELS, MAX_RATE
from rtsync.sources.channel_names import guess_from_name
from rtsync.sources.contract import Channel, RawStream
from rtsync.sources.liblsl import OUTPUT_ID, PLAYER_ID
from rtsync.text import printable
from rtsync_drivers.streaming.stream import Stream

_STRING_FORMAT = 3  # pylsl.cf_string
_MARKER_KINDS = re.compile(r"marker|event|trigger|annotation", re.IGNORECASE)


@dataclass(frozen=True, kw_only=True)
class LslStream(Stream):
    """One outlet. A restarted program has a new `uid`."""

    prefix = "lsl"
    noun = "LSL stream"

    rate: float  # 0 where irregular
    width: int
    is_text: bool
    handle: Any = field(compare=False, repr=False)
    header: str = field(default="", repr=False)

    @classmethod
    def of(cls, info: Any) -> Self:
        return cls(
            uid=info.uid(),
            name=printable(info.name()),
            kind=printable(info.type()),
            source_id=printable(info.source_id()),
            host=printable(info.hostname()),
            rate=info.nominal_srate(),
            width=info.channel_count(),
            is_text=info.channel_format() == _STRING_FORMAT,
            handle=info,
        )

    def described(self, full_info: Any | None) -> Self:
        """With its channels. Without the full description they only have numbers."""
        tags = _channel_tags(full_info, self.width) if full_info else []
        tags += [("", "", "")] * (min(max(self.width, 1), MAX_CHANNELS) - len(tags))
        channels = tuple(
            Channel(
                label=label,
                number=number,
                origin=self.name,
                rate=self.rate or None,
                unit=unit,
                kind=kind if guess_from_name(kind) else _joined(kind, self.kind),
            )
            for number, (label, unit, kind) in enumerate(tags, 1)
        )
        return replace(self, channels=channels, header=full_info.as_xml() if full_info else "")

    @property
    def is_output(self) -> bool:
        return self.source_id.startswith(OUTPUT_ID)

    @property
    def is_markers(self) -> bool:
        declared = bool(_MARKER_KINDS.search(self.kind))
        if self.is_text:
            return not self.is_output and (declared or not self.rate)
        return declared and not guess_from_name(self.name)  # beats may come as markers

    @property
    def is_signal(self) -> bool:
        return not (self.is_text or self.is_markers or self.is_output)

    @property
    def player(self) -> str | None:
        if not self.source_id.startswith(PLAYER_ID):
            return None
        return self.source_id.removeprefix(PLAYER_ID).rpartition(":")[0]

    @property
    def refusal(self) -> str | None:
        if not 1 <= self.width <= MAX_CHANNELS:
            return f"{self.name} has {self.width} channels, and the limit is {MAX_CHANNELS}."
        if not 0 <= self.rate <= MAX_RATE:
            return f"{self.name} declares {self.rate:g} Hz, and the limit is {MAX_RATE:g}."
        return None

    @property
    def summary(self) -> str:
        rate = f"{self.rate:g} Hz" if self.rate else "irregular"
        return (
            f"{self.name} ({self.kind or 'no type'}, {rate}, source id {self.source_id or 'none'})"
        )

    def as_raw(self) -> RawStream:
        return RawStream(
            name=self.name,
            kind=self.kind,
            source_id=self.source_id,
            rate=self.rate,
            labels=tuple(channel.label or str(channel.number) for channel in self.channels),
            header=self.header,
        )


def _channel_tags(info: Any, width: int) -> list[tuple[str, str, str]]:
    tags: list[tuple[str, str, str]] = []
    node = info.desc().child("channels").first_child()
    while not node.empty() and len(tags) < min(width, MAX_CHANNELS):
        label = node.child_value("label") or node.child_value("name")
        unit, kind = node.child_value("unit"), node.child_value("type")
        tags.append((printable(label), printable(unit), printable(kind)))
        node = node.next_sibling()
    return tags


def _joined(*kinds: str) -> str:
    return " ".join(dict.fromkeys(filter(None, kinds)))
