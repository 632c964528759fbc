import numpy as np
import pytest

from rtsync.analysis.wavelets import BANDS, scalogram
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
