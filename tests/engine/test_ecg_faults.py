"""Each kind of trouble that an ECG can have."""

import numpy as np
import pytest
from scipy import signal

from rtsync import detect_beats
from rtsync_drivers.simulator.waveforms import ecg_waveform
from tests.engine.feeding import (
    assert_same,
    between,
    episodes,
    feed,
    locked,
    pick,
    spoiled,
    states,
    times,
)


def noise(size):
    return lambda span: size * np.random.default_rng(1).standard_normal(len(span))


def rhythm(per_minute, duration=90):
    count = np.arange(int(duration * per_minute / 60 * 1.1))
    beats = 0.6 + np.cumsum(60 / per_minute * (1 + 0.03 * np.sin(count)))
    return beats[beats < duration - 0.3]


@pytest.mark.parametrize(
    "change",
    [
        pytest.param(lambda ecg: -ecg, id="inverted"),
        pytest.param(lambda ecg: ecg * 1e-6, id="in kilovolts"),
        pytest.param(lambda ecg: ecg * 1e6, id="in nanovolts"),
        pytest.param(lambda ecg: ecg + 1e5, id="offset"),
        pytest.param(lambda ecg: np.rint(ecg * 200 + 2**23).astype(np.int32), id="raw counts"),
    ],
)
def test_scale_and_polarity_leave_the_beats_alone(change):
    ecg = locked().ecg
    np.testing.assert_allclose(detect_beats(change(ecg), 250), detect_beats(ecg, 250), atol=5e-4)


@pytest.mark.parametrize("rate", [100, 125, 130, 176, 178, 200, 256, 360, 374, 500, 1000, 2000])
def test_every_rate_gives_the_true_beats(rate):
    beats = rhythm(70)
    assert_same(detect_beats(ecg_waveform(beats, rate, 90), rate), beats, 0.004)


def beat_events(ecg, rate, cuts=()):
    return pick(feed({"ecg": ecg}, cuts, {"ecg": rate}), type="beat")


def delays(events):
    return np.array([event["known_at"] - event["t"] for event in events])


@pytest.mark.parametrize("rate", [125, 250, 360, 1000])
@pytest.mark.parametrize("sign", [1, -1])
def test_plain_beats_are_known_within_80_ms_however_the_signal_is_cut(rate, sign):
    beats = rhythm(70, 30)
    ecg = sign * ecg_waveform(beats, rate, 30)
    events = beat_events(ecg + noise(0.01)(ecg), rate)
    assert_same(times(events, "beat"), beats, 0.004)
    assert delays(events)[8:].max() < 0.08
    assert np.ptp(times(events, "beat") - beats) < 0.0012
    assert beat_events(ecg + noise(0.01)(ecg), rate, np.arange(0, 30, 0.013)) == events


@pytest.mark.parametrize("gain", [-1, 0.3, 3])
def test_an_unusual_beat_waits_for_the_judge(gain):
    beats = rhythm(70, 30)
    ecg = ecg_waveform(beats, 250, 30) + (gain - 1) * ecg_waveform(beats[20:21], 250, 30)
    events = beat_events(ecg, 250)
    assert_same(times(events, "beat"), beats, 0.03)
    assert delays(events)[19] < 0.08 < 0.15 < delays(events)[20]


def test_a_dropped_beat_is_not_announced():
    beats = rhythm(70, 30)
    ecg = ecg_waveform(beats, 250, 30)
    ecg[round((beats[20] - 0.06) * 250) : round((beats[20] + 0.5) * 250)] = 0  # its P wave stays
    assert_same(detect_beats(ecg, 250), np.delete(beats, 20), 0.004)


@pytest.mark.parametrize(
    ("per_minute", "t_wave"),
    [(220, 0.3), *((rate, t_wave) for rate in (30, 45, 100, 160, 200) for t_wave in (0.3, 1.5))],
)
def test_slow_and_fast_hearts_give_one_beat_a_cycle_despite_tall_t_waves(per_minute, t_wave):
    beats = rhythm(per_minute)
    assert_same(detect_beats(ecg_waveform(beats, 250, 90, t_wave=t_wave), 250), beats, 0.01)


def test_a_heart_too_fast_to_follow_is_reported_and_not_halved():
    racing = ecg_waveform(rhythm(180, 60), 125, 60, t_wave=0.1)  # 360 a minute at 250 Hz
    beats = rhythm(70)
    events = feed({"ecg": np.r_[racing, ecg_waveform(beats, 250, 90)]})
    assert states(events, "ecg")[-2:] == ["too_fast", "good"]
    assert between(times(events, "beat"), 0, 30).size < 4
    assert_same(times(events, "beat"), beats + 30, 0.01, start=85)


@pytest.mark.parametrize("rate", [100, 180, 250, 360])
def test_two_threads_find_the_beats_of_a_monitor_among_holes_and_noise(rate):
    rng, duration = np.random.default_rng(rate), 600_000 // rate
    ecg = ecg_waveform(rhythm(70, duration), rate, duration)
    for first in rng.integers(len(ecg) - 3000, size=150):
        span = ecg[first : first + round(3000 ** rng.random())]
        span[:] = [np.nan, 0, span + 0.4 * rng.standard_normal(len(span))][rng.integers(3)]
    ecg[rng.integers(len(ecg), size=3000)] = np.nan
    events = beat_events(ecg, rate, np.sort(rng.uniform(0, duration, 3000)))
    assert len(events) > 0.7 * len(rhythm(70, duration))
    assert detect_beats(ecg, rate).tolist() == times(events, "beat").tolist()


def test_the_fastest_heart_with_the_tallest_t_waves_is_learned_within_5_s():
    beats = rhythm(220)
    assert_same(detect_beats(ecg_waveform(beats, 250, 90, t_wave=1.5), 250), beats, 0.01, start=5)


@pytest.mark.parametrize("rate", [125, 250, 1000])
@pytest.mark.parametrize("mains", [50, 60])
def test_mains_hum_as_tall_as_the_r_wave_is_ignored(rate, mains):
    beats = rhythm(70)
    ecg = ecg_waveform(beats, rate, 90) + np.sin(2 * np.pi * mains * np.arange(90 * rate) / rate)
    assert_same(detect_beats(ecg, rate), beats, 0.005)


@pytest.mark.parametrize("rate", [125, 250, 360, 1000])
@pytest.mark.parametrize("leads", [[0.04], [0.2], [0.04, 0.2]])
@pytest.mark.parametrize("height", [2, -10])
def test_pacemaker_spikes_are_not_beats(rate, leads, height):
    beats = rhythm(70)
    ecg = ecg_waveform(beats, rate, 90)
    for lead in leads:
        for sample in range(max(1, round(0.003 * rate))):
            ecg[np.rint((beats - lead) * rate).astype(int) + sample] += height
    assert_same(detect_beats(ecg, rate), beats, 0.05)


@pytest.mark.parametrize("length", [1, 12])
@pytest.mark.parametrize("hole", [np.nan, np.inf])
def test_holes_under_50_ms_are_bridged(length, hole):
    truth = locked()
    ecg = truth.ecg.copy()
    for beat in truth.beats[5:-5:7]:
        first = round(beat * 250) + (0 if length == 1 else 30)
        ecg[first : first + length] = hole
    events = feed({"ecg": ecg, "resp": truth.resp})
    assert states(events, "ecg") == ["good"]
    assert_same(times(events, "beat"), truth.beats, 0.01)


FAULTS = [
    pytest.param(np.nan, "missing", id="hole"),
    pytest.param(0.0, "flat", id="flat"),
    pytest.param(5.0, "clipped", id="at the rail"),
    pytest.param(lambda span: np.clip(noise(20)(span), -3, 3), "clipped", id="between rails"),
    pytest.param(noise(0.3), "noisy", id="noise"),
    pytest.param(noise(5), "noisy", id="loud noise"),
    pytest.param(noise(0.01), "no_beats", id="silence"),
]


@pytest.mark.parametrize(("filler", "state"), FAULTS)
def test_unusable_signal_is_reported_ends_the_episode_and_invents_nothing(filler, state):
    truth = locked()
    events = feed({"ecg": spoiled(truth.ecg, 250, 100, 120, filler), "resp": truth.resp})
    assert states(events, "ecg") == ["good", state, "good"]
    _, lost, back = pick(events, type="quality", signal="ecg")
    assert lost["t"] == pytest.approx(100, abs=1.5)
    assert back["known_at"] < 125
    beats = times(events, "beat")
    assert between(beats, 100.1, 119.9).size == 0
    assert_same(beats, truth.beats, 0.01, start=123)
    before, after = episodes(events)
    assert before["known_at"] < 110
    assert before["end"] < 100 < 120 < after["start"]
    assert_same(times(events, "breath"), truth.breaths, 0.4, 5, 230)


def test_a_hole_just_over_50_ms_breaks_the_stretch():
    truth = locked()
    events = feed({"ecg": spoiled(truth.ecg, 250, 100, 100.06, np.nan), "resp": truth.resp})
    assert states(events, "ecg") == ["good", "missing", "good"]
    assert [beat["rr"] for beat in pick(events, type="beat")].count(None) == 2


@pytest.mark.parametrize("size", [0.02, 1, 50])
def test_beats_follow_a_junk_start_within_5_s(size):
    truth = locked()
    beats = detect_beats(spoiled(truth.ecg, 250, 0, 10, noise(size)), 250)
    assert between(beats, 0, 9.9).size == 0
    assert_same(beats, truth.beats, 0.01, start=13)


@pytest.mark.parametrize("width", [0.02, 0.1, 0.5])
@pytest.mark.parametrize("start", [0.1, 50, 50.4])
def test_one_huge_artifact_is_forgotten_within_5_s(start, width):
    truth = locked()
    ecg = spoiled(truth.ecg, 250, start, start + width, lambda x: x + 20 * np.hanning(len(x)))
    assert_same(detect_beats(ecg, 250), truth.beats, 0.01, start=start + 3)


@pytest.mark.parametrize("gain", [0.02, 0.2, 5, 50])
def test_a_lasting_change_of_size_is_followed_within_5_s(gain):
    truth = locked()
    ecg = spoiled(truth.ecg, 250, 60, 240, lambda span: span * gain)
    assert_same(detect_beats(ecg, 250), truth.beats, 0.01, start=65)


@pytest.mark.parametrize("rate", [125, 250, 500])
@pytest.mark.parametrize("colour", ["white", "brown", "muscle", "hum"])
def test_ten_minutes_of_noise_hold_no_beat(rate, colour):
    white = np.random.default_rng(rate).standard_normal(600 * rate)
    ecg = {
        "white": white,
        "brown": np.cumsum(white),
        "muscle": signal.sosfilt(signal.butter(2, [8, 40], "band", fs=rate, output="sos"), white),
        "hum": np.sin(2 * np.pi * 50 * np.arange(len(white)) / rate) + 0.02 * white,
    }[colour]
    assert detect_beats(ecg, rate).tolist() == []


def test_no_beats_at_all_is_a_normal_state():
    events = feed({"ecg": np.zeros(60 * 250), "resp": locked().resp[: 60 * 25]})
    assert states(events, "ecg") == ["flat"]
    assert pick(events, type="status")[-1]["heart_rate"] is None
    assert len(times(events, "breath")) > 10


def test_ectopic_beats_are_flagged_and_kept_out_of_rsa():
    truth = locked()
    beats = truth.beats.copy()
    early = np.arange(30, len(beats) - 10, 23)
    beats[early] -= 0.35 * np.diff(truth.beats)[early - 1]
    events = feed({"ecg": ecg_waveform(beats, 250, 240), "resp": truth.resp})
    assert_same(times(pick(events, ectopic=True), "beat"), beats[early], 0.01)
    clean = feed({"ecg": truth.ecg, "resp": truth.resp})
    largest = [max(e["rsa"] or 0 for e in pick(run, type="breath")) for run in (events, clean)]
    assert 0 < largest[0] <= largest[1] + 0.003
