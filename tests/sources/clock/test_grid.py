import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.sources.clock import Grid


def resample(times, values, period, rate, cuts=()):
    grid = Grid(rate)
    pieces = zip(np.split(times, cuts), np.split(values, cuts), strict=True)
    return np.concatenate([*(grid.push(*piece, period) for piece in pieces), grid.flush()])


def test_a_wave_as_sharp_as_a_qrs_keeps_its_shape():
    times = np.arange(-5, 500) / 128.3
    result = resample(times, np.sin(2 * np.pi * 15 * times), 1 / 128.3, 130)[:-2]
    np.testing.assert_allclose(
        result, np.sin(2 * np.pi * 15 * np.arange(len(result)) / 130), atol=0.01
    )


def test_mains_hum_does_not_alias_into_a_slow_grid():
    times = np.arange(-100, 5000) / 1000
    result = resample(times, np.cos(2 * np.pi * 50 * times) + times, 0.001, 25)
    np.testing.assert_allclose(result, np.arange(len(result)) / 25, atol=1e-6)


def test_samples_for_a_time_already_filled_are_dropped():
    grid = Grid(10)
    assert np.isnan(grid.fill(2.0)).sum() == 20
    times = np.arange(10, 30) / 10
    np.testing.assert_array_equal(grid.push(times, times, 0.1), times[10:])


def test_time_that_runs_back_leaves_a_break():
    times = np.concatenate([np.arange(100), np.arange(80, 200)]) / 100
    result = resample(times, np.ones(220), 0.01, 100, [100])
    assert len(result) == 200
    assert np.isnan(result).sum() >= 5


@pytest.mark.parametrize("source_rate", [10.0, 97.0, 400.0])
@given(st.lists(st.integers(0, 300), max_size=12))
def test_chunking_changes_nothing(source_rate, cuts):
    times = 0.013 + np.arange(300) / source_rate
    values = np.random.default_rng(0).normal(size=300)
    values[150] = np.nan
    whole = resample(times, values, 1 / source_rate, 100)
    np.testing.assert_allclose(resample(times, values, 1 / source_rate, 100, sorted(cuts)), whole)
