"""Loads the public recordings on which accuracy is measured (see docs/development.md)."""

import json
from dataclasses import dataclass
from pathlib import Path

import edfio
import numpy as np

from rtsync.arrays import Floats
from rtsync_drivers.files.wfdb_record import wfdb

BEAT_SYMBOLS = set("NLRBAaJSVrFejnE/fQ?")
PREMATURE_SYMBOLS = set("AaJSVr")


@dataclass(frozen=True)
class LabelledEcg:
    name: str
    ecg: Floats
    rate: float
    beats: Floats
    symbols: tuple[str, ...] = ()
    left_out: tuple[tuple[float, float], ...] = ()  # spans that are not scored


@dataclass(frozen=True)
class Recording:
    name: str
    signals: dict[str, Floats]
    rates: dict[str, float]
    reference: dict


def arrhythmia_records(data: Path, lead: int = 0) -> list[LabelledEcg]:
    records = []
    for header in sorted((data / "mitdb").glob("*.hea")):
        stem = str(header.with_suffix(""))
        record, labels = wfdb.rdrecord(stem, channels=[lead]), wfdb.rdann(stem, "atr")
        times, symbols = labels.sample / record.fs, np.array(labels.symbol)
        is_beat = np.isin(symbols, list(BEAT_SYMBOLS))
        flutter = zip(times[symbols == "["], [*times[symbols == "]"], np.inf], strict=False)
        records.append(
            LabelledEcg(
                header.stem,
                record.p_signal[:, 0].copy(),
                record.fs,
                times[is_beat],
                tuple(symbols[is_beat]),
                tuple(flutter),
            )
        )
    return records


def motion_noise(data: Path, channel: int = 0) -> Floats:
    noise = wfdb.rdrecord(str(data / "nstdb" / "em"), channels=[channel]).p_signal[:, 0]
    return noise - noise.mean()


def with_noise(record: LabelledEcg, noise: Floats, decibels: float) -> Floats:
    """Signal power is (median peak-to-peak height within 50 ms of the first 300 beats)² / 8."""
    reach = round(0.05 * record.rate)
    peaks = np.rint(record.beats[:300] * record.rate).astype(int)
    heights = [np.ptp(record.ecg[max(0, peak - reach) : peak + reach + 1]) for peak in peaks]
    noise = np.resize(noise, len(record.ecg))
    gain = np.sqrt(np.median(heights) ** 2 / 8 / noise.var() / 10 ** (decibels / 10))
    return record.ecg + gain * noise


def breathing_records(data: Path, collection: str) -> list[Recording]:
    """`collection` is bidmc or marsh."""
    recordings = []
    for path in sorted((data / "reference").glob(f"{collection}*.json")):
        if collection == "bidmc":
            record = wfdb.rdrecord(str(data / "bidmc" / path.stem))
            channels = {
                label: (record.p_signal[:, number].copy(), record.fs)
                for number, label in enumerate(record.sig_name)
            }
            labels = {"ecg": "II", "resp": "RESP", "pulse": "PLETH"}
        else:
            signals = edfio.read_edf(data / "marsh" / f"{path.stem}.edf").signals
            channels = {s.label: (s.data.copy(), s.sampling_frequency) for s in signals}
            labels = {"ecg": "ECG", "resp": "Resp thermistor", "pulse": "PPG"}
        recordings.append(
            Recording(
                path.stem,
                {role: channels[label][0] for role, label in labels.items()},
                {f"{role}_rate": float(channels[label][1]) for role, label in labels.items()},
                json.loads(path.read_text(encoding="utf-8")),
            )
        )
    return recordings


def labelled_records(data: Path, collection: str) -> list[Recording]:
    """`collection` is capnobase, infant or animals: EDF files, with their labels as tables."""
    roles = {"ECG": "ecg", "CO2": "resp", "Resp": "resp", "PPG": "pulse"}
    recordings = []
    for path in sorted((data / collection).glob("*.edf")):
        channels = {roles[s.label]: s for s in edfio.read_edf(path).signals}
        tables = path.parent.glob(f"{path.stem}.*.csv")
        recordings.append(
            Recording(
                path.stem,
                {role: channel.data.copy() for role, channel in channels.items()},
                {f"{role}_rate": channel.sampling_frequency for role, channel in channels.items()},
                {table.suffixes[0][1:]: np.loadtxt(table, skiprows=1) for table in tables},
            )
        )
    return recordings
