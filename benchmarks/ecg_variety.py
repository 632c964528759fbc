"""Training signals for the beat judge: real ECGs made harder, and simulated odd ones."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
from scipy import signal

from benchmarks.records import LabelledEcg, with_noise
from benchmarks.scoring import outside
from rtsync.arrays import Floats

RATES = (100, 125, 130, 160, 200, 250, 250, 256, 360, 500)


def other_lead(first: LabelledEcg, second: LabelledEcg, rng: np.random.Generator) -> LabelledEcg:
    """A mix of two leads is the same heart seen from another side."""
    angle = rng.normal(0, 0.7)
    return replace(first, ecg=np.cos(angle) * first.ecg + np.sin(angle) * second.ecg)


def harder(record: LabelledEcg, motion: Floats, rng: np.random.Generator) -> LabelledEcg:
    """Ten minutes of a record at another pace and rate, with noise and mishaps."""
    record = _resize_odd_beats(record, rng)
    start = rng.uniform(0, max(0, len(record.ecg) / record.rate - 600))
    first = round(start * record.rate)
    start = first / record.rate
    beats = record.beats[(record.beats > start) & (record.beats < start + 600)] - start
    piece = replace(record, ecg=record.ecg[first : first + round(600 * record.rate)], beats=beats)
    if (draw := rng.random()) < 0.15:  # tall T waves
        piece = _with_waves(piece, *rng.uniform([0.22, 0.03, 0.5], [0.33, 0.06, 1.7]), rng)
    elif draw < 0.3:  # peaked P waves
        piece = _with_waves(piece, *rng.uniform([-0.23, 0.012, 0.15], [-0.15, 0.025, 0.55]), rng)
    kind = rng.choice(["motion", "coloured", "none"], p=[0.6, 0.1, 0.3])
    if kind == "motion":
        noise = np.roll(motion, rng.integers(len(motion)))[:: rng.choice([1, -1])]
        pace = rng.uniform(0.75, 1.4) * 360 / record.rate
        noise = np.interp(np.arange(0, len(noise), pace), np.arange(len(noise)), noise)
        piece = replace(piece, ecg=with_noise(piece, noise, rng.uniform(2, 12)))
    elif kind == "coloured":
        noise = _coloured_noise(len(piece.ecg), record.rate, rng)
        bursts = np.repeat(rng.random(len(noise) // 500 + 1) ** 2, 500)[: len(noise)]
        piece = replace(piece, ecg=with_noise(piece, noise * bursts, rng.uniform(10, 24)))
    rate = float(rng.choice(RATES))
    step = Fraction(rate * rng.uniform(0.85, 1.15) / record.rate).limit_denominator(40)
    ecg = signal.resample_poly(piece.ecg, step.numerator, step.denominator, padtype="edge")
    stretch = float(step) * record.rate / rate
    left_out = tuple(((a - start) * stretch, (b - start) * stretch) for a, b in record.left_out)
    return _with_mishaps(LabelledEcg(record.name, ecg, rate, beats * stretch, (), left_out), rng)


def simulated(rng: np.random.Generator) -> LabelledEcg:
    """Five minutes of Gaussian waves: tall T waves, pacing spikes, odd beats, extreme rates."""
    rate, duration = float(rng.choice(RATES)), 300
    beats, rr, kinds = _rhythm(duration, rng)
    bazett = rng.choice([0.5, 0.5, 0.0]) if rr.min() > 0.6 else 0.5
    forms = [_normal_form(rng), _ventricular_form(rng), _ventricular_form(rng)]
    forms.append([wave for wave in forms[0] if wave[1] < -0.1])  # a P wave that was not conducted
    spikes = [[], [0.04], [0.2], [0.04, 0.2]][rng.choice(4, p=[0.7, 0.1, 0.1, 0.1])]
    spike = rng.uniform(1, 6) * np.array([[1], [1, 1], [1, -0.4]][rng.choice(3, p=[0.4, 0.4, 0.2])])
    ecg, least_scale = np.zeros(round(duration * rate)), rng.uniform(0.5, 0.8)
    for beat, scale, kind in zip(beats, rr**bazett, kinds, strict=True):
        near = np.arange(max(0, int((beat - 0.5) * rate)), min(len(ecg), int((beat + 0.9) * rate)))
        for height, delay, width, follows_rate in forms[kind]:
            if follows_rate:
                delay, width = (
                    delay * min(scale, 1.2 if delay < 0 else 2),
                    width * max(scale, least_scale),
                )
            ecg[near] += height * np.exp(-0.5 * ((near / rate - beat - delay) / width) ** 2)
        for lead in spikes if kind == 0 else []:
            first = round((beat - lead) * rate)
            ecg[first : first + len(spike)] += spike
    ecg += 10 ** rng.uniform(-4, -1.1) * rng.standard_normal(len(ecg))
    ecg += rng.uniform(0, 0.5) * np.sin(np.arange(len(ecg)) / rate * rng.uniform(0.5, 3))
    return _with_mishaps(LabelledEcg("simulated", ecg, rate, beats[kinds < 3]), rng)


def _rhythm(duration: float, rng: np.random.Generator) -> tuple[Floats, Floats, np.ndarray]:
    """Times, underlying intervals and kinds: normal, two ventricular forms, and dropped."""
    count = np.arange(1200)
    paces = np.exp(rng.uniform(np.log(0.26), np.log(2.1), 4))
    pace = np.interp(count, [0, 150, 300, 500], paces if rng.random() < 0.5 else paces[[0] * 4])
    jitter = rng.uniform(0, 0.04) if rng.random() < 0.8 else 0.25
    rr = pace * (1 + rng.uniform(0, 0.1) * np.sin(count * rng.uniform(0.7, 2)))
    beats = 0.5 + np.cumsum((rr * np.exp(jitter * rng.standard_normal(len(rr)))).clip(0.25, 2.3))
    share = rng.choice([0, 0.05, 0.3]) * (pace > 0.5)
    kinds = np.where(
        rng.random(len(rr)) < share, rng.choice([1, 2, 3], len(rr), p=[0.7, 0.2, 0.1]), 0
    )
    for index in np.flatnonzero((kinds[1:] == 1) | (kinds[1:] == 2)) + 1:
        interval = beats[index] - beats[index - 1]
        beats[index] = beats[index - 1] + max(min(0.36, interval), interval * rng.uniform(0.5, 1))
    inside = beats < duration - 1
    return beats[inside], pace[inside], kinds[inside]


def _normal_form(rng: np.random.Generator) -> list[tuple]:
    """Height, delay, width, and whether the last two follow the rate."""
    if rng.random() < 0.15:
        return _ventricular_form(rng)  # as with a pacemaker or a blocked bundle
    width = rng.uniform(0.006, 0.02)
    p_height = rng.uniform(0, 0.3) if rng.random() < 0.8 else rng.uniform(0.3, 0.7)
    t_height = rng.choice([rng.uniform(-0.5, 0.6), rng.uniform(0.8, 2)])
    return [
        (p_height, -rng.uniform(0.13, 0.26), rng.uniform(0.016, 0.028), True),
        (rng.choice([0, -0.12]), -2.6 * width, 0.8 * width, False),
        (1, 0, width, False),
        (-rng.uniform(-0.3, 0.9) * (rng.random() < 0.7), 2.8 * width, width, False),
        (t_height, rng.uniform(0.22, 0.36), max(2.4 * width, 0.026 * 2.7 ** rng.random()), True),
    ]


def _ventricular_form(rng: np.random.Generator) -> list[tuple]:
    height, width = rng.choice([-1, 1]) * 10 ** rng.uniform(-0.3, 0.8), rng.uniform(0.014, 0.04)
    return [
        (height, 0, width, False),
        (
            height * rng.uniform(-0.7, 0.5),
            rng.uniform(-0.06, 0.06),
            width * rng.uniform(0.4, 1),
            False,
        ),
        (-height * rng.uniform(0.15, 0.5), rng.uniform(0.22, 0.32), rng.uniform(0.05, 0.08), True),
    ]


def _resize_odd_beats(record: LabelledEcg, rng: np.random.Generator) -> LabelledEcg:
    """On another lead the same ventricular beats could be far larger or smaller."""
    if not record.symbols or rng.random() < 0.5:
        return record
    bumps = np.zeros(len(record.ecg))
    odd = record.beats[np.isin(record.symbols, list("VaFE"))]
    bumps[np.rint(odd * record.rate).astype(int).clip(0, len(bumps) - 1)] = 1
    window = signal.windows.tukey(round(0.5 * record.rate))
    share = signal.oaconvolve(bumps, window, "same").clip(0, 1)
    wave = signal.sosfiltfilt(
        signal.butter(1, 0.7, "high", fs=record.rate, output="sos"), record.ecg
    )
    gain = rng.choice([-1, 1]) * 10 ** rng.uniform(-0.3, 0.5)
    return replace(record, ecg=record.ecg + (gain - 1) * share * wave)


def made_up_motion(rng: np.random.Generator) -> Floats:
    """Half an hour of jolts and slips at 360 Hz, so that one noise record is not all there is."""
    count = 360 * 1800
    noise = np.zeros(count)
    for width in (0.012, 0.02, 0.035, 0.06, 0.1):
        wave = signal.windows.exponential(round(3600 * width), tau=250 * width)
        wave = np.convolve(wave, signal.windows.gaussian(91, 180 * width), "same")
        jolts, slips = rng.laplace(size=(2, count)) * (rng.random((2, count)) < 0.3 / 360)
        noise += signal.oaconvolve(jolts, wave / wave.max(), "same") * (width / 0.1) ** 0.3
        noise += (
            np.cumsum(signal.oaconvolve(slips, wave / wave.sum(), "same")) * (width / 0.1) ** 0.5
        )
    return signal.sosfilt(signal.butter(1, 0.4, "high", fs=360, output="sos"), noise)


def _with_waves(
    record: LabelledEcg, delay: float, width: float, height: float, rng: np.random.Generator
) -> LabelledEcg:
    """Add a wave to every beat. `height` is a share of the ECG's own."""
    places = np.rint((record.beats + delay) * record.rate).astype(int)
    train = np.zeros(len(record.ecg))
    train[places[(places >= 0) & (places < len(train))]] = rng.choice([-1, 1]) * height
    wave = signal.windows.gaussian(round(0.5 * record.rate), width * record.rate)
    size = np.ptp(np.percentile(record.ecg, [0.5, 99.5]))
    return replace(record, ecg=record.ecg + size * signal.oaconvolve(train, wave, "same"))


def _coloured_noise(count: int, rate: float, rng: np.random.Generator) -> Floats:
    white = rng.uniform(-1, 1, count) if rng.random() < 0.2 else rng.standard_normal(count)
    if rng.random() < 0.5:
        return white / white.std()
    pole = np.exp(-2 * np.pi * 10 ** rng.uniform(0, 1.6) / rate)
    noise = signal.lfilter([1], [1, -pole], white)
    return noise / noise.std()


def _with_mishaps(record: LabelledEcg, rng: np.random.Generator) -> LabelledEcg:
    """Stretches of pure noise, flat lines, jolts, changes of size, and mains hum."""
    ecg, rate, beats = record.ecg - np.median(record.ecg), record.rate, record.beats
    size = np.percentile(np.abs(np.diff(ecg)), 99) * rate / 60
    left_out = list(record.left_out)
    if rng.random() < 0.25:
        ecg = ecg + size * 10 ** rng.uniform(-1, 0.7) * np.sin(
            2 * np.pi * rng.choice([50.02, 59.97]) * np.arange(len(ecg)) / rate
        )
    for start in np.arange(20, len(ecg) / rate - 30, 40) + rng.uniform(0, 10):
        end = start + rng.uniform(2, 8)
        span = slice(round(start * rate), round(end * rate))
        count, mishap = span.stop - span.start, rng.integers(7)
        if mishap < 3:
            noise = (
                size
                * 10 ** np.clip(rng.normal(-0.4, 0.6), -1.7, 1)
                * _coloured_noise(count, rate, rng)
            )
            ecg[span] = [noise, noise, size * rng.choice([0, 3, -5])][mishap]
            beats = beats[outside(beats, [(start, end)])]
            left_out += [
                (t - 0.08, t + 0.08) for t in (start, end) if np.abs(record.beats - t).min() < 0.1
            ]
        elif mishap == 3:
            times = np.arange(count) / rate
            decay = 10 ** rng.uniform(-1.7, -0.3)
            jolt = [
                np.exp(-times / decay),
                times < decay,
                np.sin(np.pi * np.minimum(times / decay, 1)),
            ]
            ecg[span] += size * rng.uniform(3, 25) * jolt[rng.integers(3)]
            left_out += [
                (t - 0.2, t + 0.2)
                for t in beats[(beats > start - 0.2) & (beats < start + decay + 0.2)]
            ]
        elif mishap == 4:
            ecg[span.start : span.start + round(25 * rate)] *= 10 ** rng.uniform(-1, 0.7)
    return replace(record, ecg=ecg, beats=beats, left_out=tuple(left_out))
