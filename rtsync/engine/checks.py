"""Checks on what Python programs hand to the engine, whose kernels check nothing."""

from numbers import Real
from typing import Any, Literal

from numpy.typing import ArrayLike

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.kernels.compiling import as_floats
from rtsync.limits import MAX_RATE, MIN_RATES
from rtsync.settings import Settings

BeatSource = Literal["ecg", "pulse", "list"]
_LOWEST_RATE_OF_PULSE_BEATS = 10.0


def checked_settings(settings: object) -> Settings:
    if settings is not None and not isinstance(settings, Settings):
        raise InputError(f"settings must be an rtsync.Settings, not a {type(settings).__name__}.")
    return settings or Settings()


def checked_rate(name: str, rate: Any, settings: Settings) -> float:
    # A quarter's grace lets an infant's ECG run at the common 125 Hz.
    lowest = MIN_RATES[name] * max(1, 0.75 * settings.time_scale)
    if not isinstance(rate, Real) or not lowest <= float(rate) <= MAX_RATE:
        reason = "" if settings.preset == "adult" else f" for the preset {settings.preset}"
        raise InputError(
            f"The {name} signal has a rate of {rate!r}. "
            f"It must be a number from {lowest:g} to {MAX_RATE:g} Hz{reason}."
        )
    return float(rate)


def checked_beat_source(
    source: BeatSource | None,
    ecg: float | None,
    pulse: float | None,
    resp: float | None,
    settings: Settings,
) -> BeatSource:
    """Given the signals' rates."""
    if source is None and not (ecg or pulse or resp):
        raise InputError(
            "Give at least one of ecg_rate, resp_rate and pulse_rate, in Hz, "
            'or beats_from="list" for beat times alone.'
        )
    possible: list[BeatSource] = ["ecg"] if ecg else ["list", "pulse"] if pulse else ["list"]
    if source is not None and source not in possible:
        raise InputError(
            f"beats_from is {source!r}, but these signals allow only {possible}. "
            "'ecg' needs ecg_rate, and 'pulse' needs pulse_rate without ecg_rate."
        )
    lowest = _LOWEST_RATE_OF_PULSE_BEATS * settings.time_scale
    if source == "pulse" and pulse and pulse < lowest:
        raise InputError(
            f"The pulse signal has a rate of {pulse:g} Hz, and its beats need at least {lowest:g}. "
            "Record it faster, or add an ECG."
        )
    return source or possible[0]


def checked_samples(name: str, values: ArrayLike) -> Floats:
    try:
        samples = as_floats(values)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a sequence of numbers: {error}.") from None
    if samples.ndim == 1:
        return samples
    if samples.size and samples.size != max(samples.shape):
        raise InputError(
            f"{name} has the shape {samples.shape}. Give one channel, such as x[:, 0]."
        )
    return samples.reshape(-1)
