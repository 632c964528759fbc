"""Every parameter of the methods, checked. Times are in seconds and phases in cycles."""

import difflib
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, Field, ValidationError

from rtsync.coupling import CouplingSettings
from rtsync.errors import InputError
from rtsync.methods.lambda_index import LambdaSettings
from rtsync.methods.slow_wave import SlowWaveSettings
from rtsync.methods.synchrogram import RelativePhaseSettings, SynchrogramSettings
from rtsync.presets import PRESETS
from rtsync.sections import CommonSettings, Section

PresetName = Literal["adult", "infant", "dog", "rabbit", "rat", "mouse"]
Surrogate = Literal["rotation", "shuffle", "fourier", "subjects"]


class ChanceSettings(Section):
    surrogate: Surrogate = Field("rotation", description="How coincidence is imitated")
    count: int = Field(199, ge=0, le=100_000, description="Surrogates in `analyze`; 0 for none")
    live_count: int = Field(39, ge=0, le=1000, description="Surrogates in a live test")
    window: float = Field(600, ge=120, le=3000, description="Past covered by a live test")
    interval: float = Field(30, ge=5, le=3600, description="Time between live tests")
    seed: int = Field(0, ge=0, description="Seed of the surrogates")


class Settings(CommonSettings):
    """All parameters. `Settings(synchrogram={"delta": 6})` or `Settings.load("lab.toml")`."""

    preset: PresetName = Field("adult", description="Whose body; sets other defaults")
    synchrogram: SynchrogramSettings = Field(default_factory=SynchrogramSettings)
    lambda_: LambdaSettings = Field(default_factory=LambdaSettings, alias="lambda")
    slow_wave: SlowWaveSettings = Field(default_factory=SlowWaveSettings)
    relative_phase: RelativePhaseSettings = Field(default_factory=RelativePhaseSettings)
    coupling: CouplingSettings = Field(default_factory=CouplingSettings)
    chance: ChanceSettings = Field(default_factory=ChanceSettings)

    def __init__(self, /, **tables: Any) -> None:
        try:
            super().__init__(**_over_preset(tables))
        except ValidationError as error:
            problems = (_explain(type(self), dict(problem)) for problem in error.errors())
            raise InputError("; ".join(problems)) from None

    def departures(self) -> dict[str, Any]:
        """The preset, and what differs from its values: these still hold under another preset."""
        tables: dict[str, Any] = {"preset": self.preset}
        for name, default in Settings(preset=self.preset):
            value = getattr(self, name)
            if isinstance(default, Section):
                tables[name] = dict(set(value) - set(default))
            elif value != default:
                tables[name] = value
        return tables

    @classmethod
    def load(cls, path: str | Path) -> Self:
        """Read a TOML file."""
        try:
            raw = Path(path).read_bytes()
            utf16 = raw[:2] in (b"\xff\xfe", b"\xfe\xff")
            return cls(**tomllib.loads(raw.decode("utf-16" if utf16 else "utf-8-sig")))
        except OSError as error:
            raise InputError(f"Cannot read the settings file {path}: {error.strerror}.") from None
        except UnicodeDecodeError:
            raise InputError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
        except tomllib.TOMLDecodeError as error:
            raise InputError(f"{path} is not valid TOML: {error}.") from None
        except InputError as error:
            raise InputError(f"In {path}: {error}") from None


def _over_preset(tables: dict[str, Any]) -> dict[str, Any]:
    """The preset's values, wherever the tables give none."""
    preset = PRESETS.get(str(tables.get("preset")))
    merged = dict(tables)
    for key, value in preset.settings.items() if preset else ():
        given = merged.setdefault(key, value)
        if isinstance(value, Mapping) and isinstance(given, Mapping):
            merged[key] = {**value, **given}
    return merged


def _explain(model: type[BaseModel], problem: dict[str, Any]) -> str:
    name = ".".join(str(part) for part in problem["loc"])
    if problem["type"] == "extra_forbidden":
        # The value stays out of the message: a mistyped key may hold a password.
        keys = _keys_at(model, problem["loc"][:-1])
        close = difflib.get_close_matches(str(problem["loc"][-1]), keys, n=1)
        hint = f"did you mean {close[0]}? " if close else ""
        return f"there is no setting {name} ({hint}the choices are {', '.join(keys)})"
    reason = problem["msg"].removeprefix("Value error, ")
    if problem["type"] in ("value_error", "missing"):
        return f"setting {name}: {reason}" if name else str(reason)
    return f"setting {name} is {problem['input']!r}: {reason[0].lower()}{reason[1:]}"


def _keys_at(model: type[BaseModel], path: tuple[str | int, ...]) -> list[str]:
    fields = {field.alias or name: field for name, field in model.model_fields.items()}
    tables = [part for part in path if isinstance(part, str)]
    if not tables or tables[0] not in fields:
        return list(fields)
    annotation = fields[tables[0]].annotation
    for kind in (annotation, *get_args(annotation)):
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            return _keys_at(kind, tuple(tables[1:]))
    return list(fields)
