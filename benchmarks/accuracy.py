"""Each measure of accuracy, for any detector or phase estimator. The tests use these too."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

import rtsync
from benchmarks import records, scoring
from benchmarks.records import LabelledEcg, Recording
from rtsync.arrays import Floats
from rtsync.methods.slow_wave.arrays import rr_grid, slow_wave_difference, slow_wave_episodes
from rtsync_drivers.simulator import simulate

Finder = Callable[[Floats, float], Floats]  # signal and rate to times
PhaseEstimator = Callable[[Recording], tuple[Floats, Floats]]  # times, and phases in cycles
FIRST_MINUTE = 60


def beat_f1(detect: Finder, labelled: list[LabelledEcg]) -> float:
    return scoring.pooled_f1(scoring.tally_beats(detect(r.ecg, r.rate), r) for r in labelled)


def in_motion(labelled: list[LabelledEcg], data: Path) -> list[LabelledEcg]:
    noise = records.motion_noise(data)
    return [replace(record, ecg=records.with_noise(record, noise, 6)) for record in labelled]


def timing_spread(detect: Finder) -> float:
    """Standard deviation of the error in seconds, on ten minutes of simulated ECG at 125 Hz."""
    truth = simulate("unlocked", 600, ecg_rate=125)
    found = detect(truth.ecg, 125)
    pairs = scoring.match(found, truth.beats, scoring.BEAT_TOLERANCE)
    return float(np.std([found[i] - truth.beats[j] for i, j in pairs]))


def _beat_events(record: LabelledEcg) -> list[dict]:
    events = rtsync.Monitor(record.rate).push(ecg=record.ecg)
    return [event.to_dict() for event in events if event.type == "beat"]


def decision_delay(labelled: list[LabelledEcg]) -> float:
    return float(np.median([e["known_at"] - e["t"] for r in labelled for e in _beat_events(r)]))


def ectopic_agreement(labelled: list[LabelledEcg]) -> tuple[float, float]:
    """Sensitivity and specificity of the flag, against labels of premature beats."""
    flags, premature = [], []
    for record in labelled:
        beats = _beat_events(record)
        for i, j in scoring.match([e["t"] for e in beats], record.beats, scoring.BEAT_TOLERANCE):
            flags.append(beats[i]["ectopic"])
            premature.append(record.symbols[j] in records.PREMATURE_SYMBOLS)
    flags, premature = np.array(flags), np.array(premature)
    return float(flags[premature].mean()), float(1 - flags[~premature].mean())


def breath_f1(detect: Finder, recordings: list[Recording]) -> float:
    return scoring.pooled_f1(
        scoring.tally_breaths(
            detect(r.signals["resp"], r.rates["resp_rate"]), r.reference["breaths"]
        )
        for r in recordings
    )


def is_marked_at_maxima(recording: Recording) -> bool:
    """Whether the annotator's marks lie above the signal's mean, as maxima do."""
    resp = recording.signals["resp"]
    marks = np.array(recording.reference["breaths"]) * recording.rates["resp_rate"]
    return bool(np.interp(marks, np.arange(len(resp)), resp).mean() > resp.mean())


def our_breaths(resp: Floats, rate: float, preset: str = "adult") -> Floats:
    monitor = rtsync.Monitor(resp_rate=rate, settings=rtsync.Settings(preset=preset))
    return np.array([e.t for e in monitor.push(resp=resp) + monitor.finish() if e.type == "breath"])


def phase_error(estimate: PhaseEstimator, recordings: list[Recording]) -> float:
    """The median record's error in radians, from the end of the first minute to the last sample."""
    errors = []
    for recording in recordings:
        times, phases = estimate(recording)
        truth = scoring.offline_phase(
            recording.signals["resp"], recording.rates["resp_rate"], times
        )
        errors.append(
            scoring.phase_error(phases[times > FIRST_MINUTE], truth[times > FIRST_MINUTE])
        )
    return float(np.median(errors))


def our_now_phase(recording: Recording) -> tuple[Floats, Floats]:
    resp, rate = recording.signals["resp"], recording.rates["resp_rate"]
    monitor, step, readings = rtsync.Monitor(resp_rate=rate), 13, []
    for first in range(0, len(resp), step):
        monitor.push(resp=resp[first : first + step])
        readings.append((monitor.time, monitor.resp_phase))
    return tuple(np.array(readings).T)


def our_settled_phase(recording: Recording) -> tuple[Floats, Floats]:
    monitor = rtsync.Monitor(**recording.rates)
    events = monitor.push(**recording.signals) + monitor.finish()
    return tuple(np.array([(e.t, e.resp_phase) for e in events if e.type == "point"]).T)


def raw_overlap(recordings: list[Recording], method: str) -> float:
    """Dice overlap of the episodes from raw signals with the offline ones."""
    pairs, settings = [], rtsync.Settings(slow_wave={"bridge_ectopic": False})
    for recording in recordings:
        monitor = rtsync.Monitor(**recording.rates, settings=settings)
        events = monitor.push(**recording.signals) + monitor.finish()
        episodes = [e.to_dict() for e in events if e.type == "episode"]
        ended = [e for e in episodes if (e["method"], e["stage"]) == (method, "ended")]
        pairs.append((ended, recording.reference["episodes"][method]))
    return scoring.pooled_dice(pairs)


def slow_wave_overlap(recordings: list[Recording]) -> float:
    """The same from the reference's own beats, which leaves only the method to differ."""
    pairs, settings = [], rtsync.Settings(slow_wave={"bridge_ectopic": False})
    for recording in recordings:
        beats, pulse = np.array(recording.reference["beats"]), recording.signals["pulse"]
        pulse = signal.resample_poly(pulse - pulse.mean(), 5, round(recording.rates["pulse_rate"]))
        rr = rr_grid(beats, beats >= 0, beats < 0, 0.0, len(pulse), settings)
        found = slow_wave_episodes(slow_wave_difference(rr, pulse, settings), 0.0, settings)
        pairs.append((list(found), recording.reference["episodes"]["slow_wave"]))
    return scoring.pooled_dice(pairs)
