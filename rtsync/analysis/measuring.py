"""The numbers of some of a recording's time: all of it, or that under one label."""

from collections.abc import Mapping
from itertools import product
from typing import Any

import numpy as np

from rtsync.analysis.indices import indices
from rtsync.analysis.log import BEYOND_CHANCE, CANNOT_TELL
from rtsync.analysis.ratios import by_ratio, covered, transitions
from rtsync.analysis.trace import Trace, as_array
from rtsync.analysis.wavelets import Scalogram
from rtsync.arrays import Flags, Floats
from rtsync.chance.significance import Verdict
from rtsync.chance.usable import indexed_time
from rtsync.coupling.record import RecordCoupling
from rtsync.methods.whole import Episodes
from rtsync.series import Series
from rtsync.series.intervals import contains, elapsed, overlap, total

NO_SIGNAL = "There was no time in which both of this method's signals were usable."
_MISSED = 1.7  # times the longest of the three intervals before, as in the engine
Summary = dict[str, Any]


def normal_beats(series: Series) -> Flags:
    """Beats that end an interval with no ectopic beat at either end, and no missed beat within."""
    rr = np.where(series.beat_joined, np.diff(series.beats, prepend=np.nan), np.nan)
    longest = np.fmax.reduce([np.roll(rr, back) for back in (1, 2, 3)])
    missed = rr >= _MISSED * longest
    normal: Flags = series.beat_joined & ~series.ectopic & ~np.roll(series.ectopic, 1) & ~missed
    return normal


class Measuring:
    """Holds what all parts share, since a night can have a thousand labels."""

    def __init__(self, trace: Trace, scalograms: Mapping[str, Scalogram]) -> None:
        self._trace, self._scalograms = trace, scalograms
        self._indices = indices(trace)
        self._rr = np.diff(trace.series.beats, prepend=np.nan)
        self._normal = normal_beats(trace.series)
        self._usable = {
            name: indexed_time(trace.series, name, trace.settings) for name in trace.episodes
        }
        coupled = "resp" in trace.info.rates and trace.settings.coupling.enabled
        self._coupling = RecordCoupling(trace.series) if coupled else None
        self._judged = {
            key: as_array(one for one in trace.listed if (one.method, one.verdict) == key)
            for key in product(trace.episodes, (BEYOND_CHANCE, CANNOT_TELL))
        }

    def part(self, within: Floats, verdicts: Mapping[str, Verdict], paced: bool = False) -> Summary:
        trace, series, breaths = self._trace, self._trace.series, self._trace.breaths
        beats, breathing = contains(within, series.beats), contains(within, breaths.t)
        seconds = contains(within, self._indices["t"])

        def mean(column: str) -> float:
            return _average(self._indices[column][seconds])

        return {
            "duration": total(within),
            "usable": overlap(trace.usable, within),
            "bad": overlap(trace.bad, within),
            "methods": {
                name: self._method(name, within, verdicts.get(name))
                | {"index": mean(f"{name}_index")}
                for name in trace.episodes
            },
            **({"coupling": self._coupling.over(within, paced)} if self._coupling else {}),
            "beats": int(beats.sum()),
            "ectopic": int(series.ectopic[beats].sum()),
            "breaths": int(breathing.sum()),
            "heart_rate": 60 / _average(self._rr[beats & series.beat_joined]),
            "breath_rate": 60 / _average(breaths.period[breathing]),
            "ratio": mean("ratio"),
            "rsa": _average(breaths.rsa[breathing], median=True),
            **_variability(np.where(self._normal & beats & np.roll(beats, 1), self._rr, np.nan)),
            "relative_phase": {
                "plv": mean("plv"),
                "entropy": mean("entropy"),
                "phase_locked": 100 * mean("phase_locked"),
                "frequency_locked": 100 * mean("frequency_locked"),
            },
            "energy": {name: picture.energy(within) for name, picture in self._scalograms.items()},
        }

    def _method(self, name: str, within: Floats, verdict: Verdict | None) -> Summary:
        usable = overlap(self._usable[name], within)
        episodes = _touching(self._trace.episodes[name], within)
        beyond = _touching(self._judged[name, BEYOND_CHANCE], within)
        verdict = verdict or Verdict(None, note=NO_SIGNAL)

        def percent(some: Episodes) -> float:
            return 100 * overlap(covered(some), within) / usable if usable else np.nan

        return {
            "percent": percent(episodes),
            "by_ratio": {ratio: percent(own) for ratio, own in by_ratio(episodes).items()},
            "chance": verdict.chance,
            "chance_sd": float(verdict.surrogates.std()) if len(verdict.surrogates) else None,
            "p": verdict.p,
            "note": verdict.note,
            "surrogates": len(verdict.surrogates),
            "usable": usable,
            "episodes": len(episodes),
            "transitions": transitions(episodes).total(),
            "beyond_chance": len(beyond),
            "cannot_tell": len(_touching(self._judged[name, CANNOT_TELL], within)),
            "percent_beyond_chance": percent(beyond),
        }


def _touching(episodes: Episodes, within: Floats) -> Episodes:
    return episodes[elapsed(within, episodes["end"]) > elapsed(within, episodes["start"])]


def _variability(normal: Floats) -> dict[str, float]:
    """From intervals that are NaN unless normal, so that no difference reaches over a gap."""
    known = normal[np.isfinite(normal)]
    return {
        "rmssd": float(np.sqrt(_average(np.diff(normal) ** 2))),
        "sdnn": float(known.std(ddof=1)) if len(known) > 1 else np.nan,
    }


def _average(values: Floats, median: bool = False) -> float:
    known = values[np.isfinite(values)]
    if len(known) == 0:
        return np.nan
    return float(np.median(known) if median else known.mean())
