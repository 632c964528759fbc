"""The bodies that rtsync knows: the settings for each, and the rates that it can have."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

Range = tuple[float, float]


class Preset(NamedTuple):
    """Rates are per minute, and as a recording's median rather than its extremes."""

    body: str  # as it stands in a sentence
    # The engine runs `time_scale` times slower, so the other settings are in an adult's seconds.
    settings: Mapping[str, Any]
    heart_rates: Range
    breath_rates: Range
    ratios: Range  # beats a breath


PRESETS = {
    "adult": Preset("an adult", {"time_scale": 1.0}, (30, 200), (1.8, 50), (2.1, 60)),
    "infant": Preset(
        "an infant",
        # A preterm heart can drop to 30 a minute in an apnea, and breaths can be nearly as fast
        # as beats.
        {"time_scale": 2.0, "beats": {"longest_interval": 5.0}, "ratios": {"lowest": 1.5}},
        (80, 230),
        (15, 120),
        (1.2, 10),
    ),
    "dog": Preset(
        "a dog",
        # At rest a dog's sinus arrhythmia can halve an interval, and leaves pauses of seconds.
        {"time_scale": 1.5, "beats": {"longest_interval": 6.0, "ectopic_tolerance": 0.5}},
        (40, 240),
        (5, 90),
        (1.5, 20),
    ),
    "rabbit": Preset("a rabbit", {"time_scale": 3.0}, (120, 380), (20, 180), (1.3, 12)),
    "rat": Preset("a rat", {"time_scale": 5.0}, (220, 560), (35, 240), (1.5, 12)),
    "mouse": Preset("a mouse", {"time_scale": 6.0}, (280, 850), (50, 360), (1.5, 12)),
}
# A heart that races (per minute, in an adult's time) comes with fast breathing.
_RACING, _RACING_RATIO = 150, 8


def implausible(
    heart_rate: float | None, breath_rate: float | None, preset: str = "adult"
) -> str | None:
    """Say in a sentence why these rates do not fit a preset, and which presets they do fit."""
    heart, breath = (rate if rate and rate > 0 else None for rate in (heart_rate, breath_rate))
    doubt = _doubt(heart, breath, PRESETS[preset])
    if doubt is None:
        return None
    fitting = [name for name, other in PRESETS.items() if not _doubt(heart, breath, other)]
    fitting.sort(key=lambda name: _distance(heart, breath, PRESETS[name]))
    advice = "Check the sampling rate, the unit of time and the choice of channels"
    if not fitting:
        return f"{doubt}. {advice}."
    choices = " or ".join(f"--preset {name}" for name in fitting[:2])
    bodies = " or ".join(PRESETS[name].body for name in fitting[:2])
    return f"{doubt}. {advice}; for {bodies}, use {choices}."


def _doubt(heart: float | None, breath: float | None, preset: Preset) -> str | None:
    for rate, unit, (low, high) in [
        (heart, "beats", preset.heart_rates),
        (breath, "breaths", preset.breath_rates),
    ]:
        if rate and not low <= rate <= high:
            return (
                f"A rate of {_rounded(rate)} {unit} a minute is unusual for {preset.body} "
                f"({low:.0f} to {high:.0f})"
            )
    if heart and breath:
        low, high = preset.ratios
        if heart > _RACING * preset.settings["time_scale"]:
            high = min(high, _RACING_RATIO)
        if not low <= heart / breath <= high:
            return (
                f"{_rounded(heart)} beats with {_rounded(breath)} breaths a minute, or "
                f"{heart / breath:.1f} beats a breath, is unusual for {preset.body}"
            )
    return None


def _distance(heart: float | None, breath: float | None, preset: Preset) -> float:
    """How far the rates lie from the middle of a preset's ranges, in half-widths."""
    pairs = [(heart, preset.heart_rates), (breath, preset.breath_rates)]
    return sum(math.log(x**2 / (low * high), high / low) ** 2 for x, (low, high) in pairs if x)


def _rounded(rate: float) -> str:
    return f"{rate:.0f}" if rate >= 10 else f"{rate:.2g}"
