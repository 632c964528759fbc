"""Which subjects to run, from the command line and the settings file."""

import re
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from pathlib import Path
from typing import Self

import rtsync
from rtsync.config import MAX_NAME_LENGTH, Channels, Config, check_name
from rtsync.errors import InputError
from rtsync.sources.channel_names import is_ruled_out
from rtsync.sources.contract import Choice, Feed, UnclearChoiceError
from rtsync.sources.registry import FALLBACK, driver_name, find_driver, open_feed
from rtsync.sources.roles import guess_role
from rtsync.text import printable

DEMO = Path("replay_data", "simulated_tour.edf")
DEMO_SPEED = 8


@dataclass(frozen=True)
class Plan:
    sources: Sequence[str]
    choice: Choice
    name: str | None = None  # None: named after its source
    _: KW_ONLY
    bundled: bool = False  # the file is rtsync's own, so nothing is written beside it
    keeps_preset: bool = True  # a recording of ours runs with the preset that it was made with

    @property
    def is_device(self) -> bool:
        """Whether the source may appear later, and starts to deliver once it is opened."""
        return driver_name(self.sources[0]) not in (FALLBACK, "sim")

    def open(self) -> Feed:
        return open_feed(self.sources, self.choice)

    def open_asking(self) -> Feed:
        """For a user who can be asked: a file's nameless channel may be the breathing."""
        feed = self.open()
        info = feed.info
        alone = "resp" not in info.rates and (
            "pulse" not in info.rates or info.beats_from == "pulse"
        )
        if alone and not (self.is_device or self.choice.labels or info.preset):
            channels = find_driver(self.sources).channels(self.sources, self.choice)
            if any(not (c.role or guess_role(c) or is_ruled_out(c)) for c in channels):
                feed.close()
                text = "No channel was recognised as breathing. Choose it, or start without."
                raise UnclearChoiceError(text, channels)
        return feed

    def name_for(self, feed: Feed | None) -> str:
        return self.name or default_name(feed.info.name if feed else "")


@dataclass(frozen=True)
class Launch:
    """All that a run needs."""

    config: Config
    plans: Sequence[Plan]
    feed: Feed | None = None  # of a single plan, if it is open already
    parent: Path | None = None  # of new recordings and reports, in place of the working folder's
    start: float = 0.0  # replays run up to this signal time at once, telling no other program


@dataclass(frozen=True, kw_only=True)
class Wishes:
    """What the command line and the settings file ask for."""

    config: Config
    channels: Channels = field(default_factory=Channels)
    subject: str | None = None
    stated: frozenset[str] = frozenset()  # the settings that were given, not left to a default

    def plans(self, sources: Sequence[str]) -> list[Plan]:
        plans = make_plans(self.config, sources, self.subject, self.channels)
        return [replace(plan, keeps_preset="preset" not in self.stated) for plan in plans]

    def demo(self) -> Launch:
        package = Path(rtsync.__file__).parent
        # A wheel has the recording inside the package, and a checkout beside it.
        home = package if (package / DEMO).exists() else package.parent
        config = self.config.overridden(speed=None if "speed" in self.stated else DEMO_SPEED)
        name = "demo" if self.subject is None else self.subject
        (plan,) = make_plans(config, [str(home / DEMO)], name, Channels())
        return Launch(config, [replace(plan, bundled=True)])

    def attended(self) -> Self:
        """Without what a settings file may hold for scripts."""
        return self._resetting("window", "jsonl", "duration", "screenshot")

    def afresh(self) -> Self:
        """Without what was meant for the run that is over."""
        folder = ["record"] if self.config.record else []
        kept = self._resetting("speed", "pacer", "channels", *folder)
        return replace(kept, channels=Channels(), subject=None)

    def _resetting(self, *names: str) -> Self:
        config = self.config.model_copy(update={name: getattr(Config(), name) for name in names})
        return replace(self, config=config, stated=self.stated.difference(names))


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
            "No source given. Name a file, lsl, lsl:NAME, ble, ble:NAME or sim:SCENARIO, "
            "give --config a file with [[subject]] tables, or choose on screen with rtsync open."
        )
    tables = [table for table in config.subject if name in (None, table.name)]
    if not tables:
        names = ", ".join(table.name for table in config.subject)
        raise InputError(f"The settings file has no subject {name!r}. The choices are {names}.")
    return [Plan(table.sources, config.choice(channels, table), table.name) for table in tables]


def default_name(source_name: str) -> str:
    """A file's or a stream's name, made fit to be one level of a topic."""
    return re.sub("[/+#]", "_", printable(source_name))[:MAX_NAME_LENGTH] or "subject"
