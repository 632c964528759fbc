import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtsync.errors import InputError
from rtsync.sources.registry import file_reader
from tests.drivers.files import saving
from tests.drivers.files.replay import replay, save, table
from tests.drivers.files.saving import RATE, body

TIMES, ECG, RESP, PULSE, BEATS = body(seconds=90)
NOISE = np.random.default_rng(1).normal(0, 1, len(TIMES))
HUM = np.sin(TIMES * 100 * np.pi)
HEART_RATE = np.append(75, 60 / np.diff(BEATS))[BEATS.searchsorted(TIMES).clip(max=len(BEATS) - 1)]
DEAD = {
    "flat": TIMES * 0,
    "noise": NOISE,
    "hum": HUM + NOISE / 20,
    "drift": NOISE.cumsum(),
    "a flickering bit": np.rint(NOISE / 3),
    "holes": TIMES * np.nan,
}


def chosen(signals, **labels):
    return replay(signals, rate=RATE, step=100, **labels)


@pytest.mark.parametrize("fault", DEAD)
def test_a_dead_channel_loses_to_a_live_one_whatever_their_names(fault):
    dead = DEAD[fault]
    signals = {"II": dead, "V5": ECG, "Airflow": dead, "Thor": RESP, "PPG": dead, "ABP": PULSE}
    assert chosen(signals).info.labels == {"ecg": "V5", "resp": "Thor", "pulse": "ABP"}


@pytest.mark.parametrize(
    "ecg", [-ECG, ECG + 3 * HUM, ECG + NOISE / 20, ECG + 9 * RESP], ids=range(4)
)
def test_a_usable_channel_keeps_the_place_that_its_name_gives_it(ecg):
    result = chosen({"V5": ECG, "II": ecg, "Thor": RESP, "Airflow": RESP + NOISE / 2})
    assert result.info.labels == {"ecg": "II", "resp": "Airflow"}
    assert not result.info.doubts


def test_a_dead_channel_that_is_named_or_alone_is_used_with_a_doubt():
    assert "is flat" in chosen({"ECG": ECG, "Resp": TIMES * 0}).info.doubts[0]
    assert "no clear heartbeat" in chosen({"I": NOISE, "II": ECG}, ecg="I").info.doubts[0]


def test_a_dead_ecg_gives_way_to_a_pulse_wave():
    assert chosen({"ECG": NOISE, "PPG": PULSE}).info.beats_from == "pulse"


@pytest.mark.parametrize("label", ["Pulse", "PPG"])
@pytest.mark.parametrize(
    "values", [HEART_RATE, np.rint(70 + 5 * RESP), 70 + 5 * RESP + NOISE / 9], ids=range(3)
)
def test_a_heart_rate_is_no_pulse_wave(label, values):
    result = chosen({"ECG": ECG, label: values})
    assert list(result.rates) == ["ecg"]
    assert "may be a heart rate" in result.notices
    assert chosen({"ECG": ECG, label: values}, pulse=label).info.doubts


@pytest.mark.parametrize("values", [PULSE, 80 + 60 * PULSE, RESP / 2 - PULSE], ids=range(3))
def test_a_wave_called_pulse_is_one(values):
    assert "pulse" in chosen({"ECG": ECG, "Pulse": values}).rates


def test_a_mean_pressure_still_serves_for_slow_waves():
    result = chosen({"ECG": ECG, "BP": 90 + np.sin(TIMES * 0.6)})
    assert ("pulse" in result.rates, result.info.doubts) == (True, [])


@pytest.mark.parametrize(
    ("label", "values", "options", "source"),
    [
        ("A1", PULSE, {"ecg": "A1"}, "pulse"),
        ("A1", ECG, {"ecg": "A1"}, "ecg"),
        ("PPG", PULSE, {"ecg": "PPG"}, "pulse"),
        ("PPG", ECG, {"ecg": "PPG"}, "ecg"),
        ("cardiac", PULSE, {"ecg": "cardiac"}, "pulse"),
        ("cardiac", ECG, {}, "ecg"),
        ("A1", PULSE, {"ecg": "A1", "pulse": "none"}, "ecg"),
    ],
    ids=range(7),
)
def test_the_shape_tells_an_ecg_from_a_pulse_wave(label, values, options, source):
    result = chosen({label: values, "Resp": RESP}, **options)
    assert result.info.beats_from == source
    assert ("pulse beats" in result.notices) == (source == "pulse")


@pytest.mark.parametrize("label", ["EXG-1-EXG-2", "exg-1 - exg-2", "1 minus 2"])
def test_a_channel_may_be_the_difference_of_two(label):
    result = chosen({"EXG-1": ECG + NOISE, "EXG-2": NOISE}, ecg=label)
    assert_allclose(result.ecg, ECG, atol=1e-12)
    assert (result.info.labels["ecg"], result.info.doubts) == ("EXG-1 - EXG-2", [])


def test_a_difference_needs_one_rate():
    with pytest.raises(InputError, match="same rate"):
        replay({"a": ECG, "b": ECG[::2]}, rates={"a": RATE, "b": 125}, ecg="a-b")


def test_a_rate_that_makes_an_impossible_rhythm_is_refused_with_the_likely_one(tmp_path):
    heart = save(tmp_path, table(ECG, header="ecg"), "a.txt")
    belt = save(tmp_path, table(RESP[::50], header="resp"), "b.txt")
    with pytest.raises(InputError, match=r'--rate "b.txt=HZ". At 5 Hz'):
        replay(heart, belt, rate=RATE)


@pytest.mark.parametrize(
    ("heading", "scale", "message"),
    [
        ("time", 1 / 60, "no body has. Its times name no unit"),
        ("time [jiffies]", 1000, "'jiffies', and rtsync does not know"),
        ("time_ticks", 1000, "'ticks', and rtsync does not know"),
        ("Time (samples)", RATE, "--rate"),
    ],
)
def test_times_in_an_unknown_unit_need_a_rate(tmp_path, heading, scale, message):
    path = save(tmp_path, table(TIMES * scale, ECG, header=f"{heading},ecg"))
    with pytest.raises(InputError, match=message):
        replay(path)
    assert replay(path, rate=RATE).rates == {"ecg": RATE}


@pytest.mark.parametrize("heading", ["R_peaks", "beats", None])
@pytest.mark.parametrize("rate", [360, 500, 2000])
def test_sample_numbers_do_not_pass_for_milliseconds(tmp_path, heading, rate):
    peaks = save(tmp_path, table(np.rint(BEATS * rate), header=heading), "rpeaks.txt")
    belt = save(tmp_path, table(TIMES[::10], RESP[::10], header="time,resp"))
    with pytest.raises(InputError, match="sample numbers"):
        replay(peaks, belt)
    assert_allclose(replay(peaks, belt, rate=rate).beats, BEATS, atol=2e-3)


def test_milliseconds_that_end_with_the_breathing_are_not_counted_at_its_rate(tmp_path):
    peaks = save(tmp_path, table(np.rint(BEATS * 1000), header="R_peaks"), "a.txt")
    belt = save(tmp_path, table(np.repeat(RESP, 2), header="resp"))
    assert_allclose(replay(peaks, belt, rate=500).beats, BEATS)


def test_a_small_animals_intervals_need_its_preset(tmp_path):
    path = save(tmp_path, table(np.diff(BEATS) * 125, header="RR"))
    with pytest.raises(InputError, match="--preset"):
        replay(path)
    assert_allclose(replay(path, preset="mouse").beats, (BEATS - BEATS[0]) / 8)


def test_a_folder_stands_for_its_recordings_without_their_companions(tmp_path):
    saving.edf(tmp_path / "night.edf", {"ECG": (ECG, RATE)})
    saving.edf(tmp_path / "stages.edf", {}, [(0, 30, "Sleep stage W")])
    saving.brainvision(tmp_path, ECG, RESP)
    for name, text in {
        "broken.edf": "0",
        "night.beats.csv": table(BEATS, header="beat_time"),
        "people.csv": "subject,age\na,30\nb,41\n",
        "README.txt": "Recorded in the spring.\n",
        "rr.txt": "800\n810\n",
        "scoring.txt": "W\nN1\n",
        "spans.csv": "label,start,end\nrest,0,300\n",
        "table.csv": table(TIMES[:99], ECG[:99], RESP[:99]),
        ".hidden.csv": "1\n2\n",
    }.items():
        save(tmp_path, text, name)
    found = [path.name for path in file_reader().recordings_in(tmp_path)]
    assert found == ["a.vhdr", "broken.edf", "night.edf", "rr.txt", "table.csv"]
