"""How strongly the breath steers the heart, and the heart the breath. See docs/coupling.md.

`tally` sums each breath into a row, and `fit` pools rows into a strength and a p. `live` does both
inside the engine, and `record` over a finished series. This file and `words` load no numba.
"""

from pydantic import Field

from rtsync.sections import Section

DIRECTIONS = ("breath_to_heart", "heart_to_breath")


class CouplingSettings(Section):
    enabled: bool = Field(True, description="Measure coupling when there is a breathing signal")
    window: float = Field(
        180, ge=60, le=400, description="Past covered by a live fit; longer for slow breathing"
    )
    interval: int = Field(5, ge=1, le=600, description="Real seconds between coupling events")
