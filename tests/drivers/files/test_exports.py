import gzip
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from rtsync.errors import InputError
from tests.drivers.files.replay import (
    ECG,
    RESP,
    TIMES,
    is_read_or_refused,
    replay,
    save,
    table,
    with_hole,
)


def tabs(*columns):
    return table(*columns, header=None, separator="\t")


def labchart(*columns, titles="ECG\tBelt"):
    return (
        "Interval=\t0.004 s\nExcelDateTime=\t4.5e+04\t01.02.2024 10:00:00.1\n"
        f"TimeFormat=\tStartOfBlock\nDateFormat=\t\nChannelTitle=\t{titles}\n"
        f"Range=\t2.000 mV\t10.000 V\nTopValue=\t2\t10\n{tabs(*columns)}"
    )


def acqknowledge(*columns, counts="\t3000\t3000", heading="min\tCH1\tCH40\t"):
    return (
        "Jo Bloggs.acq\n4 msec/sample\n2 channels\nECG100C\nmV\nRSP100C\nVolts\n"
        f"{heading}\n{counts}\n{tabs(*columns)}".replace("\n", "\r\n")
    )


def opensignals(rows):
    device = {
        "sensor": ["ECG", "RAW"],
        "label": ["A1", "A2"],
        "column": ["nSeq", "I1", "A1", "A2"],
        "resolution": [4, 1, 10, 10],
        "sampling rate": 250,
    }
    body = tabs(rows % 16, rows * 0, ECG[rows], RESP[rows]).replace("\n", "\t\n")
    return f"# OpenSignals Text File Format\n# {json.dumps({'a': device})}\n# EndOfHeader\n{body}"


EXPORTS = {
    "labchart": labchart(TIMES, ECG, RESP),
    "labchart with decimal commas": labchart(TIMES, ECG, RESP).replace(".", ","),
    "labchart without times": labchart(ECG, RESP),
    "labchart with dates": labchart(TIMES, ["01/02/2024"] * len(ECG), ECG, RESP),
    "acqknowledge": acqknowledge(np.round(TIMES / 60, 4), ECG, RESP),
    "acqknowledge with commas": acqknowledge(TIMES / 60, ECG, RESP).replace("\t", ","),
    "acqknowledge with decimal commas": acqknowledge(TIMES / 60, ECG, RESP).replace(".", ","),
    "acqknowledge without times": acqknowledge(ECG, RESP, counts="3000\t3000", heading="CH1\tCH2"),
}


@pytest.mark.parametrize("export", EXPORTS)
def test_exports_give_their_samples(tmp_path, export):
    result = replay(save(tmp_path, EXPORTS[export], "export.txt"))
    assert result.rates == {"ecg": 250, "resp": 250}
    assert_array_equal(result.ecg, ECG)
    assert_array_equal(result.resp, RESP)
    assert "Bloggs" not in repr(result.info)


@pytest.mark.parametrize("times", [[TIMES], []])
def test_labchart_blocks_follow_one_another_with_their_comments(tmp_path, times):
    noted = [*RESP[:500], f"{RESP[500]}\t#* rest start ", f"{RESP[501]} #1 go", *RESP[502:]]
    text = labchart(*times, ECG, RESP) + "\n" + labchart(*times, ECG, noted)
    result = replay(save(tmp_path, text))
    assert_array_equal(result.resp, np.concatenate([RESP, np.full(249, np.nan), RESP]))
    assert result.markers == [(14.996, "rest start", None), (15.0, "go", None)]
    assert "2 blocks" in result.notices


def test_labchart_blocks_with_other_channels_are_refused(tmp_path):
    text = labchart(TIMES, ECG, RESP) + labchart(TIMES, RESP, ECG, titles="Belt\tECG")
    with pytest.raises(InputError, match="other channels"):
        replay(save(tmp_path, text))


def test_acqknowledge_counts_give_a_slower_channel_its_rate(tmp_path):
    slow = [*RESP[::10], *[""] * 2700]
    result = replay(save(tmp_path, acqknowledge(TIMES, ECG, slow, counts="\t3000\t300")))
    assert result.rates["resp"] == 25
    assert_array_equal(result.resp, RESP[::10])


def test_acqknowledge_that_claims_more_rows_is_refused(tmp_path):
    with pytest.raises(InputError, match="claims 9000 samples, but the file holds 3000"):
        replay(save(tmp_path, acqknowledge(TIMES, ECG, RESP, counts="\t9000\t9000")))


def test_opensignals_shows_lost_samples_by_its_counter(tmp_path):
    path = save(tmp_path, opensignals(np.r_[:100, 107:3000]))
    assert "--resp LABEL" in replay(path).notices
    assert_array_equal(replay(path, resp="A2").ecg, with_hole(ECG, 100, 107))


def test_polar_ecg_is_lined_up_with_a_belt_by_the_phone_clock(tmp_path):
    rows = np.arange(1300)
    phone = [f"2024-02-01T10:00:{2 + row / 130:06.3f}" for row in rows]
    sensor = 599_616_000_123_456_789 + np.rint(rows * 1e9 / 130).astype(np.int64)
    header = "Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]"
    polar = table(phone, sensor, rows / 0.13, rows, header=header, separator=";")
    belt = table([f"10:00:{t:06.3f}" for t in TIMES], RESP, header="time,resp")
    result = replay(save(tmp_path, polar, "polar.txt"), save(tmp_path, belt))
    assert result.rates == {"ecg": 130, "resp": 250}
    assert_array_equal(result.ecg, np.concatenate([np.full(260, np.nan), rows]))


def bids(folder, cardiac, sidecar="sub-01/sub-01_task-rest_physio.json"):
    (folder / "sub-01").mkdir(exist_ok=True)
    path = folder / "sub-01" / "sub-01_task-rest_physio.tsv.gz"
    path.write_bytes(gzip.compress(tabs(cardiac, RESP).encode()))
    described = {"SamplingFrequency": 250, "StartTime": -2, "Columns": ["cardiac", "respiratory"]}
    save(folder, json.dumps(described), sidecar, "utf-8-sig")
    return path


@pytest.mark.parametrize(
    "sidecar", ["sub-01/sub-01_task-rest_physio.json", "task-rest_physio.json"]
)
def test_bids_takes_its_rate_and_columns_from_the_sidecar(tmp_path, sidecar):
    result = replay(bids(tmp_path, ECG, sidecar))
    assert result.rates == {"ecg": 250, "resp": 250}
    assert_array_equal(result.ecg, ECG)


def test_bids_cardiac_is_no_ecg_when_it_is_a_pulse_wave(tmp_path):
    assert replay(bids(tmp_path, np.sin(TIMES * 7) ** 3)).info.beats_from == "pulse"


def test_bids_without_its_sidecar_names_it(tmp_path):
    with pytest.raises(InputError, match=r"needs sub-01_task-rest_physio\.json"):
        replay(bids(tmp_path, ECG, "task-other_physio.json"))


@given(
    st.sampled_from([EXPORTS["labchart"], EXPORTS["acqknowledge"], opensignals(np.arange(99))]),
    st.lists(st.tuples(st.integers(0, 250), st.integers(0, 20), st.text("0\t\n=x-,", max_size=3))),
)
def test_a_mangled_export_header_is_read_or_refused(tmp_path, text, edits):
    text = text[:900].replace("3000", "9")
    for at, length, piece in edits[:3]:
        text = text[:at] + piece + text[at + length :]
    assert is_read_or_refused(save(tmp_path, text))


def test_untimed_labchart_blocks_at_different_rates_are_refused(tmp_path):
    rows = table(ECG, RESP, header=None, separator="\t")
    blocks = [f"Interval=\t{step} s\nChannelTitle=\tECG\tResp\n{rows}" for step in (0.004, 0.002)]
    assert replay(save(tmp_path, blocks[0] * 2)).rates["ecg"] == 250
    with pytest.raises(InputError, match="another rate"):
        replay(save(tmp_path, "".join(blocks)))


@pytest.mark.parametrize("offset", [0, 12], ids=["times start again", "times run on"])
def test_labchart_blocks_are_as_far_apart_as_their_dates(tmp_path, offset):
    second = labchart(TIMES + offset, ECG, RESP).replace("4.5e+04", str(45_000 + 20 / 86_400))
    result = replay(save(tmp_path, labchart(TIMES, ECG, RESP) + second))
    assert_array_equal(result.resp, np.concatenate([RESP, np.full(2000, np.nan), RESP]))
