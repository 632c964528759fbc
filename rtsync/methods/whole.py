"""What it takes to run a method's kernel over whole arrays in place of rings."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import Any, TypeVarTuple, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rtsync.arrays import Flags
from rtsync.kernels.compiling import Array, Record, kernel, record
from rtsync.kernels.journal import ENDED
from rtsync.sections import CommonSettings

Arrays = TypeVarTuple("Arrays")
Configure = Callable[[Record, CommonSettings], None]
Episodes = NDArray[np.void]
Found = list[tuple[Any, Any, float, float, float]]  # rows of EPISODE
EPISODE = record(n="i8", m="i8", start="f8", end="f8", index="f8")


def covered_time(episodes: Episodes) -> float:
    """Seconds inside any episode, with overlaps counted once."""
    covered, reached = 0.0, -math.inf
    for start, end in sorted(
        zip(episodes["start"].tolist(), episodes["end"].tolist(), strict=True)
    ):
        covered += max(0.0, end - max(start, reached))
        reached = max(reached, end)
    return covered


def as_flags(values: ArrayLike) -> Flags:
    return np.array(values, dtype=bool)


def aligned(*arrays: *Arrays) -> tuple[*Arrays]:
    """Kernels check no bounds."""
    shapes = [np.shape(cast("Array", array)) for array in arrays]
    if len(set(shapes)) > 1 or len(shapes[0]) != 1:
        raise ValueError(f"arrays must be of one length, not {shapes}")
    return arrays


def new_state(layout: np.dtype[np.void], configure: Configure, settings: CommonSettings) -> Array:
    """A fresh state whose field `stage` is configured."""
    state = np.zeros(1, layout)
    places, values = _configured(layout, configure, settings)
    state.view(np.uint8)[places] = values
    return state


@lru_cache(maxsize=16)
def _configured(
    layout: np.dtype[np.void], configure: Configure, settings: CommonSettings
) -> tuple[Array, Array]:
    """The few bytes that configuring sets, and where: far quicker than configuring again."""
    state = np.zeros(1, layout)
    configure(state[0]["stage"], settings)
    places = np.flatnonzero(state.view(np.uint8))
    return places, state.view(np.uint8)[places]


def as_episodes(found: Found) -> Episodes:
    return np.array(sorted(found, key=lambda episode: episode[2]), dtype=EPISODE)


@kernel
def none_found() -> Found:
    """An empty list whose type numba can infer."""
    return [(0, 0, 0.0, 0.0, 0.0) for _ in range(0)]


@kernel
def collect(journal: Record, found: Found) -> Found:
    for place in range(journal.count):
        row = journal.rows[place]
        if row.stage == ENDED:
            found.append((np.int64(row.n), np.int64(row.m), row.start, row.t, row.value))
    journal.count = 0
    return found
