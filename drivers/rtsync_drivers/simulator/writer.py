"""Saves a simulation as EDF or CSV, with the truth in tables beside it."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

from rtsync.errors import InputError
from rtsync_drivers.simulator.simulation import LABELS, RATES, UNITS, Simulation, simulate
from rtsync_drivers.simulator.waveforms import sample_times

_ROWS_AT_ONCE = 100_000


def write_simulation(
    scenario: str, out: Path, *, duration: float | None, seed: int, overwrite: bool
) -> list[Path]:
    """Return the files written, the recording first."""
    suffix = out.suffix.lower()
    if suffix not in (".edf", ".csv"):
        raise InputError(f"Cannot tell the format of {out}. End its name with .edf or .csv.")
    # EDF holds whole records of a second, and a table has one rate for all its columns.
    if suffix == ".edf":
        simulation = simulate(scenario, duration and float(np.ceil(duration)), seed)
    else:
        simulation = simulate(scenario, duration, seed, *[RATES["ecg"]] * 3)
    tables = {out.with_suffix(f".{name}.csv"): table for name, table in _truth(simulation).items()}
    for path in (out, *tables):
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give the name of a file.")
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or add --overwrite.")
    try:
        out.parent.mkdir(parents=True, exist_ok=True)
        note = f"simulated by rtsync: {scenario}, seed {seed}"
        (_write_edf if suffix == ".edf" else _write_csv)(simulation, out, note)
        for path, (header, rows) in tables.items():
            with path.open("w", newline="", encoding="utf-8") as file:
                csv.writer(file, lineterminator="\n").writerows([header, *rows])
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(f"Cannot write {out}: {error.strerror}. Choose another place.") from None
    return [out, *tables]


def _truth(simulation: Simulation) -> dict[str, tuple[Sequence[str], Iterable[Sequence[object]]]]:
    spans = [(mark.t, mark.t + (mark.duration or 0), mark.label) for mark in simulation.markers]
    return {
        "beats": (["t"], ([f"{t:.4f}"] for t in simulation.beats)),
        "locked": (["start", "end", "n", "m"], simulation.locked),
        **({"spans": (["start", "end", "label"], spans)} if spans else {}),
    }


def _write_edf(simulation: Simulation, out: Path, note: str) -> None:
    import edfio

    signals = [
        edfio.EdfSignal(
            samples,
            simulation.rates[role],
            label=LABELS[role],
            transducer_type=note,
            physical_dimension=UNITS[role],
            physical_range=(-4, 4),
        )
        for role, samples in simulation.signals.items()
    ]
    edfio.Edf(
        signals,
        patient=edfio.Patient(name="Simulated"),
        recording=edfio.Recording(equipment_code="rtsync_simulator"),
        annotations=[edfio.EdfAnnotation(m.t, m.duration, m.label) for m in simulation.markers],
    ).write(out)


def _write_csv(simulation: Simulation, out: Path, note: str) -> None:
    columns = [sample_times(RATES["ecg"], simulation.duration), *simulation.signals.values()]
    with out.open("w", newline="", encoding="utf-8") as file:
        file.write(f"# {note.replace(',', '')}\n{','.join(['time', *LABELS.values()])}\n")
        for first in range(0, len(columns[0]), _ROWS_AT_ONCE):
            rows = np.column_stack([column[first : first + _ROWS_AT_ONCE] for column in columns])
            np.savetxt(file, rows, fmt=["%.3f", "%.4f", "%.4f", "%.4f"], delimiter=",")
