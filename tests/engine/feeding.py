"""Feeds signals to a monitor and picks out events."""

import math
from functools import cache

import numpy as np

from benchmarks import scoring
from rtsync import Monitor
from rtsync_drivers.simulator import simulate

RATES = {"ecg": 250, "resp": 25, "pulse": 50}


@cache
def locked(duration=240, **rates):
    return simulate("locked", duration, **rates)


def new_monitor(signals, rates=RATES, **options):
    return Monitor(**{f"{name}_rate": rates[name] for name in signals}, **options)


def feed(signals, cuts=(), rates=RATES, rounding=math.ceil, finish=True, **options):
    """Push the signals in step, cut at the given times."""
    monitor, events, done = new_monitor(signals, rates, **options), [], dict.fromkeys(signals, 0)
    for cut in [*cuts, 1e9]:
        upto = {name: rounding(cut * rates[name]) for name in signals}
        events += monitor.push(**{name: signals[name][done[name] : upto[name]] for name in signals})
        done = upto
    return [event.to_dict() for event in events + (monitor.finish() if finish else [])]


def pick(events, **wanted):
    return [e for e in events if all(e.get(name) == value for name, value in wanted.items())]


def times(events, kind):
    return np.array([event["t"] for event in pick(events, type=kind)])


def between(values, start, end):
    return values[(values > start) & (values < end)]


def states(events, signal):
    return [event["state"] for event in pick(events, type="quality", signal=signal)]


def episodes(events, method="synchrogram"):
    return pick(events, type="episode", method=method, stage="ended")


def assert_same(found, truth, tolerance, start=0, end=math.inf):
    """Every true time between the limits is found, and nothing else."""
    pairs = scoring.match(found, truth, tolerance)
    assert len(pairs) > 0
    extra = between(np.delete(found, [i for i, _ in pairs]), start, end)
    missed = between(np.delete(truth, [j for _, j in pairs]), start, end)
    assert (extra.tolist(), missed.tolist()) == ([], [])


def spoiled(signal, rate, start, end, filler):
    copy = signal.copy()
    span = slice(round(start * rate), round(end * rate))
    copy[span] = filler(copy[span]) if callable(filler) else filler
    return copy
