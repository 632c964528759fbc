"""Episodes by their ratio n:m."""

from collections import Counter
from itertools import pairwise

import numpy as np

from rtsync.arrays import Floats
from rtsync.methods.whole import Episodes
from rtsync.series.intervals import merged


def covered(episodes: Episodes) -> Floats:
    """The time in episodes, overlaps counted once."""
    return merged(episodes["start"], episodes["end"])


def by_ratio(episodes: Episodes) -> dict[str, Episodes]:
    """Keyed by "n:m", in rising order of beats per breath."""
    pairs = sorted(set(episodes[["n", "m"]].tolist()), key=lambda pair: pair[0] / pair[1])
    return {f"{n}:{m}": episodes[(episodes["n"] == n) & (episodes["m"] == m)] for n, m in pairs}


def transitions(episodes: Episodes) -> Counter[tuple[str, str]]:
    """How often an episode of one ratio is followed by one of another, whatever lies between."""
    names = [f"{one['n']}:{one['m']}" for one in episodes[np.argsort(episodes["start"])]]
    return Counter(pair for pair in pairwise(names) if pair[0] != pair[1])
