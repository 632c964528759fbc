"""Turns a scenario into signals, and keeps the truth beside them."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from rtsync.arrays import Floats
from rtsync.errors import InputError
from rtsync.models.rhythms import LockedSpan, cycle_times
from rtsync.sources.contract import Marker, Waveform
from rtsync_drivers.simulator.scenarios import find_scenario
from rtsync_drivers.simulator.waveforms import (
    ecg_waveform,
    pulse_waveform,
    resp_waveform,
    sample_times,
)

LONGEST = 100 * 3600  # seconds; a simulation is held in memory
LABELS: dict[Waveform, str] = {"ecg": "ECG", "resp": "Resp", "pulse": "PPG"}
UNITS: dict[Waveform, str] = {"ecg": "mV", "resp": "au", "pulse": "au"}
RATES: dict[Waveform, float] = {"ecg": 250.0, "resp": 25.0, "pulse": 50.0}


@dataclass(frozen=True, kw_only=True)
class Simulation:
    duration: float
    ecg: Floats
    resp: Floats
    pulse: Floats
    rates: Mapping[Waveform, float]
    beats: Floats
    breaths: Floats  # the maxima
    locked: list[LockedSpan]
    markers: list[Marker]

    @property
    def signals(self) -> dict[Waveform, Floats]:
        return {"ecg": self.ecg, "resp": self.resp, "pulse": self.pulse}


def simulate(
    scenario: str,
    duration: float | None = None,
    seed: int = 0,
    ecg_rate: float = RATES["ecg"],
    resp_rate: float = RATES["resp"],
    pulse_rate: float = RATES["pulse"],
) -> Simulation:
    """The same arguments always give the same signals; the rates do not change the truth."""
    chosen = find_scenario(scenario)
    duration = chosen.duration if duration is None else duration
    if not 1 <= duration <= LONGEST:
        raise InputError(f"The duration is {duration:g} s. Give one from 1 to {LONGEST} s.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give a whole number from 0.")
    for_rhythms, for_ecg, for_resp, for_pulse = np.random.default_rng(seed).spawn(4)
    rhythms = chosen.make(duration, for_rhythms)
    beats = cycle_times(rhythms.times, rhythms.heart)
    breaths = cycle_times(rhythms.times, rhythms.breathing)

    def sampled(values: Floats, rate: float) -> Floats:
        return np.interp(sample_times(rate, duration), rhythms.times, values)

    ecg = ecg_waveform(beats, ecg_rate, duration, seed=for_ecg)
    for start, end in rhythms.leads_off:
        ecg[round(start * ecg_rate) : round(end * ecg_rate)] = 0
    pulse = pulse_waveform(beats, pulse_rate, duration, seed=for_pulse)
    swell = 0.2 * rhythms.slow_wave + 0.05 * np.cos(2 * np.pi * rhythms.breathing)
    return Simulation(
        duration=float(duration),
        ecg=ecg,
        resp=resp_waveform(sampled(rhythms.breathing, resp_rate), resp_rate, seed=for_resp),
        pulse=pulse + sampled(swell, pulse_rate),
        rates={"ecg": ecg_rate, "resp": resp_rate, "pulse": pulse_rate},
        beats=beats[beats < duration],
        breaths=breaths[breaths < duration],
        locked=list(rhythms.locked),
        markers=list(rhythms.markers),
    )
