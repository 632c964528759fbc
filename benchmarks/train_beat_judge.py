"""Trains the beat detector's two networks: `python -m benchmarks.train_beat_judge DATA`.

A candidate's features depend on the decisions before it, so each round runs the real detector
with the last round's weights and learns from what it met. `--folds 4` saves nothing: it
scores each record with networks that never saw that record.
"""

import argparse
import json
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from benchmarks import ecg_variety, records, scoring
from benchmarks.records import LabelledEcg
from rtsync.engine.heart import alone, judge
from rtsync.engine.heart.candidates import CANDIDATE, CANDIDATES_KEPT, FEATURES
from rtsync.settings import Settings

ROUNDS = 4
STEP = 4  # seconds in which the detector cannot overwrite a candidate that it still needs


def run(record: LabelledEcg, networks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The beats found, and every candidate as it was last judged."""
    state = alone.new_detector(record.rate, Settings())
    detector = state[0]["detector"]
    detector["networks"] = networks
    ring = detector["candidates"].view(f"V{CANDIDATE.itemsize}")
    seen = np.zeros(int(len(record.ecg) / record.rate * 13), ring.dtype)
    step, beats, times = int(STEP * record.rate), [], np.empty(200)
    for first in range(0, len(record.ecg), step):
        last = first + step >= len(record.ecg)
        beats += times[
            : alone.detect(state, record.ecg[first : first + step], times, last)
        ].tolist()
        recent = np.arange(max(0, detector["count"] - CANDIDATES_KEPT + 1), detector["count"])
        seen[recent] = ring[recent % CANDIDATES_KEPT]
    return np.array(beats), seen[: detector["count"]].view(CANDIDATE)


def lessons(record: LabelledEcg, networks: np.ndarray, rng: np.random.Generator) -> list[tuple]:
    """Features, answers and weights for each network."""
    _, candidates = run(record, networks)
    times = candidates["t"]
    following = np.searchsorted(record.beats, times).clip(1, len(record.beats) - 1)
    nearest = following - (times - record.beats[following - 1] < record.beats[following] - times)
    distance = np.abs(times - record.beats[nearest])
    least = np.full(len(record.beats), np.inf)
    np.minimum.at(least, nearest, distance)
    is_beat = (distance == least[nearest]) & (distance < 0.13)
    # A second peak within a beat would be scored as right, so it teaches nothing.
    usable = (is_beat | (distance > 0.11)) & scoring.outside(times, record.left_out)
    # Most candidates are easy; a tenth of them stands for all.
    easy = np.where(is_beat, 1, -1) * candidates["score"] > 7
    easy &= candidates["looks"] == 1
    usable &= ~easy | (rng.random(len(times)) < 0.1)
    # A beat invented where there is no heartbeat at all costs more trust than any other error.
    in_void = (record.beats[following] - record.beats[following - 1] > 2.5) & ~is_beat
    weights = np.where(easy, 10, np.where(in_void, 6, 1))
    chosen = [usable & (candidates["looks"] > look) for look in range(2)]
    return [
        (candidates["features"][rows, look], is_beat[rows], weights[rows])
        for look, rows in enumerate(chosen)
    ]


def fit(network: np.void, batches: list[tuple], inputs: int, rng: np.random.Generator) -> None:
    """Logistic loss by Adam, with weight decay and a falling step."""
    features, answers, weights = (
        np.concatenate(part).astype("f4") for part in zip(*batches, strict=True)
    )
    features = features[:, :inputs]
    shapes = [(inputs, judge.HIDDEN), (judge.HIDDEN,), (judge.HIDDEN,), ()]
    values = [np.array(rng.normal(0, 0.25, shape), "f4") for shape in shapes]
    means, squares = ([np.zeros(shape, "f4") for shape in shapes] for _ in range(2))
    steps, size = 20_000, 512
    for step in range(1, steps + 1):
        rows = rng.integers(len(features), size=size)
        x, weight = features[rows], weights[rows]
        hidden = np.maximum(x @ values[0] + values[1], 0)
        chance = 0.5 + 0.5 * np.tanh((hidden @ values[2] + values[3]) / 2)
        error = (chance - answers[rows]) * weight / size
        back = np.outer(error, values[2]) * (hidden > 0)
        gradients = [x.T @ back, back.sum(0), error @ hidden, error.sum()]
        pace = 0.01 * (1 - step / steps)
        for value, mean, square, gradient in zip(values, means, squares, gradients, strict=True):
            gradient = gradient + 3e-5 * value
            mean += 0.1 * (gradient - mean)
            square += 0.01 * (gradient**2 - square)
            value -= pace * mean / (np.sqrt(square / (1 - 0.99**step)) + 1e-6)
    network["weights"] = 0
    network["weights"][:inputs] = values[0]
    network["biases"], network["output_weights"], network["output_bias"] = values[1:]


def rule_of_thumb() -> np.ndarray:
    """The first round's judge: tall, not too early, and like the template."""
    networks = np.zeros(2, judge.NETWORK)
    networks["weights"][:, [0, 13, 16], 0] = 10, 2, 3
    networks["biases"][:, 0], networks["output_weights"][:, 0] = 30, 1
    networks["output_bias"] = -28
    return networks


def train(data: Path, held_out: set[str], motions: list[np.ndarray]) -> np.ndarray:
    rng = np.random.default_rng(0)
    motions = [*motions, ecg_variety.made_up_motion(rng)]
    leads = zip(*(records.arrhythmia_records(data, lead) for lead in (0, 1)), strict=True)
    pairs = [pair for pair in leads if pair[0].name not in held_out]
    networks, rounds, regular = rule_of_thumb(), [], regular_records(data)
    for _ in range(ROUNDS):
        real = [ecg_variety.other_lead(*pair, rng) for pair in pairs * 7] + regular
        signals = chain(
            (record for record, _ in pairs),
            (
                ecg_variety.harder(record, motions[rng.integers(len(motions))], rng)
                for record in real
            ),
            (ecg_variety.simulated(rng) for _ in range(100)),
        )
        rounds.append([lessons(record, networks, rng) for record in signals])
        met = [lesson for past in (rounds[1:] or rounds) for lesson in past]
        for look, inputs in enumerate((judge.FIRST_FEATURES, FEATURES)):
            fit(networks[look], [lesson[look] for lesson in met], inputs, rng)
    return networks


def regular_records(data: Path) -> list[LabelledEcg]:
    """More shapes of ECG. Their beats are machine-detected, so only very regular ones are used."""
    recordings = [r for name in ("bidmc", "marsh") for r in records.breathing_records(data, name)]
    regular = []
    for recording in recordings:
        beats = np.array(recording.reference["beats"])
        if (np.diff(beats)[1:] / np.diff(beats)[:-1]).max() < 1.7:
            ecg, rate = recording.signals["ecg"], recording.rates["ecg_rate"]
            regular.append(LabelledEcg(recording.name, ecg, rate, beats))
    return regular


def cross_validate(data: Path, folds: int, motions: list[np.ndarray]) -> None:
    scored, clean, moving = records.arrhythmia_records(data), [], []
    for fold in range(folds):
        held_out = scored[fold::folds]
        networks = train(data, {r.name for r in held_out}, motions)
        for record in held_out:
            noisy = replace(record, ecg=records.with_noise(record, records.motion_noise(data), 6))
            clean.append(scoring.tally_beats(run(record, networks)[0], record))
            moving.append(scoring.tally_beats(run(noisy, networks)[0], record))
            print(record.name, clean[-1], "in motion", moving[-1], flush=True)
    print(f"Held-out beat F1: {scoring.pooled_f1(clean):.4f}")
    print(f"Held-out beat F1 with electrode motion: {scoring.pooled_f1(moving):.4f}")


def save(networks: np.ndarray) -> None:
    stored = [
        {name: network[name].astype(float).round(4).tolist() for name in judge.LEARNED}
        for network in networks
    ]
    judge.WEIGHTS_FILE.write_text(json.dumps({"version": 1, "networks": stored}) + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="folder with mitdb/ and nstdb/")
    parser.add_argument("--folds", type=int, help="cross-validate instead of saving")
    parser.add_argument(
        "--unseen-noise", action="store_true", help="train without the scoring noise"
    )
    options = parser.parse_args()
    motions = [
        records.motion_noise(options.data, n) for n in ([1] if options.unseen_noise else [0, 1, 0])
    ]
    if options.folds:
        cross_validate(options.data, options.folds, motions)
    else:
        save(train(options.data, set(), motions))


if __name__ == "__main__":
    main()
