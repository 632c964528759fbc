"""Replaces the samples that a two-sided filter still lacks by a linear prediction (Burg).

A prediction is linear in the last samples, so its share of the filter folds into their weights.
It may run on the means of blocks of samples, which is enough for a filter's smooth far end.
"""

import numpy as np

from rtsync.engine.breathing.bands import CENTRE
from rtsync.kernels.compiling import Array, Record, record, reduction

_MOST_BLOCKS, _HIGHEST_ORDER = 400, 40
# Fitted to a spotless wave, a predictor magnifies the least error in the newest sample.
_DITHER = (0.01 * np.sin(np.arange(_MOST_BLOCKS) ** 2.0)).astype(np.float32)

MODEL = record(
    block="i8",
    order="i8",
    mean="f8",
    predictor=("f8", _HIGHEST_ORDER),  # from the oldest block to the newest
    forward=("f4", _MOST_BLOCKS),
    backward=("f4", _MOST_BLOCKS),
    polynomial=("f8", _HIGHEST_ORDER + 1),
    folded=("f8", (2, _HIGHEST_ORDER + 208)),
)
WEIGHTS = record(length="i8", taps=("f4", (2, CENTRE)), offsets=("f8", 2))


@reduction
def fit(model: Record, samples: Array, block: int, order: int) -> None:
    """At each order, k = −2·Σfb / Σ(f² + b²), then f += k·b and b += k·f."""
    count = len(samples) // block
    forward, backward, polynomial = model.forward, model.backward, model.polynomial
    for i in range(count):
        forward[i] = 0
    for part in range(block):
        for i in range(count):
            forward[i] += samples[np.uint64(i * block + part)]
    mean, largest = np.float32(0), np.float32(1e-30)
    for i in range(count):
        mean += forward[i]
    mean /= np.float32(count)
    for i in range(count):
        size = abs(forward[i] - mean)
        largest = size if size > largest else largest
    for i in range(count):
        forward[i] = backward[i] = (forward[i] - mean) / largest + _DITHER[i]
    polynomial[0] = 1.0
    for stage in range(1, order + 1):
        later = forward[stage:count]
        cross = power = np.float32(0)
        for i in range(len(later)):
            cross += later[i] * backward[i]
            power += later[i] * later[i] + backward[i] * backward[i]
        reflection = np.float32(-2) * cross / power
        for i in range(len(later)):
            ahead, behind = later[i], backward[i]
            later[i] = ahead + reflection * behind
            backward[i] = behind + reflection * ahead
        polynomial[stage] = 0.0
        for i in range(stage // 2 + 1):
            near, far = polynomial[i], polynomial[stage - i]
            polynomial[i] = near + reflection * far
            polynomial[stage - i] = far + reflection * near
    for i in range(order):
        model.predictor[i] = -polynomial[order - i]
    model.block, model.order, model.mean = block, order, mean / block


@reduction
def fold(weights: Record, model: Record, taps: Array, reach: int, lag: int) -> None:
    """Make the weights that give the filter's output `lag` samples before the newest."""
    block, order, future = model.block, model.order, CENTRE + lag + 1
    blocks = (reach - lag + block - 1) // block
    length = weights.length = (reach + lag + 31) // 32 * 32 + 1  # whole vectors, and the newest
    for part in range(2):
        folded, known = model.folded[part], weights.taps[part]
        past, ahead = taps[part][future - length :], taps[part][future:]
        for i in range(order + blocks):
            folded[i] = 0.0
        for within in range(block):
            for i in range(blocks):
                folded[np.uint64(order + i)] += ahead[np.uint64(i * block + within)]
        # From the farthest future inwards, hand each block's weight to those that predict it.
        for first in range(blocks - 1, -1, -1):
            share, earlier = folded[order + first], folded[first:]
            for i in range(order):
                earlier[i] += share * model.predictor[i]
        for i in range(length):
            known[i] = past[i]
        for within in range(length - order * block, length - order * block + block):
            for i in range(order):
                known[np.uint64(within + i * block)] += folded[i] / block
        total = np.float32(0)
        for i in range(length):
            total += known[i]
        weights.offsets[part] = total * model.mean
