"""Ring buffers between the stages.

Each item carries `known_at`. A stage reads items strictly in order and waits where the next
is not there yet, so its results do not depend on chunking or on which signal came first.
"""

import math

from rtsync.arrays import PHASE_RATE as PHASE_RATE
from rtsync.arrays import SLOW_RATE as SLOW_RATE
from rtsync.kernels.compiling import Array, Record, kernel, record

HISTORY = 3000.0  # seconds that every ring holds at least
TRAIN_SIZE = 1 << 14
GRID_SIZE = 1 << 15

# A train holds beats or breath marks. A gap is an item too, so that readers learn of it.
MARK = record(t="f8", known_at="f8", gap=bool, joined=bool, ectopic=bool, normal=bool, echo=bool)
TRAIN = record(count="i8", unbroken="i8", marks=(MARK, TRAIN_SIZE))

# A grid holds evenly spaced values from t = 0, with NaN where the signal is unusable.
GRID = record(count="i8", values=("f8", GRID_SIZE), known_at=("f8", GRID_SIZE))

# A front end keeps only its newest items, which are copied out every second.
SHORT_TRAIN = record(count="i8", unbroken="i8", marks=(MARK, 256))
SHORT_GRID = record(count="i8", values=("f8", 1024), known_at=("f8", 1024))


@kernel
def mark_at(train: Record, index: int) -> Record:
    return train.marks[index & (len(train.marks) - 1)]


@kernel
def add_mark(train: Record, t: float, known_at: float) -> Record:
    mark = mark_at(train, train.count)
    mark.t = t
    mark.known_at = known_at
    mark.joined = train.unbroken > 0
    mark.gap = False
    mark.ectopic = mark.echo = False
    mark.normal = mark.joined  # the interval that ends here belongs in the R-R series
    train.count += 1
    train.unbroken += 1
    return mark


@kernel
def add_gap(train: Record, known_at: float) -> None:
    if train.unbroken:
        mark = add_mark(train, mark_at(train, train.count - 1).t, known_at)
        mark.gap = True
        mark.joined = False
        mark.normal = False
        train.unbroken = 0


@kernel
def mean_interval(train: Record, most: int) -> float:
    """Over the newest unbroken intervals; NaN where there is none."""
    count = min(most, train.unbroken - 1)
    if count < 1:
        return math.nan
    return float(
        (mark_at(train, train.count - 1).t - mark_at(train, train.count - 1 - count).t) / count
    )


@kernel
def add_value(grid: Record, value: float, known_at: float) -> None:
    grid.values[grid.count & (len(grid.values) - 1)] = value
    grid.known_at[grid.count & (len(grid.values) - 1)] = known_at
    grid.count += 1


@kernel
def value_at(grid: Record, index: int) -> float:
    if index < max(0, grid.count - len(grid.values)):
        return math.nan
    return float(grid.values[index & (len(grid.values) - 1)])


@kernel
def known_at_of(grid: Record, index: int) -> float:
    if index < max(0, grid.count - len(grid.values)):
        return 0.0
    return float(grid.known_at[index & (len(grid.values) - 1)])


@kernel
def remember(history: Array, index: int, value: float) -> None:
    """Write into both halves of a buffer, so that any recent span is one slice."""
    size = len(history) // 2
    history[index & (size - 1)] = value
    history[(index & (size - 1)) + size] = value


@kernel
def span_of(history: Array, first: int, length: int) -> Array:
    start = first & (len(history) // 2 - 1)
    return history[start : start + length]


@kernel
def mark_normal(beats: Record) -> None:
    """Keep the newest interval out of the R-R series if it touches an ectopic beat, or is so
    long that a beat was missed or dropped."""
    beat, previous = mark_at(beats, beats.count - 1), mark_at(beats, beats.count - 2)
    if beat.ectopic or previous.ectopic:
        beat.normal = False
    elif beats.unbroken > 4:
        longest = 0.0
        for index in range(beats.count - 4, beats.count - 1):
            longest = max(longest, mark_at(beats, index).t - mark_at(beats, index - 1).t)
        beat.normal = beat.t - previous.t < 1.7 * longest


@kernel
def append_mark(train: Record, t: float, joined: bool) -> Record:
    """Add a mark from a finished record."""
    if not joined:
        add_gap(train, 0.0)
    return add_mark(train, t, 0.0)
