"""Each kind of device, imitated by a real outlet. Signals are sent at once, with their stamps."""

import numpy as np
import pylsl
import pytest

import rtsync
from rtsync.errors import InputError
from rtsync.limits import MAX_CHANNELS
from rtsync.sources.contract import UnclearChoiceError
from rtsync_drivers.simulator import simulate
from tests.stamps import packet_stamps, true_times


def test_polar_bursts_and_a_vernier_belt_share_one_clock(lab):
    polar = lab.device("PolarBand", "ECG", 130, ["ECG"], form="float32", tag="name")
    belt = lab.device("GDX-RB", "RB", 0, ["Force", "Respiration Rate"])
    reader = lab.open()
    truth, rng = simulate("locked", 60, ecg_rate=128.0), np.random.default_rng(0)
    start = pylsl.local_clock()
    times = true_times(128, 60, start)
    polar.send(truth.ecg, packet_stamps(times, 73, lambda count: rng.uniform(0, 0.06, count)))
    belt_times = start + np.cumsum(rng.uniform(0.08, 0.12, 600))
    belt.send(np.c_[np.sin(belt_times), np.full(600, 15)], belt_times)
    reader.until_time(55)

    found = rtsync.detect_beats(reader.signal("ecg")[: 55 * 130], 130)
    found += reader.feed.lsl_origin - start
    expected = truth.beats[(truth.beats > 12) & (truth.beats < 54)]
    assert np.abs(found[:, None] - expected).min(axis=0).max() < 0.06
    breathing = reader.signal("resp") - np.sin(reader.times("resp"))
    assert np.abs(breathing[25 : 55 * 25]).max() < 0.01


def test_opensignals_counts_reach_the_engine_and_the_recorder_unchanged(lab):
    device = lab.device("OpenSignals", "98:D3", 1000, ["nSeq", "RESPBIT0", "ECGBIT1"], form="int16")
    reader = lab.open("lsl:opensignals")
    rows = np.random.default_rng(0).integers(0, 1024, (5000, 3))
    stamps = true_times(1000, 5, pylsl.local_clock())
    device.send(rows, stamps)
    reader.until_time(5)
    np.testing.assert_array_equal(reader.signal("resp")[:5000], rows[:, 1])
    np.testing.assert_array_equal(reader.signal("ecg")[:5000], rows[:, 2])
    raw = reader.gathered("raw")
    np.testing.assert_array_equal(np.concatenate([block.samples for block in raw]), rows)
    np.testing.assert_array_equal(np.concatenate([block.stamps for block in raw]), stamps)
    assert reader.feed.lsl_origin == stamps[0]


def test_zephyr_gives_its_ecg_and_on_request_its_intervals(lab):
    lab.device("ZephyrECG", "ECG", 250, [""])
    belt = lab.device("ZephyrResp", "Respiration", 17.857, ["Respiration"])
    r_to_r = lab.device("ZephyrRtoR", "Misc", 17.857, ["RtoR"])
    reader = lab.open(beats="ZephyrRtoR")
    assert lab.open().feed.info.rates == {"ecg": 250, "resp": 17.857}

    start = pylsl.local_clock()
    stamps, intervals = true_times(17.857, 30, start), np.tile([800, 830, 830, 790], 12)
    beats = start + np.cumsum(intervals) / 1000
    belt.send(np.sin(stamps), stamps)
    r_to_r.send((intervals * (-1) ** np.arange(48))[np.searchsorted(beats, stamps) - 1], stamps)
    reader.until(lambda: len(reader.gathered("beats")) >= 35)
    found = reader.feed.lsl_origin + np.array(reader.gathered("beats"))[-30:]
    assert np.abs(found[:, None] - beats).min(axis=1).max() < 0.06
    assert np.abs(np.diff(found)[:, None] - [0.79, 0.8, 0.83]).min(axis=1).max() < 0.001


def test_unlabelled_channels_are_chosen_by_number(lab):
    amplifier = lab.device("Amp", "EEG", 500, [""] * 4, form="int32")
    reader = lab.open(ecg="3", resp="1")
    with pytest.raises(UnclearChoiceError, match=r"(?s)--ecg LABEL.*Amp: 1 .* 4 ") as refusal:
        lab.open(wait=0.1)
    assert len(refusal.value.channels) == 4
    amplifier.send(np.tile([10, 20, 30, 40], 1000), true_times(500, 2, pylsl.local_clock()))
    reader.until_time(2)
    assert (reader.signal("ecg")[0], reader.signal("resp")[0]) == (30, 10)


def test_latency_moves_one_stream_only(lab):
    ecg, belt = lab.device("A", "ECG", 100, ["ECG"]), lab.device("B", "", 100, ["Resp"])
    reader = lab.open(latency={"B": 0.25})
    stamps = true_times(100, 5, pylsl.local_clock())
    ecg.send(stamps, stamps)
    reader.until_time(1, "ecg")
    belt.send(stamps, stamps)
    reader.until_time(4)
    np.testing.assert_allclose(reader.signal("resp")[:400] - reader.signal("ecg")[:400], 0.25)


def test_streams_stamped_on_a_foreign_clock_stay_in_step(lab):
    for name in ("ECG", "Resp"):
        lab.device(name, name, 100, [name]).run(lambda t: t, offset=1.7e9)
    reader = lab.open()
    reader.until_time(3)
    assert np.nanmax(np.abs(reader.signal("resp")[:300] - reader.signal("ecg")[:300])) < 0.001
    assert abs(reader.feed.lsl_origin - reader.signal("ecg")[0]) < 1
    assert any("moved to the present" in notice for notice in reader.gathered("notices"))


def test_marker_streams_give_markers_but_our_own_output_does_not(lab):
    device = lab.device("Amp", "", 100, ["ECG", "Resp"])
    words = lab.device("PsychoPy", "Markers", 0, [""], form="string")
    codes = lab.device("Codes", "Markers", 0, [""], form="int32")
    own = lab.device("rtsync", "Markers", 0, [""], form="string", source_id="rtsync-output:a:b")
    reader = lab.open("lsl:Amp")
    reader.until(lambda: words.outlet.have_consumers() and codes.outlet.have_consumers())
    start = pylsl.local_clock()
    device.send(np.zeros(600), true_times(100, 3, start))
    words.outlet.push_sample([b"rest \xff\x1b start"], start + 1)
    codes.outlet.push_sample([7], start + 2)
    reader.until(lambda: len(reader.gathered("markers")) == 2)
    found = {marker.label: marker.t for marker in reader.gathered("markers")}
    assert found == {"rest \ufffd  start": pytest.approx(1), "7": pytest.approx(2)}
    assert not own.outlet.have_consumers()


def test_a_missing_name_lists_the_streams_that_are_there(lab):
    lab.device("Amp", "", 100, ["ECG", "Resp"])
    lab.open()
    with pytest.raises(InputError, match=r"(?s)No LSL stream named Ampp.*Amp \(no type, 100 Hz"):
        lab.open("lsl:Ampp", wait=0.1)


def test_two_people_are_listed_and_not_guessed_between(lab):
    for source_id in ("left", "right"):
        lab.device("Amp", "", 100, ["ECG", "Resp"], source_id=source_id).run(np.sin)
    lab.open("lsl:left")
    assert "ECG" in lab.open("lsl:right").feed.info.labels["ecg"]
    with pytest.raises(UnclearChoiceError, match=r"different people.*left.*right"):
        lab.open(wait=0.1)


def test_streams_past_the_limits_are_refused(lab):
    lab.device("Wide", "ECG", 100, [""] * (MAX_CHANNELS + 1))
    lab.device("Fast", "ECG", 1e6, ["ECG", "Resp"])
    with pytest.raises(InputError, match=f"the limit is {MAX_CHANNELS}"):
        lab.open("lsl:Wide")
    with pytest.raises(InputError, match=r"1e\+06 Hz, and the limit"):
        lab.open("lsl:Fast")
