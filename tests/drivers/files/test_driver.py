import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtsync.errors import InputError
from rtsync.sources.contract import Choice, UnclearChoiceError
from rtsync.sources.registry import open_feed
from tests.drivers.files.replay import ECG, RESP, TIMES, replay, save, table


@given(st.lists(st.integers(0, 3100), max_size=8))
def test_a_read_gives_exactly_the_samples_before_its_time(tmp_path, stops):
    feed = open_feed([str(save(tmp_path, table(TIMES, ECG, RESP)))], Choice())
    given_so_far = []
    for stop in [*sorted(stops), math.inf]:
        if batch := feed.read(stop / 250):
            given_so_far += batch.samples["ecg"].tolist()
            assert batch.until == min(stop / 250, 12)
        assert given_so_far == ECG[: min(stop, 3000)].tolist()
    assert feed.read(math.inf) is None


def test_separate_files_are_known_by_their_names_and_lined_up_by_their_times(tmp_path):
    heart = save(tmp_path, table(TIMES + 100, ECG, header=None), "ecg.csv")
    belt = save(tmp_path, table(TIMES[250::10] + 100, RESP[250::10], header="t,value"), "resp.csv")
    result = replay(heart, belt)
    assert_array_equal(result.ecg, ECG)
    assert_array_equal(result.resp, [*[np.nan] * 25, *RESP[250::10]])


def test_two_whole_recordings_are_not_mixed_into_one_subject(tmp_path):
    paths = [save(tmp_path, table(TIMES, ECG, RESP), name) for name in ("a.csv", "b.csv")]
    with pytest.raises(UnclearChoiceError, match="different people"):
        replay(*paths)


def test_a_missing_file_is_answered_with_similar_names(tmp_path):
    save(tmp_path, "", "night1.edf")
    with pytest.raises(InputError, match=r"No such file.*night1\.edf"):
        replay(tmp_path / "nihgt1.edf")


@pytest.mark.parametrize("source", ["", ".", "/", "a\0b", "x" * 5000], ids=range(5))
def test_a_source_that_is_no_file_is_refused(tmp_path, monkeypatch, source):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError):
        replay(source)


@pytest.mark.parametrize("rate", [0, -1, math.nan, 1e9])
def test_an_impossible_rate_is_refused(tmp_path, rate):
    with pytest.raises(InputError, match="--rate"):
        replay(save(tmp_path, table(ECG, RESP, header="ecg,resp")), rate=rate)


@pytest.mark.parametrize(
    ("name", "labels", "seconds"),
    [
        ("EDFmontage0.edf", {"ecg": "X10"}, 900),
        ("clock_resets.xdf", {"ecg": "1", "resp": "2"}, 573),
    ],
)
def test_sample_files_without_labels_run_with_the_option_they_ask_for(data, name, labels, seconds):
    with pytest.raises(UnclearChoiceError, match="--ecg LABEL"):
        replay(data / "formats" / name)
    assert replay(data / "formats" / name, **labels).info.duration == pytest.approx(seconds, abs=1)


@pytest.mark.parametrize("name", ["minimal.xdf", "empty_streams.xdf"])
def test_sample_files_without_physiology_list_their_channels(data, name):
    with pytest.raises(UnclearChoiceError, match="--ecg LABEL") as caught:
        replay(data / "formats" / name)
    assert caught.value.channels


def test_the_published_table_with_rounded_times_matches_its_wfdb_record(data):
    text = replay(data / "formats" / "bidmc_18_Signals.csv")
    binary = replay(data / "bidmc" / "bidmc18.hea")
    assert text.rates == binary.rates
    assert_allclose(text.ecg, binary.ecg, atol=1e-4)


def test_a_biopac_file_gives_each_channel_its_rate_and_its_markers(data):
    result = replay(data / "formats" / "physio-5.0.1-c.acq")
    assert result.rates == {"ecg": 1000, "resp": 3.90625}
    assert (len(result.ecg), len(result.resp)) == (61893, 241)
    assert result.markers == [(0.252, "EDA Trough", None), (19.614, "Deep Breath 3", None)]


@pytest.mark.parametrize("size", [10, 5000, 60_000, 300_000])
def test_a_biopac_file_cut_short_is_refused(tmp_path, data, size):
    (tmp_path / "a.acq").write_bytes((data / "formats" / "physio-5.0.1-c.acq").read_bytes()[:size])
    with pytest.raises(InputError, match=r"cut short|BIOPAC header"):
        replay(tmp_path / "a.acq")
