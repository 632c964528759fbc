import numpy as np
import pytest
from scipy.interpolate import Akima1DInterpolator

from benchmarks.coupling import simulate
from rtsync.analysis.wavelets import BANDS, akima, coherence, scalogram
from rtsync.models.rhythms import cycle_times


def modulated_heart(frequency, duration=1800):
    """120 beats a minute, give or take 4: a variance of 8."""
    times = np.arange(0, duration, 0.05)
    rate = 120 + 4 * np.sin(2 * np.pi * frequency * times)
    beats = cycle_times(times, np.cumsum(rate / 60) * 0.05)
    return beats, beats > beats[0]


@pytest.mark.parametrize("band", BANDS)
def test_a_modulation_puts_its_variance_in_its_own_band(band):
    beats, joined = modulated_heart(np.sqrt(np.prod(BANDS[band])))
    energy = scalogram(beats, joined, joined, 1800, 0.6).energy()
    assert energy.pop(band) == pytest.approx(8, rel=0.2)
    assert max(energy.values()) < 0.2


def test_a_gap_adds_no_energy_and_a_band_too_slow_for_the_record_has_none():
    beats, _ = modulated_heart(0.09, 600)
    beats = beats[abs(beats - 300) > 30]
    joined = np.diff(beats, prepend=-9) < 3
    energy = scalogram(beats, joined, joined, 600, 0.6).energy()
    assert energy["III"] == pytest.approx(8, rel=0.1)
    assert energy["IV"] < 0.05
    assert energy["V"] is None


def test_a_faster_body_has_its_energy_in_bands_that_much_higher():
    beats, joined = modulated_heart(0.09)
    adult = scalogram(beats, joined, joined, 1800, 0.6)
    rat = scalogram(beats / 5, joined, joined, 360, 0.6, time_scale=5)
    assert rat.edges == pytest.approx(5 * adult.edges)
    assert rat.energy()["III"] == pytest.approx(25 * adult.energy()["III"])


@pytest.mark.parametrize("count", [3, 4, 200])
def test_the_interpolation_is_scipys(count):
    rng = np.random.default_rng(count)
    x, y = np.cumsum(rng.uniform(0.3, 9, count)), rng.integers(60, 64, count).astype(float)
    at = np.linspace(x[0], x[-1], 999)
    assert akima(x, y, at) == pytest.approx(Akima1DInterpolator(x, y, method="makima")(at))


def coherence_of(seed, swing, rotations=99):
    series = simulate(seed, swing=swing).series()
    return coherence(series, series.beat_joined, np.array([[5.0, 590]]), rotations)


def test_coherence_stands_above_its_level_at_the_rate_of_breathing():
    found = coherence_of(0, swing=0.06)
    breaths = np.diff(simulate(0).onsets)
    peak = np.argmax(found.values)
    assert found.frequencies[peak] == pytest.approx(1 / breaths.mean(), rel=0.15)
    assert found.values[peak] > 0.9 > 0.6 > found.levels[peak]


def test_without_coupling_about_one_frequency_in_twenty_passes_the_level():
    found = [coherence_of(seed, swing=0) for seed in range(30)]
    assert 0.02 < np.mean(np.concatenate([one.values > one.levels for one in found])) < 0.1
    assert np.isnan(coherence_of(0, swing=0, rotations=10).levels).all()
