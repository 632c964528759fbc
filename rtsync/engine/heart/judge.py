"""Scores a candidate against what the recent beats were like, with two small neural networks.

The first decides at once. Where it is unsure, the second decides about a beat later, knowing
what came next. Every feature is a ratio or a likeness, so scale and polarity do not matter.
`benchmarks/train_beat_judge.py` makes the weights.
"""

import json
import math
from functools import cache
from pathlib import Path

import numpy as np

from rtsync.engine.heart.candidates import FEATURES, SHAPE, copy_shape, likeness_of, set_shape
from rtsync.kernels.compiling import Array, Record, kernel, record
from rtsync.kernels.vectors import WIDTH, add_product, load, store, sum_of, where, zeros

WEIGHTS_FILE = Path(__file__).with_name("judge_weights.json")
SURE = 3.5  # log-odds, either way, at which the first look decides
T_WAVE_REACH = 0.45
HIDDEN = 3 * WIDTH
FIRST_FEATURES = 32
LEARNED = ("weights", "biases", "output_weights", "output_bias")
_TINY = 1e-37

NETWORK = record(
    weights=("f4", (FEATURES, HIDDEN)),
    biases=("f4", HIDDEN),
    output_weights=("f4", HIDDEN),
    output_bias="f4",
)
MEMORY = record(
    accepted="i8",
    announced="f8",  # the time of the last beat that was given out before it was judged
    last_t="f8",
    last_height="f8",
    last_rr="f8",
    level="f8",  # usual height of a beat
    travel="f8",
    bend="f8",
    rr="f8",
    irregularity="f8",
    likeness="f8",  # usual likeness of a beat to the template
    polarity="f8",
    noise="f8",  # usual height of a rejected candidate
    highest_rejected="f8",  # since the last beat
    doubt="f8",
    odd_share="f8",  # of beats unlike the template
    echo="f8",  # the highest candidate just after the last beat
    overshadowed="f8",  # how such candidates usually compare: high if P waves pass for beats
    twin=bool,  # the last beat had its like within the refractory time
    twin_share="f8",
    template=SHAPE,
    other_template=SHAPE,  # of beats unlike the template, often ventricular
    last_shape=SHAPE,
)


@cache
def load_networks() -> Array:
    networks = np.zeros(2, NETWORK)
    stored = json.loads(WEIGHTS_FILE.read_text(encoding="utf-8"))
    for network, fields in zip(networks, stored["networks"], strict=True):
        for name, values in fields.items():
            network[name] = values
    return networks


@kernel
def _versus(a: float, b: float) -> float:
    """−1 to 1, like a logarithm of a/b that levels off."""
    return (a - b) / (a + b + _TINY)


@kernel
def _evaluate(network: Record, features: Array, count: int) -> float:
    weights, biases, outputs = network.weights, network.biases, network.output_weights
    a, b, c = load(biases, 0), load(biases, WIDTH), load(biases, 2 * WIDTH)
    for i in range(count):
        a = add_product(a, load(weights, i * HIDDEN), features[i])
        b = add_product(b, load(weights, i * HIDDEN + WIDTH), features[i])
        c = add_product(c, load(weights, i * HIDDEN + 2 * WIDTH), features[i])
    scores = where(a > 0, a, 0) * load(outputs, 0) + where(b > 0, b, 0) * load(outputs, WIDTH)
    scores += where(c > 0, c, 0) * load(outputs, 2 * WIDTH)
    return np.float64(sum_of(scores) + network.output_bias)


@kernel
def _is_plain_repeat(candidate: Record, memory: Record) -> bool:
    """The usual beat, on time and without a rival. This needs no network, so a clean ECG is
    read rightly however unlike the training signals it is."""
    height, since = candidate.height, candidate.t - memory.last_t
    rival = max(memory.highest_rejected, memory.echo if since > 0.6 else 0.0)
    if since > T_WAVE_REACH:
        rival = max(rival, candidate.leader_height)
    least_likeness = 0.9 if abs(candidate.t - memory.announced) < 0.01 else 0.97
    return bool(
        since > 0.7 * memory.rr
        and max(2 * candidate.floor, rival / 0.6, 0.6 * memory.level) < height < 1.6 * memory.level
        and likeness_of(candidate.shape, memory.template) > least_likeness
    )


@kernel
def _is_plain_wake(candidate: Record, memory: Record) -> bool:
    """A low peak close behind a beat, as the start of its T wave is."""
    low = candidate.height < 0.3 * min(memory.level, memory.last_height)
    return bool(low and candidate.t - memory.last_t < min(0.3, 0.5 * memory.rr))


@kernel
def first_look(candidate: Record, memory: Record, network: Record) -> None:
    candidate.scored_after = memory.accepted
    wake = _is_plain_wake(candidate, memory)
    if wake or _is_plain_repeat(candidate, memory):
        candidate.score = -4 * SURE if wake else 4 * SURE
        candidate.looks = 0
        return
    height, since = candidate.height, candidate.t - memory.last_t
    features = candidate.features[0]
    features[0] = _versus(height, memory.level)
    features[1] = _versus(height, memory.last_height)
    features[2] = _versus(height, 4 * candidate.floor)
    features[3] = _versus(height, 2 * candidate.mean)
    features[4] = _versus(height, 4 * candidate.before)
    features[5] = _versus(height, 3 * candidate.after)
    features[6] = _versus(height, 2 * memory.noise)
    features[7] = _versus(height, 2 * memory.highest_rejected)
    features[8] = _versus(candidate.travel, memory.travel)
    features[9] = _versus(candidate.travel, 16 * height)
    features[10] = _versus(candidate.roughness, 16 * height)
    features[11] = _versus(candidate.sharpness, 2 * height)
    features[12] = 2 * candidate.shift - 0.5
    features[13] = likeness_of(candidate.shape, memory.template)
    features[14] = likeness_of(candidate.shape, memory.other_template)
    features[15] = likeness_of(candidate.shape, memory.last_shape)
    features[16] = 2 * _versus(since, memory.rr)
    features[17] = 2 * _versus(since, memory.last_rr)
    features[18] = 2 * _versus(since, 0.4)
    features[19] = 2 * _versus(memory.rr, 0.8)
    features[20] = _versus(memory.irregularity, 0.08)
    features[21] = 2 * memory.likeness - 1
    features[22] = _versus(memory.doubt, 0.1)
    features[23] = _versus(memory.level, 3 * memory.noise)
    features[24] = _versus(candidate.travel, 2 * candidate.usual_travel)
    features[25] = _versus(memory.travel, 2 * candidate.usual_travel)
    features[26] = _versus(memory.odd_share, 0.1)
    features[27] = memory.overshadowed
    features[28] = 3 * _versus(candidate.bend, 0.5)
    features[29] = 3 * _versus(candidate.bend, memory.bend)
    features[30] = _versus(height, candidate.leader_height)
    features[31] = (1 - features[30]) * 3 * _versus(candidate.bend, candidate.leader_bend)
    candidate.score = _evaluate(network, features, FIRST_FEATURES)
    candidate.looks = 1


@kernel
def second_look(
    candidate: Record, rival: Record, follower: Record, memory: Record, network: Record
) -> None:
    """`rival` is the best candidate just after, and `follower` the best one later still.

    Where there is none, pass the candidate itself.
    """
    features = candidate.features[1]
    for i in range(FEATURES):
        features[i] = candidate.features[0, i] if i < FIRST_FEATURES else 0
    features[FIRST_FEATURES] = features[FIRST_FEATURES + 1] = -1
    if rival.t > candidate.t:
        features[FIRST_FEATURES] = math.tanh(rival.score / 4)
        features[FIRST_FEATURES + 2] = _versus(candidate.height, rival.height)
        features[FIRST_FEATURES + 3] = 5 * (rival.t - candidate.t) - 1
        features[FIRST_FEATURES + 8] = 3 * _versus(candidate.bend, rival.bend)
    if follower.t > candidate.t:
        features[FIRST_FEATURES + 1] = math.tanh(follower.score / 4)
        features[FIRST_FEATURES + 4] = _versus(candidate.height, follower.height)
        features[FIRST_FEATURES + 5] = 2 * _versus(follower.t - candidate.t, memory.rr)
        features[FIRST_FEATURES + 6] = 3 * _versus(follower.t - memory.last_t, 1.5 * memory.rr)
        features[FIRST_FEATURES + 7] = likeness_of(candidate.shape, follower.shape)
    candidate.score = _evaluate(network, features, FEATURES)
    candidate.looks = 2


@kernel
def start_memory(memory: Record, example: Record, first_t: float, rr: float) -> None:
    memory.last_t = first_t - rr
    memory.rr = memory.last_rr = rr
    memory.level = memory.last_height = example.height
    memory.travel = example.travel
    memory.bend = example.bend
    memory.noise = memory.highest_rejected = example.floor
    memory.polarity = example.polarity
    memory.irregularity = memory.doubt = 0.1
    memory.likeness = 0.9
    memory.odd_share = 0.05
    memory.echo = 0.0
    memory.overshadowed = -0.5
    copy_shape(example.shape, memory.template)
    copy_shape(example.shape, memory.last_shape)
    store(memory.other_template, 0, zeros())
    store(memory.other_template, WIDTH, zeros())


@kernel
def learn_beat(memory: Record, beat: Record) -> float:
    """Return the beat's likeness to the template. No one beat can raise a level far."""
    likeness = likeness_of(beat.shape, memory.template)
    rr = min(beat.t - memory.last_t, 1.7 * memory.rr)
    memory.irregularity += (abs(rr / memory.rr - 1) - memory.irregularity) / 8
    memory.rr += (rr - memory.rr) / 6
    if likeness > 0.9 and 3 * max(beat.height, memory.last_height) < memory.level:
        # Two small beats in a row, of the usual shape: the signal itself has shrunk.
        memory.level, memory.travel, memory.noise = beat.height, beat.travel, beat.floor
    memory.level += (min(beat.height, 2 * memory.level) - memory.level) / 8
    memory.travel += (min(beat.travel, 2 * memory.travel) - memory.travel) / 8
    memory.bend += (beat.bend - memory.bend) / 8
    memory.likeness += (likeness - memory.likeness) / 8
    memory.polarity += (beat.polarity - memory.polarity) / 8
    memory.doubt += ((beat.looks == 2) - memory.doubt) / 8
    memory.odd_share += ((likeness <= 0.8) - memory.odd_share) / 24
    memory.twin_share += (memory.twin - memory.twin_share) / 16
    memory.twin = False
    memory.overshadowed += (_versus(memory.echo, memory.last_height) - memory.overshadowed) / 4
    if likeness > 0.8 or memory.likeness < 0.7:
        _blend(memory.template, beat.shape, 0.15)
    if likeness <= 0.8:
        _blend(memory.other_template, beat.shape, 0.4)
    copy_shape(beat.shape, memory.last_shape)
    memory.last_rr = beat.t - memory.last_t
    memory.last_t = beat.t
    memory.last_height = beat.height
    memory.highest_rejected = memory.echo = 0.0
    memory.accepted += 1
    return likeness


@kernel
def note_twin(memory: Record, early: Record) -> None:
    """Take a candidate that follows the last beat too closely to be one. A heart so fast has sharp
    complexes, unlike a paced beat and the T wave that may resemble it."""
    if early.bend > 0.8 and 0.7 * memory.last_height < early.height < memory.last_height / 0.7:
        memory.twin |= likeness_of(early.shape, memory.last_shape) > 0.9


@kernel
def learn_noise(memory: Record, rejected: Record) -> None:
    memory.noise += (min(rejected.height, 2 * memory.level) - memory.noise) / 8
    memory.highest_rejected = max(memory.highest_rejected, rejected.height)
    if rejected.looks == 2:
        memory.doubt += (1 - memory.doubt) / 8


@kernel
def _blend(template: Array, shape: Array, share: float) -> None:
    head, tail = load(template, 0), load(template, WIDTH)
    head, tail = head + (load(shape, 0) - head) * share, tail + (load(shape, WIDTH) - tail) * share
    set_shape(template, head, tail)
