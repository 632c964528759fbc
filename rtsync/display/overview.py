"""A whole run in a fixed number of bins, which grow wider as the run goes on."""

import numpy as np

from rtsync.arrays import Floats
from rtsync.display.state import Episode
from rtsync.methods import METHODS

BINS = 2048
BELIEVED = " believed"  # after a method's name: the row of its episodes that are beyond chance
_EPISODE_ROWS = [each.name + suffix for each in METHODS for suffix in ("", BELIEVED)]
ROWS = ("bad", "index_sum", "index_count", *_EPISODE_ROWS)
_BAD, _INDEX_SUM, _INDEX_COUNT = range(3)


class Overview:
    def __init__(self, bins: int = BINS) -> None:
        # One attribute, so that a reader never pairs the old width with the new bins.
        self._bins: tuple[float, Floats] = (1.0, np.zeros((len(ROWS), bins)))

    def add_bad_second(self, t: float) -> None:
        width, sums = self._reaching(t)
        sums[_BAD, int(t / width)] += 1

    def add_index(self, t: float, index: float) -> None:
        width, sums = self._reaching(t)
        sums[_INDEX_SUM, int(t / width)] += index
        sums[_INDEX_COUNT, int(t / width)] += 1

    def add_episode(self, episode: Episode) -> None:
        end = episode.end or episode.start
        width, sums = self._reaching(end)
        columns = slice(int(max(0, episode.start) / width), int(end / width) + 1)
        sums[ROWS.index(episode.method + BELIEVED * episode.believed), columns] = 1

    def read(self) -> tuple[float, dict[str, Floats]]:
        """The seconds in a bin, and a copy of each row."""
        width, sums = self._bins
        return width, dict(zip(ROWS, sums.copy(), strict=True))

    def _reaching(self, t: float) -> tuple[float, Floats]:
        bins = self._bins[1].shape[1]
        while t >= self._bins[0] * bins:
            width, sums = self._bins
            merged = np.zeros_like(sums)
            merged[:, : bins // 2] = sums[:, ::2] + sums[:, 1::2]
            self._bins = (2 * width, merged)
        return self._bins
