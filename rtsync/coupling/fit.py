"""Pools the rows of breaths into a coupling function, its strength and its p.

Groups of successive breaths count as independent samples. If the rhythms do not interact, the
groups' sums point every way; the p of their coherence γ² over K groups is (1 − γ²)^(K − 1).
"""

import math
from typing import Any

import numpy as np

from rtsync.coupling import DIRECTIONS
from rtsync.coupling.tally import HARMONICS, INTERVALS, TURNS
from rtsync.coupling.words import LOCKED, STEADY_PACE, TOO_LITTLE
from rtsync.kernels.compiling import Array, Record, kernel, record

CURVE_POINTS = 16
_NOTES = (None, TOO_LITTLE, STEADY_PACE, LOCKED)
_NONE, _TOO_LITTLE, _STEADY_PACE, _LOCKED = range(len(_NOTES))
_FEWEST_FITTED, _FEWEST_TESTED = 4, 16  # breaths
_GROUP, _FEWEST_GROUPS = 4, 6
_LEAST_P = 1e-9
_INDEPENDENCE = 0.88  # the harmonics share their noise, which Fisher's method would count twice
_WANDERING = 4.0  # times the scatter of the steadiest turn

DIRECTION = record(
    strength="f8", error="f8", p="f8", curve_error="f8", note="i8", curve=("c16", HARMONICS)
)
FIT = record(breath_to_heart=DIRECTION, heart_to_breath=DIRECTION)

_WAVES = np.exp(2j * np.pi * np.outer(np.arange(CURVE_POINTS), [1, 2]) / CURVE_POINTS)


@kernel
def fit_breaths(rows: Array, mask: int, first: int, stop: int, fit: Record) -> None:
    """Fit the breaths after row `first`, up to row `stop`. Row i is `rows[i & mask]`."""
    count, before, after = stop - first, rows[first & mask], rows[stop & mask]
    # A long record has slow drifts, which only longer groups average out.
    size = max(1, min(count // _FEWEST_GROUPS, max(_GROUP, int(math.sqrt(count) / 3))))
    pace = _STEADY_PACE if after.steady - before.steady > count / 2 else _NONE
    locked = (after.locked - before.locked) / count

    # As plain integers, or numba would compile `_pool` anew for each constant.
    intervals: Any = np.int64(INTERVALS)
    first_harmonic: Any = np.int64(0)
    second_harmonic: Any = np.int64(1)
    basic = _pool(rows, mask, first, stop, size, intervals, first_harmonic)
    overtone = _pool(rows, mask, first, stop, size, intervals, second_harmonic)
    both = max(basic[2] * overtone[2], _LEAST_P**2) ** _INDEPENDENCE
    fisher = both * (1 - math.log(both))
    if locked > 0.5:
        # The beats then sample too few phases to tell the harmonics apart.
        overtone = 0j, 0.0, 1.0, 0.0
    _fill(fit.breath_to_heart, basic, overtone, 2.0, fisher, pace or _LOCKED * (locked > 0.5))

    steadiest = math.inf
    for turn in range(TURNS):
        steadiest = min(steadiest, after.scatter[turn] - before.scatter[turn])
    best, least = first_harmonic, math.inf
    for turn in range(TURNS):
        # On a flat part of the wave a turn wanders with any noise, and is no start of anything.
        if after.scatter[turn] - before.scatter[turn] > _WANDERING * steadiest:
            continue
        pooled = _pool(rows, mask, first, stop, size, turn, first_harmonic)
        mean, _, p, breaths = pooled
        # Steady rhythms spread the heart's phases more evenly than chance does, so that the least
        # lean is coherent. Rayleigh's test asks that it also be large enough.
        p = max(p, math.exp(-breaths * _power(mean) / 4))
        if p < least:
            best, least, basic = turn, p, pooled
    overtone = _pool(rows, mask, first, stop, size, best, second_harmonic)
    # A lock of any cause gathers the heart's phases, so a little of it is enough to mislead.
    note = pace or _LOCKED * (locked > 0.25)
    _fill(fit.heart_to_breath, basic, overtone, 0.5, min(1.0, TURNS * least), note)


Pooled = tuple[complex, float, float, float]  # the coefficient, its variance, p, and breaths used


@kernel
def _pool(
    rows: Array, mask: int, first: int, stop: int, size: int, place: int, harmonic: int
) -> Pooled:
    total = crossed = 0j
    weight = power = squares = 0.0
    groups = 0
    # Groups keep their places as the window moves, or p would flicker.
    for start in range(first - first % size, stop, size):
        before, after = rows[max(start, first) & mask], rows[min(start + size, stop) & mask]
        own = after.sums[place, harmonic] - before.sums[place, harmonic]
        own_weight = after.weights[place, harmonic] - before.weights[place, harmonic]
        total += own
        crossed += own * own_weight
        weight += own_weight
        power += _power(own)
        squares += own_weight**2
        groups += own_weight > 0
    if groups < 2:
        return 0j, math.inf, 1.0, 0.0
    mean = total * (1 / weight)
    residual = power - 2 * (crossed * mean.conjugate()).real + squares * _power(mean)
    variance = max(residual, 0.0) / weight**2 * groups / (groups - 1)
    coherence = min(_power(crossed) / (squares * power), 1.0) if power else 0.0
    breaths = rows[stop & mask].used[place] - rows[first & mask].used[place]
    return mean, variance, (1 - coherence) ** (groups - 1), breaths


@kernel
def _power(value: complex) -> float:
    return value.real**2 + value.imag**2


@kernel
def _fill(
    direction: Record, basic: Pooled, overtone: Pooled, unit: float, p: float, note: int
) -> None:
    mean, variance, _, breaths = basic
    # Noise adds its variance to the square, and would make a short stretch seem the stronger.
    strength = unit * math.sqrt(max(_power(mean) - variance, 0.0))
    direction.strength = strength if breaths >= _FEWEST_FITTED else math.nan
    direction.error = unit * math.sqrt(variance / 2)
    direction.curve[0], direction.curve[1] = mean, overtone[0]
    direction.curve_error = math.sqrt((variance + overtone[1]) / 2)
    direction.p = max(p, _LEAST_P) if breaths >= _FEWEST_TESTED else math.nan
    direction.note = note if breaths >= _FEWEST_TESTED else _TOO_LITTLE


def fit_fields(fit: Record, time_scale: float) -> dict[str, Any]:
    """Both directions, ready for strict JSON, in real seconds."""
    units = (1 / time_scale, 1.0)
    return {name: _fields(fit[name], unit) for name, unit in zip(DIRECTIONS, units, strict=True)}


def _fields(direction: Record, unit: float) -> dict[str, Any]:
    strength, error, p, curve_error, note, curve = direction.item()
    if not math.isfinite(strength + curve_error):
        empty = dict.fromkeys(("strength", "error", "p", "note", "curve", "curve_error"))
        return empty | {"note": TOO_LITTLE}
    return {
        "strength": round(strength * unit, 6),
        "error": round(error * unit, 6),
        "p": None if math.isnan(p) else float(f"{p:.4g}"),
        "note": _NOTES[note],
        "curve": ((_WAVES @ curve).real * unit).round(6).tolist(),
        "curve_error": round(curve_error * unit, 6),
    }
