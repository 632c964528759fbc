"""Every parameter of the methods, checked. Times are in seconds and phases in cycles."""

import difflib
import tomllib
from pathlib import Path
from typing import Any, Literal, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from rtsync.errors import InputError

Surrogate = Literal["rotation", "shuffle", "fourier", "subjects"]


class Section(BaseModel):
    """A TOML table: unknown keys are errors, since a typo would silently keep a default."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        serialize_by_alias=True,
        defer_build=True,
    )


class BeatSettings(Section):
    refractory: float = Field(0.2, ge=0.15, le=0.4, description="Shortest R-R interval")
    longest_interval: float = Field(
        3.0, ge=2.0, le=10, description="A longer pause ends the stretch of usable beats"
    )
    ectopic_tolerance: float = Field(
        0.2, ge=0.05, le=1, description="A beat this share earlier than expected is ectopic"
    )


class BreathingSettings(Section):
    low: float = Field(0.05, ge=0.02, le=0.2, description="Lower edge of the band, in Hz")
    high: float = Field(
        0.8, ge=0.3, le=2.5, description="Upper edge, in Hz; it opens up for fast breathing"
    )
    settle: float = Field(4.0, ge=1, le=4.5, description="Lag of the settled phase")
    longest_period: float = Field(
        20.0, ge=8, le=60, description="A longer pause ends the stretch of usable breaths"
    )


class RatioSettings(Section):
    lowest: float = Field(2, ge=1, le=12, description="Fewest beats per breath that count")
    highest: float = Field(12, ge=2, le=20, description="Most beats per breath that count")

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.lowest > self.highest:
            raise ValueError(f"lowest ({self.lowest}) must not exceed highest ({self.highest})")
        return self


class SynchrogramSettings(Section):
    enabled: bool = Field(True, description="Run the method")
    window: float = Field(30, ge=5, le=120, description="τ, centred on each beat")
    delta: float = Field(5, gt=1, le=50, description="δ; the index must reach 1 − 1/δ")
    min_duration: float = Field(30, ge=0, le=3600, description="T; an episode lasts longer")
    max_m: int = Field(3, ge=1, le=4, description="Most breaths in a ratio")


class LambdaSettings(Section):
    enabled: bool = Field(True, description="Run the method")
    readings: int = Field(10, ge=2, le=20, description="Readings of the heart's phase a breath")
    breaths_m1: int = Field(6, ge=2, le=24, description="Window for n:1, in breaths")
    breaths_m2: int = Field(8, ge=4, le=24, multiple_of=2, description="Window for n:2")
    threshold: float = Field(0.95, gt=0, lt=1, description="λ must exceed this")
    ratio_tolerance: float = Field(
        0.25, gt=0, le=1, description="Greatest distance of beats per breath from n/m"
    )
    min_duration: float = Field(20, ge=0, le=3600, description="An episode lasts longer")


class SlowWaveSettings(Section):
    enabled: bool = Field(True, description="Run the method when there is a pulse signal")
    low: float = Field(0.05, ge=0.02, le=0.09, description="Lower edge of the band, in Hz")
    high: float = Field(0.15, ge=0.1, le=0.5, description="Upper edge of the band, in Hz")
    filter_length: float = Field(60, ge=20, le=120, description="Twice the filter's lag")
    window: float = Field(13, ge=2, le=60, description="b, over which the slope is fitted")
    max_slope: float = Field(0.01, gt=0, le=0.1, description="a, in cycles a second")
    min_duration: float = Field(16, ge=0, le=3600, description="l; an episode lasts longer")
    bridge_ectopic: bool = Field(True, description="Interpolate R-R over ectopic beats")


class RelativePhaseSettings(Section):
    window: int = Field(60, ge=20, le=400, description="Running window, in beats")
    bins: int = Field(12, ge=4, le=16, description="Bins of the distribution")
    phase_locking: float = Field(
        0.7, gt=0, lt=1, description="Phase-locking value from which phases count as locked"
    )
    frequency_locking: float = Field(
        0.5, gt=0, le=5, description="Drift of the phase difference below which rates are locked"
    )


class ChanceSettings(Section):
    surrogate: Surrogate = Field("rotation", description="How coincidence is imitated")
    count: int = Field(199, ge=0, le=100_000, description="Surrogates in `analyze`; 0 for none")
    live_count: int = Field(39, ge=0, le=1000, description="Surrogates in a live test")
    window: float = Field(600, ge=120, le=3000, description="Past covered by a live test")
    interval: float = Field(30, ge=5, le=3600, description="Time between live tests")
    seed: int = Field(0, ge=0, description="Seed of the surrogates")


class Settings(Section):
    """All parameters. `Settings(synchrogram={"delta": 6})` or `Settings.load("lab.toml")`."""

    version: Literal[1] = Field(1, description="Version of the settings format")
    beats: BeatSettings = Field(default_factory=BeatSettings)
    breathing: BreathingSettings = Field(default_factory=BreathingSettings)
    ratios: RatioSettings = Field(default_factory=RatioSettings)
    synchrogram: SynchrogramSettings = Field(default_factory=SynchrogramSettings)
    lambda_: LambdaSettings = Field(default_factory=LambdaSettings, alias="lambda")
    slow_wave: SlowWaveSettings = Field(default_factory=SlowWaveSettings)
    relative_phase: RelativePhaseSettings = Field(default_factory=RelativePhaseSettings)
    chance: ChanceSettings = Field(default_factory=ChanceSettings)

    def __init__(self, /, **tables: Any) -> None:
        try:
            super().__init__(**tables)
        except ValidationError as error:
            problems = (_explain(type(self), dict(problem)) for problem in error.errors())
            raise InputError("; ".join(problems)) from None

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
