"""Figure 8 of Kenwright, Bahraminasab, Stefanovska and McClintock (2008), with rtsync's λ."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from rtsync.analysis.ratios import transitions as ratio_transitions
from rtsync.arrays import Floats
from rtsync.methods.lambda_index.arrays import lambda_episodes
from rtsync.methods.whole import Episodes, covered_time
from rtsync.models.phase_oscillators import EXERCISE, REST, State, in_state
from rtsync.models.rhythms import cycle_times
from rtsync.settings import Settings

DURATION = 1800.0
RUNS = 20
CASES = {
    "rest, white noise": (REST, 0),
    "rest, 1/f noise": (REST, 1),
    "exercise, white noise": (EXERCISE, 0),
    "exercise, 1/f noise": (EXERCISE, 1),
}


def transitions(figure: Figure, rng: np.random.Generator) -> dict[str, dict[str, float]]:
    """Draw one half hour of each case, and return the means of several."""
    figure.suptitle("Kenwright, figure 8: λ episodes of the phase oscillators")
    numbers = {}
    for (name, case), axes in zip(CASES.items(), figure.subplots(2, 2).flat, strict=True):
        runs = [_episodes(*case, rng) for _ in range(RUNS)]
        _draw(axes, runs[0], name)
        pooled = np.concatenate(runs)
        lengths = pooled["end"] - pooled["start"]
        numbers[name] = {
            "percent": round(100 * sum(map(covered_time, runs)) / RUNS / DURATION, 1),
            "transitions": sum(ratio_transitions(run).total() for run in runs) / RUNS,
            "mean_ratio": round(float(np.average(pooled["n"] / pooled["m"], weights=lengths)), 2),
        }
    return numbers


def _episodes(state: State, beta: float, rng: np.random.Generator) -> Episodes:
    rhythms = in_state(state, beta, DURATION, rng)

    def events(phase: Floats) -> Floats:
        times = cycle_times(rhythms.times, phase)
        return times[times < DURATION]

    beats, breaths = events(rhythms.heart), events(rhythms.breathing)
    return lambda_episodes(beats, beats > beats[0], breaths, breaths > breaths[0], Settings())


def _draw(axes: Axes, episodes: Episodes, title: str) -> None:
    ratios = episodes["n"] / episodes["m"]
    axes.hlines(ratios, episodes["start"], episodes["end"], linewidth=6)
    axes.set_yticks([3, 3.5, 4, 4.5, 5, 5.5], ["3:1", "7:2", "4:1", "9:2", "5:1", "11:2"])
    axes.set(title=title, xlabel="Time (s)", xlim=(0, DURATION), ylim=(2.75, 5.75))
    axes.grid(axis="y", alpha=0.3)
