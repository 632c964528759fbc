import gzip
import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from rtsync.errors import InputError
from tests.drivers.files.replay import (
    ECG,
    RATE,
    RESP,
    TIMES,
    is_read_or_refused,
    replay,
    save,
    table,
    with_hole,
)

CLEAN = table(TIMES, ECG, RESP)
HEADER, *ROWS = CLEAN.splitlines()
BODY = "\n".join(ROWS)


def dates(pattern, start=datetime(2024, 2, 1, 23, 59, 55)):
    return [(start + timedelta(seconds=t)).strftime(pattern) for t in TIMES]


def each_line(pattern):
    return "\n".join(pattern.format(*line.split(",")) for line in CLEAN.splitlines())


def assert_clean(result):
    assert result.rates == {"ecg": RATE, "resp": RATE}
    assert_array_equal(result.ecg, ECG)
    assert_array_equal(result.resp, RESP)


SAVED_AS = {
    "clean": CLEAN,
    "windows line ends": CLEAN.replace("\n", "\r\n"),
    "old mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "times that name their unit": "time [ms],ecg,resp\n" + re.sub(r"(?m)^([^,]+)", r"\1 sec", BODY),
    "a clock that overflows": table((np.arange(len(ECG)) * 4000 - 9**7) % 2**32, ECG, RESP),
    "MATLAB's dates": table(739_345.4 + TIMES / 86_400, ECG, RESP),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "aligned with blanks": each_line("{:>9} {:>9} {:>9}"),
    "padded": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and blanks": CLEAN.replace(",", " ").replace(".", ","),
    "quoted decimal commas": each_line('"{}","{}","{}"').replace(".", ","),
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators in the rows only": HEADER + "\n" + BODY.replace("\n", ",,\n"),
    "empty first column": each_line(",{},{},{}"),
    "typographic minus": CLEAN.replace("-", "−"),
    "trailing minus": re.sub(r"-([\d.]+)", r"\1-", CLEAN),
    "full-width digits": CLEAN.replace("0.003", "０．００３"),
    "error in the first time cell": CLEAN.replace("\n0.0,", "\n#DIV/0!,"),
    "capitals and units": f"TIME (S),ECG [mV],Resp (a.u.)\n{BODY}",
    "german": f"Zeit,EKG,Atmung\n{BODY}",
    "unknown word for time": f"Aika,EKG,Hengitys\n{BODY}",
    "titles": f"Study 7,,\nPatient,Jo Bloggs\nDate,2024\n12\n\n{CLEAN}",
    "comments": f"# made by a script\n# {HEADER}\n{BODY}\n# the end",
    "unit row": f"{HEADER}\ns,mV,V\n{BODY}",
    "line break in a heading": f'time,"ecg\n(mV)",resp\n{BODY}',
    "empty rows": "\n".join([HEADER, ",,", *ROWS[:9], "", ",,", *ROWS[9:], ",,", ",,", ",,"]),
    "repeated header": "\n".join([HEADER, *ROWS[:700], HEADER, *ROWS[700:]]),
    "footer": f"{CLEAN}\nMean,0.1,0.2\nExported by a program",
    "cut off within a time": f"{CLEAN}1",
    "repeated row": "\n".join([HEADER, *ROWS[:701], *ROWS[700:]]),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "empty time cell": CLEAN.replace("\n2.0,", "\n,"),
    "text column": table(TIMES, ['"a, b"'] * len(ECG), ECG, RESP, header="t,who,ecg,resp"),
    "pandas index": table(range(len(ECG)), TIMES, ECG, RESP, header=",time,ecg,resp"),
    "r row names": table(range(1, len(ECG) + 1), TIMES, ECG, RESP),
    "time last": table(ECG, RESP, TIMES, header="ecg,resp,time"),
    "late start": table(TIMES + 1000, ECG, RESP),
    "named milliseconds": table(TIMES * 1000, ECG, RESP, header="time_ms,ecg,resp"),
    "bare milliseconds": table(np.arange(len(ECG)) * 4, ECG, RESP),
    "grouped milliseconds": table([f'"{4 * i:,}"' for i in range(len(ECG))], ECG, RESP),
    "minutes": table(TIMES / 60, ECG, RESP, header="Time (min),ecg,resp"),
    "unix seconds": table(TIMES + 1.7e9, ECG, RESP),
    "unix nanoseconds": table(np.arange(len(ECG)) * 4_000_000 + 17 * 10**17, ECG, RESP),
    "spreadsheet days": table(np.round(45000.5 + TIMES / 86400, 10), ECG, RESP),
    "iso dates over midnight": table(dates("%Y-%m-%dT%H:%M:%S.%f+01:00"), ECG, RESP),
    "day first": table(dates("%d.%m.%Y %H:%M:%S.%f"), ECG, RESP),
    "twelve hours": table(dates("%m/%d/%Y %I:%M:%S.%f %p"), ECG, RESP),
    "minutes and seconds": table(dates("%M:%S.%f"), ECG, RESP),
    "date beside time": table(dates("%x,%H:%M:%S.%f"), ECG, RESP, header="date,time,ecg,resp"),
    "rounded to 10 ms": table(np.round(TIMES, 2), ECG, RESP),
    "whole seconds only": table(dates("%Y-%m-%d %H:%M:%S"), ECG, RESP),
    "rate in a title": "Sampling rate: 250 Hz\n" + table(ECG, RESP, header="ecg,resp"),
}


@pytest.mark.parametrize("way", SAVED_AS)
def test_a_table_gives_the_clean_result_however_it_is_saved(tmp_path, way):
    result = replay(save(tmp_path, SAVED_AS[way]))
    assert_clean(result)
    assert "Bloggs" not in repr(result.info)


@pytest.mark.parametrize(
    ("encoding", "header"),
    [
        ("utf-8-sig", "time,ecg,resp"),
        ("utf-16", "time,ecg,resp"),
        ("utf-16-le", "time,ecg,resp"),
        ("utf-16-be", "time,ecg,resp"),
        ("utf-32", "time,ecg,resp"),
        ("cp1252", "Tiempo,ECG (µV),Respiración"),
        ("cp1251", "Время,ЭКГ,Дыхание"),
        ("cp932", "時間,心電図,呼吸"),
        ("gbk", "时间,心电,呼吸"),
    ],
)
def test_encodings_are_recognised(tmp_path, encoding, header):
    result = replay(save(tmp_path, f"{header}\n{BODY}", encoding=encoding))
    assert_clean(result)
    assert result.info.labels["resp"] == header.split(",")[2]


def test_a_gzipped_table_is_read_and_a_cut_one_refused(tmp_path):
    path = tmp_path / "night.csv.gz"
    path.write_bytes(packed := gzip.compress(CLEAN.encode()))
    assert_clean(replay(path))
    path.write_bytes(packed[:-200])
    with pytest.raises(InputError, match="cut short"):
        replay(path)


def test_a_table_without_times_asks_for_its_rate(tmp_path):
    path = save(tmp_path, table(range(len(ECG)), ECG, RESP, header="sample,ecg,resp"))
    with pytest.raises(InputError, match="--rate HZ"):
        replay(path)
    assert_clean(replay(path, rate=RATE))


def test_columns_without_a_header_are_chosen_by_number(tmp_path):
    path = save(tmp_path, "Patient: Jo Bloggs\n" + table(TIMES, ECG, RESP, header=None))
    result = replay(path, ecg="2", resp="3")
    assert_clean(result)
    assert "Bloggs" not in repr(result.info)


def test_a_long_first_breath_is_not_taken_for_time(tmp_path):
    path = save(tmp_path, table(np.sin(TIMES), ECG, header=None))
    assert_array_equal(replay(path, resp="1", ecg="2", rate=RATE).resp, np.sin(TIMES))


def test_a_time_column_overrules_the_rate_option_and_says_so(tmp_path):
    result = replay(save(tmp_path, CLEAN), rate=100)
    assert_clean(result)
    assert "--rate is not used" in result.notices


@pytest.mark.parametrize("blank", ["", "NaN", "NA", "#N/A", "-", "inf", "oops"])
def test_cells_without_a_number_are_holes(tmp_path, blank):
    cells = [blank if 500 <= i < 600 else x for i, x in enumerate(ECG)]
    result = replay(save(tmp_path, table(TIMES, cells, RESP)))
    assert_array_equal(result.ecg, with_hole(ECG, 500, 600))
    assert_array_equal(result.resp, RESP)
    assert ("line 502" in result.notices) == (blank == "oops")


@pytest.mark.parametrize("blank", ["", "#N/A", "oops"])
def test_holes_keep_their_length_without_a_time_column(tmp_path, blank):
    ecg, resp = (
        [b if 500 <= i < 600 else x for i, x in enumerate(s)] for s, b in ((ECG, blank), (RESP, ""))
    )
    result = replay(save(tmp_path, table(ecg, resp, header="ecg,resp")), rate=RATE)
    assert_array_equal(result.ecg, with_hole(ECG, 500, 600))


@pytest.mark.parametrize("rate", [125, 128, 256, 360, 1000])
@pytest.mark.parametrize("digits", [2, 3, 6])
def test_missing_rows_are_a_hole_also_under_rounded_times(tmp_path, rate, digits):
    values = np.arange(30 * rate)
    kept = np.r_[: 10 * rate, 11 * rate : 30 * rate]
    result = replay(save(tmp_path, table(np.round(kept / rate, digits), kept, kept)))
    assert result.rates["ecg"] == rate
    assert_array_equal(result.ecg, with_hole(values, 10 * rate, 11 * rate))


def test_scattered_missing_rows_move_no_sample(tmp_path):
    kept = np.random.default_rng(1).random(len(ECG)) > 0.05
    kept[[0, -1]] = True
    result = replay(save(tmp_path, table(TIMES[kept], ECG[kept], RESP[kept])))
    assert_array_equal(result.ecg, np.where(kept, ECG, np.nan))


def test_jittery_stamps_make_no_holes(tmp_path):
    stamps = TIMES + np.random.default_rng(2).exponential(0.003, len(TIMES))
    assert_clean(replay(save(tmp_path, table(np.maximum.accumulate(stamps), ECG, RESP))))


def test_a_lost_packet_among_bursts_is_a_hole(tmp_path):
    rows = np.r_[: 73 * 40, 73 * 41 : 73 * 100]
    stamps = (rows // 73 + 1) * 73 / 130 + np.random.default_rng(3).uniform(0, 0.01, 100)[
        rows // 73
    ]
    result = replay(save(tmp_path, table(stamps, rows, rows)))
    assert result.rates["ecg"] == pytest.approx(130, abs=0.05)
    assert np.isnan(result.ecg).sum() == pytest.approx(73, abs=2)
    assert np.nanmax(np.abs(result.ecg - np.arange(len(result.ecg)))) <= 2


def test_a_wandering_rate_is_resampled(tmp_path):
    even = np.arange(60 * RATE) / RATE
    times = even + 0.3 * np.sin(even / 10)
    result = replay(save(tmp_path, table(times, times, times)))
    grid = np.arange(len(result.ecg)) / result.rates["ecg"]
    assert_allclose(result.ecg, grid, atol=0.03)


def test_a_slower_channel_between_empty_cells_keeps_its_own_rate(tmp_path):
    cells = ["" if i % 10 else x for i, x in enumerate(RESP)]
    for text in (table(TIMES, ECG, cells), table(ECG, cells, header="ecg,resp")):
        result = replay(save(tmp_path, text), rate=RATE)
        assert result.rates == {"ecg": 250, "resp": 25}
        assert_array_equal(result.resp, RESP[::10])


def test_each_channel_may_have_its_own_time_column(tmp_path):
    slow = [[*column[::10], *[""] * 2700] for column in (TIMES, RESP)]
    result = replay(save(tmp_path, table(TIMES, ECG, *slow, header="t_ecg,ecg,t_resp,resp")))
    assert result.rates == {"ecg": 250, "resp": 25}
    assert_array_equal(result.resp, RESP[::10])


def test_a_column_of_labels_gives_markers(tmp_path):
    stages = ["rest"] * 1000 + ["exercise"] * 2000
    path = save(tmp_path, table(TIMES, ECG, RESP, stages, header="time,ecg,resp,Condition"))
    assert replay(path).markers == [(0, "rest", None), (4, "exercise", None)]


def test_a_table_of_many_blocks_is_read_whole(tmp_path):
    rows = np.arange(150_000)
    result = replay(save(tmp_path, table(rows / RATE, rows, -rows)), step=100)
    assert_array_equal(result.resp, -rows)


REFUSED = {
    "is empty": "",
    "no rows of numbers": HEADER,
    "commas both separate": CLEAN.replace(".", ","),
    "seconds, milliseconds or a count": table(range(len(ECG)), ECG, RESP),
    "not in order of time": table(np.random.default_rng(4).permutation(TIMES), ECG, RESP),
    "correct that stamp": CLEAN.replace("\n2.0,", "\n2000.0,"),
    "limit for a gap": table(TIMES + 1e6 * (TIMES > 5), ECG, RESP),
    "neither numbers nor clock times": table([f"{t} Uhr" for t in TIMES], ECG, RESP),
    "3000 cells under ecg": table(TIMES, [f"{x} mV" for x in ECG], RESP),
    "does not advance": table(TIMES * 0, ECG, RESP),
    "line 2: 'x'": table(TIMES, ["x" if i % 5 == 0 else 1 for i in range(len(ECG))], RESP),
    "more than 100000 characters": "1," * 60_000,
    "1025 channels": table(*[[1, 2, 3]] * 1025, header=None),
    "250000 samples a second": table(TIMES / 1000, ECG, RESP),
    "as CSV": "PK\x03\x04 a workbook",
    "no format that rtsync reads": bytes(range(128)).decode() * 9,
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_table_that_cannot_be_trusted_is_refused_with_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=message):
        replay(save(tmp_path, REFUSED[message]))


@given(
    values=st.lists(st.floats(-1e6, 1e6), min_size=8, max_size=40),
    rate=st.sampled_from([100, 128, 250, 1000]),
    separator=st.sampled_from([";", "\t", " ", "|"]),
    decimal=st.sampled_from(".,"),
    line_end=st.sampled_from(["\n", "\r\n", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_any_numbers_survive_any_dialect(
    tmp_path, values, rate, separator, decimal, line_end, encoding
):
    text = table(np.arange(len(values)) / rate, values, values).replace(",", separator)
    text = text.replace(".", decimal).replace("\n", line_end)
    result = replay(save(tmp_path, text, encoding=encoding))
    assert result.rates["ecg"] == rate
    assert_array_equal(result.ecg, values)


PIECES = st.sampled_from(
    [*',;\t\n" .-#=:0', "1e308", "nan", "12:00:01", "time", "ecg", "rr", "\0", "#* x", "9" * 20]
)


@given(st.lists(st.tuples(st.integers(0, 400), st.integers(0, 9), PIECES | st.text()), max_size=6))
def test_a_mangled_table_is_read_or_refused(tmp_path, edits):
    text = CLEAN[:400]
    for at, length, piece in edits:
        text = text[:at] + piece + text[at + length :]
    assert is_read_or_refused(save(tmp_path, text))


@given(st.lists(st.floats() | st.floats(0, 0.1), min_size=2, max_size=30), st.booleans())
def test_any_time_column_is_read_or_refused(tmp_path, times, in_order):
    times = sorted(times) if in_order else times
    assert is_read_or_refused(save(tmp_path, table(times, ECG[: len(times)], RESP[: len(times)])))


@pytest.mark.parametrize("seconds", [60, 3600, 86_400])
def test_a_rate_tells_the_unit_of_the_times(tmp_path, seconds):
    assert_clean(replay(save(tmp_path, table(TIMES / seconds, ECG, RESP)), rate=RATE))


def test_minutes_beside_seconds_are_not_taken_for_the_time(tmp_path):
    path = save(tmp_path, table(*divmod(TIMES + 55, 60), ECG, RESP, header="min,sec,ecg,resp"))
    with pytest.raises(InputError, match="--rate"):
        replay(path)
    assert_clean(replay(path, rate=RATE))


@pytest.mark.parametrize(
    ("header", "label"),
    [
        ("Run 1:Time(s),Run 1:Lead(mV),Run 1:Force(N)", "Run 1:Force"),
        ("Dev1:a,Dev1:b,Dev1:c", "Dev1:c"),
        ("when,Lead,Force\nsec,mV,kgf", "Force"),
        ("Date: today,By: Jo Bloggs,Room: 4", "channel 3"),
    ],
)
def test_a_colon_or_a_row_of_units_costs_no_names(tmp_path, header, label):
    result = replay(save(tmp_path, f"{header}\n{BODY}"), ecg="2", resp="3")
    assert_clean(result)
    assert result.info.labels["resp"] == label
