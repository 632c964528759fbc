"""Replays files as the monitor does, and makes signals to put in them."""

from pathlib import Path
from types import SimpleNamespace

import numpy as np

from rtsync.errors import InputError
from rtsync.sources.contract import Choice
from rtsync.sources.registry import file_reader, open_feed

RATE = 250
TIMES = np.arange(12 * RATE) / RATE
_noise = np.random.default_rng(0).normal(0, 0.02, len(TIMES))
ECG = np.round(np.exp(-(((TIMES % 0.8 - 0.4) / 0.012) ** 2)) + _noise, 3)
RESP = np.round(np.sin(TIMES * np.pi / 2), 3)


def replay(*sources, rate=None, rates=None, preset="adult", step=1.7, **labels):
    choice = Choice(labels=labels, rate=rate, rates=rates or {}, preset=preset)
    if isinstance(sources[0], str | Path):
        feed = open_feed([str(source) for source in sources], choice)
    else:
        feed = file_reader().open_data(*sources, choice)
    batches = []
    while batch := feed.read(step * (len(batches) + 1)):
        batches.append(batch)
    feed.close()
    signals = {role: np.concatenate([b.samples[role] for b in batches]) for role in feed.info.rates}
    return SimpleNamespace(
        **signals,
        info=feed.info,
        rates=feed.info.rates,
        notices=" ".join(feed.info.notices),
        beats=np.concatenate([b.beats for b in batches]) if "beats" in feed.info.labels else None,
        markers=[(round(m.t, 3), m.label, m.duration) for b in batches for m in b.markers],
    )


def is_read_or_refused(*sources, **options):
    """True unless something other than `InputError` is raised, or the feed breaks its contract."""
    try:
        feed = open_feed([str(source) for source in sources], Choice(labels=options))
        batch = feed.read(30.0)
    except InputError as error:
        return str(error).replace("\n", "").isprintable()
    return all(
        len(samples) <= np.ceil(30 * feed.info.rates[role]) and not np.isinf(samples).any()
        for role, samples in batch.samples.items()
    )


def table(*columns, header="time,ecg,resp", separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return "\n".join([header, *rows] if header else rows) + "\n"


def save(folder, text, name="table.csv", encoding="utf-8"):
    (folder / name).write_bytes(text.encode(encoding))
    return folder / name


def with_hole(samples, start, stop):
    holed = np.array(samples, float)
    holed[start:stop] = np.nan
    return holed


def damaged(data, changes, keep):
    """Bytes with some overwritten, each at a share of the length, and then cut."""
    data = bytearray(data)
    for share, value in changes:
        data[int(share * (len(data) - 1))] = value
    return bytes(data[: int(keep * len(data))])
