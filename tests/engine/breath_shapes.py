"""Breathing as other sensors and other habits show it."""

import numpy as np

RATE = 25


def paced(parts, per_minute, breaths, sensor="belt", start=0.0, ripple=0.0, seed=0):
    """Breaths of the parts (in, hold, out, hold), each within 4 % of the pace, with a heartbeat
    of 66 a minute. Returns the signal, and its cycle in breaths."""
    rng = np.random.default_rng(seed)
    ends = np.cumsum([0, *(60 / per_minute * rng.uniform(0.96, 1.04, breaths + 1))])
    clock = np.arange(round(ends[-2] * RATE)) / RATE
    cycle = np.interp(clock + start * ends[1], ends, np.arange(len(ends)))
    corners = np.cumsum([0, *parts]) / sum(parts)
    volume = -np.cos(np.pi * np.interp(cycle % 1, corners, [0, 1, 1, 2, 2]))
    signal = volume if sensor == "belt" else np.gradient(volume) / np.gradient(volume).max()
    heart = ripple * np.sin(2 * np.pi * 1.1 * clock)
    return signal + heart + 0.01 * rng.standard_normal(len(clock)), cycle


def capnogram(starts, duration, rate=RATE, ripple=0.03, seed=0):
    """CO2 in mmHg. Each breath in clears it for a third of the usual breath. The plateau creeps
    up, and carries the heartbeat, which goes on in an apnea."""
    clock = np.arange(round(duration * rate)) / rate
    since = clock - starts[np.maximum(np.searchsorted(starts, clock) - 1, 0)]
    out = since - np.median(np.diff(starts)) / 3
    level = 0.9 + 0.1 * (1 - np.exp(-np.abs(out) / 1.5)) + ripple * np.sin(2 * np.pi * 1.2 * clock)
    lag = np.exp(-np.arange(2 * rate) / (0.2 * rate))
    co2 = np.convolve(38 * level * ((out > 0) | (since < 0)), lag / lag.sum())[: len(clock)]
    return co2 + 0.1 * np.random.default_rng(seed).standard_normal(len(clock))
