from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtsync.sources.bad_spans import BadSpans
from rtsync.sources.contract import Batch, Marker

OWN = [
    Marker(10, "BAD_motion", 5),
    Marker(20, "rest", 30),
    Marker(30, "bad lead start"),
    Marker(41, "Bad lead end"),
    Marker(50, "BAD boundary", 0),
    Marker(55, "bad start"),
]


@given(st.lists(st.integers(0, 60), max_size=8))
def test_the_holes_lie_under_the_spans_however_the_batches_are_cut(cuts):
    samples, beats = np.arange(600.0), np.arange(60) + 0.5
    bad = BadSpans({"resp": 10}, 3, [Marker(2, "bad", 1), Marker(12, "bad", 5)])
    batches = [
        bad.blanked(
            Batch(
                until=end,
                samples={"resp": samples[10 * start : 10 * end]},
                beats=beats[start:end],
                markers=[mark for mark in OWN if start <= mark.t < end],
            )
        )
        for start, end in pairwise([0, *sorted(cuts), 60])
    ]
    holes = np.isnan(np.concatenate([batch.samples["resp"] for batch in batches]))
    assert np.array_equal(np.flatnonzero(holes), np.r_[20:30, 100:170, 300:410, 500, 550:600])
    kept = np.concatenate([batch.beats for batch in batches])
    assert np.array_equal(kept - 0.5, np.r_[0:2, 5:10, 17:30, 41:50, 53:55])
    assert not np.isnan(samples).any()
