"""Figures 6 to 9 and 11 of Schäfer, Rosenblum, Abel and Kurths (1999).

Noisy runs are made at the printed noise intensity D and below it: the paper's frequency for the
free oscillator comes out at half of D, and its frequency locking only at about a tenth.
"""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtsync.arrays import Floats
from rtsync.methods.synchrogram.arrays import synchrogram_episodes
from rtsync.methods.whole import covered_time
from rtsync.models.van_der_pol import SAMPLE_STEP, Oscillator, phases
from rtsync.settings import Settings

Numbers = dict[str, dict[str, float]]
SAMPLES = 200_000  # about 3000 cycles of the drive
_SWEEP_SAMPLES = 40_000
_PLATEAU = 0.01  # greatest drift, in cycles per cycle of the drive, that counts as locked


def phase_locking(figure: Figure, rng: np.random.Generator) -> Numbers:
    figure.suptitle("Schäfer, figure 6: phase locking, against a coincidence of frequencies")
    return _forced_against_free(figure, 0.287, 0.3118, rng)


def phase_locking_with_slips(figure: Figure, rng: np.random.Generator) -> Numbers:
    figure.suptitle("Schäfer, figure 7: statistical phase locking without frequency locking")
    return _forced_against_free(figure, 0.292, 0.3145, rng)


def frequency_plateau(figure: Figure, rng: np.random.Generator) -> Numbers:
    figure.suptitle("Schäfer, figure 8: frequency locking by modulation")
    axes = figure.subplots()
    drives = np.arange(0.295, 0.3255, 0.001)
    numbers = {}
    for name, second, noise in (
        ("no noise", 0, 0),
        ("D = 0.05", 0, 0.05),
        ("D = 0.05, second modulation", 0.2, 0.05),
        ("D = 0.005", 0, 0.005),
        ("D = 0.005, second modulation", 0.2, 0.005),
    ):
        runs = (Oscillator(drive, 0, 0.6, second, noise) for drive in drives)
        drifts = np.array([_drift(run, _difference(run, _SWEEP_SAMPLES, rng)) for run in runs])
        axes.plot(drives, drifts * drives, marker=".", label=name)
        numbers[name] = {"plateau_width": round(0.001 * int(np.sum(abs(drifts) < _PLATEAU)), 3)}
    axes.set(xlabel="Modulating frequency ν", ylabel="3ν − Ω")
    axes.grid(alpha=0.3)
    axes.legend()
    return numbers


def frequency_locking(figure: Figure, rng: np.random.Generator) -> Numbers:
    figure.suptitle("Schäfer, figure 9: frequency locking without phase locking")
    runs = {
        "no noise": Oscillator(0.309, 0, 0.6, 0.2),
        "D = 0.05": Oscillator(0.309, 0, 0.6, 0.2, 0.05),
        "D = 0.005": Oscillator(0.309, 0, 0.6, 0.2, 0.005),
    }
    return _compare(figure, runs, rng)


def synchrogram_against_distribution(figure: Figure, rng: np.random.Generator) -> Numbers:
    figure.suptitle("Schäfer, figure 11: the synchrogram sees a lock that the distribution hides")
    count, breath = 900, 3.0
    beat = np.arange(count)
    numbers = {}
    cases = (("forcing", 0.0), ("modulation", 0.1))
    for (name, shift), (left, right) in zip(cases, figure.subplots(2, 2), strict=True):
        breathing = 1 / 6 + beat / 3 + shift * (beat % 3 - 1) + 0.015 * rng.standard_normal(count)
        difference, times = 3 * breathing - beat, breathing * breath
        _distribution(left, difference, name)
        right.plot(times, breathing % 1, ".", markersize=2)
        right.set(xlabel="Time (s)", ylabel="Breathing phase at each beat", ylim=(0, 1))
        episodes = synchrogram_episodes(times, breathing, beat > 0, Settings())
        numbers[name] = {
            "phase_locking_value": _locking_value(difference),
            "synchrogram_percent": round(100 * covered_time(episodes) / float(np.ptp(times)), 1),
        }
    return numbers


def _forced_against_free(
    figure: Figure, forced: float, free: float, rng: np.random.Generator
) -> Numbers:
    runs = {
        f"{name}, D = {noise}": oscillator._replace(noise=noise)
        for noise in (0.1, 0.05)
        for name, oscillator in (("forced", Oscillator(forced, 0.8)), ("free", Oscillator(free)))
    }
    runs["forced, D = 0.01"] = Oscillator(forced, 0.8, noise=0.01)
    return _compare(figure, runs, rng)


def _compare(figure: Figure, runs: dict[str, Oscillator], rng: np.random.Generator) -> Numbers:
    """Phase differences above, and the distribution of each below."""
    layout = figure.add_gridspec(2, len(runs))
    course = figure.add_subplot(layout[0, :])
    numbers = {}
    for place, (name, oscillator) in enumerate(runs.items()):
        difference = _difference(oscillator, SAMPLES, rng)
        times = np.arange(SAMPLES) * SAMPLE_STEP
        course.plot(times[::50], difference[::50] - difference[0], label=name)
        _distribution(figure.add_subplot(layout[1, place]), difference, name, f"C{place}")
        numbers[name] = {
            "slips_per_100_cycles": round(100 * _drift(oscillator, difference), 1),
            "phase_locking_value": _locking_value(difference),
        }
    course.set(xlabel="Model time", ylabel="3:1 phase difference (cycles)")
    course.legend()
    return numbers


def _difference(oscillator: Oscillator, count: int, rng: np.random.Generator) -> Floats:
    own, drive = phases(oscillator, count, rng)
    return 3 * drive - own


def _drift(oscillator: Oscillator, difference: Floats) -> float:
    """Cycles of phase difference gained in a cycle of the drive."""
    cycles = len(difference) * SAMPLE_STEP * oscillator.frequency / (2 * np.pi)
    return float((difference[-1] - difference[0]) / cycles)


def _locking_value(difference: Floats) -> float:
    return round(float(abs(np.exp(2j * np.pi * difference).mean())), 2)


def _distribution(axes: Axes, difference: Floats, title: str, colour: str = "C0") -> None:
    axes.hist(difference % 1, bins=30, range=(0, 1), density=True, color=colour)
    axes.set(title=title, xlabel="Relative phase (cycles)", ylabel="Density")
    axes.set_ylim(0, max(3, axes.get_ylim()[1]))
