"""Every continuous measure, a row a second."""

import numpy as np

from rtsync.analysis.log import DIRECTIONS
from rtsync.analysis.trace import Trace
from rtsync.arrays import Floats
from rtsync.methods import METHODS
from rtsync.series.intervals import contains

_PLAIN = ("t", "heart_rate", "breath_rate", "ratio", "rsa", "rmssd")
_RELATIVE = ("plv", "entropy", "phase_locked", "frequency_locked")


def indices(trace: Trace) -> dict[str, Floats]:
    """A method's index stands at the middle of its window, as its episodes do.

    The monitor shows it half a minute later, when another span may have begun.
    """
    course = trace.course
    columns = {name: getattr(course, name) for name in (*_PLAIN, *_RELATIVE)}
    columns |= {f"{way}_strength": getattr(course, way) for way in DIRECTIONS}
    periods = trace.breaths.period[np.isfinite(trace.breaths.period)]
    breath = float(np.median(periods)) if len(periods) else 0.0
    marked = contains(trace.bad, course.t)
    for method in METHODS:
        lag = round(method.lag(trace.settings, breath))
        own = {"index": course.index, method.detail: course.detail}
        for name in filter(None, own):
            earlier = np.append(own[name][method.name], np.full(lag, np.nan))[lag:]
            columns[f"{method.name}_{name}"] = np.where(marked, np.nan, earlier)
    return columns
