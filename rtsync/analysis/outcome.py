"""What `rtsync.analyze` returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from rtsync.analysis.log import Episode
from rtsync.analysis.tables import Columns
from rtsync.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


@dataclass(frozen=True)
class Analysis:
    """The results of one subject. `summary` is what summary.json holds.

    `beats`, `breaths` and `indices` are the CSV files of those names, as DataFrames.
    """

    summary: dict[str, Any] = field(repr=False)
    episodes: list[Episode]
    folder: Path | None = None
    report: Path | None = None

    def holding(self, tables: Mapping[str, Columns], spans: Mapping[str, Floats]) -> Self:
        # Not fields, so that `==` and `dataclasses.asdict` see plain values only.
        vars(self).update(_tables=tables, _spans=spans)
        return self

    @cached_property
    def beats(self) -> "DataFrame":
        frame = self._frame("beats")
        return frame.assign(source="pulse") if self.summary["beats_from"] == "pulse" else frame

    @cached_property
    def breaths(self) -> "DataFrame":
        return self._frame("breaths")

    @cached_property
    def indices(self) -> "DataFrame":
        return self._frame("indices")

    def plot(self, m: int | None = None) -> "Figure":
        """The rates, the synchrogram over `m` breaths and the indices, on one time axis."""
        from rtsync.analysis.notebook import overview

        return overview(self.summary, self.episodes, vars(self)["_tables"], vars(self)["_spans"], m)

    def _repr_html_(self) -> str:
        from rtsync.analysis.notebook import as_html

        return as_html(self.summary)

    def _frame(self, name: str) -> "DataFrame":
        from pandas import DataFrame

        return DataFrame(vars(self)["_tables"][name])
