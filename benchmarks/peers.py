"""The offline tools. Each offers several settings, and `compare` reports the best of them."""

import warnings
from functools import partial

import neurokit2
import numpy as np
import sleepecg
from meegkit import phase as meegkit_phase
from scipy import signal

from benchmarks.accuracy import Finder, PhaseEstimator
from benchmarks.records import Recording
from rtsync.arrays import Floats


def _sleepecg_beats(ecg: Floats, rate: float) -> Floats:
    return sleepecg.detect_heartbeats(ecg, rate) / rate


def _neurokit_beats(ecg: Floats, rate: float, method: str, invert: bool) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        if invert:
            ecg, _ = neurokit2.ecg_invert(ecg, sampling_rate=rate)
        clean = neurokit2.ecg_clean(ecg, sampling_rate=rate, method=method)
        peaks = neurokit2.ecg_findpeaks(clean, sampling_rate=rate, method=method)["ECG_R_Peaks"]
    return np.asarray(peaks) / rate


def _neurokit_breaths(resp: Floats, rate: float, method: str) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.rsp_clean(resp, sampling_rate=rate, method=method)
        return neurokit2.rsp_findpeaks(clean, sampling_rate=rate, method=method)["RSP_Peaks"] / rate


def _neurokit_pulses(pulse: Floats, rate: float) -> Floats:
    with warnings.catch_warnings(action="ignore"):
        clean = neurokit2.ppg_clean(pulse, sampling_rate=rate)
        return neurokit2.ppg_findpeaks(clean, sampling_rate=rate)["PPG_Peaks"] / rate


def _at_10_hz(recording: Recording) -> Floats:
    resp = recording.signals["resp"]
    slow = signal.resample_poly(resp - resp.mean(), 10, round(recording.rates["resp_rate"]))
    return slow / slow.std()


def _echt_phase(recording: Recording, low: float, high: float, order: int) -> tuple[Floats, Floats]:
    resp, length = _at_10_hz(recording), 300
    transform = meegkit_phase.ECHT(low, high, 10, filt_order=order)
    ends = np.arange(length, len(resp), 5)
    windows = (resp[end - length : end] for end in ends)
    phases = [np.angle(transform.transform(window - window.mean())[-1, 0]) for window in windows]
    return (ends - 1) / 10, np.array(phases) / (2 * np.pi)


def _oscillator_phase(recording: Recording, kind: type, **options) -> tuple[Floats, Floats]:
    """Started at the record's true breathing rate, which a live user would not know."""
    resp = _at_10_hz(recording)
    frequency = 2 * np.pi / np.median(np.diff(recording.reference["breaths"]))
    with warnings.catch_warnings(action="ignore"):
        phases, _ = kind(fs=10, nu=frequency, **options).transform(resp[:, None])
    return np.arange(len(resp)) / 10, phases[:, 0] / (2 * np.pi)


BEAT_FINDERS: dict[str, dict[str, Finder]] = {
    "sleepecg": {"default": _sleepecg_beats},
    "NeuroKit2": {
        f"{method}{', inverted if need be' * invert}": partial(
            _neurokit_beats, method=method, invert=invert
        )
        for method, invert in [
            ("neurokit", False),
            ("neurokit", True),
            ("pantompkins1985", False),
            ("elgendi2010", False),
            ("kalidas2017", False),
        ]
    },
}
BREATH_FINDERS: dict[str, dict[str, Finder]] = {
    "NeuroKit2": {
        method: partial(_neurokit_breaths, method=method) for method in ("khodadad2018", "biosppy")
    }
}
PULSE_FINDERS: dict[str, dict[str, Finder]] = {"NeuroKit2": {"elgendi": _neurokit_pulses}}
NOW_PHASES: dict[str, dict[str, PhaseEstimator]] = {
    "meegkit": {
        **{
            f"ECHT {low}–{high} Hz, order {order}": partial(
                _echt_phase, low=low, high=high, order=order
            )
            for low, high in [(0.05, 0.8), (0.1, 0.5), (0.1, 0.8), (0.15, 0.45)]
            for order in (1, 2)
        },
        "resonant oscillator": partial(_oscillator_phase, kind=meegkit_phase.ResOscillator),
        "non-resonant oscillator": partial(_oscillator_phase, kind=meegkit_phase.NonResOscillator),
    }
}
