"""Real LSL outlets that imitate devices, and a reader for the feeds that they make."""

import threading
import time
import uuid
from contextlib import ExitStack

import numpy as np
import pylsl
import pytest

from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed
from tests.support import wait_until


class Device:
    """An outlet. `tag` is the element that holds each channel's label."""

    def __init__(self, name, kind, rate, labels, *, form="double64", tag="label", source_id=None):
        source_id = uuid.uuid4().hex if source_id is None else source_id
        info = pylsl.StreamInfo(name, kind, len(labels), rate, form, source_id)
        if any(labels):
            channels = info.desc().append_child("channels")
            for label in labels:
                channels.append_child("channel").append_child_value(tag, label)
        self.outlet = pylsl.StreamOutlet(info)
        self._rate, self._width = rate, len(labels)
        self.meanwhile = lambda: None
        self._stop = threading.Event()
        self._thread = None

    def send(self, values, stamps):
        """Send samples at once, as soon as someone listens."""
        wait_until(lambda: self.outlet.have_consumers() or self.meanwhile())
        self.outlet.push_chunk(np.reshape(values, (len(stamps), -1)), list(stamps))

    def run(self, signal, offset=0.0):
        """Keep sending `signal(local clock)` in real time, with exact stamps plus `offset`."""

        def loop():
            start, count = pylsl.local_clock(), 0
            while not self._stop.wait(0.02):
                due = int((pylsl.local_clock() - start) * self._rate)
                times, count = start + np.arange(count, due) / self._rate, due
                rows = np.outer(signal(times), np.ones(self._width))
                self.outlet.push_chunk(rows, (times + offset).tolist())

        self._thread = threading.Thread(target=loop)
        self._thread.start()
        return self

    def pause(self):
        self._stop.set()
        if self._thread:
            self._thread.join()
        self._stop.clear()

    def close(self):
        self.pause()
        self.outlet = None


class Reader:
    """Keeps all that a feed gives."""

    def __init__(self, feed):
        self.feed = feed
        self.batches = []

    def until(self, condition):
        def step():
            self.batches.append(self.feed.read(0.0))
            return condition()

        return wait_until(step)

    def until_time(self, t, *roles):
        rates = self.feed.info.rates
        self.until(lambda: all(len(self.signal(r)) >= t * rates[r] for r in roles or rates))

    def until_notice(self, text):
        self.until(lambda: any(text in notice for notice in self.gathered("notices")))

    def for_seconds(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() > end)

    def signal(self, role):
        return np.concatenate([[], *(batch.samples[role] for batch in self.batches)])

    def times(self, role):
        """Of each sample, on the local LSL clock."""
        return self.feed.lsl_origin + np.arange(len(self.signal(role))) / self.feed.info.rates[role]

    def gathered(self, field):
        return [item for batch in self.batches for item in getattr(batch, field)]


class Lab(ExitStack):
    """Closes its devices and feeds on exit."""

    def __init__(self):
        super().__init__()
        self._readers = []

    def _read(self):
        """A feed makes up for a connection that timed out only while it is read."""
        for reader in self._readers:
            reader.batches.append(reader.feed.read(0.0))

    def device(self, *arguments, **options):
        device = Device(*arguments, **options)
        device.meanwhile = self._read
        self.callback(device.close)
        return device

    def open(self, *sources, wait=60.0, latency=None, **labels):
        feed = open_feed(
            sources or ["lsl"], Choice(labels=labels, latency=latency or {}, wait=wait)
        )
        self.callback(feed.close)
        self._readers.append(Reader(feed))
        return self._readers[-1]


@pytest.fixture
def lab():
    with Lab() as lab:
        yield lab
