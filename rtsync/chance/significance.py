"""Each method's percent, the percent that coincidence gives, and p."""

from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rtsync.arrays import Floats
from rtsync.chance.usable import usable_intervals, usable_time
from rtsync.methods import METHODS
from rtsync.methods.contract import Method
from rtsync.methods.trial import TOO_STEADY, Trial
from rtsync.methods.whole import Episodes
from rtsync.series import Series
from rtsync.series.heart import Heart
from rtsync.series.intervals import common, contains, elapsed, merged, overlap, total
from rtsync.settings import Settings, Surrogate

ALPHA = 0.05
ROTATION_RANGE = (0.1, 0.9)  # of the usable time
SHORTEST = 100.0  # seconds of usable signal
TOO_SHORT = f"The usable signal is too short to test: chance needs at least {SHORTEST:g} s."
TOO_FEW = "With fewer than 19 surrogates, p cannot reach 0.05."
NO_COHORT = "There are no other subjects to compare with, so this test used rotation."
_SATURATED = 70.0  # percent that coincidence alone must reach to leave a test no room
_BEATS_A_BATCH = 100_000  # few calls, so little time under Python's lock
_TIE = 1e-6  # percent; rounding must not decide whether a surrogate is as high


@dataclass(frozen=True)
class Verdict:
    percent: float | None  # of the time for which the index existed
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
    scale = series.time_scale
    series, others = series.slowed(scale), [intervals * scale for intervals in others]
    within = None if within is None else within * scale
    verdicts = (
        (method.name, _assess(method, series, settings, count, others, within, threads))
        for method in METHODS
        if method.enabled(settings)
    )
    return {method: verdict for method, verdict in verdicts if verdict is not None}


def too_steady(note: str | None) -> bool:
    """Whether a note says that no test could tell a lock from coincidence."""
    return "too steady" in (note or "")


def _assess(
    method: Method[Any],
    series: Series,
    settings: Settings,
    count: int,
    others: Sequence[Floats],
    within: Floats | None,
    threads: int,
) -> Verdict | None:
    stretches = usable_time(series, method.name)
    seconds = total(stretches) if within is None else overlap(stretches, within)
    if seconds <= 0:
        return None
    if within is not None and seconds < SHORTEST:
        # A night can have a thousand brief labels, and each trial reads the whole record.
        return Verdict(None, note=TOO_SHORT)

    counted = method.load("trial").TRIAL.indexed(series, stretches, settings)
    counted = counted if within is None else common(counted, within)
    if not len(counted):
        return Verdict(None, note=TOO_SHORT)

    trial = _trial(method, series, settings, within)
    real = trial.real()
    (observed,) = _percents(real, 1, trial.heart, counted).tolist()
    if seconds < SHORTEST:
        return Verdict(observed, note=TOO_SHORT if count else None)
    note = trial.caution(real)
    if count == 0:
        return Verdict(observed, note=note)

    # Each method has its own stream, so that switching one off changes no other's result.
    rng = np.random.default_rng([settings.chance.seed, METHODS.index(method)])
    batches = _surrogates(trial, settings.chance.surrogate, count, others, rng, threads)
    surrogates = np.concatenate([_percents(*batch, trial.heart, counted) for batch in batches])
    chance = float(surrogates.mean())
    p = (1 + int(np.sum(surrogates >= observed - _TIE))) / (1 + len(surrogates))
    note = note or _limit_note(observed, chance, p, len(surrogates))
    if settings.chance.surrogate == "subjects" and not others:
        note = note or NO_COHORT
    return Verdict(observed, chance, p, note, surrogates)


def _trial(method: Method[Any], series: Series, settings: Settings, within: Floats | None) -> Trial:
    kind: type[Trial] = method.load("trial").TRIAL
    usable = kind.intervals_read(series, usable_intervals(series, method.name))
    if within is not None:
        # An episode that reaches in from outside has to be seen to last long enough. But
        # rotated into the span, a neighbour's other heart rate would flatter it.
        margin = kind.reach(settings)
        usable &= contains(merged(within[:, 0] - margin, within[:, 1] + margin), series.beats[1:])
    return kind(series, Heart(series.beats, usable, within), settings)


def _surrogates(
    trial: Trial,
    kind: Surrogate,
    count: int,
    others: Sequence[Floats],
    rng: np.random.Generator,
    threads: int,
) -> Iterable[tuple[Episodes, int]]:
    """Batches of episodes, each with its number of copies."""
    if kind == "shuffle" or kind == "fourier":
        return ((trial.scrambled(kind, rng), 1) for _ in range(count))
    if kind == "subjects" and others:
        chosen = rng.permutation(len(others))[:count]
        return ((trial.with_heart(trial.heart.filled_with(others[place])), 1) for place in chosen)
    # One shift from each equal part of the range: free draws could miss a whole region of it.
    low, high = ROTATION_RANGE
    shares = low + (high - low) * (np.arange(count) + rng.random(count)) / count
    size = max(1, _BEATS_A_BATCH // len(trial.heart.intervals))
    batches = [shares[first : first + size] for first in range(0, count, size)]
    if threads == 1 or len(batches) == 1:
        return ((trial.rotated(batch), len(batch)) for batch in batches)
    with ThreadPoolExecutor(threads) as pool:
        return list(zip(pool.map(trial.rotated, batches), map(len, batches), strict=True))


def _percents(episodes: Episodes, copies: int, heart: Heart, counted: Floats) -> Floats:
    """Each copy's share of the counted time in episodes."""
    if not len(episodes):
        return np.zeros(copies)
    copy, seconds = heart.copy_of(episodes["start"]), total(counted)
    # On a clock that runs in counted time alone, with the copies kept apart.
    starts, ends = (
        elapsed(counted, episodes[edge] - copy * heart.period) + 2 * seconds * copy
        for edge in ("start", "end")
    )
    starts, ends = merged(starts, ends).T
    owners = (starts / (2 * seconds) + 0.25).astype(np.int64)
    return np.minimum(100 * np.bincount(owners, ends - starts, copies) / seconds, 100.0)


def _limit_note(observed: float, chance: float, p: float, count: int) -> str | None:
    if min(observed, chance) >= _SATURATED and (p > ALPHA or observed - chance < 2):
        return TOO_STEADY
    return TOO_FEW if 1 / (1 + count) > ALPHA else None
