"""Accuracy beyond an adult's ECG and belt: pulse beats, CO2, infants and animals."""

from functools import partial

import numpy as np

import rtsync
from benchmarks import accuracy, scoring
from benchmarks.accuracy import Finder
from benchmarks.records import Recording
from rtsync.arrays import Floats

ANIMAL_TOLERANCE = 0.025


def our_pulses(pulse: Floats, rate: float) -> Floats:
    monitor = rtsync.Monitor(pulse_rate=rate, beats_from="pulse")
    return np.array([e.t for e in monitor.push(pulse=pulse) + monitor.finish() if e.type == "beat"])


def pulse_f1(detect: Finder, recordings: list[Recording]) -> float:
    tallies = []
    for r in recordings:
        found, labels = detect(r.signals["pulse"], r.rates["pulse_rate"]), r.reference["pulses"]
        found = scoring.without_offset(found, labels)
        tallies.append(scoring.tally(found, labels, scoring.BEAT_TOLERANCE))
    return scoring.pooled_f1(tallies)


def co2_f1(detect: Finder, recordings: list[Recording]) -> float:
    tallies = []
    for r in recordings:
        found, labels = detect(r.signals["resp"], r.rates["resp_rate"]), r.reference["breaths"]
        tallies.append(scoring.tally_breaths(scoring.without_offset(found, labels), labels))
    return scoring.pooled_f1(tallies)


def infant_f1(recordings: list[Recording]) -> float:
    return accuracy.breath_f1(partial(accuracy.our_breaths, preset="infant"), recordings)


def animal_f1(recording: Recording) -> float:
    """A record is named after its preset, with a number."""
    settings = rtsync.Settings(preset=recording.name.rstrip("0123456789"))
    ecg, rate = recording.signals["ecg"], recording.rates["ecg_rate"]
    found = rtsync.detect_beats(ecg, rate, settings=settings)
    return scoring.pooled_f1([scoring.tally(found, recording.reference["beats"], ANIMAL_TOLERANCE)])


def pulse_jitter(recordings: list[Recording]) -> float:
    """The median record's standard deviation, in seconds, of the delay from R peak to pulse."""
    spreads = []
    for r in recordings:
        beats = rtsync.detect_beats(r.signals["ecg"], r.rates["ecg_rate"])
        pulses = our_pulses(r.signals["pulse"], r.rates["pulse_rate"])
        # The usual delay may be anywhere in the cycle, so it is a circular mean.
        cycles = np.interp(pulses, beats, np.arange(len(beats)))
        turn = np.angle(np.exp(2j * np.pi * cycles).mean()) / (2 * np.pi) % 1
        pulses -= turn * np.median(np.diff(beats))
        pairs = scoring.match(pulses, beats, scoring.BEAT_TOLERANCE)
        spreads.append(np.std([pulses[i] - beats[j] for i, j in pairs]))
    return float(np.median(spreads))


def locked_percent(recording: Recording, beats_from: str, method: str) -> float:
    """The share of the record in a method's episodes, with beats from the ecg or the pulse."""
    roles = (beats_from, "resp")
    rates = {f"{role}_rate": recording.rates[f"{role}_rate"] for role in roles}
    monitor = rtsync.Monitor(**rates, beats_from=beats_from)
    events = monitor.push(**{role: recording.signals[role] for role in roles}) + monitor.finish()
    episodes = [e for e in events if e.type == "episode" and e.method == method]
    spans = [(e.start, e.end) for e in episodes if e.stage == "ended"]
    return float(100 * (1 - scoring.outside(np.arange(0, monitor.time, 0.1), spans).mean()))
