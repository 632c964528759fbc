import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from rtsync_drivers.files.intervals import beats_from_intervals


@pytest.mark.parametrize("drift", [-5e-4, 0, 5e-4])
def test_a_night_of_late_reports_stays_in_place_through_drift_and_loss(drift):
    intervals = np.random.default_rng(0).uniform(0.75, 0.95, 30_000)
    beats = np.cumsum(intervals) * (1 + drift)
    kept = np.r_[:5000, 5003:30_000]
    found = beats_from_intervals(intervals[kept], np.ceil(beats[kept]), "rr")
    assert_allclose(found[1:], beats[kept], atol=0.2)


@given(st.integers(0, 10_000), st.floats(0.5, 0.9))
def test_reports_once_a_second_change_no_interval(seed, period):
    intervals = period * np.random.default_rng(seed).uniform(0.9, 1.1, 200)
    found = beats_from_intervals(intervals, np.ceil(np.cumsum(intervals)), "rr")
    assert_allclose(np.diff(found), intervals)
