"""How often the cohort report finds an effect, over simulated tables with none and with one.

python -m benchmarks.cohort_statistics [COHORTS]
"""

import sys
from typing import NamedTuple

import numpy as np

from rtsync.analysis.cohort.design import Design, Observation
from rtsync.analysis.cohort.statistics import compare
from rtsync.methods import BY_NAME


class Plan(NamedTuple):
    groups: tuple[int, ...]  # people in each
    spans: int = 0
    recordings: int = 1  # of each person
    missing: float = 0.0  # share of cells
    steadier: bool = False  # the last span or group has far more locking by coincidence


PLANS = {
    "2 conditions, 12 people": Plan((12,), 2),
    "2 conditions, 4 people": Plan((4,), 2),
    "2 conditions, a steadier heart in one": Plan((12,), 2, steadier=True),
    "2 groups of 15": Plan((15, 15)),
    "groups of 20 and 5, the 5 steadier": Plan((20, 5), steadier=True),
    "2 groups of 8, 3 recordings a person": Plan((8, 8), recordings=3),
    "3 stages, 2 groups of 12, a fifth missing": Plan((12, 12), 3, missing=0.2),
}
EPISODE = 12.0  # percent of the time that one episode of coincidence covers


def simulated(plan, rng, planted=0.0):
    """`planted` raises heart rate in the last span or group, in standard deviations of a row."""
    observations = []
    for group, size in enumerate(plan.groups):
        for person in range(size):
            traits = rng.normal(size=5)
            for span in [*range(-1, plan.spans)] * plan.recordings:
                last = span == plan.spans - 1 if plan.spans else group == len(plan.groups) - 1
                state = 0.85 * traits + 0.53 * rng.normal(size=5)
                state[0] += planted * last
                row = _row(state, rng, 0.3 if plan.steadier and last else None)
                row = {key: value for key, value in row.items() if rng.random() >= plan.missing}
                name = f"group {group}" if len(plan.groups) > 1 else ""
                label = f"span {span}" if span >= 0 else ""
                observations.append(Observation(f"{group} {person}", row, name, span=label))
    return Design(observations)


def _row(state, rng, coincidences):
    """Skewed and correlated, as real measures are. Locking comes in rare, whole episodes."""
    heart, breath, vagal, trigger, slow = state
    swing = 0.05 * np.exp(0.6 * vagal + 0.25 * rng.normal(size=4))
    row = {
        "usable": 300.0,
        "heart_rate": 70 + 10 * heart,
        "breath_rate": 14 * np.exp(0.2 * breath),
        "rsa": swing[0],
        "rmssd": swing[1],
        "sdnn": swing[2] * np.exp(0.3 * slow),
        "breath_to_heart_strength": swing[3],
        "heart_to_breath_strength": max(0.0, 0.05 + 0.1 * trigger),
    }
    for method, usual in zip(BY_NAME, (0.02, 1.5, 0.5), strict=False):
        expected = (usual + (coincidences or 0)) * np.exp(0.3 * slow)
        row[f"{method}_excess"] = EPISODE * (rng.poisson(expected) - expected)
        row[f"{method}_chance_sd"] = EPISODE * np.sqrt(expected)
    return row


def share_found(plan, count, planted=0.0, seed=0):
    """Of cohorts in which any test passes, or with an effect planted, one of heart rate."""
    rng = np.random.default_rng(seed)
    cohorts = (compare(simulated(plan, rng, planted)) for _ in range(count))
    return np.mean(
        [
            any(one.found for one in tests if not planted or one.measure.column == "heart_rate")
            for tests in cohorts
        ]
    )


def main(count=400):
    print(f"{'':44}{'no effect':>10}{'heart rate 1.5 SD up':>22}")
    for name, plan in PLANS.items():
        false, true = share_found(plan, count), share_found(plan, count // 8, 1.5)
        print(f"{name:44}{false:10.1%}{true:22.0%}", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
