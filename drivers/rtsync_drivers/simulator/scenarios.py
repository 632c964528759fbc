"""The named scenarios."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from rtsync.errors import InputError
from rtsync.models.phase_oscillators import EXERCISE, REST, exercise_protocol, in_state
from rtsync.models.rhythms import Rhythms
from rtsync.models.van_der_pol import Oscillator, as_rhythms
from rtsync_drivers.simulator.stages import Stage, staged


class Scenario(NamedTuple):
    description: str
    duration: float  # unless another is asked for
    make: Callable[[float, np.random.Generator], Rhythms]


_WAKE = Stage(0, breathing=15, heart=68, label="wake")
_LIGHT = Stage(0, breathing=14.5, heart=60, irregularity=0.12, label="light")
_DEEP = Stage(0, breathing=14, heart=58, irregularity=0.1, drift=0.05, label="deep")
_REM = Stage(0, breathing=17, heart=66, irregularity=0.2, variability=1.4, label="REM")
# One sleep cycle: the stage, its minutes, and the share of it that is locked. The order of the
# shares is Bartsch's (non-REM, wake, REM); their size is larger, so that a short run has some.
_SLEEP_CYCLE = (
    (_WAKE, 8, 0.04),
    (_LIGHT, 22, 0.12),
    (_DEEP, 25, 0.18),
    (_LIGHT, 15, 0.12),
    (_REM, 20, 0.015),
)
_MEAN_LOCK = 80.0  # seconds
_COUPLED = Stage(0, breathing=14, heart=66, rsa=0.035, label="coupled, not locked")
# Two calm rhythms that do not hear each other, at rates that happen to be near 5:1.
_UNRELATED = Stage(
    0, None, 14, 70.2, drift=0.005, irregularity=0.02, rsa=0, variability=0.15, label="coincidence"
)


def _sleep_stages(duration: float, rng: np.random.Generator) -> Iterator[Stage]:
    for _ in range(int(duration // (60 * 60)) + 1):
        for stage, minutes, share in _SLEEP_CYCLE:
            seconds = 30 * round(2 * minutes * rng.uniform(0.75, 1.25))
            locks = rng.uniform(0.6, 1.4, rng.poisson(seconds * share / _MEAN_LOCK)) * _MEAN_LOCK
            locks = locks.round()[np.cumsum(locks) < seconds / 2]
            weights = np.cumsum(rng.uniform(0.3, 1, len(locks) + 1))
            pauses = np.diff((weights / weights[-1] * (seconds - locks.sum())).round(), prepend=0)
            for pause, lock in zip(pauses, locks, strict=False):
                ratio = (9, 2) if rng.random() < 0.2 else (4, 1)
                yield replace(stage, seconds=float(pause))
                yield replace(stage, seconds=float(lock), lock=ratio)
            yield replace(stage, seconds=float(pauses[-1]))


def _night(duration: float, rng: np.random.Generator) -> Rhythms:
    return staged(list(_sleep_stages(duration, rng)), duration, rng)


def _of_stages(description: str, duration: float, *stages: Stage) -> Scenario:
    return Scenario(description, duration, partial(staged, stages))


SCENARIOS = {
    "locked": _of_stages(
        "4:1 for four minutes in every five, at a wandering breathing rate",
        600,
        Stage(240, (4, 1)),
        Stage(60),
    ),
    "unlocked": _of_stages("RSA and irregular breathing, but no locking", 600, Stage(600)),
    "transitions": _of_stages(
        "Locks at 4:1, 7:2, 3:1 and 5:1, with free stretches between",
        720,
        Stage(140, (4, 1)),
        Stage(40),
        Stage(140, (7, 2), breathing=19),
        Stage(40, breathing=20),
        Stage(140, (3, 1), breathing=22),
        Stage(40),
        Stage(140, (5, 1), breathing=13.5),
        Stage(40),
    ),
    "lead-off": _of_stages(
        "4:1 throughout; the ECG is flat from 100 s to 120 s of every five minutes",
        300,
        Stage(100, (4, 1)),
        Stage(20, (4, 1), lead_off=True),
        Stage(180, (4, 1)),
    ),
    "steady": _of_stages(
        "A pacemaker at 60 and a ventilator at 15 a minute: 4:1 with no interaction",
        600,
        Stage(600, breathing=15, heart=60, drift=0, irregularity=0, variability=0),
    ),
    "tour": _of_stages(
        "A true lock, a coincidence, and coupling without a lock; each is a marker",
        540,
        Stage(130, (4, 1), locked_irregularity=0.09, label="true lock"),
        Stage(30, breathing=14, heart=76, label="free"),
        replace(_UNRELATED, seconds=110),
        replace(_COUPLED, seconds=150),
        replace(_COUPLED, seconds=70, breathing=7, rsa=0.16, label="slow breathing"),
        replace(_COUPLED, seconds=50),
    ),
    "night": Scenario("Sleep stages as markers, most locking in non-REM", 8 * 3600, _night),
    "slow-wave": _of_stages(
        "The 0.1 Hz rhythms of heart rate and pulse, coupled for three minutes in every five",
        600,
        Stage(180, slow_wave=0.1, slow_lock=True),
        Stage(120, slow_wave=0.1),
    ),
    # Half of the printed D gives the paper's frequency for the free oscillator: see docs/papers.md.
    "vdp-forced": Scenario(
        "Schäfer's noisy van der Pol oscillator, forced near 3:1",
        1800,
        partial(as_rhythms, Oscillator(0.287, force=0.8, noise=0.05)),
    ),
    "vdp-modulated": Scenario(
        "Schäfer's noisy van der Pol oscillator, its frequency modulated near 3:1",
        1800,
        partial(as_rhythms, Oscillator(0.309, modulation=0.6, second_modulation=0.2, noise=0.025)),
    ),
    **{
        f"{name}-{colour}": Scenario(
            f"Kenwright's phase oscillators {when}, with {noise} noise",
            1800,
            partial(in_state, state, beta),
        )
        for name, when, state in (("rest", "at rest", REST), ("exercise", "in exercise", EXERCISE))
        for colour, noise, beta in (("white", "white", 0), ("pink", "1/f", 1))
    },
    "rest-exercise-recovery": Scenario(
        "Kenwright's protocol with 1/f noise, its three parts as markers", 5400, exercise_protocol
    ),
}


def find_scenario(name: str) -> Scenario:
    if (key := name.strip().lower().replace("_", "-")) in SCENARIOS:
        return SCENARIOS[key]
    choices = "".join(f"\n  {key:24}{value.description}" for key, value in SCENARIOS.items())
    problem = f"There is no scenario {name!r}" if name else "No scenario was named"
    raise InputError(f"{problem}. The choices are:{choices}")
