"""Checks on what Python programs hand to the engine, whose kernels check nothing."""

from numbers import Real
from typing import Any

from numpy.typing import ArrayLike

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.kernels.compiling import as_floats
from rtsync.limits import MAX_RATE, MIN_RATES
from rtsync.settings import Settings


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
