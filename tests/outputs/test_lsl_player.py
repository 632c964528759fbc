import threading

import numpy as np
import pytest

from rtsync.outputs.lsl.player import Player
from rtsync.sources.contract import Batch, Feed, FeedInfo, Marker
from tests.outlets import Lab

BEATS = np.cumsum(np.random.default_rng(0).uniform(0.7, 1.0, 30))


class BeatsAndBreathing(Feed):
    info = FeedInfo(name="list", rates={"resp": 10}, labels={"beats": "RR", "resp": "Belt"})
    time = 0.0

    def read(self, until):
        def new(times):
            return times[(times >= start) & (times < until)]

        start, self.time = self.time, until
        markers = [Marker(t, "rest", duration=7.0) for t in new(np.array([3.0]))]
        samples = {"resp": new(np.arange(300) / 10)}
        return Batch(until=until, samples=samples, beats=new(BEATS), markers=markers)


def test_beats_and_spans_keep_their_times():
    with Lab() as lab:
        player, stop = Player(BeatsAndBreathing(), "list", 50), threading.Event()
        lab.callback(player.close)
        reader = lab.open("lsl:list")
        reader.for_seconds(1)
        player.wait_for_receiver(60, stop)
        player.play(30, stop)
        reader.until(lambda: len(reader.gathered("beats")) == 30)
        reader.until(lambda: len(reader.gathered("markers")) == 2)
    np.testing.assert_allclose(reader.gathered("beats"), BEATS, atol=1e-6)
    markers = {marker.label: marker.t for marker in reader.gathered("markers")}
    assert markers == {"rest start": pytest.approx(3), "rest end": pytest.approx(10)}
