"""The measures that a cohort is compared on."""

from dataclasses import dataclass

from rtsync.methods import METHODS


@dataclass(frozen=True)
class Measure:
    column: str  # of cohort.csv
    name: str  # as it stands within a sentence
    unit: str
    about: str
    scale: float = 1.0  # from the column's unit to `unit`
    by_ratio: bool = False  # skewed, and so compared on logarithms
    method: str = ""  # set for a method's excess over chance
    tested: bool = True

    @property
    def title(self) -> str:
        return self.name[0].upper() + self.name[1:]


MEASURES = (
    *(
        Measure(
            f"{method.name}_excess",
            f"excess {method.title.lower()} locking",
            "points",
            f"{method.about} Shown is the percent of time in episodes, less the percent that "
            "coincidence gives for the same rhythms.",
            method=method.name,
        )
        for method in METHODS
    ),
    Measure(
        "breath_to_heart_strength",
        "breath-to-heart coupling",
        "ms",
        "The swing of the R-R interval that follows the phase of breathing.",
        scale=1000,
    ),
    Measure(
        "heart_to_breath_strength",
        "heart-to-breath coupling",
        "",
        "How closely breaths turn at one point of the heartbeat, from 0 to 1. Time that was "
        "largely locked is left out, since a lock hides which rhythm follows the other.",
    ),
    Measure("heart_rate", "heart rate", "/min", "Beats a minute, from the mean R-R interval."),
    Measure("breath_rate", "breathing rate", "/min", "Breaths a minute, from the mean period."),
    Measure(
        "rsa",
        "RSA",
        "ms",
        "Respiratory sinus arrhythmia: the median swing of the R-R interval within a breath.",
        scale=1000,
        by_ratio=True,
    ),
    Measure(
        "rmssd",
        "RMSSD",
        "ms",
        "The root mean square of the differences between successive normal intervals.",
        scale=1000,
        by_ratio=True,
    ),
    Measure(
        "sdnn",
        "SDNN",
        "ms",
        "The standard deviation of normal intervals. It grows with the length of the signal, so "
        "compare only equal lengths.",
        scale=1000,
        by_ratio=True,
    ),
    *(
        Measure(f"{method.name}_index", f"mean {method.title.lower()} index", "", "", tested=False)
        for method in METHODS
    ),
    Measure("plv", "mean phase-locking value", "", "", tested=False),
    Measure("entropy", "mean entropy index", "", "", tested=False),
    Measure("ratio", "beats a breath", "", "", tested=False),
)
