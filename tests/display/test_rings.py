import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from rtsync.display.rings import Rows, Trace


@given(st.lists(st.integers(0, 700), max_size=12), st.sampled_from([25.0, 130.0, 250.0, 1000.0]))
def test_a_trace_holds_the_newest_samples_at_their_times_for_any_chunking(lengths, rate):
    trace, count = Trace(rate, 50, seconds=2), 0
    for length in lengths:
        trace.extend(np.arange(count, count + length, dtype=float))
        count += length
    times, values = trace.between(-5, 1e6)
    stride = round(rate / trace.rate)
    assert values.tolist() == list(range(0, count, stride))[-round(2 * trace.rate) :]
    np.testing.assert_allclose(times, values / rate)


@given(st.integers(0, 100), st.floats(-5, 105), st.floats(0, 60))
def test_rows_give_exactly_the_kept_rows_of_an_interval(count, start, length):
    rows = Rows(32, 2)
    for t in range(count):
        rows.append(t, -t)
    times, values = rows.between(start, start + length)
    assert times.tolist() == [t for t in range(count)[-32:] if start <= t <= start + length]
    assert (values == -times).all()


def test_junk_beyond_single_precision_becomes_a_hole_without_a_warning():
    trace = Trace(10, 10, seconds=1)
    trace.extend(np.array([1.0, 1e300, np.nan]))
    assert np.isfinite(trace.between(0, 1)[1]).tolist() == [True, False, False]
