"""Rhythms laid out by hand, stage by stage, so that the locked spans are known exactly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import cycle

import numpy as np

from rtsync.arrays import Floats
from rtsync.models.rhythms import RATE, LockedSpan, Rhythms, grid, slow_phase, wander
from rtsync.sources.contract import Marker

FADE = 4.0  # seconds over which one stage's rates give way to the next one's
BEAT_JITTER = 0.008  # cycles


@dataclass(frozen=True)
class Stage:
    """Rates are per minute; the variabilities are shares of the rate."""

    seconds: float
    lock: tuple[int, int] | None = None  # the heart follows breathing at n:m
    breathing: float = 16.0
    heart: float = 68.0  # while it runs free
    drift: float = 0.07  # of breathing, over half a minute
    irregularity: float = 0.16  # of breathing, from breath to breath, while the heart runs free
    locked_irregularity: float = 0.0  # the same during a lock, where the heart follows it
    rsa: float = 0.025  # the swing of the heart's phase with each breath, in cycles
    variability: float = 1.0  # of the heart: scales RSA, the 0.1 Hz wave and its own wander
    slow_wave: float = 0.04  # the swing of the heart's phase at 0.1 Hz, in cycles
    slow_lock: bool = False  # the pulse's 0.1 Hz wave follows the heart's
    lead_off: bool = False
    label: str | None = None


Placed = tuple[float, float, Stage]


def staged(stages: Sequence[Stage], duration: float, rng: np.random.Generator) -> Rhythms:
    """Repeat the stages until the duration is filled."""
    times = grid(duration)
    placed = list(_place(stages, duration))

    def course(values: Sequence[float]) -> Floats:
        edges = [(start + FADE / 2, end - FADE / 2) for start, end, _ in placed[:-1]]
        edges.append((placed[-1][0] + FADE / 2, times[-1] + FADE))
        return np.asarray(np.interp(times, np.ravel(edges), np.repeat(values, 2)))

    def setting(name: str) -> Floats:
        return course([getattr(stage, name) for _, _, stage in placed])

    follows = course([stage.lock is not None for _, _, stage in placed])
    ratio = course([stage.lock[0] / stage.lock[1] if stage.lock else 0 for _, _, stage in placed])
    variability = setting("variability")

    swing = setting("drift") * wander(times, 25, rng)
    irregularity = (1 - follows) * setting("irregularity") + setting("locked_irregularity")
    swing += irregularity * wander(times, 4, rng)
    breath_rate = setting("breathing") / 60 * (1 + swing)
    breathing = np.cumsum(breath_rate) / RATE + rng.random()

    free_rate = setting("heart") / 60 * (1 + 0.035 * variability * wander(times, 20, rng))
    heart = np.cumsum(ratio * breath_rate + (1 - follows) * free_rate) / RATE + rng.random()
    slow = slow_phase(times, rng)
    # Bounded swings of the phase change the intervals but never slip a lock.
    heart += variability * (
        -setting("rsa") * np.cos(2 * np.pi * (breathing + 0.3))
        + setting("slow_wave") * np.sin(2 * np.pi * slow)
        + BEAT_JITTER * wander(times, 1, rng)
    )

    slow_lock = setting("slow_lock")
    own_steps = np.diff(slow_phase(times, rng), prepend=0)
    pulse_phase = np.cumsum(slow_lock * np.diff(slow, prepend=0) + (1 - slow_lock) * own_steps)
    return Rhythms(
        times=times,
        heart=heart,
        breathing=breathing,
        slow_wave=np.sin(2 * np.pi * pulse_phase),
        locked=_locked_spans(placed),
        markers=_markers(placed),
        leads_off=[(start, end) for start, end, stage in placed if stage.lead_off],
    )


def _place(stages: Sequence[Stage], duration: float) -> Iterator[Placed]:
    start = 0.0
    for stage in cycle(stages):
        if start >= duration:
            return
        yield start, min(start + stage.seconds, duration), stage
        start += stage.seconds


def _locked_spans(placed: Sequence[Placed]) -> list[LockedSpan]:
    spans: list[LockedSpan] = []
    for start, end, stage in placed:
        if lock := (1, 1) if stage.slow_lock else stage.lock:
            continues = spans and spans[-1][1:] == (start, *lock)
            spans.append(LockedSpan(spans.pop().start if continues else start, end, *lock))
    return spans


def _markers(placed: Sequence[Placed]) -> list[Marker]:
    markers: list[Marker] = []
    previous = None
    for start, end, stage in placed:
        if stage.label:
            since = markers.pop().t if stage.label == previous else start
            markers.append(Marker(since, stage.label, end - since))
        previous = stage.label
    return markers
