"""The settings file: the methods' settings, the monitor's options and the subjects."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, field_validator

from rtsync.limits import MAX_RATE
from rtsync.sections import Section
from rtsync.settings import Settings

if TYPE_CHECKING:
    from rtsync.sources.contract import Choice, Role

MAX_NAME_LENGTH = 64
MAX_SUBJECTS = 4096
ANY_FILE = "*"


def _as_text(value: Any) -> Any:
    """Lets `ecg = 2` and `pacer = 6` be written without quotes."""
    return str(value) if type(value) in (int, float) else value


def _as_list(value: Any) -> Any:
    return [value] if isinstance(value, str) else value


def check_name(name: str) -> str:
    if not name.strip() or len(name) > MAX_NAME_LENGTH:
        raise ValueError(f"a subject's name has 1 to {MAX_NAME_LENGTH} characters")
    if not name.isprintable() or set(name) & set("/+#"):
        raise ValueError(
            f"the name {name!r} cannot be part of an MQTT topic: "
            "leave out / + # and control characters"
        )
    return name


def _read_speed(value: Any) -> float:
    try:
        speed = math.inf if str(value).lower() == "max" else float(str(value))
    except ValueError:
        speed = math.nan
    if not speed > 0:
        raise ValueError(f"{value!r} is not a speed: give a number above 0, or max")
    return speed


def _read_rates(value: Any) -> float | dict[str, float] | None:
    """One rate, or rates by file: a table, or the command line's `HZ` and `FILE=HZ`."""
    if value is None:
        return None
    if not isinstance(value, Mapping):
        entries = value if isinstance(value, list | tuple) else [value]
        pairs = (str(entry).rpartition("=") for entry in entries)
        value = {name or ANY_FILE: number for name, _, number in pairs}
    rates = {str(name): _read_rate(number) for name, number in value.items()}
    return rates[ANY_FILE] if rates.keys() == {ANY_FILE} else rates or None


def _read_rate(value: Any) -> float:
    try:
        rate = float(str(value))
    except ValueError:
        rate = math.nan
    if not 0 < rate <= MAX_RATE:
        raise ValueError(
            f"{value} is not a rate: give a number of Hz above 0 and at most {MAX_RATE:g}, "
            "or FILE=HZ for each file"
        )
    return rate


Text = Annotated[str, BeforeValidator(_as_text), Field(min_length=1)]
Name = Annotated[str, BeforeValidator(_as_text), AfterValidator(check_name)]
Sources = Annotated[tuple[Annotated[str, Field(min_length=1)], ...], BeforeValidator(_as_list)]
Speed = Annotated[float, Field(allow_inf_nan=True), BeforeValidator(_read_speed)]


class Channels(Section):
    """Channel choices, each a label or a number."""

    ecg: Text | None = None
    resp: Text | None = None
    pulse: Text | None = None
    beats: Text | None = None
    rate: Annotated[float | dict[str, float] | None, BeforeValidator(_read_rates)] = None


class SubjectTable(Channels):
    name: Name
    sources: Sources = Field(min_length=1)


class Config(Settings):
    """Each option of `rtsync monitor` is a key of the same name."""

    speed: Speed = 1.0
    duration: float | None = Field(None, gt=0)
    wait: float = Field(10.0, gt=0, le=86_400)
    window: bool = True
    jsonl: bool = False
    screenshot: Path | None = None
    record: Path | Literal[False] | None = None  # None: record live sources only
    lsl_out: bool = False
    pacer: Text | None = None
    sound: bool = False
    mqtt: str = "embedded"
    mqtt_user: Text | None = None
    mqtt_ca: Path | None = None
    mqtt_listen: Text | None = None
    mqtt_backlog: int = Field(10_000, ge=10, le=1_000_000)
    channels: Channels = Field(default_factory=Channels)
    latency: dict[str, Annotated[float, Field(ge=-10, le=10)]] = Field(default_factory=dict)
    subject: tuple[SubjectTable, ...] = ()

    @field_validator("record", mode="before")
    @classmethod
    def _folder_or_false(cls, value: Any) -> Any:
        if value is False or value is None or (isinstance(value, str | Path) and str(value)):
            return value
        raise ValueError("give a folder, or false")

    @field_validator("subject", mode="before")
    @classmethod
    def _tables(cls, value: Any) -> Any:
        if not isinstance(value, list | tuple):
            raise ValueError("write each subject as a [[subject]] table, with name and sources")
        if len(value) > MAX_SUBJECTS:
            raise ValueError(f"one process takes at most {MAX_SUBJECTS} subjects")
        return value

    @field_validator("subject")
    @classmethod
    def _distinct(cls, tables: tuple[SubjectTable, ...]) -> tuple[SubjectTable, ...]:
        seen = set()
        for table in tables:
            # Names become folders, which ignore case on Windows and macOS.
            if table.name.casefold() in seen:
                raise ValueError(f"two subjects are named {table.name!r}; give each its own name")
            seen.add(table.name.casefold())
        return tables

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a TOML file. Files that it names are looked for beside it first."""
        config, folder = super().load(path), Path(path).parent
        tables = tuple(
            table.model_copy(update={"sources": tuple(_beside(folder, s) for s in table.sources)})
            for table in config.subject
        )
        ca_file = config.mqtt_ca and Path(_beside(folder, str(config.mqtt_ca)))
        return config.model_copy(update={"subject": tables, "mqtt_ca": ca_file})

    def overridden(self, **options: Any) -> Self:
        """A checked copy, with every option that is not None in place of the file's value."""
        given = {name: value for name, value in options.items() if value is not None}
        own = {name: value for name, value in self if name not in Settings.model_fields}
        return type(self)(**{**own, **self.departures(), **given})

    @property
    def settings(self) -> Settings:
        """The methods' settings alone."""
        return Settings(**{name: getattr(self, name) for name in Settings.model_fields})

    def choice(self, *preferred: Channels) -> "Choice":
        """The `[channels]` table, under any choices that outrank it, the strongest first."""
        from rtsync.sources.contract import Choice

        merged: dict[str, Any] = {}
        for table in reversed([*preferred, self.channels]):
            merged |= table.model_dump(include=set(Channels.model_fields), exclude_none=True)
        roles: tuple[Role, ...] = ("ecg", "resp", "pulse", "beats")
        labels = {role: merged[role] for role in roles if role in merged}
        rate = merged.get("rate")
        rates: dict[str, Any] = dict(rate) if isinstance(rate, dict) else {ANY_FILE: rate}
        return Choice(
            labels=labels,
            rate=rates.pop(ANY_FILE, None),
            rates=rates,
            preset=self.preset,
            latency=self.latency,
            wait=self.wait,
        )


def _beside(folder: Path, name: str) -> str:
    try:
        return str(folder / name) if (folder / name).is_file() else name
    except (OSError, ValueError):
        return name
