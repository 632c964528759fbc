"""The tables of settings that all methods share. Times are in seconds and phases in cycles."""

import math
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator


class Section(BaseModel):
    """A TOML table: unknown keys are errors, since a typo would silently keep a default."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        serialize_by_alias=True,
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

    def pairs(self, max_m: int) -> list[tuple[int, int]]:
        """The ratios n:m that count, in lowest terms, by rising n/m."""
        pairs = [
            (n, m)
            for m in range(1, max_m + 1)
            for n in range(math.ceil(self.lowest * m), math.floor(self.highest * m) + 1)
            if math.gcd(n, m) == 1
        ]
        return sorted(pairs, key=lambda pair: pair[0] / pair[1])


class CommonSettings(Section):
    """What a method may read beside its own table."""

    version: Literal[1] = Field(1, description="Version of the settings format")
    time_scale: float = Field(
        1, ge=0.25, le=12, description="How many times faster than an adult's the rhythms are"
    )
    beats: BeatSettings = Field(default_factory=BeatSettings)
    breathing: BreathingSettings = Field(default_factory=BreathingSettings)
    ratios: RatioSettings = Field(default_factory=RatioSettings)
