import datetime

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtsync.errors import InputError
from tests.drivers.files.replay import ECG, RESP, damaged, is_read_or_refused, replay


def edf(form="edf", start=datetime.time(22), labels=("ECG", "Resp"), seconds=12):
    file, signal = (edfio.Edf, edfio.EdfSignal) if form == "edf" else (edfio.Bdf, edfio.BdfSignal)
    signals = {"ECG": (ECG[: 250 * seconds], 250), "Resp": (RESP[: 250 * seconds : 10], 25)}
    return file(
        [signal(*signals[label], label=label) for label in labels],
        patient=edfio.Patient(name="Jo_Bloggs"),
        starttime=start,
        annotations=[edfio.EdfAnnotation(1, 3.5, "N2"), edfio.EdfAnnotation(7, None, "Éveil")],
    )


def written(folder, data, name="night.edf"):
    (folder / name).write_bytes(data)
    return folder / name


def with_records(data, count):
    return data[:236] + f"{count:<8}".encode() + data[244:]


@pytest.mark.parametrize("form", ["edf", "bdf"])
def test_samples_match_edfio_and_annotations_become_markers(tmp_path, form):
    file = edf(form)
    result = replay(written(tmp_path, file.to_bytes(), f"NIGHT.{form.upper()}"))
    assert result.rates == {"ecg": 250, "resp": 25}
    assert_array_equal(result.ecg, file.signals[0].data)
    assert_array_equal(result.resp, file.signals[1].data)
    assert result.markers == [(1, "N2", 3.5), (7, "Éveil", None)]
    assert "Bloggs" not in repr(result.info)


def test_the_gaps_of_a_discontinuous_file_are_holes(tmp_path):
    data = edf().to_bytes().replace(b"EDF+C", b"EDF+D")
    data = data.replace(b"+11\x14\x14", b"+16\x14\x14").replace(b"+10\x14\x14", b"+15\x14\x14")
    result = replay(written(tmp_path, data))
    assert_allclose(result.ecg, np.insert(ECG, 2500, np.full(1250, np.nan)), atol=1e-4)
    assert np.flatnonzero(np.isnan(result.resp)).tolist() == list(range(250, 375))


def test_an_unclosed_file_gives_its_whole_records(tmp_path):
    result = replay(written(tmp_path, with_records(edf().to_bytes(), -1)[:-5]))
    assert result.info.duration == 11
    assert "not closed" in result.notices


def test_a_latin_1_header_is_read(tmp_path):
    data = edf().to_bytes().replace(b"Resp       ", "Respiración".encode("latin-1"))
    assert replay(written(tmp_path, data)).info.labels["resp"] == "Respiración"


def test_a_header_that_claims_more_records_is_refused(tmp_path):
    with pytest.raises(InputError, match="claims 99999999 records, but the file holds 12"):
        replay(written(tmp_path, with_records(edf().to_bytes(), 99_999_999)))


def test_two_files_are_lined_up_over_midnight_and_the_shorter_goes_missing(tmp_path):
    heart = edf(start=datetime.time(23, 59, 59), labels=["ECG"])
    belt = edf(start=datetime.time(0, 0, 1), labels=["Resp"], seconds=5)
    result = replay(
        written(tmp_path, heart.to_bytes()), written(tmp_path, belt.to_bytes(), "b.edf")
    )
    assert_allclose(
        result.resp, np.pad(RESP[:1250:10], (50, 125), constant_values=np.nan), atol=1e-4
    )
    assert "b.edf at 2.000 s" in result.notices


def test_two_files_with_unrelated_clocks_start_together_and_say_so(tmp_path):
    heart, belt = edf(labels=["ECG"]), edf(start=datetime.time(3), labels=["Resp"])
    result = replay(
        written(tmp_path, heart.to_bytes()), written(tmp_path, belt.to_bytes(), "b.edf")
    )
    assert_allclose(result.resp, RESP[::10], atol=1e-4)
    assert "taken to start together" in result.notices


@given(
    st.lists(st.tuples(st.floats(0, 0.3), st.sampled_from(b"0-9. e\xff\0D")), max_size=30),
    st.just(1) | st.floats(0, 1),
)
def test_a_damaged_file_is_read_or_refused(tmp_path, changes, keep):
    data = edf(seconds=8).to_bytes().replace(b"EDF+C", b"EDF+D")
    assert is_read_or_refused(written(tmp_path, damaged(data, changes, keep)))
