"""Finds the beat where nothing is known about it: at the start, and after any loss.

Noise has peaks too, so a heartbeat must show as peaks that stand out from the floor, look
alike, and have nothing much taller or steeper between them.
"""

from rtsync.engine.heart.candidates import CANDIDATES_KEPT, likeness_of
from rtsync.kernels.compiling import Array, Record, kernel

_LONGEST_GAP = 2.6  # 30 beats a minute, and some variability
_LONGEST_LOOK_BACK = 7.0


@kernel
def candidate_at(candidates: Array, index: int) -> Record:
    return candidates[index & (CANDIDATES_KEPT - 1)]


@kernel
def find_rhythm(
    candidates: Array, oldest: int, newest: int, refractory: float
) -> tuple[int, float]:
    """Look for earlier peaks like the newest. Return the first and their spacing, or −1."""
    model = candidate_at(candidates, newest)
    if not _stands_out(model):
        return -1, 0.0
    first, peers, taller, strangers, evidence = newest, 0, 0, 0, 0.0
    first_t = model.t
    for index in range(newest - 1, max(oldest, newest - CANDIDATES_KEPT + 1) - 1, -1):
        other = candidate_at(candidates, index)
        if first_t - other.t > _LONGEST_GAP or model.t - other.t > _LONGEST_LOOK_BACK:
            break
        likeness = abs(likeness_of(model.shape, other.shape))
        alike = likeness > 0.85 and 0.5 < other.height / model.height < 2
        if alike and _stands_out(other) and first_t - other.t > refractory:
            first, first_t, peers = index, other.t, peers + 1
            contrast = min(model.height / model.floor, other.height / other.floor)
            evidence += _evidence(model, likeness, contrast) - taller - 0.15 * strangers
            taller = strangers = 0
            if evidence < -1:
                break
        elif _outranks(other, model):
            taller += 1
        elif other.height > 0.6 * model.height:
            strangers += 1
    if evidence < 1:
        return -1, 0.0
    return first, (model.t - first_t) / peers


@kernel
def _stands_out(candidate: Record) -> bool:
    return bool(candidate.height > 1.6 * candidate.floor and candidate.shift < 0.7)


@kernel
def _outranks(other: Record, model: Record) -> bool:
    """A P wave is lower than the QRS complex, and a T wave, however tall, is blunter."""
    steeper = other.height > 0.5 * model.height and other.bend > 1.3 * model.bend
    return bool(steeper or other.height > 1.5 * model.height)


@kernel
def _evidence(model: Record, likeness: float, contrast: float) -> float:
    """One clean repeat is enough; poorer ones take two or more."""
    if likeness > 0.95 and contrast > 8:
        return 1.0
    if likeness > 0.9 and contrast > 4.5:
        return 0.55
    # A racing heart leaves no quiet floor, and shows only by how exactly it repeats.
    # So does mains hum, but little of that gets through the filters.
    if likeness > 0.97 and model.roughness < 3 * model.travel:
        return 0.34
    return 0.25 if contrast > 3 else 0.0
