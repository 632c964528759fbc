"""Each method's percent, the percent that coincidence gives, and p."""

from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field

import numpy as np

from rtsync.arrays import Floats
from rtsync.chance.heart import Heart
from rtsync.chance.intervals import contains, merged, overlap, runs, total
from rtsync.chance.slow_wave import SlowWaveTrial, slow_breathing
from rtsync.chance.trials import LambdaTrial, SynchrogramTrial, Trial
from rtsync.chance.usable import METHODS, Method, enabled_methods, usable_intervals, usable_time
from rtsync.engine.batch import Episodes, covered_time
from rtsync.engine.series import Series
from rtsync.settings import Settings

TRIALS: dict[Method, type[Trial]] = {
    "synchrogram": SynchrogramTrial,
    "lambda": LambdaTrial,
    "slow_wave": SlowWaveTrial,
}
ALPHA = 0.05
ROTATION_RANGE = (0.1, 0.9)  # of the usable time
SHORTEST = 100.0  # seconds of usable signal
TOO_SHORT = f"The usable signal is too short to test: chance needs at least {SHORTEST:g} s."
TOO_STEADY = (
    "The rhythms are too steady for any test to tell a lock from coincidence, "
    "as with a pacemaker and a ventilator."
)
NO_SLOW_RHYTHM = (
    "The heart rate is too steady for any test to tell, as with a pacemaker: "
    "it has no 0.1 Hz rhythm to lock."
)
SLOW_BREATHING = (
    "For most of the locked time, breathing was slow enough to lie in this method's band. "
    "Such breathing drives both signals by itself, so rotation counts that time as chance."
)
TOO_FEW = "With fewer than 19 surrogates, p cannot reach 0.05."
NO_COHORT = "There are no other subjects to compare with, so this test used rotation."

# A rhythm is steady if the middle 80 % of its periods differ by less than this share.
_STEADY_HEART = 0.01
_STEADY_BREATHING = 0.04
_SATURATED = 70.0  # percent that coincidence alone must reach to leave a test no room
_WORTH_THREADS = 2000  # beats; with fewer, little time is spent outside Python's lock
_TIE = 1e-6  # percent; rounding must not decide whether a surrogate is as high


@dataclass(frozen=True)
class Verdict:
    percent: float | None  # of usable time
    chance: float | None = None  # the surrogates' mean
    p: float | None = None
    note: str | None = None
    surrogates: Floats = field(default_factory=lambda: np.empty(0), compare=False, repr=False)


def assess(
    series: Series,
    settings: Settings,
    count: int,
    *,
    others: Sequence[Floats] = (),
    within: Floats | None = None,
    threads: int = 1,
) -> dict[str, Verdict]:
    """Test each enabled method for which the series has usable signal.

    `others` holds the R-R intervals of other subjects, each good for one surrogate. `within`
    limits the test, surrogates included, to some intervals of time. `threads` share the rotations,
    and change no result.
    """
    verdicts = (
        (method, _assess(method, series, settings, count, others, within, threads))
        for method in enabled_methods(settings)
    )
    return {method: verdict for method, verdict in verdicts if verdict is not None}


def _assess(
    method: Method,
    series: Series,
    settings: Settings,
    count: int,
    others: Sequence[Floats],
    within: Floats | None,
    threads: int,
) -> Verdict | None:
    stretches = usable_time(series, method)
    seconds = total(stretches) if within is None else overlap(stretches, within)
    if seconds <= 0:
        return None
    if within is not None and seconds < SHORTEST:
        # A night can have a thousand brief labels, and each trial reads the whole record.
        return Verdict(None, note=TOO_SHORT)

    def percent(episodes: Episodes) -> float:
        if within is None or len(episodes) == 0:
            return 100 * covered_time(episodes) / seconds
        return 100 * overlap(merged(episodes["start"], episodes["end"]), within) / seconds

    trial = _trial(method, series, settings, within)
    real = trial.real()
    observed = percent(real)
    if seconds < SHORTEST:
        return Verdict(observed, note=TOO_SHORT if count else None)
    note = _steadiness_note(method, series, trial.heart)
    if method == "slow_wave" and observed:
        note = note or _slow_breathing_note(series, real, settings)
    if count == 0:
        return Verdict(observed, note=note)

    # Each method has its own stream, so that switching one off changes no other's result.
    rng = np.random.default_rng([settings.chance.seed, METHODS.index(method)])
    surrogates = np.array([*map(percent, _surrogates(trial, count, others, rng, threads))])
    chance = float(surrogates.mean())
    p = (1 + int(np.sum(surrogates >= observed - _TIE))) / (1 + len(surrogates))
    note = note or _limit_note(observed, chance, p, len(surrogates))
    if settings.chance.surrogate == "subjects" and not others:
        note = note or NO_COHORT
    return Verdict(observed, chance, p, note, surrogates)


def _trial(method: Method, series: Series, settings: Settings, within: Floats | None) -> Trial:
    usable = usable_intervals(series, method)
    if method == "lambda":
        # It reads breath marks, which outlast the settled phase by a few seconds.
        marked = contains(series.breaths[runs(series.breath_joined[1:])], series.beats[:-1])
        usable |= marked & series.beat_joined[1:]
    if within is not None:
        # An episode that reaches in from outside has to be seen to last long enough.
        margin = TRIALS[method].reach(settings)
        usable &= contains(merged(within[:, 0] - margin, within[:, 1] + margin), series.beats[1:])
    return TRIALS[method](series, Heart(series.beats, usable), settings)


def _surrogates(
    trial: Trial, count: int, others: Sequence[Floats], rng: np.random.Generator, threads: int
) -> Iterator[Episodes]:
    kind = trial.settings.chance.surrogate
    if kind == "shuffle" or kind == "fourier":
        return (trial.scrambled(kind, rng) for _ in range(count))
    if kind == "subjects" and others:
        chosen = rng.permutation(len(others))[:count]
        return (trial.with_heart(trial.heart.filled_with(others[place])) for place in chosen)
    # One shift from each equal part of the range: free draws could miss a whole region of it.
    low, high = ROTATION_RANGE
    shares = low + (high - low) * (np.arange(count) + rng.random(count)) / count
    if threads == 1 or len(trial.heart.intervals) < _WORTH_THREADS:
        return map(trial.rotated, shares)
    with ThreadPoolExecutor(threads) as pool:
        return iter(list(pool.map(trial.rotated, shares)))


def _slow_breathing_note(series: Series, episodes: Episodes, settings: Settings) -> str | None:
    locked, slow = merged(episodes["start"], episodes["end"]), slow_breathing(series, settings)
    return SLOW_BREATHING if overlap(locked, slow) > total(locked) / 2 else None


def _limit_note(observed: float, chance: float, p: float, count: int) -> str | None:
    if min(observed, chance) >= _SATURATED and (p > ALPHA or observed - chance < 2):
        return TOO_STEADY
    return TOO_FEW if 1 / (1 + count) > ALPHA else None


def _steadiness_note(method: Method, series: Series, heart: Heart) -> str | None:
    if _spread(heart.intervals) >= _STEADY_HEART:
        return None
    if method == "slow_wave":
        return NO_SLOW_RHYTHM
    counted = series.breath_joined[1:] & contains(heart.stretches, series.breaths[1:])
    return TOO_STEADY if _spread(np.diff(series.breaths)[counted]) < _STEADY_BREATHING else None


def _spread(periods: Floats) -> float:
    if len(periods) < 10:
        return np.inf
    low, middle, high = np.sort(periods)[(len(periods) * np.array([0.1, 0.5, 0.9])).astype(int)]
    return float((high - low) / middle)
