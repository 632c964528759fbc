"""A table's cells as numbers, whether they come from text or from arrays."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtsync.arrays import Floats
from rtsync_drivers.files.recording import Signal


class Cells(ABC):
    def __init__(self, width: int) -> None:
        self.rows = 0
        self.filled = np.zeros(width, int)  # cells with a value, by column
        self.notes: list[tuple[int, str]] = []  # by row
        self.timed_notes: list[tuple[list[float], str]] = []  # by the cells of the time columns
        self.keys: dict[str, str] = {}  # of a long table, with their units; its cells number them
        self.untimed_lines: list[int] = []  # with numbers, but with text in place of a time
        self.block_starts: list[int] = []
        self.block_clocks: dict[int, float] = {}  # seconds, by the block's first row
        self.unreadable: Counter[int] = Counter()  # cells, by column
        self.first_unreadable: dict[int, tuple[int, str]] = {}  # line and text

    @abstractmethod
    def column(self, index: int) -> Signal:
        """A column's cells, at one a second since their times are not known here."""

    def values(self, index: int) -> Floats:
        return self.column(index).read(0, self.rows)


class ArrayCells(Cells):
    """Columns of one length. They are never written to, since they may be the user's own."""

    def __init__(self, columns: Sequence[NDArray[Any]]) -> None:
        super().__init__(len(columns))
        self._columns = [
            np.where(np.isinf(x), np.nan, x) if np.isinf(x).any() else x for x in columns
        ]
        self.rows = len(columns[0])
        self.filled += [np.count_nonzero(np.isfinite(x)) for x in self._columns]

    def column(self, index: int) -> Signal:
        return Signal.in_memory(1.0, self._columns[index])
