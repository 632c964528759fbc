"""Which subjects to run, from the command line and the settings file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from rtsync.config import MAX_NAME_LENGTH, Channels, Config, check_name
from rtsync.errors import InputError
from rtsync.sources.contract import Choice, Feed
from rtsync.sources.registry import FALLBACK, driver_name, open_feed
from rtsync.text import printable


@dataclass(frozen=True)
class Plan:
    sources: Sequence[str]
    choice: Choice
    name: str | None = None  # None: named after its source

    @property
    def is_device(self) -> bool:
        """Whether the source may appear later, and starts to deliver once it is opened."""
        return driver_name(self.sources[0]) not in (FALLBACK, "sim")

    def open(self) -> Feed:
        return open_feed(self.sources, self.choice)


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the command line and the settings file ask for."""

    config: Config
    channels: Channels = field(default_factory=Channels)
    subject: str | None = None
    stated: frozenset[str] = frozenset()  # the settings that were given, not left to a default

    def defaulting(self, **settings: Any) -> Self:
        """With other defaults, which the user's word still outranks."""
        unstated = {name: value for name, value in settings.items() if name not in self.stated}
        return replace(self, config=self.config.overridden(**unstated))

    def plans(self, sources: Sequence[str]) -> list[Plan]:
        return make_plans(self.config, sources, self.subject, self.channels)


def make_plans(
    config: Config, sources: Sequence[str], name: str | None, channels: Channels
) -> list[Plan]:
    """Sources on the command line outrank `[[subject]]` tables, of which `name` picks one."""
    if sources:
        try:
            return [
                Plan(sources, config.choice(channels), None if name is None else check_name(name))
            ]
        except ValueError as error:
            raise InputError(f"--subject: {error}.") from None
    if not config.subject:
        raise InputError(
            "No source given. Name a file, lsl, lsl:NAME or sim:SCENARIO, "
            "or give --config a file with [[subject]] tables."
        )
    tables = [table for table in config.subject if name in (None, table.name)]
    if not tables:
        names = ", ".join(table.name for table in config.subject)
        raise InputError(f"The settings file has no subject {name!r}. The choices are {names}.")
    return [Plan(table.sources, config.choice(channels, table), table.name) for table in tables]


def default_name(source_name: str) -> str:
    """A file's or a stream's name, made fit to be one level of a topic."""
    return re.sub("[/+#]", "_", printable(source_name))[:MAX_NAME_LENGTH] or "subject"
