import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rtsync.errors import InputError
from rtsync.models.phase_oscillators import coloured_noise
from rtsync.sources.contract import Choice
from rtsync.sources.registry import open_feed
from rtsync_drivers.simulator import simulate
from rtsync_drivers.simulator.scenarios import SCENARIOS
from rtsync_drivers.simulator.waveforms import ecg_waveform
from tests.support import ROOT


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_every_scenario_has_human_rates_and_is_documented(scenario):
    made = simulate(scenario, 120)
    assert [len(samples) for samples in made.signals.values()] == [30_000, 3000, 6000]
    assert all(np.abs(samples).max() < 4 for samples in made.signals.values())
    assert 45 < len(made.beats) / 2 < 120
    assert 10 < len(made.breaths) / 2 < 30
    assert f"`{scenario}`" in (ROOT / "docs" / "simulator.md").read_text(encoding="utf-8")


def test_the_seed_alone_decides_the_truth():
    one, again = simulate("locked", 60, seed=4), simulate("locked", 60, seed=4)
    assert np.array_equal(one.ecg, again.ecg)
    assert np.array_equal(one.beats, simulate("locked", 60, seed=4, ecg_rate=125).beats)
    assert not np.array_equal(one.beats[:20], simulate("locked", 60, seed=5).beats[:20])


def test_r_waves_peak_between_samples_at_the_beat_times():
    beats = 1 + np.cumsum(np.random.default_rng(0).uniform(0.6, 1.1, 30))
    ecg = ecg_waveform(beats, 250, 40, noise=0, baseline=0)
    top = np.rint(beats * 250).astype(int)
    before, at, after = np.log(ecg[top - 1]), np.log(ecg[top]), np.log(ecg[top + 1])
    peaks = (top + (before - after) / (before - 2 * at + after) / 2) / 250
    assert np.abs(peaks - beats).max() < 0.0003


def test_the_t_wave_has_the_height_asked_for_and_comes_sooner_at_a_fast_rate():
    def t_wave(interval):
        ecg = ecg_waveform(np.arange(1, 9, interval), 1000, 10, t_wave=1.5, noise=0, baseline=0)
        return ecg[1000:1400].max(), ecg[1000:1400].argmax()

    assert t_wave(1.0)[0] == pytest.approx(1.5, abs=0.01)
    assert t_wave(0.5)[1] < 0.8 * t_wave(1.0)[1]


def test_beats_hold_their_place_in_the_breath_inside_locked_spans_only():
    made = simulate("transitions")
    phase = np.interp(made.beats, made.breaths, np.arange(len(made.breaths)))

    def slip(start, end, n, m):
        own = phase[(made.beats > start + 5) & (made.beats < end - 5)]
        return np.ptp(own * n / m - np.arange(len(own)))

    assert [span[2:] for span in made.locked] == [(4, 1), (7, 2), (3, 1), (5, 1)]
    assert max(slip(*span) for span in made.locked) < 0.4
    assert slip(140, 180, 4, 1) > 1


def test_a_night_is_covered_by_its_stages():
    made = simulate("night", 2 * 3600, ecg_rate=50)
    assert {marker.label for marker in made.markers} == {"wake", "light", "deep", "REM"}
    assert sum(marker.duration for marker in made.markers) == 2 * 3600


def test_a_lead_comes_off_while_the_heart_beats_on():
    made = simulate("lead-off")
    assert np.ptp(made.ecg[100 * 250 : 120 * 250]) == 0
    assert np.diff(made.beats).max() < 1.5


@pytest.mark.parametrize("beta", [0, 1])
def test_noise_has_the_spectrum_asked_for(beta):
    power = abs(np.fft.rfft(coloured_noise(2**14, beta, np.random.default_rng(0))))[1:] ** 2
    slope = np.polyfit(np.log(np.arange(1, len(power) + 1)), np.log(power), 1)[0]
    assert slope == pytest.approx(-beta, abs=0.05)


@given(st.lists(st.floats(0, 40), max_size=12))
def test_a_feed_gives_every_sample_once_however_it_is_read(times):
    feed = open_feed(["sim:night,seed=2,duration=30"], Choice())
    batches = [batch for until in [*times, np.inf] if (batch := feed.read(until))]
    made = simulate("night", 30, 2)
    for role, samples in made.signals.items():
        assert np.array_equal(np.concatenate([b.samples[role] for b in batches]), samples)
    assert [marker for batch in batches for marker in batch.markers] == made.markers
    assert feed.read(np.inf) is None


def test_a_signal_can_be_switched_off():
    feed = open_feed(["sim:slow-wave"], Choice(labels={"resp": "none"}))
    assert set(feed.read(1).samples) == {"ecg", "pulse"}


@pytest.mark.parametrize(
    ("sources", "words"),
    [
        (["sim"], "No scenario.*\n +locked"),
        (["sim:lokced"], "no scenario 'lokced'.*\n +locked"),
        (["sim:locked,speed=2"], "seed and duration"),
        (["sim:locked,seed=x"], "seed and duration"),
        (["sim:locked,seed=-1"], "from 0"),
        (["sim:locked,duration=nan"], "from 1 to"),
        (["sim:locked", "sim:night"], "one scenario"),
    ],
)
def test_a_bad_source_is_explained(sources, words):
    with pytest.raises(InputError, match=words):
        open_feed(sources, Choice())
