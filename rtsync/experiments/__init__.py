"""Reruns the papers' model experiments. Each draws a figure and returns its numbers."""

import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from rtsync.errors import InputError
from rtsync.experiments import kenwright, schafer

Experiment = Callable[[Figure, np.random.Generator], Mapping[str, object]]

EXPERIMENTS: dict[str, Experiment] = {
    "schafer_6": schafer.phase_locking,
    "schafer_7": schafer.phase_locking_with_slips,
    "schafer_8": schafer.frequency_plateau,
    "schafer_9": schafer.frequency_locking,
    "schafer_11": schafer.synchrogram_against_distribution,
    "kenwright_8": kenwright.transitions,
}


def run_experiments(out: Path, seed: int, overwrite: bool) -> Iterator[Path]:
    """Yield each file as it is written."""
    pictures = {name: out / f"{name}.png" for name in EXPERIMENTS}
    numbers = out / "results.json"
    for path in (*pictures.values(), numbers):
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another folder, or add --overwrite.")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"Cannot make the folder {out}: {error.strerror}.") from None
    results: dict[str, object] = {"version": 1, "seed": seed}
    for name, experiment in EXPERIMENTS.items():
        figure = Figure(figsize=(11, 6.5), layout="constrained")
        results[name] = experiment(figure, np.random.default_rng(seed))
        figure.savefig(pictures[name], dpi=110)
        yield pictures[name]
    numbers.write_text(json.dumps(results, indent=2, allow_nan=False) + "\n", encoding="utf-8")
    yield numbers
